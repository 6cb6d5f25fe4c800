//! The user's own test of a trial point.

use std::sync::{Arc, Mutex};

use super::l1::L1;
use super::{Judgement, Line, Origin, Rule, TrialPoint, is_significant};
use crate::shared::Shared;

/// A closure that can be copied with its state.
trait Test: Send {
    fn accepts(&mut self, trial: &TrialPoint<'_>) -> bool;

    fn copy(&self) -> OwnRule;
}

impl<F: FnMut(&TrialPoint<'_>) -> bool + Clone + Send + 'static> Test for F {
    fn accepts(&mut self, trial: &TrialPoint<'_>) -> bool {
        self(trial)
    }

    fn copy(&self) -> OwnRule {
        OwnRule::new(self.clone())
    }
}

/// The user's closure. Its clones share its state.
#[derive(Debug, Clone)]
pub(crate) struct OwnRule(Shared<dyn Test>);

impl OwnRule {
    pub(crate) fn new(test: impl FnMut(&TrialPoint<'_>) -> bool + Clone + Send + 'static) -> Self {
        Self(Shared(Arc::new(Mutex::new(test))))
    }

    /// A copy with a state of its own.
    pub(crate) fn afresh(&self) -> Self {
        self.0.lock().copy()
    }
}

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
            is_accepted: self.rule.0.lock().accepts(trial),
            rise,
            // The rule may count a rise as progress, so only a step that changes nothing is idle.
            is_significant: is_significant(-rise.abs(), origin.noise),
        }
    }

    fn forget(&mut self) {
        self.merit.forget();
    }
}
