//! The diagnosis of a point, on the classic cases.

use sqp_examples::hock_schittkowski::{PROBLEMS, hs13, hs71};
use sqp_model::SecondOrder::{OnlyNecessary, Sufficient, Undecided, Violated};
use sqp_model::prelude::*;
use sqp_model::{Diagnosis, SecondOrder};
use sqp_tests::{assert_all_close, assert_close, assert_error};

/// LICQ, MFCQ, strict complementarity and the second order, at a KKT point.
#[track_caller]
fn verdicts(diagnosis: &Diagnosis) -> (bool, bool, bool, SecondOrder) {
    assert!(diagnosis.is_kkt_point(), "{diagnosis}");
    (
        diagnosis.licq().unwrap(),
        diagnosis.mfcq().unwrap(),
        diagnosis.strict_complementarity().unwrap(),
        diagnosis.second_order().unwrap(),
    )
}

#[track_caller]
fn second_order(model: &Model<'_>, x: &[f64]) -> SecondOrder {
    verdicts(&model.diagnose(x).unwrap()).3
}

#[test]
fn hs71_is_regular_with_given_or_estimated_multipliers() {
    let model = hs71();
    let solution = model.solve().unwrap();
    for diagnosis in [
        model.diagnose_solution(&solution),
        model.diagnose(solution.x()),
    ] {
        let diagnosis = diagnosis.unwrap();
        assert_eq!(verdicts(&diagnosis), (true, true, true, Sufficient));
        assert_eq!(diagnosis.active().len(), 3);
        assert_all_close(diagnosis.multipliers(), &[0.161_468_6, -0.552_293_7], 1e-6);
        assert!(
            diagnosis
                .violation()
                .max(diagnosis.stationarity())
                .max(diagnosis.complementarity())
                < 1e-6
        );
    }
}

#[test]
fn verdicts_ignore_the_scaling_and_the_sense() {
    let x = hs71().solve().unwrap().x().to_vec();
    for (a, b, c) in [(1e-9, 1e9, 1e-9), (1e9, 1e-9, 1.0), (1.0, 1e-12, 1e12)] {
        let model = model! {
            var x[4] in 1.0..=5.0;
            maximize -a * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
            subject_to product: 25.0 * b <= b * x[0] * x[1] * x[2] * x[3] <= 90.0 * b;
            subject_to sphere: c * x.iter().map(|v| v * v).sum::<f64>() == 40.0 * c;
            subject_to slack: b * x[1] <= 4.9 * b;
        };
        let diagnosis = model.diagnose(&x).unwrap();
        assert_eq!(verdicts(&diagnosis), (true, true, true, Sufficient));
        assert_eq!(diagnosis.active(), ["x[0]", "product", "sphere"]);
        assert_close(diagnosis.multipliers()[0] * b / a, 0.552_293_7, 1e-6);
        assert!(
            !model
                .diagnose(&[1.0, 4.0, 4.0, 7.0_f64.sqrt()])
                .unwrap()
                .is_kkt_point()
        );
    }
}

#[test]
fn mfcq_can_hold_without_licq() {
    let model = model! {
        var x[2];
        var z in 0.0..;
        minimize x[1] + z;
        subject_to bowl: x[1] >= x[0] * x[0];
        subject_to steeper: x[1] >= 2.0 * x[0] * x[0];
    };
    // The second multiplier is zero here, but need not be.
    let diagnosis = model
        .diagnose_with(&[0.0; 3], Some(&[-1.0, 0.0]), 1e-6)
        .unwrap();
    assert_eq!(verdicts(&diagnosis), (false, true, true, Sufficient));
    assert_eq!(diagnosis.dependent(), ["bowl", "steeper"]);
}

#[test]
fn hs13_has_neither_qualification_and_no_multipliers() {
    let model = hs13();
    let solution = model.solve().unwrap();
    for diagnosis in [
        model.diagnose(&[1.0, 0.0]),
        model.diagnose(solution.x()),
        model.diagnose_solution(&solution),
        model.diagnose_with(solution.x(), None, 1e-2),
        model.diagnose_with(solution.x(), Some(solution.outcome().multipliers()), 1e-2),
    ] {
        let diagnosis = diagnosis.unwrap();
        assert_eq!(
            (diagnosis.licq(), diagnosis.mfcq()),
            (Some(false), Some(false))
        );
        assert_eq!(
            diagnosis.dependent(),
            ["x[1]", &model.layout().unwrap().row_name(0)]
        );
        assert!(diagnosis.is_feasible() && !diagnosis.is_kkt_point());
        assert_close(diagnosis.stationarity(), 2.0, 1e-2);
        assert_eq!(diagnosis.second_order(), None);
    }
}

#[test]
fn a_vanishing_gradient_and_a_repeated_equality_are_dependent() {
    let peak = model! {
        var t;
        subject_to peak: t.sin() >= 1.0;
    };
    let diagnosis = peak.diagnose(&[std::f64::consts::FRAC_PI_2]).unwrap();
    assert_eq!(
        (diagnosis.dependent(), diagnosis.mfcq()),
        (vec!["peak".to_owned()], Some(false))
    );

    let repeated = model! {
        var x in 1.0..=1.0;
        var y;
        minimize x - y * y;
        subject_to again: 3.0 * x == 3.0;
    };
    let diagnosis = repeated.diagnose(&[1.0, 0.0]).unwrap();
    assert_eq!(verdicts(&diagnosis), (false, false, true, Violated));
    assert_eq!(diagnosis.dependent(), ["x", "again"]);
}

