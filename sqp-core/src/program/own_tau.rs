//! The user's own rule for τ.

use std::sync::{Arc, Mutex};

use crate::shared::Shared;

/// The user's closure. Its clones share its state.
#[derive(Debug, Clone)]
pub(crate) struct OwnTau {
    next: Shared<dyn FnMut(f64) -> f64 + Send>,
    /// The last τ that it was given and its answer, once it has failed to find one that suffices.
    fault: Shared<Option<(f64, f64)>>,
    /// What a τ of 1 is for the user. It is a power of two, so the user's values come back exactly.
    unit: f64,
}

impl OwnTau {
    pub(crate) fn new(next: impl FnMut(f64) -> f64 + Send + 'static) -> Self {
        Self {
            next: Shared(Arc::new(Mutex::new(next))),
            fault: Shared(Arc::default()),
            unit: 1.0,
        }
    }

    /// The same rule, for an objective that is multiplied by `factor`.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self {
            unit: self.unit / factor,
            ..self.clone()
        }
    }

    /// The τ to try after `failed`. It is a fault if that is no larger, or if the rule `has_run_out`
    /// of trials.
    pub(crate) fn after(&self, failed: f64, has_run_out: bool) -> Option<f64> {
        let next = self.next.lock()(failed * self.unit);
        let is_sound = next / self.unit > failed && (next / self.unit).is_finite() && !has_run_out;
        if !is_sound {
            *self.fault.lock() = Some((failed * self.unit, next));
        }
        is_sound.then_some(next / self.unit)
    }

    /// The τ that had failed and the rule's answer, if it has given up.
    pub(crate) fn fault(&self) -> Option<(f64, f64)> {
        *self.fault.lock()
    }
}
