//! Whether derivatives mislead at a point: an operation switches to another formula there, or has
//! run out of digits.

use super::elementary;
use crate::graph::{Binary, Node, NodeId, Unary};

/// An operand is at a switching point within this share of its own terms.
const NEARNESS: f64 = 1e-6;

/// The largest threshold of a comparison that is taken for a test for zero.
const ZERO_THRESHOLD: f64 = 1e-15;

/// What is known of a node at the point.
#[derive(Clone, Copy, Default)]
struct Measure {
    /// The size of the terms that were added up to give its value.
    terms: f64,
    /// Whether it changes continuously with a variable.
    moves: bool,
}

/// Whether this kind of operation has a kink, a jump or an infinite slope anywhere.
#[inline(always)]
pub(super) fn can_switch(node: Node) -> bool {
    use Binary::{Add, Div, Mul, Sub};
    use Unary::{Abs, Acos, Acosh, Asin, Cbrt, Sqrt};
    match node {
        Node::Unary(Abs | Sqrt | Cbrt | Asin | Acos | Acosh, _) => true,
        Node::Unary(operation, _) => operation.is_stepwise(),
        Node::Binary(Binary::Compiled(function), ..) => !function.is_smooth(),
        Node::Binary(operation, ..) => !matches!(operation, Add | Sub | Mul | Div),
        _ => false,
    }
}

/// Whether some operation on a variable is at or next to its switching point. Selects and guards
/// count through their comparisons. `least` is the magnitude below which a variable's value says
/// nothing of its size.
pub(super) fn is_at_kink(
    nodes: &[Node],
    x: &[f64],
    parameters: &[f64],
    least: impl Fn(usize) -> f64,
) -> bool {
    let (mut values, mut measures) = (
        vec![0.0; nodes.len()],
        vec![Measure::default(); nodes.len()],
    );
    nodes.iter().enumerate().any(|(k, node)| {
        node.specialise(
            #[inline(always)]
            |node| {
                values[k] = node.value(&values, x, parameters);
                measures[k] = Measure::new(node, values[k], &values, &measures);
                if let Node::Variable(j) = node {
                    measures[k].terms = values[k].abs().max(least(j as usize));
                }
                can_switch(node) && switches(node, &values, &measures)
            },
        )
    })
}

impl Measure {
    #[inline(always)]
    fn new(node: Node, value: f64, values: &[f64], measures: &[Self]) -> Self {
        use Unary::{Asin, Asinh, Atan, Atanh, Cos, ExpM1, Ln1p, Sin, Sinh, Tan, Tanh};
        let mut moves = matches!(node, Node::Variable(_));
        node.for_each_operand(|operand, flows| moves |= flows && measures[operand.index()].moves);
        let terms = |operand: NodeId| measures[operand.index()].terms;
        let terms = match node {
            Node::Binary(Binary::Add | Binary::Sub | Binary::Hypot, a, b) => terms(a) + terms(b),
            Node::Binary(Binary::Mul, a, b) => terms(a) * terms(b),
            Node::Binary(Binary::Div, a, b) => terms(a) / values[b.index()].abs(),
            Node::Unary(Unary::Neg | Unary::Abs, a) => terms(a),
            Node::Binary(Binary::Max | Binary::Min, a, b) | Node::Select(_, a, b) => {
                terms(if value == values[a.index()] { a } else { b })
            }
            Node::Unary(Unary::Powi(2), a) => terms(a) * terms(a),
            Node::Unary(Unary::Sqrt, a) => terms(a).sqrt(),
            // These have a slope of about 1 where they are zero.
            Node::Unary(
                Sin | Cos | Tan | Sinh | Tanh | Asin | Atan | Asinh | Atanh | Ln1p | ExpM1,
                a,
            ) => value.abs().max(terms(a).min(1.0)),
            Node::Unary(Unary::Ln | Unary::Log2 | Unary::Log10, _) => value.abs().max(1.0),
            _ => value.abs(),
        };
        Self { terms, moves }
    }
}

