//! A quadratic program, to be solved by itself or read from a major iteration.

use crate::SparseMatrix;

/// Minimise gᵀx + ½xᵀBx subject to l ≤ x ≤ u and L ≤ Ax ≤ U.
///
/// B may be indefinite, and the minimum is then a local one.
///
/// ```
/// use sqp_core::{QuadraticProgram, SparseMatrix};
///
/// // Minimise ½(x² + y²) − 3x subject to x + y = 1 and x, y ≥ 0.
/// let b = SparseMatrix::from_triplets(2, 2, [(0, 0, 1.0), (1, 1, 1.0)]);
/// let a = SparseMatrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, 1.0)]);
/// let outcome = QuadraticProgram::new([-3.0, 0.0], b)
///     .with_bounds([0.0; 2], [f64::INFINITY; 2])
///     .with_rows(a, [1.0], [1.0])
///     .solve()?;
/// assert!(outcome.status().is_success());
/// assert!((outcome.x()[0] - 1.0).abs() < 1e-12 && (outcome.multipliers()[0] - 2.0).abs() < 1e-12);
/// # Ok::<(), sqp_core::InputError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct QuadraticProgram {
    gradient: Vec<f64>,
    hessian: SparseMatrix,
    jacobian: SparseMatrix,
    variable_bounds: (Vec<f64>, Vec<f64>),
    row_bounds: (Vec<f64>, Vec<f64>),
    pub(crate) start: Option<Vec<f64>>,
}

impl QuadraticProgram {
    /// The program with no constraints. `hessian` is the lower triangle of B.
    pub fn new(gradient: impl Into<Vec<f64>>, hessian: SparseMatrix) -> Self {
        let gradient = gradient.into();
        let n = gradient.len();
        let variable_bounds = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
        Self {
            gradient,
            hessian,
            jacobian: SparseMatrix::zeros(0, n),
            variable_bounds,
            row_bounds: Default::default(),
            start: None,
        }
    }

    /// Sets l and u.
    pub fn with_bounds(mut self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        self.variable_bounds = (lower.into(), upper.into());
        self
    }

    /// Sets A, L and U.
    pub fn with_rows(
        mut self,
        jacobian: SparseMatrix,
        lower: impl Into<Vec<f64>>,
        upper: impl Into<Vec<f64>>,
    ) -> Self {
        (self.jacobian, self.row_bounds) = (jacobian, (lower.into(), upper.into()));
        self
    }

    /// Starts from `x`, with the constraints that are active there as the first working set.
    pub fn with_start(mut self, x: impl Into<Vec<f64>>) -> Self {
        self.start = Some(x.into());
        self
    }

    /// g.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The lower triangle of B.
    pub fn hessian(&self) -> &SparseMatrix {
        &self.hessian
    }

    /// A.
    pub fn jacobian(&self) -> &SparseMatrix {
        &self.jacobian
    }

    /// l and u.
    pub fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.variable_bounds.0, &self.variable_bounds.1)
    }

    /// L and U.
    pub fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.row_bounds.0, &self.row_bounds.1)
    }

    /// The program in the first `n` variables and `m` rows. The other variables take their values
    /// from `x`, and the other rows join the objective with their `multipliers`.
    pub(crate) fn restrict(self, (n, m): (usize, usize), x: &[f64], multipliers: &[f64]) -> Self {
        let first = |(lower, upper): &(Vec<f64>, Vec<f64>), count: usize| {
            (lower[..count].to_vec(), upper[..count].to_vec())
        };
        let (mut gradient, mut row_bounds) = (self.gradient, first(&self.row_bounds, m));
        for (i, j, entry) in self.hessian.entries().filter(|&(i, ..)| i >= n) {
            gradient[j] += entry * x[i];
        }
        for (i, j, entry) in self.jacobian.entries() {
            if i >= m {
                gradient[j] += multipliers[i] * entry;
            } else if j >= n {
                row_bounds.0[i] -= entry * x[j];
                row_bounds.1[i] -= entry * x[j];
            }
        }
        gradient.truncate(n);
        let corner = |matrix: &SparseMatrix, rows: usize| {
            let entries = matrix.entries().filter(|&(i, j, _)| i < rows && j < n);
            SparseMatrix::from_triplets(rows, n, entries)
        };
        Self {
            gradient,
            hessian: corner(&self.hessian, n),
            jacobian: corner(&self.jacobian, m),
            variable_bounds: first(&self.variable_bounds, n),
            row_bounds,
            start: None,
        }
    }
}
