//! The line along which a step is searched, as either method describes it.

use super::ROUNDING;
use crate::direction::Direction;
use crate::iterate::Iterate;
use crate::linalg::{dot, smaller};
use crate::nlp::Nlp;
use crate::phase::Phase;

/// The points x + αp, with the multipliers λ + α(λ̂ − λ).
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) nlp: &'a Nlp<'a>,
    pub(crate) iterate: &'a Iterate,
    pub(crate) direction: &'a Direction,
    pub(crate) phase: &'a Phase,
    pub(crate) barrier: Option<Barrier<'a>>,
}

/// What the interior-point method adds: its objective is φ = f + μb, and it has slacks of its own.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Barrier<'a> {
    pub(crate) mu: f64,
    /// b = −Σ ln gap, counted from the path's first point, and its slope.
    pub(crate) value: f64,
    pub(crate) slope: f64,
    /// c − s of each nonlinear row, and zero for the others.
    pub(crate) residuals: &'a [f64],
    /// The α at which the step comes too near to a bound.
    pub(crate) max_step: f64,
    /// The objective's size.
    pub(crate) size: f64,
    pub(crate) is_restoring: bool,
}

impl Line<'_> {
    /// Whether the interior-point method seeks feasibility alone.
    pub(super) fn is_barrier_restoring(self) -> bool {
        self.barrier.is_some_and(|barrier| barrier.is_restoring)
    }

    /// f or φ at the start.
    pub(super) fn objective(self) -> f64 {
        let barrier = self
            .barrier
            .map_or(0.0, |barrier| barrier.mu * barrier.value);
        self.iterate.point.objective + barrier
    }

    /// Its slope.
    pub(crate) fn slope(self) -> f64 {
        let barrier = self
            .barrier
            .map_or(0.0, |barrier| barrier.mu * barrier.slope);
        dot(&self.iterate.point.gradient, &self.direction.step) + barrier
    }

    /// θ at the start: the weighted sum of the violations, or of |c − s|.
    pub(crate) fn violation(self) -> f64 {
        match self.barrier {
            Some(barrier) => weighted_sum(self.nlp, barrier.residuals),
            None => self.nlp.violation(&self.iterate.point.rows),
        }
    }

    /// The θ that the linearised rows have after a full step.
    pub(super) fn predicted_violation(self) -> f64 {
        match self.barrier {
            Some(_) => (1.0 - self.direction.share) * self.violation(),
            None => self.nlp.violation(&self.direction.rows),
        }
    }

    /// |c − s| of row `i` at the start.
    pub(super) fn residual(self, i: usize) -> f64 {
        match self.barrier {
            Some(barrier) => barrier.residuals[i].abs(),
            None => self.nlp.bounds.violation(i, self.iterate.point.rows[i]),
        }
    }

    /// The error that rounding x and f leaves in the objective.
    pub(super) fn objective_noise(self) -> f64 {
        let point = &self.iterate.point;
        let moved: f64 = point
            .gradient
            .iter()
            .zip(&point.x)
            .map(|(g, x)| (g * x).abs())
            .sum();
        ROUNDING * self.objective().abs() + f64::EPSILON * moved
    }

    /// The same, with what it costs at the multipliers to mend the rows' own errors.
    pub(super) fn lagrangian_noise(self) -> f64 {
        let cost = |i: usize| self.direction.multipliers[i].abs() * self.row_error(i);
        self.objective_noise() + (0..self.nlp.bounds.m).map(cost).sum::<f64>()
    }

    /// The part of θ that is rounding error, or that the QP leaves within its tolerance.
    pub(super) fn violation_noise(self) -> f64 {
        let (scaling, bounds) = (&self.nlp.scaling, &self.nlp.bounds);
        let error = |i: usize| {
            let left = self
                .barrier
                .map_or_else(|| bounds.violation(i, self.direction.rows[i]), |_| 0.0);
            scaling.row_weights()[i]
                * (scaling.row_noise(i) + smaller(left, scaling.row_tolerances()[i]))
        };
        (0..bounds.m).map(error).sum()
    }

    fn row_error(self, i: usize) -> f64 {
        let scaling = &self.nlp.scaling;
        let left = if self.nlp.bounds.is_linear[i] {
            self.residual(i)
        } else {
            0.0
        };
        scaling.row_noise(i) + smaller(left, scaling.row_tolerances()[i])
    }
}

/// Σ wᵢ|rᵢ|, for the rows' weights w.
pub(crate) fn weighted_sum(nlp: &Nlp<'_>, residuals: &[f64]) -> f64 {
    let weights = nlp.scaling.row_weights();
    weights
        .iter()
        .zip(residuals)
        .map(|(w, r)| w * r.abs())
        .sum()
}
