//! A point's derivatives and active set, free of the scaling of the rows.

use super::rescaled::Rescaled;
use super::{norm, scattered, share};
use crate::linalg::{all_finite, excess};
use crate::{Problem, SparseMatrix};

/// A function's value is uncertain by this share of its terms.
const ROUNDING: f64 = 1e-13;

/// A function or a first derivative is not finite at the point.
#[derive(Debug, Clone, Copy)]
pub struct Undefined;

/// The values and first derivatives at `x`, of the objective as it is minimised.
pub(super) struct Sample {
    pub(super) x: Vec<f64>,
    /// −1 if the problem maximises, and else 1.
    pub(super) sense: f64,
    pub(super) rows: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) jacobian: SparseMatrix,
}

impl Sample {
    pub(super) fn new(problem: &mut dyn Problem, x: Vec<f64>) -> Result<Self, Undefined> {
        let mut rows = vec![0.0; problem.row_bounds().0.len()];
        let mut gradient = vec![0.0; x.len()];
        let mut jacobian = SparseMatrix::zeros(rows.len(), x.len());
        if !(problem.evaluate(&x, &mut rows).is_finite() && all_finite(&rows)) {
            return Err(Undefined);
        }
        problem.differentiate(&x, &mut gradient, &mut jacobian);
        if !(all_finite(&gradient) && all_finite(jacobian.values())) {
            return Err(Undefined);
        }
        let sense = if problem.maximizes() { -1.0 } else { 1.0 };
        gradient.iter_mut().for_each(|entry| *entry *= sense);
        Ok(Self {
            x,
            sense,
            rows,
            gradient,
            jacobian,
        })
    }

    /// The lower triangle of `weight`·∇²f + Σ `multipliers[i]`·∇²cᵢ, unless it cannot be had.
    pub(super) fn hessian(
        &self,
        problem: &mut dyn Problem,
        weight: f64,
        multipliers: &[f64],
    ) -> Option<SparseMatrix> {
        // Second derivatives belong to the point that the problem saw last.
        Self::new(problem, self.x.clone()).ok()?;
        let mut hessian = SparseMatrix::zeros(self.x.len(), self.x.len());
        let exists = problem.hessian(&self.x, self.sense * weight, multipliers, &mut hessian);
        exists.then_some(hessian)
    }

    /// The gradients of these constraints, each times its factor, as rows.
    pub(super) fn normals(&self, active: &[Active]) -> SparseMatrix {
        let n = self.x.len();
        let mut entries = Vec::new();
        for (
            k,
            &Active {
                constraint, factor, ..
            },
        ) in active.iter().enumerate()
        {
            match constraint.checked_sub(n) {
                None => entries.push((k, constraint, factor)),
                Some(i) => entries.extend(
                    self.jacobian
                        .row_entries(i)
                        .map(|(j, a)| (k, j, factor * a)),
                ),
            }
        }
        SparseMatrix::from_triplets(active.len(), n, entries)
    }
}

/// A constraint that is at one of its sides, or beyond it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Active {
    pub(super) constraint: usize,
    pub(super) is_equality: bool,
    pub(super) is_upper: bool,
    /// What makes its gradient the outward unit normal; zero if the gradient vanishes.
    pub(super) factor: f64,
    /// Its value less that side.
    pub(super) offset: f64,
}

pub(super) struct Point {
    pub(super) sample: Sample,
    /// A point within the tolerance, which shows what is too small to be trusted.
    pub(super) neighbour: Option<Sample>,
    /// What the variables have been divided by.
    pub(super) sizes: Vec<f64>,
    pub(super) tolerance: f64,
    /// Normals are dependent within this angle: the tolerance, unless the point proves coarser.
    pub(super) angle: f64,
    pub(super) active: Vec<Active>,
    pub(super) normals: SparseMatrix,
    /// The constraints that are further from holding than the tolerance.
    pub(super) violated: Vec<usize>,
    pub(super) violation: f64,
}

