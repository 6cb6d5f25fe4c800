//! Which method runs.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::{ErrorKind, Globalization, HandOver, Mode};
use sqp_tests::{assert_close, assert_error};

use super::*;

#[test]
fn the_method_and_the_strategy_are_independent_choices() -> Result<(), Error> {
    let chain = chain(400);
    let best = chain.solve()?.objective();
    for hessian in [Hessian::Exact, Hessian::Lbfgs { memory: 10 }] {
        for method in [Method::Automatic, Method::Sqp, Method::InteriorPoint] {
            let solution = chain.solve_with(&watched().hessian(hessian).method(method))?;
            assert_close(solution.objective() / best, 1.0, 1e-6);
            let has_barrier = steps(&solution)
                .iter()
                .any(|step| step.mode() == Mode::Barrier);
            assert_eq!(has_barrier, method != Method::Sqp);
            assert_eq!(solution.history()[0].hessian(), hessian);
        }
    }
    Ok(())
}

#[test]
fn the_automatic_choice_is_the_same_for_every_strategy() -> Result<(), Error> {
    let n = 210;
    let linear_rows = model! {
        var x[n] in 0.0..=1.0, start 0.01;
        minimize (0..n).map(|i| (10.0 * x[i] - (i as f64).sin()).exp() - 20.0 * x[i]).sum::<f64>();
        subject_to x.iter().sum::<f64>() <= 40.0;
    };
    for (model, is_large) in [(linear_rows, true), (chain(70), true), (chain(20), false)] {
        for hessian in [
            Hessian::Exact,
            Hessian::Bfgs,
            Hessian::Sr1,
            Hessian::Identity,
        ] {
            let first = model
                .stepper(&Options::default().hessian(hessian))?
                .next()
                .unwrap();
            assert_eq!(
                first.iteration().method() == Method::InteriorPoint,
                is_large,
                "{hessian}"
            );
        }
    }
    Ok(())
}

#[test]
fn the_interior_point_method_solves_small_problems_with_any_rule_and_engine() {
    for (k, problem) in PROBLEMS.iter().enumerate() {
        let options = watched()
            .method(Method::InteriorPoint)
            .acceptance(ACCEPTANCES[k % 3])
            .qp_engine(ENGINES[k % 2]);
        let solution = (problem.model)()
            .solve_with(&options)
            .unwrap_or_else(|error| panic!("{}: {error}", problem.name));
        assert!(
            (problem.model)()
                .diagnose_solution(&solution)
                .unwrap()
                .is_local_optimum()
                .unwrap(),
            "{}",
            problem.name
        );
        assert_eq!(
            solution.history()[0].method(),
            Method::InteriorPoint,
            "{}",
            problem.name
        );
        assert_eq!(solution.history().last().unwrap().method(), Method::Sqp);
    }
}

#[test]
fn a_chosen_path_is_followed_from_a_warm_start_and_on_a_qp() -> Result<(), Error> {
    let options = watched().method(Method::InteriorPoint);
    let warm = hs71().solve_with(&options.clone().warm_start(&hs71().solve()?))?;
    assert_close(warm.objective(), HS71, 1e-7);
    let bowl = model! { var x in 0.0..; minimize (x + 1.0).powi(2); }.solve_with(&options)?;
    assert_eq!(bowl.value("x"), 0.0);
    assert!(has_interior_steps(&warm) && has_interior_steps(&bowl));
    Ok(())
}

#[test]
fn the_path_takes_the_multipliers_of_equations() -> Result<(), Error> {
    // The Lagrangian's curvature along the circle is 2λ, and the slope there is 1.
    let model = model! {
        var x[2], start [0.0, -1.0];
        minimize x[0] + x[1];
        subject_to x[0] * x[0] + x[1] * x[1] == 1.0;
    };
    let options = Options::textbook()
        .method(Method::InteriorPoint)
        .start_multipliers([4.0]);
    assert_close(
        model.solve_with(&options)?.history()[0].step()[0],
        -0.125,
        1e-9,
    );
    Ok(())
}

#[test]
fn a_path_that_cannot_begin_says_so() -> Result<(), Error> {
    // The path starts a tenth of the range inside, where the logarithm is undefined.
    let model = model! { var x in 0.0..=1.0, start 0.0, size 1.0; minimize 100.0 * x * x - (0.05 - x).ln() - 30.0 * x; };
    let solution = model.solve_with(&watched().method(Method::InteriorPoint))?;
    assert_eq!(
        solution.history()[0].hand_over(),
        Some(HandOver::NoInterior)
    );
    Ok(())
}

#[test]
fn a_trust_region_makes_the_automatic_choice_sqp() -> Result<(), Error> {
    let solution = chain(60).solve_with(&watched().globalization(Globalization::TrustRegion))?;
    assert!(!has_interior_steps(&solution));
    Ok(())
}

#[test]
fn a_combination_that_makes_no_sense_says_why() {
    let region = Options::default().globalization(Globalization::TrustRegion);
    for (options, parts) in [
        (
            region.clone().method(Method::InteriorPoint),
            ["`globalization`", "solves no QP"],
        ),
        (region.full_steps(true), ["`globalization`", "`full_steps`"]),
        (
            Options::textbook().acceptance(Acceptance::L1),
            ["`acceptance`", "`full_steps`"],
        ),
        (
            Options::textbook().acceptance_rule(|_| true),
            ["`acceptance_rule`", "`full_steps`"],
        ),
        (
            Options::default().hessian(Hessian::Custom),
            ["`hessian`", "`update_rule`"],
        ),
    ] {
        assert_eq!(
            assert_error(hs71().solve_with(&options), &parts).kind(),
            ErrorKind::InvalidInput
        );
    }
}
