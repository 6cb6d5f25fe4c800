//! Limited-memory BFGS in compact form: B = B₀ + UUᵀ − VVᵀ, from the last few damped pairs
//! (Nocedal and Wright, section 7.2).

use super::parts::LimitedParts;
use super::secant::{Secant, damped_share};
use crate::linalg::{add_scaled, dot};
use crate::program::Compact;

/// The most by which one pair may lower B₀.
const LARGEST_FALL: f64 = 1e-3;
/// Room for this many pairs is set aside at once.
const USUAL_MEMORY: usize = 50;

/// The pairs, oldest first, and the matrix that they make. Each list holds vectors of length n.
#[derive(Debug, Clone)]
pub(crate) struct Limited {
    memory: usize,
    /// Whether B₀ follows the newest pair's curvature.
    self_scaling: bool,
    /// B₀ = σI in the variables' units.
    sigma: f64,
    diagonal: Vec<f64>,
    steps: Vec<f64>,
    /// Uₖ = rₖ/√(sₖᵀrₖ) for the damped y, and Vₖ = Bₖsₖ/√(sₖᵀBₖsₖ).
    added: Vec<f64>,
    removed: Vec<f64>,
    product: Vec<f64>,
}

impl Limited {
    pub(super) fn new(n: usize, memory: usize, self_scaling: bool) -> Self {
        let [steps, added, removed] =
            [(); 3].map(|()| Vec::with_capacity(n * memory.min(USUAL_MEMORY)));
        Self {
            memory,
            self_scaling,
            sigma: 1.0,
            diagonal: vec![0.0; n],
            steps,
            added,
            removed,
            product: vec![0.0; n],
        }
    }

    pub(super) fn into_parts(self) -> LimitedParts {
        LimitedParts {
            memory: self.memory,
            self_scaling: self.self_scaling,
            sigma: self.sigma,
            diagonal: self.diagonal,
            steps: self.steps,
            added: self.added,
            removed: self.removed,
        }
    }

    pub(super) fn from_parts(parts: LimitedParts) -> Self {
        Self {
            product: vec![0.0; parts.diagonal.len()],
            memory: parts.memory,
            self_scaling: parts.self_scaling,
            sigma: parts.sigma,
            diagonal: parts.diagonal,
            steps: parts.steps,
            added: parts.added,
            removed: parts.removed,
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    pub(super) fn compact(&self) -> Option<Compact<'_>> {
        let compact = Compact {
            diagonal: &self.diagonal,
            added: &self.added,
            removed: &self.removed,
            memory: self.memory,
        };
        (!self.steps.is_empty()).then_some(compact)
    }

    pub(super) fn reset(&mut self) -> bool {
        let had_pairs = !self.steps.is_empty();
        [&mut self.steps, &mut self.added, &mut self.removed]
            .into_iter()
            .for_each(Vec::clear);
        had_pairs
    }

    pub(super) fn update(&mut self, Secant { s, y, units, first }: Secant<'_>) {
        let n = s.len();
        if self.steps.is_empty() {
            self.set_diagonal(first, units);
        }
        let found = dot(s, y);
        let length: f64 = s
            .iter()
            .zip(units)
            .map(|(s, unit)| (s / unit).powi(2))
            .sum();
        let mut expected = self.multiply(s);
        if self.self_scaling && self.steps.is_empty() && found > 0.0 {
            self.set_diagonal((found / length).max(LARGEST_FALL * first), units);
            expected = self.multiply(s);
        }
        if !(expected > 0.0 && expected.is_finite() && dot(y, y).is_finite()) {
            self.reset();
            return;
        }
        if self.steps.len() / n == self.memory {
            self.steps.drain(..n);
            self.added.drain(..n);
        }
        let share = damped_share(expected, found);
        let curvature = share * found + (1.0 - share) * expected;
        self.steps.extend_from_slice(s);
        let damped = y
            .iter()
            .zip(&self.product)
            .map(|(y, product)| share * y + (1.0 - share) * product);
        self.added.extend(damped.map(|r| r / curvature.sqrt()));
        if self.self_scaling {
            // The two usual choices, sᵀr/sᵀs and rᵀr/sᵀr, err on opposite sides: take their mean.
            let u = &self.added[self.added.len() - n..];
            let high: f64 = u
                .iter()
                .zip(units)
                .map(|(u, unit)| (u * unit).powi(2))
                .sum();
            self.set_diagonal(
                (curvature / length * high)
                    .sqrt()
                    .max(LARGEST_FALL * self.sigma),
                units,
            );
        }
        self.rebuild();
    }

    fn set_diagonal(&mut self, sigma: f64, units: &[f64]) {
        self.sigma = sigma;
        for (entry, unit) in self.diagonal.iter_mut().zip(units) {
            *entry = sigma / (unit * unit);
        }
    }

    /// Forms V again, since it depends on B₀ and on the pair that was dropped.
    fn rebuild(&mut self) {
        self.removed.clear();
        let steps = std::mem::take(&mut self.steps);
        let is_definite = steps.chunks_exact(self.diagonal.len()).all(|s| {
            let curvature = self.multiply(s);
            self.removed
                .extend(self.product.iter().map(|entry| entry / curvature.sqrt()));
            curvature > 0.0
        });
        self.steps = steps;
        if !is_definite {
            self.reset();
        }
    }

    /// Puts Bs in `product` and returns sᵀBs, for the B of the pairs that have their V.
    fn multiply(&mut self, s: &[f64]) -> f64 {
        for (entry, (diagonal, s)) in self.product.iter_mut().zip(self.diagonal.iter().zip(s)) {
            *entry = diagonal * s;
        }
        for (u, v) in self
            .added
            .chunks_exact(s.len())
            .zip(self.removed.chunks_exact(s.len()))
        {
            add_scaled(&mut self.product, dot(u, s), u);
            add_scaled(&mut self.product, -dot(v, s), v);
        }
        dot(s, &self.product)
    }
}
