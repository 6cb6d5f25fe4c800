//! The audit's QPs: Newton's step, the projection of a gradient, and the way back onto the rows.

use super::sizes::{ROUNDING, length_in};
use super::{Audit, Newton};
use crate::iterate::Point;
use crate::linalg::{dot, excess, larger, largest, smaller};
use crate::qp::{Cone, Curvature, Engine, Form, Qp, QpSolution, QpStatus};
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{SparseMatrix, State, Status};

/// A QP keeps to each bound within this share of the audit's own tolerance for it.
const TOLERANCE_SHARE: f64 = 0.01;
/// The box that keeps a QP finite, in its units.
const RADIUS: f64 = 1e3;
/// Curvature that is negative by less than this share of the Hessian's size is rounding error.
const NEGLIGIBLE_CURVATURE: f64 = 1e-9;
/// The operations that the faces of the critical cone may take.
const FACE_OPERATIONS: usize = 1 << 16;

/// How far a variable or a row may move down and up.
pub(super) type Room = (f64, f64);
pub(super) type Rooms = Vector<Room>;
pub(super) const FREE: Room = (f64::NEG_INFINITY, f64::INFINITY);

/// A QP in scaled variables.
pub(super) struct Program {
    qp: Qp,
    solution: QpSolution,
    /// The unit of each variable, and then of each row.
    units: Vector,
    tolerance: f64,
}

impl Program {
    pub(super) fn new(point: &Point, settings: &Settings) -> Self {
        let (n, m) = (point.x.len(), point.rows.len());
        let defaults = Settings::default();
        Self {
            qp: Qp::new(point.jacobian.clone(), defaults.minor_optimality_tolerance),
            solution: QpSolution::new(n, m),
            units: Vector::zeros(n + m),
            tolerance: (settings.minor_feasibility_tolerance)
                .min(defaults.minor_feasibility_tolerance),
        }
    }

    /// Writes the constraints, linearised at `point`, with the `room` of each.
    fn linearise(&mut self, point: &Point, units: &[f64], room: &[Room]) {
        let (qp, n) = (&mut self.qp, units.len());
        self.units[..n].copy_from_slice(units);
        qp.jacobian.clone_from(&point.jacobian);
        for (i, unit) in self.units[n..].iter_mut().enumerate() {
            let (columns, entries) = qp.jacobian.row_mut(i);
            (columns.iter().zip(entries.iter_mut())).for_each(|(&j, entry)| *entry *= units[j]);
            *unit = Some(largest(entries))
                .filter(|a| a.is_normal())
                .unwrap_or(1.0);
            entries.iter_mut().for_each(|entry| *entry /= *unit);
        }
        for (k, (&unit, &(down, up))) in self.units.iter().zip(room).enumerate() {
            (qp.lower[k], qp.upper[k]) = match unit > 0.0 {
                true => (down / unit, up / unit),
                false => (0.0, 0.0),
            };
        }
        qp.tolerances.fill(self.tolerance);
        (qp.radius, qp.least_tau) = (RADIUS, 0.0);
    }

    fn set_gradient(&mut self, gradient: &[f64]) {
        for ((out, g), unit) in self.qp.gradient.iter_mut().zip(gradient).zip(&self.units) {
            *out = g * unit;
        }
    }

    /// A step of the QP, in the user's units.
    fn unscale(&self, step: &[f64]) -> Vector {
        let n = self.qp.gradient.len();
        (step[..n].iter().zip(&self.units))
            .map(|(p, unit)| p * unit)
            .collect()
    }
}

impl Audit<'_, '_> {
    /// The value of variable or row `k`.
    pub(super) fn value_of(&self, point: &Point, k: usize) -> f64 {
        (k.checked_sub(self.nlp.bounds.n)).map_or_else(|| point.x[k], |i| point.rows[i])
    }

    /// The room of variable or row `k`, where a violation may stay as it is.
    pub(super) fn room(&self, k: usize) -> Room {
        let (bounds, value) = (&self.nlp.bounds, self.value_of(self.point, k));
        if (k.checked_sub(bounds.n))
            .is_some_and(|i| self.goal.has_price(i) || self.implied.contains(&i))
        {
            FREE
        } else if bounds.is_fixed(k) {
            (0.0, 0.0)
        } else {
            (
                smaller(bounds.lower[k] - value, 0.0),
                larger(bounds.upper[k] - value, 0.0),
            )
        }
    }

    /// The distance within which variable or row `k` is on a bound.
    pub(super) fn nearness(&self, k: usize) -> f64 {
        let Some(i) = k.checked_sub(self.nlp.bounds.n) else {
            return self.sizes.moves[k];
        };
        let terms = self.point.jacobian.row_entries(i);
        let change: f64 = terms.map(|(j, a)| a.abs() * self.sizes.moves[j]).sum();
        larger(change, self.sizes.row_tolerances[i])
    }

