//! The local Jacobian, and the removal of the intermediates from its constraints.

use std::ops::Range;

use sqp_core::SparseMatrix;

use super::pattern::Pattern;
use super::products::{Limits, Products, Recipes, Source};

/// The first budget for removing the intermediates, in multiplications for each local entry, and
/// the factor by which it grows until the forward or the reverse mode fits.
const BUDGET_GROWTH: usize = 8;

/// The local Jacobian's pattern. Its columns are the variables, then the intermediates.
#[derive(Debug)]
pub(super) struct Local {
    pub(super) pattern: Pattern,
    pub(super) variables: usize,
    pub(super) functions: usize,
    pub(super) intermediates: usize,
}

/// How the Jacobian follows from the local one.
#[derive(Debug)]
pub(super) enum Elimination {
    /// No constraint uses an intermediate: it is the first rows.
    None,
    /// The last rows of the products. Cheap where the intermediates depend on few variables.
    Forward(Products, Range<usize>),
    /// By columns, with the offset of each entry. Cheap where the intermediates serve few
    /// constraints.
    Reverse(Products, Vec<u32>),
}

impl Elimination {
    /// Writes the Jacobian's entries, from the local Jacobian at the start of `numbers`.
    pub(super) fn evaluate(&self, numbers: &mut [f64], dense: &mut [f64], entries: &mut [f64]) {
        match self {
            Self::None => entries.copy_from_slice(&numbers[..entries.len()]),
            Self::Forward(products, rows) => {
                products.evaluate(numbers, dense);
                entries.copy_from_slice(&numbers[products.span(rows.clone())]);
            }
            Self::Reverse(products, offsets) => {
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
}

impl Local {
    /// The offset and the column of each entry of a row that belongs to an intermediate.
    #[inline]
    pub(super) fn intermediate_entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let entries = self.pattern.range(row).rev();
        let entries = entries.map(|offset| (offset, self.pattern.columns[offset] as usize));
        entries.take_while(|&(_, column)| column >= self.variables)
    }

    /// The row, among those of [`add_gradients`](Self::add_gradients), of a column's gradient.
    #[inline]
    pub(super) fn gradient_of(&self, column: usize) -> Source {
        match column.checked_sub(self.variables) {
            None => Source::Unit(column),
            Some(intermediate) => Source::Row(self.intermediates - 1 - intermediate),
        }
    }

    /// Makes the first rows the gradients of the intermediates, from the last intermediate to the
    /// first. Only the `wanted` ones are filled, and those on which they depend.
    pub(super) fn add_gradients(&self, recipes: &mut Recipes, mut wanted: Vec<bool>) {
        for intermediate in 0..self.intermediates {
            if wanted[intermediate] {
                self.add_gradient(
                    recipes,
                    self.functions + intermediate,
                    self.intermediates - 1 - intermediate,
                    &mut wanted,
                );
            }
        }
    }

    fn add_gradient(&self, recipes: &mut Recipes, row: usize, target: usize, wanted: &mut [bool]) {
        for (offset, column) in self.pattern.row(row) {
            recipes.add(target, offset, self.gradient_of(column));
            if let Some(intermediate) = column.checked_sub(self.variables) {
                wanted[intermediate] = true;
            }
        }
    }

    /// Forward mode can take quadratic time where reverse mode is linear, and the other way round.
    /// So both are tried under a budget of work, which grows until one fits.
    pub(super) fn eliminate(&self) -> (Elimination, SparseMatrix) {
        let constraints = self.functions - 1;
        if (0..constraints).all(|row| self.intermediate_entries(row).next().is_none()) {
            return (
                Elimination::None,
                self.pattern.matrix(0..constraints, self.variables),
            );
        }
        let mut budget = self.pattern.columns.len();
        loop {
            budget = budget.saturating_mul(BUDGET_GROWTH);
            let limits = Limits {
                work: budget,
                ..Limits::NONE
            };
            if let Some(found) = self.forward(limits).or_else(|| self.reverse(limits)) {
                return found;
            }
        }
    }

    fn forward(&self, limits: Limits) -> Option<(Elimination, SparseMatrix)> {
        let rows = self.intermediates..self.intermediates + self.functions - 1;
        let mut products = Products::new(self.variables, self.pattern.columns.len());
        let mut recipes = products.recipes(rows.end);
        let mut wanted = vec![false; self.intermediates];
        for (row, target) in rows.clone().enumerate() {
            self.add_gradient(&mut recipes, row, target, &mut wanted);
        }
        self.add_gradients(&mut recipes, wanted);
        products.extend(recipes, limits).ok()?;
        let template = products.pattern.matrix(rows.clone(), self.variables);
        Some((Elimination::Forward(products, rows), template))
    }

    /// A row for each intermediate, then for each variable, holds the constraints' derivatives by
    /// it.
    fn reverse(&self, limits: Limits) -> Option<(Elimination, SparseMatrix)> {
        let constraints = self.functions - 1;
        let mut products = Products::new(constraints, self.pattern.columns.len());
        let mut recipes = products.recipes(self.intermediates + self.variables);
        for row in (0..constraints).chain(self.functions..self.functions + self.intermediates) {
            let source = row
                .checked_sub(self.functions)
                .map_or(Source::Unit(row), Source::Row);
            for (offset, column) in self.pattern.row(row) {
                let target = column
                    .checked_sub(self.variables)
                    .unwrap_or(self.intermediates + column);
                recipes.add(target, offset, source);
            }
        }
        products.extend(recipes, limits).ok()?;
        let mut entries = Vec::new();
        for variable in 0..self.variables {
            let column = products.pattern.row(self.intermediates + variable);
            entries.extend(column.map(|(_, row)| [row as u32, variable as u32]));
        }
        let (pattern, offsets) = Pattern::new(constraints, self.variables, &entries);
        Some((
            Elimination::Reverse(products, offsets),
            pattern.matrix(0..constraints, self.variables),
        ))
    }
}
