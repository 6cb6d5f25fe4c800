//! The strategies that supply the QP's matrix B.

mod dense;
mod limited;
mod matrix;
mod secant;

use crate::linalg::largest;
use crate::qp::Form;
use crate::{Hessian, InputError, Options, SparseMatrix};
pub(crate) use dense::CustomRule;
pub use dense::UpdateRule;
use dense::{Dense, Rule};
use limited::Limited;
pub use matrix::SymmetricMatrix;
pub(crate) use secant::Secant;

/// The most variables for which BFGS keeps a dense matrix, and the pairs that it keeps beyond.
const LARGEST_DENSE_ORDER: usize = 300;
pub(crate) const FALLBACK_MEMORY: usize = 10;
/// The most variables for the rules that have no limited-memory form.
const LARGEST_ORDER: usize = 5000;

/// A strategy and what it has learnt.
#[derive(Debug, Clone)]
pub(crate) enum Strategy {
    /// The lower triangle of ∇²L at the current point.
    Exact(SparseMatrix),
    Dense(Dense),
    Limited(Limited),
    Identity,
}

impl Strategy {
    pub(crate) fn new(options: &Options, n: usize) -> Result<Self, InputError> {
        let limited = |memory: usize| Self::Limited(Limited::new(n, memory, options.scaling));
        let dense = |rule: Rule, name: &'static str| {
            if n > LARGEST_ORDER {
                let reason = format!(
                    "needs a dense matrix, for which {n} variables are too many; choose `Hessian::Lbfgs`"
                );
                return Err(InputError::Option { name, reason });
            }
            Ok(Self::Dense(Dense::new(rule, n, options.scaling)))
        };
        match (&options.update_rule, options.hessian) {
            (Some(rule), _) => dense(Rule::Custom(rule.clone()), "update_rule"),
            (None, Hessian::Exact) => Ok(Self::Exact(SparseMatrix::zeros(n, n))),
            (None, Hessian::Bfgs) if n <= LARGEST_DENSE_ORDER => dense(Rule::Bfgs, "hessian"),
            (None, Hessian::Bfgs) => Ok(limited(FALLBACK_MEMORY)),
            (None, Hessian::Lbfgs { memory }) => Ok(limited(memory)),
            (None, Hessian::Sr1) => dense(Rule::Sr1, "hessian"),
            (None, Hessian::Identity) => Ok(Self::Identity),
        }
    }

    /// Takes over what the same strategy learnt in an earlier solve.
    pub(crate) fn resume(&mut self, earlier: &Self) {
        match (self, earlier) {
            (Self::Dense(own), Self::Dense(earlier)) => own.resume(earlier),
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
            Self::Dense(dense) => dense.entries().map_or(Form::Identity(first), Form::Dense),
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
            Self::Dense(dense) => dense.update(secant),
            Self::Limited(limited) => limited.update(secant),
            _ => {}
        }
    }

    /// Forgets all updates. Returns whether there were any.
    pub(crate) fn reset(&mut self) -> bool {
        match self {
            Self::Dense(dense) => dense.reset(),
            Self::Limited(limited) => limited.reset(),
            _ => false,
        }
    }
}
