//! The barrier parameter μ: Mehrotra's choice, held back while the barrier problem is far from solved.
//!
//! Everything here is an amount of the objective, so no rule depends on a unit.

use super::search::Taken;

/// The first μ, beside the objective's size.
const FIRST_MU: f64 = 0.1;
/// The objective's size stays above this share of its first, where its gradient vanishes.
const LEAST_SIZE: f64 = 1e-3;
/// One step lowers μ to this share at most, and to this share of the error for each bound.
const LARGEST_FALL: f64 = 0.01;
const ERROR_SHARE: f64 = 0.01;
/// The share of a full step's gain that is taken to be left.
const GAIN_LEFT: f64 = 0.1;
/// A violation counts as this much of the objective's size, even where its multiplier is zero.
const VIOLATION_PRICE: f64 = 1e-3;
/// A step is jammed against the bounds if it removes less than this share of the residuals. μ then
/// rises by this factor, up to this many sizes of the objective.
const JAMMED: f64 = 0.1;
const RISE: f64 = 3.0;
const LARGEST_MU: f64 = 10.0;
/// The path ends where all gap·dual add up to this share of the objective, and the error is less
/// than this many times that. The objective counts as between one and this many of its sizes.
const FINAL_SHARE: f64 = 1e-9;
const FINAL_ERROR: f64 = 10.0;
const LARGEST_VALUE: f64 = 1e3;

/// What is measured at a point of the path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Standing {
    /// The mean of gap·dual, and the number of bounds.
    pub(super) mean: f64,
    pub(super) count: f64,
    /// Σ|λᵢ(cᵢ − sᵢ)|, and the weighted sum of the violations.
    pub(super) worth: f64,
    pub(super) violation: f64,
    pub(super) objective: f64,
    pub(super) size: f64,
}

#[derive(Debug)]
pub(super) struct Parameter {
    first_size: f64,
    /// What the last step left to gain.
    gain: f64,
    is_jammed: bool,
}

impl Parameter {
    pub(super) fn new(objective_size: f64) -> Self {
        let first_size = if objective_size > 0.0 {
            objective_size
        } else {
            1.0
        };
        Self {
            first_size,
            gain: first_size,
            is_jammed: false,
        }
    }

    pub(super) fn first_mu(&self) -> f64 {
        FIRST_MU * self.first_size
    }

    /// The objective's size. Unlike the scaling's, it leaves out the curvature that the multipliers
    /// add, since they grow with μ.
    pub(super) fn size(&self, gradient_size: f64, objective_size: f64) -> f64 {
        let size = gradient_size.max(LEAST_SIZE * objective_size.min(self.first_size));
        if size > 0.0 { size } else { self.first_size }
    }

    /// How far the barrier problem is from solved, for each bound.
    fn error(&self, at: &Standing) -> f64 {
        (at.worth + self.gain + VIOLATION_PRICE * at.size * at.violation) / at.count
    }

    fn last_mu(at: &Standing) -> f64 {
        FINAL_SHARE * at.objective.abs().clamp(at.size, LARGEST_VALUE * at.size) / at.count
    }

    pub(super) fn has_arrived(&self, at: &Standing) -> bool {
        at.mean <= 2.0 * Self::last_mu(at) && self.error(at) <= FINAL_ERROR * Self::last_mu(at)
    }

    /// The next μ, given Mehrotra's `centring`. It does not fall while the step `needs_tau`: the
    /// barrier's curvature is what lets a nonconvex problem take long steps.
    pub(super) fn choose(&self, at: &Standing, centring: f64, needs_tau: bool) -> f64 {
        let mu = if needs_tau {
            at.mean
        } else if self.is_jammed {
            (RISE * at.mean).min(LARGEST_MU * at.size)
        } else {
            let floor = (ERROR_SHARE * self.error(at)).min(at.mean);
            floor.max(centring.max(LARGEST_FALL) * at.mean)
        };
        mu.max(Self::last_mu(at))
    }

    pub(super) fn note_step(&mut self, taken: &Taken, needed_tau: bool) {
        let left = if needed_tau {
            1.0
        } else {
            1.0 - taken.step.alpha + GAIN_LEFT
        };
        self.gain = left * taken.slope.abs();
        self.is_jammed = taken.room.primal * taken.share < JAMMED && taken.slope > 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kkt::Lengths;

    const AT: Standing = Standing {
        mean: 1e-3,
        count: 100.0,
        worth: 0.0,
        violation: 0.0,
        objective: 1.0,
        size: 1.0,
    };

    fn after(primal: f64, slope: f64) -> Parameter {
        let mut parameter = Parameter::new(1.0);
        let room = Lengths { primal, dual: 1.0 };
        parameter.note_step(
            &Taken {
                step: crate::iterate::Step::unmeasured(primal),
                room,
                share: 1.0,
                slope,
            },
            false,
        );
        parameter
    }

    #[test]
    fn mu_falls_only_where_the_barrier_problem_is_convex_and_nearly_solved() {
        let parameter = after(1.0, -1e-6);
        assert_eq!(parameter.choose(&AT, 0.0, false), LARGEST_FALL * AT.mean);
        assert_eq!(parameter.choose(&AT, 0.0, true), AT.mean);
        assert_eq!(
            parameter.choose(&Standing { worth: 100.0, ..AT }, 0.0, false),
            AT.mean
        );
    }

    #[test]
    fn mu_rises_where_the_bounds_keep_a_step_from_meeting_the_rows() {
        assert_eq!(after(0.01, 1.0).choose(&AT, 0.0, false), RISE * AT.mean);
    }

    #[test]
    fn a_violated_row_without_a_multiplier_keeps_the_path_from_ending() {
        let (parameter, end) = (after(1.0, 0.0), Standing { mean: 0.0, ..AT });
        assert!(parameter.has_arrived(&end));
        assert!(!parameter.has_arrived(&Standing {
            violation: 0.1,
            ..end
        }));
    }
}
