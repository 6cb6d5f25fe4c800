//! Values and derivatives at one point after another.

use std::sync::Arc;

use sqp_core::{LinearRow, SparseMatrix};

use super::assembly::Workspace;
use super::kernel::Frame;
use super::partition::{Element, Partition};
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
            adjoints: vec![0.0; partition.slots.rows],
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
            evaluator.compute_values(&mut origin.1);
            evaluator.compute_jacobian(origin.0.values_mut());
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
        self.compute_values(rows)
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
        self.compute_jacobian(jacobian.values_mut());
        self.program
            .first_order
            .gradient(&self.numbers, &mut self.adjoints, gradient);
    }

    /// Writes the lower triangle of the Lagrangian's Hessian at the point differentiated last.
    pub(crate) fn hessian(&mut self, weight: f64, multipliers: &[f64], hessian: &mut SparseMatrix) {
        let Program {
            partition,
            first_order,
            ..
        } = &*self.program;
        let second_order = self.program.second_order();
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
            &mut self.values,
            local,
            work,
            hessian.values_mut(),
        );
    }

    /// Level by level: the elements, then the sums that they complete.
    fn compute_values(&mut self, rows: &mut [f64]) -> f64 {
        let Partition {
            sums,
            elements,
            functions,
            ..
        } = &self.program.partition;
        let mut frame = Frame {
            ports: &elements.ports,
            values: &mut self.values,
            seeds: &[],
            offsets: &[],
            matrix: &mut [],
        };
        let mut pending = sums.list.iter().rev().peekable();
        for batch in elements.by_level() {
            let Element { shape, level, .. } = batch[0];
            while let Some(sum) = pending.next_if(|sum| sum.level < level) {
                sums.evaluate(sum, frame.values);
            }
            frame.run(
                &elements.shapes[shape as usize],
                0,
                batch,
                &mut self.registers,
            );
        }
        pending.for_each(|sum| sums.evaluate(sum, &mut self.values));
        for (row, function) in rows.iter_mut().zip(functions) {
            *row = self.values[function.slot as usize];
        }
        self.values[functions[functions.len() - 1].slot as usize]
    }

    fn compute_jacobian(&mut self, entries: &mut [f64]) {
        let Program {
            partition,
            first_order,
            ..
        } = &*self.program;
        let local = &mut self.numbers[..self.constants.len()];
        local.copy_from_slice(&self.constants);
        first_order.add_elements(
            partition,
            &mut self.values,
            &self.weights,
            local,
            &mut self.registers,
        );
        first_order.jacobian(&mut self.numbers, &mut self.dense, entries);
    }
}
