//! Finite differences, with steps that follow each input's size from point to point.
//!
//! Far from a solution a forward difference serves: one call for each input. Once the inputs hardly
//! move, or a change drowns in rounding, one central difference measures the curvature as well.
//! Forward differences that are corrected by this curvature are then nearly as accurate as central
//! ones, at half their cost.

use super::column::{CENTRAL_STEP, Conditions, History, SECOND_STEP};
use super::noise::{self, MOST_NOISE};
use super::probe::{Probe, Sample, parabola};

/// After a relative move below this, the solve is taken to be near its end.
const SMALL_MOVE: f64 = 1e-4;

/// A measured curvature serves within this relative distance.
const CURVATURE_RADIUS: f64 = 1e-3;

/// A check allows for this relative error in the outputs, and for this many times their noise.
const ROUNDING: f64 = 1e-13;
const NOISE_MARGIN: f64 = 10.0;

/// How much of an output's steepest slope is remembered from one point to the next.
const FADING: f64 = 0.1;

/// The state of the differences of one call in the model's code.
#[derive(Debug, Clone, Default)]
pub(super) struct Differences {
    inputs: Vec<History>,
    /// The point differentiated last, and the Jacobian there, row by row.
    last: Vec<f64>,
    slopes: Vec<f64>,
    /// The point near which the curvatures were measured.
    anchor: Vec<f64>,
    /// The Hessian of each output near the anchor, row by row; empty if they were not asked for.
    hessians: Vec<f64>,
    /// As in [`Conditions`]. It is measured at the first point.
    pub(super) noise: f64,
}

impl Differences {
    /// The Jacobian, row by row, by the inputs that have a `guess` at their size.
    pub(super) fn slopes(
        &mut self,
        probe: &mut Probe<'_>,
        guesses: &[Option<f64>],
        is_precise: bool,
    ) -> Vec<f64> {
        let is_first = self.last.is_empty();
        let sizes = self.differentiate(probe, guesses, is_precise);
        if is_first {
            self.allow_for_noise(probe, guesses, &sizes, is_precise);
        }
        self.slopes.clone()
    }

    /// Measures the noise, and if there is any takes the differences again.
    fn allow_for_noise(
        &mut self,
        probe: &mut Probe<'_>,
        guesses: &[Option<f64>],
        sizes: &[f64],
        is_precise: bool,
    ) {
        let values = probe.values;
        let scales = |this: &Self| {
            Vec::from_iter((0..values.len()).map(|i| this.terms(i, values[i], sizes)))
        };
        let varying = Vec::from_iter(
            sizes
                .iter()
                .zip(guesses)
                .map(|(&size, guess)| guess.and(Some(size))),
        );
        let Some(noises) = noise::measure(probe, &varying, &self.slopes, &scales(self)) else {
            return;
        };
        let share = |scales: &[f64]| {
            let shares = noises
                .iter()
                .zip(scales)
                .map(|(noise, scale)| noise / scale.abs());
            shares.fold(0.0, f64::max).min(MOST_NOISE)
        };
        // The slopes so far are worthless, so the values alone must give the first steps.
        *self = Self {
            noise: share(values),
            ..Self::default()
        };
        self.differentiate(probe, guesses, is_precise);
        self.noise = share(&scales(self));
    }

    /// Updates the Jacobian, and gives the sizes that the inputs were taken to have.
    fn differentiate(
        &mut self,
        probe: &mut Probe<'_>,
        guesses: &[Option<f64>],
        is_precise: bool,
    ) -> Vec<f64> {
        let (n, m) = (probe.at.len(), probe.values.len());
        let (sizes, terms) = self.sizes(probe, guesses);
        let is_within = |other: &[f64], radius: f64| {
            other.len() == n && (0..n).all(|j| (probe.at[j] - other[j]).abs() <= radius * sizes[j])
        };
        let is_fine = is_precise || is_within(&self.last, SMALL_MOVE);
        if is_precise || !is_within(&self.anchor, CURVATURE_RADIUS) {
            probe.at.clone_into(&mut self.anchor);
            self.hessians.clear();
            self.inputs
                .iter_mut()
                .for_each(|input| input.curvatures.clear());
        }
        let conditions = Conditions {
            terms: &terms,
            noise: self.noise,
            is_fine,
        };
        self.slopes.fill(0.0);
        for j in (0..n).filter(|&j| guesses[j].is_some()) {
            let input = &mut self.inputs[j];
            let column = input.column(probe, j, sizes[j], conditions);
            for (i, slope) in column.unwrap_or(vec![f64::NAN; m]).into_iter().enumerate() {
                self.slopes[i * n + j] = slope;
                input.steepest[i] = (FADING * input.steepest[i]).max(slope.abs());
            }
        }
        probe.at.clone_into(&mut self.last);
        sizes
    }

