//! One recording of a model, ready to evaluate.

use std::sync::{Arc, OnceLock};

use super::structure;
use crate::black_box::{Ledger, Order, Purpose, SharedLedger};
use crate::derivatives::{Evaluator, Program};
use crate::graph::{Graph, Operand};
use crate::layout::{Names, Setting};
use crate::record::{self, Body, Calls, Recording};
use crate::{Error, Layout};

/// Copies share everything; an edit copies the layout only if a solution still refers to it.
#[derive(Clone)]
pub(super) struct Instance {
    pub(super) layout: Arc<Layout>,
    pub(super) program: Arc<Program>,
    pub(super) calls: Option<Box<Calls>>,
}

impl Instance {
    pub(super) fn new(recording: Recording) -> Self {
        Self::with_linear_rows(recording, true)
    }

    /// Without `finds_linear_rows` no row counts as linear, and the graph is left unanalysed.
    fn with_linear_rows(recording: Recording, finds_linear_rows: bool) -> Self {
        let rows = recording.rows;
        let objective = (recording.objective.as_ref()).map_or(Operand::Constant(0.0), |o| o.body);
        let functions = rows.iter().map(|row| row.body).chain([objective]).collect();
        let program = Arc::new(Program::new(
            recording.graph,
            recording.start.len(),
            functions,
        ));
        let layout = Layout {
            lower: Setting::new(recording.lower),
            upper: Setting::new(recording.upper),
            start: Setting::new(recording.start),
            sizes: Setting::new(recording.sizes),
            parameters: Setting::new(recording.parameter_values),
            row_lower: rows.iter().map(|row| row.lower).collect(),
            row_upper: rows.iter().map(|row| row.upper).collect(),
            linear: (rows.iter().enumerate())
                .map(|(i, row)| finds_linear_rows && !row.guarded && program.is_linear(i))
                .collect(),
            names: Arc::new(Names {
                variables: recording.variables,
                parameters: recording.parameters,
                objective: recording.objective,
                families: recording.families,
                rows,
                readings: recording.readings,
                groups: OnceLock::new(),
            }),
        };
        Self {
            layout: Arc::new(layout),
            program,
            calls: recording.calls,
        }
    }

    /// Runs the code at its declared start.
    pub(super) fn record(body: &Body<'_>, parameters: Option<&[f64]>) -> Result<Self, Error> {
        let recording = record::record(body, None, parameters, None, None);
        recording
            .map(Self::new)
            .map_err(|error| Error::new(error.to_string()))
    }

    /// Runs the code again at `x`, for the branch that it takes there. Also gives the values that
    /// the first nodes had.
    pub(super) fn record_branch(
        &self,
        body: &Body<'_>,
        x: &[f64],
        ledger: &SharedLedger,
    ) -> Result<(Self, Vec<f64>), Error> {
        match record::record(
            body,
            Some(x),
            Some(self.layout.parameters.values()),
            Some(self.graph()),
            Some(ledger.clone()),
        ) {
            Ok(mut recording) => {
                let values = std::mem::take(&mut recording.values);
                Ok((Self::with_linear_rows(recording, false), values))
            }
            Err(error) => Err(Error::new(error.to_string())),
        }
    }

    /// Runs the code again at `x`, as it would after one more parameter was set.
    pub(super) fn record_with(
        &self,
        body: &Body<'_>,
        x: &[f64],
        parameter: usize,
        value: f64,
    ) -> Option<Self> {
        let mut parameters = self.layout.parameters.clone();
        parameters.set(parameter, &[value]);
        let ledger = Some(self.ledger(Ledger::default(), Purpose::Inspect, Order::First));
        let recording = record::record(
            body,
            Some(x),
            Some(&parameters.edits_or_nan()),
            None,
            ledger,
        )
        .ok()?;
        let mut fresh = Self::with_linear_rows(recording, false);
        structure::check_parameters(&self.layout.names, &fresh.layout.names).ok()?;
        let layout = Arc::make_mut(&mut fresh.layout);
        layout.inherit_edits(&self.layout);
        layout.parameters.set(parameter, &[value]);
        Some(fresh)
    }

    /// The highest derivatives that the graph has right.
    pub(super) fn order(&self) -> Order {
        self.calls
            .as_ref()
            .map_or(Order::Second, |calls| calls.order)
    }

    /// Prepares a ledger for runs of this model.
    pub(super) fn ledger(
        &self,
        mut ledger: Ledger,
        purpose: Purpose,
        order: Order,
    ) -> SharedLedger {
        let (lower, upper) = self.layout.variable_bounds();
        let describe = |j: usize| ([lower[j], upper[j]], self.layout.stated_size(j));
        ledger.variables = (0..lower.len()).map(describe).collect();
        (ledger.purpose, ledger.order) = (purpose, order);
        SharedLedger::new(ledger)
    }

    pub(super) fn graph(&self) -> &Graph {
        &self.program.graph
    }

    pub(super) fn evaluator(&self) -> Evaluator {
        Evaluator::new(Arc::clone(&self.program), self.layout.parameters.values())
    }

    /// This instance if it still stands for the code under its parameters, or else a new one.
    ///
    /// The guards held where they were recorded, so one that fails there fails by a parameter.
    pub(super) fn refresh(&self, body: &Body<'_>) -> Result<Self, Error> {
        let parameters = &self.layout.parameters;
        // An infinite parameter may be a constraint's side, which must then leave the row's body.
        let is_finite = parameters.values().iter().all(|value| value.is_finite());
        if is_finite && (self.graph().guards().is_empty() || self.guards_hold_where_recorded()) {
            return Ok(self.clone());
        }
        let mut fresh = Self::record(body, Some(&parameters.edits_or_nan()))?;
        structure::check_parameters(&self.layout.names, &fresh.layout.names)?;
        Arc::make_mut(&mut fresh.layout).inherit_edits(&self.layout);
        Ok(fresh)
    }

    /// Checks that the rows which the solver takes as linear are still what they were.
    ///
    /// The macro finds from the source which rows a branch can reach, and state that it cannot see
    /// would fool it. An unchanged row repeats the same operations, so it agrees to the last bit.
    pub(super) fn check_linear_rows(&self, other: &Self, x: &[f64]) -> Result<(), Error> {
        let layout = &self.layout;
        if !layout.linear.contains(&true) {
            return Ok(());
        }
        let (before, after) = (self.replay_functions(x), other.replay_functions(x));
        let differs =
            |i: usize| before[i] != after[i] && !(before[i].is_nan() && after[i].is_nan());
        match (0..layout.rows()).find(|&i| layout.linear[i] && differs(i)) {
            None => Ok(()),
            Some(i) => Err(Error::new(format!(
                "{} is linear, yet changed when the model's code ran again; \
             pass data between statements in local variables, not in outside state",
                layout.names.cite_row(i)
            ))),
        }
    }

    /// The value of every node at `x`, operation by operation as the code computed it.
    pub(super) fn replay(&self, x: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.graph().len());
        for node in self.graph().nodes() {
            values.push(node.value(&values, x, self.layout.parameters.values()));
        }
        values
    }

    /// The rows and then the objective, from a [`replay`](Self::replay).
    pub(super) fn replay_functions(&self, x: &[f64]) -> Vec<f64> {
        let values = self.replay(x);
        self.program
            .functions
            .iter()
            .map(|body| body.value(&values))
            .collect()
    }

    fn guards_hold_where_recorded(&self) -> bool {
        let mut evaluator = self.evaluator();
        let x = self.layout.recorded_point();
        evaluator.evaluate_if_guards_hold(&x, &mut []).is_some()
    }
}
