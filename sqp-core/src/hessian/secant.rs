//! What a quasi-Newton update learns from.

/// Powell's damping keeps at least this share of the old curvature along a step.
const DAMPING: f64 = 0.2;

/// A step s, and the change y in the Lagrangian's gradient along it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Secant<'a> {
    pub(crate) s: &'a [f64],
    pub(crate) y: &'a [f64],
    /// The variables' units, in which a matrix that knows nothing yet is `first` times I.
    pub(crate) units: &'a [f64],
    pub(crate) first: f64,
}

/// The θ for which r = θy + (1 − θ)Bs has safely positive curvature sᵀr, given sᵀBs and sᵀy.
pub(super) fn damped_share(expected: f64, found: f64) -> f64 {
    if found >= DAMPING * expected {
        1.0
    } else {
        (1.0 - DAMPING) * expected / (expected - found)
    }
}
