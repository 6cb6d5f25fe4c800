//! The ℓ1 merit function f + νθ, for the weighted sum θ of the violations (Nocedal and Wright, 18.3).
//!
//! Elastic mode and restoration minimise such a function, with a ν of their own.

use super::{Judgement, Line, Origin, ROUNDING, Rule, TrialPoint};
use crate::Mode;

/// The share of the penalty's expected fall that must be left as descent: ρ in equation 18.36.
const DESCENT_SHARE: f64 = 0.5;

#[derive(Debug, Default)]
pub(super) struct L1 {
    /// ν.
    penalty: f64,
}

impl L1 {
    /// Keeps ν above the multipliers (18.32) and high enough for descent (18.36), when the step
    /// would remove this much of θ. A ν that is too high falls half-way, as Powell has it.
    fn choose_penalty(&mut self, line: Line<'_>, removed: f64) {
        let (nlp, direction) = (line.nlp, line.direction);
        let price = |i: usize| direction.multipliers[i].abs() / nlp.scaling.row_weights()[i];
        let mut needed = nlp
            .bounds
            .nonlinear_rows()
            .map(price)
            .fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        if removed > line.violation_noise() {
            let rise = line.slope() + 0.5 * direction.curvature.max(0.0);
            needed = needed.max(rise / ((1.0 - DESCENT_SHARE) * removed));
        }
        self.penalty = needed.max(0.5 * (self.penalty + needed));
    }
}

impl Rule for L1 {
    fn begin(&mut self, line: Line<'_>) -> Origin {
        let violation = line.violation();
        let (removed, direction) = (violation - line.predicted_violation(), line.direction);
        if line.phase.mode == Mode::Normal {
            self.choose_penalty(line, removed);
        } else {
            self.penalty = line.phase.weight;
        }
        let weight = line.phase.objective_weight();
        let slope = weight * line.slope() - self.penalty * removed;
        let (curvature, noise) = match line.phase.mode {
            Mode::Restoration => (direction.curvature.max(0.0), 0.0),
            _ => (
                direction.unshifted_curvature(),
                line.lagrangian_noise() + self.penalty * line.violation_noise(),
            ),
        };
        Origin {
            value: weight * line.objective() + self.penalty * violation,
            slope,
            expected: slope + 0.5 * curvature,
            noise: noise + ROUNDING * self.penalty * violation,
            is_merit: true,
        }
    }

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement {
        let objective = trial.line.phase.objective_weight() * trial.scaled_objective();
        Judgement::armijo(
            trial,
            origin,
            objective + self.penalty * trial.weighted_violation(),
        )
    }

    fn forget(&mut self) {
        self.penalty = 0.0;
    }
}
