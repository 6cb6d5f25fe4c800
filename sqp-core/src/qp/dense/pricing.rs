//! Reduced gradients, and the choice of the nonbasic to set free.

use super::DenseEngine;
use crate::State;
use crate::linalg::dot;
use crate::qp::Qp;

/// After this many iterations without a move, Bland's rule takes over to end a cycle.
const DEGENERATE_STEPS: usize = 40;

/// A nonbasic whose release lowers the objective.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    column: usize,
    /// −1 or 1 if an elastic slack should leave its range on that side, else 0.
    side: f64,
    merit: f64,
}

/// Which objective the reduced gradients belong to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// The sum of infeasibilities.
    One,
    /// The QP's own.
    Two,
}

impl DenseEngine {
    pub(super) fn is_cycling(&self) -> bool {
        self.degenerate_steps > DEGENERATE_STEPS
    }

    /// The objective's slope as the variable of `column` rises and the basics follow.
    #[inline]
    pub(super) fn reduced_gradient(&self, column: usize) -> f64 {
        self.tableau
            .reduce(column, &self.gradient, &self.basic_gradient)
    }

    /// The size of the terms that the reduced gradient of `column` sums.
    pub(super) fn gradient_terms(&self, qp: &Qp, column: usize, phase: Phase) -> f64 {
        let term = |k: usize, z: f64| match phase {
            Phase::One => z.abs(),
            Phase::Two => {
                z.abs() * (self.gradient[k].abs() + qp.gradient.get(k).map_or(0.0, |g| g.abs()))
            }
        };
        self.tableau.sum_entries(column, usize::MAX, term)
    }

    /// The nonbasic with the steepest descent for the length of its direction, or the textbook's
    /// choice: the one whose multiplier has the wrong sign by most.
    pub(super) fn price(&self, qp: &Qp, phase: Phase) -> Option<Candidate> {
        let mut best: Option<Candidate> = None;
        for (column, &k) in self.tableau.other.iter().enumerate() {
            let state = self.states[k];
            let weight = if phase == Phase::Two {
                qp.weight(k)
            } else {
                f64::INFINITY
            };
            if state == State::Superbasic || (state == State::Fixed && weight.is_infinite()) {
                continue;
            }
            let slope = self.reduced_gradient(column);
            let (descent, side) = match state {
                State::AtLower if slope < 0.0 => (-slope, 0.0),
                State::AtUpper if slope > 0.0 => (slope, 0.0),
                _ => (slope.abs() - weight, -slope.signum()),
            };
            if descent <= 0.0 || self.rejected.contains(&k) {
                continue;
            }
            let entries = self.tableau.column(column);
            let merit = if self.is_cycling() {
                -(k as f64)
            } else if qp.is_textbook() && phase == Phase::Two {
                descent * qp.multiplier_units[k]
            } else {
                descent * descent / (1.0 + dot(entries, entries))
            };
            if best.is_none_or(|best| merit > best.merit)
                && descent > qp.optimality_tolerance * self.gradient_terms(qp, column, phase)
            {
                best = Some(Candidate {
                    column,
                    side,
                    merit,
                });
            }
        }
        best
    }

    /// Frees a nonbasic, so that nS rises by one, and returns it with the state that it had.
    pub(super) fn make_superbasic(&mut self, qp: &Qp, candidate: Candidate) -> (usize, State) {
        let k = self.tableau.other[candidate.column];
        if candidate.side != 0.0 {
            self.set_side(qp, k, candidate.side);
        }
        self.superbasics.push(candidate.column);
        (k, std::mem::replace(&mut self.states[k], State::Superbasic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SparseMatrix;
    use crate::qp::{Curvature, Engine, Form, QpSolution, QpStatus};

    /// The program of Hall and McKinnon (2004) on which steepest-edge pricing cycles.
    #[test]
    fn blands_rule_ends_a_cycle() {
        let rows = [
            [0.4, 0.2, -1.4, -0.2],
            [-7.8, -1.4, 7.8, 0.4],
            [0.0, -20.0, 156.0, 8.0],
        ];
        let entries = (0..12).map(|k| (k / 4, k % 4, rows[k / 4][k % 4]));
        let mut qp = Qp::new(SparseMatrix::from_triplets(3, 4, entries), 1e-10);
        qp.gradient.copy_from_slice(&[-1.0, -1.75, 12.25, 0.5]);
        qp.lower[4..].fill(f64::NEG_INFINITY);
        qp.upper[..4].fill(f64::INFINITY);
        qp.upper[6] = 1.0;
        qp.tolerances.fill(1e-9);
        let mut solution = QpSolution::new(4, 3);
        solution.states[..4].fill(State::AtLower);
        let hessian = Curvature {
            form: Form::Identity(0.0),
            units: &[1.0; 4],
        };
        let status = DenseEngine::new(4, 3).solve(&qp, hessian, &mut solution, &mut || false);
        assert_eq!(status, QpStatus::Solved);
        assert!(solution.iterations > DEGENERATE_STEPS, "it did not cycle");
        assert!(dot(&qp.gradient, &solution.values[..4]) < -0.5);
    }
}
