//! Solving with the KKT matrix, and choosing τ by its inertia.
//!
//! ```text
//! ⎡ B + τI + Σ   Aᵀ ⎤    Only the diagonals Σ and D change within a QP. A huge entry takes
//! ⎣ A           −D  ⎦    a variable at its bound or an inactive row out of the system.
//! ```
//!
//! It has exactly m negative eigenvalues when B + τI + Σ is positive definite on the null space
//! of the rows with D = 0.

mod assembly;
mod primal_dual;
mod sides;
mod tau;

use std::sync::Arc;

use assembly::Assembly;
pub(crate) use assembly::ROW_ERROR;
pub(crate) use primal_dual::PrimalDual;
pub(crate) use sides::{Lengths, Side};
pub(crate) use tau::{Bracket, Trial, convexify};

use crate::SparseMatrix;
use crate::linalg::{Analysis, Factor, Gcr, dot};
use crate::program::{Curvature, OwnTau, Qp};
use crate::sparse::Pattern;

/// The entry of Σ or D that takes its variable or row out of the system.
pub(crate) const PINNED: f64 = 1e60;
/// The range of τ, for an objective of size 1.
const SMALLEST_TAU: f64 = 1e-12;
const LARGEST_TAU: f64 = 1e12;
/// A rough search starts at this τ, and finds it to this factor.
const FIRST_ROUGH_TAU: f64 = 1e-8;
const ROUGH_PRECISION: f64 = 16.0;
/// A search from the last τ begins this factor below it, and goes up by this one. Without a last τ
/// it aims at this multiple of the least.
const TAU_FALL: f64 = 3.0;
const TAU_RISE: f64 = 4.0;
const FIRST_MARGIN: f64 = 2.0;
/// Steps of the Krylov method that takes the regularisation's error out of a solution.
const REFINEMENTS: usize = 8;
/// A residual that the matrix hardly answers lies in its null space, and must not be chased.
const SMALLEST_RESPONSE: f64 = 1e-4;

/// How near to the least τ a search should come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// About this multiple of it.
    Margin(f64),
    /// The first that suffices, going up from a tiny one.
    Rough,
    /// The first that suffices, going up from a share of the last one.
    FromLast,
}

/// The matrix's pattern and its analysis, which a warm start takes over.
#[derive(Debug, Clone)]
pub(crate) struct Ordering {
    lower: Arc<Pattern>,
    rank: usize,
    analysis: Arc<Analysis>,
}

pub(crate) struct Kkt {
    assembly: Assembly,
    factor: Option<Factor>,
    size: (usize, usize),
    /// Σ, and then D.
    pub(crate) barrier: Vec<f64>,
    /// The diagonal of the matrix that was factored last, without the regularisation.
    diagonal: Vec<f64>,
    /// The last τ that was needed, as a first guess at the next.
    last_tau: f64,
    /// The user's rule for τ, in this matrix's scale.
    own_tau: Option<OwnTau>,
    pub(crate) factorisations: usize,
    krylov: Gcr,
}

impl Kkt {
    pub(crate) fn new(n: usize, m: usize) -> Self {
        Self {
            assembly: Assembly::new(),
            factor: None,
            size: (n, m),
            barrier: vec![0.0; n + m],
            diagonal: Vec::new(),
            last_tau: 0.0,
            own_tau: None,
            factorisations: 0,
            krylov: Gcr::new(REFINEMENTS, SMALLEST_RESPONSE),
        }
    }

    pub(crate) fn resume(&mut self, earlier: &Ordering) {
        self.assembly
            .adopt(SparseMatrix::with_pattern(&earlier.lower), earlier.rank);
        self.factor = Factor::new(Arc::clone(&earlier.analysis));
    }

    pub(crate) fn ordering(&self) -> Option<Ordering> {
        Some(Ordering {
            lower: Arc::clone(self.assembly.lower.pattern()),
            rank: self.assembly.rank,
            analysis: Arc::clone(&self.factor.as_ref()?.analysis),
        })
    }

    pub(crate) fn restart(&mut self, n: usize, m: usize) -> bool {
        self.last_tau = 0.0;
        self.size == (n, m)
    }

    pub(crate) fn load(&mut self, qp: &Qp, hessian: Curvature<'_>) {
        if self.assembly.load(qp, hessian) {
            // The old factor goes first, so that the new one can have its memory.
            self.factor = None;
            self.factor = Analysis::new(&self.assembly.lower)
                .map(Arc::new)
                .and_then(Factor::new);
        }
        self.diagonal.resize(self.order(), 0.0);
        if let Some(factor) = &mut self.factor {
            factor.load(&self.assembly.lower);
        }
        self.factorisations = 0;
        self.own_tau = qp.own_tau.as_ref().map(|rule| rule.scaled(self.scale()));
    }

    /// The length of the vectors that this matrix acts on: p, λ, and any border.
    pub(crate) fn order(&self) -> usize {
        self.assembly.lower.rows()
    }

    /// The factor by which the QP's objective is multiplied here.
    pub(crate) fn scale(&self) -> f64 {
        self.assembly.scale
    }

