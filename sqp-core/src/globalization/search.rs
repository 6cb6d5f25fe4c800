//! The backtracking search for a step that a rule accepts, on whatever path a method offers.

use crate::acceptance::{Judgement, Line, Origin, Rules, TrialPoint};
use crate::iterate::{FAIR_AGREEMENT, Step};
use crate::settings::Settings;
use crate::{Mode, Status};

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
/// The range of factors by which a rejected step is shortened, and the factor after a NaN.
const SHORTENING: (f64, f64) = (0.1, 0.5);
const BLIND_SHORTENING: f64 = 0.25;

/// The trial points of one iteration, from the longest step down.
pub(crate) trait Path {
    fn line(&self) -> Line<'_>;

    /// Evaluates the trial point at this `share` of the longest step.
    fn reach(&mut self, share: f64) -> Result<Reach, Status>;

    /// The point that was reached last.
    fn trial(&self) -> TrialPoint<'_>;

    /// Finds its derivatives. Returns whether it has them.
    fn differentiate(&mut self) -> bool;

    /// Corrects the longest step, which was just refused, for the rows' curvature. Returns whether
    /// the result is worth a trial.
    fn correct(&mut self, origin: &Origin) -> Result<bool, Status>;

    /// Whether the trial point has that correction.
    fn is_corrected(&self) -> bool;
}

/// Where a share of the step leads.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reach {
    /// To a new point, which has values if it `is_defined`. A trust region finds it on a new line.
    Point { is_defined: bool, is_new_line: bool },
    /// To no other point than the current one.
    Nowhere,
}

/// What came of one trial point.
enum Attempt {
    Taken(Step),
    /// `is_accepted` tells that the rule took it, but its slopes are undefined or have vanished.
    Refused(Judgement),
    Nowhere,
}

pub(crate) struct Search {
    rules: Rules,
    takes_full_steps: bool,
    corrects: bool,
    learns_noise: bool,
    /// The noise that earlier searches have seen in the merit function.
    observed_noise: f64,
    /// The merit function at the start of the last line, or the objective if the rule has none.
    pub(crate) merit: f64,
}

impl Search {
    pub(crate) fn new(rules: Rules, settings: &Settings) -> Self {
        Self {
            rules,
            takes_full_steps: settings.full_steps,
            corrects: settings.second_order_correction,
            learns_noise: !settings.has_sharp_tips,
            observed_noise: 0.0,
            merit: 0.0,
        }
    }

    /// Drops the rule's penalty or filter, which suited another part of the way.
    pub(crate) fn forget(&mut self) {
        self.rules.chosen().forget();
    }

    /// Starts afresh, for another phase's merit function.
    pub(crate) fn reset(&mut self) {
        self.forget();
        self.observed_noise = 0.0;
    }

    /// Sets the rule up for `line`.
    pub(crate) fn begin(&mut self, line: Line<'_>) -> Origin {
        let mut origin = self.rules.of(line).begin(line);
        origin.noise = origin
            .noise
            .max(self.observed_noise.min(largest_noise(line, &origin)));
        self.merit = if origin.is_merit {
            origin.value
        } else {
            line.iterate.point.objective
        };
        origin
    }

    /// Whether the user's rule, if there is one, accepts a point that no search has found.
    pub(crate) fn permits(&mut self, trial: &TrialPoint<'_>) -> bool {
        !self.rules.is_own(trial.line) || {
            let origin = self.begin(trial.line);
            self.rules.chosen().judge(trial, &origin).is_accepted
        }
    }

    /// Tries the longest step alone.
    pub(crate) fn try_once(&mut self, path: &mut impl Path) -> Result<Option<Step>, Status> {
        let mut origin = self.begin(path.line());
        Ok(match self.attempt(path, 1.0, &mut origin)? {
            Attempt::Taken(step) => Some(step),
            _ => None,
        })
    }

