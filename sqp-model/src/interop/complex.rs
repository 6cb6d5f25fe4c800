//! num-complex's numbers, with `Real` parts.
//!
//! Each operator has the formula that num-complex has for `f64`, so that the roundings and the signs
//! of zeros are the same. Such a sign picks the branch of a root or a logarithm.

use std::ops::{Add, Div, Mul, Rem, Sub};

use num_complex::Complex;

use crate::plumbing::{Twin, raisable};
use crate::{Real, Scalar};

impl Add<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn add(self, z: Complex<Real>) -> Complex<Real> {
        Complex::new(self + z.re, z.im)
    }
}

impl Sub<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn sub(self, z: Complex<Real>) -> Complex<Real> {
        Complex::new(self - z.re, 0.0 - z.im)
    }
}

impl Mul<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn mul(self, z: Complex<Real>) -> Complex<Real> {
        Complex::new(self * z.re, self * z.im)
    }
}

impl Div<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn div(self, z: Complex<Real>) -> Complex<Real> {
        let square = z.norm_sqr();
        Complex::new(self * z.re / square, 0.0 - self * z.im / square)
    }
}

impl Rem<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn rem(self, z: Complex<Real>) -> Complex<Real> {
        Complex::from(self) % z
    }
}

raisable!([] Complex<f64> => Complex<Real>, [], |z, _| Complex::new(z.re.into(), z.im.into()));

impl Twin for Complex<f64> {
    type With<N: Scalar> = Complex<N>;
}
