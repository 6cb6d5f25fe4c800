//! Small problems of the kinds on which solvers fail their users, each with both strategies.

use sqp_model::prelude::*;
use sqp_tests::{assert_ending, both_strategies};

const TOLERANCE: f64 = 1e-6;

/// Solves with both strategies, with a history, and expects one of `optima`.
#[track_caller]
fn assert_optimum(model: &Model<'_>, optima: &[f64], tolerance: f64) -> Vec<Solution> {
    let mut solutions = Vec::new();
    for options in both_strategies() {
        let solution = model.solve_with(&options.history(true)).unwrap();
        let is_near = |&optimum: &f64| {
            let scale = if optimum == 0.0 { 1.0 } else { optimum.abs() };
            (solution.objective() - optimum).abs() <= tolerance * scale
        };
        assert!(
            optima.iter().any(is_near),
            "expected one of {optima:?}:\n{solution}"
        );
        solutions.push(solution);
    }
    solutions
}

#[track_caller]
fn assert_status(model: &Model<'_>, status: Status) {
    for options in both_strategies() {
        assert_ending(model.solve_with(&options), status);
    }
}

#[test]
fn linear_rows_and_a_bound_conflict() {
    let model = model! {
        var x[2] in 0.0.., start [1.0, 2.0];
        minimize x[0].powi(2) + x[1].powi(2);
        subject_to x[0] + x[1] == 1.0;
        subject_to x[0] >= 2.0;
    };
    assert_status(&model, Status::Infeasible);
}

#[test]
fn infeasibility_hidden_by_tiny_coefficients() {
    let model = model! {
        var x[2], start 1.0;
        minimize x[0].powi(2) + x[1].powi(2);
        subject_to 1e-8 * x[0] * x[1] == 1e-8;
        subject_to 1e-8 * (x[0] + x[1]) == 5e-9;
    };
    assert_status(&model, Status::LocallyInfeasible);
}

#[test]
fn an_unbounded_linear_program() {
    let model = model! {
        var x[2] in 0.0.., start 0.5;
        minimize -x[0] - x[1];
        subject_to x[0] - x[1] <= 1.0;
    };
    assert_status(&model, Status::Unbounded);
}

#[test]
fn a_far_optimum_that_looks_unbounded() {
    let model = model! { var x in 0.0..; minimize -x + x.powi(2) / 2e12; };
    assert_optimum(&model, &[-5e11], TOLERANCE);
}

#[test]
fn a_start_outside_the_bounds() {
    let model = model! { var x in ..=0.0, start 10.0; minimize (x - 1.0).powi(2); };
    for solution in assert_optimum(&model, &[1.0], TOLERANCE) {
        // One evaluation, at the bound, leaves none for the start.
        assert_eq!(
            (solution.evaluations(), solution.history()[0].x()),
            (1, &[0.0][..])
        );
    }
}

#[test]
fn a_tiny_box() {
    let model = model! { var x in 5e-13..=1.5e-12, start 1e-12; minimize 1e12 * x; };
    assert_optimum(&model, &[0.5], TOLERANCE);
}

#[test]
fn more_equalities_than_variables() {
    let model = model! {
        var x[2];
        minimize (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0].powi(2)).powi(2);
        subject_to x[0] + x[1] == 10.0;
        subject_to x[0] * x[1] == 20.0;
        subject_to x[0] * x[1] - 1.0 + 1.0 == 20.0;
    };
    assert_optimum(&model, &[19.372_693_69, 246_022.627_3], TOLERANCE);
}

#[test]
fn every_gradient_vanishes_at_an_infeasible_start() {
    let model = model! {
        var x[2];
        minimize x[0].powi(2) + x[1].powi(2);
        subject_to 1.0 - x[0].powi(2) / 25.0 - x[1].powi(2) / 16.0 == 0.0;
    };
    assert_optimum(&model, &[16.0], TOLERANCE);
}

#[test]
fn no_multipliers_exist_at_the_minimiser() {
    let model = model! {
        var x[2] in 0.0.., start -2.0;
        minimize (x[0] - 2.0).powi(2) + x[1].powi(2);
        subject_to (1.0 - x[0]).powi(3) - x[1] >= 0.0;
    };
    assert_optimum(&model, &[1.0], 1e-2);
}

#[test]
fn a_start_at_a_maximum() {
    let model = model! {
        var x[2];
        minimize -x[0].powi(2);
        subject_to x[0].powi(2) + x[1].powi(2) <= 1.0;
    };
    assert_optimum(&model, &[-1.0], TOLERANCE);
}

#[test]
fn the_maratos_effect() {
    let model = model! {
        var x[2], start [0.3_f64.cos(), 0.3_f64.sin()];
        minimize 2.0 * (x[0].powi(2) + x[1].powi(2) - 1.0) - x[0];
        subject_to x[0].powi(2) + x[1].powi(2) == 1.0;
    };
    for solution in assert_optimum(&model, &[-1.0], TOLERANCE) {
        let steps = &solution.history()[..solution.iterations()];
        let lengths: Vec<f64> = steps.iter().map(|step| step.alpha()).collect();
        assert!(lengths.iter().all(|&alpha| alpha == 1.0), "{lengths:?}");
    }
}

#[test]
fn a_flat_objective_over_large_variables() {
    let model = model! {
        var x[2] in 0.0..=5000.0, start 2500.0;
        minimize -(0.05 * x[0].powf(0.64) + 0.4 * x[1].powf(0.36));
        subject_to x[0] + x[1] == 5000.0;
    };
    assert_optimum(&model, &[-14.913_839_49], TOLERANCE);
}

#[test]
fn nan_at_a_trial_point() {
    let model = model! { var x, start 3.0; minimize 100.0 * (x - x.ln()); };
    assert_optimum(&model, &[100.0], TOLERANCE);
}

#[test]
fn an_infinite_slope_at_the_solution() {
    let model = model! { var x in 0.0..; minimize x.sqrt(); };
    assert_optimum(&model, &[0.0], TOLERANCE);
}

#[test]
fn an_infinite_second_derivative_at_the_start() {
    let model = model! {
        var x[2];
        minimize (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0].powi(2)).powi(2);
        subject_to x[0] + x[1].powf(1.5) == 10.0;
    };
    assert_optimum(&model, &[0.999_467_607_4, 10.943_023_76], TOLERANCE);
}

#[test]
fn the_square_root_of_a_constant_zero() {
    let model = model! {
        var x[3], start [1.25, 2.5, 3.75];
        var y[3], start [0.25, 0.5, 0.75];
        let (zero, one) = (Real::from(0.0), Real::from(1.0));
        let path = [(zero, zero), (x[0], y[0]), (x[1], y[1]), (x[2], y[2]), (5.0 * one, one)];
        let times = path.iter().zip(&path[1..]).map(|((x0, y0), (x1, y1))| {
            ((x1 - x0).powi(2) + (y1 - y0).powi(2)).sqrt() / (y0.sqrt() + y1.sqrt())
        });
        minimize times.sum::<f64>();
    };
    assert_optimum(&model, &[3.117_061_843], TOLERANCE);
}
