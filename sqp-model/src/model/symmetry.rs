//! Whether the end of a solve deserves a Hessian by differences, which takes about n²/2 calls.
//!
//! Descent leads away from a saddle, unless the start lies on a plane of symmetry through it and
//! the iterates never leave that plane. That shows as a variable which has not moved although no
//! bound holds it, or as two variables which have moved alike.

use sqp_core::SparseMatrix;

use crate::Layout;

/// Differences alone move a variable by less than this share of its size.
const STILL: f64 = 1e-5;

/// Beyond this, the Hessian would take more calls than a usual solve.
const MOST_VARIABLES: usize = 50;

/// `weight` and `multipliers` are the functions' factors in the Lagrangian.
pub(super) fn may_hide_a_saddle(
    layout: &Layout,
    x: &[f64],
    (gradient, jacobian): (&[f64], &SparseMatrix),
    weight: f64,
    multipliers: &[f64],
) -> bool {
    if x.len() > MOST_VARIABLES {
        return false;
    }
    // The solver is about to call the model infeasible, which is rare and worth any check.
    if weight == 0.0 {
        return true;
    }
    let (lower, upper) = layout.variable_bounds();
    let start = |j: usize| layout.start()[j].clamp(lower[j], upper[j]);
    let size = |j: usize| layout.rough_size(j, x[j]);
    let mut reduced: Vec<f64> = (0..x.len())
        .map(|j| weight * gradient[j] * size(j))
        .collect();
    let mut steepest = reduced
        .iter()
        .fold(0.0, |most, slope| slope.abs().max(most));
    for (i, j, slope) in jacobian.entries() {
        reduced[j] += multipliers[i] * slope * size(j);
        steepest = steepest.max((multipliers[i] * slope * size(j)).abs());
    }
    let is_still = |j: usize| (x[j] - start(j)).abs() <= STILL * size(j);
    let is_held =
        |j: usize| (x[j] == lower[j] || x[j] == upper[j]) && reduced[j].abs() > STILL * steepest;
    let are_alike = |j: usize, k: usize| {
        start(j).abs() == start(k).abs() && (x[j].abs() - x[k].abs()).abs() <= STILL * size(j)
    };
    let free: Vec<usize> = (0..x.len())
        .filter(|&j| lower[j] < upper[j] && !is_held(j))
        .collect();
    (0..x.len()).all(is_still)
        || free
            .iter()
            .any(|&j| is_still(j) || free.iter().any(|&k| k < j && are_alike(j, k)))
}
