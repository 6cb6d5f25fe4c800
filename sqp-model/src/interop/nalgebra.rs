//! nalgebra's vectors, matrices and transformations: of `Real`s, and as data.

use std::ops::Mul;

use nalgebra::allocator::Allocator;
use nalgebra::{
    DMatrix, DVector, DefaultAllocator, Dim, Isometry2, Isometry3, Matrix, OMatrix, Point,
    Quaternion, RawStorage, Rotation, SMatrix, SVector, Storage, Translation, Unit, UnitComplex,
    UnitQuaternion,
};

use super::grid::{Grid, as_data};
use crate::plumbing::{Twin, raisable};
use crate::{Real, Scalar};

impl<R: Dim, C: Dim, S: Storage<Real, R, C>> Mul<&Matrix<Real, R, C, S>> for Real
where
    DefaultAllocator: Allocator<R, C>,
{
    type Output = OMatrix<Real, R, C>;

    fn mul(self, matrix: &Matrix<Real, R, C, S>) -> Self::Output {
        matrix * self
    }
}

impl<R: Dim, C: Dim, S: Storage<Real, R, C>> Mul<Matrix<Real, R, C, S>> for Real
where
    DefaultAllocator: Allocator<R, C>,
{
    type Output = OMatrix<Real, R, C>;

    fn mul(self, matrix: Matrix<Real, R, C, S>) -> Self::Output {
        matrix * self
    }
}

raisable!(
    [R: Dim, C: Dim, S: Storage<f64, R, C>,] Matrix<f64, R, C, S> => OMatrix<Real, R, C>,
    [DefaultAllocator: Allocator<R, C>],
    |matrix, _| matrix.map(Real::constant)
);

/// Types that nalgebra's own `cast` converts.
macro_rules! castable {
    ($([$($generics:tt)*] $name:ident $(<$size:ident>)?),*) => {$(
        raisable!(
            [$($generics)*] $name<f64 $(, $size)?> => $name<Real $(, $size)?>, [], |value, _| value.cast()
        );

        impl<$($generics)*> Twin for $name<f64 $(, $size)?> {
            type With<N: Scalar> = $name<N $(, $size)?>;
        }
    )*};
}

type Direction<T, const D: usize> = Unit<SVector<T, D>>;

castable!([] Quaternion, [] UnitQuaternion, [] UnitComplex, [] Isometry2, [] Isometry3);
castable!([const D: usize,] Point<D>, [const D: usize,] Rotation<D>);
castable!([const D: usize,] Translation<D>, [const D: usize,] Direction<D>);

impl<const R: usize, const C: usize> Twin for SMatrix<f64, R, C> {
    type With<N: Scalar> = SMatrix<N, R, C>;
}

impl Twin for DVector<f64> {
    type With<N: Scalar> = DVector<N>;
}

impl Twin for DMatrix<f64> {
    type With<N: Scalar> = DMatrix<N>;
}

fn matrix<T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    matrix: &Matrix<T, R, C, S>,
) -> Grid<T> {
    match matrix.shape() {
        (1, _) | (_, 1) => Grid::Vector(matrix.iter().copied().collect()),
        _ => Grid::Matrix(
            matrix
                .row_iter()
                .map(|row| row.iter().copied().collect())
                .collect(),
        ),
    }
}

fn point<T: Scalar, const D: usize>(point: &Point<T, D>) -> Grid<T> {
    matrix(&point.coords)
}

as_data!([R: Dim, C: Dim, S] Matrix<T, R, C, S>, 1, matrix, [S: RawStorage<T, R, C>]);
as_data!([const D: usize] Point<T, D>, 1, point, []);
