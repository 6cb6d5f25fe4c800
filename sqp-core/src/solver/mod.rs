//! The major loop: linearise, solve a QP, search along its solution (Nocedal and Wright, 18.3).
//!
//! This is the only module that sees every part of the method.

mod report;
mod setup;
mod stepper;

pub use stepper::{MajorStep, Stepper};

use crate::error::Halt;
use crate::feasibility::{Phase, find_start};
use crate::globalization::{Line, LineSearch, Origin, Progress, Remedy, Search};
use crate::hessian::HessianModel;
use crate::iterate::{Iterate, Point, Step};
use crate::monitor::Monitor;
use crate::nlp::NlpOf;
use crate::subproblem::{Direction, Subproblem};
use crate::termination::{
    Candidate, Check, Escape, Examination, Measurement, SecondOrderCheck, Termination,
};
use crate::{InputError, Mode, Options, Outcome, Problem, Status};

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
    let ending = solver.start().err().map(|status| Err(status.into()));
    solver.run(ending)
}

/// The solver works on any problem through this unsized form, so that it is compiled only once.
type Solver<'a> = SolverOf<dyn Problem + 'a>;

/// The parts of the method. Each owns its state, and is passed what it needs of the others.
struct SolverOf<P: ?Sized> {
    iterate: Iterate,
    /// The point that the next step leads to.
    trial: Point,
    phase: Phase,
    hessian: HessianModel,
    subproblem: Subproblem,
    line_search: LineSearch,
    progress: Progress,
    measurement: Measurement,
    termination: Termination,
    second_order: SecondOrderCheck,
    monitor: Monitor,
    nlp: NlpOf<P>,
}

/// What one pass of the major loop came to.
enum Pass {
    /// A step to the trial point.
    Step(Step),
    /// Another pass from the same point, usually in another phase.
    Again,
    /// A verdict on the current point.
    End(Status),
}

/// A verdict, or what cut the solve short.
type Ending = Result<Status, Halt>;

/// The current point with its direction. As a method it would borrow all of the solver.
macro_rules! candidate {
    ($solver:ident) => {
        Candidate {
            nlp: &$solver.nlp,
            point: &$solver.iterate.point,
            phase: &$solver.phase,
            direction: &$solver.subproblem.direction,
        }
    };
}

