//! A model as the solver sees it: functions that follow the code's branches from point to point.

use std::sync::Arc;
use std::time::Duration;

use sqp_core::{LinearRow, Options, Problem, SparseMatrix};

use super::instance::Instance;
use super::kinks;
use super::structure;
use super::symmetry::may_hide_a_saddle;
use crate::black_box::{FORWARD_ERROR, Ledger, Order, Purpose, SharedLedger};
use crate::derivatives::{Deadline, Demand, Evaluator, Tally};
use crate::record::Body;
use crate::{Error, Layout};

/// Where the code panics or never ends, the functions count as undefined and the step is shortened.
/// Finding that out can take a recording of the largest size, so a solve gives up after this many.
const MOST_FAILED_RECORDINGS: usize = 16;

/// The state of one solve. The model's shared instance is only read.
pub(super) struct Functions<'m> {
    body: Option<&'m Body<'m>>,
    shared: &'m Instance,
    /// Evaluates the latest recording. Its linear rows stay those of the shared recording.
    evaluator: Evaluator,
    /// The latest recording, once the shared one's guards have failed.
    branch: Option<Instance>,
    /// Why the point evaluated last has no recording.
    refusal: Option<Error>,
    /// A fault in the model's code. Every new point is then undefined, which ends the solve.
    fatal_error: Option<Error>,
    /// The point differentiated last, if the code branches. It stays defined after a fatal error,
    /// so that the solver can fall back on it.
    anchor: Vec<f64>,
    failed_recordings: usize,
    /// The latest point at which a function was not finite; empty if there was none.
    undefined_point: Vec<f64>,
    hessian_too_large: bool,
    /// The latest answer to the solver's question whether it is at a kink.
    has_met_kink: bool,
    /// Whether a round has ended early, for another to settle a kink.
    is_caught: bool,
    /// The solve's time limit, until the first evaluation turns it into the evaluator's deadline.
    /// The solver's own clock is running by then, so it never outlasts that deadline.
    time_limit: Option<Duration>,
    purpose: Purpose,
    has_hessian: bool,
    /// The calls of external code, from the first time that the model's code runs again.
    ledger: Option<SharedLedger>,
}

impl<'m> Functions<'m> {
    pub(super) fn new(shared: &'m Instance, body: Option<&'m Body<'m>>) -> Self {
        Self {
            body,
            shared,
            evaluator: shared.evaluator(),
            branch: None,
            refusal: None,
            fatal_error: None,
            anchor: Vec::new(),
            failed_recordings: 0,
            undefined_point: Vec::new(),
            hessian_too_large: false,
            has_met_kink: false,
            is_caught: false,
            time_limit: None,
            purpose: Purpose::Inspect,
            has_hessian: true,
            ledger: None,
        }
    }

    /// Makes the work on Hessians keep to the solve's time limit, and spares calls of external code.
    pub(super) fn for_solve(mut self, options: &Options) -> Self {
        (self.time_limit, self.purpose) = (options.allowed_time(), Purpose::Solve);
        if options.is_exact() {
            self.evaluator.expect(Demand::Hessian, self.sense());
        } else if options.is_gauss_newton() {
            self.evaluator.expect(Demand::GaussNewton, self.sense());
        }
        self
    }

    /// Tells the solver that there is no Hessian, since the graph has only part of it.
    pub(super) fn forgo_hessian(&mut self) {
        self.has_hessian = false;
    }

    pub(super) fn has_hessian(&self) -> bool {
        self.has_hessian
    }

    /// Makes differences overrule the gradients that external code gives.
    pub(super) fn for_verification(mut self) -> Self {
        self.purpose = Purpose::Verify;
        self
    }

    /// Whether the code branches on, or reads, a variable or a parameter.
    pub(super) fn has_guards(&self) -> bool {
        !self.shared.graph().guards().is_empty()
    }

    /// Whether some operation is not smooth everywhere, in a graph that has all its nodes.
    pub(super) fn may_have_kinks(&self) -> bool {
        self.shared.program.has_kinks() && !self.shared.has_folded_sums()
    }

