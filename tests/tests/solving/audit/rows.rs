//! Rows whose linearisations mislead: dependent, tangent and complementary ones.

use sqp_model::prelude::*;

use super::assert_reaches;

#[test]
fn a_row_that_only_touches_its_bound_is_passed() {
    let model = model! {
        var x, start -1.0;
        minimize (x - 2.0).powi(2);
        subject_to -1.0 <= x.cos() <= 1.0;
    };
    assert_reaches(&model, 0.0, 1e-10);
    let first_order = Options::default()
        .hessian(Hessian::Bfgs)
        .curvature_test(false);
    assert!(model.solve_with(&first_order).unwrap().objective() < 1e-10);
}

#[test]
fn complementary_pairs_leave_their_corner() {
    let n = 80;
    let model = model! {
        var a[n];
        var b[n];
        minimize (0..n).map(|i| 0.5 * ((a[i] - 1.0).powi(2) + (b[i] - 1.0).powi(2))).sum::<f64>();
        for i in 0..n {
            subject_to a[i] >= 0.0;
            subject_to b[i] >= 0.0;
            subject_to a[i] * b[i] <= 0.0;
        }
    };
    match model.solve() {
        Ok(solution) => assert!((solution.objective() - 40.0).abs() < 1e-6, "{solution}"),
        Err(error) => assert!(error.solution().unwrap().objective() < 80.0, "{error}"),
    }
}

/// A convex QP in mixed units whose least value is 10, with equations that the others imply.
fn planted(n: usize, seed: u64) -> Model<'static> {
    let mut state = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut u = move || {
        state =
            (state.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let best = Vec::from_iter((0..n).map(|_| 4.0 * u() - 2.0));
    let curve = Vec::from_iter((0..n).map(|_| (3.0 * u() - 1.0).max(0.0)));
    let gaps = [0.0, 0.0, 2.0, 2.0, f64::INFINITY];
    let lower = Vec::from_iter((0..n).map(|j| best[j] - gaps[(5.0 * u()) as usize]));
    let force = |j: usize| {
        if lower[j] == best[j] {
            (2.0 * u() - 0.6).max(0.0)
        } else {
            0.0
        }
    };
    let mut slope = Vec::from_iter((0..n).map(force));
    let mut entry = |first: usize| {
        (
            (first + (3.0 * u()) as usize) % n,
            (0.3 + 1.7 * u()).copysign(u() - 0.5),
        )
    };
    let mut rows =
        Vec::from_iter((0..n / 5).map(|i| Vec::from_iter((0..3).map(|k| entry(5 * i + 3 * k)))));
    for row in &rows {
        let multiplier = 4.0 * u() - 2.0;
        row.iter().for_each(|&(j, a)| slope[j] -= multiplier * a);
    }
    let unit = Vec::from_iter((0..n).map(|_| 10_f64.powi((9.0 * u()) as i32 - 4)));
    let start = Vec::from_iter((0..n).map(|j| unit[j] * (0.5 + u())));
    for _ in 0..n / 20 {
        let first = (u() * (n / 5 - 3) as f64) as usize;
        let mut sum = Vec::new();
        for row in &rows[first..first + 1 + (3.0 * u()) as usize] {
            let weight = 0.5 + 1.5 * u();
            sum.extend(row.iter().map(|&(j, a)| (j, weight * a)));
        }
        rows.push(sum);
    }
    model!(move {
        var z[n] in (|j| lower[j] * unit[j]).., start start;
        let d: Vec<f64> = (0..n).map(|j| z[j] / unit[j] - best[j]).collect();
        minimize 10.0 + (0..n).map(|j| slope[j] * d[j] + curve[j] * d[j] * d[j]).sum::<f64>();
        for row in &rows {
            subject_to row.iter().map(|&(j, a)| a * d[j]).sum::<f64>() == 0.0;
        }
    })
}

#[test]
fn the_huge_multipliers_of_implied_rows_hide_no_gain() {
    let results = (370..376)
        .map(|seed| planted(200, seed).solve_with(&Options::default().max_iterations(30)));
    let solutions = Vec::from_iter(results.flatten());
    assert!(solutions.len() >= 4);
    for solution in solutions {
        assert!(solution.objective() < 10.001, "{solution}");
    }
}