    /// out ← ((B + τI)p + Aᵀλ, Ap), for x = (p, λ). The border of `x` is overwritten.
    pub(crate) fn apply(&self, tau: f64, x: &mut [f64], out: &mut [f64]) {
        let (assembly, (n, m)) = (&self.assembly, self.size);
        for i in n + m..self.order() {
            x[i] = -assembly.diagonal[i] * dot(&x[..n], assembly.lower.row(i).1);
        }
        assembly.multiply(&assembly.diagonal, x, out);
        self.add_shift(tau, x, out);
    }

    /// out ← out + τDp.
    pub(crate) fn add_shift(&self, tau: f64, p: &[f64], out: &mut [f64]) {
        if tau != 0.0 {
            for (out, (share, p)) in out.iter_mut().zip(self.assembly.shares.iter().zip(p)) {
                *out += tau * share * p;
            }
        }
    }

    /// The diagonal of D.
    pub(crate) fn shares(&self) -> &[f64] {
        &self.assembly.shares
    }

    /// Gives the rows their usual regularisation, or one that is `fitted` to the variables that are
    /// not pinned.
    pub(crate) fn regularise_rows(&mut self, fitted: bool) {
        let (n, m) = self.size;
        self.assembly
            .regularise_rows(n..n + m, |j| fitted && self.barrier[j] < PINNED);
    }

    /// Factors the matrix. Returns whether its inertia is right.
    pub(crate) fn factorise(&mut self, tau: f64) -> bool {
        let (n, m) = self.size;
        self.factorisations += 1;
        for (i, entry) in self.diagonal.iter_mut().enumerate() {
            let added = if i < n {
                tau * self.assembly.shares[i] + self.barrier[i]
            } else if i < n + m {
                -self.barrier[i]
            } else {
                0.0
            };
            *entry = self.assembly.diagonal[i] + added;
        }
        let regularised = self
            .diagonal
            .iter()
            .zip(&self.assembly.regularisation)
            .map(|(entry, added)| entry + added);
        let negative = self
            .factor
            .as_mut()
            .and_then(|factor| factor.factorise(regularised, n..n + m + self.assembly.rank));
        // Too few can only be rounding error in dependent rows, which no τ would mend.
        negative.is_some_and(|count| count <= m + self.assembly.rank)
    }

    /// Factors with `tau` if that gives the right inertia, and else with a larger one. Returns the
    /// τ that it used, unless none will do.
    pub(crate) fn convexify(&mut self, tau: f64, aim: Aim) -> Option<f64> {
        if self.factorise(tau) {
            return Some(tau);
        }
        self.factor.as_ref()?;
        let (last, size) = (self.last_tau * self.scale(), self.assembly.hessian_size);
        let near = |margin: f64| {
            let needed = tau.max(SMALLEST_TAU);
            let guess = if last > 0.0 { last } else { 1e-3 * size };
            let precision = margin.max(1.1).powi(2);
            Bracket::new(needed, guess.max(2.0 * needed), margin, precision)
        };
        let upwards = |guess: f64, factor: f64| {
            let guess = guess.max(factor * tau);
            Bracket::new(guess / factor, guess, 1.0, factor)
        };
        let bracket = match aim {
            Aim::Margin(margin) => near(margin),
            Aim::Rough => upwards(FIRST_ROUGH_TAU, ROUGH_PRECISION),
            Aim::FromLast if last == 0.0 => near(FIRST_MARGIN),
            Aim::FromLast => upwards((last.min(size) / TAU_FALL).max(SMALLEST_TAU), TAU_RISE),
        };
        let (margin, own) = (bracket.margin, self.own_tau.clone());
        let tau = convexify(
            own.as_ref(),
            bracket.up_to(LARGEST_TAU),
            tau,
            |tau| match self.factorise(tau) {
                true => Trial::Enough(None),
                false => Trial::Short(0.0),
            },
        )?;
        if aim != Aim::Rough {
            self.last_tau = tau / (margin.sqrt() * self.scale());
        }
        Some(tau)
    }

    /// x ← K⁻¹x, to a residual of `accuracy` times the first if the matrix allows. Without one,
    /// the regularised matrix stands for K.
    pub(crate) fn solve(&mut self, x: &mut [f64], accuracy: Option<f64>) {
        let Some(factor) = &mut self.factor else {
            return;
        };
        let Some(accuracy) = accuracy else {
            return factor.solve(x);
        };
        // Rows with a huge diagonal are solved at once, and would only drown the others' residuals.
        let (assembly, diagonal) = (&self.assembly, &self.diagonal);
        let weigh = |v: &mut [f64]| {
            v.iter_mut()
                .zip(diagonal)
                .for_each(|(v, d)| *v /= d.abs().max(1.0))
        };
        let multiply = |v: &[f64], out: &mut [f64]| {
            assembly.multiply(diagonal, v, out);
            weigh(out);
        };
        let precondition = |v: &mut [f64]| {
            v.iter_mut()
                .zip(diagonal)
                .for_each(|(v, d)| *v *= d.abs().max(1.0));
            factor.solve(v);
        };
        weigh(x);
        self.krylov.solve(x, accuracy, multiply, precondition);
    }
}
