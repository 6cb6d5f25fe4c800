//! Quasi-Newton updates of a dense matrix: damped BFGS, SR1, or a rule of the user's.

use std::fmt;
use std::sync::Arc;

use super::matrix::SymmetricMatrix;
use super::parts::{DenseParts, DenseRule};
use super::secant::{Secant, damped_share};
use crate::linalg::dot;
use crate::workspace::Vector;

/// How far the first update may resize the matrix, whose size until then was a guess.
const FIRST_RESIZING: (f64, f64) = (1e-3, 10.0);
/// BFGS is slow to correct a wrong B₀, so each of its first updates resizes B₀ and applies all pairs
/// again. This ends after so many, since it would spoil superlinear convergence.
const REBUILDS: usize = 20;
const LATER_RESIZING: (f64, f64) = (0.1, 10.0);
/// SR1 skips an update whose denominator is this small beside its terms (Nocedal and Wright, 6.26).
const SMALLEST_DENOMINATOR: f64 = 1e-8;

/// A quasi-Newton update of one's own, for [`Options::update_rule`](crate::Options::update_rule).
///
/// Any closure of the right signature is one.
pub trait UpdateRule: Send + Sync {
    /// Updates `b` after the step `s`, along which the Lagrangian's gradient changed by `y`.
    ///
    /// The result may be indefinite: the solver then adds τI. If it is not finite, the solver
    /// starts again from its first matrix, which is diagonal.
    fn update(&self, b: &mut SymmetricMatrix, s: &[f64], y: &[f64]);
}

impl<F: Fn(&mut SymmetricMatrix, &[f64], &[f64]) + Send + Sync> UpdateRule for F {
    fn update(&self, b: &mut SymmetricMatrix, s: &[f64], y: &[f64]) {
        self(b, s, y);
    }
}

/// A user's rule, shared by all copies of the options.
#[derive(Clone)]
pub(crate) struct CustomRule(pub(crate) Arc<dyn UpdateRule>);

impl fmt::Debug for CustomRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

#[derive(Debug, Clone)]
pub(super) enum Rule {
    Bfgs,
    Sr1,
    Custom(CustomRule),
}

/// A dense approximation of the Lagrangian's Hessian.
#[derive(Debug, Clone)]
pub(crate) struct Dense {
    rule: Rule,
    matrix: SymmetricMatrix,
    /// Whether the matrix is resized to match the curvature that it meets.
    self_scaling: bool,
    updates: usize,
    /// Bs, and what the rule makes of y.
    product: Vector,
    change: Vector,
    /// The pairs (s, y) of the first updates, and the size of their B₀.
    pairs: Vector,
    sigma: f64,
}

impl Dense {
    pub(super) fn new(rule: Rule, n: usize, self_scaling: bool) -> Self {
        let (matrix, product, change) = (
            SymmetricMatrix::identity(n),
            Vector::zeros(n),
            Vector::zeros(n),
        );
        Self {
            rule,
            matrix,
            self_scaling,
            updates: 0,
            product,
            change,
            pairs: Vector::with_capacity(2 * n * REBUILDS),
            sigma: 0.0,
        }
    }

    /// Takes over the matrix that the same rule made.
    pub(super) fn resume(&mut self, earlier: &Self) {
        if std::mem::discriminant(&self.rule) == std::mem::discriminant(&earlier.rule) {
            (self.matrix, self.updates) = (earlier.matrix.clone(), earlier.updates);
        }
    }

    /// The matrix as plain data, if it has learnt anything.
    pub(super) fn to_parts(&self) -> Option<DenseParts> {
        Some(DenseParts {
            rule: match self.rule {
                Rule::Bfgs => DenseRule::Bfgs,
                Rule::Sr1 => DenseRule::Sr1,
                Rule::Custom(_) => DenseRule::Custom,
            },
            updates: self.updates,
            entries: self.entries()?.to_vec(),
        })
    }

    /// Fit only to be [resumed](Self::resume), which never runs the earlier rule.
    pub(super) fn from_parts(parts: &DenseParts) -> Self {
        let idle = |_: &mut SymmetricMatrix, _: &[f64], _: &[f64]| {};
        let rule = match parts.rule {
            DenseRule::Bfgs => Rule::Bfgs,
            DenseRule::Sr1 => Rule::Sr1,
            DenseRule::Custom => Rule::Custom(CustomRule(Arc::new(idle))),
        };
        let mut dense = Self::new(rule, parts.entries.len().isqrt(), false);
        dense.matrix.set_entries(&parts.entries);
        dense.updates = parts.updates;
        dense
    }

