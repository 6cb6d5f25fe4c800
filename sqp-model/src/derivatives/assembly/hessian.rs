//! The Hessian of the Lagrangian.
//!
//! Let C be the local Jacobian, W the sum of the elements' Hessians, each times its adjoint, and
//! gᵤ the gradient of the cut u. With i and j for variables, and u and v for cuts:
//!
//! ```text
//! wᵤ = Σⱼ Wᵤⱼ eⱼ
//! rᵤ = Σᵥ Wᵤᵥ gᵥ + Σᵥ Cᵥᵤ rᵥ                                  (forward over reverse)
//! Hᵢ = Σⱼ Wᵢⱼ eⱼ + Σᵤ Wᵢᵤ gᵤ + Σᵤ gᵤᵢ wᵤ + Σᵤ Cᵤᵢ rᵤ
//! ```
//!
//! The wᵤ stay out of the reverse sweep, where they would pile up along a trajectory.

use std::ops::Range;

use sqp_core::SparseMatrix;

use super::jacobian::FirstOrder;
use super::local::Local;
use super::pattern::Pattern;
use super::products::{Products, Source};
use super::scatter::Scatter;
use crate::derivatives::kernel::Compiler;
use crate::derivatives::partition::Partition;
use crate::derivatives::unit;

#[derive(Debug)]
pub(crate) struct SecondOrder {
    scatter: Scatter,
    /// The products, whose given factors are C and then W, and the rows of H. None if W is H.
    elimination: Option<(Products, Range<usize>)>,
    /// Zeros in the pattern of the lower triangle.
    pub(crate) template: SparseMatrix,
}

/// The arrays that [`SecondOrder::hessian`] works in.
#[derive(Debug)]
pub(crate) struct Workspace {
    /// By slot, the factor of an element's output in the Lagrangian.
    pub(crate) seeds: Vec<f64>,
    registers: Vec<f64>,
    numbers: Vec<f64>,
    dense: Vec<f64>,
}

impl SecondOrder {
    pub(crate) fn new(partition: &Partition, first: &FirstOrder) -> Self {
        let Local {
            variables, cuts, ..
        } = first.local;
        let mut scatter = Scatter::new(&partition.elements, Compiler::hessian);
        let entries = scatter.entries(&partition.elements, 0, |a, b| {
            let (a, b) = (partition.column(a), partition.column(b));
            [a.max(b), a.min(b)]
        });
        let pattern;
        (pattern, scatter.offsets) = Pattern::new(variables + cuts, variables + cuts, &entries);
        drop(entries);
        let has_cuts = pattern.starts[variables] != pattern.starts[variables + cuts];
        let elimination = has_cuts.then(|| eliminate(&first.local, &pattern));
        let template = match &elimination {
            Some((products, rows)) => products.pattern.matrix(rows.clone(), variables),
            None => pattern.matrix(0..variables, variables),
        };
        Self {
            scatter,
            elimination,
            template,
        }
    }

    pub(crate) fn workspace(&self, slots: usize) -> Workspace {
        let products = self.elimination.as_ref().map(|(products, _)| products);
        Workspace {
            seeds: vec![0.0; slots],
            registers: vec![0.0; self.scatter.registers],
            numbers: vec![0.0; products.map_or(0, Products::len)],
            dense: vec![0.0; products.map_or(0, |products| products.width)],
        }
    }

    /// Writes the Hessian's entries to `entries`, which hold zeros.
    pub(crate) fn hessian(
        &self,
        partition: &Partition,
        first: &FirstOrder,
        values: &mut [f64],
        local: &[f64],
        work: &mut Workspace,
        entries: &mut [f64],
    ) {
        let Workspace {
            seeds,
            registers,
            numbers,
            dense,
        } = work;
        let Some((products, rows)) = &self.elimination else {
            return self
                .scatter
                .run(&partition.elements, values, seeds, entries, registers);
        };
        let (slopes, curvatures) = numbers[..products.given].split_at_mut(local.len());
        slopes.copy_from_slice(local);
        rescale_cuts(&first.local, &partition.slots.cuts, values, slopes);
        curvatures.fill(0.0);
        self.scatter
            .run(&partition.elements, values, seeds, curvatures, registers);
        products.evaluate(numbers, dense);
        entries.copy_from_slice(&numbers[products.span(rows.clone())]);
    }
}

/// Measures each cut in C in its own unit, as the kernels do in W.
fn rescale_cuts(local: &Local, slots: &[u32], values: &[f64], slopes: &mut [f64]) {
    let unit_of = |cut: usize| unit(values[slots[cut] as usize]);
    if (0..local.cuts).all(|cut| unit_of(cut) == 1.0) {
        return;
    }
    for cut in 0..local.cuts {
        for (offset, column) in local.pattern.row(local.functions + cut) {
            slopes[offset] *=
                column.checked_sub(local.variables).map_or(1.0, unit_of) / unit_of(cut);
        }
    }
}

/// Sets up the rows g, w, r and H, in that order, from the lower triangle of W.
fn eliminate(local: &Local, curvatures: &Pattern) -> (Products, Range<usize>) {
    let Local {
        variables,
        functions,
        cuts,
        ..
    } = *local;
    let first_curvature = local.pattern.columns.len();
    let mut products = Products::new(variables, first_curvature + curvatures.columns.len());
    let [mut g, mut w, mut r] = [(); 3].map(|()| products.recipes(cuts));
    let mut h = products.recipes(variables);
    let (first_w, first_r) = (cuts, 2 * cuts);

    let mut wanted = vec![false; cuts];
    for row in 0..variables + cuts {
        for (offset, column) in curvatures.row(row) {
            let factor = first_curvature + offset;
            let Some(u) = row.checked_sub(variables) else {
                h.add(row, factor, Source::Unit(column));
                continue;
            };
            wanted[u] = true;
            if let Some(v) = column.checked_sub(variables) {
                wanted[v] = true;
                r.add(u, factor, local.gradient_of(column));
                if v != u {
                    r.add(v, factor, local.gradient_of(row));
                }
            } else {
                w.add(u, factor, Source::Unit(column));
                h.add(column, factor, local.gradient_of(row));
            }
        }
    }
    local.add_gradients(&mut g, wanted);
    products.extend(g);
    products.extend(w);

    for u in 0..cuts {
        for (offset, column) in local.pattern.row(functions + u) {
            match column.checked_sub(variables) {
                Some(v) => r.add(v, offset, Source::Row(first_r + u)),
                None => h.add(column, offset, Source::Row(first_r + u)),
            }
        }
        if !products.pattern.range(first_w + u).is_empty() {
            for (offset, variable) in products.pattern.row(cuts - 1 - u) {
                h.add(variable, products.given + offset, Source::Row(first_w + u));
            }
        }
    }
    products.extend(r);
    let rows = products.extend_triangle(h);
    (products, rows)
}
