//! An SQP solver for smooth nonlinear programs.

mod error;
mod hessian;
mod iteration;
mod linalg;
mod log;
mod major;
mod options;
mod outcome;
mod problem;
mod qp;
mod quadratic;
mod sparse;
mod status;
mod workspace;

#[cfg(feature = "__stopwatch")]
#[doc(hidden)]
#[path = "stopwatch.rs"]
pub mod __stopwatch;

pub use error::InputError;
pub use hessian::{SymmetricMatrix, UpdateRule};
pub use iteration::{Iteration, Mode};
pub use major::{MajorStep, Stepper, solve};
pub use options::{Hessian, Options, QpEngine, Recovery};
pub use outcome::Outcome;
pub use problem::{LinearRow, Problem};
pub use quadratic::QuadraticProgram;
pub use sparse::SparseMatrix;
pub use status::{State, Status};
