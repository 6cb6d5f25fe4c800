//! The sparse QP engine and limited-memory BFGS, from end to end.

use std::time::Duration;

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::prelude::*;
use sqp_tests::{Transcript, assert_all_close, assert_close, assert_ending, assert_error};

const LIMITED: Hessian = Hessian::Lbfgs { memory: 8 };

fn sparse() -> Options {
    Options::default().qp_engine(QpEngine::Sparse)
}

/// Steering a damped point to rest with a bounded force.
fn steering(steps: usize) -> Model<'static> {
    let h = 1.0 / steps as f64;
    model!(move {
        param first = 1.0;
        var x[steps + 1];
        var u[steps] in -1.0..=1.0;
        minimize h * (0..steps).map(|k| 10.0 * x[k + 1].powi(2) + u[k].powi(2)).sum::<f64>();
        subject_to x[0] == first;
        for k in 0..steps {
            subject_to x[k + 1] == x[k] + h * (u[k] - x[k].powi(3));
        }
    })
}

#[test]
fn the_sparse_engine_and_limited_memory_solve_the_textbook_problems() {
    for options in [
        sparse(),
        sparse().hessian(LIMITED),
        Options::default().hessian(LIMITED),
    ] {
        for problem in PROBLEMS {
            match (problem.model)().solve_with(&options) {
                Ok(solution) if problem.is_solved_by(solution.objective()) => {}
                // HS13 has no multipliers at its minimiser. The sparse engine cannot follow them
                // to infinity, so it may have to admit a stall there.
                ending if problem.name == "HS13" => {
                    let last = ending.unwrap_or_else(|error| error.into_solution().unwrap());
                    assert!(last.status().is_success() || last.status() == Status::Stalled);
                    assert_close(last.objective(), 1.0, 1e-4);
                }
                ending => panic!("{}: {ending:?}", problem.name),
            }
        }
    }
}

#[test]
fn both_engines_give_the_same_answer() {
    for model in [hs71(), steering(30)] {
        let dense = model
            .solve_with(&Options::default().qp_engine(QpEngine::Dense))
            .unwrap();
        for strategy in [Hessian::Exact, Hessian::Bfgs] {
            let sparse = model.solve_with(&sparse().hessian(strategy)).unwrap();
            assert_all_close(sparse.x(), dense.x(), 1e-5);
            assert_all_close(
                sparse.outcome().multipliers(),
                dense.outcome().multipliers(),
                1e-5,
            );
            assert_eq!(sparse.superbasics(), dense.superbasics());
        }
    }
}

#[test]
fn the_inertia_judges_tau_on_the_null_space() {
    let options = sparse().scaling(false).history(true);
    let convex_on_the_row = model! {
        var x[2], start [1.0, 1.0];
        minimize 2.0 * x[0].powi(2) - x[1].powi(2);
        subject_to x[0] == x[1];
    };
    let history = convex_on_the_row.solve_with(&options).unwrap();
    assert!(
        history
            .history()
            .iter()
            .all(|iteration| iteration.tau() == 0.0)
    );

    // The curvature at the start is 12·0.1² − 4 along x[0], and −20 along the fixed direction.
    let concave = model! {
        var x[2], start [0.1, 0.0];
        minimize (x[0].powi(2) - 1.0).powi(2) - 10.0 * x[1].powi(2);
        subject_to x[1] == 0.0;
    };
    let tau = concave.solve_with(&options).unwrap().history()[0].tau();
    assert!(3.88 < tau && tau < 2.5 * 3.88, "τ = {tau}");
}

#[test]
fn a_model_too_large_for_dense_factors_solves_with_a_dense_row_and_column() {
    let n = 20_000;
    let model = model! {
        var x[n] in 0.0..;
        var top;
        minimize top + x.iter().enumerate().map(|(i, x)| (x - (i % 2) as f64).powi(2)).sum::<f64>();
        subject_to x.iter().sum::<f64>() == 0.25 * n as f64;
        for x in x.iter() {
            subject_to x <= top;
        }
    };
    let solution = model.solve().unwrap();
    // Half of the variables share the top t, and the others have 0.5 − t ≥ 0, so t = 0.5.
    assert_close(solution.value("top"), 0.5, 1e-7);
    assert!(solution.to_string().lines().count() < 100);
    assert_error(
        model.solve_with(&Options::default().qp_engine(QpEngine::Dense)),
        &["qp_engine", "too many"],
    );
}

