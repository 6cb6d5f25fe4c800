//! Finding the operation that made a value or a derivative NaN or infinite.

use std::fmt;

use super::{chain, elementary};
use crate::graph::{Binary, Graph, Node, NodeId, Operand, Unary};

/// An operation and its arguments. It prints as "ln of -0.3".
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Fault {
    node: Node,
    arguments: [f64; 2],
    in_derivative: bool,
}

/// The operation that first made `function`'s value, or else its first derivative, non-finite.
pub(crate) fn find_fault(
    graph: &Graph,
    function: Operand,
    x: &[f64],
    parameters: &[f64],
) -> Option<Fault> {
    let root = match function {
        Operand::Node(root) => root,
        Operand::Constant(value) => {
            let fault = Fault {
                node: Node::Constant(value),
                arguments: [value; 2],
                in_derivative: false,
            };
            return (!value.is_finite()).then_some(fault);
        }
    };
    let nodes = &graph.nodes()[..=root.index()];
    let mut values = Vec::with_capacity(nodes.len());
    for node in nodes {
        values.push(node.value(&values, x, parameters));
    }
    let trace = Trace { nodes, values };
    trace.in_value(root).or_else(|| trace.in_derivative(root))
}

struct Trace<'a> {
    nodes: &'a [Node],
    values: Vec<f64>,
}

impl Trace<'_> {
    fn in_value(&self, root: NodeId) -> Option<Fault> {
        let is_bad = |node: NodeId| !self.values[node.index()].is_finite();
        is_bad(root).then(|| self.descend(root, false, |operand, _| is_bad(operand)))
    }

    fn in_derivative(&self, root: NodeId) -> Option<Fault> {
        // A bound on each gradient's size, which is finite or zero where the gradient is.
        let mut sizes: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for &node in self.nodes {
            let shares = self
                .slopes(node)
                .map(|(operand, slope)| chain(slope.abs(), sizes[operand.index()]));
            sizes.push(shares.sum::<f64>() + f64::from(matches!(node, Node::Variable(_))));
        }
        let is_bad = |node: NodeId| !sizes[node.index()].is_finite();
        is_bad(root)
            .then(|| self.descend(root, true, |operand, slope| slope != 0.0 && is_bad(operand)))
    }

    /// Follows the operands that are to blame, down to an operation that has none.
    fn descend(
        &self,
        root: NodeId,
        in_derivative: bool,
        blames: impl Fn(NodeId, f64) -> bool,
    ) -> Fault {
        let mut at = root;
        while let Some((operand, _)) = self
            .slopes(self.nodes[at.index()])
            .find(|&(operand, slope)| blames(operand, slope))
        {
            at = operand;
        }
        let node = self.nodes[at.index()];
        let arguments = match node {
            Node::Unary(_, a) => [a, a],
            Node::Binary(_, a, b) => [a, b],
            _ => [at, at],
        };
        Fault {
            node,
            arguments: arguments.map(|node| self.values[node.index()]),
            in_derivative,
        }
    }

    /// The operands from which a node's value comes, and its slope by each.
    fn slopes(&self, node: Node) -> impl Iterator<Item = (NodeId, f64)> {
        let value = |node: NodeId| self.values[node.index()];
        let slopes = match node {
            Node::Unary(operation, a) => [
                Some((a, elementary::unary(operation, value(a)).slope)),
                None,
            ],
            Node::Binary(operation, a, b) => {
                let [by_a, by_b] = elementary::binary(operation, value(a), value(b)).slopes;
                [Some((a, by_a)), Some((b, by_b))]
            }
            Node::Select(test, a, b) => [Some((if value(test) != 0.0 { a } else { b }, 1.0)), None],
            _ => [None, None],
        };
        slopes.into_iter().flatten()
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.in_derivative {
            f.write_str("the derivative of ")?;
        }
        let [a, b] = self.arguments.map(Number);
        match self.node {
            Node::Constant(_) => write!(f, "a constant that is {a}"),
            Node::Variable(_) => write!(f, "a variable that is {a}"),
            Node::Parameter(_) => write!(f, "a parameter that is {a}"),
            Node::Select(..) => write!(f, "a branch that gives {a}"),
            Node::Unary(Unary::Powi(n), _) => write!(f, "{a} to the power {n}"),
            Node::Unary(Unary::ExpM1, _) => write!(f, "exp_m1 of {a}"),
            Node::Unary(Unary::Ln1p, _) => write!(f, "ln_1p of {a}"),
            Node::Unary(operation, _) => write!(f, "{} of {a}", method_name(operation)),
            Node::Binary(Binary::Add, ..) => write!(f, "{a} + {b}"),
            Node::Binary(Binary::Sub, ..) => write!(f, "{a} - {b}"),
            Node::Binary(Binary::Mul, ..) => write!(f, "{a} * {b}"),
            Node::Binary(Binary::Div, ..) => write!(f, "division of {a} by {b}"),
            Node::Binary(Binary::Rem, ..) => write!(f, "{a} % {b}"),
            Node::Binary(Binary::Pow, ..) => write!(f, "{a} to the power {b}"),
            Node::Binary(operation, ..) => write!(f, "{} of {a} and {b}", method_name(operation)),
        }
    }
}

/// Operations are named after the methods of `f64`.
fn method_name(operation: impl fmt::Debug) -> String {
    format!("{operation:?}").to_lowercase()
}

/// Prints every digit, with an exponent in place of a long run of zeros.
struct Number(f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-5..1e16).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}
