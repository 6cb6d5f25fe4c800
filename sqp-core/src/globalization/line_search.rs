//! The backtracking search for a step length α that meets Armijo's condition on the merit function.

use super::merit::{Line, Merit, Origin};
use crate::direction::Direction;
use crate::iterate::{Point, Step};
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::qp::QpStatus;
use crate::settings::Settings;
use crate::subproblem::{Request, ScaledQp};
use crate::{Mode, Status};

/// The share of the slope's promise that a step must deliver (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Cancellation in the user's functions can magnify rounding error by this much, but noise beyond
/// that is taken for a real rise.
const LARGEST_CANCELLATION: f64 = 1e5;
/// A rise after a step this short is noise, if it is small enough to be.
const NOISE_STEP: f64 = 0.05;
/// A step has leapt onto a plateau if it leaves this share of a slope, and gains less than this
/// share of what the slopes promised.
const DEAD_SLOPE: f64 = 1e-10;
const LEAP_SHARE: f64 = 0.25;
/// A function that is undefined on a bound, like x·ln x, is tried this far towards it.
const NEAR_BOUND: f64 = 0.99;
const MOST_TRIALS: usize = 30;
/// A second-order correction longer than this share of the step is not of second order.
const LONGEST_CORRECTION: f64 = 0.5;
/// The range of factors by which a rejected step is shortened, and the factor after a NaN.
const SHORTENING: (f64, f64) = (0.1, 0.5);
const BLIND_SHORTENING: f64 = 0.25;

/// What one search is given.
pub(crate) struct Search<'a> {
    pub(crate) line: Line<'a>,
    /// The QP and the request that gave the direction, for a second-order correction.
    pub(crate) qp: &'a mut ScaledQp,
    pub(crate) request: Request<'a>,
}

pub(crate) struct LineSearch {
    merit: Merit,
    takes_full_steps: bool,
    learns_noise: bool,
    /// The noise that earlier searches have seen in the merit function.
    observed_noise: f64,
    /// The direction with its second-order correction.
    corrected: Direction,
}

impl LineSearch {
    pub(crate) fn new(m: usize, settings: &Settings) -> Self {
        Self {
            merit: Merit::new(m),
            takes_full_steps: settings.full_steps,
            learns_noise: !settings.has_sharp_tips,
            observed_noise: 0.0,
            corrected: Direction::new(0, 0),
        }
    }

    /// Drops the penalty, which suited another part of the way.
    pub(crate) fn forget_penalty(&mut self) {
        self.merit.forget();
    }

    /// Starts afresh, for another phase's merit function.
    pub(crate) fn reset(&mut self) {
        self.merit.forget();
        self.observed_noise = 0.0;
    }

    /// Sets the merit function up for `line`, and gives its value, slope and noise at the start.
    pub(crate) fn prepare(&mut self, nlp: &Nlp<'_>, line: Line<'_>) -> Origin {
        let mut origin = self.merit.prepare(nlp, line);
        origin.noise = origin
            .noise
            .max(self.observed_noise.min(largest_noise(nlp, line, &origin)));
        origin
    }

