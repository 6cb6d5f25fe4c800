//! Following an engine through a QP, for the time limit and the history.

use crate::MinorIteration;
use crate::iterate::Point;
use crate::monitor::Monitor;
use crate::qp::{Observer, QpSolution};

/// Tells the monitor of each minor iteration, in the user's units.
pub(super) struct Recorder<'a> {
    pub(super) monitor: &'a mut Monitor,
    pub(super) point: &'a Point,
    pub(super) units: &'a [f64],
    pub(super) row_factors: &'a [f64],
    /// The factor that gives the QP's objective the user's sign and unit.
    pub(super) factor: f64,
    /// The variables and rows that the user sees, and the minor iterations before this QP.
    pub(super) shown: (usize, usize),
    pub(super) earlier: usize,
}

impl Observer for Recorder<'_> {
    fn interrupts(&mut self) -> bool {
        self.monitor.check().is_err()
    }

    fn is_recording(&self) -> bool {
        self.monitor.keeps_minor_history()
    }

    fn record(&mut self, solution: &QpSolution, reduced_gradients: &[f64]) {
        let (n, factor) = (self.units.len(), self.factor);
        let of_row = |(multiplier, row): (&f64, &f64)| factor * multiplier * row + 0.0;
        let mut record = MinorIteration {
            major: 0,
            x: (0..n)
                .map(|j| self.point.x[j] + solution.values[j] * self.units[j])
                .collect(),
            multipliers: solution
                .multipliers
                .iter()
                .zip(self.row_factors)
                .map(of_row)
                .collect(),
            reduced_gradients: (0..n)
                .map(|j| factor * reduced_gradients[j] / self.units[j] + 0.0)
                .collect(),
            variable_states: solution.states[..n].to_vec(),
            row_states: solution.states[n..].to_vec(),
        };
        record.truncate(self.shown);
        self.monitor
            .note_minor(self.earlier + solution.iterations, record);
    }
}
