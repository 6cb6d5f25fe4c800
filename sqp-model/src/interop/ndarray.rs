//! ndarray's arrays: of `Real`s, and as data.

use std::ops::{Add, Div, Mul, Sub};

use ndarray::{Array, ArrayBase, Data, Dimension, Ix1, Ix2, ScalarOperand};

use super::grid::{Grid, as_data};
use crate::plumbing::{Twin, raisable};
use crate::{Real, Scalar};

impl ScalarOperand for Real {}

macro_rules! scalar_on_the_left {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Data<Elem = Real>, D: Dimension> $operator<&ArrayBase<S, D>> for Real {
            type Output = Array<Real, D>;

            fn $method(self, array: &ArrayBase<S, D>) -> Array<Real, D> {
                array.mapv(|entry| self.$method(entry))
            }
        }

        impl<S: Data<Elem = Real>, D: Dimension> $operator<ArrayBase<S, D>> for Real {
            type Output = Array<Real, D>;

            fn $method(self, array: ArrayBase<S, D>) -> Array<Real, D> {
                self.$method(&array)
            }
        }
    )*};
}

scalar_on_the_left!(Add add, Sub sub, Mul mul, Div div);

raisable!([S: Data<Elem = f64>, D: Dimension,] ArrayBase<S, D, f64> => Array<Real, D>, [], |array, _| {
    array.mapv(Real::constant)
});

impl<D: Dimension> Twin for Array<f64, D> {
    type With<N: Scalar> = Array<N, D>;
}

fn vector<T: Copy, S: Data<Elem = T>>(array: &ArrayBase<S, Ix1>) -> Grid<T> {
    Grid::Vector(array.to_vec())
}

fn matrix<T: Copy, S: Data<Elem = T>>(array: &ArrayBase<S, Ix2>) -> Grid<T> {
    Grid::Matrix(array.outer_iter().map(|row| row.to_vec()).collect())
}

as_data!([S] ArrayBase<S, Ix1, T>, 1, vector, [S: Data<Elem = T>]);
as_data!([S] ArrayBase<S, Ix2, T>, 2, matrix, [S: Data<Elem = T>]);
