//! Helpers that the integration tests share.

pub mod library;

use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use sqp_model::prelude::*;

/// A writer whose copies share what is written, to read a log back.
#[derive(Debug, Clone, Default)]
pub struct Transcript(Arc<Mutex<Vec<u8>>>);

impl Transcript {
    /// Everything written so far.
    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Default options, once with the exact Hessian and once with BFGS.
pub fn both_strategies() -> [Options; 2] {
    [Hessian::Exact, Hessian::Bfgs].map(|strategy| Options::default().hessian(strategy))
}

/// Checks `found` against `expected`: absolutely up to a size of 1, and relatively beyond.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert_all_close(&[found], &[expected], tolerance);
}

/// [`assert_close`] for each element, and equal lengths.
#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "found {found:?}, expected {expected:?} to within {tolerance:e}"
    );
}

/// Checks a model's derivatives at `x` against the same model on num-dual's numbers.
#[track_caller]
pub fn assert_derivatives_agree(model: &Model<'_>, x: &[f64]) {
    let check = model.check_derivatives(x).unwrap();
    assert!(check.agrees(), "at {x:?}:\n{check}");
}

/// Checks that `result` is an error whose message holds each of `parts`, and returns the error.
#[track_caller]
pub fn assert_error<T: Debug>(result: Result<T, Error>, parts: &[&str]) -> Error {
    let error = result.expect_err("this must be refused");
    let message = error.to_string();
    for part in parts {
        assert!(
            message.contains(part),
            "{part:?} is missing from: {message}"
        );
    }
    error
}

/// Checks that a solve failed with `status`, and returns its last point.
#[track_caller]
pub fn assert_ending(result: Result<Solution, Error>, status: Status) -> Solution {
    let error = assert_error(result, &[&status.to_string()]);
    assert_first_step_is_the_manuals(&error.to_string(), status);
    let solution = error.into_solution().expect("the last point is kept");
    assert_eq!(solution.status(), status);
    solution
}

#[track_caller]
fn assert_first_step_is_the_manuals(message: &str, status: Status) {
    let manual = include_str!("../../docs/troubleshooting.md").to_lowercase();
    let manual = Vec::from_iter(manual.split_whitespace()).join(" ");
    let (_, section) = manual.split_once(&format!("## {status} ")).unwrap();
    let (_, steps) = section.split_once(". 1. ").unwrap();
    let (_, step) = message.rsplit_once("\nFirst, ").unwrap();
    assert!(steps.starts_with(step), "{message}");
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/methods.md")]
struct MethodsManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/experiments.md")]
struct ExperimentsManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/modeling.md")]
struct ModelingReference;

#[cfg(doctest)]
#[doc = include_str!("../../docs/kinks.md")]
struct KinksManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/options.md")]
struct OptionsReference;

#[cfg(doctest)]
#[doc = include_str!("../../docs/diagnosis.md")]
struct DiagnosisReference;

#[cfg(doctest)]
#[doc = include_str!("../../docs/existing-code.md")]
struct ExistingCodeManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/fitting.md")]
struct FittingManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/control.md")]
struct ControlManual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/tutorial.md")]
struct Tutorial;

#[cfg(doctest)]
#[doc = include_str!("../../docs/troubleshooting.md")]
struct TroubleshootingGuide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/parts.md")]
struct PartsReference;

#[cfg(doctest)]
#[doc = include_str!("../../docs/results.md")]
struct ResultsReference;
