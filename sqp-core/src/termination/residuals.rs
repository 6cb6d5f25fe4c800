//! How far a point is from the KKT conditions of the user's own, unscaled problem.

use super::{ACCEPTABLE_FACTOR, Candidate};
use crate::Mode;
use crate::iterate::Point;
use crate::linalg::{all_finite, dot, larger, largest, smaller};
use crate::workspace::Vector;

/// The multipliers' rounding error reaches every variable in an active row, so such a variable's
/// terms count as at least this share of the largest.
const SHARED_SIZE: f64 = 1e-7;
/// Multipliers' terms count up to this multiple of ‖∇f‖, so that huge ones cannot hide an error.
const LARGEST_TERMS: f64 = 1e4;

/// The measures of one point, with the QP's multipliers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Residuals {
    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) infeasibility: f64,
    /// The relative error in stationarity and complementarity, for the current phase.
    pub(crate) kkt_error: f64,
    /// The relative change in the phase's objective that the QP expects from its step.
    pub(crate) expected_change: f64,
    /// Whether the multipliers dwarf the objective, as they do where the active rows are dependent.
    pub(crate) has_huge_multipliers: bool,
}

impl Residuals {
    pub(crate) const UNKNOWN: Self = Self {
        infeasibility: f64::INFINITY,
        kkt_error: f64::INFINITY,
        expected_change: f64::INFINITY,
        has_huge_multipliers: false,
    };

    /// Whether the rows hold well enough for an acceptable point.
    pub(crate) fn is_nearly_feasible(&self) -> bool {
        self.infeasibility <= ACCEPTABLE_FACTOR
    }
}

/// The residuals of the point that was measured last.
#[derive(Debug)]
pub(crate) struct Measurement {
    pub(crate) residuals: Residuals,
    /// ∇f + Jᵀλ, once the KKT error is measured, and the size of the terms that each entry sums.
    pub(crate) reduced_gradient: Vector,
    terms: Vector,
}

impl Measurement {
    pub(crate) fn new(n: usize) -> Self {
        Self {
            residuals: Residuals::UNKNOWN,
            reduced_gradient: Vector::zeros(n),
            terms: Vector::zeros(n),
        }
    }

    /// Takes the cheap measures, and leaves the KKT error infinite.
    pub(crate) fn take_roughly(&mut self, candidate: Candidate<'_>) {
        let Candidate {
            nlp,
            point,
            phase,
            direction,
        } = candidate;
        let mut slope = phase.objective_weight() * dot(&point.gradient, &direction.step);
        let mut value = nlp.scaling.objective_floor + point.objective.abs();
        if phase.mode != Mode::Normal {
            let violation = nlp.violation(&point.rows);
            slope -= phase.weight * (violation - nlp.violation(&direction.rows));
            value = phase.weight * violation;
        }
        self.residuals = Residuals {
            infeasibility: nlp.infeasibility(&point.rows),
            expected_change: slope.abs() / larger(f64::MIN_POSITIVE, value),
            ..Residuals::UNKNOWN
        };
    }

    /// Takes all measures.
    pub(crate) fn take(&mut self, candidate: Candidate<'_>) {
        self.take_roughly(candidate);
        self.add_kkt_error(candidate);
    }

    /// Completes a rough measurement.
    pub(crate) fn add_kkt_error(&mut self, candidate: Candidate<'_>) {
        let Candidate {
            nlp,
            point,
            phase,
            direction,
        } = candidate;
        let (bounds, scaling, multipliers) = (&nlp.bounds, &nlp.scaling, &direction.multipliers);
        let (floor, cap) = if phase.mode == Mode::Normal {
            let floor = scaling.objective_floor;
            (floor, LARGEST_TERMS * largest(&point.gradient).max(floor))
        } else {
            (
                phase.weight * nlp.violation(&point.rows).min(1.0),
                f64::INFINITY,
            )
        };
        self.residuals.has_huge_multipliers = gradient_terms(
            point,
            phase.objective_weight(),
            multipliers,
            cap,
            &mut self.terms,
        ) > cap;
        let terms = &self.terms;
        point.lagrangian_gradient(
            phase.objective_weight(),
            multipliers,
            &mut self.reduced_gradient,
        );
        let floor = floor.max(f64::MIN_POSITIVE);
        let size = largest(terms).max(floor);

        let mut error = 0.0;
        for (j, &reduced) in self.reduced_gradient.iter().enumerate() {
            let room = if reduced > 0.0 {
                point.x[j] - bounds.lower[j]
            } else {
                bounds.upper[j] - point.x[j]
            };
            // A violation is stationary only if no step of a variable's own size would lower it.
            let unit = if phase.mode == Mode::Normal {
                1.0
            } else {
                scaling.units[j]
            };
            error = larger(
                error,
                reduced.abs() * smaller(room, unit) / larger(terms[j] * unit, floor),
            );
        }
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let (lower, upper) = bounds.row(i);
            let room = if multiplier < 0.0 {
                point.rows[i] - lower
            } else {
                upper - point.rows[i]
            };
            if multiplier != 0.0 && (lower < upper || phase.mode != Mode::Normal) {
                let room = smaller(room - scaling.row_noise(i), larger(scaling.slopes[i], 1.0));
                error = larger(error, multiplier.abs() * room / size);
            }
        }
        self.residuals.kkt_error = if all_finite(&self.reduced_gradient) {
            error
        } else {
            f64::INFINITY
        };
    }
}

/// Writes the size of the terms that each entry of `weight`·∇f + Jᵀλ sums, with the multipliers'
/// limited to `cap`. Returns the largest of those before the limit.
pub(crate) fn gradient_terms(
    point: &Point,
    weight: f64,
    multipliers: &[f64],
    cap: f64,
    terms: &mut [f64],
) -> f64 {
    terms.fill(0.0);
    for (i, &multiplier) in multipliers.iter().enumerate() {
        if multiplier != 0.0 {
            for (j, entry) in point.jacobian.row_entries(i) {
                terms[j] = larger(terms[j], (multiplier * entry).abs());
            }
        }
    }
    let most = largest(terms);
    for (term, g) in terms.iter_mut().zip(&point.gradient) {
        let from_rows = if *term > 0.0 {
            smaller(larger(*term, SHARED_SIZE * most), cap)
        } else {
            0.0
        };
        *term = larger(from_rows, weight * g.abs());
    }
    most
}
