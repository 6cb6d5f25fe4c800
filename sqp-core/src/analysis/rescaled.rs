//! A problem in which each variable has the size 1.

use crate::linalg::power_of_two_below;
use crate::nlp::sizes_at;
use crate::{LinearRow, Problem, SparseMatrix};

/// The problem in the variables x/size, for the sizes that the solver would judge a point by.
pub(super) struct Rescaled<'a> {
    problem: &'a mut dyn Problem,
    /// Powers of two, so that rescaling rounds nothing.
    pub(super) sizes: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The point that the sizes belong to, rescaled.
    point: Vec<f64>,
    /// The point evaluated last, in the problem's own units.
    x: Vec<f64>,
}

impl<'a> Rescaled<'a> {
    pub(super) fn new(problem: &'a mut dyn Problem, x: &[f64]) -> Self {
        let sizes: Vec<f64> = sizes_at(problem, x)
            .into_iter()
            .map(power_of_two_below)
            .collect();
        let divided = |values: &[f64]| {
            values
                .iter()
                .zip(&sizes)
                .map(|(value, size)| value / size)
                .collect()
        };
        let (lower, upper) = problem.variable_bounds();
        Self {
            lower: divided(lower),
            upper: divided(upper),
            point: divided(x),
            x: x.to_vec(),
            sizes,
            problem,
        }
    }
}

impl Problem for Rescaled<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.lower, &self.upper)
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        self.problem.row_bounds()
    }

    fn start(&self) -> &[f64] {
        &self.point
    }

    fn maximizes(&self) -> bool {
        self.problem.maximizes()
    }

    /// The analysis asks only whether a row is linear, so the coefficients stay as they are.
    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        self.problem.linear_row(row)
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        for (own, (x, size)) in self.x.iter_mut().zip(x.iter().zip(&self.sizes)) {
            *own = x * size;
        }
        self.problem.evaluate(&self.x, rows)
    }

    fn differentiate(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        self.problem.differentiate(&self.x, gradient, jacobian);
        gradient
            .iter_mut()
            .zip(&self.sizes)
            .for_each(|(g, size)| *g *= size);
        jacobian.scale(|_, j| self.sizes[j]);
    }

    fn hessian(
        &mut self,
        _: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        let exists = self.problem.hessian(&self.x, weight, multipliers, hessian);
        hessian.scale(|i, j| self.sizes[i] * self.sizes[j]);
        exists
    }
}
