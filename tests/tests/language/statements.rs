//! Every form of `var`, `param`, the objective and `subject_to`.

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close};

const INF: f64 = f64::INFINITY;

fn row_names(model: &Model<'_>) -> Vec<String> {
    let layout = model.layout().unwrap();
    (0..layout.rows()).map(|i| layout.row_name(i)).collect()
}

fn objective_at_start(model: &Model<'_>) -> f64 {
    model
        .evaluate(model.layout().unwrap().start())
        .unwrap()
        .objective()
}

#[test]
fn bounds_and_starts_of_scalars() -> Result<(), Error> {
    let (limit, range) = (&3.0, 1.0..=2.0);
    let model = model! {
        /// Free.
        var a;
        var b in -1.0..;
        var c in ..=-limit, start -4.0;
        var d in -limit..=limit * 2.0, start f64::max(0.5, 1.0);
        var e, start 7.0;
        var f start 8.0;
        var g in range;
        var h in (0.0..=1.0);
        var i in ..
    };
    let layout = model.layout()?;
    let (lower, upper) = layout.variable_bounds();
    assert_eq!(lower, [-INF, -1.0, -INF, -3.0, -INF, -INF, 1.0, 0.0, -INF]);
    assert_eq!(upper, [INF, INF, -3.0, 6.0, INF, INF, 2.0, 1.0, INF]);
    assert_eq!(layout.start()[2..6], [-4.0, 1.0, 7.0, 8.0]);
    Ok(())
}

#[test]
fn bounds_and_starts_of_vectors() -> Result<(), Error> {
    let (n, list, slice) = (2, vec![1.0, 2.0], &[3.0, 4.0, 5.0][..]);
    let outer = |i: usize| 10.0 + i as f64;
    let model = model! {
        let h = 1.0 / n as f64;
        let inner = |i| h * i as f64;
        fn item(i: usize) -> f64 { 20.0 + i as f64 }
        var a[n] in list..=slice[1..], start &slice[..2];
        var b[list.len()] in |i| list[i] - h..=(|i| list[i] + h), start list.iter().map(|v| v + 0.25).collect::<Vec<_>>();
        var c[2] in inner..=outer, start [h; 2];
        var d[n + 1 - 1] in ..=item, start vec![1.0, 2.0];
    };
    let layout = model.layout()?;
    let (lower, upper) = layout.variable_bounds();
    assert_eq!(lower, [1.0, 2.0, 0.5, 1.5, 0.0, 0.5, -INF, -INF]);
    assert_eq!(upper, [4.0, 5.0, 1.5, 2.5, 10.0, 11.0, 20.0, 21.0]);
    assert_eq!(layout.start(), [3.0, 4.0, 1.25, 2.25, 0.5, 0.5, 1.0, 2.0]);
    Ok(())
}

#[test]
fn bounds_and_starts_of_matrices() -> Result<(), Error> {
    let (n, nested) = (2, vec![vec![1.0, 2.0], vec![3.0, 4.0]]);
    let model = model! {
        var a[2][2] in [[0.0, 1.0], [2.0, 3.0]]..=nested, start |i, j| (2 * i + j) as f64 + 0.5;
        var b[n][n] in -1.0..=|i| [i as f64, 9.0], start [-0.1, -0.2, -0.3, -0.4];
    };
    let layout = model.layout()?;
    let (lower, upper) = layout.variable_bounds();
    assert_eq!(lower, [0.0, 1.0, 2.0, 3.0, -1.0, -1.0, -1.0, -1.0]);
    assert_eq!(upper, [1.0, 2.0, 3.0, 4.0, 0.0, 9.0, 1.0, 9.0]);
    assert_eq!(layout.start(), [0.5, 1.5, 2.5, 3.5, -0.1, -0.2, -0.3, -0.4]);
    Ok(())
}

fn total(v: &[Real]) -> Real {
    v.iter().sum()
}

fn ends([a, b]: [Real; 2]) -> Real {
    a + b
}

/// The same uses must work whether or not the lengths are literals.
macro_rules! slice_uses {
    ($name:ident, $length:tt) => {
        #[test]
        fn $name() {
            let model = model! {
                var x[$length], start [1.0, 2.0];
                var q[$length][$length], start [[1.0, 2.0], [1.0, 2.0]];
                fn sum(v: &[f64]) -> f64 { v.iter().sum() }
                let row = q[1];
                let mut all = total(x) + total(&x) + total(&x[..]) + sum(x) + sum(&x);
                all += total(q[0]) + total(&q[0]) + sum(q[0]) + sum(&q[1]) + row.iter().sum::<f64>();
                for v in x { all += v; }
                for v in &x { all += v; }
                for v in q[0] { all += v; }
                for v in &q[1] { all += v; }
                for r in q { all += total(r) + sum(r); }
                all += q.iter().flatten().sum::<f64>() + q.concat().iter().sum::<f64>();
                all += q.windows(2).map(|w| total(&w[1])).sum::<f64>();
                all += x.iter().zip(q[0]).map(|(a, b)| (a + b) / 2.0).sum::<f64>();
                minimize all / (q.len() * q[0].len()) as f64;
            };
            assert_close(objective_at_start(&model), 3.0 * 24.0 / 4.0, 1e-15);
        }
    };
}

