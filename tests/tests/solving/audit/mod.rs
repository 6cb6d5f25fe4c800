//! `Ok` is never wrong, and a point that is right is `Ok`.

mod black_boxes;
mod endings;
mod invariance;
mod kinks;
mod offsets;
mod rows;
mod saddles;

use sqp_model::prelude::*;
use sqp_tests::both_strategies;

/// Checks that both strategies reach `optimum`, at a point that the diagnosis accepts too.
#[track_caller]
fn assert_reaches(model: &Model<'_>, optimum: f64, tolerance: f64) {
    for (k, options) in both_strategies().iter().enumerate() {
        let solution = (model.solve_with(options)).unwrap_or_else(|e| panic!("strategy {k}: {e}"));
        assert!(
            (solution.objective() - optimum).abs() <= tolerance,
            "strategy {k}:\n{solution}"
        );
        let diagnosis = model.diagnose_solution(&solution).unwrap();
        assert!(
            diagnosis.is_local_optimum() != Some(false),
            "strategy {k}:\n{diagnosis}"
        );
    }
}
