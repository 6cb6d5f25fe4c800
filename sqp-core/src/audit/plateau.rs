//! Variables that have neither slope nor curvature: on a plateau, or at a saddle of higher order.

use super::ray::DECADE;
use super::refute::{BLIND_LENGTH, Doubt, MOST_SINGLE_MOVES, RETREATS};
use super::runaway::{FAR_OUT, farthest_variable};
use super::sizes::{ROUNDING, length_in};
use super::{Audit, Cause};
use crate::linalg::{irregular, largest};
use crate::workspace::Vector;

/// A start on a plateau is in the wrong decade, so these many are tried each way.
const DECADES: i32 = 12;
/// The directions that are tried at a saddle of higher order. About half of all lead down.
const PATTERNS: usize = 8;

impl Audit<'_, '_> {
    /// Moves the idle variables back towards their start, and then each by itself.
    pub(super) fn leave_plateau(&mut self) -> Doubt {
        let (n, point) = (self.nlp.bounds.n, self.point);
        let lost = self.move_flat_variables()?;
        let idle: Vec<usize> = (0..n).filter(|&j| self.is_idle(j)).collect();
        if idle.is_empty() || !self.monitor.settings().curvature_test {
            return Ok(lost);
        }
        let is_saturated = self.nlp.has_saturated(point);
        let mut back = Vector::zeros(n);
        idle.iter()
            .for_each(|&j| back[j] = self.nlp.problem.start()[j] - point.x[j]);
        self.leap(back, RETREATS, self.least_gain())?;
        let mut runaway = None;
        for &j in idle.iter().take(MOST_SINGLE_MOVES) {
            let mut axis = Vector::zeros(n);
            axis[j] = self.sizes.widths[j];
            let ray = self.ray(axis.clone(), false);
            for ray in [ray.reversed(), ray] {
                let doubt = self.follow(&ray, BLIND_LENGTH)?;
                runaway = runaway.or(doubt.filter(|cause| matches!(cause, Cause::Runaway(_))));
            }
            if is_saturated {
                axis[j] = point.x[j];
                let factors = (1..=DECADES).flat_map(|k| [-k, k]).map(|k| DECADE.powi(k));
                self.leap(
                    axis,
                    [0.5, 0.9]
                        .into_iter()
                        .chain(factors)
                        .map(|factor| factor - 1.0),
                    self.least_gain(),
                )?;
            }
        }
        // Nothing is lower than a zero that has not underflowed from below.
        let is_all_idle = idle.len() + self.nlp.bounds.fixed.len() == n;
        let plateau = match farthest_variable(self.nlp, &point.x, FAR_OUT) {
            Some(j) => Some(Cause::Runaway(j)),
            None => (point.objective != 0.0).then_some(Cause::Plateau),
        };
        Ok(runaway
            .or(lost)
            .or(plateau.filter(|_| is_saturated && is_all_idle)))
    }

    /// Moves the variables without slope and curvature together, as x·y·z needs at the origin.
    fn move_flat_variables(&mut self) -> Doubt {
        let (sizes, n) = (&self.sizes, self.nlp.bounds.n);
        let is_flat = |&j: &usize| match self.hessian {
            Some(_) => sizes.is_curved[j] && self.is_flat(j),
            None => sizes.widths[j] > 0.0 && self.stationarity.terms[j] == 0.0,
        };
        let flat: Vec<usize> = (0..n).filter(is_flat).collect();
        if flat.is_empty() || !self.monitor.settings().curvature_test {
            return Ok(None);
        }
        let (cone, widths) = (self.critical_cone(), sizes.widths.clone());
        for pattern in 0..if flat.len() > 1 { PATTERNS } else { 0 } {
            let mut pull = Vector::zeros(n);
            for (k, &j) in flat.iter().enumerate() {
                let share = irregular(pattern / 2 * (flat.len() + 1) + k) - 0.75;
                let share = if pattern % 2 == 0 { share } else { -share };
                pull[j] = match cone[j] {
                    (0.0, _) => -share.abs(),
                    (_, 0.0) => share.abs(),
                    _ => share,
                } / widths[j];
            }
            if let Some(direction) = self.steepest_descent(&pull, &widths, &cone)? {
                // An offset makes a width too large, a large unit makes the user's own too small, and
                // a constant hides the gain of a short step.
                let wide = length_in(&direction, &widths).recip();
                let (own, longest) = (
                    wide.min(largest(&direction).recip()),
                    self.longest_step(&direction),
                );
                let lengths = [BLIND_LENGTH * own, own]
                    .into_iter()
                    .chain((wide > DECADE * own).then_some(wide / DECADE));
                self.leap(
                    direction,
                    lengths.map(|length| length.min(longest)),
                    self.least_gain(),
                )?;
            }
        }
        // So far out, the variable's whole typical size is rounding error.
        let lost = farthest_variable(self.nlp, &self.point.x, ROUNDING.recip());
        Ok(lost.filter(|j| flat.contains(j)).map(Cause::Runaway))
    }

    /// Whether variable `j` changes nothing here, up to second order.
    fn is_flat(&self, j: usize) -> bool {
        let (sizes, width) = (&self.sizes, self.sizes.widths[j]);
        let curvature = sizes.changes[j] / sizes.magnitudes[j] * width;
        width > 0.0 && (self.stationarity.terms[j] + curvature) * width <= sizes.noise
    }

    /// Whether it does so although it has second derivatives in the objective, and is in no row.
    pub(super) fn is_idle(&self, j: usize) -> bool {
        self.sizes.is_lone[j] && self.is_flat(j)
    }
}
