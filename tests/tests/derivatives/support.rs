//! Reading and comparing derivatives.

use sqp_model::{Evaluation, prelude::*};
use sqp_tests::assert_derivatives_agree;

/// Allows some dozens of roundings.
const ROUNDING: f64 = 1e-13;

/// With this many unused variables, even the smallest model is analysed into batches.
pub const SPARE: usize = 17;

/// The objective's value, its gradient, and its Hessian's lower triangle row after row.
///
/// Any further variables of the model stand at zero, and are left out.
pub fn expansion(model: &Model<'_>, x: &[f64]) -> Vec<f64> {
    let point = evaluate(model, x);
    let hessian = point.hessian(1.0, &vec![0.0; point.rows().len()]).unwrap();
    let mut numbers = vec![point.objective()];
    numbers.extend(&point.gradient()[..x.len()]);
    for i in 0..x.len() {
        numbers.extend((0..=i).map(|j| hessian.get(i, j)));
    }
    numbers
}

/// The model at `x`, with zeros for any further variables.
pub fn evaluate(model: &Model<'_>, x: &[f64]) -> Evaluation {
    let mut x = x.to_vec();
    x.resize(model.layout().unwrap().variables(), 0.0);
    model.evaluate(&x).unwrap()
}

/// The [`expansion`] of a function of one variable.
#[track_caller]
pub fn curve(f: impl Fn(Real) -> Real + Sync, at: f64) -> Vec<f64> {
    by_both_routes(&|x| f(x[0]), &[at])
}

/// The [`expansion`] of a function of two variables.
#[track_caller]
pub fn surface(f: impl Fn(Real, Real) -> Real + Sync, at: [f64; 2]) -> Vec<f64> {
    by_both_routes(&|x| f(x[0], x[1]), &at)
}

/// The [`expansion`] of a small model, which must also be that of the same model in batches,
/// and on num-dual's numbers wherever those can tell.
#[track_caller]
fn by_both_routes(f: &(dyn Fn(&[Real]) -> Real + Sync), at: &[f64]) -> Vec<f64> {
    let [swept, batched] = [0, SPARE].map(|spare| {
        let model = model! { var x[at.len() + spare]; minimize f(x); };
        let numbers = expansion(&model, at);
        if numbers[0].is_finite() {
            assert_derivatives_agree(&model, &[at, &vec![0.0; spare]].concat());
        }
        numbers
    });
    assert_close(&batched, &swept);
    swept
}

/// Each number must match in relative terms, so a zero, an infinity or a NaN must match exactly.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| {
        a == b || (a.is_nan() && b.is_nan()) || ((a - b) / b).abs() <= ROUNDING
    };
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
