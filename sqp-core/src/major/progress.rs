//! Telling when the iteration has stopped getting anywhere, and what its point is worth then.

use super::Solver;
use super::functions::INFINITE_BOUND;
use super::kkt::Residuals;
use super::line_search::Step;
use crate::linalg::{dot, largest};
use crate::qp::{Form, QpStatus};
use crate::{Mode, Status, tune};

/// Iterations in a row that may pass without a gain in the merit function or in the residuals.
const PATIENCE: usize = 4;
/// More passes than it takes to try every goal and every weight at one point.
const MOST_PASSES: usize = 12;
/// An acceptable point meets the tolerances once they are widened by this factor.
const ACCEPTABLE_FACTOR: f64 = 50.0;
/// An expected change of this share of the objective is within its rounding error.
const ROUNDING_CHANGE: f64 = 1e-9;
/// A violation is stationary, as far as a stalled search can tell, below this KKT error.
const STALLED_STATIONARITY: f64 = 1e-4;
/// An objective below this multiple of its first size is taken to fall for ever.
const UNBOUNDED_OBJECTIVE: f64 = -1e15;

#[derive(Debug)]
pub(super) struct Progress {
    /// The least of the residuals' worst, in multiples of the tolerances.
    best: f64,
    idle: usize,
    /// Steps in a row that the line search cut to almost nothing.
    short_steps: usize,
    /// The objective's size at the start, and at least 1.
    pub(super) first_size: f64,
    /// Fresh starts since the last significant step.
    restarts: usize,
    /// Passes of the major loop since the last step.
    passes: usize,
}

impl Progress {
    pub(super) fn new() -> Self {
        Self {
            best: f64::INFINITY,
            idle: 0,
            short_steps: 0,
            first_size: 1.0,
            restarts: 0,
            passes: 0,
        }
    }

    pub(super) fn forget(&mut self) {
        (self.best, self.idle, self.short_steps) = (f64::INFINITY, 0, 0);
    }

    /// Ends a solve that only changes its goal, round and round, without moving.
    pub(super) fn note_pass(&mut self) -> Result<(), Status> {
        self.passes += 1;
        if self.passes <= MOST_PASSES {
            Ok(())
        } else {
            Err(Status::Stalled)
        }
    }

    pub(super) fn note_step(&mut self, step: &Step) {
        self.passes = 0;
        self.short_steps = if step.alpha < tune!("short", 0.01) {
            self.short_steps + 1
        } else {
            0
        };
        if step.is_significant {
            (self.idle, self.restarts) = (0, 0);
        } else {
            self.idle += 1;
        }
    }
}

impl Solver<'_> {
    pub(super) fn is_first_order_point(&self, residuals: &Residuals) -> bool {
        let tolerance = self.options.optimality_tolerance;
        match self.goal.mode {
            Mode::Normal => {
                residuals.infeasibility <= 1.0
                    && residuals.kkt_error <= tolerance
                    && residuals.expected_change <= tolerance
            }
            Mode::Elastic => {
                residuals.expected_change <= tune!("elstat", 1e-3)
                    && (!self.direction.meets_box || residuals.kkt_error <= 1e-3)
            }
            Mode::Restoration => {
                residuals.kkt_error <= 10.0 * tolerance
                    && residuals.expected_change <= 10.0 * tolerance
            }
        }
    }

    pub(super) fn has_stalled(&mut self, residuals: &Residuals) -> bool {
        let worst = residuals
            .infeasibility
            .max(residuals.kkt_error / self.options.optimality_tolerance);
        if worst < 0.9 * self.progress.best {
            (self.progress.best, self.progress.idle) = (worst, 0);
        }
        let is_creeping = self.goal.mode == Mode::Normal
            && residuals.infeasibility > ACCEPTABLE_FACTOR
            && self.progress.short_steps >= tune!("creep", 3.0) as usize;
        self.progress.idle
            >= (if self.strategy.is_exact() {
                tune!("pat", 8.0) as usize
            } else {
                tune!("patq", 20.0) as usize
            })
            || is_creeping
    }

    /// Ends the solve, or changes course, where no step helps.
    pub(super) fn recover_from_stall(&mut self, residuals: &Residuals) -> Result<(), Status> {
        let tolerance = self.options.optimality_tolerance;
        let is_feasible = residuals.infeasibility <= ACCEPTABLE_FACTOR;
        let is_normal = self.goal.mode == Mode::Normal;
        if is_normal && is_feasible {
            // The objective never showed a slope that rounding would let it be compared with.
            self.scaling.observe_objective(self.point.objective.abs());
            let kkt_error = self.measure().kkt_error;
            if residuals.infeasibility <= 1.0 && kkt_error <= tolerance {
                return Err(Status::Optimal);
            }
            if kkt_error <= ACCEPTABLE_FACTOR * tolerance || self.is_at_rounding() {
                return Err(Status::Acceptable);
            }
        }
        self.progress.restarts += 1;
        if self.progress.restarts > 6 {
            return Err(Status::Stalled);
        }
        let has_learnt = self.strategy.reset();
        if is_feasible && (!is_normal || has_learnt || self.progress.restarts == 1)
            || (has_learnt && self.progress.restarts == 1 && !is_normal)
        {
            self.enter(if is_feasible {
                Mode::Normal
            } else {
                self.goal.mode
            });
            self.region.reopen();
            return Ok(());
        }
        if residuals.infeasibility <= 1.0 {
            return Err(Status::Stalled);
        }
        self.press_for_feasibility(residuals.kkt_error <= STALLED_STATIONARITY)
    }

    /// Whether Newton's step, on a convex model, promises no more than rounding error.
    fn is_at_rounding(&mut self) -> bool {
        let Some(hessian) = self
            .exact_hessian()
            .filter(|_| !self.residuals.has_huge_multipliers)
        else {
            return false;
        };
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        self.subproblem
            .set_gradient(1.0, &self.point.gradient, &self.scaling);
        (self.subproblem.qp.radius, self.subproblem.qp.least_tau) = (1.0, 0.0);
        self.spare.states.copy_from_slice(&self.direction.states);
        let status = self.subproblem.solve(
            Form::Sparse(&hessian),
            &self.scaling,
            &mut self.spare,
            &mut || self.monitor.should_stop(),
        );
        let noise = ROUNDING_CHANGE * (self.point.objective.abs() + self.scaling.objective_floor);
        let newton = &self.spare;
        let is_convex = newton.tau <= noise.max(ROUNDING_CHANGE * largest(hessian.values()));
        status == QpStatus::Solved
            && is_convex
            && dot(&self.point.gradient, &newton.step).abs() <= noise
    }

    /// Stops a solve whose iterates run off to infinity.
    pub(super) fn check_divergence(&mut self) -> Result<(), Status> {
        let point = &self.point;
        let is_far =
            largest(&point.x) >= INFINITE_BOUND && point.objective < -self.progress.first_size;
        if !(is_far || point.objective < UNBOUNDED_OBJECTIVE * self.progress.first_size) {
            return Ok(());
        }
        let is_met = |i: usize| {
            self.bounds.violation(i, point.rows[i])
                <= self.scaling.row_tolerances[i].max(100.0 * self.scaling.row_noise[i])
        };
        if (0..self.bounds.m).all(is_met) {
            return Err(Status::Unbounded);
        }
        if self.goal.mode != Mode::Restoration {
            self.enter(Mode::Restoration);
        }
        Ok(())
    }
}
