//! ripopt, an interior-point method, with either rule for its barrier parameter.

use std::rc::Rc;

use ripopt::{NlpProblem, SolveStatus, SolverOptions};

use super::{MOST_ITERATIONS, Peer, Solve};
use crate::problems::Problem;

pub const PEER: Peer = Peer {
    name: "ripopt",
    variants: &["monotone", "adaptive"],
    prepare,
};

fn prepare<'p>(problem: &'p Rc<Problem>, variant: &str, tolerance: f64) -> Solve<'p> {
    let defaults = SolverOptions::default();
    let options = SolverOptions {
        tol: tolerance,
        // Relaxed bounds move the objective, so they must shrink with the tolerance.
        bound_relax_factor: defaults.bound_relax_factor.min(tolerance),
        mu_strategy_adaptive: variant == "adaptive",
        max_iter: MOST_ITERATIONS,
        print_level: 0,
        ..defaults
    };
    Box::new(move || {
        let result = ripopt::solve(&**problem, &options);
        (result.status != SolveStatus::MaxIterations).then_some(result.x)
    })
}

impl NlpProblem for Problem {
    fn num_variables(&self) -> usize {
        self.layout.variables()
    }

    fn num_constraints(&self) -> usize {
        self.layout.rows()
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.copy_from_slice(self.layout.variable_bounds().0);
        upper.copy_from_slice(self.layout.variable_bounds().1);
    }

    fn constraint_bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.copy_from_slice(self.layout.row_bounds().0);
        upper.copy_from_slice(self.layout.row_bounds().1);
    }

    fn initial_point(&self, x: &mut [f64]) {
        x.copy_from_slice(&self.start());
    }

    fn objective(&self, x: &[f64], _: bool, out: &mut f64) -> bool {
        *out = self.compiled.borrow_mut().at(x).objective();
        true
    }

    fn gradient(&self, x: &[f64], _: bool, out: &mut [f64]) -> bool {
        out.copy_from_slice(self.compiled.borrow_mut().at(x).gradient());
        true
    }

    fn constraints(&self, x: &[f64], _: bool, out: &mut [f64]) -> bool {
        out.copy_from_slice(self.compiled.borrow_mut().at(x).rows());
        true
    }

    fn jacobian_structure(&self) -> (Vec<usize>, Vec<usize>) {
        self.compiled
            .borrow()
            .jacobian_pattern
            .iter()
            .copied()
            .unzip()
    }

    fn jacobian_values(&self, x: &[f64], _: bool, out: &mut [f64]) -> bool {
        out.copy_from_slice(self.compiled.borrow_mut().at(x).jacobian());
        true
    }

    fn hessian_structure(&self) -> (Vec<usize>, Vec<usize>) {
        self.compiled
            .borrow()
            .hessian_pattern
            .iter()
            .copied()
            .unzip()
    }

    fn hessian_values(
        &self,
        x: &[f64],
        _: bool,
        weight: f64,
        multipliers: &[f64],
        out: &mut [f64],
    ) -> bool {
        self.compiled
            .borrow_mut()
            .at(x)
            .hessian(weight, multipliers, out);
        true
    }
}
