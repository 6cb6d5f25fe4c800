//! The box on the step, which follows the steps that the line search accepts.

use crate::tune;

/// Pure full steps are limited only to keep an unbounded QP finite.
const TEXTBOOK_RADIUS: f64 = 1e6;
const SMALLEST_RADIUS: f64 = 1e-12;
const LARGEST_RADIUS: f64 = 1e20;

#[derive(Debug)]
pub(super) struct Region {
    /// The longest step, in the variables' units.
    pub(super) radius: f64,
    /// The length of the last step.
    pub(super) last_length: f64,
}

impl Region {
    pub(super) fn new(full_steps: bool) -> Self {
        Self {
            last_length: f64::INFINITY,
            radius: if full_steps {
                TEXTBOOK_RADIUS
            } else {
                tune!("r0", 10.0)
            },
        }
    }

    /// Adapts to a step of α times `length`, which gained `agreement` times what the QP promised.
    pub(super) fn adapt(&mut self, alpha: f64, length: f64, agreement: f64) {
        self.last_length = alpha * length;
        self.radius = if alpha < 1.0 {
            (tune!("shrink", 2.0) * alpha * length)
                .max(tune!("shrinkmin", 0.01) * self.radius.min(length))
        } else if (agreement - 1.0).abs() < 1e-3 {
            self.radius.max(100.0 * length)
        } else if agreement > tune!("good", 0.25) {
            self.radius.max(tune!("grow", 3.0) * length)
        } else {
            self.radius.max(length).min(tune!("poor", 1e20) * length)
        }
        .clamp(SMALLEST_RADIUS, LARGEST_RADIUS);
    }

    /// Gives a new goal room to move, whatever the old one's troubles were.
    pub(super) fn reopen(&mut self) {
        self.radius = self.radius.max(tune!("reopen", 0.1));
    }
}