    /// The room of each variable and row in the cone of feasible directions.
    pub(super) fn tangent_cone(&self) -> Rooms {
        let of = |k: usize| {
            let ((down, up), near) = (self.room(k), self.nearness(k));
            let open = |distance: f64, far: f64| if distance <= near { 0.0 } else { far };
            (open(-down, FREE.0), open(up, FREE.1))
        };
        (0..self.program.units.len()).map(of).collect()
    }

    /// Solves the QP as it is posed, from the point's active set. Returns whether it has an answer.
    fn solve(&mut self, has_hessian: bool) -> Result<bool, Status> {
        // From zero, dependent rows share their multiplier rather than keep a huge hint.
        let is_warm = has_hessian && !(0..self.nlp.bounds.m).any(|i| self.has_huge_multiplier(i));
        let Program {
            qp,
            solution,
            units,
            ..
        } = &mut self.program;
        let hessian = self.hessian.as_ref().filter(|_| has_hessian);
        let curvature = Curvature {
            form: hessian.map_or(Form::Identity(1.0), Form::Sparse),
            units: &units[..qp.gradient.len()],
        };
        solution.states.copy_from_slice(&self.stationarity.states);
        let hints = (self.stationarity.multipliers.iter()).zip(&units[qp.gradient.len()..]);
        for (multiplier, (hint, unit)) in solution.multipliers.iter_mut().zip(hints) {
            *multiplier = if is_warm { hint * unit } else { 0.0 };
        }
        let status = (self.engine).solve(qp, curvature, solution, &mut || {
            self.monitor.check().is_err()
        });
        if status == QpStatus::Interrupted {
            self.monitor.check()?;
        }
        Ok(matches!(status, QpStatus::Solved | QpStatus::Unfinished))
    }

    /// Keeps the QP's bounds to a share of what the audit allows.
    fn tighten(&mut self) {
        let Program { qp, units, .. } = &mut self.program;
        let allowed = self.sizes.moves.iter().chain(&self.sizes.row_tolerances);
        for ((tolerance, unit), allowed) in qp.tolerances.iter_mut().zip(&*units).zip(allowed) {
            *tolerance = smaller(
                *tolerance,
                larger(TOLERANCE_SHARE * allowed / unit, ROUNDING),
            );
        }
    }

    /// The last QP's multipliers times `factor`, and its states.
    pub(super) fn last_multipliers(&self, factor: f64) -> (Vector, Vector<State>) {
        let Program {
            solution, units, ..
        } = &self.program;
        let pairs = solution.multipliers.iter().zip(&units[self.nlp.bounds.n..]);
        let multipliers = pairs.map(|(multiplier, unit)| factor * multiplier / unit);
        (multipliers.collect(), solution.states.clone())
    }

    /// Newton's step on the constraints that it meets. It leaves the violations as they are.
    pub(super) fn solve_for_newton_step(&mut self) -> Result<Option<Newton>, Status> {
        let room: Rooms = (0..self.program.units.len())
            .map(|k| self.room(k))
            .collect();
        self.program.linearise(self.point, &self.units, &room);
        self.program.set_gradient(&self.sizes.gradient);
        self.tighten();
        if !self.solve(true)? {
            return Ok(None);
        }
        let solution = &self.program.solution;
        let step = self.program.unscale(&solution.values);
        Ok(Some(Newton {
            gain: 0.0,
            is_unmodified: solution.tau == 0.0 && !solution.meets_box,
            step,
        }))
    }

    /// Newton's step from another point within this `room`, and the gain that its slope promises.
    pub(super) fn newton_step_at(
        &mut self,
        other: &Point,
        room: &[Room],
    ) -> Result<Option<Newton>, Status> {
        let (n, gradient) = (other.x.len(), self.goal.gradient(other));
        let mut hessian = SparseMatrix::zeros(n, n);
        if !self.nlp.hessian(
            other,
            self.goal.weight,
            &self.goal.with_prices(&self.stationarity.multipliers),
            &mut hessian,
        ) {
            return Ok(None);
        }
        self.program.linearise(other, &self.units, room);
        self.program.set_gradient(&gradient);
        self.tighten();
        let own = self.hessian.replace(hessian);
        let is_solved = self.solve(true);
        self.hessian = own;
        let step = self.program.unscale(&self.program.solution.values);
        let gain = -0.5 * dot(&gradient, &step);
        let is_unmodified = self.program.solution.tau == 0.0 && !self.program.solution.meets_box;
        Ok(is_solved?.then_some(Newton {
            step,
            gain,
            is_unmodified,
        }))
    }

    /// dᵀ∇²L·d, or zero without a Hessian.
    pub(super) fn curvature_along(&self, direction: &[f64]) -> f64 {
        let entries = self.hessian.iter().flat_map(|hessian| hessian.entries());
        let term = |(i, j, entry): (usize, usize, f64)| {
            entry * direction[i] * direction[j] * if i == j { 1.0 } else { 2.0 }
        };
        entries.map(term).sum()
    }

    /// The sum of the terms of that curvature.
    pub(super) fn curvature_terms(&self, direction: &[f64]) -> f64 {
        let entries = self.hessian.iter().flat_map(|hessian| hessian.entries());
        entries
            .map(|(i, j, entry)| (entry * direction[i] * direction[j]).abs())
            .sum()
    }

