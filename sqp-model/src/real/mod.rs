//! The number type of expressions that depend on a variable.

mod comparison;
mod dual;
mod methods;
mod operators;

use std::fmt;

use crate::graph::{Binary, NodeId, Unary};
use crate::record::{Recorder, report_stray, with_recorder};

/// A number that may depend on a model's variables or parameters.
///
/// It has the operators and methods of `f64`, and mixes with `f64` on either side. Inside
/// [`model!`](crate::model!) it rarely needs naming; functions outside the model take it in
/// place of `f64`. A `Real` made from a number is a constant, and works outside any model:
///
/// ```
/// use sqp_model::Real;
///
/// fn drag(speed: Real) -> Real {
///     0.5 * speed * speed.abs()
/// }
/// assert_eq!(drag(Real::from(-2.0)), -2.0);
/// ```
///
/// Any other `Real` belongs to one run of one model, on one thread. A model that uses a `Real`
/// from elsewhere fails with an error.
#[derive(Clone, Copy, Default)]
pub struct Real {
    value: f64,
    /// Its node in the graph, with the bit [`VARIES`].
    node: u32,
    /// The recording that owns the node; zero for a constant.
    recording: u32,
}

/// Set where a value depends on a variable, and not on parameters alone.
const VARIES: u32 = 1 << 31;

/// A number that can stand where a [`Real`] is expected: `f64`, `Real`, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "expected a floating-point number, found `{Self}`",
    label = "not an `f64` or an expression of the variables",
    note = "write `2.0` for `2`, `n as f64` for an integer, and `x[i]` for one entry of a vector"
)]
pub trait Number {
    /// The number as a `Real`.
    fn to_real(&self) -> Real;
}

impl Real {
    /// A constant. Unlike `Real::from`, this works in a `const`.
    #[must_use]
    #[inline]
    pub const fn constant(value: f64) -> Self {
        Self {
            value,
            node: 0,
            recording: 0,
        }
    }

    /// The value as a plain number, **whose derivative is zero**.
    ///
    /// It serves to choose an index or a branch. A model that calls it is recorded again at
    /// every point where the value differs.
    #[must_use]
    #[inline]
    pub fn re(self) -> f64 {
        if self.recording != 0 && with_recorder(|recorder| recorder.guard(self)).is_none() {
            report_stray(self);
        }
        self.value
    }

    #[inline]
    pub(crate) fn recorded(value: f64, node: NodeId, recording: u32, varies: bool) -> Self {
        Self {
            value,
            node: if varies { node.0 | VARIES } else { node.0 },
            recording,
        }
    }

    /// The value, read without a guard.
    #[inline]
    pub(crate) fn peek(self) -> f64 {
        self.value
    }

    #[inline]
    pub(crate) fn node(self) -> NodeId {
        NodeId(self.node & !VARIES)
    }

    #[inline]
    pub(crate) fn recording(self) -> Option<u32> {
        (self.recording != 0).then_some(self.recording)
    }

    #[inline]
    pub(crate) fn varies(self) -> bool {
        self.node & VARIES != 0
    }

    #[inline]
    pub(crate) fn unary(self, operation: Unary) -> Self {
        let value = operation.apply(self.value);
        if self.recording == 0 {
            return Self::constant(value);
        }
        Self::derive(&[self], value, |recorder| {
            recorder.unary(operation, self, value)
        })
    }

    #[inline]
    pub(crate) fn binary(self, operation: Binary, other: Self) -> Self {
        let value = operation.apply(self.value, other.value);
        if self.recording | other.recording == 0 {
            return Self::constant(value);
        }
        self.record_binary(operation, other, value)
    }

    /// Apart from [`Self::binary`], so that the arithmetic alone is inlined.
    #[inline(never)]
    fn record_binary(self, operation: Binary, other: Self, value: f64) -> Self {
        with_recorder(|recorder| recorder.binary(operation, self, other, value))
            .unwrap_or_else(|| Self::stray(&[self, other], value))
    }

    /// `then` where `self` is not zero, else `otherwise`, with no guard.
    pub(crate) fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self.value == 0.0 { otherwise } else { then };
        if self.recording == 0 {
            return chosen;
        }
        let operands = [self, then, otherwise];
        Self::derive(&operands, chosen.value, |recorder| {
            recorder.select(operands, chosen.value)
        })
    }

    #[inline]
    fn derive(operands: &[Self], value: f64, record: impl FnOnce(&mut Recorder) -> Self) -> Self {
        with_recorder(record).unwrap_or_else(|| Self::stray(operands, value))
    }

    /// The result of an operation that no recorder saw. It keeps an operand's owner, which has
    /// been told, so that no model can take it for a constant.
    #[cold]
    fn stray(operands: &[Self], value: f64) -> Self {
        let mut result = Self::constant(value);
        for &operand in operands.iter().filter(|operand| operand.recording != 0) {
            report_stray(operand);
            result = Self { value, ..operand };
        }
        result
    }
}

impl Number for Real {
    #[inline]
    fn to_real(&self) -> Real {
        *self
    }
}

impl Number for f64 {
    #[inline]
    fn to_real(&self) -> Real {
        Real::constant(*self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number> Number for &T {
    #[inline]
    fn to_real(&self) -> Real {
        T::to_real(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number> Number for &mut T {
    #[inline]
    fn to_real(&self) -> Real {
        T::to_real(self)
    }
}

impl From<f64> for Real {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

/// Printing shows the value at the point of recording, and leaves no guard.
macro_rules! format_as_value {
    ($($format:ident)*) => {$(
        impl fmt::$format for Real {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::$format::fmt(&self.value, formatter)
            }
        }
    )*};
}

format_as_value!(Debug Display LowerExp UpperExp);
