//! What a point is worth: optimal, acceptable, or on the way to infinity.
//!
//! The tests in this file read a point and change nothing.

mod cone;
mod residuals;
mod second_order;

pub(crate) use residuals::{Measurement, Residuals, gradient_terms};
pub(crate) use second_order::{Escape, Examination, SecondOrderCheck};

use crate::feasibility::Phase;
use crate::iterate::Point;
use crate::linalg::{dot, largest};
use crate::nlp::{INFINITE_BOUND, Nlp};
use crate::subproblem::{Direction, TrustRegion};
use crate::{Mode, State, Status};

/// An acceptable point meets the tolerances once they are widened by this factor.
const ACCEPTABLE_FACTOR: f64 = 50.0;
/// A gain of this share of the objective is rounding error.
const ROUNDING_GAIN: f64 = 1e-12;
/// The last QP may stand for the next if its step was this short, and this much shorter than the
/// one before, and the tests then pass with this share of their tolerance.
const FINAL_STEP: f64 = 1e-4;
const FINAL_CONTRACTION: f64 = 0.05;
const FINAL_SHARE: f64 = 0.1;
/// An elastic optimum only shows that the weight is too low, so it need not be accurate.
const ELASTIC_TOLERANCE: f64 = 1e-3;
/// A point of least violation is found to this multiple of the optimality tolerance.
const RESTORATION_FACTOR: f64 = 10.0;
/// An objective below this multiple of its first size is about to overflow, wherever x is.
const UNBOUNDED_OBJECTIVE: f64 = -1e140;
/// The share of such an objective that the next step must still promise.
const UNBOUNDED_PACE: f64 = 1e-3;

/// Good but short steps in a row after which negative curvature is followed.
const RIDGE_STEPS: usize = 5;
/// A multiplier this small, beside the gradient, does not keep its constraint active.
const WEAK_MULTIPLIER: f64 = 1e-6;

/// A point to be judged, with the answer of its QP.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) nlp: &'a Nlp<'a>,
    pub(crate) point: &'a Point,
    pub(crate) phase: &'a Phase,
    pub(crate) direction: &'a Direction,
}

/// What the first-order tests say about a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Check {
    /// Search along the direction.
    Continue,
    /// The point meets the first-order conditions of its phase.
    Stationary,
    /// τ keeps the steps short for the sake of negative curvature along which the gradient has no
    /// part. Only a step along that curvature helps.
    Ridge,
    /// The objective falls without limit.
    Unbounded,
}

/// The stopping tests, with their tolerances.
#[derive(Debug)]
pub(crate) struct Termination {
    pub(crate) tolerance: f64,
    pub(crate) watches_ridges: bool,
    /// The objective's size at the start, and at least 1.
    pub(crate) first_objective_size: f64,
}

impl Termination {
    pub(crate) fn check(
        &self,
        candidate: Candidate<'_>,
        residuals: &Residuals,
        region: &TrustRegion,
    ) -> Check {
        if self.is_stationary(candidate, residuals) {
            Check::Stationary
        } else if self.is_unbounded(candidate, residuals) {
            Check::Unbounded
        } else if self.watches_ridges && candidate.is_on_a_ridge(region) {
            Check::Ridge
        } else {
            Check::Continue
        }
    }

    /// Whether the cheap measures already show that the end has not come.
    pub(crate) fn is_far(&self, residuals: &Residuals) -> bool {
        residuals.infeasibility > 1.0 || residuals.expected_change > self.tolerance
    }

    fn is_stationary(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let error = residuals.kkt_error.max(residuals.expected_change);
        let meets_box = candidate.direction.meets_box;
        match candidate.phase.mode {
            Mode::Normal => residuals.infeasibility <= 1.0 && error <= self.tolerance,
            Mode::Elastic if meets_box => error <= ELASTIC_TOLERANCE,
            Mode::Elastic => residuals.expected_change <= ELASTIC_TOLERANCE,
            Mode::Restoration if meets_box && residuals.expected_change > ROUNDING_GAIN => false,
            Mode::Restoration => error <= RESTORATION_FACTOR * self.tolerance,
        }
    }

