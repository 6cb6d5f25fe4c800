//! What sets the steps of the differences: a length for each input, and the noise of each output.
//!
//! If the noise is the share η of the outputs, the best steps are η^½ of an input's length for a
//! forward difference, η^⅓ for a central one, and η^¼ for second derivatives. At first the noise is
//! taken to be rounding, and the lengths are guesses. [`Scales::measure`] replaces both.

use super::ledger::FORWARD_ERROR;
use super::noise::{self, LEVEL, Noise, RESOLVED, WIDEST};
use super::probe::{Parabola, Probe, relative_error};
use super::step::{self, Aim};

/// ε^⅓, the share of a length that a central step is if rounding is the only noise.
const LEAST_SHARE: f64 = 6e-6;

#[derive(Debug, Clone)]
pub(super) struct Scales {
    /// The inputs that vary, each with the distance over which the outputs change by their size.
    lengths: Vec<(usize, f64)>,
    /// Likewise, with the first guess at that distance.
    pub(super) first_guesses: Vec<(usize, f64)>,
    /// Likewise, with that guess or else the largest magnitude since. Measuring starts from these.
    guesses: Vec<(usize, f64)>,
    /// η^⅓. Its square is the relative error of a central difference.
    pub(super) share: f64,
    /// Where they were measured; empty while they are guesses.
    measured_at: Vec<f64>,
    /// For each output, its noise there, and the share of its terms that this was.
    noises: Vec<[f64; 2]>,
    /// For each input, the least and the greatest value that it has had.
    ranges: Vec<[f64; 2]>,
}

/// The noise of an output that is only rounded.
const ROUNDING: [f64; 2] = [f64::INFINITY, f64::EPSILON];

impl Scales {
    pub(super) fn guess(probe: &Probe<'_>, lengths: &[(usize, f64)]) -> Self {
        Self {
            lengths: lengths.to_vec(),
            guesses: lengths.to_vec(),
            first_guesses: lengths.to_vec(),
            share: LEAST_SHARE,
            measured_at: Vec::new(),
            noises: vec![ROUNDING; probe.values.len()],
            ranges: probe.at.iter().map(|&a| [a; 2]).collect(),
        }
    }

    /// Whether these are the scales of a code with the same outputs and varying inputs.
    pub(super) fn suit(&self, probe: &Probe<'_>, guesses: &[(usize, f64)]) -> bool {
        let position = |&(j, _): &(usize, f64)| j;
        (self.ranges.len(), self.noises.len()) == (probe.at.len(), probe.values.len())
            && (self.lengths.iter().map(position)).eq(guesses.iter().map(position))
    }

    /// Whether some input is back from an excursion far beyond its first guess. Steps from out
    /// there can pass every check, since from afar many a function is a parabola.
    pub(super) fn has_returned(&self, at: &[f64]) -> bool {
        let mut pairs = self.guesses.iter().zip(&self.first_guesses);
        pairs.any(|(&(j, largest), (_, first))| largest > RESOLVED.powi(2) * first.max(at[j].abs()))
    }

    pub(super) fn move_to(&mut self, probe: &Probe<'_>) {
        for ([least, greatest], &a) in self.ranges.iter_mut().zip(probe.at) {
            (*least, *greatest) = (least.min(a), greatest.max(a));
        }
        for ((j, guess), (_, length)) in self.guesses.iter_mut().zip(&mut self.lengths) {
            let (at, [lower, upper]) = (probe.at[*j], probe.bounds[*j]);
            *guess = guess.max(at.abs()).min(upper - lower);
            *length = match self.measured_at.get(*j) {
                // A length says little of a point that is further away than it is long.
                Some(there) => length.max((at - there).abs()),
                None => *guess,
            };
        }
    }

    /// The inputs that vary, each with its central step.
    pub(super) fn steps(&self) -> impl Iterator<Item = (usize, f64)> {
        self.lengths
            .iter()
            .map(|&(j, length)| (j, self.share * length))
    }

    /// The relative error that will do far from a solution: a third of the digits of a forward
    /// difference.
    pub(super) fn rough_error(&self) -> f64 {
        self.share.sqrt()
    }

    /// How far from the point the code may be called to get a response. A simulation may take very
    /// long for inputs that are far off, so only one that is zero, and has shown no unit, goes far.
    pub(super) fn reach(&self, j: usize, probe: &Probe<'_>) -> f64 {
        let guess = self.guesses.iter().find(|(k, _)| *k == j);
        let (at, [lower, upper]) = (probe.at[j], probe.bounds[j]);
        let factor = if at == 0.0 {
            FORWARD_ERROR.recip()
        } else {
            1.0
        };
        0.5 * (factor * guess.map_or(1.0, |(_, guess)| guess.max(1.0))).min(upper - lower)
    }

    pub(super) fn travelled(&self, j: usize) -> f64 {
        self.ranges[j][1] - self.ranges[j][0]
    }

    /// Whether each input is within this many central steps of where it is in `other`.
    pub(super) fn is_within(&self, at: &[f64], other: &[f64], steps: f64) -> bool {
        let is_near = |(j, step): (usize, f64)| (at[j] - other[j]).abs() <= steps * step;
        !other.is_empty() && self.steps().all(is_near)
    }

    /// The noise of each output. It is taken to shrink with the output's terms, as rounding does.
    pub(super) fn noises(&self, probe: &Probe<'_>, slopes: &[f64]) -> Vec<f64> {
        let noise = |(i, [level, share]): (usize, &[f64; 2])| {
            let rounding = f64::EPSILON * probe.values[i].abs();
            level.min(share * terms(probe, slopes, i)).max(rounding)
        };
        self.noises.iter().enumerate().map(noise).collect()
    }

