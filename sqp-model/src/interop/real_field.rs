//! `Real` as nalgebra's [`RealField`]. Every test here is a comparison of `Real`s, and so a guard.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_dual::DualNum;
use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::{PrimitiveSimdValue, SimdValue};

use crate::Real;
use crate::real::forward;

impl SimdValue for Real {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[expect(unsafe_code, reason = "the trait declares it so; the body is safe")]
    unsafe fn extract_unchecked(&self, lane: usize) -> Self {
        self.extract(lane)
    }

    #[expect(unsafe_code, reason = "the trait declares it so; the body is safe")]
    unsafe fn replace_unchecked(&mut self, lane: usize, value: Self) {
        self.replace(lane, value);
    }

    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

impl PrimitiveSimdValue for Real {}

impl Field for Real {}

macro_rules! subsets {
    ($($number:ty: $to_real:expr, $from_real:expr);*) => {$(
        impl SubsetOf<Real> for $number {
            fn to_superset(&self) -> Real {
                $to_real(*self)
            }

            fn from_superset_unchecked(real: &Real) -> Self {
                $from_real(*real)
            }

            fn is_in_subset(_: &Real) -> bool {
                true
            }
        }
    )*};
}

subsets!(
    Real: std::convert::identity, std::convert::identity;
    f64: Real::constant, Real::re;
    f32: |number: f32| Real::constant(number.into()), |real: Real| real.re() as f32
);

impl AbsDiffEq for Real {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        Self::constant(f64::EPSILON)
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        (self - other).abs() <= epsilon
    }
}

impl RelativeEq for Real {
    fn default_max_relative() -> Self {
        Self::default_epsilon()
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        let allowed = epsilon.max(max_relative * self.abs().max(other.abs()));
        self == other || (allowed.is_finite() && self.abs_diff_eq(other, allowed))
    }
}

impl UlpsEq for Real {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        self.relative_eq(
            other,
            epsilon,
            Self::constant(f64::from(max_ulps) * f64::EPSILON),
        )
    }
}

macro_rules! formulas {
    ($($method:ident($x:ident $(, $other:ident)?) $value:expr;)*) => {$(
        fn $method(self $(, $other: Self)?) -> Self {
            let $x = self;
            $value
        }
    )*};
}

impl ComplexField for Real {
    type RealField = Self;

    forward!(() -> Self: floor ceil round trunc fract abs signum recip);
    forward!(() -> Self: sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10);
    forward!(() -> Self: sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    forward!(() -> (Self, Self): sin_cos);
    forward!((exponent: i32) -> Self: powi);
    forward!((other: Self) -> Self: powf log hypot);
    forward!((a: Self, b: Self) -> Self: mul_add);

    formulas! {
        real(x) x;
        imaginary(_x) Self::constant(0.0);
        conjugate(x) x;
        modulus(x) x.abs();
        modulus_squared(x) x * x;
        norm1(x) x.abs();
        argument(x) Self::constant(if x >= 0.0 { 0.0 } else { consts::PI });
        scale(x, factor) x * factor;
        unscale(x, factor) x / factor;
        powc(x, exponent) x.powf(exponent);
        // The trait's own formula is a constant at 0, and so has no curvature there.
        sinc(x) x.sph_j0();
    }

    fn from_real(re: Self) -> Self {
        re
    }

    fn to_exp(self) -> (Self, Self) {
        let sign = Self::constant(if self >= 0.0 { 1.0 } else { -1.0 });
        (self * sign, sign)
    }

    fn is_finite(&self) -> bool {
        Real::is_finite(*self)
    }

    fn try_sqrt(self) -> Option<Self> {
        (self >= 0.0).then(|| self.sqrt())
    }
}

macro_rules! constants {
    ($($method:ident $name:ident),*) => {$(
        fn $method() -> Self {
            Self::constant(consts::$name)
        }
    )*};
}

impl RealField for Real {
    forward!((other: Self) -> Self: copysign max min atan2);
    forward!((lower: Self, upper: Self) -> Self: clamp);

    constants!(pi PI, two_pi TAU, frac_pi_2 FRAC_PI_2, frac_pi_3 FRAC_PI_3, frac_pi_4 FRAC_PI_4);
    constants!(frac_pi_6 FRAC_PI_6, frac_pi_8 FRAC_PI_8, frac_1_pi FRAC_1_PI, frac_2_pi FRAC_2_PI);
    constants!(frac_2_sqrt_pi FRAC_2_SQRT_PI, e E, log2_e LOG2_E, log10_e LOG10_E);
    constants!(ln_2 LN_2, ln_10 LN_10);

    fn is_sign_positive(&self) -> bool {
        Real::is_sign_positive(*self)
    }

    fn is_sign_negative(&self) -> bool {
        Real::is_sign_negative(*self)
    }

    fn min_value() -> Option<Self> {
        Some(Self::constant(f64::MIN))
    }

    fn max_value() -> Option<Self> {
        Some(Self::constant(f64::MAX))
    }
}
