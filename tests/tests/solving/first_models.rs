//! First-hour models, in their users' own units, on which a solver easily goes wrong.

use std::time::Duration;

use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_ending, both_strategies};

/// A fixed pseudo-random number in -1..1.
fn r(i: usize, j: usize) -> f64 {
    let mut z = (i as u64 * 1_000_003 + j as u64 + 1).wrapping_mul(0x9E3779B97F4A7C15);
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D049BB133111EB);
    (z >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

#[test]
fn a_bound_beyond_1e20_holds() {
    let capped = model! { var n in 1e21..=1e24, start 1e22; minimize (n / 1e23 - 20.0).powi(2); };
    let concave = model! { var n in 0.0.., start 1e22; maximize n / 1e23 - (n / 1e24).powi(2); };
    let n = capped.solve().map_or(1e24, |s| s.value("n"));
    let status = concave
        .solve()
        .unwrap_or_else(|e| e.into_solution().unwrap())
        .status();
    assert!(
        n <= 1e24 && status != Status::Unbounded,
        "n = {n:e} for a bound of 1e24; the concave model is {status}"
    );
}

#[test]
fn the_textbook_box_is_found_from_the_origin() {
    let model = model! {
        var x[3] in 0.0..;
        maximize x[0] * x[1] * x[2];
        subject_to x[0] + x[1] + x[2] <= 1.0;
    };
    let volume = model.solve().unwrap().objective();
    assert!(
        (volume - 1.0 / 27.0).abs() < 1e-6,
        "the volume is {volume}, not 1/27"
    );
}

#[test]
fn a_small_variable_is_not_optimal_everywhere() {
    let model = model! { var c in 0.0..=1e-6; minimize (c * 1e7 - 5.0).powi(2); };
    let diagnosis = model.diagnose(&[1e-7]).unwrap();
    assert!(
        !diagnosis.is_kkt_point(),
        "f = 16 here, and 0 at the minimum:\n{diagnosis}"
    );
}

#[test]
fn the_loaded_die_is_found_with_a_guard_for_zero() {
    let model = model! {
        var p[6] in 0.0..=1.0, start 1.0 / 6.0;
        minimize p.iter().map(|&p| if p > 0.0 { p * p.ln() } else { 0.0 }).sum::<f64>();
        subject_to p.iter().sum::<f64>() == 1.0;
        subject_to (0..6).map(|i| (i + 1) as f64 * p[i]).sum::<f64>() == 5.0;
    };
    let solution = model.solve().unwrap();
    assert!(
        (solution.objective() + 1.367465).abs() < 1e-5,
        "should be -1.367465:\n{solution}"
    );
}

#[test]
fn the_loaded_die_is_found_without_a_guard() {
    let model = model! {
        var p[6] in 0.0..=1.0, start 1.0 / 6.0;
        minimize p.iter().map(|&p| p * p.ln()).sum::<f64>();
        subject_to p.iter().sum::<f64>() == 1.0;
        subject_to (0..6).map(|i| (i + 1) as f64 * p[i]).sum::<f64>() == 5.0;
    };
    let solution = model.solve().unwrap();
    assert!(
        (solution.objective() + 1.367465).abs() < 1e-5,
        "should be -1.367465:\n{solution}"
    );
}

#[test]
fn a_start_on_a_kink_is_left() {
    let ranges = model! {
        var x;
        var y;
        minimize (x.hypot(y) - 1.0).powi(2) + ((x - 2.0).hypot(y) - 2.0).powi(2) + (x.hypot(y - 2.0) - 2.0).powi(2);
    };
    let far = model! { var x in -1.0..=0.0; maximize x.abs(); };
    let (a, b) = (ranges.solve().unwrap(), far.solve().unwrap());
    let near = ranges
        .evaluate(&[a.x()[0] + 1e-3, a.x()[1]])
        .unwrap()
        .objective();
    assert!(
        near >= a.objective() && b.objective() == 1.0,
        "ranges: {} but {near} next to it; abs: {} for 1",
        a.objective(),
        b.objective()
    );
}

fn share_of_best(budget: f64) -> f64 {
    let model = model! {
        var x[2] in 0.0.., start 0.1 * budget;
        maximize x[0] * x[1];
        subject_to x[0] + x[1] <= budget;
    };
    model.solve().unwrap().objective() / (budget * budget / 4.0)
}

#[test]
fn an_optimum_of_millions_is_not_left_again() {
    let shares = [1e3, 1e6, 3e6, 1e7, 1e9].map(share_of_best);
    assert!(
        shares.iter().all(|s| (s - 1.0).abs() < 1e-6),
        "each should be 1: {shares:?}"
    );
}

#[test]
fn a_feasible_start_never_ends_infeasible() {
    let model = model! {
        var x[3];
        minimize x.iter().map(|v| (v - 1.0).powi(2)).sum::<f64>();
        subject_to x.iter().fold(0.0, |m, v| v.abs().max(m)) <= 0.3;
    };
    let solution = model
        .solve()
        .unwrap_or_else(|error| error.into_solution().unwrap());
    assert_ne!(
        solution.status(),
        Status::LocallyInfeasible,
        "at {:?}",
        solution.x()
    );
}

#[test]
fn a_second_saddle_at_the_same_height_is_left() {
    for level in [6.4e-5, 1e-4] {
        let model = model! {
            var x in 0.0..=1.0;
            var y in 0.0..=1.0;
            minimize (x * x - level).powi(2) + y * y * (1.0 - 1e5 * x * x);
        };
        let solution = model.solve().unwrap();
        assert!(
            solution.objective() < -99_990.0,
            "the minimum is at (1, 1):\n{solution}"
        );
    }
}

fn rate(u: f64, hessian: Hessian) -> f64 {
    let model = model! {
        var a, start u;
        var k, start 1.0;
        minimize (0..20).map(|i| {
            let t = 0.1 * i as f64;
            (a * (-k * t).exp() - 2.0 * u * (-3.0 * t).exp()).powi(2)
        }).sum::<f64>();
    };
    model
        .solve_with(&Options::default().hessian(hessian))
        .unwrap()
        .value("k")
}

#[test]
fn a_decay_of_nanoamperes_is_fitted() {
    let rates = [
        rate(1.0, Hessian::Exact),
        rate(1e-8, Hessian::Exact),
        rate(1e-4, Hessian::Bfgs),
    ];
    assert!(
        rates.iter().all(|k| (k - 3.0).abs() < 0.01),
        "the rates should be 3: {rates:?}"
    );
}

#[test]
fn the_least_capacitor_is_found() {
    let model = model! {
        var r in 100.0..=1000.0, start 500.0;
        var c in 1e-12..=1e-6, start 1e-8;
        minimize c;
        subject_to r * c >= 1e-6;
    };
    let c = model.solve().unwrap().value("c");
    assert!((c / 1e-9 - 1.0).abs() < 0.01, "c is {c:e}, not 1e-9");
}

#[test]
fn rows_of_small_terms_are_met() {
    let rc = model! {
        var r in 100.0..=1000.0, start 500.0;
        var c in 1e-12..=1e-9, start 1e-12;
        minimize c;
        subject_to r * c >= 1e-8;
    };
    let water = model! {
        var h in 0.0.., start 1e-7;
        var oh in 0.0.., start 1e-7;
        subject_to h * oh == 1e-14;
        subject_to h == oh + 1e-3;
    };
    let tank = model! {
        var l in 1e-9..=1e-3, start 1e-6;
        var c in 1e-12..=1e-6, start 1e-10;
        minimize l * 1e6 + c * 1e9;
        subject_to l * c == 1e-15;
    };
    let share =
        |model: &Model<'_>, side: f64| model.solve().map(|s| s.x()[0] * s.x()[1] / side).unwrap();
    let shares = [share(&rc, 1e-8), share(&water, 1e-14), share(&tank, 1e-15)];
    assert!(
        shares.iter().all(|s| (s - 1.0).abs() < 1e-3),
        "each row over its side should be 1: {shares:?}"
    );
}

#[test]
fn the_sparse_engine_solves_programs_in_mixed_units() {
    let (n, mut report, mut is_right) = (200, String::new(), true);
    for seed in [0, 1000, 2000, 3000] {
        let unit: Vec<f64> = (0..n)
            .map(|j| 10f64.powi((3.49 * r(seed + j, 20)).round() as i32))
            .collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) = unit.iter().map(|u| (-3.0 * u, 3.0 * u)).unzip();
        let model = model! {
            var y[n] in lower.clone()..=upper.clone();
            minimize (0..n).map(|j| r(seed + j, 21) * y[j] / unit[j]).sum::<f64>();
            for i in 0..n {
                let terms = (0..5).map(|k| (r(seed + i, k), (i + k * k) % n));
                let row = terms.map(|(a, j)| a * (y[j] / unit[j] - 2.0 * r(seed + j, 22))).sum::<f64>();
                if i % 3 == 0 { subject_to row == 0.0; } else { subject_to row <= 0.1 * (i % 3 - 1) as f64; }
            }
        };
        let options = Options::default().max_iterations(100);
        let got = model
            .solve_with(&options)
            .unwrap_or_else(|e| e.into_solution().unwrap());
        let want = model
            .solve_with(&options.qp_engine(QpEngine::Dense))
            .unwrap();
        is_right &=
            got.status().is_success() && (got.objective() / want.objective() - 1.0).abs() < 1e-6;
        report += &format!(
            "\n{} at {} after {}; dense: {} after {}",
            got.status(),
            got.objective(),
            got.iterations(),
            want.objective(),
            want.iterations()
        );
    }
    assert!(is_right, "{report}");
}

