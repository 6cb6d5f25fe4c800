//! What a point is worth: optimal, acceptable, or on the way to infinity.

use super::Solver;
use super::functions::INFINITE_BOUND;
use super::line_search::Step;
use crate::linalg::{dot, largest};
use crate::qp::{Form, QpStatus};
use crate::{Mode, Status};

/// An acceptable point meets the tolerances once they are widened by this factor.
pub(super) const ACCEPTABLE_FACTOR: f64 = 50.0;
/// A gain of this share of the objective, or of this many times its noise, is rounding error.
const ROUNDING_GAIN: f64 = 1e-12;
const NOISE_MULTIPLE: f64 = 100.0;
/// Curvature that is negative by this share of the Hessian's size may be rounding error.
const ROUNDING_CURVATURE: f64 = 1e-9;
/// An elastic optimum only shows that the weight is too low, so it need not be accurate.
const ELASTIC_TOLERANCE: f64 = 1e-3;
/// A point of least violation is found to this multiple of the optimality tolerance.
const RESTORATION_FACTOR: f64 = 10.0;
/// An objective below this multiple of its first size is taken to fall for ever.
const UNBOUNDED_OBJECTIVE: f64 = -1e15;

impl Solver<'_> {
    /// Whether the point meets the first-order conditions of the current goal.
    pub(super) fn is_first_order_point(&self) -> bool {
        let (residuals, tolerance) = (self.residuals, self.options.optimality_tolerance);
        let error = residuals.kkt_error.max(residuals.expected_change);
        match self.goal.mode {
            Mode::Normal => residuals.infeasibility <= 1.0 && error <= tolerance,
            Mode::Elastic if self.direction.meets_box => error <= ELASTIC_TOLERANCE,
            Mode::Elastic => residuals.expected_change <= ELASTIC_TOLERANCE,
            Mode::Restoration => error <= RESTORATION_FACTOR * tolerance,
        }
    }

    /// At a first-order point: leaves it if it is a saddle, and otherwise ends with `success`, or
    /// presses on if the point is infeasible.
    pub(super) fn conclude(&mut self, success: Status) -> Result<Option<Step>, Status> {
        match self.leave_saddle()? {
            Some(step) => Ok(Some(step)),
            None if self.goal.mode == Mode::Normal => Err(success),
            None => self.press_for_feasibility(true).map(|()| None),
        }
    }

    /// The success that a point deserves, if any, when no step can improve it.
    pub(super) fn judge_stalled_point(&mut self) -> Result<Option<Status>, Status> {
        let (infeasibility, tolerance) = (
            self.residuals.infeasibility,
            self.options.optimality_tolerance,
        );
        if self.goal.mode != Mode::Normal || infeasibility > ACCEPTABLE_FACTOR {
            return Ok(None);
        }
        // A start next to the optimum never shows a slope that small ones could be compared with.
        self.scaling.observe_objective(self.point.objective.abs());
        let kkt_error = self.measure().kkt_error;
        Ok(if infeasibility <= 1.0 && kkt_error <= tolerance {
            Some(Status::Optimal)
        } else {
            (kkt_error <= ACCEPTABLE_FACTOR * tolerance || self.is_at_rounding()?)
                .then_some(Status::Acceptable)
        })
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
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        (self.subproblem.qp.radius, self.subproblem.qp.least_tau) = (1.0, 0.0);
        self.spare.states.copy_from_slice(&self.direction.states);
        let status = self.subproblem.solve(
            Form::Sparse(&hessian),
            &self.scaling,
            &mut self.spare,
            &mut self.monitor,
        )?;
        let is_convex = self.spare.tau <= noise.max(ROUNDING_CURVATURE * largest(hessian.values()));
        Ok(status == QpStatus::Solved
            && is_convex
            && dot(&self.point.gradient, &self.spare.step).abs() <= noise)
    }

    /// Stops a solve whose feasible iterates run off to infinity. Infeasible ones are restored first.
    pub(super) fn check_divergence(&mut self) -> Result<(), Status> {
        let (point, scaling) = (&self.point, &self.scaling);
        let fall = point.objective / self.first_objective_size;
        if !(fall < UNBOUNDED_OBJECTIVE || (fall < -1.0 && largest(&point.x) >= INFINITE_BOUND)) {
            return Ok(());
        }
        // Out there, rounding error dwarfs any tolerance.
        let is_met = |i: usize| {
            self.bounds.violation(i, point.rows[i])
                <= scaling.row_tolerances[i].max(NOISE_MULTIPLE * scaling.row_noise[i])
        };
        if (0..self.bounds.m).all(is_met) {
            // A deep optimum is told from none at all by the length of the steps.
            return if self.region.last_length >= 0.1 || fall < -1e100 {
                Err(Status::Unbounded)
            } else {
                Ok(())
            };
        }
        if self.goal.mode != Mode::Restoration {
            self.enter(Mode::Restoration);
        }
        Ok(())
    }
}
