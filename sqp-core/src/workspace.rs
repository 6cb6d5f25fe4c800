//! The workspace that repeated solves on one thread reuse.
//!
//! A small solve needs some fifty vectors, and getting them from the allocator would take as long
//! as two of its iterations. So a vector goes back to its thread's stock when it is dropped.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// Vectors are stocked by their room, a power of two in this range. Longer ones are cheap to
/// allocate beside the work that is done on them, and would only tie memory up.
const SHORTEST: usize = 32;
const LONGEST: usize = 2048;
const SIZES: usize = (LONGEST / SHORTEST).ilog2() as usize + 1;
/// The most vectors of one size that a thread keeps.
const MOST_KEPT: usize = 80;

thread_local! {
    static STOCK: RefCell<[Vec<Vec<f64>>; SIZES]> = const { RefCell::new([const { Vec::new() }; SIZES]) };
}

/// The place in the stock of vectors with this much room.
#[inline]
fn size_class(room: usize) -> usize {
    if room == SHORTEST {
        0
    } else {
        (room / SHORTEST).ilog2() as usize
    }
}

/// A vector from the workspace. It holds nothing of its earlier use.
#[derive(Debug, Default)]
pub(crate) struct Vector(Vec<f64>);

impl Vector {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        if !(1..=LONGEST).contains(&capacity) {
            return Self(Vec::with_capacity(capacity));
        }
        let room = if capacity <= SHORTEST {
            SHORTEST
        } else {
            capacity.next_power_of_two()
        };
        let stocked = STOCK.try_with(|stock| stock.borrow_mut()[size_class(room)].pop());
        Self(
            stocked
                .ok()
                .flatten()
                .unwrap_or_else(|| Vec::with_capacity(room)),
        )
    }

    #[inline]
    pub(crate) fn filled(value: f64, length: usize) -> Self {
        let mut vector = Self::with_capacity(length);
        vector.resize(length, value);
        vector
    }

    #[inline]
    pub(crate) fn zeros(length: usize) -> Self {
        Self::filled(0.0, length)
    }

    /// The entries of `first`, and then those of `second`.
    pub(crate) fn joined(first: &[f64], second: &[f64]) -> Self {
        let mut vector = Self::with_capacity(first.len() + second.len());
        vector.extend_from_slice(first);
        vector.extend_from_slice(second);
        vector
    }
}

impl Clone for Vector {
    fn clone(&self) -> Self {
        Self::joined(self, &[])
    }
}

impl PartialEq for Vector {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Deref for Vector {
    type Target = Vec<f64>;

    #[inline]
    fn deref(&self) -> &Vec<f64> {
        &self.0
    }
}

impl DerefMut for Vector {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<f64> {
        &mut self.0
    }
}

impl<'a> IntoIterator for &'a Vector {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<'a> IntoIterator for &'a mut Vector {
    type Item = &'a mut f64;
    type IntoIter = std::slice::IterMut<'a, f64>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}

impl Drop for Vector {
    fn drop(&mut self) {
        if (SHORTEST..=LONGEST).contains(&self.capacity()) {
            self.clear();
            // While its thread ends there is no stock, and the vector is simply freed.
            let _ = STOCK.try_with(|stock| {
                let stock = &mut stock.borrow_mut()[size_class(self.capacity())];
                if stock.len() < MOST_KEPT {
                    stock.push(std::mem::take(&mut self.0));
                }
            });
        }
    }
}
