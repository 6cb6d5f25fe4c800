//! The search for a step length α that lowers the merit function enough.

use super::Solver;
use super::merit::{Line, Origin};
use crate::qp::QpStatus;
use crate::{Mode, State, Status, tune};

/// The share of the slope's promise that a step must deliver (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Merit values that differ by this share of their terms cannot be told apart.
pub(super) const MERIT_ROUNDING: f64 = 1e-14;
const MOST_TRIALS: usize = 30;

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
    pub(super) fn line(&self) -> Line<'_> {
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
        let origin = self.merit.prepare(Line {
            point: &self.point,
            multipliers: &self.multipliers,
            direction: &self.direction,
            goal: &self.goal,
            bounds: &self.bounds,
            scaling: &self.scaling,
        });
        self.monitor.record.merit = origin.value;
        origin
    }

    /// Backtracks from the full step. Returns `None` if no step helps.
    pub(super) fn search(&mut self) -> Result<Option<Step>, Status> {
        let origin = self.prepare_merit();
        let noise = MERIT_ROUNDING * origin.size;
        // Cancellation inside the user's functions can make far more noise than their size suggests.
        let doubt = tune!("doubt", 1e-10) * (origin.size + self.goal.floor(&self.scaling));
        let allowance = if -origin.slope <= doubt { doubt } else { noise };
        let mut alpha = 1.0;
        let mut is_corrected = false;
        for trial in 0..MOST_TRIALS {
            self.place_trial(alpha);
            if is_corrected {
                self.bend_trial(alpha);
            }
            if self.trial.x == self.point.x {
                break;
            }
            let value = self.evaluate_trial(alpha);
            let reference = if alpha == 1.0 {
                origin.reference
            } else {
                origin.value
            };
            let is_enough = value
                <= reference + SUFFICIENT_DECREASE * alpha * origin.slope.min(0.0) + allowance
                || (self.options.full_steps && value.is_finite());
            if is_enough && self.functions.differentiate(&mut self.trial, &self.bounds) {
                let agreement = if -origin.expected > noise {
                    (value - origin.value) / origin.expected
                } else {
                    0.5
                };
                return Ok(Some(Step {
                    alpha,
                    agreement,
                    is_significant: (origin.value - value).abs() > doubt,
                }));
            }
            if self.monitor.should_stop() {
                return Err(self.monitor.interruption());
            }
            if trial == 0 && !is_enough && self.correct_for_curvature(&origin) {
                is_corrected = true;
                continue;
            }
            if -alpha * origin.slope <= noise && value.is_finite() {
                break;
            }
            alpha *= shortening(&origin, alpha, if is_enough { f64::NAN } else { value });
        }
        Ok(None)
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
    pub(super) fn evaluate_trial(&mut self, alpha: f64) -> f64 {
        if !self.functions.evaluate(&mut self.trial) {
            return f64::NAN;
        }
        let violation = self.scaling.total_violation(&self.trial.rows, &self.bounds);
        if violation > self.goal.violation_limit
            && violation > self.total_violation()
            && !self.options.full_steps
        {
            return f64::INFINITY;
        }
        self.merit.value(self.line(), &self.trial, alpha)
    }

    /// The second-order correction: solves the QP again with the rows' error at the full step
    /// taken into account. Returns whether the result, in `spare`, is worth a trial.
    fn correct_for_curvature(&mut self, origin: &Origin) -> bool {
        let (trial, direction, bounds) = (&self.trial, &self.direction, &self.bounds);
        let error = |i: usize| {
            if bounds.is_linear[i] {
                0.0
            } else {
                trial.rows[i] - direction.rows[i]
            }
        };
        let surprise = self.scaling.total_violation(&trial.rows, bounds)
            - self.scaling.total_violation(&direction.rows, bounds);
        let wanted = if self.goal.mode == Mode::Normal {
            tune!("socn", 1.0)
        } else {
            tune!("soce", 1.0)
        };
        if !(surprise > 0.0 && surprise.is_finite() && trial.objective.is_finite()) || wanted == 0.0
        {
            return false;
        }
        if self.goal.mode == Mode::Normal {
            // The correction can only win back what the penalty took.
            let lagrangian = trial.objective
                + (0..bounds.m)
                    .map(|i| direction.multipliers[i] * error(i))
                    .sum::<f64>();
            if lagrangian > origin.reference {
                return false;
            }
        }
        self.subproblem.shift_rows(error);
        self.spare.states.copy_from_slice(&direction.states);
        let form = self.strategy.form(self.first_curvature);
        self.subproblem.qp.least_tau = direction.tau;
        let status = self
            .subproblem
            .solve(form, &self.scaling, &mut self.spare, &mut || {
                self.monitor.should_stop()
            });
        let change = (0..bounds.n)
            .map(|j| (self.spare.step[j] - direction.step[j]).abs() / self.scaling.units[j])
            .fold(0.0, f64::max);
        status == QpStatus::Solved
            && change > 0.0
            && change < tune!("socmax", 0.5) * direction.length
    }
}

/// The factor by which to shorten a step whose merit was `value`: that of a parabola's minimiser.
fn shortening(origin: &Origin, alpha: f64, value: f64) -> f64 {
    if !value.is_finite() {
        return tune!("nan", 0.25);
    }
    let descent = -alpha * origin.slope;
    (0.5 * descent / (value - origin.value + descent))
        .max(tune!("lsmin", 0.1))
        .min(0.5)
}
