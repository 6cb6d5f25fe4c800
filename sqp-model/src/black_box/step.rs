//! The search for one input's step, by comparing its third difference with the noise (Shi, Xie,
//! Xuan and Nocedal, "Adaptive finite-difference interval estimation for noisy derivative-free
//! optimization", 2022).

use super::noise::{Noise, RESOLVED};
use super::probe::{Parabola, Probe, relative_error};

/// Enough trials to pass the digits of an `f64` at the fastest growth, and then to bisect.
const MOST_TRIALS: usize = 16;

/// A step within this factor of the best one has nearly its error.
const NEAR_ENOUGH: f64 = 3.0;

/// What a step is judged by.
pub(super) struct Aim<'a> {
    pub(super) noises: &'a [Option<Noise>],
    /// The cube root of the noisiest output's relative noise.
    pub(super) share: f64,
    /// The distance over which the input's curvature adds to its slope.
    pub(super) travelled: f64,
}

/// The parabola along input `j` at the best step for a central difference, sought from `step`.
/// `None` if no step resolves a slope, as for an input that the code ignores.
pub(super) fn search(
    probe: &mut Probe<'_>,
    j: usize,
    mut step: f64,
    aim: &Aim<'_>,
) -> Option<Parabola> {
    let (mut short, mut long, mut found) = (0.0, f64::INFINITY, None);
    for _ in 0..MOST_TRIALS {
        let Some((parabola, thirds)) = trial(probe, j, step) else {
            long = step;
            step = (short * long).sqrt().max(long / RESOLVED);
            continue;
        };
        let taken = parabola.step();
        // A bound, or the edge of the domain, has shortened it.
        if taken < 0.5 * step {
            long = step;
        }
        let (allowed, needed) = aim.factors(&parabola, &thirds, probe.values);
        if allowed < 0.5 {
            long = taken;
            step = (short * long).sqrt().max(allowed * taken);
        } else {
            (short, found) = (taken, needed.and(Some(parabola)));
            let growth = needed.unwrap_or(RESOLVED).min(RESOLVED).min(allowed);
            if found.is_some() && (long.is_finite() || growth < NEAR_ENOUGH) {
                break;
            }
            step = (short * long).sqrt().min(growth * taken);
        }
        if long < NEAR_ENOUGH * short {
            break;
        }
    }
    found
}

impl Aim<'_> {
    /// The factor on the step that truncation allows, and the one that the noise needs. The second
    /// is `None` if no output responds.
    fn factors(&self, parabola: &Parabola, thirds: &[f64], values: &[f64]) -> (f64, Option<f64>) {
        let (mut allowed, mut least, mut most) = (f64::INFINITY, f64::INFINITY, 0.0_f64);
        let relative_noise = self.share.powi(3);
        for (i, (&third, noise)) in thirds.iter().zip(self.noises).enumerate() {
            let (differences @ [first, second], value) = (parabola.differences(i), values[i].abs());
            let (at_point, share) = noise.map_or((0.0, 0.0), |noise| (noise.level, noise.share));
            let variation = noise
                .and_then(|noise| noise.extent)
                .map_or(0.0, |e| e.variation);
            let rounding = f64::EPSILON * (value + first + second);
            let level = rounding.max(at_point + share * (first + second));
            // No output need be more accurate than the noisiest.
            let allowance = level.max(relative_noise * variation);
            if third > RESOLVED * allowance {
                // The slope's truncation error is a sixth of the third difference, and is best half
                // of the noise.
                let error =
                    relative_error(third / 6.0, differences, self.travelled / parabola.step());
                let balanced = (3.0 * allowance / third).cbrt();
                allowed = allowed.min(balanced.max(self.share / error.sqrt()));
            }
            if first.max(second) > RESOLVED * level {
                let size = (value + variation).max(at_point / relative_noise);
                let needed = self.share * (size / first).min((size / second).sqrt());
                (least, most) = (least.min(needed), most.max(needed));
            }
        }
        // An output that hardly depends on the input must not stretch the step without end.
        (
            allowed,
            least.is_finite().then_some(most.min(RESOLVED * least)),
        )
    }
}

/// A parabola at this step, and the size of each output's third difference.
fn trial(probe: &mut Probe<'_>, j: usize, step: f64) -> Option<(Parabola, Vec<f64>)> {
    let parabola = probe.parabola(j, step)?;
    let [a, b] = parabola.samples.each_ref().map(|sample| sample.step);
    let third = [2.0 * a, 2.0 * b, 0.25 * a].into_iter().find_map(|step| {
        probe
            .sample(j, step)
            .filter(|third| third.step != a && third.step != b)
    })?;
    // The parabola misses the third sample by a sum of four values with these weights. Those of
    // a plain third difference have the norm √20, and scaling to that gives it the same noise.
    let t = third.step;
    let weights = [
        t / a * (t - b) / (a - b),
        t / b * (t - a) / (b - a),
        (t - a) / a * (t - b) / b,
    ];
    let scale = 20.0_f64.sqrt() / weights.into_iter().fold(1.0, f64::hypot);
    let miss = |(i, change): (usize, &f64)| (scale * (change - parabola.change(i, t))).abs();
    let thirds = third.changes.iter().enumerate().map(miss).collect();
    Some((parabola, thirds))
}
