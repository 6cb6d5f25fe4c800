//! The second-order conditions: the sign of dᵀHd on the critical cone.
//!
//! That cone keeps the strongly active constraints, and may leave the weak ones inwards. The least
//! curvature on it belongs to the lowest eigenvector of the reduced Hessian on one of its faces.

use faer::{Mat, Side};

use super::multipliers::{Balance, lagrangian_hessian};
use super::point::Point;
use super::qualification::null_space;
use super::stability::prominent;
use crate::linalg::largest;
use crate::{Problem, SparseMatrix};

/// A smaller eigenvalue of the reduced Hessian, scaled to terms of size 1, may be rounding error.
const ROUNDING: f64 = 1e-11;
/// Each weak constraint doubles the faces, and each face takes about n³ operations.
const MOST_WEAK: usize = 8;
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
    let Some((least, direction, is_complete)) = Cone::new(point, balance, hessian, weak).search()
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

struct Cone<'a> {
    point: &'a Point,
    weak: &'a [usize],
    /// Each variable's scale, in which its terms of the Hessian have size 1.
    scales: Vec<f64>,
    hessian: Mat<f64>,
}

impl<'a> Cone<'a> {
    fn new(point: &'a Point, balance: &Balance, lower: &SparseMatrix, weak: &'a [usize]) -> Self {
        let sizes = &balance.curvatures;
        let least = sizes
            .iter()
            .copied()
            .filter(|&size| size > 0.0)
            .reduce(f64::min);
        let scales: Vec<f64> = sizes
            .iter()
            .map(|size| size.max(least.unwrap_or(1.0)).sqrt())
            .collect();
        let entry = |i: usize, j: usize| lower.get(i.max(j), i.min(j)) / scales[i] / scales[j];
        let hessian = Mat::from_fn(scales.len(), scales.len(), entry);
        Self {
            point,
            weak,
            scales,
            hessian,
        }
    }

    /// The least curvature found on the cone, its direction, and whether there can be no less.
    fn search(&self) -> Option<(f64, Vec<f64>, bool)> {
        let (least, direction) = self.lowest(|_| false)?;
        if least > ROUNDING || is_critical(self.point, self.weak, &direction) {
            return Some((least, direction, true));
        }
        // The face that keeps every weak constraint is a subspace, and so lies in the cone.
        let (mut least, mut direction) = self.lowest(|_| true)?;
        let count = self.weak.len();
        let is_complete =
            count <= MOST_WEAK && self.scales.len().pow(3) <= MOST_OPERATIONS >> count;
        for face in 1..if is_complete { (1 << count) - 1 } else { 0 } {
            let (curvature, candidate) = self.lowest(|w| (face >> w) & 1 == 1)?;
            if curvature < least && is_critical(self.point, self.weak, &candidate) {
                (least, direction) = (curvature, candidate);
            }
        }
        Some((least, direction, is_complete))
    }

    /// The lowest eigenpair of ZᵀHZ, where Z keeps the strong constraints and the chosen weak ones.
    fn lowest(&self, keeps: impl Fn(usize) -> bool) -> Option<(f64, Vec<f64>)> {
        let is_kept = |k: &usize| self.weak.binary_search(k).map_or(true, &keeps);
        let kept: Vec<usize> = (0..self.point.active.len()).filter(is_kept).collect();
        let basis = null_space(self.point, &kept);
        let (n, freedom) = basis.shape();
        if freedom == 0 {
            return Some((f64::INFINITY, Vec::new()));
        }
        let basis = Mat::from_fn(n, freedom, |j, k| basis[(j, k)] * self.scales[j]);
        let basis = basis.col_piv_qr().compute_thin_Q();
        let reduced = basis.transpose() * &self.hessian * &basis;
        let eigen = reduced.self_adjoint_eigen(Side::Lower).ok()?;
        let direction = &basis * eigen.U().col(0);
        Some((
            eigen.S()[0],
            (0..n).map(|j| direction[j] / self.scales[j]).collect(),
        ))
    }
}

/// Whether there is a direction, and it or its opposite violates no weak constraint.
pub(super) fn is_critical(point: &Point, weak: &[usize], direction: &[f64]) -> bool {
    let slack = point.tolerance * largest(direction);
    let slopes = || weak.iter().map(|&k| point.normals.row_dot(k, direction));
    slack > 0.0
        && slack.is_finite()
        && (slopes().all(|slope| slope <= slack) || slopes().all(|slope| slope >= -slack))
}
