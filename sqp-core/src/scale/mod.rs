//! The sizes by which variables, rows and the objective are judged.
//!
//! The iterates stay in the user's own units. These sizes enter only as weights, so they can follow
//! the iterates, and every other part compares only what they have made dimensionless.
//!
//! Only this folder changes a size. The other parts read the sizes, and report what they have seen.

mod balance;
mod rows;
mod typical;

use typical::TypicalSizes;

use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::linalg::{larger, smaller};
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{Problem, SparseMatrix};

/// The rounding error of a sum, as a share of its terms.
pub(crate) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A value of zero shows no size, so a variable's is at least this share of its typical one.
pub const LEAST_MAGNITUDE: f64 = 1e-4;
/// The share of its tolerance below which a row's violation is left alone. With many rows it
/// is less, as what is left adds up in the objective.
const FORGIVEN_SHARE: f64 = 0.01;
/// A variable's size, and its unit, follow it down to these shares of its typical size.
const LEAST_SIZE: f64 = 1e-8;
const LEAST_UNIT: f64 = 1e-16;
/// A unit is at most this many times the move that changes one of its functions by its own size.
const UNIT_LAG: f64 = 1e3;
/// A unit falls to no less than this share at each step.
const UNIT_FALL: f64 = 0.1;
/// Below this share of its first size a row is rounding error, and says nothing of its variables.
const VANISHED: f64 = 1e-15;
/// The share of a variable's curvature that a quasi-Newton step remembers from the one before.
const SECANT_DECAY: f64 = 0.5;

/// An objective that a step cuts to this share may be on its way to zero.
const STILL_FALLING: f64 = 0.5;
/// A variable carries the objective if setting it to zero would change that by this share.
const CARRIED: f64 = 0.01;

/// The unit of a fixed variable: so short that it takes no part in any size, yet safe to divide by.
const FIXED_UNIT: f64 = 1e-100;

/// A unit, or zero if its variable is fixed.
#[inline]
pub(crate) fn moving(unit: f64) -> f64 {
    if unit > FIXED_UNIT { unit } else { 0.0 }
}

/// The sizes at the current point.
#[derive(Debug)]
pub(crate) struct Scaling {
    is_on: bool,
    /// Whether the rows have been weighed, and whether their weights have been levelled.
    has_begun: bool,
    is_levelled: bool,
    /// Whether the rows must also hold in the user's own units, as the audit asks in the end.
    is_tight: bool,
    /// Whether a step has been taken.
    has_moved: bool,
    feasibility_tolerance: f64,
    forgiven_share: f64,
    typical: TypicalSizes,
    sizes: Vector,
    units: Vector,
    /// The least move of each variable that changes one of its rows by that row's terms.
    reaches: Vector,
    /// |∂²L/∂xⱼ²| at the latest point where it was known.
    curvatures: Vector,
    row_weights: Vector,
    slopes: Vector,
    /// The sum of the terms of each row, and its size where the iteration began.
    row_terms: Vector,
    first_row_sizes: Vector,
    row_tolerances: Vector,
    objective_size: f64,
    curvature_size: f64,
    largest_objective_size: f64,
    /// |f| after the last step.
    last_value: f64,
}

impl Scaling {
    pub(crate) fn new(problem: &dyn Problem, bounds: &Bounds, settings: &Settings) -> Self {
        let (n, m) = (bounds.n, bounds.m);
        Self {
            is_on: settings.scaling,
            has_begun: false,
            is_levelled: false,
            is_tight: false,
            has_moved: false,
            feasibility_tolerance: settings.feasibility_tolerance,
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
            last_value: f64::INFINITY,
        }
    }

    /// What each variable's error is compared with.
    pub(crate) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// Each variable's unit of length in the QP.
    pub(crate) fn units(&self) -> &[f64] {
        &self.units
    }

    /// Each row's weight in a sum of violations.
    pub(crate) fn row_weights(&self) -> &[f64] {
        &self.row_weights
    }

    /// Each row's largest slope, for each unit of a variable.
    pub(crate) fn slopes(&self) -> &[f64] {
        &self.slopes
    }

    /// The violation below which each row counts as met.
    pub(crate) fn row_tolerances(&self) -> &[f64] {
        &self.row_tolerances
    }

    /// The most that the objective's slope or curvature changes it over one unit of a variable.
    pub(crate) fn objective_size(&self) -> f64 {
        self.objective_size
    }

    /// The largest that this has been.
    pub(crate) fn largest_objective_size(&self) -> f64 {
        self.largest_objective_size
    }

    /// The variables whose typical sizes are only guessed.
    pub(crate) fn guessed(&self) -> &[usize] {
        &self.typical.guessed
    }

