//! A model's functions and derivatives at a point of the user's choice.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use sqp_core::{Problem, SparseMatrix};

use super::failure::LARGE_HESSIAN;
use super::functions::Functions;
use crate::Error;
use crate::derivatives::Evaluator;

/// The values and exact derivatives at one point, from [`Model::evaluate`](crate::Model::evaluate).
///
/// Variables and rows go by their positions in the model's [`Layout`](crate::Layout).
pub struct Evaluation {
    objective: f64,
    rows: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: SparseMatrix,
    evaluator: Mutex<Evaluator>,
}

impl Evaluation {
    pub(super) fn new(mut functions: Functions<'_>, x: &[f64]) -> Result<Self, Error> {
        let layout = functions.layout();
        check_length("the point", x, layout.variables(), "variable")?;
        let mut rows = vec![0.0; layout.rows()];
        let mut gradient = vec![0.0; x.len()];
        let mut jacobian = SparseMatrix::zeros(rows.len(), x.len());
        let objective = functions.evaluate(x, &mut rows);
        functions.current()?;
        functions.differentiate(x, &mut gradient, &mut jacobian);
        Ok(Self {
            objective,
            rows,
            gradient,
            jacobian,
            evaluator: Mutex::new(functions.into_evaluator()),
        })
    }

    /// The objective f, in the model's own sense; 0 if there is none.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The rows c, to be compared with [`Layout::row_bounds`](crate::Layout::row_bounds).
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// The gradient ∇f.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The Jacobian, whose row i is ∇cᵢ.
    pub fn jacobian(&self) -> &SparseMatrix {
        &self.jacobian
    }

    /// The lower triangle of `weight`·∇²f + Σ `multipliers[i]`·∇²cᵢ.
    ///
    /// # Errors
    /// Unless there is one multiplier for each row, or if the Hessian has too many nonzeros to
    /// store, which takes about 50 million.
    pub fn hessian(&self, weight: f64, multipliers: &[f64]) -> Result<SparseMatrix, Error> {
        check_length(
            "the list of multipliers",
            multipliers,
            self.rows.len(),
            "row",
        )?;
        let mut hessian = SparseMatrix::zeros(self.gradient.len(), self.gradient.len());
        let mut evaluator = self
            .evaluator
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let fits = evaluator.hessian(weight, multipliers, &mut hessian);
        fits.then_some(hessian)
            .ok_or_else(|| Error::new(LARGE_HESSIAN))
    }
}

impl fmt::Debug for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Evaluation")
            .field("objective", &self.objective)
            .field("rows", &self.rows)
            .field("gradient", &self.gradient)
            .finish_non_exhaustive()
    }
}

pub(super) fn check_length(
    list: &str,
    numbers: &[f64],
    expected: usize,
    item: &str,
) -> Result<(), Error> {
    if numbers.len() == expected {
        return Ok(());
    }
    Err(Error::new(format!(
        "{list} has length {}, but needs {expected}: one number for each {item}",
        numbers.len()
    )))
}
