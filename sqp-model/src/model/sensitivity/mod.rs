//! The derivatives of a solution with respect to the parameters, by name.

mod exact;
mod hidden;
mod nearby;
pub(super) mod ownership;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sqp_core::Problem;
use sqp_core::analysis::{Linearisation, Obstacle, Perturbation};

use super::Model;
use super::dropped::{self, Degree};
use super::functions::Functions;
use super::instance::Instance;
use super::kinks::{Local, Numbering};
use super::optimality::{TOLERANCE, list_constraints, list_variables, undefined_point};
use crate::derivatives::Program;
use crate::layout::{element_name, names_of};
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
        ownership::check("sensitivities", solution, &mut functions)?;
        let (x, multipliers) = (solution.x(), solution.outcome().multipliers());
        let mut kinks = Local::new(&mut functions, x, TOLERANCE);
        let point = kinks.as_ref().map_or_else(|| x.to_vec(), Local::point);
        let linearisation = match &mut kinks {
            None => Linearisation::new(&mut functions, x, multipliers, TOLERANCE),
            Some(kinks) => {
                let all = kinks.complete(multipliers);
                Linearisation::new(&mut kinks.problem, &point, &all, TOLERANCE)
            }
        };
        let linearisation = linearisation.map_err(|_| undefined_point(x, &mut functions))?;
        let misses = [Degree::First, Degree::Second]
            .map(|degree| dropped::at_solution(solution, &mut functions, degree, false));
        functions.evaluate(x, &mut vec![0.0; multipliers.len()]);
        let is_near_kink = functions.is_at_kink();
        let local = functions.current()?.whole(self.body.as_ref())?.into_owned();
        let is_replaced = kinks.as_ref().map_or(&[][..], |kinks| &kinks.is_replaced);
        Ok(Sensitivities {
            body: self.body.as_ref(),
            shared,
            is_hidden: hidden::find(
                local.graph(),
                x,
                shared.layout.parameters.values(),
                is_replaced,
            ),
            program: kinks
                .as_ref()
                .map_or_else(|| Arc::clone(&local.program), Local::program),
            numbering: kinks.as_ref().map(Local::numbering),
            local,
            misses,
            is_near_kink,
            x: point,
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
    /// Its functions, with hidden variables and rows if the solution lies on kinks. The point and
    /// the multipliers then have those too.
    program: Arc<Program>,
    numbering: Option<Numbering>,
    x: Vec<f64>,
    multipliers: Vec<f64>,
    /// The active bounds and rows in their order, and whether each is at its upper side.
    active: Vec<(usize, bool)>,
    /// For each parameter, whether it acts in a way that the graph does not show.
    is_hidden: Vec<bool>,
    /// By degree, what is wrong with the recording's derivatives by the variables.
    misses: [Option<String>; 2],
    is_near_kink: bool,
    linearisation: Mutex<Linearisation>,
}

/// What is to be differentiated.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Objective,
    Values,
    Multipliers,
}

