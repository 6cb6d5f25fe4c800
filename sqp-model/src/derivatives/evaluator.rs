//! Values and derivatives at one point after another.

use std::sync::Arc;

use sqp_core::{LinearRow, SparseMatrix};

use super::assembly::Workspace;
use super::kernel::Frame;
use super::partition::Partition;
use super::{Program, chain};

/// The state of one solve. Nothing allocates after the first call of each method.
#[derive(Debug)]
pub(crate) struct Evaluator {
    program: Arc<Program>,
    /// By slot, its value at the point evaluated last.
    values: Vec<f64>,
    /// By slot, its factor within its local row.
    weights: Vec<f64>,
    /// The part of the local Jacobian that is the same everywhere.
    constants: Vec<f64>,
    /// The local Jacobian, then what the removal of the cuts needs.
    numbers: Vec<f64>,
    /// By local row, its factor in the function being differentiated.
    adjoints: Vec<f64>,
    registers: Vec<f64>,
    dense: Vec<f64>,
    /// The Jacobian and the rows at the origin, which describe the linear rows, if there are any.
    origin: Option<(SparseMatrix, Vec<f64>)>,
    second_order: Option<Workspace>,
}

impl Evaluator {
    pub(crate) fn new(program: Arc<Program>, parameters: &[f64]) -> Self {
        let Program {
            partition,
            first_order,
            ..
        } = &*program;
        let values = partition.slots.values(parameters);
        let (weights, constants) = first_order.constant_parts(partition, &values);
        let (numbers, dense) = first_order.workspace();
        let rows = partition.functions.len() - 1;
        let mut evaluator = Self {
            values,
            weights,
            constants,
            numbers: vec![0.0; numbers],
            adjoints: vec![0.0; partition.rows()],
            registers: vec![0.0; first_order.registers()],
            dense: vec![0.0; dense],
            origin: None,
            second_order: None,
            program,
        };
        if (0..rows).any(|row| evaluator.program.is_linear(row)) {
            let mut origin = (
                evaluator.program.first_order.template.clone(),
                vec![0.0; rows],
            );
            let with_elements = evaluator.program.partition.has_linear_elements;
            evaluator.compute_values(with_elements, &mut origin.1);
            evaluator.compute_jacobian(with_elements, origin.0.values_mut());
            evaluator.origin = Some(origin);
        }
        evaluator
    }

