//! The Cholesky factor of Zᵀ(B + τI)Z, and the τ that makes it exist.

use super::projection::Projection;
use super::tableau::Tableau;
use crate::kkt::{Bracket, Trial, convexify};
use crate::linalg::{Triangular, add_scaled, dot, largest};
use crate::program::{Curvature, Qp};
use crate::workspace::Vector;

/// Curvature this much smaller than the terms that it sums may be rounding error.
const ROUNDING: f64 = 4e-15;
/// Curvature this much smaller than B's largest entry may stem from rounding error in Z.
const NEGLIGIBLE: f64 = 1e-28;
/// From this many superbasics on, blocked kernels beat growing the factor column by column.
const BLOCKED_ORDER: usize = 32;
/// A blocked factor is kept if each pivot is this share of its terms. Closer calls are made one by one.
const CLEAR_PIVOT: f64 = 1e-11;
/// Inverse iterations that estimate the least eigenvalue.
const INVERSE_ITERATIONS: usize = 3;

/// The curvature left along a superbasic's direction once the earlier ones are minimised over.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pivot {
    pub(super) curvature: f64,
    /// The rounding error in `curvature`.
    pub(super) noise: f64,
}

pub(super) struct ReducedHessian {
    /// B, all n² entries.
    matrix: Vector,
    largest_entry: f64,
    pub(super) tau: f64,
    /// It covers the first superbasics: as many as leave it positive definite.
    pub(super) factor: Triangular,
    /// R⁻ᵀZᵀBz for the direction z that was tried last.
    border: Vector,
    product: Vector,
    basics: Vector,
    projection: Option<Projection>,
}

impl ReducedHessian {
    pub(super) fn new(n: usize, m: usize) -> Self {
        Self {
            matrix: Vector::zeros(n * n),
            largest_entry: 0.0,
            tau: 0.0,
            factor: Triangular::with_capacity(n),
            border: Vector::zeros(n),
            product: Vector::zeros(n),
            basics: Vector::zeros(m),
            projection: (n >= BLOCKED_ORDER).then(|| Projection::new(n)),
        }
    }

    pub(super) fn load(&mut self, hessian: Curvature<'_>, tau: f64) {
        hessian.write_dense(&mut self.matrix);
        self.largest_entry = largest(&self.matrix);
        self.set_tau(tau);
    }

    pub(super) fn set_tau(&mut self, tau: f64) {
        self.tau = tau;
        self.factor.truncate(0);
    }

    /// out ← g + (B + τI)p.
    pub(super) fn multiply_add(&self, p: &[f64], g: &[f64], out: &mut [f64]) {
        let rows = self.matrix.chunks_exact(p.len().max(1));
        for ((out, row), (g, entry)) in out.iter_mut().zip(rows).zip(g.iter().zip(p)) {
            *out = g + (dot(row, p) + self.tau * entry);
        }
    }

    /// Brings the remaining superbasics into the factor, up to the first without positive curvature.
    pub(super) fn extend(&mut self, tableau: &Tableau, superbasics: &[usize]) -> Result<(), Pivot> {
        if self.factor.order() == 0 && self.project(tableau, superbasics) {
            self.factorise_at_once(tableau, superbasics);
        }
        self.extend_by_columns(tableau, superbasics)
    }

    /// Prepares a blocked factorisation if that pays. Returns whether it does.
    fn project(&mut self, tableau: &Tableau, superbasics: &[usize]) -> bool {
        let projection = self
            .projection
            .as_mut()
            .filter(|_| superbasics.len() >= BLOCKED_ORDER);
        projection
            .map(|projection| projection.project(&self.matrix, tableau, superbasics))
            .is_some()
    }

    fn extend_by_columns(&mut self, tableau: &Tableau, superbasics: &[usize]) -> Result<(), Pivot> {
        let n = self.product.len();
        for order in self.factor.order()..superbasics.len() {
            let column = superbasics[order];
            let (mut terms, mut length) = (0.0, 0.0);
            self.product.fill(0.0);
            tableau.for_each_entry(column, n, |j, z| {
                let row = &self.matrix[j * n..][..n];
                add_scaled(&mut self.product, z, row);
                self.product[j] += self.tau * z;
                terms += row[j].abs() * z * z;
                length += z * z;
            });
            tableau.gather(&self.product, &mut self.basics);
            for (entry, &earlier) in self.border.iter_mut().zip(&superbasics[..=order]) {
                *entry = tableau.reduce(earlier, &self.product, &self.basics);
            }
            let own = self.border[order];
            let border = &mut self.border[..order];
            self.factor.solve_transposed(border);
            let shared = dot(border, border);
            let curvature = own - shared;
            let noise =
                ROUNDING * (terms + own.abs() + shared) + NEGLIGIBLE * self.largest_entry * length;
            if curvature > noise {
                self.factor.append(border, curvature.sqrt());
            } else {
                return Err(Pivot { curvature, noise });
            }
        }
        Ok(())
    }

