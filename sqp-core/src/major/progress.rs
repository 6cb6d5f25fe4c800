//! Telling when the iteration has stopped getting anywhere, and what to try then.

use super::Solver;
use super::line_search::Step;
use super::verdict::ACCEPTABLE_FACTOR;
use crate::linalg::dot;
use crate::{Mode, Status};

/// Iterations in a row that may pass without a gain in the merit function or in the residuals.
const NEWTON_PATIENCE: usize = 8;
const QUASI_NEWTON_PATIENCE: usize = 20;
/// This many steps in a row, each cut to this share, mean that the linearised rows mislead.
const SHORT_STEPS: usize = 3;
const SHORT_STEP: f64 = 0.01;
/// Elastic mode and restoration should lower the violation to this share within this many iterations.
const WINDOW_SHARE: f64 = 0.9;
const WINDOW: usize = 50;
/// Good but short steps in a row after which negative curvature is followed.
const RIDGE_STEPS: usize = 5;
/// More passes of the major loop than it takes to try every goal and every weight at one point.
const MOST_PASSES: usize = 12;
/// Stalls, with no real step between them, after which the solve ends.
const MOST_STALLS: usize = 6;
/// A violation is stationary, as far as a stalled search can tell, below this KKT error.
const STALLED_STATIONARITY: f64 = 1e-4;

/// How the current goal has fared.
#[derive(Debug)]
pub(super) struct Progress {
    /// The least, after a step without gain, of the worst residual, in multiples of its tolerance.
    best: f64,
    is_gaining: bool,
    idle_steps: usize,
    short_steps: usize,
    steps: usize,
    /// The violation when the current window of steps began.
    marked_violation: f64,
    /// Counted since the last step, and since the last significant one.
    passes: usize,
    stalls: usize,
    /// Full steps since one was cut short.
    full_steps: usize,
}

impl Progress {
    pub(super) const FRESH: Self = Self {
        best: f64::INFINITY,
        is_gaining: true,
        idle_steps: 0,
        short_steps: 0,
        steps: 0,
        marked_violation: f64::INFINITY,
        passes: 0,
        stalls: 0,
        full_steps: 2,
    };

    pub(super) fn forget(&mut self) {
        *self = Self {
            passes: self.passes,
            stalls: self.stalls,
            full_steps: self.full_steps,
            ..Self::FRESH
        };
    }

    /// Whether the last step gained more than rounding could explain.
    pub(super) fn is_gaining(&self) -> bool {
        self.is_gaining
    }

    /// Whether either of the last two steps was cut short, whatever their goal.
    pub(super) fn was_cut_short(&self) -> bool {
        self.full_steps < 2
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

    pub(super) fn note_step(&mut self, step: &Step, share: f64) {
        self.passes = 0;
        self.steps += 1;
        self.full_steps = if step.alpha < 1.0 {
            0
        } else {
            self.full_steps + 1
        };
        self.short_steps = if step.alpha * share < SHORT_STEP {
            self.short_steps + 1
        } else {
            0
        };
        self.is_gaining = step.is_significant;
        if step.is_significant {
            (self.idle_steps, self.stalls) = (0, 0);
        } else {
            self.idle_steps += 1;
        }
    }
}

impl Solver<'_> {
    /// Whether τ keeps the steps short for the sake of negative curvature along which the gradient
    /// has no part. No margin on τ helps there, but a step along that curvature does.
    pub(super) fn is_held_on_a_ridge(&mut self) -> bool {
        let is_held = self.region.held_back >= RIDGE_STEPS
            && self.strategy.is_exact()
            && self.goal.mode == Mode::Normal
            && !self.options.full_steps
            && self.direction.tau * self.direction.squared_length
                > -0.1 * dot(&self.point.gradient, &self.direction.step)
            && self
                .scaling
                .is_nearly_feasible(&self.point.rows, &self.bounds);
        if is_held {
            self.region.held_back = 0;
            self.measure_fully();
        }
        is_held
    }

    /// At the end of each window of steps: whether it failed to lower the violation.
    fn violation_is_creeping(&mut self) -> bool {
        (self.progress.steps + 1).is_multiple_of(WINDOW) && {
            let violation = self.total_violation();
            violation
                > WINDOW_SHARE * std::mem::replace(&mut self.progress.marked_violation, violation)
        }
    }

    /// Starts afresh, with new weights, if restoration creeps. It does once rows have grown far steeper.
    pub(super) fn reweigh_if_creeping(&mut self) {
        if self.goal.mode == Mode::Restoration && self.violation_is_creeping() {
            self.scaling.weigh_rows(&self.point, &self.bounds);
            self.goal
                .limit_violation(self.scaling.total_violation(&self.point.rows, &self.bounds));
            self.enter(Mode::Normal);
            self.region.reopen();
        }
    }

    /// Whether more steps like the last ones would be wasted.
    pub(super) fn has_stalled(&mut self) -> bool {
        let residuals = self.residuals;
        let worst = residuals
            .infeasibility
            .max(residuals.kkt_error / self.options.optimality_tolerance);
        if !self.progress.is_gaining && worst < 0.9 * self.progress.best {
            (self.progress.best, self.progress.idle_steps) = (worst, 0);
        }
        let is_creeping = match self.goal.mode {
            Mode::Normal => {
                residuals.infeasibility > ACCEPTABLE_FACTOR
                    && self.progress.short_steps >= SHORT_STEPS
            }
            Mode::Elastic => self.violation_is_creeping(),
            Mode::Restoration => false,
        };
        let patience = if self.strategy.is_exact() {
            NEWTON_PATIENCE
        } else {
            QUASI_NEWTON_PATIENCE
        };
        is_creeping || self.progress.idle_steps >= patience
    }

    /// Where no step helps: starts afresh from the point, or else seeks feasibility.
    pub(super) fn change_course(&mut self) -> Result<(), Status> {
        self.progress.stalls += 1;
        let (residuals, mode, is_first) =
            (self.residuals, self.goal.mode, self.progress.stalls == 1);
        let has_learnt = self.strategy.reset();
        let is_nearly_feasible = residuals.infeasibility <= ACCEPTABLE_FACTOR;
        let fresh_goal = if self.progress.stalls > MOST_STALLS {
            return Err(Status::Stalled);
        } else if is_nearly_feasible && (is_first || has_learnt || mode != Mode::Normal) {
            Mode::Normal
        } else if is_first && has_learnt && mode != Mode::Normal {
            mode
        } else if residuals.infeasibility <= 1.0 {
            return Err(Status::Stalled);
        } else {
            return self.press_for_feasibility(residuals.kkt_error <= STALLED_STATIONARITY);
        };
        self.enter(fresh_goal);
        self.region.reopen();
        Ok(())
    }
}