    /// The direction in a `cone` that is nearest to −`gradient` in these `units`, and the factor that
    /// the QP's multipliers need. The direction is empty if there is none.
    pub(super) fn project_gradient(
        &mut self,
        gradient: &[f64],
        units: &[f64],
        cone: &[Room],
    ) -> Result<Option<(Vector, f64)>, Status> {
        self.program.linearise(self.point, units, cone);
        self.program.set_gradient(gradient);
        let size = largest(&self.program.qp.gradient).max(f64::MIN_POSITIVE);
        (self.program.qp.gradient.iter_mut()).for_each(|g| *g /= size);
        let is_solved = self.solve(false)?;
        Ok(is_solved.then(|| (self.program.unscale(&self.program.solution.values), size)))
    }

    /// The steepest descent in a `cone`, one of these `units` long. `None` if it has no descent.
    pub(super) fn steepest_descent(
        &mut self,
        gradient: &[f64],
        units: &[f64],
        cone: &[Room],
    ) -> Result<Option<Vector>, Status> {
        let mut gradient = Vector::from(gradient);
        // A short projection has the error of a long gradient, so it is projected once more.
        for _ in 0..2 {
            let Some((mut direction, _)) = self.project_gradient(&gradient, units, cone)? else {
                break;
            };
            let length = length_in(&direction, units);
            if length <= ROUNDING {
                break;
            }
            direction.iter_mut().for_each(|entry| *entry /= length);
            if length >= TOLERANCE_SHARE {
                return Ok(Some(direction));
            }
            for ((g, entry), &unit) in gradient.iter_mut().zip(&direction).zip(units) {
                *g = if unit > 0.0 {
                    -entry / unit / unit
                } else {
                    0.0
                };
            }
        }
        Ok(None)
    }

    /// The shortest step from `trial` that gives each linearised row this `room`, within half of its
    /// `allowance`.
    pub(super) fn shortest_step(
        &mut self,
        trial: &Point,
        room: &[Room],
        allowances: &[f64],
    ) -> Result<Option<Vector>, Status> {
        self.program.linearise(trial, &self.units, room);
        // The engines' tolerances suit a step of about 1.
        let Program { qp, units, .. } = &mut self.program;
        let n = trial.x.len();
        let distances = qp
            .lower
            .iter()
            .zip(&qp.upper)
            .map(|(&lower, &upper)| excess(0.0, lower, upper));
        let distance = distances.fold(f64::MIN_POSITIVE, larger);
        qp.lower
            .iter_mut()
            .chain(&mut qp.upper)
            .for_each(|bound| *bound /= distance);
        for ((tolerance, unit), allowance) in qp.tolerances[n..]
            .iter_mut()
            .zip(&units[n..])
            .zip(allowances)
        {
            *tolerance = larger(*tolerance, 0.5 * allowance / unit / distance);
        }
        qp.gradient.fill(0.0);
        qp.radius = RADIUS / distance;
        let mut step = self
            .solve(false)?
            .then(|| self.program.unscale(&self.program.solution.values));
        step.iter_mut()
            .flatten()
            .for_each(|entry| *entry *= distance);
        Ok(step)
    }

    /// The direction of least curvature in a `cone`, and one well inside it that leans towards little
    /// curvature, if it has walls and `wants_inner`. Each is `None` if the cone is a point.
    pub(super) fn flattest_directions(
        &mut self,
        cone: &[Room],
        wants_inner: bool,
    ) -> Result<[Option<Vector>; 2], Status> {
        let Some(hessian) = &self.hessian else {
            return Ok([None, None]);
        };
        self.program.linearise(self.point, &self.units, cone);
        let units = &self.units[..];
        let scaled = |(i, j, entry): (usize, usize, f64)| (units[i] * entry * units[j]).abs();
        let size = hessian.entries().map(scaled).fold(0.0, larger);
        let curvature = Curvature {
            form: Form::Sparse(hessian),
            units,
        };
        let is_box_costly = !self.engine.profile().has_strict_tau;
        let mut interrupt = || self.monitor.check().is_err();
        let mut search = Cone::new(
            &mut self.program.qp,
            self.engine,
            curvature,
            size,
            &mut interrupt,
        );
        if is_box_costly {
            search.unbox(NEGLIGIBLE_CURVATURE);
        }
        let rays =
            (search.search(NEGLIGIBLE_CURVATURE * size, FACE_OPERATIONS)).and_then(|(least, _)| {
                let has_inner = wants_inner && search.has_walls();
                let inner = has_inner.then(|| search.inner_ray(NEGLIGIBLE_CURVATURE.sqrt()));
                Ok([Some(least), inner.transpose()?])
            });
        let rays = rays.map_err(|_| self.monitor.check().err().unwrap_or(Status::Stalled))?;
        Ok(rays.map(|ray| {
            let ray = ray.filter(|ray| ray.curvature.is_finite())?;
            Some(self.program.unscale(&ray.direction))
        }))
    }
}