    /// Backtracks from the longest step, and leaves the path at the new point. `None` if no step helps.
    pub(crate) fn run(&mut self, path: &mut impl Path) -> Result<Option<Step>, Status> {
        let mut origin = self.begin(path.line());
        let (mut share, mut learns_noise) = (1.0, self.learns_noise);
        for attempt in 0..MOST_TRIALS {
            let Judgement {
                is_accepted, rise, ..
            } = match self.attempt(path, share, &mut origin)? {
                Attempt::Taken(step) => return Ok(Some(step)),
                Attempt::Refused(judgement) => judgement,
                Attempt::Nowhere => break,
            };
            if attempt == 0 && !is_accepted && self.corrects && path.correct(&origin)? {
                continue;
            }
            let trial = path.trial();
            let (descent, is_short) = (
                -trial.alpha * origin.slope,
                share < NOISE_STEP && rise.is_finite(),
            );
            if attempt == 0 && (rise.is_nan() || is_accepted) && reaches_a_bound(&trial) {
                share = NEAR_BOUND;
            } else if is_short
                && learns_noise
                && rise.max(descent / share) <= largest_noise(trial.line, &origin)
            {
                // Search again, now that the noise is known.
                origin.noise = origin.noise.max(4.0 * rise);
                (self.observed_noise, share, learns_noise) = (origin.noise, 1.0, false);
            } else if is_short && descent <= origin.noise {
                break;
            } else {
                share *= shortening(descent, if is_accepted { f64::NAN } else { rise });
            }
        }
        Ok(None)
    }

    fn attempt(
        &mut self,
        path: &mut impl Path,
        share: f64,
        origin: &mut Origin,
    ) -> Result<Attempt, Status> {
        let Reach::Point {
            is_defined,
            is_new_line,
        } = path.reach(share)?
        else {
            return Ok(Attempt::Nowhere);
        };
        if is_new_line {
            *origin = self.begin(path.line());
        }
        let mut judgement = Judgement {
            is_accepted: false,
            rise: f64::NAN,
            is_significant: false,
        };
        if is_defined {
            let trial = path.trial();
            judgement = self.rules.of(trial.line).judge(&trial, origin);
            judgement.is_accepted |= self.takes_full_steps;
        }
        if !(judgement.is_accepted && path.differentiate()) {
            return Ok(Attempt::Refused(judgement));
        }
        let (trial, rise) = (path.trial(), judgement.rise);
        let is_final = self.takes_full_steps || self.rules.is_own(trial.line);
        if !is_final && is_on_a_plateau(&trial, rise / (trial.alpha * origin.slope)) {
            return Ok(Attempt::Refused(judgement));
        }
        self.rules.of(trial.line).advance(&trial);
        let is_measured = -origin.expected > origin.noise;
        let agreement = if is_measured {
            rise / origin.expected
        } else {
            FAIR_AGREEMENT
        };
        Ok(Attempt::Taken(Step {
            alpha: trial.alpha,
            // A rule without a merit function may have taken the step for another gain than this.
            agreement: if origin.is_merit {
                agreement
            } else {
                agreement.max(FAIR_AGREEMENT)
            },
            is_significant: judgement.is_significant,
            is_corrected: path.is_corrected(),
            is_from_audit: false,
        }))
    }
}

/// Whether a step has leapt to where the objective no longer depends on a variable. A step to a
/// minimiser ends its slope too, but gains about half of what the slope promised, not this `share`.
fn is_on_a_plateau(trial: &TrialPoint<'_>, share: f64) -> bool {
    let has_died = |(before, after): (&f64, &f64)| after.abs() < DEAD_SLOPE * before.abs();
    let mut slopes = trial
        .line
        .iterate
        .point
        .gradient
        .iter()
        .zip(&trial.point.gradient);
    share < LEAP_SHARE && slopes.any(has_died) && !reaches_a_bound(trial)
}

fn reaches_a_bound(trial: &TrialPoint<'_>) -> bool {
    let (from, to, bounds) = (
        &trial.line.iterate.point.x,
        &trial.point.x,
        &trial.line.nlp.bounds,
    );
    (0..to.len())
        .any(|j| from[j] != to[j] && (to[j] == bounds.lower[j] || to[j] == bounds.upper[j]))
}

/// The largest rise of the merit function that may be rounding error.
fn largest_noise(line: Line<'_>, origin: &Origin) -> f64 {
    let floor = if line.phase.mode == Mode::Normal {
        line.nlp.scaling.objective_size()
    } else {
        0.0
    };
    LARGEST_CANCELLATION * 4.0 * f64::EPSILON * (origin.value.abs() + floor)
}

/// The factor that leads to the minimiser of a parabola with this first `descent` and final `rise`.
fn shortening(descent: f64, rise: f64) -> f64 {
    if rise + descent <= 0.0 {
        // The parabola has no minimiser: the rule refused a step that gained all of its promise.
        SHORTENING.1
    } else if rise.is_finite() {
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
