//! A working set, told as a split into basic, superbasic and nonbasic variables.

use super::working_set::{BoundStatus, WorkingSet};
use crate::State;
use crate::kkt::Kkt;
use crate::qp::{Observer, Qp, QpSolution};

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
            solution.multipliers[k - n] = set.x[k] / scale;
        }
    }
    qp.name_basics(&mut solution.states);
}

/// Shows the point of `set` to the observer.
pub(super) fn report(qp: &Qp, set: &WorkingSet, kkt: &Kkt, observer: &mut dyn Observer) {
    if observer.is_recording() {
        let ((n, m), mut set) = (qp.size(), set.clone());
        let mut solution = QpSolution::new(n, m);
        set.update_image(qp, kkt);
        write(qp, &set, kkt.scale(), &mut solution);
        solution.iterations = kkt.factorisations;
        let slopes: Vec<f64> = set.image[..n]
            .iter()
            .map(|slope| slope / kkt.scale())
            .collect();
        observer.record(&solution, &slopes);
    }
}
