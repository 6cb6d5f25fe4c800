//! The `model!` language: its statements, and plain Rust inside it.

#[macro_use]
mod harness;

mod containers;
mod control;
mod functions;
mod items;
mod numbers;
mod outside;
mod routines;
