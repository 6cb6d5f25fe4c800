//! Phase 2: lowering the QP's objective from a feasible point.

use super::DenseEngine;
use super::pricing::Phase;
use super::ratio_test::Blocker;
use super::reduced_hessian::Pivot;
use crate::linalg::{add_scaled, excess, largest};
use crate::qp::{Interrupt, Qp, QpStatus};

/// Where there is no curvature, τ changes the gradient across the box by this share: too little
/// to matter, but enough that rounding error cannot send the step far.
const FLAT_TAU: f64 = 1e-10;
/// A singular reduced Hessian is lifted by this many times its rounding error.
const NOISE_MARGIN: f64 = 10.0;

/// A Newton step shorter than this share of the point only corrects rounding error.
const REAL_MOVE: f64 = 1e-6;

impl DenseEngine {
    /// Jumps to the minimiser on the old active set if that is feasible, as it is near a solution.
    pub(super) fn try_old_active_set(&mut self, qp: &Qp) {
        if self
            .hessian
            .extend(&self.tableau, &self.superbasics)
            .is_err()
        {
            return;
        }
        self.update_gradient(qp);
        self.aim_at_minimiser();
        let basics = self
            .tableau
            .basic
            .iter()
            .copied()
            .zip(&self.basic_direction);
        let superbasics = self
            .superbasics
            .iter()
            .map(|&column| self.tableau.other[column])
            .zip(&self.direction);
        let is_within = |(k, step): (usize, &f64)| {
            excess(self.values[k] + step, self.lower[k], self.upper[k]) <= qp.tolerances[k]
        };
        if basics.chain(superbasics).all(is_within) {
            self.advance(1.0);
        }
    }
    pub(super) fn minimise(&mut self, qp: &Qp, interrupt: Interrupt<'_>) -> Result<(), QpStatus> {
        let mut freed = None;
        self.update_gradient(qp);
        loop {
            self.count_iteration(interrupt)?;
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
                if freed.take() == Some((blocker.variable, self.states[blocker.variable]))
                    && self.degenerate_steps > 0
                {
                    self.rejected.push(blocker.variable);
                }
                self.update_gradient(qp);
                continue;
            }
            if !self.superbasics.is_empty() {
                self.advance(1.0);
                self.update_gradient(qp);
                if !self.rejected.is_empty()
                    && largest(&self.direction) > REAL_MOVE * largest(&self.values)
                {
                    self.rejected.clear();
                }
            }
            match self.price(qp, Phase::Two) {
                Some(candidate) => freed = Some(self.make_superbasic(qp, candidate)),
                None => return Ok(()),
            }
        }
    }

    fn update_gradient(&mut self, qp: &Qp) {
        let (n, _) = qp.size();
        self.hessian.multiply(&self.values[..n], &mut self.gradient);
        add_scaled(&mut self.gradient, 1.0, &qp.gradient);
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
        if slope.abs() > qp.optimality_tolerance * terms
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
            qp.tau_margin,
            &mut self.direction,
        ) {
            return Err(QpStatus::Failed);
        }
        self.update_gradient(qp);
        Ok(self.newton_step(qp))
    }
}
