//! Multipliers, and how well they balance the objective's gradient.

use super::point::{Active, Point, Sample};
use super::share;
use crate::linalg::largest;
use crate::{Problem, QuadraticProgram, SparseMatrix};

/// The multipliers' error reaches every variable of an active row, so its residual is compared
/// with at least this share of the largest term.
const SHARED_ERROR: f64 = 1e-3;
/// Likewise for their rounding, which is all that a zero multiplier is compared with.
const SHARED_ROUNDING: f64 = 1e-6;
/// The rows' terms count up to this multiple of the objective's, so that huge ones hide no error.
const LARGEST_TERMS: f64 = 1e4;

/// The multipliers μ of the active set, and what they leave of the gradient.
pub(super) struct Balance {
    pub(super) multipliers: Vec<f64>,
    /// ∇f + Σ μₖaₖ.
    pub(super) residual: Vec<f64>,
    /// For each variable, its residual as a share of the terms and the curvature that make it.
    pub(super) errors: Vec<f64>,
    /// For each active constraint, whether it is an inequality with a zero multiplier.
    is_weak: Vec<bool>,
    /// The lower triangle of the Lagrangian's Hessian, if it is finite where that matters.
    pub(super) hessian: Option<SparseMatrix>,
    /// For each variable, the size of the terms in its row of that Hessian.
    pub(super) curvatures: Vec<f64>,
}

impl Balance {
    /// `given` has the problem's own λ, of which those on inactive rows or with the wrong sign
    /// count as zero. So do those of `dependent` constraints that only cancel each other.
    pub(super) fn new(
        problem: &mut dyn Problem,
        point: &Point,
        given: Option<&[f64]>,
        dependent: &[usize],
    ) -> Self {
        let sample = &point.sample;
        let own = sample.hessian(problem, 1.0, &vec![0.0; sample.rows.len()]);
        let mut sizes = row_sums(own.as_ref(), point.variables(), |j| {
            sample.x[j].abs().max(1.0)
        });
        for (size, slope) in sizes.iter_mut().zip(&sample.gradient) {
            *size += slope.abs();
        }
        let scale = largest(&sizes);
        let mut multipliers = given.map_or_else(|| estimate(point), |given| adopt(point, given));
        for (k, (multiplier, active)) in multipliers.iter_mut().zip(&point.active).enumerate() {
            let is_huge =
                multiplier.abs() * point.angle > scale && dependent.binary_search(&k).is_ok();
            if is_huge || scale == 0.0 || (*multiplier < 0.0 && !active.is_equality) {
                *multiplier = 0.0;
            }
        }
        let residual = balance_bounds(point, &mut multipliers);
        let mut balance = Self {
            multipliers,
            residual,
            errors: Vec::new(),
            is_weak: Vec::new(),
            hessian: None,
            curvatures: row_sums(own.as_ref(), point.variables(), |_| 1.0),
        };
        balance.measure(problem, point, &sizes);
        balance.find_hessian(problem, point);
        balance
    }

    /// Each row's multiplier, for the objective as it is minimised.
    fn row_multipliers(&self, point: &Point) -> Vec<f64> {
        row_multipliers(point, &point.active, &self.multipliers)
    }

    /// The places of the inequalities with zero multipliers.
    pub(super) fn weak(&self) -> Vec<usize> {
        (0..self.is_weak.len())
            .filter(|&k| self.is_weak[k])
            .collect()
    }

    /// The active constraints that are not weak, and their multipliers.
    pub(super) fn strong(&self, point: &Point) -> (Vec<Active>, Vec<f64>) {
        let places = (0..point.active.len()).filter(|&k| !self.is_weak[k]);
        places
            .map(|k| (point.active[k], self.multipliers[k]))
            .unzip()
    }

    /// Compares the residual and the multipliers with each variable's terms, of which `sizes` has
    /// the objective's.
    fn measure(&mut self, problem: &mut dyn Problem, point: &Point, sizes: &[f64]) {
        let n = point.variables();
        let bending = point
            .sample
            .hessian(problem, 0.0, &self.row_multipliers(point));
        let mut terms = row_sums(bending.as_ref(), n, |_| 1.0);
        let mut shared = vec![0.0; n];
        let cap = LARGEST_TERMS * largest(sizes);
        let most = largest(&self.multipliers).min(cap);
        for (k, j, entry) in point.normals.entries() {
            if point.active[k].constraint >= n {
                terms[j] += (self.multipliers[k] * entry).abs();
                shared[j] = most;
            }
        }
        let size = |j: usize, part: f64| sizes[j] + terms[j].min(cap) + part * shared[j];
        self.errors = (0..n)
            .map(|j| share(self.residual[j], size(j, SHARED_ERROR)))
            .collect();
        let is_weak = |(k, active): (usize, &Active)| {
            let is_slight = |(j, entry): (usize, f64)| {
                share(self.multipliers[k] * entry, size(j, SHARED_ROUNDING)) <= point.tolerance
            };
            !active.is_equality && point.normals.row_entries(k).all(is_slight)
        };
        self.is_weak = point.active.iter().enumerate().map(is_weak).collect();
    }

