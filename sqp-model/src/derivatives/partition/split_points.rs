//! Where to split a computation that is too long for one element.
//!
//! Between two steps of a simulation only the state is alive, and within a step much more.
//! Splitting where few results are alive makes few intermediates, and elements that repeat one
//! shape.

use super::marks::{Mark, Role};
use crate::graph::Node;

/// The fewest and the most nodes between two split points: enough work to pay for an intermediate,
/// and about as much as one element holds.
const SPACING: [usize; 2] = [128, 2048];

/// Rising positions in the graph, before each of which few results of elements are alive.
pub(super) fn find(nodes: &[Node], marks: &[Mark]) -> Vec<u32> {
    let alive = count_alive(nodes, marks);
    let mut split_points = Vec::new();
    let mut last = 0;
    while let Some(split_point) = next_split_point(&alive, last) {
        split_points.push(split_point as u32);
        last = split_point;
    }
    split_points
}

/// The first local minimum of `alive` that is as low as at the last split point, or else the
/// lowest within reach. Always taking the lowest would skip to the end of a simulation, where
/// nothing is alive.
fn next_split_point(alive: &[u32], last: usize) -> Option<usize> {
    let reach = last + SPACING[0]..alive.len().min(last + SPACING[1]);
    let narrowest = reach.clone().map(|k| alive[k]).min()?;
    let dip = reach
        .clone()
        .find(|&k| alive[k] <= narrowest.max(alive[last]))?;
    (dip..reach.end.min(dip + SPACING[0])).min_by_key(|&k| alive[k])
}

/// For each node, how many earlier results it or a later operation in an element still needs.
/// The list ends with the last such use, since a split point beyond it would split nothing.
fn count_alive(nodes: &[Node], marks: &[Mark]) -> Vec<u32> {
    let mut needed = vec![false; nodes.len()];
    let mut alive = vec![0; nodes.len()];
    let mut count = 0;
    for (k, node) in nodes.iter().enumerate().rev() {
        if marks[k].role == Role::Element {
            count -= u32::from(needed[k]);
            node.for_each_operand(|operand, _| {
                if marks[operand.index()].role == Role::Element {
                    count += u32::from(!std::mem::replace(&mut needed[operand.index()], true));
                }
            });
        }
        alive[k] = count;
    }
    alive.truncate(alive.iter().rposition(|&count| count > 0).unwrap_or(0));
    alive
}
