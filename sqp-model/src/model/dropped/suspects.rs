//! The places at which a recording may have the right values and wrong derivatives.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::derivatives::{Motion, Point, along, hides_special_case};
use crate::graph::{Binary, Graph, Node, NodeId};

/// A library's test for a special case, such as a rotation by no angle, has its threshold written
/// as a plain number. One that is wider than this is taken for a dead zone of the model's own.
const WIDEST_SPECIAL_CASE: f64 = 1e-6;

/// Comparisons work digit by digit if the steps to their edges fall into this many octaves, as if
/// the function had 2¹⁰ pieces. A table of that size has the right slopes and no curvature of its
/// own, so for curvatures it takes 2¹⁵.
const LEAST_OCTAVES: [usize; 2] = [10, 15];

/// The octaves that one test spans. The tests overlap by half.
const WINDOW: usize = 6;

/// Each comparison with its two sides.
fn comparisons(graph: &Graph) -> impl Iterator<Item = (NodeId, [NodeId; 2])> {
    (0..)
        .map(NodeId)
        .zip(graph.nodes())
        .filter_map(|(id, &node)| match node {
            Node::Binary(operation, a, b) if operation.is_comparison() && a != b => {
                Some((id, [a, b]))
            }
            _ => None,
        })
}

/// Whether the selects of a graph may be those of a bisection or of a special case. Unlike the
/// tests below, this takes no evaluation.
pub(super) fn has_suspect_selects(graph: &Graph) -> bool {
    let nodes = graph.nodes();
    if !nodes.iter().any(|node| matches!(node, Node::Select(..))) {
        return false;
    }
    let mut is_selected: Vec<bool> = Vec::with_capacity(nodes.len());
    for node in nodes {
        let mut own = matches!(node, Node::Select(..));
        node.for_each_operand(|operand, _| own |= is_selected[operand.index()]);
        is_selected.push(own);
    }
    let is_threshold = |side: &NodeId| matches!(nodes[side.index()], Node::Constant(c) if c != 0.0 && c.abs() <= WIDEST_SPECIAL_CASE);
    comparisons(graph).any(|(id, sides)| {
        is_selected[id.index()]
            || matches!(nodes[id.index()], Node::Binary(Binary::Equal, ..))
            || sides.iter().any(is_threshold)
    })
}

/// If the code works digit by digit, as a bisection does: the steps at which to test it, the
/// shortest first, each with a comparison whose edge lies that far. They depend on no size.
///
/// `across` has the slopes in the other direction of a second derivative, if one is tested.
pub(super) fn digits(
    graph: &Graph,
    motions: &[Motion],
    across: Option<&[Motion]>,
) -> Vec<(f64, NodeId)> {
    let (mut octaves, mut needs_curvature) = (BTreeMap::new(), false);
    for (id, sides) in comparisons(graph) {
        let [a, b] = sides.map(|side| motions[side.index()]);
        let step = ((a.value - b.value) / (a.slope - b.slope)).abs();
        if step.is_normal() {
            octaves.insert(step.log2().floor() as i32, (step, id));
            let moves = |all: &[Motion]| sides.iter().any(|side| all[side.index()].slope != 0.0);
            needs_curvature |= across.is_some_and(moves);
        }
    }
    if octaves.len() < LEAST_OCTAVES[usize::from(needs_curvature)] {
        return Vec::new();
    }
    let firsts = octaves.values().take(octaves.len() - WINDOW);
    firsts.step_by(WINDOW / 2).copied().collect()
}

/// A comparison that is at its threshold, or a function with such a branch, whose formula is left
/// by this step to either side. At an ordinary knot one side keeps it.
pub(super) fn special_case(
    graph: &Graph,
    motions: &[Motion],
    (point, direction): (&Point, &Point),
    step: f64,
) -> Option<NodeId> {
    let of = |node: NodeId| motions[node.index()];
    let hides = |&(_, &node): &(NodeId, &Node)| match node {
        Node::Binary(operation @ Binary::Compiled(function), a, b) if !function.is_smooth() => {
            hides_special_case(operation, [of(a), of(b)], 2.0 * WIDEST_SPECIAL_CASE)
        }
        _ => false,
    };
    if let Some((id, _)) = (0..).map(NodeId).zip(graph.nodes()).find(hides) {
        return Some(id);
    }
    let is_close = |(_, [a, b]): &(NodeId, [NodeId; 2])| {
        (of(*a).value - of(*b).value).abs() <= WIDEST_SPECIAL_CASE
    };
    let close: Vec<_> = comparisons(graph).filter(is_close).collect();
    close.first()?;
    // By the number that is compared, since `-e < x && x < e` takes two comparisons.
    let [left, right] = [-step, step].map(|step| -> FxHashMap<NodeId, NodeId> {
        let there = along(graph, &point.moved(direction, step), direction, None);
        let has_changed = |node: NodeId| there[node.index()].value != of(node).value;
        let changed = close.iter().filter(|(id, _)| has_changed(*id));
        let compared = changed.flat_map(|&(id, sides)| sides.map(|side| (side, id)));
        compared.filter(|&(side, _)| has_changed(side)).collect()
    });
    let on_both = left
        .into_iter()
        .filter(|(side, _)| right.contains_key(side));
    on_both.map(|(_, id)| id).min()
}
