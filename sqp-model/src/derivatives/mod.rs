//! Values and exact sparse derivatives of an expression graph.
//!
//! There are two routes, between which [`evaluator`] chooses. [`direct`] sweeps over the graph and
//! needs no preparation, which suits a small model and a recording that holds at one point only.
//! [`batched`] is quicker at each point and knows no limit of size, but needs an [`analysis`]:
//!
//! 1. [`partition`] splits the graph into *sums*, which are linear, and *elements*, which are
//!    small and nonlinear. A result that several of them need is an *intermediate*.
//! 2. [`kernel`] turns each shape of element into straight-line code for its derivatives, which
//!    runs on all elements of that shape as a batch. [`elementary`] takes the derivatives of
//!    single operations from num-dual.
//! 3. [`assembly`] adds the results into sparse matrices, at offsets found once, and removes the
//!    intermediates by the chain rule.
//!
//! Singular points are left to the second route, whose results [`trace`] then checks.
//!
//! Ahead of both, [`columns`] takes the long sums of a fit out of the graph. [`gauss_newton`] makes
//! its matrix of the [`squares`] in an objective.

mod along;
mod analysis;
mod assembly;
mod batched;
mod columns;
mod deadline;
mod direct;
mod elementary;
mod evaluator;
mod fault;
mod gauss_newton;
mod kernel;
mod kinks;
mod partition;
mod program;
mod reference;
mod special;
mod squares;
mod trace;
mod vectors;

pub(crate) use along::{Motion, Point, along, hides_special_case};
pub(crate) use columns::Order as Demand;
pub(crate) use deadline::Deadline;
pub(crate) use elementary::compose;
pub(crate) use evaluator::Evaluator;
pub(crate) use fault::find_fault;
pub(crate) use program::Program;
pub(crate) use reference::{Expected, Reference};
pub(crate) use squares::{Tally, residuals};

/// Stands for "no such index" in the compact tables.
const NONE: u32 = u32::MAX;

/// The product of the chain rule, in which zero annihilates even an infinity or a NaN.
///
/// So nothing leaks from an untaken branch, or from a function whose multiplier is zero, and
/// x·√x has the slope 0 at 0. [`trace`] finds where zero is not the true product, as in (√x)².
#[inline(always)]
fn chain(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

fn are_finite(numbers: &[f64]) -> bool {
    (numbers.iter()).fold(true, |all, number| all & number.is_finite())
}

/// The unit in which second derivatives measure an intermediate of this value.
///
/// A huge intermediate, such as a sum of exponentials under a logarithm, is its own unit. Otherwise
/// the second derivative by it would underflow before it met the intermediate's equally huge
/// gradient.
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