#[test]
fn a_quasi_newton_solve_closes_without_a_dense_hessian() {
    let n = 1500;
    let model = model! {
        var x[n];
        let spread = (0..n).map(|j| (x[j] - (j as f64).sin()).powi(2)).sum::<f64>();
        minimize (x.iter().sum::<f64>() - 1.0).powi(2) + spread;
    };
    let memory = allocation_counter::measure(|| {
        let solution = model.solve_with(&Options::default().hessian(Hessian::Bfgs));
        assert_eq!(solution.unwrap().hessian_evaluations(), 0);
    });
    // One triangle of the Hessian would take 4n² bytes for its values alone.
    assert!(memory.bytes_max < 2 * (n * n) as u64, "{memory:?}");
}

#[test]
fn the_time_limit_reaches_inside_a_dense_hessian() {
    let n = 300;
    let model = model! {
        var x[n] in -1.0..=1.0;
        let residual = |i: usize| (0..n).map(|j| r(i, j) * x[j]).sum::<f64>() - 30.0 * r(i, n);
        minimize (0..n).map(|i| residual(i).powi(2)).sum::<f64>();
    };
    let ending = model.solve_with(&Options::default().time_limit(Duration::ZERO));
    let last = assert_ending(ending, Status::TimeLimit);
    assert_eq!((last.hessian_evaluations(), last.x().len()), (0, n));
}

