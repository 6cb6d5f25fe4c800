//! Mehrotra's interior-point method, which finds a working set when no guess is near.

use super::working_set::{BoundStatus, WorkingSet};
use crate::kkt::{Aim, Kkt, Lengths, PINNED, PrimalDual, ROW_ERROR, Side};
use crate::linalg::{add_scaled, excess, largest};
use crate::qp::{Qp, QpStatus};

/// A bound this far off cannot matter, and would only unbalance the start.
const FAR_BOUND: f64 = 1e12;
/// The share of the way to a gap's or a dual's zero that a step may go, at least.
const BOUNDARY_SHARE: f64 = 0.995;
/// A near start keeps this share of the expected step's length from each bound.
const NEAR_GAP: f64 = 0.01;
/// The relative residual of Newton's equations that a step tolerates.
const ACCURACY: f64 = 1e-6;
/// A guess whose error is this share of the gradient is a better start than any other.
const GOOD_GUESS: f64 = 1e-4;
/// The μ at which the path ends.
const FINAL_MU: f64 = 1e-16;
/// A corrected step shorter than this is replaced by a centring one.
const POOR_STEP: f64 = 0.1;
/// A bound whose gap exceeds its dual by this factor is inactive, however the two are moving.
const CLEARLY_INACTIVE: f64 = 1e3;

/// How far the iterate is from solving the QP.
#[derive(Debug, Clone, Copy)]
pub(super) struct Distance {
    /// The largest violation, over its tolerance.
    pub(super) infeasibility: f64,
    /// The largest dual residual, over the size of the multipliers.
    pub(super) stationarity: f64,
    /// The mean of gap·dual.
    pub(super) mu: f64,
}

impl Distance {
    pub(super) fn improves_on(&self, best: &Self) -> bool {
        self.mu < 0.5 * best.mu
            || (self.infeasibility < 0.5 * best.infeasibility && best.infeasibility > 1.0)
            || (self.stationarity < 0.5 * best.stationarity && best.stationarity > 1e-9)
    }

    /// Whether further steps would only stir rounding error.
    pub(super) fn is_final(&self) -> bool {
        let is_converged =
            self.infeasibility <= 1.0 && self.stationarity <= 1e-10 && self.mu <= FINAL_MU;
        is_converged || self.mu < 1e-24 || self.mu.is_nan()
    }

    pub(super) fn is_nearly_feasible(&self) -> bool {
        self.infeasibility <= 100.0 && !self.mu.is_nan()
    }

    /// Whether the iterate will do as the QP's solution, though no working set confirms it.
    pub(super) fn is_accurate(&self) -> bool {
        self.is_nearly_feasible() && self.stationarity <= 1e-8 && self.mu <= 1e-10
    }
}

/// How far inside the bounds the path begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// Close to p = 0, which is quick when the step is short.
    Near,
    /// Well clear of every bound, which is safe.
    Far,
}

#[derive(Debug, Default)]
pub(super) struct InteriorPoint {
    at: PrimalDual,
    /// (p, λ), and its product with the KKT matrix.
    x: Vec<f64>,
    image: Vec<f64>,
    pub(super) tau: f64,
    earlier_statuses: Vec<BoundStatus>,
}

