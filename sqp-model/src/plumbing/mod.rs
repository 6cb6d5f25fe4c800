//! What `model!` expands to. Nothing here is for direct use, or stable.

mod arena;
mod argument;
mod convert;
mod declaration;
mod entry;
mod formatting;
mod lift;
mod link;
mod select;
mod statements;
mod values;

pub use std::convert::identity;

pub use arena::{Arena, lift_list};
pub use argument::{Call, Converted, Unconverted, Unfit};
pub use declaration::{Declaration, array, array_rows, rows};
pub use formatting::Formatting;
pub use lift::{All, Each, Fields, Keep, Lifted, Truncate, Unchanged, lift, truncated};
pub use link::Link;
pub use select::{and, is_at_most, is_equal, is_less, not, or, select};
pub use sqp_macros::model as expand;
pub use statements::*;
pub use values::{Bounds, Source, by_index, by_indices};

pub use crate::__expression as expression;
pub use crate::real::{Number, Real};
pub use crate::record::{Constraint, check_depth, count_iteration};
