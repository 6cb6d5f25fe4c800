//! The built-in globalizations, acceptance rules and correction.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::Globalization;
use sqp_tests::{assert_all_close, assert_close, assert_ending};

use super::*;

fn pairings() -> impl Iterator<Item = Options> {
    let with = |globalization| {
        ACCEPTANCES.map(|acceptance| {
            watched()
                .globalization(globalization)
                .acceptance(acceptance)
        })
    };
    [Globalization::LineSearch, Globalization::TrustRegion]
        .into_iter()
        .flat_map(with)
}

#[test]
fn every_pairing_solves_hs71_with_either_engine_and_strategy() -> Result<(), Error> {
    for options in pairings() {
        for (engine, hessian) in ENGINES
            .into_iter()
            .flat_map(|engine| [(engine, Hessian::Exact), (engine, Hessian::Bfgs)])
        {
            let solution =
                hs71().solve_with(&options.clone().qp_engine(engine).hessian(hessian))?;
            assert_close(solution.objective(), HS71, 1e-7);
        }
    }
    Ok(())
}

#[test]
fn no_two_pairings_are_the_same_algorithm() {
    let counts = |options: Options| -> Vec<Option<usize>> {
        let solve = |problem: &sqp_examples::hock_schittkowski::Problem| {
            (problem.model)().solve_with(&options).ok()
        };
        PROBLEMS
            .iter()
            .step_by(2)
            .map(|problem| Some(solve(problem)?.evaluations()))
            .collect()
    };
    let all: std::collections::HashSet<_> = pairings().map(counts).collect();
    assert_eq!(all.len(), 6);
}

#[test]
fn every_pairing_recovers_from_an_inconsistent_qp_and_finds_infeasibility() -> Result<(), Error> {
    let outside = model! {
        var x[2];
        minimize (x[0] - 0.3).powi(2) + (x[1] - 0.4).powi(2);
        subject_to x[0] * x[0] + x[1] * x[1] >= 1.0;
    };
    let empty = model! { var x, start 2.0; minimize x; subject_to x * x <= -1.0; };
    for options in pairings() {
        assert_all_close(outside.solve_with(&options)?.values("x"), &[0.6, 0.8], 1e-6);
        assert_ending(empty.solve_with(&options), Status::LocallyInfeasible);
    }
    Ok(())
}

#[test]
fn a_trust_region_turns_the_step_where_a_line_search_shortens_it() -> Result<(), Error> {
    // Newton's step is (−10, −1), and far too long in x alone.
    let model = model! {
        var x, start 2.0;
        var y, start 1.0;
        minimize (1.0 + x * x).sqrt() + 0.5 * y * y;
    };
    for engine in ENGINES {
        let options = watched().scaling(false).qp_engine(engine);
        let searched = model.solve_with(&options)?;
        assert_all_close(searched.history()[0].step(), &[-10.0, -1.0], 1e-9);
        assert!(searched.history()[0].alpha() < 0.5);
        let boxed = model.solve_with(&options.globalization(Globalization::TrustRegion))?;
        assert!(steps(&boxed).iter().all(|step| step.alpha() == 1.0));
        assert!(boxed.history()[0].step()[0] > -5.0);
        assert_close(boxed.history()[0].step()[1], -1.0, 1e-9);
    }
    Ok(())
}

#[test]
fn a_trust_region_that_cannot_hold_the_rows_aims_at_a_part_of_them() -> Result<(), Error> {
    // Newton's step for the row leads from 3 to −9.5.
    let model = model! { var x, start 3.0; subject_to x.atan() == 0.0; };
    let solution = model.solve_with(&watched().globalization(Globalization::TrustRegion))?;
    assert!(
        steps(&solution)
            .iter()
            .all(|step| step.mode() == sqp_model::Mode::Normal)
    );
    assert_close(solution.value("x"), 0.0, 1e-8);
    Ok(())
}

#[test]
fn a_filter_lets_no_point_come_back() {
    // Newton's method on this row goes from 0 to 1 and back.
    let cubic = model! { var x; minimize x; subject_to x * x * x - 2.0 * x + 2.0 == 0.0; };
    for options in pairings().skip(2).step_by(3) {
        let options = options.max_iterations(100);
        let ending = cubic
            .solve_with(&options)
            .unwrap_or_else(|error| error.into_solution().unwrap());
        assert_ne!(ending.status(), Status::IterationLimit);
    }
}

#[test]
fn the_penalty_cannot_rise_and_fall_for_ever() -> Result<(), Error> {
    // Two points each have a lower merit than the other, if ρ falls at one of them.
    let model = model! {
        var x[2] in -5.0..=5.0, start [0.2, -0.7];
        minimize 0.65 * x[0] * x[1] + 1.95 * x[1].powi(3) + 0.35 * (0.5 * x[1]).exp();
        subject_to x[0] - 0.05 * (0.5 * x[0]).exp() - 1.15 * (x[0] + x[1]).sin() <= 1.655;
    };
    assert!(model.solve()?.objective() < -240.0);
    Ok(())
}

#[test]
fn the_correction_can_be_switched_off_in_either_method() {
    for method in METHODS {
        let corrections = |on: bool| {
            let options = watched()
                .method(method)
                .acceptance(Acceptance::L1)
                .second_order_correction(on);
            let solutions = PROBLEMS
                .iter()
                .step_by(2)
                .filter_map(|problem| (problem.model)().solve_with(&options).ok());
            let count = |solution: Solution| {
                steps(&solution)
                    .iter()
                    .filter(|step| step.is_corrected() && step.method() == method)
                    .count()
            };
            solutions.map(count).sum::<usize>()
        };
        assert!(corrections(true) > 0 && corrections(false) == 0, "{method}");
    }
}
