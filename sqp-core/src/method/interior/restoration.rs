//! Restoration from inside: Levenberg and Marquardt's method on ψ = ½‖W(c − s)‖², with a barrier.

use super::Context;
use super::newton::{Goal, Newton};
use super::search::InteriorPath;
use crate::Status;
use crate::acceptance::half_squares;
use crate::globalization::Search;
use crate::iterate::Step;

/// It ends once ψ has fallen to this share, and gives up after this many steps.
const RESTORED_SHARE: f64 = 0.01;
const MOST_STEPS: usize = 50;
/// The share of ψ that all bounds' gap·dual add up to.
const BARRIER_SHARE: f64 = 0.1;
/// The first damping, beside the usual residual, and its factor after a step that was not cut.
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_FALL: f64 = 0.3;

#[derive(Debug)]
pub(super) struct Restoration {
    goal: f64,
    damping: f64,
    steps: usize,
    pub(super) is_done: bool,
}

impl Restoration {
    pub(super) fn begin(newton: &mut Newton, cx: &mut Context<'_>) -> Self {
        // The rows may have grown far steeper than their weights suppose.
        cx.nlp.scaling.weigh_rows(&cx.iterate.point, &cx.nlp.bounds);
        newton.measure(cx);
        let psi = half_squares(&cx.nlp, &newton.residuals);
        newton.centre_duals(BARRIER_SHARE * psi / newton.at.sides.count());
        Self {
            goal: RESTORED_SHARE * psi,
            damping: FIRST_DAMPING,
            steps: 0,
            is_done: false,
        }
    }

    /// Takes a step to the trial point. `None` if it gives up.
    pub(super) fn step(
        &mut self,
        newton: &mut Newton,
        cx: &mut Context<'_>,
        search: &mut Search,
    ) -> Result<Option<Step>, Status> {
        self.steps += 1;
        newton.at.gradient.fill(0.0);
        newton.measure(cx);
        let psi = half_squares(&cx.nlp, &newton.residuals);
        let mu = BARRIER_SHARE * psi / newton.at.sides.count();
        let goal = Goal::Restoration(self.damping * (psi / cx.nlp.bounds.m as f64).sqrt());
        if self.steps > MOST_STEPS || !newton.factorise(cx, goal)? {
            return Ok(None);
        }
        let Some(taken) = InteriorPath::new(cx, newton, mu, None).search(search)? else {
            return Ok(None);
        };
        let cut = taken.room.primal / taken.step.alpha;
        self.damping *= if cut == 1.0 { DAMPING_FALL } else { 2.0 * cut };
        self.is_done = half_squares(&cx.nlp, &newton.trial_residuals) < self.goal;
        Ok(Some(taken.step))
    }
}
