//! The expression graph: a list of nodes in which every node follows its operands.

mod gaps;
mod operation;
mod zeros;

use std::ops::Range;
use std::sync::Arc;

pub use operation::{Binary, Unary};

use crate::fold::Sum;

/// The size of the cache through which equal constants come to share a node.
const RECENT_CONSTANTS: usize = 32;

/// The first capacity: 64 nodes take 1 KiB, the largest size in glibc's per-thread cache.
const FIRST_CAPACITY: usize = 64;

/// From this many nodes on, the capacity only doubles.
const LARGE_CAPACITY: usize = 1 << 14;

/// A node's position in its graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub(crate) u32);

/// A number known while recording, or a node.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Operand {
    Constant(f64),
    Node(NodeId),
}

/// One operation. `repr(u8)` gives it a plain tag, which is quicker to match on than a niche.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(u8)]
pub(crate) enum Node {
    Constant(f64),
    Variable(u32),
    Parameter(u32),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// The second operand where the first is not zero, else the third.
    Select(NodeId, NodeId, NodeId),
}

impl NodeId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Operand {
    #[inline]
    pub(crate) fn node(self) -> Option<NodeId> {
        match self {
            Self::Constant(_) => None,
            Self::Node(node) => Some(node),
        }
    }

    /// Its value, given those of the nodes.
    #[inline]
    pub(crate) fn value(self, values: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Node(node) => values[node.index()],
        }
    }
}

// The methods of the inner loops take a reference. A copy would load the fields of every variant.
impl Node {
    /// Calls `visit` with each operand in turn, and with whether derivatives flow through it.
    #[inline(always)]
    pub(crate) fn for_each_operand(&self, mut visit: impl FnMut(NodeId, bool)) {
        match *self {
            Self::Constant(_) | Self::Variable(_) | Self::Parameter(_) => {}
            Self::Unary(operation, a) => visit(a, !operation.is_stepwise()),
            Self::Binary(operation, a, b) => {
                let flows = !operation.is_comparison();
                visit(a, flows);
                visit(b, flows && operation != Binary::Copysign);
            }
            Self::Select(test, then, otherwise) => {
                visit(test, false);
                visit(then, true);
                visit(otherwise, true);
            }
        }
    }

    /// Gives `visit(self)`. A `visit` that is inlined gets a copy for each of the commonest kinds
    /// of node, in which all its questions about the kind are already answered.
    #[inline(always)]
    pub(crate) fn specialise<T>(&self, mut visit: impl FnMut(Self) -> T) -> T {
        match *self {
            Self::Constant(value) => visit(Self::Constant(value)),
            Self::Binary(Binary::Add, a, b) => visit(Self::Binary(Binary::Add, a, b)),
            Self::Binary(Binary::Mul, a, b) => visit(Self::Binary(Binary::Mul, a, b)),
            _ => visit(*self),
        }
    }

    /// The same operation on other operands.
    #[inline]
    pub(crate) fn map_operands(self, mut new: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Parameter(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, new(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, new(a), new(b)),
            Self::Select(test, a, b) => Self::Select(new(test), new(a), new(b)),
        }
    }

    /// Whether it is an operation that is linear in those operands that are not data.
    #[inline(always)]
    pub(crate) fn is_linear(self, is_data: impl Fn(NodeId) -> bool) -> bool {
        match self {
            Self::Unary(Unary::Neg, _) | Self::Binary(Binary::Add | Binary::Sub, ..) => true,
            Self::Binary(Binary::Mul, a, b) => is_data(a) || is_data(b),
            Self::Binary(Binary::Div, _, b) => is_data(b),
            _ => false,
        }
    }

    /// The node's value, given those of the nodes before it.
    #[inline(always)]
    pub(crate) fn value(&self, earlier: &[f64], x: &[f64], parameters: &[f64]) -> f64 {
        let of = |node: NodeId| earlier[node.index()];
        match *self {
            Self::Constant(value) => value,
            Self::Variable(index) => x[index as usize],
            Self::Parameter(index) => parameters[index as usize],
            Self::Unary(operation, a) => operation.apply(of(a)),
            Self::Binary(operation, a, b) => operation.apply(of(a), of(b)),
            Self::Select(test, a, b) => of(if of(test) != 0.0 { a } else { b }),
        }
    }
}

