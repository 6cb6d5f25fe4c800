//! Leaving a point that only looks optimal to first order: a saddle, a maximum, an inflection, or
//! a slope so gentle that a quasi-Newton matrix has not noticed it.

use super::cone::Cone;
use super::{Candidate, Measurement};
use crate::feasibility::Phase;
use crate::iterate::Point;
use crate::linalg::{dot, largest};
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::qp::{Form, Qp, QpStatus};
use crate::subproblem::{Direction, ScaledQp, TrustRegion};
use crate::{Mode, Options, SparseMatrix, Status};

/// A gain, or negative curvature, counts from this share of the objective's size or its own terms.
const SIGNIFICANT_GAIN: f64 = 1e-6;
/// A solve that ends less than this share below the saddle that it left has come back to it.
const LEAST_GAIN: f64 = 1e-7;
/// A gain of this share of the objective's value may be rounding error.
const ROUNDING_GAIN: f64 = 1e-13;
/// Below this share of the objective's size, positive curvature may belong to an inflection.
const FLAT_CURVATURE: f64 = 1e-2;
/// Newton's steps shrink by more than this factor where the reduced Hessian is safely definite.
const FAST_CONVERGENCE: f64 = 0.2;
/// Steps along negative curvature shrink by this factor, this often at most.
const SHORTENING: f64 = 0.2;
const SHORTENINGS: usize = 16;
/// The steps, in the variables' units, that are tried where the objective or the violation is flat.
const OBJECTIVE_PROBES: [f64; 1] = [0.1];
const VIOLATION_PROBES: [f64; 5] = [1.0, 1e-2, 1e2, 1e-4, 1e5];
/// The box for the Newton step that checks a quasi-Newton solution.
const FAR_RADIUS: f64 = 1e9;

/// A gain of this many times the merit function's noise may be rounding error.
const NOISE_MULTIPLE: f64 = 100.0;
/// Curvature that is negative by this share of the Hessian's size may be rounding error.
const ROUNDING_CURVATURE: f64 = 1e-9;

/// When to look at second derivatives, and what came of it last time.
#[derive(Debug)]
pub(crate) struct SecondOrderCheck {
    pub(crate) is_on: bool,
    /// The phase in which a saddle was last left, and the value that it must now be below.
    last_saddle: Option<(Mode, f64)>,
}

impl SecondOrderCheck {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            is_on: options.curvature_test,
            last_saddle: None,
        }
    }

    /// Whether a first-order point needs examining. It does not if Newton's method has shown the
    /// reduced Hessian to be definite, and no constraint is weakly active.
    pub(crate) fn is_needed(
        &self,
        candidate: Candidate<'_>,
        measurement: &Measurement,
        region: &TrustRegion,
    ) -> bool {
        let Candidate {
            nlp,
            point,
            phase,
            direction,
        } = candidate;
        let has_returned = self
            .last_saddle
            .is_some_and(|(mode, level)| mode == phase.mode && phase.value(nlp, point) >= level);
        let is_known_minimum = phase.mode == Mode::Normal
            && direction.is_newton()
            && direction.length < FAST_CONVERGENCE * region.last_length
            && (region.last_length.is_finite() || direction.has_strict_tau)
            && !(0..direction.states.len()).any(candidate.weakly_active(measurement));
        self.is_on && !has_returned && !is_known_minimum
    }

    pub(crate) fn note_escape(&mut self, mode: Mode, examination: &Examination) {
        self.last_saddle = Some((mode, examination.value - LEAST_GAIN * examination.size));
    }
}

/// The Lagrangian's Hessian at a point under judgement.
pub(crate) struct Examination {
    hessian: SparseMatrix,
    /// Its largest entry, in the variables' units.
    largest_entry: f64,
    /// The value of the phase's objective, and what a gain in it is compared with.
    value: f64,
    size: f64,
}

impl Examination {
    /// `None` if the problem has no second derivatives.
    pub(crate) fn new(
        nlp: &mut Nlp<'_>,
        point: &Point,
        phase: &Phase,
        multipliers: &[f64],
    ) -> Option<Self> {
        let mut hessian = SparseMatrix::zeros(nlp.bounds.n, nlp.bounds.n);
        if !nlp.hessian(point, phase.objective_weight(), multipliers, &mut hessian) {
            return None;
        }
        let (units, value) = (&nlp.scaling.units, phase.value(nlp, point));
        let largest_entry = hessian
            .entries()
            .map(|(i, j, entry)| (units[i] * entry * units[j]).abs())
            .fold(0.0, f64::max);
        // A gain is compared with the value, unless that is mostly a constant.
        let size = if phase.mode == Mode::Normal {
            let change = largest_entry.max(nlp.scaling.gradient_size(point));
            nlp.scaling.objective_floor
                + change.clamp(ROUNDING_GAIN / LEAST_GAIN * value.abs(), value.abs())
        } else {
            value.abs()
        };
        Some(Self {
            hessian,
            largest_entry,
            value,
            size,
        })
    }

