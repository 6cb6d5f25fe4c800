//! How far a point is from the KKT conditions, in measures that no change of units affects.

use super::Candidate;
use crate::Mode;
use crate::iterate::Point;
use crate::linalg::{all_finite, dot, larger, smaller};
use crate::scale::LEAST_MAGNITUDE;
use crate::workspace::Vector;

/// The multipliers' rounding error reaches every variable in an active row, so such a variable's
/// terms count as at least this share of the largest.
const SHARED_SIZE: f64 = 1e-7;
/// Multipliers' terms count up to this multiple of the objective's size, so that huge ones cannot
/// hide an error.
const LARGEST_TERMS: f64 = 1e4;
/// A point within this many tolerances of its rows is nearly feasible.
const NEARLY_FEASIBLE: f64 = 50.0;
/// The rounding error of a function's value, as a share of its terms.
const ROUNDING: f64 = 1e-15;

/// The measures of one point, with the step and the multipliers of its QP.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Residuals {
    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) infeasibility: f64,
    /// The longest move of a variable, over its size. With the exact Hessian it estimates the error.
    pub(crate) step: f64,
    /// The change that the QP expects in what the phase minimises, and the value of that.
    pub(crate) gain: f64,
    pub(crate) value: f64,
    /// The most that the objective changes by as a variable moves by its size.
    pub(crate) size: f64,
    /// The rounding error in that value.
    pub(crate) noise: f64,
    /// The error in stationarity and complementarity, over the objective's size.
    pub(crate) kkt_error: f64,
    /// The largest reduced gradient, over the terms of its own variable alone.
    pub(crate) imbalance: f64,
}

impl Residuals {
    pub(crate) const UNKNOWN: Self = Self {
        infeasibility: f64::INFINITY,
        step: f64::INFINITY,
        gain: f64::INFINITY,
        value: 0.0,
        size: 0.0,
        noise: 0.0,
        kkt_error: f64::INFINITY,
        imbalance: f64::INFINITY,
    };

    /// Whether what is left of the violation may be noise.
    pub(crate) fn is_nearly_feasible(&self) -> bool {
        self.infeasibility <= NEARLY_FEASIBLE
    }

    /// The gain as a share of the value.
    pub(crate) fn relative_gain(&self) -> f64 {
        self.gain / larger(f64::MIN_POSITIVE, self.value)
    }
}

/// The residuals of the point that was measured last.
#[derive(Debug, Clone)]
pub(crate) struct Measurement {
    pub(crate) residuals: Residuals,
    /// ∇f + Jᵀλ, once the KKT error is measured.
    pub(crate) reduced_gradient: Vector,
    /// The largest term that each entry of it sums.
    pub(crate) terms: Vector,
    /// How much each entry changes as the variables move by their sizes.
    pub(crate) changes: Vector,
}

impl Measurement {
    pub(crate) fn new(n: usize) -> Self {
        let [reduced_gradient, terms, changes] = [(); 3].map(|()| Vector::zeros(n));
        Self {
            residuals: Residuals::UNKNOWN,
            reduced_gradient,
            terms,
            changes,
        }
    }

    /// Takes the cheap measures, and leaves the KKT error infinite.
    pub(crate) fn take_roughly(&mut self, candidate: Candidate<'_>) {
        let Candidate {
            nlp,
            point,
            phase,
            direction,
            ..
        } = candidate;
        let mut slope = phase.objective_weight() * dot(&point.gradient, &direction.step);
        let mut value = point.objective.abs();
        if phase.mode != Mode::Normal {
            let violation = nlp.violation(&point.rows);
            slope -= phase.weight * (violation - nlp.violation(&direction.rows));
            value = phase.weight * violation;
        }
        let (mut step, mut noise) = (0.0, value);
        for (j, (p, x)) in direction.step.iter().zip(&point.x).enumerate() {
            let least = LEAST_MAGNITUDE * nlp.scaling.typical(j);
            step = larger(step, p.abs() / larger(nlp.scaling.sizes()[j], least));
            noise += (point.gradient[j] * x).abs();
        }
        self.residuals = Residuals {
            infeasibility: nlp.infeasibility(&point.rows),
            step,
            gain: slope.abs(),
            value,
            size: nlp.scaling.objective_size(),
            noise: ROUNDING * noise,
            ..Residuals::UNKNOWN
        };
    }

