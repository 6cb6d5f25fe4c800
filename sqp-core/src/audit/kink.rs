//! At a kink the derivatives speak for one side only. The slopes of other sides come from points
//! nearby, and a direction must descend on all that it has met (a bundle method).

use super::Audit;
use super::program::Rooms;
use super::ray::{DECADE, Ray};
use super::refute::Stop;
use super::sizes::length_in;
use super::trial::Trial;
use crate::iterate::Point;
use crate::linalg::{irregular, largest};
use crate::qp::{Curvature, Engine, Engines, Form, Qp, QpSolution, QpStatus};
use crate::workspace::Vector;
use crate::{QpEngine, SparseMatrix, Status};

/// The sides are sampled at this many times the tolerance, to which the point lies on the kink.
const DISTANCE: f64 = 100.0;
/// The sides from which a bundle is begun: by single variables, and in directions with no pattern.
const SINGLE_SIDES: usize = 8;
const IRREGULAR_SIDES: usize = 8;
/// The most sides in one bundle.
const LARGEST_BUNDLE: usize = 10;
/// The most entries of gradients and Jacobians that all bundles may take.
const MOST_ENTRIES: usize = 100_000;
/// Sides that are sampled nearer than this tolerance differ by rounding error.
const FINEST: f64 = 1e-9;
/// In the QP for a direction: its tolerance, the slope that counts as none, and the length from which
/// rounding error can make a slope.
const QP_TOLERANCE: f64 = 1e-10;
const LEVEL: f64 = 1e-4;
const LONGEST: f64 = 1e5;

impl Audit<'_, '_> {
    /// Looks for a better point on the other sides of a kink. Returns whether the slopes of the sides
    /// balance, wherever the search began.
    pub(super) fn is_minimum_on_kink(&mut self) -> Result<bool, Stop> {
        let mut is_balanced = self.nlp.bounds.n - self.nlp.bounds.fixed.len() <= SINGLE_SIDES;
        let (n, cone) = (self.nlp.bounds.n, self.tangent_cone());
        let share = DISTANCE * self.sizes.tolerance.max(FINEST);
        // An offset makes a width too large, and a large unit makes the user's own too small.
        let wide: Vector = self
            .sizes
            .widths
            .iter()
            .map(|width| share * width)
            .collect();
        let narrow: Vector = wide.iter().map(|&length| length.min(share)).collect();
        let differ = wide.iter().zip(&narrow).any(|(a, b)| *a > DISTANCE * b);
        let mut samples =
            (MOST_ENTRIES / (n + self.point.jacobian.values().len() + 1)).max(LARGEST_BUNDLE);
        for units in [Some(wide), differ.then_some(narrow)].into_iter().flatten() {
            let mut singles: Vec<usize> = (0..n).filter(|&j| units[j] > 0.0).collect();
            // A variable at a bound goes first, as that is where a formula has its special cases.
            singles.sort_by_key(|&j| cone[j].0 != 0.0 && cone[j].1 != 0.0);
            singles.truncate(SINGLE_SIDES);
            let mut seen: Vec<Vector> = Vec::new();
            for side in 0..IRREGULAR_SIDES + 2 * singles.len() {
                let sign = if side % 2 == 0 { 1.0 } else { -1.0 };
                let pull = |j: usize| match (side / 2).checked_sub(IRREGULAR_SIDES / 2) {
                    _ if units[j] == 0.0 => 0.0,
                    None if side < 2 => sign * irregular(j) / units[j],
                    None => sign * (irregular(j + side / 2 * (n + 1)) - 0.75) / units[j],
                    Some(k) => sign * f64::from(j == singles[k]) / units[j],
                };
                let pull: Vector = (0..n).map(pull).collect();
                let mut open = cone.clone();
                self.nlp
                    .bounds
                    .nonlinear_rows()
                    .for_each(|i| open[n + i] = super::program::FREE);
                if let Some(direction) = self.steepest_descent(&pull, &units, &open)? {
                    is_balanced &=
                        self.grow_bundle(direction, &units, &cone, &mut seen, &mut samples)?;
                }
            }
        }
        Ok(is_balanced)
    }

