//! Quasi-Newton updates of a dense matrix: damped BFGS, SR1, or a rule of the user's.

use std::fmt;
use std::sync::Arc;

use super::matrix::SymmetricMatrix;
use super::secant::{Secant, damped_share};
use crate::linalg::{dot, largest};
use crate::workspace::Vector;

/// How far the first update may resize the matrix, whose size until then was a guess.
const FIRST_RESIZING: (f64, f64) = (1e-3, 10.0);
/// BFGS is slow to lower curvature that is too high, so the next updates may shrink it this much.
const SHRINKING: f64 = 0.5;
/// Shrinking ends after this many updates, since it would spoil superlinear convergence.
const SHRINKING_UPDATES: usize = 20;
const REBUILDS: usize = 20;
const MIX: f64 = 0.0;
const FIRST_UP: f64 = 10.0;
const PACE: f64 = 1.0;
const DOWN: f64 = 0.1;
const UP: f64 = 10.0;
/// The shrinking when the gradient does not change at all, as in a linear program.
const LINEAR_SHRINKING: f64 = 0.1;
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
    /// The pairs (s, y) of the first updates.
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
 pairs: Vector::with_capacity(2 * n * REBUILDS), sigma: 0.0,
        }
    }

    /// Takes over the matrix that the same rule made.
    pub(super) fn resume(&mut self, earlier: &Self) {
        if std::mem::discriminant(&self.rule) == std::mem::discriminant(&earlier.rule) {
            (self.matrix, self.updates) = (earlier.matrix.clone(), earlier.updates);
        }
    }

    pub(super) fn entries(&self) -> Option<&[f64]> {
        (self.updates > 0).then_some(self.matrix.entries())
    }

    pub(super) fn reset(&mut self) -> bool {
        std::mem::take(&mut self.updates) > 0
    }

    pub(super) fn update(&mut self, Secant { s, y, units, first }: Secant<'_>) {
        if self.updates == 0 { self.pairs.clear(); self.sigma = first; }
        if self.self_scaling && matches!(self.rule, Rule::Bfgs) && self.updates < REBUILDS && self.pairs.len() == 2 * s.len() * self.updates {
            self.pairs.extend_from_slice(s);
            self.pairs.extend_from_slice(y);
            let found = dot(s, y);
            let length: f64 = s.iter().zip(units).map(|(s, u)| (s / u).powi(2)).sum();
            let high: f64 = y.iter().zip(units).map(|(y, u)| (y * u).powi(2)).sum();
            if found > 0.0 {
                let low = found / length;
                let sigma = low * (high / found / low).powf(MIX);
                self.sigma = if self.updates == 0 { sigma.clamp(1e-3 * first, FIRST_UP * first) } else { (self.sigma * (sigma / self.sigma).powf(PACE)).clamp(DOWN * self.sigma, UP * self.sigma) };
            } else if high == 0.0 { self.sigma *= LINEAR_SHRINKING; }
            let sigma = self.sigma;
            self.matrix.set_diagonal(units.iter().map(|unit| sigma / (unit * unit)));
            let pairs = std::mem::take(&mut self.pairs);
            for pair in pairs.chunks_exact(2 * s.len()) {
                let (s, y) = pair.split_at(s.len());
                self.matrix.multiply(s, &mut self.product);
                self.update_by_bfgs(s, y);
            }
            self.pairs = pairs;
            self.updates += 1;
            if !self.matrix.is_sound(s.len()) {
                (self.matrix, self.updates) = (SymmetricMatrix::identity(s.len()), 0);
            }
            return;
        }
        if self.updates == 0 {
            self.matrix
                .set_diagonal(units.iter().map(|unit| first / (unit * unit)));
        }
        self.matrix.multiply(s, &mut self.product);
        let factor = self.resizing(dot(s, y) / dot(s, &self.product), y);
        if factor != 1.0 {
            self.matrix.scale(factor);
            self.product.iter_mut().for_each(|entry| *entry *= factor);
        }
        match &self.rule {
            Rule::Bfgs => self.update_by_bfgs(s, y),
            Rule::Sr1 => self.update_by_sr1(s, y, units),
            Rule::Custom(rule) => rule.0.update(&mut self.matrix, s, y),
        }
        self.updates += 1;
        if !self.matrix.is_sound(s.len()) {
            (self.matrix, self.updates) = (SymmetricMatrix::identity(s.len()), 0);
        }
    }

    /// Oren and Luenberger's self-scaling, given the curvature found over the curvature expected.
    fn resizing(&self, ratio: f64, y: &[f64]) -> f64 {
        let is_bfgs = matches!(self.rule, Rule::Bfgs);
        match self.updates {
            _ if !self.self_scaling => 1.0,
            _ if is_bfgs && largest(y) == 0.0 => LINEAR_SHRINKING,
            // An exact fit would make SR1's first denominator vanish.
            0 if ratio > 0.0 && matches!(self.rule, Rule::Sr1) => {
                0.5 * ratio.clamp(FIRST_RESIZING.0, FIRST_RESIZING.1)
            }
            0 if ratio > 0.0 => ratio.clamp(FIRST_RESIZING.0, FIRST_RESIZING.1),
            1..SHRINKING_UPDATES if is_bfgs && ratio > 0.0 => ratio.clamp(SHRINKING, 1.0),
            _ => 1.0,
        }
    }

    /// B ← B − (Bs)(Bs)ᵀ/sᵀBs + rrᵀ/sᵀr, where r is y moved towards Bs until sᵀr is positive
    /// (Nocedal and Wright, procedure 18.2).
    fn update_by_bfgs(&mut self, s: &[f64], y: &[f64]) {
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
