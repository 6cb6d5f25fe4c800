//! The user's problem as the solver sees it: checked, counted, and always a minimisation.

mod bounds;
mod scaling;

pub(crate) use bounds::{Bounds, INFINITE_BOUND};
pub(crate) use scaling::Scaling;

use crate::iterate::Point;
use crate::linalg::all_finite;
use crate::workspace::Vector;
use crate::{InputError, Options, Problem, SparseMatrix};

/// An infinite slope against a bound is replaced by this multiple of the largest finite one.
const WALL_SLOPE: f64 = 1e6;

/// The nonlinear program. The solver's parts take this unsized form, so they are compiled once.
pub(crate) type Nlp<'a> = NlpOf<dyn Problem + 'a>;

pub(crate) struct NlpOf<P: ?Sized> {
    pub(crate) bounds: Bounds,
    pub(crate) scaling: Scaling,
    /// −1 where the problem is a maximisation, else 1.
    pub(crate) sign: f64,
    pub(crate) evaluations: usize,
    pub(crate) hessian_evaluations: usize,
    /// The point that the problem evaluated last, and whether it has its first derivatives there.
    evaluated: Vector,
    differentiated: bool,
    pub(crate) problem: P,
}

impl<P: Problem> NlpOf<P> {
    pub(crate) fn new(problem: P, options: &Options) -> Result<Self, InputError> {
        let bounds = Bounds::read(&problem)?;
        Ok(Self {
            scaling: Scaling::new(&bounds, options.scaling, options.feasibility_tolerance),
            sign: if problem.maximizes() { -1.0 } else { 1.0 },
            evaluations: 0,
            hessian_evaluations: 0,
            evaluated: Vector::filled(f64::NAN, bounds.n),
            differentiated: false,
            bounds,
            problem,
        })
    }
}

impl Nlp<'_> {
    /// The weighted sum of the violations of rows with these values.
    pub(crate) fn violation(&self, rows: &[f64]) -> f64 {
        self.scaling.total_violation(rows, &self.bounds)
    }

    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) fn infeasibility(&self, rows: &[f64]) -> f64 {
        self.scaling.infeasibility(rows, &self.bounds)
    }

    /// Lets the scaling follow the iterates to `point`.
    pub(crate) fn observe(&mut self, point: &Point) {
        self.scaling.observe(point, &self.bounds);
    }

    /// Fills in the functions' values. Returns whether all are finite.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> bool {
        self.evaluations += 1;
        self.evaluated.copy_from_slice(&point.x);
        self.differentiated = false;
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        point.objective = self.sign * self.problem.evaluate(&point.x, &mut point.rows);
        point.objective.is_finite() && all_finite(&point.rows)
    }

    /// Fills in the first derivatives. Returns whether a QP can be made of them.
    pub(crate) fn differentiate(&mut self, point: &mut Point) -> bool {
        if self.evaluated != point.x {
            self.evaluate(point);
        }
        self.differentiated = true;
        let bounds = &self.bounds;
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
    pub(crate) fn hessian(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
        out: &mut SparseMatrix,
    ) -> bool {
        if !self.differentiated || self.evaluated != point.x {
            self.differentiate(&mut point.clone());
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
            (out.rows(), out.columns()) == (self.bounds.n, self.bounds.n),
            "`Problem::hessian` must write a matrix of order {}",
            self.bounds.n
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
