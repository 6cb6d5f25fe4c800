//! Calling the code next to a point, without leaving the bounds or its domain.

use rustc_hash::FxHashMap;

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

/// The outputs at the points next to one point, by the inputs that differ and their bits.
pub(super) type Visited = FxHashMap<Vec<(usize, u64)>, Vec<f64>>;

/// A function of some numbers, and its values at one point.
pub(super) struct Probe<'p> {
    pub(super) function: &'p mut dyn FnMut(&[f64]) -> Vec<f64>,
    pub(super) at: &'p [f64],
    pub(super) values: &'p [f64],
    pub(super) bounds: &'p [[f64; 2]],
    pub(super) visited: &'p mut Visited,
}

/// How much each output changed, for a step in one input.
#[derive(Debug, Clone)]
pub(super) struct Sample {
    pub(super) step: f64,
    pub(super) changes: Vec<f64>,
}

/// For each output, the parabola through the point and two samples along one input.
#[derive(Debug, Clone)]
pub(super) struct Parabola {
    pub(super) samples: [Sample; 2],
    pub(super) slopes: Vec<f64>,
    pub(super) curvatures: Vec<f64>,
}

impl Probe<'_> {
    /// The changes where each of these inputs takes its step. `None` outside the bounds or the
    /// domain.
    pub(super) fn changes(&mut self, steps: &[(usize, f64)]) -> Option<Vec<f64>> {
        let (mut point, mut key) = (self.at.to_vec(), Vec::new());
        for &(j, step) in steps.iter().filter(|(_, step)| *step != 0.0) {
            point[j] += step;
            key.push((j, point[j].to_bits()));
            let [lower, upper] = self.bounds[j];
            // A point that is outside already is none of the solver's, and has no bounds to keep.
            if !(lower..=upper).contains(&point[j]) && (lower..=upper).contains(&self.at[j]) {
                return None;
            }
        }
        let outputs = match key.is_empty() {
            true => self.values,
            false => (self.visited.entry(key)).or_insert_with(|| (self.function)(&point)),
        };
        let pairs = || outputs.iter().zip(self.values);
        let is_defined = outputs.len() == self.values.len()
            && pairs().all(|(output, value)| output.is_finite() || !value.is_finite());
        is_defined.then(|| pairs().map(|(output, value)| output - value).collect())
    }

    /// The step that input `j` really takes, after rounding. It is at least the gap to the next
    /// floating-point number.
    pub(super) fn rounded(&self, j: usize, step: f64) -> f64 {
        let at = self.at[j];
        let least = at.abs().next_up() - at.abs();
        (at + step.abs().max(least).copysign(step)) - at
    }

    pub(super) fn sample(&mut self, j: usize, step: f64) -> Option<Sample> {
        let step = self.rounded(j, step);
        let changes = self.changes(&[(j, step)])?;
        Some(Sample { step, changes })
    }

    /// A sample about `step` ahead, or else behind, or else nearer.
    pub(super) fn nearby(&mut self, j: usize, step: f64) -> Option<Sample> {
        let steps = std::iter::successors(Some(step), |step| Some(step / SHORTENING));
        let mut steps = steps.take(SHORTENINGS).flat_map(|step| [step, -step]);
        steps.find_map(|step| self.sample(j, step))
    }

    /// A parabola from samples on both sides, or else on the side that is open.
    pub(super) fn parabola(&mut self, j: usize, step: f64) -> Option<Parabola> {
        // Half and a quarter of the step must be steps too.
        let a = self.nearby(j, step.max(4.0 * self.rounded(j, 0.0)))?;
        let b = (self.sample(j, -a.step)).or_else(|| self.sample(j, 0.5 * a.step))?;
        let fit = |(change_a, change_b): (&f64, &f64)| {
            let secant = change_a / a.step;
            let half_curvature = (change_b / b.step - secant) / (b.step - a.step);
            // Where the parabola's slope is zero, rounding would leave a trace of its terms.
            let slope = secant - half_curvature * a.step;
            let is_trace = slope.abs() <= 4.0 * f64::EPSILON * secant.abs();
            (if is_trace { 0.0 } else { slope }, 2.0 * half_curvature)
        };
        let (slopes, curvatures) = a.changes.iter().zip(&b.changes).map(fit).unzip();
        (a.step != b.step).then_some(Parabola {
            samples: [a, b],
            slopes,
            curvatures,
        })
    }
}

impl Parabola {
    pub(super) fn step(&self) -> f64 {
        self.samples[0].step.abs()
    }

    /// The change of output `i` that it predicts for a step.
    pub(super) fn change(&self, i: usize, step: f64) -> f64 {
        step * (self.slopes[i] + 0.5 * step * self.curvatures[i])
    }

    /// The first and second difference of output `i`, |f′|h and |f″|h².
    pub(super) fn differences(&self, i: usize) -> [f64; 2] {
        let h = self.step();
        [self.slopes[i].abs() * h, self.curvatures[i].abs() * h * h]
    }
}

/// The relative error of a slope whose `first` difference may be off by `error`.
///
/// A slope vanishes at a minimum. So it counts with what it gains over the distance in which the
/// curvature changes, which is `second / error` steps, but over no more than `reach` steps.
pub(super) fn relative_error(error: f64, [first, second]: [f64; 2], reach: f64) -> f64 {
    let size = first + second * reach.min(second / error);
    // `min` also turns 0/0 into 1.
    (error / size).min(1.0)
}
