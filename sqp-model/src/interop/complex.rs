//! num-complex's numbers, with `Real` parts.

use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex;

use crate::plumbing::{Twin, raisable};
use crate::{Real, Scalar};

impl Add<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn add(self, z: Complex<Real>) -> Complex<Real> {
        z + self
    }
}

impl Sub<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn sub(self, z: Complex<Real>) -> Complex<Real> {
        Complex::new(self - z.re, -z.im)
    }
}

impl Mul<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn mul(self, z: Complex<Real>) -> Complex<Real> {
        z * self
    }
}

impl Div<Complex<Real>> for Real {
    type Output = Complex<Real>;

    fn div(self, z: Complex<Real>) -> Complex<Real> {
        z.inv().scale(self)
    }
}

raisable!([] Complex<f64> => Complex<Real>, [], |z, _| Complex::new(z.re.into(), z.im.into()));

impl Twin for Complex<f64> {
    type With<N: Scalar> = Complex<N>;
}
