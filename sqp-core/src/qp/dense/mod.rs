//! The reduced-gradient active-set method on dense factors.
//!
//! Superbasics move to lower the objective and basics follow them. One that meets a bound becomes
//! nonbasic; when the split offers no more progress, pricing frees a nonbasic.

mod phase_one;
mod phase_two;
mod pricing;
mod projection;
mod ratio_test;
mod reduced_hessian;
mod split;
mod tableau;

use super::{Curvature, Engine, Observer, Qp, QpSolution, QpStatus};
use crate::State;
use crate::workspace::Vector;
use reduced_hessian::ReducedHessian;
use tableau::Tableau;

/// Minor iterations allowed for each variable and row. Bland's rule ends cycles long before.
const ITERATIONS_PER_VARIABLE: usize = 30;
/// Minor iterations between two questions to the caller about stopping.
const INTERRUPT_INTERVAL: usize = 16;
/// Beyond this many variables and rows one iteration may take long, and each is followed by a question.
const QUICK_SIZE: usize = 200;
/// How often the factors are rebuilt because they no longer reproduce Ap − s = 0, or admit no τ.
const REFACTORISATIONS: usize = 2;

/// The basic/superbasic/nonbasic engine. Vectors of length n + m list p and then s.
pub(crate) struct DenseEngine {
    tableau: Tableau,
    hessian: ReducedHessian,
    /// The superbasics' columns in the tableau, in the order of the reduced Hessian's factor.
    superbasics: Vector<usize>,
    states: Vector<State>,
    values: Vector,
    /// The bounds in force. For a violated slack, they enclose the side on which it lies.
    lower: Vector,
    upper: Vector,
    /// The gradient of the current phase's objective.
    gradient: Vector,
    basic_gradient: Vector,
    /// The move of the first superbasics, and the basics' answer to it.
    direction: Vector,
    basic_direction: Vector,
    work: Vector,
    /// Nonbasics that came straight back when freed, and are not priced until the point moves.
    rejected: Vector<usize>,
    /// The minor iterations, and those of them that the observer has seen.
    iterations: usize,
    reported: usize,
    /// Iterations since the point last moved.
    degenerate_steps: usize,
}

impl DenseEngine {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            tableau: Tableau::new(n, m),
            hessian: ReducedHessian::new(n, m),
            superbasics: Vector::with_capacity(n),
            states: Vector::filled(State::Basic, n + m),
            values: Vector::zeros(n + m),
            lower: Vector::zeros(n + m),
            upper: Vector::zeros(n + m),
            gradient: Vector::zeros(n + m),
            basic_gradient: Vector::zeros(m),
            direction: Vector::with_capacity(n),
            basic_direction: Vector::zeros(m),
            work: Vector::with_capacity(n),
            rejected: Vector::with_capacity(n),
            iterations: 0,
            reported: 0,
            degenerate_steps: 0,
        }
    }

    /// Counts a minor iteration, and gives the reason to stop if there is one.
    fn count_iteration(&mut self, qp: &Qp, observer: &mut dyn Observer) -> Result<(), QpStatus> {
        self.report(qp, observer);
        self.iterations += 1;
        if qp.is_textbook() {
            // The book shows each iteration's first point and working set.
            self.report(qp, observer);
        }
        if self.iterations > ITERATIONS_PER_VARIABLE * (self.values.len() + 5) {
            Err(QpStatus::Unfinished)
        } else if (self.values.len() > QUICK_SIZE
            || self.iterations.is_multiple_of(INTERRUPT_INTERVAL))
            && observer.interrupts()
        {
            Err(QpStatus::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Shows the current point to the observer, unless that has seen this iteration.
    #[inline]
    fn report(&mut self, qp: &Qp, observer: &mut dyn Observer) {
        if std::mem::replace(&mut self.reported, self.iterations) < self.iterations
            && observer.is_recording()
        {
            let (n, m) = qp.size();
            let (mut solution, mut slopes) = (QpSolution::new(n, m), self.gradient[..n].to_vec());
            self.write(qp, &mut solution);
            qp.jacobian
                .add_transposed_product(&solution.multipliers, &mut slopes);
            observer.record(&solution, &slopes);
        }
    }

    fn run(
        &mut self,
        qp: &Qp,
        earlier: &[State],
        observer: &mut dyn Observer,
    ) -> Result<(), QpStatus> {
        self.start(qp, earlier);
        let mut is_stationary =
            !qp.is_elastic() && !qp.is_textbook() && self.try_old_active_set(qp);
        for _ in 0..REFACTORISATIONS {
            if !is_stationary {
                self.find_feasible_point(qp, observer)?;
            }
            match self.minimise(qp, is_stationary, observer) {
                Ok(()) if self.refine(qp) => return Ok(()),
                Ok(()) => {}
                // A large τ fails only where ZᵀZ is singular to rounding: the basis is to blame.
                Err(QpStatus::Failed) => self.hessian.set_tau(qp.least_tau),
                Err(status) => return Err(status),
            }
            self.factor_basis(qp);
            is_stationary = false;
        }
        self.find_feasible_point(qp, observer)?;
        self.minimise(qp, false, observer)
    }

    fn write(&self, qp: &Qp, solution: &mut QpSolution) {
        let (n, _) = qp.size();
        solution.values.copy_from_slice(&self.values);
        solution.multipliers.copy_from_slice(&self.gradient[n..]);
        for (column, &k) in self.tableau.other.iter().enumerate() {
            if k >= n && self.states[k] != State::Superbasic {
                solution.multipliers[k - n] = -self.reduced_gradient(column);
            }
        }
        // Where phase 1 fails, a basic variable may be left beyond the box.
        solution.meets_box = (0..n).any(|j| self.values[j].abs() > qp.radius + qp.tolerances[j]);
        for (k, &state) in self.states.iter().enumerate() {
            solution.set_state(qp, k, state);
        }
        solution.tau = self.hessian.tau;
        solution.shares.clear();
        solution.iterations = self.iterations;
    }
}

impl Engine for DenseEngine {
    fn solve(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        solution: &mut QpSolution,
        observer: &mut dyn Observer,
    ) -> QpStatus {
        (self.iterations, self.reported) = (0, 0);
        self.hessian.load(hessian, qp.least_tau);
        let status = self
            .run(qp, &solution.states, observer)
            .err()
            .unwrap_or(QpStatus::Solved);
        self.report(qp, observer);
        self.write(qp, solution);
        solution.admit_multipliers(qp);
        status
    }
}
