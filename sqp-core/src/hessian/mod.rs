//! The strategies that supply the QP's matrix B.

mod bfgs;
mod limited;
mod secant;

use crate::linalg::largest;
use crate::qp::Form;
use crate::{Hessian, SparseMatrix};
use bfgs::Bfgs;
use limited::Limited;
pub(crate) use secant::Secant;

/// The most variables for which BFGS keeps a dense matrix, and the pairs that it keeps beyond.
const LARGEST_DENSE_ORDER: usize = 300;
pub(crate) const FALLBACK_MEMORY: usize = 10;

/// A strategy and what it has learnt.
#[derive(Debug, Clone)]
pub(crate) enum Strategy {
    /// The lower triangle of ∇²L at the current point.
    Exact(SparseMatrix),
    Bfgs(Bfgs),
    Limited(Limited),
    Identity,
}

impl Strategy {
    pub(crate) fn new(choice: &Hessian, n: usize, self_scaling: bool) -> Self {
        match *choice {
            Hessian::Exact => Self::Exact(SparseMatrix::zeros(n, n)),
            Hessian::Bfgs if n <= LARGEST_DENSE_ORDER => Self::Bfgs(Bfgs::new(n, self_scaling)),
            Hessian::Bfgs => Self::Limited(Limited::new(n, FALLBACK_MEMORY, self_scaling)),
            Hessian::Lbfgs { memory } => Self::Limited(Limited::new(n, memory, self_scaling)),
            Hessian::Identity => Self::Identity,
        }
    }

    /// Takes over what the same strategy learnt in an earlier solve.
    pub(crate) fn resume(&mut self, earlier: &Self) {
        match (self, earlier) {
            (Self::Bfgs(own), Self::Bfgs(earlier)) => own.clone_from(earlier),
            (Self::Limited(own), Self::Limited(earlier)) if own.memory() == earlier.memory() => {
                own.clone_from(earlier)
            }
            _ => {}
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        matches!(self, Self::Exact(_))
    }

    /// B. A quasi-Newton strategy that has learnt nothing yet offers `first` times the identity.
    pub(crate) fn form(&self, first: f64) -> Form<'_> {
        match self {
            Self::Exact(matrix) => Form::Sparse(matrix),
            Self::Bfgs(bfgs) => bfgs.matrix().map_or(Form::Identity(first), Form::Dense),
            Self::Limited(limited) => limited
                .compact()
                .map_or(Form::Identity(first), Form::Compact),
            Self::Identity => Form::Identity(1.0),
        }
    }

    /// The size of the true Hessian's entries, where they are known.
    pub(crate) fn known_size(&self) -> f64 {
        match self {
            Self::Exact(matrix) => largest(matrix.values()),
            _ => 0.0,
        }
    }

    pub(crate) fn update(&mut self, secant: Secant<'_>) {
        match self {
            Self::Bfgs(bfgs) => bfgs.update(secant),
            Self::Limited(limited) => limited.update(secant),
            _ => {}
        }
    }

    /// Forgets all updates. Returns whether there were any.
    pub(crate) fn reset(&mut self) -> bool {
        match self {
            Self::Bfgs(bfgs) => bfgs.reset(),
            Self::Limited(limited) => limited.reset(),
            _ => false,
        }
    }
}