impl Wanted {
    /// The model's derivatives that it rests on.
    fn degrees(self) -> &'static [Degree] {
        match self {
            Self::Objective => &[Degree::First],
            Self::Values | Self::Multipliers => &[Degree::First, Degree::Second],
        }
    }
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
        let elements = self.elements(parameter)?;
        let perturbations = self.perturbations(&elements, Wanted::Objective)?;
        let linearisation = self.linearisation();
        let slope = |(p, perturbation): (usize, &Perturbation)| {
            let slope = linearisation.objective(perturbation);
            slope.map_err(|obstacle| self.explain("the optimal value", p, &obstacle))
        };
        elements
            .into_iter()
            .zip(&perturbations)
            .map(slope)
            .collect()
    }

    /// The derivatives of a variable's values, with a row for each of its elements.
    ///
    /// # Errors
    /// If a name is unknown, or unless LICQ, strict complementarity and the second-order sufficient
    /// conditions hold. The error names the culprit.
    pub fn values(&self, variable: &str, parameter: &str) -> Result<Vec<f64>, Error> {
        let positions = self.shared.layout.list_variable_positions(variable)?;
        self.tabulate(&positions, parameter, Wanted::Values)
    }

    /// The derivatives of a constraint's multipliers, with a row for each of its rows.
    ///
    /// # Errors
    /// As for [`values`](Self::values).
    pub fn multipliers(&self, constraint: &str, parameter: &str) -> Result<Vec<f64>, Error> {
        let positions = self.shared.layout.row_positions(constraint)?;
        self.tabulate(positions, parameter, Wanted::Multipliers)
    }

    fn tabulate(
        &self,
        positions: &[usize],
        parameter: &str,
        wanted: Wanted,
    ) -> Result<Vec<f64>, Error> {
        let elements = self.elements(parameter)?;
        let width = elements.len();
        if width > 1
            && width.saturating_mul(self.x.len() + self.multipliers.len()) > MOST_DERIVATIVES
        {
            return Err(self.too_many(&elements));
        }
        let mut table = vec![0.0; positions.len() * width];
        for (column, perturbation) in self.perturbations(&elements, wanted)?.iter().enumerate() {
            let slopes = self.linearisation().solution(perturbation);
            let [x, multipliers] = slopes
                .map_err(|obstacle| self.explain("the solution", elements[column], &obstacle))?;
            let slopes = if wanted == Wanted::Values {
                x
            } else {
                multipliers
            };
            for (row, &position) in positions.iter().enumerate() {
                table[row * width + column] = slopes[position];
            }
        }
        Ok(table)
    }

    fn elements(&self, parameter: &str) -> Result<Vec<usize>, Error> {
        let names = &self.shared.layout.names;
        Ok(names.find_parameters(parameter)?.positions())
    }

    fn perturbations(
        &self,
        elements: &[usize],
        wanted: Wanted,
    ) -> Result<Vec<Perturbation>, Error> {
        let degrees = wanted.degrees();
        let miss = degrees
            .iter()
            .find_map(|&degree| self.misses[degree as usize].as_ref());
        if let (Some(miss), Some(&p)) = (miss, elements.first()) {
            return Err(self.refusal("the model", p, miss));
        }
        let has_miss = self.miss_by_parameters(elements, wanted).is_some();
        let reruns = elements
            .iter()
            .filter(|&&p| has_miss || self.is_hidden[p])
            .count();
        if reruns > 1 && reruns.saturating_mul(self.local.graph().len()) > MOST_RERUN {
            return Err(self.too_many(elements));
        }
        let mut perturbations = self.differentiate(elements)?;
        for (perturbation, &p) in perturbations.iter_mut().zip(elements) {
            match has_miss
                .then(|| self.miss_by_parameters(&[p], wanted))
                .flatten()
            {
                Some(miss) => *perturbation = self.difference_despite(p, &miss)?,
                None if self.is_hidden[p] => *perturbation = self.difference(p)?,
                None => {}
            }
        }
        self.check_moving_sides(elements, &perturbations, wanted)?;
        Ok(perturbations)
    }

    fn too_many(&self, elements: &[usize]) -> Error {
        let parameters = &self.shared.layout.names.parameters;
        Error::unavailable(format!(
            "parameter `{}` has {} elements, too many at once for a model of this size; \
             ask for a part, such as `{}`",
            parameters.owner(parameters.block_at(elements[0])).name,
            elements.len(),
            element_name(parameters, elements[0]).0
        ))
    }

    fn linearisation(&self) -> MutexGuard<'_, Linearisation> {
        self.linearisation
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn explain(&self, subject: &str, parameter: usize, obstacle: &Obstacle) -> Error {
        let layout = &*self.shared.layout;
        let own = self
            .numbering
            .map_or(Some(obstacle.clone()), |all| all.obstacle(obstacle));
        let Some(obstacle) = &own else {
            let reason = "the solution is about to leave a kink, or lies on more kinks than fix it";
            return self.refusal(subject, parameter, reason);
        };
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
        Error::unavailable(format!(
            "cannot differentiate {subject} with respect to parameter `{name}`{place}: {reason}"
        ))
    }
}

impl fmt::Debug for Sensitivities<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = Vec::from_iter(names_of(&self.shared.layout.names.parameters));
        f.debug_struct("Sensitivities")
            .field("parameters", &parameters)
            .finish_non_exhaustive()
    }
}
