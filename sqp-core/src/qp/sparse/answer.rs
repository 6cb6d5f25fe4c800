//! A working set, told as a split into basic, superbasic and nonbasic variables.

use super::working_set::{BoundStatus, WorkingSet};
use crate::State;
use crate::qp::{Qp, QpSolution};

/// Writes the point of `set`, whose objective was multiplied by `scale`.
pub(super) fn write(qp: &Qp, set: &WorkingSet, scale: f64, solution: &mut QpSolution) {
    let (n, _) = qp.size();
    solution.tau = set.tau / scale;
    solution.meets_box = false;
    for (k, &status) in set.statuses.iter().enumerate() {
        let state = match status {
            BoundStatus::Lower | BoundStatus::Upper if qp.lower[k] == qp.upper[k] => State::Fixed,
            BoundStatus::Lower => State::AtLower,
            BoundStatus::Upper => State::AtUpper,
            _ if k < n => State::Superbasic,
            _ => State::Basic,
        };
        solution.values[k] = if k < n { set.x[k] } else { set.image[k] };
        solution.set_state(qp, k, state);
        if k >= n {
            solution.multipliers[k - n] = qp.admissible_multiplier(k, state, set.x[k] / scale);
        }
    }
    name_basics(qp, &mut solution.states);
}

/// This engine has no basis, but the count nS should be right: each active row makes one free
/// variable basic, its own largest where it can.
fn name_basics(qp: &Qp, states: &mut [State]) {
    let (n, m) = qp.size();
    let mut unmatched = 0;
    for i in 0..m {
        if states[n + i] != State::Basic {
            let free = qp
                .jacobian
                .row_entries(i)
                .filter(|&(j, _)| states[j] == State::Superbasic);
            match free.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                Some((j, _)) => states[j] = State::Basic,
                None => unmatched += 1,
            }
        }
    }
    let superbasics = states[..n]
        .iter_mut()
        .filter(|state| **state == State::Superbasic);
    superbasics
        .take(unmatched)
        .for_each(|state| *state = State::Basic);
}
