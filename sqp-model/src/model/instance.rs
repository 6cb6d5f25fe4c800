//! One recording of a model, ready to evaluate.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use super::structure;
use crate::black_box::{Ledger, Order, Purpose, SharedLedger};
use crate::derivatives::{Evaluator, Program};
use crate::graph::{Binary, Graph, Node, Operand, Unary};
use crate::layout::{Names, Setting};
use crate::record::{self, Body, Calls, MAX_OPERATIONS, Recording};
use crate::{Error, Layout};

/// The share of its terms by which a sum may change when they are added in another order: some
/// √n rounding errors, for the longest sum that a model can hold.
const REORDERING: f64 = 1e-12;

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
    pub(super) fn with_linear_rows(recording: Recording, finds_linear_rows: bool) -> Self {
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
                row_labels: recording.row_labels,
                reports: recording.reports,
                has_branched: recording.has_branched,
                is_stored: false,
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
        let recording = record::record_folding(body, parameters);
        recording
            .map(Self::new)
            .map_err(|error| Error::model(error.to_string()))
    }

    /// Whether the graph lacks the nodes of some sums, which were folded as they were recorded.
    pub(super) fn has_folded_sums(&self) -> bool {
        !self.graph().sums.is_empty()
    }

    /// This instance with every node in its graph, for which the code may have to run again.
    pub(super) fn whole(&self, body: Option<&Body<'_>>) -> Result<Cow<'_, Self>, Error> {
        let Some(body) = body.filter(|_| self.has_folded_sums()) else {
            return Ok(Cow::Borrowed(self));
        };
        let parameters = self.layout.parameters.edits_or_nan();
        let recording = record::record(body, None, Some(&parameters), None, None).map_err(|_| {
            Error::unavailable(format!(
                "this needs every operation of the model at once, and it has more than the size \
                 limit of {MAX_OPERATIONS}"
            ))
        })?;
        let mut whole = Self::new(recording);
        Arc::make_mut(&mut whole.layout).inherit_edits(&self.layout);
        Ok(Cow::Owned(whole))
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
            Err(error) => Err(Error::model(error.to_string())),
        }
    }

    /// Runs the code again at `x`, as it would after these parameters were set too.
    pub(super) fn record_with(
        &self,
        body: &Body<'_>,
        x: &[f64],
        edits: &[(usize, f64)],
    ) -> Option<Self> {
        let mut parameters = self.layout.parameters.clone();
        for &(parameter, value) in edits {
            parameters.set(parameter, &[value]);
        }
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
        for &(parameter, value) in edits {
            layout.parameters.set(parameter, &[value]);
        }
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
    /// would fool it. An unchanged row agrees but for the order of a sum, which a `HashMap` changes.
    pub(super) fn check_linear_rows(&self, other: &Self, x: &[f64]) -> Result<(), Error> {
        let layout = &self.layout;
        if !layout.linear.contains(&true) {
            return Ok(());
        }
        let (before, after) = (self.replay_functions(x), other.replay_functions(x));
        let terms = LazyCell::new(|| self.replay_terms(x));
        let differs = |i: usize| {
            let rounding = || REORDERING * self.program.functions[i].value(&terms).abs();
            let is_same = before[i] == after[i] || before[i].is_nan() && after[i].is_nan();
            !(is_same || (before[i] - after[i]).abs() < rounding())
        };
        match (0..layout.rows()).find(|&i| layout.linear[i] && differs(i)) {
            None => Ok(()),
            Some(i) => Err(Error::model(format!(
                "{} is linear, yet changed when the model's code ran again; \
             pass data between statements in local variables, not in outside state",
                layout.names.cite_row(i)
            ))),
        }
    }

    /// The value of every node at `x`, operation by operation as the code computed it. It is NaN
    /// for a folded sum.
    pub(super) fn replay(&self, x: &[f64]) -> Vec<f64> {
        let x = &[x, &vec![f64::NAN; self.graph().sums.len()]].concat();
        let mut values = Vec::with_capacity(self.graph().len());
        for node in self.graph().nodes() {
            values.push(node.value(&values, x, self.layout.parameters.values()));
        }
        values
    }

    /// For every node, the size of the terms that it sums.
    fn replay_terms(&self, x: &[f64]) -> Vec<f64> {
        let mut terms = self.replay(x);
        for (k, &node) in self.graph().nodes().iter().enumerate() {
            terms[k] = match node {
                Node::Binary(Binary::Add | Binary::Sub, a, b) => {
                    terms[a.index()] + terms[b.index()]
                }
                Node::Binary(Binary::Mul | Binary::Div, ..) | Node::Unary(Unary::Neg, _) => {
                    node.value(&terms, x, &[]).abs()
                }
                _ => terms[k].abs(),
            };
        }
        terms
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
