//! Sequential quadratic programming: linearise, solve a QP, search along its solution (Nocedal and
//! Wright, algorithm 18.3).
//!
//! `step` finds a step, `recovery` changes the phase, and `verdict` ends a solve.

mod path;
mod progress;
mod recovery;
mod step;
mod subproblem;
mod verdict;

use super::{Context, Pass};
use crate::acceptance::{OwnRule, Rules};
use crate::audit::Cause;
use crate::error::Halt;
use crate::globalization::{Search, TrustRegion};
use crate::iterate::Step;
use crate::settings::Settings;
use crate::termination::{Approach, Check, Zigzag};
use crate::{Acceptance, Mode, Status};
use progress::Progress;
use subproblem::Subproblem;
use verdict::Occasion;

pub(crate) struct Sqp {
    subproblem: Subproblem,
    search: Search,
    progress: Progress,
    /// Present if the caller can go on from a kink at which the solve ends.
    zigzag: Option<Zigzag>,
    approach: Approach,
    /// Why the point that the audit has found goes straight back to it.
    next_audit: Option<Occasion>,
    /// The iteration whose point needs no second audit.
    owes_step: Option<usize>,
    /// Whether the audit has found any of the points.
    pub(crate) has_leapt: bool,
    /// What the audit had against the current point.
    pub(crate) cause: Option<Cause>,
}

impl Sqp {
    /// The method for `m` rows. If the solve `is_round`, another may follow it.
    pub(crate) fn new(
        m: usize,
        settings: &Settings,
        own_rule: Option<OwnRule>,
        is_round: bool,
    ) -> Self {
        let acceptance = settings
            .acceptance
            .unwrap_or(Acceptance::AugmentedLagrangian);
        Self {
            subproblem: Subproblem::new(TrustRegion::new(settings)),
            search: Search::new(Rules::new(acceptance, own_rule, m), settings),
            progress: Progress::FRESH,
            zigzag: (is_round && settings.reformulate_kinks).then_some(Zigzag::FRESH),
            approach: Approach::FRESH,
            next_audit: None,
            owes_step: None,
            has_leapt: false,
            cause: None,
        }
    }

    /// One major iteration, up to the choice of its step.
    pub(crate) fn pass(&mut self, cx: &mut Context<'_>) -> Result<Pass, Halt> {
        let occasion = self.next_audit.take();
        if let Some(occasion) = occasion.or_else(|| self.expected_end(cx))
            && let Some(pass) = self.judge(cx, occasion)?
        {
            return Ok(pass);
        }
        if !self.progress.note_pass() {
            return Err(Status::Stalled.into());
        }
        self.reconsider_phase(cx);
        self.find_direction(cx)?;
        self.measure_as_needed(cx);
        cx.describe();
        let (residuals, region) = (&cx.measurement.residuals, &self.subproblem.trust_region);
        Ok(
            match cx.termination.check(cx.candidate(), residuals, region) {
                Check::Unbounded => Pass::End(Status::Unbounded),
                Check::Stationary if cx.phase.mode != Mode::Normal => self.judge_violation(cx)?,
                Check::Stationary if let Some(pass) = self.judge(cx, Occasion::Converged)? => pass,
                _ if self.is_caught(cx) => Pass::End(Status::Stalled),
                Check::Ridge => self.leave_ridge(cx)?,
                Check::Stationary | Check::Continue => match self.search(cx)? {
                    Some(step) => Pass::Step(step),
                    None => self.recover_from_stall(cx)?,
                },
            },
        )
    }

    /// A solve that can go no further has its point audited, wherever it has got stuck.
    pub(crate) fn appeal(&mut self, cx: &mut Context<'_>, halt: Halt) -> Result<Pass, Halt> {
        if matches!(halt, Halt::Status(Status::Stalled))
            && self.cause.is_none()
            && let Some(pass) = self.judge(cx, Occasion::Stalled)?
        {
            return Ok(pass);
        }
        Err(halt)
    }

    /// Moves to the trial point, and lets each part learn from the step.
    pub(crate) fn accept(&mut self, cx: &mut Context<'_>, step: &Step) {
        cx.iterate
            .move_multipliers(step.alpha, &cx.direction.multipliers);
        if let Some(zigzag) = &mut self.zigzag {
            let first_size = cx.termination.first_objective_size;
            zigzag.note_step(&cx.nlp, &cx.iterate, &cx.trial, first_size);
        }
        cx.hessian
            .learn(&mut cx.nlp, &cx.iterate, &cx.trial, &cx.phase);
        cx.hessian.adapt(&cx.nlp, step, &cx.direction, &cx.trial);
        cx.move_to_trial();
        self.cause = None;
        self.subproblem.trust_region.adapt(step, &cx.direction);
        let violation = || cx.nlp.violation(&cx.iterate.point.rows);
        self.progress.note_step(step.is_significant, violation);
    }

    /// Takes over from the interior-point method, whose last step had this `length`.
    pub(crate) fn take_over(&mut self, cx: &mut Context<'_>, length: f64) {
        self.subproblem.trust_region.last_length = length;
        cx.phase
            .limit_violation(cx.nlp.violation(&cx.iterate.point.rows));
    }
}