    /// Newton's step, if it promises much more than a quasi-Newton matrix saw.
    pub(crate) fn newton_direction(
        &self,
        candidate: Candidate<'_>,
        tolerance: f64,
        qp: &mut ScaledQp,
        monitor: &mut Monitor,
    ) -> Result<Option<Direction>, Status> {
        if candidate.direction.has_exact_hessian || candidate.phase.mode != Mode::Normal {
            return Ok(None);
        }
        let newton = self.solve_qp(candidate, FAR_RADIUS, qp, monitor)?;
        Ok(newton.filter(|newton| {
            -dot(&candidate.point.gradient, &newton.step) > 100.0 * tolerance * self.size
        }))
    }

    /// Whether Newton's step, on a convex model, promises no more than rounding error.
    pub(crate) fn is_at_rounding(
        &self,
        candidate: Candidate<'_>,
        merit_noise: f64,
        qp: &mut ScaledQp,
        monitor: &mut Monitor,
    ) -> Result<bool, Status> {
        let size = candidate.point.objective.abs() + candidate.nlp.scaling.objective_floor;
        let noise = (super::ROUNDING_GAIN * size).max(NOISE_MULTIPLE * merit_noise);
        Ok(self
            .solve_qp(candidate, 1.0, qp, monitor)?
            .is_some_and(|newton| {
                newton.tau <= noise.max(ROUNDING_CURVATURE * largest(self.hessian.values()))
                    && dot(&candidate.point.gradient, &newton.step).abs() <= noise
            }))
    }

    fn solve_qp(
        &self,
        candidate: Candidate<'_>,
        radius: f64,
        scaled: &mut ScaledQp,
        monitor: &mut Monitor,
    ) -> Result<Option<Direction>, Status> {
        let Candidate {
            nlp,
            point,
            direction,
            ..
        } = candidate;
        scaled.linearise(point, nlp);
        scaled.set_gradient(1.0, &point.gradient, &nlp.scaling);
        (scaled.qp.radius, scaled.qp.least_tau) = (radius, 0.0);
        let mut newton = direction.clone();
        let status = scaled.solve(
            Form::Sparse(&self.hessian),
            &nlp.scaling,
            &mut newton,
            monitor,
        )?;
        Ok((status == QpStatus::Solved).then_some(newton))
    }

    /// The direction of least curvature in the critical cone, and that curvature.
    pub(crate) fn least_curvature(
        &self,
        candidate: Candidate<'_>,
        measurement: &Measurement,
        qp: &mut ScaledQp,
        monitor: &mut Monitor,
    ) -> Result<(Direction, f64), Status> {
        let mut cone = Cone::new(qp, candidate, measurement);
        let curvature = cone.least_curvature(&self.hessian, self.largest_entry, monitor)?;
        Ok((cone.found, curvature))
    }
}

/// Trial steps along a direction of the critical cone.
pub(crate) struct Escape<'a, 'p> {
    pub(crate) nlp: &'a mut Nlp<'p>,
    pub(crate) point: &'a Point,
    pub(crate) phase: &'a Phase,
    pub(crate) multipliers: &'a [f64],
    pub(crate) reduced_gradient: &'a [f64],
    /// The QP of the cone, and the direction in it.
    pub(crate) cone: &'a Qp,
    pub(crate) along: &'a Direction,
    pub(crate) trial: &'a mut Point,
}

impl Escape<'_, '_> {
    /// The signed length of a step that gains, if there is one. It leads to `trial`.
    pub(crate) fn search(
        &mut self,
        examination: &Examination,
        curvature: f64,
        is_start: bool,
    ) -> Option<f64> {
        let Examination { value, size, .. } = *examination;
        let p = &self.along.step;
        let terms = examination
            .hessian
            .entries()
            .map(|(i, j, entry)| (p[i] * entry * p[j]).abs())
            .sum::<f64>()
            / self.along.length.powi(2);
        if curvature < -SIGNIFICANT_GAIN * size.min(terms)
            && let Some(length) =
                self.step_along_curvature(curvature, ROUNDING_GAIN * (value.abs() + size))
        {
            return Some(length);
        }
        // Second derivatives cannot tell a flat minimum from an inflection; a trial can.
        if curvature.abs() > FLAT_CURVATURE * size {
            None
        } else if self.phase.mode == Mode::Restoration && curvature <= 0.0 {
            self.probe(&VIOLATION_PROBES, ROUNDING_GAIN * value)
        } else if self.nlp.scaling.has_objective() || is_start {
            self.probe(&OBJECTIVE_PROBES, LEAST_GAIN * size)
        } else {
            None
        }
    }

