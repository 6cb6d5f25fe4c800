//! When the loop stops. Whether the point is then a success is for the audit to say.
//!
//! The tests in this file read a point and change nothing. All compare numbers that have no unit.

mod approach;
mod candidate;
mod residuals;
mod runaway;
mod zigzag;

pub(crate) use approach::Approach;
pub(crate) use candidate::Candidate;
pub(crate) use residuals::{Measurement, Residuals, gradient_terms};
pub(crate) use zigzag::Zigzag;

use crate::Mode;
use crate::globalization::TrustRegion;
use crate::iterate::Point;
use crate::nlp::Nlp;
use crate::settings::Settings;

/// A step is short from this many tolerances of each variable's size.
const STEP_FACTOR: f64 = 100.0;
/// An elastic optimum only shows that the weight is too low, so it need not be accurate.
const ELASTIC_TOLERANCE: f64 = 1e-3;
/// A point of least violation is found to this multiple of the tolerance, and this imbalance.
const RESTORATION_FACTOR: f64 = 10.0;
const RESTORATION_BALANCE: f64 = 1e-5;
/// A gain of this share of the violation is rounding error.
const ROUNDING_GAIN: f64 = 1e-12;

/// What the first-order tests say about a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Check {
    /// Search along the direction.
    Continue,
    /// The point meets the first-order conditions of its phase, or its steps have become tiny.
    Stationary,
    /// τ keeps the steps short for the sake of negative curvature along which the gradient has no
    /// part. Only a step along that curvature helps.
    Ridge,
    /// The objective falls without limit.
    Unbounded,
}

/// The stopping tests, with their tolerance.
#[derive(Debug)]
pub(crate) struct Termination {
    pub(crate) tolerance: f64,
    watches_ridges: bool,
    /// The objective at the start, and its size there.
    first_objective: f64,
    pub(crate) first_objective_size: f64,
}

impl Termination {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            tolerance: settings.optimality_tolerance,
            watches_ridges: !settings.full_steps && !settings.is_textbook,
            first_objective: 0.0,
            first_objective_size: 1.0,
        }
    }

    pub(crate) fn note_start(&mut self, nlp: &Nlp<'_>, point: &Point) {
        let size = nlp.scaling.objective_size().max(point.objective.abs());
        self.first_objective = point.objective;
        self.first_objective_size = if size > 0.0 { size } else { 1.0 };
    }

    /// Lets the first Hessian add to the objective's first size.
    pub(crate) fn note_first_curvature(&mut self, nlp: &Nlp<'_>) {
        self.first_objective_size = self.first_objective_size.max(nlp.scaling.objective_size());
    }

    pub(crate) fn check(
        &self,
        candidate: Candidate<'_>,
        residuals: &Residuals,
        region: &TrustRegion,
    ) -> Check {
        if self.is_unbounded(candidate, residuals) {
            Check::Unbounded
        } else if self.is_stationary(candidate, residuals) {
            Check::Stationary
        } else if self.watches_ridges && candidate.is_on_a_ridge(region) {
            Check::Ridge
        } else {
            Check::Continue
        }
    }

    /// Whether the cheap measures already show that the end has not come.
    pub(crate) fn is_far(&self, residuals: &Residuals) -> bool {
        residuals.infeasibility > 1.0
            || (residuals.relative_gain() > self.tolerance
                && residuals.gain > self.tolerance * residuals.size)
    }

    fn is_stationary(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let error = residuals.kkt_error.max(residuals.relative_gain());
        let meets_box = candidate.direction.meets_box;
        match candidate.phase.mode {
            Mode::Normal | Mode::Barrier => self.has_converged(candidate, residuals),
            Mode::Elastic if meets_box => error <= ELASTIC_TOLERANCE,
            Mode::Elastic => residuals.relative_gain() <= ELASTIC_TOLERANCE,
            Mode::Restoration if meets_box && residuals.relative_gain() > ROUNDING_GAIN => false,
            Mode::Restoration if residuals.imbalance > RESTORATION_BALANCE => false,
            Mode::Restoration => error <= RESTORATION_FACTOR * self.tolerance,
        }
    }

    /// Whether the point is feasible, and the QP's step is short or gains next to nothing.
    fn has_converged(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        // Differences of noisy values resolve no shorter step.
        let tolerance = self.tolerance.max(candidate.nlp.problem.derivative_error());
        // An objective on its way to zero has no value to compare a gain with.
        let size = residuals.size.min(self.first_objective_size);
        let is_short = residuals.step <= tolerance
            || (residuals.step <= STEP_FACTOR * tolerance
                && residuals.gain <= tolerance * (residuals.value + tolerance * size)
                && (candidate.hessian.is_some() || residuals.kkt_error <= tolerance));
        residuals.infeasibility <= 1.0
            && (is_short || residuals.gain <= residuals.noise + tolerance.powi(3) * size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::circle;

    #[test]
    fn only_a_feasible_point_with_a_short_step_ends_the_loop() {
        let cases = [
            ([-1.0, -1.0], [0.0; 2], Check::Stationary),
            ([-1.0, -1.0], [1e-3, 0.0], Check::Continue),
            ([-1.001, -1.001], [1e-3; 2], Check::Continue),
            ([-1.4, -0.2], [0.1, -0.7], Check::Continue),
        ];
        for (x, step, expected) in cases {
            let (nlp, iterate, phase, direction) = circle(x, step);
            let candidate = Candidate {
                nlp: &*nlp,
                point: &iterate.point,
                phase: &phase,
                direction: &direction,
                hessian: None,
            };
            let mut measurement = Measurement::new(2);
            measurement.take_roughly(candidate);
            measurement.add_kkt_error(candidate);
            let (termination, region) = (
                Termination::new(&Settings::default()),
                TrustRegion::new(&Settings::default()),
            );
            assert_eq!(
                termination.check(candidate, &measurement.residuals, &region),
                expected,
                "{x:?}"
            );
        }
    }
}
