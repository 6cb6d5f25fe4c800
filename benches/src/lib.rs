//! What the benchmarks share.

pub mod applied;
pub mod discretised;
pub mod measure;
