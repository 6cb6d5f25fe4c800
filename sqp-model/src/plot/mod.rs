//! Pictures of a [`Comparison`](crate::Comparison), as SVG text. Needs the `plot` feature.
//!
//! ```
//! use sqp_model::{plot, prelude::*};
//!
//! let valley = model! {
//!     var x[2], start [-1.2, 1.0];
//!     minimize 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
//! };
//! let comparison = valley.compare([Hessian::Exact, Hessian::Bfgs]);
//! let svg: String = plot::convergence(&comparison)?;
//! assert!(svg.starts_with("<svg"));
//! # Ok::<(), Error>(())
//! ```
//!
//! A run has the same colour and marker in every picture.

mod axis;
mod contour;
mod convergence;
mod figure;
mod iterates;
mod landscape;
mod profile;
mod render;
mod style;

pub use convergence::convergence;
pub use iterates::{iterates, iterates_within};
pub use profile::{Cost, performance_profile};

/// A point in the units of the axes.
type Point = (f64, f64);
