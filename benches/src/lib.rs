//! What the benchmarks share.

pub mod applied;
pub mod measure;
