//! The sizes by which variables, rows and the objective are judged.
//!
//! The iterates stay in the user's own units. These sizes enter only as weights, so they can follow
//! the iterates, and every other part compares only what they have made dimensionless.

use super::Bounds;
use super::typical::TypicalSizes;
use crate::iterate::Point;
use crate::linalg::{larger, smaller};
use crate::workspace::Vector;
use crate::{Options, Problem, SparseMatrix};

/// A row's violation is known to this share of the terms that the row sums.
const ROW_ROUNDING: f64 = 1e-14;
/// Rounding error may widen the absolute tolerance of a row of slope 1 by this factor at most.
const ROUNDING_ALLOWANCE: f64 = 50.0;
/// A violation of this many times a row's rounding error may be nothing else.
const NOISE_MULTIPLE: f64 = 100.0;
/// The share of its tolerance below which a row's violation is left alone. With many rows it
/// is less, as what is left adds up in the objective.
const FORGIVEN_SHARE: f64 = 0.1;
/// A violation of this share of a row's terms is slight, however large it is.
const SLIGHT_VIOLATION: f64 = 1e-2;
/// A row's weight changes only when it is this far from one over the row's size.
const WEIGHT_BAND: f64 = 100.0;
const WEIGHT_BAND_DOWN: f64 = 100.0;
const WEIGHT_CAP: f64 = 1e4;
/// A variable's size follows it down to this share of its typical size.
const LEAST_SIZE: f64 = 1e-8;
const LEAST_UNIT: f64 = 1e-16;
/// A unit is at most this many times the move that changes one of its functions by its own size.
const UNIT_LAG: f64 = 1e3;
/// A row whose terms all vanish keeps this share of its first size.
const LEAST_ROW_SIZE: f64 = 1e-8;
const LEAST_LINEAR_SIZE: f64 = 1e-3;
const NOISE_VALUE: f64 = 1e-300;
const UNIT_FALL: f64 = 0.1;
const FOLLOW_AFTER: usize = 1;
const VANISHED: f64 = 1e-15;
const DISTANCE_SHARE: f64 = 1.0;
const SECANT_DECAY: f64 = 0.5;
const SECANT_SHARE: f64 = 1.0;
const FLOOR: f64 = 1.0;

/// The unit of a fixed variable: so short that it takes no part in any size, yet safe to divide by.
const FIXED_UNIT: f64 = 1e-100;

/// A unit, or zero if its variable is fixed.
#[inline]
pub(crate) fn moving(unit: f64) -> f64 {
    if unit > FIXED_UNIT { unit } else { 0.0 }
}

#[derive(Debug)]
pub(crate) struct Scaling {
    is_on: bool,
    /// Whether the rows have been weighed.
    has_begun: bool,
 pub(super) steps: usize,
    feasibility_tolerance: f64,
    forgiven_share: f64,
    pub(super) typical: TypicalSizes,
    /// What each variable's error is compared with.
    pub(crate) sizes: Vector,
    /// Each variable's unit of length in the QP.
    pub(crate) units: Vector,
    /// The least move of each variable that changes one of its rows by that row's terms.
    reaches: Vector,
    /// |∂²L/∂xⱼ²| at the latest point where it was known.
    pub(super) curvatures: Vector,
    /// Each row's weight in a sum of violations.
    pub(crate) row_weights: Vector,
    /// Each row's largest slope, for each unit of a variable.
    pub(crate) slopes: Vector,
    /// The sum of the terms of each row, and its size where the iteration began.
    row_terms: Vector,
    first_row_sizes: Vector,
    /// The violation below which each row counts as met.
    pub(crate) row_tolerances: Vector,
    /// The most that the objective's slope or curvature changes it over one unit of a variable.
    pub(crate) objective_size: f64,
    curvature_size: f64,
    /// The largest of those so far.
    pub(crate) largest_objective_size: f64,
}

impl Scaling {
    pub(super) fn new(problem: &dyn Problem, bounds: &Bounds, options: &Options) -> Self {
        let (n, m) = (bounds.n, bounds.m);
        Self {
            is_on: options.scaling, has_begun: false, steps: 0,
            feasibility_tolerance: options.feasibility_tolerance,
            forgiven_share: FORGIVEN_SHARE.min(1.0 / m as f64),
            typical: TypicalSizes::new(problem, bounds),
            sizes: Vector::filled(1.0, n),
            units: Vector::filled(1.0, n),
            reaches: Vector::zeros(n),
            curvatures: Vector::zeros(n),
            row_weights: Vector::filled(1.0, m),
            slopes: Vector::zeros(m),
            row_terms: Vector::zeros(m),
            first_row_sizes: Vector::zeros(m),
            row_tolerances: Vector::zeros(m),
            objective_size: 0.0,
            curvature_size: 0.0,
            largest_objective_size: 0.0,
        }
    }

