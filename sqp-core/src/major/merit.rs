//! The merit function that a step must lower.
//!
//! In normal mode it is the augmented Lagrangian of Gill, Murray, Saunders and Wright,
//!
//! ```text
//! M(x, s, λ) = f(x) + λᵀ(c(x) − s) + ½ρ‖W(c(x) − s)‖²,
//! ```
//!
//! searched in x, s and λ together, with the rows' weights W. In the other modes it is the goal
//! itself, which is an exact penalty function already.

use super::functions::{Bounds, Point};
use super::recovery::Goal;
use super::scaling::Scaling;
use super::subproblem::Direction;
use crate::linalg::dot;
use crate::{Mode, tune};

/// The iterations, the current one included, whose worst merit a full step is compared with.
const MEMORY: usize = 8;
/// The penalty of a system of equations, where any positive value gives the same search.
const SMALLEST_PENALTY: f64 = 1e-100;

/// The line along which the merit function is searched.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) point: &'a Point,
    pub(super) multipliers: &'a [f64],
    pub(super) direction: &'a Direction,
    pub(super) goal: &'a Goal,
    pub(super) bounds: &'a Bounds,
    pub(super) scaling: &'a Scaling,
}

/// The merit function at the start of a line.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Origin {
    pub(super) value: f64,
    pub(super) slope: f64,
    /// The change that the QP expects from a full step.
    pub(super) expected: f64,
    /// The largest value of the last few iterations.
    pub(super) reference: f64,
    /// The size of the terms in `value`.
    pub(super) size: f64,
}

/// The merit function's two parts: its value is `plain + penalty·penalised`.
#[derive(Debug, Clone, Copy)]
struct Parts {
    plain: f64,
    penalised: f64,
}

#[derive(Debug)]
pub(super) struct Merit {
    /// ρ in normal mode, and else the goal's weight.
    penalty: f64,
    /// By how much ρ must exceed its need before it is lowered. It rises each time, so ρ settles.
    reluctance: f64,
    slacks: Vec<f64>,
    recent: Vec<Parts>,
}

impl Merit {
    pub(super) fn new(m: usize) -> Self {
        Self {
            penalty: 0.0,
            reluctance: 4.0,
            slacks: vec![0.0; m],
            recent: Vec::with_capacity(MEMORY),
        }
    }

    pub(super) fn forget(&mut self) {
        self.penalty = 0.0;
        self.recent.clear();
    }

    /// Chooses the slacks and the penalty for a search along `line`.
    pub(super) fn prepare(&mut self, line: Line<'_>) -> Origin {
        let Line {
            point,
            direction,
            goal,
            bounds,
            scaling,
            ..
        } = line;
        let mut slope = goal.objective_weight() * dot(&point.gradient, &direction.step);
        let mut size = goal.objective_weight() * point.objective.abs();
        let expected;
        if goal.mode == Mode::Normal {
            self.reset_slacks(line);
            let (mut squares, mut coupling) = (0.0, 0.0);
            for (i, &multiplier) in line.multipliers.iter().enumerate() {
                let residual = point.rows[i] - self.slacks[i];
                squares += (scaling.row_weights[i] * residual).powi(2);
                slope -= multiplier * residual;
                coupling += (direction.multipliers[i] - multiplier) * residual;
                size += multiplier.abs() * scaling.row_noise[i] * 1e14;
            }
            slope += coupling;
            self.choose_penalty(slope + 0.5 * direction.curvature.abs(), squares);
            expected = slope - coupling
                + 0.5 * (direction.curvature - direction.tau * direction.squared_length)
                - 0.5 * self.penalty * squares;
            slope -= self.penalty * squares;
        } else {
            self.penalty = goal.weight;
            let violation = scaling.total_violation(&point.rows, bounds);
            slope += goal.weight * (scaling.total_violation(&direction.rows, bounds) - violation);
            size += goal.weight * violation;
            expected = slope + 0.5 * direction.curvature.max(0.0);
        }
        let parts = self.parts(line, point, 0.0);
        if self.recent.len() >= tune!("memory", 1.0) as usize {
            self.recent.remove(0);
        }
        self.recent.push(parts);
        let value = self.combine(parts);
        let reference = self
            .recent
            .iter()
            .map(|&parts| self.combine(parts))
            .fold(value, f64::max);
        Origin {
            value,
            slope,
            expected,
            reference,
            size,
        }
    }

    /// The merit of `trial`, with the slacks and the multipliers moved by α.
    pub(super) fn value(&self, line: Line<'_>, trial: &Point, alpha: f64) -> f64 {
        self.combine(self.parts(line, trial, alpha))
    }

    fn combine(&self, parts: Parts) -> f64 {
        parts.plain + self.penalty * parts.penalised
    }

    fn parts(&self, line: Line<'_>, at: &Point, alpha: f64) -> Parts {
        let Line {
            direction,
            goal,
            bounds,
            scaling,
            ..
        } = line;
        let mut parts = Parts {
            plain: goal.objective_weight() * at.objective,
            penalised: 0.0,
        };
        if goal.mode != Mode::Normal {
            parts.penalised = scaling.total_violation(&at.rows, bounds);
            return parts;
        }
        for (i, &multiplier) in line.multipliers.iter().enumerate() {
            if !bounds.is_linear[i] {
                let residual =
                    at.rows[i] - (self.slacks[i] + alpha * (direction.rows[i] - self.slacks[i]));
                parts.plain +=
                    (multiplier + alpha * (direction.multipliers[i] - multiplier)) * residual;
                parts.penalised += 0.5 * (scaling.row_weights[i] * residual).powi(2);
            }
        }
        parts
    }

    /// Gives each slack the value within its bounds that minimises M.
    fn reset_slacks(&mut self, line: Line<'_>) {
        for (i, slack) in self.slacks.iter_mut().enumerate() {
            let (lower, upper) = line.bounds.row(i);
            let penalty = self.penalty * line.scaling.row_weights[i].powi(2);
            let pull = if self.penalty > SMALLEST_PENALTY {
                line.multipliers[i] / penalty
            } else {
                0.0
            };
            let value = line.point.rows[i];
            *slack = if line.bounds.is_linear[i] {
                value
            } else {
                (value + pull).max(lower).min(upper) + line.scaling.forgiven(i, value, line.bounds)
            };
        }
    }

    /// Sets ρ so that ρ·`squares` outweighs `shortfall`, by which the slope misses −½pᵀBp.
    fn choose_penalty(&mut self, shortfall: f64, squares: f64) {
        let needed = if squares > 0.0 {
            (shortfall / squares).max(0.0)
        } else {
            0.0
        };
        if self.penalty < tune!("pneed", 1.5) * needed {
            self.penalty = tune!("pset", 2.0) * needed;
        } else if needed > 0.0 && self.penalty > self.reluctance * 2.0 * needed {
            self.penalty = (self.penalty * 2.0 * needed).sqrt();
            self.reluctance *= tune!("reluct", 1.5);
        }
        self.penalty = self.penalty.max(SMALLEST_PENALTY);
    }
}
