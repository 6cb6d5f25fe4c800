//! The first point: inside the bounds and the linear rows before anything is evaluated.

use super::Solver;
use super::functions::INFINITE_BOUND;
use crate::linalg::irregular;
use crate::qp::{Form, QpStatus};
use crate::{SparseMatrix, Status};

/// Each projection leaves an error relative to its own length, so a long one is followed by a short one.
const PROJECTIONS: usize = 4;
/// In a proof of infeasibility a coefficient must cancel to this share of its terms, or to rounding.
const PROOF_TOLERANCE: f64 = 1e-7;
const PROOF_ROUNDING: f64 = 1e-13;
/// Shares of a variable's size by which a start is moved off a point where a function is singular.
const NUDGES: [f64; 2] = [1e-2, 1e-5];

impl Solver<'_> {
    /// Finds the first point and evaluates it.
    pub(super) fn start(&mut self) -> Result<(), Status> {
        self.describe();
        self.meet_linear_rows()?;
        let has_values = self.functions.evaluate(&mut self.point);
        if !(has_values && self.functions.differentiate(&mut self.point, &self.bounds)) {
            let is_users_fault = !has_values && *self.point.x == self.functions.problem.start();
            self.nudge(!is_users_fault)?;
        }
        self.scaling.observe(&self.point, &self.bounds);
        self.scaling.weigh_rows(&self.point, &self.bounds);
        self.first_objective_size = self.point.objective.abs().max(1.0);
        self.goal
            .limit_violation(self.scaling.total_violation(&self.point.rows, &self.bounds));
        self.choose_first_curvature();
        Ok(())
    }

    /// Moves the point to the nearest one that meets the bounds and the linear rows.
    fn meet_linear_rows(&mut self) -> Result<(), Status> {
        self.bounds.clamp(&mut self.point.x);
        if !self.bounds.is_linear.contains(&true) {
            return Ok(());
        }
        self.point.jacobian = self.linear_jacobian();
        let mut outcome = Err(Status::Stalled);
        for _ in 0..PROJECTIONS {
            if self.linear_rows_are_met() {
                return Ok(());
            }
            outcome = if self.move_by_linear_qp(1.0, f64::INFINITY)? != QpStatus::Solved
                && self.move_by_linear_qp(0.0, 1.0)? == QpStatus::Solved
                && self.multipliers_prove_a_conflict()
            {
                Err(Status::Infeasible)
            } else {
                Err(Status::Stalled)
            };
        }
        // Far out, rounding error may keep the rows from being met any better.
        if self.linear_rows_are_met()
            || (outcome != Err(Status::Infeasible) && self.is_feasible_to_rounding())
        {
            return Ok(());
        }
        for (i, value) in self.point.rows.iter_mut().enumerate() {
            *value = if self.bounds.is_linear[i] {
                *value
            } else {
                f64::NAN
            };
        }
        outcome
    }

    /// Whether the multipliers combine the rows into one that no free variable can help to meet.
    fn multipliers_prove_a_conflict(&mut self) -> bool {
        self.point
            .lagrangian_gradient(0.0, &self.direction.multipliers, &mut self.reduced);
        self.size_terms(f64::INFINITY);
        self.reduced.iter().enumerate().all(|(j, &slope)| {
            let bound = if slope > 0.0 {
                self.bounds.lower[j]
            } else {
                self.bounds.upper[j]
            };
            let is_held =
                (self.point.x[j] - bound).abs() <= PROOF_TOLERANCE * self.scaling.units[j];
            is_held || slope.abs() <= PROOF_TOLERANCE * self.work[j] + PROOF_ROUNDING
        })
    }

    fn linear_jacobian(&self) -> SparseMatrix {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for i in 0..self.bounds.m {
            if let Some(row) = self.functions.problem.linear_row(i) {
                indices.extend_from_slice(row.columns);
                values.extend_from_slice(row.coefficients);
            }
            starts.push(indices.len());
        }
        SparseMatrix::from_rows(self.bounds.n, starts, indices, values)
    }

    /// Computes the linear rows, and gives the others a value that satisfies them.
    fn linear_rows_are_met(&mut self) -> bool {
        for i in 0..self.bounds.m {
            let (lower, upper) = self.bounds.row(i);
            self.point.rows[i] = match self.functions.problem.linear_row(i) {
                Some(row) => row.constant + self.point.jacobian.row_dot(i, &self.point.x),
                None => 0.0_f64.clamp(lower, upper),
            };
        }
        self.scaling.observe(&self.point, &self.bounds);
        self.scaling.infeasibility(&self.point.rows, &self.bounds) <= 1.0
    }

    /// Minimises ½·`distance`·‖p‖² plus `price` times the linear rows' violations, and moves there.
    fn move_by_linear_qp(&mut self, distance: f64, price: f64) -> Result<QpStatus, Status> {
        let (bounds, scaling) = (&self.bounds, &self.scaling);
        self.subproblem.linearise(&self.point, bounds, scaling);
        self.subproblem.qp.gradient.fill(0.0);
        self.subproblem.set_prices(|i| {
            if scaling.slopes[i] > 0.0 {
                price / scaling.slopes[i]
            } else {
                price
            }
        });
        self.subproblem.qp.radius = INFINITE_BOUND;
        let status = self.subproblem.solve(
            Form::Identity(distance),
            scaling,
            &mut self.direction,
            &mut self.monitor,
        )?;
        if status != QpStatus::Infeasible {
            self.place_trial(1.0);
            self.point.x.copy_from_slice(&self.trial.x);
        }
        Ok(status)
    }

    /// Looks for a nearby start at which everything is defined, by leaving the bounds (ln at 0), or
    /// by moving `anywhere` (the tip of a cone, or a pole on which the linear rows put the start).
    fn nudge(&mut self, anywhere: bool) -> Result<(), Status> {
        let original = self.point.clone();
        for share in NUDGES {
            for (j, &x) in original.x.iter().enumerate() {
                let (lower, upper) = (self.bounds.lower[j], self.bounds.upper[j]);
                let shift = share * irregular(j) * x.abs().max(1.0).min(upper - lower);
                let moves = anywhere || x == lower || x == upper;
                self.point.x[j] = if !moves {
                    x
                } else if x + shift <= upper {
                    x + shift
                } else {
                    x - shift
                };
            }
            if self.meet_linear_rows().is_ok()
                && self.point.x != original.x
                && self.functions.evaluate(&mut self.point)
                && self.functions.differentiate(&mut self.point, &self.bounds)
            {
                return Ok(());
            }
        }
        self.point = original;
        Err(Status::Undefined)
    }
}
