//! Lifting a list that may be borrowed. `&[f64]` must become `&[Real]`, so the `Real`s need
//! storage that outlives the expression.

use std::cell::{Cell, OnceCell};

use super::lift::{All, Each, Lift};
use crate::real::Real;

/// Keeps lists until the end of a function, and never moves one.
#[derive(Default)]
pub struct Arena {
    /// Level `k` has room for `2^k` lists, and is made when the one before is full.
    levels: [OnceCell<Level>; 32],
    count: Cell<usize>,
}

type Level = Box<[OnceCell<Vec<Real>>]>;

impl Arena {
    fn keep(&self, data: &[f64]) -> &[Real] {
        let number = self.count.get() + 1;
        self.count.set(number);
        let level = number.ilog2() as usize;
        let room = 1 << level;
        let lists = self.levels[level].get_or_init(|| vec![OnceCell::new(); room].into());
        lists[number - room].get_or_init(|| data.iter().copied().map(Real::constant).collect())
    }
}

/// A list of data, owned or borrowed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is data, but stands where another value depends on a variable",
    label = "this cannot be converted to hold `Real`s",
    note = "collect it first, as in `.collect::<Vec<f64>>()`"
)]
pub trait List<'a> {
    /// The same kind of list, of `Real`s.
    type Output;

    /// Lifts the entries.
    fn lift_into(self, arena: &'a Arena) -> Self::Output;
}

/// Lifts the entries of `list`.
pub fn lift_list<'a, T: List<'a>>(list: T, arena: &'a Arena) -> T::Output {
    list.lift_into(arena)
}

#[diagnostic::do_not_recommend]
impl<T: Lift<Each<All>>> List<'_> for T {
    type Output = T::Output;

    fn lift_into(self, _: &Arena) -> T::Output {
        self.lift()
    }
}

impl<'a> List<'a> for &[f64] {
    type Output = &'a [Real];

    fn lift_into(self, arena: &'a Arena) -> &'a [Real] {
        arena.keep(self)
    }
}

impl<'a> List<'a> for &Vec<f64> {
    type Output = &'a [Real];

    fn lift_into(self, arena: &'a Arena) -> &'a [Real] {
        arena.keep(self)
    }
}

impl<'a, const N: usize> List<'a> for &[f64; N] {
    type Output = &'a [Real; N];

    fn lift_into(self, arena: &'a Arena) -> &'a [Real; N] {
        super::array(arena.keep(self))
    }
}

/// Constants that were `Real`s all along.
impl<'a> List<'_> for &'a [Real] {
    type Output = &'a [Real];

    fn lift_into(self, _: &Arena) -> &'a [Real] {
        self
    }
}
