//! Passing a number to a function outside the model, whose parameter's type the macro cannot see.
//!
//! The call `f(x)` becomes `(f(link.pass(x)), link.done()).0`. The compiler checks the call first,
//! and so learns the parameter's type if `f` has a definite one; `done` or [`takes_variable`]
//! then settles a generic parameter on the argument's own type.

use std::marker::PhantomData;

use super::Unchanged;
use crate::real::Real;
use crate::record::{Site, with_recorder};

/// Joins an argument of type `Given` to a parameter of type `Taken`.
pub struct Link<Given, Taken> {
    site: Site,
    types: PhantomData<fn(Given) -> Taken>,
}

impl<Given, Taken> Clone for Link<Given, Taken> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Given, Taken> Copy for Link<Given, Taken> {}

impl<Given, Taken> Link<Given, Taken> {
    /// A link for the argument at this place.
    #[must_use]
    pub fn new(file: &'static str, line: u32) -> Self {
        Self {
            site: Site { file, line },
            types: PhantomData,
        }
    }

    /// The argument as the parameter's type.
    pub fn pass(self, argument: Given) -> Taken
    where
        Taken: Accept<Given>,
    {
        Taken::accept(argument, self.site.file, self.site.line)
    }
}

impl<T> Link<T, T> {
    /// Makes the two types one, if they still can be.
    pub fn done(self) {}
}

impl<Given, Taken> Unchanged for Link<Given, Taken> {
    type Given = ();

    fn done(self) {}
}

/// As [`Link::done`], for an argument that certainly depends on a variable.
pub fn takes_variable<Given: Variable<Taken>, Taken>(_: Link<Given, Taken>) {}

/// Holds where a variable is passed as what it is.
#[diagnostic::on_unimplemented(
    message = "this function is outside the model and takes `{Taken}`, \
               so it cannot be given a variable",
    label = "this depends on a variable, whose derivative would be lost",
    note = "write `Real` for `f64` in the function's signature, \
            or move the function inside `model!`"
)]
pub trait Variable<Taken> {}

#[diagnostic::do_not_recommend]
impl<T> Variable<T> for T {}

/// A parameter's type that can be made from `Given`.
#[diagnostic::on_unimplemented(
    message = "mismatched types: expected `{Self}`, found `{Given}`",
    label = "expected `{Self}`"
)]
pub trait Accept<Given> {
    /// Converts the argument that stands at this place.
    fn accept(given: Given, file: &'static str, line: u32) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T> Accept<T> for T {
    fn accept(given: T, _: &'static str, _: u32) -> T {
        given
    }
}

#[diagnostic::do_not_recommend]
impl Accept<f64> for Real {
    fn accept(given: f64, _: &'static str, _: u32) -> Self {
        Self::constant(given)
    }
}

/// Sound for a constant, and for a function of parameters under its guard.
#[diagnostic::do_not_recommend]
impl Accept<Real> for f64 {
    fn accept(given: Real, file: &'static str, line: u32) -> Self {
        if given.varies() {
            with_recorder(|recorder| recorder.reject_argument(Site { file, line }));
        }
        given.re()
    }
}

#[diagnostic::do_not_recommend]
impl<'a, const N: usize> Accept<&'a [Real; N]> for &'a [Real] {
    fn accept(row: &'a [Real; N], _: &'static str, _: u32) -> Self {
        row
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Accept<&[Real; N]> for [Real; N] {
    fn accept(row: &[Real; N], _: &'static str, _: u32) -> Self {
        *row
    }
}

/// Data as an `f64` or as a `Real`, whichever its place has.
pub fn convert<Taken: Accept<f64>>(data: f64) -> Taken {
    Taken::accept(data, file!(), line!())
}
