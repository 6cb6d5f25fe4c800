//! The user's writers and closures, as the options hold them.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Something that all copies of the options share.
pub(crate) struct Shared<T: ?Sized>(pub(crate) Arc<Mutex<T>>);

impl<T: ?Sized> Shared<T> {
    /// A panic in an earlier solve does not keep it from being used again.
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A closure of which each solve gets a copy, with a state of its own.
pub(crate) type PerSolve<T> = Shared<dyn Fn() -> T + Send>;

impl<T> PerSolve<T> {
    pub(crate) fn new(copy: impl Fn() -> T + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(copy)))
    }

    pub(crate) fn afresh(&self) -> T {
        self.lock()()
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
