//! What is known of code that can only be called: its values, and derivatives by differences.
//!
//! Such code may borrow the model's locals, so it can be called only while the model's code runs.
//! Each run asks the [`Ledger`] for an expansion of the [`Order`] that the solver needs by then, and
//! the ledger calls the code only for what it does not know yet.

mod anchor;
mod checks;
mod differences;
mod forward;
mod hessians;
mod ledger;
mod noise;
mod probe;
mod scales;
mod step;

pub(crate) use ledger::{Expansion, FORWARD_ERROR, Ledger, Request, SharedLedger};
pub(crate) use probe::{Code, Input};

/// The highest derivatives that an expansion has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    #[default]
    Value,
    First,
    Second,
}

/// What the derivatives are for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A solve, which needs accuracy only near its end, and few calls.
    Solve,
    /// A look at one point, which gets central differences.
    #[default]
    Inspect,
    /// Likewise, and a gradient that the code gives is replaced where they contradict it.
    Verify,
}
