//! Leaving a point that only looks optimal to first order: a saddle, a maximum, an inflection, or
//! a slope so gentle that a quasi-Newton matrix has not noticed it.

use super::Solver;
use super::line_search::Step;
use crate::linalg::dot;
use crate::qp::{Form, QpStatus};
use crate::{Mode, SparseMatrix, Status};

/// A gain, or negative curvature, counts from this share of the goal's size or its own terms.
const SIGNIFICANT_GAIN: f64 = 1e-6;
/// A solve that ends less than this share below the saddle that it left has come back to it.
const LEAST_GAIN: f64 = 1e-7;
/// A gain of this share of the goal's value may be rounding error.
const ROUNDING_GAIN: f64 = 1e-13;
/// Below this share of the goal's size, positive curvature may belong to an inflection.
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

impl Solver<'_> {
    /// At a first-order point: a step that gains after all, if second derivatives can find one.
    pub(super) fn escape(&mut self) -> Result<Option<Step>, Status> {
        let value = self.goal_value();
        let has_returned = self
            .last_saddle
            .is_some_and(|(mode, level)| mode == self.goal.mode && value >= level);
        if !self.options.curvature_test || has_returned || self.is_known_minimum() {
            return Ok(None);
        }
        let Some(hessian) = self.exact_hessian() else {
            return Ok(None);
        };
        let units = &self.scaling.units;
        let bend = hessian
            .entries()
            .map(|(i, j, entry)| (units[i] * entry * units[j]).abs())
            .fold(0.0, f64::max);
        let size = self.goal_size(value, bend);
        let mut step = self.step_by_newton(&hessian, size)?;
        if step.is_none() {
            self.restrict_to_critical_cone();
            let curvature = self.least_curvature(&hessian, bend)?;
            if curvature < -SIGNIFICANT_GAIN * size.min(self.curvature_terms(&hessian)) {
                step = self.step_along_curvature(curvature, ROUNDING_GAIN * (value.abs() + size));
            }
            // Second derivatives cannot tell a flat minimum from an inflection; a trial can.
            if step.is_none() && curvature.abs() <= FLAT_CURVATURE * size {
                if self.goal.mode == Mode::Restoration && curvature <= 0.0 {
                    step = self.probe(&VIOLATION_PROBES, ROUNDING_GAIN * value);
                } else if self.scaling.has_objective() || self.iterations == 0 {
                    step = self.probe(&OBJECTIVE_PROBES, LEAST_GAIN * size);
                }
            }
        }
        if step.is_some() {
            self.last_saddle = Some((self.goal.mode, value - LEAST_GAIN * size));
            self.merit.forget();
            self.strategy.reset();
        }
        Ok(step)
    }

    /// Whether Newton's method has shown the reduced Hessian to be definite, with no weak constraint.
    fn is_known_minimum(&self) -> bool {
        let (direction, last_length) = (&self.direction, self.region.last_length);
        // The sparse engine takes a singular Hessian for definite, so it needs the steps' evidence.
        let has_evidence = direction.length < FAST_CONVERGENCE * last_length
            && (last_length.is_finite() || !self.subproblem.is_sparse());
        self.goal.mode == Mode::Normal
            && self.strategy.is_exact()
            && direction.tau == 0.0
            && !direction.meets_box
            && has_evidence
            && !(0..direction.states.len()).any(self.weakly_held())
    }

    /// Takes Newton's step if it promises much more than the quasi-Newton matrix saw.
    fn step_by_newton(
        &mut self,
        hessian: &SparseMatrix,
        size: f64,
    ) -> Result<Option<Step>, Status> {
        if self.strategy.is_exact() || self.goal.mode != Mode::Normal {
            return Ok(None);
        }
        let promise = self.newtons_promise(hessian, FAR_RADIUS)?;
        if promise.is_none_or(|gain| gain <= 100.0 * self.options.optimality_tolerance * size) {
            return Ok(None);
        }
        let kept = std::mem::replace(&mut self.direction, self.spare.clone());
        let step = self.backtrack()?.filter(|step| step.is_significant);
        if step.is_none() {
            self.direction = kept;
        }
        Ok(step)
    }

    /// Solves the QP with this Hessian into `spare`, and returns the first-order gain of its step.
    pub(super) fn newtons_promise(
        &mut self,
        hessian: &SparseMatrix,
        radius: f64,
    ) -> Result<Option<f64>, Status> {
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        self.subproblem
            .set_gradient(1.0, &self.point.gradient, &self.scaling);
        (self.subproblem.qp.radius, self.subproblem.qp.least_tau) = (radius, 0.0);
        self.spare.states.copy_from_slice(&self.direction.states);
        let status = self.subproblem.solve(
            Form::Sparse(hessian),
            &self.scaling,
            &mut self.spare,
            &mut self.monitor,
        )?;
        Ok((status == QpStatus::Solved).then(|| -dot(&self.point.gradient, &self.spare.step)))
    }

    /// The goal's Lagrangian Hessian with the QP's multipliers, for a verdict on the current point.
    pub(super) fn exact_hessian(&mut self) -> Option<SparseMatrix> {
        let (weight, n) = (self.goal.objective_weight(), self.bounds.n);
        let mut hessian = SparseMatrix::zeros(n, n);
        let is_known = self.options.curvature_test || self.strategy.is_exact();
        (is_known
            && self.functions.hessian(
                &mut self.point,
                &self.bounds,
                weight,
                &self.direction.multipliers,
                &mut hessian,
            ))
        .then_some(hessian)
    }

    /// What a gain is compared with: the goal's value, unless that is mostly a constant.
    fn goal_size(&self, value: f64, bend: f64) -> f64 {
        if self.goal.mode != Mode::Normal {
            return value.abs();
        }
        let change = bend.max(self.scaling.gradient_size(&self.point));
        self.scaling.objective_floor
            + change.clamp(ROUNDING_GAIN / LEAST_GAIN * value.abs(), value.abs())
    }

    /// The size of the terms that the curvature along the spare direction sums.
    fn curvature_terms(&self, hessian: &SparseMatrix) -> f64 {
        let p = &self.spare.step;
        let terms: f64 = hessian
            .entries()
            .map(|(i, j, entry)| (p[i] * entry * p[j]).abs())
            .sum();
        terms / self.spare.length.powi(2)
    }

    fn goal_value(&self) -> f64 {
        let penalty = if self.goal.mode == Mode::Normal {
            0.0
        } else {
            self.goal.weight * self.total_violation()
        };
        self.goal.objective_weight() * self.point.objective + penalty
    }

    /// Tries ever shorter steps along the direction in `spare`, while their promise exceeds `noise`.
    fn step_along_curvature(&mut self, curvature: f64, noise: f64) -> Option<Step> {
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

    /// Tries these lengths along the direction in `spare`, each way.
    fn probe(&mut self, lengths: &[f64], least_gain: f64) -> Option<Step> {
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

    /// The two ways along the direction in `spare`, downhill first.
    fn signs(&self) -> [f64; 2] {
        if dot(&self.reduced, &self.spare.step) > 0.0 {
            [-1.0, 1.0]
        } else {
            [1.0, -1.0]
        }
    }

    /// Takes a step of this signed length along the direction in `spare`, if it gains enough.
    fn try_escape(&mut self, length: f64, least_gain: f64) -> Option<Step> {
        let factor = length / self.spare.length;
        for (x, (start, p)) in self
            .trial
            .x
            .iter_mut()
            .zip(self.point.x.iter().zip(&self.spare.step))
        {
            *x = start + factor * p;
        }
        self.bounds.clamp(&mut self.trial.x);
        if !(self.functions.evaluate(&mut self.trial)
            && self.gain_at_trial(length.abs()) > least_gain
            && self.functions.differentiate(&mut self.trial, &self.bounds))
        {
            return None;
        }
        for (step, p) in self.direction.step.iter_mut().zip(&self.spare.step) {
            *step = factor * p;
        }
        self.direction.length = length.abs();
        Some(Step {
            alpha: 1.0,
            agreement: 0.5,
            is_significant: true,
        })
    }

    /// The longest step, in the variables' units, that `sign` times the spare direction has in the cone.
    fn reach(&self, sign: f64) -> f64 {
        let (qp, n) = (&self.subproblem.qp, self.bounds.n);
        let scaled = |j: usize| sign * self.spare.step[j] / self.scaling.units[j];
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
            if rate.abs() <= 1e-11 * self.spare.length {
                f64::INFINITY
            } else {
                (lower / rate).max(upper / rate)
            }
        };
        self.spare.length * (0..qp.lower.len()).map(limit).fold(f64::INFINITY, f64::min)
    }

    /// The fall in the Lagrangian, which stands for the goal on the curved active rows.
    fn gain_at_trial(&self, length: f64) -> f64 {
        let (point, trial, bounds) = (&self.point, &self.trial, &self.bounds);
        let added_violation =
            self.scaling.total_violation(&trial.rows, bounds) - self.total_violation();
        let gain = self.goal.objective_weight() * (point.objective - trial.objective);
        if self.goal.mode != Mode::Normal {
            return gain - self.goal.weight * added_violation;
        }
        // It stands for the goal only while the step stays close to those rows.
        if added_violation
            > self
                .goal
                .violation_limit
                .min(0.5 * length * bounds.m as f64)
        {
            return 0.0;
        }
        let changes = self
            .direction
            .multipliers
            .iter()
            .zip(point.rows.iter().zip(&trial.rows));
        gain + changes
            .map(|(multiplier, (before, after))| multiplier * (before - after))
            .sum::<f64>()
    }
}
