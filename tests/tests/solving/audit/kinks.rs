//! Points on or next to a kink, which a smooth form of the model would accept.

use sqp_model::prelude::*;

use super::assert_reaches;

#[test]
fn the_range_of_a_hidden_variable_holds_no_point() {
    let objective = |x: f64| (1.0 + x.cos().abs()).powi(2) + 3.0 * (x - 1.0).powi(2);
    let model = model! {
        var x, start -0.5;
        minimize (1.0 + x.cos().abs()).powi(2) + 3.0 * (x - 1.0).powi(2);
    };
    assert_reaches(&model, objective(1.387491), 1e-8);
}

#[test]
fn a_kink_at_zero_is_seen_from_a_rounding_error_away() {
    let model = model! { var x, start 0.7; minimize x.cosh() + x.min(0.0); };
    assert_reaches(&model, 2.0_f64.sqrt() - 1.0_f64.asinh(), 1e-9);
}

#[test]
fn a_descent_between_tied_kinks_is_found() {
    let model = model! {
        var x in -3.0..=3.0;
        var y in -3.0..=3.0;
        minimize x.max(-y) - x.max(0.0) + x * x + y * y;
    };
    assert_reaches(&model, -0.125, 1e-8);
}

#[test]
fn a_slope_along_the_tip_of_a_norm_is_followed() {
    let model = model! {
        var x in -3.0..=3.0;
        var y in -3.0..=3.0;
        var z in -3.0..=3.0, start 2.0;
        var w, start 1.0;
        subject_to w == 1.0;
        minimize w * (x + 2.0 * y + 1.0).hypot(z - 1.0) - 0.5 * y;
    };
    for options in sqp_tests::both_strategies() {
        let result = model.solve_with(&options);
        let last = result
            .as_ref()
            .unwrap_or_else(|error| error.solution().unwrap());
        sqp_tests::assert_close(last.objective(), -0.5, 1e-5);
    }
}

#[test]
fn external_code_beside_a_knot_changes_nothing() {
    let (knots, values) = ([-2.0, -1.0, 0.0, 1.0, 2.0], [3.0, 0.5, 1.0, -1.0, 2.0]);
    let build = |is_boxed: bool| {
        model!(move {
            var x[2] in -3.0..=3.0;
            let a = (0.99 - 0.497 * x[0] - 0.307 * x[1]).max(0.0).powi(2);
            let i = knots.partition_point(|&knot| knot <= a).clamp(1, 4);
            let table = (a - knots[i - 1]) * (values[i] - values[i - 1]) + values[i - 1];
            if is_boxed {
                minimize table + external(&x, |x| (x[0] + 1.3).powi(2) + (x[1] + 0.5).powi(2));
            } else {
                minimize table + (x[0] + 1.3).powi(2) + (x[1] + 0.5).powi(2);
            }
        })
    };
    assert_reaches(
        &build(true),
        build(false).solve().unwrap().objective(),
        1e-5,
    );
}

#[test]
fn a_kink_inside_external_code_is_an_optimum_once_its_sides_balance() {
    let model = model! {
        var x[2], start [2.0, -1.0];
        minimize external(&x, |x| 3.0 * (x[0] - x[1]).abs() + (x[0] - 1.0).powi(2) + x[1] * x[1]);
    };
    match model.solve() {
        Ok(solution) => assert!(solution.objective() < 0.5 + 1e-4, "{solution}"),
        Err(error) => assert!(
            error.to_string().contains("do not change as their"),
            "{error}"
        ),
    }
}
