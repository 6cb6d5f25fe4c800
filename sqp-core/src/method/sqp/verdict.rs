//! Handing a point at which the loop would stop to the audit, and acting on its verdict.

use super::{Context, Pass, Sqp};
use crate::acceptance::TrialPoint;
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

/// Examines the current point for this `goal`.
fn audit<'a, 'p>(
    cx: &'a mut Context<'p>,
    goal: Goal,
    is_rough: bool,
) -> Result<Audit<'a, 'p>, Status> {
    let tools = Tools {
        nlp: &mut cx.nlp,
        engine: &mut cx.qp.engine,
        monitor: &mut cx.monitor,
    };
    let hint = Hint {
        multipliers: &cx.direction.multipliers,
        states: &cx.direction.states,
        is_rough,
        neighbour: cx.has_last_point.then_some(&cx.trial),
    };
    Audit::new(tools, &cx.iterate.point, goal, hint)
}

/// What the phase minimises.
fn penalty(cx: &Context<'_>) -> Goal {
    let (nlp, rows) = (&cx.nlp, &cx.iterate.point.rows);
    let price = |i: usize| match nlp.bounds.outside(i, rows[i]) {
        outside if outside.abs() > nlp.scaling.row_tolerances()[i] && !nlp.bounds.is_linear[i] => {
            cx.phase.price(i, nlp).copysign(outside)
        }
        _ => 0.0,
    };
    Goal::penalty(
        cx.phase.objective_weight(),
        (0..rows.len()).map(price).collect(),
    )
}

impl Sqp {
    /// Leaves the KKT error out where nothing can depend on it.
    pub(super) fn measure_as_needed(&mut self, cx: &mut Context<'_>) {
        if cx.monitor.iterations == 0 {
            cx.termination.note_first_curvature(&cx.nlp);
        }
        let is_needed =
            cx.phase.mode != Mode::Normal || !self.progress.is_gaining() || cx.monitor.is_watched();
        cx.measure_unless(!is_needed);
    }

    /// Spares a Newton iteration that has clearly converged its last QP.
    pub(super) fn expected_end(&self, cx: &Context<'_>) -> Option<Occasion> {
        let is_expected = cx.has_last_point
            && cx.iterate.has_multipliers
            && cx
                .candidate()
                .follows_final_step(&self.subproblem.trust_region)
            && cx.nlp.infeasibility(&cx.iterate.point.rows) <= 1.0;
        is_expected.then_some(Occasion::Expected)
    }

