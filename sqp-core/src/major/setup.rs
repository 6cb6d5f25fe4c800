//! Checking the input, and setting the solver up from a cold or a warm start.

use super::SolverOf;
use super::functions::{Bounds, Functions, Point};
use super::kkt::Residuals;
use super::merit::Merit;
use super::monitor::Monitor;
use super::progress::Progress;
use super::recovery::Goal;
use super::region::Region;
use super::scaling::Scaling;
use super::subproblem::{Direction, Subproblem};
use crate::hessian::{FALLBACK_MEMORY, Strategy};
use crate::linalg::all_finite;
use crate::workspace::Vector;
use crate::{Hessian, InputError, Options, Outcome, Problem};

impl<P: Problem> SolverOf<P> {
    pub(super) fn new(problem: P, options: &Options) -> Result<Self, InputError> {
        let monitor = Monitor::new(options);
        options.check()?;
        let bounds = Bounds::read(&problem)?;
        let (n, m) = (bounds.n, bounds.m);
        let point = Point::new(Vector::joined(problem.start(), &[]), m);
        let strategy = Strategy::new(options, n)?;

        if options.hessian == Hessian::Bfgs && matches!(strategy, Strategy::Limited(_)) {
            monitor.note(format_args!("{n} variables are too many for dense BFGS: using limited memory, {FALLBACK_MEMORY} pairs"));
        }
        let mut solver = Self {
            options: options.clone(),
            functions: Functions::new(problem),
            scaling: Scaling::new(&bounds, options.scaling, options.feasibility_tolerance),
            bounds,
            subproblem: Subproblem::new(point.jacobian.clone(), options)?,
            trial: point.clone(),
            point,
            multipliers: Vector::zeros(m),
            has_multipliers: false,
            strategy,
            first_curvature: 1.0,
            direction: Direction::new(n, m),
            spare: Direction::new(n, m),
            goal: Goal::new(),
            merit: Merit::new(m),
            region: Region::new(options.full_steps),
            progress: Progress::FRESH,
            lacks_hessian: false,
            observed_noise: 0.0,
            first_objective_size: 1.0,
            residuals: Residuals::UNKNOWN,
            reduced: Vector::zeros(n),
            work: Vector::zeros(n),
            last_saddle: None,
            monitor,
            iterations: 0,
            reported_minor_iterations: 0,
        };
        if let Some(earlier) = &options.warm_start {
            solver.resume(earlier)?;
        }
        if let Some(multipliers) = &options.start_multipliers {
            InputError::check_length("option `start_multipliers`", m, multipliers.len())?;
            solver.set_multipliers(multipliers);
        }
        Ok(solver)
    }

    fn resume(&mut self, earlier: &Outcome) -> Result<(), InputError> {
        let (n, m) = (self.bounds.n, self.bounds.m);
        InputError::check_length("the point of option `warm_start`", n, earlier.x.len())?;
        InputError::check_length(
            "the list of multipliers of option `warm_start`",
            m,
            earlier.multipliers.len(),
        )?;
        self.point.x.copy_from_slice(&earlier.x);
        self.direction.states[..n].copy_from_slice(&earlier.variable_states);
        self.direction.states[n..].copy_from_slice(&earlier.row_states);
        if let Some(ordering) = &earlier.ordering {
            self.subproblem.engine.resume(ordering, n, m);
        }
        // A solve that ended while seeking feasibility has multipliers for another goal.
        if let Some(strategy) = earlier
            .strategy
            .as_ref()
            .filter(|_| all_finite(&earlier.multipliers))
        {
            self.set_multipliers(&earlier.multipliers);
            self.strategy.resume(strategy);
        }
        Ok(())
    }

    fn set_multipliers(&mut self, multipliers: &[f64]) {
        for (own, given) in self.multipliers.iter_mut().zip(multipliers) {
            *own = self.functions.sign * given;
        }
        self.direction
            .multipliers
            .copy_from_slice(&self.multipliers);
        self.has_multipliers = true;
    }
}
