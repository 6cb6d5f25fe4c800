//! Elastic mode and feasibility restoration: when they begin, and when they end.

use super::Solver;
use super::functions::{Bounds, Point};
use super::scaling::Scaling;
use crate::{Mode, Status};

/// The factor by which the elastic weight rises, and how far above the option it may go.
const WEIGHT_GROWTH: f64 = 100.0;
const LARGEST_GROWTH: f64 = 1e6;
/// Restoration lowers the violation to this share at least before the objective returns.
const RESTORED_SHARE: f64 = 0.5;
/// The violation may grow to this multiple of its first value, or of this number if that is less.
const VIOLATION_GROWTH: f64 = 15.0;
/// Restoration never limits the violation to less than this, or curved rows would stop every step.
const TIGHTEST_LIMIT: f64 = 1e-3;
/// Multipliers this many times the elastic weight call for elastic mode.
const TOO_LARGE: f64 = 100.0;

/// What the iteration is minimising: f, f + γ·violation, or the violation alone.
#[derive(Debug)]
pub(super) struct Goal {
    pub(super) mode: Mode,
    /// The price γ of a unit of weighted violation.
    pub(super) weight: f64,
    /// How far the elastic weight has been raised.
    growth: f64,
    /// The violation at which restoration began.
    first_violation: f64,
    /// No step may lead to a larger violation than this.
    pub(super) violation_limit: f64,
}

impl Goal {
    pub(super) fn new() -> Self {
        Self {
            mode: Mode::Normal,
            weight: f64::INFINITY,
            growth: 1.0,
            first_violation: 0.0,
            violation_limit: f64::INFINITY,
        }
    }

    pub(super) fn objective_weight(&self) -> f64 {
        if self.mode == Mode::Restoration {
            0.0
        } else {
            1.0
        }
    }

    /// The price of a unit of row `i`'s violation. Linear rows are always hard.
    pub(super) fn price(&self, i: usize, bounds: &Bounds, scaling: &Scaling) -> f64 {
        if bounds.is_linear[i] {
            f64::INFINITY
        } else {
            self.weight * scaling.row_weights[i]
        }
    }

    /// Sets the limit on the violation, given the violation at the start.
    pub(super) fn limit_violation(&mut self, first: f64) {
        self.violation_limit = VIOLATION_GROWTH * first.max(VIOLATION_GROWTH);
    }

    /// The size of the goal's gradient.
    pub(super) fn slope(&self, point: &Point, scaling: &Scaling) -> f64 {
        if self.mode == Mode::Normal {
            scaling.gradient_size(point)
        } else {
            self.weight
        }
    }
}

impl Solver<'_> {
    pub(super) fn total_violation(&self) -> f64 {
        self.scaling.total_violation(&self.point.rows, &self.bounds)
    }

    /// How much of the violation the direction removes, if the rows are as linear as they seem.
    pub(super) fn expected_gain(&self) -> f64 {
        self.total_violation()
            - self
                .scaling
                .total_violation(&self.direction.rows, &self.bounds)
    }

    fn elastic_weight(&self) -> f64 {
        let size = self
            .scaling
            .gradient_size(&self.point)
            .max(self.scaling.objective_floor);
        self.options.elastic_weight * self.goal.growth * if size > 0.0 { size } else { 1.0 }
    }

    pub(super) fn multipliers_are_too_large(&self) -> bool {
        let weight = self.elastic_weight() * TOO_LARGE;
        let is_large =
            |i: usize| self.direction.multipliers[i].abs() > weight * self.scaling.row_weights[i];
        self.goal.growth < LARGEST_GROWTH
            && (0..self.bounds.m).any(|i| !self.bounds.is_linear[i] && is_large(i))
            && self.scaling.infeasibility(&self.point.rows, &self.bounds) > 1.0
    }

    /// Changes the goal, and forgets all that was learnt about the old one.
    pub(super) fn enter(&mut self, mode: Mode) {
        self.goal.weight = match mode {
            Mode::Normal => f64::INFINITY,
            Mode::Elastic => self.elastic_weight(),
            Mode::Restoration => 1.0,
        };
        self.goal.mode = mode;
        self.goal.first_violation = self.total_violation();
        self.has_multipliers = false;
        self.strategy.reset();
        self.merit.forget();
        self.observed_noise = 0.0;
        self.progress.forget();
    }

    /// Whether the linearised rows can be met again, and restoration has done enough.
    pub(super) fn may_resume(&self) -> bool {
        self.direction.is_feasible
            && (self.goal.mode == Mode::Elastic
                || self.total_violation() <= RESTORED_SHARE * self.goal.first_violation
                || self.scaling.infeasibility(&self.point.rows, &self.bounds) <= 1.0)
    }

    pub(super) fn resume_normal_mode(&mut self) {
        if self.goal.mode == Mode::Restoration {
            // The objective must not undo the restoration, or the two would take turns for ever.
            self.goal.violation_limit = self
                .goal
                .violation_limit
                .min(self.goal.first_violation.max(TIGHTEST_LIMIT));
        }
        self.enter(Mode::Normal);
    }

    /// Moves on from an infeasible point at which the current goal offers no more progress.
    pub(super) fn press_for_feasibility(&mut self, is_stationary: bool) -> Result<(), Status> {
        match self.goal.mode {
            Mode::Elastic
                if is_stationary
                    && self.goal.growth < LARGEST_GROWTH
                    && self.scaling.has_objective() =>
            {
                self.goal.growth *= WEIGHT_GROWTH;
                self.enter(Mode::Elastic);
            }
            Mode::Normal | Mode::Elastic => self.enter(Mode::Restoration),
            Mode::Restoration if is_stationary => return Err(Status::LocallyInfeasible),
            Mode::Restoration => return Err(Status::Stalled),
        }
        self.region.reopen();
        Ok(())
    }
}
