//! One recording of a model, analysed and ready to evaluate.

use std::sync::{Arc, OnceLock};

use super::structure;
use crate::derivatives::{Evaluator, Program};
use crate::graph::{Graph, Operand};
use crate::layout::{Names, Setting};
use crate::record::{self, Body, Recording};
use crate::{Error, Layout};

/// Copies share everything; an edit copies the layout only if a solution still refers to it.
#[derive(Clone)]
pub(super) struct Instance {
    pub(super) layout: Arc<Layout>,
    pub(super) graph: Arc<Graph>,
    program: Arc<Program>,
}

impl Instance {
    pub(super) fn new(recording: Recording) -> Self {
        let (graph, rows) = (recording.graph, recording.rows);
        let objective = (recording.objective.as_ref()).map_or(Operand::Constant(0.0), |o| o.body);
        let bodies: Vec<Operand> = rows.iter().map(|row| row.body).collect();
        let program = Program::new(&graph, recording.start.len(), objective, &bodies);
        let layout = Layout {
            lower: Setting::new(recording.lower),
            upper: Setting::new(recording.upper),
            start: Setting::new(recording.start),
            parameters: recording.parameter_values,
            row_lower: rows.iter().map(|row| row.lower).collect(),
            row_upper: rows.iter().map(|row| row.upper).collect(),
            linear: (rows.iter().enumerate())
                .map(|(i, row)| !row.guarded && program.is_linear(i))
                .collect(),
            names: Arc::new(Names {
                variables: recording.variables,
                parameters: recording.parameters,
                objective: recording.objective,
                families: recording.families,
                rows,
                groups: OnceLock::new(),
            }),
        };
        Self {
            layout: Arc::new(layout),
            graph: Arc::new(graph),
            program: Arc::new(program),
        }
    }

    pub(super) fn record(
        body: &Body<'_>,
        point: Option<&[f64]>,
        parameters: Option<&[f64]>,
    ) -> Result<Self, Error> {
        match record::record(body, point, parameters) {
            Ok(recording) => Ok(Self::new(recording)),
            Err(error) => Err(Error::new(error.to_string())),
        }
    }

    pub(super) fn evaluator(&self) -> Evaluator {
        Evaluator::new(Arc::clone(&self.program), &self.layout.parameters)
    }

    /// This instance if it still stands for the code under its parameters, or else a new one.
    ///
    /// The guards held where they were recorded, so one that fails there fails by a parameter.
    pub(super) fn refresh(&self, body: &Body<'_>) -> Result<Self, Error> {
        if self.graph.guards().is_empty() || self.guards_hold_where_recorded() {
            return Ok(self.clone());
        }
        let mut fresh = Self::record(body, None, Some(&self.layout.parameters))?;
        structure::check_parameters(&self.layout.names, &fresh.layout.names)?;
        Arc::make_mut(&mut fresh.layout).inherit_edits(&self.layout);
        Ok(fresh)
    }

    /// The rows at `x`, operation by operation as the code computed them.
    pub(super) fn replay_rows(&self, x: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.graph.len());
        for node in self.graph.nodes() {
            values.push(node.value(&values, x, &self.layout.parameters));
        }
        let rows = self.layout.names.rows.iter();
        rows.map(|row| match row.body {
            Operand::Constant(value) => value,
            Operand::Node(node) => values[node.index()],
        })
        .collect()
    }

    fn guards_hold_where_recorded(&self) -> bool {
        let mut evaluator = self.evaluator();
        let mut rows = vec![0.0; self.layout.rows()];
        evaluator.evaluate(&self.layout.recorded_point(), &mut rows);
        evaluator.guards_hold()
    }
}
