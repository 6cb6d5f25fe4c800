//! The strategies, and the matrix that each keeps.

use super::dense::{CustomRule, Dense, Rule};
use super::gauss_newton::GaussNewton;
use super::limited::Limited;
use super::parts::QuasiNewton;
use super::secant::Secant;
use crate::program::Form;
use crate::settings::Settings;
use crate::{Hessian, InputError, SparseMatrix};

/// The most variables for which BFGS keeps a dense matrix, and the pairs that it keeps beyond.
const LARGEST_DENSE_ORDER: usize = 300;
pub(super) const FALLBACK_MEMORY: usize = 10;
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
    GaussNewton(GaussNewton),
}

impl Strategy {
    pub(super) fn new(
        settings: &Settings,
        rule: Option<&CustomRule>,
        is_warm: bool,
        n: usize,
    ) -> Result<Self, InputError> {
        let limited = |memory: usize| Self::Limited(Limited::new(n, memory, settings.scaling));
        let dense = |rule: Rule, name: &'static str| {
            if n > LARGEST_ORDER {
                let reason = format!(
                    "needs a dense matrix, for which {n} variables are too many; choose `Hessian::Lbfgs`"
                );
                return Err(InputError::Option { name, reason });
            }
            Ok(Self::Dense(Dense::new(rule, n, settings.scaling)))
        };
        match (rule, settings.hessian) {
            (Some(rule), _) => dense(Rule::Custom(rule.clone()), "update_rule"),
            (None, Hessian::Exact) => Ok(Self::Exact(SparseMatrix::zeros(n, n))),
            (None, Hessian::Bfgs) if n <= LARGEST_DENSE_ORDER => dense(Rule::Bfgs, "hessian"),
            (None, Hessian::Bfgs) => Ok(limited(FALLBACK_MEMORY)),
            (None, Hessian::Lbfgs { memory }) => Ok(limited(memory)),
            (None, Hessian::Sr1) => dense(Rule::Sr1, "hessian"),
            (None, Hessian::Identity | Hessian::Custom) => Ok(Self::Identity),
            (None, Hessian::GaussNewton) => {
                Ok(Self::GaussNewton(GaussNewton::new(n, settings, is_warm)))
            }
        }
    }

    /// Takes over what the same strategy learnt in an earlier solve.
    pub(super) fn resume(&mut self, earlier: &Self) {
        match (self, earlier) {
            (Self::Dense(own), Self::Dense(earlier)) => own.resume(earlier),
            (Self::Limited(own), Self::Limited(earlier)) if own.memory() == earlier.memory() => {
                own.clone_from(earlier)
            }
            _ => {}
        }
    }

    /// What [`resume`](Self::resume) would take over, as plain data.
    pub(crate) fn into_parts(self) -> Option<QuasiNewton> {
        match self {
            Self::Dense(dense) => dense.to_parts().map(QuasiNewton::Dense),
            Self::Limited(limited) => Some(QuasiNewton::Limited(limited.into_parts())),
            Self::Exact(_) | Self::Identity | Self::GaussNewton(_) => None,
        }
    }

    pub(crate) fn from_parts(parts: Option<QuasiNewton>) -> Self {
        match parts {
            Some(QuasiNewton::Dense(parts)) => Self::Dense(Dense::from_parts(&parts)),
            Some(QuasiNewton::Limited(parts)) => Self::Limited(Limited::from_parts(parts)),
            None => Self::Identity,
        }
    }

    /// B. A quasi-Newton strategy that has learnt nothing yet offers `first` times the identity.
    pub(super) fn form(&self, first: f64) -> Form<'_> {
        match self {
            Self::Exact(matrix) => Form::Sparse(matrix),
            Self::Dense(dense) => dense.entries().map_or(Form::Identity(first), Form::Dense),
            Self::Limited(limited) => limited
                .compact()
                .map_or(Form::Identity(first), Form::Compact),
            Self::Identity => Form::Identity(first),
            Self::GaussNewton(damped) => Form::Sparse(&damped.matrix),
        }
    }

    pub(super) fn update(&mut self, secant: Secant<'_>) {
        match self {
            Self::Dense(dense) => dense.update(secant),
            Self::Limited(limited) => limited.update(secant),
            _ => {}
        }
    }

    /// Forgets all updates. Returns whether there were any.
    pub(super) fn reset(&mut self) -> bool {
        match self {
            Self::Dense(dense) => dense.reset(),
            Self::Limited(limited) => limited.reset(),
            Self::GaussNewton(damped) => damped.reset(),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Curvature;

    #[test]
    fn each_update_has_the_curvature_of_its_last_step() {
        for hessian in [Hessian::Bfgs, Hessian::Sr1, Hessian::Lbfgs { memory: 2 }] {
            let mut strategy = Strategy::new(
                &Settings {
                    hessian,
                    ..Settings::default()
                },
                None,
                false,
                2,
            )
            .unwrap();
            for s in [[1.0, 0.5], [-0.3, 1.0], [0.2, 0.1]] {
                let (y, units) = ([2.0 * s[0] + s[1], s[0] + 3.0 * s[1]], &[1.0; 2]);
                strategy.update(Secant {
                    s: &s,
                    y: &y,
                    units,
                    first: 1.0,
                });
                let curvature = Curvature {
                    form: strategy.form(1.0),
                    units,
                }
                .along(&s);
                assert!(
                    (curvature - s[0] * y[0] - s[1] * y[1]).abs() < 1e-12,
                    "{hessian:?}"
                );
            }
            assert!(strategy.reset() && !strategy.reset());
        }
    }
}
