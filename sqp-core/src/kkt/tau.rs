//! The search for τ: a given margin above the least shift that makes the reduced Hessian positive
//! definite (Nocedal and Wright, algorithm 3.3, with a bracket).

use crate::program::OwnTau;

/// After this many successes with a known surplus, the last will do.
const CAREFUL_TRIALS: usize = 6;
/// The share of the margin by which such a τ may miss it.
const MARGIN_PRECISION: f64 = 0.2;
/// The largest factor by which τ moves while the bracket is open on that side.
const LARGEST_STRIDE: f64 = 16.0;

/// The user's rule may try this many values in one search.
const MOST_OWN_TRIALS: usize = 1000;

/// What one factorisation shows about its τ.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Trial {
    /// It is too small, by at least this much.
    Short(f64),
    /// It suffices, with at most this much to spare if the factors can tell.
    Enough(Option<f64>),
}

/// A way to choose τ.
trait TauRule {
    /// The τ to try after `tau` has come to this `trial`. `None` ends the search there.
    fn next(&mut self, tau: f64, trial: Trial) -> Option<f64>;
}

/// Raises a τ that has `failed`, by the user's `own` rule or else by this `bracket`. Returns the τ
/// that `factorise` was given last, if that suffices.
pub(crate) fn convexify(
    own: Option<&OwnTau>,
    mut bracket: Bracket,
    failed: f64,
    mut factorise: impl FnMut(f64) -> Trial,
) -> Option<f64> {
    let rule: &mut dyn TauRule = match own {
        Some(rule) => &mut Own { rule, trials: 0 },
        None => &mut bracket,
    };
    let (mut tau, mut trial) = (failed, Trial::Short(0.0));
    while let Some(next) = rule.next(tau, trial) {
        (tau, trial) = (next, factorise(next));
    }
    matches!(trial, Trial::Enough(_)).then_some(tau)
}

/// The first of the user's values that suffices.
struct Own<'a> {
    rule: &'a OwnTau,
    trials: usize,
}

impl TauRule for Own<'_> {
    fn next(&mut self, tau: f64, trial: Trial) -> Option<f64> {
        self.trials += 1;
        match trial {
            Trial::Short(_) => self.rule.after(tau, self.trials > MOST_OWN_TRIALS),
            Trial::Enough(_) => None,
        }
    }
}

/// The built-in rule, which narrows a bracket round the least τ that suffices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bracket {
    needed: f64,
    enough: f64,
    /// The first τ, until it has been tried.
    first: Option<f64>,
    pub(super) margin: f64,
    precision: f64,
    largest: f64,
    /// The factor by which τ moves while the bracket is open on that side.
    stride: f64,
    careful_trials: usize,
}

impl Bracket {
    /// A positive τ is known to be `needed`, and the answer should be `margin` times the least. The
    /// search begins at `guess`, if that is larger. Where nothing tells the surplus, it narrows the
    /// ratio of the bracket's ends to this `precision`.
    pub(crate) fn new(needed: f64, guess: f64, margin: f64, precision: f64) -> Self {
        Self {
            needed,
            enough: f64::INFINITY,
            first: Some(guess.max(margin * needed)),
            margin,
            precision,
            largest: f64::MAX,
            stride: precision.max(2.0),
            careful_trials: 0,
        }
    }

    /// Gives up beyond the `largest` τ.
    pub(super) fn up_to(self, largest: f64) -> Self {
        Self { largest, ..self }
    }

    fn narrow(&mut self, tau: f64, trial: Trial) -> Option<f64> {
        let suffices = match trial {
            Trial::Enough(Some(surplus)) => {
                (self.needed, self.enough) = (self.needed.max(tau - surplus), tau);
                (self.stride, self.careful_trials) = (2.0, self.careful_trials + 1);
                let miss = (tau / self.needed - self.margin).abs();
                let is_close = miss <= MARGIN_PRECISION * (self.margin - 1.0);
                return (!is_close && self.careful_trials < CAREFUL_TRIALS)
                    .then_some(self.margin * self.needed);
            }
            Trial::Enough(None) if tau >= self.enough => return None,
            Trial::Enough(None) => {
                self.enough = tau;
                true
            }
            Trial::Short(shortfall) => {
                self.needed = tau + shortfall.max(0.0);
                false
            }
        };
        let Self {
            needed,
            enough,
            margin,
            stride,
            ..
        } = *self;
        let (middle, is_wide) = (
            needed * (enough / needed).sqrt(),
            enough > self.precision * needed,
        );
        if margin > 1.0 {
            self.stride = (2.0 * stride).min(LARGEST_STRIDE);
        }
        Some(if is_wide && suffices {
            middle.max(tau / stride)
        } else if is_wide {
            middle.min(needed * stride).max(margin * needed)
        } else if suffices && margin == 1.0 {
            return None;
        } else if enough > needed {
            // The least τ lies within the bracket, so its top has about half of the margin.
            (enough * margin.sqrt()).max(margin * needed)
        } else {
            stride * needed
        })
    }
}

impl TauRule for Bracket {
    fn next(&mut self, tau: f64, trial: Trial) -> Option<f64> {
        let next = self.first.take().or_else(|| self.narrow(tau, trial))?;
        (next > 0.0 && next <= self.largest).then_some(next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(guess: f64, factorise: impl FnMut(f64) -> Trial) -> Option<f64> {
        convexify(
            None,
            Bracket::new(1e-9, guess, 1.4, 2.0).up_to(1e12),
            0.0,
            factorise,
        )
    }

    #[test]
    fn inertia_alone_brackets_the_least_shift_from_either_side() {
        for (least, guess) in [(3e-4, 1e3), (7.0, 1e-6), (1.0, 1.0)] {
            let mut last = 0.0;
            let tau = search(guess, |tau| {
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
        let tau = search(50.0, |tau| {
            trials += 1;
            Trial::Enough(Some(tau - 5.0))
        });
        assert_eq!((tau, trials), (Some(7.0), 2));
    }

    #[test]
    fn a_matrix_that_no_shift_mends_ends_the_search() {
        assert_eq!(search(1.0, |_| Trial::Short(0.0)), None);
    }
}
