//! The KKT error against the iteration.

use super::Point;
use super::axis::Axis;
use super::figure::{Figure, check_for_iterates, history, summary};
use super::style::{Ink, Look};
use crate::{Comparison, Error, Iteration};

/// The exponent of rounding. Smaller errors, and zero, are drawn there.
const FLOOR: f64 = -16.0;
/// The axis ends at this multiple of the median run, lest one slow run squeeze all the others.
const MOST_MEDIANS: usize = 4;
/// This many iterations squeeze nothing, so they are always shown.
const ALWAYS_SHOWN: usize = 60;

/// Each run's KKT error, on a logarithmic axis, against the major iteration.
///
/// The error drawn is the larger of [`Iteration::kkt_error`] and [`Iteration::violation`], so it is
/// small only where all the KKT conditions nearly hold. Zero lies on the line `≤1e-16`, and an
/// error that is not finite leaves a gap. A run far longer than the others leaves the picture at
/// the right; the legend says how and when each ended.
///
/// # Errors
/// If no run has an iterate.
pub fn convergence(comparison: &Comparison) -> Result<String, Error> {
    check_for_iterates(comparison)?;
    let curves: Vec<Vec<Point>> = (comparison.iter())
        .map(|(_, result)| history(result).iter().map(point).collect())
        .collect();
    let mut figure = Figure::new(iteration_axis(&curves), error_axis(&curves));
    for (k, ((label, result), curve)) in comparison.iter().zip(&curves).enumerate() {
        figure.add_run(Look(k), curve);
        figure.add_key(Ink::Run(Look(k)), label, &summary(result));
    }
    figure.render()
}

fn point(record: &Iteration) -> Point {
    let errors = [record.kkt_error(), record.violation()];
    let exponent = if errors.iter().all(|error| error.is_finite()) {
        errors[0].max(errors[1]).log10().max(FLOOR)
    } else {
        f64::NAN
    };
    (record.number() as f64, exponent)
}

fn iteration_axis(curves: &[Vec<Point>]) -> Axis {
    let mut lengths: Vec<usize> = (curves.iter())
        .filter_map(|curve| curve.len().checked_sub(1))
        .collect();
    lengths.sort_unstable();
    let (median, longest) = (lengths[(lengths.len() - 1) / 2], lengths[lengths.len() - 1]);
    let shown = longest.clamp(1, ALWAYS_SHOWN.max(MOST_MEDIANS * median)) as f64;
    Axis::new("Major iteration", -0.02 * shown, 1.02 * shown, 1.0)
}

fn error_axis(curves: &[Vec<Point>]) -> Axis {
    let exponents = || curves.iter().flatten().map(|point| point.1);
    let low = exponents().fold(-1.0, f64::min).floor();
    let high = exponents().fold(0.0, f64::max).ceil();
    let title = "Relative KKT error, or violation if larger";
    let mut axis = Axis::new(title, low - 0.5, high + 0.5, 1.0);
    if low == FLOOR {
        // The floor needs its own label, and room for it.
        let room = (high - low) / 16.0;
        axis.ticks.retain(|tick| tick.0 > FLOOR + room);
        axis.ticks.push((FLOOR, String::new()));
    }
    axis.with_labels(|exponent| match exponent {
        FLOOR => format!("≤1e{FLOOR}"),
        0.0 => "1".to_owned(),
        _ => format!("1e{exponent}"),
    })
}
