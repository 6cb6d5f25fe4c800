//! A failed solve names its culprit.

use sqp_model::prelude::*;
use sqp_tests::{assert_error, both_strategies};

#[test]
fn a_nan_is_traced_to_its_operation_row_and_line() {
    let line = line!() + 5;
    let model = model! {
        var x[6], start |i| if i == 4 { -0.3 } else { 1.0 };
        minimize x[0];
        for v in x.iter() {
            subject_to balance: 2.0 * v.ln() + 1.0 >= 0.0;
        }
    };
    let expected = format!("ln of -0.3 in constraint `balance[4]` ({}:{line})", file!());
    for options in both_strategies() {
        let error = assert_error(model.solve_with(&options), &[&expected]);
        assert_eq!(error.solution().unwrap().value("x[4]"), -0.3);
    }
}

#[test]
fn the_objective_and_unnamed_rows_are_cited_too() {
    let objective = model! { var x, start -4.0; minimize x.sqrt(); };
    assert_error(
        objective.solve(),
        &["sqrt of -4", "in the objective", "diagnosis.rs:"],
    );
    let unnamed = model! { var x, start 2.0; subject_to x.asin() <= 1.0; };
    assert_error(unnamed.solve(), &["asin of 2", "`x.asin() <= 1.0`"]);
}

#[test]
fn a_stall_at_the_edge_of_a_domain_names_the_edge() {
    let model = model! {
        var x;
        minimize (x - 1.0).powi(2);
        subject_to spike: (-x * x).sqrt() >= 0.0;
    };
    assert_error(model.solve(), &["sqrt", "`spike`"]);
}

#[test]
fn the_fault_is_found_where_the_solver_met_it() {
    // The declared start is harmless, but the linear row moves it.
    let model = model! {
        var x, start 1.0;
        let cost = if x > 0.0 { x } else { x.ln() };
        minimize cost;
        subject_to x <= -2.0;
    };
    assert_error(model.solve(), &["ln of -2"]);
}

#[test]
fn conflicting_linear_rows_are_listed_and_others_are_not() {
    let model = model! {
        var x[3];
        subject_to bystander: x[2] >= 1.0;
        subject_to supply: x[0] + x[1] <= 1.0;
        for v in &x[..2] {
            subject_to demand: v >= 1.0;
        }
    };
    let parts = [
        "In conflict",
        "`supply`",
        "`demand[0]`",
        "`demand[1]`",
        "diagnosis.rs:",
    ];
    let error = assert_error(model.solve(), &parts);
    assert!(!error.to_string().contains("bystander"), "{error}");
}

#[test]
fn violated_rows_are_listed_worst_first_and_cut_short() {
    let model = model! {
        var x[12], start 1.0;
        for (i, v) in x.iter().enumerate() {
            subject_to square: v * v <= -1.0 - i as f64;
        }
    };
    let error = assert_error(
        model.solve(),
        &["Most violated", "violated by 12", "and 2 more"],
    );
    let worst_first: Vec<String> = (0..12).rev().map(|i| format!("square[{i}]")).collect();
    assert_eq!(error.solution().unwrap().conflict(), worst_first);
}

#[test]
fn an_unbounded_model_names_the_variable_that_runs_away() {
    let model = model! { var tame in 0.0..=1.0; var wild; minimize tame + wild; };
    assert_error(model.solve(), &["unbounded", "`wild`"]);
}
