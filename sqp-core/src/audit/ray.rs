//! The search along one ray, by decades, for a point that is better.

use super::sizes::{ROUNDING, length_in};
use super::trial::Trial;
use super::{Audit, Cause};
use crate::Status;
use crate::iterate::Point;
use crate::linalg::{dot, largest, smaller};
use crate::workspace::Vector;

pub(super) const DECADE: f64 = 10.0;
/// The longest step, in the variables' widths.
const LONGEST: f64 = 100.0;
/// Over a decade, the error of a linear model grows a hundredfold or more where a function is
/// smooth, tenfold at a kink, and not at all by a jump or by noise.
const SMOOTH_GROWTH: f64 = 30.0;
const KINKED_GROWTH: f64 = 5.0;
/// A value is as the derivatives predict if it misses that by less than this share.
const AGREEMENT: f64 = 0.25;

/// A direction in the user's units, and what the derivatives say about it.
pub(super) struct Ray {
    pub(super) direction: Vector,
    pub(super) slope: f64,
    pub(super) curvature: f64,
    /// Whether the rows with multipliers are to follow their linearisations, also where they curve
    /// away from their bounds. The Lagrangian's curvature holds on that path.
    pub(super) follows_rows: bool,
    /// What a gain must exceed, beyond the noise.
    pub(super) slight: f64,
    /// If the ray is the tangent of a curved valley: the variable that keeps its place, while the
    /// others sink to the valley's floor.
    pub(super) held: Option<usize>,
}

/// How the search along a ray has ended.
pub(super) enum Ending {
    Better(Point),
    /// The goal rises smoothly from about this length on.
    Rises(f64),
    /// Nothing changes, up to a bound.
    Level,
    /// Nothing changes up to this length, which is the longest that is tried, and the slope may
    /// have promised otherwise.
    Endless(f64, Option<Cause>),
    /// Something other than curvature keeps the slope from paying.
    Obstacle(Cause),
}

impl Ray {
    fn predict(&self, length: f64) -> f64 {
        length * (self.slope + 0.5 * length * self.curvature)
    }

    /// Whether the derivatives account for this change.
    pub(super) fn explains(&self, length: f64, change: f64) -> bool {
        (change - self.predict(length)).abs() <= AGREEMENT * change.abs()
    }

    pub(super) fn reversed(&self) -> Self {
        Self {
            direction: self.direction.iter().map(|entry| -entry).collect(),
            slope: -self.slope,
            ..*self
        }
    }
}

/// The trials of one search.
struct Ladder {
    least: f64,
    /// Each length, and the change there less what the slope predicts. It is zero within the noise.
    misses: Vec<(f64, f64)>,
    obstacle: Option<Cause>,
}

impl Ladder {
    /// The ending that two neighbouring lengths show, by how the miss grows between them.
    fn ending(&self, ray: &Ray) -> Option<Ending> {
        self.misses.windows(2).find_map(|pair| {
            let [(short, miss), (long, next)] = [pair[0], pair[1]];
            let decades = (long / short).log10();
            let rises = miss > 0.0 && next + ray.slope * long > 0.0;
            // Noise in a small miss may be all that makes the growth look slow.
            let is_slow = next < SMOOTH_GROWTH.powf(decades) * (miss - self.least);
            match next / miss {
                growth if rises && growth >= SMOOTH_GROWTH.powf(decades) => {
                    Some(Ending::Rises(long))
                }
                growth
                    if rises
                        && is_slow
                        && growth >= KINKED_GROWTH.powf(decades)
                        && miss + ray.slope * short > 0.0 =>
                {
                    Some(Ending::Obstacle(Cause::Mismatch))
                }
                _ => None,
            }
        })
    }
}

impl Audit<'_, '_> {
    pub(super) fn slope_along(&self, direction: &[f64]) -> f64 {
        // The rows that it keeps to only add their rounding error to the slope.
        let mut slope = dot(&self.sizes.gradient, direction);
        for i in (0..self.nlp.bounds.m).filter(|&i| self.stationarity.multipliers[i] != 0.0) {
            let (rate, (down, up)) = (
                self.point.jacobian.row_dot(i, direction),
                self.room(direction.len() + i),
            );
            let room = if rate > 0.0 { up } else { down };
            if room.abs() < rate.abs().min(self.nearness(direction.len() + i)) {
                slope += self.price(i) * (rate - room);
            }
        }
        slope
    }

