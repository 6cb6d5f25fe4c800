//! The search for τ: a given margin above the least shift that makes the reduced Hessian positive
//! definite (Nocedal and Wright, algorithm 3.3, with a bracket).

/// After this many successes with a known surplus, the last will do.
const CAREFUL_TRIALS: usize = 6;
/// The share of the margin by which such a τ may miss it.
const MARGIN_PRECISION: f64 = 0.2;
/// The largest factor by which τ moves while the bracket is open on that side.
const LARGEST_STRIDE: f64 = 16.0;

/// What one factorisation shows about its τ.
#[derive(Debug, Clone, Copy)]
pub(super) enum Trial {
    /// It is too small, by at least this much.
    Short(f64),
    /// It suffices, with at most this much to spare if the factors can tell.
    Enough(Option<f64>),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct TauSearch {
    /// A positive τ that is known to be needed.
    pub(super) needed: f64,
    /// The first τ to try, if it exceeds the margin.
    pub(super) guess: f64,
    /// The factor by which the answer should exceed the least τ.
    pub(super) margin: f64,
    /// The ratio of its ends to which the bracket is narrowed where nothing tells the surplus.
    pub(super) precision: f64,
    pub(super) largest: f64,
}

impl TauSearch {
    /// The τ that `factorise` was given last, which suffices. `None` if none up to the largest does.
    pub(super) fn run(self, mut factorise: impl FnMut(f64) -> Trial) -> Option<f64> {
        let (mut needed, mut enough) = (self.needed, f64::INFINITY);
        let mut stride = self.precision.max(2.0);
        let mut tau = self.guess.max(self.margin * needed);
        let mut trials = 0;
        while tau > 0.0 && tau <= self.largest {
            let suffices = match factorise(tau) {
                Trial::Enough(Some(surplus)) => {
                    (needed, enough, stride) = (needed.max(tau - surplus), tau, 2.0);
                    trials += 1;
                    let miss = (tau / needed - self.margin).abs();
                    if miss <= MARGIN_PRECISION * (self.margin - 1.0) || trials >= CAREFUL_TRIALS {
                        return Some(tau);
                    }
                    tau = self.margin * needed;
                    continue;
                }
                Trial::Enough(None) if tau >= enough => return Some(tau),
                Trial::Enough(None) => true,
                Trial::Short(shortfall) => {
                    needed = tau + shortfall.max(0.0);
                    false
                }
            };
            enough = if suffices { tau } else { enough };
            let middle = needed * (enough / needed).sqrt();
            tau = if enough > self.precision * needed && suffices {
                middle.max(tau / stride)
            } else if enough > self.precision * needed {
                middle.min(needed * stride).max(self.margin * needed)
            } else if suffices && self.margin == 1.0 {
                return Some(tau);
            } else if enough > needed {
                // The least τ lies within the bracket, so its top has about half of the margin.
                (enough * self.margin.sqrt()).max(self.margin * needed)
            } else {
                stride * needed
            };
            stride = (2.0 * stride).min(LARGEST_STRIDE);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(guess: f64) -> TauSearch {
        TauSearch {
            needed: 1e-9,
            guess,
            margin: 1.4,
            precision: 2.0,
            largest: 1e12,
        }
    }

    #[test]
    fn inertia_alone_brackets_the_least_shift_from_either_side() {
        for (least, guess) in [(3e-4, 1e3), (7.0, 1e-6), (1.0, 1.0)] {
            let mut last = 0.0;
            let tau = search(guess).run(|tau| {
                last = tau;
                if tau > least {
                    Trial::Enough(None)
                } else {
                    Trial::Short(0.0)
                }
            });
            assert_eq!(tau, Some(last));
            assert!((1.18..2.4).contains(&(last / least)), "{last} for {least}");
        }
    }

    #[test]
    fn a_known_surplus_gives_the_margin_at_once() {
        let mut trials = 0;
        let tau = search(50.0).run(|tau| {
            trials += 1;
            Trial::Enough(Some(tau - 5.0))
        });
        assert_eq!((tau, trials), (Some(7.0), 2));
    }

    #[test]
    fn a_matrix_that_no_shift_mends_ends_the_search() {
        assert_eq!(search(1.0).run(|_| Trial::Short(0.0)), None);
    }
}
