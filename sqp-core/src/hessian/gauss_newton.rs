//! The Gauss-Newton matrix, with the damping of Levenberg and Marquardt (Nocedal and Wright, 10.3).

use crate::SparseMatrix;
use crate::direction::Direction;
use crate::iterate::Step;
use crate::scale::{Scaling, moving};
use crate::settings::Settings;

/// Marquardt's first μ.
const FIRST_DAMPING: f64 = 1e-3;
/// D counts a move by a variable's unit as at least this share of the objective's size. Otherwise
/// a variable that has little effect is not damped at all, and leaps to where it has none.
const LEAST_WEIGHT: f64 = 1e-3;
/// μ rises after a step that gains less than the first share of what B promised, and falls after
/// one that gains more than the second.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// What is left of μ after a good step, and after one that B predicted to within `CLOSE`.
const AFTER_GOOD_STEP: f64 = 0.2;
const AFTER_CLOSE_STEP: f64 = 0.02;
const CLOSE: f64 = 0.05;
/// A rise of μ shortens the next step at most this many times. The line search does the rest.
const LARGEST_RISE: f64 = 10.0;
/// μ is dropped once it adds less than this share to the curvature along a step.
const NEGLIGIBLE: f64 = 0.01;

/// B = G + μD, where G is ∇²L without the residuals' own curvature, and D is diagonal. D has the
/// units of G, so μ has none.
#[derive(Debug, Clone)]
pub(crate) struct GaussNewton {
    /// The lower triangle of G, and of B once it is [damped](Self::damp).
    pub(super) matrix: SparseMatrix,
    /// μ.
    damping: f64,
    /// Pure full steps are those of the textbook's undamped method.
    is_plain: bool,
    /// D: the largest that each diagonal entry of G has been, as in Moré's method.
    weights: Vec<f64>,
}

impl GaussNewton {
    pub(super) fn new(n: usize, settings: &Settings, is_warm: bool) -> Self {
        let is_far = !settings.full_steps && !is_warm;
        Self {
            matrix: SparseMatrix::zeros(n, n),
            damping: if is_far { FIRST_DAMPING } else { 0.0 },
            is_plain: settings.full_steps,
            weights: vec![0.0; n],
        }
    }

    /// Adds μD to a new G. A variable that has no diagonal entry stays undamped.
    pub(super) fn damp(&mut self, scaling: &Scaling) {
        let least = LEAST_WEIGHT * scaling.objective_size();
        for (j, (weight, &unit)) in self.weights.iter_mut().zip(scaling.units()).enumerate() {
            let (columns, values) = self.matrix.row_mut(j);
            if let (Some(&last), Some(diagonal)) = (columns.last(), values.last_mut())
                && last == j
                && moving(unit) > 0.0
            {
                *weight = weight.max(diagonal.abs()).max(least / unit / unit);
                *diagonal += self.damping * *weight;
            }
        }
    }

    /// Raises μ after a step that B predicted badly, and lowers it after a good one.
    pub(super) fn adapt(&mut self, step: &Step, direction: &Direction) {
        let squares = direction.step.iter().zip(&self.weights);
        let length: f64 = squares.map(|(p, weight)| weight * p * p).sum();
        // Adding this to μ doubles the curvature along the step, and so about halves it.
        let halving = direction.curvature / length;
        if self.is_plain || !(halving > 0.0 && halving.is_finite()) {
            return;
        }
        if step.alpha < 1.0 {
            self.damping += halving * (step.alpha.recip() - 1.0).min(LARGEST_RISE);
        } else if step.agreement < POOR {
            self.damping += halving;
        } else if step.agreement > GOOD {
            let is_close = (step.agreement - 1.0).abs() < CLOSE;
            self.damping *= if is_close {
                AFTER_CLOSE_STEP
            } else {
                AFTER_GOOD_STEP
            };
            if self.damping < NEGLIGIBLE * halving {
                self.damping = 0.0;
            }
        }
    }

    /// Whether the next step is a plain Gauss-Newton step.
    pub(super) fn is_undamped(&self) -> bool {
        self.damping == 0.0
    }

    /// Drops the damping. Returns whether there was any.
    pub(super) fn reset(&mut self) -> bool {
        self.weights.fill(0.0);
        std::mem::take(&mut self.damping) > 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_damping_rises_after_a_poor_step_and_falls_after_a_good_one() {
        let damping_after = |alpha: f64, agreement: f64, curvature: f64| {
            let mut damped = GaussNewton::new(1, &Settings::default(), false);
            let mut direction = Direction::new(1, 0);
            (damped.weights[0], direction.step[0], direction.curvature) = (1.0, 1.0, curvature);
            damped.adapt(
                &Step {
                    alpha,
                    agreement,
                    ..Step::unmeasured(1.0)
                },
                &direction,
            );
            damped.damping
        };
        let first = FIRST_DAMPING;
        assert_eq!(damping_after(0.25, 0.1, first), 4.0 * first);
        assert_eq!(
            damping_after(1e-6, 0.0, first),
            first + LARGEST_RISE * first
        );
        assert_eq!(damping_after(1.0, 0.1, first), 2.0 * first);
        assert_eq!(damping_after(1.0, 0.5, first), first);
        assert_eq!(damping_after(1.0, 0.8, first), AFTER_GOOD_STEP * first);
        assert_eq!(damping_after(1.0, 1.0, first), AFTER_CLOSE_STEP * first);
        assert_eq!(damping_after(1.0, 0.8, 1.0), 0.0);
    }
}
