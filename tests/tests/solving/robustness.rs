//! Whole kinds of trouble: scales, offsets, saddles, degeneracy. None may end in a false success.

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_ending, both_strategies};

const SCALES: [f64; 5] = [1e-12, 1e-6, 1.0, 1e6, 1e12];
const HS71: [f64; 4] = [1.0, 4.742_999_64, 3.821_149_98, 1.379_408_29];

fn rosenbrock(x: Real, y: Real) -> Real {
    100.0 * (y - x * x).powi(2) + (1.0 - x).powi(2)
}

#[track_caller]
fn assert_point(model: &Model<'_>, expected: &[f64], tolerance: f64) {
    for options in both_strategies() {
        assert_all_close(model.solve_with(&options).unwrap().x(), expected, tolerance);
    }
}

#[track_caller]
fn assert_objective(model: &Model<'_>, expected: f64) {
    for options in both_strategies() {
        assert_close(
            model.solve_with(&options).unwrap().objective(),
            expected,
            1e-6,
        );
    }
}

#[test]
fn the_scales_of_the_objective_and_the_rows_do_not_matter() {
    for (f, c) in SCALES.into_iter().flat_map(|f| SCALES.map(|c| (f, c))) {
        let model = model! {
            var x[4] in 1.0..=5.0, start [1.0, 5.0, 5.0, 1.0];
            minimize f * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
            subject_to c * x.iter().product::<f64>() >= 25.0 * c;
            subject_to x.iter().map(|v| v * v).sum::<f64>() / c == 40.0 / c;
        };
        assert_point(&model, &HS71, 1e-5);
    }
}

#[test]
fn the_scales_of_the_variables_do_not_matter() {
    for (a, b) in [
        (1e-6, 1e-6),
        (1e-6, 1.0),
        (1e-4, 1e4),
        (1.0, 1e8),
        (1e9, 1e9),
    ] {
        let model = model! {
            var x, start -1.2 * a;
            var y, start b;
            minimize rosenbrock(x / a, y / b);
        };
        for options in both_strategies() {
            let solution = model.solve_with(&options).unwrap();
            assert_all_close(
                &[solution.value("x") / a, solution.value("y") / b],
                &[1.0, 1.0],
                1e-3,
            );
        }
    }
}

#[test]
fn a_large_constant_does_not_hide_the_objective() {
    for offset in [1e4, 1e8, 1e12, -1e12] {
        let model = model! {
            var x[2], start [-1.2, 1.0];
            minimize offset + rosenbrock(x[0], x[1]);
        };
        assert_point(&model, &[1.0, 1.0], 1e-4);
    }
}

#[test]
fn one_steep_variable_does_not_hide_the_others() {
    for slope in [1e6, 1e10, 1e14] {
        let model = model! {
            var t in 0.0.., start 1.0;
            var x[2], start [-1.2, 1.0];
            minimize slope * t + rosenbrock(x[0], x[1]);
        };
        assert_point(&model, &[0.0, 1.0, 1.0], 1e-3);
    }
}

#[test]
fn a_start_at_the_optimum_is_accepted() {
    let model = model! {
        var x[2], start [0.1 + 0.2, 0.7];
        minimize (x[0] - 0.3).powi(2) + (x[1] - 0.7).powi(2);
    };
    assert_point(&model, &[0.3, 0.7], 1e-12);
}

#[test]
fn saddles_are_left_whatever_holds_them() {
    let free = model! {
        var x[2], start [1.0, 0.0];
        minimize x[0].powi(2) + (x[1].powi(2) - 1.0).powi(2);
    };
    assert_objective(&free, 0.0);
    let on_weak_bounds = model! {
        var x[2] in 0.0..=1.0;
        minimize -x[0] * x[1];
    };
    assert_objective(&on_weak_bounds, -1.0);
    let on_a_weak_row = model! {
        var x[2] in -1.0..=1.0;
        minimize x[0].powi(2) - 2.0 * x[1].powi(2);
        subject_to x[1] <= 0.5 * x[0];
    };
    assert_objective(&on_a_weak_row, -2.0);
    let on_a_circle = model! {
        var x[2], start [1.0, 0.0];
        minimize x[0];
        subject_to x[0].powi(2) + x[1].powi(2) == 1.0;
    };
    assert_objective(&on_a_circle, -1.0);
}

