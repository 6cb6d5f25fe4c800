//! A model's functions, and what has been found out about them so far.

use std::sync::OnceLock;

use super::analysis::Analysis;
use super::columns::Folding;
use super::direct::{self, Sparsity};
use super::kinks;
use crate::graph::{Graph, Node, Operand};

/// Up to this many numbers in the gradients of all nodes, batches are too short to repay their
/// analysis within a usual solve.
const SMALL: usize = 4096;

/// A shorter gradient saves too little of a node's cost to count.
const LEAST_WIDTH: usize = 4;

/// The most numbers in those gradients, which then take 128 MiB.
const MOST_SWEPT: usize = 1 << 24;

/// A graph and its functions. All solves share it, and each part of it is made at most once.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) graph: Graph,
    pub(super) variables: usize,
    /// The length of a gradient in the direct sweeps.
    pub(super) width: usize,
    /// The rows, then the objective.
    pub(crate) functions: Vec<Operand>,
    sparsity: OnceLock<Sparsity>,
    analysis: OnceLock<Box<Analysis>>,
    first_switch: OnceLock<usize>,
    folding: OnceLock<Option<Box<Folding>>>,
}

impl Program {
    /// `functions` has the rows, then the objective.
    pub(crate) fn new(mut graph: Graph, variables: usize, functions: Vec<Operand>) -> Self {
        graph.simplify_zeros(variables, functions[functions.len() - 1]);
        Self {
            graph,
            variables,
            width: direct::width(variables),
            functions,
            sparsity: OnceLock::new(),
            analysis: OnceLock::new(),
            first_switch: OnceLock::new(),
            folding: OnceLock::new(),
        }
    }

    /// As [`new`](Self::new), for a graph whose sums are not to be folded.
    pub(super) fn unfolded(graph: Graph, variables: usize, functions: Vec<Operand>) -> Self {
        Self {
            folding: OnceLock::from(None),
            ..Self::new(graph, variables, functions)
        }
    }

    /// The same functions, with these parameters as further variables after the present ones.
    pub(crate) fn promote(&self, parameters: &[usize]) -> Self {
        let variables = self.variables + parameters.len();
        let graph = self.graph.promote(parameters, self.variables);
        Self::new(graph, variables, self.functions.clone())
    }

    /// Whether a row is linear in the variables. Its coefficients may depend on parameters.
    pub(crate) fn is_linear(&self, row: usize) -> bool {
        if let Some(folding) = self.folding() {
            !folding.uses_sums[row] && folding.outer.is_linear(row)
        } else if self.is_small() {
            self.sparsity().is_linear(self.functions[row])
        } else {
            self.analysis().partition.functions[row].linear
        }
    }

    /// Whether some operation of the graph is not smooth everywhere.
    pub(crate) fn has_kinks(&self) -> bool {
        !self.nodes_from_first_switch().is_empty()
    }

    /// The nodes from the first operation on that is not smooth everywhere.
    pub(crate) fn nodes_from_first_switch(&self) -> &[Node] {
        let nodes = self.graph.nodes();
        let can_switch = |node: &Node| node.specialise(kinks::can_switch);
        let scan = || match self.folding.get() {
            // One term of each shape stands for all.
            Some(Some(folding)) if folding.is_smooth() => nodes.len(),
            _ => nodes.iter().position(can_switch).unwrap_or(nodes.len()),
        };
        &nodes[*self.first_switch.get_or_init(scan)..]
    }

    /// An upper bound on the entries of the Hessian's lower triangle.
    pub(crate) fn hessian_entries(&self) -> usize {
        if self.variables <= direct::MOST_VARIABLES || self.folding().is_some() {
            return self.variables * (self.variables + 1) / 2;
        }
        self.analysis().hessian_entries()
    }

    pub(super) fn objective(&self) -> Operand {
        self.functions[self.rows()]
    }

    pub(super) fn rows(&self) -> usize {
        self.functions.len() - 1
    }

    /// Whether direct sweeps serve better than batches, however many points there are.
    pub(super) fn is_small(&self) -> bool {
        self.has_gradients_within(SMALL)
    }

    /// Whether direct sweeps can give its derivatives at all.
    pub(super) fn can_be_swept(&self) -> bool {
        self.has_gradients_within(MOST_SWEPT)
    }

    /// Only for a program that [can be swept](Self::can_be_swept).
    #[inline]
    pub(super) fn sparsity(&self) -> &Sparsity {
        self.sparsity.get_or_init(|| Sparsity::new(self))
    }

    pub(super) fn folding(&self) -> Option<&Folding> {
        self.folding.get_or_init(|| Folding::new(self)).as_deref()
    }

    pub(super) fn analysis(&self) -> &Analysis {
        let analyse = || Box::new(Analysis::new(&self.graph, self.variables, &self.functions));
        self.analysis.get_or_init(analyse)
    }

    fn has_gradients_within(&self, numbers: usize) -> bool {
        self.variables <= direct::MOST_VARIABLES
            && self.graph.len() * self.width.max(LEAST_WIDTH) <= numbers
    }
}
