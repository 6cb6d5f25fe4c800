//! A solve from its start to its outcome, one step at a time: the interior-point method if that is
//! chosen, and then SQP until the audit has its verdict.
//!
//! [`solve`], the [`Stepper`] and a [`Sequence`] all run this one driver.

mod choice;
mod quadratic;
mod report;
mod sequence;
mod setup;
mod start;
mod stepper;

pub use sequence::Sequence;
pub use stepper::{MajorStep, Stepper};

use crate::acceptance::OwnRule;
use crate::audit::Cause;
use crate::error::Halt;
use crate::iterate::Step;
use crate::method::interior::{InteriorPoint, Progress};
use crate::method::sqp::Sqp;
use crate::method::{ContextOf, Pass};
use crate::{InputError, Options, Outcome, Problem, Status};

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
    let driver: &mut Driver<'_> = &mut DriverOf::new(problem, options, options.earlier())?;
    driver.finish()
}

type Driver<'a> = DriverOf<dyn Problem + 'a>;

/// How far a solve has come.
enum Stage {
    /// Nothing has been evaluated.
    Start,
    InteriorPoint(Box<InteriorPoint>),
    Sqp,
    /// A verdict, or what cut the solve short.
    Ended(Halt),
}

struct DriverOf<P: ?Sized> {
    stage: Stage,
    sqp: Sqp,
    /// This solve's copy of the user's test, which both methods ask.
    own_rule: Option<OwnRule>,
    /// Whether the start is that of an earlier solve.
    is_warm: bool,
    /// What the objective must be multiplied by, where its size is not to decide that.
    objective_power: Option<f64>,
    cx: ContextOf<P>,
}

impl Driver<'_> {
    /// Takes the remaining steps.
    fn finish(&mut self) -> Result<Outcome, InputError> {
        while let Some(step) = self.next_step() {
            self.accept(&step);
        }
        match self.stage {
            Stage::Ended(Halt::Status(status)) => Ok(self.outcome(status)),
            _ => Err(InputError::no_hessian()),
        }
    }

    /// Goes on until there is a step, which it reports, or until the solve has ended.
    fn next_step(&mut self) -> Option<Step> {
        while !matches!(self.stage, Stage::Ended(_)) {
            if let Some(step) = self.advance() {
                self.report(&step);
                return Some(step);
            }
        }
        None
    }

    /// Makes one pass of the current stage, and gives its step if it has one.
    fn advance(&mut self) -> Option<Step> {
        let pass = self.pass();
        if let Some((failed, next)) = self.cx.qp.tau_fault() {
            self.sqp.cause = Some(Cause::TauRule { failed, next });
            self.stage = Stage::Ended(Status::Stalled.into());
            return None;
        }
        let halt = match pass {
            Ok(Pass::Again) => return None,
            Ok(Pass::Step(step)) => match self.cx.monitor.check_iteration_limit() {
                Ok(()) => return Some(step),
                Err(status) => status.into(),
            },
            Ok(Pass::End(status)) => status.into(),
            Err(halt) => halt,
        };
        self.stage = Stage::Ended(halt);
        None
    }

    fn pass(&mut self) -> Result<Pass, Halt> {
        let cx = &mut self.cx;
        match &mut self.stage {
            Stage::Start => {
                self.start()?;
                self.stage = self.choose_method()?;
            }
            Stage::InteriorPoint(method) => match method.pass(cx)? {
                Progress::Step(step) => return Ok(Pass::Step(step)),
                Progress::HandOver(cause) => {
                    self.sqp.take_over(cx, method.last_length);
                    (cx.barrier, cx.monitor.record.hand_over) = (None, Some(cause));
                    self.stage = Stage::Sqp;
                }
            },
            Stage::Sqp => return self.sqp.pass(cx).or_else(|halt| self.sqp.appeal(cx, halt)),
            Stage::Ended(halt) => return Err(*halt),
        }
        Ok(Pass::Again)
    }

    /// Moves to the trial point.
    fn accept(&mut self, step: &Step) {
        match &mut self.stage {
            Stage::InteriorPoint(method) => method.accept(&mut self.cx, step),
            _ => self.sqp.accept(&mut self.cx, step),
        }
    }
}
