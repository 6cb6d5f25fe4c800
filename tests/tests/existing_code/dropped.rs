//! A value that is read as a plain number: an error where that loses a derivative, and only there.

use num_traits::ToPrimitive;
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error};

#[track_caller]
fn assert_dropped(model: &Model<'_>, line: u32, culprit: &str) {
    let place = format!("dropped.rs:{line})");
    for options in sqp_tests::both_strategies() {
        let error = assert_error(model.solve_with(&options), &["`external`", &place, culprit]);
        assert!(!error.solution().unwrap().status().is_success());
    }
}

#[test]
fn each_way_of_reading_is_traced_to_its_line() {
    let bowl = |v: f64| (v - 2.0).powi(2);
    let model = model! {
        var x, start 1.0;
        let read = x.re();
        minimize bowl(read);
    };
    assert_dropped(&model, line!() - 3, "the objective");
    let model = model! {
        var x;
        let read = x.to_f64().unwrap();
        minimize bowl(read) + x * x;
    };
    assert_dropped(&model, line!() - 3, "the objective");
    let model = model! {
        var x[2], start 1.0;
        let read: f64 = format!("{:.6}", x[1]).parse().unwrap();
        minimize (x[0] - 5.0).powi(2) + (x[1] - 1.0).powi(2);
        subject_to cap: x[0] <= read;
    };
    assert_dropped(&model, line!() - 4, "constraint `cap`");
    let model = model! {
        var x in 0.0..=1e-9, start 1e-9;
        let read: f64 = x.to_string().parse().unwrap();
        minimize bowl(4e9 * read) + 1e9 * x;
    };
    assert_dropped(&model, line!() - 3, "the objective");
}

#[test]
fn slopes_that_would_cancel_are_still_found() {
    let model = model! { var x[2]; minimize x[0].re() - x[1].re() + x[0] * x[0] + x[1] * x[1]; };
    assert_dropped(&model, line!() - 1, "the objective");
}

#[test]
fn a_start_of_zero_hides_no_tiny_variable() {
    let model = model! { var x; minimize (1e9 * x.re() - 2.0).tanh().powi(2); };
    assert_dropped(&model, line!() - 1, "the objective");
}

#[test]
fn a_bisection_has_no_derivative_either() {
    let model = model! {
        var y in 1.0..=9.0, start 2.0;
        let (mut low, mut high) = (0.0, 4.0);
        for _ in 0..50 {
            let middle = 0.5 * (low + high);
            if middle * middle < y { low = middle; } else { high = middle; }
        }
        minimize (low - 2.5).powi(2);
    };
    assert_error(model.solve(), &["bisection", "`external`"]);
}

#[test]
fn a_wrong_gradient_is_no_success() {
    let model =
        model! { var x; minimize external_with_gradient(&[x], |x, _| (x[0] - 1.0).powi(2)); };
    assert_dropped(&model, line!() - 1, "check_derivatives");
}

#[test]
fn an_index_may_be_read_also_at_a_knot() -> Result<(), Error> {
    let table = [0.0, 1.0, 4.0, 9.0];
    for (level, expected) in [(2.5, 1.5), (4.0, 2.0)] {
        let model = model! {
            var t in 0.0..=2.9, start 0.5;
            let i = t.re() as usize;
            subject_to table[i] + (t - i as f64) * (table[i + 1] - table[i]) == level;
        };
        assert_close(model.solve()?.value("t"), expected, 1e-8);
    }
    Ok(())
}

#[test]
fn a_tangent_written_by_hand_is_valid() -> Result<(), Error> {
    let model = model! {
        var x[2], start [3.0, 0.0];
        let a = x[0].re();
        minimize libm::j0(a) - libm::j1(a) * (x[0] - a) + (x[1] - 1.0).powi(2);
    };
    for options in sqp_tests::both_strategies() {
        assert_all_close(
            model.solve_with(&options)?.x(),
            &[3.8317059702075123, 1.0],
            1e-6,
        );
    }
    Ok(())
}

#[test]
fn a_value_that_is_only_logged_is_valid() -> Result<(), Error> {
    let log = std::sync::Mutex::new(Vec::new());
    let model = model! {
        var x;
        log.lock().unwrap().push(format!("{x} {}", x.re()));
        minimize (x - 2.0).powi(4) + x;
    };
    assert_close(model.solve()?.value("x"), 2.0 - 0.25_f64.cbrt(), 1e-7);
    Ok(())
}
