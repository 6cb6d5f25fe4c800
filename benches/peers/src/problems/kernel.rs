//! The straight-line code that the build script derives from formulas.

use super::compiled::{Functions, Pattern};

/// Takes the point, the results that the stages share, and the place for its own.
type Stage = fn(&[f64], &mut [f64], &mut [f64]);
type WeightedStage = fn(&[f64], &[f64], &mut [f64], &mut [f64]);

/// The stages of [`Functions`], with their patterns.
pub struct Kernel {
    /// The number of results that the stages share.
    pub work: usize,
    pub jacobian: &'static [(usize, usize)],
    pub hessian: &'static [(usize, usize)],
    pub values: Stage,
    pub slopes: Stage,
    pub curvatures: WeightedStage,
}

#[allow(
    unused_variables,
    reason = "some stages need only some of their arguments"
)]
pub const HOCK_SCHITTKOWSKI: &[(&str, Kernel)] =
    include!(concat!(env!("OUT_DIR"), "/hock_schittkowski.rs"));

/// One interval of the cart-pole, as a function of its first state and its force.
pub const INTERVAL: Kernel = include!(concat!(env!("OUT_DIR"), "/cart_pole.rs"));

/// A problem that is one kernel.
pub struct Whole {
    kernel: &'static Kernel,
    work: Vec<f64>,
}

impl Whole {
    pub fn new(kernel: &'static Kernel) -> Self {
        Self {
            kernel,
            work: vec![0.0; kernel.work],
        }
    }
}

impl Functions for Whole {
    fn patterns(&self) -> (Pattern, Pattern) {
        (self.kernel.jacobian.to_vec(), self.kernel.hessian.to_vec())
    }

    fn values(&mut self, x: &[f64], out: &mut [f64]) {
        (self.kernel.values)(x, &mut self.work, out);
    }

    fn slopes(&mut self, x: &[f64], out: &mut [f64]) {
        (self.kernel.slopes)(x, &mut self.work, out);
    }

    fn curvatures(&mut self, x: &[f64], weights: &[f64], out: &mut [f64]) {
        (self.kernel.curvatures)(x, weights, &mut self.work, out);
    }
}
