//! Models on which a careless test would claim success, infeasibility or unboundedness.

use sqp_model::prelude::*;
use sqp_tests::{assert_close, both_strategies};

/// Checks each model's optimum with both strategies, and reports all misses at once.
#[track_caller]
fn assert_optima(cases: &[(Model<'_>, f64)]) {
    let mut misses = Vec::new();
    for (case, (model, optimum)) in cases.iter().enumerate() {
        for (strategy, options) in both_strategies().iter().enumerate() {
            match model
                .solve_with(&options.clone().max_iterations(500))
                .map(|solution| solution.objective())
            {
                Ok(found) if (found - optimum).abs() <= 1e-6 * optimum.abs().max(1.0) => {}
                other => misses.push(format!("case {case}, strategy {strategy}: {other:?}")),
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn stationary_starts_are_left_at_any_scale() {
    assert_optima(&[
        (
            model! { var x[2] in 0.0..; minimize x[0] + x[1]; subject_to x[0] * x[1] >= 1e6; },
            2e3,
        ),
        (
            model! { var x[3] in 0.0..; minimize x[0] + x[1] + x[2]; subject_to x[0] * x[1] * x[2] >= 1e6; },
            300.0,
        ),
        (
            model! { var x[2]; subject_to x[0] * x[0] + x[1] * x[1] == 1e8; },
            0.0,
        ),
        (
            model! { var x[2]; subject_to x[0] * x[0] + x[1] * x[1] == 1e-6; },
            0.0,
        ),
        (
            model! { var x, start 1e4; subject_to (x - 1e4).powi(2) >= 1.0; },
            0.0,
        ),
        (model! { var x; minimize (x * x - 4e6).powi(2); }, 0.0),
        (model! { var y; minimize (y / 1e3).cos(); }, -1.0),
        (
            model! { var x, start 1e6; minimize ((x - 1e6).powi(2) - 1.0).powi(2); },
            0.0,
        ),
        (
            model! { var x[2], start [0.0, 1e4]; minimize x[1]; subject_to x[0] * x[0] + x[1] * x[1] == 1e8; },
            -1e4,
        ),
        (
            model! { var y; minimize ((y / 1e-4).powi(2) - 1.0).powi(2); },
            0.0,
        ),
        (
            model! { var x, start 30.0; var y, start 1.0; minimize y; subject_to (x - 30.0).powi(2) + y * y == 1.0; },
            -1.0,
        ),
        (
            model! { var x[2] in 0.0..=1.0; minimize 3.0 * x[0] * x[1] - x[1] * x[1]; },
            -1.0,
        ),
        (
            model! { var x[200][3] in 0.0..=1.0; maximize x.iter().map(|x| x[0] * x[1] * x[2]).sum::<f64>(); },
            200.0,
        ),
    ]);
}

#[test]
fn a_ridge_is_left_before_its_saddle_is_reached() {
    assert_optima(&[(
        model! { var x, start 1.0; var y in -1.0..=1.0; minimize x * x - 1e3 * y * y; },
        -1e3,
    )]);
}

#[test]
fn huge_optima_behind_rows_are_not_unbounded() {
    assert_optima(&[
        (
            model! { var x[30] in 0.0.., start 1.0; maximize x.iter().product::<f64>(); subject_to x.iter().sum::<f64>() <= 300.0; },
            1e30,
        ),
        (
            model! { var x[2] in 0.0..; minimize -1e16 * x[0]; subject_to x[0] + x[1] <= 1e6; },
            -1e22,
        ),
        (
            model! { var x, start 1e-6; minimize x.powi(4) / 4.0 - 1e12 * x * x / 2.0; },
            -2.5e23,
        ),
        (
            model! { var x in 0.0..=60.0; maximize x; subject_to x.exp() <= 50.0_f64.exp(); },
            50.0,
        ),
    ]);
}

#[test]
fn rows_are_judged_by_their_size_near_the_solution() {
    assert_optima(&[
        (
            model! { var x[2], start [1e4, -3333.0]; minimize x[0]; subject_to x[0].powi(8) + x[1].powi(8) <= 1.0; },
            -1.0,
        ),
        (
            model! { var x[2], start [4e19, -4e19]; minimize x[0] * x[0] + x[1] * x[1]; subject_to x[0] + x[1] == 2.0; },
            2.0,
        ),
        (
            model! { var x, start 80.0; subject_to x.exp() == 1.0; },
            0.0,
        ),
        (
            model! { var t in 0.0..; minimize t; subject_to (-t).exp() <= 1e-12; },
            1e12_f64.ln(),
        ),
        (
            model! { var x in 0.333_333_333_3..=0.333_333_333_3; subject_to 3.0 * x - 1.0 == 0.0; },
            0.0,
        ),
        (
            model! { var x[2], start 1.0; subject_to x[0] * x[1] == 1e18; subject_to x[0] / x[1] == 4.0; },
            0.0,
        ),
    ]);
}

#[test]
fn a_gentle_slope_over_a_long_way_is_followed() {
    assert_optima(&[
        (
            model! { var x[2], start [3.0, 0.0]; minimize (x[0] - 1.0).powi(2) + (x[1] / 1e8 - 1.0).powi(2); },
            0.0,
        ),
        (
            model! { var x[2] in 0.0..=[1.0, 1e8]; minimize -x[0] - x[1] / 1e8; },
            -2.0,
        ),
    ]);
}

#[test]
fn a_pole_on_a_bound_is_no_optimum() {
    let model = model! { var x in 0.0..=1.0, start 0.5; minimize x.ln(); };
    assert!(
        both_strategies()
            .iter()
            .all(|options| model.solve_with(options).is_err())
    );
}

#[test]
fn ill_conditioned_linear_rows_are_met() {
    let n = 2000;
    let h = 1.0 / n as f64;
    let poisson = model! {
        var u[n + 1];
        minimize u[n / 2];
        subject_to u[0] == 0.0;
        subject_to u[n] == 0.0;
        for i in 1..n {
            subject_to 2.0 * u[i] - u[i - 1] - u[i + 1] == h * h;
        }
    };
    assert_close(poisson.solve().unwrap().objective(), 0.125, 1e-6);
    let growth = model! {
        var x[601];
        minimize x[600];
        subject_to x[0] == 1.0;
        for i in 0..600 {
            subject_to x[i + 1] == 1.03 * x[i];
        }
    };
    assert_close(
        growth.solve().unwrap().objective(),
        1.03_f64.powi(600),
        1e-6,
    );
}

#[test]
fn a_rising_objective_does_not_hold_back_the_way_to_feasibility() {
    let water = model! {
        var ions[2] in 1e-14..=1.0, start 0.1;
        minimize -ions[0].log10();
        subject_to ions[0] * ions[1] == 1e-14;
        subject_to ions[0] == ions[1];
    };
    for options in both_strategies() {
        assert_close(water.solve_with(&options).unwrap().objective(), 7.0, 1e-8);
    }
}
