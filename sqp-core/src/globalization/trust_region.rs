//! How far the QP is trusted: the radius Δ of the box ‖p‖∞ ≤ Δ.

use crate::Globalization;
use crate::direction::Direction;
use crate::iterate::Step;
use crate::settings::Settings;

/// The first box, in the variables' units. It is wide, as the line search is the real safeguard.
const FIRST_RADIUS: f64 = 10.0;
/// Full steps and the textbook's line search are limited only to keep an unbounded QP finite.
const TEXTBOOK_RADIUS: f64 = 1e6;
const SMALLEST_RADIUS: f64 = 1e-12;
/// Without scaling the units stay 1, and the box alone must let an unbounded variable run off.
const LARGEST_RADIUS: f64 = 1e100;
/// A new phase gets at least this box, whatever the old one's troubles were.
const FRESH_RADIUS: f64 = 0.1;
/// The next box, in lengths of a step that was cut short, was good, or was predicted exactly.
const AFTER_SHORT_STEP: f64 = 2.0;
const AFTER_GOOD_STEP: f64 = 2.5;
const AFTER_EXACT_STEP: f64 = 100.0;

#[derive(Debug)]
pub(crate) struct TrustRegion {
    /// The longest step, in the variables' units.
    pub(crate) radius: f64,
    smallest: f64,
    /// The length of the last step.
    pub(crate) last_length: f64,
    /// That length over the one before it, if both steps were full; else infinite.
    pub(crate) contraction: f64,
    was_full: bool,
    /// Good steps in a row that τ has kept short.
    pub(crate) damped_steps: usize,
    /// How often such steps have led to a search for negative curvature that found no gain.
    pub(crate) futile_escapes: usize,
}

impl TrustRegion {
    pub(crate) fn new(settings: &Settings) -> Self {
        let is_plain_search =
            settings.is_textbook && settings.globalization == Globalization::LineSearch;
        Self {
            radius: if settings.full_steps || is_plain_search {
                TEXTBOOK_RADIUS
            } else {
                FIRST_RADIUS
            },
            smallest: if is_plain_search {
                TEXTBOOK_RADIUS
            } else {
                SMALLEST_RADIUS
            },
            last_length: f64::INFINITY,
            contraction: f64::INFINITY,
            was_full: false,
            damped_steps: 0,
            futile_escapes: 0,
        }
    }

    /// Resizes the box after a step.
    pub(crate) fn adapt(&mut self, step: &Step, direction: &Direction) {
        let length = direction.length;
        let is_damped = step.alpha == 1.0
            && step.agreement > 0.75
            && direction.tau > 0.0
            && length < 0.5 * self.radius;
        self.damped_steps = if is_damped { self.damped_steps + 1 } else { 0 };
        let were_full = std::mem::replace(&mut self.was_full, step.alpha == 1.0) && self.was_full;
        self.contraction = if were_full {
            length / self.last_length
        } else {
            f64::INFINITY
        };
        self.last_length = step.alpha * length;
        let radius = if step.alpha < 1.0 {
            (AFTER_SHORT_STEP * self.last_length).max(0.01 * self.radius.min(length))
        } else if (step.agreement - 1.0).abs() < 1e-3 {
            self.radius.max(AFTER_EXACT_STEP * length)
        } else if step.agreement > 0.25 {
            self.radius.max(AFTER_GOOD_STEP * length)
        } else {
            self.radius.max(length)
        };
        self.radius = radius.clamp(self.smallest, LARGEST_RADIUS);
    }

    pub(crate) fn reopen(&mut self) {
        self.radius = self.radius.max(FRESH_RADIUS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_box_shrinks_after_a_short_step_and_grows_after_a_good_one() {
        let radius_after = |alpha, agreement| {
            let mut direction = Direction::new(1, 0);
            direction.length = FIRST_RADIUS;
            let mut region = TrustRegion::new(&Settings::default());
            region.adapt(
                &Step {
                    alpha,
                    agreement,
                    ..Step::unmeasured(1.0)
                },
                &direction,
            );
            region.radius / FIRST_RADIUS
        };
        assert_eq!(radius_after(0.1, 0.1), 0.1 * AFTER_SHORT_STEP);
        assert_eq!(radius_after(1.0, 0.1), 1.0);
        assert_eq!(radius_after(1.0, 0.8), AFTER_GOOD_STEP);
        assert_eq!(radius_after(1.0, 1.0), AFTER_EXACT_STEP);
    }
}
