//! Finding the weighted squares that a function adds up, however they are written.

use crate::graph::{Binary, Graph, Node, NodeId, Operand, Unary};

/// The most pairs of nodes that are compared to tell whether two factors are the same formula.
const MOST_COMPARED: usize = 2048;

/// A node, and the factor with which it enters a function. The factor depends on no variable.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) weight: Operand,
    pub(super) node: NodeId,
}

/// A function as Σ weight·residual² + Σ weight·other + a constant.
#[derive(Debug, Default)]
pub(super) struct Split {
    pub(super) residuals: Vec<Share>,
    pub(super) others: Vec<Share>,
}

impl Split {
    /// Follows `function` down through its linear operations. The weights' nodes are added to `graph`.
    pub(super) fn new(graph: &mut Graph, function: Operand) -> Self {
        let (mut split, Some(root)) = (Self::default(), function.node()) else {
            return Self::default();
        };
        let mut search = Search {
            varies: graph.varying(),
            weights: vec![None; root.index() + 1],
            graph,
        };
        search.add(root, Operand::Constant(1.0));
        for node in (0..=root.0).rev().map(NodeId) {
            if let Some(weight) = search.weights[node.index()] {
                search.visit(Share { weight, node }, &mut split);
            }
        }
        split
    }

    /// A function whose Hessian is the Gauss-Newton matrix. Each square that `is_kept` by its
    /// weight becomes w·(r − r̄)², where r̄ has the value of r and no derivative.
    pub(super) fn linearised(&self, graph: &mut Graph, is_kept: &[bool]) -> Operand {
        let mut terms = self.others.clone();
        for (share, &is_kept) in self.residuals.iter().zip(is_kept) {
            let mut residual = Operand::Node(share.node);
            if is_kept {
                let held = graph.unary(Unary::Held, residual);
                residual = graph.binary(Binary::Sub, residual, held);
            }
            let square = graph.unary(Unary::Powi(2), residual).node();
            terms.extend(square.map(|node| Share { node, ..*share }));
        }
        let add = |sum: Option<Operand>, term: &Share| {
            let product = times(graph, term.weight, Operand::Node(term.node));
            Some(sum.map_or(product, |sum| graph.binary(Binary::Add, sum, product)))
        };
        (terms.iter().fold(None, add)).unwrap_or(Operand::Constant(0.0))
    }
}

/// What covariances need to know of an objective's squares, with their weights as it is minimised.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    /// Σ weight·residual².
    pub(crate) sum: f64,
    /// The residuals of positive weight.
    pub(crate) count: usize,
    /// Whether anything else depends on a variable: another term, or a square of negative weight.
    pub(crate) has_others: bool,
}

/// The nodes whose squares `function` adds up.
pub(crate) fn residuals(graph: &Graph, function: Operand) -> Vec<NodeId> {
    let split = Split::new(&mut graph.without_guards(), function);
    split.residuals.iter().map(|share| share.node).collect()
}

fn times(graph: &mut Graph, a: Operand, b: Operand) -> Operand {
    match a {
        Operand::Constant(1.0) => b,
        _ => graph.binary(Binary::Mul, a, b),
    }
}

/// One reverse sweep, which hands each node's weight on to its operands.
struct Search<'g> {
    graph: &'g mut Graph,
    varies: Vec<bool>,
    weights: Vec<Option<Operand>>,
}

