//! How far the superbasics can move before a variable meets a bound.

use super::DenseEngine;
use crate::State;
use crate::linalg::{add_scaled, largest};
use crate::qp::Qp;

/// A variable that moves this much slower than the fastest would make a near-singular basis.
const SMALLEST_PIVOT: f64 = 1e-12;
/// Under Bland's rule the pivot must still be this share of the best.
const BLAND_PIVOT: f64 = 1e-3;

/// Where a moving variable is kept.
#[derive(Debug, Clone, Copy)]
pub(super) enum Place {
    /// In this row of the tableau.
    Basic(usize),
    /// At this place among the superbasics.
    Superbasic(usize),
}

/// The variable that ends a move.
#[derive(Debug, Clone, Copy)]
pub(super) struct Blocker {
    pub(super) variable: usize,
    pub(super) place: Place,
    /// The bound that it meets.
    pub(super) state: State,
    pub(super) step: f64,
    pub(super) speed: f64,
}

impl DenseEngine {
    /// Finds the basics' answer to the superbasics' `direction`.
    pub(super) fn follow_direction(&mut self) {
        self.basic_direction.fill(0.0);
        for (&column, &rate) in self.superbasics.iter().zip(&self.direction) {
            add_scaled(&mut self.basic_direction, rate, self.tableau.column(column));
        }
    }

    /// Calls `visit` with each moving variable and the bound ahead of it.
    #[inline]
    fn for_each_blocker(&self, slowest: f64, mut visit: impl FnMut(Blocker)) {
        let mut consider = |variable: usize, place: Place, rate: f64| {
            if rate.abs() > slowest {
                let (state, bound) = if rate < 0.0 {
                    (State::AtLower, self.lower[variable])
                } else {
                    (State::AtUpper, self.upper[variable])
                };
                let step = (bound - self.values[variable]) / rate;
                visit(Blocker {
                    variable,
                    place,
                    state,
                    step,
                    speed: rate.abs(),
                });
            }
        };
        for (row, (&k, &rate)) in self
            .tableau
            .basic
            .iter()
            .zip(&self.basic_direction)
            .enumerate()
        {
            consider(k, Place::Basic(row), rate);
        }
        for (at, (&column, &rate)) in self.superbasics.iter().zip(&self.direction).enumerate() {
            consider(self.tableau.other[column], Place::Superbasic(at), rate);
        }
    }

    /// The variable that blocks a move of length `longest`, by Harris's two passes: of those that
    /// block within the tolerances, the fastest makes the best pivot.
    pub(super) fn ratio_test(&self, qp: &Qp, longest: f64) -> Option<Blocker> {
        let slowest = SMALLEST_PIVOT * largest(&self.direction).max(largest(&self.basic_direction));
        let mut relaxed = longest;
        self.for_each_blocker(slowest, |blocker| {
            // A superbasic needs no pivot, so it has no reason to overstep.
            let allowance = match blocker.place {
                Place::Basic(_) => qp.tolerances[blocker.variable] / blocker.speed,
                Place::Superbasic(_) => 0.0,
            };
            relaxed = relaxed.min((blocker.step + allowance).max(0.0));
        });
        if relaxed >= longest {
            return None;
        }
        let mut chosen: Option<Blocker> = None;
        self.for_each_blocker(slowest, |blocker| {
            if blocker.step <= relaxed && chosen.is_none_or(|best| blocker.speed > best.speed) {
                chosen = Some(blocker);
            }
        });
        if self.is_cycling() {
            self.for_each_blocker(slowest.max(BLAND_PIVOT * chosen?.speed), |blocker| {
                if blocker.step <= relaxed
                    && chosen.is_none_or(|best| blocker.variable < best.variable)
                {
                    chosen = Some(blocker);
                }
            });
        }
        chosen.map(|blocker| Blocker {
            step: blocker.step.max(0.0),
            ..blocker
        })
    }

    /// Moves by `step` along the direction.
    pub(super) fn advance(&mut self, step: f64) {
        for (&k, &rate) in self.tableau.basic.iter().zip(&self.basic_direction) {
            self.values[k] += step * rate;
        }
        for (&column, &rate) in self.superbasics.iter().zip(&self.direction) {
            self.values[self.tableau.other[column]] += step * rate;
        }
    }

    /// Moves up to the blocker and holds it there.
    pub(super) fn advance_to(&mut self, qp: &Qp, blocker: Blocker) {
        self.advance(blocker.step);
        if blocker.step * blocker.speed > 1e-3 * qp.tolerances[blocker.variable] {
            self.degenerate_steps = 0;
            self.rejected.clear();
        } else {
            self.degenerate_steps += 1;
        }
        self.make_nonbasic(qp, blocker);
    }
}
