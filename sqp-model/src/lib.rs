//! Nonlinear optimisation models in plain Rust, with exact derivatives and an SQP solver.
//!
//! ```
//! use sqp_model::prelude::*;
//!
//! // The open box of one litre that takes the least card.
//! let mut carton = model! {
//!     param volume = 1.0;
//!     var side in 0.01.., start 1.0;
//!     var height in 0.01.., start 1.0;
//!
//!     minimize side * side + 4.0 * side * height;
//!     subject_to holds: side * side * height >= volume;
//! };
//! let solution = carton.solve()?;
//! assert!((solution.value("side") - 2.0_f64.cbrt()).abs() < 1e-6);
//!
//! carton.set("volume", 4.0)?;
//! let larger = carton.solve_with(&Options::default().warm_start(&solution))?;
//! assert!((larger.value("height") - 1.0).abs() < 1e-6);
//! # Ok::<(), Error>(())
//! ```
//!
//! [`model!`] makes a [`Model`]. Solving it, under [`Options`], gives a [`Solution`] at a checked
//! local optimum, or else an [`Error`] that names the cause and keeps the last point.
//! [`Model::compare`] sets strategies side by side, and with the `plot` feature the module `plot`
//! draws them.

mod batch;
mod comparison;
mod derivatives;
mod error;
mod graph;
mod layout;
mod model;
mod real;
mod record;
mod solution;

#[cfg(feature = "plot")]
pub mod plot;

#[doc(hidden)]
pub mod plumbing;

#[doc(hidden)]
pub mod builder;

pub use batch::Batch;
pub use comparison::{Comparison, Contender};
pub use error::Error;
pub use layout::Layout;
pub use model::{Data, Diagnosis, Evaluation, Model, Sensitivities, Stepper};
pub use num_dual;
pub use real::{Number, Real};
pub use solution::{ConstraintResult, Solution, VariableResult};
pub use sqp_core::{
    Hessian, InputError, Iteration, MajorStep, Mode, Options, Outcome, QpEngine, QuadraticProgram,
    Recovery, SecondOrder, SparseMatrix, State, Status, SymmetricMatrix, UpdateRule,
};

/// What most programs need: `use sqp_model::prelude::*;`.
///
/// It holds no `Result` and no trait, so it changes the meaning of nothing that a program already
/// uses. A program's own `Error` or `State` takes precedence over the one here.
pub mod prelude {
    pub use crate::{
        Error, Hessian, Model, Options, QpEngine, Real, Recovery, Solution, State, Status, model,
    };
}
