//! A number together with its node in the graph, and the operations that record themselves.

use super::recorder::{report_stray, with_recorder};
use crate::graph::{Binary, NodeId, Unary};

/// What a `Real` is made of: a value, and the node that computes it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tracked {
    value: f64,
    /// In the upper half the recording that owns its node, and in the lower that node with the bit
    /// [`VARIES`]; zero for a constant. As one word, it lets the pair travel in registers.
    origin: u64,
}

/// Set where a value depends on a variable, and not on parameters alone.
const VARIES: u64 = 1 << 31;

impl Tracked {
    #[inline]
    pub(crate) const fn constant(value: f64) -> Self {
        Self { value, origin: 0 }
    }

    #[inline]
    pub(super) fn recorded(value: f64, node: NodeId, recording: u32, varies: bool) -> Self {
        Self {
            value,
            origin: u64::from(recording) << 32
                | u64::from(node.0)
                | if varies { VARIES } else { 0 },
        }
    }

    /// The result of an operation on two numbers, each a constant or of the same recording.
    #[inline(always)]
    pub(super) fn derive(self, other: Self, node: NodeId, value: f64) -> Self {
        Self {
            value,
            origin: (self.origin | other.origin) & !(VARIES - 1) | u64::from(node.0),
        }
    }

    #[inline(always)]
    pub(super) fn belongs_to(self, recording: u32) -> bool {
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

    /// The result of an operation outside any recording. It reports each operand as a stray, and
    /// keeps the origin of one, so that no model can take the result for a constant.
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
