//! The sizes of the rows: their tolerances, and their weights in a sum of violations.

use super::{LEAST_MAGNITUDE, ROUNDING, Scaling};
use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::linalg::{geometric_mean, larger, smaller};

/// A row's violation is known to this share of the terms that the row sums.
const ROW_ROUNDING: f64 = 1e-14;
/// A violation of this many times a row's rounding error may be nothing else.
const NOISE_MULTIPLE: f64 = 100.0;
/// A violation of this share of a row's terms is slight, however large it is.
const SLIGHT_VIOLATION: f64 = 1e-2;
/// A row's weight changes only when it is this far from one over the row's size.
const WEIGHT_BAND: f64 = 100.0;
/// A row whose side is zero shrinks as it is met. Its weight rises by this factor at most.
const WEIGHT_CAP: f64 = 1e4;
/// A row whose terms all vanish keeps this share of its first size.
const LEAST_ROW_SIZE: f64 = 1e-8;

impl Scaling {
    /// Finds each row's slope and tolerance, and keeps its weight in step with its size.
    pub(super) fn size_rows(&mut self, point: &Point, bounds: &Bounds) {
        let (x, has_fixed) = (&point.x[..], !bounds.fixed.is_empty());
        let rows = point.rows.iter().zip(point.jacobian.each_row());
        for (i, (&value, (columns, entries))) in rows.enumerate() {
            let (sizes, units) = (&self.sizes[..x.len()], &self.units[..x.len()]);
            let (mut slope, mut size, mut reach) = (0.0, value.abs(), 0.0);
            for (&j, entry) in columns.iter().zip(entries) {
                size = larger(size, (entry * x[j]).abs());
                reach = larger(reach, entry.abs() * sizes[j]);
                if !(has_fixed && bounds.is_fixed(j)) {
                    slope = larger(slope, entry.abs() * units[j]);
                }
            }
            self.slopes[i] = slope;
            let side = bounds.nearest_side(i, value);
            size = larger(
                size,
                if side == 0.0 {
                    larger(reach, self.first_row_sizes[i] * LEAST_ROW_SIZE)
                } else {
                    side.abs()
                },
            );
            self.row_tolerances[i] = larger(
                f64::MIN_POSITIVE,
                self.feasibility_tolerance * size + self.row_noise(i),
            );
            if self.is_tight {
                self.row_tolerances[i] = smaller(
                    self.row_tolerances[i],
                    self.strict_tolerance(i, point, bounds),
                );
            } else if bounds.is_linear[i] {
                // The start must find a conflict that an offset makes look small.
                let in_own_unit = self.feasibility_tolerance + self.row_noise(i);
                self.row_tolerances[i] = smaller(self.row_tolerances[i], in_own_unit);
            }
            if self.is_on && self.first_row_sizes[i] > 0.0 {
                let fitting = self.fitting_weight(i, value, bounds);
                if fitting.is_finite() {
                    let least = if side == 0.0 {
                        smaller(fitting / WEIGHT_BAND, WEIGHT_CAP / self.first_row_sizes[i])
                    } else {
                        fitting / WEIGHT_BAND
                    };
                    self.row_weights[i] =
                        smaller(larger(self.row_weights[i], least), fitting * WEIGHT_BAND);
                }
            } else if self.has_begun && self.first_row_sizes[i] == 0.0 {
                self.weigh_row(i, value, bounds);
            }
        }
    }

    /// One over the larger of row `i`'s slope and its distance from its bound.
    fn fitting_weight(&self, i: usize, value: f64, bounds: &Bounds) -> f64 {
        let distance = (value - bounds.nearest_side(i, value)).abs();
        larger(self.slopes[i], distance).recip()
    }

    /// A row that has no size yet is met, and is weighed again when it has one.
    fn weigh_row(&mut self, i: usize, value: f64, bounds: &Bounds) {
        let fitting = self.fitting_weight(i, value, bounds);
        self.first_row_sizes[i] = fitting.recip();
        if self.is_on {
            self.row_weights[i] = if fitting.is_finite() { fitting } else { 1.0 };
        }
    }

    /// Weighs the rows so that each has a size of 1 at `point`.
    pub(crate) fn weigh_rows(&mut self, point: &Point, bounds: &Bounds) {
        self.has_begun = true;
        for (i, &value) in point.rows.iter().enumerate() {
            self.weigh_row(i, value, bounds);
        }
    }

