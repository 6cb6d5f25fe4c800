//! What errors are compared with: the terms at the point, the user's own unit, and rounding error.
//!
//! An error must be small beside the terms and in the user's unit, since an offset makes the first
//! test empty and a small unit the second. Or else it must be rounding error.

use super::Goal;
use crate::SparseMatrix;
use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::linalg::{dot, geometric_mean, larger, smaller};
use crate::nlp::Nlp;
use crate::scale::LEAST_MAGNITUDE;
pub(super) use crate::scale::ROUNDING;
use crate::settings::Settings;
use crate::workspace::Vector;

/// A difference of two values is real from this many times their noise.
pub(super) const NOISE_MARGIN: f64 = 4.0;
/// Newton's step takes at least this share off a variable on its way to zero, as in x¹⁰.
pub(super) const VANISHING: f64 = 0.1;

pub(super) struct Sizes {
    /// The optimality tolerance.
    pub(super) tolerance: f64,
    /// The larger of each variable's value and its typical size, or zero if it is fixed. It may be
    /// far too large, so it only ever makes a test stricter or a search longer.
    pub(super) widths: Vector,
    /// What a relative error in each variable refers to.
    pub(super) magnitudes: Vector,
    /// The move of each variable that is within the tolerance.
    pub(super) moves: Vector,
    pub(super) row_tolerances: Vector,
    /// The part of each that is measured noise.
    pub(super) row_noises: Vector,
    /// Whether each variable has second derivatives.
    pub(super) is_curved: Vector<bool>,
    /// Whether it has, and has no slope in any row.
    pub(super) is_lone: Vector<bool>,
    /// The goal's value and gradient.
    pub(super) value: f64,
    pub(super) gradient: Vector,
    /// How much each slope changes as the variables move by their magnitudes.
    pub(super) changes: Vector,
    /// The most that one variable changes the goal by, over its magnitude and over its width.
    pub(super) variation: f64,
    widest_variation: f64,
    /// The largest of the goal's value, and its slopes times the magnitudes.
    pub(super) own_size: f64,
    slight_share: Option<f64>,
    /// Σ|xᵢ·Hᵢⱼ·xⱼ|: the size of what cancels in an objective that is zero.
    pub(super) curvature_terms: f64,
    /// The user's unit of the objective.
    pub(super) unit: f64,
    /// The error in the goal's value: that of rounding, unless more has been measured.
    pub(super) noise: f64,
    pub(super) rounding: f64,
    pub(super) is_noise_measured: bool,
}

impl Sizes {
    pub(super) fn new(
        nlp: &Nlp<'_>,
        point: &Point,
        goal: &Goal,
        hessian: Option<&SparseMatrix>,
        settings: &Settings,
    ) -> Self {
        let (bounds, tolerance) = (&nlp.bounds, settings.optimality_tolerance);
        let (n, x) = (bounds.n, &point.x[..]);
        let [mut widths, mut magnitudes, mut moves, mut changes] =
            [(); 4].map(|()| Vector::zeros(n));
        for j in (0..n).filter(|&j| !bounds.is_fixed(j)) {
            widths[j] = larger(x[j].abs(), nlp.scaling.typical(j));
            magnitudes[j] = larger(x[j].abs(), LEAST_MAGNITUDE * widths[j]);
            moves[j] = tolerance * smaller(magnitudes[j], 1.0) + ROUNDING * x[j].abs();
        }
        let (value, gradient) = (goal.value(point, bounds), goal.gradient(point));
        let (mut widest_variation, mut curvature_terms) = (0.0, 0.0);
        let mut is_lone = Vector::filled(hessian.is_none(), n);
        for (i, j, entry) in hessian.into_iter().flat_map(SparseMatrix::entries) {
            (is_lone[i], is_lone[j]) = (true, true);
            changes[i] += entry.abs() * magnitudes[j];
            if i != j {
                changes[j] += entry.abs() * magnitudes[i];
            }
            widest_variation = larger(widest_variation, entry.abs() * widths[i] * widths[j]);
            curvature_terms += (entry * x[i] * x[j]).abs();
        }
        let (mut variation, mut terms) = (0.0, value.abs() + ROUNDING * curvature_terms);
        for (j, slope) in gradient.iter().enumerate() {
            variation = larger(variation, (slope.abs() + changes[j]) * magnitudes[j]);
            widest_variation = larger(widest_variation, slope.abs() * widths[j]);
            terms += slope.abs() * smaller(x[j].abs(), widths[j]);
        }
        let is_curved = is_lone.clone();
        for (_, j, _) in point.jacobian.entries().filter(|entry| entry.2 != 0.0) {
            is_lone[j] = false;
        }
        let products = gradient
            .iter()
            .zip(&magnitudes)
            .map(|(slope, size)| slope.abs() * size);
        let own_size = products.fold(value.abs(), larger);
        let of_row = |i: usize| nlp.scaling.strict_tolerance(i, point, bounds);
        Self {
            tolerance,
            widths,
            magnitudes,
            moves,
            row_tolerances: (0..bounds.m).map(of_row).collect(),
            row_noises: Vector::zeros(bounds.m),
            is_curved,
            is_lone,
            value,
            gradient,
            changes,
            variation,
            widest_variation,
            own_size,
            slight_share: goal.slight_share,
            curvature_terms,
            unit: nlp.factor.abs(),
            noise: ROUNDING * terms + f64::MIN_POSITIVE,
            rounding: ROUNDING * terms,
            is_noise_measured: false,
        }
    }

