//! New parameters, starts and bounds, and warm starts.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error, both_strategies};

/// Its solution is its parameters.
fn mirror() -> Model<'static> {
    model! {
        param p = 1.0;
        param w[2] = [2.0, 3.0];
        param m[2][2] = [[4.0, 5.0], [6.0, 7.0]];
        var x[7];
        let targets = [p, w[0], w[1], m[0][0], m[0][1], m[1][0], m[1][1]];
        minimize x.iter().zip(targets).map(|(v, target)| (v - target).powi(2)).sum::<f64>();
    }
}

#[test]
fn parameters_take_every_form_of_data() -> Result<(), Error> {
    let mut model = mirror();
    model.set("p", -1.0)?;
    model.set("w", [8.0, 9.0])?;
    model.set("m", vec![vec![1.0, 2.0], vec![3.0, 4.0]])?;
    assert_all_close(
        model.solve()?.x(),
        &[-1.0, 8.0, 9.0, 1.0, 2.0, 3.0, 4.0],
        1e-9,
    );

    let flat = vec![5.0, 6.0, 7.0, 8.0];
    model.set("w", 0.5)?;
    model.set("m", &flat)?;
    model.set("m[0]", &flat[2..])?;
    model.set("m[1][0]", 0.0)?;
    assert_all_close(
        model.solve()?.x(),
        &[-1.0, 0.5, 0.5, 7.0, 8.0, 0.0, 8.0],
        1e-9,
    );
    Ok(())
}

#[test]
fn a_refused_edit_names_its_fault_and_changes_nothing() -> Result<(), Error> {
    let mut model = mirror();
    assert_error(model.set("v", 1.0), &["`v`", "`p`, `w`, `m`"]);
    assert_error(model.set("x", 1.0), &["that is a variable"]);
    assert_error(model.set("w", [1.0; 3]), &["`w`", "length 3", "needs 2"]);
    assert_error(model.set("w", [[1.0], [2.0]]), &["`w`", "2 dimensions"]);
    assert_error(
        model.set("m", [vec![1.0, 2.0], vec![3.0]]),
        &["`m`", "length 1 at [1]"],
    );
    assert_error(model.set("w", [0.0, f64::NAN]), &["`w[1]`", "NaN"]);
    assert_error(model.set_start("p", 1.0), &["that is a parameter"]);
    assert_error(
        model.set_start("x[3]", f64::INFINITY),
        &["`x[3]`", "finite"],
    );
    assert_error(model.set_bounds("x", 1.0, 0.0), &["`x[0]`", "crossed"]);
    assert_error(
        model.set_bounds("x", 0.0, [1.0]),
        &["upper bound", "needs 7"],
    );
    assert_all_close(
        model.solve()?.x(),
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0],
        1e-9,
    );
    Ok(())
}

#[test]
fn edits_do_not_run_the_code_again() -> Result<(), Error> {
    let runs = AtomicUsize::new(0);
    let mut model = model! {
        runs.fetch_add(1, Relaxed);
        param slope = 1.0;
        param least = 1.0;
        var x;
        minimize x * x;
        subject_to c: slope * x >= least;
    };
    let first = model.solve()?;
    model.set("slope", 2.0)?;
    model.set("least", 6.0)?;
    model.set_start("x", 10.0)?;
    model.set_bounds("x", 0.0, 20.0)?;
    assert_close(model.solve()?.value("x"), 3.0, 1e-9);
    assert_eq!(
        (runs.load(Relaxed), model.layout()?.linear_rows()),
        (1, &[true][..])
    );
    assert_eq!(
        first.layout().start(),
        [0.0],
        "a solution keeps the model as it was solved"
    );
    Ok(())
}

#[test]
fn a_branch_on_a_parameter_is_recorded_again_only_when_it_flips() -> Result<(), Error> {
    let runs = AtomicUsize::new(0);
    let mut model = model! {
        runs.fetch_add(1, Relaxed);
        param cap = 0.0;
        var x[2];
        minimize (x[0] - 5.0).powi(2) + (x[1] - 5.0).powi(2);
        if cap > 0.0 {
            subject_to capped: x[0] <= cap;
        }
    };
    model.set_bounds("x[1]", 0.0, 1.0)?;
    for (cap, expected, total_runs) in [(-1.0, 5.0, 1), (2.0, 2.0, 2), (3.0, 3.0, 2), (0.0, 5.0, 3)]
    {
        model.set("cap", cap)?;
        let solution = model.solve()?;
        assert_all_close(solution.x(), &[expected, 1.0], 1e-8);
        assert_eq!(solution.multipliers("capped").len(), usize::from(cap > 0.0));
        assert_eq!(runs.load(Relaxed), total_runs);
    }
    Ok(())
}

#[test]
fn bounds_follow_a_parameter_until_they_are_set() -> Result<(), Error> {
    let mut model = model! { param cap = 1.0; var x[2] in 0.0..=cap; maximize x[0] + x[1]; };
    model.set("cap", 2.0)?;
    assert_eq!(model.solve()?.x(), [2.0, 2.0]);
    model.set_bounds("x[0]", 0.0, 2.0)?;
    model.set("cap", 3.0)?;
    assert_eq!(model.solve()?.x(), [2.0, 3.0]);
    Ok(())
}

#[test]
fn a_parameter_that_breaks_the_model_can_be_taken_back() -> Result<(), Error> {
    let mut model = model! {
        param p = 1.0;
        let guess = if p > 0.0 { vec![1.0] } else { vec![] };
        var x[1], start guess;
        minimize (x[0] - p).powi(2);
    };
    model.set("p", -1.0)?;
    assert_error(model.solve(), &["`x`"]);
    model.set("p", 2.0)?;
    assert_close(model.solve()?.value("x"), 2.0, 1e-9);
    Ok(())
}

#[test]
fn a_new_start_or_new_bounds_pick_another_optimum() -> Result<(), Error> {
    let mut model = model! { var x, start 2.0; minimize (x * x - 1.0).powi(2); };
    assert_close(model.solve()?.value("x"), 1.0, 1e-7);
    model.set_start("x", -2.0)?;
    assert_close(model.solve()?.value("x"), -1.0, 1e-7);
    model.set_bounds("x", 3.0, f64::INFINITY)?;
    assert_eq!(model.solve()?.value("x"), 3.0);
    Ok(())
}

#[test]
fn a_warm_start_saves_work() -> Result<(), Error> {
    for options in both_strategies() {
        let mut model = model! {
            param radius = 2.0;
            var x[8] in -2.0..=0.7, start -1.0;
            let valley = |v: &[f64]| 100.0 * (v[1] - v[0] * v[0]).powi(2) + (1.0 - v[0]).powi(2);
            minimize x.windows(2).map(valley).sum::<f64>();
            subject_to x.iter().map(|v| v * v).sum::<f64>() == radius;
        };
        let earlier = model.solve_with(&options)?;
        let warm_options = options.clone().warm_start(&earlier);
        assert_eq!(model.solve_with(&warm_options)?.iterations(), 0);

        model.set("radius", 2.01)?;
        let (cold, warm) = (
            model.solve_with(&options)?,
            model.solve_with(&warm_options)?,
        );
        assert_all_close(warm.x(), earlier.x(), 0.02);
        assert!(2 * warm.iterations() <= cold.iterations(), "{warm}\n{cold}");
    }
    Ok(())
}
