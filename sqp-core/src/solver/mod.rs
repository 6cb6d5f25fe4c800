//! The major loop: linearise, solve a QP, search along its solution (Nocedal and Wright, 18.3).
//!
//! This is the only module that sees every part of the method. `step` finds a step, `verdict` ends
//! a solve, `recovery` changes the phase, and `path` begins a large one.

/// The current point with its direction. As a method it would borrow all of the solver.
macro_rules! candidate {
    ($solver:ident) => {
        crate::termination::Candidate {
            nlp: &$solver.nlp,
            point: &$solver.iterate.point,
            phase: &$solver.phase,
            direction: &$solver.subproblem.direction,
            hessian: $solver.hessian.exact(),
        }
    };
}

mod path;
mod quadratic;
mod recovery;
mod report;
mod sequence;
mod setup;
mod start;
mod step;
mod stepper;
mod verdict;

pub use sequence::Sequence;
pub use stepper::{MajorStep, Stepper};

use crate::audit::Cause;
use crate::barrier::CentralPath;
use crate::error::Halt;
use crate::globalization::{LineSearch, Progress};
use crate::hessian::HessianModel;
use crate::iterate::{Iterate, Point, Step};
use crate::monitor::Monitor;
use crate::nlp::NlpOf;
use crate::phase::Phase;
use crate::subproblem::Subproblem;
use crate::termination::{Approach, Check, Measurement, Termination, Zigzag};
use crate::{InputError, Mode, Options, Outcome, Problem, Status};
use verdict::Occasion;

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
    let solver: &mut Solver<'_> = &mut SolverOf::new(problem, options, options.earlier())?;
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
    /// Whether that still holds the iterate before this one.
    has_last_point: bool,
    phase: Phase,
    /// The central path, while the solve follows it, and whether the options let it.
    path: Option<Box<CentralPath>>,
    may_follow_path: bool,
    hessian: HessianModel,
    subproblem: Subproblem,
    line_search: LineSearch,
    progress: Progress,
    measurement: Measurement,
    termination: Termination,
    /// Present if the caller can go on from a kink at which the solve ends.
    zigzag: Option<Zigzag>,
    approach: Approach,
    /// Why the point that the audit has found goes straight back to it.
    next_audit: Option<Occasion>,
    /// The iteration whose point needs no second audit.
    owes_step: Option<usize>,
    /// Whether the audit has found any of the points.
    has_leapt: bool,
    /// What the audit had against the current point.
    cause: Option<Cause>,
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

impl Solver<'_> {
    /// Iterates until there is an ending.
    fn run(&mut self, mut ending: Option<Ending>) -> Result<Outcome, InputError> {
        while let Some(step) = self.next_step(&mut ending) {
            self.accept(&step);
        }
        match ending {
            Some(Ok(status) | Err(Halt::Status(status))) => Ok(self.finish(status)),
            _ => Err(InputError::no_hessian()),
        }
    }

    /// Makes passes until one finds a step, which it reports, or until there is an `ending`.
    fn next_step(&mut self, ending: &mut Option<Ending>) -> Option<Step> {
        while ending.is_none() {
            match self.pass().or_else(|halt| self.appeal(halt)) {
                Ok(Pass::Step(step)) => {
                    self.report(step.alpha);
                    return Some(step);
                }
                Ok(Pass::Again) => {}
                Ok(Pass::End(status)) => *ending = Some(Ok(status)),
                Err(halt) => *ending = Some(Err(halt)),
            }
        }
        None
    }

    /// One major iteration, up to the choice of its step.
    fn pass(&mut self) -> Result<Pass, Halt> {
        if let Some(pass) = self.follow_path()? {
            return Ok(pass);
        }
        let occasion = self.next_audit.take();
        if let Some(occasion) =
            occasion.or_else(|| self.expects_the_end().then_some(Occasion::Expected))
            && let Some(pass) = self.judge(occasion)?
        {
            return self.within_limit(pass);
        }
        if !self.progress.note_pass() {
            return Err(Status::Stalled.into());
        }
        self.reconsider_phase();
        self.find_direction()?;
        self.measure_as_needed();
        self.describe();
        let (residuals, region) = (&self.measurement.residuals, &self.subproblem.trust_region);
        let pass = match self.termination.check(candidate!(self), residuals, region) {
            Check::Unbounded => Pass::End(Status::Unbounded),
            Check::Stationary if self.phase.mode != Mode::Normal => self.judge_violation()?,
            Check::Stationary if let Some(pass) = self.judge(Occasion::Converged)? => pass,
            _ if self.is_caught() => Pass::End(Status::Stalled),
            Check::Ridge => self.leave_ridge()?,
            Check::Stationary | Check::Continue => match self.search()? {
                Some(step) => Pass::Step(step),
                None => self.recover_from_stall()?,
            },
        };
        self.within_limit(pass)
    }

    /// A solve that can go no further has its point audited, wherever it has got stuck.
    fn appeal(&mut self, halt: Halt) -> Result<Pass, Halt> {
        if matches!(halt, Halt::Status(Status::Stalled))
            && self.cause.is_none()
            && let Some(pass) = self.judge(Occasion::Stalled)?
        {
            return self.within_limit(pass);
        }
        Err(halt)
    }

    fn within_limit(&self, pass: Pass) -> Result<Pass, Halt> {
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
        if let Some(zigzag) = &mut self.zigzag {
            let first_size = self.termination.first_objective_size;
            zigzag.note_step(&self.nlp, &self.iterate, &self.trial, first_size);
        }
        self.hessian
            .learn(&mut self.nlp, &self.iterate, &self.trial, &self.phase);
        if self.path.is_none() {
            self.hessian.adapt(&self.nlp, step, direction, &self.trial);
        }
        std::mem::swap(&mut self.iterate.point, &mut self.trial);
        (self.has_last_point, self.cause) = (true, None);
        self.monitor.iterations += 1;
        self.nlp.scaling.follow(
            &self.iterate.point,
            &self.nlp.bounds,
            self.monitor.iterations,
        );
        self.subproblem.trust_region.adapt(step, direction);
        self.progress.note_step(step.is_significant, || {
            self.nlp.violation(&self.iterate.point.rows)
        });
    }
}
