//! When a model's code runs again, and which rows stay linear.

use std::sync::atomic::{AtomicUsize, Ordering};

use sqp_model::prelude::*;
use sqp_tests::assert_close;

fn huber(r: Real) -> Real {
    if r.abs() < 1.0 {
        0.5 * r * r
    } else {
        r.abs() - 0.5
    }
}

/// Counts the runs of a model's code.
#[derive(Default)]
struct Runs(AtomicUsize);

impl Runs {
    fn note(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    fn after(&self, model: &Model<'_>, points: &[f64]) -> usize {
        for &t in points {
            model.evaluate(&[t]).unwrap();
        }
        self.0.load(Ordering::Relaxed)
    }
}

#[test]
fn formulas_in_branches_and_printing_need_one_run() {
    let (runs, data) = (Runs::default(), [0.5, 1.5]);
    let model = model! {
        var x[1];
        runs.note();
        fn early(r: f64) -> f64 { if r < 0.0 { return 0.0; } r * r }
        let (mut cost, mut top) = (0.0, 0.0);
        for (i, d) in data.iter().enumerate() {
            let r = x[0] - d;
            cost += if r.abs() < 1.0 { 0.5 * r * r } else { r.abs() - 0.5 };
            cost += if x[0] > data[i] { x[0] - data[i] } else if x[0] < -1.0 || r == 7.0 { r } else { 0.0 };
            if r > 0.0 { cost += r * r; } else { cost += -r; }
            cost += early(r);
            if r > top { top = r; }
        }
        println!("{cost} {x:?}");
        minimize cost + top + x[0].clamp(0.0, 1.0).max(0.5) + x[0].floor();
    };
    assert_eq!(runs.after(&model, &[0.0, -3.0, 1.0, 4.0]), 1);
}

#[test]
fn other_branches_run_again_only_where_they_change() {
    let runs = Runs::default();
    let model = model! {
        var t;
        runs.note();
        minimize huber(t) * [1.0, 2.0, 3.0][(t / 10.0) as usize];
    };
    assert_eq!(runs.after(&model, &[0.0, 0.5, -0.5]), 1);
    assert_eq!(runs.after(&model, &[2.0]), 2);
    assert_eq!(model.evaluate(&[12.0]).unwrap().gradient(), [2.0]);
}

#[test]
fn a_raw_value_is_never_stale() {
    let model = model! { var t; minimize t * t.re(); };
    assert_eq!(model.evaluate(&[3.0]).unwrap().objective(), 9.0);
}

#[test]
fn a_branch_on_a_parameter_follows_it_and_leaves_rows_linear() -> Result<(), Error> {
    let mut model = model! {
        param p = 0.0;
        var t;
        let slope = if p > 1.0 { 2.0 } else { 4.0 };
        maximize t;
        subject_to slope * t <= 4.0;
    };
    assert_close(model.solve()?.value("t"), 1.0, 1e-9);
    model.set("p", 2.0)?;
    assert_close(model.solve()?.value("t"), 2.0, 1e-9);
    assert_eq!(model.layout()?.linear_rows(), [true]);
    Ok(())
}

#[test]
fn rows_that_no_branch_reaches_stay_linear() -> Result<(), Error> {
    let model = model! {
        let n = 2;
        var x[n];
        let (mut cost, scale) = (0.0, 2.0);
        let (mut total, load) = (0.0, 9.0);
        for i in 0..n { cost += huber(x[i] * scale); }
        for i in 0..n { total += x[i] * scale; }
        minimize cost;
        subject_to x.iter().sum::<f64>() == 1.0;
        for i in 0..n { subject_to x[i] <= 4.0; }
        subject_to cost <= 9.0;
        subject_to total <= load;
    };
    assert_eq!(
        model.layout()?.linear_rows(),
        [true, true, true, false, true]
    );
    Ok(())
}

#[test]
fn rows_that_a_branch_reaches_are_not_linear() -> Result<(), Error> {
    let model = model! {
        var x[2];
        let chosen = usize::from(x[0] > 0.0);
        let (mut direct, late);
        direct = 1.0;
        if x[0] > 0.0 { direct = 2.0; late = 0; } else { late = 1; }
        let mut aliased = [1.0];
        let alias = &mut aliased;
        if x[1] > 0.0 { alias[0] = 2.0; }
        let mut captured = 1.0;
        let mut double = || captured *= 2.0;
        if x[1] > 1.0 { double(); }
        let deferred = || if x[0] > 0.0 { 1.0 } else { 2.0 };
        subject_to x[chosen] <= 1.0;
        subject_to direct * x[0] <= 1.0;
        subject_to x[late] <= 1.0;
        subject_to aliased[0] * x[0] <= 1.0;
        subject_to captured * x[0] <= 1.0;
        subject_to deferred() * x[0] <= 1.0;
        subject_to huber(x[0] + 5.0) <= 9.0;
    };
    assert_eq!(model.layout()?.linear_rows(), [false; 7]);
    Ok(())
}

#[test]
fn recording_survives_an_undefined_start() -> Result<(), Error> {
    let model = model! {
        var t;
        let root = (t - 1.0).sqrt();
        minimize (huber(root) + root.clamp(0.0, 9.0) + [0.0, 0.0][root.floor() as usize % 2] - 2.0).powi(2);
        subject_to t >= 1.5;
    };
    assert_close(model.solve()?.value("t"), 2.5625, 1e-6);
    Ok(())
}

#[test]
fn a_parameter_in_a_string_is_read_like_any_other() -> Result<(), Error> {
    let prices = std::collections::HashMap::from([("2024", 1.0), ("2025", 5.0)]);
    fn label(year: Real) -> String {
        format!("{year:.0}")
    }
    let models = [
        model! { param year = 2024.0; var x; minimize (x - prices[&*format!("{year}")]).powi(2); },
        model! { param year = 2024.0; var x; minimize (x - prices[&*year.to_string()]).powi(2); },
        model! { param year = 2024.0; var x; minimize (x - prices[&*label(year)]).powi(2); },
    ];
    for mut model in models {
        assert_close(model.solve()?.value("x"), 1.0, 1e-9);
        model.set("year", 2025.0)?;
        assert_close(model.solve()?.value("x"), 5.0, 1e-9);
    }
    Ok(())
}

#[test]
fn a_variable_in_a_string_is_never_stale() {
    let model = model! { var t; minimize t * format!("{t:?}").len() as f64; };
    assert_eq!(model.evaluate(&[0.125]).unwrap().gradient(), [5.0]);
}
