//! The .sol file, in its text form, which AMPL accepts for a binary problem too.

use std::fmt;

use crate::answer::Answer;
use crate::nl::Header;

/// `objective` is the position of the objective that was optimised.
pub(crate) fn text(header: &Header, objective: Option<usize>, answer: &Answer) -> String {
    let duals = answer.duals();
    let file = fmt::from_fn(|f| {
        writeln!(f, "{}\n\nOptions", answer.message)?;
        // The format announces a tolerance by counting two options too many.
        let surplus = if header.bound_tolerance.is_some() {
            2
        } else {
            0
        };
        writeln!(f, "{}", header.options.len() + surplus)?;
        for option in &header.options {
            writeln!(f, "{option}")?;
        }
        for count in [header.rows, duals.len(), header.variables, answer.x.len()] {
            writeln!(f, "{count}")?;
        }
        // `Debug` prints the shortest digits that read back exactly, with an exponent if needed.
        for number in header.bound_tolerance.iter().chain(&duals).chain(&answer.x) {
            writeln!(f, "{number:?}")?;
        }
        writeln!(f, "objno {} {}", objective.unwrap_or(0), answer.code)
    });
    file.to_string()
}
