//! Models solved from end to end, as a user would.

mod allocations;
mod bad_input;
mod branches;
mod comparison;
mod diagnosis;
mod edits;
mod examples;
mod false_verdicts;
mod first_models;
mod hock_schittkowski;
mod large;
mod many;
mod optimality;
mod options;
mod pitfalls;
mod plots;
mod readme;
mod report;
mod results;
mod robustness;
mod sensitivity;
mod statuses;
mod stepping;
mod strategies;
mod textbook;
