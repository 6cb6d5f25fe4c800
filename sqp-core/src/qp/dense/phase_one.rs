//! Phase 1: lowering the sum of the hard bounds' violations to zero.

use super::DenseEngine;
use super::pricing::Phase;
use super::ratio_test::Place;
use crate::linalg::{dot, excess, largest};
use crate::qp::{Observer, Qp, QpStatus};

/// A violation this small beside the step is rounding error in rows that depend on others.
const DEPENDENT_ROW_ERROR: f64 = 1e-11;

impl DenseEngine {
    /// Reaches a point within the hard bounds, and puts each elastic slack on the side it lies on.
    pub(super) fn find_feasible_point(
        &mut self,
        qp: &Qp,
        observer: &mut dyn Observer,
    ) -> Result<(), QpStatus> {
        let mut outcome = Ok(());
        self.gradient.fill(0.0);
        while self.mark_violations(qp) {
            if let Err(status) = self.count_iteration(qp, observer) {
                return Err(if status == QpStatus::Unfinished {
                    QpStatus::Infeasible
                } else {
                    status
                });
            }
            if !self.lower_violations(qp) {
                outcome = self.forgive_rounding(qp);
                break;
            }
        }
        // Only a basic variable can have been given a side.
        for row in 0..self.tableau.basic.len() {
            let k = self.tableau.basic[row];
            let side = if qp.weight(k).is_finite() {
                self.violated_side(qp, k)
            } else {
                0.0
            };
            self.set_side(qp, k, side);
        }
        outcome
    }

    fn violated_side(&self, qp: &Qp, k: usize) -> f64 {
        let (lower, upper) = qp.boxed_bounds(k);
        let (value, tolerance) = (self.values[k], qp.tolerances[k]);
        f64::from(value > upper + tolerance) - f64::from(value < lower - tolerance)
    }

    /// Sets the gradient of the sum of violations. Returns whether there are any.
    fn mark_violations(&mut self, qp: &Qp) -> bool {
        let mut any = false;

        for row in 0..self.tableau.basic.len() {
            let k = self.tableau.basic[row];
            let mut side = 0.0;
            if qp.weight(k).is_finite() {
                (self.lower[k], self.upper[k]) = (f64::NEG_INFINITY, f64::INFINITY);
            } else {
                side = self.violated_side(qp, k);
                self.set_side(qp, k, side);
            }
            (self.gradient[k], self.basic_gradient[row]) = (side, side);
            any |= side != 0.0;
        }
        any
    }

    /// Moves downhill until a variable blocks. Returns `false` if there is no way down.
    fn lower_violations(&mut self, qp: &Qp) -> bool {
        self.direction.clear();
        for at in 0..self.superbasics.len() {
            let column = self.superbasics[at];
            let slope = self.reduced_gradient(column);
            let counts = slope != 0.0
                && slope.abs()
                    > qp.optimality_tolerance * self.gradient_terms(qp, column, Phase::One);
            self.direction.push(if counts { -slope } else { 0.0 });
        }
        if largest(&self.direction) == 0.0 {
            let Some(candidate) = self.price(qp, Phase::One) else {
                return false;
            };
            self.make_superbasic(qp, candidate);
            let slope = self.reduced_gradient(self.superbasics[self.direction.len()]);
            self.direction.push(-slope);
        }
        self.follow_direction();
        // Pass the bounds at which violations end, for as long as the others keep the slope down.
        let steepest = dot(&self.direction, &self.direction);
        let mut descent = steepest;
        loop {
            let Some(blocker) = self.ratio_test(qp, f64::INFINITY) else {
                return false;
            };
            let k = blocker.variable;
            descent -= blocker.speed;
            let passes = matches!(blocker.place, Place::Basic(_))
                && self.gradient[k] != 0.0
                && qp.lower[k] < qp.upper[k]
                && descent > 1e-3 * steepest;
            if !passes {
                self.advance_to(qp, blocker);
                return true;
            }
            self.set_side(qp, k, 0.0);
        }
    }

    fn forgive_rounding(&self, qp: &Qp) -> Result<(), QpStatus> {
        let allowance = DEPENDENT_ROW_ERROR * largest(&self.values[..qp.size().0]);
        let is_met = |&k: &usize| {
            let (lower, upper) = qp.boxed_bounds(k);
            qp.weight(k).is_finite()
                || excess(self.values[k], lower, upper) <= qp.tolerances[k] + allowance
        };
        if self.tableau.basic.iter().all(is_met) {
            Ok(())
        } else {
            Err(QpStatus::Infeasible)
        }
    }
}
