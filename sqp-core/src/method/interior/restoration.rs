//! Restoration from inside: Levenberg and Marquardt's method on ψ = ½‖W(c − s)‖², with a barrier.

use super::Context;
use super::newton::{Goal, Newton};
use super::search::{ACCURACY, BOUNDARY_SHARE, weighted_residuals};
use crate::Status;
use crate::kkt::Lengths;

/// It ends once ψ has fallen to this share, and gives up after this many steps.
const RESTORED_SHARE: f64 = 0.01;
const MOST_STEPS: usize = 50;
/// The share of ψ that all bounds' gap·dual add up to.
const BARRIER_SHARE: f64 = 0.1;
/// The first damping, beside the usual residual, and its factor after a step that was not cut.
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_FALL: f64 = 0.3;
const MOST_TRIALS: i32 = 20;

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
        let psi = squares(newton, cx, &cx.iterate.point.rows, &newton.at.z);
        newton.centre_duals(BARRIER_SHARE * psi / newton.at.sides.count());
        Self {
            goal: RESTORED_SHARE * psi,
            damping: FIRST_DAMPING,
            steps: 0,
            is_done: false,
        }
    }

    /// Takes a step to the trial point, and returns its α. `None` if it gives up.
    pub(super) fn step(
        &mut self,
        newton: &mut Newton,
        cx: &mut Context<'_>,
        values: &mut Vec<f64>,
    ) -> Result<Option<f64>, Status> {
        self.steps += 1;
        newton.at.gradient.fill(0.0);
        newton.set_residuals(&cx.iterate.point.rows);
        let psi = squares(newton, cx, &cx.iterate.point.rows, &newton.at.z);
        let mu = BARRIER_SHARE * psi / newton.at.sides.count();
        let goal = Goal::Restoration(self.damping * (psi / cx.nlp.bounds.m as f64).sqrt());
        if self.steps > MOST_STEPS || !newton.factorise(cx, goal)? {
            return Ok(None);
        }
        newton.at.sides.aim_at(mu);
        let room = newton
            .find_step(cx, mu, Some(ACCURACY))
            .times(BOUNDARY_SHARE);
        for cut in (0..MOST_TRIALS).map(|trials| 2.0_f64.powi(trials)) {
            let alpha = room.primal / cut;
            if !newton.evaluate(cx, alpha)? {
                continue;
            }
            newton.trial_values(cx, alpha, values);
            let after = squares(newton, cx, &cx.trial.rows, values);
            if after + mu * newton.barrier_change(alpha, values) < psi
                && cx.nlp.differentiate(&mut cx.trial)
            {
                newton.advance(
                    Lengths {
                        primal: alpha,
                        ..room
                    },
                    values,
                );
                self.damping *= if cut == 1.0 { DAMPING_FALL } else { 2.0 * cut };
                self.is_done = after < self.goal;
                return Ok(Some(alpha));
            }
        }
        Ok(None)
    }
}

/// ψ for these `rows` and this `z`.
fn squares(newton: &Newton, cx: &Context<'_>, rows: &[f64], z: &[f64]) -> f64 {
    let residuals = weighted_residuals(newton, cx, rows, z);
    residuals.map(|residual| 0.5 * residual * residual).sum()
}
