//! Checks of slopes against values that played no part in them.

use super::noise::RESOLVED;
use super::probe::Probe;
use super::scales::Scales;

/// The share of the second-order term by which the trapezoidal rule may miss. It misses t⁴ by ¼
/// from 0 onwards, and any function by ½ if a wrong slope makes up that term.
const TRAPEZOID_MISS: f64 = 0.3;

/// A point, the outputs there, and their slopes, row by row.
#[derive(Debug, Clone, Default)]
pub(super) struct Point {
    pub(super) at: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) slopes: Vec<f64>,
}

impl Point {
    /// The probe's point, with slopes of zero.
    pub(super) fn new(probe: &Probe<'_>) -> Self {
        Self {
            at: probe.at.to_vec(),
            values: probe.values.to_vec(),
            slopes: vec![0.0; probe.values.len() * probe.at.len()],
        }
    }

    pub(super) fn slope(&self, i: usize, j: usize) -> f64 {
        self.slopes[i * self.at.len() + j]
    }

    pub(super) fn set_column(&mut self, j: usize, slope: impl Fn(usize) -> f64) {
        (0..self.values.len()).for_each(|i| self.slopes[i * self.at.len() + j] = slope(i));
    }

    /// For each output, how far the slopes miss its change where all inputs take part of these
    /// `steps` at once. Two calls give that change without its second-order term.
    pub(super) fn misses(&self, probe: &mut Probe<'_>, steps: &[(usize, f64)]) -> Option<Vec<f64>> {
        let shorten = |&(j, step): &(usize, f64)| (j, probe.rounded(j, 0.5 * irregular(j) * step));
        let steps = Vec::from_iter(steps.iter().map(shorten));
        let doubled = Vec::from_iter(steps.iter().map(|&(j, step)| (j, 2.0 * step)));
        let (near, far) = (probe.changes(&steps)?, probe.changes(&doubled)?);
        let miss = |i: usize| {
            let predicted: f64 = steps.iter().map(|&(j, step)| self.slope(i, j) * step).sum();
            (2.0 * near[i] - 0.5 * far[i] - predicted).abs()
        };
        Some((0..near.len()).map(miss).collect())
    }

    /// Whether the trapezoidal rule gives the change of the outputs since the `last` point, which
    /// costs no call. `uncertainties` are those of the anchor, if there is one.
    pub(super) fn explains_move(
        &self,
        last: &Self,
        scales: &Scales,
        noises: &[f64],
        uncertainties: &[f64],
    ) -> bool {
        (0..self.values.len()).all(|i| {
            let mut miss = self.values[i] - last.values[i];
            let (mut second_order, mut allowed) = (0.0_f64, RESOLVED * noises[i]);
            for (j, step) in scales.steps() {
                let (old, new, moved) =
                    (last.slope(i, j), self.slope(i, j), self.at[j] - last.at[j]);
                miss -= 0.5 * (old + new) * moved;
                second_order += (new - old) * moved;
                let known_error = uncertainties
                    .get(i)
                    .map_or(0.0, |error| RESOLVED * error / step);
                allowed += (scales.rough_error() * new.abs() + known_error) * moved.abs();
            }
            miss.abs() <= allowed + TRAPEZOID_MISS * second_order.abs()
        })
    }
}

/// A number between ½ and 1. No whole multiples of those of different inputs cancel, so the steps
/// of a rounded output cannot pass a check exactly.
pub(super) fn irregular(j: usize) -> f64 {
    0.75 + 0.25 * libm::sin(j as f64 + 1.0)
}
