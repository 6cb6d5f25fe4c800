//! 99 test problems, with their starts and optima.
//!
//! They are from W. Hock and K. Schittkowski, *Test Examples for Nonlinear Programming Codes*
//! (1981), and number 268 from Schittkowski's second collection, all in the form that CUTEst
//! (Gould, Orban and Toint) gives them. Variables are called `x1`, `x2`, ... as in the book.

mod colville;
mod families;
mod formulas;
mod problems_001_024;
mod problems_026_050;
mod problems_051_081;
mod problems_083_109;
mod problems_112_268;
mod table;

pub use colville::*;
pub use families::*;
pub use problems_001_024::*;
pub use problems_026_050::*;
pub use problems_051_081::*;
pub use problems_083_109::*;
pub use problems_112_268::*;
use sqp_model::{Error, Model, Solution, external, model};
pub use table::PROBLEMS;

/// The optima are listed to eight digits, and a solve is good to about seven.
const TOLERANCE: f64 = 1e-6;

/// A problem and its known answers.
#[derive(Debug, Clone, Copy)]
pub struct Problem {
    /// Its name, such as `HS71`.
    pub name: &'static str,
    /// Builds it.
    pub model: fn() -> Model<'static>,
    /// Objectives that other solvers reach from its start, least first. The first need not be the
    /// global minimum. Each later one belongs to a strict local minimum.
    pub optima: &'static [f64],
}

impl Problem {
    /// Solves it as a black box: one call gives the values of all rows and of the objective.
    ///
    /// # Errors
    /// As for [`Model::solve`].
    pub fn solve_as_black_box(&self) -> Result<Solution, Error> {
        let inside = (self.model)();
        let layout = inside.layout()?;
        let ((lower, upper), (least, most)) = (layout.variable_bounds(), layout.row_bounds());
        let outside = model! {
            var x[layout.variables()] in lower..=upper, start layout.start();
            let outputs = external(&x, |x| values(&inside, x));
            for i in 0..layout.rows() {
                subject_to least[i] <= outputs[i] <= most[i];
            }
            let objective = outputs[layout.rows()];
            if layout.maximizes() {
                maximize objective;
            } else {
                minimize objective;
            }
        };
        outside.solve()
    }

    /// Whether `x` is feasible, by a fresh evaluation, and [solves](Self::is_solved_by) it.
    pub fn is_solved_at(&self, x: &[f64]) -> bool {
        let model = (self.model)();
        let is_within = |values: &[f64], (lower, upper): (&[f64], &[f64]), slack: f64| {
            (0..values.len()).all(|i| (lower[i] - slack..=upper[i] + slack).contains(&values[i]))
        };
        model
            .layout()
            .ok()
            .zip(model.evaluate(x).ok())
            .is_some_and(|(layout, there)| {
                is_within(x, layout.variable_bounds(), 0.0)
                    && is_within(there.rows(), layout.row_bounds(), TOLERANCE)
                    && self.is_solved_by(there.objective())
            })
    }

    /// Whether `objective` is a listed optimum, or better than all of them.
    pub fn is_solved_by(&self, objective: f64) -> bool {
        let is_near =
            |optimum: &f64| (objective - optimum).abs() <= TOLERANCE * optimum.abs().max(1.0);
        objective < self.optima[0] || self.optima.iter().any(is_near)
    }
}

/// A model's rows and then its objective at `x`.
///
/// # Panics
/// If `x` has the wrong length.
pub fn values(model: &Model<'_>, x: &[f64]) -> Vec<f64> {
    let point = model.evaluate(x).expect("a number for each variable");
    [point.rows(), &[point.objective()]].concat()
}
