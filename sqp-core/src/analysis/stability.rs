//! Whether a KKT matrix is regular only because the point is inexact.
//!
//! Near the minimum of x⁴ the Hessian is small, but in no unit of its own. What gives it away is
//! that a Newton step changes it by half, where a regular matrix would hardly change.

use super::multipliers::{Balance, lagrangian_hessian};
use super::point::{Active, Point, Sample, nudge};
use super::system::{System, symmetric_product};
use super::{norm, scattered};
use crate::linalg::{add_scaled, largest};
use crate::{Problem, SparseMatrix};

/// Towards a singular point, a Newton step changes K by at least twice this share.
const LARGEST_CHANGE: f64 = 0.25;
const POWER_STEPS: usize = 4;
/// Added to the step, so that it also shows up a matrix that is nothing but rounding error.
const LEAST_STEP: f64 = 1e-13;
/// An entry of a direction is worth naming from this share of the largest.
const PROMINENCE: f64 = 0.1;

/// The positions of a vector's large entries.
pub(super) fn prominent(vector: &[f64]) -> Vec<usize> {
    let least = PROMINENCE * largest(vector);
    (0..vector.len())
        .filter(|&i| vector[i].abs() > least)
        .collect()
}

/// The factored KKT matrix of the strongly active constraints, or else a direction in which the
/// reduced Hessian is singular: empty if none is known.
pub(super) fn regular_system(
    problem: &mut dyn Problem,
    point: &Point,
    balance: &Balance,
    is_dense: bool,
) -> Result<System, Vec<f64>> {
    let (n, (strong, mut multipliers)) = (point.variables(), balance.strong(point));
    let culprits = |direction: Vec<f64>| direction[..n].to_vec();
    let hessian = balance.hessian.as_ref().ok_or(Vec::new())?;
    let mut system =
        System::new(hessian, &point.sample.normals(&strong), is_dense).ok_or(Vec::new())?;
    let motion =
        Motion::new(problem, point, &mut system, &balance.residual, &strong).map_err(culprits)?;
    add_scaled(&mut multipliers, 1.0, &motion.step[n..]);
    let moved = (motion.end)
        .and_then(|end| lagrangian_hessian(problem, point, &end, &strong, &multipliers));
    if let Some(moved) = moved {
        let change = difference(system.order(), 0, &moved, hessian);
        check_change(&mut system, &change).map_err(culprits)?;
    }
    Ok(system)
}

/// The places of active constraints that are dependent, or become so as they are met exactly.
pub(super) fn check_independence(
    problem: &mut dyn Problem,
    point: &Point,
    is_dense: bool,
) -> Result<(), Vec<usize>> {
    let n = point.variables();
    let culprits = |direction: Vec<f64>| prominent(&direction[n..]);
    let identity = SparseMatrix::from_triplets(n, n, (0..n).map(|j| (j, j, 1.0)));
    let mut system = System::new(&identity, &point.normals, is_dense).ok_or(Vec::new())?;
    let motion =
        Motion::new(problem, point, &mut system, &vec![0.0; n], &point.active).map_err(culprits)?;
    motion.end.map_or(Ok(()), |end| {
        let change = difference(
            system.order(),
            n,
            &end.normals(&point.active),
            &point.normals,
        );
        check_change(&mut system, &change).map_err(culprits)
    })
}

/// A Newton step in x and μ, and the point at its end if the functions are defined there.
struct Motion {
    step: Vec<f64>,
    end: Option<Sample>,
}

impl Motion {
    /// Fails with a null vector of the system.
    fn new(
        problem: &mut dyn Problem,
        point: &Point,
        system: &mut System,
        residual: &[f64],
        active: &[Active],
    ) -> Result<Self, Vec<f64>> {
        system.null_vector().map_or(Ok(()), Err)?;
        let offsets = active.iter().map(|active| active.factor * active.offset);
        let wanted: Vec<f64> = residual
            .iter()
            .copied()
            .chain(offsets)
            .map(|value| -value)
            .collect();
        let step = system.solve(&wanted)?;
        let x: Vec<f64> = point
            .sample
            .x
            .iter()
            .zip(&step)
            .map(|(x, step)| x + step)
            .collect();
        let x = nudge(problem, &x, LEAST_STEP);
        Ok(Self {
            step,
            end: Sample::new(problem, x).ok(),
        })
    }
}

/// `after` − `before`, as the rows from `first` on of a square matrix.
fn difference(
    order: usize,
    first: usize,
    after: &SparseMatrix,
    before: &SparseMatrix,
) -> SparseMatrix {
    let entries = after
        .entries()
        .chain(before.entries().map(|(i, j, value)| (i, j, -value)));
    SparseMatrix::from_triplets(
        order,
        order,
        entries.map(|(i, j, value)| (first + i, j, value)),
    )
}

/// Finds the largest eigenvalue of K⁻¹ΔK by the power method. Fails with its vector if it is large.
fn check_change(system: &mut System, change: &SparseMatrix) -> Result<(), Vec<f64>> {
    let mut vector: Vec<f64> = (0..system.order()).map(scattered).collect();
    let mut growths = [0.0; POWER_STEPS];
    for growth in &mut growths {
        vector = system.solve(&symmetric_product(change, &vector))?;
        *growth = norm(&vector);
        if *growth == 0.0 {
            return Ok(());
        }
        vector.iter_mut().for_each(|entry| *entry /= *growth);
    }
    // The vector may swing between x and μ, whose units differ, so two steps are taken together.
    let [.., before, last] = growths;
    if (before * last).sqrt() < LARGEST_CHANGE {
        Ok(())
    } else {
        Err(vector)
    }
}
