//! The types of other crates: as containers of `Real`s, and as data.

mod complex;
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
mod grid;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "nalgebra")]
mod real_field;
