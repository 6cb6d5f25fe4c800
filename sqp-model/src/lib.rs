//! Nonlinear optimisation models in plain Rust.

mod graph;
mod model;
mod record;

pub use model::Model;
pub use num_dual;
