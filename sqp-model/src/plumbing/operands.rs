//! Arithmetic between data and a vector, a matrix or a struct of `Real`s.
//!
//! Such types have operators only among their own kind, so `v * 2.0` becomes
//!
//! ```text
//! match operands::<Mul, _, _>(v, 2.0).fit().left().right() { (left, right) => left * right }
//! ```
//!
//! If the operator exists for the two types, or they are still open, `fit` gives a [`Ready`] and
//! nothing changes. Otherwise `left` and `right` each lift their side if it is data.

use std::marker::PhantomData;
use std::ops;

use super::argument::{Misfit, Unfit};
use super::lift::{All, Lift};

/// The two sides of an operator.
pub struct Operands<Operator, L, R>(L, R, PhantomData<Operator>);

/// Two sides that stay as they are.
pub struct Ready<L, R>(L, R);

/// Two sides of which the left is done.
pub struct RightSide<L, R>(L, R);

/// Holds if the operator exists for the two sides.
pub trait Applies<L, R> {}

/// Starts to fit two sides to each other.
pub fn operands<Operator, L, R>(left: L, right: R) -> Operands<Operator, L, R> {
    Operands(left, right, PhantomData)
}

/// Stands for the left side of `+=` and its kin, in code that never runs.
pub fn place<T: ?Sized>(_: &T) -> PhantomData<T> {
    PhantomData
}

macro_rules! operators {
    ($($operator:ident $assignment:ident),*) => {$(
        #[doc = concat!("Stands for [`ops::", stringify!($operator), "`].")]
        pub struct $operator;

        #[doc = concat!("Stands for [`ops::", stringify!($assignment), "`].")]
        pub struct $assignment;

        impl<L: ops::$operator<R>, R> Applies<L, R> for $operator {}

        impl<L: ops::$assignment<R>, R> Applies<PhantomData<L>, R> for $assignment {}
    )*};
}

operators!(Add AddAssign, Sub SubAssign, Mul MulAssign, Div DivAssign, Rem RemAssign);

impl<Operator: Applies<L, R>, L, R> Operands<Operator, L, R> {
    /// Rules a conversion out.
    pub fn fit(self) -> Ready<L, R> {
        Ready(self.0, self.1)
    }
}

impl<Operator, L, R> Unfit for Operands<Operator, L, R> {}

impl<L, R> Ready<L, R> {
    /// Changes nothing.
    #[must_use]
    pub fn left(self) -> Self {
        self
    }

    /// Both sides.
    pub fn right(self) -> (L, R) {
        (self.0, self.1)
    }
}

impl<Operator, L: Lift<All>, R> Misfit<Operands<Operator, L, R>> {
    /// Lifts the left side.
    pub fn left(self) -> RightSide<L::Output, R> {
        RightSide(self.0.0.lift(), self.0.1)
    }
}

impl<L, R: Lift<All>> RightSide<L, R> {
    /// Both sides, with the right one lifted.
    pub fn right(self) -> (L, R::Output) {
        (self.0, self.1.lift())
    }
}

/// What `left` does with a side that cannot be lifted.
pub trait KeepLeft<L, R> {
    /// Leaves it.
    fn left(self) -> RightSide<L, R>;
}

/// What `right` does with a side that cannot be lifted.
pub trait KeepRight<L, R> {
    /// Leaves it.
    fn right(self) -> (L, R);
}

impl<Operator, L, R> KeepLeft<L, R> for Misfit<Operands<Operator, L, R>> {
    fn left(self) -> RightSide<L, R> {
        RightSide(self.0.0, self.0.1)
    }
}

impl<L, R> KeepRight<L, R> for RightSide<L, R> {
    fn right(self) -> (L, R) {
        (self.0, self.1)
    }
}
