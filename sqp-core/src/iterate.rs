//! The current estimate of the solution: x with the functions there, and λ.

use crate::SparseMatrix;
use crate::workspace::Vector;

/// The agreement of a step that is sound, but not known to be well predicted.
pub(crate) const FAIR_AGREEMENT: f64 = 0.5;

/// A point, with the functions and their first derivatives there.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub(crate) x: Vector,
    pub(crate) objective: f64,
    pub(crate) rows: Vector,
    pub(crate) gradient: Vector,
    pub(crate) jacobian: SparseMatrix,
}

impl Point {
    pub(crate) fn new(x: Vector, m: usize) -> Self {
        let n = x.len();
        Self {
            x,
            objective: f64::NAN,
            rows: Vector::filled(f64::NAN, m),
            gradient: Vector::zeros(n),
            jacobian: SparseMatrix::zeros(m, n),
        }
    }

    /// out ← weight·∇f + Jᵀλ.
    pub(crate) fn lagrangian_gradient(&self, weight: f64, multipliers: &[f64], out: &mut [f64]) {
        for (out, g) in out.iter_mut().zip(&self.gradient) {
            *out = weight * g;
        }
        self.jacobian.add_transposed_product(multipliers, out);
    }
}

/// The pair (xₖ, λₖ).
#[derive(Debug)]
pub(crate) struct Iterate {
    pub(crate) point: Point,
    pub(crate) multipliers: Vector,
    /// Whether `multipliers` belong to the current phase. If not, the next QP estimates them.
    pub(crate) has_multipliers: bool,
}

impl Iterate {
    pub(crate) fn new(x: &[f64], m: usize) -> Self {
        Self {
            point: Point::new(Vector::joined(x, &[]), m),
            multipliers: Vector::zeros(m),
            has_multipliers: false,
        }
    }

    /// λ ← λ + α(λ̂ − λ), for the QP's multipliers λ̂.
    pub(crate) fn move_multipliers(&mut self, alpha: f64, targets: &[f64]) {
        for (multiplier, target) in self.multipliers.iter_mut().zip(targets) {
            *multiplier += alpha * (target - *multiplier);
        }
    }
}

/// An accepted step from one iterate to the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub(crate) alpha: f64,
    /// The fall in the merit function, over the fall that the QP expected of a full step.
    pub(crate) agreement: f64,
    /// Whether the merit function fell by more than rounding could explain.
    pub(crate) is_significant: bool,
    /// Whether it has a second-order correction.
    pub(crate) is_corrected: bool,
    /// Whether the audit found it, and no QP of the method's.
    pub(crate) is_from_audit: bool,
}

impl Step {
    /// A step that is taken to be sound, though no merit function has measured it.
    pub(crate) fn unmeasured(alpha: f64) -> Self {
        Self {
            alpha,
            agreement: FAIR_AGREEMENT,
            is_significant: true,
            is_corrected: false,
            is_from_audit: false,
        }
    }
}
