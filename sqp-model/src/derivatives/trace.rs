//! How each node behaves near a singular point, where the chain rule multiplies zero by infinity.
//!
//! Such a product is zero in x·√x at 0, but not in (√x)². What tells them apart is the *order* p
//! with which a step h changes a node by O(|h|ᵖ): only an order above 1 proves a slope of zero.
//!
//! The order of an infinite node is that of its reciprocal. So 1/x² has the order 2 at 0, which
//! 1/(1 + 1/x²) inherits, and x/0 stays infinite whatever x does.

use sqp_core::SparseMatrix;

use super::{Program, elementary};
use crate::graph::{Binary, Node, NodeId, Operand, Unary};

/// Orders are sums of exponents such as 0.3 + 0.7, which must not pass 1 by rounding alone.
const FIRST_ORDER: f64 = 1.0 + 1e-9;

/// The order of what does not change at all.
const UNCHANGED: f64 = f64::INFINITY;

/// The exponent that stands for exponential growth or decay. It is finite, since a logarithm
/// can undo it.
const EXPONENTIAL: f64 = 1e9;

/// How a node changes with the variables, in all or through one operand.
#[derive(Debug, Clone, Copy)]
pub(super) struct Change {
    order: f64,
    /// What the gradient is: 0 for zero, 1 for finite, infinite, or NaN for undetermined.
    pub(super) size: f64,
}

/// How a node takes part in an undetermined product 0·∞.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Suspicion {
    None,
    /// Its undetermined gradient reaches a function.
    Carries,
    /// It goes into a product of zero and infinity.
    Feeds,
}

/// The value and the change of every node at one point.
#[derive(Debug, Default)]
pub(super) struct Trace {
    pub(super) values: Vec<f64>,
    pub(super) changes: Vec<Change>,
    suspicions: Vec<Suspicion>,
    /// By variable, whether it feeds an undetermined product.
    suspects: Vec<bool>,
}

impl Trace {
    pub(super) fn run(&mut self, nodes: &[Node], x: &[f64], parameters: &[f64]) {
        self.values.clear();
        self.changes.clear();
        for &node in nodes {
            self.values.push(node.value(&self.values, x, parameters));
            let (mut order, mut size) = match node {
                Node::Variable(_) => (1.0, 1.0),
                _ => (UNCHANGED, 0.0),
            };
            for (_, share) in self.shares(node) {
                (order, size) = (order.min(share.order), size + share.size);
            }
            self.changes.push(Change::new(order, size));
        }
    }

    /// Puts NaN for each finite derivative that rests on an undetermined product.
    pub(super) fn void_unfounded(
        &mut self,
        program: &Program,
        gradient: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) {
        if !(program.functions.iter()).any(|&function| self.is_undetermined(function)) {
            return;
        }
        self.find_suspects(program);
        let void = |function: usize, variable: usize, slope: &mut f64| {
            let is_undetermined = self.is_undetermined(program.functions[function]);
            if is_undetermined && self.suspects[variable] && slope.is_finite() {
                *slope = f64::NAN;
            }
        };
        for (variable, slope) in gradient.iter_mut().enumerate() {
            void(program.rows(), variable, slope);
        }
        let pattern = &program.analysis().first_order.template;
        for ((row, variable, _), slope) in pattern.entries().zip(jacobian.values_mut()) {
            void(row, variable, slope);
        }
    }

    /// The operands from which a node's value comes, and how it changes through each.
    pub(super) fn shares(&self, node: Node) -> impl Iterator<Item = (NodeId, Change)> + use<> {
        let value = |node: NodeId| self.values[node.index()];
        let order = |node: NodeId| self.changes[node.index()].order;
        let share = |operand: NodeId, slope: f64, order: f64| {
            let size = match value(operand).is_infinite() {
                true => f64::INFINITY,
                false => self.changes[operand.index()].size,
            };
            Some((operand, Change::new(order, slope.abs() * size)))
        };
        let shares = match node {
            Node::Constant(_) | Node::Variable(_) | Node::Parameter(_) => [None, None],
            Node::Unary(operation, a) => {
                let curve = elementary::unary(operation, value(a));
                let exponent = unary_exponent(operation, value(a), curve.slope);
                [share(a, curve.slope, power(order(a), exponent)), None]
            }
            Node::Binary(operation, a, b) => {
                let slopes = elementary::binary(operation, value(a), value(b)).slopes;
                let (values, orders) = ([a, b].map(value), [a, b].map(order));
                let orders = orders_at_infinity(operation, values, orders)
                    .unwrap_or_else(|| binary_orders(operation, values, orders, slopes));
                [0, 1].map(|k| share([a, b][k], slopes[k], orders[k]))
            }
            Node::Select(test, a, b) => {
                let taken = if value(test) != 0.0 { a } else { b };
                [share(taken, 1.0, order(taken)), None]
            }
        };
        shares.into_iter().flatten()
    }

    fn is_undetermined(&self, function: Operand) -> bool {
        (function.node()).is_some_and(|node| self.changes[node.index()].size.is_nan())
    }

