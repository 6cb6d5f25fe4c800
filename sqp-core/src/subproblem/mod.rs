//! The QP of a major iteration (Nocedal and Wright, 18.11), and what to do when it has no good answer.
//!
//! An infeasible QP gets a wider trust region, and then asks for less of the violation to be
//! removed. A QP whose minimiser lies uphill gets a larger τ.

mod scaled_qp;
mod trust_region;

pub(crate) use scaled_qp::ScaledQp;
pub(crate) use trust_region::TrustRegion;

use crate::direction::Direction;
use crate::error::Halt;
use crate::hessian::HessianModel;
use crate::iterate::{Iterate, Point};
use crate::linalg::dot;
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::phase::Phase;
use crate::qp::{Form, QpStatus};
use crate::settings::Settings;
use crate::{InputError, Mode, Status};

/// With more rows than this, the multipliers that remove all their violations in one QP dwarf the
/// true ones, so the estimate leaves the violations as they are.
const MANY_ROWS: usize = 150;
/// The factor by which τ exceeds the least that makes the reduced Hessian positive definite.
const TAU_MARGIN: f64 = 1.4;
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
/// A penalty can make a step descend if this share of it goes to meeting the rows.
const NORMAL_SHARE: f64 = 0.01;

pub(crate) struct Subproblem {
    pub(crate) scaled: ScaledQp,
    pub(crate) trust_region: TrustRegion,
    /// The answer of the last QP that had one.
    pub(crate) direction: Direction,
}

impl Subproblem {
    pub(crate) fn new(point: &Point, settings: &Settings) -> Result<Self, InputError> {
        Ok(Self {
            scaled: ScaledQp::new(point.jacobian.clone(), settings)?,
            trust_region: TrustRegion::new(settings.full_steps),
            direction: Direction::new(point.x.len(), point.rows.len()),
        })
    }

    /// Linearises the constraints at `point`. After a partial step, the next one aims higher.
    pub(crate) fn linearise(&mut self, nlp: &Nlp<'_>, point: &Point, phase: &Phase) {
        let share = if phase.mode == Mode::Normal && self.scaled.share > 0.0 {
            (self.scaled.share / PARTIAL_SHARE).min(1.0)
        } else {
            1.0
        };
        self.scaled.linearise(point, nlp);
        self.scaled.aim_at_share(share, point, nlp);
        self.scaled.qp.radius = self.trust_region.radius;
    }

    /// Solves the QP of this phase into `direction`. Returns whether it has a feasible point.
    ///
    /// An iterate that has no multipliers gets the QP's.
    pub(crate) fn solve(
        &mut self,
        nlp: &mut Nlp<'_>,
        iterate: &mut Iterate,
        phase: &Phase,
        hessian: &mut HessianModel,
        monitor: &mut Monitor,
    ) -> Result<bool, Halt> {
        let point = &iterate.point;
        self.scaled
            .set_gradient(phase.objective_weight(), &point.gradient, &nlp.scaling);
        self.scaled.set_prices(|i| phase.price(i, nlp));
        (self.scaled.qp.least_tau, self.scaled.qp.tau_margin) = (0.0, TAU_MARGIN);

        if !iterate.has_multipliers {
            iterate.multipliers.fill(0.0);
            hessian.size_first_matrix(phase.slope(point, &nlp.scaling));
        }
        if hessian.needs_multipliers()
            && !self.estimate_multipliers(nlp, iterate, phase, monitor)?
        {
            return Ok(false);
        }
        let evaluation = hessian.evaluate(nlp, iterate, phase);
        // A problem gives up on its Hessian when time has run out.
        monitor.check()?;
        evaluation?;
        for _ in 0..CONVEXIFICATIONS {
            if !self.solve_in_box(hessian.form(), nlp, &iterate.point, phase, monitor)? {
                return Ok(false);
            }
            if self.descends(nlp, &iterate.point, phase) {
                break;
            }
            let direction = &self.direction;
            self.scaled.qp.least_tau =
                2.0 * (direction.tau - direction.curvature / direction.squared_length);
        }
        self.direction.has_exact_hessian = hessian.exact().is_some();
        if phase.mode == Mode::Normal && !nlp.scaling.has_objective() {
            // Without an objective the true multipliers are zero; the QP's only reflect B.
            self.direction.multipliers.fill(0.0);
        }
        if !std::mem::replace(&mut iterate.has_multipliers, true) {
            iterate
                .multipliers
                .copy_from_slice(&self.direction.multipliers);
        }
        Ok(true)
    }