impl Point {
    pub(super) fn new(problem: &mut Rescaled<'_>, tolerance: f64) -> Result<Self, Undefined> {
        let x = &problem.start().to_vec();
        let nearby = nudge(problem, x, tolerance);
        let mut point = Self {
            sample: Sample::new(problem, x.to_vec())?,
            neighbour: Sample::new(problem, nearby).ok(),
            sizes: problem.sizes.clone(),
            tolerance,
            angle: tolerance,
            active: Vec::new(),
            normals: SparseMatrix::zeros(0, 0),
            violated: Vec::new(),
            violation: 0.0,
        };
        let (lower, upper) = problem.variable_bounds();
        for (j, &value) in x.iter().enumerate() {
            point.classify(j, [lower[j], value, upper[j]], 1.0, value.abs());
        }
        let (lower, upper) = problem.row_bounds();
        for i in 0..lower.len() {
            let (jacobian, value) = (&point.sample.jacobian, point.sample.rows[i]);
            let terms: f64 = jacobian.row_entries(i).map(|(j, a)| (a * x[j]).abs()).sum();
            let slope = norm(jacobian.row(i).1);
            point.classify(
                x.len() + i,
                [lower[i], value, upper[i]],
                slope,
                terms + value.abs(),
            );
        }
        point.normals = point.sample.normals(&point.active);
        Ok(point)
    }

    pub(super) fn variables(&self) -> usize {
        self.sample.x.len()
    }

    /// What a constraint's value has been divided by.
    pub(super) fn size(&self, constraint: usize) -> f64 {
        self.sizes.get(constraint).copied().unwrap_or(1.0)
    }

    /// The constraints at these places in the active set.
    pub(super) fn constraints(&self, places: impl IntoIterator<Item = usize>) -> Vec<usize> {
        places
            .into_iter()
            .map(|k| self.active[k].constraint)
            .collect()
    }

    /// Measures a constraint by the distance to its side, which no scaling changes.
    fn classify(
        &mut self,
        constraint: usize,
        [lower, value, upper]: [f64; 3],
        slope: f64,
        terms: f64,
    ) {
        let reach = self.tolerance * slope + ROUNDING * terms;
        let violation = excess(value, lower, upper).abs();
        self.violation = self.violation.max(violation * self.size(constraint));
        if violation > reach {
            self.violated.push(constraint);
        }
        let is_upper = upper - value <= value - lower;
        let (side, sign) = if is_upper {
            (upper, 1.0)
        } else {
            (lower, -1.0)
        };
        if violation > 0.0 || (value - side).abs() <= reach {
            let vanishes = slope == 0.0 || share(self.change_of_gradient(constraint), slope) >= 1.0;
            self.active.push(Active {
                constraint,
                is_equality: lower == upper,
                is_upper,
                factor: if vanishes { 0.0 } else { sign / slope },
                offset: value - side,
            });
        }
    }

    /// How much a constraint's gradient changes within the tolerance.
    fn change_of_gradient(&self, constraint: usize) -> f64 {
        let (Some(i), Some(neighbour)) =
            (constraint.checked_sub(self.variables()), &self.neighbour)
        else {
            return 0.0;
        };
        let entries = neighbour.jacobian.row_entries(i);
        entries.fold(0.0, |sum, (j, a)| {
            sum.hypot(a - self.sample.jacobian.get(i, j))
        })
    }
}

/// Moves each variable by about `distance` within its bounds, away from the nearer one.
pub(super) fn nudge(problem: &dyn Problem, x: &[f64], distance: f64) -> Vec<f64> {
    let (lower, upper) = problem.variable_bounds();
    let moved = |(j, &value): (usize, &f64)| {
        let sign = if upper[j] - value < value - lower[j] {
            -1.0
        } else {
            1.0
        };
        (value + sign * distance * scattered(j))
            .max(lower[j])
            .min(upper[j])
    };
    x.iter().enumerate().map(moved).collect()
}
