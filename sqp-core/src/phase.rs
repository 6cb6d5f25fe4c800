//! The three phases, and the rules for going from one to another.

use std::cell::LazyCell;

use crate::direction::Direction;
use crate::iterate::Point;
use crate::nlp::Nlp;
use crate::scale::{Scaling, moving};
use crate::settings::Settings;
use crate::{Mode, Recovery};

/// The factor by which the elastic weight rises, and how far above the option it may go.
const WEIGHT_GROWTH: f64 = 100.0;
const LARGEST_GROWTH: f64 = 1e6;
/// Restoration lowers the violation to this share at least before the objective returns.
const RESTORED_SHARE: f64 = 0.5;
/// The violation may grow to this multiple of its first value, or of the size of one row.
const VIOLATION_GROWTH: f64 = 15.0;
/// Multipliers this many times the elastic weight call for elastic mode.
const TOO_LARGE: f64 = 100.0;

/// What the iteration is minimising: f, f + γ·violation, or the violation alone.
#[derive(Debug)]
pub(crate) struct Phase {
    pub(crate) mode: Mode,
    /// The price γ of a unit of weighted violation.
    pub(crate) weight: f64,
    /// The phase that follows an infeasible QP.
    pub(crate) recovery: Mode,
    /// The first γ in units of ‖∇f‖, and the factor by which it has been raised.
    first_weight: f64,
    growth: f64,
    /// The violation at which restoration began.
    first_violation: f64,
    /// The infeasibility, too slight to matter, that restoration could not remove.
    tolerated: f64,
    /// No step may lead to a larger violation than this.
    pub(crate) violation_limit: f64,
}

