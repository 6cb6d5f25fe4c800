//! The KKT matrix's pattern and its entries, apart from what each solve adds to the diagonal.
//!
//! ```text
//! ⎡ H   Aᵀ  U   V ⎤    A limited-memory B = H + UUᵀ − VVᵀ borders the matrix,
//! ⎢ A   0         ⎥    so that its dense vectors fill nothing in.
//! ⎢ Uᵀ     −I     ⎥
//! ⎣ Vᵀ          I ⎦
//! ```

use std::ops::Range;

use crate::SparseMatrix;
use crate::linalg::{geometric_mean, larger, largest, power_of_two_below};
use crate::program::{Curvature, Form, Qp};

/// What gives a direction without curvature, and a row that depends on others, a pivot of the
/// right sign. The rows get less, as a long chain of them has tiny singular values that count.
const REGULARISATION: f64 = 1e-11;
const ROW_REGULARISATION: f64 = 1e-13;
/// What that may leave in a dependent row, however small the row's own tolerance is.
pub(crate) const ROW_ERROR: f64 = 10.0 * ROW_REGULARISATION;
/// A row whose free variables all have entries below this gets less, in proportion to their squares.
const TINY_ENTRY: f64 = 1e-3;
/// The least share of τ that a variable gets.
const LEAST_SHARE: f64 = 1e-4;
/// B's size is at most this many times that of its usual row, so that a few huge entries do not
/// let the regularisation swamp the others.
const USUAL: f64 = 10.0;
/// A variable this near to a bound is not a usual one: x·ln x has any curvature there.
const NEXT_TO_A_BOUND: f64 = 1e-8;
/// A variable in no row needs only a share of its own curvature, and a floor where it has none.
const CURVATURE_SHARE: f64 = 1e-13;
const SMALLEST_PIVOT: f64 = 1e-18;

#[derive(Debug)]
pub(super) struct Assembly {
    /// The lower triangle. Each row ends with its diagonal entry.
    pub(super) lower: SparseMatrix,
    /// The diagonal of the picture above.
    pub(super) diagonal: Vec<f64>,
    /// What is added to the diagonal so that it is not singular.
    pub(super) regularisation: Vec<f64>,
    /// The share of τ that each variable gets.
    pub(super) shares: Vec<f64>,
    /// The columns that U has, and V as many.
    pub(super) rank: usize,
    /// The factor by which the objective is multiplied, to give it a size of 1.
    pub(super) scale: f64,
    /// The largest entry of the scaled B.
    pub(super) hessian_size: f64,
}

impl Assembly {
    pub(super) fn new() -> Self {
        Self {
            lower: SparseMatrix::zeros(0, 0),
            diagonal: Vec::new(),
            regularisation: Vec::new(),
            shares: Vec::new(),
            rank: 0,
            scale: 1.0,
            hessian_size: 0.0,
        }
    }

    /// Writes a QP's entries. Returns whether the pattern had to grow for them.
    pub(super) fn load(&mut self, qp: &Qp, hessian: Curvature<'_>) -> bool {
        let (n, m) = qp.size();
        let rank = if let Form::Compact(compact) = hessian.form {
            compact.memory
        } else {
            0
        };
        let has_grown = self.lower.rows() < n + m || rank > self.rank || !self.write(qp, hessian);
        if has_grown {
            self.rank = self.rank.max(rank);
            self.grow(qp, hessian);
            self.write(qp, hessian);
        }
        self.normalise(qp);
        self.regularise(qp);
        self.share_tau(qp);
        has_grown
    }

