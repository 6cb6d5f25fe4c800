//! The uncertainty of fitted variables.

use std::fmt;
use std::sync::Arc;

use sqp_core::analysis::ReducedInverse;
use sqp_core::{Problem, SparseMatrix, State};

use super::Model;
use super::dropped::{self, Degree};
use super::failure::LARGE_HESSIAN;
use super::functions::Functions;
use super::kinks::Local;
use super::optimality::{TOLERANCE, list_variables};
use super::sensitivity::ownership;
use crate::solution::Rounded;
use crate::{Error, Layout, Solution};

/// The matrix is dense, and takes 200 MB at this order.
const MOST_VARIABLES: usize = 5000;

impl Model<'_> {
    /// The covariance s²(JᵀWJ)⁻¹ of a least-squares fit, whichever strategy solved it.
    ///
    /// J is the Jacobian of the residuals and W has their weights, of which only the ratios matter.
    /// s² is the weighted sum of squares over the residuals less the free variables. The inverse
    /// is taken on the null space of the active constraints, so a variable at a bound has no
    /// variance.
    ///
    /// ```
    /// # use sqp_model::prelude::*;
    /// let weights = [4.0, 5.0, 9.0];
    /// let fit = model! {
    ///     var mean;
    ///     minimize weights.iter().map(|w| (mean - w).powi(2)).sum::<f64>();
    /// };
    /// let covariance = fit.covariance(&fit.solve()?)?;
    /// assert!((covariance.standard_error("mean") - (7.0_f64 / 3.0).sqrt()).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `solution` is a local optimum of this model as it stands, the objective is a sum of
    /// squares, and there are more residuals than free variables. Also if the data cannot determine
    /// some variables, or the code loses a derivative. The error names the culprit.
    pub fn covariance(&self, solution: &Solution) -> Result<Covariance, Error> {
        let mut fit = Fit::new(self, solution, Degree::First)?;
        let (x, sense) = (solution.x(), fit.functions.sense());
        let tally = fit.functions.tally(x);
        if tally.has_others || tally.count == 0 {
            return Err(refusal(&format!(
                "{} is not a sum of squares; if it is a log-likelihood, call \
                 `likelihood_covariance`",
                solution.layout().names.cite_objective()
            )));
        }
        let mut matrix = SparseMatrix::zeros(0, 0);
        let multipliers = vec![0.0; solution.layout().rows()];
        if !(fit.functions).gauss_newton(x, sense, &multipliers, &mut matrix) {
            return Err(refusal(LARGE_HESSIAN));
        }
        let inverse = fit.invert(&matrix)?;
        if tally.count <= inverse.freedom {
            return Err(refusal(&format!(
                "{} residuals and {} free variables leave no degree of freedom to estimate the \
                 noise from",
                tally.count, inverse.freedom
            )));
        }
        // Where the data fit all but exactly, a solve ends with much of the sum still to gain.
        let slopes =
            |row: &[f64]| -> f64 { row.iter().zip(&fit.gradient).map(|(a, g)| a * g).sum() };
        let step: Vec<f64> = inverse.entries.chunks(x.len().max(1)).map(slopes).collect();
        let least_sum = (tally.sum - 0.5 * slopes(&step)).max(0.0);
        // The Gauss-Newton matrix is 2JᵀWJ.
        let factor = 2.0 * least_sum / (tally.count - inverse.freedom) as f64;
        Ok(fit.covariance(inverse, factor))
    }

    /// The covariance of a maximum-likelihood estimate: the inverse of the Lagrangian's Hessian on
    /// the null space of the active constraints.
    ///
    /// The objective must be the log-likelihood if it is maximised, and its negative if it is
    /// minimised, with no other factor. For data with known standard deviations that is ½χ².
    ///
    /// ```
    /// # use sqp_model::prelude::*;
    /// let waits = [0.5, 1.0, 2.5, 4.0];
    /// let fit = model! {
    ///     var rate in 1e-6.., start 1.0;
    ///     maximize waits.iter().map(|wait| rate.ln() - rate * wait).sum::<f64>();
    /// };
    /// let covariance = fit.likelihood_covariance(&fit.solve()?)?;
    /// assert!((covariance.standard_error("rate") - 0.25).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `solution` is a local optimum of this model as it stands, and the model has second
    /// derivatives. Also if the data cannot determine some variables, or the code loses a
    /// derivative. The error names the culprit.
    pub fn likelihood_covariance(&self, solution: &Solution) -> Result<Covariance, Error> {
        let mut fit = Fit::new(self, solution, Degree::Second)?;
        let (x, sense) = (solution.x(), fit.functions.sense());
        let multipliers = solution.outcome().multipliers().iter();
        let multipliers: Vec<f64> = multipliers.map(|multiplier| sense * multiplier).collect();
        let mut matrix = SparseMatrix::zeros(0, 0);
        if !fit.functions.hessian(x, sense, &multipliers, &mut matrix) {
            return Err(refusal(LARGE_HESSIAN));
        }
        let inverse = fit.invert(&matrix)?;
        Ok(fit.covariance(inverse, 1.0))
    }
}

