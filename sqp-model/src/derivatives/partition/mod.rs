//! The split of a graph into sums and elements.
//!
//! Every number that passes between them has a *slot*; the variables are the first slots.
//!
//! Derivatives are first taken one stage deep, in *local rows*: one for each constraint, then the
//! objective's, then one for each intermediate. A sum or an element's output that has a single use,
//! as a term of a sum, is absorbed into that sum's row. Any other is an intermediate. An
//! intermediate depends only on variables and on later intermediates.

mod clusters;
mod elements;
mod marks;
mod shapes;
mod slots;
mod split_points;
mod sums;

pub(super) use elements::{Batch, Elements};
pub(super) use slots::Slots;
pub(super) use sums::Sums;

use crate::graph::{Graph, Guard, NodeId, Operand};

#[derive(Debug)]
pub(super) struct Partition {
    pub(super) slots: Slots,
    pub(super) sums: Sums,
    pub(super) elements: Elements,
    /// The constraints, then the objective.
    pub(super) functions: Vec<Function>,
    /// The nodes here are slots.
    pub(super) guards: Vec<Guard>,
    /// Whether a linear function may need an element: x − y is inside one if (x − y)² occurs.
    pub(super) has_linear_elements: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Function {
    pub(super) slot: u32,
    pub(super) linear: bool,
}

impl Partition {
    pub(super) fn new(graph: &Graph, variables: usize, functions: &[Operand]) -> Self {
        let nodes = graph.nodes();
        let bodies = || functions.iter().copied();
        let (mut marks, has_linear_elements) = marks::mark(graph, bodies());
        let clusters = clusters::gather(nodes, &mut marks);
        let mut table = slots::SlotTable::new(nodes, marks, variables);
        let (sums, functions) = sums::collect(&mut table, bodies());
        let guards = graph.guards().iter();
        let guards = guards
            .map(|guard| Guard {
                node: NodeId(table.slot(guard.node)),
                ..*guard
            })
            .collect();
        let unsorted = shapes::collect(&mut table, &clusters);
        // The tables by node are the largest, so they go before anything else is built.
        drop((clusters, table.marks));
        let elements = Elements::new(unsorted);
        Self {
            slots: table.slots,
            sums,
            elements,
            functions,
            guards,
            has_linear_elements,
        }
    }

    /// The number of local rows: those of the intermediates follow those of the functions.
    pub(super) fn rows(&self) -> usize {
        self.functions.len() + self.slots.intermediates.len()
    }

    /// The column of a variable or an intermediate in a local derivative: the intermediates follow
    /// the variables.
    #[inline]
    pub(super) fn column(&self, slot: u32) -> u32 {
        let variables = self.slots.variables as u32;
        if slot < variables {
            slot
        } else {
            variables + self.slots.owners[slot as usize] - self.functions.len() as u32
        }
    }
}
