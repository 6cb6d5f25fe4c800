//! Nonlinear optimisation models in plain Rust.

mod derivatives;
mod error;
mod graph;
mod layout;
mod model;
mod real;
mod record;
mod solution;

#[doc(hidden)]
#[path = "plumbing/mod.rs"]
pub mod __private;

pub use error::Error;
pub use layout::Layout;
pub use model::{Data, Evaluation, Model};
pub use num_dual;
pub use real::{Number, Real};
pub use solution::{ConstraintResult, Solution, VariableResult};
pub use sqp_core::{
    Hessian, Iteration, Mode, Options, Outcome, Recovery, SparseMatrix, State, Status,
};

/// What most programs need: `use sqp_model::prelude::*;`.
///
/// It holds no `Result` and no trait, so it changes the meaning of nothing that a program already
/// uses. A program's own `Error` or `State` takes precedence over the one here.
pub mod prelude {
    pub use crate::{Error, Hessian, Model, Options, Real, Recovery, Solution, State, Status, model};
}
