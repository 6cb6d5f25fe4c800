//! What a better point would lower: the objective, or a phase's sum of violations.

use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::workspace::Vector;

/// A violation that cannot be lowered by this share is as low as it gets.
const SLIGHTLY_LESS: f64 = 1e-2;

/// weight·f + Σ |priceᵢ|·violationᵢ, subject to the rows that have no price.
pub(crate) struct Goal {
    pub(super) weight: f64,
    /// Positive for a row above its range, and negative below. Empty if no row has one.
    prices: Vector,
    /// The share of its value below which a gain is not worth following, if not the tolerance.
    pub(super) slight_share: Option<f64>,
}

impl Goal {
    /// The problem's own objective, subject to all rows.
    pub(crate) fn objective() -> Self {
        Self::penalty(1.0, Vector::default())
    }

    pub(crate) fn penalty(weight: f64, prices: Vector) -> Self {
        Self {
            weight,
            prices,
            slight_share: None,
        }
    }

    /// For the last word on a violation, which a slightly smaller one would not change.
    pub(crate) fn roughly(self) -> Self {
        Self {
            slight_share: Some(SLIGHTLY_LESS),
            ..self
        }
    }

    pub(super) fn is_penalty(&self) -> bool {
        !self.prices.is_empty()
    }

    /// Each row's factor in the Lagrangian: its price, or else its multiplier.
    pub(super) fn with_prices(&self, multipliers: &[f64]) -> Vector {
        let factor = |(i, &multiplier): (usize, &f64)| {
            if self.has_price(i) {
                self.prices[i]
            } else {
                multiplier
            }
        };
        multipliers.iter().enumerate().map(factor).collect()
    }

    pub(super) fn has_price(&self, i: usize) -> bool {
        self.prices.get(i).is_some_and(|&price| price != 0.0)
    }

    pub(super) fn value(&self, point: &Point, bounds: &Bounds) -> f64 {
        let cost = |(i, price): (usize, &f64)| price.abs() * bounds.violation(i, point.rows[i]);
        self.weight * point.objective + self.prices.iter().enumerate().map(cost).sum::<f64>()
    }

    pub(super) fn gradient(&self, point: &Point) -> Vector {
        let mut gradient = Vector::zeros(point.x.len());
        point.lagrangian_gradient(self.weight, &self.prices, &mut gradient);
        gradient
    }
}
