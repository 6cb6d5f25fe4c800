//! The QP's matrix B, in whichever form its strategy keeps it.

use crate::SparseMatrix;
use crate::linalg::dot;

/// A symmetric matrix in the user's units.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Form<'a> {
    /// This multiple of the identity, in the QP's units.
    Identity(f64),
    /// The lower triangle.
    Sparse(&'a SparseMatrix),
    /// All n² entries.
    Dense(&'a [f64]),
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

    /// pᵀBp.
    pub(crate) fn along(&self, p: &[f64]) -> f64 {
        let (units, n) = (self.units, self.units.len());
        let scaled = |j: usize| units[j] * p[j];
        match self.form {
            Form::Identity(multiple) => multiple * dot(p, p),
            Form::Sparse(lower) => lower
                .entries()
                .map(|(i, j, value)| if i == j { 1.0 } else { 2.0 } * value * scaled(i) * scaled(j))
                .sum(),
            Form::Dense(entries) => (0..n)
                .map(|i| scaled(i) * (0..n).map(|j| entries[i * n + j] * scaled(j)).sum::<f64>())
                .sum(),
        }
    }
}