    /// Gives rows of similar size the same weight, once in a solve. Returns whether any changed.
    pub(crate) fn level_weights(&mut self) -> bool {
        let usual = geometric_mean(self.row_weights.iter().copied());
        let is_similar = |weight: &f64| (weight / usual).max(usual / weight).powi(2) <= WEIGHT_BAND;
        let changes = !std::mem::replace(&mut self.is_levelled, true)
            && self.row_weights.iter().all(is_similar)
            && self
                .row_weights
                .iter()
                .any(|&weight| weight != self.row_weights[0]);
        if changes {
            self.row_weights.fill(usual);
        }
        changes
    }

    /// The violation up to which the audit takes row `i` to be met: the tolerance both beside its
    /// terms at `point` and in the user's unit, and the rounding error of those terms.
    pub(crate) fn strict_tolerance(&self, i: usize, point: &Point, bounds: &Bounds) -> f64 {
        let side = bounds.nearest_side(i, point.rows[i]).abs();
        let (mut terms, mut size, mut least) = (point.rows[i].abs(), side, 0.0);
        for (j, entry) in point.jacobian.row_entries(i) {
            let term = (entry * point.x[j]).abs();
            (terms, size) = (terms + term, larger(size, term));
            least = larger(
                least,
                entry.abs() * LEAST_MAGNITUDE.sqrt() * self.typical(j),
            );
        }
        // All terms of a row may vanish together if its side is zero, and so may its slopes.
        if side == 0.0 {
            size = larger(
                larger(size, least),
                LEAST_MAGNITUDE * self.first_row_sizes[i],
            );
        }
        // Rounding error in huge terms is no excuse for missing a side altogether.
        let rounding = match side > self.feasibility_tolerance {
            true => smaller(ROUNDING * terms, 0.5 * side),
            false => ROUNDING * terms,
        };
        self.feasibility_tolerance * smaller(size, 1.0) + rounding + f64::MIN_POSITIVE
    }

    /// Holds the rows to the audit's tolerances from now on. Returns whether that is news.
    pub(crate) fn tighten(&mut self, point: &Point, bounds: &Bounds) -> bool {
        let is_news = !std::mem::replace(&mut self.is_tight, true);
        self.size_rows(point, bounds);
        is_news
    }

    /// The rounding error in row `i`'s value.
    pub(crate) fn row_noise(&self, i: usize) -> f64 {
        ROW_ROUNDING * self.row_terms[i]
    }

    /// Whether rows with these values are all violated by little, beside the terms that they sum.
    pub(crate) fn is_nearly_feasible(&self, rows: &[f64], bounds: &Bounds) -> bool {
        rows.iter()
            .enumerate()
            .all(|(i, &value)| bounds.violation(i, value) <= SLIGHT_VIOLATION * self.row_terms[i])
    }

    /// Whether the rows are met as well as they can be where rounding error dwarfs any tolerance.
    pub(crate) fn is_feasible_to_rounding(&self, rows: &[f64], bounds: &Bounds) -> bool {
        let allowed = |i: usize| self.row_tolerances[i].max(NOISE_MULTIPLE * self.row_noise(i));
        (0..bounds.m).all(|i| bounds.violation(i, rows[i]) <= allowed(i))
    }

    /// The weighted sum of the violations of rows with these values.
    pub(crate) fn total_violation(&self, rows: &[f64], bounds: &Bounds) -> f64 {
        rows.iter()
            .enumerate()
            .map(|(i, &value)| self.row_weights[i] * bounds.violation(i, value))
            .sum()
    }

    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) fn infeasibility(&self, rows: &[f64], bounds: &Bounds) -> f64 {
        let share =
            |(i, &value): (usize, &f64)| bounds.violation(i, value) / self.row_tolerances[i];
        rows.iter().enumerate().map(share).fold(0.0, larger)
    }

    /// The part of row `i`'s value that lies outside its range, if that is too little to chase.
    ///
    /// Where the constraints meet at a tangent, removing the last trace of a violation takes ever
    /// larger multipliers and never ends.
    #[inline]
    pub(crate) fn forgiven(&self, i: usize, value: f64, bounds: &Bounds) -> f64 {
        let outside = bounds.outside(i, value);
        if !bounds.is_linear[i] && outside.abs() <= self.forgiven_share * self.row_tolerances[i] {
            outside
        } else {
            0.0
        }
    }
}
