//! Taking major iterations by hand, and solving a QP by itself.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs71};
use sqp_model::prelude::*;
use sqp_model::{Mode, QuadraticProgram, SparseMatrix};
use sqp_tests::{assert_all_close, assert_ending, assert_error};

#[test]
fn stepping_takes_the_steps_of_a_whole_solve() {
    for problem in PROBLEMS.iter().step_by(5) {
        let (model, options) = ((problem.model)(), Options::default().history(true));
        let whole = model.solve_with(&options).unwrap();
        let mut stepper = model.stepper(&options).unwrap();
        let records: Vec<_> = stepper
            .by_ref()
            .map(|step| step.iteration().clone())
            .collect();
        assert_eq!(
            records,
            whole.history()[..whole.iterations()],
            "{}",
            problem.name
        );
        assert!(stepper.next().is_none());
        assert_eq!(stepper.x(), whole.x());
        assert_eq!(stepper.finish().unwrap().x(), whole.x());
    }
}

#[test]
fn a_steps_qp_has_that_step_as_its_solution() {
    let strategies = [
        Hessian::Bfgs,
        Hessian::Lbfgs { memory: 3 },
        Hessian::Identity,
    ];
    let valley = model! {
        var x[2], start [0.0, 1.0];
        minimize 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
    };
    let cases = strategies
        .map(|strategy| (hs71(), strategy))
        .into_iter()
        .chain([(valley, Hessian::Exact)]);
    for (model, strategy) in cases {
        let steps: Vec<_> = model
            .stepper(&Options::default().hessian(strategy))
            .unwrap()
            .take(4)
            .collect();
        assert_eq!(steps.len(), 4);
        assert_eq!(steps[0].iteration().tau() > 0.0, strategy == Hessian::Exact);
        for step in steps {
            assert_eq!(step.iteration().mode(), Mode::Normal);
            let alone = step.qp().unwrap().solve().unwrap();
            assert_all_close(alone.x(), step.iteration().step(), 1e-7);
            assert_all_close(alone.multipliers(), step.iteration().multipliers(), 1e-6);
            assert_eq!(alone.row_states(), step.row_states());
        }
    }
}

#[test]
fn the_worked_examples_first_qp_is_the_textbooks() {
    let model = model! {
        var x[2], start [1.0, 1.0];
        minimize x[0] + x[1].powi(2);
        subject_to (x[0] - 1.0).powi(2) + x[1].powi(2) - 1.0 == 0.0;
    };
    let first = model
        .stepper(&Options::textbook().hessian(Hessian::Bfgs))
        .unwrap()
        .next()
        .unwrap();
    let qp = first.qp().unwrap();
    assert_eq!(
        qp.hessian().entries().collect::<Vec<_>>(),
        [(0, 0, 1.0), (1, 1, 1.0)]
    );
    assert_eq!(
        [qp.jacobian().get(0, 0), qp.jacobian().get(0, 1)],
        [0.0, 2.0]
    );
    assert_eq!(qp.row_bounds(), (&[0.0][..], &[0.0][..]));
    assert_eq!(first.iteration().multipliers(), [-1.0]);
    assert_eq!(first.variable_states(), [State::Superbasic, State::Basic]);
    assert_eq!(first.row_states(), [State::Fixed]);
}

#[test]
fn a_stepper_reports_failures_as_a_solve_does() {
    let model = model! { var x in 0.0..=1.0; subject_to high: x >= 2.0; };
    let mut stepper = model.stepper(&Options::default()).unwrap();
    assert!(stepper.next().is_none());
    assert_ending(stepper.finish(), Status::Infeasible);
    assert_error(
        model.stepper(&Options::default().optimality_tolerance(-1.0)),
        &["optimality_tolerance"],
    );
}

#[test]
fn a_qp_by_itself_ends_with_a_checked_status() {
    let diagonal = |a: f64, b: f64| SparseMatrix::from_triplets(2, 2, [(0, 0, a), (1, 1, b)]);
    let saddle = QuadraticProgram::new([0.0, 0.0], diagonal(1.0, -1.0));
    assert_eq!(saddle.solve().unwrap().status(), Status::Unbounded);
    let boxed = saddle.with_bounds([-2.0; 2], [2.0; 2]);
    assert_eq!(boxed.solve().unwrap().objective(), -2.0);
    let cut_off = boxed
        .with_rows(diagonal(1.0, 1.0), [3.0, 0.0], [4.0, 1.0])
        .solve()
        .unwrap();
    assert_eq!(
        (cut_off.status(), cut_off.conflict()),
        (Status::Infeasible, &[0][..])
    );

    let refusal = |qp: QuadraticProgram| qp.solve().unwrap_err().to_string();
    let upper = SparseMatrix::from_triplets(2, 2, [(0, 1, 1.0)]);
    assert!(refusal(QuadraticProgram::new([0.0; 2], upper)).contains("(0, 1)"));
    assert!(refusal(QuadraticProgram::new([0.0; 3], diagonal(1.0, 1.0))).contains("Hessian"));
    assert!(
        refusal(QuadraticProgram::new([0.0, f64::NAN], diagonal(1.0, 1.0))).contains("entry 1")
    );
}
