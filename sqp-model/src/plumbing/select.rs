//! An `if` as a node of the graph. A test is a `Real` that is 1 or 0.

use crate::graph::Binary;
use crate::real::{Number, Real};

/// What the arms of an `if` on numbers can be.
pub trait Arm {
    /// `self` where `test` holds, else `otherwise`.
    fn choose(self, test: Real, otherwise: Self) -> Self;
}

impl Arm for Real {
    fn choose(self, test: Real, otherwise: Self) -> Self {
        test.select(self, otherwise)
    }
}

/// A reference cannot point at a new node, so this is a branch after all.
impl<T> Arm for &T {
    fn choose(self, test: Real, otherwise: Self) -> Self {
        if test.0.guarded() == 0.0 {
            otherwise
        } else {
            self
        }
    }
}

/// `if test { then } else { otherwise }`.
pub fn select<T: Arm>(test: Real, then: T, otherwise: T) -> T {
    then.choose(test, otherwise)
}

/// `a < b`.
#[track_caller]
pub fn is_less(a: impl Number, b: impl Number) -> Real {
    a.to_real().binary(Binary::Less, b.to_real()).sited()
}

/// `a <= b`.
#[track_caller]
pub fn is_at_most(a: impl Number, b: impl Number) -> Real {
    a.to_real().binary(Binary::LessOrEqual, b.to_real()).sited()
}

/// `a == b`.
#[track_caller]
pub fn is_equal(a: impl Number, b: impl Number) -> Real {
    a.to_real().binary(Binary::Equal, b.to_real()).sited()
}

/// `!test`.
#[must_use]
pub fn not(test: Real) -> Real {
    is_equal(test, 0.0)
}

/// `a && b`.
#[must_use]
pub fn and(a: Real, b: Real) -> Real {
    a.min(b)
}

/// `a || b`.
#[must_use]
pub fn or(a: Real, b: Real) -> Real {
    a.max(b)
}