    /// Follows [`project`](Self::project). Returns `false` if some pivot is not positive.
    fn factorise_at_once(&mut self, tableau: &Tableau, superbasics: &[usize]) -> bool {
        let is_definite = self
            .projection
            .as_mut()
            .is_some_and(|projection| projection.factorise(self.tau, &mut self.factor));
        if is_definite {
            let n = self.product.len();
            let floor = NEGLIGIBLE * self.largest_entry / CLEAR_PIVOT;
            let terms = |column: usize| {
                tableau.sum_entries(column, n, |j, z| {
                    (self.matrix[j * n + j].abs() + floor) * z * z
                })
            };
            let is_clear = |&at: &usize| {
                self.factor.diagonal(at).powi(2) > CLEAR_PIVOT * terms(superbasics[at])
            };
            let clear = (0..superbasics.len()).take_while(is_clear).count();
            self.factor.truncate(clear);
        }
        is_definite
    }

    /// After a failed [`extend`](Self::extend): the superbasics' move that has the pivot's curvature.
    pub(super) fn conjugate_direction(&self, out: &mut Vec<f64>) {
        out.clear();
        out.extend(
            self.border[..self.factor.order()]
                .iter()
                .map(|entry| -entry),
        );
        self.factor.solve(out);
        out.push(1.0);
    }

    /// Raises τ until the factor covers all superbasics. `least` is positive and known to be needed.
    ///
    /// Returns `false` if no finite τ does.
    pub(super) fn convexify(
        &mut self,
        tableau: &Tableau,
        superbasics: &[usize],
        least: f64,
        qp: &Qp,
        work: &mut Vec<f64>,
    ) -> bool {
        let is_blocked = self.project(tableau, superbasics);
        let failed = self.tau;
        let factorise = |tau: f64| {
            self.set_tau(tau);
            if is_blocked && !self.factorise_at_once(tableau, superbasics) {
                return Trial::Short(0.0);
            }
            match self.extend_by_columns(tableau, superbasics) {
                Ok(()) => Trial::Enough(Some(self.least_eigenvalue(tableau, superbasics, work))),
                Err(pivot) => {
                    self.conjugate_direction(work);
                    let length = self.expand(tableau, superbasics, work);
                    Trial::Short((pivot.noise - pivot.curvature) / length)
                }
            }
        };
        let bracket = Bracket::new(least, 0.0, qp.tau_margin, 1.0);
        convexify(qp.own_tau.as_ref(), bracket, failed, factorise).is_some()
    }

    /// An upper bound on the least eigenvalue of B + τI on the null space, by inverse iteration.
    fn least_eigenvalue(
        &mut self,
        tableau: &Tableau,
        superbasics: &[usize],
        v: &mut Vec<f64>,
    ) -> f64 {
        v.resize(superbasics.len(), 0.01);
        let mut length = self.expand(tableau, superbasics, v);
        let mut estimate = 0.0;
        for _ in 0..INVERSE_ITERATIONS {
            tableau.gather(&self.product, &mut self.basics);
            for (entry, &column) in v.iter_mut().zip(superbasics) {
                *entry = tableau.reduce(column, &self.product, &self.basics) / length.sqrt();
            }
            self.factor.solve_transposed(v);
            let curvature = dot(v, v);
            self.factor.solve(v);
            length = self.expand(tableau, superbasics, v);
            estimate = curvature / length;
        }
        estimate
    }

    /// Forms p = Zv in `product`, and returns pᵀp.
    pub(super) fn expand(&mut self, tableau: &Tableau, superbasics: &[usize], v: &[f64]) -> f64 {
        self.product.fill(0.0);
        for (&column, &amount) in superbasics.iter().zip(v) {
            tableau.for_each_entry(column, self.product.len(), |j, z| {
                self.product[j] += amount * z
            });
        }
        dot(&self.product, &self.product)
    }
}