    /// Tries a `direction`, and then the steepest descent on all sides that the trials have met.
    /// Returns whether none is left.
    fn grow_bundle(
        &mut self,
        mut direction: Vector,
        units: &[f64],
        cone: &Rooms,
        seen: &mut Vec<Vector>,
        samples: &mut usize,
    ) -> Result<bool, Stop> {
        let mut bundle: Vec<Point> = Vec::new();
        while bundle.len() < LARGEST_BUNDLE && *samples > 0 {
            *samples -= 1;
            let mut side = self.point.clone();
            let length = self.longest_step(&direction).min(1.0);
            self.descend_on_kink(&direction, length, 0.0)?;
            if !(self.place(&direction, length, &mut side)? && self.nlp.differentiate(&mut side)) {
                return Ok(false);
            }
            let slopes = self.goal.gradient(&side);
            let change = |slopes: &[f64]| {
                slopes
                    .iter()
                    .zip(units)
                    .map(|(g, unit)| g.abs() * unit)
                    .sum::<f64>()
            };
            let rise = self.goal.value(&side, &self.nlp.bounds) - self.sizes.value;
            // Slopes decide nothing at a jump.
            if rise.abs()
                > DECADE * (change(&slopes) + change(&self.sizes.gradient)) + self.least_gain()
            {
                return Ok(false);
            }
            if bundle.is_empty() {
                let slopes: Vector = self.change_in_slopes(&side);
                let is_same = |other: &Vector| {
                    (0..slopes.len())
                        .all(|j| (slopes[j] - other[j]).abs() * units[j] <= self.slack())
                };
                if seen.iter().any(is_same) {
                    return Ok(true);
                }
                seen.push(slopes);
            }
            bundle.push(side);
            match self.common_descent(&bundle, units, cone, None)? {
                Some(next) => direction = next,
                None => {
                    // Along the kink itself there is no slope, and the curvature decides.
                    for sign in [1.0, -1.0] {
                        if let Some(along) =
                            self.common_descent(&bundle, units, cone, Some(sign))?
                        {
                            self.descend_on_kink(
                                &along,
                                self.longest_step(&along).min(DISTANCE),
                                self.least_gain(),
                            )?;
                        }
                    }
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// What a step may gain only because the point is within the tolerance of the kink, and not on it.
    fn slack(&self) -> f64 {
        let slopes = self.stationarity.terms.iter().zip(&self.sizes.moves);
        self.least_gain() + slopes.map(|(slope, least)| slope * least).sum::<f64>()
    }

    /// Goes up by decades from this `length`, for as long as the change keeps falling from `last`.
    fn descend_on_kink(
        &mut self,
        direction: &[f64],
        mut length: f64,
        mut last: f64,
    ) -> Result<(), Stop> {
        let ray = Ray {
            slope: 0.0,
            curvature: 0.0,
            ..self.ray(direction.into(), false)
        };
        let (longest, mut trial) = (self.longest_step(direction), self.point.clone());
        while length > 0.0 && length <= longest {
            match self.try_step(&ray, length, self.slack(), &mut trial)? {
                Trial::Gain(gain) => {
                    return Err(Stop::Better(self.extend(
                        &ray,
                        (length, longest),
                        gain,
                        trial,
                    )?));
                }
                Trial::Change(change) if change < last => {
                    (length, last) = (DECADE * length, change)
                }
                _ => break,
            }
        }
        Ok(())
    }

    /// The shortest d in the cone with gᵀd ≤ −1 for the gradient of each side, one unit long. With a
    /// `sign`, the d with no slope on any side that is nearest to an irregular direction.
    fn common_descent(
        &mut self,
        bundle: &[Point],
        units: &[f64],
        cone: &Rooms,
        sign: Option<f64>,
    ) -> Result<Option<Vector>, Status> {
        let (bounds, n) = (&self.nlp.bounds, units.len());
        let (mut entries, mut rooms) = (Vec::new(), cone[..n].to_vec());
        let mut add = |row: &mut dyn Iterator<Item = (usize, f64)>, room: (f64, f64)| {
            let (columns, values): (Vec<usize>, Vec<f64>) =
                row.map(|(j, a)| (j, a * units[j])).unzip();
            let (i, size) = (rooms.len() - n, largest(&values).max(f64::MIN_POSITIVE));
            entries.extend(
                columns
                    .into_iter()
                    .zip(values)
                    .map(|(j, a)| (i, j, a / size)),
            );
            rooms.push(room);
        };
        for (k, side) in bundle.iter().enumerate() {
            add(
                &mut self.goal.gradient(side).iter().copied().enumerate(),
                (f64::NEG_INFINITY, if sign.is_some() { LEVEL } else { -1.0 }),
            );
            let is_last = k + 1 == bundle.len();
            for i in (0..bounds.m).filter(|&i| cone[n + i] != super::program::FREE) {
                // An equation with a kink holds on one side at a time, so only the way in which its
                // multiplier pushes counts for all.
                let room = match self.stationarity.multipliers[i] {
                    _ if bounds.is_linear[i] => is_last.then_some(cone[n + i]),
                    _ if !bounds.is_fixed(n + i) => Some(cone[n + i]),
                    multiplier if multiplier > 0.0 => Some((f64::NEG_INFINITY, 0.0)),
                    multiplier if multiplier < 0.0 => Some((0.0, f64::INFINITY)),
                    _ => is_last.then_some(cone[n + i]),
                };
                room.into_iter()
                    .for_each(|room| add(&mut side.jacobian.row_entries(i), room));
            }
        }
        let (m, tolerance) = (rooms.len() - n, QP_TOLERANCE);
        let mut qp = Qp::new(SparseMatrix::from_triplets(m, n, entries), tolerance);
        for (k, &(lower, upper)) in rooms.iter().enumerate() {
            (qp.lower[k], qp.upper[k], qp.tolerances[k]) = (lower, upper, tolerance);
        }
        for (j, g) in qp.gradient.iter_mut().enumerate() {
            *g = sign.unwrap_or(0.0) * (irregular(j) - 0.6);
        }
        qp.radius = LONGEST;
        let (mut solution, ones) = (QpSolution::new(n, m), Vector::filled(1.0, n));
        let identity = Curvature {
            form: Form::Identity(1.0),
            units: &ones,
        };
        let Ok(mut engine) = Engines::new(QpEngine::Automatic, n, m) else {
            return Ok(None);
        };
        let status = engine.solve(&qp, identity, &mut solution, &mut || {
            self.monitor.check().is_err()
        });
        self.monitor.check()?;
        let mut direction: Vector = solution
            .values
            .iter()
            .zip(units)
            .map(|(d, unit)| d * unit)
            .collect();
        let length = length_in(&direction, units);
        direction.iter_mut().for_each(|entry| *entry /= length);
        Ok((status == QpStatus::Solved && length.is_normal()).then_some(direction))
    }
}
