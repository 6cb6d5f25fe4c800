//! The slopes by one input: the choice of its step, and of a forward or a central difference.

use super::probe::{Probe, Sample, parabola};

/// The relative steps that balance truncation against rounding: about ε^½ for a forward
/// difference, ε^⅓ for a central one, and ε^¼ for second derivatives.
pub(super) const FORWARD_STEP: f64 = 1.5e-8;
pub(super) const CENTRAL_STEP: f64 = 6e-6;
pub(super) const SECOND_STEP: f64 = 1e-4;

/// A change below this share of an output's terms has fewer than four good digits.
pub(super) const RESOLUTION: f64 = 1e4 * f64::EPSILON;

/// A step that resolves nothing grows by this factor, but not beyond this share of the input's size
/// or of 1. An input that starts at 10⁻⁷ may be a small one, or a large one next to zero.
const GROWTH: f64 = 30.0;
const LONGEST_STEP: f64 = 0.2;

/// How far a parabola through samples on one side magnifies their rounding.
const PARABOLA_ROUNDINGS: f64 = 16.0;

/// What earlier points have shown about one input.
#[derive(Debug, Clone, Default)]
pub(super) struct History {
    /// Its largest magnitude, or what stands in for that while it has only been zero.
    pub(super) largest: f64,
    /// The step that it took before any output responded; 0 if the usual one did.
    pub(super) least_step: f64,
    /// Its sample at the point differentiated last, if that took the step of a central difference.
    pub(super) sample: Option<Sample>,
    /// For each output, a fading maximum of its slope.
    pub(super) steepest: Vec<f64>,
    /// For each output, its curvature at the anchor; empty if none was measured there.
    pub(super) curvatures: Vec<f64>,
}

/// What all inputs have in common at one point.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'c> {
    /// For each output, the size of its terms.
    pub(super) terms: &'c [f64],
    /// The outputs' noise as a share of their terms, where it exceeds rounding; else 0.
    pub(super) noise: f64,
    /// Whether a forward difference is too rough.
    pub(super) is_fine: bool,
}

impl History {
    /// The slope of each output by input `j`. `None` if the code is undefined on both sides.
    pub(super) fn column(
        &mut self,
        probe: &mut Probe<'_>,
        j: usize,
        size: f64,
        conditions: Conditions<'_>,
    ) -> Option<Vec<f64>> {
        let Conditions {
            terms,
            noise,
            is_fine,
        } = conditions;
        let central_step = size * CENTRAL_STEP.max(noise.cbrt());
        let outputs = 0..terms.len();
        let is_resolved = |sample: &Sample| {
            outputs
                .clone()
                .any(|i| sample.changes[i].abs() > RESOLUTION * terms[i])
        };
        // A slope that is only noise would mislead the solver about the variable's size.
        let slope = |sample: &Sample, i: usize, curvature: f64| {
            let change = sample.changes[i] - 0.5 * sample.step * sample.step * curvature;
            let roundings = if curvature == 0.0 {
                1.0
            } else {
                PARABOLA_ROUNDINGS
            };
            let rounding = roundings * f64::EPSILON * (terms[i] + sample.changes[i].abs());
            if change.abs() <= rounding + noise * terms[i] {
                0.0
            } else {
                change / sample.step
            }
        };
        self.sample = None;
        if !is_fine && noise == 0.0 && self.least_step == 0.0 && self.curvatures.is_empty() {
            let ahead = probe.first(j, FORWARD_STEP * size)?;
            // At zero an output is often stationary, and its forward difference is then pure error.
            let is_doubtful = |i: usize| {
                let change = ahead.changes[i].abs();
                probe.at[j] == 0.0
                    && change > 0.0
                    && (terms[i] == 0.0 || change <= RESOLUTION * terms[i])
            };
            if is_resolved(&ahead) && !outputs.clone().any(is_doubtful) {
                return Some(outputs.map(|i| slope(&ahead, i, 0.0)).collect());
            }
        }
        let mut first = probe.first(j, self.least_step.max(central_step))?;
        while !is_resolved(&first) && GROWTH * first.step.abs() <= LONGEST_STEP * size.max(1.0) {
            let wider = probe.first(j, GROWTH * first.step.abs());
            let Some(wider) = wider.filter(|wider| wider.step.abs() > 2.0 * first.step.abs())
            else {
                break;
            };
            (self.least_step, first) = (wider.step.abs(), wider);
            self.curvatures.clear();
        }
        self.sample = Some(first.clone());
        let is_flat = first.changes.iter().all(|&change| change == 0.0);
        if self.curvatures.is_empty() {
            // An input that the code ignores is not worth a second call.
            let is_ignored = is_flat && !is_fine && self.steepest.iter().all(|&slope| slope == 0.0);
            let Some(second) = (!is_ignored).then(|| probe.second(j, &first)).flatten() else {
                return Some(outputs.map(|i| slope(&first, i, 0.0)).collect());
            };
            self.curvatures
                .extend(outputs.clone().map(|i| parabola(&first, &second, i)[1]));
        }
        // A step that grew on a plateau is too long for the slopes beyond it.
        if outputs
            .clone()
            .any(|i| first.changes[i].abs() > CENTRAL_STEP * GROWTH * terms[i])
        {
            self.least_step /= GROWTH;
            if self.least_step <= central_step {
                self.least_step = 0.0;
            }
        }
        Some(
            outputs
                .map(|i| slope(&first, i, self.curvatures[i]))
                .collect(),
        )
    }
}
