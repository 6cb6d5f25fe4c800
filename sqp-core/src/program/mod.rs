//! A QP as the engines and the KKT matrix read it.
//!
//! ```text
//! minimise   gᵀp + ½ pᵀ(B + τI)p + Σ wᵢ·(violation of sᵢ's bounds)
//! subject to Ap − s = 0,   lower ≤ (p, s) ≤ upper,   ‖p‖∞ ≤ radius
//! ```
//!
//! A row whose weight wᵢ is infinite is hard; the others are elastic. The engine picks τ.

mod curvature;
mod own_tau;

pub(crate) use curvature::{Compact, Curvature, Form};

pub(crate) use own_tau::OwnTau;

use crate::linalg::{larger, smaller};
use crate::workspace::Vector;
use crate::{SparseMatrix, State};

/// Everything of a QP but its matrix B. Vectors of length n + m list p and then s.
#[derive(Debug, Clone)]
pub(crate) struct Qp {
    pub(crate) gradient: Vector,
    /// A, scaled so that each row's largest entry is about 1.
    pub(crate) jacobian: SparseMatrix,
    pub(crate) lower: Vector,
    pub(crate) upper: Vector,
    /// How far each of p and s may overstep a bound.
    pub(crate) tolerances: Vector,
    pub(crate) weights: Vector,
    /// The box on the step. It is no constraint of the user's, so τ is judged without it.
    pub(crate) radius: f64,
    /// The τ to start from.
    pub(crate) least_tau: f64,
    /// The factor by which τ exceeds the least that suffices. The nearer to 1, the longer the step.
    pub(crate) tau_margin: f64,
    /// The user's rule, which replaces the search for τ.
    pub(crate) own_tau: Option<OwnTau>,
    /// Whether an engine may give each variable its own share of τ.
    pub(crate) may_share_tau: bool,
    /// For the textbook's active-set method, which frees the constraint whose multiplier is worst in
    /// the user's units: the factor that gives each its unit. Empty for steepest-edge pricing.
    pub(crate) multiplier_units: Vector,
    /// The size of a negligible reduced gradient, relative to the terms that it sums.
    pub(crate) optimality_tolerance: f64,
}

impl Qp {
    pub(crate) fn new(jacobian: SparseMatrix, optimality_tolerance: f64) -> Self {
        let (n, m) = (jacobian.columns(), jacobian.rows());
        Self {
            gradient: Vector::zeros(n),
            jacobian,
            lower: Vector::zeros(n + m),
            upper: Vector::zeros(n + m),
            tolerances: Vector::zeros(n + m),
            weights: Vector::filled(f64::INFINITY, m),
            radius: 1.0,
            least_tau: 0.0,
            tau_margin: 1.2,
            own_tau: None,
            may_share_tau: true,
            multiplier_units: Vector::default(),
            optimality_tolerance,
        }
    }

    /// The numbers n of variables and m of rows.
    #[inline]
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.gradient.len(), self.weights.len())
    }

    /// Whether the dense engine is to follow Nocedal and Wright's algorithm 16.3 step by step.
    pub(crate) fn is_textbook(&self) -> bool {
        !self.multiplier_units.is_empty()
    }

    /// Whether any row may be violated, at a price.
    pub(crate) fn is_elastic(&self) -> bool {
        self.weights.iter().any(|weight| weight.is_finite())
    }

    /// The bounds of entry `k` of (p, s), the box included.
    #[inline]
    pub(crate) fn boxed_bounds(&self, k: usize) -> (f64, f64) {
        if k < self.gradient.len() {
            (
                larger(self.lower[k], -self.radius),
                smaller(self.upper[k], self.radius),
            )
        } else {
            (self.lower[k], self.upper[k])
        }
    }

    /// The price of overstepping a bound of entry `k` of (p, s).
    #[inline]
    pub(crate) fn weight(&self, k: usize) -> f64 {
        k.checked_sub(self.gradient.len())
            .map_or(f64::INFINITY, |i| self.weights[i])
    }

    /// The nearest multiplier that has the sign and size that a slack in this state allows.
    pub(crate) fn admissible_multiplier(&self, k: usize, state: State, multiplier: f64) -> f64 {
        let least = if state == State::AtUpper {
            0.0
        } else {
            -self.weight(k)
        };
        let most = if state == State::AtLower {
            0.0
        } else {
            self.weight(k)
        };
        multiplier.max(least).min(most)
    }

    /// Where no basis is kept, the count nS should still be right: each active row makes one free
    /// variable basic, its own largest where it can.
    pub(crate) fn name_basics(&self, states: &mut [State]) {
        let (n, m) = self.size();
        let mut unmatched = 0;
        for i in 0..m {
            if states[n + i] != State::Basic {
                let free = self
                    .jacobian
                    .row_entries(i)
                    .filter(|&(j, _)| states[j] == State::Superbasic);
                match free.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                    Some((j, _)) => states[j] = State::Basic,
                    None => unmatched += 1,
                }
            }
        }
        let superbasics = states[..n]
            .iter_mut()
            .filter(|state| **state == State::Superbasic);
        superbasics
            .take(unmatched)
            .for_each(|state| *state = State::Basic);
    }

    /// Whether it is the box that holds entry `k` in this state, and no bound of the user's.
    #[inline]
    pub(crate) fn is_box(&self, k: usize, state: State) -> bool {
        k < self.gradient.len()
            && match state {
                State::AtLower => self.lower[k] < -self.radius,
                State::AtUpper => self.upper[k] > self.radius,
                _ => false,
            }
    }
}
