//! One step towards the central path: its direction, and the search along it.

use super::Context;
use super::newton::Newton;
use crate::Status;
use crate::acceptance::{Barrier, Line, Origin, TrialPoint};
use crate::globalization::{Path, Reach, Search};
use crate::iterate::Step;
use crate::kkt::Lengths;
use crate::linalg::{add_scaled, dot};

/// The relative residual of Newton's equations that a step tolerates.
const ACCURACY: f64 = 1e-8;
/// The share of the way to a gap's or a dual's zero that a step may go, at least.
const BOUNDARY_SHARE: f64 = 0.95;
/// Mehrotra's corrector is dropped if it has less room than this.
const POOR_STEP: f64 = 0.1;
/// A step with less room than this asks for only a share of the residuals to be removed: this many
/// times its room, and no less than this. It then has the room to move away from the bounds.
const CRAMPED_STEP: f64 = 0.3;
const SHARE_PER_ROOM: f64 = 2.0;
const LEAST_SHARE: f64 = 0.1;
/// Residuals that sum to this, in sizes of their rows, are not what cramps a step.
const SLIGHT_RESIDUALS: f64 = 1e-6;

/// A step that was taken.
#[derive(Debug, Clone, Copy)]
pub(super) struct Taken {
    pub(super) step: Step,
    /// The lengths for which the gaps and the duals had room.
    pub(super) room: Lengths,
    /// The share of the residuals that a full step would have removed.
    pub(super) share: f64,
    /// The slope of the barrier function along the step.
    pub(super) slope: f64,
}

/// The trial points along Newton's step, whose equations are factored.
pub(super) struct InteriorPath<'a, 'p> {
    cx: &'a mut Context<'p>,
    newton: &'a mut Newton,
    mu: f64,
    /// The objective's size. Restoration has no objective.
    size: Option<f64>,
    room: Lengths,
    barrier_slope: f64,
    is_corrected: bool,
    /// The trial point's α, and the change in the barrier on the way there.
    alpha: f64,
    barrier_change: f64,
}

impl<'a, 'p> InteriorPath<'a, 'p> {
    pub(super) fn new(
        cx: &'a mut Context<'p>,
        newton: &'a mut Newton,
        mu: f64,
        size: Option<f64>,
    ) -> Self {
        newton.direction.share = 1.0;
        let room = Lengths {
            primal: 0.0,
            dual: 0.0,
        };
        Self {
            cx,
            newton,
            mu,
            size,
            room,
            barrier_slope: 0.0,
            is_corrected: false,
            alpha: 0.0,
            barrier_change: 0.0,
        }
    }

    /// Tries Mehrotra's step, whose targets the sides have, and then searches along Newton's. Leaves
    /// the new point in the trial point, and moves z there. `None` if no step helps.
    pub(super) fn lower_barrier(mut self, search: &mut Search) -> Result<Option<Taken>, Status> {
        self.find_direction();
        if self.room.least() >= POOR_STEP {
            self.ease();
            if let Some(step) = search.try_once(&mut self)? {
                return Ok(Some(self.take(step)));
            }
        }
        self.search(search)
    }

    /// The same, with Newton's step alone.
    pub(super) fn search(mut self, search: &mut Search) -> Result<Option<Taken>, Status> {
        self.newton.at.sides.aim_at(self.mu);
        self.find_direction();
        if self.size.is_some() && self.newton.direction.share == 1.0 {
            self.ease();
        }
        Ok(search.run(&mut self)?.map(|step| self.take(step)))
    }

    fn take(self, step: Step) -> Taken {
        let (room, share, slope) = (self.room, self.newton.direction.share, self.line().slope());
        self.newton.advance(
            Lengths {
                primal: step.alpha,
                ..room
            },
            self.barrier_change,
        );
        Taken {
            step,
            room,
            share,
            slope,
        }
    }

