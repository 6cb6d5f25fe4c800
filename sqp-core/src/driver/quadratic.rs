//! Solving a quadratic program by itself.

use super::{Driver, DriverOf};
use crate::linalg::dot;
use crate::method::Context;
use crate::scale::ROUNDING;
use crate::{
    InputError, LinearRow, Options, Outcome, Problem, QuadraticProgram, SparseMatrix, State,
};

impl QuadraticProgram {
    /// Solves it with the default options.
    ///
    /// # Errors
    /// As for [`solve_with`](Self::solve_with).
    pub fn solve(&self) -> Result<Outcome, InputError> {
        self.solve_with(&Options::default())
    }

    /// Solves it from its [start](Self::with_start), or else from x = 0. The outcome's status is
    /// checked as for any other problem.
    ///
    /// # Errors
    /// If the sizes disagree, a number is not finite, B has an entry above its diagonal, or the
    /// bounds or the options make no sense.
    pub fn solve_with(&self, options: &Options) -> Result<Outcome, InputError> {
        let (n, m) = (self.gradient().len(), self.row_bounds().0.len());
        InputError::check_length("a column of the Hessian", n, self.hessian().rows())?;
        InputError::check_length("a row of the Hessian", n, self.hessian().columns())?;
        InputError::check_length("a column of the Jacobian", m, self.jacobian().rows())?;
        InputError::check_length("a row of the Jacobian", n, self.jacobian().columns())?;
        if let Some(index) = self.gradient().iter().position(|g| !g.is_finite()) {
            return Err(InputError::Gradient { index });
        }
        if let Some((row, column, _)) = self
            .hessian()
            .entries()
            .find(|&(i, j, value)| j > i || !value.is_finite())
        {
            return Err(InputError::HessianEntry { row, column });
        }
        let start = self.start.clone().unwrap_or_else(|| vec![0.0; n]);
        InputError::check_length("the start", n, start.len())?;
        let problem: &mut dyn Problem = &mut Posed {
            qp: self,
            start,
            product: vec![0.0; n],
        };
        let driver: &mut Driver<'_> = &mut DriverOf::new(problem, options, options.earlier())?;
        if self.start.is_some() && !driver.is_warm {
            self.hold_active_constraints(&mut driver.cx);
        }
        driver.finish()
    }

    /// Puts the bounds and rows on which the start lies into the working set.
    fn hold_active_constraints(&self, cx: &mut Context<'_>) {
        let (x, bounds) = (&mut cx.iterate.point.x, &cx.nlp.bounds);
        bounds.clamp(x);
        let tolerance = cx.monitor.settings().feasibility_tolerance;
        for (k, state) in cx.direction.states.iter_mut().enumerate() {
            let (value, size) = k.checked_sub(bounds.n).map_or_else(
                || (x[k], x[k].abs()),
                |i| {
                    let terms = self
                        .jacobian()
                        .row_entries(i)
                        .map(|(j, a)| (a * x[j]).abs());
                    (self.jacobian().row_dot(i, x), terms.sum())
                },
            );
            let is_on =
                |bound: f64| (value - bound).abs() <= tolerance * size.min(1.0) + ROUNDING * size;
            if is_on(bounds.lower[k]) {
                *state = State::AtLower;
            } else if is_on(bounds.upper[k]) {
                *state = State::AtUpper;
            }
        }
    }
}

/// A quadratic program as a problem for the solver.
struct Posed<'a> {
    qp: &'a QuadraticProgram,
    start: Vec<f64>,
    /// Bx at the point evaluated last.
    product: Vec<f64>,
}

impl Problem for Posed<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        self.qp.variable_bounds()
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        self.qp.row_bounds()
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let (columns, coefficients) = self.qp.jacobian().row(row);
        Some(LinearRow::new(columns, coefficients, 0.0))
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        for (i, value) in rows.iter_mut().enumerate() {
            *value = self.qp.jacobian().row_dot(i, x);
        }
        self.product.fill(0.0);
        for (i, j, value) in self.qp.hessian().entries() {
            self.product[i] += value * x[j];
            self.product[j] += if i == j { 0.0 } else { value * x[i] };
        }
        dot(self.qp.gradient(), x) + 0.5 * dot(&self.product, x)
    }

    fn differentiate(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        for (out, (g, product)) in gradient
            .iter_mut()
            .zip(self.qp.gradient().iter().zip(&self.product))
        {
            *out = g + product;
        }
        jacobian.clone_from(self.qp.jacobian());
    }

    fn hessian(&mut self, _: &[f64], weight: f64, _: &[f64], hessian: &mut SparseMatrix) -> bool {
        hessian.clone_from(self.qp.hessian());
        hessian
            .values_mut()
            .iter_mut()
            .for_each(|value| *value *= weight);
        true
    }
}
