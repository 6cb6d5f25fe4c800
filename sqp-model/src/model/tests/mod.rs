//! What only the inside of the crate can see.

mod hints;
mod recordings;