/// A condition of the recording: the graph matches the code only where `node` has this value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Guard {
    pub(crate) node: NodeId,
    pub(crate) value: f64,
}

impl Guard {
    #[inline]
    pub(crate) fn admits(self, value: f64) -> bool {
        value == self.value || (value.is_nan() && self.value.is_nan())
    }
}

/// The nodes that stand for one call of external code, and the place of that call.
#[derive(Debug, Clone)]
pub(crate) struct ExternalCall {
    pub(crate) nodes: Range<usize>,
    pub(crate) file: &'static str,
    pub(crate) line: u32,
}

/// The nodes of a model and the guards under which they hold.
#[derive(Debug, Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    guards: Vec<Guard>,
    /// In the order of their nodes.
    calls: Vec<ExternalCall>,
    /// By a hash of its value, where a constant was last put.
    recent_constants: [u32; RECENT_CONSTANTS],
    /// Whether [`simplify_zeros`](Self::simplify_zeros) may find anything to do.
    has_zeros: bool,
    /// The sums whose nodes were dropped while recording. Each stands in the graph as one more
    /// variable, after the model's own. A graph that has any has no `abs`, `max` or `min` of a
    /// variable, and no branch on one.
    pub(crate) sums: Vec<Arc<Sum>>,
    /// Until that recording ends: how many nodes have been dropped, and where.
    dropped: u32,
    jumps: Vec<gaps::Jump>,
}

impl Graph {
    /// An empty graph with room for a small model, or for a little more than `earlier` holds.
    pub(crate) fn with_room(earlier: Option<&Self>) -> Self {
        let (nodes, guards) = earlier.map_or((0, 0), |graph| (graph.len(), graph.guards.len()));
        Self {
            nodes: Vec::with_capacity(FIRST_CAPACITY + nodes + nodes / 8),
            guards: Vec::with_capacity(guards),
            ..Self::default()
        }
    }

    /// A copy without guards, in which `parameters`, which rise, are the variables from `first` on.
    pub(crate) fn promote(&self, parameters: &[usize], first: usize) -> Self {
        let promote = |&node: &Node| match node {
            Node::Parameter(p) if let Ok(k) = parameters.binary_search(&(p as usize)) => {
                Node::Variable((first + k) as u32)
            }
            _ => node,
        };
        Self {
            nodes: self.nodes.iter().map(promote).collect(),
            ..Self::default()
        }
    }

    /// A copy of the nodes alone.
    pub(crate) fn without_guards(&self) -> Self {
        self.promote(&[], 0)
    }

