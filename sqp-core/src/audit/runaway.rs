//! An infimum that no finite point attains, as of e⁻ˣ or 1/x. The gains soon drown in rounding
//! error, but the slopes do not: they keep their sign, and only fade.

use super::proof::SETTLED;
use super::ray::{DECADE, Ray};
use super::refute::{Doubt, Stop};
use super::sizes::{VANISHING, length_in};
use super::trial::Trial;
use super::{Audit, Cause};
use crate::Status;
use crate::linalg::{dot, irregular};
use crate::nlp::Nlp;

/// A variable is far out from this many times its typical size.
pub(super) const FAR_OUT: f64 = 10.0;
/// A slope is real, and no rounding error along a line of minima, from this share of its terms.
const SIGNIFICANT: f64 = 1e-3;
/// Noise of this share of the objective leaves it about half of its digits.
const CANCELLED: f64 = 1e-9;
/// A slope has faded once it is below this share of itself.
const FADED: f64 = 0.9;

/// The magnitude at which the model places variable `j`, by its typical size and its start.
pub(super) fn home(nlp: &Nlp<'_>, j: usize) -> f64 {
    let start = nlp.problem.start()[j].clamp(nlp.bounds.lower[j], nlp.bounds.upper[j]);
    nlp.scaling.typical(j).max(start.abs())
}

/// The variable that is farthest out, if any is beyond this `multiple` of its typical size and has no
/// bound ahead.
pub(crate) fn farthest_variable(nlp: &Nlp<'_>, x: &[f64], multiple: f64) -> Option<usize> {
    let distance = |j: usize| x[j].abs() / home(nlp, j);
    let is_free = |j: usize| {
        (if x[j] > 0.0 {
            nlp.bounds.upper[j]
        } else {
            nlp.bounds.lower[j]
        })
        .is_infinite()
    };
    (0..x.len())
        .filter(|&j| distance(j) >= multiple && is_free(j))
        .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}

impl Audit<'_, '_> {
    /// For a ray that is level up to this `length`, and meets no bound.
    pub(super) fn runaway_along(
        &mut self,
        ray: &Ray,
        length: f64,
    ) -> Result<Option<Cause>, Status> {
        Ok((self.keeps_falling(ray, length)?)
            .then(|| Cause::Runaway(self.leaders(&ray.direction)[0])))
    }

    /// The variables that a direction moves, with the largest move for its width first.
    pub(super) fn leaders(&self, direction: &[f64]) -> Vec<usize> {
        let share = |j: usize| direction[j].abs() / self.sizes.widths[j];
        let mut moved: Vec<usize> = (0..direction.len()).filter(|&j| share(j) > 0.0).collect();
        moved.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        moved
    }

    /// Where the floor of a valley is level, and a variable is far out along it: whether that floor
    /// rises on the way back, but not on the way on.
    pub(super) fn runaway_in_valley(&mut self) -> Doubt {
        let Some(j) = farthest_variable(self.nlp, &self.point.x, FAR_OUT) else {
            return Ok(None);
        };
        // Terms that have grown until they cancel to a few digits hide the rest of the fall.
        self.measure_noise()?;
        if self.cancels_to(CANCELLED) {
            return Ok(Some(Cause::Runaway(j)));
        }
        let mut onwards = f64::NEG_INFINITY;
        for factor in [1.0 + irregular(j), DECADE] {
            onwards = onwards.max(
                self.rise_at(j, factor * self.point.x[j])?
                    .unwrap_or(f64::INFINITY),
            );
        }
        let mut value = self.point.x[j];
        while onwards.is_finite() && value.abs() > home(self.nlp, j) {
            value *= (home(self.nlp, j) / value.abs()).sqrt().min(DECADE.recip());
            if self
                .rise_at(j, value)?
                .is_some_and(|rise| rise > DECADE * onwards.max(self.least_gain()))
            {
                return Ok(Some(Cause::Runaway(j)));
            }
        }
        Ok(None)
    }

    /// Whether the floor of a valley is level on the way out, where terms that have grown until they
    /// cancel would hide its fall. The `ray` is its tangent.
    pub(super) fn runaway_on_level(&mut self, ray: &Ray) -> Result<Option<Cause>, Status> {
        let far = farthest_variable(self.nlp, &self.point.x, FAR_OUT);
        let Some(j) = far.filter(|&j| {
            (ray.direction[j] / self.point.x[j]).abs()
                >= VANISHING * length_in(&ray.direction, &self.sizes.widths)
        }) else {
            return Ok(None);
        };
        self.measure_noise()?;
        let length = VANISHING * self.point.x[j] / ray.direction[j];
        let (reversed, mut trial) = (ray.reversed(), self.point.clone());
        let (outwards, least) = (
            if length > 0.0 { ray } else { &reversed },
            self.least_gain(),
        );
        let is_level = self.cancels_to(SETTLED)
            && length.abs() <= self.longest_step(&outwards.direction)
            && match self.try_step(outwards, length.abs(), least, &mut trial)? {
                Trial::Change(change) => change <= least,
                Trial::Gain(gain) => gain <= ray.slight,
                _ => false,
            };
        Ok(is_level.then_some(Cause::Runaway(j)))
    }

    /// Whether terms that the slopes do not show cancel in the goal, and leave noise of this `share`.
    fn cancels_to(&self, share: f64) -> bool {
        let sizes = &self.sizes;
        self.nlp.problem.derivative_error() == 0.0
            && !sizes.is_zero()
            && sizes.noise > (share * sizes.value.abs()).max(DECADE * sizes.rounding)
    }

    /// The rise in the goal where variable `j` has this `value`, and the others have followed it.
    pub(super) fn rise_at(&mut self, j: usize, value: f64) -> Result<Option<f64>, Stop> {
        let change = value - self.point.x[j];
        let Some(direction) = self.along_variable(j, change.signum(), &self.tangent_cone())? else {
            return Ok(None);
        };
        let (length, mut trial) = (change / direction[j], self.point.clone());
        if !(length > 0.0 && length <= self.longest_step(&direction)) {
            return Ok(None);
        }
        let ray = Ray {
            held: Some(j),
            ..self.ray(direction, true)
        };
        Ok(
            match self.try_step(&ray, length, self.least_gain(), &mut trial)? {
                Trial::Gain(gain) if gain > self.sizes.slight_gain() => {
                    return Err(Stop::Better(trial));
                }
                Trial::Gain(gain) => Some(-gain),
                Trial::Change(rise)
                    if rise <= self.least_gain() || self.is_on_floor(&mut trial, j, rise)? =>
                {
                    Some(rise)
                }
                _ => None,
            },
        )
    }

    /// Whether a ray descends, and still does at this `length`, only more gently.
    fn keeps_falling(&mut self, ray: &Ray, length: f64) -> Result<bool, Status> {
        let error = |j: usize| {
            (SIGNIFICANT * self.stationarity.terms[j] + SETTLED * self.sizes.changes[j])
                * ray.direction[j].abs()
        };
        let error: f64 = (0..ray.direction.len()).map(error).sum();
        let mut far = self.point.clone();
        if -ray.slope <= error
            || !(self.place(&ray.direction, length, &mut far)? && self.nlp.differentiate(&mut far))
        {
            return Ok(false);
        }
        let mut slopes = self.goal.gradient(&far);
        (far.jacobian).add_transposed_product(&self.stationarity.multipliers, &mut slopes);
        let slope = dot(&slopes, &ray.direction);
        Ok(if slope == 0.0 {
            self.nlp.has_saturated(&far)
        } else {
            slope < 0.0 && slope > FADED * ray.slope
        })
    }
}
