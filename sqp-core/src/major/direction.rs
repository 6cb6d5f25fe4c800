//! The search direction: which QP to solve, and what to do when it has no good answer.

use super::Solver;
use crate::hessian::Strategy;
use crate::linalg::dot;
use crate::qp::{Form, QpStatus};
use crate::{Mode, Recovery, Status};

/// How often τ is raised because a QP's local minimiser lies uphill.
const CONVEXIFICATIONS: usize = 8;
/// A box that keeps the QP from meeting its rows grows by this factor at a time.
const BOX_GROWTH: f64 = 4.0;
/// The limit of that growth undoes the shrinking after any step that is not cut to almost nothing.
/// A large QP has partial steps to fall back on, and needs less.
const WIDEST_BOX: f64 = 64.0;
const WIDEST_SPARSE_BOX: f64 = 16.0;
/// A large QP that is still infeasible asks for this share of the violations, thrice at most. That
/// spreads what is left over a discretised model, where elastic mode would gather it into jumps.
const PARTIAL_SHARE: f64 = 0.25;
const SMALLEST_SHARE: f64 = PARTIAL_SHARE * PARTIAL_SHARE * PARTIAL_SHARE;
/// A penalty can make a step descend if this share of it goes to meeting the rows.
const NORMAL_SHARE: f64 = 0.01;

impl Solver<'_> {
    /// Solves this iteration's QP, and changes the mode if its answer calls for that.
    pub(super) fn find_direction(&mut self) -> Result<(), Status> {
        let share = if self.goal.mode == Mode::Normal {
            (self.subproblem.share / PARTIAL_SHARE).min(1.0)
        } else {
            1.0
        };
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        self.subproblem
            .aim_at_share(share, &self.point, &self.bounds);
        self.subproblem.qp.radius = self.region.radius;
        if self.goal.mode != Mode::Normal {
            self.solve_model()?;
            if !self.may_resume() {
                return Ok(());
            }
            self.resume_normal_mode();
        }
        if self.solve_model()? && !self.multipliers_are_too_large() {
            return Ok(());
        }
        self.enter(match self.options.recovery {
            Recovery::Elastic => Mode::Elastic,
            Recovery::Restoration => Mode::Restoration,
        });
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        self.subproblem.qp.radius = self.region.radius;
        if self.solve_model()? {
            Ok(())
        } else {
            Err(Status::Stalled)
        }
    }

    /// Solves the QP of the current goal. Returns whether it has a feasible point.
    fn solve_model(&mut self) -> Result<bool, Status> {
        let (goal, bounds, scaling) = (&self.goal, &self.bounds, &self.scaling);
        self.subproblem
            .set_gradient(goal.objective_weight(), &self.point.gradient, scaling);
        self.subproblem
            .set_prices(|i| goal.price(i, bounds, scaling));
        self.subproblem.qp.least_tau = 0.0;
        self.subproblem.qp.tau_margin = self.region.tau_margin();
        if !self.has_multipliers {
            self.multipliers.fill(0.0);
            self.choose_first_curvature();
        }
        if !self.update_exact_hessian()? {
            return Ok(false);
        }
        for _ in 0..CONVEXIFICATIONS {
            if !self.solve_in_box(None)? {
                return Ok(false);
            }
            if self.descends() {
                break;
            }
            let direction = &self.direction;
            self.subproblem.qp.least_tau =
                2.0 * (direction.tau - direction.curvature / direction.squared_length);
        }
        if self.goal.mode == Mode::Normal && !self.scaling.has_objective() {
            // Without an objective the true multipliers are zero; the QP's only reflect B.
            self.direction.multipliers.fill(0.0);
        }
        if !self.has_multipliers {
            self.multipliers
                .copy_from_slice(&self.direction.multipliers);
            self.has_multipliers = true;
        }
        Ok(true)
    }

    /// Evaluates ∇²L if that is the strategy. Returns `false` if the QP turns out infeasible.
    ///
    /// Its multipliers come from a QP with B = σI where there are none yet, and where the last
    /// ones balanced τp more than the gradient: those would feed the next τ, and grow with it.
    fn update_exact_hessian(&mut self) -> Result<bool, Status> {
        if !self.strategy.is_exact() {
            return Ok(true);
        }
        let (slope, is_normal) = (
            self.goal.slope(&self.point, &self.scaling),
            self.goal.mode == Mode::Normal,
        );
        let needs_estimate = !self.has_multipliers
            || (is_normal && self.direction.tau * self.direction.length > slope);
        if needs_estimate && slope > 0.0 && self.bounds.is_linear.contains(&false) {
            if !self.solve_in_box(Some(Form::Identity(slope)))? {
                return Ok(false);
            }
            self.multipliers
                .copy_from_slice(&self.direction.multipliers);
        }
        if let Strategy::Exact(matrix) = &mut self.strategy
            && !self.functions.hessian(
                &mut self.point,
                &self.bounds,
                self.goal.objective_weight(),
                &self.multipliers,
                matrix,
            )
        {
            self.lacks_hessian = true;
            return Err(Status::Undefined);
        }
        if is_normal {
            self.scaling.observe_objective(self.strategy.known_size());
        }
        Ok(true)
    }

    /// Solves the QP as it stands, with `form` in place of the strategy's matrix if one is given.
    fn solve_in_box(&mut self, form: Option<Form<'static>>) -> Result<bool, Status> {
        let form = form.unwrap_or_else(|| self.strategy.form(self.first_curvature));

        loop {
            let subproblem = &mut self.subproblem;
            let widest = self.region.radius
                * if subproblem.is_sparse() {
                    WIDEST_SPARSE_BOX
                } else {
                    WIDEST_BOX
                };
            if subproblem.share < 1.0 {
                subproblem.qp.radius = widest;
            }
            if subproblem.solve(form, &self.scaling, &mut self.direction, &mut self.monitor)?
                != QpStatus::Infeasible
            {
                return Ok(true);
            }
            if subproblem.met_box() && subproblem.qp.radius < widest {
                // Learning that a large QP is infeasible costs too much to repeat it for little gain.
                subproblem.qp.radius = if subproblem.is_sparse() {
                    widest
                } else {
                    BOX_GROWTH * subproblem.qp.radius
                };
            } else if subproblem.is_sparse()
                && self.goal.mode == Mode::Normal
                && subproblem.share > SMALLEST_SHARE
            {
                subproblem.aim_at_share(
                    subproblem.share * PARTIAL_SHARE,
                    &self.point,
                    &self.bounds,
                );
            } else {
                return Ok(false);
            }
        }
    }

    /// Sizes the first quasi-Newton matrix so that its step is about one unit long.
    pub(super) fn choose_first_curvature(&mut self) {
        let slope = self.goal.slope(&self.point, &self.scaling);
        self.first_curvature = if self.options.scaling && slope > 0.0 {
            slope
        } else {
            1.0
        };
    }

    /// Whether the merit function can be made to fall along the direction. A nonconvex QP may
    /// find its minimiser beyond a hill, and no penalty helps with that unless rows are violated.
    fn descends(&self) -> bool {
        let direction = &self.direction;
        if direction.curvature >= 0.0 {
            return true;
        }
        let slope = self.goal.objective_weight() * dot(&self.point.gradient, &direction.step);
        if self.goal.mode != Mode::Normal {
            return slope < self.goal.weight * self.expected_gain();
        }
        let qp = &self.subproblem.qp;
        let distance = (self.bounds.n..qp.lower.len())
            .map(|k| qp.lower[k].max(-qp.upper[k]))
            .fold(0.0, f64::max);
        slope < 0.0 || distance > NORMAL_SHARE * direction.length
    }
}
