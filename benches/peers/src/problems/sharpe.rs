//! Minus the Sharpe ratio, −g/σ with g = rᵀw and σ² = wᵀCw, differentiated by hand.

use sqp_benches::applied::market;

use super::compiled::{Functions, Pattern, triangle};

pub struct Sharpe {
    returns: Vec<f64>,
    covariance: Vec<f64>,
    /// Cw.
    exposure: Vec<f64>,
    gain: f64,
    variance: f64,
}

impl Sharpe {
    pub fn new(assets: usize) -> Self {
        let (returns, covariance) = market(assets);
        Self {
            returns,
            covariance,
            exposure: vec![0.0; assets],
            gain: 0.0,
            variance: 0.0,
        }
    }
}

impl Functions for Sharpe {
    fn patterns(&self) -> (Pattern, Pattern) {
        let assets = self.returns.len();
        ((0..assets).map(|j| (0, j)).collect(), triangle(assets))
    }

    fn values(&mut self, w: &[f64], out: &mut [f64]) {
        // By columns, which vectorises.
        self.exposure.fill(0.0);
        for (column, share) in self.covariance.chunks_exact(w.len()).zip(w) {
            for (sum, entry) in self.exposure.iter_mut().zip(column) {
                *sum += entry * share;
            }
        }
        let weighted = |terms: &[f64]| terms.iter().zip(w).map(|(term, share)| term * share).sum();
        (self.gain, self.variance) = (weighted(&self.returns), weighted(&self.exposure));
        out[0] = -self.gain / self.variance.sqrt();
        out[1] = w.iter().sum();
    }

    fn slopes(&mut self, w: &[f64], out: &mut [f64]) {
        let (inverse, ratio) = (self.variance.sqrt().recip(), self.gain / self.variance);
        for ((slope, r), u) in out.iter_mut().zip(&self.returns).zip(&self.exposure) {
            *slope = inverse * (ratio * u - r);
        }
        out[w.len()..].fill(1.0);
    }

    /// (r uᵀ + u rᵀ + g C − 3 g u uᵀ/σ²)/σ³, with u = Cw.
    fn curvatures(&mut self, w: &[f64], weights: &[f64], out: &mut [f64]) {
        let (r, u) = (&self.returns, &self.exposure);
        let scale = weights[0] / (self.variance * self.variance.sqrt());
        for (i, covariances) in self.covariance.chunks_exact(w.len()).enumerate() {
            let along_u = r[i] - 3.0 * self.gain * u[i] / self.variance;
            for (j, entry) in out[i * (i + 1) / 2..][..=i].iter_mut().enumerate() {
                *entry = scale * (along_u * u[j] + u[i] * r[j] + self.gain * covariances[j]);
            }
        }
    }
}