    /// Whether the point is optimal by the multipliers of the QP that led to it, so clearly that
    /// another QP would add nothing. It holds only where [`Candidate::follows_final_step`].
    pub(crate) fn confirms_final_step(
        &self,
        candidate: Candidate<'_>,
        measurement: &Measurement,
    ) -> bool {
        let Candidate {
            nlp,
            point,
            direction,
            ..
        } = candidate;
        // This stands for |gᵀp|: the worth of the rows' residuals, and of as long a step again.
        let residual = |(i, multiplier): (usize, &f64)| {
            (multiplier * (point.rows[i] - direction.rows[i])).abs()
        };
        let change = direction
            .multipliers
            .iter()
            .enumerate()
            .map(residual)
            .sum::<f64>()
            + (measurement
                .reduced_gradient
                .iter()
                .zip(&direction.step)
                .zip(&direction.states))
            .filter(|(_, state)| matches!(state, State::Basic | State::Superbasic))
            .map(|((d, p), _)| (d * p).abs())
            .sum::<f64>();
        let tolerance = FINAL_SHARE * self.tolerance;
        measurement.residuals.infeasibility <= 1.0
            && measurement.residuals.kkt_error <= tolerance
            && change <= tolerance * (nlp.scaling.objective_floor + point.objective.abs())
            && !(0..direction.states.len()).any(candidate.weakly_active(measurement))
    }

    /// The success that a nearly feasible point earns by its residuals, when no step improves it.
    pub(crate) fn judge_stalled_point(&self, residuals: &Residuals) -> Option<Status> {
        let Residuals {
            infeasibility,
            kkt_error,
            expected_change,
            ..
        } = *residuals;
        if infeasibility <= 1.0 && kkt_error.max(expected_change) <= self.tolerance {
            return Some(Status::Optimal);
        }
        (kkt_error.max(expected_change / ACCEPTABLE_FACTOR) <= ACCEPTABLE_FACTOR * self.tolerance)
            .then_some(Status::Acceptable)
    }

    /// Whether the objective has fallen beyond all reason.
    pub(crate) fn is_far_down(&self, point: &Point) -> bool {
        let fall = point.objective / self.first_objective_size;
        fall < UNBOUNDED_OBJECTIVE || (fall < -1.0 && largest(&point.x) >= INFINITE_BOUND)
    }

    /// Whether the objective is far down at a feasible point, and the QP sees no end to the fall.
    fn is_unbounded(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let Candidate {
            nlp,
            point,
            direction,
            ..
        } = candidate;
        let heads_for_infinity = |(j, &step): (usize, &f64)| {
            let bound = if step > 0.0 {
                nlp.bounds.upper[j]
            } else {
                nlp.bounds.lower[j]
            };
            bound.is_infinite() && step.abs() >= 0.1 * direction.length * nlp.scaling.units[j]
        };
        self.is_far_down(point)
            && nlp
                .scaling
                .is_feasible_to_rounding(&point.rows, &nlp.bounds)
            && residuals.expected_change >= UNBOUNDED_PACE
            && direction.step.iter().enumerate().any(heads_for_infinity)
    }
}

impl<'a> Candidate<'a> {
    /// Whether the direction, which led here, was a tiny step of a fast Newton iteration.
    pub(crate) fn follows_final_step(self, region: &TrustRegion) -> bool {
        self.phase.mode == Mode::Normal
            && self.direction.is_newton()
            && region.last_length <= FINAL_STEP
            && region.contraction <= FINAL_CONTRACTION
    }

    fn is_on_a_ridge(self, region: &TrustRegion) -> bool {
        let Self {
            nlp,
            point,
            phase,
            direction,
        } = self;
        region.damped_steps >= RIDGE_STEPS
            && direction.has_exact_hessian
            && phase.mode == Mode::Normal
            && direction.tau * direction.squared_length
                > -0.1 * dot(&point.gradient, &direction.step)
            && nlp.scaling.is_nearly_feasible(&point.rows, &nlp.bounds)
    }

    /// The test for a constraint that is active with a multiplier of about zero.
    fn weakly_active(self, measurement: &'a Measurement) -> impl Fn(usize) -> bool {
        let (scaling, direction) = (&self.nlp.scaling, self.direction);
        let threshold = WEAK_MULTIPLIER
            * self
                .phase
                .slope(self.point, scaling)
                .max(scaling.objective_floor);
        move |k: usize| {
            let force = match k.checked_sub(self.nlp.bounds.n) {
                None => measurement.reduced_gradient[k] * scaling.units[k],
                Some(i) => direction.multipliers[i] * scaling.slopes[i],
            };
            matches!(direction.states[k], State::AtLower | State::AtUpper)
                && force.abs() <= threshold
        }
    }
}