    /// Completes a rough measurement.
    pub(crate) fn add_kkt_error(&mut self, candidate: Candidate<'_>) {
        let Candidate {
            nlp,
            point,
            phase,
            direction,
            hessian,
        } = candidate;
        let (bounds, scaling, multipliers) = (&nlp.bounds, &nlp.scaling, &direction.multipliers);
        let (weight, is_normal) = (phase.objective_weight(), phase.mode == Mode::Normal);
        // A violation is stationary only if no step of a whole unit would lower it.
        let sizes = if is_normal {
            scaling.sizes()
        } else {
            scaling.units()
        };
        point.lagrangian_gradient(weight, multipliers, &mut self.reduced_gradient);
        gradient_terms(point, multipliers, &mut self.terms);
        self.changes.fill(0.0);
        let (changes, sizes) = (&mut self.changes[..bounds.n], &sizes[..bounds.n]);
        let entries = hessian.into_iter().flat_map(|hessian| hessian.entries());
        entries.for_each(|(i, j, entry)| {
            changes[i] = larger(changes[i], entry.abs() * sizes[j]);
            changes[j] = larger(changes[j], entry.abs() * sizes[i]);
        });
        let (mut own, mut from_rows) = (0.0, 0.0);
        for j in (0..bounds.n).filter(|&j| !bounds.is_fixed(j)) {
            own = larger(
                own,
                sizes[j] * larger(point.gradient[j].abs(), self.changes[j]),
            );
            from_rows = larger(from_rows, sizes[j] * self.terms[j]);
        }
        let (floor, cap) = if !is_normal {
            (
                phase.weight * nlp.violation(&point.rows).min(1.0),
                f64::INFINITY,
            )
        } else if hessian.is_some() {
            (own, LARGEST_TERMS * own)
        } else {
            (
                scaling.objective_size(),
                LARGEST_TERMS * scaling.objective_size(),
            )
        };
        let floor = floor.max(f64::MIN_POSITIVE);
        let size = from_rows.min(cap).max(floor);

        let (mut error, mut imbalance) = (0.0, 0.0);
        for (j, &reduced) in self.reduced_gradient.iter().enumerate() {
            let room = if reduced > 0.0 {
                point.x[j] - bounds.lower[j]
            } else {
                bounds.upper[j] - point.x[j]
            };
            let from_rows = if self.terms[j] > 0.0 {
                smaller(larger(self.terms[j] * sizes[j], SHARED_SIZE * size), cap)
            } else {
                0.0
            };
            let terms = larger(from_rows, weight * point.gradient[j].abs() * sizes[j]);
            let residual = reduced.abs() * smaller(room, sizes[j]);
            error = larger(error, residual / larger(terms, floor));
            imbalance = larger(
                imbalance,
                residual / larger(terms, self.changes[j] * sizes[j]),
            );
        }
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let (lower, upper) = bounds.row(i);
            let room = if multiplier < 0.0 {
                point.rows[i] - lower
            } else {
                upper - point.rows[i]
            };
            if multiplier != 0.0 && (lower < upper || !is_normal) {
                let room = smaller(room - scaling.row_noise(i), scaling.slopes()[i]);
                error = larger(error, multiplier.abs() * room / size);
            }
            self.residuals.noise += multiplier.abs() * scaling.row_noise(i);
        }
        self.residuals.size = floor;
        self.residuals.imbalance = if hessian.is_some() { imbalance } else { error };
        self.residuals.kkt_error = if all_finite(&self.reduced_gradient) {
            error
        } else {
            f64::INFINITY
        };
    }
}

/// Writes the largest term that each entry of Jᵀλ sums.
pub(crate) fn gradient_terms(point: &Point, multipliers: &[f64], terms: &mut [f64]) {
    terms.fill(0.0);
    for (i, &multiplier) in multipliers.iter().enumerate() {
        if multiplier != 0.0 {
            for (j, entry) in point.jacobian.row_entries(i) {
                terms[j] = larger(terms[j], (multiplier * entry).abs());
            }
        }
    }
}
