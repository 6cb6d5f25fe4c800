//! The ranges of the variables and the rows, checked once.

use crate::linalg::{all_finite, excess, larger, smaller};
use crate::workspace::Vector;
use crate::{InputError, Problem};

/// The bounds of the variables and then of the rows, and which rows are linear.
#[derive(Debug)]
pub(crate) struct Bounds {
    pub(crate) n: usize,
    pub(crate) m: usize,
    pub(crate) lower: Vector,
    pub(crate) upper: Vector,
    pub(crate) is_linear: Vector<bool>,
    /// The variables whose bounds are equal.
    pub(crate) fixed: Vector<usize>,
}

impl Bounds {
    pub(crate) fn read(problem: &dyn Problem) -> Result<Self, InputError> {
        let (variables, rows) = (problem.variable_bounds(), problem.row_bounds());
        let (n, m) = (problem.start().len(), rows.0.len());
        InputError::check_length(
            "the list of the variables' lower bounds",
            n,
            variables.0.len(),
        )?;
        InputError::check_length(
            "the list of the variables' upper bounds",
            n,
            variables.1.len(),
        )?;
        InputError::check_length("the list of the rows' upper bounds", m, rows.1.len())?;
        let (lower, upper) = (
            Vector::joined(variables.0, rows.0),
            Vector::joined(variables.1, rows.1),
        );
        for (index, (lower, upper)) in lower.iter().zip(&upper).enumerate() {
            if !(*lower <= *upper && *lower < f64::INFINITY && *upper > f64::NEG_INFINITY) {
                let (lower, upper) = (*lower, *upper);
                return Err(match index.checked_sub(n) {
                    None => InputError::VariableBounds {
                        index,
                        lower,
                        upper,
                    },
                    Some(index) => InputError::RowBounds {
                        index,
                        lower,
                        upper,
                    },
                });
            }
        }
        if let Some((index, &value)) = problem
            .start()
            .iter()
            .enumerate()
            .find(|(_, x)| !x.is_finite())
        {
            return Err(InputError::Start { index, value });
        }
        for index in 0..n {
            if let Some(value) = problem
                .typical_size(index)
                .filter(|size| !(size.is_normal() && *size > 0.0))
            {
                return Err(InputError::Size { index, value });
            }
        }
        let mut is_linear = Vector::filled(false, m);
        for (index, is_linear) in is_linear.iter_mut().enumerate() {
            let Some(row) = problem.linear_row(index) else {
                continue;
            };
            let is_sound = row.columns.len() == row.coefficients.len()
                && row.columns.is_sorted_by(|a, b| a < b)
                && row.columns.last().is_none_or(|&j| j < n)
                && all_finite(row.coefficients)
                && row.constant.is_finite();
            if !is_sound {
                return Err(InputError::LinearRow { index });
            }
            *is_linear = true;
        }
        let is_fixed = |j: &usize| lower[*j] == upper[*j];
        let first_fixed = (0..n).find(is_fixed).unwrap_or(n);
        Ok(Self {
            fixed: (first_fixed..n).filter(is_fixed).collect(),
            n,
            m,
            lower,
            upper,
            is_linear,
        })
    }

    pub(crate) fn nonlinear_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.m).filter(|&i| !self.is_linear[i])
    }

    /// The range of row `i`.
    #[inline]
    pub(crate) fn row(&self, i: usize) -> (f64, f64) {
        (self.lower[self.n + i], self.upper[self.n + i])
    }

    /// The bound of row `i` that is nearer to `value`; zero if it has none.
    #[inline]
    pub(crate) fn nearest_side(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.row(i);
        let side = if value - lower < upper - value {
            lower
        } else {
            upper
        };
        if side.is_finite() { side } else { 0.0 }
    }

    #[inline]
    pub(crate) fn violation(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.row(i);
        excess(value, lower, upper)
    }

    /// How far `value` lies above row `i`'s range; negative below it.
    #[inline]
    pub(crate) fn outside(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.row(i);
        value - smaller(larger(lower, value), upper)
    }

    #[inline]
    pub(crate) fn is_fixed(&self, k: usize) -> bool {
        self.lower[k] == self.upper[k]
    }

    /// Moves `x` inside the variables' bounds.
    pub(crate) fn clamp(&self, x: &mut [f64]) {
        for (x, (lower, upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
            *x = smaller(larger(*x, *lower), *upper);
        }
    }
}
