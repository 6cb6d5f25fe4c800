//! faer's pivoted dense factorisations, on one thread whatever faer's global setting is.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::qr::col_pivoting::factor as qr;
use faer::perm::Perm;
use faer::{Mat, MatMut, Par};

/// Overwrites the upper triangle of `matrix` with the R of a QR factorisation with column
/// pivoting, and returns the order of the columns.
pub(crate) fn pivoted_qr(matrix: &mut Mat<f64>) -> Vec<usize> {
    let (rows, columns) = matrix.shape();
    let mut householder = Mat::zeros(1, rows.min(columns));
    let (mut order, mut inverse) = (vec![0; columns], vec![0; columns]);
    let mut scratch = MemBuffer::new(qr::qr_in_place_scratch::<usize, f64>(
        rows,
        columns,
        1,
        Par::Seq,
        Default::default(),
    ));
    qr::qr_in_place(
        matrix.as_mut(),
        householder.as_mut(),
        &mut order,
        &mut inverse,
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    order
}

/// An LU factorisation with row pivoting.
pub(crate) struct Lu {
    factors: Mat<f64>,
    permutation: Perm<usize>,
    scratch: MemBuffer,
}

impl Lu {
    pub(crate) fn new(mut factors: Mat<f64>) -> Self {
        let order = factors.nrows();
        let (mut forward, mut inverse) = (vec![0; order], vec![0; order]);
        let to_factor = lu::factor::lu_in_place_scratch::<usize, f64>(
            order,
            order,
            Par::Seq,
            Default::default(),
        );
        let mut scratch = MemBuffer::new(to_factor.or(lu::solve::solve_in_place_scratch::<
            usize,
            f64,
        >(order, 1, Par::Seq)));
        lu::factor::lu_in_place(
            factors.as_mut(),
            &mut forward,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        );
        let permutation = Perm::new_checked(forward.into(), inverse.into(), order);
        Self {
            factors,
            permutation,
            scratch,
        }
    }

    /// x ← (LU)⁻¹x.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let (factors, order) = (self.factors.as_ref(), x.len());
        let column = MatMut::from_column_major_slice_mut(x, order, 1);
        lu::solve::solve_in_place(
            factors,
            factors,
            self.permutation.as_ref(),
            column,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
    }
}
