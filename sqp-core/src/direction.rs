//! The search direction: a QP's answer, in the user's units.

use crate::State;
use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::qp::cold_states;
use crate::workspace::Vector;

#[derive(Debug, Clone)]
pub(crate) struct Direction {
    /// p.
    pub(crate) step: Vector,
    /// The rows' values c + Jp.
    pub(crate) rows: Vector,
    pub(crate) multipliers: Vector,
    pub(crate) states: Vector<State>,
    /// The share of the rows' violations that it set out to remove.
    pub(crate) share: f64,
    pub(crate) tau: f64,
    /// pᵀ(B + τI)p.
    pub(crate) curvature: f64,
    /// ‖p‖∞ and ‖p‖₂², in the variables' units.
    pub(crate) length: f64,
    pub(crate) squared_length: f64,
    /// Whether the trust region shaped it.
    pub(crate) meets_box: bool,
    /// Whether B was the Lagrangian's own Hessian, and no approximation.
    pub(crate) has_exact_hessian: bool,
    /// Whether τ = 0 proves the reduced Hessian definite, and not only semidefinite.
    pub(crate) has_strict_tau: bool,
    /// Whether every linearised row is met.
    pub(crate) is_feasible: bool,
}

impl Direction {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            step: Vector::zeros(n),
            rows: Vector::zeros(m),
            multipliers: Vector::zeros(m),
            states: cold_states(n, m),
            share: 1.0,
            tau: 0.0,
            curvature: 0.0,
            length: 0.0,
            squared_length: 0.0,
            meets_box: false,
            has_exact_hessian: false,
            has_strict_tau: true,
            is_feasible: true,
        }
    }

    /// Whether it is a step of Newton's method on the KKT equations.
    pub(crate) fn is_newton(&self) -> bool {
        self.has_exact_hessian && self.tau == 0.0 && !self.meets_box
    }

    /// pᵀBp, without τ.
    pub(crate) fn unshifted_curvature(&self) -> f64 {
        self.curvature - self.tau * self.squared_length
    }

    /// Writes x + αp to `out`, exactly on the bounds that a full step reaches.
    pub(crate) fn place(&self, from: &Point, alpha: f64, bounds: &Bounds, out: &mut [f64]) {
        for (j, x) in out.iter_mut().enumerate() {
            *x = match self.states[j] {
                State::AtLower if alpha == 1.0 => bounds.lower[j],
                State::AtUpper if alpha == 1.0 => bounds.upper[j],
                _ => from.x[j] + alpha * self.step[j],
            };
        }
        bounds.clamp(out);
    }

    /// Makes it the step between two points, which no QP gave.
    pub(crate) fn redirect(&mut self, from: &Point, to: &Point, units: &[f64]) {
        self.length = 0.0;
        for (j, step) in self.step.iter_mut().enumerate() {
            *step = to.x[j] - from.x[j];
            self.length = self.length.max(step.abs() / units[j]);
        }
        self.has_exact_hessian = false;
    }

    pub(crate) fn superbasics(&self) -> usize {
        self.states
            .iter()
            .filter(|&&state| state == State::Superbasic)
            .count()
    }
}
