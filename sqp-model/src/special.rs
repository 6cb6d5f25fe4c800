//! Special functions that `f64` lacks. Each takes an `f64` or a [`Real`](crate::Real), and returns
//! the same type.
//!
//! ```
//! use sqp_model::{model, special::normal_cdf};
//!
//! let quantile = model! { var z; subject_to normal_cdf(z) == 0.975; };
//! assert!((quantile.solve()?.value("z") - 1.959964).abs() < 1e-6);
//! assert_eq!(normal_cdf(0.0), 0.5);
//! # Ok::<(), sqp_model::Error>(())
//! ```

use std::f64::consts::FRAC_1_SQRT_2;

use crate::Scalar;
use crate::graph::Unary;

/// The error function.
#[must_use]
pub fn erf<T: Scalar>(x: T) -> T {
    T::from_result(x.to_real().unary(Unary::Erf))
}

/// 1 − erf(x), which keeps its digits for a large x.
#[must_use]
pub fn erfc<T: Scalar>(x: T) -> T {
    T::from_result(x.to_real().unary(Unary::Erfc))
}

/// The standard normal distribution function. It keeps its digits in the left tail down to −37,
/// where it underflows, so its logarithm and that logarithm's derivatives are right there too.
#[must_use]
pub fn normal_cdf<T: Scalar>(x: T) -> T {
    T::from_result(0.5 * erfc(-FRAC_1_SQRT_2 * x.to_real()))
}

/// The logarithm of |Γ(x)|. It is infinite at 0 and at the negative integers.
#[must_use]
pub fn ln_gamma<T: Scalar>(x: T) -> T {
    T::from_result(x.to_real().unary(Unary::LnGamma))
}
