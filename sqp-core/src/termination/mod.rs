//! What a point is worth: optimal, acceptable, or on the way to infinity.
//!
//! The tests in this file read a point and change nothing.

mod escape;
mod polish;
mod residuals;
mod second_order;

pub(crate) use polish::Roughness;
pub(crate) use residuals::{Measurement, Residuals, gradient_terms};
pub(crate) use escape::Escape;
pub(crate) use second_order::{SecondOrderCheck, is_known_minimum};

use crate::feasibility::Phase;
use crate::iterate::Point;
use crate::linalg::dot;
use crate::nlp::Nlp;
use crate::subproblem::{Direction, TrustRegion};
use crate::{Mode, SparseMatrix, State};

/// An acceptable point meets the tolerances once they are widened by this factor.
const ACCEPTABLE_FACTOR: f64 = 50.0;
/// The error of an optimal point, beside each variable's size, is at most this many tolerances.
const STEP_FACTOR: f64 = 100.0;
const QN_STEP_FACTOR: f64 = 100.0;
const BALANCE_FACTOR: f64 = 10.0;
const KKT_FACTOR: f64 = 100.0;
const QN_KKT_FACTOR: f64 = 1.0;
const UNRESOLVED: f64 = 1e-21;
const RUN_OFF: f64 = 100.0;
const VALLEY_STEPS: usize = 50;
const HANDOVER: f64 = 1.0;
const HANDOVER_GAIN: f64 = 1e-7;
const VANISHED: f64 = 1e-3;
const BLURRED: f64 = 1e-15;
const RESTORATION_BALANCE: f64 = 1e-5;
const GAIN_FLOOR: f64 = 1e-3;
const STALL_NOISE: f64 = 100.0;
const STALL_BALANCE: f64 = 1e-3;
/// A variable has run off once it is this many times its typical size.
const RUNAWAY: f64 = 1e30;
/// A bound stands for infinity from this magnitude on, if it is also this many typical sizes.
const INFINITE_BOUND: f64 = 1e20;
const REMOTE_BOUND: f64 = 1e10;
/// A gain of this share of the objective is rounding error.
const ROUNDING_GAIN: f64 = 1e-12;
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

/// Good but short steps in a row after which negative curvature is followed.
const RIDGE_STEPS: usize = 5;
/// A multiplier this small, beside the gradient, does not keep its constraint active.
const WEAK_FLOOR: f64 = 1.0;
const WEAK_MULTIPLIER: f64 = 1e-6;

/// A point to be judged, with the answer of its QP.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) nlp: &'a Nlp<'a>,
    pub(crate) point: &'a Point,
    pub(crate) phase: &'a Phase,
    pub(crate) direction: &'a Direction,
    /// The Lagrangian's Hessian, if the QP was made of it.
    pub(crate) hessian: Option<&'a SparseMatrix>,
}

/// What the first-order tests say about a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Check {
    /// Search along the direction.
    Continue,
    /// The point meets the first-order conditions of its phase.
    Stationary,
    /// τ keeps the steps short for the sake of negative curvature along which the gradient has no
    /// part. Only a step along that curvature helps.
    Ridge,
    /// The objective falls without limit.
    Unbounded,
}

/// The stopping tests, with their tolerances.
#[derive(Debug)]
pub(crate) struct Termination {
    pub(crate) tolerance: f64,
    pub(crate) watches_ridges: bool,
 pub(crate) valley_steps: usize, pub(crate) farthest: f64,
    /// The objective at the start, and its size there.
    pub(crate) first_objective: f64,
    pub(crate) first_objective_size: f64,
}

impl Termination {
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

    pub(crate) fn note_point(&mut self, nlp: &Nlp<'_>, point: &Point) {
        let ratios = point.x.iter().enumerate().map(|(j, x)| x.abs() / nlp.scaling.typical(j));
        let ratio = ratios.fold(0.0, f64::max);
        if ratio > self.farthest {
            (self.farthest, self.valley_steps) = (ratio, self.valley_steps + 1);
        }
    }

    pub(crate) fn is_ready_to_close(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let Candidate { nlp, point, direction, .. } = candidate;
        let is_short = |(j, p): (usize, &f64)| p.abs() <= HANDOVER * self.tolerance * point.x[j].abs().max(nlp.scaling.typical(j));
        candidate.phase.mode == Mode::Normal && candidate.hessian.is_none() && !direction.meets_box && residuals.gain <= self.tolerance * (residuals.value + HANDOVER_GAIN * nlp.scaling.largest_objective_size) && direction.step.iter().enumerate().all(is_short)
    }

