//! The printed report of a solve.

use std::fmt;

use super::table::{Line, write_table};
use super::{Rounded, Solution};

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Status     {}", self.status)?;
        match self.layout.names.maximizes() {
            Some(true) => writeln!(f, "Objective  {} (maximised)", Rounded(self.objective()))?,
            Some(false) => writeln!(f, "Objective  {}", Rounded(self.objective()))?,
            None => writeln!(f, "Objective  none")?,
        }
        self.write_variables(f)?;
        self.write_rows(f)?;
        writeln!(
            f,
            "\nViolation {:.1e}, KKT error {:.1e}, superbasics {}",
            self.violation(),
            self.kkt_error(),
            self.superbasics()
        )?;
        write!(
            f,
            "Major iterations {}, minor iterations {}, evaluations {}, Hessians {}",
            self.iterations(),
            self.minor_iterations(),
            self.evaluations(),
            self.hessian_evaluations()
        )
    }
}

impl Solution {
    fn write_variables(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = [
            "Variable",
            "Value",
            "Lower",
            "Upper",
            "Reduced gradient",
            "State",
        ];
        let (outcome, (lower, upper)) = (&self.outcome, self.layout.variable_bounds());
        write_table(f, headings, lower.len(), |j| Line {
            name: self.layout.variable_name(j),
            numbers: [
                outcome.x()[j],
                lower[j],
                upper[j],
                outcome.reduced_gradients()[j],
            ],
            state: outcome.variable_states()[j],
        })
    }

    fn write_rows(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = [
            "Constraint",
            "Value",
            "Lower",
            "Upper",
            "Multiplier",
            "State",
        ];
        let (outcome, (lower, upper)) = (&self.outcome, self.layout.row_bounds());
        let order = &self.layout.names.groups().rows;
        write_table(f, headings, order.len(), |k| {
            let i = order[k];
            Line {
                name: self.layout.row_name(i),
                numbers: [
                    outcome.rows()[i],
                    lower[i],
                    upper[i],
                    outcome.multipliers()[i],
                ],
                state: outcome.row_states()[i],
            }
        })
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variables = fmt::from_fn(|f| {
            let blocks = self.layout.names.variables.iter();
            let entries = blocks.map(|(name, block)| (name, &self.x()[block.range.clone()]));
            f.debug_map().entries(entries).finish()
        });
        f.debug_struct("Solution")
            .field("status", &self.status)
            .field("objective", &self.objective())
            .field("variables", &variables)
            .field("iterations", &self.iterations())
            .finish_non_exhaustive()
    }
}