    pub(crate) fn capacity(&self) -> usize {
        self.nodes.capacity()
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// For each node, whether it depends on a variable.
    pub(crate) fn varying(&self) -> Vec<bool> {
        let mut varies: Vec<bool> = Vec::with_capacity(self.len());
        for node in &self.nodes {
            let mut own = matches!(node, Node::Variable(_));
            node.for_each_operand(|operand, _| own |= varies[operand.index()]);
            varies.push(own);
        }
        varies
    }

    pub(crate) fn guards(&self) -> &[Guard] {
        &self.guards
    }

    pub(crate) fn note_call(&mut self, call: ExternalCall) {
        self.calls.push(call);
    }

    /// The call of external code that a node is part of.
    pub(crate) fn call_at(&self, node: NodeId) -> Option<&ExternalCall> {
        let next = self
            .calls
            .partition_point(|call| call.nodes.end <= node.index());
        self.calls
            .get(next)
            .filter(|call| call.nodes.contains(&node.index()))
    }

    pub(crate) fn variable(&mut self, index: u32) -> NodeId {
        self.push(Node::Variable(index))
    }

    pub(crate) fn parameter(&mut self, index: u32) -> NodeId {
        self.push(Node::Parameter(index))
    }

    pub(crate) fn unary(&mut self, operation: Unary, a: Operand) -> Operand {
        self.has_zeros |= operation == Unary::Powi(0);
        match (operation, a) {
            (_, Operand::Constant(a)) => Operand::Constant(operation.apply(a)),
            (Unary::Powi(1), _) => a,
            (_, Operand::Node(a)) => Operand::Node(self.push(Node::Unary(operation, a))),
        }
    }

    pub(crate) fn binary(&mut self, operation: Binary, a: Operand, b: Operand) -> Operand {
        if let (Operand::Constant(a), Operand::Constant(b)) = (a, b) {
            return Operand::Constant(operation.apply(a, b));
        }
        // These powers round alike either way, and as integer powers they show their structure.
        if let (Binary::Pow, Operand::Constant(n @ (0.0 | 1.0 | 2.0))) = (operation, b) {
            return self.unary(Unary::Powi(n as i32), a);
        }
        self.has_zeros |= operation == Binary::Mul && [a, b].contains(&Operand::Constant(0.0));
        let node = Node::Binary(operation, self.node(a), self.node(b));
        Operand::Node(self.push(node))
    }

    pub(crate) fn select(&mut self, test: Operand, then: Operand, otherwise: Operand) -> Operand {
        match test {
            Operand::Constant(0.0) => otherwise,
            Operand::Constant(_) => then,
            Operand::Node(test) => {
                let node = Node::Select(test, self.node(then), self.node(otherwise));
                Operand::Node(self.push(node))
            }
        }
    }

    /// Adds a node of another graph, given what its operands have become in this one.
    pub(crate) fn copy(&mut self, node: Node, new: impl Fn(NodeId) -> Operand) -> Operand {
        match node {
            Node::Constant(value) => Operand::Constant(value),
            Node::Variable(_) | Node::Parameter(_) => Operand::Node(self.push(node)),
            Node::Unary(operation, a) => self.unary(operation, new(a)),
            Node::Binary(operation, a, b) => self.binary(operation, new(a), new(b)),
            Node::Select(test, a, b) => self.select(new(test), new(a), new(b)),
        }
    }

    #[inline]
    pub(crate) fn guard(&mut self, node: NodeId, value: f64) {
        self.guards.push(Guard { node, value });
    }

    /// Makes room for one more operation. A small graph grows fourfold, as moving it costs more
    /// than the spare room does.
    pub(crate) fn make_room(&mut self) {
        /// A select and its constants.
        const MOST_NEW: usize = 3;
        let (len, capacity) = (self.nodes.len(), self.nodes.capacity());
        if len + MOST_NEW > capacity && capacity < LARGE_CAPACITY {
            let larger = (4 * capacity).min(LARGE_CAPACITY);
            self.nodes.reserve_exact(larger - len);
        }
    }

    /// Adds a node as it stands, unless that would take an allocation.
    #[inline(always)]
    pub(crate) fn push_within_capacity(&mut self, node: Node) -> Option<NodeId> {
        (self.nodes.len() != self.nodes.capacity()).then(|| self.push(node))
    }

    /// The node of a constant, unless that would take an allocation.
    #[inline(always)]
    pub(crate) fn constant_within_capacity(&mut self, value: f64) -> Option<NodeId> {
        (self.nodes.len() != self.nodes.capacity()).then(|| self.constant(value))
    }

    /// Whether [`binary`](Self::binary) merely adds the node, given this constant operand.
    #[inline(always)]
    pub(crate) fn keeps_constant(operation: Binary, constant: f64) -> bool {
        operation != Binary::Pow && constant != 0.0
    }

    #[inline(always)]
    fn node(&mut self, operand: Operand) -> NodeId {
        match operand {
            Operand::Constant(value) => self.constant(value),
            Operand::Node(node) => node,
        }
    }

    #[inline(always)]
    fn constant(&mut self, value: f64) -> NodeId {
        // Multiplying by 2⁶⁴/φ mixes all bits into the highest ones.
        let mixed = value.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let hash = (mixed >> (64 - RECENT_CONSTANTS.ilog2())) as usize;
        let recent = NodeId(self.recent_constants[hash]);
        if matches!(self.nodes.get(recent.index()), Some(Node::Constant(known)) if known.to_bits() == value.to_bits())
        {
            return NodeId(recent.0 + self.dropped);
        }
        self.recent_constants[hash] = self.nodes.len() as u32;
        self.push(Node::Constant(value))
    }

    #[inline(always)]
    fn push(&mut self, node: Node) -> NodeId {
        let id = self.next_id();
        self.nodes.push(node);
        id
    }
}
