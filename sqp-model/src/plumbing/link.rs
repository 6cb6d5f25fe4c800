//! Passing an `f64` to a function outside the model that may be generic, so that the number must
//! wait for the other arguments before it knows its type.
//!
//! The call `f(2.0, x)` becomes `(f(link.pass(2.0), x), link.done()).0`. The compiler checks the
//! call first, and so learns the parameter's type if anything decides it; if not, `done` does.

use std::marker::PhantomData;

use super::Unchanged;
use crate::real::Real;

/// Joins an argument of type `Given` to a parameter of type `Taken`.
pub struct Link<Given, Taken>(PhantomData<fn(Given) -> Taken>);

impl<Given, Taken> Clone for Link<Given, Taken> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Given, Taken> Copy for Link<Given, Taken> {}

impl<Given, Taken> Link<Given, Taken> {
    /// A link whose types are still open.
    pub const OPEN: Self = Self(PhantomData);

    /// The argument as the parameter's type.
    pub fn pass(self, argument: Given) -> Taken
    where
        Taken: Accept<Given>,
    {
        Taken::accept(argument)
    }
}

impl<T> Link<T, T> {
    /// Makes the two types one, if they still can be.
    pub fn done(self) {}
}

impl<Given> Link<Given, Real> {
    /// Makes the parameter a `Real`, if it still can be.
    #[must_use]
    pub fn raise(self) -> Self {
        self
    }
}

/// What `raise` does once the parameter is known to be no `Real`.
pub trait Unraised: Sized {
    /// Nothing.
    #[must_use]
    fn raise(self) -> Self {
        self
    }
}

impl<Given, Taken> Unraised for Link<Given, Taken> {}

impl<Given, Taken> Unchanged for Link<Given, Taken> {
    type Given = ();

    fn done(self) {}
}

/// Passes an argument on, after the compiler has checked `settled`. Closures are checked last, and
/// need the links settled by then.
pub fn then<T, Settled>(argument: T, _settled: Settled) -> T {
    argument
}

/// A parameter's type that can be made from `Given`.
#[diagnostic::on_unimplemented(
    message = "mismatched types: expected `{Self}`, found `{Given}`",
    label = "expected `{Self}`"
)]
pub trait Accept<Given> {
    /// Converts the argument.
    fn accept(given: Given) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T> Accept<T> for T {
    fn accept(given: T) -> T {
        given
    }
}

#[diagnostic::do_not_recommend]
impl Accept<f64> for Real {
    fn accept(given: f64) -> Self {
        Self::constant(given)
    }
}
