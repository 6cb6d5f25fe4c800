//! What makes an iteration converge from afar: the search for an acceptable step, and the trust
//! region (Nocedal and Wright, 3.1, 15.6 and 18.5).

mod search;
mod trust_region;

pub(crate) use search::{Path, Reach, Search};
pub(crate) use trust_region::TrustRegion;
