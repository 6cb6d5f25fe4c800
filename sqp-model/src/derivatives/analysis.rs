//! The analysis of one graph into batches of like terms.

use std::sync::OnceLock;

use super::assembly::{FirstOrder, SecondOrder};
use super::partition::Partition;
use crate::graph::{Graph, Operand};

/// All that holds for every point and every value of the parameters.
#[derive(Debug)]
pub(super) struct Analysis {
    pub(super) partition: Partition,
    pub(super) first_order: FirstOrder,
    /// Made on demand: it can be dense where the rest is not, and a solve may never need it.
    second_order: OnceLock<Option<SecondOrder>>,
}

impl Analysis {
    pub(super) fn new(graph: &Graph, variables: usize, functions: &[Operand]) -> Self {
        let partition = Partition::new(graph, variables, functions);
        let first_order = FirstOrder::new(&partition);
        Self {
            partition,
            first_order,
            second_order: OnceLock::new(),
        }
    }

    /// None if the Hessian is too large to hold.
    pub(super) fn second_order(&self) -> Option<&SecondOrder> {
        self.second_order
            .get_or_init(|| SecondOrder::new(&self.partition, &self.first_order))
            .as_ref()
    }
}
