//! Handing a point at which the loop would stop to the audit, and acting on its verdict.

use super::{Pass, Solver};
use crate::audit::{Audit, Cause, Goal, Hint, Tools, Verdict};
use crate::iterate::{Point, Step};
use crate::termination::{Approach, Zigzag};
use crate::{Mode, Status};

/// Why the loop asks for an audit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// The last step was Newton's, and the next is expected to be negligible.
    Expected,
    /// The QP's step is short.
    Converged,
    /// No step helps.
    Stalled,
}

/// What the audit needs. As a method it would borrow all of the solver.
macro_rules! audit {
    ($solver:ident, $goal:expr, $is_rough:expr) => {
        Audit::new(
            Tools {
                nlp: &mut $solver.nlp,
                engine: &mut $solver.subproblem.scaled.engine,
                monitor: &mut $solver.monitor,
            },
            &$solver.iterate.point,
            $goal,
            Hint {
                multipliers: &$solver.subproblem.direction.multipliers,
                states: &$solver.subproblem.direction.states,
                is_rough: $is_rough,
                neighbour: $solver.has_last_point.then_some(&$solver.trial),
            },
        )
    };
}

impl Solver<'_> {
    pub(super) fn measure(&mut self) {
        self.measurement.take(candidate!(self));
    }

    /// Leaves the KKT error out where nothing can depend on it.
    pub(super) fn measure_as_needed(&mut self) {
        if self.monitor.iterations == 0 {
            self.termination.note_first_curvature(&self.nlp);
        }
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
    pub(super) fn expects_the_end(&mut self) -> bool {
        self.has_last_point
            && self.iterate.has_multipliers
            && candidate!(self).follows_final_step(&self.subproblem.trust_region)
            && self.nlp.infeasibility(&self.iterate.point.rows) <= 1.0
    }

    /// Has the point audited. `None` if the loop is to go on with its own step.
    pub(super) fn judge(&mut self, occasion: Occasion) -> Result<Option<Pass>, Status> {
        let (is_exact, iteration) = (self.hessian.exact().is_some(), self.monitor.iterations);
        // Newton's method has just taken over, for a step that the audit has asked for.
        if self.owes_step.take() == Some(iteration) && occasion == Occasion::Converged {
            return Ok(None);
        }
        if self.phase.mode != Mode::Normal {
            // Another phase's multipliers are no hint, and its results have other units.
            self.subproblem.direction.multipliers.fill(0.0);
            self.enter(Mode::Normal);
        }
        let mut audit = audit!(self, Goal::objective(), false)?;
        let error = audit.error();
        let goes_on = match occasion {
            Occasion::Stalled => false,
            _ if error <= 1.0 => audit.has_cheap_digits() && self.approach.may_polish(iteration),
            _ => {
                self.approach
                    .is_closing_in(error, iteration, is_exact && !audit.is_under_way())
                    || occasion == Occasion::Expected
            }
        };
        // Another round settles a kink far sooner than the audit's steps along it would.
        if !goes_on
            && error > 1.0
            && self.zigzag.is_some()
            && Zigzag::can_be_settled(audit.nlp, &self.iterate.point)
        {
            self.cause = Some(Cause::Mismatch);
            return Ok(Some(Pass::End(Status::Stalled)));
        }
        let verdict = if goes_on {
            None
        } else {
            Some(audit.verdict()?)
        };
        let is_violated = audit.infeasibility() > 1.0;
        let (stationarity, newton) = (audit.stationarity, audit.newton);
        match verdict {
            Some(Verdict::Success(status)) => {
                let direction = &mut self.subproblem.direction;
                (direction.multipliers, direction.states) =
                    (stationarity.multipliers, stationarity.states);
                if let Some(newton) = newton.filter(|_| occasion == Occasion::Expected) {
                    direction.step = newton.step;
                }
                self.measurement.reduced_gradient = stationarity.reduced_gradient;
                self.measurement.residuals.kkt_error = stationarity.relative;
                return Ok(Some(Pass::End(status)));
            }
            Some(Verdict::Refuted(better)) => {
                // The loop's own step would only leave the kink again.
                self.next_audit = self.nlp.is_at_kink(&better).then_some(Occasion::Stalled);
                return Ok(Some(self.leap_to(better)));
            }
            Some(Verdict::Restored(feasible)) => {
                self.next_audit = Some(Occasion::Expected);
                return Ok(Some(self.leap_to(feasible)));
            }
            Some(Verdict::Failure(cause)) => {
                self.cause = Some(cause);
                let is_on_kink = self.nlp.problem.derivative_error() == 0.0
                    && self.nlp.is_at_kink(&self.iterate.point);
                if error <= 1.0
                    || self.approach.is_stuck()
                    || (occasion == Occasion::Stalled && is_on_kink)
                {
                    return Ok(Some(Pass::End(Status::Stalled)));
                }
            }
            None => {}
        }
        if is_violated
            && self
                .nlp
                .scaling
                .tighten(&self.iterate.point, &self.nlp.bounds)
        {
            self.progress.forget();
            return Ok(Some(Pass::Again));
        }
        let begins = occasion != Occasion::Expected && self.begin_closing();
        self.owes_step = (begins && goes_on).then_some(iteration);
        Ok(begins.then_some(Pass::Again))
    }

    /// Hands a point at which a quasi-Newton iteration would stop to Newton's method. Returns
    /// whether it did.
    pub(super) fn begin_closing(&mut self) -> bool {
        let begins = self.hessian.exact().is_none()
            && self.monitor.settings().curvature_test
            && !self.nlp.lacks_hessian
            && self.nlp.is_hessian_affordable(&self.iterate.point);
        if begins {
            self.hessian.begin_closing();
            self.iterate
                .multipliers
                .copy_from_slice(&self.subproblem.direction.multipliers);
            self.progress.forget();
        }
        begins
    }

    /// At an infeasible point that is stationary for its phase: leaves it if it is a saddle, and
    /// otherwise presses on.
    pub(super) fn judge_violation(&mut self) -> Result<Pass, Status> {
        if self.phase.mode == Mode::Restoration && self.begin_closing() {
            return Ok(Pass::Again);
        }
        let goal = self.penalty();
        let better = audit!(self, goal, true)?.leave_saddle(true)?;
        Ok(match better {
            Some(better) => self.leap_to(better),
            None => self.seek_feasibility(true)?,
        })
    }

    /// What the phase minimises.
    fn penalty(&self) -> Goal {
        let (nlp, rows) = (&self.nlp, &self.iterate.point.rows);
        let price = |i: usize| match nlp.bounds.outside(i, rows[i]) {
            outside
                if outside.abs() > nlp.scaling.row_tolerances()[i] && !nlp.bounds.is_linear[i] =>
            {
                self.phase.price(i, nlp).copysign(outside)
            }
            _ => 0.0,
        };
        Goal::penalty(
            self.phase.objective_weight(),
            (0..rows.len()).map(price).collect(),
        )
    }

    /// Where restoration gives up: the step to a clearly smaller violation, if the audit finds one.
    pub(super) fn refute_violation(&mut self) -> Result<Option<Pass>, Status> {
        let goal = self.penalty().roughly();
        let mut audit = audit!(self, goal, false)?;
        let verdict = match audit.restore()? {
            Some(feasible) => Verdict::Restored(feasible),
            None => audit.refute(false)?,
        };
        let is_at_edge = audit.is_at_edge;
        Ok(match verdict {
            Verdict::Restored(feasible) => {
                self.next_audit = Some(Occasion::Expected);
                Some(self.leap_to(feasible))
            }
            Verdict::Refuted(better) => Some(self.leap_to(better)),
            _ if is_at_edge => {
                self.cause = Some(Cause::Edge);
                Some(Pass::End(Status::Stalled))
            }
            _ => None,
        })
    }

    pub(super) fn leave_ridge(&mut self) -> Result<Pass, Status> {
        self.subproblem.trust_region.damped_steps = 0;
        let better = audit!(self, Goal::objective(), true)?.leave_saddle(false)?;
        self.subproblem.trust_region.futile_escapes += usize::from(better.is_none());
        Ok(better.map_or(Pass::Again, |better| self.leap_to(better)))
    }

    /// The step to a point that the audit has found.
    fn leap_to(&mut self, better: Point) -> Pass {
        self.trial = better;
        self.subproblem.direction.redirect(
            &self.iterate.point,
            &self.trial,
            self.nlp.scaling.units(),
        );
        self.line_search.forget_penalty();
        (self.approach, self.has_leapt) = (Approach::FRESH, true);
        self.hessian.reset();
        self.subproblem.trust_region.reopen();
        Pass::Step(Step {
            alpha: 1.0,
            agreement: 0.5,
            is_significant: true,
        })
    }
}
