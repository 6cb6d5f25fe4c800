//! Nonlinear optimisation models in plain Rust.

mod derivatives;
mod graph;
mod model;
mod real;
mod record;

#[doc(hidden)]
#[path = "plumbing/mod.rs"]
pub mod __private;

pub use model::Model;
pub use num_dual;
pub use real::{Number, Real};
