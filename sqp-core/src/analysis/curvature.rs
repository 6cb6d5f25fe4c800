//! The second-order conditions: the sign of dᵀHd on the critical cone.
//!
//! That cone keeps the strongly active constraints, and may leave the weak ones inwards.

use super::multipliers::{Balance, lagrangian_hessian};
use super::point::Point;
use super::stability::prominent;
use crate::linalg::largest;
use crate::qp::{Cone, Curvature, Engines, Form, Qp};
use crate::{Problem, QpEngine, SparseMatrix};

/// A smaller eigenvalue of the reduced Hessian, scaled to terms of size 1, may be rounding error.
const ROUNDING: f64 = 1e-11;
const QP_TOLERANCE: f64 = 1e-10;
/// The operations that the faces of the cone may take.
const MOST_OPERATIONS: usize = 1 << 27;

/// What the Lagrangian's curvature along the active constraints says about a KKT point.
///
/// For a maximisation, read maximum for minimum and negative for positive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecondOrder {
    /// It is positive in every critical direction: the point is a strict local minimum.
    Sufficient,
    /// It is nowhere negative, but zero in some direction: higher derivatives decide.
    OnlyNecessary,
    /// It is negative in a critical direction: the point is no local minimum.
    Violated,
    /// The multipliers are not unique, too many constraints are weakly active, or the second
    /// derivatives are not finite.
    Undecided,
}

/// The verdict for the given multipliers, and the variables that lead a direction of zero or
/// negative curvature. `weak` has places in the active set.
pub(super) fn judge(
    problem: &mut dyn Problem,
    point: &Point,
    balance: &Balance,
    weak: &[usize],
) -> (SecondOrder, Vec<usize>) {
    let undecided = (SecondOrder::Undecided, Vec::new());
    let Some(hessian) = &balance.hessian else {
        return undecided;
    };
    let Some((least, direction, is_complete)) = least_curvature(point, balance, hessian, weak)
    else {
        return undecided;
    };
    if least < -point.tolerance && stays_negative(problem, point, balance, &direction) {
        (SecondOrder::Violated, prominent(&direction))
    } else if !is_complete {
        undecided
    } else if least <= ROUNDING {
        (SecondOrder::OnlyNecessary, prominent(&direction))
    } else {
        (SecondOrder::Sufficient, Vec::new())
    }
}

/// Whether the curvature along `direction` is larger than its change within the tolerance.
fn stays_negative(
    problem: &mut dyn Problem,
    point: &Point,
    balance: &Balance,
    direction: &[f64],
) -> bool {
    let (strong, multipliers) = balance.strong(point);
    let nearby = (point.neighbour.as_ref())
        .and_then(|sample| lagrangian_hessian(problem, point, sample, &strong, &multipliers));
    let (Some(here), Some(nearby)) = (&balance.hessian, &nearby) else {
        return true;
    };
    let along = |lower: &SparseMatrix| -> f64 {
        let term = |(i, j, value): (usize, usize, f64)| {
            value * direction[i] * direction[j] * if i == j { 1.0 } else { 2.0 }
        };
        lower.entries().map(term).sum()
    };
    (along(nearby) - along(here)).abs() < along(here).abs()
}

/// The least curvature found on the cone, its direction, and whether there can be no less. Each
/// variable is measured so that its terms of the Hessian have size 1.
fn least_curvature(
    point: &Point,
    balance: &Balance,
    hessian: &SparseMatrix,
    weak: &[usize],
) -> Option<(f64, Vec<f64>, bool)> {
    let sizes = &balance.curvatures;
    let least = sizes
        .iter()
        .copied()
        .filter(|&size| size > 0.0)
        .reduce(f64::min);
    let units: Vec<f64> = sizes
        .iter()
        .map(|size| size.max(least.unwrap_or(1.0)).sqrt().recip())
        .collect();
    let (n, m) = (units.len(), point.active.len());
    let mut qp = Qp::new(point.normals.clone(), QP_TOLERANCE);
    for k in 0..m {
        let (columns, entries) = qp.jacobian.row_mut(k);
        columns
            .iter()
            .zip(entries.iter_mut())
            .for_each(|(&j, entry)| *entry *= units[j]);
        let steepest = largest(entries).max(f64::MIN_POSITIVE);
        entries.iter_mut().for_each(|entry| *entry /= steepest);
    }
    qp.tolerances.fill(QP_TOLERANCE);
    qp.lower[..n].fill(f64::NEG_INFINITY);
    qp.upper[..n].fill(f64::INFINITY);
    weak.iter()
        .for_each(|k| qp.lower[n + k] = f64::NEG_INFINITY);
    let mut engine = Engines::new(QpEngine::Dense, n, m).ok()?;
    let curvature = Curvature {
        form: Form::Sparse(hessian),
        units: &units,
    };
    let mut never = || false;
    let (ray, is_complete) = Cone::new(&mut qp, &mut engine, curvature, 1.0, &mut never)
        .search(ROUNDING, MOST_OPERATIONS)
        .ok()?;
    let direction = ray
        .direction
        .iter()
        .zip(&units)
        .map(|(entry, unit)| entry * unit)
        .collect();
    Some((ray.curvature, direction, is_complete))
}

/// Whether there is a direction, and it or its opposite violates no weak constraint.
pub(super) fn is_critical(point: &Point, weak: &[usize], direction: &[f64]) -> bool {
    let slack = point.tolerance * largest(direction);
    let slopes = || weak.iter().map(|&k| point.normals.row_dot(k, direction));
    slack > 0.0
        && slack.is_finite()
        && (slopes().all(|slope| slope <= slack) || slopes().all(|slope| slope >= -slack))
}