    /// Tries ever shorter steps along the direction, while their promise exceeds `noise`.
    fn step_along_curvature(&mut self, curvature: f64, noise: f64) -> Option<f64> {
        let promise = |length: f64| -0.5 * curvature * length * length;
        let [downhill, uphill] = self.signs();
        let sign = if self.reach(downhill) >= 0.1 * self.reach(uphill).min(1.0) {
            downhill
        } else {
            uphill
        };
        let first = (1e4 * noise / promise(1.0))
            .sqrt()
            .max(1.0)
            .min(self.reach(sign));
        let lengths = std::iter::successors(Some(first), |length| Some(SHORTENING * length));
        lengths
            .take(SHORTENINGS)
            .take_while(|&length| promise(length) > noise)
            .find_map(|length| self.try_escape(sign * length, noise.max(0.25 * promise(length))))
    }

    /// Tries these lengths along the direction, each way.
    fn probe(&mut self, lengths: &[f64], least_gain: f64) -> Option<f64> {
        self.signs().into_iter().find_map(|sign| {
            let reach = self.reach(sign);
            let lengths = lengths
                .iter()
                .map(|&length| length.min(reach))
                .filter(|&length| length > 1e-6);
            lengths
                .into_iter()
                .find_map(|length| self.try_escape(sign * length, least_gain))
        })
    }

    /// The two ways along the direction, downhill first.
    fn signs(&self) -> [f64; 2] {
        if dot(self.reduced_gradient, &self.along.step) > 0.0 {
            [-1.0, 1.0]
        } else {
            [1.0, -1.0]
        }
    }

    /// Takes a step of this signed length along the direction, if it gains enough.
    fn try_escape(&mut self, length: f64, least_gain: f64) -> Option<f64> {
        let factor = length / self.along.length;
        for (x, (start, p)) in self
            .trial
            .x
            .iter_mut()
            .zip(self.point.x.iter().zip(&self.along.step))
        {
            *x = start + factor * p;
        }
        self.nlp.bounds.clamp(&mut self.trial.x);
        let gains = self.nlp.evaluate(self.trial)
            && self.gain_at_trial(length.abs()) > least_gain
            && self.nlp.differentiate(self.trial);
        gains.then_some(length)
    }

    /// The longest step, in the variables' units, that `sign` times the direction has in the cone.
    fn reach(&self, sign: f64) -> f64 {
        let (qp, n) = (self.cone, self.nlp.bounds.n);
        let scaled = |j: usize| sign * self.along.step[j] / self.nlp.scaling.units[j];
        let rate = |k: usize| match k.checked_sub(n) {
            None => scaled(k),
            Some(i) => qp
                .jacobian
                .row_entries(i)
                .map(|(j, entry)| entry * scaled(j))
                .sum(),
        };
        let limit = |k: usize| {
            let ((lower, upper), rate) = ((qp.lower[k], qp.upper[k]), rate(k));
            if rate.abs() <= 1e-11 * self.along.length {
                f64::INFINITY
            } else {
                (lower / rate).max(upper / rate)
            }
        };
        self.along.length * (0..qp.lower.len()).map(limit).fold(f64::INFINITY, f64::min)
    }

    /// The fall in the Lagrangian, which stands for the objective on the curved active rows.
    fn gain_at_trial(&self, length: f64) -> f64 {
        let (point, trial, bounds) = (&self.point, &self.trial, &self.nlp.bounds);
        let added_violation =
            self.nlp.scaling.total_violation(&trial.rows, bounds) - self.nlp.violation(&point.rows);
        let gain = self.phase.objective_weight() * (point.objective - trial.objective);
        if self.phase.mode != Mode::Normal {
            return gain - self.phase.weight * added_violation;
        }
        // It stands for the objective only while the step stays close to those rows.
        if added_violation
            > self
                .phase
                .violation_limit
                .min(0.5 * length * bounds.m as f64)
        {
            return 0.0;
        }
        let changes = self
            .multipliers
            .iter()
            .zip(point.rows.iter().zip(&trial.rows));
        gain + changes
            .map(|(multiplier, (before, after))| multiplier * (before - after))
            .sum::<f64>()
    }
}
