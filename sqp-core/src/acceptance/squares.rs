//! The test of restoration from inside: ½‖W(c − s)‖² + μb must fall.

use super::{Judgement, Line, Origin, ROUNDING, Rule, TrialPoint};
use crate::nlp::Nlp;

#[derive(Debug)]
pub(super) struct Squares;

/// ½‖Wr‖², for the rows' weights W.
pub(crate) fn half_squares(nlp: &Nlp<'_>, residuals: &[f64]) -> f64 {
    let weights = nlp.scaling.row_weights();
    weights
        .iter()
        .zip(residuals)
        .map(|(w, r)| 0.5 * (w * r).powi(2))
        .sum()
}

impl Rule for Squares {
    fn begin(&mut self, line: Line<'_>) -> Origin {
        let value = line
            .barrier
            .map_or(0.0, |barrier| half_squares(line.nlp, barrier.residuals));
        // The step minimises a quadratic model, so its slope is minus its curvature.
        let slope = -line.direction.curvature;
        Origin {
            value,
            slope,
            expected: 0.5 * slope,
            noise: ROUNDING * value,
            is_merit: false,
        }
    }

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement {
        let mu = trial.line.barrier.map_or(0.0, |barrier| barrier.mu);
        let (change, residuals) = trial.barrier.unwrap_or_default();
        let rise = half_squares(trial.line.nlp, residuals) + mu * change - origin.value;
        Judgement {
            is_accepted: rise < 0.0,
            rise,
            is_significant: true,
        }
    }
}
