//! The primal-dual active-set method: solve for a guessed working set, then correct it in blocks.
//!
//! From a good guess it needs one factorisation. From a bad one it may wander, and gives up.

use super::answer;
use crate::State;
use crate::kkt::{Aim, Kkt, PINNED, ROW_ERROR};
use crate::linalg::{add_scaled, largest};
use crate::qp::{Observer, Qp, QpStatus};

/// The most corrections of the working set.
const MOST_CORRECTIONS: usize = 20;
/// Corrections go on while every second one shrinks to this share.
const SETTLING: f64 = 0.7;
/// Each system is solved to this share of its tolerance, or to the best relative residual there is.
const RESIDUAL_SHARE: f64 = 0.01;
const BEST_ACCURACY: f64 = 1e-13;
/// The rounding error in a product with the KKT matrix, as a share of the vector's size.
const ROUNDING: f64 = 1e-14;

/// Where an entry of (p, s) stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BoundStatus {
    Free,
    Lower,
    Upper,
    /// An elastic slack beyond its lower or upper bound.
    Below,
    Above,
}

impl BoundStatus {
    pub(super) fn is_at_bound(self) -> bool {
        matches!(self, Self::Lower | Self::Upper)
    }
}

/// A point of the QP, in the KKT matrix's scale.
#[derive(Debug, Clone)]
pub(super) struct WorkingSet {
    pub(super) statuses: Vec<BoundStatus>,
    /// (p, λ).
    pub(super) x: Vec<f64>,
    /// (g + (B + τI)p + Aᵀλ, Ap).
    pub(super) image: Vec<f64>,
    pub(super) tau: f64,
    step: Vec<f64>,
}

impl WorkingSet {
    pub(super) fn new(n: usize, m: usize) -> Self {
        Self {
            statuses: vec![BoundStatus::Free; n + m],
            x: Vec::new(),
            image: Vec::new(),
            tau: 0.0,
            step: Vec::new(),
        }
    }

    /// Takes over an earlier split and its multipliers, as far as they suit this QP.
    pub(super) fn start(&mut self, qp: &Qp, kkt: &Kkt, states: &[State], multipliers: &[f64]) {
        let (n, _) = qp.size();
        for vector in [&mut self.x, &mut self.image, &mut self.step] {
            vector.clear();
            vector.resize(kkt.order(), 0.0);
        }
        add_scaled(&mut self.x[n..], kkt.scale(), multipliers);
        self.tau = qp.least_tau * kkt.scale();
        for (k, (status, &state)) in self.statuses.iter_mut().zip(states).enumerate() {
            let (lower, upper) = qp.boxed_bounds(k);
            let is_loose = qp.weight(k).is_finite() && state == State::Basic;
            *status = match state {
                _ if is_loose && lower > qp.tolerances[k] => BoundStatus::Below,
                _ if is_loose && upper < -qp.tolerances[k] => BoundStatus::Above,
                _ if lower == upper => BoundStatus::Lower,
                State::AtLower if lower.is_finite() && !qp.is_box(k, state) => BoundStatus::Lower,
                State::AtUpper if upper.is_finite() && !qp.is_box(k, state) => BoundStatus::Upper,
                _ => BoundStatus::Free,
            };
        }
    }

    /// Takes the working set with the largest null space: a τ for it makes the whole QP convex.
    pub(super) fn keep_equalities_alone(&mut self, qp: &Qp) {
        for (k, status) in self.statuses.iter_mut().enumerate() {
            *status = if qp.lower[k] == qp.upper[k] && qp.weight(k).is_infinite() {
                BoundStatus::Lower
            } else {
                BoundStatus::Free
            };
        }
    }

    /// Takes an interior point as it is, holding only the variables that have all but reached a bound.
    pub(super) fn release_distant_bounds(&mut self, qp: &Qp, kkt: &Kkt) {
        self.update_image(qp, kkt);
        for (j, status) in self.statuses[..qp.size().0].iter_mut().enumerate() {
            let (lower, upper) = qp.boxed_bounds(j);
            let gap = if *status == BoundStatus::Lower {
                self.x[j] - lower
            } else {
                upper - self.x[j]
            };
            if gap > qp.tolerances[j] {
                *status = BoundStatus::Free;
            }
        }
    }

    /// Factors the matrix of the working set, and raises τ if its null space calls for that.
    pub(super) fn factorise(
        &mut self,
        qp: &Qp,
        kkt: &mut Kkt,
        may_convexify: bool,
    ) -> Result<bool, QpStatus> {
        let (n, _) = qp.size();
        for (k, (entry, status)) in kkt.barrier.iter_mut().zip(&self.statuses).enumerate() {
            *entry = if status.is_at_bound() == (k < n) {
                PINNED
            } else {
                0.0
            };
        }
        if !may_convexify {
            return Ok(kkt.factorise(self.tau));
        }
        self.tau = kkt
            .convexify(self.tau, Aim::Margin(qp.tau_margin))
            .ok_or(QpStatus::Failed)?;
        Ok(true)
    }

    /// From a factored working set: corrects it for as long as that goes well. Returns whether
    /// the result solves the QP.
    pub(super) fn settle(
        &mut self,
        qp: &Qp,
        kkt: &mut Kkt,
        may_convexify: bool,
        observer: &mut dyn Observer,
    ) -> Result<bool, QpStatus> {
        let mut earlier_changes = [usize::MAX; 2];
        for corrections in 0..MOST_CORRECTIONS {
            let is_solved = self.solve(qp, kkt)
                || (corrections == 0 && self.solve_sharply(qp, kkt))
                || self.find_residual(qp, kkt, ROW_ERROR) <= 1.0;
            answer::report(qp, self, kkt, observer);
            let changes = self.correct(qp, kkt.scale());
            if changes == 0 || changes as f64 > SETTLING * earlier_changes[0] as f64 || !is_solved {
                return Ok(changes == 0 && is_solved);
            }
            if observer.interrupts() {
                return Err(QpStatus::Interrupted);
            }
            earlier_changes = [earlier_changes[1], changes];
            if !self.factorise(qp, kkt, may_convexify)? {
                break;
            }
        }
        Ok(false)
    }

