//! The search direction: which QP to solve, and what to do when it has no good answer.

use super::Solver;
use crate::hessian::Strategy;
use crate::linalg::{dot, largest};
use crate::qp::{Form, QpStatus};
use crate::{Mode, Recovery, Status, tune};

/// How often τ is raised because a QP's local minimiser lies uphill.
const CONVEXIFICATIONS: usize = 8;

impl Solver<'_> {
    /// Solves this iteration's QP, and changes the mode if its answer calls for that.
    pub(super) fn find_direction(&mut self) -> Result<(), Status> {
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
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
        self.subproblem.qp.radius = self.region.radius;
        if self.solve_model()? {
            Ok(())
        } else {
            Err(Status::Stalled)
        }
    }

    /// Solves the QP of the current mode. Returns whether it has a feasible point.
    fn solve_model(&mut self) -> Result<bool, Status> {
        let (goal, bounds, scaling) = (&self.goal, &self.bounds, &self.scaling);
        self.subproblem
            .set_gradient(goal.objective_weight(), &self.point.gradient, scaling);
        self.subproblem
            .set_prices(|i| goal.price(i, bounds, scaling));
        self.subproblem.qp.least_tau = 0.0;
        if !self.has_multipliers {
            self.estimate_multipliers()?;
        } else if self.goal.mode == Mode::Normal
            && self.strategy.is_exact()
            && self.bounds.is_linear.contains(&false)
            && tune!("ls", 0.0) > 0.0
            && self.direction.tau * self.direction.length
                > tune!("ls", 0.0) * self.scaling.gradient_size(&self.point)
        {
            self.estimate_multipliers()?;
        }
        if let Strategy::Exact(matrix) = &mut self.strategy {
            self.functions.hessian(
                &mut self.point,
                &self.bounds,
                self.goal.objective_weight(),
                &self.multipliers,
                matrix,
            );
        }
        if self.goal.mode == Mode::Normal {
            self.scaling.observe_objective(self.strategy.known_size());
        }
        for _ in 0..CONVEXIFICATIONS {
            if !self.solve_in_box(None)? {
                return Ok(false);
            }
            if self.descends() {
                break;
            }
            let direction = &self.direction;
            let needed = direction.tau - direction.curvature / direction.squared_length;
            self.subproblem.qp.least_tau = 2.0 * needed;
        }
        if self.goal.mode == Mode::Normal
            && largest(&self.point.gradient) == 0.0
            && self.scaling.objective_floor == 0.0
        {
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

    /// Solves the QP as it stands, with `form` in place of the strategy's matrix if one is given.
    /// The box grows a little if that is what it takes to meet the rows.
    fn solve_in_box(&mut self, form: Option<Form<'static>>) -> Result<bool, Status> {
        let form = form.unwrap_or_else(|| self.strategy.form(self.first_curvature));
        loop {
            match self
                .subproblem
                .solve(form, &self.scaling, &mut self.direction, &mut || {
                    self.monitor.should_stop()
                }) {
                QpStatus::Interrupted => return Err(self.monitor.interruption()),
                QpStatus::Solved | QpStatus::Unfinished => return Ok(true),
                QpStatus::Infeasible => {}
            }
            if !self.subproblem_may_grow(self.subproblem.qp.radius) {
                return Ok(false);
            }
            self.subproblem.qp.radius *= tune!("boxgrow", 4.0);
        }
    }

    fn subproblem_may_grow(&self, radius: f64) -> bool {
        self.subproblem.met_box() && radius < tune!("boxmax", 10.0) * self.region.radius
    }

    /// Sizes the first quasi-Newton matrix so that its step is about one unit long.
    pub(super) fn choose_first_curvature(&mut self) {
        let slope = self.goal.slope(&self.point, &self.scaling);
        self.first_curvature = if self.options.scaling && slope > 0.0 {
            slope * tune!("first", 1.0)
        } else {
            1.0
        };
    }

    /// The exact Hessian needs multipliers before its first QP. These come from a QP with B = σI.
    fn estimate_multipliers(&mut self) -> Result<(), Status> {
        let slope = self.goal.slope(&self.point, &self.scaling);
        self.choose_first_curvature();
        self.multipliers.fill(0.0);
        if self.strategy.is_exact() && slope > 0.0 && self.bounds.is_linear.contains(&false) {
            let curvature = slope * tune!("est", 1.0);
            let (point, bounds) = (&self.point, &self.bounds);
            let outside = |i: usize| {
                if tune!("pure", 0.0) == 1.0 && self.goal.mode == Mode::Normal {
                    let (l, u) = bounds.row(i);
                    point.rows[i].max(l).min(u) - point.rows[i]
                } else {
                    0.0
                }
            };
            self.subproblem.shift_rows(outside);
            let ok = self.solve_in_box(Some(Form::Identity(curvature)))?;
            self.subproblem
                .linearise(&self.point, &self.bounds, &self.scaling);
            if ok {
                self.multipliers
                    .copy_from_slice(&self.direction.multipliers);
            }
        }
        Ok(())
    }

    /// Whether the merit function can be made to fall along the direction. A nonconvex QP may
    /// find its minimiser beyond a hill, and no penalty helps with that unless rows are violated.
    fn descends(&self) -> bool {
        let (point, direction) = (&self.point, &self.direction);
        if direction.curvature >= 0.0 {
            return true;
        }
        let slope = self.goal.objective_weight() * dot(&point.gradient, &direction.step);
        if self.goal.mode != Mode::Normal {
            return slope - self.goal.weight * self.expected_gain() < 0.0;
        }
        let (qp, n) = (&self.subproblem.qp, self.bounds.n);
        let distance = (n..qp.lower.len())
            .map(|k| qp.lower[k].max(-qp.upper[k]))
            .fold(0.0, f64::max);
        slope < 0.0 || distance > tune!("hill", 0.01) * direction.length
    }
}
