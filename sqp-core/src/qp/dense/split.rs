//! Setting up the split into basic, superbasic and nonbasic variables, and changing it.

use super::DenseEngine;
use super::ratio_test::{Blocker, Place};
use crate::State;
use crate::linalg::{excess, largest};
use crate::qp::Qp;

/// An active row with no larger entry on the free variables depends on the rows before it, or
/// nearly so, and its slack stays basic.
const SMALLEST_START_PIVOT: f64 = 1e-7;
/// A pivot this much smaller than the best will do if it lets the reduced Hessian be updated.
const PIVOT_THRESHOLD: f64 = 0.1;
/// Factors that leave a larger relative residual in Ap − s = 0 are rebuilt.
const LARGEST_RESIDUAL: f64 = 1e-9;

impl DenseEngine {
    /// Takes over an earlier split, as far as it suits this QP.
    pub(super) fn start(&mut self, qp: &Qp, earlier: &[State]) {
        let (n, _) = qp.size();
        for (k, &earlier) in earlier.iter().enumerate() {
            let (lower, upper) = qp.boxed_bounds(k);
            (self.states[k], self.values[k]) = match earlier {
                _ if lower == upper && (earlier != State::Basic || qp.weight(k).is_infinite()) => {
                    (State::Fixed, lower)
                }
                State::AtLower if lower.is_finite() && !qp.is_box(k, earlier) => (earlier, lower),
                State::AtUpper if upper.is_finite() && !qp.is_box(k, earlier) => (earlier, upper),
                _ if k < n => (State::Superbasic, 0.0_f64.max(lower).min(upper)),
                _ => (State::Basic, 0.0),
            };
        }
        self.factor_basis(qp);
        // With elastic rows p = 0 is feasible, which beats a phase 1 that would hold them fixed.
        if qp.is_elastic() && self.violates_hard_bounds(qp) && !self.try_old_active_set(qp) {
            self.start_from_zero(qp);
        }
    }

    fn start_from_zero(&mut self, qp: &Qp) {
        let (n, _) = qp.size();
        for k in 0..self.states.len() {
            let (lower, upper) = qp.boxed_bounds(k);
            let stays = match self.states[k] {
                State::Basic | State::Superbasic => false,
                _ => {
                    self.values[k].abs() <= qp.tolerances[k]
                        && (k < n || qp.weight(k).is_infinite())
                }
            };
            if !stays {
                self.states[k] = if k < n {
                    State::Superbasic
                } else {
                    State::Basic
                };
                self.values[k] = 0.0_f64.max(lower).min(upper);
            }
        }
        self.factor_basis(qp);
    }

    fn violates_hard_bounds(&self, qp: &Qp) -> bool {
        self.tableau.basic.iter().any(|&k| {
            qp.weight(k).is_infinite()
                && excess(self.values[k], self.lower[k], self.upper[k]) > qp.tolerances[k]
        })
    }

    /// Chooses a well-conditioned basis among the variables that are not held, and solves for it.
    pub(super) fn factor_basis(&mut self, qp: &Qp) {
        let (n, m) = qp.size();
        let is_free = |state: State| matches!(state, State::Basic | State::Superbasic);
        self.tableau.load(&qp.jacobian);
        self.superbasics.clear();
        self.superbasics
            .extend((0..n).filter(|&j| is_free(self.states[j])));
        // Equalities go first: an inequality that depends on them is the one to leave out.
        for equalities in [true, false] {
            for row in 0..m {
                let state = self.states[n + row];
                if is_free(state) || (state == State::Fixed) != equalities {
                    continue;
                }
                match self.best_pivot(row, self.superbasics.len()) {
                    Some((at, size)) if size > SMALLEST_START_PIVOT => {
                        let column = self.superbasics.remove(at);
                        self.tableau.exchange(row, column);
                    }
                    _ => self.states[n + row] = State::Basic,
                }
            }
        }
        for &column in &self.superbasics {
            self.states[column] = State::Superbasic;
        }
        for &k in &self.tableau.basic {
            self.states[k] = State::Basic;
        }
        for (k, (lower, upper)) in self.lower.iter_mut().zip(&mut self.upper).enumerate() {
            (*lower, *upper) = qp.boxed_bounds(k);
        }
        self.tableau
            .solve_basics(&mut self.values, &mut self.basic_direction);
        self.hessian.factor.truncate(0);
        self.gradient[n..].fill(0.0);
        self.rejected.clear();
        self.degenerate_steps = 0;
    }

