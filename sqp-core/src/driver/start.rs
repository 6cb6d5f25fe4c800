//! The first point: inside the bounds and the linear rows before anything is evaluated.

use crate::Status;
use crate::direction::Direction;
use crate::iterate::Point;
use crate::linalg::{add_scaled, irregular};
use crate::method::Context;
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::qp::{Form, QpStatus};
use crate::subproblem::{Prices, Request, ScaledQp};
use crate::termination::gradient_terms;
use crate::workspace::Vector;

/// Each projection leaves an error relative to its own length, so a long one is followed by a short one.
const PROJECTIONS: usize = 4;
/// In a proof of infeasibility a coefficient must cancel to this share of its terms, or to rounding.
const PROOF_TOLERANCE: f64 = 1e-7;
const PROOF_ROUNDING: f64 = 1e-13;
/// The box on a projection, which only keeps it finite.
const FAR_RADIUS: f64 = 1e30;
/// The most steps towards the linear rows from inside, and the share of the way to a wall that each may go.
const INTERIOR_STEPS: usize = 30;
const BOUNDARY_SHARE: f64 = 0.7;
/// The rounding error of a projection, as a share of its length.
const PROJECTION_NOISE: f64 = 1e-13;
/// Shares of a variable's size by which a start is moved off a point where a function is singular.
const NUDGES: [f64; 2] = [1e-2, 1e-5];

/// Moves `point` to where the iteration begins, and evaluates it there.
pub(super) fn find_start(cx: &mut Context<'_>) -> Result<(), Status> {
    let mut start = Start {
        nlp: &mut cx.nlp,
        point: &mut cx.iterate.point,
        qp: &mut cx.qp,
        direction: &mut cx.direction,
        monitor: &mut cx.monitor,
    };
    start.nlp.bounds.clamp(&mut start.point.x);
    let given = start.point.x.clone();
    if start.monitor.settings().is_textbook && start.stays_as_given()? {
        return Ok(());
    }
    start.meet_linear_rows()?;
    let has_values = start.nlp.evaluate(start.point);
    if !(has_values && start.nlp.differentiate(start.point)) {
        let is_users_fault = !has_values && *start.point.x == start.nlp.problem.start();
        start.find_defined_point(&given, !is_users_fault)?;
    }
    Ok(())
}

struct Start<'a, 'p> {
    nlp: &'a mut Nlp<'p>,
    point: &'a mut Point,
    qp: &'a mut ScaledQp,
    direction: &'a mut Direction,
    monitor: &'a mut Monitor,
}

impl Start<'_, '_> {
    /// The book starts where the user does, even off the linear rows. Returns whether the functions
    /// are defined there. A projection is made only to find a conflict among those rows.
    fn stays_as_given(&mut self) -> Result<bool, Status> {
        let (x, direction) = (self.point.x.clone(), self.direction.clone());
        if let Err(status @ (Status::Infeasible | Status::TimeLimit | Status::Stopped)) =
            self.meet_linear_rows()
        {
            return Err(status);
        }
        (self.point.x, *self.direction, self.qp.minor_iterations) = (x, direction, 0);
        self.monitor.minor_history.clear();
        Ok(self.nlp.evaluate(self.point) && self.nlp.differentiate(self.point))
    }

