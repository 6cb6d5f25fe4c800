//! Models that the examples, tests and benchmarks share.
