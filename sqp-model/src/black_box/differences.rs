//! The derivatives of one call in the model's code, from point to point.
//!
//! Far from a solution a forward difference serves: one call for each input. Once the inputs hardly
//! move, or a check fails, central differences make the point an [`Anchor`]. Measuring the
//! [`Scales`] takes a hundred calls or so, and waits until an anchor's errors call for it.

use super::anchor::Anchor;
use super::checks::Point;
use super::forward;
use super::hessians::hessians;
use super::ledger::FORWARD_ERROR;
use super::noise::RESOLVED;
use super::probe::Probe;
use super::scales::Scales;

/// After a move of fewer central steps than this, the solve is taken to be near its end. For exact
/// code, the error of a forward difference is then over 10⁻⁴ of the slope's change.
const SMALL_MOVE: f64 = 16.0;

/// The state of the differences of one call in the model's code.
#[derive(Debug, Clone)]
pub(super) struct Differences {
    pub(super) scales: Scales,
    /// The point differentiated last.
    pub(super) last: Point,
    anchor: Anchor,
    /// The relative error of the last slopes.
    pub(super) slope_error: f64,
    /// The relative error that the last check of forward differences found, since the anchor.
    forward_error: f64,
    /// Errors, in the order of [`Anchor::errors`], that measuring again would not lower.
    least_errors: Vec<f64>,
}

impl Differences {
    /// `guesses` has the inputs that vary, each with a guess at its length.
    pub(super) fn new(probe: &Probe<'_>, guesses: &[(usize, f64)]) -> Self {
        Self {
            scales: Scales::guess(probe, guesses),
            last: Point::default(),
            anchor: Anchor::default(),
            slope_error: 0.0,
            forward_error: 0.0,
            least_errors: vec![0.0; probe.values.len() + probe.at.len()],
        }
    }

    /// Makes this point the last. A slope by an input along which the code is undefined is NaN.
    pub(super) fn differentiate(&mut self, probe: &mut Probe<'_>, is_precise: bool) {
        if self.scales.has_returned(probe.at) {
            *self = Self::new(probe, &self.scales.first_guesses);
        }
        let mut point = self.slopes(probe, is_precise);
        // Scales from a kink can make every slope look like noise, though the values still move.
        if !self.last.at.is_empty()
            && point.values != self.last.values
            && point.slopes.iter().all(|&slope| slope == 0.0)
        {
            *self = Self::new(probe, &self.scales.first_guesses);
            point = self.slopes(probe, is_precise);
        }
        self.last = point;
    }

    /// The slopes by the cheapest differences that will do.
    fn slopes(&mut self, probe: &mut Probe<'_>, is_precise: bool) -> Point {
        self.scales.move_to(probe);
        let is_near_end = self.scales.is_within(probe.at, &self.last.at, SMALL_MOVE);
        let is_outdated = is_near_end && self.scales.may_be_quieter(probe, &self.last.slopes);
        let cheap = if is_precise || is_outdated {
            None
        } else if self.anchor.serves(probe.at, &self.scales) {
            self.corrected(probe)
        } else if is_near_end {
            None
        } else {
            self.forward(probe)
        };
        let mut point = cheap.unwrap_or_else(|| self.central(probe, is_precise, is_outdated));
        // A slope that is only noise would mislead the solver about the variable's size.
        for (i, noise) in self
            .scales
            .noises(probe, &point.slopes)
            .into_iter()
            .enumerate()
        {
            for (j, step) in self.scales.steps() {
                let slope = &mut point.slopes[i * probe.at.len() + j];
                if slope.abs() * step <= noise {
                    *slope = 0.0;
                }
            }
        }
        point
    }

    /// The last slopes, with those that the code has `given` in their place unless they contradict
    /// them.
    pub(super) fn confirm(&self, given: &[f64]) -> Vec<f64> {
        let (n, mut slopes) = (self.last.at.len(), self.last.slopes.clone());
        for (k, (slope, &given)) in slopes.iter_mut().zip(given).enumerate() {
            let allowance = self.anchor.allowance(k / n, k % n, &self.scales);
            let is_contradicted = (given - *slope).abs() > allowance;
            if !is_contradicted && given.is_finite() {
                *slope = given;
            }
        }
        slopes
    }

    /// The Hessian of each output, row by row. Unless it `is_precise`, it makes do with the steps
    /// of the slopes, and serves for points nearby.
    pub(super) fn curvatures(&mut self, probe: &mut Probe<'_>, is_precise: bool) -> Vec<f64> {
        let share = self.scales.share;
        if is_precise {
            return hessians(probe, &self.scales, share.powf(0.75), 2);
        }
        if !self.anchor.serves(probe.at, &self.scales) {
            self.anchor = Anchor::new(probe, &self.scales);
        }
        let measure = || hessians(probe, &self.scales, share, 1);
        self.anchor.hessians.get_or_insert_with(measure).clone()
    }

    /// Plain forward differences, if they will do.
    fn forward(&mut self, probe: &mut Probe<'_>) -> Option<Point> {
        let (of_outputs, of_inputs) = self.least_errors.split_at(probe.values.len());
        let is_first = self.last.at.is_empty();
        let (point, steps) = forward::slopes(probe, &self.scales, of_inputs, is_first)?;
        if is_first || !self.explains_move(probe, &point) {
            self.forward_error = forward::check(probe, &self.scales, &point, &steps, of_outputs)?;
        }
        self.slope_error = self.forward_error.max(self.scales.share.powf(1.5));
        Some(point)
    }

    /// Forward differences that the anchor's curvatures correct, if they will do.
    fn corrected(&mut self, probe: &mut Probe<'_>) -> Option<Point> {
        let point = self.anchor.corrected(probe, &self.scales)?;
        // The samples span half as much as those of a central difference, and the curvature is
        // noisy too.
        self.slope_error = (3.0 * self.anchor.slope_error(&self.scales)).min(1.0);
        self.explains_move(probe, &point).then_some(point)
    }

    /// Central differences, with scales that are measured first if need be.
    fn central(&mut self, probe: &mut Probe<'_>, is_precise: bool, is_outdated: bool) -> Point {
        self.anchor = Anchor::new(probe, &self.scales);
        self.anchor
            .excuse_constants(probe, &self.scales, &mut self.least_errors);
        // A solve has its own tolerance, and needs fewer digits than the calls would buy.
        let tolerance = FORWARD_ERROR * if is_precise { 1.0 } else { RESOLVED };
        let mut errors = self.anchor.errors.iter().zip(&self.least_errors);
        if is_outdated || errors.any(|(error, least)| *error > tolerance.max(RESOLVED * least)) {
            self.scales.measure(probe);
            self.anchor = Anchor::new(probe, &self.scales);
            self.least_errors.clone_from(&self.anchor.errors);
        }
        (self.slope_error, self.forward_error) = (self.anchor.slope_error(&self.scales), 0.0);
        self.anchor.point.clone()
    }

    fn explains_move(&self, probe: &Probe<'_>, point: &Point) -> bool {
        let noises = self.scales.noises(probe, &point.slopes);
        point.explains_move(
            &self.last,
            &self.scales,
            &noises,
            &self.anchor.uncertainties,
        )
    }
}