    /// A parabola along each input that has one, with this share of its length for a step.
    pub(super) fn parabolas(&self, probe: &mut Probe<'_>, share: f64) -> Vec<(usize, Parabola)> {
        let parabola = |&(j, length): &(usize, f64)| Some((j, probe.parabola(j, share * length)?));
        self.lengths.iter().filter_map(parabola).collect()
    }

    /// The relative error of the slopes of output `i` along these parabolas, if their changes may
    /// be off by `error`. Its curvature counts over the way travelled, or over the distance in
    /// which it doubles the output's `value`.
    pub(super) fn error(
        &self,
        parabolas: &[(usize, Parabola)],
        i: usize,
        value: f64,
        error: f64,
    ) -> f64 {
        let (mut sums, mut travelled) = ([0.0; 2], 0.0_f64);
        for (j, along) in parabolas {
            sums = [0, 1].map(|k| sums[k] + along.differences(i)[k]);
            travelled = travelled.max(self.travelled(*j) / along.step());
        }
        let rounding = f64::EPSILON * (sums[0] + sums[1]);
        match error < RESOLVED * rounding {
            true => f64::EPSILON,
            false => relative_error(error, sums, travelled.max((value / sums[1]).abs().sqrt())),
        }
    }

    /// Whether noise that limits the slopes may have shrunk by far. That fails no check, since the
    /// truncation error of the long steps stays.
    pub(super) fn may_be_quieter(&self, probe: &Probe<'_>, slopes: &[f64]) -> bool {
        let mut pairs = self.noises(probe, slopes).into_iter().zip(&self.noises);
        self.share.powi(2) > FORWARD_ERROR
            && pairs.any(|(now, [then, _])| then.is_finite() && RESOLVED.powi(2) * now < *then)
    }

    /// Measures the noise, and then the step that suits each input.
    pub(super) fn measure(&mut self, probe: &mut Probe<'_>) {
        let mut bounds = probe.bounds.to_vec();
        for &(j, _) in &self.guesses {
            let (at, reach, [lower, upper]) = (probe.at[j], self.reach(j, probe), bounds[j]);
            bounds[j] = [lower.min(at).max(at - reach), upper.max(at).min(at + reach)];
        }
        let probe = &mut Probe {
            function: probe.function,
            visited: probe.visited,
            bounds: &bounds,
            ..*probe
        };
        let noises = noise::measure(probe, &self.guesses);
        let parabolas = self.search_steps(probe, &noises);

        // The steps that were found show better than the tables what accuracy is within reach.
        let mut worst = LEAST_SHARE.powi(2);
        for (i, noise) in noises.into_iter().enumerate() {
            self.noises[i] = ROUNDING;
            if let Some(Noise {
                level,
                extent: Some(_),
                ..
            }) = noise
            {
                let term = |(j, along): &(usize, Parabola)| (along.slopes[i] * probe.at[*j]).abs();
                let terms = probe.values[i].abs() + parabolas.iter().map(term).sum::<f64>();
                self.noises[i] = [level, level / terms];
                let error = self.error(&parabolas, i, probe.values[i], LEVEL * level);
                worst = if error < WIDEST.powi(2) {
                    worst.max(error)
                } else {
                    worst
                };
            }
        }
        self.share = worst.sqrt();
        for ((j, length), (_, guess)) in self.lengths.iter_mut().zip(&self.guesses) {
            let found = parabolas.iter().find(|(k, _)| k == j);
            *length = found.map_or(*guess, |(_, along)| along.step() / self.share);
        }
        probe.at.clone_into(&mut self.measured_at);
    }

    /// A parabola at the best step of each input that has one. The noisiest output sets the aim.
    fn search_steps(
        &self,
        probe: &mut Probe<'_>,
        noises: &[Option<Noise>],
    ) -> Vec<(usize, Parabola)> {
        let share = |(noise, value): (&Option<Noise>, &f64)| {
            let (level, extent) = (noise.as_ref()?.level, noise.as_ref()?.extent?);
            let size = value.abs() + extent.variation;
            Some(((level / size).cbrt(), extent.distance))
        };
        let shares = noises.iter().zip(probe.values).filter_map(share);
        let noisiest = shares.max_by(|a, b| a.0.total_cmp(&b.0));
        let (share, distance) = noisiest.unwrap_or((LEAST_SHARE, 1.0));
        let share = share.max(LEAST_SHARE);
        let search = |&(j, guess): &(usize, f64)| {
            let aim = Aim {
                noises,
                // An output at a minimum of zero seems noisier than it is, so aim for four digits.
                share: share.min(WIDEST.powi(2)),
                travelled: self.travelled(j),
            };
            Some((j, step::search(probe, j, share * distance * guess, &aim)?))
        };
        self.guesses.iter().filter_map(search).collect()
    }
}

/// The size of the terms of output `i`, as far as its slopes show them: |f| + Σ|f′x|. Rounding the
/// inputs changes it by ε times this.
fn terms(probe: &Probe<'_>, slopes: &[f64], i: usize) -> f64 {
    let row = &slopes[i * probe.at.len()..];
    let terms = row.iter().zip(probe.at).map(|(slope, a)| (slope * a).abs());
    probe.values[i].abs() + terms.filter(|term| term.is_finite()).sum::<f64>()
}
