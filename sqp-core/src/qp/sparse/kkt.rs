//! Solving with the KKT matrix, and choosing τ by its inertia.
//!
//! ```text
//! ⎡ B + τI + Σ   Aᵀ ⎤    Only the diagonals Σ and D change within a QP. A huge entry takes
//! ⎣ A           −D  ⎦    a held variable or an inactive row out of the system.
//! ```
//!
//! It has exactly m negative eigenvalues when B + τI + Σ is positive definite on the null space
//! of the rows with D = 0.

use std::sync::Arc;

use super::assembly::Assembly;
use super::factor::{Analysis, Factor};
use crate::SparseMatrix;
use crate::linalg::{add_scaled, dot};
use crate::qp::{Curvature, Qp, QpStatus};

/// The entry of Σ or D that takes its variable or row out of the system.
pub(super) const PINNED: f64 = 1e60;
/// The range of τ, for an objective of size 1.
const SMALLEST_TAU: f64 = 1e-12;
pub(super) const LARGEST_TAU: f64 = 1e12;
/// Steps of the Krylov method that takes the regularisation's error out of a solution.
const REFINEMENTS: usize = 8;
/// A residual that the matrix hardly answers lies in its null space, and must not be chased.
const SMALLEST_RESPONSE: f64 = 1e-4;

/// The matrix's pattern and its analysis, which a warm start takes over.
#[derive(Debug, Clone)]
pub(crate) struct Ordering {
    lower: Arc<SparseMatrix>,
    rank: usize,
    analysis: Arc<Analysis>,
}

