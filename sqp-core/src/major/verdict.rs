//! What a point is worth: optimal, acceptable, or on the way to infinity.

use super::Solver;
use super::functions::INFINITE_BOUND;
use super::kkt::Residuals;
use super::line_search::Step;
use crate::linalg::largest;
use crate::{Mode, State, Status};

/// An acceptable point meets the tolerances once they are widened by this factor.
pub(super) const ACCEPTABLE_FACTOR: f64 = 50.0;
/// A gain of this share of the objective, or of this many times its noise, is rounding error.
const ROUNDING_GAIN: f64 = 1e-12;
const NOISE_MULTIPLE: f64 = 100.0;
/// Curvature that is negative by this share of the Hessian's size may be rounding error.
const ROUNDING_CURVATURE: f64 = 1e-9;
/// The last QP may stand for the next if its step was this short, and this much shorter than the
/// one before, and the tests then pass with this share of their tolerance.
const FINAL_STEP: f64 = 1e-4;
const FINAL_CONTRACTION: f64 = 0.05;
const FINAL_SHARE: f64 = 0.1;
/// An elastic optimum only shows that the weight is too low, so it need not be accurate.
const ELASTIC_TOLERANCE: f64 = 1e-3;
/// A point of least violation is found to this multiple of the optimality tolerance.
const RESTORATION_FACTOR: f64 = 10.0;
/// An objective below this multiple of its first size is about to overflow, wherever x is.
const UNBOUNDED_OBJECTIVE: f64 = -1e140;
/// The share of such an objective that the next step must still promise.
const UNBOUNDED_PACE: f64 = 1e-3;

