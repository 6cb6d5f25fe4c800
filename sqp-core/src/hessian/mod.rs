//! The strategies that supply the QP's matrix B.

mod bfgs;
mod secant;

use crate::linalg::largest;
use crate::qp::Form;
use crate::{Hessian, SparseMatrix};
use bfgs::Bfgs;
pub(crate) use secant::Secant;

/// A strategy and what it has learnt.
#[derive(Debug, Clone)]
pub(crate) enum Strategy {
    /// The lower triangle of ∇²L at the current point.
    Exact(SparseMatrix),
    Bfgs(Bfgs),
    Identity,
}

impl Strategy {
    pub(crate) fn new(choice: &Hessian, n: usize, self_scaling: bool) -> Self {
        match choice {
            Hessian::Exact => Self::Exact(SparseMatrix::zeros(n, n)),
            Hessian::Bfgs => Self::Bfgs(Bfgs::new(n, self_scaling)),
            Hessian::Identity => Self::Identity,
        }
    }

    /// Takes over what the same strategy learnt in an earlier solve.
    pub(crate) fn resume(&mut self, earlier: &Self) {
        if let (Self::Bfgs(own), Self::Bfgs(earlier)) = (self, earlier) {
            own.clone_from(earlier);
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
        if let Self::Bfgs(bfgs) = self {
            bfgs.update(secant);
        }
    }

    /// Forgets all updates. Returns whether there were any.
    pub(crate) fn reset(&mut self) -> bool {
        match self {
            Self::Bfgs(bfgs) => bfgs.reset(),
            _ => false,
        }
    }
}