    /// The place and size of `row`'s largest entry among the first `count` superbasics.
    fn best_pivot(&self, row: usize, count: usize) -> Option<(usize, f64)> {
        let sizes = self.superbasics[..count]
            .iter()
            .map(|&column| self.tableau.entry(row, column).abs());
        sizes
            .enumerate()
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// Holds the variable that met a bound, so that nS falls by one.
    pub(super) fn make_nonbasic(&mut self, qp: &Qp, blocker: Blocker) {
        let at = match blocker.place {
            Place::Superbasic(at) => at,
            Place::Basic(row) => self.exchange_with_superbasic(row),
        };
        self.superbasics.remove(at);
        if at < self.hessian.factor.order() {
            self.hessian.factor.remove(at);
        }
        let k = blocker.variable;
        let bound = if blocker.state == State::AtLower {
            self.lower[k]
        } else {
            self.upper[k]
        };
        if excess(self.values[k], self.lower[k], self.upper[k]) == 0.0 {
            self.values[k] = bound;
        }
        // A violated slack has come back to the near side of its true range.
        self.states[k] = match self.side(qp, k) {
            _ if qp.lower[k] == qp.upper[k] => State::Fixed,
            side if side < 0.0 => State::AtLower,
            side if side > 0.0 => State::AtUpper,
            _ => blocker.state,
        };
        self.set_side(qp, k, 0.0);
    }

    /// Swaps the basic variable of `row` for a superbasic, and returns the place that it takes.
    fn exchange_with_superbasic(&mut self, row: usize) -> usize {
        let factored = self.hessian.factor.order();
        let best = self
            .best_pivot(row, self.superbasics.len())
            .unwrap_or_default();
        let at = match self.best_pivot(row, factored) {
            Some((at, size)) if size >= PIVOT_THRESHOLD * best.1 => at,
            _ => best.0,
        };
        let column = self.superbasics[at];
        let pivot = self.tableau.entry(row, column);
        self.work.clear();
        self.work.extend(
            self.superbasics[..factored]
                .iter()
                .map(|&j| -self.tableau.entry(row, j) / pivot),
        );
        if at < factored {
            self.work[at] = 0.0;
            self.hessian.factor.add_column_to_others(at, &self.work);
        } else if let Some(first_changed) = self.work.iter().position(|&v| v != 0.0) {
            self.hessian.factor.truncate(first_changed);
        }
        self.states[self.tableau.other[column]] = State::Basic;
        self.tableau.exchange(row, column);
        at
    }

    /// −1 or 1 if variable `k` is allowed below or above its range, and 0 if it is kept inside.
    pub(super) fn side(&self, qp: &Qp, k: usize) -> f64 {
        let (lower, upper) = qp.boxed_bounds(k);
        if self.lower[k] == f64::NEG_INFINITY && lower.is_finite() {
            -1.0
        } else if self.upper[k] == f64::INFINITY && upper.is_finite() {
            1.0
        } else {
            0.0
        }
    }

    pub(super) fn set_side(&mut self, qp: &Qp, k: usize, side: f64) {
        let (lower, upper) = qp.boxed_bounds(k);
        (self.lower[k], self.upper[k], self.gradient[k]) = if side < 0.0 {
            (f64::NEG_INFINITY, lower, -qp.weight(k))
        } else if side > 0.0 {
            (upper, f64::INFINITY, qp.weight(k))
        } else {
            (lower, upper, 0.0)
        };
    }

    /// Corrects the basics for the residual of Ap − s = 0. Returns whether that was small.
    pub(super) fn refine(&mut self, qp: &Qp) -> bool {
        let (n, _) = qp.size();
        let mut residual = 0.0_f64;
        for column in 0..n {
            let k = self.tableau.other[column];
            if k >= n {
                let error = self.values[k] - qp.jacobian.row_dot(k - n, &self.values);
                residual = residual.max(error.abs());
                if error != 0.0 {
                    self.tableau
                        .for_each_entry(column, n, |j, z| self.values[j] += error * z);
                }
            }
        }
        for &k in self.tableau.basic.iter().filter(|&&k| k >= n) {
            let value = qp.jacobian.row_dot(k - n, &self.values);
            residual = residual.max((value - self.values[k]).abs());
            self.values[k] = value;
        }
        residual <= LARGEST_RESIDUAL * largest(&self.values[..n]) + 1e-14
    }
}