    /// Whether the cheap measures already show that the end has not come.
    pub(crate) fn is_far(&self, residuals: &Residuals) -> bool {
        residuals.infeasibility > 1.0 || (residuals.relative_gain() > self.tolerance && residuals.gain > self.tolerance * residuals.size)
    }

    fn is_stationary(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let error = residuals.kkt_error.max(residuals.relative_gain());
        let meets_box = candidate.direction.meets_box;
        match candidate.phase.mode {
            Mode::Normal => self.is_optimal(candidate, residuals),
            Mode::Elastic if meets_box => error <= ELASTIC_TOLERANCE,
            Mode::Elastic => residuals.relative_gain() <= ELASTIC_TOLERANCE,
            Mode::Restoration if meets_box && residuals.relative_gain() > ROUNDING_GAIN => false,
 Mode::Restoration if residuals.imbalance > RESTORATION_BALANCE => false,
            Mode::Restoration => error <= RESTORATION_FACTOR * self.tolerance,
        }
    }

    /// The first-order verdict: the point is feasible and stationary, and the QP's step is small
    /// beside each variable's size, or gains no more than rounding error.
    fn is_optimal(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let (tolerance, is_exact) = (self.tolerance, candidate.hessian.is_some());
        let is_short = residuals.step <= if is_exact { STEP_FACTOR } else { QN_STEP_FACTOR } * tolerance
            && (residuals.relative_gain() <= tolerance || self.vanishes(residuals, tolerance * GAIN_FLOOR * residuals.size));
        let is_reliable = !is_exact || (candidate.direction.is_newton() && !residuals.is_flat);
        let is_zero = self.vanishes(residuals, UNRESOLVED * candidate.nlp.scaling.objective_size);
        residuals.infeasibility <= 1.0
            && residuals.kkt_error <= if is_exact { KKT_FACTOR } else { QN_KKT_FACTOR } * tolerance
            && residuals.imbalance <= BALANCE_FACTOR * tolerance
            && ((is_short && is_reliable)
                || (residuals.gain <= residuals.noise && !self.is_running_off(candidate, residuals))
                || (is_zero && (is_short || candidate.direction.tau > 0.0)))
    }

    /// Whether the objective has fallen to nothing, and would stay there: to within `limit` of zero.
    pub(crate) fn vanishes(&self, residuals: &Residuals, limit: f64) -> bool {
        residuals.gain.max(residuals.value) <= limit.min(VANISHED * self.first_objective_size)
    }

    pub(crate) fn is_unresolved(&self, nlp: &Nlp<'_>, residuals: &Residuals) -> bool {
        self.vanishes(residuals, BLURRED * nlp.scaling.objective_size)
    }

    /// Whether the point is optimal by the multipliers of the QP that led to it, so clearly that
    /// another QP would add nothing. It holds only where [`Candidate::follows_final_step`].
    ///
    /// `measurement` gets an estimate of what that QP would find.
    pub(crate) fn confirms_final_step(&self, candidate: Candidate<'_>, measurement: &mut Measurement, contraction: f64) -> bool {
        let Candidate { point, direction, .. } = candidate;
        // This stands for |gᵀp|: the worth of the rows' residuals, and of as long a step again.
        let residual = |(i, multiplier): (usize, &f64)| (multiplier * (point.rows[i] - direction.rows[i])).abs();
        let residuals = &mut measurement.residuals;
        residuals.step *= contraction * contraction;
        residuals.gain = direction.multipliers.iter().enumerate().map(residual).sum::<f64>()
            + (measurement.reduced_gradient.iter().zip(&direction.step).zip(&direction.states))
                .filter(|(_, state)| matches!(state, State::Basic | State::Superbasic))
                .map(|((d, p), _)| (d * p).abs() * contraction * contraction)
                .sum::<f64>();
        residuals.imbalance <= FINAL_SHARE * self.tolerance
            && self.is_optimal(candidate, residuals)
            && !Roughness::new(candidate, measurement, FINAL_SHARE * self.tolerance).calls_for_a_step(Roughness::FIRST, true, false)
            && !(0..direction.states.len()).any(candidate.weakly_active(measurement))
    }

    /// Whether a point that no step improves is optimal as far as rounding allows. `noise` is what
    /// the line search has seen of that.
    pub(crate) fn is_acceptable(&self, candidate: Candidate<'_>, residuals: &Residuals, noise: f64) -> bool {
        let tolerance = ACCEPTABLE_FACTOR * self.tolerance;
        let wider = Self { tolerance, ..*self };
        let feasible = Residuals { infeasibility: residuals.infeasibility / ACCEPTABLE_FACTOR, noise: STALL_NOISE * residuals.noise.max(noise), ..*residuals };
        let is_at_rounding = candidate.hessian.is_some() && feasible.infeasibility <= 1.0 && !residuals.has_huge_multipliers && (residuals.gain <= feasible.noise || self.is_unresolved(candidate.nlp, residuals)) && residuals.imbalance <= STALL_BALANCE && !self.is_running_off(candidate, residuals);
        wider.is_optimal(candidate, &feasible) || is_at_rounding
    }

