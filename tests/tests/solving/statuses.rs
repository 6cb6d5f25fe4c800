//! A tiny model for each status.

use std::ops::ControlFlow;
use std::time::Duration;

use sqp_examples::hock_schittkowski::hs1;
use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_ending, both_strategies};

#[track_caller]
fn assert_both_end(model: &Model<'_>, status: Status) -> [Solution; 2] {
    let [exact, bfgs] = both_strategies().map(|options| model.solve_with(&options));
    [assert_ending(exact, status), assert_ending(bfgs, status)]
}

#[test]
fn optimal() -> Result<(), Error> {
    let model = model! { var x; minimize (x - 1.0).powi(2); };
    assert_eq!(model.solve()?.status(), Status::Optimal);
    Ok(())
}

#[test]
fn acceptable() -> Result<(), Error> {
    // No f64 squares to 2, so the gradient is nowhere as small as asked.
    let model = model! { var x, start 1.0; minimize (x * x - 2.0).powi(2); };
    let solution = model.solve_with(&Options::default().optimality_tolerance(1e-30))?;
    assert_eq!(solution.status(), Status::Acceptable);
    assert_close(solution.value("x"), 2.0_f64.sqrt(), 1e-9);
    Ok(())
}

#[test]
fn infeasible() {
    assert_both_end(
        &model! { var x in ..=0.0; subject_to x >= 1.0; },
        Status::Infeasible,
    );
}

#[test]
fn locally_infeasible() {
    let model = model! { var x, start 2.0; minimize x; subject_to x * x <= -1.0; };
    for solution in assert_both_end(&model, Status::LocallyInfeasible) {
        assert_close(solution.violation(), 1.0, 1e-6);
    }
}

#[test]
fn unbounded() {
    assert_both_end(
        &model! { var x in 1.0..; maximize x * x; },
        Status::Unbounded,
    );
}

#[test]
fn iteration_limit() {
    for limit in [0, 3] {
        let result = hs1().solve_with(&Options::default().max_iterations(limit));
        assert_eq!(
            assert_ending(result, Status::IterationLimit).iterations(),
            limit
        );
    }
}

#[test]
fn time_limit() {
    let result = hs1().solve_with(&Options::default().time_limit(Duration::ZERO));
    assert_eq!(
        assert_ending(result, Status::TimeLimit).values("x"),
        [-2.0, 1.0]
    );
}

#[test]
fn stopped() {
    let options = Options::default().callback(|_| ControlFlow::Break(()));
    assert!(assert_ending(hs1().solve_with(&options), Status::Stopped).iterations() <= 1);
}

#[test]
fn undefined() {
    let model = model! { var x, start -1.0; minimize x.sqrt(); };
    for solution in assert_both_end(&model, Status::Undefined) {
        assert_eq!(solution.value("x"), -1.0);
    }
}

#[test]
fn stalled() {
    // The slope leads to a cliff at 1, where the function jumps up.
    let model = model! { var x, start 1.5; minimize x - 10.0 * x.floor().min(1.0); };
    for solution in assert_both_end(&model, Status::Stalled) {
        assert_close(solution.value("x"), 1.0, 1e-3);
    }
}
