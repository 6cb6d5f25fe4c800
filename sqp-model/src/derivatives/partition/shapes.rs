//! Each cluster as a shape, which like terms have in common, and the slots behind its ports.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::clusters::Cluster;
use super::marks::Role;
use super::slots::SlotTable;
use crate::derivatives::NONE;
use crate::derivatives::kernel::{Action, FIRST_FREE, Input, Register, Step, ZERO};
use crate::graph::{Binary, Node, NodeId, Unary};

/// The code for the values of each shape. Constants are inputs, so they make no new shape.
pub(crate) type Shapes = IndexSet<Vec<Step>, FxBuildHasher>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Element {
    pub(super) shape: u32,
    pub(super) level: u32,
    /// Where its slots begin in [`Unsorted::ports`].
    pub(super) first_port: u32,
}

/// The elements in the order of the graph.
pub(super) struct Unsorted {
    pub(super) shapes: Shapes,
    pub(super) list: Vec<Element>,
    pub(super) ports: Vec<u32>,
}

pub(super) fn collect(table: &mut SlotTable<'_>, clusters: &[Cluster]) -> Unsorted {
    let mut list: Vec<Element> = Vec::with_capacity(clusters.len());
    let mut shapes = Shapes::default();
    let mut writer = Writer {
        table,
        ports: Vec::with_capacity(4 * list.capacity() + 16),
        first_port: 0,
        steps: Vec::with_capacity(32),
        origins: Vec::with_capacity(32),
        inputs: Vec::with_capacity(16),
    };
    let mut shape = 0;
    for cluster in clusters {
        writer.write(cluster.first);
        if shapes.get_index(shape) != Some(&writer.steps) {
            shape = shapes
                .get_index_of(&writer.steps)
                .unwrap_or_else(|| shapes.insert_full(writer.steps.clone()).0);
        }
        list.push(Element {
            first_port: writer.first_port as u32,
            shape: shape as u32,
            level: cluster.level,
        });
    }
    Unsorted {
        shapes,
        list,
        ports: writer.ports,
    }
}

/// Writes one cluster after another as a shape and its ports.
struct Writer<'a, 'b> {
    table: &'a mut SlotTable<'b>,
    ports: Vec<u32>,
    first_port: usize,
    steps: Vec<Step>,
    /// The node that each register computes; none for an input.
    origins: Vec<u32>,
    /// The slot and the register of each input that is not data.
    inputs: Vec<(u32, Register)>,
}

impl Writer<'_, '_> {
    fn write(&mut self, first: u32) {
        self.first_port = self.ports.len();
        self.steps.clear();
        self.inputs.clear();
        self.origins.clear();
        self.origins.resize(FIRST_FREE as usize, NONE);
        let mut next = first;
        while next != NONE {
            let k = next as usize;
            let (action, arguments) = match self.table.nodes[k] {
                Node::Unary(Unary::Powi(2), a) => {
                    let a = self.register(a);
                    (Action::Binary(Binary::Mul), [a, a, ZERO])
                }
                Node::Unary(operation, a) => {
                    (Action::Unary(operation), [self.register(a), ZERO, ZERO])
                }
                Node::Binary(operation, a, b) => (
                    Action::Binary(operation),
                    [self.register(a), self.register(b), ZERO],
                ),
                Node::Select(test, a, b) => {
                    (Action::Select, [test, a, b].map(|node| self.register(node)))
                }
                _ => unreachable!("a cluster holds operations only"),
            };
            let register = self.push(action, arguments, next);
            let mark = &mut self.table.marks[k];
            next = std::mem::replace(&mut mark.link, register);
            // Whatever needs the result from outside has given it a slot.
            let slot = mark.slot;
            if slot != NONE {
                let active = self.table.slots.owners[slot as usize] != NONE;
                let action = Action::Store {
                    port: self.port(slot),
                    active,
                };
                self.steps.push(Step {
                    action,
                    target: ZERO,
                    arguments: [register, ZERO, ZERO],
                });
            }
        }
    }

    /// The register of an operand, which is loaded now if it comes from outside.
    #[inline]
    fn register(&mut self, node: NodeId) -> Register {
        let mark = self.table.marks[node.index()];
        if mark.role == Role::Element && self.origins.get(mark.link as usize) == Some(&node.0) {
            return mark.link;
        }
        let slot = self.table.slot(node);
        let varies = mark.role != Role::Data;
        if varies && let Some(&(_, register)) = self.inputs.iter().find(|input| input.0 == slot) {
            return register;
        }
        let input = match mark.role {
            Role::Variable => Input::Variable,
            _ if varies && self.table.slots.owners[slot as usize] != NONE => Input::Intermediate,
            _ => Input::Data,
        };
        let port = self.port(slot);
        let register = self.push(Action::Load { port, input }, [ZERO; 3], NONE);
        if varies {
            self.inputs.push((slot, register));
        }
        register
    }

    #[inline]
    fn port(&mut self, slot: u32) -> u16 {
        self.ports.push(slot);
        (self.ports.len() - 1 - self.first_port) as u16
    }

    #[inline]
    fn push(&mut self, action: Action, arguments: [Register; 3], origin: u32) -> Register {
        let target = self.origins.len() as Register;
        self.origins.push(origin);
        self.steps.push(Step {
            action,
            target,
            arguments,
        });
        target
    }
}