#[test]
fn the_constraints_curvature_tells_a_saddle_from_an_optimum() {
    for (bend, expected) in [(0.25, Sufficient), (0.5, OnlyNecessary), (1.0, Violated)] {
        let model = model! {
            var x[2];
            maximize -(x[0] - 1.0).powi(2) - x[1] * x[1];
            subject_to x[0] <= bend * x[1] * x[1];
        };
        assert_eq!(second_order(&model, &[0.0, 0.0]), expected);
    }
}

#[test]
fn curvature_that_comes_only_from_inexactness_is_not_trusted() {
    let valley = model! {
        var x[2];
        minimize (x[0] + x[1]).powi(2) + (x[0] - x[1]).powi(4);
    };
    assert_eq!(second_order(&valley, &[1e-3, -1e-3]), OnlyNecessary);
    for sign in [1.0, -1.0] {
        let inflection = model! {
            var t;
            minimize sign * (t + t.sin());
        };
        assert_eq!(
            second_order(&inflection, &[std::f64::consts::PI]),
            OnlyNecessary
        );
    }
    let stiff = model! {
        var x[2];
        minimize 1e12 * x[0] * x[0] + x[1] * x[1];
    };
    assert_eq!(second_order(&stiff, &[0.0, 0.0]), Sufficient);
    assert!(!stiff.diagnose(&[0.0, 0.1]).unwrap().is_kkt_point());
}

#[test]
fn weak_bounds_are_named_and_shape_the_critical_cone() {
    for (cross, expected) in [
        (0.0, Sufficient),
        (4.0, Sufficient),
        (-2.0, OnlyNecessary),
        (-4.0, Violated),
    ] {
        let model = model! {
            var x[2] in 0.0..;
            var z in 0.0..;
            minimize x[0] * x[0] + x[1] * x[1] + cross * x[0] * x[1] + z - z * z;
        };
        let diagnosis = model.diagnose(&[0.0; 3]).unwrap();
        assert_eq!(verdicts(&diagnosis), (true, true, false, expected));
        assert_eq!(diagnosis.weakly_active(), ["x[0]", "x[1]"]);
    }
}

#[test]
fn what_cannot_be_told_is_undecided() {
    let many = model! {
        var x[12] in 0.0..;
        minimize 4.0 * x.iter().sum::<f64>().powi(2) - x.iter().map(|v| v * v).sum::<f64>();
    };
    assert_eq!(second_order(&many, &[0.0; 12]), Undecided);

    // A strict minimum, which the second row's multiplier would show.
    let model = model! {
        var x[2];
        minimize x[1];
        subject_to x[1] >= -x[0] * x[0];
        subject_to x[1] >= x[0] * x[0];
    };
    let diagnosis = model
        .diagnose_with(&[0.0; 2], Some(&[-1.0, 0.0]), 1e-6)
        .unwrap();
    assert_eq!(diagnosis.second_order(), Some(Undecided));
}

#[test]
fn no_textbook_solution_is_called_infeasible_or_a_saddle() {
    let mut sufficient = 0;
    for problem in PROBLEMS {
        let model = (problem.model)();
        let solution = model.solve().unwrap();
        let given = model.diagnose_solution(&solution).unwrap();
        let estimated = model.diagnose(solution.x()).unwrap();
        assert!(
            given.is_feasible() && given.second_order() != Some(Violated),
            "{}: {given}",
            problem.name
        );
        sufficient += usize::from(
            given.second_order() == Some(Sufficient)
                && estimated.second_order() == Some(Sufficient),
        );
    }
    assert!(sufficient >= 90, "{sufficient}");
}

fn corner() -> Model<'static> {
    model! {
        var x in 0.0..;
        var y;
        minimize x + (y - 2.0).powi(2);
        subject_to cap: y.sqrt() <= 1.0;
    }
}

#[test]
fn the_report_says_what_holds_and_what_does_not() {
    let report = |x: &[f64]| corner().diagnose(x).unwrap().to_string();
    assert!(report(&[0.0, 1.0]).starts_with(
        "KKT point               yes
LICQ                    holds
MFCQ                    holds
Strict complementarity  holds
Second order            sufficient: a strict local minimum

Active  State     Multiplier
x       at lower  1
cap     at upper  4

Violation 0, stationarity "
    ));
    assert!(report(&[1.0, 1.0]).contains("no: not stationary, to the tolerance, in `x`\n"));
    assert!(report(&[-1.0, 4.0]).contains("no: infeasible, violates the bound on `x`, `cap`\n\n"));
    assert_eq!(corner().diagnose(&[-1.0, 4.0]).unwrap().licq(), None);
    let wrong_sign = corner().diagnose_with(&[0.0, 1.0], Some(&[-4.0]), 1e-6);
    assert!(!wrong_sign.unwrap().is_kkt_point());
}

#[test]
fn bad_input_is_refused_by_name() {
    let model = corner();
    assert_error(
        model.diagnose(&[0.0, -1.0]),
        &["undefined", "sqrt of -1", "`cap`"],
    );
    assert_error(model.diagnose(&[0.0]), &["length 1", "needs 2"]);
    assert_error(model.diagnose(&[0.0, f64::NAN]), &["`y`", "finite"]);
    assert_error(
        model.diagnose_with(&[0.0, 1.0], Some(&[]), 1e-6),
        &["multipliers", "needs 1"],
    );
    assert_error(
        model.diagnose_with(&[0.0, 1.0], Some(&[f64::NAN]), 1e-6),
        &["`cap`", "finite"],
    );
    assert_error(model.diagnose_with(&[0.0, 1.0], None, 0.0), &["tolerance"]);
    let large = model! { var x[1001]; };
    assert_error(
        large.diagnose(&[0.0; 1001]),
        &["too large", "1000 variables"],
    );
    let empty = model! { subject_to 1.0 <= 2.0; };
    assert_eq!(second_order(&empty, &[]), Sufficient);
}
