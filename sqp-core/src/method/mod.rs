//! The two methods, and the state that they share.

pub(crate) mod interior;
mod record;
pub(crate) mod sqp;

use crate::Status;
use crate::acceptance::{Barrier, Line};
use crate::direction::Direction;
use crate::error::Halt;
use crate::hessian::HessianModel;
use crate::iterate::{Iterate, Point, Step};
use crate::monitor::Monitor;
use crate::nlp::NlpOf;
use crate::phase::Phase;
use crate::subproblem::ScaledQp;
use crate::termination::{Candidate, Measurement, Termination};
use crate::{Mode, Problem};

/// The methods work on any problem through this unsized form, so that they are compiled only once.
pub(crate) type Context<'a> = ContextOf<dyn Problem + 'a>;

/// The iterate, and the parts that either method needs to improve it.
pub(crate) struct ContextOf<P: ?Sized> {
    pub(crate) iterate: Iterate,
    /// The point that the next step leads to.
    pub(crate) trial: Point,
    /// Whether that still holds the iterate before this one.
    pub(crate) has_last_point: bool,
    pub(crate) phase: Phase,
    /// While the interior-point method runs: the mode of its last step, and its μ.
    pub(crate) barrier: Option<(Mode, f64)>,
    pub(crate) hessian: HessianModel,
    pub(crate) qp: ScaledQp,
    /// The latest search direction, with its multipliers and its split.
    pub(crate) direction: Direction,
    pub(crate) measurement: Measurement,
    pub(crate) termination: Termination,
    pub(crate) monitor: Monitor,
    pub(crate) nlp: NlpOf<P>,
}

/// What one pass of a method came to.
pub(crate) enum Pass {
    /// A step to the trial point.
    Step(Step),
    /// Another pass from the same point, usually in another phase.
    Again,
    /// A verdict on the current point.
    End(Status),
}

impl Context<'_> {
    /// The current point with its direction.
    pub(crate) fn candidate(&self) -> Candidate<'_> {
        Candidate {
            nlp: &self.nlp,
            point: &self.iterate.point,
            phase: &self.phase,
            direction: &self.direction,
            hessian: self.hessian.exact(),
        }
    }

    /// The line from the iterate along this `direction`.
    fn line<'a>(&'a self, direction: &'a Direction, barrier: Option<Barrier<'a>>) -> Line<'a> {
        Line {
            nlp: &self.nlp,
            iterate: &self.iterate,
            direction,
            phase: &self.phase,
            barrier,
        }
    }

    /// Measures the current point.
    pub(crate) fn measure(&mut self) {
        self.measure_unless(false);
    }

    /// The same, but if it `may_skip` the KKT error, it does so far from the end.
    fn measure_unless(&mut self, may_skip: bool) {
        let candidate = Candidate {
            nlp: &self.nlp,
            point: &self.iterate.point,
            phase: &self.phase,
            direction: &self.direction,
            hessian: self.hessian.exact(),
        };
        self.measurement.take_roughly(candidate);
        if !(may_skip && self.termination.is_far(&self.measurement.residuals)) {
            self.measurement.add_kkt_error(candidate);
        }
    }

    /// Brings B to the iterate.
    fn evaluate_hessian(&mut self) -> Result<(), Halt> {
        let evaluation = (self.hessian).evaluate(&mut self.nlp, &self.iterate, &self.phase);
        // A problem gives up on its Hessian when time has run out.
        self.monitor.check()?;
        evaluation
    }

    /// Begins a phase, without the multipliers and the quasi-Newton matrix of the last.
    fn enter(&mut self, mode: Mode) {
        self.phase.enter(mode, &self.nlp, &self.iterate.point);
        self.iterate.has_multipliers = false;
        self.hessian.reset();
    }

    /// Moves to the trial point, whose multipliers the iterate already has.
    fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.iterate.point, &mut self.trial);
        self.has_last_point = true;
        self.monitor.iterations += 1;
        self.monitor.record.hand_over = None;
        let (point, steps) = (&self.iterate.point, self.monitor.iterations);
        self.nlp.scaling.follow(point, &self.nlp.bounds, steps);
    }
}
