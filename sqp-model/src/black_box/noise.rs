//! How noisy the code's outputs are. An iterative solver or a file of rounded numbers inside it can
//! make them far noisier than rounding, and a forward difference then gives nonsense.

use super::column::{FORWARD_STEP, RESOLUTION};
use super::probe::Probe;

/// Noisier code gets no longer steps than this noise calls for: a twentieth of each input's size.
pub(super) const MOST_NOISE: f64 = 1e-4;

/// Enough for four third differences.
const SAMPLES: u32 = 7;

/// The third difference of noise has √20 times its standard deviation.
const THIRD_DIFFERENCE: f64 = 4.5;

/// Each output's noise where it exceeds the rounding of its scale, and else 0.
///
/// All inputs take a tiny step at once. If the `slopes` predict the result, that one call settles
/// it. Otherwise more steps follow, whose third differences cancel any smooth function.
pub(super) fn measure(
    probe: &mut Probe<'_>,
    sizes: &[Option<f64>],
    slopes: &[f64],
    scales: &[f64],
) -> Option<Vec<f64>> {
    let n = sizes.len();
    let step = |(j, size): (usize, &Option<f64>)| {
        let (step, [lower, upper]) = (0.2 * FORWARD_STEP * (*size)?, probe.bounds[j]);
        let step = if upper - probe.at[j] >= probe.at[j] - lower {
            step
        } else {
            -step
        };
        Some((j, (probe.at[j] + step) - probe.at[j]))
    };
    let steps: Vec<(usize, f64)> = sizes.iter().enumerate().filter_map(step).collect();
    let mut changes = |count: f64| {
        probe.changes(&Vec::from_iter(
            steps.iter().map(|&(j, step)| (j, count * step)),
        ))
    };
    let first = (!steps.is_empty()).then(|| changes(1.0))??;
    let is_noise = |i: usize, size: f64| scales[i] > 0.0 && size > RESOLUTION * scales[i];
    let miss = |i: usize| {
        first[i]
            - steps
                .iter()
                .map(|&(j, step)| slopes[i * n + j] * step)
                .sum::<f64>()
    };
    (0..scales.len()).find(|&i| is_noise(i, miss(i).abs()))?;

    let mut samples = vec![first];
    for count in 2..=SAMPLES {
        samples.push(changes(f64::from(count))?);
    }
    let noise = |i: usize| {
        let third = |v: &[Vec<f64>]| v[3][i] - v[0][i] - 3.0 * (v[2][i] - v[1][i]);
        let differences: Vec<f64> = samples.windows(4).map(third).collect();
        let largest = differences.iter().fold(0.0, |most, d| d.abs().max(most));
        // Next to a singularity, as of √x at 0, they are large too, but keep their sign.
        let alternates = differences.windows(2).any(|pair| pair[0] * pair[1] < 0.0);
        if alternates && is_noise(i, largest) {
            largest / THIRD_DIFFERENCE
        } else {
            0.0
        }
    };
    let noises: Vec<f64> = (0..scales.len()).map(noise).collect();
    noises.iter().any(|&noise| noise > 0.0).then_some(noises)
}