const TWO: usize = 2;
slice_uses!(blocks_of_literal_length_work_as_slices, 2);
slice_uses!(blocks_of_any_length_work_as_slices, TWO);

#[test]
fn literal_lengths_can_be_taken_apart() {
    let model = model! {
        var x[2], start [1.0, 2.0];
        var q[TWO][2], start [[3.0, 4.0], [5.0, 6.0]];
        let [a, b] = *x;
        let [c, _] = q[0];
        let [_, d] = *q[1];
        minimize a * b * c * d + ends(*x) + ends(q[0]) + q.iter().map(|[e, f]| e * f).sum::<f64>();
    };
    assert_eq!(objective_at_start(&model), 36.0 + 3.0 + 7.0 + 42.0);
}

#[test]
fn every_comparison_gives_its_row() -> Result<(), Error> {
    let model = model! {
        var x[2], start [1.0, 4.0];
        subject_to x[0] <= 2.0;
        subject_to x[0] >= -2.0;
        subject_to 3.0 == x[1];
        subject_to -1.0 <= x[0] + x[1] <= 7.0;
        subject_to 7.0 >= x[0] * x[1] >= -1.0;
        subject_to x[0] <= x[1];
        subject_to x[0] <= 2.0 * x[0] <= x[1];
        subject_to (x[0] + 1.0) * 2.0 <= (5.0);
        subject_to if x[0] < 0.0 { -x[0] } else { x[0] } <= x.iter().copied().collect::<Vec<Real>>().len() as f64;
        subject_to <f64>::sqrt(x[1]) + x.iter().sum::<f64>()>=f64::from(1 << 2);
    };
    let (lower, upper) = model.layout()?.row_bounds();
    assert_eq!(
        lower,
        [
            -INF, -2.0, 0.0, -1.0, -1.0, -INF, 0.0, -INF, -INF, -INF, 4.0
        ]
    );
    assert_eq!(
        upper,
        [2.0, INF, 0.0, 7.0, 7.0, 0.0, INF, 0.0, 5.0, 2.0, INF]
    );
    let rows = [1.0, 1.0, -1.0, 5.0, 4.0, -3.0, 1.0, -2.0, 4.0, 1.0, 7.0];
    assert_eq!(model.evaluate(&[1.0, 4.0])?.rows(), rows);
    Ok(())
}

#[test]
fn statements_stand_at_any_depth() {
    let model = model! {
        var x[3];
        for i in 0..3 {
            match i {
                0 => subject_to arm: x[i] >= 0.0,
                1 => { subject_to arm: x[i] <= 1.0 }
                _ => if i > 0 { subject_to last: x[i] == 1.0; } else { subject_to never: x[i] == 2.0; },
            }
        }
        let mut k = 0;
        { var inner; subject_to once: inner <= x[0]; }
        while k < 1 { { subject_to deep: x[k] <= 5.0; } k += 1; }
        x.iter().take(1).for_each(|v| subject_to each: v <= 9.0);
        fn cap(v: f64) { subject_to capped: v <= 8.0; }
        cap(x[0]);
        if x.len() > 5 { maximize x[0]; } else { minimize x[0]; }
        subject_to x[0]*x[1] +
            (x[2] - 1.0).powi(2) // a remark
            <= 4.0
    };
    let names = row_names(&model);
    assert_eq!(
        names[..7],
        [
            "arm[0]",
            "arm[1]",
            "last[0]",
            "once",
            "deep[0]",
            "each[0]",
            "capped[0]"
        ]
    );
    assert!(
        names[7].contains("x[0]*x[1] + (x[2] - 1.0).powi(2) <= 4.0"),
        "{}",
        names[7]
    );
    let layout = model.layout().unwrap();
    assert!(!layout.maximizes() && layout.row_positions("never").unwrap().is_empty());
}

#[test]
fn empty_blocks_are_allowed() -> Result<(), Error> {
    let none = 0;
    let model = model! {
        var a[0];
        var b[none][3];
        var c[2][0];
        param d[none] = Vec::<f64>::new();
        var t;
        minimize (t - 1.0).powi(2) + a.iter().chain(d).product::<f64>() + (b.len() + c.len()) as f64;
    };
    assert_close(model.solve()?.objective(), 3.0, 1e-9);
    Ok(())
}

#[test]
fn parameters_stand_wherever_data_does() -> Result<(), Error> {
    let data = vec![1.0, 2.0];
    let mut model = model! {
        param cap = 10.0;
        param target[2] = data;
        param weight[2][2] = |i, j| f64::from(i == j);
        param terms = 2.0;
        var x[2] in 0.0..=2.0 * cap, start target;
        minimize (0..terms as usize).map(|i| weight[i][i] * (x[i] - target[i]).powi(2)).sum::<f64>() + 1e-3 * x[1] * (2.0 - terms);
        subject_to band: -cap <= x[0] <= cap;
    };
    assert_all_close(model.solve()?.values("x"), &[1.0, 2.0], 1e-7);
    model.set("cap", 0.5)?;
    assert_all_close(model.solve()?.values("x"), &[0.5, 1.0], 1e-7);
    model.set("terms", 1.0)?;
    assert_all_close(model.solve()?.values("x"), &[0.5, 0.0], 1e-7);
    Ok(())
}
