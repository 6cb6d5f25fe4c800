//! The storage that repeated solves on one thread reuse. For `sqp-model`, not part of the API.
//!
//! A small solve needs some fifty vectors, and getting them from the allocator would take as long
//! as two of its iterations. A control loop must not wait for the allocator at all. So a vector
//! goes back to its thread's stock when it is dropped.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

use crate::State;

/// Vectors are stocked by their room, a power of two in this range. Those beyond the usual limit
/// are cheap to allocate beside the work on them, and tie memory up, which only a control loop wants.
const SHORTEST: usize = 32;
const USUAL_LIMIT: usize = 1024;
const LONGEST: usize = 1 << 16;
const SIZES: usize = (LONGEST / SHORTEST).ilog2() as usize + 1;
/// The most entries of one type that a thread keeps room for: 16 MiB of numbers.
const MOST_KEPT: usize = 1 << 21;

/// The most vectors of the shortest size that it keeps. They are the many, and are only counted.
const MOST_SHORT: usize = 256;

thread_local! {
    static LIMIT: Cell<usize> = const { Cell::new(USUAL_LIMIT) };
}

/// The most room of a vector that this thread stocks.
pub(crate) fn limit() -> usize {
    LIMIT.get()
}

/// Makes this thread stock long vectors too, from now on.
pub(crate) fn stock_long_vectors() {
    LIMIT.set(LONGEST);
}

/// A thread's spare vectors of one type.
#[derive(Debug)]
pub struct Stock<T> {
    sizes: [Vec<Vec<T>>; SIZES],
    /// The room in all but the shortest.
    room: usize,
}

/// A type whose vectors are stocked.
pub trait Stocked: Copy + 'static {
    /// This thread's stock.
    fn stock() -> &'static LocalKey<RefCell<Stock<Self>>>;
}

macro_rules! stocked {
    ($($entry:ty),*) => {$(
        impl Stocked for $entry {
            #[inline]
            fn stock() -> &'static LocalKey<RefCell<Stock<Self>>> {
                thread_local! {
                    static STOCK: RefCell<Stock<$entry>> = const {
                        RefCell::new(Stock { sizes: [const { Vec::new() }; SIZES], room: 0 })
                    };
                }
                &STOCK
            }
        }
    )*};
}

stocked!(f64, (f64, f64), usize, bool, State);

/// The place in the stock of vectors with this much room.
#[inline]
fn size_class(room: usize) -> usize {
    (room / SHORTEST).ilog2() as usize
}

/// A vector from the workspace. It holds nothing of its earlier use.
#[derive(Debug)]
pub struct Vector<T: Stocked = f64>(Vec<T>);

impl<T: Stocked> Vector<T> {
    /// An empty vector with at least this much room.
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        match capacity {
            0 => Self::default(),
            1..=SHORTEST => Self::with_stock(|stock| stock.sizes[0].pop())
                .map_or_else(|| Self::from_stock(SHORTEST), Self),
            _ => Self::from_stock(capacity),
        }
    }

    /// While its thread ends there is no stock, and vectors are simply allocated and freed.
    #[inline(always)]
    fn with_stock<R>(work: impl FnOnce(&mut Stock<T>) -> Option<R>) -> Option<R> {
        let done = T::stock().try_with(|stock| work(&mut *stock.try_borrow_mut().ok()?));
        done.ok().flatten()
    }

    #[inline(never)]
    fn from_stock(capacity: usize) -> Self {
        if capacity > limit() {
            return Self(Vec::with_capacity(capacity));
        }
        let room = capacity.next_power_of_two();
        let spare = Self::with_stock(|stock| {
            let spare = stock.sizes[size_class(room)].pop();
            spare.inspect(|_| stock.room -= room)
        });
        Self(spare.unwrap_or_else(|| Vec::with_capacity(room)))
    }

    #[inline(never)]
    fn restock(&mut self) {
        let room = self.capacity();
        // Any other room was not taken from the stock, which would then only grow.
        if room <= limit() && room.is_power_of_two() {
            Self::with_stock(|stock| {
                stock.room = Some(stock.room + room).filter(|&room| room <= MOST_KEPT)?;
                stock.sizes[size_class(room)].push(std::mem::take(&mut self.0));
                Some(())
            });
        }
    }

    /// So many copies of `value`.
    #[inline]
    pub fn filled(value: T, length: usize) -> Self {
        let mut vector = Self::with_capacity(length);
        vector.0.resize(length, value);
        vector
    }

    /// The entries of `first`, and then those of `second`.
    pub(crate) fn joined(first: &[T], second: &[T]) -> Self {
        let mut vector = Self::with_capacity(first.len() + second.len());
        vector.extend_from_slice(first);
        vector.extend_from_slice(second);
        vector
    }

    /// As [`Vec::resize`], with any more room from the stock.
    #[inline]
    pub fn resize(&mut self, length: usize, value: T) {
        self.make_room(length);
        self.0.resize(length, value);
    }

    /// Makes it a copy of `entries`.
    #[inline]
    pub fn assign(&mut self, entries: &[T]) {
        self.clear();
        self.make_room(entries.len());
        self.extend_from_slice(entries);
    }

    #[inline]
    fn make_room(&mut self, length: usize) {
        if length > self.capacity() && length <= limit() {
            let mut larger = Self::with_capacity(length);
            larger.extend_from_slice(self);
            *self = larger;
        }
    }
}

impl Vector {
    /// So many zeros.
    #[inline]
    pub fn zeros(length: usize) -> Self {
        match length {
            ..=LONGEST => Self::filled(0.0, length),
            // The system gives zeroed memory without touching it.
            _ => Self(vec![0.0; length]),
        }
    }

    /// The same, unless there is no room for them.
    pub fn try_zeros(length: usize) -> Option<Self> {
        let mut vector = Self::default();
        if length > limit() {
            vector.try_reserve_exact(length).ok()?;
        }
        vector.resize(length, 0.0);
        Some(vector)
    }
}

impl<T: Stocked> Default for Vector<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Stocked> From<Vec<T>> for Vector<T> {
    fn from(entries: Vec<T>) -> Self {
        Self(entries)
    }
}

impl<T: Stocked> From<Vector<T>> for Vec<T> {
    fn from(mut vector: Vector<T>) -> Self {
        std::mem::take(&mut vector.0)
    }
}

impl<T: Stocked> From<&[T]> for Vector<T> {
    fn from(entries: &[T]) -> Self {
        Self::joined(entries, &[])
    }
}

impl<T: Stocked> FromIterator<T> for Vector<T> {
    fn from_iter<I: IntoIterator<Item = T>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let (least, most) = entries.size_hint();
        let mut vector = Self::with_capacity(most.unwrap_or(least));
        vector.extend(entries);
        vector
    }
}

impl<T: Stocked> Clone for Vector<T> {
    fn clone(&self) -> Self {
        Self::from(&self[..])
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.assign(source);
    }
}

impl<T: Stocked + PartialEq> PartialEq for Vector<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T: Stocked> Deref for Vector<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Stocked> DerefMut for Vector<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<'a, T: Stocked> IntoIterator for &'a Vector<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<'a, T: Stocked> IntoIterator for &'a mut Vector<T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}

impl<T: Stocked> Drop for Vector<T> {
    #[inline]
    fn drop(&mut self) {
        self.clear();
        if self.capacity() == SHORTEST {
            Self::with_stock(|stock| {
                let short = &mut stock.sizes[0];
                (short.len() < MOST_SHORT).then(|| short.push(std::mem::take(&mut self.0)))
            });
        } else if self.capacity() > SHORTEST {
            self.restock();
        }
    }
}
