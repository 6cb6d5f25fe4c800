//! Every ending other than a checked local optimum.

use std::fmt;

use crate::Solution;

/// Bad input, or a solve that did not end at a local optimum.
///
/// It prints the cause and the culprit's name, through `Debug` as well as `Display`, so that
/// `unwrap` and a `main` that returns it read well.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    message: String,
    solution: Option<Solution>,
}

impl Error {
    #[cold]
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            solution: None,
        }))
    }

    pub(crate) fn with_solution(mut self, solution: Solution) -> Self {
        self.0.solution = Some(solution);
        self
    }

    /// The last point with its status, if the solver got that far.
    pub fn solution(&self) -> Option<&Solution> {
        self.0.solution.as_ref()
    }

    /// Like [`solution`](Self::solution), but gives up the error.
    pub fn into_solution(self) -> Option<Solution> {
        self.0.solution
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
