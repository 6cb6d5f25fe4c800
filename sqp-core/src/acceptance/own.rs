//! The user's own test of a trial point.

use super::l1::L1;
use super::{Judgement, Line, Origin, Rule, TrialPoint, is_significant};
use crate::shared::Shared;

/// The user's closure, which both methods of a solve share.
pub(crate) type OwnRule = Shared<dyn FnMut(&TrialPoint<'_>) -> bool + Send>;

/// The user's closure decides. The ℓ1 merit function only says how far to shorten a refused step,
/// and how well the QP predicted an accepted one.
pub(super) struct Own {
    rule: OwnRule,
    merit: L1,
}

impl Own {
    pub(super) fn new(rule: OwnRule) -> Self {
        Self {
            rule,
            merit: L1::default(),
        }
    }
}

impl Rule for Own {
    fn begin(&mut self, line: Line<'_>) -> Origin {
        Origin {
            is_merit: false,
            ..self.merit.begin(line)
        }
    }

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement {
        let rise = self.merit.judge(trial, origin).rise;
        Judgement {
            is_accepted: self.rule.lock()(trial),
            rise,
            // The rule may count a rise as progress, so only a step that changes nothing is idle.
            is_significant: is_significant(-rise.abs(), origin.noise),
        }
    }

    fn forget(&mut self) {
        self.merit.forget();
    }
}
