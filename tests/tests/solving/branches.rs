//! Solves that cross a branch on a variable.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error, both_strategies};

/// Outside the model its comparison can only be a guard. Its two arms differ in sparsity.
fn coupling(a: Real, b: Real) -> Real {
    if a > 1.0 {
        (a - 1.0).powi(2) * b * b
    } else {
        0.0 * a
    }
}

#[test]
fn a_solve_follows_the_branch_into_a_wider_pattern() -> Result<(), Error> {
    let model = model! {
        var x[2];
        minimize (x[0] - 3.0).powi(2) + (x[1] - 2.0).powi(2) + coupling(x[0], x[1]);
    };
    for options in both_strategies() {
        let solution = model.solve_with(&options)?;
        let (a, b) = (solution.value("x[0]"), solution.value("x[1]"));
        let gradient = [a - 3.0 + (a - 1.0) * b * b, b - 2.0 + (a - 1.0).powi(2) * b];
        assert_all_close(&gradient, &[0.0, 0.0], 1e-5);
    }
    Ok(())
}

#[test]
fn an_evaluation_takes_the_branch_of_its_own_point() -> Result<(), Error> {
    let runs = AtomicUsize::new(0);
    let model = model! { runs.fetch_add(1, Relaxed); var x[2]; minimize coupling(x[0], x[1]); };
    let beyond = model.evaluate(&[3.0, 5.0])?;
    assert_eq!(
        (beyond.objective(), beyond.gradient()),
        (100.0, &[100.0, 40.0][..])
    );
    assert_eq!(beyond.hessian(1.0, &[])?.get(1, 0), 40.0);
    assert_eq!(model.evaluate(&[0.5, 5.0])?.gradient(), [0.0, 0.0]);
    assert_eq!(
        runs.load(Relaxed),
        2,
        "the shared recording outlives a private one"
    );
    Ok(())
}

#[test]
fn a_row_that_is_linear_on_each_branch_is_not_taken_as_linear() -> Result<(), Error> {
    fn tariff(x: Real) -> Real {
        if x > 1.0 { 3.0 * x - 2.0 } else { x }
    }
    let model = model! {
        var x[2];
        maximize x[0];
        subject_to link: x[1] == 2.0 * x[0];
        subject_to budget: tariff(x[0]) <= 4.0;
    };
    assert_eq!(model.layout()?.linear_rows(), [true, false]);
    for options in both_strategies() {
        assert_all_close(model.solve_with(&options)?.x(), &[2.0, 4.0], 1e-8);
    }
    Ok(())
}

#[test]
fn a_side_may_be_constant_on_one_branch_only() -> Result<(), Error> {
    fn roof(x: Real) -> Real {
        if x > 0.0 {
            2.0 - x * x
        } else {
            Real::from(2.0)
        }
    }
    for (start, target, expected) in [(-1.0, 3.0, [1.5, -0.25]), (1.0, -3.0, [-3.0, 2.0])] {
        let model = model! {
            var x, start start;
            var y;
            minimize (x - target).powi(2) - y;
            subject_to y <= roof(x);
        };
        assert_all_close(model.solve()?.x(), &expected, 1e-7);
    }
    Ok(())
}

#[track_caller]
fn assert_depends_on_a_variable(model: &Model<'_>, culprit: &str) {
    let parts = [culprit, "depends on a variable's value", "branches.rs:"];
    assert_error(model.evaluate(&[3.0]), &parts);
    for options in both_strategies() {
        let error = assert_error(model.solve_with(&options), &parts);
        let last = error.solution().expect("the last point is kept");
        assert!(!last.status().is_success());
        assert_close(last.objective(), (last.value("x") - 3.0).powi(2), 1e-12);
    }
}

#[test]
fn rows_may_not_depend_on_a_variable() {
    let appears = model! {
        var x;
        minimize (x - 3.0).powi(2);
        if x > 1.0 {
            subject_to late: x <= 2.0;
        }
        subject_to always: x <= 9.0;
    };
    assert_depends_on_a_variable(&appears, "`late");
    let vanishes = model! {
        var x;
        minimize (x - 3.0).powi(2);
        if x < 1.0 {
            subject_to early: x <= 2.0;
        }
    };
    assert_depends_on_a_variable(&vanishes, "`early");
}

#[test]
fn variables_and_their_bounds_may_not_depend_on_a_variable() {
    let declaration = model! {
        var x;
        minimize (x - 3.0).powi(2);
        if x > 1.0 {
            var extra;
            subject_to extra >= 0.0;
        }
    };
    assert_depends_on_a_variable(&declaration, "`extra`");
    let bound = model! {
        var x;
        let lengths = [1.0, 2.0];
        var y in 0.0..=lengths[usize::from(x > 1.0)];
        minimize (x - 3.0).powi(2) + y;
    };
    assert_error(
        bound.solve(),
        &["a bound of variable `y`", "depends on a variable's value"],
    );
}

#[test]
fn a_linear_row_may_not_change_from_run_to_run() {
    let runs = AtomicUsize::new(1);
    let model = model! {
        var x[2];
        subject_to drifting: runs.fetch_add(1, Relaxed) as f64 * x[0] <= 9.0;
        minimize (x[0] - 3.0).powi(2) + coupling(x[0], x[1]);
    };
    assert_error(
        model.solve(),
        &["`drifting`", "changed when the model's code ran again"],
    );
}

#[test]
fn code_that_fails_at_every_step_ends_the_solve_with_its_reason() {
    let model = model! {
        var x;
        assert!(x <= 0.0, "past the table's end");
        minimize (x - 3.0).powi(2);
    };
    let error = assert_error(model.solve(), &["past the table's end"]);
    assert_eq!(error.solution().unwrap().x(), [0.0]);
}

#[test]
fn a_loop_that_never_ends_at_a_trial_point_shortens_the_step() -> Result<(), Error> {
    // Newton's first step from 3 lands at −3, where doubling never reaches 1.
    let model = model! {
        var x, start 3.0;
        let (mut scaled, mut shift) = (x, 0.0);
        while scaled < 1.0 {
            scaled *= 2.0;
            shift += 2.0_f64.ln();
        }
        minimize x - (scaled.ln() - shift);
    };
    assert_close(model.solve()?.objective(), 1.0, 1e-9);
    Ok(())
}