    /// Takes the union of the old pattern and this QP's, so that a pattern never has to come twice.
    fn grow(&mut self, qp: &Qp, hessian: Curvature<'_>) {
        let (n, m) = qp.size();
        let order = n + m + 2 * self.rank;
        let (mut starts, mut indices, mut row) = (vec![0], Vec::new(), Vec::new());
        for i in 0..order {
            row.clear();
            if i < self.lower.rows().min(n + m) {
                row.extend_from_slice(self.lower.row(i).0);
            }
            match hessian.form {
                _ if i >= n + m => row.extend(0..n),
                _ if i >= n => row.extend_from_slice(qp.jacobian.row(i - n).0),
                Form::Sparse(lower) => row.extend(lower.row(i).0.iter().filter(|&&j| j < i)),
                Form::Dense(_) => row.extend(0..i),
                Form::Identity(_) | Form::Compact(_) => {}
            }
            row.push(i);
            row.sort();
            row.dedup();
            indices.extend_from_slice(&row);
            starts.push(indices.len());
        }
        let values = vec![0.0; indices.len()];
        self.adopt(
            SparseMatrix::from_rows(order, starts, indices, values),
            self.rank,
        );
    }

    /// Takes `lower` for its pattern.
    pub(super) fn adopt(&mut self, lower: SparseMatrix, rank: usize) {
        self.diagonal.resize(lower.rows(), 0.0);
        (self.lower, self.rank) = (lower, rank);
    }

    /// Returns whether the pattern has a place for every entry.
    fn write(&mut self, qp: &Qp, Curvature { form, units }: Curvature<'_>) -> bool {
        let (n, m) = qp.size();
        self.lower.values_mut().fill(0.0);
        let scaled = |i: usize| move |(j, value): (usize, f64)| (j, units[i] * value * units[j]);
        let mut fits = (0..m).all(|i| {
            let (columns, entries) = qp.jacobian.row(i);
            match self.lower.row_mut(n + i) {
                ([own @ .., _], [values @ .., _]) if own == columns => {
                    values.copy_from_slice(entries);
                    true
                }
                _ => self.write_row(n + i, qp.jacobian.row_entries(i)),
            }
        });
        fits &= (0..n).all(|i| match form {
            Form::Identity(multiple) => self.write_row(i, [(i, multiple)]),
            Form::Sparse(lower) => self.write_row(
                i,
                lower.row_entries(i).filter(|&(j, _)| j <= i).map(scaled(i)),
            ),
            Form::Dense(entries) => self.write_row(
                i,
                entries[i * n..][..=i]
                    .iter()
                    .copied()
                    .enumerate()
                    .map(scaled(i)),
            ),
            Form::Compact(compact) => self.write_row(i, [scaled(i)((i, compact.diagonal[i]))]),
        });
        if let Form::Compact(compact) = form {
            for (first, vectors) in [(n + m, compact.added), (n + m + self.rank, compact.removed)] {
                for (k, vector) in vectors.chunks_exact(n).enumerate() {
                    self.write_row(
                        first + k,
                        vector
                            .iter()
                            .zip(units)
                            .map(|(v, unit)| v * unit)
                            .enumerate(),
                    );
                }
            }
        }
        fits
    }

    fn write_row(&mut self, i: usize, entries: impl IntoIterator<Item = (usize, f64)>) -> bool {
        let (columns, values) = self.lower.row_mut(i);
        let mut places = columns.iter().zip(values);
        entries.into_iter().all(|(j, value)| {
            places
                .find(|place| *place.0 == j)
                .map(|place| *place.1 = value)
                .is_some()
        })
    }

