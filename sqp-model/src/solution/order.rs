//! The order of convergence that a history shows.

use sqp_core::{Iteration, Mode};

use super::Solution;

/// A distance below this share of the point's size is mostly rounding.
const NOISE: f64 = 1e-13;
/// The final approach begins once the error has fallen by this factor.
const APPROACH: f64 = 100.0;
/// A fit takes at least this many errors if there are that many, so that no one step decides it.
const WANTED_ERRORS: usize = 5;
/// With fewer errors than this, a line through their pairs would fit whatever they were.
const FEWEST_ERRORS: usize = 4;
/// The errors before the last must fall this much, or the slope would be that of one lucky step.
const LEAST_FALL: f64 = 100.0;

impl Solution {
    /// The q for which the last errors behave as eₖ₊₁ ≈ C·eₖ^q: about 2 for Newton's method,
    /// between 1 and 2 for a superlinear one, and 1 for a linear one.
    ///
    /// The error eₖ is the length of the path that remains from xₖ, and q is the least-squares
    /// slope of ln eₖ₊₁ against ln eₖ over the final approach.
    ///
    /// `None` without a [`history`](Self::history), if the solve failed, or if too few steps stand
    /// clear of rounding.
    pub fn observed_order(&self) -> Option<f64> {
        let is_converged = self.status.is_success();
        is_converged.then(|| order(&remaining_lengths(self.history())))?
    }
}

/// The errors that stand clear of rounding, last first, back to the latest change of mode.
fn remaining_lengths(history: &[Iteration]) -> Vec<f64> {
    let Some(last) = history.last() else {
        return Vec::new();
    };
    // At a solution of zero, rounding comes from the numbers that were met on the way.
    let met = (history.iter().map(|record| norm(record.x()))).fold(0.0, f64::max);
    let noise = NOISE * norm(last.x()).max(met.min(1.0));
    let records = history.iter().rev();
    let records = records.take_while(|record| record.mode() == Mode::Normal);
    let lengths = records.enumerate().scan(0.0, |length, (back, record)| {
        // The last step was not taken: it is the solver's estimate of what is left.
        let alpha = if back == 0 { 1.0 } else { record.alpha() };
        *length += alpha * norm(record.step());
        Some(*length)
    });
    // The Newton steps that close a quasi-Newton solve say nothing of its own order.
    let closing = history
        .iter()
        .rev()
        .take_while(|record| record.is_closing());
    let lengths = lengths.skip(closing.count().saturating_sub(1));
    lengths.filter(|&length| length > noise).collect()
}

/// The order of `errors`, which are given last first.
fn order(errors: &[f64]) -> Option<f64> {
    let errors = final_approach(errors)?;
    let logarithms: Vec<f64> = errors.iter().map(|error| error.ln()).collect();
    let (before, after) = (&logarithms[1..], &logarithms[..errors.len() - 1]);
    let mean = before.iter().sum::<f64>() / before.len() as f64;
    let moment = |of: &[f64]| -> f64 { (before.iter().zip(of)).map(|(x, y)| (x - mean) * y).sum() };
    Some(moment(after) / moment(before)).filter(|slope| slope.is_finite())
}

/// The errors to fit, which are also last first; `None` if they cannot show an order.
fn final_approach(errors: &[f64]) -> Option<&[f64]> {
    if errors.len() < FEWEST_ERRORS {
        return None;
    }
    let first = errors[errors.len() - 1];
    let near = errors.partition_point(|error| APPROACH * error <= first);
    let fallen = (errors.iter()).position(|&error| error >= LEAST_FALL * errors[1])?;
    let length = (near.max(fallen) + 1).max(WANTED_ERRORS);
    Some(&errors[..length.min(errors.len())])
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |sum, entry| entry.hypot(sum))
}

#[cfg(test)]
mod tests {
    use std::iter::successors;

    use super::order;

    #[test]
    fn a_sequence_of_known_order_has_that_order_in_any_unit() {
        for (power, factor) in [(1.0, 0.9), (1.0, 0.1), (1.3, 0.5), (2.0, 3.0), (3.0, 1.0)] {
            for unit in [1e-6, 1.0, 1e6] {
                let errors = successors(Some(0.1_f64), |error| Some(factor * error.powf(power)));
                let errors = errors.take_while(|&error| error > 1e-30);
                let mut errors: Vec<f64> = errors.map(|error| unit * error).collect();
                errors.reverse();
                assert!((order(&errors).unwrap() - power).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn too_few_errors_or_too_small_a_fall_show_no_order() {
        for errors in [
            &[][..],
            &[1e-8, 1e-3, 1.0],
            &[0.1, 0.2, 0.4, 0.8, 1.6],
            &[1e-9, 0.1, 0.5, 1.0],
        ] {
            assert_eq!(order(errors), None);
        }
    }
}
