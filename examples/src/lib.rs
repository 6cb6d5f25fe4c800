//! Models that the examples, tests and benchmarks share.

pub mod hock_schittkowski;
