//! Where derivatives mislead, at a kink or on a plateau, a few function values decide.

use super::Escape;
use super::second_order::{Finding, ROUNDING_GAIN, SecondOrderCheck};
use crate::qp::{Curvature, Form};
use crate::workspace::Vector;
use crate::{SparseMatrix, State, Status};

/// The steps, in the variables' units, that are tried at a kink and on a plateau.
const KINK_PROBES: [f64; 2] = [1e-3, 1e-8];
const PLATEAU_PROBES: [f64; 4] = [0.1, -0.1, 1.0, -1.0];
/// The shares of the way back to its start that are tried for a variable on a plateau.
const RETREATS: [f64; 4] = [1.0, 0.5, 0.1, 0.01];
/// A start on a plateau is in the wrong decade, so these many are tried each way.
const DECADES: i32 = 12;
/// The most variables that are moved one by one.
const MOST_SINGLE_MOVES: usize = 20;

impl SecondOrderCheck<'_, '_> {
    /// At a kink the derivatives speak for one side only, so steps into the feasible region decide.
    pub(super) fn probe_kink(&mut self) -> Result<bool, Status> {
        self.escape.release(|_| true);
        let (units, states) = (
            self.escape.nlp.scaling.units.clone(),
            &self.escape.direction.states,
        );
        // A variable at a bound goes first, as that is where a formula has its special cases.
        let mut singles: Vec<usize> = (0..units.len())
            .filter(|&j| states[j] != State::Fixed)
            .collect();
        singles.sort_by_key(|&j| !matches!(states[j], State::AtLower | State::AtUpper));
        singles.truncate(MOST_SINGLE_MOVES);
        let rays = self.on_cone(
            Curvature {
                form: Form::Identity(0.0),
                units: &units,
            },
            1.0,
            |cone| {
                let mut rays = vec![cone.inner_ray(1.0, 1.0)?, cone.inner_ray(-1.0, 1.0)?];
                for j in singles {
                    rays.extend([cone.ray_along(j, 1.0)?, cone.ray_along(j, -1.0)?]);
                }
                Ok(rays)
            },
        )?;
        let noise = self.noise + ROUNDING_GAIN * self.escape.nlp.scaling.objective_size;
        for ray in rays.iter().filter(|ray| ray.curvature.is_finite()) {
            let reach = self.escape.reach(&ray.direction, 1.0);
            for length in KINK_PROBES {
                let length = length.min(reach);
                if self.escape.try_step(
                    &ray.direction,
                    length,
                    noise + self.escape.drift(length),
                )? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The variables that the objective has second derivatives in, but that change nothing here.
    fn idle_variables(&self, hessian: &SparseMatrix) -> Vec<usize> {
        let Escape { nlp, point, .. } = &self.escape;
        let (n, units) = (nlp.bounds.n, &nlp.scaling.units);
        let mut changes = Vector::filled(f64::NAN, n);
        for (i, j, entry) in hessian.entries() {
            for k in [i, j] {
                changes[k] = changes[k].max((units[i] * entry * units[j]).abs());
            }
        }
        for (_, j, _) in point.jacobian.entries().filter(|entry| entry.2 != 0.0) {
            changes[j] = f64::NAN;
        }
        let is_idle = |&j: &usize| {
            !nlp.bounds.is_fixed(j)
                && changes[j] + (point.gradient[j] * units[j]).abs() <= self.noise
        };
        (0..n).filter(is_idle).collect()
    }

    /// Moves the idle variables back towards their start, and then each by itself.
    pub(super) fn leave_plateau(&mut self, hessian: &SparseMatrix) -> Result<Finding, Status> {
        let idle = self.idle_variables(hessian);
        if idle.is_empty() {
            return Ok(Finding::Nothing);
        }
        self.escape.release(|_| false);
        let (point, nlp) = (self.escape.point, &self.escape.nlp);
        let (n, units) = (nlp.bounds.n, nlp.scaling.units.clone());
        let noise = self.noise + ROUNDING_GAIN * nlp.scaling.objective_size;
        let is_all_idle = idle.len() == (0..n).filter(|&j| !nlp.bounds.is_fixed(j)).count();
        let mut back = Vector::zeros(n);
        for &j in &idle {
            back[j] = (nlp.problem.start()[j] - point.x[j]) / units[j];
        }
        for share in RETREATS {
            if self.escape.try_step(&back, share, noise)? {
                return Ok(Finding::Gain);
            }
        }
        let is_saturated = self.escape.nlp.has_saturated(point);
        let mut axis = Vector::zeros(n);
        for &j in idle.iter().take(MOST_SINGLE_MOVES) {
            let retreats = RETREATS
                .iter()
                .filter(|_| idle.len() > 1)
                .map(|share| share * back[j]);
            let decades = (1..=DECADES).filter(|_| is_saturated).flat_map(|k| [-k, k]);
            let decades = decades.map(|k| (10.0_f64.powi(k) - 1.0) * point.x[j] / units[j]);
            axis[j] = 1.0;
            for length in retreats.chain(PLATEAU_PROBES).chain(decades) {
                if self.escape.try_step(&axis, length, noise)? {
                    return Ok(Finding::Gain);
                }
            }
            axis[j] = 0.0;
        }
        // Nothing is lower than a zero that has not underflowed from below.
        Ok(if is_saturated && is_all_idle && point.objective != 0.0 {
            Finding::Plateau
        } else {
            Finding::Nothing
        })
    }
}
