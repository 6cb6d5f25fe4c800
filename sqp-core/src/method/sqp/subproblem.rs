//! The QP of a major iteration (Nocedal and Wright, 18.11), and what to do when it has no good answer.
//!
//! An infeasible QP gets a wider trust region, and then asks for less of the violation to be
//! removed. A QP whose minimiser lies uphill gets a larger τ.

use super::Context;
use crate::direction::Direction;
use crate::error::Halt;
use crate::globalization::TrustRegion;
use crate::linalg::dot;
use crate::phase::Phase;
use crate::program::Form;
use crate::qp::QpStatus;
use crate::subproblem::{Prices, Request};
use crate::{Globalization, Mode, Status};

/// With more rows than this, the multipliers that remove all their violations in one QP dwarf the
/// true ones, so the estimate leaves the violations as they are.
const MANY_ROWS: usize = 150;
/// How often τ is raised because a QP's local minimiser lies uphill.
const CONVEXIFICATIONS: usize = 8;
/// A box that keeps the QP from meeting its rows grows by this factor at a time.
const BOX_GROWTH: f64 = 4.0;
/// The limit of that growth. Newton's step for x² = 1 from 10⁻² is 5,000 units long, and the line
/// search makes a good step of it. A large QP has partial steps to fall back on, and needs less.
const WIDEST_BOX: f64 = 16384.0;
const WIDEST_COSTLY_BOX: f64 = 16.0;
/// A large QP that is still infeasible asks for this share of the violations, thrice at most. That
/// spreads what is left over a discretised model, where elastic mode would gather it into jumps.
const PARTIAL_SHARE: f64 = 0.25;
const SMALLEST_SHARE: f64 = PARTIAL_SHARE * PARTIAL_SHARE * PARTIAL_SHARE;
/// A relaxed step uses this share of a trust region for the rows, and leaves the rest to the
/// objective (Nocedal and Wright, 18.45).
const RELAXED_SHARE: f64 = 0.8;
/// A penalty can make a step descend if this share of it goes to meeting the rows.
const NORMAL_SHARE: f64 = 0.01;

pub(super) struct Subproblem {
    pub(super) trust_region: TrustRegion,
    /// The box of this iteration's QPs, which they may have widened.
    radius: f64,
    /// The share of the rows' violations that they must remove.
    share: f64,
}

impl Subproblem {
    pub(super) fn new(trust_region: TrustRegion) -> Self {
        Self {
            radius: trust_region.radius,
            share: 1.0,
            trust_region,
        }
    }

    /// Linearises the constraints at the iterate. After a partial step, the next one aims higher.
    pub(super) fn linearise(&mut self, cx: &mut Context<'_>) {
        self.share = if cx.phase.mode == Mode::Normal
            && self.share > 0.0
            && cx.monitor.settings().globalization == Globalization::LineSearch
        {
            (self.share / PARTIAL_SHARE).min(1.0)
        } else {
            1.0
        };
        self.radius = self.trust_region.radius;
        cx.qp.linearise(&cx.iterate.point, &cx.nlp);
    }

    /// The QP of this `phase` with this B.
    pub(super) fn request<'a>(&self, hessian: Form<'a>, phase: &'a Phase) -> Request<'a> {
        Request {
            objective: phase.objective_weight(),
            prices: Prices::Of(phase),
            share: self.share,
            ..Request::new(hessian, self.radius)
        }
    }

    /// Solves the QP of this phase into the direction. Returns whether it has a feasible point.
    ///
    /// An iterate that has no multipliers gets the QP's.
    pub(super) fn solve(&mut self, cx: &mut Context<'_>) -> Result<bool, Halt> {
        if !cx.iterate.has_multipliers {
            cx.iterate.multipliers.fill(0.0);
            cx.hessian
                .size_first_matrix(cx.phase.slope(&cx.iterate.point, &cx.nlp.scaling));
        }
        if cx.hessian.needs_multipliers() && !self.estimate_multipliers(cx)? {
            return Ok(false);
        }
        cx.evaluate_hessian()?;
        if !self.find_descent(cx, true)? {
            return Ok(false);
        }
        if !std::mem::replace(&mut cx.iterate.has_multipliers, true) {
            cx.iterate
                .multipliers
                .copy_from_slice(&cx.direction.multipliers);
        }
        Ok(true)
    }

