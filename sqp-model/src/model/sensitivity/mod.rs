//! The derivatives of a solution with respect to the parameters, by name.

mod exact;
mod hidden;
mod ownership;

use std::fmt;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use sqp_core::Problem;
use sqp_core::analysis::{Linearisation, Obstacle, Perturbation};

use super::Model;
use super::functions::Functions;
use super::instance::Instance;
use super::optimality::{TOLERANCE, list_constraints, list_variables, undefined_point};
use crate::layout::element_name;
use crate::record::Body;
use crate::{Error, Solution};

/// The most numbers that one call computes: the model's size times the parameter's.
const MOST_DERIVATIVES: usize = 50_000_000;
/// The most operations in the model, times the elements for which its code must run again.
const MOST_RERUN: usize = 10_000_000;

impl Model<'_> {
    /// Prepares the derivatives of `solution` with respect to the parameters.
    ///
    /// ```
    /// # use sqp_model::prelude::*;
    /// let root = model! {
    ///     param square = 4.0;
    ///     var x in 0.0.., start 1.0;
    ///     maximize 3.0 * x;
    ///     subject_to x * x <= square;
    /// };
    /// let slopes = root.sensitivities(&root.solve()?)?;
    /// assert!((slopes.values("x", "square")?[0] - 0.25).abs() < 1e-6);
    /// assert!((slopes.objective("square")?[0] - 0.75).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `solution` is a local optimum of this model with its present parameters and bounds.
    pub fn sensitivities(&self, solution: &Solution) -> Result<Sensitivities<'_>, Error> {
        let shared = self.instance()?;
        let mut functions = Functions::new(shared, self.body.as_ref());
        ownership::check(solution, &mut functions)?;
        let (x, multipliers) = (solution.x(), solution.outcome().multipliers());
        let linearisation = Linearisation::new(&mut functions, x, multipliers, TOLERANCE)
            .map_err(|_| undefined_point(x, &mut functions))?;
        functions.evaluate(x, &mut vec![0.0; multipliers.len()]);
        let local = functions.current()?.clone();
        Ok(Sensitivities {
            body: self.body.as_ref(),
            shared,
            is_hidden: hidden::find(local.graph(), x, shared.layout.parameters.values()),
            local,
            x: x.to_vec(),
            multipliers: linearisation.multipliers().to_vec(),
            active: linearisation.active().collect(),
            linearisation: Mutex::new(linearisation),
        })
    }
}

/// The derivatives of one solution, from [`Model::sensitivities`].
///
/// Each method takes the name of a `param`, or of a part such as `w[2]`, and gives a row-major
/// matrix with a column for each of its elements. For a scalar that is one number for each
/// variable or row. Nothing is computed for a parameter until it is asked for.
pub struct Sensitivities<'m> {
    body: Option<&'m Body<'m>>,
    shared: &'m Instance,
    /// The recording that holds at the solution.
    local: Instance,
    x: Vec<f64>,
    multipliers: Vec<f64>,
    /// The active bounds and rows, and whether each is at its upper side.
    active: Vec<(usize, bool)>,
    /// For each parameter, whether it acts in a way that the graph does not show.
    is_hidden: Vec<bool>,
    linearisation: Mutex<Linearisation>,
}

