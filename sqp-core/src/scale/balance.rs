//! Least squares on logarithms, after Curtis and Reid (1972): the sizes that bring many ratios as
//! near to 1 as they can all be.
//!
//! Unlike repeated equilibration, its answer does not depend on the units that it starts from.
//! Logarithms are kept in fixed point, so doubling a unit doubles a size to the last bit.

use std::sync::Arc;

use crate::SparseMatrix;
use crate::linalg::{Analysis, Factor, add_scaled, dot};
use crate::workspace::Vector;

/// A logarithm to base 2 is a whole number of these.
const RESOLUTION: f64 = 1.0 / (1 << 20) as f64;
/// Each ratio is only roughly 1, and along a chain the errors add up. Beyond this many links the
/// model says nothing of a size, which is then drawn to 1 with this weight.
const FARTHEST: u8 = 24;
const GUESS_WEIGHT: f64 = 0.1;
/// In a small model such a guess only fixes a common factor, and leaves the ratios as they are.
const SMALL_GUESS: f64 = 1e-4;
/// A ratio may be tiny by accident, so one this many octaves below 1 counts half, and a tinier one
/// ever less. The weights are found in this many rounds, or until each keeps this share.
const FAINT: f64 = 3.0;
const ROUNDS: usize = 3;
const SETTLED: f64 = 0.8;
/// Up to this many unknowns, conjugate gradients solve the normal equations, to about an octave.
const MOST_ITERATED: usize = 150;
/// The weight that ties each unknown to its first estimate, where nothing else does.
const ANCHOR: f64 = 1e-10;

/// About log₂ of a positive normal number. A float's bits, read as an integer, are nearly that.
fn octaves(number: f64) -> f64 {
    (number.abs().to_bits() >> 32) as f64 * RESOLUTION - 1023.0
}

/// The inverse of [`octaves`], within the range in which a square is still finite.
fn from_octaves(octaves: f64) -> f64 {
    f64::from_bits((((octaves.clamp(-500.0, 500.0) + 1023.0) / RESOLUTION) as u64) << 32)
}

/// The logarithm of a ratio that should be about 1: `constant` plus the unknowns times `powers`.
#[derive(Debug, Clone, Copy)]
struct Ratio {
    unknowns: [u32; 3],
    powers: [f32; 3],
    constant: f64,
    weight: f64,
}

impl Ratio {
    /// Calls `visit` with each unknown and its power. Few ratios have a third.
    #[inline(always)]
    fn for_each_term(&self, mut visit: impl FnMut(usize, f64)) {
        let mut term = |k: usize| visit(self.unknowns[k] as usize, self.powers[k].into());
        term(0);
        term(1);
        if self.powers[2] != 0.0 {
            term(2);
        }
    }

    #[inline(always)]
    fn at(&self, z: &[f64]) -> f64 {
        let mut sum = -0.0;
        self.for_each_term(|k, power| sum += power * z[k]);
        sum
    }
}

/// The logarithms of the sizes, and the ratios that they should balance.
pub(super) struct Balance {
    ratios: Vec<Ratio>,
    /// NaN where nothing is known. The last entry is 0, and fills the unused places of a ratio.
    logarithms: Vector,
    /// How many ratios link each unknown to a number of the model's.
    distances: Vec<u8>,
    is_involved: Vector<bool>,
}

impl Balance {
    pub(super) fn new(unknowns: usize, ratios: usize) -> Self {
        let mut logarithms = Vector::filled(f64::NAN, unknowns + 1);
        let mut distances = vec![u8::MAX; unknowns + 1];
        (logarithms[unknowns], distances[unknowns]) = (0.0, 0);
        Self {
            ratios: Vec::with_capacity(ratios),
            logarithms,
            distances,
            is_involved: Vector::filled(false, unknowns),
        }
    }

    /// Asks that |`factor`| times the sizes to these powers be about 1. A zero asks nothing.
    #[inline]
    pub(super) fn add(&mut self, factor: f64, terms: &[(usize, i8)], weight: f64) {
        if factor.is_normal() && weight > 0.0 {
            let unused = self.logarithms.len() - 1;
            terms
                .iter()
                .for_each(|term| self.is_involved[term.0] = true);
            self.ratios.push(Ratio {
                unknowns: std::array::from_fn(|k| {
                    terms.get(k).map_or(unused, |term| term.0) as u32
                }),
                powers: std::array::from_fn(|k| terms.get(k).map_or(0.0, |term| term.1.into())),
                constant: octaves(factor),
                weight,
            });
        }
    }

