//! Factoring a large reduced Hessian all at once, with faer's blocked kernels.

use faer::dyn_stack::MemBuffer;
use faer::linalg::cholesky::llt::factor::cholesky_in_place_scratch;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::tableau::Tableau;
use crate::linalg::{Triangular, add_scaled};

/// Z and (B + τI)Z, by columns.
pub(super) struct Projection {
    directions: Vec<f64>,
    products: Vec<f64>,
    scratch: MemBuffer,
}

impl Projection {
    pub(super) fn new(n: usize) -> Self {
        let scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(
            n,
            Par::Seq,
            Default::default(),
        ));
        Self {
            directions: vec![0.0; n * n],
            products: vec![0.0; n * n],
            scratch,
        }
    }

    /// Makes `factor` that of Zᵀ(B + τI)Z. Returns whether there is one.
    pub(super) fn factorise(
        &mut self,
        matrix: &[f64],
        tau: f64,
        tableau: &Tableau,
        superbasics: &[usize],
        factor: &mut Triangular,
    ) -> bool {
        let (n, order) = (tableau.other.len(), superbasics.len());
        let (directions, products) = (
            &mut self.directions[..n * order],
            &mut self.products[..n * order],
        );
        directions.fill(0.0);
        let mut entries = 0;
        for (z, &column) in directions.chunks_exact_mut(n).zip(superbasics) {
            tableau.for_each_entry(column, n, |j, entry| {
                z[j] = entry;
                entries += 1;
            });
        }
        let z = MatRef::from_column_major_slice(directions, n, order);
        // With few active rows Z is mostly zeros, and adding up columns of B beats a full product.
        if 4 * entries < n * order {
            products.fill(0.0);
            for (product, &column) in products.chunks_exact_mut(n).zip(superbasics) {
                tableau.for_each_entry(column, n, |j, entry| {
                    add_scaled(product, entry, &matrix[j * n..][..n])
                });
            }
        } else {
            let out = MatMut::from_column_major_slice_mut(products, n, order);
            matmul(
                out,
                Accum::Replace,
                MatRef::from_column_major_slice(matrix, n, n),
                z,
                1.0,
                Par::Seq,
            );
        }
        add_scaled(products, tau, directions);
        let products = MatRef::from_column_major_slice(products, n, order);
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        factor.factorise(order, &mut self.scratch, |out| {
            triangular::matmul(
                out,
                lower,
                Accum::Replace,
                z.transpose(),
                full,
                products,
                full,
                1.0,
                Par::Seq,
            );
        })
    }
}
