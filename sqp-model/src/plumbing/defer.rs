//! Passing data of any type to a function that may be generic over the number type, so that the
//! data must wait for the other arguments before it knows whether to become `Real`s.
//!
//! [`Link`](super::Link) does this for an `f64`. Here the argument may borrow, so the [`Choice`] that
//! outlives the call names none of its types. It names only which implementation of [`Deferred`]
//! applies, and `choice.keep().done()` after the call picks the simplest that is still possible.

use std::marker::PhantomData;

use super::Unchanged;
use super::convert::{Convert, Slot};
use super::twin::HoldsData;

/// An answer in a [`Choice`].
pub struct Yes;

/// The other answer.
pub struct No;

/// Whether an argument is converted, and whether it is coerced to a slice.
pub struct Choice<Converts, Slices>(PhantomData<(Converts, Slices)>);

/// A [`Choice`] of which the first answer is settled.
pub struct Kept<Slices>(PhantomData<Slices>);

impl<Converts, Slices> Clone for Choice<Converts, Slices> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Converts, Slices> Copy for Choice<Converts, Slices> {}

impl<Converts, Slices> Choice<Converts, Slices> {
    /// A choice that is still open.
    pub const OPEN: Self = Self(PhantomData);
}

impl<Slices> Choice<No, Slices> {
    /// Rules a conversion out, if nothing has called for one.
    #[must_use]
    pub fn keep(self) -> Kept<Slices> {
        Kept(PhantomData)
    }
}

impl Kept<No> {
    /// Rules a coercion out, likewise.
    pub fn done(self) {}
}

impl<Slices> Unchanged for Kept<Slices> {
    type Given = ();

    fn done(self) {}
}

/// What `keep` does once a conversion is certain.
pub trait Settled: Sized {
    /// Nothing.
    fn keep(self) -> Kept<No> {
        Kept(PhantomData)
    }
}

impl<Converts, Slices> Settled for Choice<Converts, Slices> {}

/// The ways in which a `Given` can become a `Taken` without the compiler's coercions.
///
/// The [`Choice`] implements it, because the compiler picks no implementation for a type that is
/// still open, as that of `collect()` is until it meets its parameter.
#[diagnostic::on_unimplemented(
    message = "mismatched types: expected `{Taken}`, found `{Given}`",
    label = "expected `{Taken}`"
)]
pub trait Deferred<'s, Given, Taken> {
    /// Makes it one.
    fn pass(given: Given, slot: &'s Slot) -> Taken;
}

impl<T> Deferred<'_, T, T> for Choice<No, No> {
    fn pass(given: T, _: &Slot) -> T {
        given
    }
}

impl<'s, Given: HoldsData + Convert<'s, Taken>, Taken> Deferred<'s, Given, Taken>
    for Choice<Yes, No>
{
    fn pass(given: Given, slot: &'s Slot) -> Taken {
        given.convert(slot)
    }
}

macro_rules! slices {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<'a, T, $($generics)*> Deferred<'_, &'a $list, &'a [T]> for Choice<No, Yes> {
            fn pass(given: &'a $list, _: &Slot) -> &'a [T] {
                &given[..]
            }
        }
    )*};
}

slices!([] Vec<T>, [const N: usize] [T; N], [] &[T], [] &Vec<T>);

/// An argument that will be passed by [`Deferred`].
pub struct Waiting<'s, Given, Taken, Converts, Slices> {
    pub(super) slot: &'s Slot,
    pub(super) types: PhantomData<fn(Given) -> Taken>,
    pub(super) _choice: Choice<Converts, Slices>,
}

impl<'s, Given, Taken, Converts, Slices> Waiting<'s, Given, Taken, Converts, Slices>
where
    Choice<Converts, Slices>: Deferred<'s, Given, Taken>,
{
    /// Nothing is left to decide here.
    #[must_use]
    pub fn fit(self) -> Self {
        self
    }

    /// The argument as the parameter's type.
    pub fn pass(self, given: Given) -> Taken {
        Choice::<Converts, Slices>::pass(given, self.slot)
    }
}