    pub(super) fn update_image(&mut self, qp: &Qp, kkt: &Kkt) {
        kkt.apply(self.tau, &mut self.x, &mut self.image);
        add_scaled(&mut self.image, kkt.scale(), &qp.gradient);
    }

    /// Moves to the minimiser on the working set. Returns whether its equations could be met.
    fn solve(&mut self, qp: &Qp, kkt: &mut Kkt) -> bool {
        let (n, _) = qp.size();
        for (k, (x, status)) in self.x.iter_mut().zip(&self.statuses).enumerate() {
            match status {
                BoundStatus::Lower if k < n => *x = qp.boxed_bounds(k).0,
                BoundStatus::Upper if k < n => *x = qp.boxed_bounds(k).1,
                BoundStatus::Free if k >= n => *x = 0.0,
                BoundStatus::Below => *x = -kkt.scale() * qp.weight(k),
                BoundStatus::Above => *x = kkt.scale() * qp.weight(k),
                _ => {}
            }
        }
        let mut error = self.find_residual(qp, kkt, 0.0);
        for _ in 0..3 {
            kkt.solve(
                &mut self.step,
                Some((RESIDUAL_SHARE / error).clamp(BEST_ACCURACY, RESIDUAL_SHARE)),
            );
            for (k, (x, status)) in self.x.iter_mut().zip(&self.statuses).enumerate() {
                if status.is_at_bound() != (k < n) {
                    *x += self.step[k];
                }
            }
            let before = std::mem::replace(&mut error, self.find_residual(qp, kkt, 0.0));
            if error <= 1.0 || error > 0.1 * before {
                break;
            }
        }
        error <= 1.0
    }

    /// Solves again with each row's regularisation fitted to its free variables, whose entries are
    /// tiny at a cusp. That is no default, as such rows' multipliers are then at the mercy of noise.
    fn solve_sharply(&mut self, qp: &Qp, kkt: &mut Kkt) -> bool {
        kkt.regularise_rows(true);
        let is_solved = kkt.factorise(self.tau) && self.solve(qp, kkt);
        kkt.regularise_rows(false);
        is_solved
    }

    /// Puts the working set's residuals in `step`, and returns the worst over its tolerance, to which
    /// a row adds this `allowance`.
    fn find_residual(&mut self, qp: &Qp, kkt: &Kkt, allowance: f64) -> f64 {
        self.update_image(qp, kkt);
        let (n, m) = qp.size();
        let (dual_tolerance, noise) = (
            self.dual_tolerance(qp, kkt.scale()),
            ROUNDING * largest(&self.x[..n]) + allowance,
        );
        let mut worst = 0.0_f64;
        self.step[n + m..].fill(0.0);
        for (k, (residual, status)) in self.step.iter_mut().zip(&self.statuses).enumerate() {
            *residual = match status {
                BoundStatus::Free if k < n => -self.image[k],
                BoundStatus::Lower if k >= n => qp.lower[k] - self.image[k],
                BoundStatus::Upper if k >= n => qp.upper[k] - self.image[k],
                _ => 0.0,
            };
            let error = residual.abs()
                / if k < n {
                    dual_tolerance
                } else {
                    qp.tolerances[k] + noise
                };
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                worst.max(error)
            };
        }
        worst
    }

    /// The size of a negligible reduced gradient.
    fn dual_tolerance(&self, qp: &Qp, scale: f64) -> f64 {
        let (n, _) = qp.size();
        let terms = (scale * largest(&qp.gradient)).max(largest(&self.x[..n]));
        qp.optimality_tolerance * terms + ROUNDING * largest(&self.x[n..]) + f64::MIN_POSITIVE
    }

    /// Holds what has crossed a bound, and frees what pulls away from one. Returns how many.
    fn correct(&mut self, qp: &Qp, scale: f64) -> usize {
        let (n, _) = qp.size();
        let negligible = self.dual_tolerance(qp, scale);
        let mut changes = 0;
        for (k, status) in self.statuses.iter_mut().enumerate() {
            let (value, slope) = if k < n {
                (self.x[k], self.image[k])
            } else {
                (self.image[k], -self.x[k])
            };
            let ((lower, upper), tolerance) = (qp.boxed_bounds(k), qp.tolerances[k]);
            let (price, is_fixed) = (scale * qp.weight(k) + negligible, lower == upper);
            let next = match *status {
                BoundStatus::Free if value < lower - tolerance => BoundStatus::Lower,
                BoundStatus::Free if value > upper + tolerance => BoundStatus::Upper,
                BoundStatus::Below if value > lower + tolerance => BoundStatus::Lower,
                BoundStatus::Above if value < upper - tolerance => BoundStatus::Upper,
                BoundStatus::Lower if slope < -negligible && !is_fixed => BoundStatus::Free,
                BoundStatus::Upper if slope > negligible && !is_fixed => BoundStatus::Free,
                BoundStatus::Lower | BoundStatus::Upper if slope > price => BoundStatus::Below,
                BoundStatus::Lower | BoundStatus::Upper if slope < -price => BoundStatus::Above,
                same => same,
            };
            changes += usize::from(next != std::mem::replace(status, next));
        }
        changes
    }
}