    /// The size of unknown `k` and whether it is anchored, if any ratio involves it.
    pub(super) fn size(&self, k: usize) -> Option<(f64, bool)> {
        self.is_involved[k].then(|| {
            (
                from_octaves(self.logarithms[k]),
                self.distances[k] < u8::MAX || !self.is_small(),
            )
        })
    }

    /// Finds the sizes. Those of the first `variables` unknowns that nothing anchors are about 1.
    pub(super) fn solve(&mut self, variables: usize) {
        self.spread();
        for k in 0..variables {
            if self.distances[k] == u8::MAX && self.is_involved[k] {
                self.add(
                    1.0,
                    &[(k, 1)],
                    if self.is_small() {
                        SMALL_GUESS
                    } else {
                        GUESS_WEIGHT
                    },
                );
                self.logarithms[k] = 0.0;
            }
        }
        self.logarithms
            .iter_mut()
            .filter(|logarithm| logarithm.is_nan())
            .for_each(|logarithm| *logarithm = 0.0);
        // From here on only the residuals count, and they are the same in any units.
        for ratio in &mut self.ratios {
            ratio.constant += ratio.at(&self.logarithms);
        }
        let mut change = Vector::zeros(self.logarithms.len());
        let mut weights = Vector::zeros(self.ratios.len());
        let mut factor = None;
        for round in 0..ROUNDS {
            let mut is_settled = round > 0;
            for (weight, ratio) in weights.iter_mut().zip(&self.ratios) {
                let faintness = if round == 0 {
                    0.0
                } else {
                    (ratio.constant + ratio.at(&change)).min(0.0) / FAINT
                };
                let last = std::mem::replace(weight, ratio.weight / (1.0 + faintness * faintness));
                is_settled &= *weight > SETTLED * last;
            }
            if is_settled {
                break;
            }
            self.improve(&weights, &mut change, &mut factor);
        }
        for (logarithm, change) in self.logarithms.iter_mut().zip(&change) {
            *logarithm += (change / RESOLUTION).round() * RESOLUTION;
        }
    }

    /// How many ratios link unknown `k` to a number of the model's.
    pub(super) fn distance(&self, k: usize) -> u8 {
        self.distances[k]
    }

    fn is_small(&self) -> bool {
        self.logarithms.len() <= MOST_ITERATED
    }

    /// Finds each unknown's distance from an anchor, and a first estimate along the way there.
    fn spread(&mut self) {
        let count = self.ratios.len();
        let farthest = if self.is_small() {
            u8::MAX - 1
        } else {
            FARTHEST
        };
        for sweep in 0..farthest {
            let mut has_spread = false;
            for at in 0..count {
                let ratio = &self.ratios[if sweep % 2 == 0 { at } else { count - 1 - at }];
                let distance = |place: usize| self.distances[ratio.unknowns[place] as usize];
                let far = (0..3).max_by_key(|&place| distance(place)).unwrap_or(0);
                let through = distance((far + 1) % 3)
                    .max(distance((far + 2) % 3))
                    .saturating_add(1);
                if through < distance(far) && through <= farthest {
                    let k = ratio.unknowns[far] as usize;
                    (self.distances[k], self.logarithms[k], has_spread) = (through, 0.0, true);
                    self.logarithms[k] = -(ratio.constant + ratio.at(&self.logarithms))
                        / f64::from(ratio.powers[far]);
                }
            }
            if !has_spread {
                break;
            }
        }
    }

    /// Solves the weighted normal equations for `change`.
    fn improve(
        &self,
        weights: &[f64],
        change: &mut [f64],
        factor: &mut Option<(SparseMatrix, Factor)>,
    ) {
        let [mut residual, mut diagonal] = [(); 2].map(|()| Vector::zeros(change.len()));
        diagonal.fill(ANCHOR);
        let (forces, stiffnesses) = (&mut residual[..change.len()], &mut diagonal[..change.len()]);
        for (ratio, weight) in self.ratios.iter().zip(weights) {
            let force = weight * (ratio.constant + ratio.at(change));
            ratio.for_each_term(|k, power| {
                forces[k] -= power * force;
                stiffnesses[k] += power * power * weight;
            });
        }
        if !self.is_small()
            && self
                .solve_directly(weights, &diagonal, &mut residual, factor)
                .is_some()
        {
            add_scaled(change, 1.0, &residual);
        } else {
            self.solve_iteratively(weights, &diagonal, &mut residual, change);
        }
    }

