//! Finding a step: the QP's direction, and the search along it.

use super::Solver;
use crate::error::Halt;
use crate::globalization::{Line, Origin, Search};
use crate::iterate::Step;
use crate::{Mode, Status};

impl Solver<'_> {
    /// Solves this iteration's QP, and changes the phase if its answer calls for that.
    pub(super) fn find_direction(&mut self) -> Result<(), Halt> {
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
        // At a feasible point p = 0 solves the rows, so the engine is beyond its precision.
        if self.nlp.infeasibility(&self.iterate.point.rows) == 0.0 {
            return Err(Status::Stalled.into());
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

    pub(super) fn solve_qp(&mut self) -> Result<bool, Halt> {
        self.subproblem.solve(
            &mut self.nlp,
            &mut self.iterate,
            &self.phase,
            &mut self.hessian,
            &mut self.monitor,
        )
    }

    /// Searches along the direction, unless the last steps show that to be futile.
    pub(super) fn search(&mut self) -> Result<Option<Step>, Status> {
        self.monitor.check()?;
        self.monitor.check_iteration_limit()?;
        let residuals = &self.measurement.residuals;
        self.progress
            .note_residuals(residuals, self.termination.tolerance);
        if self
            .progress
            .has_stalled(self.phase.mode, self.subproblem.direction.has_exact_hessian)
        {
            return Ok(None);
        }
        self.has_last_point = false;
        let search = Search {
            line: Line {
                iterate: &self.iterate,
                direction: &self.subproblem.direction,
                phase: &self.phase,
            },
            qp: &mut self.subproblem.scaled,
            hessian: self.hessian.form(),
        };
        self.line_search
            .run(&mut self.nlp, search, &mut self.trial, &mut self.monitor)
    }

    pub(super) fn merit_origin(&mut self) -> Origin {
        let line = Line {
            iterate: &self.iterate,
            direction: &self.subproblem.direction,
            phase: &self.phase,
        };
        self.line_search.prepare(&self.nlp, line)
    }
}