impl Solver<'_> {
    /// Whether the point meets the first-order conditions of the current goal.
    pub(super) fn is_first_order_point(&self) -> bool {
        let (residuals, tolerance) = (self.residuals, self.options.optimality_tolerance);
        let error = residuals.kkt_error.max(residuals.expected_change);
        match self.goal.mode {
            Mode::Normal => residuals.infeasibility <= 1.0 && error <= tolerance,
            Mode::Elastic if self.direction.meets_box => error <= ELASTIC_TOLERANCE,
            Mode::Elastic => residuals.expected_change <= ELASTIC_TOLERANCE,
            Mode::Restoration
                if self.direction.meets_box && residuals.expected_change > ROUNDING_GAIN =>
            {
                false
            }
            Mode::Restoration => error <= RESTORATION_FACTOR * tolerance,
        }
    }

    /// Whether Newton's method has just converged, so clearly that another QP would add nothing:
    /// the last one was definite, and was posed a tiny step from here.
    pub(super) fn has_just_converged(&mut self) -> bool {
        let (direction, region) = (&self.direction, &self.region);
        let is_newton = self.strategy.is_exact()
            && self.goal.mode == Mode::Normal
            && self.has_multipliers
            && direction.tau == 0.0
            && !direction.meets_box;
        if !(is_newton
            && region.last_length <= FINAL_STEP
            && region.contraction <= FINAL_CONTRACTION)
        {
            return false;
        }
        self.measure_fully();
        let (point, direction, tolerance) = (
            &self.point,
            &self.direction,
            self.options.optimality_tolerance,
        );
        // This stands for |gᵀp|: the worth of the rows' residuals, and of as long a step again.
        let residual = |(i, multiplier): (usize, &f64)| {
            (multiplier * (point.rows[i] - direction.rows[i])).abs()
        };
        let change = direction
            .multipliers
            .iter()
            .enumerate()
            .map(residual)
            .sum::<f64>()
            + self
                .reduced
                .iter()
                .zip(&direction.step)
                .zip(&direction.states)
                .filter(|(_, state)| matches!(state, State::Basic | State::Superbasic))
                .map(|((d, p), _)| (d * p).abs())
                .sum::<f64>();
        let is_optimal = self.residuals.infeasibility <= 1.0
            && self.residuals.kkt_error <= FINAL_SHARE * tolerance
            && change
                <= FINAL_SHARE * tolerance * (self.scaling.objective_floor + point.objective.abs())
            && !(0..direction.states.len()).any(self.weakly_held());
        if is_optimal {
            self.direction.step.fill(0.0);
        }
        is_optimal
    }

    /// At a first-order point: leaves it if it is a saddle, and otherwise ends with `success`, or
    /// presses on if the point is infeasible.
    pub(super) fn conclude(&mut self, success: Status) -> Result<Option<Step>, Status> {
        match self.escape()? {
            Some(step) => Ok(Some(step)),
            None if self.goal.mode == Mode::Normal => Err(success),
            None => self.press_for_feasibility(true).map(|()| None),
        }
    }

    /// The success that a point deserves, if any, when no step can improve it.
    pub(super) fn judge_stalled_point(&mut self) -> Result<Option<Status>, Status> {
        self.measure_fully();
        let (infeasibility, tolerance) = (
            self.residuals.infeasibility,
            self.options.optimality_tolerance,
        );
        if self.goal.mode != Mode::Normal || infeasibility > ACCEPTABLE_FACTOR {
            return Ok(None);
        }
        // A start next to the optimum never shows a slope that small ones could be compared with.
        self.scaling.observe_objective(self.point.objective.abs());
        self.measure_fully();
        let Residuals {
            kkt_error,
            expected_change,
            ..
        } = self.residuals;
        Ok(
            if infeasibility <= 1.0 && kkt_error.max(expected_change) <= tolerance {
                Some(Status::Optimal)
            } else {
                (kkt_error.max(expected_change / ACCEPTABLE_FACTOR)
                    <= ACCEPTABLE_FACTOR * tolerance
                    || self.is_at_rounding()?)
                .then_some(Status::Acceptable)
            },
        )
    }

    /// Whether Newton's step, on a convex model, promises no more than rounding error.
    fn is_at_rounding(&mut self) -> Result<bool, Status> {
        let Some(hessian) = self
            .exact_hessian()
            .filter(|_| !self.residuals.has_huge_multipliers)
        else {
            return Ok(false);
        };
        let size = self.point.objective.abs() + self.scaling.objective_floor;
        let noise = (ROUNDING_GAIN * size).max(NOISE_MULTIPLE * self.prepare_merit().noise);
        let promise = self.newtons_promise(&hessian, 1.0)?;
        let is_convex = self.spare.tau <= noise.max(ROUNDING_CURVATURE * largest(hessian.values()));
        Ok(is_convex && promise.is_some_and(|gain| gain.abs() <= noise))
    }

    /// Whether the objective has fallen beyond all reason.
    fn is_far_down(&self) -> bool {
        let fall = self.point.objective / self.first_objective_size;
        fall < UNBOUNDED_OBJECTIVE || (fall < -1.0 && largest(&self.point.x) >= INFINITE_BOUND)
    }

    /// Whether the rows are met as well as they can be where rounding error dwarfs any tolerance.
    pub(super) fn is_feasible_to_rounding(&self) -> bool {
        let scaling = &self.scaling;
        let allowed =
            |i: usize| scaling.row_tolerances[i].max(NOISE_MULTIPLE * scaling.row_noise(i));
        (0..self.bounds.m).all(|i| self.bounds.violation(i, self.point.rows[i]) <= allowed(i))
    }

    /// An objective that falls for ever means nothing at infeasible points, so they are restored.
    pub(super) fn restore_if_diverging(&mut self) {
        if self.is_far_down()
            && self.is_feasible_to_rounding() == (self.goal.mode == Mode::Restoration)
        {
            self.enter(if self.goal.mode == Mode::Restoration {
                Mode::Normal
            } else {
                Mode::Restoration
            });
        }
    }

    /// Whether the objective is far down at a feasible point, and the QP sees no end to the fall.
    pub(super) fn is_unbounded(&self) -> bool {
        let heads_for_infinity = |(j, &step): (usize, &f64)| {
            let bound = if step > 0.0 {
                self.bounds.upper[j]
            } else {
                self.bounds.lower[j]
            };
            bound.is_infinite() && step.abs() >= 0.1 * self.direction.length * self.scaling.units[j]
        };
        self.is_far_down()
            && self.is_feasible_to_rounding()
            && self.residuals.expected_change >= UNBOUNDED_PACE
            && self
                .direction
                .step
                .iter()
                .enumerate()
                .any(heads_for_infinity)
    }
}