    pub(super) fn ray(&self, mut direction: Vector, follows_rows: bool) -> Ray {
        // A QP may overstep a bound by its tolerance.
        for (j, rate) in direction.iter_mut().enumerate() {
            let (down, up) = self.room(j);
            *rate = if (if *rate > 0.0 { up } else { down }) == 0.0 {
                0.0
            } else {
                *rate
            };
        }
        Ray {
            slope: self.slope_along(&direction),
            curvature: self.curvature_along(&direction),
            direction,
            follows_rows,
            slight: self.sizes.slight_gain(),
            held: None,
        }
    }

    /// The longest step that is tried. A width may be far too small, so a slope that would show within
    /// the user's own unit, or a few decades farther, is followed until it does.
    fn farthest(&self, direction: &[f64]) -> f64 {
        let visible = LONGEST * (self.least_gain() + self.sizes.slight_gain())
            / -dot(&self.stationarity.residual, direction);
        let wide = LONGEST / length_in(direction, &self.sizes.widths);
        let is_near = visible * largest(direction) <= 1.0 || visible <= LONGEST.powi(2) * wide;
        if !self.is_rough && is_near {
            wide.max(visible)
        } else {
            wide
        }
    }

    /// The longest step along a direction that keeps to the bounds and the linear rows.
    pub(super) fn longest_step(&self, direction: &[f64]) -> f64 {
        let (bounds, n) = (&self.nlp.bounds, direction.len());
        let mut longest = self.farthest(direction);
        let mut limit = |k: usize, rate: f64, slack: f64| {
            let (down, up) = self.room(k);
            let room = if rate > 0.0 { up } else { -down };
            longest = smaller(longest, room.max(slack) / rate.abs());
        };
        for (j, &rate) in direction.iter().enumerate() {
            limit(j, rate, ROUNDING * self.sizes.magnitudes[j]);
        }
        for i in (0..bounds.m).filter(|&i| bounds.is_linear[i]) {
            let terms = self
                .point
                .jacobian
                .row_entries(i)
                .map(|(j, a)| a * direction[j]);
            let (rate, size) = terms.fold((0.0, 0.0), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
            if rate.abs() > ROUNDING * size {
                limit(n + i, rate, 0.5 * self.sizes.row_tolerances[i]);
            }
        }
        longest
    }

    /// Searches along a ray from this `first` length, and again if it then finds more noise.
    pub(super) fn search(&mut self, ray: &Ray, first: f64) -> Result<Ending, Status> {
        let ending = self.climb(ray, first)?;
        let is_surprise = match &ending {
            Ending::Better(better) => {
                let gain = self.sizes.value - self.goal.value(better, &self.nlp.bounds);
                let length = length_in(
                    &Vector::from_iter(better.x.iter().zip(&self.point.x).map(|(a, b)| a - b)),
                    &self.sizes.widths,
                ) / length_in(&ray.direction, &self.sizes.widths);
                !ray.explains(length, -gain)
                    && gain
                        < self.sizes.tolerance.sqrt()
                            * self.sizes.variation.max(self.sizes.value.abs())
            }
            Ending::Obstacle(cause) | Ending::Endless(_, Some(cause)) => *cause != Cause::Edge,
            _ => false,
        };
        if is_surprise && self.measure_noise()? {
            return self.climb(ray, first);
        }
        Ok(ending)
    }

    /// Goes down from the `first` length while anything shows, and then up until the goal rises.
    fn climb(&mut self, ray: &Ray, first: f64) -> Result<Ending, Status> {
        let (longest, least) = (
            self.longest_step(&ray.direction),
            self.least_gain() + ray.slight,
        );
        let farthest = self.farthest(&ray.direction);
        let within_tolerance = self.sizes.tolerances_in(&ray.direction).recip();
        let first = first.min(longest);
        let shortest = (ROUNDING / self.sizes.tolerance * within_tolerance).min(first / LONGEST);
        let is_too_short = |length: f64| {
            (length <= within_tolerance && -ray.slope * length <= least) || length <= shortest
        };
        let mut ladder = Ladder {
            least,
            misses: Vec::new(),
            obstacle: None,
        };
        let mut trial = self.point.clone();
        if is_too_short(longest) {
            return Ok(Ending::Level);
        }
        let (mut length, mut is_descending) = (first, true);
        loop {
            // Away from a stationary point, what the slope gains is for the loop to take.
            let by_slope = if self.is_rough {
                2.0 * ray.slope.abs() * length
            } else {
                0.0
            };
            let result = self.try_step(ray, length, least + by_slope, &mut trial)?;
            self.is_at_edge |=
                matches!(result, Trial::Undefined) && length <= self.sizes.tolerance * farthest;
            let miss = match result {
                Trial::Gain(gain) => {
                    return self
                        .extend(ray, (length, longest), gain, trial)
                        .map(Ending::Better);
                }
                Trial::Change(change)
                    if change > least
                        && ray.explains(length, change)
                        && ray.slope.min(0.0).powi(2) <= 2.0 * DECADE * least * ray.curvature =>
                {
                    return Ok(Ending::Rises(length));
                }
                Trial::Change(change) => change - ray.slope * length,
                Trial::Returned => f64::INFINITY,
                other => {
                    let cause = if matches!(other, Trial::Undefined) {
                        Cause::Edge
                    } else {
                        Cause::Blocked
                    };
                    ladder.obstacle.get_or_insert(cause);
                    f64::NAN
                }
            };
            let is_quiet = miss.abs() <= ladder.least;
            let at = if is_descending {
                0
            } else {
                ladder.misses.len()
            };
            ladder
                .misses
                .insert(at, (length, if is_quiet { 0.0 } else { miss }));
            if is_descending && !is_quiet && !is_too_short(length / DECADE) {
                length /= DECADE;
                continue;
            }
            if let Some(ending) = ladder.ending(ray) {
                return Ok(ending);
            }
            is_descending = false;
            let (last, miss) = ladder.misses[ladder.misses.len() - 1];
            if last >= longest || !miss.is_finite() {
                let unpaid = |&(length, miss): &(f64, f64)| {
                    miss != 0.0 && miss != f64::INFINITY && -ray.slope * length > 2.0 * least
                };
                let doubt = (ladder.misses.iter().any(unpaid))
                    .then(|| ladder.obstacle.unwrap_or(Cause::Mismatch));
                let is_level = |&(length, miss): &(f64, f64)| miss + ray.slope * length <= least;
                return Ok(match doubt {
                    _ if is_level(&(last, miss)) && last >= farthest => {
                        Ending::Endless(last, doubt)
                    }
                    Some(cause) => Ending::Obstacle(cause),
                    None => Ending::Level,
                });
            }
            let stride = if miss == 0.0 && ray.predict(last).abs() * DECADE < least {
                DECADE * DECADE
            } else {
                DECADE
            };
            length = longest.min(stride * last);
        }
    }

    /// From a length that gains, goes up by decades for as long as that gains more.
    pub(super) fn extend(
        &mut self,
        ray: &Ray,
        (mut length, longest): (f64, f64),
        mut gain: f64,
        mut best: Point,
    ) -> Result<Point, Status> {
        let mut trial = best.clone();
        // The parabola through the last trial says whether a longer step is worth its evaluation.
        while length < longest && gain > -0.75 * ray.slope * length {
            length = longest.min(DECADE * length);
            let Trial::Gain(more) = self.try_step(ray, length, gain, &mut trial)? else {
                break;
            };
            gain = more;
            std::mem::swap(&mut best, &mut trial);
        }
        Ok(best)
    }

    /// The least gain that refutes the point. It is more than a negligible Newton step would gain.
    pub(super) fn least_gain(&self) -> f64 {
        let newton =
            (self.newton.as_ref()).filter(|newton| self.is_negligible(&newton.step, newton.gain));
        self.sizes.least_gain() + newton.map_or(0.0, |newton| 2.0 * newton.gain)
    }
}
