//! Finding a step: the QP's direction, and the search along it.

use super::path::SqpPath;
use super::{Context, Sqp};
use crate::error::Halt;
use crate::iterate::Step;
use crate::{Mode, Status};

impl Sqp {
    /// Solves this iteration's QP, and changes the phase if its answer calls for that.
    pub(super) fn find_direction(&mut self, cx: &mut Context<'_>) -> Result<(), Halt> {
        self.subproblem.linearise(cx);
        if cx.phase.mode != Mode::Normal {
            self.subproblem.solve(cx)?;
            if !cx
                .phase
                .may_resume(&cx.nlp, &cx.iterate.point, &cx.direction)
            {
                return Ok(());
            }

            self.enter(cx, Mode::Normal);
        }
        if self.subproblem.solve(cx)?
            && !cx
                .phase
                .has_huge_multipliers(&cx.nlp, &cx.iterate.point, &cx.direction)
        {
            return Ok(());
        }
        // At a feasible point p = 0 solves the rows, so the engine is beyond its precision.
        if cx.nlp.infeasibility(&cx.iterate.point.rows) == 0.0 {
            return Err(Status::Stalled.into());
        }
        let recovery = cx.phase.recovery;
        self.enter(cx, recovery);
        self.subproblem.linearise(cx);
        if self.subproblem.solve(cx)? {
            Ok(())
        } else {
            Err(Status::Stalled.into())
        }
    }

    /// Searches along the direction, unless the last steps show that to be futile.
    pub(super) fn search(&mut self, cx: &mut Context<'_>) -> Result<Option<Step>, Status> {
        cx.monitor.check()?;
        cx.monitor.check_iteration_limit()?;
        let residuals = &cx.measurement.residuals;
        self.progress
            .note_residuals(residuals, cx.termination.tolerance);
        if self
            .progress
            .has_stalled(cx.phase.mode, cx.direction.has_exact_hessian)
        {
            return Ok(None);
        }
        cx.has_last_point = false;
        let mut path = SqpPath::new(cx, &mut self.subproblem);
        let step = self.search.run(&mut path)?;
        if step.is_none() {
            path.give_up();
        }
        Ok(step)
    }

    /// The merit function at the current point, as the last search saw it.
    pub(crate) fn merit(&self) -> f64 {
        self.search.merit
    }

    /// Brings the merit function to a point from which there is no search.
    pub(crate) fn measure_merit(&mut self, cx: &Context<'_>) {
        self.search.begin(cx.line(&cx.direction, None));
    }
}