    /// Takes least-squares multipliers, from a QP with B = σI, where there are none yet. So it does
    /// where the last ones balanced τp more than the gradient: those would feed the next τ, and
    /// grow with it. Returns `false` if that QP is infeasible.
    fn estimate_multipliers(
        &mut self,
        nlp: &Nlp<'_>,
        iterate: &mut Iterate,
        phase: &Phase,
        monitor: &mut Monitor,
    ) -> Result<bool, Status> {
        let slope = phase.slope(&iterate.point, &nlp.scaling);
        let is_needed = !iterate.has_multipliers
            || (phase.mode == Mode::Normal
                && self.direction.tau
                    * self
                        .direction
                        .squared_length
                        .min(self.direction.length.powi(2))
                    > slope * self.direction.length);
        if is_needed && slope > 0.0 && nlp.bounds.is_linear.contains(&false) {
            let share = self.scaled.share;
            let is_plain = phase.mode == Mode::Normal && nlp.bounds.m > MANY_ROWS;
            if is_plain {
                self.scaled.aim_at_share(0.0, &iterate.point, nlp);
            }
            if !self.solve_in_box(Form::Identity(slope), nlp, &iterate.point, phase, monitor)? {
                return Ok(false);
            }
            if is_plain {
                self.scaled.aim_at_share(share, &iterate.point, nlp);
            }
            iterate
                .multipliers
                .copy_from_slice(&self.direction.multipliers);
        }
        Ok(true)
    }

    /// Solves the QP with this B, and eases it while it is infeasible. Returns whether that helped.
    fn solve_in_box(
        &mut self,
        form: Form<'_>,
        nlp: &Nlp<'_>,
        point: &Point,
        phase: &Phase,
        monitor: &mut Monitor,
    ) -> Result<bool, Status> {
        let scaled = &mut self.scaled;
        loop {
            let was_costly = scaled.engine.profile().is_infeasibility_costly;
            let widest = self.trust_region.radius
                * if was_costly {
                    WIDEST_COSTLY_BOX
                } else {
                    WIDEST_BOX
                };
            if scaled.share < 1.0 && scaled.share > 0.0 {
                scaled.qp.radius = widest;
            }
            if scaled.solve(form, &mut self.direction, monitor)? != QpStatus::Infeasible {
                return Ok(true);
            }
            let is_costly = scaled.engine.profile().is_infeasibility_costly;
            if scaled.met_box() && scaled.qp.radius < widest {
                scaled.qp.radius = if is_costly {
                    widest
                } else {
                    BOX_GROWTH * scaled.qp.radius
                };
            } else if is_costly && phase.mode == Mode::Normal && scaled.share > SMALLEST_SHARE {
                scaled.aim_at_share(scaled.share * PARTIAL_SHARE, point, nlp);
            } else if phase.mode == Mode::Normal
                && scaled.share > 0.0
                && phase.tolerates(nlp.infeasibility(&point.rows))
            {
                scaled.aim_at_share(0.0, point, nlp);
            } else {
                return Ok(false);
            }
        }
    }

    /// Whether the merit function can be made to fall along the direction. A nonconvex QP may
    /// find its minimiser beyond a hill, and no penalty helps with that unless rows are violated.
    fn descends(&self, nlp: &Nlp<'_>, point: &Point, phase: &Phase) -> bool {
        let direction = &self.direction;
        if direction.curvature >= 0.0 || direction.length < f64::EPSILON {
            return true;
        }
        let slope = phase.objective_weight() * dot(&point.gradient, &direction.step);
        if phase.mode != Mode::Normal {
            return slope
                < phase.weight * (nlp.violation(&point.rows) - nlp.violation(&direction.rows));
        }
        let qp = &self.scaled.qp;
        let distance = (nlp.bounds.n..qp.lower.len())
            .map(|k| qp.lower[k].max(-qp.upper[k]))
            .fold(0.0, f64::max);
        slope < 0.0 || distance > NORMAL_SHARE * direction.length
    }
}
