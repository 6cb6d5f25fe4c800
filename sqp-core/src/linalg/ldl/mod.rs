//! The multifrontal LDLᵀ of a sparse symmetric matrix, with 1 × 1 and 2 × 2 pivots (Duff and Reid).
//!
//! A row that has no stable pivot in its own front is delayed to the next. That is what makes the
//! inertia of a KKT matrix trustworthy, and what faer's sparse factorisations lack. The order of
//! elimination and the dense products are faer's.

mod analysis;
mod front;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use analysis::Analysis;
use analysis::{NONE, Node};
use front::Front;

use crate::SparseMatrix;
use crate::linalg::all_finite;

/// A front takes in as many delayed rows as it has of its own, and this many more. That bounds the
/// cost of a matrix with many zero pivots that all wait for one dense row.
const SPARE_DELAYS: usize = 64;
/// The smallest pivot. Its square and its inverse are still normal numbers.
const TINY_PIVOT: f64 = 1e-150;

/// An entry of L. It is packed, since solves are limited by memory traffic.
#[derive(Debug, Clone, Copy, Default)]
#[repr(Rust, packed(4))]
struct Multiplier {
    row: u32,
    value: f64,
}

/// L by columns, without its zeros, and D⁻¹.
#[derive(Debug, Default)]
struct Factors {
    /// Each column's pivot, and where the column ends.
    columns: Vec<(u32, u32)>,
    entries: Vec<Multiplier>,
    length: usize,
    /// The diagonal of D⁻¹, and its other entries.
    inverses: Vec<f64>,
    pairs: Vec<(u32, u32, f64)>,
    negative: usize,
    /// The rows whose pivots should be negative.
    duals: Range<usize>,
}

impl Factors {
    /// The `pivot` of a row, or a tiny one of the expected sign if it has cancelled to nothing.
    #[inline(always)]
    fn nonzero(&self, index: u32, pivot: f64) -> f64 {
        if pivot.abs() < TINY_PIVOT {
            let is_dual = self.duals.contains(&(index as usize));
            if is_dual { -TINY_PIVOT } else { TINY_PIVOT }
        } else {
            pivot
        }
    }

    /// Adds a column of L.
    #[inline(always)]
    fn push(&mut self, index: u32, inverse: f64, rows: &[u32], values: &[f64]) {
        let needed = self.length + rows.len();
        if self.entries.len() < needed {
            // Without delayed pivots L fits what the analysis reserved, which must not be outgrown.
            let (room, reserved) = (needed + self.length / 4, self.entries.capacity());
            let room = if needed <= reserved {
                room.min(reserved)
            } else {
                room
            };
            self.entries.resize(room, Default::default());
        }
        let (room, mut kept) = (&mut self.entries[self.length..][..rows.len()], 0);
        for (&row, &value) in rows.iter().zip(values) {
            room[kept] = Multiplier { row, value };
            kept += usize::from(value != 0.0);
        }
        self.length += kept;
        self.columns.push((index, self.length as u32));
        self.inverses[index as usize] = inverse;
    }
}

/// What fronts have left over for their parents.
#[derive(Debug, Default)]
struct Contributions {
    /// Each one's node, and how many rows it has delayed.
    nodes: Vec<(usize, usize)>,
    delayed: Vec<u32>,
    /// Their lower triangles, by columns.
    values: Vec<f64>,
    /// The rows that have been delayed to each node.
    arrivals: Vec<u32>,
    places: Vec<usize>,
}

/// The factors of a symmetric matrix.
pub(crate) struct Factor {
    pub(crate) analysis: Arc<Analysis>,
    entries: Vec<f64>,
    diagonal: Vec<f64>,
    /// Whether the factors are those of these entries and this diagonal.
    is_current: bool,
    scaled: Vec<f64>,
    factors: Factors,
    front: Front,
    stack: Contributions,
}

impl Factor {
    /// `None` if there is no room for the factor.
    pub(crate) fn new(analysis: Arc<Analysis>) -> Option<Self> {
        let mut factors = Factors::default();
        factors.entries.try_reserve_exact(analysis.fill).ok()?;
        factors.inverses.resize(analysis.order, 0.0);
        Some(Self {
            entries: vec![0.0; analysis.entries.len()],
            diagonal: vec![0.0; analysis.order],
            is_current: false,
            scaled: vec![0.0; analysis.order],
            analysis,
            factors,
            front: Front::default(),
            stack: Contributions::default(),
        })
    }

    /// Takes the entries off the diagonal of a matrix with the pattern that was analysed.
    pub(crate) fn load(&mut self, lower: &SparseMatrix) {
        let sources = self.analysis.entries.iter().map(|entry| entry.source);
        let values = sources.map(|source| lower.values()[source as usize]);
        self.is_current &= !overwrite(&mut self.entries, values);
    }

    /// Factors the matrix with this diagonal, and counts its negative eigenvalues. A zero
    /// one counts as negative if its row is among the `duals`. `None` if a number is not finite.
    pub(crate) fn factorise(
        &mut self,
        diagonal: impl Iterator<Item = f64>,
        duals: Range<usize>,
    ) -> Option<usize> {
        if overwrite(&mut self.diagonal, diagonal) || !self.is_current {
            self.eliminate(duals);
            self.is_current = true;
        }
        let is_finite = all_finite(&self.factors.inverses) && all_finite(&self.entries);
        is_finite.then_some(self.factors.negative)
    }