impl Phase {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            mode: Mode::Normal,
            weight: f64::INFINITY,
            recovery: match settings.recovery {
                Recovery::Elastic => Mode::Elastic,
                Recovery::Restoration => Mode::Restoration,
            },
            first_weight: settings.elastic_weight,
            growth: 1.0,
            first_violation: 0.0,
            tolerated: 0.0,
            violation_limit: f64::INFINITY,
        }
    }

    pub(crate) fn objective_weight(&self) -> f64 {
        if self.mode == Mode::Restoration {
            0.0
        } else {
            1.0
        }
    }

    /// The price of a unit of row `i`'s violation. Linear rows are always hard.
    pub(crate) fn price(&self, i: usize, nlp: &Nlp<'_>) -> f64 {
        if nlp.bounds.is_linear[i] {
            f64::INFINITY
        } else {
            self.weight * nlp.scaling.row_weights()[i]
        }
    }

    /// Sets the limit on the violation, given the violation at the start.
    pub(crate) fn limit_violation(&mut self, first: f64) {
        self.violation_limit = VIOLATION_GROWTH * first.max(1.0);
    }

    /// The size of the phase's gradient.
    pub(crate) fn slope(&self, point: &Point, scaling: &Scaling) -> f64 {
        if self.mode == Mode::Normal {
            scaling.gradient_size(point)
        } else {
            self.weight
        }
    }

    /// Gives up on an infeasibility that is too slight to matter.
    pub(crate) fn tolerate(&mut self, infeasibility: f64) {
        self.tolerated = 2.0 * infeasibility;
    }

    /// Whether a QP that cannot remove this much infeasibility may leave it as it is.
    pub(crate) fn tolerates(&self, infeasibility: f64) -> bool {
        infeasibility <= self.tolerated.max(1.0)
    }

    /// The factor that gives the phase's objective, and so its multipliers, the user's sign and unit.
    pub(crate) fn to_users_units(&self, nlp: &Nlp<'_>) -> f64 {
        if self.mode == Mode::Restoration {
            nlp.factor.signum()
        } else {
            nlp.factor.recip()
        }
    }

    /// Begins a phase at `point`.
    pub(crate) fn enter(&mut self, mode: Mode, nlp: &Nlp<'_>, point: &Point) {
        self.weight = match mode {
            Mode::Normal | Mode::Barrier => f64::INFINITY,
            Mode::Elastic => self.elastic_weight(&nlp.scaling, point),
            Mode::Restoration => 1.0,
        };
        self.mode = mode;
        self.first_violation = nlp.violation(&point.rows);
    }

    fn elastic_weight(&self, scaling: &Scaling, point: &Point) -> f64 {
        // Units that have followed the variables down would make the objective look flat.
        let is_moving = |&j: &usize| moving(scaling.units()[j]) > 0.0;
        let size = (0..point.x.len())
            .filter(is_moving)
            .map(|j| point.gradient[j].abs() * scaling.typical(j))
            .fold(scaling.objective_size(), f64::max);
        let size = if size > 0.0 {
            size
        } else {
            scaling.largest_objective_size()
        };
        self.first_weight * self.growth * if size > 0.0 { size } else { 1.0 }
    }

    /// Whether the QP's multipliers are so large that its rows are all but inconsistent.
    pub(crate) fn has_huge_multipliers(
        &self,
        nlp: &Nlp<'_>,
        point: &Point,
        direction: &Direction,
    ) -> bool {
        let weight = LazyCell::new(|| self.elastic_weight(&nlp.scaling, point) * TOO_LARGE);
        let is_large =
            |i: usize| direction.multipliers[i].abs() > *weight * nlp.scaling.row_weights()[i];
        self.growth < LARGEST_GROWTH
            && (0..nlp.bounds.m).any(|i| !nlp.bounds.is_linear[i] && is_large(i))
            && nlp.infeasibility(&point.rows) > 1.0
    }

    /// Whether the linearised rows can be met again, and restoration has done enough.
    pub(crate) fn may_resume(&self, nlp: &Nlp<'_>, point: &Point, direction: &Direction) -> bool {
        direction.is_feasible
            && (self.mode == Mode::Elastic
                || nlp.violation(&point.rows) <= RESTORED_SHARE * self.first_violation
                || nlp.infeasibility(&point.rows) <= 1.0)
    }

    /// Makes restoration go on until the point is feasible.
    pub(crate) fn restore_fully(&mut self) {
        self.first_violation = 0.0;
    }

    /// The phase that presses harder for feasibility, where this one offers no more progress.
    /// After restoration there is none.
    pub(crate) fn escalate(&mut self, is_stationary: bool, scaling: &Scaling) -> Option<Mode> {
        match self.mode {
            Mode::Elastic
                if is_stationary && self.growth < LARGEST_GROWTH && scaling.has_objective() =>
            {
                self.growth *= WEIGHT_GROWTH;
                Some(Mode::Elastic)
            }
            Mode::Normal | Mode::Barrier | Mode::Elastic => Some(Mode::Restoration),
            Mode::Restoration => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::circle;

    #[test]
    fn the_elastic_weight_rises_before_restoration_takes_over() {
        let (nlp, iterate, mut phase, _) = circle([2.0, 2.0], [0.0; 2]);
        let (mut next, mut weights) = (Some(Mode::Elastic), Vec::new());
        while let Some(mode) = next {
            phase.enter(mode, &nlp, &iterate.point);
            weights.extend((mode == Mode::Elastic).then_some(phase.weight));
            next = phase.escalate(true, &nlp.scaling);
        }
        assert_eq!(phase.mode, Mode::Restoration);
        assert_eq!(weights[weights.len() - 1] / weights[0], LARGEST_GROWTH);
    }

    #[test]
    fn huge_multipliers_call_for_elastic_mode_at_infeasible_points_only() {
        for (x, multiplier, calls) in [(2.0, 0.5, false), (2.0, 1e12, true), (1.0, 1e12, false)] {
            let (nlp, iterate, phase, mut direction) = circle([x, x], [0.0; 2]);
            direction.multipliers[0] = multiplier;
            assert_eq!(
                phase.has_huge_multipliers(&nlp, &iterate.point, &direction),
                calls
            );
        }
    }
}
