//! The major iteration: linearise, solve a QP, search along its solution.

mod cone;
mod direction;
mod escape;
mod functions;
mod kkt;
mod line_search;
mod merit;
mod monitor;
mod progress;
mod recovery;
mod region;
mod report;

mod scaling;
mod setup;
mod start;
mod stepper;
mod subproblem;
mod verdict;

use crate::hessian::{Secant, Strategy};
use crate::linalg::{add_scaled, largest};
use crate::workspace::Vector;
use crate::{InputError, Mode, Options, Outcome, Problem, Status};
use functions::{Bounds, Functions, Point};
use kkt::Residuals;
use line_search::Step;
use merit::Merit;
use monitor::Monitor;
use progress::Progress;
use recovery::Goal;
use region::Region;
use scaling::Scaling;
pub use stepper::{MajorStep, Stepper};
use subproblem::{Direction, Subproblem};

/// Finds a local optimum of `problem`.
///
/// However the solve ends, the [`Outcome`] holds the last point: look at its status.
///
/// # Errors
/// If the problem's data or the options make no sense.
///
/// # Panics
/// If the problem writes a derivative of the wrong shape.
pub fn solve(problem: &mut dyn Problem, options: &Options) -> Result<Outcome, InputError> {
    let solver: &mut Solver<'_> = &mut SolverOf::new(problem, options)?;
    let course = solver.start();
    solver.run(course)
}

/// The state of a solve. Each file of this folder adds the methods for one part of the method.
///
/// They work on any problem through this unsized form, so that they are compiled only once.
type Solver<'a> = SolverOf<dyn Problem + 'a>;

struct SolverOf<P: ?Sized> {
    options: Options,
    bounds: Bounds,
    scaling: Scaling,
    point: Point,
    trial: Point,
    multipliers: Vector,
    /// Whether `multipliers` belong to the current goal.
    has_multipliers: bool,
    strategy: Strategy,
    /// Whether the strategy needed second derivatives that the problem could not give.
    lacks_hessian: bool,
    /// The multiple of I that stands for a quasi-Newton matrix before its first update.
    first_curvature: f64,
    subproblem: Subproblem,
    direction: Direction,
    /// The answer of a side QP: a correction, or a direction of negative curvature.
    spare: Direction,
    goal: Goal,
    merit: Merit,
    /// The noise that line searches have seen in the merit function.
    observed_noise: f64,
    region: Region,
    progress: Progress,
    residuals: Residuals,
    /// The objective's size at the start, and at least 1.
    first_objective_size: f64,
    /// The Lagrangian's gradient with the QP's multipliers.
    reduced: Vector,
    work: Vector,
    /// The mode in which a saddle was last left, and the value that the goal must now be below.
    last_saddle: Option<(Mode, f64)>,
    monitor: Monitor,
    iterations: usize,
    reported_minor_iterations: usize,
    functions: Functions<P>,
}

impl Solver<'_> {
    /// The major loop. If `course` is an error, the solve has already ended with it.
    fn run(&mut self, course: Result<(), Status>) -> Result<Outcome, InputError> {
        loop {
            match course.and_then(|()| self.find_step()) {
                Ok(Some(step)) => {
                    self.report(step.alpha);
                    self.accept(&step);
                }
                Ok(None) => {}
                Err(_) if self.lacks_hessian => return Err(InputError::no_hessian()),
                Err(status) => return Ok(self.finish(status)),
            }
        }
    }

    /// The next step, or `None` after a change of goal. `Err` ends the solve.
    fn find_step(&mut self) -> Result<Option<Step>, Status> {
        if self.has_just_converged() {
            return Err(Status::Optimal);
        }
        self.progress.note_pass()?;
        self.restore_if_diverging();
        self.reweigh_if_creeping();
        self.find_direction()?;
        self.residuals = self.measure();
        self.describe();

        let step = if self.is_first_order_point() {
            self.conclude(Status::Optimal)?
        } else if self.is_unbounded() {
            return Err(Status::Unbounded);
        } else if self.is_held_on_a_ridge() {
            self.escape()?
        } else if let Some(step) = self.search()? {
            Some(step)
        } else if let Some(success) = self.judge_stalled_point()? {
            self.conclude(success)?
        } else {
            self.change_course()?;
            None
        };
        step.map(|step| self.check_iteration_limit().map(|()| step))
            .transpose()
    }

    fn check_iteration_limit(&self) -> Result<(), Status> {
        if self.iterations < self.options.max_iterations {
            Ok(())
        } else {
            Err(Status::IterationLimit)
        }
    }

    /// Moves to the trial point, and learns from the step.
    fn accept(&mut self, step: &Step) {
        for (multiplier, target) in self.multipliers.iter_mut().zip(&self.direction.multipliers) {
            *multiplier += step.alpha * (target - *multiplier);
        }
        if !self.strategy.is_exact() {
            self.update_quasi_newton();
        }
        std::mem::swap(&mut self.point, &mut self.trial);
        self.scaling.observe(&self.point, &self.bounds);
        self.region.adapt(step, &self.direction);
        self.progress.note_step(step, self.direction.share);
        self.iterations += 1;
    }

    /// Forms s = x₊ − x and y = ∇L(x₊, λ₊) − ∇L(x, λ₊) for the strategy.
    fn update_quasi_newton(&mut self) {
        let weight = self.goal.objective_weight();
        let (y, s) = (&mut self.reduced, &mut self.work);
        self.trial.lagrangian_gradient(weight, &self.multipliers, y);
        self.point.lagrangian_gradient(weight, &self.multipliers, s);
        for (j, (y, earlier)) in y.iter_mut().zip(s.iter()).enumerate() {
            *y = if self.bounds.is_fixed(j) {
                0.0
            } else {
                *y - earlier
            };
        }
        s.copy_from_slice(&self.trial.x);
        add_scaled(s, -1.0, &self.point.x);
        if self.goal.mode == Mode::Normal {
            self.scaling.observe_objective(largest(y) / largest(s));
        }
        self.strategy.update(Secant {
            s,
            y,
            units: &self.scaling.units,
            first: self.first_curvature,
        });
    }
}