    /// Along a chain of rows the sizes can drift with next to no residual, so only factors will do.
    fn solve_directly(
        &self,
        weights: &[f64],
        diagonal: &[f64],
        x: &mut [f64],
        factor: &mut Option<(SparseMatrix, Factor)>,
    ) -> Option<()> {
        let order = x.len();
        let couplings = self.ratios.iter().zip(weights).flat_map(|(ratio, weight)| {
            [(1, 0), (2, 0), (2, 1)]
                .into_iter()
                .filter(|&(a, _)| ratio.powers[a] != 0.0)
                .map(move |(a, b)| {
                    let (i, j) = (ratio.unknowns[a] as usize, ratio.unknowns[b] as usize);
                    (
                        i.max(j),
                        i.min(j),
                        weight * f64::from(ratio.powers[a] * ratio.powers[b]),
                    )
                })
        });
        if let Some((lower, _)) = factor {
            lower.values_mut().fill(0.0);
            couplings.for_each(|(i, j, coupling)| {
                let (columns, values) = lower.row_mut(i);
                values[columns.partition_point(|&column| column < j)] += coupling;
            });
        } else {
            let entries = couplings.chain((0..order).map(|k| (k, k, 0.0)));
            let lower = SparseMatrix::from_triplets(order, order, entries);
            let analysis = Arc::new(Analysis::new(&lower)?);
            *factor = Some((lower, Factor::new(analysis)?));
        }
        let (lower, factor) = factor.as_mut()?;
        factor.load(lower);
        factor.factorise(diagonal.iter().copied(), 0..0)?;
        factor.solve(x);
        Some(())
    }

    /// Conjugate gradients, preconditioned by the diagonal.
    fn solve_iteratively(
        &self,
        weights: &[f64],
        diagonal: &[f64],
        residual: &mut [f64],
        change: &mut [f64],
    ) {
        let [mut direction, mut image] = [(); 2].map(|()| Vector::zeros(change.len()));
        let (direction, image) = (&mut direction[..change.len()], &mut image[..change.len()]);
        let mut last = f64::INFINITY;
        for _ in 0..MOST_ITERATED {
            let error: f64 = residual.iter().zip(diagonal).map(|(r, d)| r * r / d).sum();
            if error <= 1.0 / change.len() as f64 {
                return;
            }
            for (p, (r, d)) in direction.iter_mut().zip(residual.iter().zip(diagonal)) {
                *p = r / d + error / last * *p;
            }
            image.fill(0.0);
            for (ratio, weight) in self.ratios.iter().zip(weights) {
                let force = weight * ratio.at(direction);
                ratio.for_each_term(|k, power| image[k] += power * force);
            }
            let length = error / dot(direction, image);
            add_scaled(change, length, direction);
            add_scaled(residual, -length, image);
            last = error;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_follow_a_chain_of_ratios_by_either_method() {
        for unknowns in [3, MOST_ITERATED + 1] {
            let mut balance = Balance::new(unknowns, 3);
            balance.add(1024.0, &[(0, -1)], 1.0);
            balance.add(4.0, &[(0, 1), (1, -1)], 1.0);
            balance.add(1.0, &[(2, 2), (1, -1)], 1.0);
            balance.solve(unknowns);
            let sizes = [0, 1, 2].map(|k| balance.size(k).unwrap());
            assert_eq!(sizes, [(1024.0, true), (4096.0, true), (64.0, true)]);
        }
    }

    #[test]
    fn a_term_that_is_tiny_by_accident_counts_for_little() {
        let mut balance = Balance::new(1, 3);
        for factor in [1.0, 1.0, 1e-9] {
            balance.add(factor, &[(0, 1)], 1.0);
        }
        balance.solve(1);
        assert!(balance.size(0).unwrap().0 < 4.0);
    }
}
