//! faer's sparse LDLᵀ on a fixed pattern, with the inertia read from D.
//!
//! The matrix is kept in the order of elimination, so that a new diagonal costs no permutation.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial::factorize_simplicial_numeric_ldlt;
use faer::sparse::linalg::cholesky::supernodal::{
    SupernodalLdltRef, factorize_supernodal_numeric_ldlt,
};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use crate::SparseMatrix;

/// All that follows from a symmetric matrix's pattern: the order of elimination, and the fill.
///
/// Indices have 32 bits, since the factorisation of a large band is limited by memory traffic.
#[derive(Debug)]
pub(crate) struct Analysis {
    symbolic: SymbolicCholesky<u32>,
    /// The permuted matrix: the triangle that faer's kernel reads.
    pattern: SymbolicSparseColMat<u32>,
    /// Where each entry of the caller's lower triangle goes, and each diagonal entry.
    places: Vec<u32>,
    diagonal_places: Vec<u32>,
}

impl Analysis {
    /// Orders the matrix to keep the fill low, dense rows last. `None` if the factor is too large.
    pub(crate) fn new(lower: &SparseMatrix) -> Option<Self> {
        let (order, (starts, indices)) = (lower.rows(), lower.structure());
        i32::try_from(indices.len()).ok()?;
        let narrow = |list: &[usize]| list.iter().map(|&index| index as u32).collect::<Vec<_>>();
        // A lower triangle by rows is an upper triangle by columns.
        let upper =
            SymbolicSparseColMat::new_checked(order, order, narrow(starts), None, narrow(indices));
        let symbolic = factorize_symbolic_cholesky(
            upper.as_ref(),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()?;
        let (pattern, places) = permute(lower, &symbolic);
        let diagonal_places = starts[1..].iter().map(|&end| places[end - 1]).collect();
        Some(Self {
            symbolic,
            pattern,
            places,
            diagonal_places,
        })
    }
}

/// The factors of a symmetric matrix. There is no pivoting, so the matrix must be regularised.
pub(crate) struct Factor {
    pub(super) analysis: Arc<Analysis>,
    entries: Vec<f64>,
    factors: Vec<f64>,
    scratch: MemBuffer,
}

impl Factor {
    /// `None` if there is no room for the factor.
    pub(crate) fn new(analysis: Arc<Analysis>) -> Option<Self> {
        let symbolic = &analysis.symbolic;
        let to_factor =
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            MemBuffer::try_new(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
                .ok()?;
        let mut factors = Vec::new();
        factors.try_reserve_exact(symbolic.len_val()).ok()?;
        factors.resize(symbolic.len_val(), 0.0);
        Some(Self {
            entries: vec![0.0; analysis.places.len()],
            analysis,
            factors,
            scratch,
        })
    }

    /// Takes the entries of a matrix with the pattern that was analysed.
    pub(crate) fn load(&mut self, lower: &SparseMatrix) {
        for (&place, &value) in self.analysis.places.iter().zip(lower.values()) {
            self.entries[place as usize] = value;
        }
    }

    /// Factors the matrix with this diagonal, and counts its negative eigenvalues. `None` at a zero pivot.
    pub(crate) fn factorise(&mut self, diagonal: impl Iterator<Item = f64>) -> Option<usize> {
        for (&place, value) in self.analysis.diagonal_places.iter().zip(diagonal) {
            self.entries[place as usize] = value;
        }
        let matrix = SparseColMatRef::new(self.analysis.pattern.as_ref(), &self.entries);
        let (factors, stack) = (&mut self.factors, MemStack::new(&mut self.scratch));
        Some(match self.analysis.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                factorize_simplicial_numeric_ldlt(
                    factors,
                    matrix,
                    Default::default(),
                    symbolic,
                    stack,
                )
                .ok()?;
                let pivots = &symbolic.col_ptr()[..matrix.ncols()];
                pivots
                    .iter()
                    .filter(|&&at| factors[at as usize] < 0.0)
                    .count()
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                factorize_supernodal_numeric_ldlt(
                    factors,
                    matrix,
                    Default::default(),
                    symbolic,
                    Par::Seq,
                    stack,
                    Default::default(),
                )
                .ok()?;
                let factor = SupernodalLdltRef::new(symbolic, factors);
                let blocks = (0..symbolic.n_supernodes()).map(|node| factor.supernode(node).val());
                blocks
                    .map(|block| (0..block.ncols()).filter(|&j| block[(j, j)] < 0.0).count())
                    .sum()
            }
        })
    }

    /// x ← (LDLᵀ)⁻¹x.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let order = x.len();
        let column = MatMut::from_column_major_slice_mut(x, order, 1);
        LdltRef::new(&self.analysis.symbolic, &self.factors).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}

/// The pattern in the order of elimination, and each entry's place in it. The simplicial kernel
/// reads the upper triangle, and the supernodal one the lower.
fn permute(
    lower: &SparseMatrix,
    symbolic: &SymbolicCholesky<u32>,
) -> (SymbolicSparseColMat<u32>, Vec<u32>) {
    let order = lower.rows();
    let is_upper = matches!(symbolic.raw(), SymbolicCholeskyRaw::Simplicial(_));
    let positions = symbolic.perm().map(|permutation| permutation.arrays().1);
    let position = |i: usize| positions.map_or(i as u32, |positions| positions[i]);
    let row_and_column = |(i, j, _): (usize, usize, f64)| {
        let (a, b) = (position(i), position(j));
        if (a < b) == is_upper {
            (a, b as usize)
        } else {
            (b, a as usize)
        }
    };
    let mut starts = vec![0; order + 1];
    lower
        .entries()
        .map(row_and_column)
        .for_each(|(_, column)| starts[column + 1] += 1);
    for column in 0..order {
        starts[column + 1] += starts[column];
    }
    let (mut next, mut rows) = (starts.clone(), vec![0; lower.values().len()]);
    let mut places = Vec::with_capacity(rows.len());
    lower
        .entries()
        .map(row_and_column)
        .for_each(|(row, column)| {
            places.push(next[column]);
            rows[next[column] as usize] = row;
            next[column] += 1;
        });
    (
        SymbolicSparseColMat::new_unsorted_checked(order, order, starts, None, rows),
        places,
    )
}