#[test]
fn a_large_constant_does_not_hide_saddles() {
    for offset in [1e6, -1e10] {
        let model = model! {
            var x[2];
            minimize offset + (x[0].powi(2) - 1.0).powi(2) + 3.0 * (x[1].powi(2) - 1.0).powi(2);
        };
        for options in both_strategies() {
            let solution = model.solve_with(&options).unwrap();
            assert_all_close(
                &[solution.x()[0].abs(), solution.x()[1].abs()],
                &[1.0, 1.0],
                1e-4,
            );
        }
    }
}

#[test]
fn one_falling_direction_among_many_is_found() {
    let model = model! {
        var x[30] in -1.0..=1.0;
        minimize x.iter().map(|v| v * v).sum::<f64>() - 1.1 * x[17].powi(2);
    };
    assert_objective(&model, -0.1);
}

#[test]
fn an_inflection_is_no_optimum() {
    for start in [0.0, 1.0] {
        let model = model! {
            var x in -2.0.., start start;
            minimize x.powi(3);
        };
        assert_objective(&model, -8.0);
    }
}

#[test]
fn a_violation_that_is_flat_to_second_order_is_lowered() {
    let model = model! {
        var x[3];
        minimize x.iter().map(|v| v * v).sum::<f64>();
        subject_to x[0] * x[1] * x[2] == 1.0;
    };
    assert_objective(&model, 3.0);
}

#[test]
fn objectives_that_fall_for_ever_never_succeed() {
    let unbounded = [
        model! { var x in 1.0..; minimize -x.ln(); },
        model! { var x in 1.0..; minimize -x.sqrt(); },
        model! { var x, start 1.0; minimize -x.exp(); },
        model! { var x[2]; minimize x[0].powi(2) - x[1].powi(2); },
        model! { var x[2], start 1.0; minimize -x[1]; subject_to x[1] == x[0].powi(2); },
    ];
    let pole = model! { var x, start 1.0; minimize x.ln(); };
    for options in both_strategies() {
        for model in &unbounded {
            assert_ending(model.solve_with(&options), Status::Unbounded);
        }
        assert!(pole.solve_with(&options).is_err());
    }
}

#[test]
fn a_deep_optimum_is_not_taken_for_none() {
    let model = model! {
        var x in 0.0..=1e9, start 1.0;
        minimize -x * x;
    };
    assert_objective(&model, -1e18);
}

#[test]
fn constraints_that_only_touch_are_met() {
    let model = model! {
        var x[3], start 2.0;
        minimize x[1] + (x[2] - 1.0).powi(2);
        subject_to (x[0] - 1.0).powi(2) + x[1].powi(2) <= 1.0;
        subject_to (x[0] + 1.0).powi(2) + x[1].powi(2) <= 1.0;
    };
    assert_point(&model, &[0.0, 0.0, 1.0], 1e-3);
}

#[test]
fn complementarity_is_solved_though_mfcq_fails() {
    let model = model! {
        var x[2] in 0.0.., start 1.0;
        minimize (x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2);
        subject_to x[0] * x[1] <= 0.0;
    };
    assert_objective(&model, 1.0);
}

#[test]
fn a_linearisation_that_leads_astray_is_overcome() {
    // Wächter and Biegler's example, on which many line-search methods stop at an infeasible point.
    let model = model! {
        var x, start -2.0;
        var s[2] in 0.0.., start [3.0, 1.0];
        minimize x;
        subject_to x * x - s[0] == 1.0;
        subject_to x - s[1] == 0.5;
    };
    assert_objective(&model, 1.0);
}

#[test]
fn a_narrow_miss_is_infeasible() {
    for gap in [1e-2, 1e-5] {
        let model = model! {
            var x[2], start [3.0, 1.0];
            minimize x[1];
            subject_to x[0].powi(2) + x[1].powi(2) <= 1.0;
            subject_to (x[0] - 2.0 - gap).powi(2) + x[1].powi(2) <= 1.0;
        };
        for options in both_strategies() {
            assert_ending(model.solve_with(&options), Status::LocallyInfeasible);
        }
    }
}

#[test]
fn a_start_on_the_tip_of_a_cone_is_moved_off_it() {
    let model = model! {
        var x[2] in 0.0..;
        maximize x[0].sqrt() * x[1].sqrt();
        subject_to x[0] + x[1] <= 2.0;
    };
    assert_objective(&model, 1.0);
}
