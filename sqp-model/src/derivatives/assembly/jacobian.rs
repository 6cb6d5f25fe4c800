//! The gradient and the Jacobian.

use std::ops::Range;

use sqp_core::SparseMatrix;

use super::pattern::Pattern;
use super::products::{Products, Recipes, Source};
use super::scatter::Scatter;
use crate::derivatives::kernel::Compiler;
use crate::derivatives::partition::Partition;
use crate::derivatives::{NONE, chain};

/// The first budget for removing the cuts, in multiplications for each local entry, and the
/// factor by which it grows until the forward or the reverse mode fits.
const BUDGET_GROWTH: usize = 8;

/// The local Jacobian's pattern. Its columns are the variables, then the cuts.
#[derive(Debug)]
pub(super) struct Local {
    pub(super) pattern: Pattern,
    pub(super) variables: usize,
    pub(super) functions: usize,
    pub(super) cuts: usize,
}

/// How the Jacobian follows from the local one.
#[derive(Debug)]
enum Elimination {
    /// No constraint uses a cut: it is the first rows.
    None,
    /// The last rows of the products. Cheap where the cuts depend on few variables.
    Forward(Products, Range<usize>),
    /// By columns, with the offset of each entry. Cheap where the cuts serve few constraints.
    Reverse(Products, Vec<u32>),
}

#[derive(Debug)]
pub(crate) struct FirstOrder {
    pub(super) local: Local,
    /// Its offsets go on with those of the terms of sums that are variables or cuts.
    scatter: Scatter,
    first_linear: usize,
    elimination: Elimination,
    /// Zeros in the Jacobian's pattern.
    pub(crate) template: SparseMatrix,
}

impl FirstOrder {
    pub(crate) fn new(partition: &Partition) -> Self {
        let Partition {
            slots,
            sums,
            elements,
            ..
        } = partition;
        let mut scatter = Scatter::new(elements, Compiler::gradients);
        let mut entries = scatter.entries(elements, sums.term_count(), |output, input| {
            [slots.owners[output as usize], partition.column(input)]
        });
        let first_linear = entries.len();
        for sum in &sums.list {
            let row = slots.owners[sum.slot as usize];
            let terms = sums
                .terms(sum)
                .iter()
                .filter(|term| has_entry(partition, row, term.operand));
            entries.extend(terms.map(|term| [row, partition.column(term.operand)]));
        }
        let (variables, cuts) = (slots.variables, partition.cuts());
        let pattern;
        (pattern, scatter.offsets) = Pattern::new(slots.rows, variables + cuts, &entries);
        drop(entries);
        let local = Local {
            pattern,
            variables,
            functions: partition.functions.len(),
            cuts,
        };
        let (elimination, template) = local.eliminate();
        Self {
            local,
            scatter,
            first_linear,
            elimination,
            template,
        }
    }

    /// The numbers that the registers of the kernels take.
    pub(crate) fn registers(&self) -> usize {
        self.scatter.registers
    }

    /// The number of entries in the local Jacobian.
    pub(crate) fn local_len(&self) -> usize {
        self.local.pattern.columns.len()
    }

    /// The lengths of `numbers` and `dense` in [`jacobian`](Self::jacobian).
    pub(crate) fn workspace(&self) -> (usize, usize) {
        match &self.elimination {
            Elimination::None => (self.local_len(), 0),
            Elimination::Forward(products, _) | Elimination::Reverse(products, _) => {
                (products.len(), products.width)
            }
        }
    }

    /// Finds all that does not depend on the variables: each slot's factor within its row, and
    /// the share of the sums in the local Jacobian.
    pub(crate) fn constant_parts(
        &self,
        partition: &Partition,
        values: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let Partition { slots, sums, .. } = partition;
        let mut weights = vec![1.0; values.len()];
        let mut constants = vec![0.0; self.local_len()];
        let mut next = self.first_linear;
        for sum in &sums.list {
            let row = slots.owners[sum.slot as usize];
            let weight = weights[sum.slot as usize] / values[sum.divisor as usize];
            for term in sums.terms(sum) {
                let weight = chain(weight, values[term.factor as usize]);
                if has_entry(partition, row, term.operand) {
                    constants[self.scatter.offsets[next] as usize] += weight;
                    next += 1;
                } else if slots.owners[term.operand as usize] == row {
                    weights[term.operand as usize] = weight;
                }
            }
        }
        (weights, constants)
    }

    /// Adds the share of the elements to the local Jacobian.
    pub(crate) fn add_elements(
        &self,
        partition: &Partition,
        values: &mut [f64],
        weights: &[f64],
        local: &mut [f64],
        registers: &mut [f64],
    ) {
        self.scatter
            .run(&partition.elements, values, weights, local, registers);
    }

    /// Writes the Jacobian's entries, from the local Jacobian at the start of `numbers`.
    pub(crate) fn jacobian(&self, numbers: &mut [f64], dense: &mut [f64], entries: &mut [f64]) {
        match &self.elimination {
            Elimination::None => entries.copy_from_slice(&numbers[..entries.len()]),
            Elimination::Forward(products, rows) => {
                products.evaluate(numbers, dense);
                entries.copy_from_slice(&numbers[products.span(rows.clone())]);
            }
            Elimination::Reverse(products, offsets) => {
                products.evaluate(numbers, dense);
                for (&offset, &value) in offsets
                    .iter()
                    .zip(&numbers[products.len() - offsets.len()..])
                {
                    entries[offset as usize] = value;
                }
            }
        }
    }

