//! Calling the code next to a point, without leaving the bounds or its domain.

/// How often a step is shortened if neither side has room for it, and by what factor.
const SHORTENINGS: usize = 4;
const SHORTENING: f64 = 16.0;

/// Gives the outputs, and writes their gradients row by row if it has any.
pub(crate) type Code<'c> = dyn FnMut(&[f64], &mut Vec<f64>) -> Vec<f64> + 'c;

/// One input of the code.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Input {
    pub(crate) value: f64,
    /// Whether it depends on a variable.
    pub(crate) varies: bool,
    /// The position of the variable that it is, if it is a plain one.
    pub(crate) variable: Option<usize>,
}

/// A function of some numbers, and its values at one point.
pub(super) struct Probe<'p> {
    pub(super) function: &'p mut dyn FnMut(&[f64]) -> Vec<f64>,
    pub(super) at: &'p [f64],
    pub(super) values: &'p [f64],
    pub(super) bounds: &'p [[f64; 2]],
}

/// How much each output changed, for a step in one input.
#[derive(Debug, Clone)]
pub(super) struct Sample {
    pub(super) step: f64,
    pub(super) changes: Vec<f64>,
}

impl Probe<'_> {
    /// The changes where each of these inputs takes its step. `None` outside the bounds or the
    /// domain.
    pub(super) fn changes(&mut self, steps: &[(usize, f64)]) -> Option<Vec<f64>> {
        let mut point = self.at.to_vec();
        for &(j, step) in steps {
            point[j] += step;
            let [lower, upper] = self.bounds[j];
            // A point that is outside already is none of the solver's, and has no bounds to keep.
            if !(lower..=upper).contains(&point[j]) && (lower..=upper).contains(&self.at[j]) {
                return None;
            }
        }
        let mut changes = (self.function)(&point);
        let mut is_defined = changes.len() == self.values.len();
        for (change, value) in changes.iter_mut().zip(self.values) {
            is_defined &= change.is_finite() || !value.is_finite();
            *change -= value;
        }
        is_defined.then_some(changes)
    }

    fn sample(&mut self, j: usize, step: f64) -> Option<Sample> {
        // The step that was really taken, after rounding.
        let step = (self.at[j] + step) - self.at[j];
        let changes = (step != 0.0).then(|| self.changes(&[(j, step)]))??;
        Some(Sample { step, changes })
    }

    /// A sample about `step` ahead, or else behind, or else nearer.
    pub(super) fn first(&mut self, j: usize, step: f64) -> Option<Sample> {
        let steps = std::iter::successors(Some(step), |step| Some(step / SHORTENING));
        let mut steps = steps.take(SHORTENINGS).flat_map(|step| [step, -step]);
        steps.find_map(|step| self.sample(j, step))
    }

    /// A second sample for a parabola: opposite to the first if that side is open.
    pub(super) fn second(&mut self, j: usize, first: &Sample) -> Option<Sample> {
        // A first step backwards means that the other side was tried.
        let opposite = (first.step > 0.0).then(|| self.sample(j, -first.step));
        opposite
            .flatten()
            .or_else(|| self.sample(j, 0.5 * first.step))
    }
}

/// The slope and the curvature of output `i`, from the parabola through two samples.
pub(super) fn parabola(a: &Sample, b: &Sample, i: usize) -> [f64; 2] {
    let secants = [a, b].map(|sample| sample.changes[i] / sample.step);
    let half_curvature = (secants[1] - secants[0]) / (b.step - a.step);
    [secants[0] - half_curvature * a.step, 2.0 * half_curvature]
}