    pub(super) fn entries(&self) -> Option<&[f64]> {
        (self.updates > 0).then_some(self.matrix.entries())
    }

    pub(super) fn reset(&mut self) -> bool {
        std::mem::take(&mut self.updates) > 0
    }

    pub(super) fn update(&mut self, secant: Secant<'_>) {
        let Secant { s, y, units, first } = secant;
        if self.updates == 0 {
            self.pairs.clear();
            self.set_diagonal(first, units);
        }
        let is_bfgs = matches!(self.rule, Rule::Bfgs);
        let has_all_pairs = self.pairs.len() == 2 * s.len() * self.updates;
        if self.self_scaling && is_bfgs && self.updates < REBUILDS && has_all_pairs {
            self.rebuild(secant);
        } else {
            if self.self_scaling && self.updates == 0 {
                // An exact fit would make SR1's first denominator vanish.
                let is_halved = matches!(self.rule, Rule::Sr1) && dot(s, y) > 0.0;
                self.set_diagonal(
                    self.resized(secant) * if is_halved { 0.5 } else { 1.0 },
                    units,
                );
            }
            match &self.rule {
                Rule::Bfgs => self.update_by_bfgs(s, y),
                Rule::Sr1 => self.update_by_sr1(s, y, units),
                Rule::Custom(rule) => rule.0.update(&mut self.matrix, s, y),
            }
        }
        self.updates += 1;
        if !self.matrix.is_sound(s.len()) {
            (self.matrix, self.updates) = (SymmetricMatrix::identity(s.len()), 0);
        }
    }

    /// Makes the matrix σI, in the variables' units.
    fn set_diagonal(&mut self, sigma: f64, units: &[f64]) {
        self.sigma = sigma;
        self.matrix
            .set_diagonal(units.iter().map(|unit| sigma / (unit * unit)));
    }

    /// The σ that matches the curvature along a step (Oren and Luenberger), within limits.
    fn resized(&self, Secant { s, y, units, .. }: Secant<'_>) -> f64 {
        let length: f64 = s
            .iter()
            .zip(units)
            .map(|(s, unit)| (s / unit).powi(2))
            .sum();
        let (least, most) = if self.updates == 0 {
            FIRST_RESIZING
        } else {
            LATER_RESIZING
        };
        match dot(s, y) / length {
            found if found > 0.0 => found.max(least * self.sigma).min(most * self.sigma),

            _ => self.sigma,
        }
    }

    /// Applies all pairs, and this one, to a resized B₀.
    fn rebuild(&mut self, secant: Secant<'_>) {
        self.set_diagonal(self.resized(secant), secant.units);
        let mut pairs = std::mem::take(&mut self.pairs);
        pairs.extend_from_slice(secant.s);
        pairs.extend_from_slice(secant.y);
        for pair in pairs.chunks_exact(2 * secant.s.len()) {
            let (s, y) = pair.split_at(secant.s.len());
            self.update_by_bfgs(s, y);
        }
        self.pairs = pairs;
    }

    /// B ← B − (Bs)(Bs)ᵀ/sᵀBs + rrᵀ/sᵀr, where r is y moved towards Bs until sᵀr is positive
    /// (Nocedal and Wright, procedure 18.2).
    fn update_by_bfgs(&mut self, s: &[f64], y: &[f64]) {
        self.matrix.multiply(s, &mut self.product);
        let (expected, found) = (dot(s, &self.product), dot(s, y));
        let share = damped_share(expected, found);
        let (gain, loss) = (
            (share * found + (1.0 - share) * expected).sqrt().recip(),
            expected.sqrt().recip(),
        );
        for ((r, product), y) in self.change.iter_mut().zip(&mut self.product).zip(y) {
            *r = gain * (share * y + (1.0 - share) * *product);
            *product *= loss;
        }
        self.matrix.exchange(&self.product, &self.change);
    }

    /// B ← B + rrᵀ/sᵀr, where r = y − Bs.
    fn update_by_sr1(&mut self, s: &[f64], y: &[f64], units: &[f64]) {
        self.matrix.multiply(s, &mut self.product);
        let (mut step_size, mut change_size) = (0.0, 0.0);
        for (j, r) in self.change.iter_mut().enumerate() {
            *r = y[j] - self.product[j];
            step_size += (s[j] / units[j]).powi(2);
            change_size += (*r * units[j]).powi(2);
        }
        let denominator = dot(s, &self.change);
        if denominator.abs() > SMALLEST_DENOMINATOR * (step_size * change_size).sqrt() {
            self.matrix.add_rank_one(denominator.recip(), &self.change);
        }
    }
}
