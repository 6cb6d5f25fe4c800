//! Changing the phase, and what to try where no step helps.

use super::{Occasion, Pass, Solver};
use crate::globalization::Remedy;
use crate::{Mode, Status};

/// A stationary violation below this, in sizes of its rows, proves nothing: the rows may meet at a
/// singular point nearby.
const LEAST_INFEASIBLE: f64 = 1e-6;

impl Solver<'_> {
    /// Begins a phase, and makes each part forget what it learnt about the last one.
    pub(super) fn enter(&mut self, mode: Mode) {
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

    /// Changes the phase before a QP, where the last steps call for that.
    pub(super) fn reconsider_phase(&mut self) {
        // An objective that falls for ever means nothing at infeasible points, so they are restored.
        let (point, is_restoring) = (&self.iterate.point, self.phase.mode == Mode::Restoration);
        if self.termination.is_far_down(&self.nlp, point)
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
            self.phase.restore_fully();
        } else if is_restoring && self.progress.is_creeping() {
            if self.measurement.residuals.is_nearly_feasible() {
                self.phase.tolerate(self.nlp.infeasibility(&point.rows));
            }
            // Restoration creeps once rows have grown far steeper than their weights suppose.
            self.nlp.scaling.weigh_rows(point, &self.nlp.bounds);
            self.phase.limit_violation(self.nlp.violation(&point.rows));
            self.restart(Mode::Normal);
        }
    }

    /// Presses harder for feasibility, or ends where nothing presses harder.
    pub(super) fn seek_feasibility(&mut self, is_stationary: bool) -> Result<Pass, Status> {
        let residuals = &self.measurement.residuals;
        if residuals.infeasibility <= 1.0
            || (residuals.is_nearly_feasible() && self.phase.mode == Mode::Restoration)
        {
            self.phase.tolerate(residuals.infeasibility);
            return Ok(self.restart(Mode::Normal));
        }
        let is_stationary = is_stationary
            && (self.phase.mode != Mode::Restoration
                || self.nlp.violation(&self.iterate.point.rows) > LEAST_INFEASIBLE);
        Ok(
            match self.phase.escalate(is_stationary, &self.nlp.scaling) {
                Some(mode) => self.restart(mode),
                // Users expect the point whose violations, as they wrote them, have the least sum.
                None if is_stationary && self.nlp.scaling.level_weights() => {
                    self.restart(Mode::Restoration)
                }
                None if let Some(pass) = self.refute_violation()? => pass,
                None if is_stationary => Pass::End(Status::LocallyInfeasible),
                None => return Err(Status::Stalled),
            },
        )
    }

    /// Whether the steps zigzag across a kink, which another round is to settle.
    pub(super) fn is_caught(&mut self) -> bool {
        let (nlp, point) = (&mut self.nlp, &self.iterate.point);
        (self.zigzag.as_mut()).is_some_and(|zigzag| zigzag.is_caught(nlp, point))
    }

    /// Where no step helps: accepts the point if it deserves that, and else tries another way.
    pub(super) fn recover_from_stall(&mut self) -> Result<Pass, Status> {
        self.measure();
        if self.phase.mode == Mode::Normal && self.measurement.residuals.is_nearly_feasible() {
            if self.begin_closing() {
                return Ok(Pass::Again);
            }
            if self.cause.is_none()
                && let Some(pass) = self.judge(Occasion::Stalled)?
            {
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
                Remedy::SeekFeasibility { is_stationary } => {
                    self.seek_feasibility(is_stationary)?
                }
                Remedy::None => return Err(Status::Stalled),
            },
        )
    }
}
