//! The analysis of one graph.

use std::sync::OnceLock;

use super::assembly::{FirstOrder, SecondOrder};
use super::partition::Partition;
use crate::graph::{Graph, Operand};

/// All that holds for every point and every value of the parameters.
#[derive(Debug)]
pub(crate) struct Program {
    pub(super) partition: Partition,
    pub(super) first_order: FirstOrder,
    /// Made on demand: it can be dense where the rest is not, and a solve may never need it.
    second_order: OnceLock<Option<SecondOrder>>,
}

impl Program {
    pub(crate) fn new(
        graph: &Graph,
        variables: usize,
        objective: Operand,
        rows: &[Operand],
    ) -> Self {
        let partition = Partition::new(graph, variables, objective, rows);
        let first_order = FirstOrder::new(&partition);
        Self {
            partition,
            first_order,
            second_order: OnceLock::new(),
        }
    }

    /// Whether a row is linear in the variables. Its coefficients may depend on parameters.
    pub(crate) fn is_linear(&self, row: usize) -> bool {
        self.partition.functions[row].linear
    }

    /// None if the Hessian is too large to hold.
    pub(super) fn second_order(&self) -> Option<&SecondOrder> {
        self.second_order
            .get_or_init(|| SecondOrder::new(&self.partition, &self.first_order))
            .as_ref()
    }
}