impl InteriorPoint {
    pub(super) fn start(&mut self, qp: &Qp, kkt: &Kkt, tau: f64, start: Start) {
        let (n, m) = qp.size();
        let length = if qp.is_elastic() { n + 3 * m } else { n + m };
        self.at.reset((n, m), length, kkt.order());
        for vector in [&mut self.x, &mut self.image] {
            vector.clear();
            vector.resize(kkt.order(), 0.0);
        }
        self.tau = tau;
        self.at.sides.reserve_exact(2 * (n + m));
        let violation = (n..n + m)
            .map(|k| excess(0.0, qp.lower[k], qp.upper[k]))
            .fold(0.0, f64::max);
        let size = qp.radius.min(violation.max(1.0));
        let least_gap = if start == Start::Near {
            size * NEAR_GAP
        } else {
            qp.radius.min(100.0 * size)
        };
        let mu = least_gap
            * if start == Start::Near {
                size
            } else {
                least_gap.max(1.0)
            };
        for index in 0..length {
            let (lower, upper) = match index.checked_sub(n + m) {
                None => qp.boxed_bounds(index),
                Some(i) => (
                    0.0,
                    if qp.weights[i % m].is_finite() {
                        f64::INFINITY
                    } else {
                        0.0
                    },
                ),
            };
            self.at.z[index] = 0.0_f64.max(lower).min(upper);
            if lower == upper {
                self.at.pins[index] = PINNED;
                continue;
            }
            self.at.pins[index] = PINNED.recip();
            let room = least_gap.min(0.25 * (upper - lower));
            self.at.z[index] = 0.0_f64.max(lower + room).min(upper - room);
            for (sign, bound) in [(1.0, lower), (-1.0, upper)] {
                let gap = sign * (self.at.z[index] - bound);
                if gap < FAR_BOUND {
                    self.at
                        .sides
                        .push(Side::new(index, sign, bound, gap.max(least_gap), mu));
                }
            }
        }
    }

    /// Moves a start to p = 0 with the multipliers of `guess`, as far inside the bounds as their
    /// error calls for. Returns `false`, and needs a new start, if they do not nearly solve the QP.
    pub(super) fn move_to(&mut self, qp: &Qp, kkt: &Kkt, guess: &[f64]) -> bool {
        let (n, m) = qp.size();
        if qp.is_elastic() {
            return false;
        }
        self.x.copy_from_slice(guess);
        for (k, z) in self.at.z.iter_mut().enumerate() {
            let (lower, upper) = qp.boxed_bounds(k);
            *z = 0.0_f64.max(lower).min(upper);
        }
        self.measure(qp, kkt);
        let errors = &mut self.at.step;
        errors.copy_from_slice(&self.at.gradient);
        for side in self.at.sides.iter_mut() {
            let pull = side.sign * self.at.gradient[side.index];
            (side.gap, side.dual) = (side.sign * (self.at.z[side.index] - side.bound), 0.0);
            if pull > side.gap {
                (side.dual, errors[side.index]) = (pull, side.gap);
            }
        }
        let free = (0..n + m).filter(|&k| self.at.pins[k] < PINNED);
        let error = free
            .map(|k| errors[k].abs())
            .fold(largest(&self.at.residuals), f64::max);
        let mu = (error * error).max(FINAL_MU);
        for side in self.at.sides.iter_mut() {
            side.gap = side.gap.max(mu / side.dual.max(mu.sqrt()));
            side.dual = side.dual.max(mu / side.gap);
        }
        let size = largest(&guess[n..]).max(kkt.scale() * largest(&qp.gradient));
        error < GOOD_GUESS * size.min(1.0)
    }

    /// Computes the residuals of the current iterate.
    pub(super) fn measure(&mut self, qp: &Qp, kkt: &Kkt) -> Distance {
        let (n, m) = qp.size();
        self.x[..n].copy_from_slice(&self.at.z[..n]);
        kkt.apply(self.tau, &mut self.x, &mut self.image);
        self.at.gradient[..n].copy_from_slice(&self.image[..n]);
        add_scaled(&mut self.at.gradient[..n], kkt.scale(), &qp.gradient);
        self.at.residuals.copy_from_slice(&self.image[n..n + m]);
        for (k, i, sign) in self.at.row_unknowns() {
            let price = if k >= n + m && qp.weights[i].is_finite() {
                kkt.scale() * qp.weights[i]
            } else {
                0.0
            };
            self.at.gradient[k] = price + sign * self.x[n + i];
            self.at.residuals[i] += sign * self.at.z[k];
        }
        let noise = 1e-14 * largest(&self.at.z) + ROW_ERROR;
        let rows = self.at.residuals.iter().zip(&qp.tolerances[n..]);
        let mut infeasibility = rows
            .map(|(residual, tolerance)| residual.abs() / (tolerance + noise))
            .fold(0.0, f64::max);
        self.at.step.copy_from_slice(&self.at.gradient);
        for side in self.at.sides.iter_mut() {
            side.mismatch = side.sign * (self.at.z[side.index] - side.bound) - side.gap;
            self.at.step[side.index] -= side.sign * side.dual;
            let tolerance = qp.tolerances[if side.index < n + m {
                side.index
            } else {
                n + (side.index - n) % m
            }];
            infeasibility = infeasibility
                .max(side.sign * (side.bound - self.at.z[side.index]) / (tolerance + noise));
        }
        let free = self
            .at
            .step
            .iter()
            .zip(&self.at.pins)
            .filter(|&(_, &pin)| pin < PINNED);
        let stationarity = free.map(|(residual, _)| residual.abs()).fold(0.0, f64::max)
            / largest(&self.x[n..]).max(1.0);
        Distance {
            infeasibility,
            stationarity,
            mu: self.at.sides.mu(),
        }
    }

