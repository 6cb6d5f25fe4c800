//! The cart-pole, assembled from one kernel for each interval.

use std::array::from_fn;

use super::compiled::{Functions, Pattern};
use super::kernel::INTERVAL;

pub const STEPS: usize = 20;
/// The position of the first force, after all states.
const FORCES: usize = 4 * (STEPS + 1);
/// The number of rows of the dynamics, which the boundary conditions follow.
const DYNAMICS: usize = 4 * STEPS;

pub struct CartPole {
    work: [[f64; INTERVAL.work]; STEPS],
}

impl CartPole {
    pub fn new() -> Self {
        Self {
            work: [[0.0; INTERVAL.work]; STEPS],
        }
    }
}

/// The position of interval k's local variable j: a state, or else the force.
fn variable(k: usize, j: usize) -> usize {
    if j < 4 { 4 * k + j } else { FORCES + k }
}

fn local(x: &[f64], k: usize) -> [f64; 5] {
    from_fn(|j| x[variable(k, j)])
}

/// The variable that each row has with a coefficient of 1: a next, first or last state.
fn unit_variable(row: usize) -> usize {
    match row.checked_sub(DYNAMICS) {
        None => row + 4,
        Some(condition) => condition / 2 + condition % 2 * DYNAMICS,
    }
}

impl Functions for CartPole {
    fn patterns(&self) -> (Pattern, Pattern) {
        let (mut jacobian, mut hessian) = (Pattern::new(), Pattern::new());
        for k in 0..STEPS {
            jacobian.extend(
                INTERVAL
                    .jacobian
                    .iter()
                    .map(|&(i, j)| (4 * k + i, variable(k, j))),
            );
            hessian.extend(
                INTERVAL
                    .hessian
                    .iter()
                    .map(|&(i, j)| (variable(k, i), variable(k, j))),
            );
        }
        jacobian.extend((0..DYNAMICS + 8).map(|row| (row, unit_variable(row))));
        (jacobian, hessian)
    }

    fn values(&mut self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (k, work) in self.work.iter_mut().enumerate() {
            let mut values = [0.0; 5];
            (INTERVAL.values)(&local(x, k), work, &mut values);
            out[0] += values[0];
            out[1 + 4 * k..][..4].copy_from_slice(&values[1..]);
        }
        for (row, value) in out[1..].iter_mut().enumerate() {
            *value += x[unit_variable(row)];
        }
    }

    fn slopes(&mut self, x: &[f64], out: &mut [f64]) {
        const ENTRIES: usize = INTERVAL.jacobian.len();
        let (gradient, jacobian) = out.split_at_mut(x.len());
        gradient.fill(0.0);
        for (k, work) in self.work.iter_mut().enumerate() {
            let mut slopes = [0.0; 5 + ENTRIES];
            (INTERVAL.slopes)(&local(x, k), work, &mut slopes);
            gradient[FORCES + k] = slopes[4];
            jacobian[k * ENTRIES..][..ENTRIES].copy_from_slice(&slopes[5..]);
        }
        jacobian[STEPS * ENTRIES..].fill(1.0);
    }

    fn curvatures(&mut self, x: &[f64], weights: &[f64], out: &mut [f64]) {
        for (k, out) in out.chunks_exact_mut(INTERVAL.hessian.len()).enumerate() {
            let weights: [f64; 5] = from_fn(|i| weights[if i == 0 { 0 } else { 4 * k + i }]);
            (INTERVAL.curvatures)(&local(x, k), &weights, &mut self.work[k], out);
        }
    }
}