impl Sensitivities<'_> {
    /// The derivatives of the optimal value.
    ///
    /// They need only a strict optimum whose multipliers are unique where the parameter acts, and
    /// so may exist where [`values`](Self::values) fails.
    ///
    /// # Errors
    /// If the name is unknown, or a derivative does not exist. The error says why.
    pub fn objective(&self, parameter: &str) -> Result<Vec<f64>, Error> {
        let range = self.shared.layout.names.find_parameters(parameter)?.range;
        let perturbations = self.perturbations(range.clone())?;
        let linearisation = self.linearisation();
        let slope = |(p, perturbation): (usize, &Perturbation)| {
            let slope = linearisation.objective(perturbation);
            slope.map_err(|obstacle| self.explain("the optimal value", p, &obstacle))
        };
        range.zip(&perturbations).map(slope).collect()
    }

    /// The derivatives of a variable's values, with a row for each of its elements.
    ///
    /// # Errors
    /// If a name is unknown, or unless LICQ, strict complementarity and the second-order sufficient
    /// conditions hold. The error names the culprit.
    pub fn values(&self, variable: &str, parameter: &str) -> Result<Vec<f64>, Error> {
        let positions = Vec::from_iter(self.shared.layout.variable_positions(variable)?);
        self.tabulate(&positions, parameter, |[x, _]| x)
    }

    /// The derivatives of a constraint's multipliers, with a row for each of its rows.
    ///
    /// # Errors
    /// As for [`values`](Self::values).
    pub fn multipliers(&self, constraint: &str, parameter: &str) -> Result<Vec<f64>, Error> {
        let positions = self.shared.layout.row_positions(constraint)?;
        self.tabulate(positions, parameter, |[_, multipliers]| multipliers)
    }

    fn tabulate(
        &self,
        positions: &[usize],
        parameter: &str,
        part: fn([Vec<f64>; 2]) -> Vec<f64>,
    ) -> Result<Vec<f64>, Error> {
        let range = self.shared.layout.names.find_parameters(parameter)?.range;
        let width = range.len();
        if width > 1
            && width.saturating_mul(self.x.len() + self.multipliers.len()) > MOST_DERIVATIVES
        {
            return Err(too_many(parameter, width));
        }
        let mut table = vec![0.0; positions.len() * width];
        for (column, perturbation) in self.perturbations(range.clone())?.iter().enumerate() {
            let slopes = self.linearisation().solution(perturbation);
            let slopes = part(slopes.map_err(|obstacle| {
                self.explain("the solution", range.start + column, &obstacle)
            })?);
            for (row, &position) in positions.iter().enumerate() {
                table[row * width + column] = slopes[position];
            }
        }
        Ok(table)
    }

    fn perturbations(&self, range: Range<usize>) -> Result<Vec<Perturbation>, Error> {
        let hidden: Vec<usize> = range.clone().filter(|&p| self.is_hidden[p]).collect();
        if hidden.len() > 1 && hidden.len().saturating_mul(self.local.graph().len()) > MOST_RERUN {
            let parameters = &self.shared.layout.names.parameters;
            let block = parameters
                .iter()
                .find(|(_, block)| block.range.contains(&range.start));
            return Err(too_many(block.map_or("", |(name, _)| name), range.len()));
        }
        let mut perturbations = self.differentiate(range.clone())?;
        for p in hidden {
            perturbations[p - range.start] = self.difference(p)?;
        }
        Ok(perturbations)
    }

    fn linearisation(&self) -> MutexGuard<'_, Linearisation> {
        self.linearisation
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn explain(&self, subject: &str, parameter: usize, obstacle: &Obstacle) -> Error {
        let layout = &*self.shared.layout;
        let reason = match obstacle {
            Obstacle::Unbalanced(variables) => format!(
                "the point is not stationary in {}; solve to tighter tolerances",
                list_variables(layout, variables)
            ),
            Obstacle::Dependent(constraints) if constraints.is_empty() => "LICQ fails".to_owned(),
            Obstacle::Dependent(constraints) => format!(
                "LICQ fails, with dependent gradients of {}",
                list_constraints(layout, constraints)
            ),
            Obstacle::Weak(constraints) => format!(
                "strict complementarity fails, with a zero multiplier for {}",
                list_constraints(layout, constraints)
            ),
            Obstacle::Flat(variables) if variables.is_empty() => {
                "the reduced Hessian is singular or indefinite".to_owned()
            }
            Obstacle::Flat(variables) => format!(
                "the reduced Hessian is singular or indefinite along {}",
                list_variables(layout, variables)
            ),
            Obstacle::NotFinite => "a derivative of the model's functions is not finite".to_owned(),
        };
        self.refusal(subject, parameter, &reason)
    }

    fn refusal(&self, subject: &str, parameter: usize, reason: &str) -> Error {
        let (name, place) = element_name(&self.shared.layout.names.parameters, parameter);
        Error::new(format!(
            "cannot differentiate {subject} with respect to parameter `{name}`{place}: {reason}"
        ))
    }
}

fn too_many(parameter: &str, count: usize) -> Error {
    Error::new(format!(
        "parameter `{parameter}` has {count} elements, too many at once for a model of this size; \
         ask for a part, such as `{parameter}[0]`"
    ))
}

impl fmt::Debug for Sensitivities<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = self.shared.layout.names.parameters.keys();
        f.debug_struct("Sensitivities")
            .field("parameters", &parameters)
            .finish_non_exhaustive()
    }
}
