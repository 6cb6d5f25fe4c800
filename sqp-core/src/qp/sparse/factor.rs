//! faer's sparse LDLᵀ on a fixed pattern, with the inertia read from D.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::SparseMatrix;

/// The factors of a symmetric matrix. There is no pivoting, so the matrix must be regularised.
pub(super) struct Factor {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    scratch: MemBuffer,
}

/// A lower triangle by rows is an upper triangle by columns.
fn pattern(lower: &SparseMatrix) -> SymbolicSparseColMatRef<'_, usize> {
    let (starts, indices) = lower.structure();
    SymbolicSparseColMatRef::new_checked(lower.rows(), lower.rows(), starts, None, indices)
}

impl Factor {
    /// Orders the matrix to keep the fill low, dense rows last. `None` if the factor is too large.
    pub(super) fn analyse(lower: &SparseMatrix) -> Option<Self> {
        let symbolic = factorize_symbolic_cholesky(
            pattern(lower),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()?;
        let to_factor =
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            MemBuffer::try_new(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
                .ok()?;
        let mut values = Vec::new();
        values.try_reserve_exact(symbolic.len_val()).ok()?;
        values.resize(symbolic.len_val(), 0.0);
        Some(Self {
            symbolic,
            values,
            scratch,
        })
    }

    /// Factors the matrix, and counts its negative eigenvalues. `None` at a zero pivot.
    pub(super) fn factorise(&mut self, lower: &SparseMatrix) -> Option<usize> {
        let matrix = SparseColMatRef::new(pattern(lower), lower.values());
        let stack = MemStack::new(&mut self.scratch);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        Some(match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                let diagonal = &symbolic.col_ptr()[..lower.rows()];
                diagonal.iter().filter(|&&at| self.values[at] < 0.0).count()
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factor = SupernodalLdltRef::new(symbolic, &self.values);
                let blocks = (0..symbolic.n_supernodes()).map(|node| factor.supernode(node).val());
                blocks
                    .map(|block| (0..block.ncols()).filter(|&j| block[(j, j)] < 0.0).count())
                    .sum()
            }
        })
    }

    /// x ← (LDLᵀ)⁻¹x.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let order = x.len();
        let column = MatMut::from_column_major_slice_mut(x, order, 1);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}
