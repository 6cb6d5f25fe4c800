//! The merit function that a step must lower.
//!
//! It is the augmented Lagrangian of Gill, Murray, Saunders and Wright,
//!
//! ```text
//! M(x, s, λ) = f(x) + λᵀ(c(x) − s) + ½ρ‖W(c(x) − s)‖² + γ·violation(s),
//! ```
//!
//! searched in x, s and λ together. W holds the rows' weights, and outside elastic mode γ is
//! infinite. Restoration needs no merit function: it lowers the violation itself.

use crate::Mode;
use crate::direction::Direction;
use crate::iterate::{Iterate, Point};
use crate::linalg::{dot, larger, smaller};
use crate::nlp::Nlp;
use crate::phase::Phase;
use crate::workspace::Vector;

/// ρ until more is needed. In a system of equations any positive value gives the same search.
const SMALLEST_PENALTY: f64 = 1e-100;
/// Values that differ by this share of their terms cannot be told apart.
const ROUNDING: f64 = 4e-15;
/// ρ is lowered once it is this many times what is needed. The factor then rises, so ρ settles.
const FIRST_RELUCTANCE: f64 = 8.0;
const RELUCTANCE_GROWTH: f64 = 1.5;

/// The line along which the merit function is searched.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) iterate: &'a Iterate,
    pub(crate) direction: &'a Direction,
    pub(crate) phase: &'a Phase,
}

impl Line<'_> {
    /// The rows that take part. A linear row that holds at the start holds all along the line.
    fn open_rows(self, nlp: &Nlp<'_>) -> impl Iterator<Item = usize> {
        let is_violated = move |i: usize| {
            nlp.bounds.violation(i, self.iterate.point.rows[i]) > nlp.scaling.row_tolerances()[i]
        };
        (0..nlp.bounds.m).filter(move |&i| !nlp.bounds.is_linear[i] || is_violated(i))
    }

    /// Row `i`'s slack at the end of the line.
    fn last_slack(&self, nlp: &Nlp<'_>, i: usize) -> f64 {
        let value = self.direction.rows[i];
        if self.direction.share < 1.0 {
            value - nlp.bounds.outside(i, value)
        } else {
            value
        }
    }

    /// What elastic mode charges for row `i`'s slack.
    #[inline]
    fn elastic_cost(&self, nlp: &Nlp<'_>, i: usize, slack: f64) -> f64 {
        if self.phase.weight == f64::INFINITY {
            return 0.0;
        }
        let price = self.phase.price(i, nlp);
        if price.is_finite() {
            price * nlp.bounds.violation(i, slack)
        } else {
            0.0
        }
    }
}

/// The merit function at the start of a line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    /// The change that the QP expects from a full step.
    pub(crate) expected: f64,
    /// The error that rounding x, f and c leaves in `value`.
    pub(crate) noise: f64,
}

#[derive(Debug)]
pub(crate) struct Merit {
    /// ρ.
    penalty: f64,
    reluctance: f64,
    /// s at the start of the line.
    slacks: Vector,
}

impl Merit {
    pub(crate) fn new(m: usize) -> Self {
        Self {
            penalty: SMALLEST_PENALTY,
            reluctance: FIRST_RELUCTANCE,

            slacks: Vector::zeros(m),
        }
    }

    pub(crate) fn forget(&mut self) {
        self.penalty = SMALLEST_PENALTY;
    }

    /// Chooses the slacks and the penalty for a search along `line`.
    pub(crate) fn prepare(&mut self, nlp: &Nlp<'_>, line: Line<'_>) -> Origin {
        let (point, direction) = (&line.iterate.point, line.direction);
        let (bounds, scaling) = (&nlp.bounds, &nlp.scaling);
        if line.phase.mode == Mode::Restoration {
            let value = scaling.total_violation(&point.rows, bounds);
            let slope = scaling.total_violation(&direction.rows, bounds) - value;
            let expected = slope + 0.5 * direction.curvature.max(0.0);
            return Origin {
                value,
                slope,
                expected,
                noise: ROUNDING * value,
            };
        }
        let moved: f64 = point
            .gradient
            .iter()
            .zip(&point.x)
            .map(|(g, x)| (g * x).abs())
            .sum();
        let mut noise = ROUNDING * point.objective.abs() + f64::EPSILON * moved;
        // The slope's parts: from x and s, from λ, and from the penalty.
        let (mut primal, mut dual, mut squares) = (dot(&point.gradient, &direction.step), 0.0, 0.0);
        for i in line.open_rows(nlp) {
            let multiplier = line.iterate.multipliers[i];
            self.slacks[i] = self.best_slack(nlp, line, i, point.rows[i], multiplier);
            let (residual, cost) = (
                point.rows[i] - self.slacks[i],
                line.elastic_cost(nlp, i, self.slacks[i]),
            );
            let removed = residual - (direction.rows[i] - line.last_slack(nlp, i));
            primal += line.elastic_cost(nlp, i, direction.rows[i]) - cost - multiplier * removed;
            dual += (direction.multipliers[i] - multiplier) * residual;
            squares += scaling.row_weights()[i].powi(2) * residual * removed;
            noise += ROUNDING * cost + multiplier.abs() * scaling.row_noise(i);
        }
        // A step mends what is left of the linear rows' violations, at the price of their multipliers.
        for i in (0..bounds.m).filter(|&i| bounds.is_linear[i]) {
            let violation = bounds.violation(i, point.rows[i]);
            noise +=
                direction.multipliers[i].abs() * smaller(violation, scaling.row_tolerances()[i]);
        }
        if squares > 0.0 {
            self.choose_penalty((primal + dual + 0.5 * direction.curvature.abs()) / squares);
        }
        let true_curvature = direction.unshifted_curvature();
        Origin {
            value: self.value(nlp, line, point, 0.0),
            slope: primal + dual - self.penalty * squares,
            expected: primal
                + 0.5 * (true_curvature - (2.0 - direction.share) * self.penalty * squares),
            noise,
        }
    }

