//! The user's problem as the solver sees it: checked, counted, and always a minimisation.

use crate::linalg::{all_finite, excess, larger, smaller};
use crate::workspace::Vector;
use crate::{InputError, Problem, SparseMatrix};

/// A variable's bound this large counts as infinite.
pub(super) const INFINITE_BOUND: f64 = 1e20;
/// An infinite slope against a bound is replaced by this multiple of the largest finite one.
const WALL_SLOPE: f64 = 1e6;

/// A point, with the functions and their first derivatives there.
#[derive(Debug, Clone)]
pub(super) struct Point {
    pub(super) x: Vector,
    pub(super) objective: f64,
    pub(super) rows: Vector,
    pub(super) gradient: Vector,
    pub(super) jacobian: SparseMatrix,
}

impl Point {
    pub(super) fn new(x: Vector, m: usize) -> Self {
        let n = x.len();
        Self {
            x,
            objective: f64::NAN,
            rows: Vector::filled(f64::NAN, m),
            gradient: Vector::zeros(n),
            jacobian: SparseMatrix::zeros(m, n),
        }
    }

    /// out ← weight·∇f + Jᵀλ.
    pub(super) fn lagrangian_gradient(&self, weight: f64, multipliers: &[f64], out: &mut [f64]) {
        for (out, g) in out.iter_mut().zip(&self.gradient) {
            *out = weight * g;
        }
        self.jacobian.add_transposed_product(multipliers, out);
    }
}

/// The bounds of the variables and then of the rows, and which rows are linear.
#[derive(Debug)]
pub(super) struct Bounds {
    pub(super) n: usize,
    pub(super) m: usize,
    pub(super) lower: Vector,
    pub(super) upper: Vector,
    pub(super) is_linear: Vec<bool>,
}

impl Bounds {
    pub(super) fn read(problem: &dyn Problem) -> Result<Self, InputError> {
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
        let (mut lower, mut upper) = (
            Vector::joined(variables.0, rows.0),
            Vector::joined(variables.1, rows.1),
        );
        for (index, (lower, upper)) in lower.iter_mut().zip(&mut upper).enumerate() {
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
            // A row keeps its bounds, since a nonlinear function can reach any of them.
            if index < n && *lower < *upper {
                *lower = if *lower <= -INFINITE_BOUND {
                    f64::NEG_INFINITY
                } else {
                    *lower
                };
                *upper = if *upper >= INFINITE_BOUND {
                    f64::INFINITY
                } else {
                    *upper
                };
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
        let mut is_linear = vec![false; m];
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
        Ok(Self {
            n,
            m,
            lower,
            upper,
            is_linear,
        })
    }

    /// The range of row `i`.
    #[inline]
    pub(super) fn row(&self, i: usize) -> (f64, f64) {
        (self.lower[self.n + i], self.upper[self.n + i])
    }

    #[inline]
    pub(super) fn violation(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.row(i);
        excess(value, lower, upper)
    }

    /// How far `value` lies above row `i`'s range; negative below it.
    #[inline]
    pub(super) fn outside(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.row(i);
        value - smaller(larger(lower, value), upper)
    }

    #[inline]
    pub(super) fn is_fixed(&self, k: usize) -> bool {
        self.lower[k] == self.upper[k]
    }

    /// Moves `x` inside the variables' bounds.
    pub(super) fn clamp(&self, x: &mut [f64]) {
        for (x, (lower, upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
            *x = smaller(larger(*x, *lower), *upper);
        }
    }
}

/// The problem's functions.
pub(super) struct Functions<P: ?Sized> {
    /// −1 where the problem is a maximisation, else 1.
    pub(super) sign: f64,
    pub(super) evaluations: usize,
    pub(super) hessian_evaluations: usize,
    /// The point that the problem evaluated last, and whether it has its first derivatives there.
    evaluated: Vector,
    differentiated: bool,
    pub(super) problem: P,
}

impl<P: Problem> Functions<P> {
    pub(super) fn new(problem: P) -> Self {
        let sign = if problem.maximizes() { -1.0 } else { 1.0 };
        let evaluated = Vector::filled(f64::NAN, problem.start().len());
        Self {
            problem,
            sign,
            evaluations: 0,
            hessian_evaluations: 0,
            evaluated,
            differentiated: false,
        }
    }
}

impl Functions<dyn Problem + '_> {
    /// Fills in the functions' values. Returns whether all are finite.
    pub(super) fn evaluate(&mut self, point: &mut Point) -> bool {
        self.evaluations += 1;
        self.evaluated.copy_from_slice(&point.x);
        self.differentiated = false;
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        point.objective = self.sign * self.problem.evaluate(&point.x, &mut point.rows);
        point.objective.is_finite() && all_finite(&point.rows)
    }

    /// Fills in the first derivatives. Returns whether a QP can be made of them.
    pub(super) fn differentiate(&mut self, point: &mut Point, bounds: &Bounds) -> bool {
        if self.evaluated != point.x {
            self.evaluate(point);
        }
        self.differentiated = true;
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        self.problem
            .differentiate(&point.x, &mut point.gradient, &mut point.jacobian);
        assert!(
            (point.jacobian.rows(), point.jacobian.columns()) == (bounds.m, bounds.n),
            "`Problem::differentiate` must write a {} by {} Jacobian",
            bounds.m,
            bounds.n
        );
        point.gradient.iter_mut().for_each(|g| *g *= self.sign);
        let is_finite =
            |point: &Point| all_finite(&point.gradient) && all_finite(point.jacobian.values());
        is_finite(point) || {
            replace_harmless_slopes(point, bounds);
            is_finite(point)
        }
    }

    /// Writes the Lagrangian's Hessian, with 0 for what is not finite. Returns whether there is one.
    pub(super) fn hessian(
        &mut self,
        point: &mut Point,
        bounds: &Bounds,
        weight: f64,
        multipliers: &[f64],
        out: &mut SparseMatrix,
    ) -> bool {
        if !self.differentiated || self.evaluated != point.x {
            self.differentiate(point, bounds);
        }
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        if !self
            .problem
            .hessian(&point.x, self.sign * weight, multipliers, out)
        {
            return false;
        }
        assert!(
            (out.rows(), out.columns()) == (bounds.n, bounds.n),
            "`Problem::hessian` must write a matrix of order {}",
            bounds.n
        );
        self.hessian_evaluations += 1;
        out.values_mut()
            .iter_mut()
            .filter(|value| !value.is_finite())
            .for_each(|value| *value = 0.0);
        true
    }
}

/// A slope that is not finite does no harm where the variable cannot or will not move: it is
/// fixed, or the objective presses it against a bound.
fn replace_harmless_slopes(point: &mut Point, bounds: &Bounds) {
    let wall = WALL_SLOPE
        * point
            .gradient
            .iter()
            .filter(|g| g.is_finite())
            .fold(1.0, |most, g| g.abs().max(most));
    for (j, g) in point
        .gradient
        .iter_mut()
        .enumerate()
        .filter(|(_, g)| !g.is_finite())
    {
        let against = if *g > 0.0 {
            bounds.lower[j]
        } else {
            bounds.upper[j]
        };
        if bounds.is_fixed(j) {
            *g = 0.0;
        } else if point.x[j] == against {
            *g = wall * g.signum();
        }
    }
    for i in 0..bounds.m {
        let (columns, values) = point.jacobian.row_mut(i);
        for (&j, value) in columns.iter().zip(values) {
            if !value.is_finite() && bounds.is_fixed(j) {
                *value = 0.0;
            }
        }
    }
}
