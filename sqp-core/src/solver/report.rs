//! Turning the solver's state into records and a result, in the problem's own sense.

use std::mem::take;

use super::Solver;
use crate::audit::{Cause, farthest_variable};
use crate::workspace::Vector;
use crate::{Mode, Outcome, State, Status};

/// A linear row takes part in a conflict if its multiplier is this share of a violated row's.
const CONFLICT_SHARE: f64 = 1e-9;
/// A solve that fails with a variable this many times its typical size names that variable.
const RUN_OFF: f64 = 1e3;

impl Solver<'_> {
    fn largest_violation(&self) -> f64 {
        let rows = self.iterate.point.rows.iter().enumerate();
        rows.map(|(i, &value)| self.nlp.bounds.violation(i, value))
            .fold(0.0, f64::max)
    }

    /// Describes the current point and direction in the monitor's record.
    pub(super) fn describe(&mut self) {
        if !self.monitor.is_watched() {
            return;
        }
        let (violation, sign) = (self.largest_violation(), self.nlp.factor.recip());
        let factor = self.phase.to_users_units(&self.nlp);
        let spent = self.monitor.round().unwrap_or_default();
        let record = &mut self.monitor.record;
        record.number = spent.iterations + self.monitor.iterations;
        record.x.clone_from(&self.iterate.point.x);
        record.step.clone_from(&self.subproblem.direction.step);
        record.multipliers.clear();
        record.multipliers.extend(
            self.subproblem
                .direction
                .multipliers
                .iter()
                .map(|multiplier| factor * multiplier),
        );
        record.objective = sign * self.iterate.point.objective;
        record.alpha = 0.0;
        record.tau = self.subproblem.direction.tau * factor.abs();
        record.violation = violation;
        record.kkt_error = self.measurement.residuals.kkt_error;
        record.minor_iterations =
            self.subproblem.scaled.minor_iterations - self.monitor.reported_minor_iterations;
        record.superbasics = self.subproblem.direction.superbasics();
        record.evaluations = spent.evaluations + self.nlp.evaluations;
        record.mode = self.path.as_ref().map_or(self.phase.mode, |path| path.mode);
        record.is_closing = self.hessian.is_closing();
        let x = (self.nlp.evaluations > 0).then_some(&self.iterate.point.x[..]);
        if let Some(shown) = self.nlp.problem.shown(x) {
            record.x.truncate(shown.variables);
            record.step.truncate(shown.variables);
            record.multipliers.truncate(shown.rows.len());
            record.superbasics = record.superbasics.min(shown.variables);
            (record.objective, record.violation) = (shown.objective, shown.violation);
        }
    }

    /// Publishes the record of an iteration that took a step of α.
    pub(super) fn report(&mut self, alpha: f64) {
        if self.monitor.is_watched() {
            self.describe();
            self.monitor.record.alpha = alpha;
            self.monitor.reported_minor_iterations = self.subproblem.scaled.minor_iterations;
            self.monitor.publish();
        }
    }

    /// The rows to blame for an infeasible end, worst first.
    fn conflict(&self, status: Status) -> Vector<usize> {
        let violation = |i: usize| self.nlp.bounds.violation(i, self.iterate.point.rows[i]);
        let is_involved = |&i: &usize| {
            let force =
                self.subproblem.direction.multipliers[i].abs() * self.nlp.scaling.slopes()[i];
            violation(i) > self.nlp.scaling.row_tolerances()[i]
                || (status == Status::Infeasible && force > CONFLICT_SHARE)
        };
        let mut rows: Vector<usize> = if status.is_success() {
            Vector::default()
        } else {
            (0..self.nlp.bounds.m).filter(is_involved).collect()
        };
        rows.sort_unstable_by(|&a, &b| violation(b).total_cmp(&violation(a)).then(a.cmp(&b)));
        rows
    }

    /// The QP's active set is that of its step, which was not taken. A constraint that the point
    /// itself is not on has no state at a bound, and no multiplier.
    fn release_unreached_bounds(&mut self) {
        let (nlp, point, direction) = (
            &self.nlp,
            &self.iterate.point,
            &mut self.subproblem.direction,
        );
        let (n, tolerance) = (nlp.bounds.n, self.termination.tolerance);
        for (k, value) in point.x.iter().chain(&point.rows).enumerate() {
            let distance = match direction.states[k] {
                State::AtLower => value - nlp.bounds.lower[k],
                State::AtUpper => nlp.bounds.upper[k] - value,
                _ => continue,
            };
            match k.checked_sub(n) {
                None if distance > tolerance * nlp.scaling.sizes()[k] => {
                    direction.states[k] = State::Superbasic
                }
                Some(i) if distance > tolerance * nlp.scaling.slopes()[i] => {
                    (direction.states[k], direction.multipliers[i]) = (State::Basic, 0.0);
                }
                _ => {}
            }
        }
    }

    pub(super) fn finish(&mut self, status: Status) -> Outcome {
        let is_evaluated =
            !matches!(status, Status::Infeasible | Status::Undefined) && self.nlp.evaluations > 0;
        if is_evaluated {
            if !status.is_success() {
                self.release_unreached_bounds();
                self.measure();
            }
            if self.monitor.is_watched() {
                self.monitor.record.merit =
                    self.merit_origin().value * self.phase.to_users_units(&self.nlp).abs();
            }
            match self.monitor.round() {
                None => self.report(0.0),
                // Another round may follow, so the last record is only handed on.
                Some(_) if self.monitor.is_watched() => {
                    self.describe();
                    self.monitor.history.push(self.monitor.record.clone());
                }
                Some(_) => {}
            }
        }
        if self.monitor.round().is_none() {
            (self.monitor).note_ending(status, self.monitor.iterations, self.nlp.evaluations);
        }
        let (conflict, violation, sign) = (
            self.conflict(status),
            self.largest_violation(),
            self.nlp.factor.recip(),
        );
        let is_feasible =
            self.phase.mode == Mode::Normal && self.measurement.residuals.is_nearly_feasible();
        let runaway =
            farthest_variable(&self.nlp, &self.iterate.point.x, RUN_OFF).filter(|_| is_feasible);
        let cause = match status {
            Status::Stalled => self.cause.or(runaway.map(Cause::Runaway)),
            Status::IterationLimit => runaway.map(Cause::Runaway),
            _ => None,
        };
        let factor = self.phase.to_users_units(&self.nlp);
        let superbasics = self.subproblem.direction.superbasics();
        let mut variable_states = take(&mut self.subproblem.direction.states);
        let row_states = Vector::from(&variable_states[self.nlp.bounds.n..]);
        variable_states.truncate(self.nlp.bounds.n);
        let (mut multipliers, mut reduced_gradients) = (
            take(&mut self.subproblem.direction.multipliers),
            take(&mut self.measurement.reduced_gradient),
        );
        // Adding zero turns −0 into 0.
        multipliers
            .iter_mut()
            .chain(&mut reduced_gradients)
            .for_each(|value| *value = factor * *value + 0.0);
        Outcome {
            status,
            cause,
            has_leapt: self.has_leapt,
            x: take(&mut self.iterate.point.x),
            objective: sign * self.iterate.point.objective + 0.0,
            rows: take(&mut self.iterate.point.rows),
            multipliers,
            reduced_gradients,
            variable_states,
            row_states,
            superbasics,
            objective_power: self.nlp.factor.abs(),
            sizes: self.nlp.scaling.sizes().into(),
            typical_sizes: self.nlp.scaling.typical_sizes().into(),
            violation,
            kkt_error: self.measurement.residuals.kkt_error,
            conflict,
            iterations: self.monitor.iterations,
            minor_iterations: self.subproblem.scaled.minor_iterations,
            evaluations: self.nlp.evaluations,
            hessian_evaluations: self.nlp.hessian_evaluations,
            time: self.monitor.elapsed(),
            history: take(&mut self.monitor.history),
            strategy: (is_evaluated && self.phase.mode == Mode::Normal)
                .then(|| self.hessian.take_strategy()),
            names: None,
            whole: None,
            ordering: self.subproblem.scaled.engine.latest_ordering(),
        }
    }
}
