//! Damped BFGS (Nocedal and Wright, procedure 18.2).

use super::secant::{Secant, damped_share};
use crate::linalg::{add_scaled, dot, largest};
use crate::workspace::Vector;

/// How far the first update may resize the matrix, whose size until then was a guess.
const FIRST_RESIZING: (f64, f64) = (1e-3, 10.0);
/// BFGS is slow to lower curvature that is too high, so the next updates may shrink it this much.
const SHRINKING: f64 = 0.5;
/// Shrinking ends after this many updates, since it would spoil superlinear convergence.
const SHRINKING_UPDATES: usize = 20;
/// The shrinking when the gradient does not change at all, as in a linear program.
const LINEAR_SHRINKING: f64 = 0.1;

/// A dense, positive definite approximation of the Lagrangian's Hessian.
#[derive(Debug, Clone)]
pub(crate) struct Bfgs {
    matrix: Vector,
    /// Whether the matrix is resized to match the curvature that it meets.
    self_scaling: bool,
    updates: usize,
    /// Bs, and the damped y.
    product: Vector,
    damped: Vector,
}

impl Bfgs {
    pub(super) fn new(n: usize, self_scaling: bool) -> Self {
        Self {
            matrix: Vector::zeros(n * n),
            self_scaling,
            updates: 0,
            product: Vector::zeros(n),
            damped: Vector::zeros(n),
        }
    }

    pub(super) fn matrix(&self) -> Option<&[f64]> {
        (self.updates > 0).then_some(&self.matrix)
    }

    pub(super) fn reset(&mut self) -> bool {
        std::mem::take(&mut self.updates) > 0
    }

    /// Oren and Luenberger's self-scaling, given the curvature found over the curvature expected.
    fn resizing(&self, ratio: f64, y: &[f64]) -> f64 {
        match self.updates {
            _ if !self.self_scaling => 1.0,
            _ if largest(y) == 0.0 => LINEAR_SHRINKING,
            0 if ratio > 0.0 => ratio.clamp(FIRST_RESIZING.0, FIRST_RESIZING.1),
            1..SHRINKING_UPDATES if ratio > 0.0 => ratio.clamp(SHRINKING, 1.0),
            _ => 1.0,
        }
    }

    /// B ← B − (Bs)(Bs)ᵀ/sᵀBs + rrᵀ/sᵀr, where r is y moved towards Bs until sᵀr is positive.
    pub(super) fn update(&mut self, Secant { s, y, units, first }: Secant<'_>) {
        let n = s.len();
        if self.updates == 0 {
            self.matrix.fill(0.0);
            for (entry, unit) in self.matrix.iter_mut().step_by(n + 1).zip(units) {
                *entry = first / (unit * unit);
            }
        }
        for (entry, row) in self.product.iter_mut().zip(self.matrix.chunks_exact(n)) {
            *entry = dot(row, s);
        }
        let (mut expected, found) = (dot(s, &self.product), dot(s, y));
        if !(expected > 0.0 && expected.is_finite() && dot(y, y).is_finite()) {
            self.updates = 0;
            return;
        }
        let factor = self.resizing(found / expected, y);
        if factor != 1.0 {
            self.matrix
                .iter_mut()
                .chain(&mut self.product)
                .for_each(|entry| *entry *= factor);
            expected *= factor;
        }
        let share = damped_share(expected, found);
        let (gain, loss) = (
            (share * found + (1.0 - share) * expected).sqrt().recip(),
            expected.sqrt().recip(),
        );
        for ((damped, product), y) in self.damped.iter_mut().zip(&mut self.product).zip(y) {
            *damped = gain * (share * y + (1.0 - share) * *product);
            *product *= loss;
        }
        for (i, row) in self.matrix.chunks_exact_mut(n).enumerate() {
            add_scaled(row, -self.product[i], &self.product);
            add_scaled(row, self.damped[i], &self.damped);
        }
        self.updates += 1;
    }
}