    /// How far slope `j` of output `i` may be off, just after precise [`slopes`](Self::slopes).
    pub(super) fn error(&self, i: usize, j: usize, value: f64) -> f64 {
        let (input, n) = (&self.inputs[j], self.last.len());
        let step = input
            .sample
            .as_ref()
            .map_or(0.0, |sample| sample.step.abs());
        let curvature = input.curvatures.get(i).map_or(f64::INFINITY, |c| c.abs());
        let slope = self.slopes[i * n + j].abs();
        CENTRAL_STEP * slope
            + step * curvature
            + (ROUNDING + NOISE_MARGIN * self.noise) * self.terms(i, value, &self.last) / step
    }

    /// The Hessian of each output, row by row, from values alone. Unless it `is_precise`, it makes
    /// do with what the slopes at this point have measured, and serves for points nearby.
    pub(super) fn curvatures(
        &mut self,
        probe: &mut Probe<'_>,
        guesses: &[Option<f64>],
        is_precise: bool,
    ) -> Vec<f64> {
        let (n, m) = (probe.at.len(), probe.values.len());
        let (sizes, _) = self.sizes(probe, guesses);
        let reuses = !is_precise && self.last == probe.at;
        if reuses && !self.hessians.is_empty() {
            return self.hessians.clone();
        }
        let mut hessians = vec![0.0; m * n * n];
        let mut set = |i: usize, j: usize, k: usize, entry: f64| {
            (hessians[(i * n + j) * n + k], hessians[(i * n + k) * n + j]) = (entry, entry);
        };
        let mut earlier: Vec<(usize, Sample)> = Vec::new();
        for j in (0..n).filter(|&j| guesses[j].is_some()) {
            let input = &self.inputs[j];
            let known = input
                .sample
                .clone()
                .filter(|_| reuses && !input.curvatures.is_empty());
            let measure = || {
                let first = probe.first(
                    j,
                    input
                        .least_step
                        .max(SECOND_STEP.max(self.noise.powf(0.25)) * sizes[j]),
                )?;
                let second = probe.second(j, &first)?;
                let curvatures = (0..m).map(|i| parabola(&first, &second, i)[1]).collect();
                Some((first, curvatures))
            };
            let Some((sample, curvatures)) = known
                .map(|sample| (sample, input.curvatures.clone()))
                .or_else(measure)
            else {
                continue;
            };
            (0..m).for_each(|i| set(i, j, j, curvatures[i]));
            for (k, other) in &earlier {
                let both = probe.changes(&[(j, sample.step), (*k, other.step)]);
                for (i, change) in both.into_iter().flatten().enumerate() {
                    set(
                        i,
                        j,
                        *k,
                        (change - sample.changes[i] - other.changes[i]) / sample.step / other.step,
                    );
                }
            }
            earlier.push((j, sample));
        }
        if reuses {
            self.hessians.clone_from(&hessians);
        }
        hessians
    }

    /// The size of output `i`: that of its value and of its terms, as far as slopes show them.
    fn terms(&self, i: usize, value: f64, at: &[f64]) -> f64 {
        let terms = self.slopes[i * at.len()..]
            .iter()
            .zip(at)
            .map(|(slope, a)| (slope * a).abs());
        value.abs() + terms.filter(|term| term.is_finite()).sum::<f64>()
    }

    /// The sizes of the inputs, and the terms of the outputs.
    ///
    /// An input's value is no size when it passes zero, and its largest value is none when the
    /// start was decades off. Between them, it is the move that changes an output by its terms.
    fn sizes(&mut self, probe: &Probe<'_>, guesses: &[Option<f64>]) -> (Vec<f64>, Vec<f64>) {
        let (n, m) = (probe.at.len(), probe.values.len());
        if self.inputs.len() != n || self.slopes.len() != m * n {
            let history = |guess: &Option<f64>| History {
                largest: guess.unwrap_or(0.0),
                steepest: vec![0.0; m],
                ..History::default()
            };
            *self = Self {
                inputs: guesses.iter().map(history).collect(),
                slopes: vec![0.0; m * n],
                noise: self.noise,
                ..Self::default()
            };
        }
        let terms = Vec::from_iter((0..m).map(|i| self.terms(i, probe.values[i], probe.at)));
        let size = |(input, a): (&mut History, &f64)| {
            input.largest = input.largest.max(a.abs());
            let moves = terms
                .iter()
                .zip(&input.steepest)
                .map(|(terms, slope)| terms / slope);
            let reach = moves.filter(|reach| reach.is_normal()).reduce(f64::max);
            reach.map_or(input.largest, |reach| reach.min(input.largest).max(a.abs()))
        };
        (
            self.inputs.iter_mut().zip(probe.at).map(size).collect(),
            terms,
        )
    }
}
