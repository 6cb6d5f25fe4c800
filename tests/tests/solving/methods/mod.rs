//! The choice of the method and of its ingredients, and the records of what ran.

mod choice;
mod ingredients;
mod minor_history;
mod own_rules;
mod records;
mod textbook;

use sqp_model::prelude::*;
use sqp_model::{Acceptance, Iteration, Method};

const ENGINES: [QpEngine; 2] = [QpEngine::Dense, QpEngine::Sparse];
const ACCEPTANCES: [Acceptance; 3] = [
    Acceptance::AugmentedLagrangian,
    Acceptance::L1,
    Acceptance::Filter,
];
const METHODS: [Method; 2] = [Method::Sqp, Method::InteriorPoint];
const HS71: f64 = 17.014_017_3;

/// A curve that follows a sine as far as its bounds and its slope allow.
fn chain(n: usize) -> Model<'static> {
    model!(move {
        var x[n] in -0.8..=0.8, start 0.1;
        minimize (0..n).map(|i| (x[i] - (0.05 * i as f64).sin()).cosh()).sum::<f64>();
        for i in 1..n { subject_to (x[i] - x[i - 1]).powi(2) <= 0.04 * 0.04; }
    })
}

/// Its curvature at the start is −3.88.
fn wells() -> Model<'static> {
    model! { var x, start 0.1; minimize (x * x - 1.0).powi(2); }
}

fn watched() -> Options {
    Options::default().history(true)
}

/// The records of the steps that were taken.
fn steps(solution: &Solution) -> &[Iteration] {
    &solution.history()[..solution.iterations()]
}

fn has_interior_steps(solution: &Solution) -> bool {
    steps(solution)
        .iter()
        .any(|step| step.method() == Method::InteriorPoint)
}
