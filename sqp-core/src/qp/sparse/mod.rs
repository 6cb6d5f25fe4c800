//! The engine for large QPs, on the sparse KKT matrix.
//!
//! It tries the last working set first, with a few corrections in blocks. If that fails, an
//! interior-point method finds a better guess, from which the corrections give an exact answer.

mod answer;
mod interior;
mod working_set;

use super::{Curvature, Engine, Observer, Qp, QpSolution, QpStatus};

use crate::kkt::{Aim, Kkt, Ordering, PINNED};
use crate::linalg::smaller;
use interior::{InteriorPoint, Start};
use working_set::WorkingSet;

const MOST_INTERIOR_STEPS: usize = 120;
/// Steps in a row that may fail to halve either μ or a residual, from a near and a far start.
const NEAR_PATIENCE: usize = 6;
const FAR_PATIENCE: usize = 15;
/// The working set is first tried once μ has fallen by this factor, and again after each further fall.
const FIRST_POLISH: f64 = 1e-4;
const NEXT_POLISH: f64 = 1e-3;
/// A suggested working set is worth trying once no more than one in this many statuses changes.
const STEADY_STATUSES: usize = 500;

/// How the central path ended, short of a proof of infeasibility.
enum Ending {
    Solved,
    Stuck(QpStatus),
}

pub(crate) struct SparseEngine {
    kkt: Kkt,
    set: WorkingSet,
    interior: InteriorPoint,
    /// The (p, λ) from which a solve began.
    guess: Vec<f64>,
    work: Vec<f64>,
}

