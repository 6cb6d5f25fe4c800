//! The major iteration: linearise, solve a QP, search along its solution.

mod direction;
mod functions;
mod kkt;
mod line_search;
mod merit;
mod monitor;
mod progress;
mod recovery;
mod region;
mod report;
mod saddle;
mod scaling;
mod setup;
mod start;
mod subproblem;

use crate::hessian::{Secant, Strategy};
use crate::linalg::add_scaled;
use crate::{InputError, Mode, Options, Outcome, Problem, Status, tune};
use functions::{Bounds, Functions, Point};
use kkt::Residuals;
use line_search::Step;
use merit::Merit;
use monitor::Monitor;
use progress::Progress;
use recovery::Goal;
use region::Region;
use scaling::Scaling;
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
    let mut solver = Solver::new(problem, options)?;
    let mut course = solver.start();
    if course.is_ok() {
        solver.prepare()?;
    }
    loop {
        match course {
            Ok(()) => course = solver.iterate(),
            Err(status) => return Ok(solver.finish(status)),
        }
    }
}

/// The state of a solve. Each file of this folder adds the methods for one part of the method.
struct Solver<'a> {
    options: &'a Options,
    functions: Functions<'a>,
    bounds: Bounds,
    scaling: Scaling,
    point: Point,
    trial: Point,
    multipliers: Vec<f64>,
    /// Whether `multipliers` belong to the current goal.
    has_multipliers: bool,
    strategy: Strategy,
    /// The multiple of I that stands for a quasi-Newton matrix before its first update.
    first_curvature: f64,
    subproblem: Subproblem,
    direction: Direction,
    /// The answer of a side QP: a correction, or a direction of negative curvature.
    spare: Direction,
    goal: Goal,
    merit: Merit,
    region: Region,
    progress: Progress,
    residuals: Residuals,
    /// The Lagrangian's gradient with the QP's multipliers.
    reduced: Vec<f64>,
    work: Vec<f64>,
    /// The mode and the goal's value where a saddle was last left.
    last_saddle: Option<(Mode, f64)>,
    monitor: Monitor<'a>,
    iterations: usize,
    reported_minor_iterations: usize,
}

impl Solver<'_> {
    /// One pass of the major loop: a step, or a change of goal. `Err` ends the solve.
    fn iterate(&mut self) -> Result<(), Status> {
        self.progress.note_pass()?;
        self.check_divergence()?;
        self.find_direction()?;
        let residuals = self.measure();
        self.residuals = residuals;
        self.describe();

        let step = if self.is_first_order_point(&residuals) {
            match self.leave_saddle()? {
                Some(step) => step,
                None if self.goal.mode == Mode::Normal => return Err(Status::Optimal),
                None => return self.press_for_feasibility(true),
            }
        } else {
            self.check_limits()?;
            let step = if self.has_stalled(&residuals) {
                None
            } else {
                self.search()?
            };
            match step {
                Some(step) => step,
                None => return self.recover_from_stall(&residuals),
            }
        };
        self.check_iteration_limit()?;
        self.report(step.alpha);
        self.accept(&step);
        Ok(())
    }

    fn check_iteration_limit(&self) -> Result<(), Status> {
        if self.iterations < self.options.max_iterations {
            Ok(())
        } else {
            Err(Status::IterationLimit)
        }
    }

    fn check_limits(&mut self) -> Result<(), Status> {
        if self.monitor.should_stop() {
            return Err(self.monitor.interruption());
        }
        self.check_iteration_limit()
    }

    /// Moves to the trial point, and learns from the step.
    fn accept(&mut self, step: &Step) {
        let share = step.alpha.max(tune!("dualstep", 0.0));
        for (multiplier, target) in self.multipliers.iter_mut().zip(&self.direction.multipliers) {
            *multiplier += share * (target - *multiplier);
        }
        if !self.strategy.is_exact() {
            self.update_quasi_newton();
        }
        std::mem::swap(&mut self.point, &mut self.trial);
        self.scaling.observe(&self.point, &self.bounds);
        self.region
            .adapt(step.alpha, self.direction.length, step.agreement);
        self.progress.note_step(step);
        self.iterations += 1;
    }

    fn update_quasi_newton(&mut self) {
        let weight = self.goal.objective_weight();
        let (y, s) = (&mut self.reduced, &mut self.work);
        let multipliers = if tune!("ylam", 0.0) == 1.0 {
            &self.direction.multipliers
        } else {
            &self.multipliers
        };
        self.trial.lagrangian_gradient(weight, multipliers, y);
        self.point.lagrangian_gradient(weight, multipliers, s);
        add_scaled(y, -1.0, s);
        s.copy_from_slice(&self.trial.x);
        add_scaled(s, -1.0, &self.point.x);
        for (j, y) in y.iter_mut().enumerate() {
            *y = if self.bounds.is_fixed(j) { 0.0 } else { *y };
        }
        if self.goal.mode == Mode::Normal {
            self.scaling
                .observe_objective(crate::linalg::largest(y) / crate::linalg::largest(s));
        }
        self.strategy.update(
            Secant {
                s,
                y,
                units: &self.scaling.units,
            },
            self.first_curvature,
        );
    }
}