pub(super) struct Kkt {
    assembly: Assembly,
    factor: Option<Factor>,
    size: (usize, usize),
    /// Σ, and then D.
    pub(super) barrier: Vec<f64>,
    /// The diagonal of the matrix that was factored last, without the regularisation.
    diagonal: Vec<f64>,
    /// The last τ that was needed, as a first guess at the next.
    last_tau: f64,
    /// The share of their usual regularisation that the rows get.
    pub(super) row_share: f64,
    pub(super) factorisations: usize,
    residual: Vec<f64>,
    /// The Krylov method's corrections z, and their orthonormal images Kz.
    corrections: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Kkt {
    pub(super) fn new(n: usize, m: usize) -> Self {
        Self {
            assembly: Assembly::new(),
            factor: None,
            size: (n, m),
            barrier: vec![0.0; n + m],
            diagonal: Vec::new(),
            last_tau: 0.0,
            row_share: 1.0,
            factorisations: 0,
            residual: Vec::new(),
            corrections: Vec::new(),
        }
    }

    pub(super) fn resume(&mut self, earlier: &Ordering) {
        self.assembly
            .adopt(SparseMatrix::clone(&earlier.lower), earlier.rank);
        self.factor = Factor::new(Arc::clone(&earlier.analysis));
    }

    pub(super) fn into_ordering(self) -> Option<Ordering> {
        let (lower, rank) = (Arc::new(self.assembly.lower), self.assembly.rank);
        Some(Ordering {
            lower,
            rank,
            analysis: self.factor?.analysis,
        })
    }

    pub(super) fn load(&mut self, qp: &Qp, hessian: Curvature<'_>) {
        if self.assembly.load(qp, hessian) {
            // The old factor goes first, so that the new one can have its memory.
            self.factor = None;
            self.factor = Analysis::new(&self.assembly.lower)
                .map(Arc::new)
                .and_then(Factor::new);
        }
        if self.diagonal.len() != self.order() {
            self.diagonal.resize(self.order(), 0.0);
            self.residual.resize(self.order(), 0.0);
            self.corrections.clear();
        }
        if let Some(factor) = &mut self.factor {
            factor.load(&self.assembly.lower);
        }
        self.factorisations = 0;
    }

    /// The length of the vectors that this matrix acts on: p, λ, and any border.
    pub(super) fn order(&self) -> usize {
        self.assembly.lower.rows()
    }

    /// The factor by which the QP's objective is multiplied here.
    pub(super) fn scale(&self) -> f64 {
        self.assembly.scale
    }

    /// out ← ((B + τI)p + Aᵀλ, Ap), for x = (p, λ). The border of `x` is overwritten.
    pub(super) fn apply(&self, tau: f64, x: &mut [f64], out: &mut [f64]) {
        let (assembly, (n, m)) = (&self.assembly, self.size);
        for i in n + m..self.order() {
            x[i] = -assembly.diagonal[i] * dot(&x[..n], assembly.lower.row(i).1);
        }
        assembly.multiply(&assembly.diagonal, x, out);
        add_scaled(&mut out[..n], tau, x);
    }

    /// Factors the matrix. Returns whether its inertia is right.
    pub(super) fn factorise(&mut self, tau: f64) -> bool {
        let (n, m) = self.size;
        self.factorisations += 1;
        for (i, entry) in self.diagonal.iter_mut().enumerate() {
            let added = if i < n {
                tau + self.barrier[i]
            } else if i < n + m {
                -self.barrier[i]
            } else {
                0.0
            };
            *entry = self.assembly.diagonal[i] + added;
        }
        let regularised =
            self.diagonal
                .iter()
                .zip(&self.assembly.regularisation)
                .map(|(entry, &added)| {
                    entry
                        + if added < 0.0 {
                            self.row_share * added
                        } else {
                            added
                        }
                });
        let negative = self
            .factor
            .as_mut()
            .and_then(|factor| factor.factorise(regularised));
        negative == Some(m + self.assembly.rank)
    }

    /// Factors with `tau` if that gives the right inertia, and else with about `margin` times the
    /// least τ that does. Returns the τ that it used.
    pub(super) fn convexify(&mut self, tau: f64, margin: f64) -> Result<f64, QpStatus> {
        if self.factorise(tau) {
            return Ok(tau);
        }
        let (mut needed, mut enough) = (tau.max(SMALLEST_TAU), f64::INFINITY);
        let guess = if self.last_tau > 0.0 {
            self.last_tau * self.scale()
        } else {
            1e-3 * self.assembly.hessian_size
        };
        let (mut trial, mut stride) = (guess.min(1.0).max(2.0 * needed), 2.0);
        while enough > margin.max(1.1).powi(2) * needed {
            if trial > LARGEST_TAU || self.factor.is_none() {
                return Err(QpStatus::Failed);
            }
            let suffices = self.factorise(trial);
            *(if suffices { &mut enough } else { &mut needed }) = trial;
            let middle = (needed * enough).sqrt();
            trial = if suffices {
                middle.max(trial / stride)
            } else {
                middle.min(trial * stride)
            };
            stride *= 2.0;
        }
        self.last_tau = enough / self.scale();
        let mut tau = enough * margin.sqrt();
        while !self.factorise(tau) {
            tau *= 2.0;
            if tau > LARGEST_TAU {
                return Err(QpStatus::Failed);
            }
        }
        Ok(tau)
    }

    /// x ← K⁻¹x for the regularised matrix.
    pub(super) fn solve_roughly(&mut self, x: &mut [f64]) {
        if let Some(factor) = &mut self.factor {
            factor.solve(x);
        }
    }

    /// x ← K⁻¹x, to a residual of `accuracy` times the first if the matrix allows. The method is
    /// GCR with the factors as preconditioner: plain refinement crawls on long chains of rows.
    pub(super) fn solve(&mut self, x: &mut [f64], accuracy: f64) {
        let Some(factor) = &mut self.factor else {
            return;
        };
        let residual = &mut self.residual;
        // Rows with a huge diagonal are solved at once, and would only drown the others' residuals.
        let size = |v: &[f64]| {
            v.iter()
                .zip(&self.diagonal)
                .map(|(v, d)| (v / d.abs().max(1.0)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let weigh = |v: &mut [f64]| {
            v.iter_mut()
                .zip(&self.diagonal)
                .for_each(|(v, d)| *v /= d.abs().max(1.0))
        };
        let target = accuracy * size(x);
        if self.corrections.is_empty() {
            self.corrections
                .push((vec![0.0; x.len()], vec![0.0; x.len()]));
        }
        residual.copy_from_slice(x);
        factor.solve(x);
        let image = &mut self.corrections[0].1;
        self.assembly.multiply(&self.diagonal, x, image);
        add_scaled(residual, -1.0, image);
        weigh(residual);
        let mut left = dot(residual, residual).sqrt();
        for k in 0..REFINEMENTS {
            if left <= target || left.is_nan() {
                break;
            }
            if k == self.corrections.len() {
                self.corrections
                    .push((vec![0.0; x.len()], vec![0.0; x.len()]));
            }
            let (earlier, rest) = self.corrections.split_at_mut(k);
            let (correction, image) = &mut rest[0];
            for (z, (r, d)) in correction
                .iter_mut()
                .zip(residual.iter().zip(&self.diagonal))
            {
                *z = r * d.abs().max(1.0);
            }
            factor.solve(correction);
            self.assembly.multiply(&self.diagonal, correction, image);
            weigh(image);
            for (earlier_correction, earlier_image) in earlier.iter() {
                let overlap = dot(image, earlier_image);
                add_scaled(image, -overlap, earlier_image);
                add_scaled(correction, -overlap, earlier_correction);
            }
            let response = dot(image, image).sqrt();
            if response <= SMALLEST_RESPONSE * left || response.is_nan() {
                break;
            }
            image
                .iter_mut()
                .chain(correction.iter_mut())
                .for_each(|entry| *entry /= response);
            let share = dot(residual, image);
            add_scaled(x, share, correction);
            add_scaled(residual, -share, image);
            left = dot(residual, residual).sqrt();
        }
    }
}
