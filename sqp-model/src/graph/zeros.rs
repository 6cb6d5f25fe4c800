//! Replacing 0·x and x⁰ by constants, which keeps a sparse matrix sparse even if the model holds it
//! as a dense one.
//!
//! That waits for the finished graph, since two later readers need more than the number: 0·x has
//! the sign of x, which `atan2` or a complex root turns into a branch, and (0·x − y)² is a residual,
//! which a covariance counts.

use super::{Binary, Graph, Node, NodeId, Operand, Unary};

/// What is known of a node, and what its readers need of it.
#[derive(Clone, Copy)]
struct Fact {
    /// Its value, if that is the same at every point but for the sign of a zero.
    constant: Option<f64>,
    /// Whether it is computed from a variable.
    varies: bool,
    needs_sign: bool,
    needs_variable: bool,
}

impl Fact {
    /// Whether only the variables that it is computed from tell it from a constant.
    fn is_idle(self) -> bool {
        self.varies && self.constant.is_some()
    }

    fn is_signed_zero(self) -> bool {
        self.varies && self.constant == Some(0.0)
    }
}

impl Graph {
    /// Makes a constant of each node that a zero has made one, unless a reader needs it as it is.
    /// Only the first `variables` are always finite: the others are folded sums.
    pub(crate) fn simplify_zeros(&mut self, variables: usize, objective: Operand) {
        if !std::mem::take(&mut self.has_zeros) {
            return;
        }
        let mut facts = self.facts(variables);
        if let Some(root) = objective.node() {
            facts[root.index()].needs_sign = facts[root.index()].is_signed_zero();
        }
        for (k, node) in self.nodes.iter_mut().enumerate().rev() {
            let fact = facts[k];
            match fact.constant {
                Some(value) if !(fact.needs_variable || fact.needs_sign && value == 0.0) => {
                    *node = Node::Constant(value);
                }
                _ => hand_on_needs(*node, fact, &mut facts),
            }
        }
    }

    fn facts(&self, variables: usize) -> Vec<Fact> {
        let is_finite = |node: NodeId| matches!(self.nodes[node.index()], Node::Variable(j) if (j as usize) < variables);
        let (mut facts, mut values) = (Vec::<Fact>::new(), Vec::with_capacity(self.len()));
        for &node in &self.nodes {
            let annuls =
                |a: NodeId, b: NodeId| facts[a.index()].constant == Some(0.0) && is_finite(b);
            let (mut varies, mut is_constant) = (matches!(node, Node::Variable(_)), true);
            node.for_each_operand(|operand, _| {
                let fact = facts[operand.index()];
                varies |= fact.varies;
                is_constant &= fact.constant.is_some()
                    && !(fact.is_signed_zero() && reads_sign(node, operand, &facts));
            });
            let is_constant = match node {
                Node::Variable(_) | Node::Parameter(_) => false,
                Node::Unary(Unary::Powi(0), _) => true,
                Node::Binary(Binary::Mul, a, b) if annuls(a, b) || annuls(b, a) => true,
                _ => is_constant && !is_idle_square(node, &facts),
            };
            let constant = is_constant.then(|| node.value(&values, &[], &[]));
            // Any finite number can stand for a variable.
            values.push(constant.unwrap_or(1.0));
            facts.push(Fact {
                constant,
                varies,
                needs_sign: false,
                needs_variable: false,
            });
        }
        facts
    }
}

/// Tells the operands of a node that stays what is needed of them.
fn hand_on_needs(node: Node, own: Fact, facts: &mut [Fact]) {
    let is_square = is_idle_square(node, facts);
    let passes_sign = match node {
        Node::Unary(Unary::Powi(n), _) => n % 2 != 0,
        Node::Unary(operation, _) => !matches!(operation, Unary::Abs | Unary::Exp | Unary::Cos),
        Node::Binary(operation, ..) => !operation.is_comparison() && operation != Binary::Hypot,
        _ => true,
    };
    // One variable is enough, so a row of zeros leaves one entry.
    let mut lacks_variable = own.needs_variable && own.is_idle();
    node.for_each_operand(|operand, _| {
        let needs_sign = own.needs_sign && passes_sign || reads_sign(node, operand, facts);
        let fact = &mut facts[operand.index()];
        fact.needs_sign |= needs_sign;
        fact.needs_variable |= is_square || fact.varies && std::mem::take(&mut lacks_variable);
    });
}

/// Whether the sign of a zero in this operand changes more than the sign of a zero in the result.
/// A divisor counts only if it is zero everywhere, or else no denominator would stay sparse.
fn reads_sign(node: Node, operand: NodeId, facts: &[Fact]) -> bool {
    let is_pole = match node {
        Node::Unary(Unary::Signum, _) | Node::Binary(Binary::Atan2, ..) => return true,
        Node::Binary(Binary::Copysign, _, sign) => return operand == sign,
        Node::Unary(Unary::Recip | Unary::Powi(..0), _) | Node::Binary(Binary::Compiled(_), ..) => {
            true
        }
        Node::Binary(Binary::Div, _, divisor) => operand == divisor,
        Node::Binary(Binary::Pow, _, exponent) => {
            facts[exponent.index()].constant.is_some_and(|n| n < 0.0)
        }
        _ => false,
    };
    is_pole && facts[operand.index()].is_signed_zero()
}

/// Whether this may be the square of a residual that no variable moves.
fn is_idle_square(node: Node, facts: &[Fact]) -> bool {
    let is_idle = |operand: NodeId| facts[operand.index()].is_idle();
    match node {
        Node::Unary(Unary::Powi(2), a) => is_idle(a),
        Node::Binary(Binary::Mul, a, b) => is_idle(a) && is_idle(b),
        Node::Binary(Binary::Hypot, a, b) => is_idle(a) || is_idle(b),
        _ => false,
    }
}
