//! The `model!` language: its statements, and plain Rust inside it.

#![allow(
    clippy::style,
    clippy::complexity,
    reason = "untidy code is what is under test"
)]

#[macro_use]
mod harness;

mod compile_errors;
mod containers;
mod control;
mod conversions;
mod failures;
mod functions;
mod items;
mod mixtures;
mod numbers;
mod outside;
mod parameters;
mod recording;
mod routines;
mod signatures;
mod statements;
mod surroundings;
