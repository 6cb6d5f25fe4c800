//! Gathering connected operations into elements of bounded size.
//!
//! An operation joins the clusters of its operands while the union stays small. A cluster closes
//! as soon as one of its results leaves for another element, so no two can depend on each other.
//! Its *level* exceeds that of all its inputs; a sum has the highest level among its terms.

use super::marks::{Mark, Role, flag};
use crate::derivatives::NONE;
use crate::graph::{Node, NodeId};

/// About the most inputs of an element. Each operation's Hessian costs up to their square.
const MOST_INPUTS: u32 = 16;

/// The most operations of an element: room for a Runge-Kutta step of a small system.
const MOST_OPERATIONS: u16 = 1024;

/// A result with more uses is cut at once, so that all the terms that share it have one shape.
const MOST_USES: u8 = 16;

#[derive(Debug, Clone, Copy)]
pub(super) struct Cluster {
    /// A bit for each input, chosen by a hash: enough to estimate their number.
    inputs: u64,
    /// The cluster that it has joined, or itself.
    parent: u32,
    pub(super) level: u32,
    /// Its first node, once linked; none if it has joined another.
    pub(super) first: u32,
    operations: u16,
    open: bool,
}

struct Forest<'a> {
    clusters: Vec<Cluster>,
    marks: &'a mut [Mark],
}

pub(super) fn gather(nodes: &[Node], marks: &mut [Mark]) -> Vec<Cluster> {
    let mut forest = Forest {
        clusters: Vec::with_capacity(16),
        marks,
    };
    for (k, &node) in nodes.iter().enumerate() {
        let mark = forest.marks[k];
        forest.marks[k].link = match mark.role {
            Role::Element => forest.place(node, mark),
            Role::Sum if mark.has(flag::FEEDS) => {
                let mut level = 0;
                node.for_each_operand(|operand, _| level = level.max(forest.close(operand)));
                level
            }
            // No element waits for this sum, so it comes last and leaves its terms' clusters open.
            Role::Sum => NONE,
            _ => 0,
        };
    }
    forest.clusters
}

/// Threads the nodes of each cluster into a list, in their order.
pub(super) fn link(clusters: &mut [Cluster], marks: &mut [Mark]) {
    for (k, mark) in marks.iter_mut().enumerate().rev() {
        if mark.role == Role::Element {
            let root = find_root(clusters, mark.link);
            mark.link = std::mem::replace(&mut clusters[root].first, k as u32);
        }
    }
}

#[inline]
fn find_root(clusters: &mut [Cluster], start: u32) -> usize {
    let mut at = start as usize;
    while clusters[at].parent as usize != at {
        let grandparent = clusters[clusters[at].parent as usize].parent;
        clusters[at].parent = grandparent;
        at = grandparent as usize;
    }
    at
}

impl Forest<'_> {
    /// Finds the cluster for an operation.
    #[inline]
    fn place(&mut self, node: Node, mark: Mark) -> u32 {
        let (mut union, mut joined) = self.unite(node);
        if union.operations > MOST_OPERATIONS || union.inputs.count_ones() > MOST_INPUTS {
            node.for_each_operand(|operand, _| _ = self.close(operand));
            (union, joined) = self.unite(node);
        }
        union.open = mark.uses <= MOST_USES;
        union.parent = joined[0].min(self.clusters.len() as u32);
        if joined[0] == NONE {
            self.clusters.push(union);
        }
        for root in joined.into_iter().take_while(|&root| root != NONE) {
            self.clusters[root as usize] = union;
        }
        union.parent
    }

    /// The union of an operation with the open clusters of its operands, and those clusters.
    #[inline(always)]
    fn unite(&mut self, node: Node) -> (Cluster, [u32; 3]) {
        let mut union = Cluster {
            inputs: 0,
            parent: NONE,
            level: 1,
            first: NONE,
            operations: 1,
            open: true,
        };
        let (mut joined, mut count) = ([NONE; 3], 0);
        node.for_each_operand(
            #[inline(always)]
            |operand, _| {
                let mark = self.marks[operand.index()];
                if mark.role == Role::Data {
                    return;
                }
                if mark.role == Role::Element {
                    let root = find_root(&mut self.clusters, mark.link);
                    let cluster = self.clusters[root];
                    if cluster.open {
                        if !joined.contains(&(root as u32)) {
                            joined[count] = root as u32;
                            count += 1;
                            union.inputs |= cluster.inputs;
                            union.operations += cluster.operations;
                            union.level = union.level.max(cluster.level);
                        }
                        return;
                    }
                }
                // Multiplying by 2³²/φ spreads neighbouring nodes evenly over the 64 bits.
                union.inputs |= 1 << (operand.0.wrapping_mul(0x9E37_79B9) >> 26);
                union.level = union.level.max(self.close(operand) + 1);
                self.marks[operand.index()].flags |= flag::SHARED;
            },
        );
        (union, joined)
    }

    /// Closes the node's cluster, if it has one, and returns its level.
    #[inline]
    fn close(&mut self, node: NodeId) -> u32 {
        let mark = self.marks[node.index()];
        if mark.role != Role::Element {
            return mark.link;
        }
        let root = find_root(&mut self.clusters, mark.link);
        self.clusters[root].open = false;
        self.clusters[root].level
    }
}