    fn find_hessian(&mut self, problem: &mut dyn Problem, point: &Point) {
        let (strong, multipliers) = self.strong(point);
        let multipliers = row_multipliers(point, &strong, &multipliers);
        let hessian = point.sample.hessian(problem, 1.0, &multipliers);
        // With other signs the terms show their size even where they cancel in the Lagrangian.
        let sizes: Vec<f64> = multipliers.iter().map(|value| value.abs()).collect();
        for part in [&hessian, &point.sample.hessian(problem, 0.0, &sizes)] {
            let sums = row_sums(part.as_ref(), point.variables(), |_| 1.0);
            self.curvatures
                .iter_mut()
                .zip(sums)
                .for_each(|(size, sum)| *size += sum);
        }
        self.hessian = hessian.and_then(|hessian| finite_part(hessian, &strong));
    }
}

/// The Lagrangian's Hessian at another point.
pub(super) fn lagrangian_hessian(
    problem: &mut dyn Problem,
    point: &Point,
    at: &Sample,
    strong: &[Active],
    multipliers: &[f64],
) -> Option<SparseMatrix> {
    let multipliers = row_multipliers(point, strong, multipliers);
    finite_part(at.hessian(problem, 1.0, &multipliers)?, strong)
}

/// Drops the infinite curvature of variables that a bound holds, as in x^1.5 at 0.
fn finite_part(mut hessian: SparseMatrix, held: &[Active]) -> Option<SparseMatrix> {
    for j in held.iter().map(|active| active.constraint) {
        if j < hessian.rows() && !hessian.get(j, j).is_finite() {
            *hessian.row_mut(j).1.last_mut()? = 0.0;
        }
    }
    hessian
        .values()
        .iter()
        .all(|value| value.is_finite())
        .then_some(hessian)
}

/// Spreads numbers that belong to unit normals over the rows as the problem scales them.
pub(super) fn row_multipliers(point: &Point, active: &[Active], multipliers: &[f64]) -> Vec<f64> {
    let mut rows = vec![0.0; point.sample.rows.len()];
    for (active, multiplier) in active.iter().zip(multipliers) {
        if let Some(i) = active.constraint.checked_sub(point.variables()) {
            rows[i] = multiplier * active.factor;
        }
    }
    rows
}

/// The bounds of aₖᵀd for a direction d that keeps the active constraints, to first order.
pub(super) fn tangent_bounds(point: &Point) -> (Vec<f64>, Vec<f64>) {
    let lower = |active: &Active| {
        if active.is_equality {
            0.0
        } else {
            f64::NEG_INFINITY
        }
    };
    (
        point.active.iter().map(lower).collect(),
        vec![0.0; point.active.len()],
    )
}

/// Minimises ‖∇f + Σ μₖaₖ‖ over μ of the right signs. These are the multipliers of the dual
/// problem, which projects −∇f on the tangent cone and does not square the condition number.
fn estimate(point: &Point) -> Vec<f64> {
    let (n, scale) = (point.variables(), largest(&point.sample.gradient));
    let zeros = vec![0.0; point.active.len()];
    if scale == 0.0 || zeros.is_empty() {
        return zeros;
    }
    let gradient: Vec<f64> = point.sample.gradient.iter().map(|g| g / scale).collect();
    let identity = SparseMatrix::from_triplets(n, n, (0..n).map(|j| (j, j, 1.0)));
    let (lower, upper) = tangent_bounds(point);
    let projection =
        QuadraticProgram::new(gradient, identity).with_rows(point.normals.clone(), lower, upper);
    // Whatever comes out is judged by its residual.
    (projection.solve()).map_or(zeros, |outcome| {
        outcome
            .multipliers()
            .iter()
            .map(|value| value * scale)
            .collect()
    })
}

fn adopt(point: &Point, given: &[f64]) -> Vec<f64> {
    let convert = |active: &Active| match active.constraint.checked_sub(point.variables()) {
        Some(i) if active.factor != 0.0 => point.sample.sense * given[i] / active.factor,
        _ => 0.0,
    };
    point.active.iter().map(convert).collect()
}

/// Gives each active bound the multiplier that suits the rows' best, and returns the residual.
fn balance_bounds(point: &Point, multipliers: &mut [f64]) -> Vec<f64> {
    let bounds = point
        .active
        .partition_point(|active| active.constraint < point.variables());
    multipliers[..bounds].fill(0.0);
    let mut residual = point.sample.gradient.clone();
    point
        .normals
        .add_transposed_product(multipliers, &mut residual);
    for (active, multiplier) in point.active[..bounds].iter().zip(multipliers) {
        let wanted = -residual[active.constraint] * active.factor;
        if wanted > 0.0 || active.is_equality {
            (*multiplier, residual[active.constraint]) = (wanted, 0.0);
        }
    }
    residual
}

/// Σₖ |Hⱼₖ|·unit(k) over the finite entries of a symmetric matrix, given its lower triangle.
fn row_sums(lower: Option<&SparseMatrix>, order: usize, unit: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; order];
    let entries = lower.into_iter().flat_map(SparseMatrix::entries);
    for (i, j, value) in entries.filter(|entry| entry.2.is_finite()) {
        sums[i] += value.abs() * unit(j);
        sums[j] += if i == j { 0.0 } else { value.abs() * unit(i) };
    }
    sums
}
