//! The order of the rounds: which form follows which ending.

use std::sync::Arc;

use sqp_core::rounds::{Rounds, moved};
use sqp_core::{InputError, MajorStep, Options, Outcome, Problem, Status, Stepper};

use super::attempt::{Attempt, Origin, magnitudes, pose};
use super::form::{Draft, Form, Recipe};
use super::plan::{Extras, Plan};
use super::screen::may_touch_a_kink;
use super::survey::Survey;
use super::{AT_KINK, Interruption, NEAR_KINK, lifted_form};
use crate::graph::NodeId;
use crate::model::functions::Functions;
use crate::model::instance::Instance;

/// Each refutation gains something, but may cost many rounds.
const MOST_REFUTATIONS: usize = 20;

/// How the first round has ended.
pub(super) enum First<'m> {
    Written(Box<Outcome>),
    /// `None` if the solver has refused the form.
    Rewritten(Option<Box<Attempt<'m>>>),
}

/// The rounds of one solve.
pub(super) struct Search<'a, 'm> {
    pub(super) functions: &'a mut Functions<'m>,
    pub(super) rounds: Rounds,
    /// The major iterations, if a stepper is to show them.
    pub(super) steps: Option<Vec<MajorStep>>,
}

impl<'m> Search<'_, 'm> {
    /// Takes the rounds that follow the first.
    pub(super) fn conclude(
        mut self,
        first: First<'m>,
    ) -> (Result<Outcome, InputError>, Vec<MajorStep>) {
        let mut outcome = self.follow(first);
        for attempt in 1..=MOST_REFUTATIONS {
            let Ok(found) = &mut outcome else { break };
            match self.rounds.audit(self.functions, found) {
                Some(better) if attempt < MOST_REFUTATIONS => {
                    outcome = self.restart(&moved(found, &better));
                }
                _ => break,
            }
        }
        (
            outcome.map(|outcome| self.rounds.close(outcome)),
            self.steps.unwrap_or_default(),
        )
    }

    fn follow(&mut self, first: First<'m>) -> Result<Outcome, InputError> {
        match first {
            First::Written(outcome)
                if outcome.status() == Status::Optimal && !self.functions.has_met_kink() =>
            {
                Ok(*outcome)
            }
            First::Written(outcome) => {
                let is_caught = self.functions.is_caught();
                let settled = self.after_written(Outcome::clone(&outcome));
                Ok(if is_caught {
                    self.resume(&outcome, settled)
                } else {
                    settled
                })
            }
            First::Rewritten(attempt) => self.follow_up(attempt.map(|attempt| *attempt)),
        }
    }

    /// Goes on from a better point that the audit has found. It begins as written, since a form
    /// has led to the point that was refuted.
    fn restart(&mut self, start: &Outcome) -> Result<Outcome, InputError> {
        let options = self.rounds.next(Some(Arc::new(start.clone())), None);
        let outcome = run(self.functions, &options, &mut self.rounds, &mut self.steps)?;
        self.follow(First::Written(Box::new(outcome)))
    }

    /// Turns to hidden variables, if they were held back and the model as written has failed.
    fn after_written(&mut self, outcome: Outcome) -> Outcome {
        let may_help = matches!(
            outcome.status(),
            Status::Stalled | Status::LocallyInfeasible | Status::Undefined
        );
        let form = (may_help && self.recording_at(outcome.x()).is_some())
            .then(|| lifted_form(self.functions, &self.rounds, true));
        let attempt = (form.flatten())
            .and_then(|form| self.solve_form(form, &Recipe::default(), Origin::Point(&outcome)));
        match self.after_lifted(attempt) {
            Some(lifted)
                if lifted.status() != Status::Undefined && lifted.objective().is_finite() =>
            {
                lifted
            }
            _ => self.settle(outcome, true),
        }
    }

    /// Goes on as written from where the first round was `caught`, if the others have `settled`
    /// nothing. The kink may only have been near by chance.
    fn resume(&mut self, caught: &Outcome, settled: Outcome) -> Outcome {
        if settled.status() != Status::Stalled {
            return settled;
        }
        let options = self
            .rounds
            .next(Some(Arc::new(caught.clone())), None)
            .reformulate_kinks(false);
        let resumed = run(self.functions, &options, &mut self.rounds, &mut self.steps).ok();
        let is_news = |outcome: &Outcome| {
            !matches!(outcome.status(), Status::Stalled | Status::IterationLimit)
        };
        resumed.filter(is_news).unwrap_or(settled)
    }

    fn after_lifted(&mut self, attempt: Option<Attempt<'m>>) -> Option<Outcome> {
        let attempt = match attempt? {
            attempt if attempt.status == Status::Infeasible => self.soften(attempt.smooth.form)?,
            attempt => attempt,
        };
        let Attempt {
            outcome, smooth, ..
        } = self.retighten(attempt, &Recipe::default());
        let is_smooth = !(smooth.form.program.has_kinks() || smooth.layout.names.has_branched);
        Some(if is_smooth {
            outcome
        } else {
            self.settle(outcome, false)
        })
    }

    /// Falls back on the model as written, if the form with hidden variables has failed.
    fn follow_up(&mut self, attempt: Option<Attempt<'m>>) -> Result<Outcome, InputError> {
        let outcome = self.after_lifted(attempt);
        let has_failed =
            |outcome: &Outcome| matches!(outcome.status(), Status::Stalled | Status::Undefined);
        match outcome {
            Some(outcome) if !has_failed(&outcome) => Ok(outcome),
            // `max` drops a piece that is undefined, which a row cannot do.
            outcome => {
                let written = self.as_written()?;
                let written = self.settle(written, true);
                let is_useful = |outcome: &Outcome| {
                    has_failed(&written)
                        && outcome.status() == Status::Stalled
                        && outcome.objective().is_finite()
                };
                Ok(outcome.filter(is_useful).unwrap_or(written))
            }
        }
    }

    /// Solves again with only the user's own linear rows held hard, since `Infeasible` speaks of
    /// those.
    fn soften(&mut self, form: Form) -> Option<Attempt<'m>> {
        let (mut problem, options) = pose(
            &mut *self.functions,
            (form, &Recipe::default()),
            Origin::Start,
            &self.rounds,
        );
        let linear = &problem.smooth.layout.linear;
        problem.smooth.is_linear[..linear.len()].copy_from_slice(linear);
        let whole = run(&mut problem, &options, &mut self.rounds, &mut self.steps).ok()?;
        Some(Attempt::new(whole, problem, &self.rounds).0)
    }

    /// Puts slack hidden variables back on their pieces and solves again, while that gains. In
    /// y·(|x| − 1) at y = 0, one that is too large would hide the descent in y.
    fn retighten(&mut self, mut attempt: Attempt<'m>, recipe: &Recipe) -> Attempt<'m> {
        while attempt.status.is_success() && attempt.has_slack {
            let form = attempt.smooth.form.clone();
            let Some(next) = self.solve_form(form, recipe, Origin::Point(&attempt.outcome)) else {
                break;
            };
            let gains = next.objective < attempt.objective - attempt.tolerance;
            attempt = next;
            attempt.has_slack &= gains;
        }
        attempt
    }

    /// Decides by one-sided slopes, if the outcome lies on a kink that no hidden variable replaces.
    fn settle(&mut self, outcome: Outcome, is_as_written: bool) -> Outcome {
        let is_open = outcome.status().is_success()
            || matches!(outcome.status(), Status::Stalled | Status::Undefined);
        if !(is_open && self.rounds.may_rewrite() && outcome.evaluations() > 0) {
            return outcome;
        }
        if outcome.status() == Status::Optimal && !self.touches_a_kink(&outcome) {
            return outcome;
        }
        let keeps_kinks = is_as_written && outcome.status().is_success();
        self.settle_any(
            outcome,
            Recipe {
                keeps_kinks,
                ..Recipe::default()
            },
        )
        .unwrap_or_else(|interruption| *interruption)
    }

    /// A quick look, which spares most optima the rest.
    fn touches_a_kink(&mut self, outcome: &Outcome) -> bool {
        self.recording_at(outcome.x())
            .is_some_and(|instance| may_touch_a_kink(&instance, outcome.x(), &magnitudes(outcome)))
    }

    fn settle_any(
        &mut self,
        mut outcome: Outcome,
        recipe: Recipe,
    ) -> Result<Outcome, Interruption> {
        if !self.is_at_tip(&outcome) {
            let (status, before) = (outcome.status(), outcome.x().to_vec());
            outcome = self.settle_cells(outcome, status, recipe)?.0;
            if outcome.x() == before || !self.is_at_tip(&outcome) {
                return Ok(outcome);
            }
        }
        self.settle_tips(outcome)
    }

    /// The recording that holds at `x`.
    pub(super) fn recording_at(&mut self, x: &[f64]) -> Option<Instance> {
        let layout = self.functions.layout();
        if layout.names.has_branched {
            self.functions.evaluate(x, &mut vec![0.0; layout.rows()]);
        }
        self.functions.current().ok().cloned()
    }

    /// The plan of a draft, those of its switches that are at an outcome, and the survey around the
    /// outcome if one was needed for that.
    pub(super) fn switches_at(
        draft: &Draft<'_>,
        outcome: &Outcome,
    ) -> (Plan, Vec<NodeId>, Option<Survey>) {
        let plan = draft.plan_with_guards(Extras::default());
        if plan.switches.is_empty() {
            return (plan, Vec::new(), None);
        }
        let share = if outcome.status() == Status::Optimal {
            AT_KINK
        } else {
            NEAR_KINK
        };
        let point = (outcome.x(), &magnitudes(outcome)[..]);
        let near = Draft::near(draft.instance, draft.layout, point, share).survey;
        let switches = plan
            .switches
            .iter()
            .copied()
            .filter(|&node| near.switches(node))
            .collect();
        (plan, switches, Some(near))
    }

    /// A round on the model as written.
    pub(super) fn as_written(&mut self) -> Result<Outcome, InputError> {
        let options = self.rounds.next(None, None);
        run(self.functions, &options, &mut self.rounds, &mut self.steps)
    }

    pub(super) fn solve_form(
        &mut self,
        form: Form,
        recipe: &Recipe,
        origin: Origin<'_>,
    ) -> Option<Attempt<'m>> {
        let (mut problem, options) =
            pose(&mut *self.functions, (form, recipe), origin, &self.rounds);
        let whole = run(&mut problem, &options, &mut self.rounds, &mut self.steps).ok()?;
        Some(Attempt::new(whole, problem, &self.rounds).0)
    }

    /// A later round. `None` if the solver refuses the form.
    pub(super) fn attempt(
        &mut self,
        form: Form,
        recipe: &Recipe,
        origin: Origin<'_>,
    ) -> Result<Option<Attempt<'m>>, Interruption> {
        let Some(attempt) = self.solve_form(form, recipe, origin) else {
            return Ok(None);
        };
        let attempt = self.retighten(attempt, recipe);
        match attempt.status {
            Status::IterationLimit | Status::TimeLimit | Status::Stopped => {
                Err(Box::new(attempt.outcome))
            }
            // A norm's stand-in is smaller than the norm, and may fall where that does not.
            Status::Unbounded if recipe.tips.is_empty() => Err(Box::new(attempt.outcome)),
            _ => Ok(Some(attempt)),
        }
    }
}

fn run(
    problem: &mut dyn Problem,
    options: &Options,
    rounds: &mut Rounds,
    steps: &mut Option<Vec<MajorStep>>,
) -> Result<Outcome, InputError> {
    let mut outcome = match steps {
        None => sqp_core::solve(problem, options)?,
        Some(steps) => {
            let mut stepper = Stepper::new(problem, options)?;
            steps.extend(&mut stepper);
            stepper.finish().0?
        }
    };
    rounds.note(&mut outcome);
    Ok(outcome)
}
