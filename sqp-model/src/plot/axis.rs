//! An axis: its range, its title and its labelled ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::solution::Rounded;

/// About this many intervals leave room for their labels.
const INTERVALS: f64 = 8.0;

/// Both ends are finite, and `low < high`.
#[derive(Clone)]
pub(super) struct Axis {
    pub(super) title: String,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Ticks at the multiples of 1, 2 or 5 times a power of ten, at least `least_step` apart.
    pub(super) fn new(title: &str, low: f64, high: f64, least_step: f64) -> Self {
        let rough = ((high - low) / INTERVALS).max(least_step);
        let power = 10.0_f64.powf(rough.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
        let step = steps.find(|&step| step >= rough).unwrap_or(10.0 * power);
        let values = (0..=INTERVALS as u8).map(|k| ((low / step).ceil() + f64::from(k)) * step);
        let ticks = values.filter(|&value| value <= high);
        Self {
            title: title.to_owned(),
            low,
            high,
            ticks: (ticks.map(|value| (value, format!("{:.12}", Rounded(value))))).collect(),
        }
    }

    /// For an axis that holds logarithms, or other stand-ins for what it shows.
    pub(super) fn with_labels(mut self, label: impl Fn(f64) -> String) -> Self {
        for (value, text) in &mut self.ticks {
            *text = label(*value);
        }
        self
    }

    pub(super) fn label(&self, value: f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == value);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }

    /// The value that lies `share` of the way along.
    pub(super) fn at(&self, share: f64) -> f64 {
        self.low + share * (self.high - self.low)
    }

    pub(super) fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().take(hint.max_num_points());
        ticks.map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}
