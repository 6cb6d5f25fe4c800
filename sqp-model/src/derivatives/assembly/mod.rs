//! From the derivatives of sums and elements to those of the functions.
//!
//! Both orders go in two stages. The first adds all results into a *local* matrix, in which the
//! intermediates count as variables. The second, needed only if there are intermediates, removes
//! them.

mod estimate;
mod hessian;
mod jacobian;
mod local;
mod pattern;
mod products;
mod scatter;

pub(super) use hessian::{LocalHessian, SecondOrder, Workspace};
pub(super) use jacobian::FirstOrder;
pub(super) use products::Excess;