    /// Writes the objective's gradient, by one reverse sweep over the local rows.
    pub(crate) fn gradient(&self, local: &[f64], adjoints: &mut [f64], gradient: &mut [f64]) {
        let Local {
            pattern,
            variables,
            functions,
            ..
        } = &self.local;
        gradient.fill(0.0);
        adjoints[*functions..].fill(0.0);
        adjoints[functions - 1] = 1.0;
        for row in functions - 1..adjoints.len() {
            let adjoint = adjoints[row];
            for (offset, column) in pattern.row(row) {
                let share = chain(adjoint, local[offset]);
                match column.checked_sub(*variables) {
                    None => gradient[column] += share,
                    Some(cut) => adjoints[functions + cut] += share,
                }
            }
        }
    }

    /// From the factors of the functions at the start of `adjoints`, finds those of the cuts.
    pub(crate) fn spread_adjoints(&self, local: &[f64], adjoints: &mut [f64]) {
        let Local {
            variables,
            functions,
            cuts,
            ..
        } = self.local;
        adjoints[functions..].fill(0.0);
        for row in 0..if cuts > 0 { adjoints.len() } else { 0 } {
            for (offset, column) in self.local.cut_entries(row) {
                adjoints[functions + column - variables] += chain(adjoints[row], local[offset]);
            }
        }
    }
}

/// Whether a term of a sum in this row is a variable or a cut, rather than data or absorbed.
#[inline]
fn has_entry(partition: &Partition, row: u32, operand: u32) -> bool {
    let owner = partition.slots.owners[operand as usize];
    row != NONE
        && ((operand as usize) < partition.slots.variables || (owner != NONE && owner != row))
}

impl Local {
    /// The offset and the column of each entry of a row that belongs to a cut.
    #[inline]
    fn cut_entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let entries = self.pattern.range(row).rev();
        let entries = entries.map(|offset| (offset, self.pattern.columns[offset] as usize));
        entries.take_while(|&(_, column)| column >= self.variables)
    }

    /// The row, among those of [`add_gradients`](Self::add_gradients), of a column's gradient.
    #[inline]
    pub(super) fn gradient_of(&self, column: usize) -> Source {
        match column.checked_sub(self.variables) {
            None => Source::Unit(column),
            Some(cut) => Source::Row(self.cuts - 1 - cut),
        }
    }

    /// Makes the first rows the gradients of the cuts, from the last cut to the first. Only the
    /// `wanted` ones are filled, and those on which they depend.
    pub(super) fn add_gradients(&self, recipes: &mut Recipes, mut wanted: Vec<bool>) {
        for cut in 0..self.cuts {
            if wanted[cut] {
                self.add_gradient(
                    recipes,
                    self.functions + cut,
                    self.cuts - 1 - cut,
                    &mut wanted,
                );
            }
        }
    }

    fn add_gradient(&self, recipes: &mut Recipes, row: usize, target: usize, wanted: &mut [bool]) {
        for (offset, column) in self.pattern.row(row) {
            recipes.add(target, offset, self.gradient_of(column));
            if let Some(cut) = column.checked_sub(self.variables) {
                wanted[cut] = true;
            }
        }
    }

    /// Either mode can be quadratic where the other is linear, so the two race.
    fn eliminate(&self) -> (Elimination, SparseMatrix) {
        let constraints = self.functions - 1;
        if (0..constraints).all(|row| self.cut_entries(row).next().is_none()) {
            return (
                Elimination::None,
                self.pattern.matrix(0..constraints, self.variables),
            );
        }
        let mut budget = self.pattern.columns.len();
        loop {
            budget = budget.saturating_mul(BUDGET_GROWTH);
            if let Some(found) = self.forward(budget).or_else(|| self.reverse(budget)) {
                return found;
            }
        }
    }

    fn forward(&self, budget: usize) -> Option<(Elimination, SparseMatrix)> {
        let rows = self.cuts..self.cuts + self.functions - 1;
        let products = Products::new(self.variables, self.pattern.columns.len());
        let mut recipes = products.recipes(rows.end);
        let mut wanted = vec![false; self.cuts];
        for (row, target) in rows.clone().enumerate() {
            self.add_gradient(&mut recipes, row, target, &mut wanted);
        }
        self.add_gradients(&mut recipes, wanted);
        let products = products.try_extend(recipes, budget)?;
        let template = products.pattern.matrix(rows.clone(), self.variables);
        Some((Elimination::Forward(products, rows), template))
    }

    /// A row for each cut, then for each variable, holds the constraints' derivatives by it.
    fn reverse(&self, budget: usize) -> Option<(Elimination, SparseMatrix)> {
        let constraints = self.functions - 1;
        let products = Products::new(constraints, self.pattern.columns.len());
        let mut recipes = products.recipes(self.cuts + self.variables);
        for row in (0..constraints).chain(self.functions..self.functions + self.cuts) {
            let source = row
                .checked_sub(self.functions)
                .map_or(Source::Unit(row), Source::Row);
            for (offset, column) in self.pattern.row(row) {
                let target = column
                    .checked_sub(self.variables)
                    .unwrap_or(self.cuts + column);
                recipes.add(target, offset, source);
            }
        }
        let products = products.try_extend(recipes, budget)?;
        let mut entries = Vec::new();
        for variable in 0..self.variables {
            let column = products.pattern.row(self.cuts + variable);
            entries.extend(column.map(|(_, row)| [row as u32, variable as u32]));
        }
        let (pattern, offsets) = Pattern::new(constraints, self.variables, &entries);
        Some((
            Elimination::Reverse(products, offsets),
            pattern.matrix(0..constraints, self.variables),
        ))
    }
}