    /// The size that the model gives variable `j`, wherever the iterates have gone.
    pub(crate) fn typical(&self, j: usize) -> f64 {
        self.typical.get(j)
    }

    /// The typical sizes for a warm start, with zero for those that are unknown.
    pub(crate) fn typical_sizes(&self) -> &[f64] {
        self.typical.known()
    }

    pub(crate) fn resume(&mut self, typical_sizes: &[f64]) {
        self.typical.adopt(typical_sizes);
    }

    /// Takes the measure of a new point.
    pub(crate) fn observe(&mut self, point: &Point, bounds: &Bounds) {
        self.reaches.fill(f64::INFINITY);
        for (i, &value) in point.rows.iter().enumerate() {
            let (columns, entries) = point.jacobian.row(i);
            let terms = columns.iter().zip(entries).fold(value.abs(), |sum, (&j, entry)| sum + (entry * point.x[j]).abs());
            self.row_terms[i] = terms;
            let size = terms + bounds.nearest_side(i, value).abs();
            if size > VANISHED * self.first_row_sizes[i] && !bounds.is_linear[i] {
                for (&j, entry) in columns.iter().zip(entries) {
                    self.reaches[j] = smaller(self.reaches[j], size / entry.abs());
                }
            }
        }
        self.size_variables(point, self.is_on);
 for j in (0..bounds.n).filter(|&j| self.is_on && bounds.is_fixed(j)) { self.units[j] = FIXED_UNIT; }
        self.size_rows(point, bounds);
        self.size_objective(point);
    }

    /// Takes note of the Lagrangian's Hessian at `point`. The units stay as they are.
    pub(crate) fn observe_curvature(&mut self, point: &Point, hessian: &SparseMatrix) {
        self.curvature_size = 0.0;
        for (i, (curvature, unit)) in self.curvatures.iter_mut().zip(&self.units).enumerate() {
            *curvature = hessian.diagonal(i).abs();
            self.curvature_size = larger(self.curvature_size, *curvature * moving(*unit) * unit);
        }
        if self.curvature_size == 0.0 {
            let scaled = |(i, j, entry): (usize, usize, f64)| (moving(self.units[i]) * entry * moving(self.units[j])).abs();
            self.curvature_size = hessian.entries().map(scaled).fold(0.0, larger);
        }
        self.size_variables(point, false);
        self.size_objective(point);
    }

    /// Takes note of the curvature that a step `s` met, with the change `y` in the gradient.
    pub(crate) fn observe_secant(&mut self, s: &[f64], y: &[f64]) {
        let (mut length, mut change) = (0.0, 0.0);
        for ((s, y), unit) in s.iter().zip(y).zip(&self.units) {
            (length, change) = (larger(length, s.abs() / unit), larger(change, y.abs() * moving(*unit)));
        }
        self.curvature_size = larger(0.0, change / length);
        let work = s.iter().zip(y).map(|(s, y)| (s * y).abs()).sum::<f64>();
        for (curvature, y) in self.curvatures.iter_mut().zip(y) {
            *curvature = larger(SECANT_DECAY * *curvature, SECANT_SHARE * y / work * y);
        }
    }

    pub(super) fn rescale_objective(&mut self, factor: f64) {
        let sizes = [&mut self.objective_size, &mut self.curvature_size, &mut self.largest_objective_size];
        sizes.into_iter().chain(&mut self.curvatures).for_each(|size| *size *= factor);
    }

    fn size_variables(&mut self, point: &Point, sets_units: bool) {
        let mut terms = 0.0;
        for ((x, g), curvature) in point.x.iter().zip(&point.gradient).zip(&self.curvatures) {
            terms = larger(terms, x.abs() * larger(g.abs(), curvature * x.abs()));
        }
        terms = larger(terms, point.objective.abs());
        for (j, x) in point.x.iter().enumerate() {
            let typical = self.typical.get(j);
            let mut reach = self.reaches[j];
            if terms > 0.0 && x.abs() < typical {
                reach = smaller(smaller(reach, terms / point.gradient[j].abs()), (terms / self.curvatures[j]).sqrt());
            }
            self.sizes[j] = larger(x.abs(), smaller(typical, larger(reach, LEAST_SIZE * typical)));
            if sets_units {
                let least = if self.steps >= FOLLOW_AFTER && (x.abs() > NOISE_VALUE * typical || NOISE_VALUE == 0.0) { larger(LEAST_UNIT * typical, UNIT_FALL * self.units[j]) } else { typical };
                self.units[j] = larger(x.abs(), smaller(FLOOR * typical, larger(UNIT_LAG * reach, least)));
            }
        }
    }

