//! Measuring the noise in the functions, by a table of differences (Moré and Wild, 2011).

use super::Audit;
use super::program::FREE;
use super::ray::DECADE;
use super::sizes::{NOISE_MARGIN, length_in};
use crate::Status;
use crate::linalg::irregular;
use crate::workspace::Vector;

/// Each half of the samples gives two third differences.
const SAMPLES: usize = 10;
/// A third difference of noise has √20 times its standard deviation.
const THIRD_DIFFERENCE: f64 = 4.5;
/// The widest spacing, as a share of the variables' magnitudes.
const WIDEST_SPACING: f64 = 1e-3;

impl Audit<'_, '_> {
    /// Measures the noise of each function, at growing spacings until it responds. Returns whether
    /// any has more than rounding error. It does so once.
    pub(super) fn measure_noise(&mut self) -> Result<bool, Status> {
        if std::mem::replace(&mut self.sizes.is_noise_measured, true) {
            return Ok(false);
        }
        let Some(direction) = self.irregular_direction()? else {
            return Ok(false);
        };
        let (n, m) = (self.nlp.bounds.n, self.nlp.bounds.m);
        // Near zero a function such as eˣ − 1 responds only on the scale of the typical size.
        let scales = self.sizes.magnitudes.iter().zip(&self.sizes.widths);
        let scales: Vector = scales
            .map(|(magnitude, width)| magnitude.max(width.min(1.0)))
            .collect();
        let widest = (WIDEST_SPACING / length_in(&direction, &scales))
            .min(self.longest_step(&direction) / SAMPLES as f64);
        let mut spacing = widest.min(self.sizes.tolerances_in(&direction).recip());
        // The goal comes last. A row matters only near its bound.
        let matters = |&i: &usize| {
            let ((down, up), value) = (self.room(n + i), self.point.rows[i]);
            let terms: f64 = self
                .point
                .jacobian
                .row_entries(i)
                .map(|(j, a)| a.abs() * self.sizes.magnitudes[j])
                .sum();
            !self.nlp.bounds.is_linear[i] && up.min(-down) <= WIDEST_SPACING * (terms + value.abs())
        };
        let mut open: Vec<usize> = (0..m).filter(matters).chain([m]).collect();
        let (mut trial, mut is_noisy) = (self.point.clone(), false);
        while !open.is_empty() && spacing <= widest && spacing > 0.0 {
            let mut samples = vec![[0.0; SAMPLES]; open.len()];
            for k in 0..SAMPLES {
                if !self.place(&direction, (k + 1) as f64 * spacing, &mut trial)? {
                    return Ok(is_noisy);
                }
                let goal = self.goal.value(&trial, &self.nlp.bounds);
                let value = |i: usize| trial.rows.get(i).copied().unwrap_or(goal);
                let base = |i: usize| self.point.rows.get(i).copied().unwrap_or(self.sizes.value);
                samples
                    .iter_mut()
                    .zip(&open)
                    .for_each(|(values, &i)| values[k] = value(i) - base(i));
                if k == 0 && samples.iter().all(|values| values[0] == 0.0) {
                    break;
                }
            }
            let mut noises = samples.iter().map(estimate);
            open.retain(|&i| {
                let Some(noise) = noises.next().flatten() else {
                    return true;
                };
                let sizes = &mut self.sizes;
                if i == m {
                    is_noisy |= noise > sizes.noise;
                    sizes.noise = sizes.noise.max(noise);
                } else if NOISE_MARGIN * noise > sizes.row_tolerances[i] {
                    is_noisy = true;
                    sizes.row_noises[i] = NOISE_MARGIN * noise;
                    sizes.row_tolerances[i] = NOISE_MARGIN * noise;
                }
                false
            });
            spacing *= DECADE;
        }
        // The objective on a row is known no better than the row is.
        let prices = self
            .stationarity
            .multipliers
            .iter()
            .zip(&self.sizes.row_noises);
        self.sizes.noise += prices
            .map(|(multiplier, noise)| multiplier.abs() * noise / NOISE_MARGIN)
            .sum::<f64>();
        Ok(is_noisy)
    }

    /// A direction with no pattern, within the bounds and the linear rows.
    fn irregular_direction(&mut self) -> Result<Option<Vector>, Status> {
        let (n, units, mut cone) = (
            self.nlp.bounds.n,
            self.sizes.moves.clone(),
            self.tangent_cone(),
        );
        self.nlp
            .bounds
            .nonlinear_rows()
            .for_each(|i| cone[n + i] = FREE);
        let pull = |j: usize| match units[j] > 0.0 {
            true => irregular(j) / units[j] * if cone[j].1 == 0.0 { 1.0 } else { -1.0 },
            false => 0.0,
        };
        self.steepest_descent(&Vector::from_iter((0..n).map(pull)), &units, &cone)
    }
}

/// The noise in equally spaced samples, or `None` if they hardly respond. Third differences cancel a
/// smooth function or keep their sign, and a kink or a jump spoils one half of the samples only.
fn estimate(values: &[f64; SAMPLES]) -> Option<f64> {
    let changes = values.windows(2).filter(|pair| pair[0] != pair[1]).count();
    (2 * changes >= SAMPLES).then_some(())?;
    let thirds: Vec<f64> = (values.windows(4))
        .map(|v| v[3] - v[0] - 3.0 * (v[2] - v[1]))
        .collect();
    let alternates = thirds.iter().any(|&d| d > 0.0) && thirds.iter().any(|&d| d < 0.0);
    let (half, largest) = (thirds.len() / 2, crate::linalg::largest);
    let size = largest(&thirds[..half]).min(largest(&thirds[half + 1..]));
    Some(if alternates {
        size / THIRD_DIFFERENCE
    } else {
        0.0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise_of(function: impl Fn(f64) -> f64) -> Option<f64> {
        estimate(&std::array::from_fn(|k| function(k as f64)))
    }

    #[test]
    fn rounded_values_show_their_noise_once_they_respond() {
        assert_eq!(noise_of(|t| (0.01 * t).round()), None);
        let noise = noise_of(|t| (7.37 * t + 0.113 * t * t).round()).unwrap();
        assert!((0.1..1.0).contains(&noise), "{noise}");
    }

    #[test]
    fn neither_a_polynomial_nor_a_kink_nor_a_jump_is_noise() {
        assert_eq!(noise_of(|t| t.powi(4)), Some(0.0));
        assert_eq!(noise_of(|t| (t - 1.5).abs()), Some(0.0));
        assert_eq!(noise_of(|t| t + 100.0 * f64::from(t > 7.5)), Some(0.0));
    }
}