    /// Solves for the step, and describes its line.
    fn find_direction(&mut self) {
        self.solve();
        self.barrier_slope = self.newton.barrier_slope();
        let (at, direction) = (&self.newton.at, &mut self.newton.direction);
        direction
            .step
            .copy_from_slice(&at.step[..self.cx.nlp.bounds.n]);
        direction.multipliers.copy_from_slice(at.multiplier_step());
        let mut slope = self.mu * self.barrier_slope;
        if self.size.is_some() {
            add_scaled(
                &mut direction.multipliers,
                1.0,
                &self.cx.iterate.multipliers,
            );
            slope += dot(&self.cx.iterate.point.gradient, &direction.step);
        }
        // Newton's equations give the curvature along their own solution.
        direction.curvature = dot(&direction.multipliers, &at.residuals) - slope;
    }

    /// Solves for the step, and finds the lengths for which it has room.
    fn solve(&mut self) {
        let room = self.newton.find_step(self.cx, self.mu, Some(ACCURACY));
        let share = self.size.map_or(0.0, |size| 1.0 - self.mu / size);
        self.room = room.times(BOUNDARY_SHARE.max(share));
    }

    /// Asks for only a share of the residuals to be removed, if the step has little room.
    fn ease(&mut self) {
        if self.room.primal >= CRAMPED_STEP || self.line().violation() <= SLIGHT_RESIDUALS {
            return;
        }
        let share = (SHARE_PER_ROOM * self.room.primal).max(LEAST_SHARE);
        for i in self.cx.nlp.bounds.nonlinear_rows() {
            self.newton.at.residuals[i] *= share;
        }
        self.newton.direction.share = share;
        self.find_direction();
    }
}

impl Path for InteriorPath<'_, '_> {
    fn line(&self) -> Line<'_> {
        let barrier = Barrier {
            mu: self.mu,
            value: self.newton.barrier,
            slope: self.barrier_slope,
            residuals: &self.newton.residuals,
            max_step: self.room.primal,
            size: self.size.unwrap_or(1.0),
            is_restoring: self.size.is_none(),
        };
        self.cx.line(&self.newton.direction, Some(barrier))
    }

    fn reach(&mut self, share: f64) -> Result<Reach, Status> {
        // A correction that was refused too is not searched along.
        if share < 1.0 && std::mem::take(&mut self.is_corrected) {
            self.newton.set_residuals(&self.cx.iterate.point.rows);
            self.solve();
        }
        self.alpha = share * self.room.primal;
        let is_defined = self.newton.evaluate(self.cx, self.alpha)?;
        self.barrier_change = match is_defined {
            true => self.newton.place_trial(self.cx, self.alpha),
            false => f64::NAN,
        };
        Ok(Reach::Point {
            is_defined,
            is_new_line: false,
        })
    }

    fn trial(&self) -> TrialPoint<'_> {
        TrialPoint {
            line: self.line(),
            point: &self.cx.trial,
            alpha: self.alpha,
            barrier: Some((self.barrier_change, &self.newton.trial_residuals)),
        }
    }

    fn is_corrected(&self) -> bool {
        self.is_corrected
    }

    fn differentiate(&mut self) -> bool {
        self.cx.nlp.differentiate(&mut self.cx.trial)
    }

    /// Solves again with the residuals that the step left, if it raised them.
    fn correct(&mut self, _: &Origin) -> Result<bool, Status> {
        let violation = self.trial().weighted_violation();
        self.is_corrected = self.size.is_some()
            && !self.barrier_change.is_nan()
            && self.newton.direction.share == 1.0
            && violation >= self.line().violation()
            && violation > 0.0;
        if self.is_corrected {
            for i in self.cx.nlp.bounds.nonlinear_rows() {
                let residual = &mut self.newton.at.residuals[i];
                *residual = self.alpha * *residual + self.newton.trial_residuals[i];
            }
            self.solve();
        }
        Ok(self.is_corrected)
    }
}