#[test]
fn a_start_on_a_plateau_is_left() {
    // Times are in seconds and the rate is left at 1, so every exponential has underflowed.
    let model = model! {
        var a, start 1.0;
        var k, start 1.0;
        var c;
        minimize (1..20).map(|i| {
            let t = 1e4 * i as f64;
            (a * (-k * t).exp() + c - 2.0 * (-2e-5 * t).exp() - 0.5).powi(2)
        }).sum::<f64>();
    };
    for options in both_strategies() {
        assert_close(
            model.solve_with(&options).unwrap().value("k") / 2e-5,
            1.0,
            1e-6,
        );
    }
}

#[test]
fn a_plateau_that_cannot_be_left_is_no_optimum() {
    let model = model! { var x; minimize 1.0 - (-(x - 77.0).powi(2)).exp(); };
    assert_ending(model.solve(), Status::Stalled);
}

#[test]
fn a_flat_minimum_is_no_plateau() {
    let quartic = model! { var x; minimize 1.0 + x.powi(4); };
    let hinge = model! { var x; minimize 1.0 + (x - 3.0).max(0.0).powi(2); };
    for model in [quartic, hinge] {
        assert_eq!(model.solve().unwrap().status(), Status::Optimal);
    }
}

#[test]
fn a_flat_valley_far_from_the_start_is_no_runaway() {
    let model = model! {
        var x[3], start [1.0, 2.0, 3.0];
        minimize 1.0 + (x[0] * x[1] / 3e7 - 1.0).powi(2) + (x[0] / x[2] - 7.0).powi(2);
    };
    assert_close(model.solve().unwrap().objective(), 1.0, 1e-12);
}

#[test]
fn an_exact_fit_with_a_spare_parameter_is_optimal() {
    let model = model! {
        var x[3], start [1.0, 2.0, 3.0];
        minimize (1..9).map(|t| (x[0] * x[1] * (0.1 * x[2] * t as f64).exp() - (0.2 * t as f64).exp()).powi(2)).sum::<f64>();
    };
    assert_eq!(model.solve().unwrap().status(), Status::Optimal);
}
