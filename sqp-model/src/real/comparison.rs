//! Comparisons. Each leaves a guard, so that the model is recorded again where its answer changes.

use std::cmp::Ordering;

use super::{Number, Real};
use crate::graph::Binary;

impl Real {
    #[inline]
    #[track_caller]
    fn holds(self, comparison: Binary, other: Self) -> bool {
        self.binary(comparison, other).sited().0.guarded() != 0.0
    }

    #[track_caller]
    fn order(self, other: Self) -> Option<Ordering> {
        if self.holds(Binary::Less, other) {
            Some(Ordering::Less)
        } else if other.holds(Binary::Less, self) {
            Some(Ordering::Greater)
        } else {
            self.holds(Binary::Equal, other).then_some(Ordering::Equal)
        }
    }

    /// As [`f64::total_cmp`].
    #[must_use]
    #[track_caller]
    pub fn total_cmp(&self, other: &impl Number) -> Ordering {
        let other = other.to_real();
        match self.order(other) {
            Some(Ordering::Equal) => other.is_sign_negative().cmp(&self.is_sign_negative()),
            Some(order) => order,
            None => self.0.guarded().total_cmp(&other.0.guarded()),
        }
    }

    /// As [`f64::is_nan`].
    #[must_use]
    pub fn is_nan(self) -> bool {
        !self.holds(Binary::Equal, self)
    }

    /// As [`f64::is_finite`].
    #[must_use]
    pub fn is_finite(self) -> bool {
        self.abs() < f64::INFINITY
    }

    /// As [`f64::is_infinite`].
    #[must_use]
    pub fn is_infinite(self) -> bool {
        self.abs() == f64::INFINITY
    }

    /// As [`f64::is_normal`].
    #[must_use]
    pub fn is_normal(self) -> bool {
        self.is_finite() && self.abs() >= f64::MIN_POSITIVE
    }

    /// As [`f64::is_subnormal`].
    #[must_use]
    pub fn is_subnormal(self) -> bool {
        self.abs() < f64::MIN_POSITIVE && self != 0.0
    }

    /// As [`f64::is_sign_negative`].
    #[must_use]
    pub fn is_sign_negative(self) -> bool {
        Self::constant(1.0).copysign(self) < 0.0
    }

    /// As [`f64::is_sign_positive`].
    #[must_use]
    pub fn is_sign_positive(self) -> bool {
        !self.is_sign_negative()
    }
}

macro_rules! comparisons {
    ($($left:ty, $right:ty);*) => {$(
        impl PartialEq<$right> for $left {
            #[track_caller]
            fn eq(&self, other: &$right) -> bool {
                self.to_real().holds(Binary::Equal, other.to_real())
            }

            #[track_caller]
            #[expect(clippy::partialeq_ne_impl, reason = "the default would hide the caller's line")]
            fn ne(&self, other: &$right) -> bool {
                !self.eq(other)
            }
        }

        impl PartialOrd<$right> for $left {
            #[track_caller]
            fn partial_cmp(&self, other: &$right) -> Option<Ordering> {
                self.to_real().order(other.to_real())
            }

            #[track_caller]
            fn lt(&self, other: &$right) -> bool {
                self.to_real().holds(Binary::Less, other.to_real())
            }

            #[track_caller]
            fn le(&self, other: &$right) -> bool {
                self.to_real().holds(Binary::LessOrEqual, other.to_real())
            }

            #[track_caller]
            fn gt(&self, other: &$right) -> bool {
                other.to_real().holds(Binary::Less, self.to_real())
            }

            #[track_caller]
            fn ge(&self, other: &$right) -> bool {
                other.to_real().holds(Binary::LessOrEqual, self.to_real())
            }
        }
    )*};
}

// Two references compare through the standard library's own implementation.
comparisons!(
    Real, Real; Real, &Real; &Real, Real;
    Real, f64; Real, &f64; &Real, f64;
    f64, Real; f64, &Real; &f64, Real
);
