//! A trial point, as every rule sees it.

use std::fmt;

use super::line::{Line, weighted_sum};
use crate::iterate::Point;

/// The point x + αp that an [`acceptance_rule`](crate::Options::acceptance_rule) is asked about.
///
/// All is in the problem's own units, but as a minimisation: in a maximisation the objective is −f.
/// In a barrier step the objective includes −μ·Σ ln gap, and a row's violation is its distance from
/// its slack.
pub struct TrialPoint<'a> {
    pub(crate) line: Line<'a>,
    pub(crate) point: &'a Point,
    pub(crate) alpha: f64,
    /// In a barrier step: the change in −Σ ln gap, and c − s.
    pub(crate) barrier: Option<(f64, &'a [f64])>,
}

impl TrialPoint<'_> {
    /// The objective at the trial point.
    pub fn objective(&self) -> f64 {
        self.scaled_objective() / self.factor()
    }

    /// The objective at the current point.
    pub fn current_objective(&self) -> f64 {
        self.line.objective() / self.factor()
    }

    /// The sum of the rows' violations at the trial point.
    pub fn violation(&self) -> f64 {
        let of_row = |(i, &value): (usize, &f64)| match self.barrier {
            Some((_, residuals)) => residuals[i].abs(),
            None => self.line.nlp.bounds.violation(i, value),
        };
        self.point.rows.iter().enumerate().map(of_row).sum::<f64>() + 0.0
    }

    /// That sum at the current point.
    pub fn current_violation(&self) -> f64 {
        (0..self.point.rows.len())
            .map(|i| self.line.residual(i))
            .sum::<f64>()
            + 0.0
    }

    /// The step length α. It is always 1 in a trust region.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The objective's slope along p at the current point.
    pub fn slope(&self) -> f64 {
        self.line.slope() / self.factor()
    }

    /// The barrier parameter μ, which is zero in a step of SQP.
    pub fn mu(&self) -> f64 {
        self.line
            .barrier
            .map_or(0.0, |barrier| barrier.mu / self.factor())
    }

    /// The trial point.
    pub fn x(&self) -> &[f64] {
        &self.point.x[..self.line.nlp.shown.0]
    }

    /// The rows' values there.
    pub fn rows(&self) -> &[f64] {
        &self.point.rows[..self.line.nlp.shown.1]
    }

    /// The rows' values at the current point.
    pub fn current_rows(&self) -> &[f64] {
        &self.line.iterate.point.rows[..self.line.nlp.shown.1]
    }

    /// The multipliers that come with p, one for each row.
    pub fn multipliers(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        let multipliers = &self.line.direction.multipliers[..self.line.nlp.shown.1];
        multipliers
            .iter()
            .map(|multiplier| multiplier / self.factor())
    }

    fn factor(&self) -> f64 {
        self.line.nlp.factor.abs()
    }

    /// The change in −Σ ln gap.
    pub(super) fn barrier_change(&self) -> f64 {
        self.barrier.map_or(0.0, |(change, _)| change)
    }

    /// f or φ, in the solver's scaling.
    pub(super) fn scaled_objective(&self) -> f64 {
        let barrier = self.line.barrier;
        self.point.objective + barrier.map_or(0.0, |at| at.mu * (at.value + self.barrier_change()))
    }

    /// θ: the violations, each with its row's weight.
    pub(crate) fn weighted_violation(&self) -> f64 {
        match self.barrier {
            Some((_, residuals)) => weighted_sum(self.line.nlp, residuals),
            None => self.line.nlp.violation(&self.point.rows),
        }
    }

    /// Whether the violation has grown beyond the phase's limit. No fall in f makes up for that,
    /// since f may have no lower bound off the rows.
    pub(super) fn strays(&self) -> bool {
        let (nlp, violation) = (self.line.nlp, self.weighted_violation());
        violation > self.line.phase.violation_limit
            && violation > self.line.violation()
            && !nlp
                .scaling
                .is_nearly_feasible(&self.point.rows, &nlp.bounds)
    }
}

impl fmt::Debug for TrialPoint<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TrialPoint")
            .field("alpha", &self.alpha)
            .field("objective", &self.objective())
            .field("violation", &self.violation())
            .field("current_objective", &self.current_objective())
            .field("current_violation", &self.current_violation())
            .finish_non_exhaustive()
    }
}
