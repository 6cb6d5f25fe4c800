//! The QP's matrix B, in whichever form its strategy keeps it.

use crate::SparseMatrix;
use crate::linalg::{add_scaled, dot};

/// A symmetric matrix in the user's units.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Form<'a> {
    /// This multiple of the identity, in the QP's units.
    Identity(f64),
    /// The lower triangle.
    Sparse(&'a SparseMatrix),
    /// All n² entries.
    Dense(&'a [f64]),
    Compact(Compact<'a>),
}

/// diag(`diagonal`) + UUᵀ − VVᵀ, where `added` lists the columns of U and `removed` those of V.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Compact<'a> {
    pub(crate) diagonal: &'a [f64],
    pub(crate) added: &'a [f64],
    pub(crate) removed: &'a [f64],
    /// The most columns that U or V will ever have.
    pub(crate) memory: usize,
}

impl<'a> Compact<'a> {
    pub(crate) fn entry(self, i: usize, j: usize) -> f64 {
        let diagonal = if i == j { self.diagonal[i] } else { 0.0 };
        self.columns().fold(diagonal, |sum, (sign, column)| {
            sum + sign * column[i] * column[j]
        })
    }

    /// Each column, with the sign of its term.
    fn columns(self) -> impl Iterator<Item = (f64, &'a [f64])> {
        let signed = move |sign: f64, list: &'a [f64]| {
            list.chunks_exact(self.diagonal.len())
                .map(move |column| (sign, column))
        };
        signed(1.0, self.added).chain(signed(-1.0, self.removed))
    }
}

/// B = DHD, for the matrix H of `form` and the variables' units D.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Curvature<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) units: &'a [f64],
}

impl Curvature<'_> {
    /// Writes all n² entries of B.
    pub(crate) fn write_dense(&self, out: &mut [f64]) {
        let (units, n) = (self.units, self.units.len());
        match self.form {
            Form::Identity(multiple) => {
                out.fill(0.0);
                out.iter_mut()
                    .step_by(n + 1)
                    .for_each(|entry| *entry = multiple);
            }
            Form::Sparse(lower) => {
                out.fill(0.0);
                for i in 0..n {
                    for (j, value) in lower.row_entries(i) {
                        out[i * n + j] = units[i] * value * units[j];
                        out[j * n + i] = out[i * n + j];
                    }
                }
            }
            Form::Compact(compact) => {
                out.fill(0.0);
                for (i, row) in out.chunks_exact_mut(n).enumerate() {
                    row[i] = compact.diagonal[i];
                    compact
                        .columns()
                        .for_each(|(sign, column)| add_scaled(row, sign * column[i], column));
                    row.iter_mut()
                        .zip(units)
                        .for_each(|(entry, unit)| *entry *= units[i] * unit);
                }
            }
            Form::Dense(entries) => {
                for i in 0..n {
                    let row = entries[i * n..][..n].iter().zip(units);
                    for (out, (value, unit)) in out[i * n..].iter_mut().zip(row) {
                        *out = value * (units[i] * unit);
                    }
                }
            }
        }
    }

    /// Bⱼⱼ.
    pub(crate) fn diagonal(&self, j: usize) -> f64 {
        let entry = match self.form {
            Form::Identity(multiple) => return multiple,
            Form::Sparse(lower) => lower.diagonal(j),
            Form::Dense(entries) => entries[j * self.units.len() + j],
            Form::Compact(compact) => compact.entry(j, j),
        };
        self.units[j] * entry * self.units[j]
    }

    /// pᵀBp.
    pub(crate) fn along(&self, p: &[f64]) -> f64 {
        let (units, n) = (self.units, self.units.len());
        let scaled = |j: usize| units[j] * p[j];
        match self.form {
            Form::Identity(multiple) => multiple * dot(p, p),
            Form::Sparse(lower) => {
                let mut sum = 0.0;
                for i in 0..n {
                    let mut row = 0.0;
                    for (j, value) in lower.row_entries(i) {
                        row += if i == j { 1.0 } else { 2.0 } * value * scaled(j);
                    }
                    sum += row * scaled(i);
                }
                sum
            }
            Form::Compact(compact) => {
                let term = |(sign, column): (f64, &[f64])| {
                    sign * (0..n).map(|j| column[j] * scaled(j)).sum::<f64>().powi(2)
                };
                (0..n)
                    .map(|j| compact.diagonal[j] * scaled(j).powi(2))
                    .chain(compact.columns().map(term))
                    .sum()
            }
            Form::Dense(entries) => (0..n)
                .map(|i| scaled(i) * (0..n).map(|j| entries[i * n + j] * scaled(j)).sum::<f64>())
                .sum(),
        }
    }
}
