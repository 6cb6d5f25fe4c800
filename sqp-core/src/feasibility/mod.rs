//! The way to a feasible point: the linear rows first, and then elastic mode or restoration
//! wherever the linearised rows cannot be met (Nocedal and Wright, 18.12 and section 15.4).

mod phase;
mod start;

pub(crate) use phase::Phase;
pub(crate) use start::find_start;
