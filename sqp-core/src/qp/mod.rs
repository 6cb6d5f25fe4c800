//! The quadratic subproblem, and the boundary behind which engines solve it.
//!
//! ```text
//! minimise   gᵀp + ½ pᵀ(B + τI)p + Σ wᵢ·(violation of sᵢ's bounds)
//! subject to Ap − s = 0,   lower ≤ (p, s) ≤ upper,   ‖p‖∞ ≤ radius
//! ```
//!
//! A row whose weight wᵢ is infinite is hard; the others are elastic. The engine picks τ.

mod choice;
mod cone;
mod curvature;
mod dense;
#[cfg(test)]
mod properties;
mod sides;
mod sparse;
mod tau;

pub(crate) use choice::Engines;
pub(crate) use cone::Cone;
pub(crate) use curvature::{Compact, Curvature, Form};
use dense::DenseEngine;
pub(crate) use sides::{Lengths, Side, Sides};
pub(crate) use sparse::{Ordering, SparseEngine};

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
    /// Whether an engine may give each variable its own share of τ.
    pub(crate) may_share_tau: bool,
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
            may_share_tau: true,
            optimality_tolerance,
        }
    }

    /// The numbers n of variables and m of rows.
    #[inline]
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.gradient.len(), self.weights.len())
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
    fn admissible_multiplier(&self, k: usize, state: State, multiplier: f64) -> f64 {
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

/// A QP's solution. Its states and multipliers are also where the next solve starts.
#[derive(Debug, Clone)]
pub(crate) struct QpSolution {
    /// (p, s).
    pub(crate) values: Vector,
    /// λ, with g + (B + τI)p + Aᵀλ = 0 on the free variables.
    pub(crate) multipliers: Vector,
    /// The split. A variable that only the box holds counts as superbasic.
    pub(crate) states: Vector<State>,
    pub(crate) tau: f64,
    /// The share of τ that each variable got; empty if each got all of it.
    pub(crate) shares: Vector,
    /// Whether the box shaped the answer.
    pub(crate) meets_box: bool,
    pub(crate) iterations: usize,
}

impl QpSolution {
    /// Reports the state of entry `k`, with what the box holds counted as free.
    #[inline]
    fn set_state(&mut self, qp: &Qp, k: usize, state: State) {
        let is_boxed = qp.is_box(k, state);
        self.meets_box |= is_boxed;
        self.states[k] = if is_boxed { State::Superbasic } else { state };
    }

    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            values: Vector::zeros(n + m),
            multipliers: Vector::zeros(m),
            states: cold_states(n, m),
            tau: 0.0,
            shares: Vector::default(),
            meets_box: false,
            iterations: 0,
        }
    }
}

/// The split of a cold start: all slacks basic.
pub(crate) fn cold_states(n: usize, m: usize) -> Vector<State> {
    (0..n + m)
        .map(|k| {
            if k < n {
                State::Superbasic
            } else {
                State::Basic
            }
        })
        .collect()
}

/// How a QP solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum QpStatus {
    /// At a local minimiser.
    Solved,
    /// The hard rows cannot be met within the bounds and the box.
    Infeasible,
    /// At a feasible point that could not be improved to a minimiser.
    Unfinished,
    /// The matrix could not be factored.
    Failed,
    /// The caller asked to stop.
    Interrupted,
}

/// Asked between minor iterations whether to give up.
pub(crate) type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

/// A method for solving QPs of one size, which keeps its workspace between them.
pub(crate) trait Engine {
    /// Solves from the split in `solution`, and overwrites it.
    fn solve(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        solution: &mut QpSolution,
        interrupt: Interrupt<'_>,
    ) -> QpStatus;
}
