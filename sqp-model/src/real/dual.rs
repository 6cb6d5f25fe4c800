//! `Real` as a [`DualNum`], so that code written for num-dual works in a model.

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FloatConst, FromPrimitive, Inv, Num, One, Signed, Zero};

use super::Real;
use crate::graph::Binary;

/// Below this the closed forms of the spherical Bessel functions cancel badly.
const BESSEL_SERIES_RADIUS: f64 = 0.5;

/// Inside that radius, the next term is below the rounding error.
const BESSEL_SERIES_TERMS: i32 = 8;

macro_rules! inherent {
    ($($method:ident)*) => {$(
        fn $method(&self) -> Self {
            Real::$method(*self)
        }
    )*};
}

impl DualNum for Real {
    type Primitive = f64;
    type InnerDual = f64;

    const NDERIV: usize = 2;

    inherent!(recip sqrt cbrt exp exp2 exp_m1 ln log2 log10 ln_1p);
    inherent!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);

    fn from_re(value: f64) -> Self {
        Self::constant(value)
    }

    fn scale(self, factor: &f64) -> Self {
        self * factor
    }

    fn powi(&self, exponent: i32) -> Self {
        Real::powi(*self, exponent)
    }

    fn powf(&self, exponent: f64) -> Self {
        Real::powf(*self, exponent)
    }

    fn powd(&self, exponent: Self) -> Self {
        Real::powf(*self, exponent)
    }

    fn log(&self, base: f64) -> Self {
        Real::log(*self, base)
    }

    fn sin_cos(&self) -> (Self, Self) {
        Real::sin_cos(*self)
    }

    fn atan2(&self, other: Self) -> Self {
        Real::atan2(*self, other)
    }

    fn sph_j0(&self) -> Self {
        spherical_bessel(*self, 0, self.sin() / self)
    }

    fn sph_j1(&self) -> Self {
        spherical_bessel(*self, 1, (self.sin() / self - self.cos()) / self)
    }

    fn sph_j2(&self) -> Self {
        let square = self * self;
        let numerator = (3.0 - square) * self.sin() - 3.0 * self * self.cos();
        spherical_bessel(*self, 2, numerator / (self * square))
    }
}

/// jₙ(x): near zero the series xⁿ Σₖ (−x²/2)ᵏ / (k! (2n + 2k + 1)!!), else `closed_form`.
fn spherical_bessel(x: Real, order: i32, closed_form: Real) -> Real {
    let square = x * x;
    let series = (1..BESSEL_SERIES_TERMS).rfold(Real::one(), |tail, k| {
        1.0 - square * tail / f64::from(2 * k * (2 * order + 2 * k + 1))
    });
    let series = (1..=order).fold(series, |value, k| value * x / f64::from(2 * k + 1));
    let near_zero = x.abs().binary(Binary::Less, BESSEL_SERIES_RADIUS.into());
    near_zero.select(series, closed_form)
}

impl DualStruct for Real {
    type Real = f64;
    type Inner = f64;

    #[track_caller]
    fn re(&self) -> f64 {
        Real::re(*self)
    }

    fn from_inner(inner: &f64) -> Self {
        Self::constant(*inner)
    }
}

impl Mappable<Self> for Real {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, function: M) -> O {
        function(self)
    }
}

impl Zero for Real {
    fn zero() -> Self {
        Self::constant(0.0)
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl One for Real {
    fn one() -> Self {
        Self::constant(1.0)
    }
}

impl Num for Real {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::constant)
    }
}

impl Signed for Real {
    inherent!(abs signum);

    fn abs_sub(&self, other: &Self) -> Self {
        (self - other).clamp(0.0, f64::INFINITY)
    }

    fn is_positive(&self) -> bool {
        self.is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.is_sign_negative()
    }
}

impl Inv for Real {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl FromPrimitive for Real {
    fn from_i64(value: i64) -> Option<Self> {
        f64::from_i64(value).map(Self::constant)
    }

    fn from_u64(value: u64) -> Option<Self> {
        f64::from_u64(value).map(Self::constant)
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::constant(value))
    }

    fn from_f32(value: f32) -> Option<Self> {
        Some(Self::constant(value.into()))
    }
}

macro_rules! constants {
    ($($name:ident)*) => {$(
        fn $name() -> Self {
            Self::constant(std::f64::consts::$name)
        }
    )*};
}

impl FloatConst for Real {
    constants!(E PI SQRT_2 LN_2 LN_10 LOG2_E LOG10_E FRAC_1_PI FRAC_2_PI FRAC_2_SQRT_PI);
    constants!(FRAC_1_SQRT_2 FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8);
}