impl SparseEngine {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            kkt: Kkt::new(n, m),
            set: WorkingSet::new(n, m),
            interior: InteriorPoint::default(),
            guess: Vec::new(),
            work: vec![0.0; n],
        }
    }

    pub(super) fn resume(&mut self, earlier: &Ordering) {
        self.kkt.resume(earlier);
    }

    pub(super) fn ordering(&self) -> Option<Ordering> {
        self.kkt.ordering()
    }

    /// Forgets the last solve, but for its analysis and storage. Returns whether it had this size.
    pub(super) fn restart(&mut self, n: usize, m: usize) -> bool {
        self.kkt.restart(n, m)
    }

    /// Factors the KKT matrix of `qp` without its bounds, and with Σ and then D from
    /// `diagonal`. Returns τ, unless none will do, and the number of factorisations.
    pub(crate) fn factorise_with(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        diagonal: impl Fn(usize) -> f64,
    ) -> (Option<f64>, usize) {
        self.kkt.load(qp, hessian);
        let ((n, _), scale) = (qp.size(), self.kkt.scale());
        for (k, entry) in self.kkt.barrier.iter_mut().enumerate() {
            *entry = smaller(
                PINNED,
                if k < n {
                    diagonal(k) * scale
                } else {
                    diagonal(k) / scale
                },
            );
        }
        let tau = self
            .kkt
            .convexify(qp.least_tau * scale, Aim::FromLast)
            .map(|tau| tau / scale);
        (tau, self.kkt.factorisations)
    }

    /// The share of τ that each variable got.
    pub(crate) fn shares(&self) -> &[f64] {
        self.kkt.shares()
    }

    /// Solves with those factors for `x` = (p, λ), whose first `n` entries are p.
    pub(crate) fn solve_with_factors(&mut self, x: &mut [f64], n: usize, accuracy: Option<f64>) {
        let (scale, scaled) = (self.kkt.scale(), &mut self.guess);
        x.clone_into(scaled);
        scaled.resize(self.kkt.order(), 0.0);
        scaled[..n].iter_mut().for_each(|force| *force *= scale);
        self.kkt.solve(scaled, accuracy);
        x.copy_from_slice(&scaled[..x.len()]);
        x[n..]
            .iter_mut()
            .for_each(|multiplier| *multiplier /= scale);
    }

    fn run(&mut self, qp: &Qp, observer: &mut dyn Observer) -> Result<(), QpStatus> {
        self.guess.clone_from(&self.set.x);
        let least_tau = self.set.tau;
        self.set.factorise(qp, &mut self.kkt, true)?;
        let tau = self.set.tau;
        if self.set.settle(qp, &mut self.kkt, true, observer)? {
            return Ok(());
        }
        self.interior.start(qp, &self.kkt, least_tau, Start::Near);
        if self.interior.move_to(qp, &self.kkt, &self.guess)
            && let Ending::Solved = self.follow_central_path(qp, NEAR_PATIENCE, observer)?
        {
            return Ok(());
        }
        self.interior.start(qp, &self.kkt, tau, Start::Near);
        if let Ending::Solved = self.follow_central_path(qp, NEAR_PATIENCE, observer)? {
            return Ok(());
        }
        // The path was lost in negative curvature, or by starting too near the bounds.
        self.set.tau = self.interior.tau;
        if self.set.tau > tau {
            self.set.keep_equalities_alone(qp);
            self.set.factorise(qp, &mut self.kkt, true)?;
        }
        self.interior.start(qp, &self.kkt, self.set.tau, Start::Far);
        match self.follow_central_path(qp, FAR_PATIENCE, observer)? {
            Ending::Solved => Ok(()),
            Ending::Stuck(status) => Err(status),
        }
    }

    fn follow_central_path(
        &mut self,
        qp: &Qp,
        patience: usize,
        observer: &mut dyn Observer,
    ) -> Result<Ending, QpStatus> {
        let mut distance = self.interior.measure(qp, &self.kkt);
        let (mut best, mut idle, mut next_attempt) =
            (distance, 0, FIRST_POLISH * distance.mu.min(1.0));
        for _ in 0..MOST_INTERIOR_STEPS {
            if observer.interrupts() {
                return Err(QpStatus::Interrupted);
            }
            self.interior.step(qp, &mut self.kkt, distance.mu)?;
            distance = self.interior.measure(qp, &self.kkt);
            if observer.is_recording() {
                let mut suggested = self.set.clone();
                self.interior.suggest(qp, &mut suggested);
                answer::report(qp, &suggested, &self.kkt, observer);
            }
            if distance.infeasibility > 1.0 && self.proves_infeasibility(qp) {
                return Err(QpStatus::Infeasible);
            }
            (best, idle) = if distance.improves_on(&best) {
                (distance, 0)
            } else {
                (best, idle + 1)
            };
            if distance.is_final() || idle >= patience {
                break;
            }
            if distance.mu <= 100.0 * next_attempt {
                let changes = self.interior.suggest(qp, &mut self.set);
                if distance.mu <= next_attempt
                    && changes <= self.set.statuses.len() / STEADY_STATUSES
                {
                    if self.polish(qp, false, observer)? {
                        return Ok(Ending::Solved);
                    }
                    next_attempt = NEXT_POLISH * distance.mu;
                }
            }
        }
        self.interior.suggest(qp, &mut self.set);
        if distance.is_nearly_feasible() && self.polish(qp, true, observer)? {
            return Ok(Ending::Solved);
        }
        self.interior.suggest(qp, &mut self.set);
        self.set.release_distant_bounds(qp, &self.kkt);
        Ok(if distance.is_accurate() {
            Ending::Solved
        } else if distance.is_nearly_feasible() {
            Ending::Stuck(QpStatus::Unfinished)
        } else {
            Ending::Stuck(QpStatus::Infeasible)
        })
    }

    fn polish(
        &mut self,
        qp: &Qp,
        may_convexify: bool,
        observer: &mut dyn Observer,
    ) -> Result<bool, QpStatus> {
        Ok(self.set.factorise(qp, &mut self.kkt, may_convexify)?
            && self
                .set
                .settle(qp, &mut self.kkt, may_convexify, observer)?)
    }

    /// Farkas's lemma: whether λᵀ(Ap − s) over the hard rows is positive everywhere within the bounds.
    fn proves_infeasibility(&mut self, qp: &Qp) -> bool {
        let (n, _) = qp.size();
        let multipliers = self.interior.multipliers(n);
        let (mut least, mut negligible) = (0.0, 0.0_f64);
        self.work.fill(0.0);
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let bound = if multiplier > 0.0 {
                qp.upper[n + i]
            } else {
                qp.lower[n + i]
            };
            if bound.is_finite() && qp.weights[i].is_infinite() {
                least -= multiplier * bound + multiplier.abs() * qp.tolerances[n + i];
                negligible = negligible.max(1e-14 * multiplier.abs());
                qp.jacobian
                    .row_entries(i)
                    .for_each(|(j, entry)| self.work[j] += multiplier * entry);
            }
        }
        for (j, &slope) in self
            .work
            .iter()
            .enumerate()
            .filter(|(_, slope)| slope.abs() > negligible)
        {
            let (lower, upper) = qp.boxed_bounds(j);
            least += slope * if slope > 0.0 { lower } else { upper };
        }
        least > 0.0
    }
}

impl Engine for SparseEngine {
    fn solve(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        solution: &mut QpSolution,
        observer: &mut dyn Observer,
    ) -> QpStatus {
        self.kkt.load(qp, hessian);
        self.set
            .start(qp, &self.kkt, &solution.states, &solution.multipliers);
        let status = self.run(qp, observer).err().unwrap_or(QpStatus::Solved);
        answer::report(qp, &self.set, &self.kkt, observer);
        answer::write(qp, &self.set, self.kkt.scale(), solution);
        solution.admit_multipliers(qp);
        // A proof of infeasibility does not say whether the box is to blame.
        solution.meets_box |= status == QpStatus::Infeasible;
        solution.shares.assign(self.kkt.shares());
        solution.iterations = self.kkt.factorisations;
        status
    }
}