    pub(super) fn shared(&self) -> &'m Instance {
        self.shared
    }

    pub(super) fn is_caught(&self) -> bool {
        self.is_caught
    }

    pub(super) fn has_met_kink(&self) -> bool {
        self.has_met_kink
    }

    /// How often external code has been called.
    pub(super) fn external_calls(&mut self) -> usize {
        match self.ledger.is_some() || self.shared.calls.is_some() {
            true => self.ledger().open().calls,
            false => 0,
        }
    }

    /// A recording of the code at `x`, with first derivatives, that leaves this state as it is.
    pub(super) fn record_aside(&mut self, x: &[f64]) -> Option<Instance> {
        let ledger = self.ledger();
        ledger.open().order = Order::First;
        let (instance, _) = self.shared.record_branch(self.body?, x, &ledger).ok()?;
        structure::has_same_statements(&self.layout().names, &instance.layout.names)
            .then_some(instance)
    }

    /// The ledger, which starts with the calls of the shared recording. Only the first solve counts
    /// those, and a verification cannot use them, as they trust the code's own gradients.
    fn ledger(&mut self) -> SharedLedger {
        let inherited = self.shared.calls.as_ref();
        let inherited = inherited.filter(|_| self.purpose != Purpose::Verify);
        let begin = || {
            let mut ledger = Ledger::default();
            if let Some(calls) = inherited {
                let mut first = calls.ledger.open();
                ledger.clone_from(&first);
                first.calls = 0;
            }
            self.shared.ledger(ledger, self.purpose, Order::Value)
        };
        self.ledger.get_or_insert_with(begin).clone()
    }

    /// Records the code again at the point evaluated last, if the graph lacks these derivatives of
    /// some external code. Says whether it did.
    #[inline]
    fn reach(&mut self, order: Order, x: &[f64]) -> bool {
        let current = self.branch.as_ref().unwrap_or(self.shared);
        let is_unverified =
            self.purpose == Purpose::Verify && self.branch.is_none() && current.calls.is_some();
        let (Some(body), None) = (self.body, &self.refusal) else {
            return false;
        };
        if current.order() >= order && !is_unverified {
            return false;
        }
        self.refusal = self.follow_branch(body, x, &mut [], order).err();
        true
    }

    pub(super) fn body(&self) -> Option<&'m Body<'m>> {
        self.body
    }

    pub(super) fn layout(&self) -> &'m Layout {
        &self.shared.layout
    }

    /// The recording that holds at the point evaluated last, or why there is none.
    pub(super) fn current(&self) -> Result<&Instance, Error> {
        match (&self.refusal, &self.branch) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(branch)) => Ok(branch),
            (None, None) => Ok(self.shared),
        }
    }

    /// A fault in the model's code, which voids whatever the solver concluded.
    pub(super) fn take_fatal_error(&mut self) -> Option<Error> {
        self.fatal_error.take()
    }

    /// The latest point at which a function was not finite.
    pub(super) fn undefined_point(&self) -> Option<Vec<f64>> {
        (!self.undefined_point.is_empty()).then(|| self.undefined_point.clone())
    }

    /// Whether a Hessian was asked for that is too large to store.
    pub(super) fn hessian_too_large(&self) -> bool {
        self.hessian_too_large
    }

    /// The evaluator that saw the last point.
    pub(super) fn into_evaluator(self) -> Evaluator {
        self.evaluator
    }

    /// −1 if the objective is maximised, and else 1.
    pub(super) fn sense(&self) -> f64 {
        if self.maximizes() { -1.0 } else { 1.0 }
    }

    /// The objective's squares at `x`, which is the point evaluated last or the recorded one.
    pub(super) fn tally(&mut self, x: &[f64]) -> Tally {
        self.evaluator.tally(x, self.sense())
    }

    /// Whether external code is to be called for a Hessian at `x`, although the solve does without.
    fn is_worth_differences(&mut self, x: &[f64], weight: f64, multipliers: &[f64]) -> bool {
        let (mut gradient, mut jacobian) = (vec![0.0; x.len()], SparseMatrix::zeros(0, 0));
        self.differentiate(x, &mut gradient, &mut jacobian);

        self.shared.order() < Order::Second
            && may_hide_a_saddle(
                self.layout(),
                x,
                (&gradient, &jacobian),
                weight,
                multipliers,
            )
    }

    /// The objective at `x`, from a recording that holds there.
    fn compute_values(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        if let Some(error) = self.fatal_error.as_ref().filter(|_| x != self.anchor) {
            return Err(error.clone());
        }
        let Some(body) = self.body else {
            return Ok(self.evaluator.evaluate(x, rows));
        };
        let objective = self.evaluator.evaluate_if_guards_hold(x, rows);
        objective.map_or_else(|| self.follow_branch(body, x, rows, Order::Value), Ok)
    }

    /// Runs the code again at `x`, where the guards of the current recording have failed.
    #[cold]
    fn follow_branch(
        &mut self,
        body: &Body<'_>,
        x: &[f64],
        rows: &mut [f64],
        order: Order,
    ) -> Result<f64, Error> {
        let ledger = self.ledger();
        ledger.open().order = order;
        // The previous recording is dropped first, so that the new one can reuse its memory.
        self.branch = None;
        self.evaluator.switch_to(Arc::clone(&self.shared.program));
        let (instance, values) =
            self.shared
                .record_branch(body, x, &ledger)
                .inspect_err(|error| {
                    self.failed_recordings += 1;
                    if self.failed_recordings == MOST_FAILED_RECORDINGS {
                        self.fatal_error = Some(error.clone());
                    }
                })?;
        structure::compare(self.layout(), &instance.layout)
            .and_then(|()| self.shared.check_linear_rows(&instance, x))
            .inspect_err(|error| self.fatal_error = Some(error.clone()))?;
        let program = Arc::clone(&self.branch.insert(instance).program);
        Ok(self.evaluator.follow(program, x, values, rows))
    }
}

