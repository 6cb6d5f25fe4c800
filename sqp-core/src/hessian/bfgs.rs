//! Damped BFGS (Nocedal and Wright, procedure 18.2).

use super::Secant;
use crate::linalg::{add_scaled, dot};
use crate::tune;

/// Powell's damping keeps at least this share of the old curvature along a step.
const DAMPING: f64 = 0.2;

/// A dense, positive definite approximation of the Lagrangian's Hessian.
#[derive(Debug, Clone)]
pub(crate) struct Bfgs {
    matrix: Vec<f64>,
    /// Whether the matrix is resized to match the curvature that it meets.
    self_scaling: bool,
    updates: usize,
    /// Bs, and the damped y.
    product: Vec<f64>,
    damped: Vec<f64>,
}

impl Bfgs {
    pub(super) fn new(n: usize, self_scaling: bool) -> Self {
        Self {
            matrix: vec![0.0; n * n],
            self_scaling,
            updates: 0,
            product: vec![0.0; n],
            damped: vec![0.0; n],
        }
    }

    pub(super) fn matrix(&self) -> Option<&[f64]> {
        (self.updates > 0).then_some(&self.matrix)
    }

    pub(super) fn reset(&mut self) -> bool {
        std::mem::take(&mut self.updates) > 0
    }

    /// B ← B − (Bs)(Bs)ᵀ/sᵀBs + rrᵀ/sᵀr, where r is y moved towards Bs until sᵀr is positive.
    pub(super) fn update(&mut self, Secant { s, y, units }: Secant<'_>, first: f64) {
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
        if self.self_scaling
            && (found > 0.0 || (tune!("flat", 1.0) == 1.0 && crate::linalg::largest(y) == 0.0))
        {
            let ratio = found / expected;
            let factor = if self.updates == 0 {
                ratio.clamp(tune!("b0lo", 1e-3), tune!("b0hi", 1.0))
            } else if found == 0.0 {
                0.1
            } else if self.updates < tune!("ssn", 1e9) as usize {
                ratio.clamp(tune!("ss", 0.3), 1.0)
            } else {
                1.0
            };
            if factor != 1.0 {
                self.matrix
                    .iter_mut()
                    .chain(&mut self.product)
                    .for_each(|entry| *entry *= factor);
                expected *= factor;
            }
        }
        let damping = tune!("damp", DAMPING);
        let share = if found >= damping * expected {
            1.0
        } else {
            (1.0 - damping) * expected / (expected - found)
        };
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