    fn eliminate(&mut self, duals: Range<usize>) {
        let analysis = Arc::clone(&self.analysis);
        let factors = &mut self.factors;
        (factors.length, factors.negative, factors.duals) = (0, 0, duals);
        factors.columns.clear();
        factors.pairs.clear();
        self.stack.arrivals.clear();
        self.stack.arrivals.resize(analysis.nodes.len(), 0);
        for (number, node) in analysis.nodes.iter().enumerate() {
            let candidates = self.assemble(&analysis, number) + node.pivots;
            let most_delays = analysis
                .nodes
                .get(node.parent as usize)
                .map_or(0, |parent| {
                    parent.indices.len() + SPARE_DELAYS
                        - self.stack.arrivals[node.parent as usize] as usize
                });
            self.front
                .eliminate(candidates, most_delays, &mut self.factors);
            if node.parent != NONE {
                self.hand_over(number, node, candidates);
            }
        }
    }

    /// Sums a node's own entries and its children's contributions in the front. Returns the number
    /// of delayed rows, which come first.
    fn assemble(&mut self, analysis: &Analysis, number: usize) -> usize {
        let (node, front, stack) = (&analysis.nodes[number], &mut self.front, &mut self.stack);
        let delayed = stack.arrivals[number] as usize;
        let own = &analysis.indices[node.indices.clone()];
        front.indices.clear();
        let kept = stack.delayed.len() - delayed;
        front.indices.extend(stack.delayed.drain(kept..));
        front.indices.extend_from_slice(own);
        front.clear();
        let stride = front.stride;
        let values = &mut front.values[delayed * stride + delayed..];
        for (k, &index) in own[..node.pivots].iter().enumerate() {
            values[k * stride + k] = self.diagonal[index as usize];
        }
        let entries = analysis.entries[node.entries.clone()].iter();
        for (entry, &value) in entries.zip(&self.entries[node.entries.clone()]) {
            values[entry.column as usize * stride + entry.row as usize] = value;
        }
        let mut end = delayed;
        while let Some(&(child, count)) = stack.nodes.last()
            && analysis.nodes[child].parent as usize == number
        {
            stack.nodes.pop();
            let border = analysis.places[analysis.nodes[child].border()].iter();
            stack.places.clear();
            stack.places.extend(end - count..end);
            stack.places.extend(border.map(|&at| delayed + at as usize));
            end -= count;
            let length = stack.places.len();
            let begin = stack.values.len() - length * (length + 1) / 2;
            let mut source = &stack.values[begin..];
            for (k, &column) in stack.places.iter().enumerate() {
                let target = &mut front.values[column * stride..][..stride];
                for (&row, value) in stack.places[k..].iter().zip(source) {
                    target[row] += value;
                }
                source = &source[length - k..];
            }
            stack.values.truncate(begin);
        }
        delayed
    }

    /// Leaves what remains of the front for the node's parent.
    fn hand_over(&mut self, number: usize, node: &Node, candidates: usize) {
        let (front, stack) = (&self.front, &mut self.stack);
        let (size, delayed) = (front.indices.len(), &front.indices[front.done..candidates]);
        stack.nodes.push((number, delayed.len()));
        stack.delayed.extend_from_slice(delayed);
        stack.arrivals[node.parent as usize] += delayed.len() as u32;
        for j in front.done..size {
            stack
                .values
                .extend_from_slice(&front.values[j * front.stride..][j..size]);
        }
    }

    /// x ← (LDLᵀ)⁻¹x.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let factors = &self.factors;
        let column = |begin: u32, end: u32| &factors.entries[begin as usize..end as usize];
        let mut begin = 0;
        for &(index, end) in &factors.columns {
            let known = x[index as usize];
            for entry in column(begin, end) {
                x[entry.row as usize] -= entry.value * known;
            }
            begin = end;
        }
        let scaled = &mut self.scaled;
        for (out, (x, inverse)) in scaled.iter_mut().zip(x.iter().zip(&factors.inverses)) {
            *out = inverse * x;
        }
        for &(j, k, inverse) in &factors.pairs {
            scaled[j as usize] += inverse * x[k as usize];
            scaled[k as usize] += inverse * x[j as usize];
        }
        for (k, &(index, end)) in factors.columns.iter().enumerate().rev() {
            let begin = k.checked_sub(1).map_or(0, |k| factors.columns[k].1);
            // Two sums keep a long column from waiting for each addition.
            let (last, pairs) = column(begin, end).as_rchunks::<2>();
            let term = |entry: &Multiplier| entry.value * x[entry.row as usize];
            let (mut even, mut odd) = (scaled[index as usize], 0.0);
            for [a, b] in pairs.iter().rev() {
                (even, odd) = (even - term(a), odd - term(b));
            }
            x[index as usize] = even + odd - last.first().map_or(0.0, term);
        }
    }
}

/// Returns whether any number changed.
fn overwrite(old: &mut [f64], new: impl Iterator<Item = f64>) -> bool {
    let pairs = old.iter_mut().zip(new);
    pairs.fold(false, |changed, (old, new)| {
        changed | (std::mem::replace(old, new) != new)
    })
}

#[cfg(test)]
mod tests;
