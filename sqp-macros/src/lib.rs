//! The `model!` macro. Use it through `sqp-model`.