    /// Backtracks from the full step, and leaves the new point in `trial`. `None` if no step helps.
    pub(crate) fn run(
        &mut self,
        nlp: &mut Nlp<'_>,
        mut search: Search<'_>,
        trial: &mut Point,
        monitor: &mut Monitor,
    ) -> Result<Option<Step>, Status> {
        let (line, point) = (search.line, &search.line.iterate.point);
        let mut origin = self.prepare(nlp, line);
        monitor.record.merit = origin.value * line.phase.to_users_units(nlp).abs();
        let (mut alpha, mut is_corrected, mut is_noisy) = (1.0, false, false);
        for attempt in 0..MOST_TRIALS {
            line.direction
                .place(point, alpha, &nlp.bounds, &mut trial.x);
            if is_corrected {
                self.follow_arc(nlp, line.direction, alpha, trial);
            }
            if trial.x == point.x {
                break;
            }
            let rise = self.evaluate(nlp, line, alpha, trial) - origin.value;
            let is_enough = rise
                <= SUFFICIENT_DECREASE * alpha * origin.slope.min(0.0) + origin.noise
                || (self.takes_full_steps && rise.is_finite());
            if is_enough
                && nlp.differentiate(trial)
                && (self.takes_full_steps
                    || !is_on_a_plateau(point, trial, -rise / (alpha * -origin.slope), nlp))
            {
                return Ok(Some(accepted_step(&origin, alpha, rise)));
            }
            monitor.check()?;
            let is_lost_in_noise = alpha < NOISE_STEP
                && rise.max(-origin.slope) <= largest_noise(nlp, line, &origin)
                && rise.is_finite();
            if attempt == 0
                && !is_enough
                && self.correct(nlp, &mut search, &origin, trial, monitor)?
            {
                is_corrected = true;
            } else if attempt == 0
                && (rise.is_nan() || is_enough)
                && reaches_a_bound(point, trial, nlp)
            {
                alpha = NEAR_BOUND;
            } else if is_lost_in_noise && !is_noisy && self.learns_noise {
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

    /// Adds α² times the correction. The result is a mean of x and two QPs' solutions, so it
    /// meets the linear rows as they do.
    fn follow_arc(&self, nlp: &Nlp<'_>, direction: &Direction, alpha: f64, trial: &mut Point) {
        for (j, x) in trial.x.iter_mut().enumerate() {
            *x += alpha * alpha * (self.corrected.step[j] - direction.step[j]);
        }
        nlp.bounds.clamp(&mut trial.x);
    }

    /// The trial point's merit: NaN where it is undefined, and infinite where it strays too far.
    fn evaluate(&self, nlp: &mut Nlp<'_>, line: Line<'_>, alpha: f64, trial: &mut Point) -> f64 {
        if !nlp.evaluate(trial) {
            return f64::NAN;
        }
        let violation = nlp.violation(&trial.rows);
        if violation > line.phase.violation_limit
            && violation > nlp.violation(&line.iterate.point.rows)
            && !self.takes_full_steps
            && !nlp.scaling.is_nearly_feasible(&trial.rows, &nlp.bounds)
        {
            return f64::INFINITY;
        }
        self.merit.value(nlp, line, trial, alpha)
    }

    /// The second-order correction, against the Maratos effect: solves the QP again with the rows'
    /// error at the full step taken into account. Returns whether the result is worth a trial.
    fn correct(
        &mut self,
        nlp: &Nlp<'_>,
        search: &mut Search<'_>,
        origin: &Origin,
        trial: &Point,
        monitor: &mut Monitor,
    ) -> Result<bool, Status> {
        let (direction, bounds, scaling) = (search.line.direction, &nlp.bounds, &nlp.scaling);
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
        let can_help = search.line.phase.mode != Mode::Normal || lagrangian <= origin.value;
        if !(surprise > 0.0 && lagrangian.is_finite() && can_help) {
            return Ok(false);
        }
        let request = Request {
            least_tau: direction.tau,
            error: Some((&trial.rows, &direction.rows)),
            ..search.request
        };
        self.corrected = direction.clone();
        let at = (&search.line.iterate.point, nlp);
        let status = search.qp.solve(request, at, &mut self.corrected, monitor)?;
        let change =
            |j: usize| (self.corrected.step[j] - direction.step[j]).abs() / scaling.units()[j];
        let length = (0..bounds.n).map(change).fold(0.0, f64::max);
        Ok(status == QpStatus::Solved
            && length > 0.0
            && length < LONGEST_CORRECTION * direction.length)
    }
}

/// Whether a step has leapt to where the objective no longer depends on a variable. A step to a
/// minimiser ends its slope too, but gains about half of what the slope promised, not this `share`.
fn is_on_a_plateau(from: &Point, to: &Point, share: f64, nlp: &Nlp<'_>) -> bool {
    let has_died = |(before, after): (&f64, &f64)| after.abs() < DEAD_SLOPE * before.abs();
    share < LEAP_SHARE
        && from.gradient.iter().zip(&to.gradient).any(has_died)
        && !reaches_a_bound(from, to, nlp)
}

fn reaches_a_bound(from: &Point, to: &Point, nlp: &Nlp<'_>) -> bool {
    (0..to.x.len()).any(|j| {
        from.x[j] != to.x[j] && (to.x[j] == nlp.bounds.lower[j] || to.x[j] == nlp.bounds.upper[j])
    })
}

fn accepted_step(origin: &Origin, alpha: f64, rise: f64) -> Step {
    Step {
        alpha,
        agreement: if -origin.expected > origin.noise {
            rise / origin.expected
        } else {
            0.5
        },
        is_significant: -rise > 10.0 * origin.noise,
    }
}

/// The largest rise of the merit function that may be rounding error.
fn largest_noise(nlp: &Nlp<'_>, line: Line<'_>, origin: &Origin) -> f64 {
    let floor = if line.phase.mode == Mode::Normal {
        nlp.scaling.objective_size()
    } else {
        0.0
    };
    LARGEST_CANCELLATION * 4.0 * f64::EPSILON * (origin.value.abs() + floor)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rejected_step_goes_to_the_minimiser_of_a_parabola_within_limits() {
        // −α + 2α² has its minimum at ¼.
        assert_eq!(shortening(1.0, 1.0), 0.25);
        assert_eq!(shortening(1.0, 1e9), SHORTENING.0);
        assert_eq!(shortening(1.0, -1e-9), SHORTENING.1);
        assert_eq!(shortening(1.0, f64::NAN), BLIND_SHORTENING);
    }
}
