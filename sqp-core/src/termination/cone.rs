//! The search for negative curvature among the directions that keep the active rows active.
//!
//! The QP engine does the work: on that cone, QPs with the gradient −p are steps of inverse
//! iteration towards the most negative curvature.

use super::{Candidate, Measurement};
use crate::linalg::{irregular, largest};
use crate::monitor::Monitor;
use crate::nlp::Scaling;
use crate::qp::{Form, QpStatus};
use crate::subproblem::{Direction, ScaledQp};
use crate::workspace::Vector;
use crate::{SparseMatrix, State, Status};

/// A constraint this near, in the variables' units, is a wall of the cone.
const NEARLY_ACTIVE: f64 = 1e-6;
/// A gradient this faint, beside the Hessian, keeps the step inside the box.
const FAINT_GRADIENT: f64 = 1e-5;
/// With τ this near the least, each inverse iteration favours negative curvature tenfold.
const TAU_MARGIN: f64 = 1.1;
const INVERSE_ITERATIONS: usize = 4;
/// The most edges of the cone that are tried one by one.
const EDGES: usize = 3;

/// A QP over the critical cone.
pub(super) struct Cone<'a> {
    scaled: &'a mut ScaledQp,
    scaling: &'a Scaling,
    active_set: &'a Direction,
    /// A gradient that points away from the cone's walls.
    inward: Vector,
    /// The direction that was found last.
    pub(super) found: Direction,
}

impl<'a> Cone<'a> {
    pub(super) fn new(
        scaled: &'a mut ScaledQp,
        candidate: Candidate<'a>,
        measurement: &Measurement,
    ) -> Self {
        let Candidate {
            nlp,
            point,
            direction,
            ..
        } = candidate;
        let (n, m) = (nlp.bounds.n, nlp.bounds.m);
        let is_weak = (0..n + m).map(candidate.weakly_active(measurement));
        scaled.linearise(point, nlp);
        let (qp, mut inward) = (&mut scaled.qp, Vector::zeros(n));
        qp.weights.fill(f64::INFINITY);
        (qp.radius, qp.least_tau, qp.tau_margin) = (1.0, 0.0, TAU_MARGIN);
        for (k, is_weak) in is_weak.enumerate() {
            let is_violated = k.checked_sub(n).is_some_and(|i| {
                nlp.bounds.violation(i, point.rows[i]) > nlp.scaling.row_tolerances[i]
            });
            let is_active = matches!(direction.states[k], State::AtLower | State::AtUpper);
            (qp.lower[k], qp.upper[k]) = if is_violated {
                (f64::NEG_INFINITY, f64::INFINITY)
            } else if nlp.bounds.is_fixed(k) || (is_active && !is_weak) {
                (0.0, 0.0)
            } else {
                (qp.lower[k].min(0.0), qp.upper[k].max(0.0))
            };
            let outward =
                f64::from(qp.upper[k] < NEARLY_ACTIVE) - f64::from(qp.lower[k] > -NEARLY_ACTIVE);
            if outward != 0.0 {
                let push = outward * irregular(k);
                match k.checked_sub(n) {
                    None => inward[k] += push,
                    Some(i) => qp
                        .jacobian
                        .row_entries(i)
                        .for_each(|(j, entry)| inward[j] += push * entry),
                }
            }
        }
        Self {
            scaled,
            scaling: &nlp.scaling,
            active_set: direction,
            inward,
            found: Direction::new(n, m),
        }
    }

    /// The least pᵀHp/‖p‖∞² found in the cone, for the direction that is left in `found`.
    /// `size` is the largest entry of H, in the variables' units.
    pub(super) fn least_curvature(
        &mut self,
        hessian: &SparseMatrix,
        size: f64,
        monitor: &mut Monitor,
    ) -> Result<f64, Status> {
        let mut curvature = self.search_edges(hessian, size, monitor)?;
        // A cone with walls is not symmetric, so it is searched from two opposite sides.
        let sides: &[f64] = if largest(&self.inward) > 0.0 {
            &[0.4, -0.4]
        } else {
            &[1.0]
        };
        for side in sides {
            if curvature < 0.0 {
                break;
            }
            for (j, (g, away)) in self
                .scaled
                .qp
                .gradient
                .iter_mut()
                .zip(&self.inward)
                .enumerate()
            {
                *g = away - side * irregular(j + 1);
            }
            curvature = self.iterate_inversely(hessian, size, monitor)?;
        }
        Ok(curvature)
    }

    /// Leaves one weak bound at a time, where its variable's own curvature is negative.
    fn search_edges(
        &mut self,
        hessian: &SparseMatrix,
        size: f64,
        monitor: &mut Monitor,
    ) -> Result<f64, Status> {
        let (qp, n) = (&self.scaled.qp, self.inward.len());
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
                .scaled
                .qp
                .gradient
                .iter_mut()
                .zip(&self.inward)
                .enumerate()
            {
                *g = if j == edge { -sign } else { -away };
            }
            let curvature = self.iterate_inversely(hessian, size, monitor)?;
            if curvature < 0.0 {
                return Ok(curvature);
            }
        }
        Ok(f64::INFINITY)
    }

    fn iterate_inversely(
        &mut self,
        hessian: &SparseMatrix,
        size: f64,
        monitor: &mut Monitor,
    ) -> Result<f64, Status> {
        self.found.start_from(self.active_set);
        let mut curvature = f64::INFINITY;
        for _ in 0..INVERSE_ITERATIONS {
            let gradient = &mut self.scaled.qp.gradient;
            let factor = FAINT_GRADIENT * size.max(1e-100) / largest(gradient);
            gradient.iter_mut().for_each(|g| *g *= factor);
            let status = self.scaled.solve(
                Form::Sparse(hessian),
                self.scaling,
                &mut self.found,
                monitor,
            )?;
            let found = &self.found;
            if status != QpStatus::Solved || found.length <= 1e-14 {
                return Ok(f64::INFINITY);
            }
            curvature = found.unshifted_curvature() / found.length.powi(2);
            if curvature < 0.0 || found.tau == 0.0 {
                break;
            }
            for (g, (p, unit)) in self
                .scaled
                .qp
                .gradient
                .iter_mut()
                .zip(found.step.iter().zip(&self.scaling.units))
            {
                *g = -p / unit;
            }
        }
        Ok(curvature)
    }
}
