//! The closing test of curvature, and the step away from a saddle or a maximum.
//!
//! The QP engine does the work. On the cone of directions that keep the active rows active, QPs
//! with the gradient −p are steps of inverse iteration towards the most negative curvature.

use super::Solver;
use super::line_search::Step;
use crate::linalg::{dot, irregular, largest};
use crate::qp::{Form, QpStatus};
use crate::{Mode, SparseMatrix, State, Status};

/// A multiplier this small, beside the gradient, does not hold its constraint active.
const WEAK_MULTIPLIER: f64 = 1e-6;
/// Negative curvature counts if a unit step along it would gain this share of the goal's size.
const SIGNIFICANT_GAIN: f64 = 1e-6;
/// A solve that ends less than this share below the saddle that it left has come back to it.
const LEAST_GAIN: f64 = 1e-7;
/// A constant in the objective counts with this share, which keeps a gain above its rounding error.
const CONSTANT_SHARE: f64 = 1e-7;
/// Below this share of the goal's size, positive curvature may belong to an inflection.
const FLAT_CURVATURE: f64 = 1e-2;
/// Newton's steps shrink by more than this factor where the reduced Hessian is safely definite.
const FAST_CONVERGENCE: f64 = 0.2;
/// A constraint this near, in the variables' units, is a wall of the cone.
const NEARLY_ACTIVE: f64 = 1e-6;
/// A gradient this faint, beside the Hessian, keeps the step inside the box.
const FAINT_GRADIENT: f64 = 1e-5;
/// With τ this near the least, each inverse iteration favours negative curvature tenfold.
const TAU_MARGIN: f64 = 1.1;
const INVERSE_ITERATIONS: usize = 4;
/// The lengths, in the variables' units, of the steps that are tried.
const ESCAPE_STEPS: [f64; 5] = [1.0, 0.25, 0.05, 1e-2, 1e-3];
const FLAT_STEPS: [f64; 1] = [0.1];

