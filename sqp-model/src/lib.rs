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
//!
//! [`component!`] writes reusable parts of models. Code that exists already comes into a model
//! through [`differentiable`], [`external()`] or the traits of [`Real`]. With derivatives of your
//! own, implement [`Problem`] and call [`solve`].

#![cfg_attr(not(feature = "nalgebra"), forbid(unsafe_code))]

mod batch;
mod black_box;
mod comparison;
mod compiled;
mod derivatives;
mod error;
mod external;
mod fold;
mod graph;
mod interop;
mod layout;
mod model;
mod real;
mod record;
mod solution;
mod spline;

pub mod special;

#[cfg(feature = "plot")]
pub mod plot;

#[doc(hidden)]
pub mod plumbing;

#[doc(hidden)]
pub mod builder;

pub use batch::Batch;
pub use comparison::{Comparison, Contender};
pub use error::{Error, ErrorKind};
pub use external::{Outputs, SizedOutputs, external, external_with_gradient};
pub use layout::Layout;
pub use model::{
    Controller, Covariance, Data, DerivativeCheck, Diagnosis, Disagreement, Evaluation, Model,
    Sensitivities, Stepper,
};
pub use num_dual;
pub use real::{Number, Real, Scalar};
pub use solution::{ConstraintResult, Solution, VariableResult};
pub use spline::Spline;
/// Lets models call existing code on `f64` with their variables.
///
/// It goes on a `fn`, a `struct`, an `enum`, an `impl` or an inline `mod`, above any `#[derive]`.
/// The item becomes generic over `f64` and [`Real`]. Its callers on `f64` run the code as it was
/// written, at the same speed. `docs/existing-code.md` has the details.
///
/// ```
/// use sqp_model::prelude::*;
///
/// #[differentiable]
/// fn surface(radius: f64, volume: f64) -> f64 {
///     2.0 * (std::f64::consts::PI * radius * radius + volume / radius)
/// }
///
/// let can = model! { var radius in 1.0.., start 3.0; minimize surface(radius, 330.0); };
/// let best = can.solve()?.value("radius");
/// assert!(surface(best, 330.0) < surface(3.3, 330.0));
/// # Ok::<(), Error>(())
/// ```
pub use sqp_macros::differentiable;

pub use sqp_core::{
    Acceptance, Globalization, HandOver, Hessian, InputError, Iteration, LinearRow, MajorStep,
    Method, MinorIteration, Mode, Options, Outcome, Problem, QpEngine, QuadraticProgram, Recovery,
    SecondOrder, SparseMatrix, State, Status, SymmetricMatrix, TrialPoint, UpdateRule, solve,
};

/// What most programs need: `use sqp_model::prelude::*;`.
///
/// It holds no `Result` and no trait, so it changes the meaning of nothing that a program already
/// uses. A program's own `Error` or `State` takes precedence over the one here.
pub mod prelude {
    pub use crate::{
        Error, Hessian, Model, Options, QpEngine, Real, Recovery, Solution, State, Status,
        component, differentiable, external, external_with_gradient, model,
    };
}
