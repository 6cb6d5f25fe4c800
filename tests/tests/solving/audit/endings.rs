//! What a status, a message and the tolerance say about the last point.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs1};
use sqp_model::prelude::*;
use sqp_model::{Controller, State};
use sqp_tests::{assert_close, assert_error, both_strategies};

#[test]
fn a_redundant_parameter_is_no_failure() {
    let samples = Vec::from_iter(
        (1..=12)
            .map(f64::from)
            .map(|t| (t, 2.0 * t + 0.1 * t.sin())),
    );
    let sum = model! {
        var a in 0.0.., start 1.0;
        var b, start 1.0;
        minimize samples.iter().map(|(t, y)| (a * t + b * (0.7 * t) - y).powi(2)).sum::<f64>();
    };
    let product = model! {
        var a, start 1.0;
        var b, start 3.0;
        minimize samples.iter().map(|(t, y)| (a * b * t - y).powi(2)).sum::<f64>();
    };
    let slope = samples.iter().map(|(t, y)| t * y).sum::<f64>() / 650.0;
    for hessian in [Hessian::Exact, Hessian::Bfgs, Hessian::GaussNewton] {
        let options = Options::default().hessian(hessian);
        let solution = sum.solve_with(&options).unwrap();
        assert_close(solution.value("a") + 0.7 * solution.value("b"), slope, 1e-7);
        // The QP's step along the line of minima ends on the bound, but was not taken.
        let is_at_bound = solution.variable("a").unwrap().states() == [State::AtLower];
        assert_eq!(is_at_bound, solution.value("a") < 1e-6);
        assert!(is_at_bound || sum.covariance(&solution).is_err());
        let solution = product.solve_with(&options).unwrap();
        assert_close(solution.value("a") * solution.value("b"), slope, 1e-7);
    }
}

#[test]
fn the_states_of_a_solve_that_was_cut_short_are_those_of_its_point() {
    let model = model! {
        var x in 0.0.., start 5.0;
        var y, start 5.0;
        minimize (x + 1.0).powi(2) + y * y;
        subject_to floor: y >= 1.0;
    };
    let error = model
        .solve_with(&Options::default().max_iterations(0))
        .unwrap_err();
    let last = error.solution().unwrap();
    assert_eq!(last.variable("x").unwrap().states(), [State::Superbasic]);
    assert_eq!(last.constraint("floor").unwrap().states(), [State::Basic]);
    assert_eq!(last.multiplier("floor"), 0.0);
}

#[test]
fn a_runaway_variable_is_named_and_no_kink_is_blamed() {
    let separable = [(1.0, 1.0), (2.0, 1.0), (-1.0, -1.0), (-2.0, -1.0)];
    let models = [
        model! { var runner; minimize (-runner).exp(); },
        model! { var runner; minimize 1.0 + (-runner).exp(); },
        model! { var runner in 1.0..; minimize 1.0 + 1.0 / runner; },
        model! { var y; var runner, start 1.0; maximize runner.atan() - (y - 3.0).powi(2); },
        model! { var runner; minimize separable.iter().map(|(t, y)| (-runner * t * y).exp().ln_1p()).sum::<f64>(); },
        model! { var y, start 1.0; var runner, start 1.0; minimize y * y + (y * runner - 1.0).powi(2); },
    ];
    for model in &models {
        for options in both_strategies() {
            let error = assert_error(
                model.solve_with(&options),
                &["no finite optimum", "`runner`"],
            );
            assert!(!error.to_string().contains("kink"), "{error}");
        }
    }
}

#[test]
fn an_optimal_point_has_a_kkt_error_within_the_tolerance() {
    for tolerance in [1e-3, 1e-7, 1e-11] {
        for options in both_strategies() {
            let options = options.optimality_tolerance(tolerance);
            let solutions = PROBLEMS
                .iter()
                .flat_map(|problem| (problem.model)().solve_with(&options));
            let optimal =
                Vec::from_iter(solutions.filter(|found| found.status() == Status::Optimal));
            assert!(optimal.len() >= 90, "{} at {tolerance}", optimal.len());
            assert!(optimal.iter().all(|found| found.kkt_error() <= tolerance));
        }
    }
}

