//! The search for a step length α that lowers the merit function enough.

use super::Solver;
use super::merit::{Line, Origin};
use super::verdict::ACCEPTABLE_FACTOR;
use crate::qp::QpStatus;
use crate::{Mode, State, Status};

/// The share of the slope's promise that a step must deliver (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Cancellation in the user's functions can magnify rounding error by this much, but noise beyond
/// that is taken for a real rise.
const LARGEST_CANCELLATION: f64 = 1e5;
/// A rise after a step this short is noise, if it is small enough to be.
const NOISE_STEP: f64 = 0.05;
const MOST_TRIALS: usize = 30;
/// A second-order correction longer than this share of the step is not of second order.
const LONGEST_CORRECTION: f64 = 0.5;
/// The range of factors by which a rejected step is shortened, and the factor after a NaN.
const SHORTENING: (f64, f64) = (0.1, 0.5);
const BLIND_SHORTENING: f64 = 0.25;

/// An accepted step, which leads to the solver's trial point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) alpha: f64,
    /// The fall in the merit function, over the fall that the QP expected of a full step.
    pub(super) agreement: f64,
    /// Whether the merit function fell by more than rounding could explain.
    pub(super) is_significant: bool,
}

impl Solver<'_> {
    fn line(&self) -> Line<'_> {
        Line {
            point: &self.point,
            multipliers: &self.multipliers,
            direction: &self.direction,
            goal: &self.goal,
            bounds: &self.bounds,
            scaling: &self.scaling,
        }
    }

    pub(super) fn prepare_merit(&mut self) -> Origin {
        // The line borrows all of the solver, so the merit function steps outside for a moment.
        let mut merit = std::mem::take(&mut self.merit);
        let mut origin = merit.prepare(self.line());
        self.merit = merit;
        origin.noise = origin
            .noise
            .max(self.observed_noise.min(self.largest_noise(&origin)));
        self.monitor.record.merit = origin.value;
        origin
    }

    fn largest_noise(&self, origin: &Origin) -> f64 {
        let floor = if self.goal.mode == Mode::Normal {
            self.scaling.objective_floor
        } else {
            0.0
        };
        LARGEST_CANCELLATION * 4.0 * f64::EPSILON * (origin.value.abs() + floor)
    }

    /// Backtracks from the full step. Returns `None` if no step helps.
    pub(super) fn search(&mut self) -> Result<Option<Step>, Status> {
        self.monitor.check()?;
        self.check_iteration_limit()?;
        if self.has_stalled() {
            return Ok(None);
        }
        self.backtrack()
    }

    pub(super) fn backtrack(&mut self) -> Result<Option<Step>, Status> {
        let mut origin = self.prepare_merit();
        let (mut alpha, mut is_corrected, mut is_noisy) = (1.0, false, false);
        for trial in 0..MOST_TRIALS {
            self.place_trial(alpha);
            if is_corrected {
                self.bend_trial(alpha);
            }
            if self.trial.x == self.point.x {
                break;
            }
            let mut rise = self.evaluate_trial(alpha) - origin.value;
            if trial == 0 && rise > origin.noise && self.favour_feasibility(rise) {
                origin = self.prepare_merit();
                rise = self.merit.value(self.line(), &self.trial, alpha) - origin.value;
            }
            let is_enough = rise
                <= SUFFICIENT_DECREASE * alpha * origin.slope.min(0.0) + origin.noise
                || (self.options.full_steps && rise.is_finite());
            if is_enough && self.functions.differentiate(&mut self.trial, &self.bounds) {
                let agreement = if -origin.expected > origin.noise {
                    rise / origin.expected
                } else {
                    0.5
                };
                return Ok(Some(Step {
                    alpha,
                    agreement,
                    is_significant: -rise > 10.0 * origin.noise,
                }));
            }
            self.monitor.check()?;
            let is_lost_in_noise = alpha < NOISE_STEP
                && rise.max(-origin.slope) <= self.largest_noise(&origin)
                && rise.is_finite();
            if trial == 0 && !is_enough && self.correct_for_curvature(&origin)? {
                is_corrected = true;
            } else if is_lost_in_noise && !is_noisy {
                // Search again, now that the noise is known.
                origin.noise = origin.noise.max(4.0 * rise);
                (self.observed_noise, alpha, is_noisy) = (origin.noise, 1.0, true);
            } else if rise.is_finite()
                && -alpha * origin.slope <= origin.noise
                && alpha < NOISE_STEP
            {
                break;
            } else {
                alpha *= shortening(
                    -alpha * origin.slope,
                    if is_enough { f64::NAN } else { rise },
                );
            }
        }
        Ok(None)
    }

    /// Raises the penalty if that makes up for the `rise` of a full step that removes most of the
    /// violation. Returns whether it did.
    fn favour_feasibility(&mut self, rise: f64) -> bool {
        let squares = |rows: &[f64]| -> f64 {
            let weighted = |(i, &value): (usize, &f64)| {
                self.scaling.row_weights[i] * self.bounds.violation(i, value)
            };
            rows.iter()
                .enumerate()
                .map(weighted)
                .map(|violation| violation * violation)
                .sum()
        };
        let (before, after) = (squares(&self.point.rows), squares(&self.trial.rows));
        let is_worthwhile = self.goal.mode == Mode::Normal
            && rise.is_finite()
            && self.progress.was_cut_short()
            && after < 0.25 * before
            && self.residuals.infeasibility > ACCEPTABLE_FACTOR;
        if is_worthwhile {
            self.merit.raise_penalty(4.0 * rise / (before - after));
        }
        is_worthwhile
    }

    /// Puts the trial point at x + αp, exactly on the bounds that a full step reaches.
    pub(super) fn place_trial(&mut self, alpha: f64) {
        for (j, x) in self.trial.x.iter_mut().enumerate() {
            *x = match self.direction.states[j] {
                State::AtLower if alpha == 1.0 => self.bounds.lower[j],
                State::AtUpper if alpha == 1.0 => self.bounds.upper[j],
                _ => self.point.x[j] + alpha * self.direction.step[j],
            };
        }
        self.bounds.clamp(&mut self.trial.x);
    }

    /// Adds α² times the correction. The result is a mean of x and two QPs' solutions, so it
    /// meets the linear rows as they do.
    fn bend_trial(&mut self, alpha: f64) {
        for (j, x) in self.trial.x.iter_mut().enumerate() {
            *x += alpha * alpha * (self.spare.step[j] - self.direction.step[j]);
        }
        self.bounds.clamp(&mut self.trial.x);
    }

    /// The trial point's merit: NaN where it is undefined, and infinite where it strays too far.
    fn evaluate_trial(&mut self, alpha: f64) -> f64 {
        if !self.functions.evaluate(&mut self.trial) {
            return f64::NAN;
        }
        let violation = self.scaling.total_violation(&self.trial.rows, &self.bounds);
        if violation > self.goal.violation_limit
            && violation > self.total_violation()
            && !self.options.full_steps
            && !self
                .scaling
                .is_nearly_feasible(&self.trial.rows, &self.bounds)
        {
            return f64::INFINITY;
        }
        self.merit.value(self.line(), &self.trial, alpha)
    }

    /// The second-order correction: solves the QP again with the rows' error at the full step
    /// taken into account. Returns whether the result, in `spare`, is worth a trial.
    fn correct_for_curvature(&mut self, origin: &Origin) -> Result<bool, Status> {
        let (trial, direction, bounds, scaling) =
            (&self.trial, &self.direction, &self.bounds, &self.scaling);
        let error = |i: usize| {
            if bounds.is_linear[i] {
                0.0
            } else {
                trial.rows[i] - direction.rows[i]
            }
        };
        let surprise = scaling.total_violation(&trial.rows, bounds)
            - scaling.total_violation(&direction.rows, bounds);
        // The correction leaves the Lagrangian as it is, and wins back only what the penalty took.
        let lagrangian = trial.objective
            + (0..bounds.m)
                .map(|i| direction.multipliers[i] * error(i))
                .sum::<f64>();
        let can_help = self.goal.mode != Mode::Normal || lagrangian <= origin.value;
        if !(surprise > 0.0 && lagrangian.is_finite() && can_help) {
            return Ok(false);
        }
        self.subproblem.shift_rows(error);
        self.subproblem.qp.least_tau = direction.tau;
        self.spare.states.copy_from_slice(&direction.states);
        let form = self.strategy.form(self.first_curvature);
        let status = self
            .subproblem
            .solve(form, scaling, &mut self.spare, &mut self.monitor)?;
        let change = |j: usize| (self.spare.step[j] - direction.step[j]).abs() / scaling.units[j];
        let length = (0..bounds.n).map(change).fold(0.0, f64::max);
        Ok(status == QpStatus::Solved
            && length > 0.0
            && length < LONGEST_CORRECTION * direction.length)
    }
}

/// The factor that leads to the minimiser of a parabola with this first `descent` and final `rise`.
fn shortening(descent: f64, rise: f64) -> f64 {
    if rise.is_finite() {
        (0.5 * descent / (rise + descent))
            .max(SHORTENING.0)
            .min(SHORTENING.1)
    } else {
        BLIND_SHORTENING
    }
}
