//! The search for a τ that is a given margin above the least that suffices.

/// After this many trials, any τ that suffices will do.
const CAREFUL_TRIALS: usize = 12;
/// The share of the margin by which τ may miss it.
const PRECISION: f64 = 0.2;
/// The largest factor by which τ rises while none has sufficed.
const LARGEST_GROWTH: f64 = 16.0;

/// A bracket on the least τ, narrowed by one factorisation at a time.
#[derive(Debug)]
pub(super) struct TauSearch {
    needed: f64,
    enough: f64,
    margin: f64,
    /// Failures since the last success.
    failures: i32,
    trials: usize,
}

impl TauSearch {
    /// `needed` is positive, and no smaller τ suffices.
    pub(super) fn new(needed: f64, margin: f64) -> Self {
        Self {
            needed,
            enough: f64::INFINITY,
            margin,
            failures: 0,
            trials: 0,
        }
    }

    /// The next τ to try, or `None` if no finite one suffices.
    pub(super) fn next_trial(&mut self) -> Option<f64> {
        self.trials += 1;
        let factor = match self.failures {
            0 => 1.0,
            _ if self.enough.is_finite() => (self.enough / self.needed).sqrt(),
            failures => 2.0_f64.powi(failures).min(LARGEST_GROWTH),
        };
        Some(self.needed * factor.max(self.margin)).filter(|&tau| tau > 0.0 && tau.is_finite())
    }

    /// Notes that `tau` fell short by at least `shortfall`.
    pub(super) fn reject(&mut self, tau: f64, shortfall: f64) {
        self.needed = tau + shortfall.max(0.0);
        self.failures += 1;
    }

    /// Notes that `tau` suffices with at most `surplus` to spare. Returns whether it is the answer.
    pub(super) fn accepts(&mut self, tau: f64, surplus: f64) -> bool {
        (self.needed, self.enough, self.failures) = (self.needed.max(tau - surplus), tau, 0);
        (tau / self.needed - self.margin).abs() <= PRECISION * (self.margin - 1.0)
            || self.trials >= CAREFUL_TRIALS
    }
}