#[test]
fn a_wider_tolerance_ends_sooner() {
    let flat = model! { var x, start 3.0; minimize 1.0 + (x - 1.0).powi(4); };
    for model in [hs1(), flat] {
        let [wide, narrow] = [1e-2, 1e-10].map(|tolerance| {
            let options = Options::default().optimality_tolerance(tolerance);
            model.solve_with(&options).unwrap().iterations()
        });
        assert!(wide < narrow, "{wide} and {narrow}");
    }
}

#[test]
fn the_stepper_and_the_controller_go_on_from_a_refuted_point() {
    let touching =
        || model! { var x, start -1.0; minimize (x - 2.0).powi(2); subject_to x.cos() <= 1.0; };
    let model = touching();
    let stepped = model
        .stepper(&Options::default())
        .unwrap()
        .finish()
        .unwrap();
    assert_close(stepped.value("x"), 2.0, 1e-6);
    let mut controller = Controller::new(touching());
    assert_close(
        controller.tick(&Options::default()).unwrap().value("x"),
        2.0,
        1e-6,
    );
}

#[test]
fn without_the_curvature_test_a_saddle_may_pass_but_no_slope() {
    let options = Options::default()
        .hessian(Hessian::Bfgs)
        .curvature_test(false);
    let saddle = model! { var x[2]; minimize x[0] * x[1] + x[0].powi(4) + x[1].powi(4); };
    assert_eq!(saddle.solve_with(&options).unwrap().objective(), 0.0);
    assert_eq!(
        saddle.diagnose(&[0.0; 2]).unwrap().is_local_optimum(),
        Some(false)
    );
    // The start gives y a size of 10⁻¹⁶.
    let hidden = model! {
        var x, start 1.0;
        var y in 0.0.., start 1e-16;
        minimize (x - 2.0).powi(2) + (y - 1.0).powi(2);
    };
    assert_close(hidden.solve_with(&options).unwrap().value("y"), 1.0, 1e-4);
}

#[test]
fn a_runaway_is_named_also_where_rounding_error_ends_it() {
    let models = [
        model! { var x, start 2.0; var y, start 1.0; minimize 1.0 / (x * x + y * y + 1.0); },
        model! { var x, start 2.0; var y, start 1.0; minimize 1e6 + 1.0 / (x * x + y * y + 1.0); },
        model! {
            var x, start 2.419;
            var y, start 1.928;
            minimize x - y;
            subject_to y * y - x * x + 1.85 == 0.0;
        },
        model! {
            var x, start 1.0;
            var y, start 1.0;
            minimize 1e3 + (1.0 + (-x - y).exp()).ln() + (1.0 + (y - 2.0 * x).exp()).ln();
        },
        model! {
            var x[2], start [1.0, 1.8];
            minimize external(&x, |x| (x[0] - x[1]).powi(2) + 1e-5 * (x[0] + x[1]));
        },
    ];
    for model in &models {
        for options in sqp_tests::both_strategies() {
            sqp_tests::assert_error(model.solve_with(&options), &["no finite optimum"]);
        }
    }
}

#[test]
fn the_diagnosis_agrees_at_a_vertex_far_from_zero() {
    let model = model! {
        var x[2] in 999_999.0..=1_000_001.0, start 1e6 + 0.5;
        minimize -(x[0] - 1e6) * (x[1] - 1e6);
    };
    let diagnosis = model.diagnose_solution(&model.solve().unwrap()).unwrap();
    assert_eq!(diagnosis.is_local_optimum(), Some(true));
    assert_ne!(
        diagnosis.second_order(),
        Some(sqp_model::SecondOrder::Violated)
    );
}
