//! Nonlinear optimisation models in plain Rust.

mod graph;
mod record;
