//! The model itself, its objective and its constraints.

use crate::Model;
use crate::real::{Number, Real};
use crate::record::{Constraint, Relation, Site, Tracked, with_recorder};

/// Wraps the code of a model.
pub fn model<'a>(body: Box<dyn Fn() + Send + Sync + 'a>) -> Model<'a> {
    Model::from_body(body)
}

/// Either kind of number as a `Real`.
#[inline]
pub fn real<T: Number>(number: T) -> Real {
    number.to_real()
}

/// `data.into()`, where a `Real` is needed.
pub fn real_from(data: impl Into<f64>) -> Real {
    Real::constant(data.into())
}

/// As [`real`], in a `const`.
#[must_use]
pub const fn constant(value: f64) -> Real {
    Real::constant(value)
}

/// Lists every `subject_to` statement, since one that never runs still has a name.
pub fn constraints(constraints: &[Constraint]) {
    with_recorder(|recorder| recorder.families(constraints));
}

/// Marks the start of the top-level statement with this bit.
pub fn statement(bit: u64) {
    with_recorder(|recorder| recorder.enter_statement(bit));
}

/// `minimize` or `maximize`.
pub fn objective(body: Real, maximize: bool, file: &'static str, line: u32) {
    with_recorder(|recorder| recorder.objective(body.0, maximize, Site { file, line }));
}

/// `subject_to left <= right`. `origin` is the family, and the bits of the top-level statements
/// that can affect the row.
pub fn at_most(origin: (u32, u64), left: Real, right: Real, fixed_right: bool) {
    one_sided(origin, (left.0, Relation::AtMost, right.0), fixed_right);
}

/// `subject_to left >= right`.
pub fn at_least(origin: (u32, u64), left: Real, right: Real, fixed_right: bool) {
    one_sided(origin, (left.0, Relation::AtLeast, right.0), fixed_right);
}

/// `subject_to left == right`.
pub fn equal(origin: (u32, u64), left: Real, right: Real, fixed_right: bool) {
    one_sided(origin, (left.0, Relation::Equal, right.0), fixed_right);
}

/// `subject_to lower <= middle <= upper`.
pub fn ascending(origin: (u32, u64), lower: Real, middle: Real, upper: Real) {
    with_recorder(|recorder| recorder.two_sided(origin, [lower.0, middle.0, upper.0]));
}

/// `subject_to upper >= middle >= lower`.
pub fn descending(origin: (u32, u64), upper: Real, middle: Real, lower: Real) {
    ascending(origin, lower, middle, upper);
}

fn one_sided(origin: (u32, u64), comparison: (Tracked, Relation, Tracked), fixed_right: bool) {
    with_recorder(|recorder| recorder.one_sided(origin, comparison, fixed_right));
}
