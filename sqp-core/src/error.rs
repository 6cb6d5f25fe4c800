//! Input that the solver refuses, and the ways in which a solve is cut short.

use std::fmt;

use crate::Status;

/// What ends a solve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Halt {
    /// A verdict, a limit or a failure.
    Status(Status),
    /// The strategy needs second derivatives that the problem cannot give.
    NoHessian,
}

impl From<Status> for Halt {
    fn from(status: Status) -> Self {
        Self::Status(status)
    }
}

/// A fault in the problem's data or in the options.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum InputError {
    /// A variable's bounds are NaN, crossed, or leave it no finite value.
    #[non_exhaustive]
    VariableBounds {
        /// The variable's position.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// A row's bounds are NaN, crossed, or leave it no finite value.
    #[non_exhaustive]
    RowBounds {
        /// The row's position.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// A variable's starting value is not finite.
    #[non_exhaustive]
    Start {
        /// The variable's position.
        index: usize,
        /// Its starting value.
        value: f64,
    },
    /// A variable's typical size is not positive and finite.
    #[non_exhaustive]
    Size {
        /// The variable's position.
        index: usize,
        /// The size that was stated.
        value: f64,
    },
    /// A linear row has a coefficient that is not finite, or columns out of order or range.
    #[non_exhaustive]
    LinearRow {
        /// The row's position.
        index: usize,
    },
    /// An entry of a quadratic program's gradient is not finite.
    #[non_exhaustive]
    Gradient {
        /// The entry's position.
        index: usize,
    },
    /// An entry of a quadratic program's Hessian is not finite, or lies above the diagonal.
    #[non_exhaustive]
    HessianEntry {
        /// The entry's row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A list has the wrong length.
    #[non_exhaustive]
    Length {
        /// The list.
        name: &'static str,
        /// The length that the problem calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// An option has a senseless value.
    #[non_exhaustive]
    Option {
        /// The name of its method on [`Options`](crate::Options).
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::VariableBounds {
                index,
                lower,
                upper,
            } => {
                write!(
                    f,
                    "the bounds {lower}..={upper} of variable {index} admit no value"
                )
            }
            Self::RowBounds {
                index,
                lower,
                upper,
            } => {
                write!(
                    f,
                    "the bounds {lower}..={upper} of row {index} admit no value"
                )
            }
            Self::Start { index, value } => write!(f, "variable {index} starts at {value}"),
            Self::Size { index, value } => write!(
                f,
                "variable {index} has the size {value}, which is not positive and finite"
            ),
            Self::LinearRow { index } => {
                write!(
                    f,
                    "linear row {index} needs finite coefficients, on rising columns within the problem"
                )
            }
            Self::Length {
                name,
                expected,
                found,
            } => write!(f, "{name} has length {found}, but needs {expected}"),
            Self::Gradient { index } => write!(f, "entry {index} of the gradient is not finite"),
            Self::HessianEntry { row, column } => write!(
                f,
                "entry ({row}, {column}) of the Hessian must be finite and in the lower triangle"
            ),
            Self::Option { name, reason } => write!(f, "option `{name}` {reason}"),
        }
    }
}

impl std::error::Error for InputError {}

impl InputError {
    pub(crate) fn check_length(
        name: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if found == expected {
            Ok(())
        } else {
            Err(Self::Length {
                name,
                expected,
                found,
            })
        }
    }

    pub(crate) fn no_hessian() -> Self {
        let reason =
            "is `Exact`, but the problem has no second derivatives to give; choose `Hessian::Bfgs`";
        Self::Option {
            name: "hessian",
            reason: reason.to_owned(),
        }
    }
}