    /// The merit of the point `at`, with the slacks and the multipliers moved by α.
    pub(crate) fn value(&self, nlp: &Nlp<'_>, line: Line<'_>, at: &Point, alpha: f64) -> f64 {
        let (direction, bounds, scaling) = (line.direction, &nlp.bounds, &nlp.scaling);
        if line.phase.mode == Mode::Restoration {
            return scaling.total_violation(&at.rows, bounds);
        }
        let toward = |start: f64, end: f64| start + alpha * (end - start);
        let term = |i: usize| {
            let multiplier = toward(line.iterate.multipliers[i], direction.multipliers[i]);
            // The best slack does no worse than the one on the line, and spares inactive rows the penalty.
            let slack = if self.penalty > SMALLEST_PENALTY {
                self.best_slack(nlp, line, i, at.rows[i], multiplier)
            } else {
                toward(self.slacks[i], line.last_slack(nlp, i))
            };
            let residual = at.rows[i] - slack;
            multiplier * residual
                + 0.5 * self.penalty * (scaling.row_weights()[i] * residual).powi(2)
                + line.elastic_cost(nlp, i, slack)
        };
        at.objective + line.open_rows(nlp).map(term).sum::<f64>()
    }

    /// The slack that minimises M for a row with this value and multiplier. Without a penalty
    /// there may be none, and it is the one nearest to the value.
    #[inline]
    fn best_slack(
        &self,
        nlp: &Nlp<'_>,
        line: Line<'_>,
        i: usize,
        value: f64,
        multiplier: f64,
    ) -> f64 {
        let (lower, upper) = nlp.bounds.row(i);
        let penalty = self.penalty * nlp.scaling.row_weights()[i].powi(2);
        let pulled = |force: f64| {
            if force.abs() <= 1e-9 * multiplier.abs() {
                value
            } else {
                value + force / penalty
            }
        };
        let price = line.phase.price(i, nlp);
        if price.is_finite() {
            let (above, below) = (pulled(multiplier - price), pulled(multiplier + price));
            if above > upper {
                return above;
            } else if below < lower {
                return below;
            }
        }
        let forgiven = nlp
            .scaling
            .forgiven(i, line.iterate.point.rows[i], &nlp.bounds);
        let inside = if self.penalty > SMALLEST_PENALTY {
            pulled(multiplier)
        } else {
            value
        };
        smaller(larger(inside, lower + forgiven), upper + forgiven)
    }

    /// Keeps ρ a little above `needed`, the least that makes the slope as steep as −½|pᵀBp|.
    fn choose_penalty(&mut self, needed: f64) {
        if self.penalty < 1.5 * needed {
            self.penalty = 2.0 * needed;
        } else if self.penalty > self.reluctance * needed {
            let lowered = if needed > 0.0 {
                (2.0 * needed * self.penalty).sqrt()
            } else {
                0.25 * self.penalty
            };
            self.penalty = lowered.max(SMALLEST_PENALTY);
            self.reluctance *= RELUCTANCE_GROWTH;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::circle;

    #[test]
    fn the_penalty_makes_the_direction_descend_at_the_slope_that_is_given() {
        // The step meets the linearised row, and raises the objective.
        let (mut nlp, iterate, phase, direction) = circle([-2.0, -2.0], [0.75, 0.75]);
        let line = Line {
            iterate: &iterate,
            direction: &direction,
            phase: &phase,
        };
        let mut merit = Merit::new(1);
        let origin = merit.prepare(&nlp, line);
        assert!(origin.slope <= -0.5 * direction.curvature);
        let (alpha, mut trial) = (1e-7, iterate.point.clone());
        direction.place(&iterate.point, alpha, &nlp.bounds, &mut trial.x);
        nlp.evaluate(&mut trial);
        let slope = (merit.value(&nlp, line, &trial, alpha) - origin.value) / alpha;
        assert!((slope / origin.slope - 1.0).abs() < 1e-5, "{slope}");
    }
}
