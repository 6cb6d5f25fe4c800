//! Turning the solver's state into records and a result, in the problem's own sense.

use super::Solver;
use crate::{Mode, Outcome, Status};

/// A linear row takes part in a conflict if its multiplier is this share of a violated row's.
const CONFLICT_SHARE: f64 = 1e-9;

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
        let record = &mut self.monitor.record;
        record.number = self.monitor.iterations;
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
        record.evaluations = self.nlp.evaluations;
        record.mode = self.phase.mode;
        record.is_closing = self.hessian.is_closing();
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
    fn conflict(&self, status: Status) -> Vec<usize> {
        let violation = |i: usize| self.nlp.bounds.violation(i, self.iterate.point.rows[i]);
        let is_involved = |&i: &usize| {
            let force = self.subproblem.direction.multipliers[i].abs() * self.nlp.scaling.slopes[i];
            violation(i) > self.nlp.scaling.row_tolerances[i]
                || (status == Status::Infeasible && force > CONFLICT_SHARE)
        };
        let mut rows: Vec<usize> = if status.is_success() {
            Vec::new()
        } else {
            (0..self.nlp.bounds.m).filter(is_involved).collect()
        };
        rows.sort_by(|&a, &b| violation(b).total_cmp(&violation(a)));
        rows
    }

    pub(super) fn finish(&mut self, status: Status) -> Outcome {
        let is_evaluated =
            !matches!(status, Status::Infeasible | Status::Undefined) && self.nlp.evaluations > 0;
        if is_evaluated {
            if !status.is_success() {
                self.measure();
            }
            if self.monitor.is_watched() {
                self.monitor.record.merit =
                    self.merit_origin().value * self.phase.to_users_units(&self.nlp).abs();
            }
            self.report(0.0);
        }
        self.monitor.note(format_args!(
            "{status} after {} iterations and {} evaluations",
            self.monitor.iterations, self.nlp.evaluations
        ));
        let (conflict, violation, sign) = (
            self.conflict(status),
            self.largest_violation(),
            self.nlp.factor.recip(),
        );
        let factor = self.phase.to_users_units(&self.nlp);
        let superbasics = self.subproblem.direction.superbasics();
        let mut variable_states = std::mem::take(&mut self.subproblem.direction.states);
        let row_states = variable_states.split_off(self.nlp.bounds.n);
        let (mut multipliers, mut reduced_gradients) = (
            self.subproblem.direction.multipliers.to_vec(),
            self.measurement.reduced_gradient.to_vec(),
        );
        // Adding zero turns −0 into 0.
        multipliers
            .iter_mut()
            .chain(&mut reduced_gradients)
            .for_each(|value| *value = factor * *value + 0.0);
        Outcome {
            status,
            x: self.iterate.point.x.to_vec(),
            objective: sign * self.iterate.point.objective + 0.0,
            rows: self.iterate.point.rows.to_vec(),
            multipliers,
            reduced_gradients,
            variable_states,
            row_states,
            superbasics,
            objective_power: self.nlp.factor.abs(),
            sizes: self.nlp.scaling.sizes.to_vec(),
            typical_sizes: self.nlp.scaling.typical_sizes().to_vec(),
            violation,
            kkt_error: self.measurement.residuals.kkt_error,
            conflict,
            iterations: self.monitor.iterations,
            minor_iterations: self.subproblem.scaled.minor_iterations,
            evaluations: self.nlp.evaluations,
            hessian_evaluations: self.nlp.hessian_evaluations,
            time: self.monitor.elapsed(),
            history: std::mem::take(&mut self.monitor.history),
            strategy: (is_evaluated && self.phase.mode == Mode::Normal)
                .then(|| self.hessian.take_strategy()),
            ordering: self.subproblem.scaled.engine.take_ordering(),
        }
    }
}
