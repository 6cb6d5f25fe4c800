//! Describing the current iteration for the log, the history and the callback.

use super::Context;
use crate::{Hessian, Method, MinorIteration, Mode};

impl Context<'_> {
    pub(crate) fn largest_violation(&self) -> f64 {
        let rows = self.iterate.point.rows.iter().enumerate();
        rows.map(|(i, &value)| self.nlp.bounds.violation(i, value))
            .fold(0.0, f64::max)
    }

    /// Gives the factorisations of an interior step their records: at the trial point, if the
    /// step `has_moved` there.
    pub(super) fn record_factorisations(&mut self, has_moved: bool) {
        if !self.monitor.keeps_minor_history() {
            return;
        }
        let (point, multipliers) = match has_moved {
            true => (&self.trial, &self.direction.multipliers),
            false => (&self.iterate.point, &self.iterate.multipliers),
        };
        let (n, factor) = (self.nlp.bounds.n, self.nlp.factor);
        let mut slopes = vec![0.0; n];
        point.lagrangian_gradient(1.0, multipliers, &mut slopes);
        let unscaled = |values: &[f64]| values.iter().map(|value| value / factor + 0.0).collect();
        let mut record = MinorIteration {
            major: 0,
            x: point.x.to_vec(),
            multipliers: unscaled(multipliers),
            reduced_gradients: unscaled(&slopes),
            variable_states: self.direction.states[..n].to_vec(),
            row_states: self.direction.states[n..].to_vec(),
        };
        record.truncate(self.nlp.shown);
        self.monitor.note_minor(self.qp.minor_iterations, record);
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
        let (mode, mu) = self.barrier.unwrap_or((self.phase.mode, 0.0));
        (record.mode, record.mu) = (mode, mu * factor.abs());
        (record.method, record.hessian) = match self.barrier {
            None => (Method::Sqp, self.hessian.source()),
            Some((Mode::Restoration, _)) => (Method::InteriorPoint, Hessian::Identity),
            Some(_) => (Method::InteriorPoint, self.hessian.source()),
        };
        (record.is_corrected, record.is_from_audit) = (false, false);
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
