//! The generalised conjugate residual method (GCR), which turns inexact factors into accurate
//! solutions. Plain iterative refinement would crawl on long chains of rows.

use super::{add_scaled, dot};

/// The method's limits and its scratch space.
#[derive(Debug)]
pub(crate) struct Gcr {
    most_steps: usize,
    /// A residual to which the matrix responds by less than this share lies in its null space,
    /// and must not be chased.
    smallest_response: f64,
    residual: Vec<f64>,
    /// The corrections z, and their orthonormal images Kz.
    corrections: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Gcr {
    pub(crate) fn new(most_steps: usize, smallest_response: f64) -> Self {
        Self {
            most_steps,
            smallest_response,
            residual: Vec::new(),
            corrections: Vec::new(),
        }
    }

    /// b − Kx, after a solve.
    pub(crate) fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// x ← K⁻¹x, to a residual of `accuracy` times the first if K allows. `multiply` writes Kv,
    /// and `precondition` overwrites v with roughly K⁻¹v.
    pub(crate) fn solve(
        &mut self,
        x: &mut [f64],
        accuracy: f64,
        multiply: impl Fn(&[f64], &mut [f64]),
        mut precondition: impl FnMut(&mut [f64]),
    ) {
        let length = |v: &[f64]| dot(v, v).sqrt();
        let (residual, target) = (&mut self.residual, accuracy * length(x));
        x.clone_into(residual);
        precondition(x);
        self.corrections
            .resize_with(self.most_steps, Default::default);
        let image = &mut self.corrections[0].1;
        image.resize(x.len(), 0.0);
        multiply(x, image);
        add_scaled(residual, -1.0, image);
        for k in 0..self.most_steps {
            let left = length(residual);
            if left <= target || left.is_nan() {
                break;
            }
            let (earlier, rest) = self.corrections.split_at_mut(k);
            let (correction, image) = &mut rest[0];
            correction.clone_from(residual);
            image.resize(x.len(), 0.0);
            precondition(correction);
            multiply(correction, image);
            for (earlier_correction, earlier_image) in earlier.iter() {
                let overlap = dot(image, earlier_image);
                add_scaled(image, -overlap, earlier_image);
                add_scaled(correction, -overlap, earlier_correction);
            }
            let response = length(image);
            if response <= self.smallest_response * left || !response.is_finite() {
                break;
            }
            image
                .iter_mut()
                .chain(correction.iter_mut())
                .for_each(|entry| *entry /= response);
            let share = dot(residual, image);
            add_scaled(x, share, correction);
            add_scaled(residual, -share, image);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Solves with diag(`diagonal`), preconditioned by the identity.
    fn solve(diagonal: [f64; 3], mut x: [f64; 3]) -> ([f64; 3], Vec<f64>) {
        let mut gcr = Gcr::new(8, 1e-6);
        let multiply =
            |v: &[f64], out: &mut [f64]| (0..3).for_each(|i| out[i] = diagonal[i] * v[i]);
        gcr.solve(&mut x, 1e-14, multiply, |_| {});
        (x, gcr.residual().to_vec())
    }

    #[test]
    fn a_poor_preconditioner_still_gives_the_solution() {
        let (x, _) = solve([1.0, -4.0, 50.0], [1.0, 2.0, 5.0]);
        for (found, expected) in x.into_iter().zip([1.0, -0.5, 0.1]) {
            assert!((found - expected).abs() < 1e-12, "{x:?}");
        }
    }

    #[test]
    fn the_part_in_the_null_space_stays_in_the_residual() {
        let (x, residual) = solve([2.0, 0.0, 3.0], [2.0, 7.0, 3.0]);
        assert!((x[0] - 1.0).abs() < 1e-9 && x[1].abs() < 1e3, "{x:?}");
        assert_eq!(residual[1], 7.0);
    }
}
