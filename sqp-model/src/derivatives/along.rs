//! Every node's value and derivatives along one line, in the variables and the parameters.

use super::{chain, elementary};
use crate::graph::{Binary, Graph, Node, NodeId, Operand};

/// A number for each variable and each parameter: a point, or a direction.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
}

/// A node as a function of the step along the line.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Motion {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
    /// The largest of the terms that the slope sums, which remains where they cancel.
    pub(crate) slope_terms: f64,
}

impl Motion {
    /// That of a function, given those of the nodes.
    pub(crate) fn of(function: Operand, motions: &[Self]) -> Self {
        match function {
            Operand::Constant(value) => Self {
                value,
                ..Self::default()
            },
            Operand::Node(node) => motions[node.index()],
        }
    }
}

impl Point {
    pub(crate) fn moved(&self, direction: &Self, step: f64) -> Self {
        let moved =
            |from: &[f64], by: &[f64]| from.iter().zip(by).map(|(a, d)| a + step * d).collect();
        Self {
            x: moved(&self.x, &direction.x),
            parameters: moved(&self.parameters, &direction.parameters),
        }
    }
}

/// The nodes at `point`. If they are also given at an `anchor`, the formulas that hold there are
/// continued: each comparison keeps its answer, and a function with hidden branches is replaced
/// by its Taylor polynomial.
pub(crate) fn along(
    graph: &Graph,
    point: &Point,
    direction: &Point,
    anchor: Option<&[Motion]>,
) -> Vec<Motion> {
    let mut motions: Vec<Motion> = Vec::with_capacity(graph.len());
    for (k, &node) in graph.nodes().iter().enumerate() {
        let of = |operand: NodeId| motions[operand.index()];
        let leaf = |value: f64, slope: f64| Motion {
            value,
            slope,
            curvature: 0.0,
            slope_terms: slope.abs(),
        };
        motions.push(match (node, anchor) {
            (Node::Constant(value), _) => leaf(value, 0.0),
            (Node::Variable(j), _) => leaf(point.x[j as usize], direction.x[j as usize]),
            (Node::Parameter(p), _) => leaf(
                point.parameters[p as usize],
                direction.parameters[p as usize],
            ),
            (Node::Unary(operation, _), Some(anchor)) if operation.is_stepwise() => anchor[k],
            (Node::Binary(operation, ..), Some(anchor)) if operation.is_comparison() => anchor[k],
            (Node::Unary(operation, a), _) => {
                let curve = elementary::unary(operation, of(a).value);
                let curvature = chain(curve.curvature, curve.scale * curve.scale);
                let surface = elementary::Surface {
                    value: curve.value,
                    slopes: [curve.slope, 0.0],
                    curvatures: [curvature, 0.0, 0.0],
                };
                compose(surface, [of(a); 2])
            }
            (Node::Binary(operation @ Binary::Compiled(function), a, b), Some(anchor))
                if !function.is_smooth() =>
            {
                let [from, to] = [anchor, &motions].map(|all| [a, b].map(|n| all[n.index()].value));
                compose(taylor(operation, from, to), [of(a), of(b)])
            }
            (Node::Binary(operation, a, b), _) => compose(
                elementary::binary(operation, of(a).value, of(b).value),
                [of(a), of(b)],
            ),
            (Node::Select(test, a, b), _) => of(if of(test).value != 0.0 { a } else { b }),
        });
    }
    motions
}

/// Whether a function with hidden branches has another formula at `reach` on both sides of an
/// argument that moves.
pub(crate) fn hides_special_case(operation: Binary, arguments: [Motion; 2], reach: f64) -> bool {
    let at = arguments.map(|argument| argument.value);
    let departs = |k: usize, step: f64| {
        let mut to = at;
        to[k] += step;
        let (found, expected) = (
            elementary::binary(operation, to[0], to[1]),
            taylor(operation, at, to),
        );
        // Within one formula the slopes differ by O(step²).
        (found.slopes[k] - expected.slopes[k]).abs()
            > 0.5 * (step * expected.curvatures[2 * k]).abs()
    };
    (0..2).any(|k| arguments[k].slope != 0.0 && departs(k, reach) && departs(k, -reach))
}

/// The Taylor polynomial of an operation around `from`, at `to`.
fn taylor(operation: Binary, from: [f64; 2], to: [f64; 2]) -> elementary::Surface {
    let mut surface = elementary::binary(operation, from[0], from[1]);
    let moves = [to[0] - from[0], to[1] - from[1]];
    for k in 0..2 {
        let change =
            chain(surface.curvatures[k], moves[0]) + chain(surface.curvatures[k + 1], moves[1]);
        surface.value += chain(surface.slopes[k] + 0.5 * change, moves[k]);
        surface.slopes[k] += change;
    }
    surface
}

/// The chain rule.
fn compose(surface: elementary::Surface, [a, b]: [Motion; 2]) -> Motion {
    let ([by_a, by_b], [aa, ab, bb]) = (surface.slopes, surface.curvatures);
    let bending = chain(aa, a.slope * a.slope)
        + 2.0 * chain(ab, a.slope * b.slope)
        + chain(bb, b.slope * b.slope);
    Motion {
        value: surface.value,
        slope: chain(by_a, a.slope) + chain(by_b, b.slope),
        curvature: chain(by_a, a.curvature) + chain(by_b, b.curvature) + bending,
        slope_terms: chain(by_a.abs(), a.slope_terms).max(chain(by_b.abs(), b.slope_terms)),
    }
}