    /// Scales the objective, since the regularisation and the tolerances take it to be of size 1.
    fn normalise(&mut self, qp: &Qp) {
        let (n, m) = qp.size();
        // `shares` is free until `share_tau`, and holds the largest entry of each row of B.
        let rows = self.lower.each_row().take(n);
        self.shares.clear();
        self.shares.extend(rows.map(|(_, values)| largest(values)));
        let size = larger(qp.least_tau, largest(&self.shares));
        let price = qp
            .weights
            .iter()
            .copied()
            .filter(|w| w.is_finite())
            .fold(0.0, f64::max);
        let has_room = |&i: &usize| qp.upper[i].min(-qp.lower[i]) > NEXT_TO_A_BOUND;
        let usual = geometric_mean((0..n).filter(has_room).map(|i| self.shares[i]));
        let objective = size
            .min(USUAL * usual)
            .max(largest(&qp.gradient).max(price));
        self.scale = if objective > 0.0 {
            objective.recip()
        } else {
            1.0
        };
        if qp.own_tau.is_some() {
            // The user's values of τ must come back exactly.
            self.scale = power_of_two_below(self.scale);
        }
        self.hessian_size = size * self.scale;
        for i in (0..n).chain(n + m..self.lower.rows()) {
            let factor = if i < n { self.scale } else { self.scale.sqrt() };
            let values = self.lower.row_mut(i).1;
            values.iter_mut().for_each(|value| *value *= factor);
            self.diagonal[i] = if i < n {
                values[values.len() - 1]
            } else if i < n + m + self.rank {
                -1.0
            } else {
                1.0
            };
        }
    }

    /// Shares τ out by the entries in each row of B that can make it indefinite, so that negative
    /// curvature in a few variables does not hold back all the others.
    fn share_tau(&mut self, qp: &Qp) {
        let (n, _) = qp.size();
        self.shares.clear();
        self.shares
            .extend(self.diagonal[..n].iter().map(|entry| -entry.min(0.0)));
        for i in 0..n {
            for (j, entry) in self.lower.row_entries(i).filter(|&(j, _)| j < i) {
                self.shares[i] += entry.abs();
                self.shares[j] += entry.abs();
            }
        }
        let most = self.shares.iter().copied().fold(0.0, f64::max);
        for share in &mut self.shares {
            *share = if most > 0.0 && qp.may_share_tau && qp.own_tau.is_none() {
                (*share / most).max(LEAST_SHARE)
            } else {
                1.0
            };
        }
    }

    fn regularise(&mut self, qp: &Qp) {
        let (n, m) = qp.size();
        self.regularisation.clear();
        self.regularisation.extend(
            self.diagonal[..n]
                .iter()
                .map(|entry| CURVATURE_SHARE * entry.abs() + SMALLEST_PIVOT),
        );
        for (&j, entry) in qp.jacobian.structure().1.iter().zip(qp.jacobian.values()) {
            let own = &mut self.regularisation[j];
            *own = larger(*own, REGULARISATION * entry * entry);
        }
        self.regularisation.resize(n + m, -ROW_REGULARISATION);
        self.regularisation.resize(self.diagonal.len(), 0.0);
    }

    /// Regularises each of these `rows` beside its largest entry in a variable that `is_free`, if any.
    pub(super) fn regularise_rows(&mut self, rows: Range<usize>, is_free: impl Fn(usize) -> bool) {
        for i in rows {
            let free = self
                .lower
                .row_entries(i)
                .filter(|&(j, _)| j < i && is_free(j));
            let size = free.fold(0.0, |most, (_, entry)| larger(most, entry * entry));
            self.regularisation[i] = -ROW_REGULARISATION
                * if size > f64::EPSILON * f64::EPSILON {
                    (size / TINY_ENTRY.powi(2)).min(1.0)
                } else {
                    1.0
                };
        }
    }

    /// out ← Kx, for the matrix with this `diagonal`.
    pub(super) fn multiply(&self, diagonal: &[f64], x: &[f64], out: &mut [f64]) {
        let x = &x[..self.lower.rows()];
        let (diagonal, out) = (&diagonal[..x.len()], &mut out[..x.len()]);
        for (i, (columns, values)) in self.lower.each_row().enumerate() {
            let mut sum = diagonal[i] * x[i];
            for (&j, value) in columns[..columns.len() - 1].iter().zip(values) {
                sum += value * x[j];
                out[j] += value * x[i];
            }
            out[i] = sum;
        }
    }
}
