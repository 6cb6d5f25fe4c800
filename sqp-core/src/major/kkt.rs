//! How far a point is from the KKT conditions of the user's own, unscaled problem.

use super::Solver;
use crate::Mode;
use crate::linalg::{all_finite, dot, larger, largest, smaller};

/// The multipliers' rounding error reaches every variable in an active row, so such a variable's
/// terms count as at least this share of the largest.
const SHARED_SIZE: f64 = 1e-7;
/// Multipliers' terms count up to this multiple of ‖∇f‖, so that huge ones cannot hide an error.
const LARGEST_TERMS: f64 = 1e4;

/// The measures of one point, with the QP's multipliers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Residuals {
    /// The largest violation, in multiples of its row's tolerance.
    pub(super) infeasibility: f64,
    /// The relative error in stationarity and complementarity, for the current goal.
    pub(super) kkt_error: f64,
    /// The relative change in the goal that the QP expects from its step.
    pub(super) expected_change: f64,
    /// Whether the multipliers dwarf the objective, as they do where the active rows are dependent.
    pub(super) has_huge_multipliers: bool,
}

impl Residuals {
    pub(super) const UNKNOWN: Self = Self {
        infeasibility: f64::INFINITY,
        kkt_error: f64::INFINITY,
        expected_change: f64::INFINITY,
        has_huge_multipliers: false,
    };
}

impl Solver<'_> {
    /// Measures the current point. The KKT error is left infinite where nothing can depend on it:
    /// while the steps gain, and a cheaper measure already shows that the end has not come.
    pub(super) fn measure(&mut self) -> Residuals {
        let (point, bounds, scaling) = (&self.point, &self.bounds, &self.scaling);
        let mut slope = self.goal.objective_weight() * dot(&point.gradient, &self.direction.step);
        let mut value = scaling.objective_floor + point.objective.abs();
        if self.goal.mode != Mode::Normal {
            slope -= self.goal.weight * self.expected_gain();
            value = self.goal.weight * self.total_violation();
        }
        let mut residuals = Residuals {
            infeasibility: scaling.infeasibility(&point.rows, bounds),
            expected_change: slope.abs() / larger(f64::MIN_POSITIVE, value),
            ..Residuals::UNKNOWN
        };
        let is_far = residuals.infeasibility > 1.0
            || residuals.expected_change > self.options.optimality_tolerance;
        if !(is_far
            && self.goal.mode == Mode::Normal
            && self.progress.is_gaining()
            && !self.monitor.is_watched())
        {
            self.measure_kkt_error(&mut residuals);
        }
        residuals
    }

    /// Measures the current point in full, and leaves the reduced gradients ∇f + Jᵀλ in `reduced`.
    pub(super) fn measure_fully(&mut self) {
        let mut residuals = self.measure();
        if residuals.kkt_error.is_infinite() {
            self.measure_kkt_error(&mut residuals);
        }
        self.residuals = residuals;
    }

    fn measure_kkt_error(&mut self, residuals: &mut Residuals) {
        let (floor, cap) = if self.goal.mode == Mode::Normal {
            let floor = self.scaling.objective_floor;
            (
                floor,
                LARGEST_TERMS * largest(&self.point.gradient).max(floor),
            )
        } else {
            (
                self.goal.weight * self.total_violation().min(1.0),
                f64::INFINITY,
            )
        };
        residuals.has_huge_multipliers = self.size_terms(cap) > cap;
        let (point, bounds, scaling, terms) =
            (&self.point, &self.bounds, &self.scaling, &self.work);
        let multipliers = &self.direction.multipliers;
        point.lagrangian_gradient(self.goal.objective_weight(), multipliers, &mut self.reduced);
        let floor = floor.max(f64::MIN_POSITIVE);
        let size = largest(terms).max(floor);

        let mut error = 0.0;
        for (j, &reduced) in self.reduced.iter().enumerate() {
            let room = if reduced > 0.0 {
                point.x[j] - bounds.lower[j]
            } else {
                bounds.upper[j] - point.x[j]
            };
            // A violation is stationary only if no step of a variable's own size would lower it.
            let unit = if self.goal.mode == Mode::Normal {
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
            if multiplier != 0.0 && (lower < upper || self.goal.mode != Mode::Normal) {
                let room = smaller(room - scaling.row_noise(i), larger(scaling.slopes[i], 1.0));
                error = larger(error, multiplier.abs() * room / size);
            }
        }
        residuals.kkt_error = if all_finite(&self.reduced) {
            error
        } else {
            f64::INFINITY
        };
    }

    /// Puts in `work` the size of the terms that each reduced gradient sums, with the multipliers'
    /// limited to `cap`. Returns the largest of those before the limit.
    pub(super) fn size_terms(&mut self, cap: f64) -> f64 {
        let terms = &mut self.work;
        terms.fill(0.0);
        for (i, &multiplier) in self.direction.multipliers.iter().enumerate() {
            if multiplier != 0.0 {
                for (j, entry) in self.point.jacobian.row_entries(i) {
                    terms[j] = larger(terms[j], (multiplier * entry).abs());
                }
            }
        }
        let (most, weight) = (largest(terms), self.goal.objective_weight());
        for (term, g) in terms.iter_mut().zip(&self.point.gradient) {
            let from_rows = if *term > 0.0 {
                smaller(larger(*term, SHARED_SIZE * most), cap)
            } else {
                0.0
            };
            *term = larger(from_rows, weight * g.abs());
        }
        most
    }
}
