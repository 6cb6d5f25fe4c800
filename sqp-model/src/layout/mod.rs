//! What a model declares, apart from its formulas: names, bounds, start and parameters.

mod groups;
mod lookup;
mod names;
mod selection;
mod setting;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use groups::key;
pub(crate) use lookup::{choices, names_of, select};
pub(crate) use names::{Names, Place, element_name};
pub(crate) use selection::Selection;
pub(crate) use setting::Setting;

use crate::Error;

/// A model's variables and rows, by position and by name.
///
/// Variables are numbered in the order of their declarations, each row-major, and rows in the
/// order in which `subject_to` ran. Points, gradients, multipliers and histories follow that
/// numbering.
#[derive(Clone)]
pub struct Layout {
    pub(crate) names: Arc<Names>,
    pub(crate) lower: Setting,
    pub(crate) upper: Setting,
    pub(crate) start: Setting,
    /// With 0 for a variable that has none. The list may end before the variables do.
    pub(crate) sizes: Setting,
    pub(crate) parameters: Setting,
    pub(crate) row_lower: Vec<f64>,
    pub(crate) row_upper: Vec<f64>,
    pub(crate) linear: Vec<bool>,
}

impl Layout {
    /// The number of scalar variables.
    pub fn variables(&self) -> usize {
        self.start().len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.linear.len()
    }

    /// The start, before the solver moves it inside the bounds.
    pub fn start(&self) -> &[f64] {
        self.start.values()
    }

    /// The variables' lower and upper bounds.
    pub fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (self.lower.values(), self.upper.values())
    }

    /// The rows' lower and upper bounds.
    pub fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.row_lower, &self.row_upper)
    }

    /// For each row, whether it is linear, and so holds at every point that the solver evaluates.
    pub fn linear_rows(&self) -> &[bool] {
        &self.linear
    }

    /// Whether the objective is maximised.
    pub fn maximizes(&self) -> bool {
        self.names.maximizes() == Some(true)
    }

    /// The name of the variable at `position`, such as `q[1][0]`.
    ///
    /// # Panics
    /// If there is no such variable.
    pub fn variable_name(&self, position: usize) -> String {
        self.names.variable(position).0
    }

    /// The name of the row at `position`, such as `balance[4]`, or else its source text.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row_name(&self, position: usize) -> String {
        self.names.row(position).0
    }

    /// The positions of a variable, or of a part of one such as `q[1]`.
    ///
    /// # Errors
    /// If nothing has that name, or other variables lie between its members, as when one loop
    /// declares two names. [`list_variable_positions`](Self::list_variable_positions) serves those.
    pub fn variable_positions(&self, name: &str) -> Result<Range<usize>, Error> {
        self.names.find_variables(name)?.span().map_err(|_| {
            Error::name(format!(
                "the members of `{name}` are not adjacent, so no range holds them; \
                 ask for one member, or use `list_variable_positions`"
            ))
        })
    }

    /// The positions of a variable or of a part of one, whether they are adjacent or not.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn list_variable_positions(&self, name: &str) -> Result<Vec<usize>, Error> {
        Ok(self.names.find_variables(name)?.positions())
    }

    /// The labels of a variable, parameter, report or constraint, in the order of its values.
    ///
    /// # Errors
    /// If nothing of that name has labels.
    pub fn labels(&self, name: &str) -> Result<Vec<&str>, Error> {
        self.names.find_labels(name)
    }

    /// The positions of a constraint's rows, or of one such as `balance[4]`.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn row_positions(&self, name: &str) -> Result<&[usize], Error> {
        Ok(&self.names.groups().rows[self.names.find_rows(name)?])
    }

    /// The variables' bounds as the code has them, whatever was set since.
    pub(crate) fn declared_bounds(&self) -> (&[f64], &[f64]) {
        (self.lower.declared(), self.upper.declared())
    }

    /// The size that was stated for a variable.
    pub(crate) fn stated_size(&self, position: usize) -> Option<f64> {
        self.sizes
            .values()
            .get(position)
            .copied()
            .filter(|&size| size > 0.0)
    }

    /// A variable's magnitude at `value`: at least its stated size, or else its start, or else 1.
    pub(crate) fn rough_size(&self, position: usize, value: f64) -> f64 {
        let start = Some(self.start()[position].abs()).filter(|&start| start > 0.0);
        self.stated_size(position)
            .or(start)
            .unwrap_or(1.0)
            .max(value.abs())
    }

    /// The magnitude below which a variable's value may be a zero that was not quite reached. It
    /// is zero for a position beyond the user's variables.
    pub(crate) fn least_magnitude(&self, position: usize) -> f64 {
        match position < self.variables() {
            true => sqp_core::audit::LEAST_MAGNITUDE * self.rough_size(position, 0.0),
            false => 0.0,
        }
    }

    /// The point at which the model's shared recording was made.
    pub(crate) fn recorded_point(&self) -> Vec<f64> {
        let (lower, upper) = self.declared_bounds();
        (self.start.declared().iter().zip(lower.iter().zip(upper)))
            .map(|(start, (&lower, &upper))| start.max(lower).min(upper))
            .collect()
    }

    /// Takes over what was set by name: the parameters, and the start, bounds and sizes of
    /// variables whose shape is unchanged.
    pub(crate) fn inherit_edits(&mut self, earlier: &Layout) {
        let all = 0..earlier.parameters.values().len();
        self.parameters.inherit(&earlier.parameters, all, 0);
        let variables = &self.names.variables;
        for block in variables.list() {
            let old = variables.counterpart(block, &earlier.names.variables);
            if let Some(old) = old.filter(|old| old.shape == block.shape) {
                let (from, to) = (&old.range, block.range.start);
                self.lower.inherit(&earlier.lower, from.clone(), to);
                self.upper.inherit(&earlier.upper, from.clone(), to);
                self.start.inherit(&earlier.start, from.clone(), to);
                self.sizes.inherit(&earlier.sizes, from.clone(), to);
            }
        }
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layout")
            .field("variables", &self.variables())
            .field("rows", &self.rows())
            .field("parameters", &self.parameters.values().len())
            .finish_non_exhaustive()
    }
}
