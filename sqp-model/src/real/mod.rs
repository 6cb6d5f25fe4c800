//! The number type of expressions that depend on a variable.

mod comparison;
mod dual;
mod methods;
mod operators;

use std::fmt;

use crate::graph::{Binary, NodeId, Unary};
use crate::record::{report_stray, with_recorder};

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
    /// In the upper half the recording that owns its node, and in the lower that node with the bit
    /// [`VARIES`]; zero for a constant. As one word, it lets a `Real` travel in registers.
    origin: u64,
}

/// Set where a value depends on a variable, and not on parameters alone.
const VARIES: u64 = 1 << 31;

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
        Self { value, origin: 0 }
    }

    /// The value as a plain number, **whose derivative is zero**.
    ///
    /// It serves to choose an index or a branch. A model that calls it is recorded again at
    /// every point where the value differs.
    #[must_use]
    #[inline]
    pub fn re(self) -> f64 {
        if self.origin != 0 && with_recorder(|recorder| recorder.guard(self)).is_none() {
            report_stray(self);
        }
        self.value
    }

    #[inline]
    pub(crate) fn recorded(value: f64, node: NodeId, recording: u32, varies: bool) -> Self {
        Self {
            value,
            origin: u64::from(recording) << 32
                | u64::from(node.0)
                | if varies { VARIES } else { 0 },
        }
    }

    /// The result of an operation on two numbers, each a constant or of the same recording.
    #[inline(always)]
    pub(crate) fn derive(self, other: Self, node: NodeId, value: f64) -> Self {
        Self {
            value,
            origin: (self.origin | other.origin) & !(VARIES - 1) | u64::from(node.0),
        }
    }

    #[inline(always)]
    pub(crate) fn belongs_to(self, recording: u32) -> bool {
        (self.origin >> 32) as u32 == recording
    }

    /// The value, read without a guard.
    #[inline]
    pub(crate) fn peek(self) -> f64 {
        self.value
    }

    #[inline]
    pub(crate) fn node(self) -> NodeId {
        NodeId((self.origin & !VARIES) as u32)
    }

    #[inline]
    pub(crate) fn recording(self) -> Option<u32> {
        (self.origin != 0).then_some((self.origin >> 32) as u32)
    }

    #[inline]
    pub(crate) fn varies(self) -> bool {
        self.origin & VARIES != 0
    }

    #[inline]
    pub(crate) fn unary(self, operation: Unary) -> Self {
        let value = operation.apply(self.value);
        if self.origin == 0 {
            return Self::constant(value);
        }
        self.record_unary(operation, value)
    }

    /// Apart from [`Self::unary`], so that the arithmetic alone is inlined.
    #[inline(never)]
    fn record_unary(self, operation: Unary, value: f64) -> Self {
        with_recorder(|recorder| recorder.try_unary(operation, self, value))
            .flatten()
            .unwrap_or_else(|| self.record_any_unary(operation, value))
    }

    #[inline(never)]
    fn record_any_unary(self, operation: Unary, value: f64) -> Self {
        with_recorder(|recorder| recorder.unary(operation, self, value))
            .unwrap_or_else(|| Self::stray(&[self], value))
    }

    #[inline]
    pub(crate) fn binary(self, operation: Binary, other: Self) -> Self {
        let value = operation.apply(self.value, other.value);
        if self.origin | other.origin == 0 {
            return Self::constant(value);
        }
        self.record_binary(operation, other, value)
    }

    /// Apart from [`Self::binary`], so that the arithmetic alone is inlined.
    #[inline(never)]
    fn record_binary(self, operation: Binary, other: Self, value: f64) -> Self {
        with_recorder(|recorder| recorder.try_binary(operation, self, other, value))
            .flatten()
            .unwrap_or_else(|| self.record_any_binary(operation, other, value))
    }

    #[inline(never)]
    fn record_any_binary(self, operation: Binary, other: Self, value: f64) -> Self {
        with_recorder(|recorder| recorder.binary(operation, self, other, value))
            .unwrap_or_else(|| Self::stray(&[self, other], value))
    }

    /// `then` where `self` is not zero, else `otherwise`, with no guard.
    pub(crate) fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self.value == 0.0 { otherwise } else { then };
        if self.origin == 0 {
            return chosen;
        }
        let operands = [self, then, otherwise];
        with_recorder(|recorder| recorder.select(operands, chosen.value))
            .unwrap_or_else(|| Self::stray(&operands, chosen.value))
    }

    /// The result of an operation that no recorder saw. It keeps an operand's owner, which has
    /// been told, so that no model can take it for a constant.
    #[cold]
    fn stray(operands: &[Self], value: f64) -> Self {
        let mut result = Self::constant(value);
        for &operand in operands.iter().filter(|operand| operand.origin != 0) {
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
