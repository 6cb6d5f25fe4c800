//! A point to be judged, and what its QP says about it.

use crate::direction::Direction;
use crate::globalization::TrustRegion;
use crate::iterate::Point;
use crate::linalg::dot;
use crate::nlp::Nlp;
use crate::phase::Phase;
use crate::{Mode, SparseMatrix};

/// Newton's next step is expected to be negligible after one that was this short, and this much
/// shorter than the one before.
const FINAL_STEP: f64 = 1e-4;
const FINAL_CONTRACTION: f64 = 0.05;
/// Good but short steps in a row after which negative curvature is followed.
const RIDGE_STEPS: usize = 5;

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
}
