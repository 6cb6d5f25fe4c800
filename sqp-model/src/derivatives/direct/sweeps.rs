//! The three sweeps over the graph: for values, for gradients, and for the Hessian.

use std::array::from_fn;

use sqp_core::SparseMatrix;

use super::local::{Curvature, Point, Visitor};
use super::sparsity::{Dependence, Sparsity, members};
use super::{MOST_VARIABLES, width};
use crate::derivatives::Program;
use crate::graph::{Node, NodeId, Operand};

/// The numbers of each node at one point. The arrays serve one program after another.
#[derive(Debug, Default)]
pub(crate) struct Sweeps {
    pub(crate) x: Vec<f64>,
    values: Vec<f64>,
    /// How many nodes have their values at `x`.
    known: usize,
    gradients: Vec<f64>,
    adjoints: Vec<f64>,
}

impl Sweeps {
    pub(crate) fn move_to(&mut self, program: &Program, x: &[f64]) {
        x.clone_into(&mut self.x);
        self.values.resize(program.graph.len(), 0.0);
        self.known = 0;
    }

    /// Moves to a point at which the first nodes are known to have these values.
    pub(crate) fn adopt(&mut self, program: &Program, x: &[f64], values: Vec<f64>) {
        let known = values.len();
        self.values = values;
        self.move_to(program, x);
        self.known = known;
    }

    /// Computes no more values than it takes to find a guard that fails.
    pub(crate) fn guards_hold(&mut self, program: &Program, parameters: &[f64]) -> bool {
        program.graph.guards().iter().all(|guard| {
            self.compute_values(program, parameters, guard.node.index() + 1);
            guard.admits(self.values[guard.node.index()])
        })
    }

    /// Writes the rows and returns the objective.
    pub(crate) fn evaluate(
        &mut self,
        program: &Program,
        parameters: &[f64],
        rows: &mut [f64],
    ) -> f64 {
        self.compute_values(program, parameters, program.graph.len());
        for (row, function) in rows.iter_mut().zip(&program.functions) {
            *row = function.value(&self.values);
        }
        program.functions[program.rows()].value(&self.values)
    }

    /// Writes the rows at the origin, and gives their Jacobian there.
    pub(crate) fn expand_linear_rows(
        &mut self,
        program: &Program,
        parameters: &[f64],
        rows: &mut [f64],
    ) -> SparseMatrix {
        let zeros = &mut [0.0; MOST_VARIABLES][..program.variables];
        let mut jacobian = program.sparsity().jacobian.clone();
        self.move_to(program, zeros);
        self.evaluate(program, parameters, rows);
        self.differentiate(program, zeros, &mut jacobian);
        jacobian
    }

    /// Follows [`evaluate`](Self::evaluate).
    pub(crate) fn differentiate(
        &mut self,
        program: &Program,
        gradient: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) {
        let (sparsity, width) = (program.sparsity(), width(program.variables));
        self.gradients.resize(width * program.graph.len(), 0.0);
        match width {
            4 => self.sweep_forward::<4>(program, sparsity),
            8 => self.sweep_forward::<8>(program, sparsity),
            _ => self.sweep_forward::<16>(program, sparsity),
        }
        let gradient_of = |node: NodeId| &self.gradients[node.index() * width..][..width];
        match program.functions[program.rows()] {
            Operand::Constant(_) => gradient.fill(0.0),
            Operand::Node(node) => gradient.copy_from_slice(&gradient_of(node)[..gradient.len()]),
        }
        fill(jacobian, &sparsity.jacobian, |row, column| {
            (program.functions[row].node()).map_or(0.0, |node| gradient_of(node)[column])
        });
    }

    /// Follows [`differentiate`](Self::differentiate).
    pub(crate) fn hessian(
        &mut self,
        program: &Program,
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) {
        self.adjoints.clear();
        self.adjoints.resize(program.graph.len(), 0.0);
        for (function, factor) in
            (program.functions.iter()).zip(multipliers.iter().chain([&weight]))
        {
            if let Operand::Node(node) = function {
                self.adjoints[node.index()] += factor;
            }
        }
        match width(program.variables) {
            4 => self.sweep_backward::<4>(program, hessian),
            8 => self.sweep_backward::<8>(program, hessian),
            _ => self.sweep_backward::<16>(program, hessian),
        }
    }

    /// Gives the nodes before `end` their values.
    fn compute_values(&mut self, program: &Program, parameters: &[f64], end: usize) {
        let range = self.known..end.max(self.known);
        self.known = range.end;
        let (x, values) = (&self.x[..], &mut self.values[..range.end]);
        for (k, node) in range.clone().zip(&program.graph.nodes()[range]) {
            values[k] = node.value(values, x, parameters);
        }
    }

