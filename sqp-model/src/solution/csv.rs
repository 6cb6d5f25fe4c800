//! The history as comma-separated values that a spreadsheet cannot take for formulas.

use sqp_core::Iteration;

use super::Solution;
use crate::Layout;

const HEADINGS: &str = "iteration,mode,minor_iterations,evaluations,superbasics,objective,violation,kkt_error,merit,alpha,tau";
/// These follow the variables' columns. Readers may count the other columns from either end.
const INGREDIENTS: &str = ",method,hessian,mu,hand_over,is_corrected,is_from_audit";

impl Solution {
    /// The [`history`](Self::history) as CSV: a header, and a line for each record.
    ///
    /// The record's counts and measures come first, then a column `value NAME` and a column
    /// `step NAME` for each variable. The method, the Hessian, μ and the rest of what ran follow,
    /// and last `multiplier NAME` for each row. Numbers read back to the last bit. Free text is
    /// quoted, and none can be taken for a formula.
    pub fn history_csv(&self) -> String {
        write_histories(&[("", self)], false)
    }
}

/// One table for labelled solutions of one model.
pub(crate) fn write_histories(runs: &[(&str, &Solution)], has_labels: bool) -> String {
    let mut csv = String::from(if has_labels { "run," } else { "" }) + HEADINGS;
    if let Some((_, solution)) = runs.first() {
        csv += &named_headings(solution.layout());
    }
    csv.push('\n');
    for (label, solution) in runs {
        for record in solution.history() {
            if has_labels {
                csv += &(text(label) + ",");
            }
            csv += &line(record);
        }
    }
    csv
}

fn named_headings(layout: &Layout) -> String {
    let heading = |kind: &str, name: &str| format!(",{}", text(&format!("{kind} {name}")));
    let variables = |kind: &str| -> String {
        (0..layout.variables())
            .map(|j| heading(kind, &layout.variable_name(j)))
            .collect()
    };
    let rows: String = (0..layout.rows())
        .map(|i| heading("multiplier", &layout.row_name(i)))
        .collect();
    variables("value") + &variables("step") + INGREDIENTS + &rows
}

fn line(record: &Iteration) -> String {
    let mut line = format!(
        "{},{},{},{},{}",
        record.number(),
        record.mode(),
        record.minor_iterations(),
        record.evaluations(),
        record.superbasics()
    );
    let measures = [
        record.objective(),
        record.violation(),
        record.kkt_error(),
        record.merit(),
        record.alpha(),
        record.tau(),
    ];
    let cell = |value: &f64| format!(",{}", number(*value));
    line.extend(
        [&measures, record.x(), record.step()]
            .concat()
            .iter()
            .map(cell),
    );
    line += &format!(
        ",{},{},{},{},{},{}",
        record.method(),
        record.hessian(),
        number(record.mu()),
        record
            .hand_over()
            .map_or(String::new(), |cause| text(&cause.to_string())),
        record.is_corrected(),
        record.is_from_audit()
    );
    line.extend(record.multipliers().iter().map(cell));
    line + "\n"
}

/// The shortest text that reads back as `value`.
fn number(value: f64) -> String {
    match value {
        // A spreadsheet would take `-inf` for a formula. This overflows to the same value.
        f64::NEG_INFINITY => "-1e999".to_owned(),
        _ => format!("{value:?}"),
    }
}

/// A quoted cell. An apostrophe goes before anything that a spreadsheet would evaluate, also
/// after a `;`, a tab or a line break, at which some spreadsheets split in spite of the quotes.
fn text(content: &str) -> String {
    let mut cell = String::from('"');
    let mut may_start_cell = true;
    for letter in content.chars() {
        if may_start_cell && matches!(letter, '=' | '+' | '-' | '@' | '\t' | '\r') {
            cell.push('\'');
        }
        if letter == '"' {
            cell.push('"');
        }
        cell.push(letter);
        may_start_cell = matches!(letter, ';' | '\t' | '\r' | '\n')
            || (may_start_cell && (letter.is_whitespace() || letter == '"'));
    }
    cell + "\""
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn extreme_numbers_read_back_and_are_no_formulas() {
        for value in [-0.0, 5e-324, f64::MIN, f64::INFINITY, f64::NEG_INFINITY] {
            let text = number(value);
            assert_eq!(text.parse::<f64>().unwrap().to_bits(), value.to_bits());
            assert!(!text.starts_with("-i"));
        }
    }
}
