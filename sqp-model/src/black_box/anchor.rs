//! Central differences at one point, and their errors. Near that point, forward differences that
//! are corrected by its curvatures are nearly as accurate, at half the cost.

use super::checks::{Point, irregular};
use super::ledger::FORWARD_ERROR;
use super::noise::{RESOLVED, WIDEST};
use super::probe::{Parabola, Probe, Sample};
use super::scales::Scales;

#[derive(Debug, Clone, Default)]
pub(super) struct Anchor {
    pub(super) point: Point,
    parabolas: Vec<(usize, Parabola)>,
    /// For each output, how far a change may be off: its noise, or what the check found.
    pub(super) uncertainties: Vec<f64>,
    /// The relative error of each output's slopes, and then of each input's best slope. It is 1
    /// where nothing responds.
    pub(super) errors: Vec<f64>,
    /// The Hessian of each output nearby, once they have been asked for.
    pub(super) hessians: Option<Vec<f64>>,
}

impl Anchor {
    pub(super) fn new(probe: &mut Probe<'_>, scales: &Scales) -> Self {
        let (n, m) = (probe.at.len(), probe.values.len());
        let (mut point, parabolas) = (Point::new(probe), scales.parabolas(probe, scales.share));
        scales
            .steps()
            .for_each(|(j, _)| point.set_column(j, |_| f64::NAN));
        for (j, along) in &parabolas {
            point.set_column(*j, |i| along.slopes[i]);
        }
        let steps = Vec::from_iter(
            parabolas
                .iter()
                .map(|(j, along)| (*j, along.samples[0].step)),
        );
        let misses = point.misses(probe, &steps).unwrap_or(vec![0.0; m]);
        let noises = scales.noises(probe, &point.slopes);
        let uncertainties = Vec::from_iter((0..m).map(|i| noises[i].max(misses[i])));
        let error = |along: &[(usize, Parabola)], i: usize| {
            scales.error(along, i, probe.values[i], uncertainties[i])
        };
        let mut errors = Vec::from_iter((0..m).map(|i| error(&parabolas, i)));
        errors.resize(m + n, 0.0);
        for along in parabolas.chunks(1) {
            errors[m + along[0].0] = (0..m).map(|i| error(along, i)).fold(1.0, f64::min);
        }
        Self {
            point,
            parabolas,
            uncertainties,
            errors,
            hessians: None,
        }
    }

    /// The largest relative error of the slopes that respond.
    pub(super) fn slope_error(&self, scales: &Scales) -> f64 {
        let errors = self.errors.iter().filter(|&&error| error < 1.0);
        errors.fold(scales.share.powi(2), |most, error| error.max(most))
    }

    /// How far a given slope of output `i` by input `j` may differ without being contradicted.
    pub(super) fn allowance(&self, i: usize, j: usize, scales: &Scales) -> f64 {
        self.parabola(j).map_or(f64::INFINITY, |along| {
            let [first, second] = along.differences(i);
            (scales.share * first + second + RESOLVED * self.uncertainties[i]) / along.step()
        })
    }

    /// Notes in `least_errors` the outputs and inputs that respond neither here nor far away. One
    /// call so tells a constant from a rounded output, and spares measuring the scales.
    pub(super) fn excuse_constants(
        &self,
        probe: &mut Probe<'_>,
        scales: &Scales,
        least_errors: &mut [f64],
    ) {
        let m = probe.values.len();
        for (k, least) in least_errors.iter_mut().enumerate() {
            if self.errors[k] < 1.0 || *least == 1.0 {
                continue;
            }
            let changes = if k < m {
                let far = |(j, along): &(usize, Parabola)| {
                    (
                        *j,
                        irregular(*j) * along.samples[0].step * WIDEST / scales.share,
                    )
                };
                let changes = probe.changes(&Vec::from_iter(self.parabolas.iter().map(far)));
                changes.map(|changes| vec![changes[k]])
            } else {
                let reach = scales.reach(k - m, probe);
                probe.nearby(k - m, reach).map(|sample| sample.changes)
            };
            // An output that is NaN at the point responds to no step either.
            if changes.is_some_and(|changes| !changes.iter().any(|change| change.abs() > 0.0)) {
                *least = 1.0;
            }
        }
    }

    /// Whether the curvatures serve at this point. Over d steps their change adds 3d times the
    /// error of a central difference. Steps that are far too long must not keep an anchor for the
    /// whole solve, so the distance must also be a small part of the way travelled.
    pub(super) fn serves(&self, at: &[f64], scales: &Scales) -> bool {
        let steps = (FORWARD_ERROR / (3.0 * scales.share.powi(2))).max(1.0);
        let is_small = |(j, _): (usize, f64)| {
            RESOLVED * (at[j] - self.point.at[j]).abs() <= scales.travelled(j)
        };
        scales.is_within(at, &self.point.at, steps) && scales.steps().any(is_small)
    }

    /// The slopes at a point nearby, from one call for each input.
    pub(super) fn corrected(&self, probe: &mut Probe<'_>, scales: &Scales) -> Option<Point> {
        let mut point = Point::new(probe);
        for (j, step) in scales.steps() {
            let (along, Sample { step, changes }) = (self.parabola(j)?, probe.nearby(j, step)?);
            point.set_column(j, |i| changes[i] / step - 0.5 * step * along.curvatures[i]);
        }
        Some(point)
    }

    fn parabola(&self, j: usize) -> Option<&Parabola> {
        let position = self.parabolas.binary_search_by_key(&j, |(j, _)| *j).ok()?;
        Some(&self.parabolas[position].1)
    }
}
