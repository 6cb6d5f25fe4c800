//! Vector kernels, and the triangular factor that the dense QP engine updates.

mod triangular;

pub(crate) use triangular::Triangular;

/// Independent partial sums, which let the compiler vectorise a reduction.
const LANES: usize = 4;

/// aᵀb.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let mut sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

/// y ← y + a·x.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    if a != 0.0 {
        for (y, x) in y.iter_mut().zip(x) {
            *y += a * x;
        }
    }
}

/// ‖x‖∞.
#[inline]
pub(crate) fn largest(x: &[f64]) -> f64 {
    x.iter()
        .fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

/// How far `value` lies outside `lower..=upper`.
#[inline]
pub(crate) fn excess(value: f64, lower: f64, upper: f64) -> f64 {
    (lower - value).max(value - upper).max(0.0)
}

pub(crate) fn all_finite(x: &[f64]) -> bool {
    x.iter().all(|v| v.is_finite())
}

/// A fixed number in [0.5, 1) for each index, with no pattern that a model's symmetry could share.
pub(crate) fn irregular(index: usize) -> f64 {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let k = (index % 100_003 + 1) as f64;
    0.5 + 0.5 * (k * k * GOLDEN_RATIO).fract()
}