impl Solver<'_> {
    /// At a first-order point: a step along negative curvature, if there is one that gains.
    pub(super) fn leave_saddle(&mut self) -> Result<Option<Step>, Status> {
        let value = self.goal_value();
        let has_returned = self
            .last_saddle
            .is_some_and(|(mode, level)| mode == self.goal.mode && value >= level);
        if !self.options.curvature_test || has_returned {
            return Ok(None);
        }
        let weak = self.restrict_to_critical_cone();
        let is_known_convex = (self.direction.superbasics() == 0 && !self.subproblem.is_sparse())
            || (self.strategy.is_exact()
                && self.direction.tau == 0.0
                && !self.direction.meets_box
                && self.direction.length < FAST_CONVERGENCE * self.region.last_length);

        if self.goal.mode == Mode::Normal && weak == 0 && is_known_convex {
            return Ok(None);
        }
        let Some(hessian) = self.exact_hessian() else {
            return Ok(None);
        };
        let size = self.goal_size(value, &hessian);
        let curvature = self.least_curvature(&hessian)?;
        let steps: &[f64] = if curvature < -SIGNIFICANT_GAIN * size
            || (self.goal.mode == Mode::Restoration && curvature <= 0.0)
        {
            &ESCAPE_STEPS
        } else if curvature <= FLAT_CURVATURE * size
            && (self.scaling.has_objective() || self.iterations == 0)
        {
            // Second derivatives cannot tell a flat minimum from an inflection; a trial can.
            &FLAT_STEPS
        } else {
            return Ok(None);
        };
        let step = self.step_along_curvature(curvature.min(0.0), size, steps);
        if step.is_some() {
            self.last_saddle = Some((self.goal.mode, value - LEAST_GAIN * size));
        }
        Ok(step)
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
    fn goal_size(&self, value: f64, hessian: &SparseMatrix) -> f64 {
        if self.goal.mode != Mode::Normal {
            return value.abs();
        }
        let units = &self.scaling.units;
        let curvature = hessian
            .entries()
            .map(|(i, j, entry)| (units[i] * entry * units[j]).abs());
        let change = curvature.fold(self.scaling.gradient_size(&self.point), f64::max);
        self.scaling.objective_floor + change.clamp(CONSTANT_SHARE * value.abs(), value.abs())
    }

    fn goal_value(&self) -> f64 {
        let penalty = if self.goal.mode == Mode::Normal {
            0.0
        } else {
            self.goal.weight * self.total_violation()
        };
        self.goal.objective_weight() * self.point.objective + penalty
    }

    /// Turns the QP into one over the critical cone. Returns how many active constraints are too
    /// weak to be held, and leaves in `work` a gradient that points away from them.
    fn restrict_to_critical_cone(&mut self) -> usize {
        let (n, m) = (self.bounds.n, self.bounds.m);
        let threshold = WEAK_MULTIPLIER
            * self
                .goal
                .slope(&self.point, &self.scaling)
                .max(self.scaling.objective_floor);
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        let qp = &mut self.subproblem.qp;
        qp.weights.fill(f64::INFINITY);
        (qp.radius, qp.least_tau, qp.tau_margin) = (1.0, 0.0, TAU_MARGIN);
        self.work.fill(0.0);
        let mut weak = 0;
        for k in 0..n + m {
            let (force, is_violated) = match k.checked_sub(n) {
                None => (self.reduced[k] * self.scaling.units[k], false),
                Some(i) => (
                    self.direction.multipliers[i] * self.scaling.slopes[i],
                    self.bounds.violation(i, self.point.rows[i]) > self.scaling.row_tolerances[i],
                ),
            };
            let is_held = matches!(self.direction.states[k], State::AtLower | State::AtUpper);
            (qp.lower[k], qp.upper[k]) = if is_violated {
                (f64::NEG_INFINITY, f64::INFINITY)
            } else if self.bounds.is_fixed(k) || (is_held && force.abs() > threshold) {
                (0.0, 0.0)
            } else {
                (qp.lower[k].min(0.0), qp.upper[k].max(0.0))
            };
            let outward =
                f64::from(qp.upper[k] < NEARLY_ACTIVE) - f64::from(qp.lower[k] > -NEARLY_ACTIVE);
            if outward != 0.0 {
                weak += usize::from(is_held);
                let push = outward * irregular(k);
                match k.checked_sub(n) {
                    None => self.work[k] += push,
                    Some(i) => qp
                        .jacobian
                        .row_entries(i)
                        .for_each(|(j, entry)| self.work[j] += push * entry),
                }
            }
        }
        weak
    }

    /// The least pᵀHp/‖p‖∞² found in the cone, for the direction that is left in `spare`.
    fn least_curvature(&mut self, hessian: &SparseMatrix) -> Result<f64, Status> {
        let mut curvature = f64::INFINITY;
        // A cone with walls is not symmetric, so it is searched from two opposite sides.
        let sides: &[f64] = if largest(&self.work) > 0.0 {
            &[0.4, -0.4]
        } else {
            &[1.0]
        };
        for side in sides {
            for (j, (g, away)) in self
                .subproblem
                .qp
                .gradient
                .iter_mut()
                .zip(&self.work)
                .enumerate()
            {
                *g = away - side * irregular(j + 1);
            }
            curvature = self.iterate_inversely(hessian)?;
            if curvature < 0.0 {
                break;
            }
        }
        Ok(curvature)
    }

    fn iterate_inversely(&mut self, hessian: &SparseMatrix) -> Result<f64, Status> {
        self.spare.states.copy_from_slice(&self.direction.states);
        let mut curvature = f64::INFINITY;
        for _ in 0..INVERSE_ITERATIONS {
            let gradient = &mut self.subproblem.qp.gradient;
            let factor = FAINT_GRADIENT * largest(hessian.values()).max(1e-100) / largest(gradient);
            gradient.iter_mut().for_each(|g| *g *= factor);
            let status = self.subproblem.solve(
                Form::Sparse(hessian),
                &self.scaling,
                &mut self.spare,
                &mut self.monitor,
            )?;
            let spare = &self.spare;
            if status != QpStatus::Solved || spare.length <= 1e-14 {
                return Ok(f64::INFINITY);
            }
            curvature = (spare.curvature - spare.tau * spare.squared_length) / spare.length.powi(2);
            if curvature < 0.0 || spare.tau == 0.0 {
                break;
            }
            for (g, (p, unit)) in self
                .subproblem
                .qp
                .gradient
                .iter_mut()
                .zip(spare.step.iter().zip(&self.scaling.units))
            {
                *g = -p / unit;
            }
        }
        Ok(curvature)
    }

    /// Tries ever shorter steps along the direction in `spare`, and the opposite one.
    fn step_along_curvature(&mut self, curvature: f64, size: f64, steps: &[f64]) -> Option<Step> {
        self.multipliers
            .copy_from_slice(&self.direction.multipliers);
        self.work.copy_from_slice(&self.direction.step);
        let downhill = if dot(&self.reduced, &self.spare.step) > 0.0 {
            -1.0
        } else {
            1.0
        };
        for sign in [downhill, -downhill] {
            let reach = self.reach(sign);
            if reach * self.spare.length < 1e-6 {
                continue;
            }
            for (step, p) in self.direction.step.iter_mut().zip(&self.spare.step) {
                *step = sign * reach * p;
            }
            self.direction.length = reach * self.spare.length;
            for &alpha in steps {
                let expected = 0.5 * curvature * (alpha * self.direction.length).powi(2);
                if let Some(gain) = self.gain_from_escape(alpha)
                    && gain > (-0.25 * expected).max(SIGNIFICANT_GAIN * alpha * size)
                    && self.functions.differentiate(&mut self.trial, &self.bounds)
                {
                    self.merit.forget();
                    self.strategy.reset();
                    return Some(Step {
                        alpha,
                        agreement: 0.5,
                        is_significant: true,
                    });
                }
            }
        }
        self.direction.step.copy_from_slice(&self.work);
        None
    }

    /// The largest multiple of `sign` times the spare direction that stays in the cone and the box.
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
            let ((lower, upper), rate) = (qp.boxed_bounds(k), rate(k));
            if rate.abs() <= 1e-11 * self.spare.length {
                f64::INFINITY
            } else {
                (lower / rate).max(upper / rate)
            }
        };
        (0..qp.lower.len()).map(limit).fold(f64::INFINITY, f64::min)
    }

    /// The fall in the Lagrangian, which stands for the goal on the curved active rows.
    fn gain_from_escape(&mut self, alpha: f64) -> Option<f64> {
        for (x, (start, p)) in self
            .trial
            .x
            .iter_mut()
            .zip(self.point.x.iter().zip(&self.direction.step))
        {
            *x = start + alpha * p;
        }
        self.bounds.clamp(&mut self.trial.x);
        if !self.functions.evaluate(&mut self.trial) {
            return None;
        }
        let (point, trial, bounds) = (&self.point, &self.trial, &self.bounds);
        let violation = self.scaling.total_violation(&trial.rows, bounds);
        let mut gain = self.goal.objective_weight() * (point.objective - trial.objective);
        if self.goal.mode != Mode::Normal {
            return Some(gain + self.goal.weight * (self.total_violation() - violation));
        }
        for (i, multiplier) in self.multipliers.iter().enumerate() {
            gain += multiplier * (point.rows[i] - trial.rows[i]);
        }
        (violation
            <= self
                .goal
                .violation_limit
                .min(0.5 * alpha * self.direction.length * bounds.m as f64))
        .then_some(gain)
    }
}
