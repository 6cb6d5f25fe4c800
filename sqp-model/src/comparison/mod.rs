//! One model solved in several ways, side by side.

mod contender;
mod display;
mod steps;

pub use contender::Contender;

use crate::solution::write_histories;
use crate::{Error, Hessian, Model, Solution};

/// The labelled runs of [`Model::compare`], in their order.
///
/// `{}` prints one table of at most 100 columns. Below it, it says what took the steps of each run
/// that was not all SQP with its chosen strategy.
#[derive(Debug, Clone)]
#[must_use = "a comparison shows nothing until it is printed"]
pub struct Comparison {
    runs: Vec<(String, Result<Solution, Error>)>,
    /// The strategy that each run asked for.
    strategies: Vec<Hessian>,
}

impl Model<'_> {
    /// Solves once for each of `contenders`, one after another, and keeps every history.
    ///
    /// A run that fails is a row of the table like any other.
    ///
    /// ```
    /// # use sqp_model::prelude::*;
    /// let model = model! { var x, start 2.0; minimize x.exp() - x; };
    /// println!("{}", model.compare([Hessian::Exact, Hessian::Bfgs]));
    ///
    /// let comparison = model.compare([
    ///     ("patient", Options::default()),
    ///     ("hasty", Options::default().max_iterations(1)),
    /// ]);
    /// assert!(comparison.get("patient").unwrap().is_ok());
    /// assert!(comparison.get("hasty").unwrap().is_err());
    /// ```
    pub fn compare(&self, contenders: impl IntoIterator<Item = impl Contender>) -> Comparison {
        let runs = contenders.into_iter().map(|contender| {
            let (label, options) = contender.entry();
            (
                options.strategy(),
                (label, self.solve_with(&options.history(true))),
            )
        });
        let (strategies, runs) = runs.unzip();
        Comparison { runs, strategies }
    }
}

impl Comparison {
    /// Each run's label, and what [`Model::solve_with`] returned for it.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Result<Solution, Error>)> {
        (self.runs.iter()).map(|(label, result)| (label.as_str(), result))
    }

    /// The result of the first run that has this label.
    pub fn get(&self, label: &str) -> Option<&Result<Solution, Error>> {
        (self.iter()).find_map(|(other, result)| (other == label).then_some(result))
    }

    /// The histories of all runs, failed or not, as [`Solution::history_csv`] writes them, with
    /// the label in a first column called `run`.
    pub fn history_csv(&self) -> String {
        let runs = (self.iter()).filter_map(|(label, result)| Some((label, last_point(result)?)));
        write_histories(&runs.collect::<Vec<_>>(), true)
    }
}

/// Where a run ended, unless it was refused before it began.
pub(crate) fn last_point(result: &Result<Solution, Error>) -> Option<&Solution> {
    result.as_ref().map_or_else(Error::solution, Some)
}

/// How a run ended, in few enough words for a table or a legend.
pub(crate) fn ending(result: &Result<Solution, Error>) -> String {
    let Some(solution) = last_point(result) else {
        return "bad input".to_owned();
    };
    let status = solution.status().to_string();
    let status = status.trim_end_matches(" reached");
    status.trim_end_matches(" by the callback").to_owned()
}

/// `text` with a space for each character that would break a line, or that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    let is_unfit = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unfit, " ")
}