    /// Leaves the user's own units out. They may change the end of a solve, but not its way there.
    pub(super) fn forget_units(&mut self, nlp: &Nlp<'_>) {
        self.unit = f64::INFINITY;
        self.row_tolerances.assign(nlp.scaling.row_tolerances());
        (self.moves.iter_mut().zip(&self.magnitudes))
            .for_each(|(least, size)| *least = self.tolerance * size);
    }

    /// The largest violation, in multiples of its row's tolerance.
    pub(super) fn infeasibility(&self, point: &Point, bounds: &Bounds) -> f64 {
        let share = |i: usize| bounds.violation(i, point.rows[i]) / self.row_tolerances[i];
        (0..bounds.m).map(share).fold(0.0, larger)
    }

    /// The length of a step, in moves that are within the tolerance.
    pub(super) fn tolerances_in(&self, step: &[f64]) -> f64 {
        length_in(step, &self.moves)
    }

    /// The least gain that counts. A sum of squares is zero, and has nothing to gain, once its
    /// residuals are within the tolerance of their terms.
    pub(super) fn least_gain(&self) -> f64 {
        NOISE_MARGIN * self.noise + if self.is_zero() { self.zero() } else { 0.0 }
    }

    fn zero(&self) -> f64 {
        self.tolerance.powi(2) * self.curvature_terms.min(self.unit)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.value.abs() <= self.zero() + NOISE_MARGIN * self.noise
    }

    /// A gain within the tolerance. Where no derivative predicts it, it may be cancellation error.
    pub(super) fn slight_gain(&self) -> f64 {
        (self.slight_share).map_or(self.tolerance * self.value.abs().min(self.unit), |share| {
            share * self.value.abs()
        })
    }

    /// The most that a step within the tolerance may gain.
    pub(super) fn tolerable_gain(&self) -> f64 {
        self.tolerance
            * larger(self.value.abs(), self.tolerance * self.widest_variation).min(self.unit)
    }

    /// Without a Hessian, a `step` from `x` and the `change` in the slopes show the curvature.
    pub(super) fn note_secant(&mut self, x: &[f64], step: &[f64], change: &[f64]) {
        let length = length_in(step, &self.magnitudes);
        if length == 0.0 {
            return;
        }
        for (j, change) in change.iter().enumerate() {
            self.changes[j] = larger(self.changes[j], change.abs() / length);
            self.variation = larger(self.variation, self.changes[j] * self.magnitudes[j]);
        }
        let (work, values) = (
            dot(step, change).abs(),
            Vector::from_iter(x.iter().map(|x| x.abs())),
        );
        self.curvature_terms = larger(
            self.curvature_terms,
            work / length_in(step, &values).powi(2),
        );
        self.widest_variation = larger(
            self.widest_variation,
            work / length_in(step, &self.widths).powi(2),
        );
    }

    /// Whether a step from `x` that gains this much is within the tolerance, or gains only noise.
    pub(super) fn is_within_tolerance(&self, x: &[f64], step: &[f64], gain: f64) -> bool {
        // A tiny variable may be a zero only if the step could take it there.
        let is_short = |j: usize| {
            let (length, value) = (step[j].abs(), x[j].abs());
            length <= self.moves[j]
                && (length <= self.tolerance * value + ROUNDING * self.widths[j]
                    || length >= VANISHING * value)
        };
        gain <= NOISE_MARGIN * self.noise
            || (gain <= self.tolerable_gain() && (0..x.len()).all(is_short))
    }

    /// Units in which each variable's largest entry of the KKT matrix is about 1, whatever offsets
    /// and remote bounds have done to the widths.
    pub(super) fn equilibrate(
        &self,
        point: &Point,
        bounds: &Bounds,
        hessian: Option<&SparseMatrix>,
    ) -> Vector {
        let (n, widths) = (bounds.n, &self.widths[..]);
        let mut entries = Vector::zeros(n);
        if let Some(hessian) = hessian {
            for (j, entry) in entries.iter_mut().enumerate() {
                *entry = hessian.diagonal(j).abs().sqrt() * widths[j];
            }
            let usual = geometric_mean(entries.iter().copied()).max(self.noise.sqrt());
            // Little curvature must stay visible as such, so only rows can lengthen a unit.
            for (entry, &is_lone) in entries.iter_mut().zip(&self.is_lone) {
                *entry = larger(*entry / usual, f64::from(is_lone));
            }
        }
        for (i, (columns, values)) in point.jacobian.each_row().enumerate() {
            let terms = || (columns.iter().zip(values)).map(|(&j, a)| (j, a.abs() * widths[j]));
            // At a cusp the entries of the variables inside their bounds are tiny, and all that counts.
            let weight = |j: usize| match !bounds.is_linear[i]
                && (point.x[j] == bounds.lower[j] || point.x[j] == bounds.upper[j])
            {
                true => LEAST_MAGNITUDE,
                false => 1.0,
            };
            let largest = terms().fold(0.0, |most, (j, term)| larger(most, weight(j) * term));
            terms().for_each(|(j, term)| entries[j] = larger(entries[j], term / largest));
        }
        for (entry, &width) in entries.iter_mut().zip(widths) {
            *entry = if entry.is_normal() {
                width / *entry
            } else {
                width
            };
        }
        entries
    }
}

/// ‖step‖∞ in these `units`. A fixed variable has the unit zero, and does not move.
pub(super) fn length_in(step: &[f64], units: &[f64]) -> f64 {
    let shares = step.iter().zip(units).map(|(step, unit)| step.abs() / unit);
    shares.fold(0.0, larger)
}
