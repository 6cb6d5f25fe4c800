//! Models solved from end to end, as a user would.

mod allocations;
mod bad_input;
mod branches;
mod diagnosis;
mod edits;
mod hock_schittkowski;
mod large;
mod many;
mod options;
mod pitfalls;
mod readme;
mod report;
mod results;
mod robustness;
mod statuses;
mod stepping;
mod strategies;
mod textbook;