    fn size_rows(&mut self, point: &Point, bounds: &Bounds) {
        for (i, &value) in point.rows.iter().enumerate() {
            let (mut slope, mut size, mut reach) = (0.0, value.abs(), 0.0);
            for (j, entry) in point.jacobian.row_entries(i) {
                size = larger(size, (entry * point.x[j]).abs());
 reach = larger(reach, entry.abs() * self.sizes[j]);
                if !bounds.is_fixed(j) {
                    slope = larger(slope, entry.abs() * self.units[j]);
                }
            }
            self.slopes[i] = slope;
            let side = bounds.nearest_side(i, value);
            size = larger(size, if side == 0.0 { larger(reach, self.first_row_sizes[i] * if bounds.is_linear[i] { LEAST_LINEAR_SIZE } else { LEAST_ROW_SIZE }) } else { side.abs() });
            self.row_tolerances[i] = larger(f64::MIN_POSITIVE, self.feasibility_tolerance * size + self.row_noise(i));
            if self.is_on && self.first_row_sizes[i] > 0.0 {
                let fitting = self.fitting_weight(i, value, bounds);
                if fitting.is_finite() {
                    let least = if side == 0.0 { smaller(fitting / WEIGHT_BAND, WEIGHT_CAP / self.first_row_sizes[i]) } else { fitting / WEIGHT_BAND };
                    self.row_weights[i] = smaller(larger(self.row_weights[i], least), fitting * WEIGHT_BAND_DOWN);
                }
            } else if self.has_begun && self.first_row_sizes[i] == 0.0 {
                self.weigh_row(i, value, bounds);
            }
        }
    }

    fn size_objective(&mut self, point: &Point) {
        self.objective_size = larger(self.gradient_size(point), self.curvature_size);
        self.largest_objective_size = larger(self.largest_objective_size, self.objective_size);
    }

    /// One over the larger of row `i`'s slope and its distance from its bound.
    fn fitting_weight(&self, i: usize, value: f64, bounds: &Bounds) -> f64 {
        let distance = (value - bounds.nearest_side(i, value)).abs();
        if self.slopes[i] > 0.0 { larger(self.slopes[i], DISTANCE_SHARE * distance).recip() } else { distance.recip() }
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

    /// Gives every variable at least its typical size as its unit, until the next point.
    pub(crate) fn widen_units(&mut self, point: &Point, bounds: &Bounds) {
        if self.is_on {
            for (j, unit) in self.units.iter_mut().enumerate() {
                *unit = if bounds.is_fixed(j) { *unit } else { larger(*unit, self.typical.get(j)) };
            }
            self.size_rows(point, bounds);
        }
    }

    /// The tolerance that row `i`'s own terms give it at another point.
    pub(crate) fn tolerance_at(&self, i: usize, point: &Point) -> f64 {
        let terms = point.jacobian.row_entries(i).map(|(j, entry)| (entry * point.x[j]).abs());
        self.feasibility_tolerance * terms.fold(0.0, larger)
    }

    /// The tolerance of row `i` in the user's own units, whatever its size.
    pub(crate) fn absolute_tolerance(&self, i: usize, point: &Point) -> f64 {
        let slope = crate::linalg::largest(point.jacobian.row(i).1);
        let widest = ROUNDING_ALLOWANCE * self.feasibility_tolerance * larger(larger(slope, point.rows[i].abs()), 1.0);
        self.feasibility_tolerance + smaller(self.row_noise(i), widest)
    }

    /// Holds the rows to their absolute tolerances and their own terms too, until the next point.
    pub(crate) fn tighten(&mut self, point: &Point) {
        for i in 0..point.rows.len() {
            self.row_tolerances[i] = smaller(self.row_tolerances[i], self.absolute_tolerance(i, point));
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
        self.largest_objective_size > 0.0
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
        if !bounds.is_linear[i] && outside.abs() <= self.forgiven_share * self.row_tolerances[i] {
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
            .map(|(g, &unit)| (g * moving(unit)).abs())
            .fold(0.0, larger)
    }
}
