//! The record of one minor iteration.

use crate::State;

/// One iteration of a QP engine: the point and the working set that it reached.
///
/// The multipliers and the reduced gradients are the QP's. They mean what they do at a solution
/// wherever the point is the minimiser on its working set, and a wrong sign then marks a constraint
/// that may be freed. On the sparse engine and in a barrier step an iteration is a factorisation,
/// and those that only search for τ share one point.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct MinorIteration {
    pub(crate) major: usize,
    pub(crate) x: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) reduced_gradients: Vec<f64>,
    pub(crate) variable_states: Vec<State>,
    pub(crate) row_states: Vec<State>,
}

impl MinorIteration {
    /// The number of the major iteration that it belongs to.
    pub fn major(&self) -> usize {
        self.major
    }

    /// The major iteration's point plus the QP's step so far.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The rows' multipliers λ.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The variables' reduced gradients, which are the multipliers of their bounds.
    pub fn reduced_gradients(&self) -> &[f64] {
        &self.reduced_gradients
    }

    /// Each variable's place in the split.
    pub fn variable_states(&self) -> &[State] {
        &self.variable_states
    }

    /// The place of each row's slack. The working set is all that is at a bound or fixed.
    pub fn row_states(&self) -> &[State] {
        &self.row_states
    }

    /// Keeps the first `n` variables and `m` rows.
    pub(crate) fn truncate(&mut self, (n, m): (usize, usize)) {
        self.x.truncate(n);
        self.reduced_gradients.truncate(n);
        self.variable_states.truncate(n);
        self.multipliers.truncate(m);
        self.row_states.truncate(m);
    }
}
