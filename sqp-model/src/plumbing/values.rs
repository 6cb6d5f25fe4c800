//! The forms that a bound, a start or a parameter's value can take.

use std::ops::{Deref, RangeFrom, RangeFull, RangeInclusive, RangeToInclusive};
use std::rc::Rc;
use std::sync::Arc;

use super::Declaration;
use crate::real::{Number, Real};

/// Gives one number to each entry of a block. `Kind` only keeps the implementations apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a bound, a start or a parameter's value",
    label = "expected `f64` data",
    note = "write an `f64` such as `1.0` or `n as f64`, an array, slice or `Vec` of them, \
            or a closure of the indices such as `|i| i as f64`"
)]
pub trait Source<Kind> {
    /// Fills `out`, row-major. The error continues the sentence "the start of `x` ...".
    fn write(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String>;
}

/// A number, or nested lists of numbers.
pub trait Table {
    /// How deeply its lists nest.
    const RANK: usize;

    /// As [`Source::write`].
    fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String>;
}

#[diagnostic::do_not_recommend]
impl<T: Table + ?Sized> Source<()> for T {
    fn write(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        // A matrix also takes the flat list that a solution gives for it.
        if T::RANK == 1 && shape.len() == 2 {
            return self.copy(&[out.len()], out);
        }
        self.copy(shape, out)
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(usize) -> T, T: Table> Source<fn(usize)> for F {
    fn write(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        let Some((&length, inner)) = shape.split_first() else {
            return Err("is a closure of one index, but it is a scalar".to_owned());
        };
        let width: usize = inner.iter().product();
        (0..length).try_for_each(|i| self(i).copy(inner, &mut out[i * width..][..width]))
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(usize, usize) -> T, T: Number> Source<fn(usize, usize)> for F {
    fn write(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        let &[_, width] = shape else {
            return Err("is a closure of two indices, but it is not a matrix".to_owned());
        };
        let mut entries = out.chunks_mut(1).enumerate();
        entries.try_for_each(|(k, out)| self(k / width, k % width).to_real().copy(&[], out))
    }
}

impl Table for f64 {
    const RANK: usize = 0;

    fn copy(&self, _: &[usize], out: &mut [f64]) -> Result<(), String> {
        out.fill(*self);
        Ok(())
    }
}

impl Table for Real {
    const RANK: usize = 0;

    fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        if self.0.varies() {
            return Err("depends on a variable; state it with `subject_to` instead".to_owned());
        }
        self.re().copy(shape, out)
    }
}

impl<T: Table> Table for [T] {
    const RANK: usize = T::RANK + 1;

    fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        let found = self.len();
        let Some((&length, inner)) = shape.split_first() else {
            return Err(format!(
                "has a list of length {found} where one number is expected"
            ));
        };
        if found != length {
            return Err(format!(
                "has length {found} where length {length} is expected"
            ));
        }
        let width: usize = inner.iter().product();
        let mut rows = self.iter().enumerate();
        rows.try_for_each(|(i, row)| row.copy(inner, &mut out[i * width..][..width]))
    }
}

impl<T: Table, const N: usize> Table for [T; N] {
    const RANK: usize = T::RANK + 1;

    fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
        self.as_slice().copy(shape, out)
    }
}

macro_rules! tables_behind_pointers {
    ($($pointer:ty $(: ?$sized:ident)?),*) => {$(
        impl<T: Table $(+ ?$sized)?> Table for $pointer {
            const RANK: usize = <<Self as Deref>::Target as Table>::RANK;

            fn copy(&self, shape: &[usize], out: &mut [f64]) -> Result<(), String> {
                (**self).copy(shape, out)
            }
        }
    )*};
}

tables_behind_pointers!(Vec<T>, &T: ?Sized, &mut T: ?Sized);
tables_behind_pointers!(Box<T>: ?Sized, Rc<T>: ?Sized, Arc<T>: ?Sized);

/// Gives a closure's parameter its type.
pub fn by_index<T, F: Fn(usize) -> T>(closure: F) -> F {
    closure
}

/// Gives a closure's two parameters their types.
pub fn by_indices<T, F: Fn(usize, usize) -> T>(closure: F) -> F {
    closure
}

/// A range that is given as a value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a closed range of `f64`",
    label = "expected the variable's bounds",
    note = "write `lower..=upper`, `lower..` or `..=upper`"
)]
pub trait Bounds {
    /// Sets the bounds that the range has.
    fn bound(&self, declaration: Declaration) -> Declaration;
}

impl<T: Table> Bounds for RangeInclusive<T> {
    fn bound(&self, declaration: Declaration) -> Declaration {
        declaration.lower(self.start()).upper(self.end())
    }
}

impl<T: Table> Bounds for RangeFrom<T> {
    fn bound(&self, declaration: Declaration) -> Declaration {
        declaration.lower(&self.start)
    }
}

impl<T: Table> Bounds for RangeToInclusive<T> {
    fn bound(&self, declaration: Declaration) -> Declaration {
        declaration.upper(&self.end)
    }
}

impl Bounds for RangeFull {
    fn bound(&self, declaration: Declaration) -> Declaration {
        declaration
    }
}

impl<T: Bounds> Bounds for &T {
    fn bound(&self, declaration: Declaration) -> Declaration {
        T::bound(self, declaration)
    }
}
