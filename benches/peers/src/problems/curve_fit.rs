//! Σ r² with r = a e + c − y and e = exp(−t b), differentiated by hand.

use sqp_benches::applied::decay_samples;

use super::compiled::{Functions, Pattern, triangle};

pub struct CurveFit {
    samples: Vec<(f64, f64)>,
    /// e and r for each sample.
    terms: Vec<(f64, f64)>,
}

impl CurveFit {
    pub fn new(points: usize) -> Self {
        Self {
            samples: decay_samples(points),
            terms: vec![(0.0, 0.0); points],
        }
    }

    /// The sums over the samples of `term(t, e, r)`.
    fn sums<const N: usize>(&self, term: impl Fn(f64, f64, f64) -> [f64; N]) -> [f64; N] {
        let pairs = self.samples.iter().zip(&self.terms);
        pairs.fold([0.0; N], |sums, (&(t, _), &(e, r))| {
            let term = term(t, e, r);
            std::array::from_fn(|i| sums[i] + term[i])
        })
    }
}

impl Functions for CurveFit {
    fn patterns(&self) -> (Pattern, Pattern) {
        (Pattern::new(), triangle(3))
    }

    fn values(&mut self, x: &[f64], out: &mut [f64]) {
        let (a, b, c) = (x[0], x[1], x[2]);
        let mut sum = 0.0;
        for ((e, r), (t, y)) in self.terms.iter_mut().zip(&self.samples) {
            *e = (-t * b).exp();
            *r = a * *e + c - y;
            sum += *r * *r;
        }
        out[0] = sum;
    }

    fn slopes(&mut self, x: &[f64], out: &mut [f64]) {
        let [re, ret, r] = self.sums(|t, e, r| [r * e, r * e * t, r]);
        out.copy_from_slice(&[2.0 * re, -2.0 * x[0] * ret, 2.0 * r]);
    }

    fn curvatures(&mut self, x: &[f64], weights: &[f64], out: &mut [f64]) {
        let a = x[0];
        let [ee, mixed, mixed_t, e, et] = self.sums(|t, e, r| {
            let mixed = e * t * (a * e + r);
            [e * e, mixed, mixed * t, e, e * t]
        });
        let halves = [
            ee,
            -mixed,
            a * mixed_t,
            e,
            -a * et,
            self.samples.len() as f64,
        ];
        out.copy_from_slice(&halves.map(|half| 2.0 * weights[0] * half));
    }
}
