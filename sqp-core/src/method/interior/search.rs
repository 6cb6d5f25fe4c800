//! One step towards the central path: its direction, and the search along it.

use super::Context;
use super::filter::{Entry, Filter, Origin};
use super::newton::Newton;
use crate::Status;
use crate::kkt::Lengths;
use crate::linalg::dot;

/// The relative residual of Newton's equations that a step tolerates.
pub(super) const ACCURACY: f64 = 1e-8;
/// The share of the way to a gap's or a dual's zero that a step may go, at least.
pub(super) const BOUNDARY_SHARE: f64 = 0.95;
/// Mehrotra's corrector is dropped if it has less room than this.
const POOR_STEP: f64 = 0.1;
/// A step with less room than this asks for only a share of the residuals to be removed: this many
/// times its room, and no less than this. It then has the room to move away from the bounds.
const CRAMPED_STEP: f64 = 0.3;
const SHARE_PER_ROOM: f64 = 2.0;
const LEAST_SHARE: f64 = 0.1;
/// Residuals that sum to this, in sizes of their rows, are not what cramps a step.
const SLIGHT_RESIDUALS: f64 = 1e-6;
/// Once a step is cut to this share, the filter may make an exception.
const LONG_CUT: f64 = 0.2;
const MOST_TRIALS: usize = 20;
/// The objective's rounding error, as a share of it.
const ROUNDING: f64 = 1e-14;

/// A step that was taken.
#[derive(Debug, Clone, Copy)]
pub(super) struct Taken {
    pub(super) alpha: f64,
    /// The lengths for which the gaps and the duals had room.
    pub(super) room: Lengths,
    /// The share of the residuals that a full step would have removed.
    pub(super) share: f64,
    /// The slope of the barrier function along the step.
    pub(super) slope: f64,
}

/// What one search is given. The equations are factored, and the sides have the corrector's targets.
pub(super) struct Search<'a, 'p> {
    pub(super) newton: &'a mut Newton,
    pub(super) filter: &'a mut Filter,
    pub(super) cx: &'a mut Context<'p>,
    pub(super) origin: Origin,
    /// z at the trial point.
    pub(super) values: &'a mut Vec<f64>,
}

impl Search<'_, '_> {
    /// Leaves the new point in the trial point, and moves z there. `None` if no step helps.
    ///
    /// It tries Mehrotra's step, Newton's, Newton's with a second-order correction, and then
    /// ever shorter parts of Newton's.
    pub(super) fn run(mut self) -> Result<Option<Taken>, Status> {
        let (mut room, mut share) = (self.find_step(), 1.0);
        if room.least() >= POOR_STEP {
            (room, share) = self.ease(room);
            if let Some(taken) = self.attempt(room, share, room.primal)?.0 {
                return Ok(Some(taken));
            }
        }
        self.newton.at.sides.aim_at(self.origin.mu);
        room = self.find_step();
        if share == 1.0 {
            (room, share) = self.ease(room);
        }
        let mut alpha = room.primal;
        for trials in 0..MOST_TRIALS {
            let (taken, theta) = self.attempt(room, share, alpha)?;
            if taken.is_some() {
                return Ok(taken);
            }
            if trials == 0 && share == 1.0 && theta >= self.origin.theta {
                let corrected = self.correct(alpha)?;
                if corrected.is_some() {
                    return Ok(corrected);
                }
            }
            alpha *= 0.5;
        }
        Ok(None)
    }

    /// Solves for the step, and takes its slope. Returns the lengths for which it has room.
    fn find_step(&mut self) -> Lengths {
        let room = self.room();
        let (gradient, mu) = (&self.cx.iterate.point.gradient, self.origin.mu);
        self.origin.slope = dot(gradient, &self.newton.at.step) + mu * self.newton.barrier_slope();
        self.origin.noise = ROUNDING * self.cx.iterate.point.objective.abs();
        room
    }

    fn room(&mut self) -> Lengths {
        let Origin { mu, size, .. } = self.origin;
        let room = self.newton.find_step(self.cx, mu, Some(ACCURACY));
        room.times(BOUNDARY_SHARE.max(1.0 - mu / size))
    }

    /// Lowers the aim of a step that has little `room`. Returns its new room, and that share.
    fn ease(&mut self, room: Lengths) -> (Lengths, f64) {
        if room.primal >= CRAMPED_STEP || self.origin.theta <= SLIGHT_RESIDUALS {
            return (room, 1.0);
        }
        let share = (SHARE_PER_ROOM * room.primal).max(LEAST_SHARE);
        for i in self.cx.nlp.bounds.nonlinear_rows() {
            self.newton.at.residuals[i] *= share;
        }
        (self.find_step(), share)
    }

    /// The second-order correction: solves again with the residuals that the step of α left. If
    /// the result is refused too, the first step comes back.
    fn correct(&mut self, alpha: f64) -> Result<Option<Taken>, Status> {
        let bounds = &self.cx.nlp.bounds;
        for i in bounds.nonlinear_rows() {
            let left = self.cx.trial.rows[i] - self.values[bounds.n + i];
            self.newton.at.residuals[i] = alpha * self.newton.at.residuals[i] + left;
        }
        let room = self.room();
        let (taken, _) = self.attempt(room, 1.0, room.primal)?;
        if taken.is_none() {
            self.newton.set_residuals(&self.cx.iterate.point.rows);
            self.room();
        }
        Ok(taken)
    }

    /// Takes the step of α if the filter allows it. Also returns θ there, or NaN if it is undefined.
    fn attempt(
        &mut self,
        room: Lengths,
        share: f64,
        alpha: f64,
    ) -> Result<(Option<Taken>, f64), Status> {
        let (newton, cx, origin) = (&mut *self.newton, &mut *self.cx, &self.origin);
        if !newton.evaluate(cx, alpha)? {
            return Ok((None, f64::NAN));
        }
        newton.trial_values(cx, alpha, self.values);
        let trial = Entry {
            theta: weighted_residuals(newton, cx, &cx.trial.rows, self.values).sum(),
            objective: cx.trial.objective - cx.iterate.point.objective,
            barrier: newton.barrier_change(alpha, self.values),
        };
        let is_good = self.filter.accepts(origin, alpha, trial)
            || (alpha <= LONG_CUT * room.primal
                && self.filter.makes_exception(origin, alpha, trial));
        if !(is_good && cx.nlp.differentiate(&mut cx.trial)) {
            return Ok((None, trial.theta));
        }
        self.filter.advance(origin, alpha, trial);
        newton.advance(
            Lengths {
                primal: alpha,
                ..room
            },
            self.values,
        );
        let slope = origin.slope;
        Ok((
            Some(Taken {
                alpha,
                room,
                share,
                slope,
            }),
            trial.theta,
        ))
    }
}

/// |c − s| of each nonlinear row, times its weight, for these `rows` and this `z`.
pub(super) fn weighted_residuals(
    newton: &Newton,
    cx: &Context<'_>,
    rows: &[f64],
    z: &[f64],
) -> impl Iterator<Item = f64> {
    let (bounds, weights) = (&cx.nlp.bounds, cx.nlp.scaling.row_weights());
    let bounded = bounds
        .nonlinear_rows()
        .filter(|i| newton.is_bounded(bounds.n + i));
    bounded.map(|i| weights[i] * (rows[i] - z[bounds.n + i]).abs())
}
