//! The sufficient conditions for a minimum (Nocedal and Wright, theorem 12.6), checked where that
//! takes no evaluation.

use super::sizes::{ROUNDING, VANISHING};
use super::{Audit, Newton};
use crate::iterate::Point;
use crate::linalg::dot;
use crate::workspace::Vector;
use crate::{State, Status};

/// Towards a singular point Newton's steps shrink by half at best, and the curvature changes by
/// half across each. At a regular one both shares go to zero.
pub(super) const REGULAR: f64 = 0.2;
/// A residual of this many rounding errors has nothing left to shrink.
pub(super) const SETTLED: f64 = 1e3 * ROUNDING;

impl Audit<'_, '_> {
    /// Whether the point is a strict minimum, to the tolerance, if the functions are smooth there.
    pub(super) fn is_proven(&mut self) -> Result<bool, Status> {
        let (n, m) = (self.nlp.bounds.n, self.nlp.bounds.m);
        if self
            .neighbour
            .is_some_and(|other| self.is_constant_up_to(other))
        {
            return Ok(true);
        }
        if self.stationarity.relative > self.sizes.tolerance || (0..m).any(|i| self.is_tangent(i)) {
            return Ok(false);
        }
        let states = &self.stationarity.states;
        let is_weak = |k: usize| {
            matches!(states[k], State::AtLower | State::AtUpper) && !self.is_strongly_active(k)
        };
        if (0..n + m).any(is_weak) {
            return Ok(false);
        }
        let is_vertex = !states.contains(&State::Superbasic);
        let is_regular = |newton: &Newton| {
            newton.is_unmodified
                && self.is_negligible(&newton.step, newton.gain)
                && !(0..n).any(|j| self.is_idle(j))
                && (is_vertex || self.hessian_holds())
        };
        Ok(self.newton.as_ref().is_some_and(is_regular))
    }

    /// Whether the objective has the same value and no slope at a point that differs in every
    /// variable, as that of a system of equations has.
    fn is_constant_up_to(&self, other: &Point) -> bool {
        let is_level = |j: usize| {
            self.nlp.bounds.is_fixed(j)
                || (self.point.gradient[j] == 0.0 && other.gradient[j] == 0.0)
        };
        self.point.objective == other.objective
            && self.nlp.bounds.m > 0
            && (0..self.nlp.bounds.n).all(is_level)
            && self
                .hessian
                .iter()
                .all(|hessian| hessian.values().iter().all(|&entry| entry == 0.0))
    }

    /// Whether the Hessian describes the functions as far as the neighbour, and Newton's step stays
    /// well within that distance. That fails near an inflection, and for x·ln x near zero.
    pub(super) fn hessian_holds(&self) -> bool {
        let (Some(other), Some(newton)) = (self.neighbour, &self.newton) else {
            return false;
        };
        let way: Vector = (self.point.x.iter().zip(&other.x))
            .map(|(a, b)| a - b)
            .collect();
        let (curvature, change) = (self.curvature_along(&way), self.change_in_slopes(other));
        let terms: f64 = way
            .iter()
            .zip(&self.stationarity.terms)
            .map(|(s, size)| s.abs() * size)
            .sum();
        let stays_within = |j: usize| {
            newton.step[j].abs() <= REGULAR * way[j].abs()
                || (self.is_settled(j, SETTLED)
                    && newton.step[j].abs() <= VANISHING * self.sizes.widths[j])
        };
        (dot(&way, &change) - curvature).abs() <= REGULAR * curvature.abs() + SETTLED * terms
            && (0..way.len()).all(stays_within)
    }

    /// Whether variable `j`'s residual is below this `share` of its terms, with no typical size
    /// standing in for its value.
    pub(super) fn is_settled(&self, j: usize, share: f64) -> bool {
        let (sizes, stationarity) = (&self.sizes, &self.stationarity);
        let own =
            stationarity.terms[j] + sizes.changes[j] * self.point.x[j].abs() / sizes.magnitudes[j];
        stationarity.residual[j] == 0.0
            || stationarity.residual[j].abs()
                <= share * (own + stationarity.largest_term / sizes.widths[j])
    }
}