impl Solver<'_> {
    fn start(&mut self) -> Result<(), Status> {
        self.describe();
        let point = &mut self.iterate.point;
        find_start(
            &mut self.nlp,
            point,
            &mut self.subproblem,
            &mut self.monitor,
        )?;
        self.termination.first_objective_size = point.objective.abs().max(1.0);
        self.phase.limit_violation(self.nlp.violation(&point.rows));
        self.hessian
            .size_first_matrix(self.phase.slope(point, &self.nlp.scaling));
        Ok(())
    }

    /// Iterates until there is an ending.
    fn run(&mut self, mut ending: Option<Ending>) -> Result<Outcome, InputError> {
        while ending.is_none() {
            match self.pass() {
                Ok(Pass::Step(step)) => {
                    self.report(step.alpha);
                    self.accept(&step);
                }
                Ok(Pass::Again) => {}
                Ok(Pass::End(status)) => ending = Some(Ok(status)),
                Err(halt) => ending = Some(Err(halt)),
            }
        }
        match ending {
            Some(Ok(status) | Err(Halt::Status(status))) => Ok(self.finish(status)),
            _ => Err(InputError::no_hessian()),
        }
    }

    /// One major iteration, up to the choice of its step.
    fn pass(&mut self) -> Result<Pass, Halt> {
        if self.confirm_final_step() {
            return Ok(Pass::End(Status::Optimal));
        }
        if !self.progress.note_pass() {
            return Ok(Pass::End(Status::Stalled));
        }
        self.reconsider_phase();
        self.find_direction()?;
        self.measure_as_needed();
        self.describe();
        let (residuals, region) = (&self.measurement.residuals, &self.subproblem.trust_region);
        let pass = match self.termination.check(candidate!(self), residuals, region) {
            Check::Continue => match self.search()? {
                Some(step) => Pass::Step(step),
                None => self.recover_from_stall()?,
            },
            Check::Stationary => self.conclude(Status::Optimal)?,
            Check::Ridge => self.leave_ridge()?,
            Check::Unbounded => Pass::End(Status::Unbounded),
        };
        if let Pass::Step(_) = pass {
            self.monitor.check_iteration_limit()?;
        }
        Ok(pass)
    }

    /// Moves to the trial point, and lets each part learn from the step.
    fn accept(&mut self, step: &Step) {
        let direction = &self.subproblem.direction;
        self.iterate
            .move_multipliers(step.alpha, &direction.multipliers);
        self.hessian
            .learn(&mut self.nlp, &self.iterate, &self.trial, &self.phase);
        std::mem::swap(&mut self.iterate.point, &mut self.trial);
        self.nlp.observe(&self.iterate.point);
        self.subproblem.trust_region.adapt(step, direction);
        self.progress.note_step(step, direction.share, || {
            self.nlp.violation(&self.iterate.point.rows)
        });
        self.monitor.iterations += 1;
    }

    /// Solves this iteration's QP, and changes the phase if its answer calls for that.
    fn find_direction(&mut self) -> Result<(), Halt> {
        self.subproblem
            .linearise(&self.nlp, &self.iterate.point, &self.phase);
        if self.phase.mode != Mode::Normal {
            self.solve_qp()?;
            if !self
                .phase
                .may_resume(&self.nlp, &self.iterate.point, &self.subproblem.direction)
            {
                return Ok(());
            }
            self.phase.keep_restored_ground();
            self.enter(Mode::Normal);
        }
        if self.solve_qp()?
            && !self.phase.has_huge_multipliers(
                &self.nlp,
                &self.iterate.point,
                &self.subproblem.direction,
            )
        {
            return Ok(());
        }
        self.enter(self.phase.recovery);
        self.subproblem
            .linearise(&self.nlp, &self.iterate.point, &self.phase);
        if self.solve_qp()? {
            Ok(())
        } else {
            Err(Status::Stalled.into())
        }
    }

    fn solve_qp(&mut self) -> Result<bool, Halt> {
        self.subproblem.solve(
            &mut self.nlp,
            &mut self.iterate,
            &self.phase,
            &mut self.hessian,
            &mut self.monitor,
        )
    }

    /// Searches along the direction, unless the last steps show that to be futile.
    fn search(&mut self) -> Result<Option<Step>, Status> {
        self.monitor.check()?;
        self.monitor.check_iteration_limit()?;
        let residuals = &self.measurement.residuals;
        self.progress
            .note_residuals(residuals, self.termination.tolerance);
        if self.progress.has_stalled(
            self.phase.mode,
            residuals,
            self.subproblem.direction.has_exact_hessian,
        ) {
            return Ok(None);
        }
        self.backtrack()
    }

    fn backtrack(&mut self) -> Result<Option<Step>, Status> {
        let search = Search {
            line: Line {
                iterate: &self.iterate,
                direction: &self.subproblem.direction,
                phase: &self.phase,
            },
            qp: &mut self.subproblem.scaled,
            hessian: self.hessian.form(),
            favours_feasibility: self.phase.mode == Mode::Normal
                && self.progress.was_cut_short()
                && !self.measurement.residuals.is_nearly_feasible(),
        };
        self.line_search
            .run(&mut self.nlp, search, &mut self.trial, &mut self.monitor)
    }

    fn merit_origin(&mut self) -> Origin {
        let line = Line {
            iterate: &self.iterate,
            direction: &self.subproblem.direction,
            phase: &self.phase,
        };
        self.line_search.prepare(&self.nlp, line)
    }

    fn measure(&mut self) {
        self.measurement.take(candidate!(self));
    }

    /// Leaves the KKT error out where nothing can depend on it.
    fn measure_as_needed(&mut self) {
        self.measurement.take_roughly(candidate!(self));
        if !(self.termination.is_far(&self.measurement.residuals)
            && self.phase.mode == Mode::Normal
            && self.progress.is_gaining()
            && !self.monitor.is_watched())
        {
            self.measurement.add_kkt_error(candidate!(self));
        }
    }

    /// Spares a Newton iteration that has clearly converged its last QP.
    fn confirm_final_step(&mut self) -> bool {
        if !(self.iterate.has_multipliers
            && candidate!(self).follows_final_step(&self.subproblem.trust_region))
        {
            return false;
        }
        self.measure();
        let is_optimal = self
            .termination
            .confirms_final_step(candidate!(self), &self.measurement);
        if is_optimal {
            self.subproblem.direction.step.fill(0.0);
        }
        is_optimal
    }

    /// Begins a phase, and makes each part forget what it learnt about the last one.
    fn enter(&mut self, mode: Mode) {
        self.phase.enter(mode, &self.nlp, &self.iterate.point);
        self.iterate.has_multipliers = false;
        self.hessian.reset();
        self.line_search.reset();
        self.progress.forget();
    }

    fn restart(&mut self, mode: Mode) -> Pass {
        self.enter(mode);
        self.subproblem.trust_region.reopen();
        Pass::Again
    }

    fn reconsider_phase(&mut self) {
        // An objective that falls for ever means nothing at infeasible points, so they are restored.
        let (point, is_restoring) = (&self.iterate.point, self.phase.mode == Mode::Restoration);
        if self.termination.is_far_down(point)
            && self
                .nlp
                .scaling
                .is_feasible_to_rounding(&point.rows, &self.nlp.bounds)
                == is_restoring
        {
            self.enter(if is_restoring {
                Mode::Normal
            } else {
                Mode::Restoration
            });
        } else if is_restoring && self.progress.is_creeping() {
            // Restoration creeps once rows have grown far steeper than their weights suppose.
            self.nlp.scaling.weigh_rows(point, &self.nlp.bounds);
            self.phase.limit_violation(self.nlp.violation(&point.rows));
            self.restart(Mode::Normal);
        }
    }

    fn seek_feasibility(&mut self, is_stationary: bool) -> Pass {
        match self.phase.escalate(is_stationary, &self.nlp.scaling) {
            Some(mode) => self.restart(mode),
            None if is_stationary => Pass::End(Status::LocallyInfeasible),
            None => Pass::End(Status::Stalled),
        }
    }

    /// Where no step helps: accepts the point if it deserves that, and else tries another way.
    fn recover_from_stall(&mut self) -> Result<Pass, Status> {
        self.measure();
        if self.phase.mode == Mode::Normal && self.measurement.residuals.is_nearly_feasible() {
            // A start next to the optimum never shows a slope that small ones could be compared with.
            self.nlp
                .scaling
                .observe_objective(self.iterate.point.objective.abs());
            self.measure();
            if let Some(success) = self
                .termination
                .judge_stalled_point(&self.measurement.residuals)
            {
                return self.conclude(success);
            }
            if (self.second_order.is_on || self.subproblem.direction.has_exact_hessian)
                && let Some(examination) = self.examine()
                && !self.measurement.residuals.has_huge_multipliers
            {
                let noise = self.merit_origin().noise;
                if examination.is_at_rounding(
                    candidate!(self),
                    noise,
                    &mut self.subproblem.scaled,
                    &mut self.monitor,
                )? {
                    return self.conclude(Status::Acceptable);
                }
            }
        }
        let had_updates = self.hessian.reset();
        Ok(
            match self.progress.note_stall(
                self.phase.mode,
                &self.measurement.residuals,
                had_updates,
            ) {
                Remedy::Restart(mode) => self.restart(mode),
                Remedy::SeekFeasibility { is_stationary } => self.seek_feasibility(is_stationary),
                Remedy::None => Pass::End(Status::Stalled),
            },
        )
    }

    /// At a first-order point: leaves it if it is a saddle, and otherwise ends with `success`, or
    /// presses on if the point is infeasible.
    fn conclude(&mut self, success: Status) -> Result<Pass, Status> {
        Ok(match self.escape()? {
            Some(step) => Pass::Step(step),
            None if self.phase.mode == Mode::Normal => Pass::End(success),
            None => self.seek_feasibility(true),
        })
    }

    fn leave_ridge(&mut self) -> Result<Pass, Status> {
        self.subproblem.trust_region.damped_steps = 0;
        self.measure();
        Ok(self.escape()?.map_or(Pass::Again, Pass::Step))
    }

    fn examine(&mut self) -> Option<Examination> {
        Examination::new(
            &mut self.nlp,
            &self.iterate.point,
            &self.phase,
            &self.subproblem.direction.multipliers,
        )
    }

    /// A step that gains after all, if second derivatives can find one.
    fn escape(&mut self) -> Result<Option<Step>, Status> {
        if !self.second_order.is_needed(
            candidate!(self),
            &self.measurement,
            &self.subproblem.trust_region,
        ) {
            return Ok(None);
        }
        let Some(examination) = self.examine() else {
            return Ok(None);
        };
        let newton = examination.newton_direction(
            candidate!(self),
            self.termination.tolerance,
            &mut self.subproblem.scaled,
            &mut self.monitor,
        )?;
        let mut step = newton.map_or(Ok(None), |newton| self.try_direction(newton))?;
        if step.is_none() {
            step = self.follow_curvature(&examination)?;
        }
        if step.is_some() {
            self.second_order.note_escape(self.phase.mode, &examination);
            self.line_search.forget_penalty();
            self.hessian.reset();
        }
        Ok(step)
    }

    fn try_direction(&mut self, other: Direction) -> Result<Option<Step>, Status> {
        let kept = std::mem::replace(&mut self.subproblem.direction, other);
        let step = self.backtrack()?.filter(|step| step.is_significant);
        if step.is_none() {
            self.subproblem.direction = kept;
        }
        Ok(step)
    }

    fn follow_curvature(&mut self, examination: &Examination) -> Result<Option<Step>, Status> {
        let (along, curvature) = examination.least_curvature(
            candidate!(self),
            &self.measurement,
            &mut self.subproblem.scaled,
            &mut self.monitor,
        )?;
        let mut escape = Escape {
            nlp: &mut self.nlp,
            point: &self.iterate.point,
            phase: &self.phase,
            multipliers: &self.subproblem.direction.multipliers,
            reduced_gradient: &self.measurement.reduced_gradient,
            cone: &self.subproblem.scaled.qp,
            along: &along,
            trial: &mut self.trial,
        };
        Ok(escape
            .search(examination, curvature, self.monitor.iterations == 0)
            .map(|length| {
                let direction = &mut self.subproblem.direction;
                for (step, p) in direction.step.iter_mut().zip(&along.step) {
                    *step = length / along.length * p;
                }
                direction.length = length.abs();
                Step {
                    alpha: 1.0,
                    agreement: 0.5,
                    is_significant: true,
                }
            }))
    }
}
