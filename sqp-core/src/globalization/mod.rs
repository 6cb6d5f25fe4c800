//! What makes the iteration converge from afar: a merit function, a line search on it, and a
//! watch on the progress that they make (Nocedal and Wright, sections 15.4, 15.6 and 18.4).

mod line_search;
mod merit;
mod trust_region;

pub(crate) use line_search::{LineSearch, Search};
pub(crate) use merit::{Line, Origin};
pub(crate) use trust_region::TrustRegion;
