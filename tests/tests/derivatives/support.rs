//! Reading and comparing derivatives.

use sqp_model::prelude::*;

/// Allows some dozens of roundings.
const ROUNDING: f64 = 1e-13;

/// The objective's value, its gradient, and its Hessian's lower triangle row after row.
pub fn expansion(model: &Model<'_>, x: &[f64]) -> Vec<f64> {
    let point = model.evaluate(x).unwrap();
    let hessian = point.hessian(1.0, &vec![0.0; point.rows().len()]).unwrap();
    let mut numbers = vec![point.objective()];
    numbers.extend(point.gradient());
    for i in 0..x.len() {
        numbers.extend((0..=i).map(|j| hessian.get(i, j)));
    }
    numbers
}

/// The [`expansion`] of a function of one variable.
pub fn curve(f: impl Fn(Real) -> Real + Sync, at: f64) -> Vec<f64> {
    expansion(&model! { var x; minimize f(x); }, &[at])
}

/// The [`expansion`] of a function of two variables.
pub fn surface(f: impl Fn(Real, Real) -> Real + Sync, at: [f64; 2]) -> Vec<f64> {
    expansion(&model! { var x; var y; minimize f(x, y); }, &at)
}

/// Each number must match in relative terms, so a zero or an infinity must match exactly.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| a == b || ((a - b) / b).abs() <= ROUNDING;
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(close),
        "found {actual:?}, expected {expected:?}"
    );
}

/// Each number must match to `tolerance` times the largest expected one, or 1 if that is more.
#[track_caller]
pub fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64, context: &str) {
    assert_eq!(actual.len(), expected.len(), "{context}");
    let scale = expected
        .iter()
        .fold(1.0, |most: f64, value| most.max(value.abs()));
    assert!(scale.is_finite(), "{context}: the reference is infinite");
    for (k, (a, b)) in actual.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= tolerance * scale,
            "{context}: entry {k} is {a}, not {b}"
        );
    }
}
