//! Without a Hessian: Newton's step by conjugate gradients, with differences of slopes for the
//! curvature (Nocedal and Wright, section 7.1). The steepest descent alone gains nothing in a
//! narrow valley.

use super::Audit;
use super::program::Rooms;
use super::ray::Ending;
use super::refute::{Doubt, Stop};
use super::sizes::length_in;
use super::trial::Trial;
use crate::linalg::{add_scaled, dot};
use crate::workspace::Vector;

/// Each costs a gradient.
const MOST_DIRECTIONS: usize = 30;
/// In exact arithmetic, a direction that is conjugate to the last is so to all.
const KEPT_DIRECTIONS: usize = 8;

impl Audit<'_, '_> {
    /// Searches along conjugate directions, until the slopes are accounted for.
    pub(super) fn follow_conjugate_directions(&mut self) -> Doubt {
        if self.error() > 1.0 {
            self.measure_noise()?;
        }
        let cone = self.critical_cone();
        let doubt = self.conjugate(self.units.clone(), &cone)?;
        // An offset makes a variable look large, and then the user's own unit suits it better.
        let ratios = (self.units.iter().zip(&self.sizes.moves)).filter(|pair| *pair.0 > 0.0);
        let ratios = ratios.map(|(unit, least)| unit / least);
        let (least, most) = ratios.fold((f64::INFINITY, 0.0), |(least, most), ratio| {
            (ratio.min(least), ratio.max(most))
        });
        if self.error() > 1.0 && most * self.sizes.tolerance.sqrt() > least {
            return Ok(doubt.or(self.conjugate(self.sizes.moves.clone(), &cone)?));
        }
        Ok(doubt)
    }

    fn conjugate(&mut self, units: Vector, cone: &Rooms) -> Doubt {
        let n = self.nlp.bounds.n;
        let (mut gradient, mut step) = (self.sizes.gradient.clone(), Vector::zeros(n));
        // Each direction so far, and the change in the slopes for a unit of it.
        let mut pairs: Vec<(Vector, Vector)> = Vec::new();
        let mut far = self.point.clone();
        for _ in 0..MOST_DIRECTIONS.min(n) {
            let Some(mut direction) = self.steepest_descent(&gradient, &units, cone)? else {
                break;
            };
            for (earlier, change) in &pairs {
                let share = dot(change, &direction) / dot(change, earlier);
                add_scaled(&mut direction, -share, earlier);
            }
            // The directions so far span the cone, and only rounding error is left.
            if length_in(&direction, &units) <= self.sizes.tolerance.sqrt() {
                break;
            }
            let mut ray = self.ray(direction, true);
            if ray.slope > 0.0 {
                ray = ray.reversed();
            }
            let width = length_in(&ray.direction, &self.sizes.widths).recip();
            if -ray.slope * width <= self.least_gain() {
                break;
            }
            let first = self
                .first_visible_length(&ray)
                .min(self.longest_step(&ray.direction));
            // Where the derivatives have nothing against the point, one rise bears them out.
            if self.error() <= 1.0
                && let Trial::Change(rise) =
                    self.try_step(&ray, first, self.least_gain() + ray.slight, &mut far)?
                && rise > -ray.slope * first
            {
                break;
            }
            let length = match self.search(&ray, first)? {
                Ending::Better(better) => return Err(Stop::Better(better)),
                Ending::Obstacle(cause) => return Ok(Some(cause)),
                Ending::Endless(length, doubt) => {
                    return Ok(self.runaway_along(&ray, length)?.or(doubt));
                }
                Ending::Level => break,
                Ending::Rises(length) => length,
            };
            let error = self.nlp.problem.derivative_error().max(f64::EPSILON);
            let length = length.max(
                error.sqrt() * self.sizes.tolerance.recip()
                    / self.sizes.tolerances_in(&ray.direction),
            );
            let length = length.min(self.longest_step(&ray.direction));
            if self.error() <= 1.0
                || !(self.place(&ray.direction, length, &mut far)?
                    && self.nlp.differentiate(&mut far))
            {
                break;
            }
            let mut change = self.change_in_slopes(&far);
            change.iter_mut().for_each(|entry| *entry /= -length);
            let curvature = dot(&change, &ray.direction);
            if curvature.is_nan() || curvature <= 0.0 {
                break;
            }
            self.sizes
                .note_secant(&self.point.x, &ray.direction, &change);
            let alpha = -ray.slope / curvature;
            add_scaled(&mut step, alpha, &ray.direction);
            add_scaled(&mut gradient, alpha, &change);
            if pairs.len() == KEPT_DIRECTIONS {
                pairs.remove(0);
            }
            pairs.push((ray.direction, change));
        }
        if !pairs.is_empty() {
            self.stationarity = self.balance(
                self.stationarity.multipliers.clone(),
                self.stationarity.states.clone(),
            );
        }
        let ray = self.ray(step, true);
        match pairs.len() > 1 && -ray.slope > self.least_gain() + ray.slight {
            true => self.follow(&ray, 1.0),
            false => Ok(None),
        }
    }
}
