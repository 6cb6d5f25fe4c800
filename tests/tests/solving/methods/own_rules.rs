//! The user's own acceptance rule, and rule for τ.

use std::sync::mpsc;

use sqp_examples::hock_schittkowski::{hs1, hs71};
use sqp_model::Globalization;
use sqp_tests::{assert_close, assert_error};

use super::*;

#[test]
fn a_filter_of_ones_own_begins_each_solve_empty() -> Result<(), Error> {
    let mut filter: Vec<(f64, f64)> = Vec::new();
    let own = Options::default().acceptance_rule(move |trial| {
        filter.push((trial.current_objective(), trial.current_violation()));
        (filter.iter())
            .all(|&(f, v)| trial.objective() <= f - 1e-5 * v || trial.violation() < 0.99 * v)
    });
    for (method, engine) in METHODS
        .into_iter()
        .flat_map(|method| ENGINES.map(|engine| (method, engine)))
    {
        let options = own.clone().method(method).qp_engine(engine);
        let (first, second) = (hs71().solve_with(&options)?, hs71().solve_with(&options)?);
        assert_close(first.objective(), HS71, 1e-7);
        assert_eq!(
            (first.x(), first.evaluations()),
            (second.x(), second.evaluations())
        );
    }
    Ok(())
}

#[test]
fn armijos_condition_written_by_hand_takes_the_built_in_steps() -> Result<(), Error> {
    let options = Options::textbook().full_steps(false);
    let own = options.clone().acceptance_rule(|trial| {
        trial.objective() <= trial.current_objective() + 1e-4 * trial.alpha() * trial.slope()
    });
    let [own, built_in] =
        [own, options.acceptance(Acceptance::L1)].map(|options| hs1().solve_with(&options));
    let (own, built_in) = (own?, built_in?);
    assert!(steps(&own).iter().any(|step| step.alpha() < 1.0));
    assert!(
        steps(&own)
            .iter()
            .map(Iteration::x)
            .eq(steps(&built_in).iter().map(Iteration::x))
    );
    Ok(())
}

#[test]
fn a_trial_point_is_in_the_users_units_as_a_minimisation() -> Result<(), Error> {
    let model = model! {
        var x[2], start [300.0, 400.0];
        maximize 1e6 * (x[0] + x[1]);
        subject_to x[0] * x[0] + x[1] * x[1] <= 2e4;
        subject_to x[0] * x[1] <= 5e4;
    };
    let (sender, seen) = mpsc::channel();
    let solution = model.solve_with(&watched().acceptance_rule(move |trial| {
        let [a, b] = [trial.x()[0], trial.x()[1]];
        assert_close(trial.objective() / (a + b), -1e6, 1e-6);
        assert_close(
            trial.violation(),
            (a * a + b * b - 2e4).max(0.0) + (a * b - 5e4).max(0.0),
            1e-6,
        );
        assert_eq!((trial.rows()[1], trial.mu()), (a * b, 0.0));
        let current = [
            trial.current_objective(),
            trial.current_violation(),
            trial.current_rows()[1],
        ];
        sender
            .send((current, trial.slope(), trial.multipliers().next().unwrap()))
            .is_ok()
    }))?;
    let (first, (current, slope, multiplier)) = (&solution.history()[0], seen.recv().unwrap());
    assert_eq!(current, [-7e8, 23e4 + 7e4, 12e4]);
    assert_close(slope / first.step().iter().sum::<f64>(), -1e6, 1e-6);
    assert_eq!(multiplier, -first.multipliers()[0]);
    Ok(())
}

#[test]
fn a_rule_that_refuses_everything_is_named_and_keeps_the_start() {
    for globalization in [Globalization::LineSearch, Globalization::TrustRegion] {
        let options = Options::default()
            .globalization(globalization)
            .acceptance_rule(|_| false);
        let error = assert_error(
            hs1().solve_with(&options),
            &["stalled", "`acceptance_rule`"],
        );
        assert_eq!(error.solution().unwrap().iterations(), 0);
        assert_error(hs71().solve_with(&options), &["`acceptance_rule`"]);
    }
}

#[test]
fn a_rule_that_accepts_everything_takes_full_steps() -> Result<(), Error> {
    let solution = hs1().solve_with(&watched().acceptance_rule(|_| true))?;
    assert!(steps(&solution).iter().all(|step| step.alpha() == 1.0));
    assert!(
        solution
            .history()
            .windows(2)
            .any(|pair| pair[1].objective() > pair[0].objective())
    );
    Ok(())
}

#[test]
fn a_rule_for_tau_gives_its_own_values_to_either_method_and_engine() -> Result<(), Error> {
    let doubling = |failed: f64| f64::max(1.0, 2.0 * failed);
    for (method, engine) in METHODS
        .into_iter()
        .flat_map(|method| ENGINES.map(|engine| (method, engine)))
    {
        let options = Options::textbook()
            .full_steps(false)
            .method(method)
            .qp_engine(engine);
        assert_eq!(
            wells().solve_with(&options.tau_rule(doubling))?.history()[0].tau(),
            4.0
        );
        // The solver's scaling of the objective does not show in them.
        let options = watched()
            .method(method)
            .qp_engine(engine)
            .tau_rule(|failed| failed + 0.7);
        let solution = wells().solve_with(&options)?;
        let tau = solution.history()[0].tau();
        assert!(
            std::iter::successors(Some(0.7), |tau| Some(tau + 0.7))
                .take(99)
                .any(|own| own == tau),
            "{tau}"
        );
    }
    Ok(())
}

#[test]
fn a_rule_for_tau_is_asked_even_where_a_bound_ends_the_negative_curvature() -> Result<(), Error> {
    let mut fenced = wells();
    fenced.set_bounds("x", -3.0, 3.0)?;
    for engine in ENGINES {
        let options = Options::textbook()
            .qp_engine(engine)
            .tau_rule(|failed| failed + 5.0);
        assert_eq!(fenced.solve_with(&options)?.history()[0].tau(), 5.0);
    }
    Ok(())
}

#[test]
fn a_rule_for_tau_that_gets_nowhere_is_named_and_keeps_the_point() {
    for (method, engine) in METHODS
        .into_iter()
        .flat_map(|method| ENGINES.map(|engine| (method, engine)))
    {
        let options = Options::textbook().method(method).qp_engine(engine);
        for (step, part) in [
            (0.0, "larger"),
            (-1.0, "larger"),
            (f64::NAN, "NaN"),
            (f64::INFINITY, "finite"),
            (1e-9, "1,000"),
        ] {
            let result = wells().solve_with(&options.clone().tau_rule(move |failed| failed + step));
            let error = assert_error(result, &["`tau_rule`", part]);
            assert_eq!(error.solution().unwrap().value("x"), 0.1);
        }
    }
}