/// Whether a smooth function is as flat as its limit, like exp(−40) or tanh(20), or overflows.
pub(super) fn has_saturated(nodes: &[Node], x: &[f64], parameters: &[f64]) -> bool {
    let mut values: Vec<f64> = Vec::with_capacity(nodes.len());
    nodes.iter().any(|&node| {
        let value = node.value(&values, x, parameters);
        let is_saturated = match node {
            Node::Unary(_, a) if !can_switch(node) && values[a.index()].abs() > 1.0 => {
                let operand = values[a.index()];
                values[a.index()] *= 1.0 + NEARNESS.sqrt();
                let change = (node.value(&values, x, parameters) - value).abs();
                values[a.index()] = operand;
                change <= f64::EPSILON || !value.is_finite()
            }
            Node::Binary(operation @ Binary::Compiled(_), a, b) => {
                let [a, b] = [a, b].map(|operand| values[operand.index()]);
                let farther =
                    operation.apply(a * (1.0 + NEARNESS.sqrt()), b * (1.0 + NEARNESS.sqrt()));
                a.abs().max(b.abs()) > 1.0 && (farther - value).abs() <= f64::EPSILON
            }
            _ => false,
        };
        values.push(value);
        is_saturated
    })
}

fn switches(node: Node, values: &[f64], measures: &[Measure]) -> bool {
    let value = |node: NodeId| values[node.index()];
    let moves = |node: NodeId| measures[node.index()].moves;
    let reach = |node: NodeId| match measures[node.index()].terms {
        terms if terms.is_finite() => NEARNESS * terms,
        _ => 0.0,
    };
    let is_near = |node: NodeId, point: f64| (value(node) - point).abs() <= reach(node);
    match node {
        Node::Unary(_, a) if !moves(a) => false,
        Node::Unary(Unary::Abs | Unary::Sqrt | Unary::Cbrt | Unary::Signum, a) => is_near(a, 0.0),
        Node::Unary(Unary::Asin | Unary::Acos | Unary::Acosh, a) => is_near(a, value(a).signum()),
        Node::Unary(Unary::Round | Unary::RoundTiesEven, a) => is_near(a, value(a).floor() + 0.5),
        Node::Unary(_, a) => is_near(a, value(a).round()),
        Node::Binary(operation @ Binary::Compiled(_), a, b) => (0..2).any(|k| {
            let operand = [a, b][k];
            moves(operand) && breaks(operation, [a, b].map(value), k, reach(operand))
        }),
        Node::Binary(_, a, b) if a == b && !matches!(node, Node::Binary(Binary::Hypot, ..)) => {
            false
        }
        Node::Binary(_, a, b) if !moves(a) && !moves(b) => false,
        Node::Binary(Binary::Pow, a, b) => {
            let is_polynomial = !moves(b) && value(b).fract() == 0.0;
            moves(a) && !is_polynomial && is_near(a, 0.0)
        }
        Node::Binary(Binary::Hypot, a, b) => is_near(a, 0.0) && is_near(b, 0.0),
        // It jumps along the whole negative axis.
        Node::Binary(Binary::Atan2, y, x) => is_near(y, 0.0) && value(x) <= reach(x),
        Node::Binary(Binary::Copysign, a, b) => [a, b].iter().any(|&k| moves(k) && is_near(k, 0.0)),
        Node::Binary(Binary::Rem, a, b) => is_near(a, (value(a) / value(b)).round() * value(b)),
        Node::Binary(_, a, b) => {
            let gap = (value(a) - value(b)).abs();
            // Libraries test for zero by a tiny threshold, and then return a constant: nalgebra
            // does so for a rotation by no angle. An exact zero has no terms to judge that by.
            let is_zero = |node: NodeId| moves(node) && value(node) == 0.0;
            gap <= reach(a) + reach(b) || ((is_zero(a) || is_zero(b)) && gap <= ZERO_THRESHOLD)
        }
        _ => false,
    }
}

/// Whether a function whose branches are hidden changes its course within `reach` of argument `k`.
/// If it does not, its value and slope change by what the trapezoid rule says.
fn breaks(operation: Binary, at: [f64; 2], k: usize, reach: f64) -> bool {
    let reach = reach.max(f64::MIN_POSITIVE);
    let [left, right] = [-reach, reach].map(|step| {
        let mut at = at;
        at[k] += step;
        let surface = elementary::binary(operation, at[0], at[1]);
        [surface.value, surface.slopes[k], surface.curvatures[2 * k]]
    });
    (0..2).any(|order| {
        let expected = reach * (left[order + 1] + right[order + 1]);
        let rounding = NEARNESS * (left[order].abs() + right[order].abs());
        let miss = (right[order] - left[order] - expected).abs();
        miss.is_nan() || miss > 0.5 * expected.abs() + rounding
    })
}
