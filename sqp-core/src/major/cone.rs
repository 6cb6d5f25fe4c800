//! The search for negative curvature among the directions that keep the active rows active.
//!
//! The QP engine does the work: on that cone, QPs with the gradient −p are steps of inverse
//! iteration towards the most negative curvature.

use super::Solver;
use crate::linalg::{irregular, largest};
use crate::qp::{Form, QpStatus};
use crate::{SparseMatrix, State, Status};

/// A multiplier this small, beside the gradient, does not hold its constraint active.
const WEAK_MULTIPLIER: f64 = 1e-6;
/// A constraint this near, in the variables' units, is a wall of the cone.
const NEARLY_ACTIVE: f64 = 1e-6;
/// A gradient this faint, beside the Hessian, keeps the step inside the box.
const FAINT_GRADIENT: f64 = 1e-5;
/// With τ this near the least, each inverse iteration favours negative curvature tenfold.
const TAU_MARGIN: f64 = 1.1;
const INVERSE_ITERATIONS: usize = 4;
/// The most edges of the cone that are tried one by one.
const EDGES: usize = 3;

impl Solver<'_> {
    /// The constraints that the split holds with a multiplier too small to keep them active.
    pub(super) fn weakly_held(&self) -> impl Fn(usize) -> bool {
        let slope = self.goal.slope(&self.point, &self.scaling);
        let threshold = WEAK_MULTIPLIER * slope.max(self.scaling.objective_floor);
        move |k: usize| {
            let force = match k.checked_sub(self.bounds.n) {
                None => self.reduced[k] * self.scaling.units[k],
                Some(i) => self.direction.multipliers[i] * self.scaling.slopes[i],
            };
            matches!(self.direction.states[k], State::AtLower | State::AtUpper)
                && force.abs() <= threshold
        }
    }

    /// Turns the QP into one over the critical cone, and leaves in `work` a gradient that points
    /// away from its walls.
    pub(super) fn restrict_to_critical_cone(&mut self) {
        let (n, m) = (self.bounds.n, self.bounds.m);
        let is_weak: Vec<bool> = (0..n + m).map(self.weakly_held()).collect();
        self.subproblem
            .linearise(&self.point, &self.bounds, &self.scaling);
        let qp = &mut self.subproblem.qp;
        qp.weights.fill(f64::INFINITY);
        (qp.radius, qp.least_tau, qp.tau_margin) = (1.0, 0.0, TAU_MARGIN);
        self.work.fill(0.0);
        for (k, is_weak) in is_weak.into_iter().enumerate() {
            let is_violated = k.checked_sub(n).is_some_and(|i| {
                self.bounds.violation(i, self.point.rows[i]) > self.scaling.row_tolerances[i]
            });
            let is_held = matches!(self.direction.states[k], State::AtLower | State::AtUpper);
            (qp.lower[k], qp.upper[k]) = if is_violated {
                (f64::NEG_INFINITY, f64::INFINITY)
            } else if self.bounds.is_fixed(k) || (is_held && !is_weak) {
                (0.0, 0.0)
            } else {
                (qp.lower[k].min(0.0), qp.upper[k].max(0.0))
            };
            let outward =
                f64::from(qp.upper[k] < NEARLY_ACTIVE) - f64::from(qp.lower[k] > -NEARLY_ACTIVE);
            if outward != 0.0 {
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
    }

    /// The least pᵀHp/‖p‖∞² found in the cone, for the direction that is left in `spare`.
    /// `bend` is the largest entry of H, in the variables' units.
    pub(super) fn least_curvature(
        &mut self,
        hessian: &SparseMatrix,
        bend: f64,
    ) -> Result<f64, Status> {
        let mut curvature = self.search_edges(hessian, bend)?;
        // A cone with walls is not symmetric, so it is searched from two opposite sides.
        let sides: &[f64] = if largest(&self.work) > 0.0 {
            &[0.4, -0.4]
        } else {
            &[1.0]
        };
        for side in sides {
            if curvature < 0.0 {
                break;
            }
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
            curvature = self.iterate_inversely(hessian, bend)?;
        }
        Ok(curvature)
    }

    /// Leaves one weak bound at a time, where its variable's own curvature is negative.
    fn search_edges(&mut self, hessian: &SparseMatrix, bend: f64) -> Result<f64, Status> {
        let (qp, n) = (&self.subproblem.qp, self.bounds.n);
        let inward = |j: usize| {
            f64::from(qp.lower[j] > -NEARLY_ACTIVE) - f64::from(qp.upper[j] < NEARLY_ACTIVE)
        };
        let edges = (0..n).filter(|&j| inward(j) != 0.0 && hessian.get(j, j) < 0.0);
        for (edge, sign) in edges
            .take(EDGES)
            .map(|j| (j, inward(j)))
            .collect::<Vec<_>>()
        {
            for (j, (g, away)) in self
                .subproblem
                .qp
                .gradient
                .iter_mut()
                .zip(&self.work)
                .enumerate()
            {
                *g = if j == edge { -sign } else { -away };
            }
            let curvature = self.iterate_inversely(hessian, bend)?;
            if curvature < 0.0 {
                return Ok(curvature);
            }
        }
        Ok(f64::INFINITY)
    }

    fn iterate_inversely(&mut self, hessian: &SparseMatrix, bend: f64) -> Result<f64, Status> {
        self.spare.states.copy_from_slice(&self.direction.states);
        let mut curvature = f64::INFINITY;
        for _ in 0..INVERSE_ITERATIONS {
            let gradient = &mut self.subproblem.qp.gradient;
            let factor = FAINT_GRADIENT * bend.max(1e-100) / largest(gradient);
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
}
