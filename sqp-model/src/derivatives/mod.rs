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
pub(crate) use fault::{Fault, find_fault};
pub(crate) use program::Program;

/// Stands for "no such index" in the compact tables.
const NONE: u32 = u32::MAX;

/// The product of the chain rule, in which zero annihilates even an infinity or a NaN.
///
/// So nothing leaks from an untaken branch, or from a function whose multiplier is zero.
#[inline(always)]
fn chain(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}