#[test]
fn large_models_end_with_the_right_status() {
    let n = 600;
    let conflict = model! {
        var x[n] in 0.0..=1.0;
        for k in 1..n {
            subject_to rise: x[k] >= x[k - 1] + 0.01;
        }
    };
    assert_eq!(
        assert_ending(conflict.solve(), Status::Infeasible).evaluations(),
        0
    );
    let apart = model! {
        var x[n], start 0.5;
        minimize x[0];
        subject_to x.iter().map(|v| v * v).sum::<f64>() <= 1.0;
        subject_to x.iter().sum::<f64>() >= 100.0;
    };
    assert_ending(apart.solve(), Status::LocallyInfeasible);
    let endless = model! {
        var x[n] in 0.0..;
        maximize x.iter().sum::<f64>();
        for k in 1..n {
            subject_to x[k] <= x[k - 1] + 1.0;
        }
    };
    assert_ending(endless.solve(), Status::Unbounded);
}

#[test]
fn dependent_rows_and_saddles_do_not_matter_at_scale() {
    let n = 600;
    let model = model! {
        var x[n];
        minimize x.iter().map(|v| (v * v - 1.0).powi(2)).sum::<f64>();
        for k in (0..n).step_by(2) {
            subject_to x[k] == x[k + 1];
            subject_to 2.0 * x[k + 1] == 2.0 * x[k];
        }
    };
    for strategy in [Hessian::Exact, LIMITED] {
        assert_close(
            model
                .solve_with(&Options::default().hessian(strategy))
                .unwrap()
                .objective(),
            0.0,
            1e-8,
        );
    }
}

#[test]
fn rows_that_are_all_but_dependent_are_not_lost_in_the_regularisation() {
    let objective = |n: usize| {
        let h = 1.0 / n as f64;
        let model = model! {
            var y[n + 1];
            var u[n + 1];
            minimize h * (1..n).map(|k| (y[k] - 1.0).powi(2) + 1e-3 * u[k].powi(2)).sum::<f64>() + h;
            subject_to y[0] == 0.0;
            subject_to y[n] == 0.0;
            for k in 1..n {
                subject_to y[k + 1] - 2.0 * y[k] + y[k - 1] == h * h * u[k];
            }
        };
        model.solve().unwrap().objective()
    };
    // The trapezoidal rule has all but converged on the coarser grid.
    assert_close(objective(5000), objective(500), 1e-5);
}

#[test]
fn bfgs_goes_over_to_limited_memory_and_says_so() {
    let (model, log) = (steering(300), Transcript::default());
    let solution = model
        .solve_with(&Options::default().hessian(Hessian::Bfgs).log(log.clone()))
        .unwrap();
    assert_close(
        solution.objective(),
        model.solve().unwrap().objective(),
        1e-6,
    );
    assert!(
        log.text()
            .lines()
            .next()
            .unwrap()
            .contains("limited memory")
    );
    assert_error(
        model.solve_with(&Options::default().hessian(Hessian::Lbfgs { memory: 0 })),
        &["hessian", "memory"],
    );
}

#[test]
fn a_warm_start_needs_few_factorisations() {
    let mut model = steering(400);
    let first = model.solve().unwrap();
    model.set("first", 1.001).unwrap();
    let cold = model.solve().unwrap();
    let warm = model
        .solve_with(&Options::default().warm_start(&first))
        .unwrap();
    assert_close(warm.objective(), cold.objective(), 1e-7);
    assert!(
        3 * warm.minor_iterations() < cold.minor_iterations(),
        "{warm}\n{cold}"
    );
}

#[test]
fn the_time_limit_reaches_inside_a_qp() {
    for (engine, steps) in [(QpEngine::Dense, 150), (QpEngine::Sparse, 2000)] {
        let (model, options) = (steering(steps), Options::default().qp_engine(engine));
        let first_qp = assert_ending(
            model.solve_with(&options.clone().max_iterations(0)),
            Status::IterationLimit,
        );
        let cut_short = assert_ending(
            model.solve_with(&options.clone().time_limit(Duration::ZERO)),
            Status::TimeLimit,
        );
        assert!(
            cut_short.minor_iterations() < first_qp.minor_iterations(),
            "{engine:?}"
        );
    }
}
