//! The engine for large QPs, on the sparse KKT matrix.
//!
//! It tries the last working set first, with a few corrections in blocks. If that fails, an
//! interior-point method finds a better guess, from which the corrections give an exact answer.

mod answer;
mod assembly;
mod factor;
mod interior;
mod kkt;
mod working_set;

use super::{Curvature, Engine, Interrupt, Qp, QpSolution, QpStatus};
use crate::linalg::largest;
use crate::tune;
use interior::InteriorPoint;
use kkt::Kkt;
use working_set::{Hold, WorkingSet};

const MOST_INTERIOR_STEPS: usize = 120;
/// After this many steps, negative curvature is no longer crossed but removed by τ.
const NONCONVEX_STEPS: usize = 40;
/// Steps in a row that may fail to halve either μ or a residual.
const PATIENCE: usize = 15;

pub(crate) struct SparseEngine {
    kkt: Kkt,
    set: WorkingSet,
    interior: InteriorPoint,
    earlier_holds: Vec<Hold>,
    work: Vec<f64>,
}

impl SparseEngine {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self { kkt: Kkt::new(n, m), set: WorkingSet::new(n, m), interior: InteriorPoint::default(), earlier_holds: Vec::new(), work: vec![0.0; n] }
    }

    fn run(&mut self, qp: &Qp, interrupt: Interrupt<'_>) -> Result<(), QpStatus> {
        self.set.factorise(qp, &mut self.kkt)?;
        let tau = self.set.tau;
        if self.set.settle(qp, &mut self.kkt, interrupt)? {
            return Ok(());
        }
        self.interior.start(qp, &self.kkt, tau);
        self.follow_central_path(qp, interrupt)
    }

    fn follow_central_path(&mut self, qp: &Qp, interrupt: Interrupt<'_>) -> Result<(), QpStatus> {
        let mut distance = self.interior.measure(qp, &self.kkt);
        let (mut best, mut idle, mut next_attempt) = (distance, 0, tune!("first", 1e-4) * distance.mu);
        for count in 0..MOST_INTERIOR_STEPS {
            if interrupt() {
                return Err(QpStatus::Interrupted);
            }
            let alpha = self.interior.step(qp, &mut self.kkt, distance.mu)?;
            if count >= NONCONVEX_STEPS {
                self.interior.keep_shift();
            }
            distance = self.interior.measure(qp, &self.kkt);
            if tune!("dbg", 0.0) == 1.0 { println!("      ip {count} a={alpha:.3} inf={:.1e} st={:.1e} mu={:.1e} f={}", distance.infeasibility, distance.stationarity, distance.mu, self.kkt.factorisations); }
            if distance.infeasibility > 1.0 && self.proves_infeasibility(qp) {
                return Err(QpStatus::Infeasible);
            }
            let has_improved = distance.mu < 0.5 * best.mu
                || (distance.infeasibility < 0.5 * best.infeasibility && best.infeasibility > 1.0)
                || (distance.stationarity < 0.5 * best.stationarity && best.stationarity > 1e-9);
            (best, idle) = if has_improved { (distance, 0) } else { (best, idle + 1) };
            let is_converged = distance.infeasibility <= 1.0 && distance.stationarity <= 1e-10 && distance.mu <= tune!("muend", 1e-16);
            if is_converged || idle >= PATIENCE || distance.mu < 1e-24 || distance.mu.is_nan() {
                break;
            }
            if distance.mu <= 100.0 * next_attempt {
                let changes = self.interior.suggest(qp, &mut self.set, &mut self.earlier_holds);
                if distance.mu <= next_attempt && changes as f64 <= tune!("stable", 0.002) * self.set.holds.len() as f64 {
                    if self.polish(qp, interrupt)? {
                        return Ok(());
                    }
                    next_attempt = tune!("again", 1e-3) * distance.mu;
                }
            }
        }
        self.interior.suggest(qp, &mut self.set, &mut self.earlier_holds);
        if self.polish(qp, interrupt)? {
            return Ok(());
        }
        self.accept_interior_point(qp);
        match distance {
            _ if distance.infeasibility > 100.0 || distance.mu.is_nan() => Err(QpStatus::Infeasible),
            _ if distance.stationarity <= 1e-8 && distance.mu <= 1e-10 => Ok(()),
            _ => Err(QpStatus::Unfinished),
        }
    }

    fn polish(&mut self, qp: &Qp, interrupt: Interrupt<'_>) -> Result<bool, QpStatus> {
        self.set.factorise(qp, &mut self.kkt)?;
        self.set.settle(qp, &mut self.kkt, interrupt)
    }

    /// Takes the interior point as it is, holding only what has all but reached its bound.
    fn accept_interior_point(&mut self, qp: &Qp) {
        let (n, _) = qp.size();
        self.interior.suggest(qp, &mut self.set, &mut self.earlier_holds);
        self.set.update_image(qp, &self.kkt);
        for (j, hold) in self.set.holds[..n].iter_mut().enumerate() {
            let (lower, upper) = qp.boxed_bounds(j);
            let gap = if *hold == Hold::Lower { self.set.x[j] - lower } else { upper - self.set.x[j] };
            if gap > qp.tolerances[j] {
                *hold = Hold::Free;
            }
        }
    }

    /// Farkas's lemma: whether λᵀ(Ap − s) over the hard rows is positive everywhere within the bounds.
    fn proves_infeasibility(&mut self, qp: &Qp) -> bool {
        let (n, _) = qp.size();
        let multipliers = self.interior.multipliers(n);
        let mut least = 0.0;
        self.work.fill(0.0);
        for (i, &multiplier) in multipliers.iter().enumerate() {
            let bound = if multiplier > 0.0 { qp.upper[n + i] } else { qp.lower[n + i] };
            if bound.is_finite() && qp.weights[i].is_infinite() {
                least -= multiplier * bound + multiplier.abs() * qp.tolerances[n + i];
                qp.jacobian.row_entries(i).for_each(|(j, entry)| self.work[j] += multiplier * entry);
            }
        }
        let negligible = 1e-13 * largest(multipliers);
        for (j, &slope) in self.work.iter().enumerate().filter(|(_, slope)| slope.abs() > negligible) {
            let (lower, upper) = qp.boxed_bounds(j);
            least += slope * if slope > 0.0 { lower } else { upper };
        }
        least > 0.0
    }
}

impl Engine for SparseEngine {
    fn solve(&mut self, qp: &Qp, hessian: Curvature<'_>, solution: &mut QpSolution, interrupt: Interrupt<'_>) -> QpStatus {
        self.kkt.load(qp, hessian);
        self.set.start(qp, &self.kkt, &solution.states, &solution.multipliers);
        let status = self.run(qp, interrupt).err().unwrap_or(QpStatus::Solved);
        answer::write(qp, &self.set, self.kkt.scale(), solution);
        // A proof of infeasibility does not say whether the box is to blame.
        solution.meets_box |= status == QpStatus::Infeasible;
        solution.iterations = self.kkt.factorisations;
        if tune!("dbg", 0.0) >= 1.0 { println!("    qp {status:?} f={}", solution.iterations); }
        status
    }
}
