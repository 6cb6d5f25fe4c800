//! Parameters serve as data does, and nothing made from one outlives `set`.

use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_error};

use crate::harness::{data_only, list_only};

const TOLERANCE: f64 = 1e-7;

struct Spring {
    stiffness: f64,
}

fn product((a, b): (f64, f64)) -> f64 {
    a * b
}

fn trapezoid(function: impl Fn(f64) -> f64, end: f64) -> f64 {
    0.5 * end * (function(0.0) + function(end))
}

#[track_caller]
fn assert_x(model: &Model<'_>, expected: f64) {
    assert_close(model.solve().unwrap().value("x"), expected, TOLERANCE);
}

#[test]
fn lists_of_parameters_go_to_ordinary_functions() {
    let width = 2;
    let mut model = model! {
        param w[3] = [1.0, 2.0, 3.0];
        param q[1][2] = 10.0;
        param r[1][width] = 100.0;
        var x;
        subject_to x == list_only(w) + list_only(&w[2..]) + list_only(q[0]) + list_only(&r[0]);
    };
    assert_x(&model, 229.0);
    model.set("w", 0.0).unwrap();
    assert_x(&model, 220.0);
    model.set("q", 1.0).unwrap();
    assert_x(&model, 202.0);
}

#[test]
fn a_parameter_goes_into_outside_tuples_structs_and_callbacks() {
    let mut model = model! {
        param p = 2.0;
        var x;
        let spring = Spring { stiffness: p };
        subject_to x == product((p, 3.0)) + spring.stiffness + trapezoid(|t| t * p, 1.0);
    };
    assert_x(&model, 9.0);
    model.set("p", 4.0).unwrap();
    assert_x(&model, 18.0);
}

#[test]
fn a_parameter_follows_its_declaration_until_it_is_set() {
    let mut model = model! {
        param p = 2.0;
        param double = 2.0 * p;
        var x;
        subject_to x == double;
    };
    for (name, value, expected) in [
        ("p", 3.0, 6.0),
        ("p", 4.0, 8.0),
        ("double", 1.0, 1.0),
        ("p", 5.0, 1.0),
        ("p", 6.0, 1.0),
    ] {
        model.set(name, value).unwrap();
        assert_x(&model, expected);
    }
}

#[test]
fn an_infinite_side_frees_its_row() {
    let mut model = model! {
        param cap = f64::INFINITY;
        var x;
        minimize (x - 3.0).powi(2);
        subject_to x <= cap;
    };
    assert_x(&model, 3.0);
    model.set("cap", 1.0).unwrap();
    assert_x(&model, 1.0);
    model.set("cap", f64::INFINITY).unwrap();
    assert_x(&model, 3.0);
}

#[test]
fn a_parameter_gives_a_length() {
    let mut model = model! {
        param count = 2.0;
        var x[count as usize];
    };
    model.set("count", 3.0).unwrap();
    assert_eq!(model.layout().unwrap().variables(), 3);
}

#[test]
fn a_variable_among_parameters_is_never_taken_for_data() {
    let model = model! {
        struct State { values: [f64; 2] }
        param p = 2.0;
        var x;
        let state = State { values: [p, x] };
        minimize list_only(&state.values) + data_only(p);
    };
    assert_error(model.solve(), &["takes `f64`", "depends on a variable"]);
}