    /// One predictor-corrector step.
    pub(super) fn step(&mut self, qp: &Qp, kkt: &mut Kkt, mu: f64) -> Result<(), QpStatus> {
        let (n, _) = qp.size();
        let tau = self.tau;
        self.at.find_sigma();
        self.at.write_diagonal(&mut kkt.barrier);
        self.tau = kkt.convexify(tau, Aim::Rough).ok_or(QpStatus::Failed)?;
        kkt.add_shift(self.tau - tau, &self.at.z, &mut self.at.gradient);
        self.at.sides.aim_at(0.0);
        let room = self.find_step(kkt, None);
        let centring = self.at.sides.centring(room, mu);
        self.at.sides.aim_corrector_at(centring * mu, room);
        let mut room = self.find_step(kkt, Some(ACCURACY));
        if room.least() < POOR_STEP {
            // Mehrotra's heuristics have failed; a plain step that mostly centres is safe.
            self.at.sides.aim_at(centring.max(0.5) * mu);
            room = self.find_step(kkt, Some(ACCURACY));
        }
        let lengths = room.times(BOUNDARY_SHARE.max(1.0 - centring.max(1e-6)));
        add_scaled(&mut self.at.z, lengths.primal, &self.at.step);
        add_scaled(&mut self.x[n..], lengths.dual, &self.at.solution[n..]);
        self.at.sides.advance(lengths);
        Ok(())
    }

    fn find_step(&mut self, kkt: &mut Kkt, accuracy: Option<f64>) -> Lengths {
        self.at.find_step(|_| 0.0, |x| kkt.solve(x, accuracy))
    }

    /// The rows' multipliers.
    pub(super) fn multipliers(&self, n: usize) -> &[f64] {
        &self.x[n..n + self.at.residuals.len()]
    }

    /// Hands over the iterate, and the working set that it suggests. Returns how many statuses changed.
    ///
    /// A bound looks active if its gap is falling faster than its dual (Tapia's indicator).
    pub(super) fn suggest(&mut self, qp: &Qp, set: &mut WorkingSet) -> usize {
        let (n, m) = qp.size();
        self.earlier_statuses.clone_from(&set.statuses);
        for (status, &pin) in set.statuses.iter_mut().zip(&self.at.pins) {
            *status = if pin == PINNED {
                BoundStatus::Lower
            } else {
                BoundStatus::Free
            };
        }
        for side in self.at.sides.iter() {
            let is_active = side.gap_step * side.dual < side.dual_step * side.gap
                && side.gap < CLEARLY_INACTIVE * side.dual;
            match side.index.checked_sub(n + m) {
                None if is_active => {
                    set.statuses[side.index] = if side.sign > 0.0 {
                        BoundStatus::Lower
                    } else {
                        BoundStatus::Upper
                    }
                }
                Some(i) if !is_active => {
                    set.statuses[n + i % m] = if i < m {
                        BoundStatus::Below
                    } else {
                        BoundStatus::Above
                    }
                }
                _ => {}
            }
        }
        set.x.copy_from_slice(&self.x);
        set.tau = self.tau;
        self.earlier_statuses
            .iter()
            .zip(&set.statuses)
            .filter(|(a, b)| a != b)
            .count()
    }
}
