//! The log, the history, the callback and the starting multipliers.

use std::io;
use std::ops::ControlFlow;
use std::sync::mpsc;

use sqp_examples::hock_schittkowski::{PROBLEMS, hs1, hs42, hs71};
use sqp_model::prelude::*;
use sqp_tests::{Transcript, assert_all_close, assert_close, assert_ending, both_strategies};

#[test]
fn the_log_has_a_line_for_each_iteration_within_100_columns() {
    let extreme = model! {
        var x, start -1e100;
        minimize -1e50 * x * x;
        subject_to 1e-100 * x * x <= -1e150;
    };
    let models = PROBLEMS.iter().step_by(4).map(|problem| (problem.model)());
    for model in models.chain([extreme]) {
        let buffer = Transcript::default();
        let result = model.solve_with(&Options::default().log(buffer.clone()));
        let solution = result.unwrap_or_else(|error| error.into_solution().unwrap());
        let log = buffer.text();
        assert!(log.lines().count() > solution.iterations(), "{log}");
        assert!(log.lines().all(|line| line.chars().count() <= 100), "{log}");
    }
}

#[test]
fn a_log_that_cannot_be_written_does_not_spoil_the_solve() -> Result<(), Error> {
    let full = io::Cursor::new([0_u8; 10]);
    assert_close(
        hs71()
            .solve_with(&Options::default().log(full))?
            .objective(),
        17.014_017_3,
        1e-7,
    );
    Ok(())
}

#[test]
fn the_history_leads_step_by_step_to_the_solution() -> Result<(), Error> {
    assert!(hs1().solve()?.history().is_empty());
    let solution = hs71().solve_with(&Options::default().history(true))?;
    let history = solution.history();
    assert_eq!(history.len(), solution.iterations() + 1);
    assert_eq!(history[0].x(), [1.0, 5.0, 5.0, 1.0]);
    assert_eq!(
        (history[0].objective(), history[0].violation()),
        (16.0, 12.0)
    );
    for (k, pair) in history.windows(2).enumerate() {
        let (x, step, alpha) = (pair[0].x(), pair[0].step(), pair[0].alpha());
        let next: Vec<f64> = x.iter().zip(step).map(|(x, p)| x + alpha * p).collect();
        assert_all_close(pair[1].x(), &next, 1e-12);
        assert_eq!(pair[0].number(), k);
    }
    let path: Vec<&[f64]> = solution.variable("x[1]")?.history().collect();
    assert_eq!(
        (path[0], path[path.len() - 1]),
        (&[5.0][..], solution.values("x[1]"))
    );
    Ok(())
}

#[test]
fn the_callback_sees_each_iteration_and_can_stop_the_solve() {
    let (sender, seen) = mpsc::channel();
    let options = Options::default().history(true).callback(move |iteration| {
        sender.send(iteration.clone()).unwrap();
        if iteration.number() == 2 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let solution = assert_ending(hs1().solve_with(&options), Status::Stopped);
    let seen: Vec<_> = seen.try_iter().collect();
    assert_eq!(
        seen.iter()
            .map(|iteration| iteration.number())
            .collect::<Vec<_>>(),
        [0, 1, 2]
    );
    assert_eq!(seen[..2], solution.history()[..2]);
    assert!(solution.objective() < seen[0].objective());
}

#[test]
fn starting_multipliers_shape_the_first_step() {
    // The Lagrangian's curvature along the circle is 2λ, and the slope there is 1.
    let model = model! {
        var x[2], start [0.0, -1.0];
        minimize x[0] + x[1];
        subject_to x[0] * x[0] + x[1] * x[1] == 1.0;
    };
    for lambda in [0.5, 4.0] {
        let options = Options::textbook()
            .start_multipliers([lambda])
            .max_iterations(1);
        let solution = assert_ending(model.solve_with(&options), Status::IterationLimit);
        assert_all_close(solution.history()[0].step(), &[-0.5 / lambda, 0.0], 1e-12);
    }
}

#[test]
fn a_looser_tolerance_ends_sooner() -> Result<(), Error> {
    for options in both_strategies() {
        let tight = hs42().solve_with(&options)?;
        let options = options
            .optimality_tolerance(1e-2)
            .feasibility_tolerance(1e-2);
        assert!(hs42().solve_with(&options)?.iterations() < tight.iterations());
    }
    Ok(())
}

#[test]
fn first_order_strategies_can_do_without_second_derivatives() -> Result<(), Error> {
    for strategy in [Hessian::Bfgs, Hessian::Identity] {
        let options = Options::default().hessian(strategy).curvature_test(false);
        let solution = hs71().solve_with(&options)?;
        assert_close(solution.objective(), 17.014_017_3, 1e-7);
        assert_eq!(solution.hessian_evaluations(), 0);
    }
    Ok(())
}
