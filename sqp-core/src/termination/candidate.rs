//! A point to be judged, and what its QP says about it.

use super::Measurement;
use crate::feasibility::Phase;
use crate::iterate::Point;
use crate::linalg::dot;
use crate::nlp::Nlp;
use crate::subproblem::{Direction, TrustRegion};
use crate::{Mode, SparseMatrix, State};

/// The last QP may stand for the next if its step was this short, and this much shorter than the
/// one before.
const FINAL_STEP: f64 = 1e-6;
const FINAL_CONTRACTION: f64 = 0.05;
/// Good but short steps in a row after which negative curvature is followed.
const RIDGE_STEPS: usize = 5;
/// A multiplier this small, beside the objective's size, does not keep its constraint active.
const WEAK_MULTIPLIER: f64 = 1e-6;

/// A point to be judged, with the answer of its QP.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) nlp: &'a Nlp<'a>,
    pub(crate) point: &'a Point,
    pub(crate) phase: &'a Phase,
    pub(crate) direction: &'a Direction,
    /// The Lagrangian's Hessian, if the QP was made of it.
    pub(crate) hessian: Option<&'a SparseMatrix>,
}

impl<'a> Candidate<'a> {
    /// Whether the direction, which led here, was a tiny step of a fast Newton iteration.
    pub(crate) fn follows_final_step(self, region: &TrustRegion) -> bool {
        self.phase.mode == Mode::Normal
            && self.direction.is_newton()
            && region.last_length <= FINAL_STEP
            && region.contraction <= FINAL_CONTRACTION
    }

    /// Whether the step moves no variable by more than this share of its value or its typical size.
    pub(super) fn moves_less_than(self, share: f64) -> bool {
        let size = |j: usize| self.point.x[j].abs().max(self.nlp.scaling.typical(j));
        let mut steps = self.direction.step.iter().enumerate();
        steps.all(|(j, p)| p.abs() <= share * size(j))
    }

    /// Whether τ has long kept good steps short, at a point that is nearly feasible.
    pub(super) fn is_on_a_ridge(self, region: &TrustRegion) -> bool {
        let Self {
            nlp,
            point,
            phase,
            direction,
            ..
        } = self;
        region.damped_steps >= RIDGE_STEPS << (2 * region.futile_escapes).min(20)
            && direction.has_exact_hessian
            && phase.mode == Mode::Normal
            && direction.tau * direction.squared_length
                > -0.1 * dot(&point.gradient, &direction.step)
            && nlp.scaling.is_nearly_feasible(&point.rows, &nlp.bounds)
    }

    /// The test for a constraint that is active with a multiplier of about zero.
    pub(super) fn weakly_active(self, measurement: &'a Measurement) -> impl Fn(usize) -> bool {
        let (scaling, direction) = (&self.nlp.scaling, self.direction);
        let threshold = WEAK_MULTIPLIER
            * self
                .phase
                .slope(self.point, scaling)
                .max(scaling.objective_size);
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
