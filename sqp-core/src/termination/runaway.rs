//! An objective that falls without limit.

use super::{Candidate, Residuals, Termination};
use crate::iterate::Point;
use crate::nlp::Nlp;

/// A variable has run off for good once it is this many times its typical size.
const RUNAWAY: f64 = 1e30;
/// A bound stands for infinity from this magnitude on, if it is also this many typical sizes.
const INFINITE_BOUND: f64 = 1e20;
const REMOTE_BOUND: f64 = 1e10;
/// An objective below this multiple of its first size is about to overflow, wherever x is.
const UNBOUNDED_OBJECTIVE: f64 = -1e140;
/// The share of such an objective that the next step must still promise.
const UNBOUNDED_PACE: f64 = 1e-3;

impl Termination {
    /// Whether the objective has fallen beyond all reason.
    pub(crate) fn is_far_down(&self, nlp: &Nlp<'_>, point: &Point) -> bool {
        let fall = (point.objective - self.first_objective) / self.first_objective_size;
        let has_run_off = |(j, x): (usize, &f64)| {
            let ratio = x.abs() / nlp.scaling.typical(j);
            ratio >= RUNAWAY
                || (ratio >= REMOTE_BOUND
                    && x.abs() >= INFINITE_BOUND
                    && (*x == nlp.bounds.lower[j] || *x == nlp.bounds.upper[j]))
        };
        fall < UNBOUNDED_OBJECTIVE || (fall < -1.0 && point.x.iter().enumerate().any(has_run_off))
    }

    /// Whether the objective is far down at a feasible point, and the QP sees no end to the fall.
    pub(super) fn is_unbounded(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let Candidate {
            nlp,
            point,
            direction,
            ..
        } = candidate;
        let is_remote = |j: usize, bound: f64| {
            bound.abs() >= INFINITE_BOUND.max(REMOTE_BOUND * nlp.scaling.typical(j))
        };
        let heads_for_infinity = |(j, &step): (usize, &f64)| {
            let bound = if step > 0.0 {
                nlp.bounds.upper[j]
            } else {
                nlp.bounds.lower[j]
            };
            is_remote(j, bound) && step.abs() >= 0.1 * direction.length * nlp.scaling.units()[j]
        };
        let is_at_infinity = |(j, &x): (usize, &f64)| {
            is_remote(j, x) && (x == nlp.bounds.lower[j] || x == nlp.bounds.upper[j])
        };
        self.is_far_down(nlp, point)
            && nlp
                .scaling
                .is_feasible_to_rounding(&point.rows, &nlp.bounds)
            && (point.x.iter().enumerate().any(is_at_infinity)
                || (residuals.relative_gain() >= UNBOUNDED_PACE
                    && direction.step.iter().enumerate().any(heads_for_infinity)))
    }
}
