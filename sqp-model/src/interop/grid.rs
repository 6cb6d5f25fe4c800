//! Another crate's vector or matrix as a start, a bound or a parameter's value.

use crate::model::sealed::{Flatten, Mismatch};
use crate::plumbing::Table;

/// The entries as the lists that they stand for, whose checks and messages then serve.
pub(super) enum Grid<T> {
    Vector(Vec<T>),
    Matrix(Vec<Vec<T>>),
}

impl<T: Table> Grid<T> {
    pub(super) fn copy(self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        match self {
            // A matrix also takes the flat list that a solution gives for it.
            Self::Vector(entries) if shape.len() == 2 => entries.copy(&[out.len()], out),
            Self::Vector(entries) => entries.copy(shape, out),
            Self::Matrix(rows) => rows.copy(shape, out),
        }
    }
}

impl Grid<f64> {
    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Vector(_) => 1,
            Self::Matrix(_) => 2,
        }
    }

    pub(super) fn flatten(self, lengths: &[usize], flat: &mut Vec<f64>) -> Result<(), Mismatch> {
        match self {
            Self::Vector(entries) => entries.flatten(lengths, flat),
            Self::Matrix(rows) => rows.flatten(lengths, flat),
        }
    }
}

/// Makes a type data, given how to make a [`Grid`] of it. Entries of the type `T` serve in a
/// declaration, where they may be parameters, and entries of `f64` in an edit.
macro_rules! as_data {
    ([$($generics:tt)*] $container:ty, $depth:literal, $grid:expr, [$($bounds:tt)*]) => {
        impl<T, $($generics)*> crate::plumbing::Table for $container
        where
            T: crate::Scalar + crate::plumbing::Table,
            $($bounds)*
        {
            // Never 1, since the grid knows better when to flatten.
            const RANK: usize = 2;

            fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
                $grid(self).copy(shape, out)
            }
        }

        const _: () = {
            type T = f64;

            impl<$($generics)*> crate::Data for $container where $($bounds)* {}

            impl<$($generics)*> crate::model::sealed::Flatten for $container where $($bounds)* {
                const DEPTH: usize = $depth;

                fn depth(&self) -> usize {
                    $grid(self).depth()
                }

                fn flatten(
                    &self,
                    lengths: &[usize],
                    flat: &mut Vec<f64>,
                ) -> Result<(), crate::model::sealed::Mismatch> {
                    $grid(self).flatten(lengths, flat)
                }
            }
        };
    };
}
pub(super) use as_data;
