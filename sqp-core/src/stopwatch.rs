//! Where a solve's time goes, for the benchmarks. Not part of the API, and absent from normal builds.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// A part of a solve.
#[derive(Clone, Copy)]
pub enum Part {
    /// The problem's functions and their derivatives.
    Derivatives,
    /// The QP engines.
    Qp,
}

thread_local! {
    /// `None` outside [`measure`], and then no clock is read.
    static SPENT: Cell<Option<[Duration; 2]>> = const { Cell::new(None) };
}

/// The time that `work` spends in each [`Part`] on this thread.
pub fn measure(work: impl FnOnce()) -> [Duration; 2] {
    SPENT.set(Some([Duration::ZERO; 2]));
    work();
    SPENT.take().unwrap_or_default()
}

/// Charges its own lifetime to a part.
pub(crate) struct Lap(Part, Instant);

impl Part {
    pub(crate) fn lap(self) -> Option<Lap> {
        SPENT.get().map(|_| Lap(self, Instant::now()))
    }
}

impl Drop for Lap {
    fn drop(&mut self) {
        if let Some(mut spent) = SPENT.get() {
            spent[self.0 as usize] += self.1.elapsed();
            SPENT.set(Some(spent));
        }
    }
}
