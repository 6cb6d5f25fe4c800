//! Newton's step on the primal-dual equations (Nocedal and Wright, 16.58 and 19.12). The
//! interior-point method takes it on the problem, and the sparse engine on a QP.
//!
//! The unknowns z are x, the slacks s, and for elastic rows the shortfalls v and surpluses w in
//! c(x) − s + v − w = 0. All but x and λ are eliminated into the KKT matrix's diagonal.

use super::sides::{Lengths, Sides};

/// The coefficients of s, v and w in their row.
const ROW_SIGNS: [f64; 3] = [-1.0, 1.0, -1.0];

/// A point inside the bounds, and its step.
#[derive(Debug, Default)]
pub(crate) struct PrimalDual {
    n: usize,
    pub(crate) z: Vec<f64>,
    pub(crate) sides: Sides,
    /// The Lagrangian's gradient in z, without the bounds' duals, and the rows' residuals.
    pub(crate) gradient: Vec<f64>,
    pub(crate) residuals: Vec<f64>,
    /// The diagonal Σ before the bounds add to it, and after. An infinite entry holds its unknown
    /// still, and a slack with a zero takes its row out.
    pub(crate) pins: Vec<f64>,
    pub(crate) sigma: Vec<f64>,
    /// The step in z.
    pub(crate) step: Vec<f64>,
    /// The KKT system's solution: the step in x, that in λ, and any border.
    pub(crate) solution: Vec<f64>,
}

impl PrimalDual {
    /// Makes room for `n` variables, `m` rows and `length` unknowns in all, and a KKT matrix of
    /// this `order`.
    pub(crate) fn reset(&mut self, (n, m): (usize, usize), length: usize, order: usize) {
        for (vector, length) in [
            (&mut self.z, length),
            (&mut self.gradient, length),
            (&mut self.pins, length),
            (&mut self.sigma, length),
            (&mut self.step, length),
            (&mut self.residuals, m),
            (&mut self.solution, order),
        ] {
            vector.clear();
            vector.resize(length, 0.0);
        }
        self.sides.clear();
        self.n = n;
    }

    /// The place in z, the row and the coefficient of each of s, v and w.
    pub(crate) fn row_unknowns(&self) -> impl Iterator<Item = (usize, usize, f64)> + use<> {
        let (n, m) = (self.n, self.residuals.len());
        let blocks = if self.z.len() > n + m { 3 } else { 1 };
        (0..blocks)
            .flat_map(move |block| (0..m).map(move |i| (n + block * m + i, i, ROW_SIGNS[block])))
    }

    /// Finds Σ from the gaps and the duals.
    pub(crate) fn find_sigma(&mut self) {
        self.sigma.copy_from_slice(&self.pins);
        for side in self.sides.iter() {
            self.sigma[side.index] += side.dual / side.gap;
        }
    }

    /// Writes what Σ adds to the KKT matrix's diagonal: its own entries for x, and D for the rows.
    pub(crate) fn write_diagonal(&self, diagonal: &mut [f64]) {
        diagonal[..self.n].copy_from_slice(&self.sigma[..self.n]);
        diagonal[self.n..].fill(0.0);
        for (k, i, _) in self.row_unknowns() {
            diagonal[self.n + i] += self.sigma[k].recip();
        }
    }

    /// The step in λ.
    pub(crate) fn multiplier_step(&self) -> &[f64] {
        &self.solution[self.n..][..self.residuals.len()]
    }

    /// The step towards the sides' targets, with an `extra` slope on each unknown. `solve` applies
    /// the KKT matrix's inverse. Returns how far the gaps and the duals can follow the step.
    pub(crate) fn find_step(
        &mut self,
        extra: impl Fn(usize) -> f64,
        solve: impl FnOnce(&mut [f64]),
    ) -> Lengths {
        let n = self.n;
        for (k, (force, gradient)) in self.step.iter_mut().zip(&self.gradient).enumerate() {
            *force = -gradient - extra(k);
        }
        for side in self.sides.iter() {
            self.step[side.index] +=
                side.sign * (side.target - side.dual * side.mismatch) / side.gap;
        }
        let unless_held = |sigma: f64, value: f64| if sigma.is_finite() { value } else { 0.0 };
        let over = |value: f64, sigma: f64| if sigma > 0.0 { value / sigma } else { 0.0 };
        for j in 0..n {
            self.solution[j] = unless_held(self.sigma[j], self.step[j]);
        }
        self.solution[n..].fill(0.0);
        for (right, residual) in self.solution[n..].iter_mut().zip(&self.residuals) {
            *right = -residual;
        }
        for (k, i, sign) in self.row_unknowns() {
            self.solution[n + i] -= over(sign * self.step[k], self.sigma[k]);
        }
        solve(&mut self.solution);
        for j in 0..n {
            self.step[j] = unless_held(self.sigma[j], self.solution[j]);
        }
        for (k, i, sign) in self.row_unknowns() {
            self.step[k] = over(self.step[k] - sign * self.solution[n + i], self.sigma[k]);
        }
        self.sides.follow(&self.step)
    }
}
