//! Taking a solve one major iteration at a time.

use std::fmt;

use super::{Driver, DriverOf};
use crate::program::Form;
use crate::{
    InputError, Iteration, Options, Outcome, Problem, QuadraticProgram, SparseMatrix, State,
};

/// The most variables for which a step writes a limited-memory B out in full.
const LARGEST_WRITTEN_ORDER: usize = 2000;

/// A solve that takes one major iteration each time it is asked for its next item.
///
/// It takes the very steps that [`solve`](crate::solve) takes.
pub struct Stepper<P> {
    driver: DriverOf<P>,
}

impl<P: Problem> Stepper<P> {
    /// Checks the input and finds the first point.
    ///
    /// # Errors
    /// If the problem's data or the options make no sense.
    pub fn new(problem: P, options: &Options) -> Result<Self, InputError> {
        let mut driver = DriverOf::new(problem, options, options.earlier())?;
        Driver::advance(&mut driver);
        Ok(Self { driver })
    }

    /// The current point.
    pub fn x(&self) -> &[f64] {
        &self.driver.cx.iterate.point.x
    }

    /// Takes the remaining iterations, and gives the problem back with the result.
    pub fn finish(mut self) -> (Result<Outcome, InputError>, P) {
        let outcome = Driver::finish(&mut self.driver);
        (outcome, self.driver.cx.nlp.problem)
    }
}

impl<P: Problem> Iterator for Stepper<P> {
    type Item = MajorStep;

    fn next(&mut self) -> Option<MajorStep> {
        let driver: &mut Driver<'_> = &mut self.driver;
        driver.cx.monitor.is_stepped = true;
        let step = driver.next_step()?;
        let major_step = driver.major_step();
        driver.accept(&step);
        Some(major_step)
    }
}

impl<P> fmt::Debug for Stepper<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("iterations", &self.driver.cx.monitor.iterations)
            .finish_non_exhaustive()
    }
}

/// One major iteration in full: its QP, and what came of it.
#[derive(Debug, Clone)]
pub struct MajorStep {
    iteration: Iteration,
    qp: Option<QuadraticProgram>,
    states: Vec<State>,
}

impl MajorStep {
    /// The point, the step, the multipliers, α, τ and the rest of the iteration's record.
    pub fn iteration(&self) -> &Iteration {
        &self.iteration
    }

    /// The QP in the step p, in the problem's own units.
    ///
    /// Its B includes τ, and its bounds include the box on the step where that was binding. A
    /// maximisation appears as the minimisation of −f. In normal mode its solution is the step,
    /// unless that left a saddle. In the other modes the nonlinear rows could also be violated,
    /// and in barrier mode the step is only one interior step towards its solution.
    ///
    /// Where a model's kinks have hidden variables and rows, it is what remains once those are given
    /// their steps and multipliers. The step is a stationary point of it, but may not be the only one.
    ///
    /// `None` only for a limited-memory B of more than 2,000 variables.
    pub fn qp(&self) -> Option<&QuadraticProgram> {
        self.qp.as_ref()
    }

    /// Each variable's place in the split at the QP's solution.
    pub fn variable_states(&self) -> &[State] {
        &self.states[..self.iteration.x.len()]
    }

    /// The place of each row's slack.
    pub fn row_states(&self) -> &[State] {
        &self.states[self.iteration.x.len()..]
    }
}

impl Driver<'_> {
    fn major_step(&self) -> MajorStep {
        let qp = self
            .hessian_with_tau()
            .map(|hessian| self.posed_qp(hessian));
        let (record, direction) = (&self.cx.monitor.record, &self.cx.direction);
        let (n, m) = (record.x.len(), record.multipliers.len());
        let (variable_states, row_states) = direction.states.split_at(self.cx.nlp.bounds.n);
        let factor = self.cx.phase.to_users_units(&self.cx.nlp).abs();
        let restrict = |qp: QuadraticProgram| {
            let multipliers: Vec<f64> = direction.multipliers.iter().map(|v| factor * v).collect();
            qp.restrict((n, m), &direction.step, &multipliers)
        };
        let has_hidden = n + m < direction.states.len();
        MajorStep {
            iteration: record.clone(),
            qp: if has_hidden { qp.map(restrict) } else { qp },
            states: [&variable_states[..n], &row_states[..m]].concat(),
        }
    }

    fn posed_qp(&self, hessian: SparseMatrix) -> QuadraticProgram {
        let (point, bounds, direction) = (
            &self.cx.iterate.point,
            &self.cx.nlp.bounds,
            &self.cx.direction,
        );
        let radius = if direction.meets_box {
            direction.length
        } else {
            f64::INFINITY
        };
        let variable = |j: usize| {
            let reach = radius * self.cx.nlp.scaling.units()[j];
            (
                (bounds.lower[j] - point.x[j]).max(-reach),
                (bounds.upper[j] - point.x[j]).min(reach),
            )
        };
        let row = |i: usize| {
            let (lower, upper) = bounds.row(i);
            let share = if bounds.is_linear[i] {
                1.0
            } else {
                direction.share
            };
            let value = point.rows[i] - (1.0 - share) * bounds.outside(i, point.rows[i]);
            (lower - value, upper - value)
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..bounds.n).map(variable).unzip();
        let (row_lower, row_upper): (Vec<f64>, Vec<f64>) = (0..bounds.m).map(row).unzip();
        let gradient: Vec<f64> = point
            .gradient
            .iter()
            .map(|g| self.cx.phase.objective_weight() * g / self.cx.nlp.factor.abs())
            .collect();
        QuadraticProgram::new(gradient, hessian)
            .with_bounds(lower, upper)
            .with_rows(point.jacobian.clone(), row_lower, row_upper)
    }

    fn hessian_with_tau(&self) -> Option<SparseMatrix> {
        let n = self.cx.nlp.bounds.n;
        let factor = self.cx.phase.to_users_units(&self.cx.nlp).abs();
        let triangle = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let (shift, entries): (f64, Vec<_>) = match self.cx.hessian.form() {
            Form::Identity(multiple) => (multiple, Vec::new()),
            Form::Sparse(lower) => (0.0, lower.entries().collect()),
            Form::Dense(entries) => (
                0.0,
                triangle.map(|(i, j)| (i, j, entries[i * n + j])).collect(),
            ),
            Form::Compact(_) if n > LARGEST_WRITTEN_ORDER => return None,
            Form::Compact(compact) => (
                0.0,
                triangle.map(|(i, j)| (i, j, compact.entry(i, j))).collect(),
            ),
        };
        let diagonal = self
            .cx
            .nlp
            .scaling
            .units()
            .iter()
            .enumerate()
            .map(|(j, unit)| {
                (
                    j,
                    j,
                    (shift + self.cx.direction.tau * self.cx.qp.tau_share(j)) / (unit * unit),
                )
            });
        Some(SparseMatrix::from_triplets(
            n,
            n,
            entries
                .into_iter()
                .chain(diagonal)
                .map(|(i, j, entry)| (i, j, factor * entry)),
        ))
    }
}
