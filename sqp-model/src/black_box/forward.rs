//! Forward differences, for points far from a solution.

use super::checks::Point;
use super::noise::RESOLVED;
use super::probe::{Probe, Sample, relative_error};
use super::scales::Scales;

/// An input, its central step on the side that is open, and whether its slopes stood clear of the
/// noise without a parabola.
pub(super) type Step = (usize, f64, bool);

/// The slopes, and the steps for their [`check`]. `None` if the scales do not suit some input,
/// whose error is then worse than rough and than its entry in `least_errors`.
pub(super) fn slopes(
    probe: &mut Probe<'_>,
    scales: &Scales,
    least_errors: &[f64],
    is_first: bool,
) -> Option<(Point, Vec<Step>)> {
    let (mut point, mut samples) = (Point::new(probe), Vec::new());
    for (j, step) in scales.steps() {
        let sample = probe.nearby(j, scales.share.sqrt() * step)?;
        point.set_column(j, |i| sample.changes[i] / sample.step);
        samples.push(sample);
    }
    let (m, noises) = (probe.values.len(), scales.noises(probe, &point.slopes));
    let total = |i: usize| samples.iter().map(|sample| sample.changes[i].abs()).sum();
    let (totals, mut steps): (Vec<f64>, _) = ((0..m).map(total).collect(), Vec::new());
    for ((j, step), sample) in scales.steps().zip(&samples) {
        let change = |i: usize| sample.changes[i].abs();
        let is_clear = |i: usize| RESOLVED * noises[i] < scales.rough_error() * change(i);
        // The solver takes its sizes from the first slopes. One that is only the error of a forward
        // difference, as at a stationary point, would mislead it.
        let is_doubtful =
            |i: usize| change(i) > 0.0 && !(is_clear(i) && change(i) > scales.share * totals[i]);
        let is_plain = (0..m).any(is_clear) && !(is_first && (0..m).any(is_doubtful));
        let is_ignored = least_errors[j] == 1.0 && (0..m).all(|i| change(i) == 0.0);
        if !is_plain && !is_ignored {
            let tolerance = scales.rough_error().max(least_errors[j]);
            let slopes = central(probe, (j, step), sample, &noises, tolerance)?;
            point.set_column(j, |i| slopes[i]);
        }
        steps.push((j, step.copysign(sample.step), is_plain));
    }
    Some((point, steps))
}

/// The slopes by an input whose `forward` sample drowns in noise. `None` unless that is because the
/// input is near a stationary point.
fn central(
    probe: &mut Probe<'_>,
    (j, step): (usize, f64),
    forward: &Sample,
    noises: &[f64],
    tolerance: f64,
) -> Option<Vec<f64>> {
    let along = probe.parabola(j, step)?;
    let is_resolved =
        |i: usize| relative_error(noises[i], along.differences(i), f64::INFINITY) <= tolerance;
    let agrees = |i: usize| {
        let change = along.change(i, forward.step);
        (forward.changes[i] - change).abs() <= RESOLVED * noises[i] + change.abs() / RESOLVED
    };
    ((0..noises.len()).any(is_resolved) && (0..noises.len()).all(agrees)).then_some(along.slopes)
}

/// The relative error of the slopes, as two more calls show it. `None` if it is worse than rough.
/// An output whose entry in `least_errors` is 1 is known to be constant.
pub(super) fn check(
    probe: &mut Probe<'_>,
    scales: &Scales,
    point: &Point,
    steps: &[Step],
    least_errors: &[f64],
) -> Option<f64> {
    let misses = point.misses(
        probe,
        &Vec::from_iter(steps.iter().map(|&(j, step, _)| (j, step))),
    )?;
    let change = |i: usize, &(j, step, _): &Step| (point.slope(i, j) * step).abs();
    // The misses are those of about a third of the steps.
    let error = |i: usize| 3.0 * misses[i] / steps.iter().map(|step| change(i, step)).sum::<f64>();
    let varying = (0..misses.len()).filter(|&i| least_errors[i] < 1.0 || misses[i] != 0.0);
    let worst = varying.map(|i| error(i).min(1.0)).fold(0.0, f64::max);
    // An input with a long step must not hide the errors of the others.
    let stands_out =
        |step: &Step| (0..misses.len()).any(|i| change(i, step) > RESOLVED * misses[i]);
    let mut plain = steps.iter().filter(|(.., is_plain)| *is_plain);
    (worst < scales.rough_error() && plain.all(stands_out)).then_some(worst)
}
