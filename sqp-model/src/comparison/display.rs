//! The printed table of a comparison.

use std::array::from_fn;
use std::fmt;
use std::iter::once;

use super::{Comparison, ending, last_point, printable, steps};
use crate::solution::{Rounded, shorten};
use crate::{Error, Iteration, Solution};

const WIDTH: usize = 100;
const GAP: usize = 2;
const COLUMNS: usize = 9;
const HEADINGS: [&str; COLUMNS] = [
    "Run",
    "Status",
    "Objective",
    "Major",
    "Minor",
    "Evals",
    "Max τ",
    "Order",
    "Time",
];
const DASH: &str = "-";

/// Labels give way to the figures, but no further than this.
const NARROWEST_LABEL: usize = 6;
/// Below the table a label leaves room for the longest line.
const WIDEST_LABEL: usize = 32;

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<[String; COLUMNS]> = once(HEADINGS.map(String::from))
            .chain(self.iter().map(|(label, result)| cells(label, result)))
            .collect();
        let mut widths: [usize; COLUMNS] =
            from_fn(|k| (lines.iter().map(|line| line[k].chars().count())).fold(0, usize::max));
        let figures: usize = widths[1..].iter().map(|width| GAP + width).sum();
        widths[0] = widths[0].min(WIDTH.saturating_sub(figures).max(NARROWEST_LABEL));

        for (i, line) in lines.iter().enumerate() {
            if i > 0 {
                writeln!(f)?;
            }
            write!(f, "{:<1$}", shorten(&line[0], widths[0]), widths[0])?;
            write!(f, "{:GAP$}{:<2$}", "", line[1], widths[1])?;
            for (cell, width) in line.iter().zip(widths).skip(2) {
                write!(f, "{cell:>0$}", GAP + width)?;
            }
        }
        self.write_steps(f, widths[0].min(WIDEST_LABEL))
    }
}

impl Comparison {
    fn write_steps(&self, f: &mut fmt::Formatter<'_>, width: usize) -> fmt::Result {
        let mut separator = "\n\n";
        for ((label, result), &chosen) in self.iter().zip(&self.strategies) {
            let history = last_point(result).map_or(&[][..], Solution::history);
            let mut label = shorten(&printable(label), width).to_string();
            for line in steps::describe(history, chosen) {
                write!(
                    f,
                    "{separator}{:<width$}{:GAP$}{line}",
                    std::mem::take(&mut label),
                    ""
                )?;
                separator = "\n";
            }
        }
        Ok(())
    }
}

fn cells(label: &str, result: &Result<Solution, Error>) -> [String; COLUMNS] {
    let mut cells = from_fn(|_| DASH.to_owned());
    (cells[0], cells[1]) = (printable(label), ending(result));
    let figures = last_point(result).into_iter().flat_map(figures);
    for (cell, figure) in cells[2..].iter_mut().zip(figures) {
        if let Some(figure) = figure {
            *cell = figure;
        }
    }
    cells
}

fn figures(solution: &Solution) -> [Option<String>; COLUMNS - 2] {
    let objective = Some(solution.objective()).filter(|value| !value.is_nan());
    let taus = solution.history().iter().map(Iteration::tau);
    [
        objective.map(|value| Rounded(value).to_string()),
        Some(solution.iterations().to_string()),
        Some(solution.minor_iterations().to_string()),
        Some(solution.evaluations().to_string()),
        taus.reduce(f64::max).map(|tau| match tau {
            0.0 => "0".to_owned(),
            _ => format!("{tau:.1e}"),
        }),
        solution.observed_order().map(|order| format!("{order:.2}")),
        Some(format!("{:.1?}", solution.time())),
    ]
}
