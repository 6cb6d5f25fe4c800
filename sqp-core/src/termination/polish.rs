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
const TIGHT_STEP: f64 = 1.0;
const TIGHT_GAIN: f64 = 1e-17;
const SLOPE_FLOOR: f64 = 1e-6;
const TIGHT_SLOPE: f64 = 100.0;
const CLOSING_SLACK: f64 = 10.0;
const TIGHT_ROWS: f64 = 1.0;

/// A point's errors, in multiples of what would end the polishing.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Roughness {
    /// In the user's units: of the rows alone, and of all conditions.
    pub(crate) violation: f64,
    absolute: f64,
    relative: f64,
}

impl Roughness {
    /// What the first point to pass the tests is compared with.
    pub(crate) const FIRST: Self = Self { violation: f64::INFINITY, absolute: f64::INFINITY, relative: f64::INFINITY };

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
            let room = if reduced > 0.0 { point.x[j] - bounds.lower[j] } else { bounds.upper[j] - point.x[j] };
            let terms = larger(measurement.terms[j], one);
            error = larger(error, reduced.abs() * smaller(room, 1.0) / terms);
 let size = nlp.scaling.sizes[j];
 slope = larger(slope, reduced.abs() * smaller(room, size) / (residuals.value + measurement.terms[j] * size + SLOPE_FLOOR * residuals.size));
        }
        let gain = residuals.gain / (residuals.value + TIGHT_GAIN * residuals.size);
 let gain = larger(gain, slope / TIGHT_SLOPE);
        let relative = larger(larger(residuals.step / TIGHT_STEP, gain) / tolerance, residuals.infeasibility / TIGHT_ROWS);
        Self { violation, absolute: larger(violation, error / tolerance), relative }
    }

    /// Whether to go on from a point of this roughness, given that of the last one that passed.
    pub(crate) fn calls_for_a_step(self, last: Self, seeks_digits: bool, is_closing: bool) -> bool {
        (self.absolute > 1.0 && self.absolute < ABSOLUTE_PROGRESS * last.absolute)
            || (seeks_digits && self.relative > if is_closing { CLOSING_SLACK } else { 1.0 } && self.relative < RELATIVE_PROGRESS * last.relative)
    }
}