impl Search<'_> {
    fn visit(&mut self, share: Share, split: &mut Split) {
        let weight = share.weight;
        if let Some(inner) = self.peel(share) {
            return self.add(inner.node, inner.weight);
        }
        match self.node(share.node) {
            Node::Binary(operation @ (Binary::Add | Binary::Sub), a, b) => {
                self.add(a, weight);
                let is_sum = operation == Binary::Add;
                let weight = if is_sum {
                    weight
                } else {
                    self.graph.unary(Unary::Neg, weight)
                };
                self.add(b, weight);
            }
            Node::Unary(Unary::Powi(2), node) => self.square(Share { weight, node }, split),
            Node::Binary(Binary::Mul, a, b) => {
                let a = self.core(Share { weight, node: a });
                let b = self.core(Share { node: b, ..a });
                match self.are_same(a.node, b.node) {
                    true => self.square(b, split),
                    false => split.others.push(share),
                }
            }
            _ => split.others.push(share),
        }
    }

    /// The square of a norm is the sum of its parts' squares.
    fn square(&mut self, share: Share, split: &mut Split) {
        match self.node(share.node) {
            Node::Unary(Unary::Sqrt, a) if self.is_sum_of_squares(a) => self.add(a, share.weight),
            Node::Binary(Binary::Hypot, a, b)
                if self.varies[a.index()] && self.varies[b.index()] =>
            {
                (split.residuals).extend([a, b].map(|node| Share { node, ..share }));
            }
            _ => split.residuals.push(share),
        }
    }

    /// Judges by the last term. The rest goes where it belongs in any case.
    fn is_sum_of_squares(&self, node: NodeId) -> bool {
        let Node::Binary(Binary::Add, _, last) = self.node(node) else {
            return false;
        };
        match self.node(last) {
            Node::Binary(Binary::Mul, a, b) => a == b,
            other => matches!(other, Node::Unary(Unary::Powi(2), _)),
        }
    }

    /// Moves one factor that is data from the node into the weight.
    fn peel(&mut self, Share { weight, node }: Share) -> Option<Share> {
        let is_data = |node: NodeId| !self.varies[node.index()];
        let (operation, node, factor) = match self.node(node) {
            Node::Unary(Unary::Neg, a) => (Binary::Mul, a, Operand::Constant(-1.0)),
            Node::Binary(Binary::Mul, a, b) if is_data(a) => (Binary::Mul, b, self.operand(a)),
            Node::Binary(operation @ (Binary::Mul | Binary::Div), a, b) if is_data(b) => {
                (operation, a, self.operand(b))
            }
            _ => return None,
        };
        let weight = match operation {
            Binary::Mul => times(self.graph, weight, factor),
            _ => self.graph.binary(operation, weight, factor),
        };
        Some(Share { weight, node })
    }

    /// Moves all such factors.
    fn core(&mut self, mut share: Share) -> Share {
        while let Some(inner) = self.peel(share) {
            share = inner;
        }
        share
    }

    /// Whether two nodes are one formula, as in (y − f(t))·(y − f(t)).
    fn are_same(&self, a: NodeId, b: NodeId) -> bool {
        let (mut pending, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            if a != b && seen.insert((a, b)) {
                match (self.node(a), self.node(b)) {
                    _ if seen.len() > MOST_COMPARED => return false,
                    (Node::Unary(f, a), Node::Unary(g, b)) if f == g => pending.push((a, b)),
                    (Node::Binary(f, a, c), Node::Binary(g, b, d)) if f == g => {
                        pending.extend([(a, b), (c, d)]);
                    }
                    (Node::Select(a, c, e), Node::Select(b, d, f)) => {
                        pending.extend([(a, b), (c, d), (e, f)]);
                    }
                    (a, b) if a == b => {}
                    _ => return false,
                }
            }
            next = pending.pop();
        }
        true
    }

    fn add(&mut self, node: NodeId, weight: Operand) {
        if self.varies[node.index()] {
            let earlier = self.weights[node.index()];
            let sum = earlier.map(|earlier| self.graph.binary(Binary::Add, earlier, weight));
            self.weights[node.index()] = sum.or(Some(weight));
        }
    }

    fn node(&self, node: NodeId) -> Node {
        self.graph.nodes()[node.index()]
    }

    fn operand(&self, node: NodeId) -> Operand {
        match self.node(node) {
            Node::Constant(value) => Operand::Constant(value),
            _ => Operand::Node(node),
        }
    }
}
