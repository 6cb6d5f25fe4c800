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
use crate::subproblem::Subproblem;
use crate::termination::{
    Candidate, Check, Escape, Measurement, Roughness, SecondOrderCheck, Termination, is_known_minimum,
};
use crate::{InputError, Mode, Options, Outcome, Problem, SparseMatrix, Status};

const START_HESSIAN: usize = 1;
const LEAST_INFEASIBLE: f64 = 1e-7;
const STALL_ESCAPE: usize = 1;
const QN_DIGITS: usize = 0;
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
    /// That of the last point which passed the tests, and was polished.
    roughness: Roughness,
    tests_curvature: bool,
    /// What the objective must be multiplied by, where its size is not to decide that.
    objective_power: Option<f64>,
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
 hessian: $solver.hessian.exact(),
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
        let may_use_hessian = self.hessian.exact().is_some() || (START_HESSIAN == 1 && self.tests_curvature && self.nlp.is_hessian_affordable(point));
        self.nlp.observe_start(point, may_use_hessian);
        let power = self.nlp.normalise_objective(point, self.objective_power);
        for multiplier in self.iterate.multipliers.iter_mut().chain(&mut self.subproblem.direction.multipliers) {
            *multiplier *= power;
        }
        self.termination.first_objective = point.objective;
        let size = self.nlp.scaling.objective_size.max(point.objective.abs());
        self.termination.first_objective_size = if size > 0.0 { size } else { 1.0 };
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
        if self.monitor.iterations == 0 { self.termination.first_objective_size = self.termination.first_objective_size.max(self.nlp.scaling.objective_size); }
        self.measure_as_needed();
        self.describe();
 if self.monitor.is_watched() && std::env::var("D").is_ok() { println!("     {:.1e} {:?} closing {} obj {:.1e} u {:?}", self.measurement.residuals.relative_gain(), { let r = self.measurement.residuals; [r.infeasibility, r.step, r.gain, r.noise, r.kkt_error, r.imbalance].map(|v| format!("{v:.1e}")).join(" ") }, self.hessian.is_closing(), self.nlp.scaling.objective_size, self.nlp.scaling.units.iter().step_by((self.nlp.bounds.n / 24) | 1).map(|v| format!("{v:.0e}")).collect::<Vec<_>>().join(" ")); } //DEBUG
        if self.termination.is_ready_to_close(candidate!(self), &self.measurement.residuals) && self.begin_closing() { return Ok(Pass::Again); }
        let check = self.termination.check(candidate!(self), &self.measurement.residuals, &self.subproblem.trust_region);
 let pass = match check {
            Check::Continue => match self.search()? {
                Some(step) => Pass::Step(step),
                None => self.recover_from_stall()?,
            },
            Check::Stationary if self.phase.mode == Mode::Normal => self.polish()?,
 Check::Stationary if self.phase.mode == Mode::Restoration && self.begin_closing() => Pass::Again,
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
        self.nlp.revise_sizes(&self.iterate.point, self.monitor.iterations + 1);
        self.nlp.observe(&self.iterate.point);
        self.subproblem.trust_region.adapt(step, direction);
        let residuals = &self.measurement.residuals;
 let is_blurred = self.phase.mode == Mode::Normal && residuals.infeasibility <= 1.0 && self.termination.is_unresolved(&self.nlp, residuals);
 self.progress.note_step(&Step { is_significant: step.is_significant && !is_blurred, ..*step }, direction.share, || {
            self.nlp.violation(&self.iterate.point.rows)
        });
        self.termination.note_point(&self.nlp, &self.iterate.point);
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
        if !(self.iterate.has_multipliers &&  candidate!(self).follows_final_step(&self.subproblem.trust_region))
        {
            return false;
        }
        self.measure();
        let is_optimal = self.termination.confirms_final_step(candidate!(self), &mut self.measurement, self.subproblem.trust_region.contraction) && !self.nlp.is_at_kink(&self.iterate.point);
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
        if self.termination.is_far_down(&self.nlp, point)
            && self
                .nlp
                .scaling
                .is_feasible_to_rounding(&point.rows, &self.nlp.bounds)
                == is_restoring
        {
            self.enter(if is_restoring { Mode::Normal } else { Mode::Restoration });
 self.phase.restore_fully();
        } else if is_restoring && self.progress.is_creeping() {
            let infeasibility = self.nlp.infeasibility(&point.rows);
            if infeasibility <= 50.0 { self.phase.tolerated = 2.0 * infeasibility; }
            // Restoration creeps once rows have grown far steeper than their weights suppose.
            self.nlp.scaling.weigh_rows(point, &self.nlp.bounds);
            self.phase.limit_violation(self.nlp.violation(&point.rows));
            self.restart(Mode::Normal);
        }
    }

    fn seek_feasibility(&mut self, is_stationary: bool) -> Pass {
        let residuals = &self.measurement.residuals;
        if residuals.infeasibility <= 1.0 || (residuals.is_nearly_feasible() && self.phase.mode == Mode::Restoration) {
            self.phase.tolerated = 2.0 * residuals.infeasibility;
            return self.restart(Mode::Normal);
        }
        let is_stationary = is_stationary && (self.phase.mode != Mode::Restoration || self.nlp.violation(&self.iterate.point.rows) > LEAST_INFEASIBLE);
        match self.phase.escalate(is_stationary, &self.nlp.scaling) {
            Some(mode) => self.restart(mode),
            None if is_stationary => Pass::End(Status::LocallyInfeasible),
            None => Pass::End(Status::Stalled),
        }
    }

    /// Hands a point at which a quasi-Newton iteration would stop to Newton's method, for the
    /// verdict. Returns whether it did.
    fn begin_closing(&mut self) -> bool {
        let begins = self.hessian.exact().is_none() && self.tests_curvature && !self.nlp.lacks_hessian && self.nlp.is_hessian_affordable(&self.iterate.point);
        if begins {
            self.hessian.begin_closing();
            self.iterate.multipliers.copy_from_slice(&self.subproblem.direction.multipliers);
            self.roughness = Roughness::FIRST;
            self.progress.forget();
        }
        begins
    }

    /// At a point that passes the first-order tests: takes a last step if that is worthwhile.
    fn polish(&mut self) -> Result<Pass, Halt> {
        let roughness = Roughness::new(candidate!(self), &self.measurement, self.termination.tolerance);
        let last = std::mem::replace(&mut self.roughness, roughness);
        let seeks_digits = self.hessian.exact().is_some() || QN_DIGITS == 1;
        if roughness.calls_for_a_step(last, seeks_digits, self.hessian.is_closing()) && self.monitor.check_iteration_limit().is_ok() {
            if roughness.violation > 1.0 {
                self.nlp.scaling.tighten(&self.iterate.point);
                self.subproblem.linearise(&self.nlp, &self.iterate.point, &self.phase);
                self.solve_qp()?;
            }
            if let Some(step) = self.backtrack()? {
                return Ok(Pass::Step(step));
            }
            self.nlp.observe(&self.iterate.point);
        }
        if self.begin_closing() {
            return Ok(Pass::Again);
        }
        Ok(self.conclude(if roughness.violation <= 1.0 && !self.termination.is_adrift(candidate!(self), &self.measurement.residuals) { Status::Optimal } else { Status::Acceptable })?)
    }

    /// Where no step helps: accepts the point if it deserves that, and else tries another way.
    fn recover_from_stall(&mut self) -> Result<Pass, Status> {
        self.measure();
        if self.phase.mode == Mode::Normal && self.measurement.residuals.is_nearly_feasible() {
            if self.begin_closing() {
                return Ok(Pass::Again);
            }
            let noise = self.merit_origin().noise;
            if self.termination.is_acceptable(candidate!(self), &self.measurement.residuals, noise) {
                return self.conclude(Status::Acceptable);
            }
            if STALL_ESCAPE == 1 && let Some(pass) = self.escape(true)? {
                return Ok(pass);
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
        Ok(match self.escape(true)? {
            Some(pass) => pass,
            None if self.phase.mode == Mode::Normal => Pass::End(success),
            None => self.seek_feasibility(true),
        })
    }

    fn leave_ridge(&mut self) -> Result<Pass, Status> {
        self.subproblem.trust_region.damped_steps = 0;
        self.measure();
        let pass = self.escape(false)?;
 self.subproblem.trust_region.futile_escapes += usize::from(pass.is_none());
 Ok(pass.unwrap_or(Pass::Again))
    }

    /// A step that gains after all, if second derivatives or a few function values can find one.
    fn escape(&mut self, is_final: bool) -> Result<Option<Pass>, Status> {
        let (point, direction) = (&self.iterate.point, &self.subproblem.direction);
        let is_at_kink = is_final && self.tests_curvature && self.nlp.is_at_kink(point);
        let mut hessian = SparseMatrix::zeros(self.nlp.bounds.n, self.nlp.bounds.n);
        let has_hessian = self.tests_curvature
            && !is_known_minimum(candidate!(self), &self.measurement, &self.subproblem.trust_region)
            && (self.hessian.exact().is_some() || self.nlp.is_hessian_affordable(point))
            && (self.nlp.hessian(point, self.phase.objective_weight(), &direction.multipliers, &mut hessian) || self.monitor.check().map(|()| false)?);
        if !(has_hessian || is_at_kink) {
            return Ok(None);
        }
        self.nlp.scaling.widen_units(point, &self.nlp.bounds);
        let tries_flat = is_final && (self.nlp.scaling.has_objective() || self.monitor.iterations == 0 || self.phase.mode != Mode::Normal);
        let free = (0..self.nlp.bounds.n).filter(|&j| !self.nlp.bounds.is_fixed(j)).count();
        let mut check = SecondOrderCheck::new(Escape {
            nlp: &mut self.nlp,
            point,
            phase: &self.phase,
            direction,
            scaled: &mut self.subproblem.scaled,
            monitor: &mut self.monitor,
            trial: &mut self.trial,
            room: Vec::new(),
        });
        let idle = if is_final && self.phase.mode != Mode::Elastic { check.idle_variables(&hessian) } else { Vec::new() };
        let has_left = (has_hessian && check.follow_curvature(&hessian, &self.measurement, tries_flat)?)
            || (is_at_kink && check.probe_kink()?)
            || (!idle.is_empty() && check.leave_plateau(&idle)?);
        if !has_left {
            self.nlp.observe(point);
            let is_plateau = !idle.is_empty() && idle.len() == free && point.objective != 0.0;
            return Ok(is_plateau.then_some(Pass::End(Status::Stalled)));
        }
        self.subproblem.direction.redirect(point, &self.trial, &self.nlp.scaling.units);
        self.line_search.forget_penalty();
        self.hessian.reset();
        self.subproblem.trust_region.reopen();
        self.roughness = Roughness::FIRST;
        Ok(Some(Pass::Step(Step { alpha: 1.0, agreement: 0.5, is_significant: true })))
    }
}
