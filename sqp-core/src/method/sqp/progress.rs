//! Telling when the iteration has stopped getting anywhere, and what to try then.

use crate::Mode;
use crate::termination::Residuals;

/// Iterations in a row that may pass without a gain in the merit function or in the residuals.
const NEWTON_PATIENCE: usize = 8;
const QUASI_NEWTON_PATIENCE: usize = 20;
/// Elastic mode and restoration should lower the violation to this share within this many iterations.
const WINDOW_SHARE: f64 = 0.9;
const WINDOW: usize = 50;
/// More passes of the major loop than it takes to try every phase and every weight at one point.
const MOST_PASSES: usize = 14;
/// Stalls, with no real step between them, after which the solve ends.
const MOST_STALLS: usize = 6;
/// A violation is stationary, as far as a stalled search can tell, below this KKT error.
const STALLED_STATIONARITY: f64 = 1e-4;

/// What to try where no step helps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Remedy {
    /// Begin this phase afresh from the same point.
    Restart(Mode),
    /// Press harder for feasibility.
    SeekFeasibility {
        /// Whether the point is stationary for the current phase.
        is_stationary: bool,
    },
    /// Nothing is left to try.
    None,
}

/// How the current phase has fared.
#[derive(Debug)]
pub(crate) struct Progress {
    /// The least, after a step without gain, of the worst residual, in multiples of its tolerance.
    best: f64,
    is_gaining: bool,
    idle_steps: usize,
    steps: usize,
    /// The violation when the current window of steps began.
    marked_violation: f64,
    is_creeping: bool,
    /// Counted since the last step, and since the last significant one.
    passes: usize,
    stalls: usize,
}

impl Progress {
    pub(crate) const FRESH: Self = Self {
        best: f64::INFINITY,
        is_gaining: true,
        idle_steps: 0,

        steps: 0,
        marked_violation: f64::INFINITY,
        is_creeping: false,
        passes: 0,
        stalls: 0,
    };

    pub(crate) fn forget(&mut self) {
        *self = Self {
            passes: self.passes,
            stalls: self.stalls,

            ..Self::FRESH
        };
    }

    /// Whether the last step gained more than rounding could explain.
    pub(crate) fn is_gaining(&self) -> bool {
        self.is_gaining
    }

    /// Counts a pass of the major loop. Returns `false` once the solve only changes its phase,
    /// round and round, without moving.
    pub(crate) fn note_pass(&mut self) -> bool {
        self.passes += 1;
        self.passes <= MOST_PASSES
    }

    /// Counts a step, which left this `violation`.
    pub(crate) fn note_step(&mut self, is_significant: bool, violation: impl FnOnce() -> f64) {
        self.passes = 0;
        self.steps += 1;
        self.is_creeping = (self.steps + 1).is_multiple_of(WINDOW) && {
            let violation = violation();
            violation > WINDOW_SHARE * std::mem::replace(&mut self.marked_violation, violation)
        };
        self.is_gaining = is_significant;
        if is_significant {
            (self.idle_steps, self.stalls) = (0, 0);
        } else {
            self.idle_steps += 1;
        }
    }

    /// Counts a clear fall in the residuals as progress, though the merit function shows none.
    pub(crate) fn note_residuals(&mut self, residuals: &Residuals, optimality_tolerance: f64) {
        let worst = residuals
            .infeasibility
            .max(residuals.kkt_error.max(residuals.imbalance / 100.0) / optimality_tolerance);
        if !self.is_gaining && worst < 0.9 * self.best {
            (self.best, self.idle_steps) = (worst, 0);
        }
    }

    /// Whether the window of steps that has just ended failed to lower the violation.
    pub(crate) fn is_creeping(&self) -> bool {
        self.is_creeping
    }

    /// Whether more steps like the last ones would be wasted.
    pub(crate) fn has_stalled(&self, mode: Mode, has_exact_hessian: bool) -> bool {
        let is_stuck = mode == Mode::Elastic && self.is_creeping;
        let patience = if has_exact_hessian {
            NEWTON_PATIENCE
        } else {
            QUASI_NEWTON_PATIENCE
        };
        is_stuck || self.idle_steps >= patience
    }

    /// Counts a stall, and says what to try. `had_updates` tells that a quasi-Newton matrix, which
    /// may have been to blame, has been discarded.
    pub(crate) fn note_stall(
        &mut self,
        mode: Mode,
        residuals: &Residuals,
        had_updates: bool,
    ) -> Remedy {
        self.stalls += 1;
        let is_first = self.stalls == 1;
        if self.stalls > MOST_STALLS {
            Remedy::None
        } else if residuals.is_nearly_feasible()
            && (is_first || had_updates || mode != Mode::Normal)
        {
            Remedy::Restart(Mode::Normal)
        } else if is_first && had_updates && mode != Mode::Normal {
            Remedy::Restart(mode)
        } else if residuals.infeasibility <= 1.0 {
            Remedy::None
        } else {
            Remedy::SeekFeasibility {
                is_stationary: residuals.kkt_error.max(residuals.relative_gain())
                    <= STALLED_STATIONARITY
                    && residuals.step < 1.0,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_without_gain_stall_unless_the_residuals_fall() {
        for (fall, stalls) in [(1.0, true), (0.5, false)] {
            let (mut progress, mut residuals) = (Progress::FRESH, Residuals::UNKNOWN);
            (
                residuals.infeasibility,
                residuals.kkt_error,
                residuals.imbalance,
            ) = (0.0, 1.0, 0.0);
            for _ in 0..=NEWTON_PATIENCE {
                progress.note_step(false, || 0.0);
                residuals.kkt_error *= fall;
                progress.note_residuals(&residuals, 1e-8);
            }
            assert_eq!(progress.has_stalled(Mode::Normal, true), stalls);
        }
    }

    #[test]
    fn a_violation_that_hardly_falls_is_creeping() {
        for (fall, creeps) in [(0.9999_f64, true), (0.99, false)] {
            let mut progress = Progress::FRESH;
            (1..100).for_each(|k| progress.note_step(true, || fall.powi(k)));
            assert_eq!(progress.has_stalled(Mode::Elastic, true), creeps);
        }
    }

    #[test]
    fn a_stall_far_from_stationarity_does_not_claim_it() {
        let mut progress = Progress::FRESH;
        let remedy = progress.note_stall(Mode::Restoration, &Residuals::UNKNOWN, false);
        assert_eq!(
            remedy,
            Remedy::SeekFeasibility {
                is_stationary: false
            }
        );
    }
}
