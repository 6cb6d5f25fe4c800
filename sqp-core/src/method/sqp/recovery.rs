//! Changing the phase, and what to try where no step helps.

use super::progress::Remedy;
use super::{Context, Occasion, Pass, Sqp};
use crate::{Mode, Status};

/// A stationary violation below this, in sizes of its rows, proves nothing: the rows may meet at a
/// singular point nearby.
const LEAST_INFEASIBLE: f64 = 1e-6;

impl Sqp {
    /// Begins a phase, and makes each part forget what it learnt about the last one.
    pub(super) fn enter(&mut self, cx: &mut Context<'_>, mode: Mode) {
        cx.enter(mode);
        self.search.reset();
        self.progress.forget();
    }

    fn restart(&mut self, cx: &mut Context<'_>, mode: Mode) -> Pass {
        self.enter(cx, mode);
        self.subproblem.trust_region.reopen();
        Pass::Again
    }

    /// Changes the phase before a QP, where the last steps call for that.
    pub(super) fn reconsider_phase(&mut self, cx: &mut Context<'_>) {
        // An objective that falls for ever means nothing at infeasible points, so they are restored.
        let (point, is_restoring) = (&cx.iterate.point, cx.phase.mode == Mode::Restoration);
        if cx.termination.is_far_down(&cx.nlp, point)
            && cx
                .nlp
                .scaling
                .is_feasible_to_rounding(&point.rows, &cx.nlp.bounds)
                == is_restoring
        {
            self.enter(
                cx,
                if is_restoring {
                    Mode::Normal
                } else {
                    Mode::Restoration
                },
            );
            cx.phase.restore_fully();
        } else if is_restoring && self.progress.is_creeping() {
            if cx.measurement.residuals.is_nearly_feasible() {
                cx.phase.tolerate(cx.nlp.infeasibility(&point.rows));
            }
            // Restoration creeps once rows have grown far steeper than their weights suppose.
            cx.nlp.scaling.weigh_rows(point, &cx.nlp.bounds);
            cx.phase.limit_violation(cx.nlp.violation(&point.rows));
            self.restart(cx, Mode::Normal);
        }
    }

    /// Presses harder for feasibility, or ends where nothing presses harder.
    pub(super) fn seek_feasibility(
        &mut self,
        cx: &mut Context<'_>,
        is_stationary: bool,
    ) -> Result<Pass, Status> {
        let residuals = &cx.measurement.residuals;
        if residuals.infeasibility <= 1.0
            || (residuals.is_nearly_feasible() && cx.phase.mode == Mode::Restoration)
        {
            cx.phase.tolerate(residuals.infeasibility);
            return Ok(self.restart(cx, Mode::Normal));
        }
        let is_stationary = is_stationary
            && (cx.phase.mode != Mode::Restoration
                || cx.nlp.violation(&cx.iterate.point.rows) > LEAST_INFEASIBLE);
        Ok(match cx.phase.escalate(is_stationary, &cx.nlp.scaling) {
            Some(mode) => self.restart(cx, mode),
            // Users expect the point whose violations, as they wrote them, have the least sum.
            None if is_stationary && cx.nlp.scaling.level_weights() => {
                self.restart(cx, Mode::Restoration)
            }
            None if let Some(pass) = self.refute_violation(cx)? => pass,
            None if is_stationary => Pass::End(Status::LocallyInfeasible),
            None => return Err(Status::Stalled),
        })
    }

    /// Whether the steps zigzag across a kink, which another round is to settle.
    pub(super) fn is_caught(&mut self, cx: &mut Context<'_>) -> bool {
        let (nlp, point) = (&mut cx.nlp, &cx.iterate.point);
        (self.zigzag.as_mut()).is_some_and(|zigzag| zigzag.is_caught(nlp, point))
    }

    /// Where no step helps: accepts the point if it deserves that, and else tries another way.
    pub(super) fn recover_from_stall(&mut self, cx: &mut Context<'_>) -> Result<Pass, Status> {
        cx.measure();
        if cx.phase.mode == Mode::Normal && cx.measurement.residuals.is_nearly_feasible() {
            if self.begin_closing(cx) {
                return Ok(Pass::Again);
            }
            if self.cause.is_none()
                && let Some(pass) = self.judge(cx, Occasion::Stalled)?
            {
                return Ok(pass);
            }
        }
        let had_updates = cx.hessian.reset();
        Ok(
            match self
                .progress
                .note_stall(cx.phase.mode, &cx.measurement.residuals, had_updates)
            {
                Remedy::Restart(mode) => self.restart(cx, mode),
                Remedy::SeekFeasibility { is_stationary } => {
                    self.seek_feasibility(cx, is_stationary)?
                }
                Remedy::None => return Err(Status::Stalled),
            },
        )
    }
}