    fn is_running_off(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        self.valley_steps >= VALLEY_STEPS && self.is_adrift(candidate, residuals)
    }

    pub(crate) fn is_adrift(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let Candidate { nlp, point, direction, .. } = candidate;
        let leads = |j: usize| point.x[j].abs() >= RUN_OFF * nlp.scaling.typical(j) && direction.step[j].abs() >= 0.1 * residuals.step * nlp.scaling.sizes[j];
        residuals.step > self.tolerance && (residuals.is_flat || direction.tau > 0.0) && (0..nlp.bounds.n).any(leads)
    }

    /// Whether the objective has fallen beyond all reason.
    pub(crate) fn is_far_down(&self, nlp: &Nlp<'_>, point: &Point) -> bool {
        let fall = (point.objective - self.first_objective) / self.first_objective_size;
        let has_run_off = |(j, x): (usize, &f64)| {
            let ratio = x.abs() / nlp.scaling.typical(j);
            ratio >= RUNAWAY || (ratio >= REMOTE_BOUND && x.abs() >= INFINITE_BOUND && (*x == nlp.bounds.lower[j] || *x == nlp.bounds.upper[j]))
        };
        fall < UNBOUNDED_OBJECTIVE || (fall < -1.0 && point.x.iter().enumerate().any(has_run_off))
    }

    /// Whether the objective is far down at a feasible point, and the QP sees no end to the fall.
    fn is_unbounded(&self, candidate: Candidate<'_>, residuals: &Residuals) -> bool {
        let Candidate { nlp, point, direction, .. } = candidate;
        let is_remote = |j: usize, bound: f64| bound.abs() >= INFINITE_BOUND.max(REMOTE_BOUND * nlp.scaling.typical(j));
        let heads_for_infinity = |(j, &step): (usize, &f64)| {
            let bound = if step > 0.0 { nlp.bounds.upper[j] } else { nlp.bounds.lower[j] };
            is_remote(j, bound) && step.abs() >= 0.1 * direction.length * nlp.scaling.units[j]
        };
        let is_at_infinity = |(j, &x): (usize, &f64)| is_remote(j, x) && (x == nlp.bounds.lower[j] || x == nlp.bounds.upper[j]);
        self.is_far_down(nlp, point)
            && nlp.scaling.is_feasible_to_rounding(&point.rows, &nlp.bounds)
            && (point.x.iter().enumerate().any(is_at_infinity)
                || (residuals.relative_gain() >= UNBOUNDED_PACE && direction.step.iter().enumerate().any(heads_for_infinity)))
    }
}

impl<'a> Candidate<'a> {
    /// Whether the direction, which led here, was a tiny step of a fast Newton iteration.
    pub(crate) fn follows_final_step(self, region: &TrustRegion) -> bool {
        self.phase.mode == Mode::Normal
            && self.direction.is_newton()
            && region.last_length <= FINAL_STEP
            && region.contraction <= FINAL_CONTRACTION
    }

    fn is_on_a_ridge(self, region: &TrustRegion) -> bool {
        let Self { nlp, point, phase, direction, .. } = self;
        region.damped_steps >= RIDGE_STEPS << (2 * region.futile_escapes).min(20)
            && direction.has_exact_hessian
            && phase.mode == Mode::Normal
            && direction.tau * direction.squared_length
                > -0.1 * dot(&point.gradient, &direction.step)
            && nlp.scaling.is_nearly_feasible(&point.rows, &nlp.bounds)
    }

    /// The test for a constraint that is active with a multiplier of about zero.
    fn weakly_active(self, measurement: &'a Measurement) -> impl Fn(usize) -> bool {
        let (scaling, direction) = (&self.nlp.scaling, self.direction);
        let threshold = WEAK_MULTIPLIER
            * self
                .phase
                .slope(self.point, scaling)
                .max(WEAK_FLOOR * scaling.objective_size);
        move |k: usize| {
            let force = match k.checked_sub(self.nlp.bounds.n) {
                None => measurement.reduced_gradient[k] * scaling.units[k],
                Some(i) => direction.multipliers[i] * scaling.slopes[i],
            };
            matches!(direction.states[k], State::AtLower | State::AtUpper)
                && force.abs() <= threshold
        }
    }
}