    /// Has the point audited. `None` if the loop is to go on with its own step.
    pub(super) fn judge(
        &mut self,
        cx: &mut Context<'_>,
        occasion: Occasion,
    ) -> Result<Option<Pass>, Status> {
        let (is_exact, iteration) = (cx.hessian.exact().is_some(), cx.monitor.iterations);
        // Newton's method has just taken over, for a step that the audit has asked for.
        if self.owes_step.take() == Some(iteration) && occasion == Occasion::Converged {
            return Ok(None);
        }
        if cx.phase.mode != Mode::Normal {
            // Another phase's multipliers are no hint, and its results have other units.
            cx.direction.multipliers.fill(0.0);
            self.enter(cx, Mode::Normal);
        }
        let mut audit = audit(cx, Goal::objective(), false)?;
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
            && Zigzag::can_be_settled(audit.nlp, audit.point)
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
                let direction = &mut cx.direction;
                (direction.multipliers, direction.states) =
                    (stationarity.multipliers, stationarity.states);
                if let Some(newton) = newton.filter(|_| occasion == Occasion::Expected) {
                    direction.step = newton.step;
                }
                cx.measurement.reduced_gradient = stationarity.reduced_gradient;
                cx.measurement.residuals.kkt_error = stationarity.relative;
                return Ok(Some(Pass::End(status)));
            }
            // The book's method goes on with its own steps for as long as it has any.
            Some(Verdict::Refuted(_) | Verdict::Restored(_))
                if cx.monitor.settings().is_textbook && occasion != Occasion::Stalled => {}
            Some(Verdict::Refuted(better)) => {
                // The loop's own step would only leave the kink again.
                self.next_audit = cx.nlp.is_at_kink(&better).then_some(Occasion::Stalled);
                return Ok(Some(self.leap_to(cx, better)));
            }
            Some(Verdict::Restored(feasible)) => {
                self.next_audit = Some(Occasion::Expected);
                return Ok(Some(self.leap_to(cx, feasible)));
            }
            Some(Verdict::Failure(cause)) => {
                self.cause = Some(cause);
                let is_on_kink = cx.nlp.problem.derivative_error() == 0.0
                    && cx.nlp.is_at_kink(&cx.iterate.point);
                if error <= 1.0
                    || self.approach.is_stuck()
                    || (occasion == Occasion::Stalled && is_on_kink)
                {
                    return Ok(Some(Pass::End(Status::Stalled)));
                }
            }
            None => {}
        }
        if is_violated && cx.nlp.scaling.tighten(&cx.iterate.point, &cx.nlp.bounds) {
            self.progress.forget();
            return Ok(Some(Pass::Again));
        }
        let begins = occasion != Occasion::Expected && self.begin_closing(cx);
        self.owes_step = (begins && goes_on).then_some(iteration);
        Ok(begins.then_some(Pass::Again))
    }

    /// Hands a point at which a quasi-Newton iteration would stop to Newton's method. Returns
    /// whether it did.
    pub(super) fn begin_closing(&mut self, cx: &mut Context<'_>) -> bool {
        let settings = cx.monitor.settings();
        let begins = cx.hessian.exact().is_none()
            && !settings.is_textbook
            && cx.nlp.may_use_hessian(settings, &cx.iterate.point);
        if begins {
            cx.hessian.begin_closing();
            cx.iterate
                .multipliers
                .copy_from_slice(&cx.direction.multipliers);
            self.progress.forget();
        }
        begins
    }

    /// At an infeasible point that is stationary for its phase: leaves it if it is a saddle, and
    /// otherwise presses on.
    pub(super) fn judge_violation(&mut self, cx: &mut Context<'_>) -> Result<Pass, Status> {
        if cx.phase.mode == Mode::Restoration && self.begin_closing(cx) {
            return Ok(Pass::Again);
        }
        let goal = penalty(cx);
        let better = audit(cx, goal, true)?.leave_saddle(true)?;
        Ok(match better {
            Some(better) => self.leap_to(cx, better),
            None => self.seek_feasibility(cx, true)?,
        })
    }

    /// Where restoration gives up: the step to a clearly smaller violation, if the audit finds one.
    pub(super) fn refute_violation(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Result<Option<Pass>, Status> {
        let goal = penalty(cx).roughly();
        let mut audit = audit(cx, goal, false)?;
        let verdict = match audit.restore()? {
            Some(feasible) => Verdict::Restored(feasible),
            None => audit.refute(false)?,
        };
        let is_at_edge = audit.is_at_edge;
        Ok(match verdict {
            Verdict::Restored(feasible) => {
                self.next_audit = Some(Occasion::Expected);
                Some(self.leap_to(cx, feasible))
            }
            Verdict::Refuted(better) => Some(self.leap_to(cx, better)),
            _ if is_at_edge => {
                self.cause = Some(Cause::Edge);
                Some(Pass::End(Status::Stalled))
            }
            _ => None,
        })
    }

    pub(super) fn leave_ridge(&mut self, cx: &mut Context<'_>) -> Result<Pass, Status> {
        self.subproblem.trust_region.damped_steps = 0;
        let better = audit(cx, Goal::objective(), true)?.leave_saddle(false)?;
        self.subproblem.trust_region.futile_escapes += usize::from(better.is_none());
        Ok(better.map_or(Pass::Again, |better| self.leap_to(cx, better)))
    }

    /// The step to a point that the audit has found.
    fn leap_to(&mut self, cx: &mut Context<'_>, better: Point) -> Pass {
        cx.trial = better;
        cx.direction
            .redirect(&cx.iterate.point, &cx.trial, cx.nlp.scaling.units());
        let trial = TrialPoint {
            line: cx.line(&cx.direction, None),
            point: &cx.trial,
            alpha: 1.0,
            barrier: None,
        };
        if !self.search.permits(&trial) {
            (self.cause, cx.has_last_point) = (Some(Cause::Refused), false);
            return Pass::End(Status::Stalled);
        }
        self.search.forget();
        (self.approach, self.has_leapt) = (Approach::FRESH, true);
        cx.hessian.reset();
        self.subproblem.trust_region.reopen();
        Pass::Step(Step {
            is_from_audit: true,
            ..Step::unmeasured(1.0)
        })
    }
}