    /// Shrinks the trust region to this `share` of the `first` direction's length, and solves the QP
    /// there. Returns whether it has an answer.
    ///
    /// If the rows are then out of reach, it asks for less than that share of their violations to be
    /// removed, which that share of the first step shows to be possible (Vardi's relaxation).
    pub(super) fn shrink(
        &mut self,
        cx: &mut Context<'_>,
        first: &Direction,
        share: f64,
    ) -> Result<bool, Status> {
        self.radius = share * first.length;
        self.trust_region.radius = self.radius;
        for aim in [1.0, RELAXED_SHARE * share] {
            self.share = aim * first.share;
            if self.find_descent(cx, false)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Solves the QP with B, and again with a larger τ while its minimiser lies uphill.
    fn find_descent(&mut self, cx: &mut Context<'_>, may_ease: bool) -> Result<bool, Status> {
        let mut least_tau = 0.0;
        for _ in 0..CONVEXIFICATIONS {
            let is_solved = match may_ease {
                true => self.solve_in_box(cx, None, least_tau)?,
                false => self.solve_once(cx, None, least_tau)?,
            };
            if !is_solved {
                return Ok(false);
            }
            if descends(cx) {
                break;
            }
            let direction = &cx.direction;
            let wanted = 2.0 * (direction.tau - direction.curvature / direction.squared_length);
            least_tau = cx.qp.raise_tau(direction.tau, wanted)?;
        }
        cx.direction.has_exact_hessian = cx.hessian.exact().is_some();
        if cx.phase.mode == Mode::Normal && !cx.nlp.scaling.has_objective() {
            // Without an objective the true multipliers are zero; the QP's only reflect B.
            cx.direction.multipliers.fill(0.0);
        }
        Ok(true)
    }

    /// Takes least-squares multipliers, from a QP with B = σI, where there are none yet. So it does
    /// where the last ones balanced τp more than the gradient: those would feed the next τ, and
    /// grow with it. Returns `false` if that QP is infeasible.
    fn estimate_multipliers(&mut self, cx: &mut Context<'_>) -> Result<bool, Status> {
        let (direction, is_normal) = (&cx.direction, cx.phase.mode == Mode::Normal);
        let slope = cx.phase.slope(&cx.iterate.point, &cx.nlp.scaling);
        let shifted = direction.tau * direction.squared_length.min(direction.length.powi(2));
        let is_needed =
            !cx.iterate.has_multipliers || (is_normal && shifted > slope * direction.length);
        if is_needed && slope > 0.0 && cx.nlp.bounds.is_linear.contains(&false) {
            let is_plain = is_normal && cx.nlp.bounds.m > MANY_ROWS;
            let share = is_plain.then(|| std::mem::take(&mut self.share));
            if !self.solve_in_box(cx, Some(slope), 0.0)? {
                return Ok(false);
            }
            self.share = share.unwrap_or(self.share);
            cx.iterate
                .multipliers
                .copy_from_slice(&cx.direction.multipliers);
        }
        Ok(true)
    }

    /// Solves the QP with B, or with this multiple of the `identity`. Returns whether it is feasible.
    fn solve_once(
        &self,
        cx: &mut Context<'_>,
        identity: Option<f64>,
        least_tau: f64,
    ) -> Result<bool, Status> {
        let hessian = identity.map_or_else(|| cx.hessian.form(), Form::Identity);
        let request = Request {
            least_tau,
            ..self.request(hessian, &cx.phase)
        };
        let at = (&cx.iterate.point, &cx.nlp);
        let status = cx
            .qp
            .solve(request, at, &mut cx.direction, &mut cx.monitor)?;
        Ok(status != QpStatus::Infeasible)
    }

    /// The same, but it eases the QP while that is infeasible.
    fn solve_in_box(
        &mut self,
        cx: &mut Context<'_>,
        identity: Option<f64>,
        least_tau: f64,
    ) -> Result<bool, Status> {
        let is_normal = cx.phase.mode == Mode::Normal;
        loop {
            let was_costly = cx.qp.engine.profile().is_infeasibility_costly;
            let widest = self.trust_region.radius
                * if was_costly {
                    WIDEST_COSTLY_BOX
                } else {
                    WIDEST_BOX
                };
            if self.share < 1.0 && self.share > 0.0 {
                self.radius = widest;
            }
            if self.solve_once(cx, identity, least_tau)? {
                return Ok(true);
            }
            let is_costly = cx.qp.engine.profile().is_infeasibility_costly;
            if cx.qp.met_box() && self.radius < widest {
                self.radius = if is_costly {
                    widest
                } else {
                    BOX_GROWTH * self.radius
                };
            } else if is_costly && is_normal && self.share > SMALLEST_SHARE {
                self.share *= PARTIAL_SHARE;
            } else if is_normal
                && self.share > 0.0
                && cx
                    .phase
                    .tolerates(cx.nlp.infeasibility(&cx.iterate.point.rows))
            {
                self.share = 0.0;
            } else {
                return Ok(false);
            }
        }
    }
}

/// Whether the merit function can be made to fall along the direction. A nonconvex QP may find its
/// minimiser beyond a hill, and no penalty helps with that unless rows are violated.
fn descends(cx: &Context<'_>) -> bool {
    let (nlp, point, direction) = (&cx.nlp, &cx.iterate.point, &cx.direction);
    if direction.curvature >= 0.0 || direction.length < f64::EPSILON {
        return true;
    }
    let slope = cx.phase.objective_weight() * dot(&point.gradient, &direction.step);
    if cx.phase.mode != Mode::Normal {
        return slope
            < cx.phase.weight * (nlp.violation(&point.rows) - nlp.violation(&direction.rows));
    }
    slope < 0.0 || cx.qp.distance_to_rows() > NORMAL_SHARE * direction.length
}
