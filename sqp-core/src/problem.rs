//! What the solver needs to know about a nonlinear program.

use crate::SparseMatrix;

/// Optimise f(x) subject to l ≤ x ≤ u and L ≤ c(x) ≤ U.
///
/// A function that is undefined at a point returns NaN there. The solver evaluates only inside
/// the bounds and the linear rows, and asks for derivatives only at the point that it evaluated
/// last, so an implementation may keep intermediate results from one call to the next.
///
/// The pattern of a derivative may differ from call to call, but keeping it fixed is faster.
pub trait Problem {
    /// The lower and upper bounds of the variables. A finite bound holds, however large.
    fn variable_bounds(&self) -> (&[f64], &[f64]);

    /// The lower and upper bounds of the rows.
    fn row_bounds(&self) -> (&[f64], &[f64]);

    /// The starting point. It need not be feasible.
    fn start(&self) -> &[f64];

    /// Whether f is maximised rather than minimised.
    fn maximizes(&self) -> bool {
        false
    }

    /// The coefficients of a row that is linear everywhere, found without evaluating anything.
    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let _ = row;
        None
    }

    /// The typical magnitude of a variable, where its start and bounds do not show it.
    ///
    /// It must be positive and finite.
    fn typical_size(&self, variable: usize) -> Option<f64> {
        let _ = variable;
        None
    }

    /// Whether the point evaluated last may lie on a kink or at the edge of a branch, where
    /// derivatives can mislead. The solver then tries a few nearby points before it claims success.
    fn is_at_kink(&mut self) -> bool {
        false
    }

    /// Whether a smooth function has run out of digits at the point evaluated last, as exp has at
    /// −800. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn has_saturated(&mut self) -> bool {
        false
    }

    /// About how many entries the Hessian has at most, found without forming it; 0 if unknown.
    /// For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn hessian_entries(&mut self) -> usize {
        0
    }

    /// The relative error of the first derivatives, where some come from differences.
    /// For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn derivative_error(&self) -> f64 {
        0.0
    }

    /// Whether `x`, with variables of these sizes, is next to a kink that another round could
    /// settle. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn can_settle_kink(&mut self, x: &[f64], sizes: &[f64]) -> bool {
        let _ = (x, sizes);
        false
    }

    /// What the records show at `x`, if some variables and rows are hidden from the user. Without
    /// a point only the sizes count. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn shown(&mut self, x: Option<&[f64]>) -> Option<Shown<'_>> {
        let _ = x;
        None
    }

    /// Writes c(x), linear rows included, to `rows` and returns f(x).
    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64;

    /// Overwrites `gradient` with ∇f(x) and `jacobian` with the Jacobian of all rows.
    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix);

    /// Overwrites `hessian` with the lower triangle of `weight`·∇²f + Σ `multipliers[i]`·∇²cᵢ.
    ///
    /// It follows a call of [`differentiate`](Self::differentiate) at the same point. A function
    /// whose factor is zero adds nothing, even where its second derivatives are infinite.
    /// Returns `false` if the problem has no second derivatives, which rules out
    /// [`Hessian::Exact`](crate::Hessian::Exact) and the closing test of curvature.
    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        let _ = (x, weight, multipliers, hessian);
        false
    }

    /// As [`hessian`](Self::hessian), without the term 2w·r·∇²r of each square w·r² in f.
    /// For `sqp-model`, not part of the API.
    #[doc(hidden)]
    fn gauss_newton(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        self.hessian(x, weight, multipliers, matrix)
    }
}

/// The user's own functions at a point of a problem that has hidden variables and rows.
#[derive(Debug, Clone, Copy)]
pub struct Shown<'a> {
    /// The number of the user's variables.
    pub variables: usize,
    /// The objective, in the user's sense.
    pub objective: f64,
    /// The values of the user's rows.
    pub rows: &'a [f64],
    /// Their largest violation.
    pub violation: f64,
}

/// A row of the form Σ aⱼxⱼ + constant.
#[derive(Debug, Clone, Copy)]
pub struct LinearRow<'a> {
    pub(crate) columns: &'a [usize],
    pub(crate) coefficients: &'a [f64],
    pub(crate) constant: f64,
}

impl<'a> LinearRow<'a> {
    /// The row with `coefficients[k]` on the variable `columns[k]`. Columns rise strictly.
    pub fn new(columns: &'a [usize], coefficients: &'a [f64], constant: f64) -> Self {
        Self {
            columns,
            coefficients,
            constant,
        }
    }
}

impl<P: Problem + ?Sized> Problem for &mut P {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (**self).variable_bounds()
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (**self).row_bounds()
    }

    fn start(&self) -> &[f64] {
        (**self).start()
    }

    fn maximizes(&self) -> bool {
        (**self).maximizes()
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        (**self).linear_row(row)
    }

    fn typical_size(&self, variable: usize) -> Option<f64> {
        (**self).typical_size(variable)
    }

    fn is_at_kink(&mut self) -> bool {
        (**self).is_at_kink()
    }

    fn has_saturated(&mut self) -> bool {
        (**self).has_saturated()
    }

    fn hessian_entries(&mut self) -> usize {
        (**self).hessian_entries()
    }

    fn derivative_error(&self) -> f64 {
        (**self).derivative_error()
    }

    fn can_settle_kink(&mut self, x: &[f64], sizes: &[f64]) -> bool {
        (**self).can_settle_kink(x, sizes)
    }

    fn shown(&mut self, x: Option<&[f64]>) -> Option<Shown<'_>> {
        (**self).shown(x)
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        (**self).evaluate(x, rows)
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        (**self).differentiate(x, gradient, jacobian)
    }

    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        (**self).hessian(x, weight, multipliers, hessian)
    }

    fn gauss_newton(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        (**self).gauss_newton(x, weight, multipliers, matrix)
    }
}