/// A model that has been differentiated at one of its solutions.
struct Fit<'m> {
    functions: Functions<'m>,
    solution: &'m Solution,
    layout: Arc<Layout>,
    gradient: Vec<f64>,
    jacobian: SparseMatrix,
}

impl<'m> Fit<'m> {
    /// The covariance rests on the residuals' first derivatives, or else on second ones.
    fn new(model: &'m Model<'_>, solution: &'m Solution, degree: Degree) -> Result<Self, Error> {
        let instance = model.instance()?;
        let mut functions = Functions::new(instance, model.body.as_ref());
        ownership::check("covariances", solution, &mut functions)?;
        let (x, mut jacobian) = (solution.x(), SparseMatrix::zeros(0, 0));
        if x.len() > MOST_VARIABLES {
            return Err(refusal(&format!(
                "it is a dense matrix, for which {} variables are more than the limit of \
                 {MOST_VARIABLES}",
                x.len()
            )));
        }
        if Local::new(&mut functions, x, TOLERANCE).is_some() {
            return Err(refusal(
                "the solution lies on a kink of `abs`, `max` or `min`, where the curvature is not \
                 defined; state the kink as smooth rows or bounds",
            ));
        }
        let mut test = |tested: Degree| {
            dropped::at_solution(solution, &mut functions, tested, degree == Degree::First)
        };
        let miss =
            test(Degree::First).or_else(|| (degree == Degree::Second).then(|| test(degree))?);
        if let Some(miss) = miss {
            return Err(refusal(&miss));
        }
        functions.evaluate(x, &mut vec![0.0; instance.layout.rows()]);
        let mut gradient = vec![0.0; x.len()];
        functions.differentiate(x, &mut gradient, &mut jacobian);
        functions.current()?;
        Ok(Self {
            functions,
            solution,
            layout: Arc::clone(&instance.layout),
            gradient,
            jacobian,
        })
    }

    fn invert(&self, matrix: &SparseMatrix) -> Result<ReducedInverse, Error> {
        let (layout, outcome, x) = (&*self.layout, self.solution.outcome(), self.solution.x());
        let is_active = |states: &[State], (lower, upper): (&[f64], &[f64]), k: usize| {
            lower[k] == upper[k] || !matches!(states[k], State::Basic | State::Superbasic)
        };
        let is_free =
            |&j: &usize| !is_active(outcome.variable_states(), layout.variable_bounds(), j);
        let free: Vec<usize> = (0..x.len()).filter(is_free).collect();
        let is_held = |&i: &usize| is_active(outcome.row_states(), layout.row_bounds(), i);
        let rows: Vec<usize> = (0..layout.rows()).filter(is_held).collect();
        let is_void =
            |(i, j, value): &(usize, usize, f64)| !value.is_finite() && is_free(i) && is_free(j);
        if let Some((j, ..)) = matrix.entries().find(is_void) {
            let variable = layout.names.cite_variable(j);
            return Err(refusal(&format!(
                "a derivative by {variable} is not finite"
            )));
        }
        let sizes = outcome.sizes();
        ReducedInverse::new(matrix, &free, (&self.jacobian, &rows), sizes).map_err(|flat| {
            refusal(&format!(
                "the data cannot determine {}; fix or remove a variable that changes nothing, or \
                 that others can make up for",
                list_variables(layout, &flat)
            ))
        })
    }

