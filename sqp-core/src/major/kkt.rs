//! How far a point is from the KKT conditions of the user's own, unscaled problem.

use super::Solver;
use crate::Mode;
use crate::linalg::{dot, largest};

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
    /// Measures the current point, and leaves the reduced gradients ∇f + Jᵀλ in `reduced`.
    pub(super) fn measure(&mut self) -> Residuals {
        let (point, bounds, scaling) = (&self.point, &self.bounds, &self.scaling);
        let (weight, multipliers) = (self.goal.objective_weight(), &self.direction.multipliers);
        point.lagrangian_gradient(weight, multipliers, &mut self.reduced);
        let terms = &mut self.work;
        terms.fill(0.0);
        for (i, multiplier) in multipliers
            .iter()
            .enumerate()
            .filter(|&(_, &multiplier)| multiplier != 0.0)
        {
            for (j, entry) in point.jacobian.row_entries(i) {
                terms[j] = terms[j].max((multiplier * entry).abs());
            }
        }
        let violation = scaling.total_violation(&point.rows, bounds);
        let mut slope = weight * dot(&point.gradient, &self.direction.step);
        let (floor, cap, value);
        if self.goal.mode == Mode::Normal {
            floor = scaling.objective_floor;
            cap = LARGEST_TERMS * largest(&point.gradient).max(floor);
            value = floor + point.objective.abs();
        } else {
            (floor, cap, value) = (
                self.goal.weight * violation.min(1.0),
                f64::INFINITY,
                self.goal.weight * violation,
            );
            slope -= self.goal.weight
                * (violation - scaling.total_violation(&self.direction.rows, bounds));
        }
        let has_huge_multipliers = largest(terms) > cap;
        let shared = SHARED_SIZE * largest(terms);
        for (term, g) in terms.iter_mut().zip(&point.gradient) {
            let from_rows = if *term > 0.0 {
                term.max(shared).min(cap)
            } else {
                0.0
            };
            *term = from_rows.max(weight * g.abs());
        }
        let size = largest(terms).max(floor).max(f64::MIN_POSITIVE);
        let floor = floor.max(f64::MIN_POSITIVE);

        let mut error = 0.0_f64;
        for (j, &reduced) in self.reduced.iter().enumerate() {
            let room = if reduced > 0.0 {
                point.x[j] - bounds.lower[j]
            } else {
                bounds.upper[j] - point.x[j]
            };
            error = error.max(reduced.abs() * room.min(1.0) / terms[j].max(floor));
        }
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let (lower, upper) = bounds.row(i);
            let room = if multiplier < 0.0 {
                point.rows[i] - lower
            } else {
                upper - point.rows[i]
            };
            if lower < upper || self.goal.mode != Mode::Normal {
                let room = (room - scaling.row_noise(i)).min(scaling.slopes[i].max(1.0));
                error = error.max(multiplier.abs() * room / size);
            }
        }
        let is_known = self.reduced.iter().all(|reduced| reduced.is_finite());
        Residuals {
            infeasibility: scaling.infeasibility(&point.rows, bounds),
            kkt_error: if is_known { error } else { f64::INFINITY },
            has_huge_multipliers,
            expected_change: slope.abs() / value.max(f64::MIN_POSITIVE),
        }
    }
}
