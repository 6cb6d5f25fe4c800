//! An undefined function is reported with the operation to blame.

use sqp_model::prelude::*;

#[track_caller]
fn assert_blames(f: fn(Real) -> Real, start: f64, culprit: &str) {
    let model = model! { var x, start start; minimize f(x); };
    let message = model.solve().unwrap_err().to_string();
    assert!(message.contains(culprit), "{message}");
}

#[test]
fn the_first_undefined_operation_is_named() {
    assert_blames(|x| (2.0 * x.ln()).exp() + x, -0.3, "ln of -0.3");
    assert_blames(|x| (x - 4.0).powf(0.3), 1.0, "-3 to the power 0.3");
    assert_blames(|x| x.exp() - x.exp(), 1e20 / 128.0, "exp of 7.8125e17");
    assert_blames(|x| x + 2.0 / (x - x), 1.0, "division of 2 by 0");
    assert_blames(|x| x * f64::NAN, 1.0, "a constant that is NaN");
}

#[test]
fn an_undefined_operation_without_effect_is_not_blamed() {
    assert_blames(|x| x.ln().max(x) + x.sqrt(), -4.0, "sqrt of -4");
}

#[test]
fn an_undefined_derivative_is_named() {
    assert_blames(|x| x.powf(x), -2.0, "the derivative of -2 to the power -2");
}