    pub(crate) fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let (jacobian, rows) = self
            .origin
            .as_ref()
            .filter(|_| self.program.is_linear(row))?;
        let (columns, coefficients) = jacobian.row(row);
        Some(LinearRow::new(columns, coefficients, rows[row]))
    }

    /// Writes the rows and returns the objective.
    pub(crate) fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.values[..self.program.partition.slots.variables].copy_from_slice(x);
        self.compute_values(true, rows)
    }

    /// Whether the graph stands for the recorded code at the point evaluated last.
    pub(crate) fn guards_hold(&self) -> bool {
        self.program
            .partition
            .guards
            .iter()
            .all(|&(slot, expected)| {
                let value = self.values[slot as usize];
                value == expected || (value.is_nan() && expected.is_nan())
            })
    }

    /// Writes the first derivatives at the point evaluated last.
    pub(crate) fn differentiate(&mut self, gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        jacobian.clone_from(&self.program.first_order.template);
        self.compute_jacobian(true, jacobian.values_mut());
        self.program
            .first_order
            .gradient(&self.numbers, &mut self.adjoints, gradient);
    }

    /// Writes the lower triangle of the Lagrangian's Hessian at the point differentiated last.
    ///
    /// If it is too large to hold, this writes a diagonal of NaN and returns false.
    pub(crate) fn hessian(
        &mut self,
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        let Program {
            partition,
            first_order,
            ..
        } = &*self.program;
        let Some(second_order) = self.program.second_order() else {
            let n = partition.slots.variables;
            *hessian = SparseMatrix::from_triplets(n, n, (0..n).map(|j| (j, j, f64::NAN)));
            return false;
        };
        let work = self
            .second_order
            .get_or_insert_with(|| second_order.workspace(self.values.len()));
        let local = &self.numbers[..first_order.local_len()];
        let rows = partition.functions.len() - 1;
        self.adjoints[..rows].copy_from_slice(multipliers);
        self.adjoints[rows] = weight;
        first_order.spread_adjoints(local, &mut self.adjoints);
        for slot in partition.slots.variables..self.values.len() {
            if let Some(&adjoint) = self.adjoints.get(partition.slots.owners[slot] as usize) {
                work.seeds[slot] = chain(adjoint, self.weights[slot]);
            }
        }
        hessian.clone_from(&second_order.template);
        second_order.hessian(
            partition,
            first_order,
            &mut self.values,
            local,
            work,
            hessian.values_mut(),
        );
        true
    }

    /// Level by level: the elements, then the sums that they complete.
    fn compute_values(&mut self, with_elements: bool, rows: &mut [f64]) -> f64 {
        let Partition {
            sums,
            elements,
            functions,
            ..
        } = &self.program.partition;
        let stages = if with_elements {
            &elements.stages[..]
        } else {
            &[]
        };
        let mut frame = Frame {
            values: &mut self.values,
            seeds: &[],
            matrix: &mut [],
            registers: &mut self.registers,
        };
        let mut pending = sums.list.iter().rev().peekable();
        for stage in stages {
            while let Some(sum) = pending.next_if(|sum| sum.level < stage.level) {
                sums.evaluate(sum, frame.values);
            }
            frame.evaluate(elements.batch(stage.shape as usize), stage.elements.clone());
        }
        pending.for_each(|sum| sums.evaluate(sum, &mut self.values));
        for (row, function) in rows.iter_mut().zip(functions) {
            *row = self.values[function.slot as usize];
        }
        self.values[functions[functions.len() - 1].slot as usize]
    }

    fn compute_jacobian(&mut self, with_elements: bool, entries: &mut [f64]) {
        let Program {
            partition,
            first_order,
            ..
        } = &*self.program;
        let local = &mut self.numbers[..self.constants.len()];
        local.copy_from_slice(&self.constants);
        if with_elements {
            first_order.add_elements(
                partition,
                &mut self.values,
                &self.weights,
                local,
                &mut self.registers,
            );
        }
        first_order.jacobian(&mut self.numbers, &mut self.dense, entries);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Binary, Graph, Operand, Unary};

    /// A graph need not share the nodes of a variable.
    fn variable(graph: &mut Graph, index: u32) -> Operand {
        Operand::Node(graph.variable(index))
    }

    #[test]
    fn two_nodes_may_stand_for_one_variable() {
        let mut graph = Graph::default();
        let [a, b] = [0, 0].map(|index| variable(&mut graph, index));
        let [product, sum] =
            [Binary::Mul, Binary::Add].map(|operation| graph.binary(operation, a, b));
        let mut evaluator = Evaluator::new(Arc::new(Program::new(&graph, 1, product, &[sum])), &[]);
        let (mut rows, mut gradient) = ([0.0], [0.0]);
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(1, 1));
        assert_eq!(evaluator.evaluate(&[3.0], &mut rows), 9.0);
        evaluator.differentiate(&mut gradient, &mut jacobian);
        evaluator.hessian(1.0, &[1.0], &mut hessian);
        assert_eq!((rows, gradient), ([6.0], [6.0]));
        assert_eq!([jacobian.values(), hessian.values()], [[2.0], [2.0]]);
    }

    /// The logarithm of a sum of exponentials, with the root of that sum as its one row.
    fn functions_of_a_sum(variables: u32) -> Evaluator {
        let mut graph = Graph::default();
        let mut sum = Operand::Constant(1.0);
        for index in 0..variables {
            let x = variable(&mut graph, index);
            let term = graph.unary(Unary::Exp, x);
            sum = graph.binary(Binary::Add, sum, term);
        }
        let [objective, row] =
            [Unary::Ln, Unary::Sqrt].map(|operation| graph.unary(operation, sum));
        Evaluator::new(
            Arc::new(Program::new(&graph, variables as usize, objective, &[row])),
            &[],
        )
    }

    #[test]
    fn a_vast_hessian_is_refused_but_first_derivatives_are_not() {
        let mut evaluator = functions_of_a_sum(65_535);
        let mut gradient = vec![0.0; 65_535];
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(0, 0));
        evaluator.evaluate(&gradient, &mut [0.0]);
        evaluator.differentiate(&mut gradient, &mut jacobian);
        assert_eq!(gradient, vec![1.0 / 65_536.0; 65_535]);
        assert!(!evaluator.hessian(1.0, &[1.0], &mut hessian));
        assert!(hessian.get(0, 0).is_nan());
    }

    #[test]
    fn only_the_first_point_allocates() {
        let mut evaluator = functions_of_a_sum(20);
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(0, 0));
        let allocations = [0.0, 1.0].map(|at| {
            let counts = allocation_counter::measure(|| {
                evaluator.evaluate(&[at; 20], &mut [0.0]);
                evaluator.differentiate(&mut [0.0; 20], &mut jacobian);
                evaluator.hessian(1.0, &[1.0], &mut hessian);
            });
            counts.count_total
        });
        assert!(allocations[0] > 0 && allocations[1] == 0, "{allocations:?}");
    }
}
