//! Values and exact sparse derivatives of an expression graph.
//!
//! 1. [`partition`] splits the graph into *sums*, which are linear, and *elements*, which are
//!    small and nonlinear. A result that several of them need is a *cut*.
//! 2. [`kernel`] turns each shape of element into straight-line code for its derivatives, which
//!    runs on all elements of that shape as a batch. [`elementary`] takes the derivatives of
//!    single operations from num-dual.
//! 3. [`assembly`] adds the results into sparse matrices, at offsets found once, and removes the
//!    cuts by the chain rule.

mod assembly;
mod elementary;
mod evaluator;
mod fault;
mod kernel;
mod partition;
mod program;

pub(crate) use evaluator::Evaluator;
pub(crate) use fault::find_fault;
pub(crate) use program::Program;

/// Stands for "no such index" in the compact tables.
const NONE: u32 = u32::MAX;

/// The product of the chain rule, in which zero annihilates even an infinity or a NaN.
///
/// So nothing leaks from an untaken branch, or from a function whose multiplier is zero, and
/// x·√x and √(x² + y²) have the slope 0 at the origin. The price: so has (√x)², whose slope is 1.
#[inline(always)]
fn chain(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

/// The unit in which second derivatives measure a cut of this value.
///
/// A huge cut, such as a sum of exponentials under a logarithm, is its own unit. Otherwise the
/// second derivative by it would underflow before it met the cut's equally huge gradient.
#[inline]
fn unit(value: f64) -> f64 {
    /// From here on, a cube overflows.
    const HUGE: f64 = 1e100;
    if (HUGE..f64::INFINITY).contains(&value.abs()) {
        value
    } else {
        1.0
    }
}
