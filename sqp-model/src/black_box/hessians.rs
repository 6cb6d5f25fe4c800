//! Second derivatives from values alone.

use super::probe::Probe;
use super::scales::Scales;

/// The Hessian of each output, row by row, from a parabola along each input whose step is this
/// `share` of its length. An entry off the diagonal takes a call at each of one or two `corners`.
/// With two, their first-order errors cancel.
pub(super) fn hessians(
    probe: &mut Probe<'_>,
    scales: &Scales,
    share: f64,
    corners: usize,
) -> Vec<f64> {
    let parabolas = scales.parabolas(probe, share);
    let (n, m) = (probe.at.len(), probe.values.len());
    let mut hessians = vec![0.0; m * n * n];
    for (count, (j, along)) in parabolas.iter().enumerate() {
        (0..m).for_each(|i| hessians[(i * n + j) * n + j] = along.curvatures[i]);
        for (k, across) in &parabolas[..count] {
            let (mut sums, mut area) = (vec![0.0; m], 0.0);
            for (a, b) in along.samples.iter().zip(&across.samples).take(corners) {
                let Some(both) = probe.changes(&[(*k, b.step), (*j, a.step)]) else {
                    continue;
                };
                let sign = (a.step * b.step).signum();
                (0..m).for_each(|i| sums[i] += sign * (both[i] - a.changes[i] - b.changes[i]));
                area += (a.step * b.step).abs();
            }
            for i in (0..m).filter(|_| area > 0.0) {
                hessians[(i * n + j) * n + k] = sums[i] / area;
                hessians[(i * n + k) * n + j] = sums[i] / area;
            }
        }
    }
    hessians
}
