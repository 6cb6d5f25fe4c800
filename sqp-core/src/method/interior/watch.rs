//! Telling when the path needs restoration, and when it leads no further.

use super::search::Taken;
use crate::HandOver;

/// Restoration begins after this many steps in a row that each remove less than this share of the
/// residuals, and is tried this often.
const SHORT_STEPS: usize = 5;
const SHORT_STEP: f64 = 0.01;
const MOST_RESTORATIONS: usize = 10;
/// The path is left after this many steps that have halved neither μ nor the residuals.
const PATIENCE: usize = 200;
/// It is also left once the objective has cut a convex step to this share. Newton's method
/// overshoots on √(1 + x²), and only the exact QPs have a trust region.
const OVERSHOT: f64 = 0.2;

#[derive(Debug)]
pub(super) struct Watch {
    short_steps: usize,
    restorations: usize,
    has_overshot: bool,
    /// The mean of gap·dual and θ when each last halved, and the steps since either did.
    marks: [f64; 2],
    idle_steps: usize,
}

impl Watch {
    pub(super) const FRESH: Self = Self {
        short_steps: 0,
        restorations: 0,
        has_overshot: false,
        marks: [f64::INFINITY; 2],
        idle_steps: 0,
    };

    /// Counts a step from a point with these `measures`: the mean of gap·dual, and θ.
    pub(super) fn note_step(&mut self, taken: &Taken, measures: [f64; 2]) {
        let is_short = taken.step.alpha * taken.share < SHORT_STEP;
        self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
        self.idle_steps += 1;
        for (mark, measure) in self.marks.iter_mut().zip(measures) {
            if measure < 0.5 * *mark {
                (*mark, self.idle_steps) = (measure, 0);
            }
        }
    }

    /// Looks at a step without τ from a feasible point, whose residuals had this `worth`.
    pub(super) fn note_convex_step(&mut self, taken: &Taken, worth: f64) {
        self.has_overshot = taken.step.alpha < OVERSHOT * taken.room.primal
            && worth < -OVERSHOT * taken.step.alpha * taken.slope;
    }

    /// What keeps the path from leading further, if anything does.
    pub(super) fn obstacle(&self) -> Option<HandOver> {
        let stalled = (self.idle_steps > PATIENCE).then_some(HandOver::Stalled);
        self.has_overshot.then_some(HandOver::Overshot).or(stalled)
    }

    pub(super) fn is_jammed(&self) -> bool {
        self.short_steps >= SHORT_STEPS
    }

    /// Counts a restoration. Returns whether it may begin.
    pub(super) fn allows_restoration(&mut self) -> bool {
        (self.restorations, self.short_steps) = (self.restorations + 1, 0);
        self.restorations <= MOST_RESTORATIONS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kkt::Lengths;

    fn step(alpha: f64) -> Taken {
        let room = Lengths {
            primal: alpha,
            dual: 1.0,
        };
        Taken {
            step: crate::iterate::Step::unmeasured(alpha),
            room,
            share: 1.0,
            slope: -1.0,
        }
    }

    #[test]
    fn short_steps_call_for_restoration_but_not_for_ever() {
        let mut watch = Watch::FRESH;
        let mut jams = |_: &usize| {
            (0..SHORT_STEPS).for_each(|_| watch.note_step(&step(1e-3), [1.0; 2]));
            watch.is_jammed() && watch.allows_restoration() && !watch.is_jammed()
        };
        assert_eq!((0..100).filter(&mut jams).count(), MOST_RESTORATIONS);
    }

    #[test]
    fn a_path_is_stuck_unless_one_of_its_measures_falls() {
        for (fall, is_stuck) in [(0.999_f64, true), (0.99, false)] {
            let mut watch = Watch::FRESH;
            (0..300).for_each(|k| watch.note_step(&step(1.0), [1.0, fall.powi(k)]));
            assert_eq!(watch.obstacle().is_some(), is_stuck);
        }
    }
}
