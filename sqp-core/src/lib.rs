//! An SQP solver for smooth nonlinear programs, with dense and sparse QP engines, and an
//! interior-point method with which a large solve begins.
//!
//! Most programs use it through `sqp-model`, which writes the derivatives. With derivatives of your
//! own, implement [`Problem`] and call [`solve`], or take one iteration at a time with a
//! [`Stepper`]. A [`QuadraticProgram`] needs no derivatives.
//!
//! ```
//! use sqp_core::{Hessian, Options, Problem, SparseMatrix, Status, solve};
//!
//! /// Minimise x + y subject to x² + y² ≤ 2.
//! struct Disc;
//!
//! impl Problem for Disc {
//!     fn variable_bounds(&self) -> (&[f64], &[f64]) {
//!         (&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2])
//!     }
//!     fn row_bounds(&self) -> (&[f64], &[f64]) {
//!         (&[f64::NEG_INFINITY], &[2.0])
//!     }
//!     fn start(&self) -> &[f64] {
//!         &[0.5, 0.0]
//!     }
//!     fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
//!         rows[0] = x[0] * x[0] + x[1] * x[1];
//!         x[0] + x[1]
//!     }
//!     fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
//!         gradient.fill(1.0);
//!         *jacobian = SparseMatrix::from_triplets(1, 2, [(0, 0, 2.0 * x[0]), (0, 1, 2.0 * x[1])]);
//!     }
//! }
//!
//! let outcome = solve(&mut Disc, &Options::default().hessian(Hessian::Bfgs))?;
//! assert_eq!(outcome.status(), Status::Optimal);
//! assert!((outcome.objective() + 2.0).abs() < 1e-6 && (outcome.multipliers()[0] - 0.5).abs() < 1e-6);
//! # Ok::<(), sqp_core::InputError>(())
//! ```

mod acceptance;
mod bounds;
mod choices;
mod direction;
mod driver;
mod error;
#[cfg(test)]
mod fixture;
mod globalization;
mod hessian;
mod iterate;
mod iteration;
mod kkt;
mod linalg;
mod log;
mod method;
mod minor;
mod monitor;
mod nlp;
mod options;
mod outcome;
mod phase;
mod problem;
mod program;
mod qp;
mod quadratic;
mod scale;
mod settings;
mod shared;
mod sparse;
mod status;
mod subproblem;
mod termination;

#[cfg(feature = "__stopwatch")]
#[doc(hidden)]
pub mod stopwatch;

#[doc(hidden)]
pub mod analysis;

#[doc(hidden)]
pub mod audit;

#[doc(hidden)]
pub mod rounds;

#[doc(hidden)]
pub mod stored;

#[doc(hidden)]
pub mod workspace;

pub use acceptance::TrialPoint;
#[doc(inline)]
pub use analysis::SecondOrder;
pub use choices::{Acceptance, Globalization, Hessian, Method, QpEngine, Recovery};
#[doc(hidden)]
pub use driver::Sequence;
pub use driver::{MajorStep, Stepper, solve};
pub use error::InputError;
pub use hessian::{SymmetricMatrix, UpdateRule};
pub use iteration::{HandOver, Iteration, Mode};
pub use minor::MinorIteration;
pub use options::Options;
pub use outcome::Outcome;
pub use problem::{LinearRow, Problem};
pub use quadratic::QuadraticProgram;
pub use sparse::SparseMatrix;
pub use status::{State, Status};
