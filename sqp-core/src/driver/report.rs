//! Turning the solver's state into records and a result, in the problem's own sense.

use std::mem::take;

use super::{Driver, Stage};
use crate::audit::{Cause, farthest_variable};
use crate::iterate::Step;
use crate::workspace::Vector;
use crate::{Hessian, Mode, Outcome, State, Status};

/// A linear row takes part in a conflict if its multiplier is this share of a violated row's.
const CONFLICT_SHARE: f64 = 1e-9;
/// A solve that fails with a variable this many times its typical size names that variable.
const RUN_OFF: f64 = 1e3;

impl Driver<'_> {
    /// Publishes the record of an iteration that takes this `step`.
    pub(super) fn report(&mut self, step: &Step) {
        if !self.cx.monitor.is_watched() {
            return;
        }
        self.describe();
        let cx = &mut self.cx;
        let (settings, point) = (cx.monitor.settings(), &cx.iterate.point);
        let is_newtons = step.is_from_audit && cx.nlp.may_use_hessian(settings, point);
        let record = &mut cx.monitor.record;
        record.alpha = step.alpha;
        (record.is_corrected, record.is_from_audit) = (step.is_corrected, step.is_from_audit);
        if is_newtons {
            record.hessian = Hessian::Exact;
        }
        cx.monitor.reported_minor_iterations = cx.qp.minor_iterations;
        cx.monitor.publish();
    }

    /// Writes the point and its merit into the record.
    fn describe(&mut self) {
        let merit = match &self.stage {
            Stage::InteriorPoint(method) => method.merit(),
            _ => self.sqp.merit(),
        };
        let cx = &mut self.cx;
        cx.monitor.record.merit = merit * cx.phase.to_users_units(&cx.nlp).abs();
        cx.describe();
    }

    /// Makes the record of the last point.
    fn report_end(&mut self) {
        if !self.cx.monitor.is_watched() {
            return;
        }
        self.sqp.measure_merit(&self.cx);
        if self.cx.monitor.round().is_none() {
            self.report(&Step::unmeasured(0.0));
        } else {
            // Another round may follow, so the record is only handed on.
            self.describe();
            self.cx.monitor.history.push(self.cx.monitor.record.clone());
        }
    }

    /// The rows to blame for an infeasible end, worst first.
    fn conflict(&self, status: Status) -> Vector<usize> {
        let violation = |i: usize| {
            self.cx
                .nlp
                .bounds
                .violation(i, self.cx.iterate.point.rows[i])
        };
        let is_involved = |&i: &usize| {
            let force = self.cx.direction.multipliers[i].abs() * self.cx.nlp.scaling.slopes()[i];
            violation(i) > self.cx.nlp.scaling.row_tolerances()[i]
                || (status == Status::Infeasible && force > CONFLICT_SHARE)
        };
        let mut rows: Vector<usize> = if status.is_success() {
            Vector::default()
        } else {
            (0..self.cx.nlp.bounds.m).filter(is_involved).collect()
        };
        rows.sort_unstable_by(|&a, &b| violation(b).total_cmp(&violation(a)).then(a.cmp(&b)));
        rows
    }

    /// The QP's active set is that of its step, which was not taken. A constraint that the point
    /// itself is not on has no state at a bound, and no multiplier.
    fn release_unreached_bounds(&mut self) {
        let (nlp, point, direction) =
            (&self.cx.nlp, &self.cx.iterate.point, &mut self.cx.direction);
        let (n, tolerance) = (nlp.bounds.n, self.cx.termination.tolerance);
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

    pub(super) fn outcome(&mut self, status: Status) -> Outcome {
        let is_evaluated = !matches!(status, Status::Infeasible | Status::Undefined)
            && self.cx.nlp.evaluations > 0;
        if is_evaluated {
            if !status.is_success() {
                self.release_unreached_bounds();
                self.cx.measure();
            }
            self.report_end();
        }
        if self.cx.monitor.round().is_none() {
            (self.cx.monitor).note_ending(
                status,
                self.cx.monitor.iterations,
                self.cx.nlp.evaluations,
            );
        }
        let (conflict, violation, sign) = (
            self.conflict(status),
            self.cx.largest_violation(),
            self.cx.nlp.factor.recip(),
        );
        let is_feasible = self.cx.phase.mode == Mode::Normal
            && self.cx.measurement.residuals.is_nearly_feasible();
        let runaway = farthest_variable(&self.cx.nlp, &self.cx.iterate.point.x, RUN_OFF)
            .filter(|_| is_feasible);
        let cause = match status {
            Status::Stalled => self.sqp.cause.or(runaway.map(Cause::Runaway)),
            Status::IterationLimit => runaway.map(Cause::Runaway),
            _ => None,
        };
        let factor = self.cx.phase.to_users_units(&self.cx.nlp);
        let superbasics = self.cx.direction.superbasics();
        let mut variable_states = take(&mut self.cx.direction.states);
        let row_states = Vector::from(&variable_states[self.cx.nlp.bounds.n..]);
        variable_states.truncate(self.cx.nlp.bounds.n);
        let (mut multipliers, mut reduced_gradients) = (
            take(&mut self.cx.direction.multipliers),
            take(&mut self.cx.measurement.reduced_gradient),
        );
        // Adding zero turns −0 into 0.
        multipliers
            .iter_mut()
            .chain(&mut reduced_gradients)
            .for_each(|value| *value = factor * *value + 0.0);
        Outcome {
            status,
            cause,
            has_leapt: self.sqp.has_leapt,
            x: take(&mut self.cx.iterate.point.x),
            objective: sign * self.cx.iterate.point.objective + 0.0,
            rows: take(&mut self.cx.iterate.point.rows),
            multipliers,
            reduced_gradients,
            variable_states,
            row_states,
            superbasics,
            objective_power: self.cx.nlp.factor.abs(),
            sizes: self.cx.nlp.scaling.sizes().into(),
            typical_sizes: self.cx.nlp.scaling.typical_sizes().into(),
            violation,
            kkt_error: self.cx.measurement.residuals.kkt_error,
            conflict,
            iterations: self.cx.monitor.iterations,
            minor_iterations: self.cx.qp.minor_iterations,
            evaluations: self.cx.nlp.evaluations,
            hessian_evaluations: self.cx.nlp.hessian_evaluations,
            time: self.cx.monitor.elapsed(),
            minor_history: take(&mut self.cx.monitor.minor_history),
            history: take(&mut self.cx.monitor.history),
            strategy: (is_evaluated && self.cx.phase.mode == Mode::Normal)
                .then(|| self.cx.hessian.take_strategy()),
            names: None,
            whole: None,
            ordering: self.cx.qp.engine.latest_ordering(),
        }
    }
}