    #[inline(never)]
    fn sweep_forward<const W: usize>(&mut self, program: &Program, sparsity: &Sparsity) {
        let nodes = program.graph.nodes();
        let point = Point::new(&self.values, sparsity, nodes.len());
        let gradients = &mut self.gradients.as_chunks_mut::<W>().0[..nodes.len()];
        for (k, &node) in nodes.iter().enumerate() {
            if point.dependences[k].variables() == 0 {
                gradients[k] = [0.0; W];
            } else if let Node::Variable(index) = node {
                gradients[k] = from_fn(|j| f64::from(j == index as usize));
            } else {
                let mut forward = Forward {
                    gradients,
                    sum: [0.0; W],
                };
                point.visit(k, node, &mut forward);
                gradients[k] = forward.sum;
            }
        }
    }

    #[inline(never)]
    fn sweep_backward<const W: usize>(&mut self, program: &Program, hessian: &mut SparseMatrix) {
        let (nodes, sparsity) = (program.graph.nodes(), program.sparsity());
        let point = Point::new(&self.values, sparsity, nodes.len());
        let mut half = [[0.0; W]; W];
        let mut backward = Backward {
            own: NodeId(0),
            adjoint: 0.0,
            dependences: point.dependences,
            gradients: &self.gradients.as_chunks().0[..nodes.len()],
            adjoints: &mut self.adjoints[..nodes.len()],
            half: &mut half,
        };
        for (k, &node) in nodes.iter().enumerate().rev() {
            if point.dependences[k].is_curved() && backward.adjoints[k] != 0.0 {
                (backward.own, backward.adjoint) = (NodeId(k as u32), backward.adjoints[k]);
                point.visit(k, node, &mut backward);
            }
        }
        fill(hessian, sparsity.hessian(program), |i, j| {
            half[i][j] + half[j][i]
        });
    }
}

/// Gives `matrix` the pattern of `template`, and each entry the value for its row and column.
#[inline(always)]
fn fill(matrix: &mut SparseMatrix, template: &SparseMatrix, entry: impl Fn(usize, usize) -> f64) {
    matrix.clone_from(template);
    let mut values = matrix.values_mut().iter_mut();
    for row in 0..template.rows() {
        for (&column, value) in template.row(row).0.iter().zip(&mut values) {
            *value = entry(row, column);
        }
    }
}

/// Adds up one node's gradient from those of its operands.
struct Forward<'a, const W: usize> {
    gradients: &'a [[f64; W]],
    sum: [f64; W],
}

impl<const W: usize> Visitor for Forward<'_, W> {
    #[inline(always)]
    fn slope(&mut self, operand: NodeId, slope: f64) {
        let gradient = &self.gradients[operand.index()];
        self.sum = from_fn(|j| self.sum[j] + slope * gradient[j]);
    }
}

/// Hands one node's adjoint on to its operands, and adds its share to the Hessian.
struct Backward<'a, const W: usize> {
    own: NodeId,
    adjoint: f64,
    dependences: &'a [Dependence],
    gradients: &'a [[f64; W]],
    adjoints: &'a mut [f64],
    /// The Hessian is this plus its transpose.
    half: &'a mut [[f64; W]; W],
}

impl<const W: usize> Visitor for Backward<'_, W> {
    #[inline(always)]
    fn slope(&mut self, operand: NodeId, slope: f64) {
        self.adjoints[operand.index()] += self.adjoint * slope;
    }

    #[inline(always)]
    fn curvature(&mut self, [a, b]: [NodeId; 2], curvature: Curvature) {
        match curvature {
            Curvature::Curve { curvature, scale } => {
                self.add_outer(0.5 * curvature, [(a, scale), (a, scale)]);
            }
            Curvature::Product => self.add_outer(1.0, [(a, 1.0), (b, 1.0)]),
            Curvature::Quotient { reciprocal } => {
                self.add_outer(-1.0, [(b, reciprocal), (self.own, 1.0)]);
            }
            Curvature::Surface([aa, ab, bb]) => {
                for (factor, u, v) in [(0.5 * aa, a, a), (ab, a, b), (0.5 * bb, b, b)] {
                    self.add_outer(factor, [(u, 1.0), (v, 1.0)]);
                }
            }
        }
    }
}

impl<const W: usize> Backward<'_, W> {
    /// Adds adjoint·factor·uvᵀ to the half, where u and v are two nodes' gradients, each scaled.
    #[inline(always)]
    fn add_outer(&mut self, factor: f64, scaled: [(NodeId, f64); 2]) {
        let [(left, left_scale), (right, right_scale)] = scaled;
        let rows = self.dependences[left.index()].variables();
        let (u, v) = (
            &self.gradients[left.index()],
            &self.gradients[right.index()],
        );
        let v: [f64; W] = from_fn(|j| right_scale * v[j]);
        for i in members(rows) {
            let weight = (self.adjoint * factor) * (left_scale * u[i]);
            self.half[i] = from_fn(|j| self.half[i][j] + weight * v[j]);
        }
    }
}
