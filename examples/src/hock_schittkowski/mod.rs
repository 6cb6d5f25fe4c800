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
use sqp_model::Model;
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
    /// The objective at each KKT point that other solvers reach from its start, least first.
    /// A later one may be a saddle.
    pub optima: &'static [f64],
}

impl Problem {
    /// Whether `objective` is a listed optimum, or better than all of them.
    pub fn is_solved_by(&self, objective: f64) -> bool {
        let is_near =
            |optimum: &f64| (objective - optimum).abs() <= TOLERANCE * optimum.abs().max(1.0);
        objective < self.optima[0] || self.optima.iter().any(is_near)
    }
}
