//! Beginning a large solve along the central path, and handing it over to exact QPs.

use super::{Pass, Solver};
use crate::barrier::{CentralPath, Parts, Progress};
use crate::error::Halt;
use crate::iterate::Step;
use crate::program::Form;
use crate::{Mode, Status};

/// A start is all but optimal if it is within this many tolerances of the rows, and if the gradient,
/// projected on them, is this share of itself.
const NEARLY_FEASIBLE: f64 = 1e4;
const NEARLY_STATIONARY: f64 = 1e-3;

/// The rounding error of a long sum, as a share of its terms.
const ROUNDING: f64 = 1e-11;

/// What the path needs. As a method it would borrow all of the solver.
macro_rules! parts {
    ($solver:ident) => {
        Parts {
            nlp: &mut $solver.nlp,
            point: &$solver.iterate.point,
            trial: &mut $solver.trial,
            qp: &mut $solver.subproblem.scaled,
            monitor: &mut $solver.monitor,
        }
    };
}

impl Solver<'_> {
    /// Moves inside the bounds, if this is a cold start of a large problem. With linear rows
    /// alone a quasi-Newton matrix is better off with exact QPs, whose active sets change little.
    pub(super) fn enter_path(&mut self) -> Result<(), Status> {
        let (is_exact, has_curved_rows) = (
            self.hessian.exact().is_some(),
            self.nlp.bounds.is_linear.contains(&false),
        );
        let entries = || self.hessian.entries(&mut self.nlp);
        if !(self.may_follow_path
            && !self.iterate.has_multipliers
            && (is_exact || has_curved_rows)
            && self
                .subproblem
                .scaled
                .engine
                .is_large(&self.iterate.point.jacobian, entries))
            || self.starts_at_an_optimum()?
        {
            return Ok(());
        }
        let Some(mut path) = CentralPath::enter(parts!(self))? else {
            return Ok(());
        };
        if self.is_a_qp() {
            return Ok(());
        }
        std::mem::swap(&mut self.iterate.point, &mut self.trial);
        self.nlp.observe(&self.iterate.point);
        path.begin(parts!(self), &mut self.iterate.multipliers);
        self.iterate.has_multipliers = true;
        self.path = Some(Box::new(path));
        Ok(())
    }

    /// Whether the start is too good to be given up for a point inside.
    fn starts_at_an_optimum(&mut self) -> Result<bool, Status> {
        // Hidden variables start on their rows, so that being feasible is no sign of it.
        let has_hidden = self.nlp.problem.shown(None).is_some();
        let (nlp, point) = (&self.nlp, &self.iterate.point);
        let has_moved = |(j, given): (usize, &f64)| {
            let given = given.max(nlp.bounds.lower[j]).min(nlp.bounds.upper[j]);
            (point.x[j] - given).abs() > NEARLY_STATIONARY * nlp.scaling.units()[j]
        };
        if has_hidden
            || nlp.infeasibility(&point.rows) > NEARLY_FEASIBLE
            || nlp.problem.start().iter().enumerate().any(has_moved)
        {
            return Ok(false);
        }
        let slope = nlp.scaling.objective_size();
        if slope == 0.0 {
            return Ok(true);
        }
        let (scaled, direction) = (&mut self.subproblem.scaled, &mut self.subproblem.direction);
        scaled.linearise(point, nlp);
        scaled.aim_at_share(0.0, point, nlp);
        scaled.set_gradient(1.0, &point.gradient, &nlp.scaling);
        scaled.set_prices(|_| f64::INFINITY);
        scaled.qp.radius = self.subproblem.trust_region.radius;
        scaled.solve(Form::Identity(slope), direction, &mut self.monitor)?;
        scaled.share = 1.0;
        Ok(direction.length <= NEARLY_STATIONARY)
    }

    /// Whether the rows are linear, and the objective is quadratic between the point and the trial
    /// point, as the trapezoidal rule shows. One exact QP then solves the problem.
    fn is_a_qp(&self) -> bool {
        let (from, to) = (&self.iterate.point, &self.trial);
        let terms = (0..from.x.len())
            .map(|j| 0.5 * (from.gradient[j] + to.gradient[j]) * (to.x[j] - from.x[j]));
        let (change, size) = terms.fold((0.0, 0.0), |(sum, size), term| {
            (sum + term, size + term.abs())
        });
        let error = (to.objective - from.objective - change).abs();
        !self.nlp.bounds.is_linear.contains(&false)
            && from.x != to.x
            && error <= ROUNDING * (size + from.objective.abs())
    }

    /// A step along the path, for as long as the solve follows it.
    pub(super) fn follow_path(&mut self) -> Result<Option<Pass>, Halt> {
        if self.path.is_some() && self.monitor.iterations == 1 && self.is_a_qp() {
            self.leave_path();
        }
        let Some(path) = &mut self.path else {
            return Ok(None);
        };
        if path.needs_hessian() {
            path.estimate(parts!(self), &mut self.iterate.multipliers)?;
            let evaluation = self
                .hessian
                .evaluate(&mut self.nlp, &self.iterate, &self.phase);
            // A problem gives up on its Hessian when time has run out.
            self.monitor.check()?;
            evaluation?;
        }
        let (direction, evaluations) = (&mut self.subproblem.direction, self.nlp.evaluations);
        let progress = if self.termination.is_far_down(&self.nlp, &self.iterate.point) {
            Progress::Stuck
        } else {
            path.step(
                parts!(self),
                &self.iterate.multipliers,
                self.hessian.form(),
                direction,
            )?
        };
        self.has_last_point &= self.nlp.evaluations == evaluations;
        match progress {
            Progress::Step { alpha, reset } => {
                self.monitor.check_iteration_limit()?;
                self.iterate
                    .multipliers
                    .copy_from_slice(&direction.multipliers);
                if reset {
                    self.hessian.reset();
                }
                if self.monitor.is_watched() {
                    self.measure();
                    self.monitor.record.merit =
                        self.iterate.point.objective / self.nlp.factor.abs();
                }
                let step = Step {
                    alpha,
                    agreement: 0.5,
                    is_significant: true,
                };
                return Ok(Some(Pass::Step(step)));
            }
            Progress::Arrived => {}
            Progress::Stuck => self.enter(Mode::Normal),
        }
        self.leave_path();
        Ok(None)
    }

    fn leave_path(&mut self) {
        self.path = None;
        self.subproblem.trust_region.restart();
        self.phase
            .limit_violation(self.nlp.violation(&self.iterate.point.rows));
    }
}
