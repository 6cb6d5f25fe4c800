//! Offsets and remote bounds, which make a variable's value no guide to its size.

use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_ending, both_strategies};

use super::assert_reaches;

const NOW: f64 = 1.7e9;

#[test]
fn timestamps_cannot_be_both_sixty_and_fifty_seconds_apart() {
    let model = model! {
        var begin, start NOW;
        var end, start NOW;
        minimize (begin - NOW).powi(2) + (end - NOW).powi(2);
        subject_to end - begin >= 60.0;
        subject_to end - begin <= 50.0;
    };
    for options in both_strategies() {
        assert_ending(model.solve_with(&options), Status::Infeasible);
    }
    let diagnosis = model.diagnose(&[NOW - 30.0, NOW + 30.0]).unwrap();
    assert!(!diagnosis.is_feasible() && diagnosis.is_local_optimum() == Some(false));
}

#[test]
fn a_curved_row_between_timestamps_holds_in_seconds() {
    let model = model! {
        var t[2], start [NOW + 1.0, NOW + 9.0];
        minimize (t[0] - NOW).powi(2) + (t[1] - NOW).powi(2);
        subject_to (t[1] - t[0]).powi(3) >= 8.0;
    };
    assert_reaches(&model, 2.0, 1e-4);
}

#[test]
fn a_flat_minimum_at_a_timestamp_is_reached() {
    let model = model! {
        var t, start NOW + 1.0;
        var u, start NOW + 2.0;
        minimize (t - NOW).powi(4) + (u - NOW).powi(4) + 10.0;
        subject_to u == t;
    };
    assert_reaches(&model, 10.0, 1e-6);
    let diagnosis = model.diagnose(&[NOW + 1.0; 2]).unwrap();
    assert!(diagnosis.is_feasible() && !diagnosis.is_kkt_point());
}

#[test]
fn a_line_through_ten_minutes_of_unix_time_is_right_or_an_error() {
    let samples = Vec::from_iter(
        (0..600)
            .map(f64::from)
            .map(|s| (NOW + s, 2.0 * s + 0.01 * s.sin())),
    );
    let model = model! {
        var a, start -NOW;
        var b, start 1.0;
        minimize samples.iter().map(|(t, y)| (a + b * t - y).powi(2)).sum::<f64>();
    };
    for options in both_strategies() {
        match model.solve_with(&options) {
            Ok(solution) => assert!(solution.objective() < 0.1, "{solution}"),
            Err(error) => assert!(error.solution().is_some(), "{error}"),
        }
    }
}

#[test]
fn a_parabola_through_a_year_of_unix_time_is_right_or_an_error() {
    let samples = Vec::from_iter(
        (0..6)
            .map(f64::from)
            .map(|k| (NOW + 6.3e6 * k, 2030.0 + 60.0 * k + 15.0 * k * k)),
    );
    let model = model! {
        var c[3], start 1.0;
        minimize samples.iter().map(|(t, y)| (c[0] + c[1] * t + c[2] * t * t - y).powi(2)).sum::<f64>();
    };
    for hessian in [Hessian::Exact, Hessian::Bfgs, Hessian::GaussNewton] {
        match model.solve_with(&Options::default().hessian(hessian)) {
            Ok(solution) => assert!(solution.objective() < 1e-3, "{solution}"),
            Err(error) => assert!(error.solution().is_some(), "{error}"),
        }
    }
}

#[test]
fn a_bound_of_almost_zero_does_not_hold_an_entropy() {
    let die = model! {
        var p[6] in 1e-300..=1.0, start 1.0 / 6.0;
        minimize p.iter().map(|&p| p * p.ln()).sum::<f64>();
        subject_to p.iter().sum::<f64>() == 1.0;
        subject_to (0..6).map(|i| (i + 1) as f64 * p[i]).sum::<f64>() == 5.0;
    };
    assert_reaches(&die, -1.367465, 1e-5);
}

#[test]
fn an_inflection_at_an_offset_is_passed() {
    let model = model! {
        var t, start 1e6 + 1.0;
        minimize 100.0 + (t - 1e6).powi(3) + (t - 1e6).powi(4);
    };
    for options in both_strategies() {
        assert_close(
            model.solve_with(&options).unwrap().value("t") - 1e6,
            -0.75,
            1e-5,
        );
    }
}
