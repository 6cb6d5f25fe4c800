//! What `model!` expands to. Nothing here is for direct use, or stable.

mod arena;
mod argument;
mod convert;
mod declaration;
mod defer;
mod entry;
mod formatting;
mod lift;
mod link;
mod open;
pub mod operands;
mod select;
mod statements;
mod twin;
mod values;

pub use std::convert::identity;

pub use arena::{Arena, lift_list};
pub use argument::{Call, Converted};
pub use convert::{Convert, Slot, lowered};
pub use declaration::{Declaration, Head, array, array_rows, is_reporting, report, rows};
pub use defer::Choice;
pub use formatting::Formatting;
pub use lift::{
    All, Base, Each, Fields, Keep, Lift, Lifted, Receiver, Total, Truncate, Unchanged, lift,
    truncated,
};
pub use link::{Link, then};
pub use open::{open, reals};
pub use select::{and, is_at_most, is_equal, is_less, not, or, select};
pub use sqp_macros::{component as expand_component, model as expand};
pub use statements::*;
pub use twin::{Field, Holds, HoldsData, Plain, Probe, ToTwin, Twin, With};
pub use values::{Bounds, Source, Table, by_index, by_indices};

/// What the compiled body of a `#[differentiable]` function needs.
pub mod compiled {
    pub use crate::compiled::{Compiled, Jet, Lift, Unlifted};
}

pub use crate::real::{Number, Real, Scalar};
pub use crate::record::{Component, Constraint, Kind, check_depth, count_iteration};
pub use crate::{
    __expression as expression, __first as first, __raisable as raisable, __second as second,
};

/// The traits whose methods apply where no inherent method of the same name does. They come in
/// without their names, so that none can shadow the user's.
pub mod fallbacks {
    pub use super::argument::{Unconverted as _, Unfit as _};
    pub use super::defer::Settled as _;
    pub use super::lift::Unchanged as _;
    pub use super::link::Unraised as _;
    pub use super::operands::{KeepLeft as _, KeepRight as _};
}
