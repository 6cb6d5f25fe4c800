//! What `model!` expands to. Nothing here is for direct use, or stable.

mod declaration;
mod entry;
mod statements;
mod values;

pub use declaration::{Declaration, array, array_rows, rows};
pub use sqp_macros::model as expand;
pub use statements::*;
pub use values::{Bounds, Source, by_index, by_indices};

pub use crate::real::{Number, Real};
pub use crate::record::{Constraint, check_depth, count_iteration};
