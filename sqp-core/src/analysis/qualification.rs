//! The rank of the active constraints, and what remains true where it is deficient.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, Par};

use super::multipliers::tangent_bounds;
use super::point::Point;
use super::stability::check_independence;
use crate::linalg::pivoted_qr;
use crate::{Problem, QuadraticProgram, SparseMatrix};

/// How far the multipliers may be moved to give a weak one the value 1.
const LARGEST_SHIFT: f64 = 1e4;

/// The angle that counts as zero near a cusp, in multiples of the cusp's own, and its limit.
const CUSP_MARGIN: f64 = 10.0;
const WIDEST_ANGLE: f64 = 0.1;

/// The places of the dependent active constraints.
///
/// A solver stops short of a cusp, where the normals still have an angle between them. If that
/// angle closes as the constraints are met exactly, the point's own `angle` is widened to cover it.
pub(super) fn find_dependence(problem: &mut dyn Problem, point: &mut Point) -> Vec<usize> {
    let all = Vec::from_iter(0..point.active.len());
    let found = dependent(point, &all);
    if !found.is_empty()
        || !point.violated.is_empty()
        || all.is_empty()
        || check_independence(problem, point, true).is_ok()
    {
        return found;
    }
    let last = all.len() - 1;
    let mut r = columns(point, &all);
    pivoted_qr(&mut r);
    let cusp = r[(last, last)].abs();
    point.angle = (CUSP_MARGIN * cusp).min(WIDEST_ANGLE).max(point.angle);
    dependent(point, &all)
}

/// The unit normals at these places of the active set, as columns.
fn columns(point: &Point, places: &[usize]) -> Mat<f64> {
    Mat::from_fn(point.variables(), places.len(), |j, k| {
        point.normals.get(places[k], j)
    })
}

/// Each pivot is a normal's distance from the span of those before it.
fn rank(r: faer::MatRef<'_, f64>, tolerance: f64) -> usize {
    (0..r.nrows().min(r.ncols()))
        .take_while(|&i| r[(i, i)].abs() > tolerance)
        .count()
}

/// Those of `places` whose normals take part in a linear dependence among them.
fn dependent(point: &Point, places: &[usize]) -> Vec<usize> {
    if places.is_empty() || point.variables() == 0 {
        return places.to_vec();
    }
    let mut r = columns(point, places);
    let order = pivoted_qr(&mut r);
    let rank = rank(r.as_ref(), point.angle);
    let mut weights = r.get(..rank, rank..).to_owned();
    solve_upper_triangular_in_place(r.get(..rank, ..rank), weights.as_mut(), Par::Seq);
    let takes_part = |&k: &usize| k >= rank || weights.row(k).norm_max() > point.angle;
    let mut found: Vec<usize> = (0..places.len())
        .filter(takes_part)
        .map(|k| places[order[k]])
        .collect();
    found.sort_unstable();
    found
}

/// Whether the equalities are independent, and a direction along them enters all inequalities:
/// maximises t subject to aₖᵀd + t ≤ 0 and ‖d‖∞ ≤ 1. `None` if that program fails.
pub(super) fn mangasarian_fromovitz(point: &Point) -> Option<bool> {
    let (n, count) = (point.variables(), point.active.len());
    let (equalities, inequalities): (Vec<usize>, Vec<usize>) =
        (0..count).partition(|&k| point.active[k].is_equality);
    if !dependent(point, &equalities).is_empty() {
        return Some(false);
    }
    let entries = point
        .normals
        .entries()
        .chain(inequalities.iter().map(|&k| (k, n, 1.0)));
    let (lower, upper) = tangent_bounds(point);
    let mut cost = vec![0.0; n + 1];
    cost[n] = -1.0;
    let program = QuadraticProgram::new(cost, SparseMatrix::zeros(n + 1, n + 1))
        .with_bounds(vec![-1.0; n + 1], vec![1.0; n + 1])
        .with_rows(
            SparseMatrix::from_triplets(count, n + 1, entries),
            lower,
            upper,
        );
    Some(optimum(&program)?[n] > point.angle)
}

/// Those of the `weak` places that stay weak under every choice of multipliers: maximises Σ tₖ
/// over the shifts ν with Σ νₖaₖ = 0 and νₖ ≥ tₖ, 0 ≤ tₖ ≤ 1. `None` if that program fails.
pub(super) fn always_weak(point: &Point, weak: &[usize]) -> Option<Vec<usize>> {
    let (n, count) = (point.variables(), point.active.len());
    let (size, rows) = (count + weak.len(), n + weak.len());
    let floors =
        (weak.iter().enumerate()).flat_map(|(w, &k)| [(n + w, k, 1.0), (n + w, count + w, -1.0)]);
    let entries = point
        .normals
        .entries()
        .map(|(k, j, a)| (j, k, a))
        .chain(floors);
    let split = |shifts: f64, gains: f64| [vec![shifts; count], vec![gains; weak.len()]].concat();
    let upper = [vec![0.0; n], vec![f64::INFINITY; weak.len()]].concat();
    let program = QuadraticProgram::new(split(0.0, -1.0), SparseMatrix::zeros(size, size))
        .with_bounds(split(-LARGEST_SHIFT, 0.0), split(LARGEST_SHIFT, 1.0))
        .with_rows(
            SparseMatrix::from_triplets(rows, size, entries),
            vec![0.0; rows],
            upper,
        );
    let gains = optimum(&program)?.split_off(count);
    // The shifts form a cone, so each gain is 0 or 1.
    Some(
        weak.iter()
            .zip(gains)
            .filter(|&(_, gain)| gain < 0.5)
            .map(|(&k, _)| k)
            .collect(),
    )
}

fn optimum(program: &QuadraticProgram) -> Option<Vec<f64>> {
    let outcome = program.solve().ok()?;
    outcome.status().is_success().then(|| outcome.x().to_vec())
}
