//! What `#[differentiable]` asks the compiler about a type that it knows only by name.
//!
//! `With<Ball, { Probe::<Ball>::IS_TWIN }, N>` is `Ball<N>` if `Ball` is differentiable, and plain
//! `Ball` if not. The constant is an inherent one where its bound holds, and else that of [`Plain`].

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::marker::PhantomData;

use super::convert::{Convert, Slot};
use crate::Scalar;

/// A type on `f64` that has a twin on any number type.
pub trait Twin {
    /// Whether it is a struct or an enum that is marked `#[differentiable]`.
    const IS_MARKED: bool = false;

    /// The twin.
    type With<N: Scalar>;
}

/// Tells what is known of `T`.
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: Twin> Probe<T> {
    /// It has a twin.
    pub const IS_TWIN: bool = true;
    /// As [`Twin::IS_MARKED`].
    pub const IS_MARKED: bool = T::IS_MARKED;
}

/// The answers for a type without a twin.
pub trait Plain {
    /// It has none.
    const IS_TWIN: bool = false;
    /// Nor is it marked.
    const IS_MARKED: bool = false;
}

impl<T: ?Sized> Plain for Probe<T> {}

/// Chooses between a type's twin and the type itself.
pub trait Pick<const TWIN: bool> {
    /// The one chosen.
    type With<N: Scalar>: ?Sized;
}

impl<T: Twin> Pick<true> for T {
    type With<N: Scalar> = T::With<N>;
}

impl<T: ?Sized> Pick<false> for T {
    type With<N: Scalar> = T;
}

/// The twin of `T` on `N`, or else `T`.
pub type With<T, const TWIN: bool, N> = <T as Pick<TWIN>>::With<N>;

/// Makes the `Real` version of a field: by conversion if it has a twin, and else as a copy.
pub trait Field<'s, const TWIN: bool, Taken> {
    /// That version.
    fn raise(&self, slot: &'s Slot) -> Taken;
}

impl<'s, T: Convert<'s, Taken>, Taken> Field<'s, true, Taken> for T {
    fn raise(&self, slot: &'s Slot) -> Taken {
        self.convert(slot)
    }
}

impl<T: Clone> Field<'_, false, T> for T {
    fn raise(&self, _: &Slot) -> T {
        self.clone()
    }
}

/// A bound that holds if `TRUE` is. The lifetime keeps a false one from being an error by itself.
pub trait Holds<'any, const TRUE: bool> {}

impl Holds<'_, true> for () {}

/// Data that has an `f64` in it, so that converting it gives `Real`s and never takes them.
pub trait HoldsData {}

impl Twin for f64 {
    type With<N: Scalar> = N;
}

impl HoldsData for f64 {}
impl<T: HoldsData> HoldsData for [T] {}
impl<T: HoldsData + ?Sized> HoldsData for &T {}
impl<T: HoldsData, const M: usize> HoldsData for [T; M] {}
impl<T: HoldsData> HoldsData for Vec<T> {}
impl<T: HoldsData> HoldsData for VecDeque<T> {}
impl<T: HoldsData> HoldsData for Option<T> {}
impl<T: HoldsData> HoldsData for Box<T> {}
impl<K, T: HoldsData> HoldsData for HashMap<K, T> {}
impl<K, T: HoldsData> HoldsData for BTreeMap<K, T> {}
// The earlier fields may be labels.
impl<A, T: HoldsData> HoldsData for (A, T) {}
impl<A, B, T: HoldsData> HoldsData for (A, B, T) {}
impl<A, B, C, T: HoldsData> HoldsData for (A, B, C, T) {}

macro_rules! containers {
    ($([$($part:ident),*] [$($size:tt)*] $data:ty => $twin:ty;)*) => {$(
        impl<$($part: Twin,)* $($size)*> Twin for $data {
            const IS_MARKED: bool = false $(|| $part::IS_MARKED)*;
            type With<N: Scalar> = $twin;
        }


    )*};
}

containers! {
    [A] [const M: usize] [A; M] => [A::With<N>; M];
    [A] [] Vec<A> => Vec<A::With<N>>;
    [A] [] VecDeque<A> => VecDeque<A::With<N>>;
    [A] [] Option<A> => Option<A::With<N>>;
    [A] [] Box<A> => Box<A::With<N>>;
    [A, B] [] (A, B) => (A::With<N>, B::With<N>);
    [A, B, C] [] (A, B, C) => (A::With<N>, B::With<N>, C::With<N>);
    [A, B, C, D] [] (A, B, C, D) => (A::With<N>, B::With<N>, C::With<N>, D::With<N>);
}

/// A value of the `Real` version, converted from data if need be.
pub trait ToTwin<Taken> {
    /// Converts it.
    fn to_twin(&self) -> Taken;
}

impl<T: for<'s> Convert<'s, Taken>, Taken> ToTwin<Taken> for T {
    fn to_twin(&self) -> Taken {
        self.convert(&Slot::for_data())
    }
}

/// Lets data of one type stand where its `Real` version is needed: as an argument, an operand or
/// the first value of a local. Each generic parameter is followed by a comma.
#[doc(hidden)]
#[macro_export]
macro_rules! __raisable {
    ([$($generics:tt)*] $data:ty => $real:ty, [$($bounds:tt)*], |$value:ident, $slot:pat_param| $raised:expr) => {
        impl<$($generics)*> $crate::plumbing::Convert<'_, $real> for $data where $($bounds)* {
            fn convert(&self, $slot: &$crate::plumbing::Slot) -> $real {
                let $value = self;
                $raised
            }
        }

        impl<$($generics)*> $crate::plumbing::HoldsData for $data where $($bounds)* {}

        $crate::__raisable!(@lift [$($generics)*] [] All, &$data, $data => $real, [$($bounds)*]);
        $crate::__raisable!(@lift [$($generics)*] [] All, $data, $data => $real, [$($bounds)*]);
        // `push` or an index makes the macro take it for a list, and `.0` for a tuple.
        $crate::__raisable!(@lift [$($generics)*] [__Plan] Each, $data, $data => $real, [$($bounds)*]);
        $crate::__raisable!(@lift [$($generics)*] [__Plan] Fields, $data, $data => $real, [$($bounds)*]);
    };
    (
        @lift [$($generics:tt)*] [$($inner:ident)?] $plan:ident,
        $given:ty, $data:ty => $real:ty, [$($bounds:tt)*]
    ) => {
        impl<$($generics)* $($inner)?> $crate::plumbing::Lift<$crate::plumbing::$plan<$($inner)?>>
            for $given
        where
            $($bounds)*
        {
            type Output = $real;

            fn lift(self) -> $real {
                <$data as $crate::plumbing::ToTwin<$real>>::to_twin(&self)
            }
        }
    };
}

/// Expands to the first of two lists of items. A differentiable struct exports this macro under its
/// own name, which is how an `impl` elsewhere learns that the struct is generic.
#[doc(hidden)]
#[macro_export]
macro_rules! __first {
    ({ $($first:tt)* } $second:tt) => { $($first)* };
}

/// Expands to the second of two lists of items.
#[doc(hidden)]
#[macro_export]
macro_rules! __second {
    ($first:tt { $($second:tt)* }) => { $($second)* };
}
