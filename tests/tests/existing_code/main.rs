//! Code that users have already: their own functions and structs, other crates, and black boxes.

mod abstractions;
mod callers;
mod checks;
mod compiled;
mod dropped;
mod external;
mod libraries;
mod namesakes;
mod programs;
mod simulators;
mod slopes;
mod special;
mod structs;
mod support;
