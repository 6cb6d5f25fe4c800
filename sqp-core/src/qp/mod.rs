//! The engines that solve a [`Qp`], and the boundary behind which they do.

mod choice;
mod cone;
mod dense;
#[cfg(test)]
mod properties;
mod sparse;

pub(crate) use crate::program::{Curvature, Form, Qp};
pub(crate) use choice::Engines;
pub(crate) use cone::Cone;
use dense::DenseEngine;
pub(crate) use sparse::SparseEngine;

use crate::State;
use crate::workspace::Vector;

/// A QP's solution. Its states and multipliers are also where the next solve starts.
#[derive(Debug, Clone)]
pub(crate) struct QpSolution {
    /// (p, s).
    pub(crate) values: Vector,
    /// λ, with g + (B + τI)p + Aᵀλ = 0 on the free variables.
    pub(crate) multipliers: Vector,
    /// The split. A variable that only the box holds counts as superbasic.
    pub(crate) states: Vector<State>,
    pub(crate) tau: f64,
    /// The share of τ that each variable got; empty if each got all of it.
    pub(crate) shares: Vector,
    /// Whether the box shaped the answer.
    pub(crate) meets_box: bool,
    pub(crate) iterations: usize,
}

impl QpSolution {
    /// Gives the multipliers of the rows at a bound the sign and the size that their states allow.
    fn admit_multipliers(&mut self, qp: &Qp) {
        let n = qp.size().0;
        for (i, multiplier) in self.multipliers.iter_mut().enumerate() {
            *multiplier = qp.admissible_multiplier(n + i, self.states[n + i], *multiplier);
        }
    }

    /// Reports the state of entry `k`, with what the box holds counted as free.
    #[inline]
    fn set_state(&mut self, qp: &Qp, k: usize, state: State) {
        let is_boxed = qp.is_box(k, state);
        self.meets_box |= is_boxed;
        self.states[k] = if is_boxed { State::Superbasic } else { state };
    }

    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            values: Vector::zeros(n + m),
            multipliers: Vector::zeros(m),
            states: cold_states(n, m),
            tau: 0.0,
            shares: Vector::default(),
            meets_box: false,
            iterations: 0,
        }
    }
}

/// The split of a cold start: all slacks basic.
pub(crate) fn cold_states(n: usize, m: usize) -> Vector<State> {
    (0..n + m)
        .map(|k| {
            if k < n {
                State::Superbasic
            } else {
                State::Basic
            }
        })
        .collect()
}

/// How a QP solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum QpStatus {
    /// At a local minimiser.
    Solved,
    /// The hard rows cannot be met within the bounds and the box.
    Infeasible,
    /// At a feasible point that could not be improved to a minimiser.
    Unfinished,
    /// The matrix could not be factored.
    Failed,
    /// The caller asked to stop.
    Interrupted,
}

/// Follows an engine's minor iterations.
pub(crate) trait Observer {
    /// Whether to give up.
    fn interrupts(&mut self) -> bool;

    /// Whether it wants to see each iteration.
    fn is_recording(&self) -> bool {
        false
    }

    /// Takes the point that the solution's last iterations have reached. Its multipliers may have
    /// either sign.
    fn record(&mut self, _solution: &QpSolution, _reduced_gradients: &[f64]) {}
}

impl<F: FnMut() -> bool> Observer for F {
    fn interrupts(&mut self) -> bool {
        self()
    }
}

/// A method for solving QPs of one size, which keeps its workspace between them.
pub(crate) trait Engine {
    /// Solves from the split in `solution`, and overwrites it.
    fn solve(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        solution: &mut QpSolution,
        observer: &mut dyn Observer,
    ) -> QpStatus;
}
