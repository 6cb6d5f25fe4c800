//! `Real` as a [`Float`], so that code which is generic over num-traits works in a model.

use std::any::type_name;
use std::cell::Cell;
use std::num::FpCategory;

use num_traits::{Float, NumCast, Signed, ToPrimitive};

use super::{Real, forward};

thread_local! {
    /// Holds a value while `NumCast::from` is casting a `Real` to a `Real`. That function knows its
    /// argument only as a `ToPrimitive`, so `to_f64` hands the whole `Real` over through here.
    static CAST: Cell<Option<Real>> = const { Cell::new(None) };
}

impl NumCast for Real {
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        if type_name::<T>() != type_name::<Self>() {
            return number.to_f64().map(Self::constant);
        }
        CAST.set(Some(Self::constant(f64::NAN)));
        number.to_f64();
        CAST.take()
    }
}

impl ToPrimitive for Real {
    fn to_i64(&self) -> Option<i64> {
        self.trunc().re().to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        self.trunc().re().to_u64()
    }

    #[track_caller]
    fn to_f32(&self) -> Option<f32> {
        self.re().to_f32()
    }

    #[track_caller]
    fn to_f64(&self) -> Option<f64> {
        if CAST.get().is_some() {
            CAST.set(Some(*self));
            return None;
        }
        Some(self.re())
    }
}

macro_rules! constants {
    ($($name:ident $value:expr),*) => {$(
        fn $name() -> Self {
            Self::constant($value)
        }
    )*};
}

impl Float for Real {
    constants!(nan f64::NAN, infinity f64::INFINITY, neg_infinity f64::NEG_INFINITY, neg_zero -0.0);
    constants!(min_value f64::MIN, max_value f64::MAX, min_positive_value f64::MIN_POSITIVE);
    constants!(epsilon f64::EPSILON);

    forward!(() -> bool: is_nan is_infinite is_finite is_normal is_subnormal);
    forward!(() -> bool: is_sign_positive is_sign_negative);
    forward!(() -> Self: floor ceil round trunc fract abs signum recip to_degrees to_radians);
    forward!(() -> Self: sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10);
    forward!(() -> Self: sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    forward!(() -> (Self, Self): sin_cos);
    forward!((exponent: i32) -> Self: powi);
    forward!((other: Self) -> Self: powf log max min hypot atan2 copysign);
    forward!((a: Self, b: Self) -> Self: mul_add clamp);

    fn abs_sub(self, other: Self) -> Self {
        Signed::abs_sub(&self, &other)
    }

    fn classify(self) -> FpCategory {
        match self {
            _ if self.is_normal() => FpCategory::Normal,
            _ if self.is_nan() => FpCategory::Nan,
            _ if self.is_infinite() => FpCategory::Infinite,
            _ if self == 0.0 => FpCategory::Zero,
            _ => FpCategory::Subnormal,
        }
    }

    #[track_caller]
    fn integer_decode(self) -> (u64, i16, i8) {
        self.re().integer_decode()
    }
}
