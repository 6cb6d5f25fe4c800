//! SR1, and update rules of the user's own.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs1, hs71};
use sqp_model::SymmetricMatrix;
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Powell's symmetric Broyden update.
fn psb(b: &mut SymmetricMatrix, s: &[f64], y: &[f64]) {
    let r: Vec<f64> = y.iter().zip(b.times(s)).map(|(y, bs)| y - bs).collect();
    b.add_rank_two(1.0 / dot(s, s), &r, s);
    b.add_rank_one(-dot(&r, s) / dot(s, s).powi(2), s);
}

#[test]
fn sr1_solves_the_textbook_problems_without_second_derivatives_on_the_way() {
    for problem in PROBLEMS {
        let solution = (problem.model)().solve_with(&Options::default().hessian(Hessian::Sr1));
        let solution = solution.unwrap_or_else(|error| panic!("{}: {error}", problem.name));
        assert!(
            problem.is_solved_by(solution.objective()),
            "{}:\n{solution}",
            problem.name
        );
    }
    let blind = Options::default()
        .hessian(Hessian::Sr1)
        .curvature_test(false);
    assert_eq!(hs71().solve_with(&blind).unwrap().hessian_evaluations(), 0);
}

#[test]
fn sr1_learns_a_quadratic_in_n_steps_and_may_be_indefinite() {
    let bowl = model! {
        var x[3], start [1.0, 2.0, 3.0];
        minimize 2.0 * x[0] * x[0] + x[0] * x[1] + 3.0 * x[1] * x[1] + 4.0 * x[2] * x[2];
    };
    let options = Options::textbook().hessian(Hessian::Sr1);
    let fourth = bowl.stepper(&options).unwrap().nth(3).unwrap();
    assert_all_close(
        fourth.qp().unwrap().hessian().values(),
        &[4.0, 1.0, 6.0, 0.0, 0.0, 8.0],
        1e-8,
    );

    let hill = model! { var x, start 0.01; minimize (x * x - 1.0).powi(2); };
    let solution = hill.solve_with(&options.full_steps(false)).unwrap();
    assert!(
        solution
            .history()
            .iter()
            .any(|iteration| iteration.tau() > 0.0)
    );
}

#[test]
fn a_custom_rule_makes_the_matrix_of_the_next_qp() {
    let (model, options) = (hs1(), Options::default().update_rule(psb));
    let steps: Vec<_> = model.stepper(&options).unwrap().take(2).collect();
    let (first, second) = (steps[0].qp().unwrap(), steps[1].qp().unwrap());
    assert_eq!(steps[1].iteration().tau(), 0.0);
    let s = [0, 1].map(|j| steps[1].iteration().x()[j] - steps[0].iteration().x()[j]);
    let b = |i: usize, j: usize| second.hessian().get(i.max(j), i.min(j));
    for i in 0..2 {
        assert_close(
            b(i, 0) * s[0] + b(i, 1) * s[1],
            second.gradient()[i] - first.gradient()[i],
            1e-10,
        );
    }
    assert_close(
        hs71().solve_with(&options).unwrap().objective(),
        17.014_017_3,
        1e-7,
    );
    // The later choice wins.
    assert!(
        hs71()
            .solve_with(&options.hessian(Hessian::Exact))
            .unwrap()
            .hessian_evaluations()
            > 3
    );
}

#[test]
fn a_rule_that_ruins_its_matrix_does_not_ruin_the_solve() {
    type Rule = fn(&mut SymmetricMatrix, &[f64], &[f64]);
    let ruins: [Rule; 2] = [
        |b, _, _| b.scale(f64::NAN),
        |b, _, _| *b = SymmetricMatrix::identity(1),
    ];
    for ruin in ruins {
        assert_close(
            hs71()
                .solve_with(&Options::default().update_rule(ruin))
                .unwrap()
                .objective(),
            17.014_017_3,
            1e-7,
        );
    }
}

#[test]
fn dense_rules_refuse_a_model_too_large_for_them() {
    let model = model! { var x[6000]; minimize x[0] * x[0]; };
    assert_error(
        model.solve_with(&Options::default().hessian(Hessian::Sr1)),
        &["hessian", "Lbfgs"],
    );
    assert_error(
        model.solve_with(&Options::default().update_rule(psb)),
        &["update_rule", "Lbfgs"],
    );
}
