//! Formulas from which num-dual takes the derivatives of the special functions.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use num_dual::{Dual2_64, DualNum};

/// From here on, the first omitted term of Stirling's series is below rounding, also in the second
/// derivative.
const STIRLING_FROM: f64 = 16.0;

/// B₂ₖ / (2k·(2k − 1)), the coefficients of x¹⁻²ᵏ in that series.
const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];

pub(super) fn erf_slope(x: Dual2_64) -> Dual2_64 {
    (-x * x).exp() * FRAC_2_SQRT_PI
}

/// ln |Γ(x)|, up to a constant.
pub(super) fn ln_gamma(mut x: Dual2_64) -> Dual2_64 {
    if x.re < 0.0 {
        // Euler's reflection formula. Without the whole turns, the sine's argument is exact.
        let sine = ((x - x.re.round()) * PI).sin();
        return -(sine * sine.re.signum()).ln() - ln_gamma(-x + 1.0);
    }
    let mut shift = Dual2_64::from(0.0);
    while x.re < STIRLING_FROM {
        shift += x.ln();
        x += 1.0;
    }
    let inverse = x.recip();
    let series = STIRLING
        .iter()
        .rfold(Dual2_64::from(0.0), |tail, &c| tail * inverse * inverse + c);
    (x - 0.5) * x.ln() - x + series * inverse - shift
}
