//! Phase 2: lowering the QP's objective from a feasible point.

use super::DenseEngine;
use super::pricing::Phase;
use super::ratio_test::Blocker;
use super::reduced_hessian::Pivot;
use crate::State;
use crate::linalg::{excess, largest};
use crate::qp::{Observer, Qp, QpStatus};

/// Where there is no curvature, τ changes the gradient across the box by this share: too little
/// to matter, but enough that rounding error cannot send the step far.
const FLAT_TAU: f64 = 1e-10;
/// A singular reduced Hessian is lifted by this many times its rounding error.
const NOISE_MARGIN: f64 = 10.0;

/// A Newton step shorter than this share of the point only corrects rounding error.
const REAL_MOVE: f64 = 1e-6;

impl DenseEngine {
    /// Jumps to the minimiser on the old active set if that is feasible, as it is near a solution.
    /// Returns whether it did.
    pub(super) fn try_old_active_set(&mut self, qp: &Qp) -> bool {
        if self
            .hessian
            .extend(&self.tableau, &self.superbasics)
            .is_err()
        {
            return false;
        }
        self.update_gradient(qp);
        self.aim_at_minimiser();
        let outside =
            |k: usize, step: f64| excess(self.values[k] + step, self.lower[k], self.upper[k]);
        let mut basics = self.tableau.basic.iter().zip(&self.basic_direction);
        let mut superbasics = self.superbasics.iter().zip(&self.direction);
        let is_feasible = basics.all(|(&k, &step)| outside(k, step) <= qp.tolerances[k])
            && superbasics.all(|(&column, &step)| outside(self.tableau.other[column], step) == 0.0);
        if is_feasible {
            self.advance(1.0);
        }
        is_feasible
    }

    /// `is_stationary` says that the point is already the minimiser over its superbasics.
    pub(super) fn minimise(
        &mut self,
        qp: &Qp,
        mut is_stationary: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), QpStatus> {
        if is_stationary && self.superbasics.len() == self.tableau.other.len() {
            // Nothing is held, so there is nothing to price and every multiplier is zero.
            self.gradient.fill(0.0);
            return self.count_iteration(qp, observer);
        }
        let mut freed = None;
        self.update_gradient(qp);
        loop {
            self.count_iteration(qp, observer)?;
            if !is_stationary {
                is_stationary = self.move_superbasics(qp, freed.take())?;
                // In the book an iteration either moves or frees a constraint.
                if !is_stationary || (qp.is_textbook() && self.has_moved(qp)) {
                    continue;
                }
            }
            self.report(qp, observer);
            match self.price(qp, Phase::Two) {
                Some(candidate) => freed = Some(self.make_superbasic(qp, candidate)),
                None => return Ok(()),
            }
            is_stationary = false;
        }
    }

    /// Whether the last step was more than the variables' tolerances.
    fn has_moved(&self, qp: &Qp) -> bool {
        let mut steps = self.superbasics.iter().zip(&self.direction);
        steps.any(|(&column, step)| step.abs() > qp.tolerances[self.tableau.other[column]])
    }

    /// Moves towards the minimiser over the superbasics. Returns whether it got there.
    fn move_superbasics(
        &mut self,
        qp: &Qp,
        mut freed: Option<(usize, State)>,
    ) -> Result<bool, QpStatus> {
        let tau = self.hessian.tau;
        let blocker = match self.hessian.extend(&self.tableau, &self.superbasics) {
            Ok(()) => self.newton_step(qp),
            Err(pivot) => self.step_without_curvature(qp, pivot)?,
        };
        if self.hessian.tau != tau {
            // The objective has changed, so what pricing found before no longer holds.
            freed = None;
            self.rejected.clear();
        }
        if let Some(blocker) = blocker {
            self.advance_to(qp, blocker);
            if freed == Some((blocker.variable, self.states[blocker.variable]))
                && self.degenerate_steps > 0
            {
                self.rejected.push(blocker.variable);
            }
        } else {
            self.advance(1.0);
            if !self.rejected.is_empty()
                && largest(&self.direction) > REAL_MOVE * largest(&self.values)
            {
                self.rejected.clear();
            }
        }
        self.update_gradient(qp);
        Ok(blocker.is_none())
    }

    fn update_gradient(&mut self, qp: &Qp) {
        let (n, _) = qp.size();
        self.hessian
            .multiply_add(&self.values[..n], &qp.gradient, &mut self.gradient);
        self.tableau
            .gather(&self.gradient, &mut self.basic_gradient);
    }

    /// Aims at the minimiser over the superbasics, and returns what is in the way.
    fn newton_step(&mut self, qp: &Qp) -> Option<Blocker> {
        self.aim_at_minimiser();
        self.ratio_test(qp, 1.0)
    }

    fn aim_at_minimiser(&mut self) {
        self.direction.clear();
        for at in 0..self.superbasics.len() {
            let slope = self.reduced_gradient(self.superbasics[at]);
            self.direction.push(-slope);
        }
        self.hessian.factor.solve_transposed(&mut self.direction);
        self.hessian.factor.solve(&mut self.direction);
        self.follow_direction();
    }

    /// Follows a direction of zero or negative curvature if a bound of the user's ends it, since
    /// the null space then loses that direction. Otherwise raises τ and takes Newton's step.
    fn step_without_curvature(
        &mut self,
        qp: &Qp,
        pivot: Pivot,
    ) -> Result<Option<Blocker>, QpStatus> {
        self.hessian.conjugate_direction(&mut self.direction);
        let (mut slope, mut terms) = (0.0, 0.0);
        for (&column, &rate) in self.superbasics.iter().zip(&self.direction) {
            slope += rate * self.reduced_gradient(column);
            terms += rate.abs() * self.gradient_terms(qp, column, Phase::Two);
        }
        if slope > 0.0 {
            self.direction.iter_mut().for_each(|rate| *rate = -*rate);
        }
        self.follow_direction();
        // The user's rule for τ is asked wherever the curvature is negative.
        let may_follow = qp.own_tau.is_none() || pivot.curvature >= -pivot.noise;
        if may_follow
            && slope.abs() > qp.optimality_tolerance * terms
            && let Some(blocker) = self.ratio_test(qp, f64::INFINITY)
            && !qp.is_box(blocker.variable, blocker.state)
            && blocker.step * pivot.curvature < slope.abs()
        {
            return Ok(Some(blocker));
        }
        let length = self
            .hessian
            .expand(&self.tableau, &self.superbasics, &self.direction);
        let flat = FLAT_TAU * terms / (length.sqrt() * qp.radius);
        let lift = ((NOISE_MARGIN * pivot.noise - pivot.curvature) / length).max(flat);
        // With no objective at all, any τ picks the shortest step.
        let least = self.hessian.tau + if lift > 0.0 { lift } else { FLAT_TAU };
        if !self.hessian.convexify(
            &self.tableau,
            &self.superbasics,
            least,
            qp,
            &mut self.direction,
        ) {
            return Err(QpStatus::Failed);
        }
        self.update_gradient(qp);
        Ok(self.newton_step(qp))
    }
}
