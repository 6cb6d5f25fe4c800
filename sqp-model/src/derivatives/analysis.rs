//! The analysis of one graph into batches of like terms.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::Deadline;
use super::assembly::{Excess, FirstOrder, LocalHessian, SecondOrder};
use super::partition::Partition;
use crate::graph::{Graph, Operand};

/// All that holds for every point and every value of the parameters.
#[derive(Debug)]
pub(super) struct Analysis {
    pub(super) partition: Partition,
    pub(super) first_order: FirstOrder,
    local_hessian: OnceLock<LocalHessian>,
    /// Made on demand: it can be dense where the rest is not, and a solve may never need it.
    second_order: OnceLock<Option<SecondOrder>>,
    /// Held while `second_order` is made, so that parallel solves do not each make one.
    turn: Mutex<()>,
}

impl Analysis {
    pub(super) fn new(graph: &Graph, variables: usize, functions: &[Operand]) -> Self {
        let partition = Partition::new(graph, variables, functions);
        let first_order = FirstOrder::new(&partition);
        Self {
            partition,
            first_order,
            local_hessian: OnceLock::new(),
            second_order: OnceLock::new(),
            turn: Mutex::new(()),
        }
    }

    pub(super) fn local_hessian(&self) -> &LocalHessian {
        (self.local_hessian).get_or_init(|| LocalHessian::new(&self.partition, &self.first_order))
    }

    pub(super) fn hessian_entries(&self) -> usize {
        self.local_hessian().most_entries(&self.first_order)
    }

    /// A lack of time or memory is not remembered, since a later solve may have more.
    pub(super) fn second_order(&self, deadline: Deadline) -> Result<&SecondOrder, Excess> {
        if let Some(known) = self.second_order.get() {
            return known.as_ref().ok_or(Excess::Size);
        }
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let make = || SecondOrder::new(&self.first_order, self.local_hessian(), deadline);
        let made = match self.second_order.get().is_none().then(make) {
            Some(Err(passing @ (Excess::Time | Excess::Memory))) => return Err(passing),
            made => made.and_then(Result::ok),
        };
        self.second_order
            .get_or_init(|| made)
            .as_ref()
            .ok_or(Excess::Size)
    }
}
