//! The result of a solve, by name.

mod csv;
mod display;
mod number;
mod order;
mod parts;
mod table;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub(crate) use csv::write_histories;
pub(crate) use number::Rounded;
pub use parts::{ConstraintResult, VariableResult};
use sqp_core::{Iteration, Outcome, Status};
pub(crate) use table::shorten;

use crate::{Error, Layout};
use parts::GroupedRows;

/// The last point of a solve, and what is known about it.
///
/// Wherever a name is asked for, a part will do: `x[2]`, `q[1]`, `q[1][0]`, `balance[4]`. An
/// unnamed constraint goes by its source text.
///
/// `{}` prints a report whose tables are cut short for a large model; `{:#}` prints them whole.
///
/// # Signs
/// With c = left side − right side (the middle, for a two-sided row), L = f + λᵀc. In a
/// minimisation λ ≥ 0 on an active `<=` and λ ≤ 0 on an active `>=`. In either sense, raising the
/// right side by ε changes the optimum by −λε.
#[derive(Clone)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) external_calls: usize,
    outcome: Outcome,
    layout: Arc<Layout>,
    grouped: OnceLock<GroupedRows>,
}

impl Solution {
    pub(crate) fn new(status: Status, outcome: Outcome, layout: Arc<Layout>) -> Self {
        Self {
            status,
            external_calls: 0,
            outcome,
            layout,
            grouped: OnceLock::new(),
        }
    }

    /// Why the solver stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The objective, in the model's own sense; NaN if nothing was evaluated.
    pub fn objective(&self) -> f64 {
        self.outcome.objective()
    }

    /// The value of a scalar variable, or of one element.
    ///
    /// # Panics
    /// Where [`try_value`](Self::try_value) returns an error.
    #[track_caller]
    pub fn value(&self, name: &str) -> f64 {
        or_panic(self.try_value(name))
    }

    /// The values of a variable, row-major.
    ///
    /// # Panics
    /// Where [`try_values`](Self::try_values) returns an error.
    #[track_caller]
    pub fn values(&self, name: &str) -> &[f64] {
        or_panic(self.try_values(name))
    }

    /// The multiplier λ of one row.
    ///
    /// # Panics
    /// Where [`try_multiplier`](Self::try_multiplier) returns an error.
    #[track_caller]
    pub fn multiplier(&self, name: &str) -> f64 {
        or_panic(self.try_multiplier(name))
    }

    /// The multipliers λ of a constraint's rows, in the order in which they were made.
    ///
    /// # Panics
    /// Where [`try_multipliers`](Self::try_multipliers) returns an error.
    #[track_caller]
    pub fn multipliers(&self, name: &str) -> &[f64] {
        or_panic(self.try_multipliers(name))
    }

    /// The checked form of [`value`](Self::value).
    ///
    /// # Errors
    /// If the name is unknown, or does not stand for exactly one number.
    pub fn try_value(&self, name: &str) -> Result<f64, Error> {
        single(self.try_values(name)?, name, "values")
    }

    /// The checked form of [`values`](Self::values).
    ///
    /// # Errors
    /// If the name is unknown. The error lists the names.
    pub fn try_values(&self, name: &str) -> Result<&[f64], Error> {
        Ok(self.variable(name)?.values())
    }

    /// The checked form of [`multiplier`](Self::multiplier).
    ///
    /// # Errors
    /// If the name is unknown, or does not stand for exactly one row.
    pub fn try_multiplier(&self, name: &str) -> Result<f64, Error> {
        single(self.try_multipliers(name)?, name, "multipliers")
    }

    /// The checked form of [`multipliers`](Self::multipliers).
    ///
    /// # Errors
    /// If the name is unknown. The error lists the names.
    pub fn try_multipliers(&self, name: &str) -> Result<&[f64], Error> {
        Ok(self.constraint(name)?.multipliers())
    }

    /// A variable's values, states and reduced gradients, and its path through the history.
    ///
    /// # Errors
    /// If the name is unknown. The error lists the names.
    pub fn variable(&self, name: &str) -> Result<VariableResult<'_>, Error> {
        let range = self.layout.variable_positions(name)?;
        Ok(VariableResult::new(&self.outcome, range))
    }

    /// The values, states and multipliers of a constraint's rows.
    ///
    /// # Errors
    /// If the name is unknown. The error lists the names.
    pub fn constraint(&self, name: &str) -> Result<ConstraintResult<'_>, Error> {
        let names = &self.layout.names;
        let range = names.find_rows(name)?;
        let grouped =
            (self.grouped).get_or_init(|| GroupedRows::new(&self.outcome, &names.groups().rows));
        Ok(grouped.select(range))
    }

    /// All variables' values, in the order of the [`layout`](Self::layout).
    pub fn x(&self) -> &[f64] {
        self.outcome.x()
    }

    /// The number nS of superbasics: the remaining degrees of freedom.
    pub fn superbasics(&self) -> usize {
        self.outcome.superbasics()
    }

    /// The largest violation of a row.
    pub fn violation(&self) -> f64 {
        self.outcome.violation()
    }

    /// The relative error in stationarity and complementarity.
    pub fn kkt_error(&self) -> f64 {
        self.outcome.kkt_error()
    }

    /// The names of the linear rows in conflict, or of the violated rows, worst first.
    pub fn conflict(&self) -> Vec<String> {
        let rows = self.outcome.conflict().iter();
        rows.map(|&row| self.layout.row_name(row)).collect()
    }

    /// The major iterations taken.
    pub fn iterations(&self) -> usize {
        self.outcome.iterations()
    }

    /// The minor iterations of all QPs.
    pub fn minor_iterations(&self) -> usize {
        self.outcome.minor_iterations()
    }

    /// The points at which the nonlinear functions were evaluated.
    pub fn evaluations(&self) -> usize {
        self.outcome.evaluations()
    }

    /// The evaluations of second derivatives.
    pub fn hessian_evaluations(&self) -> usize {
        self.outcome.hessian_evaluations()
    }

    /// The calls of code given to [`external`](crate::external()) or
    /// [`external_with_gradient`](crate::external_with_gradient), those for differences included.
    pub fn external_calls(&self) -> usize {
        self.external_calls
    }

    /// The time that the solver took.
    pub fn time(&self) -> Duration {
        self.outcome.time()
    }

    /// Every major iteration, if [`Options::history`](crate::Options::history) asked for them.
    pub fn history(&self) -> &[Iteration] {
        self.outcome.history()
    }

    /// The names and bounds of the model as it was solved.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The solver's own result, which goes by position.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }
}

/// Lets [`Options::warm_start`](crate::Options::warm_start) take a solution.
impl AsRef<Outcome> for Solution {
    fn as_ref(&self) -> &Outcome {
        &self.outcome
    }
}

#[track_caller]
fn or_panic<T>(result: Result<T, Error>) -> T {
    // A closure would report its own line rather than the caller's.
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

fn single(numbers: &[f64], name: &str, plural: &str) -> Result<f64, Error> {
    match numbers {
        [number] => Ok(*number),
        _ => Err(Error::new(format!(
            "`{name}` has {} {plural}, not one; use `{plural}({name:?})`, or add an index",
            numbers.len()
        ))),
    }
}
