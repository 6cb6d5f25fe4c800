//! Expressions that several problems share.

use sqp_model::Real;

pub(super) const INFINITY: f64 = f64::INFINITY;

pub(super) fn rosenbrock(x1: Real, x2: Real) -> Real {
    100.0 * (x2 - x1 * x1).powi(2) + (1.0 - x1).powi(2)
}

/// aᵀx, without the terms whose coefficient is zero.
pub(super) fn dot(a: &[f64], x: &[Real]) -> Real {
    let terms = a.iter().zip(x).filter(|(a, _)| **a != 0.0);
    terms.map(|(a, x)| a * x).sum()
}

/// xᵀAx.
pub(super) fn quadratic_form<const N: usize>(a: &[[f64; N]; N], x: &[Real]) -> Real {
    a.iter().zip(x).map(|(row, v)| v * dot(row, x)).sum()
}
