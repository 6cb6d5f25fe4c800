//! Linearity and sparsity, from the set of variables on which each node depends.

use std::iter::successors;
use std::sync::OnceLock;

use sqp_core::SparseMatrix;

use super::MOST_VARIABLES;
use crate::derivatives::Program;
use crate::graph::{Binary, Node, NodeId, Operand, Unary};

/// A bit for each variable.
pub(super) type Set = u16;

/// The variables in a set, in rising order.
#[inline(always)]
pub(super) fn members(set: Set) -> impl Iterator<Item = usize> {
    successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// How a node depends on the variables: a [`Set`] and two more bits, all of which it passes on.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Dependence(u32);

/// Its value depends on a variable, even if only by jumps.
const VARIES: u32 = 1 << MOST_VARIABLES;
const NONLINEAR: u32 = VARIES << 1;

#[derive(Debug)]
pub(crate) struct Sparsity {
    pub(super) nodes: Vec<Dependence>,
    /// Zeros in the Jacobian's pattern.
    pub(super) jacobian: SparseMatrix,
    hessian: OnceLock<SparseMatrix>,
}

impl Sparsity {
    pub(crate) fn new(program: &Program) -> Self {
        let mut nodes = vec![Dependence::default(); program.graph.len()];
        for (k, &node) in program.graph.nodes().iter().enumerate() {
            nodes[k] = Dependence::new(node, &nodes);
        }
        let rows = program.functions[..program.rows()].iter();
        let rows = rows.map(|row| row.node().map_or(0, |node| nodes[node.index()].variables()));
        Self {
            jacobian: zeros(rows, program.variables),
            nodes,
            hessian: OnceLock::new(),
        }
    }

    pub(crate) fn is_linear(&self, function: Operand) -> bool {
        (function.node()).is_none_or(|node| self.nodes[node.index()].0 & NONLINEAR == 0)
    }

    /// Zeros in the pattern of the Hessian's lower triangle.
    pub(super) fn hessian(&self, program: &Program) -> &SparseMatrix {
        self.hessian.get_or_init(|| {
            let partners = self.partners(program);
            let rows = (0..program.variables).map(|i| partners[i] & !(!1 << i));
            zeros(rows, program.variables)
        })
    }

    /// For each variable, those with which it has a second derivative in some function.
    fn partners(&self, program: &Program) -> [Set; MOST_VARIABLES] {
        let mut partners = [0; MOST_VARIABLES];
        let variables = |node: NodeId| self.nodes[node.index()].variables();
        let all = ((1_u32 << program.variables) - 1) as Set;
        let mut is_active = vec![false; self.nodes.len()];
        for root in program.functions.iter().filter_map(|body| body.node()) {
            is_active[root.index()] = true;
        }
        for (k, &node) in program.graph.nodes().iter().enumerate().rev() {
            if !is_active[k] || !self.nodes[k].is_curved() {
                continue;
            }
            node.for_each_operand(|operand, flows| is_active[operand.index()] |= flows);
            let own = self.nodes[k].variables();
            let [left, right] = match node {
                Node::Unary(Unary::Neg | Unary::Abs, _) => continue,
                Node::Unary(..) | Node::Binary(Binary::Pow | Binary::Atan2 | Binary::Hypot, ..) => {
                    [own, own]
                }
                Node::Binary(Binary::Mul, a, b) => [variables(a), variables(b)],
                Node::Binary(Binary::Div, _, b) => [variables(b), own],
                _ => continue,
            };
            members(left).for_each(|i| partners[i] |= right);
            members(right).for_each(|i| partners[i] |= left);
            // In a fit, the last few terms already couple everything.
            if partners[..program.variables].iter().all(|&set| set == all) {
                break;
            }
        }
        partners
    }
}

impl Dependence {
    #[inline(always)]
    fn new(node: Node, earlier: &[Self]) -> Self {
        let of = |operand: NodeId| earlier[operand.index()].0;
        let nonlinear = |bits: u32| Self(bits | (bits & VARIES) << 1);
        match node {
            Node::Constant(_) | Node::Parameter(_) => Self(0),
            Node::Variable(index) => Self(VARIES | 1 << index),
            // The commonest operations have arms of their own, for speed alone.
            Node::Binary(Binary::Add | Binary::Sub, a, b) => Self(of(a) | of(b)),
            Node::Binary(Binary::Mul, a, b) => Self(of(a) | of(b) | (of(a) & of(b) & VARIES) << 1),
            _ => {
                let mut bits = 0;
                node.for_each_operand(|operand, flows| {
                    bits |= of(operand) & if flows { !0 } else { VARIES };
                });
                if node.is_linear(|operand| of(operand) == 0) {
                    Self(bits)
                } else {
                    nonlinear(bits)
                }
            }
        }
    }

    /// Those by which it has a derivative.
    #[inline(always)]
    pub(super) fn variables(self) -> Set {
        self.0 as Set
    }

    /// Whether second derivatives can arise in the node or its operands.
    #[inline(always)]
    pub(super) fn is_curved(self) -> bool {
        self.0 & NONLINEAR != 0 && self.variables() != 0
    }
}

/// A matrix of zeros with these sets as its rows.
fn zeros(rows: impl ExactSizeIterator<Item = Set> + Clone, columns: usize) -> SparseMatrix {
    let entries = rows.clone().map(|row| row.count_ones() as usize).sum();
    let mut starts = Vec::with_capacity(rows.len() + 1);
    let mut indices = Vec::with_capacity(entries);
    starts.push(0);
    for row in rows {
        members(row).for_each(|column| indices.push(column));
        starts.push(indices.len());
    }
    SparseMatrix::from_rows(columns, starts, indices, vec![0.0; entries])
}
