//! The history, the log, the CSV and a comparison show what ran.

use sqp_examples::hock_schittkowski::hs71;
use sqp_model::{HandOver, Mode, SymmetricMatrix};
use sqp_tests::Transcript;

use super::*;

#[test]
fn the_path_shows_its_mu_and_its_hand_over() -> Result<(), Error> {
    let log = Transcript::default();
    let solution = chain(100).solve_with(&watched().log(log.clone()))?;
    let history = solution.history();
    let (path, rest) = history.split_at(
        history
            .iter()
            .position(|step| step.hand_over().is_some())
            .unwrap(),
    );
    assert!(
        path.iter()
            .all(|step| step.method() == Method::InteriorPoint && step.mu() > 0.0)
    );
    assert!(path[path.len() - 1].mu() < 1e-5 * path[0].mu());
    assert!(
        rest.iter()
            .all(|step| step.method() == Method::Sqp && step.mu() == 0.0)
    );
    assert_eq!(rest[0].hand_over(), Some(HandOver::Converged));
    assert!(rest[1..].iter().all(|step| step.hand_over().is_none()));

    let log = log.text();
    assert!(
        log.contains("interior-point method, Hessian Exact\n"),
        "{log}"
    );
    assert!(
        log.contains(&format!("barrier {:.0e}", path[1].mu())),
        "{log}"
    );
    assert!(
        log.contains("SQP, Hessian Exact, since the central path has reached its end\n"),
        "{log}"
    );
    assert!(log.lines().all(|line| line.chars().count() <= 100), "{log}");

    let csv = solution.history_csv();
    let lines: Vec<&str> = csv.lines().collect();
    assert!(lines[0].contains(",method,hessian,mu,hand_over,"));
    assert!(lines[1].contains(&format!(",interior-point,Exact,{:?},,", path[0].mu())));
    assert!(
        lines[1 + path.len()].contains(",SQP,Exact,0.0,\"the central path has reached its end\",")
    );
    Ok(())
}

#[test]
fn the_hand_over_shows_once_in_a_stepper_and_across_rounds() -> Result<(), Error> {
    let options = watched().method(Method::InteriorPoint);
    let model = chain(100);
    let stepped: Vec<Iteration> = model
        .stepper(&options)?
        .map(|step| step.iteration().clone())
        .collect();
    assert_eq!(stepped, steps(&model.solve_with(&options)?));
    assert!(stepped.iter().any(|step| step.hand_over().is_some()));
    for k in 0..12 {
        let centre = 0.25 * f64::from(k);
        let kinked = model! {
            var x[2], start [3.0, -2.0];
            minimize (x[0].abs() - 1.0).abs() + (x[0] - centre).hypot(x[1]) + x[1].cosh();
        };
        let solution = kinked.solve_with(&options)?;
        for pair in solution.history().windows(2) {
            let is_change =
                (pair[0].method(), pair[1].method()) == (Method::InteriorPoint, Method::Sqp);
            assert_eq!(pair[1].hand_over().is_some(), is_change, "{k}");
        }
    }
    Ok(())
}

#[test]
fn barrier_steps_count_the_degrees_of_freedom() -> Result<(), Error> {
    let n = 200;
    let model = model! {
        var x[n], start 1.0;
        minimize x.iter().map(|x| (x - 0.5).cosh()).sum::<f64>();
        for i in 2..n { subject_to 3.0 * x[i] + x[i - 1].sin() + 0.1 * x[i - 2] == 1.0; }
    };
    let solution = model.solve_with(&watched())?;
    assert_eq!(solution.history()[0].mode(), Mode::Barrier);
    assert!(
        solution
            .history()
            .iter()
            .all(|step| step.superbasics() == 2)
    );
    Ok(())
}

#[test]
fn newtons_last_steps_in_a_quasi_newton_solve_are_marked() -> Result<(), Error> {
    let flat = model! { var x[5], start 1.0; minimize (1..=5).zip(x.iter()).map(|(k, x)| k as f64 * x * x).sum::<f64>().powi(2); };
    let log = Transcript::default();
    let solution = flat.solve_with(&watched().hessian(Hessian::Bfgs).log(log.clone()))?;
    let count = |hessian: Hessian| {
        steps(&solution)
            .iter()
            .filter(|step| step.hessian() == hessian)
            .count()
    };
    let (own, newtons) = (count(Hessian::Bfgs), count(Hessian::Exact));
    assert!(
        own > 0 && newtons > 1 && own + newtons == solution.iterations(),
        "{}",
        log.text()
    );
    assert!(
        log.text().contains("SQP, Hessian Bfgs\n") && log.text().contains("SQP, Hessian Exact\n")
    );
    let table = flat.compare([Hessian::Exact, Hessian::Bfgs]).to_string();
    let notes =
        format!("\n\nBfgs   {own} SQP steps with Bfgs\n       {newtons} SQP steps with Exact");
    assert!(table.ends_with(&notes), "{table}");
    Ok(())
}

#[test]
fn a_comparison_names_the_other_method_and_the_other_strategy() {
    let table = chain(301)
        .compare([("b".repeat(200), Hessian::Bfgs)])
        .to_string();
    assert!(
        table.contains(" interior-point steps with Lbfgs(10)\n"),
        "{table}"
    );
    assert!(table.contains("hand-over to SQP: "), "{table}");
    assert!(
        table.lines().all(|line| line.chars().count() <= 100),
        "{table}"
    );
}

#[test]
fn a_step_from_a_saddle_is_marked_as_the_audits() -> Result<(), Error> {
    let log = Transcript::default();
    let top = model! { var x; minimize (x * x - 1.0).powi(2); };
    let solution = top.solve_with(&watched().log(log.clone()))?;
    assert!(
        solution.history()[0].is_from_audit()
            && !solution.history().last().unwrap().is_from_audit()
    );
    assert!(log.text().contains(" audit\n"));
    assert!(
        top.compare([Hessian::Exact])
            .to_string()
            .contains("found by the audit")
    );
    Ok(())
}

#[test]
fn an_update_of_ones_own_is_called_custom() -> Result<(), Error> {
    let idle = |_: &mut SymmetricMatrix, _: &[f64], _: &[f64]| {};
    let first = hs71()
        .stepper(&Options::default().update_rule(idle))?
        .next()
        .unwrap();
    assert_eq!(first.iteration().hessian(), Hessian::Custom);
    Ok(())
}
