//! Describing the current iteration for the log, the history and the callback.

use super::Context;

impl Context<'_> {
    pub(crate) fn largest_violation(&self) -> f64 {
        let rows = self.iterate.point.rows.iter().enumerate();
        rows.map(|(i, &value)| self.nlp.bounds.violation(i, value))
            .fold(0.0, f64::max)
    }

    /// Describes the current point and direction in the monitor's record.
    pub(crate) fn describe(&mut self) {
        if !self.monitor.is_watched() {
            return;
        }
        let (violation, sign) = (self.largest_violation(), self.nlp.factor.recip());
        let factor = self.phase.to_users_units(&self.nlp);
        let spent = self.monitor.round().unwrap_or_default();
        let record = &mut self.monitor.record;
        record.number = spent.iterations + self.monitor.iterations;
        record.x.clone_from(&self.iterate.point.x);
        record.step.clone_from(&self.direction.step);
        record.multipliers.clear();
        record.multipliers.extend(
            self.direction
                .multipliers
                .iter()
                .map(|multiplier| factor * multiplier),
        );
        record.objective = sign * self.iterate.point.objective;
        record.alpha = 0.0;
        record.tau = self.direction.tau * factor.abs();
        record.violation = violation;
        record.kkt_error = self.measurement.residuals.kkt_error;
        record.minor_iterations = self.qp.minor_iterations - self.monitor.reported_minor_iterations;
        record.superbasics = self.direction.superbasics();
        record.evaluations = spent.evaluations + self.nlp.evaluations;
        record.mode = self.phase.mode;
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
}
