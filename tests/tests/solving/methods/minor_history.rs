//! The records of minor iterations, and a QP's start.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::{QuadraticProgram, SparseMatrix};
use sqp_tests::assert_all_close;

use super::*;

#[test]
fn each_minor_iteration_has_a_record_and_recording_changes_nothing() {
    let kinked =
        model! { var x[2], start 1.0; minimize (x[0] - 3.0).abs() + x[1].abs() + x[0] * x[0]; };
    for (k, model) in PROBLEMS
        .iter()
        .step_by(3)
        .map(|problem| (problem.model)())
        .chain([kinked])
        .enumerate()
    {
        for engine in ENGINES {
            let options = Options::default().qp_engine(engine).method(METHODS[k % 2]);
            let [plain, watched] = [false, true].map(|on| {
                let result = model.solve_with(&options.clone().history(on));
                result.unwrap_or_else(|error| error.into_solution().unwrap())
            });
            assert!(plain.outcome().minor_history().is_empty());
            assert_eq!(
                (plain.x(), plain.minor_iterations()),
                (watched.x(), watched.minor_iterations())
            );
            let records = watched.outcome().minor_history();
            assert_eq!(records.len(), watched.minor_iterations());
            assert!(records.is_sorted_by_key(|record| record.major()));
            assert!(
                records
                    .iter()
                    .all(|record| record.x().len() == plain.x().len())
            );
        }
    }
}

#[test]
fn a_qps_last_record_is_its_solution_in_the_users_units() -> Result<(), Error> {
    for engine in ENGINES {
        let solution = hs71().solve_with(&watched().qp_engine(engine))?;
        let step = steps(&solution).last().unwrap();
        let records = solution.outcome().minor_history().iter();
        let last = records
            .rev()
            .find(|record| record.major() == step.number())
            .unwrap();
        assert_all_close(last.x(), solution.x(), 1e-12);
        assert_all_close(last.multipliers(), step.multipliers(), 1e-12);
        assert_all_close(
            last.reduced_gradients(),
            solution.outcome().reduced_gradients(),
            1e-6,
        );
        assert_eq!(last.row_states(), [State::Fixed, State::AtLower]);
        assert_eq!(last.variable_states()[0], State::AtLower);
    }
    Ok(())
}

fn nearest_to(target: [f64; 2]) -> QuadraticProgram {
    let identity = SparseMatrix::from_triplets(2, 2, [(0, 0, 1.0), (1, 1, 1.0)]);
    QuadraticProgram::new(target.map(|t| -t), identity)
}

#[test]
fn the_textbook_frees_the_worst_multiplier_in_the_users_units() {
    // At the origin the rows k·x ≥ 0 and y ≥ 0 have the multipliers 2/k and 1, both of the wrong sign.
    for (k, first_move) in [(1.0, [2.0, 0.0]), (10.0, [0.0, 1.0])] {
        let rows = SparseMatrix::from_triplets(2, 2, [(0, 0, k), (1, 1, 1.0)]);
        let qp = nearest_to([2.0, 1.0]).with_rows(rows, [0.0; 2], [f64::INFINITY; 2]);
        let outcome = qp
            .with_start([0.0; 2])
            .solve_with(&Options::textbook())
            .unwrap();
        assert_all_close(
            outcome.minor_history()[0].multipliers(),
            &[2.0 / k, 1.0],
            1e-12,
        );
        assert_all_close(outcome.minor_history()[2].x(), &first_move, 1e-12);
    }
}

#[test]
fn a_qps_start_may_be_anywhere_but_must_be_a_point() {
    let sum = SparseMatrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, 1.0)]);
    let qp = nearest_to([2.0, 1.0])
        .with_bounds([0.0; 2], [5.0; 2])
        .with_rows(sum, [f64::NEG_INFINITY], [2.0]);
    for start in [[0.5, 0.5], [2.0, 0.0], [4.0, 4.0], [-9.0, 9.0]] {
        for options in [Options::default(), Options::textbook()] {
            let outcome = qp.clone().with_start(start).solve_with(&options).unwrap();
            assert_eq!(outcome.status(), Status::Optimal);
            assert_all_close(outcome.x(), &[1.5, 0.5], 1e-12);
        }
    }
    let complaint = |start: &[f64]| {
        qp.clone()
            .with_start(start)
            .solve()
            .unwrap_err()
            .to_string()
    };
    assert_eq!(complaint(&[1.0]), "the start has length 1, but needs 2");
    assert_eq!(complaint(&[1.0, f64::NAN]), "variable 1 starts at NaN");
}