impl Problem for Functions<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        self.layout().variable_bounds()
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        self.layout().row_bounds()
    }

    fn start(&self) -> &[f64] {
        self.layout().start()
    }

    fn maximizes(&self) -> bool {
        self.layout().maximizes()
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let is_linear = self.layout().linear[row];
        is_linear.then(|| self.evaluator.linear_row(row))?
    }

    fn typical_size(&self, variable: usize) -> Option<f64> {
        self.layout().stated_size(variable)
    }

    fn is_at_kink(&mut self) -> bool {
        // Code that reads a plain number may branch on it, unseen by the graph.
        let reads = |instance: &Instance| !instance.layout.names.readings.is_empty();
        let layout = self.layout();
        let least = |j: usize| layout.least_magnitude(j);
        self.has_met_kink = (self.current().map(reads))
            .is_ok_and(|reads| reads || self.evaluator.is_at_kink(&least));
        self.has_met_kink
    }

    fn can_settle_kink(&mut self, x: &[f64], sizes: &[f64]) -> bool {
        let is_near =
            |instance: &Instance| kinks::can_settle(instance, self.layout(), (x, sizes), false);
        self.is_caught = match self.shared.has_folded_sums() {
            true => self.is_at_kink(),
            false => self.current().is_ok_and(is_near),
        };
        self.is_caught
    }

    fn has_saturated(&mut self) -> bool {
        self.evaluator.has_saturated()
    }

    fn derivative_error(&self) -> f64 {
        let has_differences = |instance: &Instance| {
            instance
                .calls
                .as_ref()
                .is_some_and(|calls| calls.has_differences)
        };
        match &self.ledger {
            _ if !has_differences(self.shared)
                && !self.branch.as_ref().is_some_and(has_differences) =>
            {
                0.0
            }
            Some(ledger) => ledger.open().slope_error(),
            None => FORWARD_ERROR,
        }
    }

    fn hessian_entries(&mut self) -> usize {
        self.current()
            .unwrap_or(self.shared)
            .program
            .hessian_entries()
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        if let Some(limit) = self.time_limit.take() {
            self.evaluator.deadline = Deadline::after(limit);
        }
        self.refusal = None;
        let objective = self.compute_values(x, rows).unwrap_or_else(|error| {
            self.refusal = Some(error);
            rows.fill(f64::NAN);
            f64::NAN
        });
        if !(objective.is_finite() && rows.iter().all(|value| value.is_finite())) {
            x.clone_into(&mut self.undefined_point);
        }
        objective
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        self.reach(Order::First, x);
        if self.refusal.is_some() {
            gradient.fill(f64::NAN);
            *jacobian = undefined(self.layout().rows(), x.len());
            return;
        }
        self.evaluator.differentiate(gradient, jacobian);
        if self.has_guards() {
            x.clone_into(&mut self.anchor);
        }
    }

    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        if !self.has_hessian && !self.is_worth_differences(x, weight, multipliers) {
            return false;
        }
        if self.reach(Order::Second, x) {
            self.differentiate(x, &mut vec![0.0; x.len()], hessian);
        }
        if self.refusal.is_some() {
            *hessian = undefined(x.len(), x.len());
            return true;
        }
        let fits = self.evaluator.hessian(weight, multipliers, hessian);
        self.hessian_too_large |= !fits && !self.evaluator.deadline.has_passed();
        fits
    }

    fn gauss_newton(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        if self.refusal.is_some() {
            *matrix = undefined(x.len(), x.len());
            return true;
        }
        let at = (x, self.sense());
        let fits = self.evaluator.gauss_newton(at, weight, multipliers, matrix);
        self.hessian_too_large |= !fits && !self.evaluator.deadline.has_passed();
        fits
    }
}

/// The derivatives at a point that has no recording: a NaN in every row.
#[cold]
fn undefined(rows: usize, columns: usize) -> SparseMatrix {
    let entries = (0..rows)
        .filter(|_| columns > 0)
        .map(|row| (row, 0, f64::NAN));
    SparseMatrix::from_triplets(rows, columns, entries)
}