    fn covariance(self, mut inverse: ReducedInverse, factor: f64) -> Covariance {
        inverse
            .entries
            .iter_mut()
            .for_each(|entry| *entry *= factor);
        Covariance {
            layout: self.layout,
            x: self.solution.x().to_vec(),
            matrix: inverse.entries,
        }
    }
}

fn refusal(reason: &str) -> Error {
    Error::unavailable(format!("cannot estimate the covariance: {reason}"))
}

/// The covariance of a fit's variables, from [`Model::covariance`] or
/// [`Model::likelihood_covariance`]. It prints as a table of values and standard errors.
///
/// Names are those that [`Solution::values`] takes.
#[derive(Clone)]
pub struct Covariance {
    layout: Arc<Layout>,
    x: Vec<f64>,
    matrix: Vec<f64>,
}

impl Covariance {
    /// The standard error of a scalar variable, or of one element such as `p[2]`.
    ///
    /// # Panics
    /// Where [`try_standard_error`](Self::try_standard_error) fails.
    #[track_caller]
    pub fn standard_error(&self, name: &str) -> f64 {
        match self.try_standard_error(name) {
            Ok(error) => error,
            Err(error) => panic!("{error}"),
        }
    }

    /// The standard errors of a variable's elements, row-major.
    ///
    /// # Panics
    /// If the name is unknown.
    #[track_caller]
    pub fn standard_errors(&self, name: &str) -> Vec<f64> {
        match self.try_standard_errors(name) {
            Ok(errors) => errors,
            Err(error) => panic!("{error}"),
        }
    }

    /// The checked form of [`standard_error`](Self::standard_error).
    ///
    /// # Errors
    /// If the name is unknown, or does not stand for exactly one number.
    pub fn try_standard_error(&self, name: &str) -> Result<f64, Error> {
        match self.try_standard_errors(name)?[..] {
            [only] => Ok(only),
            ref all => Err(Error::name(format!(
                "variable `{name}` has {} elements; name one, or call `standard_errors`",
                all.len()
            ))),
        }
    }

    /// The checked form of [`standard_errors`](Self::standard_errors).
    ///
    /// # Errors
    /// If the name is unknown.
    pub fn try_standard_errors(&self, name: &str) -> Result<Vec<f64>, Error> {
        let positions = self.layout.list_variable_positions(name)?;
        Ok(positions.iter().map(|&j| self.error_at(j)).collect())
    }

    /// The full symmetric matrix, row-major, with the variables in the order of [`Solution::x`].
    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    /// The part of the matrix with a row for each element of one variable and a column for each
    /// of another, row-major. For two scalars that is one number.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn between(&self, first: &str, second: &str) -> Result<Vec<f64>, Error> {
        let rows = self.layout.list_variable_positions(first)?;
        let columns = self.layout.list_variable_positions(second)?;
        let row = |&i: &usize| {
            columns
                .iter()
                .map(move |j| self.matrix[i * self.x.len() + j])
        };
        Ok(rows.iter().flat_map(row).collect())
    }

    fn error_at(&self, j: usize) -> f64 {
        self.matrix[j * self.x.len() + j].sqrt()
    }
}

impl fmt::Display for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = (0..self.x.len())
            .map(|j| self.layout.variable_name(j))
            .collect();
        let lengths = names.iter().map(|name| name.chars().count());
        let width = lengths.fold("Variable".len(), usize::max);
        write!(
            f,
            "{:width$}  {:>14}  {:>14}",
            "Variable", "Value", "Standard error"
        )?;
        for (j, name) in names.iter().enumerate() {
            let [value, error] = [self.x[j], self.error_at(j)].map(|v| Rounded(v).to_string());
            write!(f, "\n{name:width$}  {value:>14}  {error:>14}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance")
            .field("matrix", &self.matrix)
            .finish_non_exhaustive()
    }
}
