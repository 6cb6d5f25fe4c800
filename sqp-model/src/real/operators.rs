//! Arithmetic among `Real` and `f64`, by value and by reference.

use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use super::{Number, Real};
use crate::graph::{Binary, Unary};

macro_rules! operator {
    ($name:ident $method:ident, $assign:ident $assign_method:ident) => {
        operator!(@binary $name $method:
            Real, Real; Real, &Real; &Real, Real; &Real, &Real;
            Real, f64; Real, &f64; &Real, f64; &Real, &f64;
            f64, Real; f64, &Real; &f64, Real; &f64, &Real);
        operator!(@assign $name $assign $assign_method: Real, &Real, f64, &f64);
    };
    (@binary $name:ident $method:ident: $($left:ty, $right:ty);*) => {$(
        impl $name<$right> for $left {
            type Output = Real;

            #[inline]
            fn $method(self, other: $right) -> Real {
                self.to_real().binary(Binary::$name, other.to_real())
            }
        }
    )*};
    (@assign $name:ident $assign:ident $method:ident: $($right:ty),*) => {$(
        impl $assign<$right> for Real {
            #[inline]
            fn $method(&mut self, other: $right) {
                *self = self.binary(Binary::$name, other.to_real());
            }
        }
    )*};
}

operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);
operator!(Div div, DivAssign div_assign);
operator!(Rem rem, RemAssign rem_assign);

impl Neg for Real {
    type Output = Real;

    #[inline]
    fn neg(self) -> Real {
        self.unary(Unary::Neg)
    }
}

impl Neg for &Real {
    type Output = Real;

    #[inline]
    fn neg(self) -> Real {
        -*self
    }
}

impl<T: Number> Sum<T> for Real {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        let terms = terms.map(|term| term.to_real());
        terms.reduce(Add::add).unwrap_or(Self::constant(0.0))
    }
}

impl<T: Number> Product<T> for Real {
    fn product<I: Iterator<Item = T>>(factors: I) -> Self {
        let factors = factors.map(|factor| factor.to_real());
        factors.reduce(Mul::mul).unwrap_or(Self::constant(1.0))
    }
}
