//! Whether a point that has passed the tests deserves another step all the same.
//!
//! It does while a step is cheap for the digits that it brings, and while the point misses the
//! tolerances in the user's own units. This is the only place where a number has a unit, and it
//! can only add iterations at the end.

use super::{Candidate, Measurement};
use crate::linalg::{larger, smaller};

/// The share to which each step must cut the error in the user's units, and the relative error.
const ABSOLUTE_PROGRESS: f64 = 0.9;
const RELATIVE_PROGRESS: f64 = 0.1;
/// The shares of the objective's size that are rounding error, in a gain and in a slope.
const GAIN_FLOOR: f64 = 1e-17;
const SLOPE_FLOOR: f64 = 1e-10;
/// A slope is steep if it changes the objective by this share of its value over a variable's size.
const STEEP: f64 = 1e-4;

/// A point's errors, in multiples of what would end the polishing.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Roughness {
    /// In the user's units: of the rows alone, and of all conditions.
    pub(super) violation: f64,
    absolute: f64,
    /// Beside the sizes: of the step, its gain and the slopes.
    relative: f64,
    /// Whether only a huge curvature, as at a cusp of the rows, makes the slopes look small.
    pub(super) is_steep: bool,
}

impl Roughness {
    /// What the first point to pass the tests is compared with.
    pub(crate) const FIRST: Self = Self {
        violation: f64::INFINITY,
        absolute: f64::INFINITY,
        relative: f64::INFINITY,
        is_steep: false,
    };

    pub(crate) fn new(candidate: Candidate<'_>, measurement: &Measurement, tolerance: f64) -> Self {
        let Candidate { nlp, point, .. } = candidate;
        let (bounds, residuals) = (&nlp.bounds, &measurement.residuals);
        let mut violation = 0.0;
        for (i, &value) in point.rows.iter().enumerate() {
            let excess = bounds.violation(i, value);
            if excess > 0.0 {
                violation = larger(violation, excess / nlp.scaling.absolute_tolerance(i, point));
            }
        }
        // The objective's own unit.
        let one = nlp.factor.abs();
        let mut slope = 0.0;
        let mut error = residuals.gain / (one + residuals.value);
        for (j, &reduced) in measurement.reduced_gradient.iter().enumerate() {
            let room = if reduced > 0.0 {
                point.x[j] - bounds.lower[j]
            } else {
                bounds.upper[j] - point.x[j]
            };
            let terms = larger(measurement.terms[j], one);
            error = larger(error, reduced.abs() * smaller(room, 1.0) / terms);
            let size = nlp.scaling.sizes[j];
            slope = larger(
                slope,
                reduced.abs() * smaller(room, size)
                    / (residuals.value
                        + measurement.terms[j] * size
                        + SLOPE_FLOOR * residuals.size),
            );
        }
        let gain = residuals.gain / (residuals.value + GAIN_FLOOR * residuals.size);
        // An objective that falls to zero has no value to compare a slope with.
        let slope = if residuals.relative_gain() <= tolerance {
            slope
        } else {
            0.0
        };
        // Only Newton's steps bring digits cheaply.
        let relative = candidate.hessian.map_or(0.0, |_| {
            larger(larger(residuals.step, gain), slope) / tolerance
        });
        Self {
            violation,
            is_steep: slope > STEEP && candidate.hessian.is_some(),
            absolute: larger(violation, error / tolerance),
            relative,
        }
    }

    /// Whether to go on from a point of this roughness, given that of the last one that passed.
    pub(crate) fn calls_for_a_step(self, last: Self) -> bool {
        (self.absolute > 1.0 && self.absolute < ABSOLUTE_PROGRESS * last.absolute)
            || (self.relative > 1.0 && self.relative < RELATIVE_PROGRESS * last.relative)
    }
}
