//! The search along the direction of least curvature: out of a saddle, or down a flat valley.

use super::program::{FREE, Rooms};
use super::ray::{DECADE, Ray};
use super::refute::{BLIND_LENGTH, Doubt, RETREATS};
use super::sizes::length_in;
use super::trial::Trial;
use super::{Audit, Cause};

/// Curvature is no rounding error from this share of its terms.
const CLEAR_CURVATURE: f64 = 1e-9;

impl Audit<'_, '_> {
    /// The cone in which second derivatives decide: it stays on the strongly active constraints.
    pub(super) fn critical_cone(&self) -> Rooms {
        let mut cone = self.tangent_cone();
        for (k, room) in cone.iter_mut().enumerate() {
            if *room != FREE && self.is_strongly_active(k) {
                *room = (0.0, 0.0);
            }
        }
        cone
    }

    /// Follows the least curvature in the critical cone: both ways if it `is_thorough`, and else
    /// only if it is negative.
    pub(super) fn follow_curvature(&mut self, is_thorough: bool) -> Doubt {
        if !self.monitor.settings().curvature_test {
            return Ok(None);
        }
        let [least, inner] = self.flattest_directions(&self.critical_cone(), is_thorough)?;
        let Some(mut ray) = least.map(|direction| self.ray(direction, true)) else {
            self.is_convex = true;
            return Ok(None);
        };
        if ray.slope > 0.0 {
            ray = ray.reversed();
        }
        let width = length_in(&ray.direction, &self.sizes.widths).recip();
        let is_clear = ray.curvature.abs() > CLEAR_CURVATURE * self.curvature_terms(&ray.direction);
        if is_clear && ray.curvature * width * width < -DECADE * self.least_gain() {
            // However slight, a gain that the curvature predicts leads away from a saddle.
            let falling = Ray {
                slight: 0.0,
                ..ray.reversed()
            };
            self.follow(&falling.reversed(), width)?;
            self.follow(&falling, width)?;
            if self.is_rough {
                return Ok(None);
            }
        }
        let first = self.first_visible_length(&ray);
        let is_convex = is_clear
            && 0.5 * ray.curvature * (BLIND_LENGTH * width).powi(2)
                > DECADE * (self.least_gain() + ray.slight);
        self.is_convex = is_convex;
        if !is_thorough || (is_convex && self.hessian_holds()) {
            return Ok(None);
        }
        // A rise that the curvature explains leaves no room for a fall on the other side.
        let mut trial = self.point.clone();
        if is_convex
            && first <= self.longest_step(&ray.direction)
            && let Trial::Change(change) =
                self.try_step(&ray, first, self.least_gain() + ray.slight, &mut trial)?
            && ray.explains(first, change)
        {
            return Ok(None);
        }
        let leaders = self.leaders(&ray.direction);
        if !is_convex && self.nlp.has_saturated(self.point) {
            // A term that has died out comes back to life on the way to the start.
            for &j in leaders.iter().take(2) {
                for share in RETREATS {
                    let (value, start) = (self.point.x[j], self.nlp.problem.start()[j]);
                    self.rise_at(j, value + share * (start - value))?;
                }
            }
        }
        (ray.held, self.is_convex) = (leaders.first().copied(), false);
        let inner = inner.map(|direction| self.ray(direction, true));
        let mut runaway = self.runaway_on_level(&ray)?;
        for ray in [ray.reversed(), ray].into_iter().rev().chain(inner) {
            let doubt = self.follow(&ray, self.first_visible_length(&ray))?;
            runaway = runaway.or(doubt.filter(|cause| matches!(cause, Cause::Runaway(_))));
        }
        Ok(runaway)
    }
}
