//! The sizes by which variables, rows and the objective are judged.
//!
//! The major iteration works in the user's own units. These sizes enter only as weights, so they
//! can follow the iterates.

use super::Bounds;
use crate::iterate::Point;
use crate::linalg::{larger, largest, smaller};
use crate::workspace::Vector;

/// A row's violation is known to this share of the terms that the row sums.
const ROW_ROUNDING: f64 = 1e-14;
/// Rounding error may widen the feasibility tolerance of a row of slope 1 by this factor at most.
const ROUNDING_ALLOWANCE: f64 = 50.0;
/// A violation of this many times a row's rounding error may be nothing else.
const NOISE_MULTIPLE: f64 = 100.0;
/// The share of its tolerance below which a row's violation is left alone. With many rows it
/// is less, as what is left adds up in the objective.
const FORGIVEN_SHARE: f64 = 0.1;
/// A violation of this share of a row's terms is slight, however large it is.
const SLIGHT_VIOLATION: f64 = 1e-2;
/// Weights bring each row's first slope into this range.
const FLATTEST: f64 = 0.1;
const STEEPEST: f64 = 10.0;
/// A row that was weighed down regains weight once it is this much flatter than that range.
const STEEP_SHARE: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct Scaling {
    is_on: bool,
    feasibility_tolerance: f64,
    forgiven_share: f64,
    /// Each variable's unit of length.
    pub(crate) units: Vector,
    /// Each row's weight in a sum of violations.
    pub(crate) row_weights: Vector,
    /// Each row's largest slope, here and at any point so far.
    pub(crate) slopes: Vector,
    steepest_slopes: Vector,
    /// The size of the terms that each row sums.
    row_terms: Vector,
    /// The violation below which each row counts as met.
    pub(crate) row_tolerances: Vector,
    /// The objective's largest slope so far, but at most 1: what a small slope is compared with.
    pub(crate) objective_floor: f64,
}

impl Scaling {
    pub(crate) fn new(bounds: &Bounds, is_on: bool, feasibility_tolerance: f64) -> Self {
        let m = bounds.m;
        Self {
            is_on,
            feasibility_tolerance,
            forgiven_share: FORGIVEN_SHARE.min(1.0 / m as f64),
            units: Vector::filled(1.0, bounds.n),
            row_weights: Vector::filled(1.0, m),
            slopes: Vector::zeros(m),
            steepest_slopes: Vector::zeros(m),
            row_terms: Vector::zeros(m),
            row_tolerances: Vector::zeros(m),
            objective_floor: 0.0,
        }
    }

    /// Takes the measure of a new point.
    pub(crate) fn observe(&mut self, point: &Point, bounds: &Bounds) {
        if self.is_on {
            for (unit, x) in self.units.iter_mut().zip(&point.x) {
                *unit = larger(1.0, x.abs());
            }
        }
        self.observe_objective(largest(&point.gradient));
        for (i, value) in point.rows.iter().enumerate() {
            let (mut slope, mut fixed_slope, mut terms) = (0.0, 0.0, value.abs());
            for (j, entry) in point.jacobian.row_entries(i) {
                terms += (entry * point.x[j]).abs();
                let steepest = if bounds.is_fixed(j) {
                    &mut fixed_slope
                } else {
                    &mut slope
                };
                *steepest = larger(*steepest, entry.abs());
            }
            self.slopes[i] = slope;
            self.steepest_slopes[i] = larger(self.steepest_slopes[i], slope);
            // A row that was flat or steep only by accident loses the weight that it got for that.
            let weight = self.row_weights[i];
            if weight != 1.0 {
                let fitting = FLATTEST / slope;
                self.row_weights[i] = if weight > 1.0 {
                    fitting.min(weight).max(1.0)
                } else {
                    (STEEP_SHARE * fitting).max(weight).min(1.0)
                };
            }
            self.row_terms[i] = terms;
            // A row with tiny coefficients is held to a tolerance just as tiny.
            let (lower, upper) = bounds.row(i);
            let side = if (value - lower).abs() < (upper - value).abs() {
                lower.abs()
            } else {
                upper.abs()
            };
            // Against a side of zero the slope may vanish at the solution, so the steepest so far counts.
            let remembered = if side > 0.0 {
                smaller(self.steepest_slopes[i], larger(slope, side))
            } else {
                self.steepest_slopes[i]
            };
            let size = larger(
                if remembered > 0.0 {
                    remembered
                } else {
                    fixed_slope
                },
                value.abs(),
            );
            let size = if size > 0.0 { smaller(size, 1.0) } else { 1.0 };
            let widest = ROUNDING_ALLOWANCE
                * self.feasibility_tolerance
                * larger(larger(slope, value.abs()), 1.0);
            self.row_tolerances[i] =
                self.feasibility_tolerance * size + smaller(self.row_noise(i), widest);
        }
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

    /// Whether the objective has shown any slope or curvature.
    pub(crate) fn has_objective(&self) -> bool {
        self.objective_floor > 0.0
    }

    pub(crate) fn observe_objective(&mut self, size: f64) {
        self.objective_floor = self.objective_floor.max(size).min(1.0);
    }

    /// Weighs the rows so that none is much steeper or flatter than the others at `point`.
    pub(crate) fn weigh_rows(&mut self, point: &Point, bounds: &Bounds) {
        if !self.is_on {
            return;
        }
        for (i, weight) in self.row_weights.iter_mut().enumerate() {
            let (lower, upper) = bounds.row(i);
            let distance = (point.rows[i] - lower)
                .abs()
                .min((point.rows[i] - upper).abs());
            let size = self.slopes[i].max(distance.min(1.0));
            *weight = if size > 0.0 {
                size.clamp(FLATTEST, STEEPEST) / size
            } else {
                1.0
            };
        }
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
    pub(crate) fn forgiven(&self, i: usize, value: f64, bounds: &Bounds) -> f64 {
        let outside = bounds.outside(i, value);
        if outside.abs() <= self.forgiven_share * self.row_tolerances[i] {
            outside
        } else {
            0.0
        }
    }

    /// The objective's largest slope, for each unit of a variable.
    pub(crate) fn gradient_size(&self, point: &Point) -> f64 {
        point
            .gradient
            .iter()
            .zip(&self.units)
            .map(|(g, unit)| (g * unit).abs())
            .fold(0.0, larger)
    }
}