    /// Whether the typical sizes are those of an earlier solve.
    pub(crate) fn is_resumed(&self) -> bool {
        self.typical.is_adopted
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

    /// Estimates the typical sizes at `point`, also from any `hessians`: that of the objective,
    /// marked `true`, and that of the rows. Returns whether every variable has one.
    pub(crate) fn estimate(
        &mut self,
        point: &Point,
        bounds: &Bounds,
        hessians: &[(&SparseMatrix, bool)],
    ) -> bool {
        if let Some((hessian, _)) = hessians.first() {
            for (j, curvature) in self.curvatures.iter_mut().enumerate() {
                *curvature = hessian.diagonal(j).abs();
            }
        }
        self.typical
            .estimate(point, bounds, &self.curvatures, hessians)
    }

    /// Follows the iterates to `point`, which this many steps have led to. Sizes that are only
    /// guessed are estimated again, ever more rarely.
    pub(crate) fn follow(&mut self, point: &Point, bounds: &Bounds, steps: usize) {
        self.has_moved = true;
        self.follow_sunken(point);
        if steps.is_power_of_two() && !self.typical.is_complete() {
            self.typical.settle();
            self.estimate(point, bounds, &[]);
        }
        self.observe(point, bounds);
    }

    /// Gives a new typical size to each variable that has sunk below the least unit and still
    /// carries an objective that has stopped falling to zero, as a does in a·eᵇ while b grows. Its
    /// old size would make the objective look like nothing.
    fn follow_sunken(&mut self, point: &Point) {
        let value = point.objective.abs();
        if value <= STILL_FALLING * std::mem::replace(&mut self.last_value, value) {
            return;
        }
        for (j, x) in point.x.iter().enumerate() {
            if x.abs() < LEAST_UNIT * self.typical.get(j)
                && self.curvatures[j] * x * x >= CARRIED * value
            {
                self.typical.set(j, x.abs());
            }
        }
    }

    /// Takes the measure of a new point.
    pub(crate) fn observe(&mut self, point: &Point, bounds: &Bounds) {
        let x = &point.x[..];
        let reaches = &mut self.reaches[..x.len()];
        reaches.fill(f64::INFINITY);
        let rows = point.rows.iter().zip(point.jacobian.each_row());
        for (i, (&value, (columns, entries))) in rows.enumerate() {
            let terms = columns
                .iter()
                .zip(entries)
                .fold(value.abs(), |sum, (&j, entry)| sum + (entry * x[j]).abs());
            self.row_terms[i] = terms;
            let size = terms + bounds.nearest_side(i, value).abs();
            if !bounds.is_linear[i] && size > VANISHED * self.first_row_sizes[i] {
                for (&j, entry) in columns.iter().zip(entries) {
                    reaches[j] = smaller(reaches[j], size / entry.abs());
                }
            }
        }
        self.size_variables(point, self.is_on);
        for &j in bounds.fixed.iter().filter(|_| self.is_on) {
            self.units[j] = FIXED_UNIT;
        }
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
            let scaled = |(i, j, entry): (usize, usize, f64)| {
                (moving(self.units[i]) * entry * moving(self.units[j])).abs()
            };
            self.curvature_size = hessian.entries().map(scaled).fold(0.0, larger);
        }
        self.size_variables(point, false);
        self.size_objective(point);
    }

    /// Takes note of the curvature that a step `s` met, with the change `y` in the gradient.
    pub(crate) fn observe_secant(&mut self, s: &[f64], y: &[f64]) {
        let (mut length, mut change) = (0.0, 0.0);
        for ((s, y), unit) in s.iter().zip(y).zip(&self.units) {
            (length, change) = (
                larger(length, s.abs() / unit),
                larger(change, y.abs() * moving(*unit)),
            );
        }
        self.curvature_size = larger(0.0, change / length);
        let work = s.iter().zip(y).map(|(s, y)| (s * y).abs()).sum::<f64>();
        for (curvature, y) in self.curvatures.iter_mut().zip(y) {
            *curvature = larger(SECANT_DECAY * *curvature, y / work * y);
        }
    }

    pub(crate) fn rescale_objective(&mut self, factor: f64) {
        let sizes = [
            &mut self.objective_size,
            &mut self.curvature_size,
            &mut self.largest_objective_size,
        ];
        sizes
            .into_iter()
            .chain(&mut self.curvatures)
            .for_each(|size| *size *= factor);
    }

    fn size_variables(&mut self, point: &Point, sets_units: bool) {
        let mut terms = 0.0;
        for ((x, g), curvature) in point.x.iter().zip(&point.gradient).zip(&self.curvatures) {
            terms = larger(terms, x.abs() * larger(g.abs(), curvature * x.abs()));
        }
        terms = larger(terms, point.objective.abs());
        let n = point.x.len();
        let (gradient, curvatures) = (&point.gradient[..n], &self.curvatures[..n]);
        let (typicals, reaches) = (&self.typical.known()[..n], &self.reaches[..n]);
        let (sizes, units) = (&mut self.sizes[..n], &mut self.units[..n]);
        for (j, x) in point.x.iter().enumerate() {
            let (typical, mut reach) = (typicals[j], reaches[j]);
            if terms > 0.0 && x.abs() < typical {
                reach = smaller(
                    smaller(reach, terms / gradient[j].abs()),
                    (terms / curvatures[j]).sqrt(),
                );
            }
            sizes[j] = larger(
                x.abs(),
                smaller(typical, larger(reach, LEAST_SIZE * typical)),
            );
            if sets_units {
                // A variable at zero may be about to leave it, and keeps its whole unit for that.
                let least = if self.has_moved && *x != 0.0 {
                    larger(LEAST_UNIT * typical, UNIT_FALL * units[j])
                } else {
                    typical
                };
                units[j] = larger(x.abs(), smaller(typical, larger(UNIT_LAG * reach, least)));
            }
        }
    }

    fn size_objective(&mut self, point: &Point) {
        self.objective_size = larger(self.gradient_size(point), self.curvature_size);
        self.largest_objective_size = larger(self.largest_objective_size, self.objective_size);
    }

    /// Whether the objective has shown any slope or curvature.
    pub(crate) fn has_objective(&self) -> bool {
        self.largest_objective_size > 0.0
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
