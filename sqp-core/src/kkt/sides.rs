//! The bounds as an interior point sees them: each has a gap and a dual, both kept positive
//! (Nocedal and Wright, 16.6 and 19.2).

use std::ops::{Deref, DerefMut};

use crate::linalg::larger;

/// sign·(z[index] − bound) = gap ≥ 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Side {
    pub(crate) index: usize,
    pub(crate) sign: f64,
    pub(crate) bound: f64,
    pub(crate) gap: f64,
    pub(crate) dual: f64,
    /// By how much the left side exceeds the gap, at a start that is not inside.
    pub(crate) mismatch: f64,
    /// What gap·dual should become, and the step towards that.
    pub(crate) target: f64,
    pub(crate) gap_step: f64,
    pub(crate) dual_step: f64,
}

impl Side {
    /// A side whose gap·dual is `mu`.
    pub(crate) fn new(index: usize, sign: f64, bound: f64, gap: f64, mu: f64) -> Self {
        Self {
            index,
            sign,
            bound,
            gap,
            dual: mu / gap,
            mismatch: 0.0,
            target: 0.0,
            gap_step: 0.0,
            dual_step: 0.0,
        }
    }
}

/// The multiples of a step that the gaps and the duals take, or can take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lengths {
    pub(crate) primal: f64,
    pub(crate) dual: f64,
}

impl Lengths {
    /// This `share` of each, but no more than the full step.
    pub(crate) fn times(self, share: f64) -> Self {
        Self {
            primal: (share * self.primal).min(1.0),
            dual: (share * self.dual).min(1.0),
        }
    }

    pub(crate) fn least(self) -> f64 {
        self.primal.min(self.dual)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Sides(Vec<Side>);

impl Sides {
    /// Their number, as a divisor.
    pub(crate) fn count(&self) -> f64 {
        self.len().max(1) as f64
    }

    /// The mean of gap·dual.
    pub(crate) fn mu(&self) -> f64 {
        self.iter().map(|side| side.gap * side.dual).sum::<f64>() / self.count()
    }

    /// Gives every side the target μ.
    pub(crate) fn aim_at(&mut self, mu: f64) {
        self.iter_mut().for_each(|side| side.target = mu);
    }

    /// Finds the steps of the gaps and the duals for this `step` in z. Returns the lengths at which the first reach zero.
    pub(super) fn follow(&mut self, step: &[f64]) -> Lengths {
        let (mut gap_fall, mut dual_fall) = (0.0, 0.0);
        for side in self.iter_mut() {
            side.gap_step = side.mismatch + side.sign * step[side.index];
            side.dual_step = (side.target - side.dual * side.gap_step) / side.gap - side.dual;
            gap_fall = larger(gap_fall, -side.gap_step / side.gap);
            dual_fall = larger(dual_fall, -side.dual_step / side.dual);
        }
        Lengths {
            primal: gap_fall.recip(),
            dual: dual_fall.recip(),
        }
    }

    /// Mehrotra's σ: the share of `mu` to aim at, after a predictor of these `lengths` aimed at zero.
    pub(crate) fn centring(&self, lengths: Lengths, mu: f64) -> f64 {
        let Lengths { primal, dual } = lengths.times(1.0);
        let product =
            |side: &Side| (side.gap + primal * side.gap_step) * (side.dual + dual * side.dual_step);
        let predicted = self.iter().map(product).sum::<f64>() / self.count();
        (predicted / mu).powi(3).min(1.0)
    }

    /// Gives the sides the targets of Mehrotra's corrector, after a predictor of these `lengths`.
    pub(crate) fn aim_corrector_at(&mut self, mu: f64, lengths: Lengths) {
        // The second-order term misleads where the predictor could hardly move.
        let trust = (3.0 * lengths.least()).min(1.0).powi(2);
        for side in self.iter_mut() {
            side.target = mu - trust * side.gap_step * side.dual_step;
        }
    }

    pub(crate) fn advance(&mut self, lengths: Lengths) {
        for side in self.iter_mut() {
            side.gap += lengths.primal * side.gap_step;
            side.dual += lengths.dual * side.dual_step;
        }
    }
}

impl Deref for Sides {
    type Target = Vec<Side>;

    fn deref(&self) -> &Vec<Side> {
        &self.0
    }
}

impl DerefMut for Sides {
    fn deref_mut(&mut self) -> &mut Vec<Side> {
        &mut self.0
    }
}