    fn find_suspects(&mut self, program: &Program) {
        self.suspects.clear();
        self.suspects.resize(program.variables, false);
        self.suspicions.clear();
        self.suspicions.resize(self.values.len(), Suspicion::None);
        for root in program.functions.iter().filter_map(|body| body.node()) {
            self.suspicions[root.index()] = Suspicion::Carries;
        }
        for (k, &node) in program.graph.nodes().iter().enumerate().rev() {
            let suspicion = self.suspicions[k];
            if let (Node::Variable(index), Suspicion::Feeds) = (node, suspicion) {
                self.suspects[index as usize] = true;
            }
            for (operand, share) in self.shares(node) {
                let inherited = match suspicion {
                    Suspicion::Feeds if share.order != UNCHANGED => Suspicion::Feeds,
                    Suspicion::None | Suspicion::Feeds => continue,
                    Suspicion::Carries if !share.size.is_nan() => continue,
                    Suspicion::Carries if self.is_undetermined(Operand::Node(operand)) => suspicion,
                    Suspicion::Carries => Suspicion::Feeds,
                };
                let known = &mut self.suspicions[operand.index()];
                *known = inherited.max(*known);
            }
        }
    }
}

impl Change {
    fn new(order: f64, size: f64) -> Self {
        let size = match size {
            _ if order > FIRST_ORDER => 0.0,
            _ if size.is_finite() => f64::from(size != 0.0),
            _ => size,
        };
        Self { order, size }
    }
}

/// The order of a change raised to a power. The exponent 0 says that nothing is known.
fn power(order: f64, exponent: f64) -> f64 {
    match order {
        0.0 | UNCHANGED => order,
        _ => order * exponent.max(0.0),
    }
}

/// The q for which f(a + h) − f(a) = O(|h|^q).
fn unary_exponent(operation: Unary, a: f64, slope: f64) -> f64 {
    use Unary::*;
    match operation {
        Signum | Powi(0) => UNCHANGED,
        Powi(n) if a == 0.0 || a.is_infinite() => f64::from(n).abs(),
        Recip if a == 0.0 => 1.0,
        Cbrt if a == 0.0 || a.is_infinite() => 1.0 / 3.0,
        Sqrt if a.is_infinite() => 0.5,
        Exp | Exp2 | ExpM1 | Sinh | Cosh | Tanh | Erf | Erfc if a.is_infinite() => EXPONENTIAL,
        Ln | Ln1p | Log2 | Log10 | Asinh | Acosh if a.is_infinite() => 0.0,
        _ if a.is_infinite() => 1.0,
        _ if operation.is_stepwise() => UNCHANGED,
        Sqrt | Asin | Acos | Acosh if slope.is_infinite() => 0.5,
        Ln | Log2 | Log10 if a == 0.0 => 0.0,
        Ln1p | Atanh if slope.is_infinite() => 0.0,
        LnGamma if !slope.is_finite() => 0.0,
        _ => smooth_exponent(slope),
    }
}

/// The exponent of a function that is smooth at the point. Its slope can be infinite only by
/// overflow, and what stays finite after that, as 1/(1 + eˣ) does, has levelled off.
fn smooth_exponent(slope: f64) -> f64 {
    match slope {
        0.0 => 2.0,
        _ if slope.is_infinite() => UNCHANGED,
        _ => 1.0,
    }
}

/// As [`binary_orders`], if this is arithmetic with an infinite operand or result. The operands
/// that are infinite, or that stand at a pole, then decide it alone.
fn orders_at_infinity(operation: Binary, values: [f64; 2], orders: [f64; 2]) -> Option<[f64; 2]> {
    use Binary::*;
    let [a, b] = values;
    let value = operation.apply(a, b);
    if value.is_nan() || !(a.is_infinite() || b.is_infinite() || value.is_infinite()) {
        return None;
    }
    let exponents = match operation {
        Add | Sub | Mul | Div | Hypot | Atan2 => [1.0; 2],
        // ∞⁰ and 1^∞ are 1, but jump at the slightest change.
        Pow if value == 1.0 => return Some(orders.map(|order| power(order, 0.0))),
        Pow => [b.abs().min(EXPONENTIAL), EXPONENTIAL],
        _ => return None,
    };
    let through = |k: usize| {
        let is_pole = values[k] == 0.0 && matches!((operation, k), (Div, 1) | (Pow, 0));
        match values[k].is_infinite() || is_pole {
            // A zero over an infinity is small on both counts.
            true if operation == Div && a == 0.0 => orders[0] + orders[1],
            true => power(orders[k], exponents[k]),
            false => UNCHANGED,
        }
    };
    Some([through(0), through(1)])
}

/// The order of an operation's change through each of its operands.
fn binary_orders(
    operation: Binary,
    [a, b]: [f64; 2],
    orders: [f64; 2],
    slopes: [f64; 2],
) -> [f64; 2] {
    use Binary::*;
    let through = |k: usize| match operation {
        // A zero factor is as small as its own change.
        Mul | Div if slopes[k] == 0.0 && [a, b][1 - k] == 0.0 => orders[0] + orders[1],
        Div if b == 0.0 => power(orders[k], 0.0),
        Pow if a == 0.0 && b > 0.0 => power(orders[k], [b, UNCHANGED][k]),
        Pow if a == 0.0 && slopes[k] != 0.0 => power(orders[k], 0.0),
        Hypot | Atan2 => orders[k],
        Max | Min | Rem | Copysign | Less | LessOrEqual | Equal if slopes[k] == 0.0 => UNCHANGED,
        _ => power(orders[k], smooth_exponent(slopes[k])),
    };
    [through(0), through(1)]
}