    /// Moves the point to the nearest one that meets the bounds and the linear rows.
    fn meet_linear_rows(&mut self) -> Result<(), Status> {
        self.nlp.bounds.clamp(&mut self.point.x);
        if !self.nlp.bounds.is_linear.contains(&true) {
            return Ok(());
        }
        self.nlp.linearise_linear_rows(&mut self.point.jacobian);
        // Rows like those of an initial state are bounds, and need no QP if they alone are violated.
        let given = self.point.x.clone();
        if self.clamp_to_lone_rows() && self.linear_rows_are_met() {
            return Ok(());
        }
        self.point.x = given;
        let mut outcome = Err(Status::Stalled);
        for projection in 0..PROJECTIONS {
            if self.linear_rows_are_met() {
                return Ok(());
            }
            if projection == 0 {
                self.nlp.size_by_linear_rows(self.point);
                self.nlp.observe(self.point);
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
        let multipliers = &self.direction.multipliers;
        let [mut slopes, mut terms] = [(); 2].map(|()| Vector::zeros(self.point.x.len()));
        self.point
            .lagrangian_gradient(0.0, multipliers, &mut slopes);
        gradient_terms(self.point, multipliers, &mut terms);
        slopes.iter().enumerate().all(|(j, &slope)| {
            let bound = if slope > 0.0 {
                self.nlp.bounds.lower[j]
            } else {
                self.nlp.bounds.upper[j]
            };
            let is_held =
                (self.point.x[j] - bound).abs() <= PROOF_TOLERANCE * self.nlp.scaling.units()[j];
            is_held
                || slope.abs()
                    <= PROOF_TOLERANCE * terms[j] + PROOF_ROUNDING / self.nlp.scaling.units()[j]
        })
    }

    /// Moves each variable that has a linear row to itself into that row's range. Returns whether
    /// any moved.
    fn clamp_to_lone_rows(&mut self) -> bool {
        let mut has_moved = false;
        for i in (0..self.nlp.bounds.m).filter(|&i| self.point.jacobian.row(i).0.len() == 1) {
            let Some(row) = self.nlp.problem.linear_row(i) else {
                continue;
            };
            let (j, slope) = (row.columns[0], row.coefficients[0]);
            let value = row.constant + slope * self.point.x[j];
            let x = (self.nlp.bounds.nearest_side(i, value) - row.constant) / slope;
            if self.nlp.bounds.violation(i, value) > 0.0 && x.is_finite() {
                (self.point.x[j], has_moved) = (x, true);
            }
        }
        self.nlp.bounds.clamp(&mut self.point.x);
        has_moved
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

    /// Moves to the solution of [`solve_linear_qp`](Self::solve_linear_qp), if it has one.
    fn move_by_linear_qp(&mut self, distance: f64, price: f64) -> Result<QpStatus, Status> {
        self.qp.linearise(self.point, self.nlp);
        let status = self.solve_linear_qp(distance, price)?;
        if status != QpStatus::Infeasible {
            let mut x = self.point.x.clone();
            self.direction
                .place(self.point, 1.0, &self.nlp.bounds, &mut x);
            // What rounding leaves of a zero would pass for a size.
            let noise = PROJECTION_NOISE * self.direction.length;
            for (j, x) in x
                .iter_mut()
                .enumerate()
                .filter(|&(j, _)| self.point.x[j] == 0.0)
            {
                *x = if x.abs() <= noise * self.nlp.scaling.units()[j] {
                    0.0
                } else {
                    *x
                };
            }
            self.point.x = x;
        }
        Ok(status)
    }

    /// Minimises ½·`distance`·‖p‖² plus `price` times the linear rows' violations.
    fn solve_linear_qp(&mut self, distance: f64, price: f64) -> Result<QpStatus, Status> {
        let request = Request {
            objective: 0.0,
            prices: Prices::PerStep(price),
            ..Request::new(Form::Identity(distance), FAR_RADIUS)
        };
        self.qp.solve(
            request,
            (self.point, self.nlp),
            self.direction,
            self.monitor,
        )
    }

    /// Looks for a start near the `given` one at which everything is defined. It leaves the bounds
    /// (ln at 0), may move `anywhere` (the tip of a cone, or a pole on which the linear rows put the
    /// start), and reaches the linear rows from inside.
    fn find_defined_point(&mut self, given: &[f64], anywhere: bool) -> Result<(), Status> {
        let original = self.point.clone();
        let attempts = NUDGES.map(|share| [(given, share, true), (&original.x[..], share, false)]);
        for (from, share, stays_inside) in attempts.into_iter().flatten() {
            for (j, &x) in from.iter().enumerate() {
                let (lower, upper) = (self.nlp.bounds.lower[j], self.nlp.bounds.upper[j]);
                let shift = share
                    * irregular(j)
                    * x.abs().max(self.nlp.scaling.typical(j)).min(upper - lower);
                let moves = anywhere || x == lower || x == upper;
                self.point.x[j] = if !moves {
                    x
                } else if x + shift <= upper {
                    x + shift
                } else {
                    x - shift
                };
            }
            if stays_inside {
                self.approach_linear_rows()?;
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

    /// Moves towards the linear rows by affine scaling (Dikin): each variable is measured by its
    /// distance from its bounds and from zero, and a step goes only part of the way to any of
    /// those, or to a row that holds. So the point stays on its side of where formulas break down.
    fn approach_linear_rows(&mut self) -> Result<(), Status> {
        self.nlp.linearise_linear_rows(&mut self.point.jacobian);
        for _ in 0..INTERIOR_STEPS {
            if self.linear_rows_are_met() {
                break;
            }
            let (bounds, x) = (&self.nlp.bounds, self.point.x.clone());
            let zero_or = |is_wall: bool, far: f64| if is_wall { 0.0 } else { far };
            let walls: Vec<(f64, f64)> = (0..bounds.n)
                .map(|j| {
                    (
                        bounds.lower[j].max(zero_or(x[j] > 0.0, f64::MIN)),
                        bounds.upper[j].min(zero_or(x[j] < 0.0, f64::MAX)),
                    )
                })
                .collect();
            let shrink = |(j, unit): (usize, &f64)| {
                let (lower, upper) = walls[j];
                let distance = (x[j] - lower).min(upper - x[j]);
                unit.min(distance.max(NUDGES[1] * NUDGES[1] * unit))
            };
            let units: Vec<f64> = self
                .nlp
                .scaling
                .units()
                .iter()
                .enumerate()
                .map(shrink)
                .collect();
            self.qp.linearise_in(&units, self.point, self.nlp);
            if self.solve_linear_qp(1.0, f64::INFINITY)? != QpStatus::Solved {
                break;
            }
            let (bounds, direction) = (&self.nlp.bounds, &self.direction);
            let room = |value: f64, change: f64, (lower, upper): (f64, f64)| {
                let is_inside = lower < value && value < upper && change != 0.0;
                if is_inside {
                    ((lower - value) / change).max((upper - value) / change)
                } else {
                    f64::INFINITY
                }
            };
            let variables = (0..bounds.n).map(|j| room(x[j], direction.step[j], walls[j]));
            let rows = self.point.rows.iter().zip(&direction.rows).enumerate();
            let rows = rows.map(|(i, (&value, end))| room(value, end - value, bounds.row(i)));
            let alpha =
                (BOUNDARY_SHARE * variables.chain(rows).fold(f64::INFINITY, f64::min)).min(1.0);
            add_scaled(&mut self.point.x, alpha, &direction.step);
        }
        Ok(())
    }
}
