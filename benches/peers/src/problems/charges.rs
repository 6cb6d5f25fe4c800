//! Σ 1/‖qᵢ − qⱼ‖ with ‖qᵢ‖² as rows, differentiated by hand.

use std::array::from_fn;

use super::compiled::{Functions, Pattern, triangle};

pub struct Charges {
    count: usize,
    pairs: Vec<Pair>,
}

struct Pair {
    i: usize,
    j: usize,
    /// qᵢ − qⱼ.
    gap: [f64; 3],
    /// 1/‖qᵢ − qⱼ‖.
    energy: f64,
}

impl Charges {
    pub fn new(count: usize) -> Self {
        let pair = |i, j| Pair {
            i,
            j,
            gap: [0.0; 3],
            energy: 0.0,
        };
        let pairs = (0..count)
            .flat_map(|i| (0..i).map(move |j| pair(i, j)))
            .collect();
        Self { count, pairs }
    }
}

fn squared_length(vector: &[f64]) -> f64 {
    vector.iter().map(|v| v * v).sum()
}

/// The place in a lower triangle of coordinate a of charge i and coordinate b of charge j.
fn place((i, a): (usize, usize), (j, b): (usize, usize)) -> usize {
    let row = 3 * i + a;
    row * (row + 1) / 2 + 3 * j + b
}

impl Functions for Charges {
    fn patterns(&self) -> (Pattern, Pattern) {
        let variables = 3 * self.count;
        (
            (0..variables).map(|j| (j / 3, j)).collect(),
            triangle(variables),
        )
    }

    fn values(&mut self, x: &[f64], out: &mut [f64]) {
        let (q, _) = x.as_chunks::<3>();
        let mut total = 0.0;
        for pair in &mut self.pairs {
            pair.gap = from_fn(|a| q[pair.i][a] - q[pair.j][a]);
            pair.energy = squared_length(&pair.gap).sqrt().recip();
            total += pair.energy;
        }
        out[0] = total;
        for (row, position) in out[1..].iter_mut().zip(q) {
            *row = squared_length(position);
        }
    }

    fn slopes(&mut self, x: &[f64], out: &mut [f64]) {
        let (gradient, jacobian) = out.split_at_mut(x.len());
        gradient.fill(0.0);
        let (gradient, _) = gradient.as_chunks_mut::<3>();
        for pair in &self.pairs {
            let force = pair.gap.map(|gap| gap * pair.energy.powi(3));
            gradient[pair.i] = from_fn(|a| gradient[pair.i][a] - force[a]);
            gradient[pair.j] = from_fn(|a| gradient[pair.j][a] + force[a]);
        }
        for (entry, x) in jacobian.iter_mut().zip(x) {
            *entry = 2.0 * x;
        }
    }

    /// Each pair has the block 3 d dᵀ/‖d‖⁵ − I/‖d‖³ on the diagonal, and its negative off it.
    fn curvatures(&mut self, _: &[f64], weights: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for &Pair { i, j, gap, energy } in &self.pairs {
            let cube = weights[0] * energy.powi(3);
            let fifth = 3.0 * cube * energy * energy;
            for a in 0..3 {
                for b in 0..3 {
                    let entry = fifth * gap[a] * gap[b] - if a == b { cube } else { 0.0 };
                    out[place((i, a), (j, b))] = -entry;
                    if b <= a {
                        out[place((i, a), (i, b))] += entry;
                        out[place((j, a), (j, b))] += entry;
                    }
                }
            }
        }
        for (i, multiplier) in weights[1..].iter().enumerate() {
            for a in 0..3 {
                out[place((i, a), (i, a))] += 2.0 * multiplier;
            }
        }
    }
}
