//! The first point: inside the bounds and the linear rows before anything is evaluated.

use crate::iterate::Point;
use crate::linalg::irregular;
use crate::monitor::Monitor;
use crate::nlp::{INFINITE_BOUND, Nlp};
use crate::qp::{Form, QpStatus};
use crate::subproblem::Subproblem;
use crate::termination::gradient_terms;
use crate::workspace::Vector;
use crate::{SparseMatrix, Status};

/// Each projection leaves an error relative to its own length, so a long one is followed by a short one.
const PROJECTIONS: usize = 4;
/// In a proof of infeasibility a coefficient must cancel to this share of its terms, or to rounding.
const PROOF_TOLERANCE: f64 = 1e-7;
const PROOF_ROUNDING: f64 = 1e-13;
/// Shares of a variable's size by which a start is moved off a point where a function is singular.
const NUDGES: [f64; 2] = [1e-2, 1e-5];

/// Moves `point` to where the iteration begins, and evaluates it there.
pub(crate) fn find_start(
    nlp: &mut Nlp<'_>,
    point: &mut Point,
    subproblem: &mut Subproblem,
    monitor: &mut Monitor,
) -> Result<(), Status> {
    let mut start = Start {
        nlp,
        point,
        subproblem,
        monitor,
    };
    start.meet_linear_rows()?;
    let has_values = start.nlp.evaluate(start.point);
    if !(has_values && start.nlp.differentiate(start.point)) {
        let is_users_fault = !has_values && *start.point.x == start.nlp.problem.start();
        start.nudge(!is_users_fault)?;
    }
    nlp.observe(point);
    nlp.scaling.weigh_rows(point, &nlp.bounds);
    Ok(())
}

struct Start<'a, 'p> {
    nlp: &'a mut Nlp<'p>,
    point: &'a mut Point,
    subproblem: &'a mut Subproblem,
    monitor: &'a mut Monitor,
}

impl Start<'_, '_> {
    /// Moves the point to the nearest one that meets the bounds and the linear rows.
    fn meet_linear_rows(&mut self) -> Result<(), Status> {
        self.nlp.bounds.clamp(&mut self.point.x);
        if !self.nlp.bounds.is_linear.contains(&true) {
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
            || (outcome != Err(Status::Infeasible)
                && self
                    .nlp
                    .scaling
                    .is_feasible_to_rounding(&self.point.rows, &self.nlp.bounds))
        {
            return Ok(());
        }
        for (i, value) in self.point.rows.iter_mut().enumerate() {
            *value = if self.nlp.bounds.is_linear[i] {
                *value
            } else {
                f64::NAN
            };
        }
        outcome
    }

    /// Whether the multipliers combine the rows into one that no free variable can help to meet.
    fn multipliers_prove_a_conflict(&self) -> bool {
        let multipliers = &self.subproblem.direction.multipliers;
        let [mut slopes, mut terms] = [(); 2].map(|()| Vector::zeros(self.point.x.len()));
        self.point
            .lagrangian_gradient(0.0, multipliers, &mut slopes);
        gradient_terms(self.point, 0.0, multipliers, f64::INFINITY, &mut terms);
        slopes.iter().enumerate().all(|(j, &slope)| {
            let bound = if slope > 0.0 {
                self.nlp.bounds.lower[j]
            } else {
                self.nlp.bounds.upper[j]
            };
            let is_held =
                (self.point.x[j] - bound).abs() <= PROOF_TOLERANCE * self.nlp.scaling.units[j];
            is_held || slope.abs() <= PROOF_TOLERANCE * terms[j] + PROOF_ROUNDING
        })
    }

    fn linear_jacobian(&self) -> SparseMatrix {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for i in 0..self.nlp.bounds.m {
            if let Some(row) = self.nlp.problem.linear_row(i) {
                indices.extend_from_slice(row.columns);
                values.extend_from_slice(row.coefficients);
            }
            starts.push(indices.len());
        }
        SparseMatrix::from_rows(self.nlp.bounds.n, starts, indices, values)
    }

    /// Computes the linear rows, and gives the others a value that satisfies them.
    fn linear_rows_are_met(&mut self) -> bool {
        for i in 0..self.nlp.bounds.m {
            let (lower, upper) = self.nlp.bounds.row(i);
            self.point.rows[i] = match self.nlp.problem.linear_row(i) {
                Some(row) => row.constant + self.point.jacobian.row_dot(i, &self.point.x),
                None => 0.0_f64.clamp(lower, upper),
            };
        }
        self.nlp.observe(self.point);
        self.nlp.infeasibility(&self.point.rows) <= 1.0
    }

    /// Minimises ½·`distance`·‖p‖² plus `price` times the linear rows' violations, and moves there.
    fn move_by_linear_qp(&mut self, distance: f64, price: f64) -> Result<QpStatus, Status> {
        let (bounds, scaling) = (&self.nlp.bounds, &self.nlp.scaling);
        self.subproblem.scaled.linearise(self.point, self.nlp);
        self.subproblem.scaled.qp.gradient.fill(0.0);
        self.subproblem.scaled.set_prices(|i| {
            if scaling.slopes[i] > 0.0 {
                price / scaling.slopes[i]
            } else {
                price
            }
        });
        self.subproblem.scaled.qp.radius = INFINITE_BOUND;
        let status = self.subproblem.scaled.solve(
            Form::Identity(distance),
            scaling,
            &mut self.subproblem.direction,
            self.monitor,
        )?;
        if status != QpStatus::Infeasible {
            let mut x = self.point.x.clone();
            self.subproblem
                .direction
                .place(self.point, 1.0, bounds, &mut x);
            self.point.x = x;
        }
        Ok(status)
    }

    /// Looks for a nearby start at which everything is defined, by leaving the bounds (ln at 0), or
    /// by moving `anywhere` (the tip of a cone, or a pole on which the linear rows put the start).
    fn nudge(&mut self, anywhere: bool) -> Result<(), Status> {
        let original = self.point.clone();
        for share in NUDGES {
            for (j, &x) in original.x.iter().enumerate() {
                let (lower, upper) = (self.nlp.bounds.lower[j], self.nlp.bounds.upper[j]);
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
                && self.nlp.evaluate(self.point)
                && self.nlp.differentiate(self.point)
            {
                return Ok(());
            }
        }
        *self.point = original;
        Err(Status::Undefined)
    }
}
