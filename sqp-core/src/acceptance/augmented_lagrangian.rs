//! The augmented Lagrangian merit function of Gill, Murray, Saunders and Wright,
//!
//! ```text
//! M(x, s, λ) = f(x) + λᵀ(c(x) − s) + ½ρ‖W(c(x) − s)‖² + γ·violation(s),
//! ```
//!
//! searched in x, s and λ together. W holds the rows' weights, and outside elastic mode γ is
//! infinite. In a barrier step f includes the barrier, and s is the method's own.

use super::{Judgement, Line, Origin, ROUNDING, Rule, TrialPoint};
use crate::linalg::{larger, smaller};
use crate::workspace::Vector;

/// ρ until more is needed. In a system of equations any positive value gives the same search.
const SMALLEST_PENALTY: f64 = 1e-100;
/// ρ is lowered once it is this many times what is needed. The factor then rises, so ρ settles.
const FIRST_RELUCTANCE: f64 = 8.0;
const RELUCTANCE_GROWTH: f64 = 1.5;
/// If ρ must rise to where it last did, to this share, the iterates are going round. It then falls no more.
const SAME_PENALTY: f64 = 1e-6;

impl Line<'_> {
    /// The rows that take part. A linear row that holds at the start holds all along the line.
    fn open_rows(self) -> impl Iterator<Item = usize> {
        let is_violated = move |i: usize| {
            self.nlp.bounds.violation(i, self.iterate.point.rows[i])
                > self.nlp.scaling.row_tolerances()[i]
        };
        (0..self.nlp.bounds.m).filter(move |&i| !self.nlp.bounds.is_linear[i] || is_violated(i))
    }

    /// Row `i`'s slack at the end of the line.
    fn last_slack(&self, i: usize) -> f64 {
        let value = self.direction.rows[i];
        if self.direction.share < 1.0 {
            value - self.nlp.bounds.outside(i, value)
        } else {
            value
        }
    }

    /// What elastic mode charges for row `i`'s slack.
    #[inline]
    fn elastic_cost(&self, i: usize, slack: f64) -> f64 {
        if self.phase.weight == f64::INFINITY {
            return 0.0;
        }
        let price = self.phase.price(i, self.nlp);
        if price.is_finite() {
            price * self.nlp.bounds.violation(i, slack)
        } else {
            0.0
        }
    }
}

#[derive(Debug)]
pub(super) struct AugmentedLagrangian {
    /// ρ.
    penalty: f64,
    reluctance: f64,
    /// What ρ last rose to, and whether it has done so twice.
    last_rise: f64,
    is_cycling: bool,
    /// s at the start of the line.
    slacks: Vector,
}

impl AugmentedLagrangian {
    pub(super) fn new(m: usize) -> Self {
        Self {
            penalty: SMALLEST_PENALTY,
            reluctance: FIRST_RELUCTANCE,
            last_rise: 0.0,
            is_cycling: false,
            slacks: Vector::zeros(m),
        }
    }

    /// The merit of the point with this `objective` and these `rows`, with the slacks and the
    /// multipliers moved by α. A barrier step gives its own `residuals`.
    fn value(
        &self,
        line: Line<'_>,
        (objective, rows): (f64, &[f64]),
        residuals: Option<&[f64]>,
        alpha: f64,
    ) -> f64 {
        let toward = |start: f64, end: f64| start + alpha * (end - start);
        let term = |i: usize| {
            let multiplier = toward(line.iterate.multipliers[i], line.direction.multipliers[i]);
            let (residual, cost) = residuals.map_or_else(
                || {
                    // The best slack does no worse than the one on the line, and spares inactive rows the penalty.
                    let slack = if self.penalty > SMALLEST_PENALTY {
                        self.best_slack(line, i, rows[i], multiplier)
                    } else {
                        toward(self.slacks[i], line.last_slack(i))
                    };
                    (rows[i] - slack, line.elastic_cost(i, slack))
                },
                |residuals| (residuals[i], 0.0),
            );
            let weighted = line.nlp.scaling.row_weights()[i] * residual;
            multiplier * residual + 0.5 * self.penalty * weighted.powi(2) + cost
        };
        objective + line.open_rows().map(term).sum::<f64>()
    }

    /// The slack that minimises M for a row with this value and multiplier. Without a penalty
    /// there may be none, and it is the one nearest to the value.
    #[inline]
    fn best_slack(&self, line: Line<'_>, i: usize, value: f64, multiplier: f64) -> f64 {
        let nlp = line.nlp;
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
            let last = std::mem::replace(&mut self.last_rise, self.penalty);
            self.is_cycling |= (self.penalty - last).abs() <= SAME_PENALTY * last;
        } else if self.penalty > self.reluctance * needed && !self.is_cycling {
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

impl Rule for AugmentedLagrangian {
    /// Chooses the slacks and the penalty.
    fn begin(&mut self, line: Line<'_>) -> Origin {
        let (point, direction) = (&line.iterate.point, line.direction);
        let (bounds, scaling) = (&line.nlp.bounds, &line.nlp.scaling);
        let residuals = line.barrier.map(|barrier| barrier.residuals);
        let mut noise = line.objective_noise();
        // The slope's parts: from x and s, from λ, and from the penalty.
        let (mut primal, mut dual, mut squares) = (line.slope(), 0.0, 0.0);
        for i in line.open_rows() {
            let multiplier = line.iterate.multipliers[i];
            let (residual, removed, cost) = if let Some(residuals) = residuals {
                (residuals[i], direction.share * residuals[i], 0.0)
            } else {
                self.slacks[i] = self.best_slack(line, i, point.rows[i], multiplier);
                let residual = point.rows[i] - self.slacks[i];
                let left = direction.rows[i] - line.last_slack(i);
                (
                    residual,
                    residual - left,
                    line.elastic_cost(i, self.slacks[i]),
                )
            };
            primal += line.elastic_cost(i, direction.rows[i]) - cost - multiplier * removed;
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
            value: self.value(line, (line.objective(), &point.rows), residuals, 0.0),
            slope: primal + dual - self.penalty * squares,
            expected: primal
                + 0.5 * (true_curvature - (2.0 - direction.share) * self.penalty * squares),
            noise,
            is_merit: true,
        }
    }

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement {
        let at = (trial.scaled_objective(), &trial.point.rows[..]);
        let residuals = trial.barrier.map(|(_, residuals)| residuals);
        Judgement::armijo(
            trial,
            origin,
            self.value(trial.line, at, residuals, trial.alpha),
        )
    }

    fn forget(&mut self) {
        (self.penalty, self.last_rise, self.is_cycling) = (SMALLEST_PENALTY, 0.0, false);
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
        let (alpha, mut point) = (1e-7, iterate.point.clone());
        direction.place(&iterate.point, alpha, &nlp.bounds, &mut point.x);
        nlp.evaluate(&mut point);
        let line = Line {
            nlp: &*nlp,
            iterate: &iterate,
            direction: &direction,
            phase: &phase,
            barrier: None,
        };
        let rules: [&mut dyn Rule; 2] = [
            &mut AugmentedLagrangian::new(1),
            &mut super::super::L1::default(),
        ];
        for rule in rules {
            let origin = rule.begin(line);
            assert!(origin.slope <= -0.5 * direction.curvature);
            let trial = TrialPoint {
                line,
                point: &point,
                alpha,
                barrier: None,
            };
            let slope = rule.judge(&trial, &origin).rise / alpha;
            assert!((slope / origin.slope - 1.0).abs() < 1e-5, "{slope}");
        }
    }
}
