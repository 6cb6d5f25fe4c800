//! The local Jacobian, and the removal of the cuts from its constraints.

use std::ops::Range;

use sqp_core::SparseMatrix;

use super::pattern::Pattern;
use super::products::{Limits, Products, Recipes, Source};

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
pub(super) enum Elimination {
    /// No constraint uses a cut: it is the first rows.
    None,
    /// The last rows of the products. Cheap where the cuts depend on few variables.
    Forward(Products, Range<usize>),
    /// By columns, with the offset of each entry. Cheap where the cuts serve few constraints.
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
    /// The offset and the column of each entry of a row that belongs to a cut.
    #[inline]
    pub(super) fn cut_entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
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
    pub(super) fn eliminate(&self) -> (Elimination, SparseMatrix) {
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
        let rows = self.cuts..self.cuts + self.functions - 1;
        let mut products = Products::new(self.variables, self.pattern.columns.len());
        let mut recipes = products.recipes(rows.end);
        let mut wanted = vec![false; self.cuts];
        for (row, target) in rows.clone().enumerate() {
            self.add_gradient(&mut recipes, row, target, &mut wanted);
        }
        self.add_gradients(&mut recipes, wanted);
        products.extend(recipes, limits)?;
        let template = products.pattern.matrix(rows.clone(), self.variables);
        Some((Elimination::Forward(products, rows), template))
    }

    /// A row for each cut, then for each variable, holds the constraints' derivatives by it.
    fn reverse(&self, limits: Limits) -> Option<(Elimination, SparseMatrix)> {
        let constraints = self.functions - 1;
        let mut products = Products::new(constraints, self.pattern.columns.len());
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
        products.extend(recipes, limits)?;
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
