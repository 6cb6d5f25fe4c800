//! Black boxes: `external` and `external_with_gradient`.

use std::collections::HashSet;
use std::sync::Mutex;

use sqp_examples::hock_schittkowski::{PROBLEMS, Problem};
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_ending, assert_error};

/// The points at which some code was called.
#[derive(Default)]
struct Log(Mutex<Vec<Vec<f64>>>);

impl Log {
    fn note<T>(&self, x: &[f64], result: T) -> T {
        self.0.lock().unwrap().push(x.to_vec());
        result
    }

    /// The points since the last time, of which no two may be the same.
    #[track_caller]
    fn take(&self) -> Vec<Vec<f64>> {
        let points = std::mem::take(&mut *self.0.lock().unwrap());
        let distinct: HashSet<String> = points.iter().map(|point| format!("{point:?}")).collect();
        assert_eq!(distinct.len(), points.len(), "a call was repeated");
        points
    }
}

fn rosenbrock(x: &[f64]) -> f64 {
    100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)
}

fn hs71(x: &[f64]) -> [f64; 3] {
    let objective = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    [objective, x.iter().product(), x.iter().map(|v| v * v).sum()]
}

#[test]
fn calls_are_counted_never_repeated_and_inside_the_bounds() -> Result<(), Error> {
    let log = Log::default();
    let model = model! {
        var x[4] in 1.0..=5.0, start [1.0, 5.0, 5.0, 1.0];
        let [cost, product, sphere] = external(&x, |x| log.note(x, hs71(x)));
        minimize cost;
        subject_to product >= 25.0;
        subject_to sphere == 40.0;
    };
    for _ in 0..2 {
        let solution = model.solve()?;
        let points = log.take();
        assert_close(solution.objective(), 17.0140173, 1e-8);
        assert_eq!(solution.external_calls(), points.len());
        assert!(points.len() < 60 && points.concat().iter().all(|v| (1.0..=5.0).contains(v)));
        assert!(
            solution
                .to_string()
                .ends_with(&format!("external calls {}", points.len()))
        );
    }
    Ok(())
}

#[test]
fn it_stands_anywhere_in_a_formula() -> Result<(), Error> {
    let offsets = [1.0, 2.0, 4.0];
    let model = model! {
        var x[3], start 1.0;
        var q[2][2];
        fn norm(v: &[f64]) -> f64 {
            let mut sum = 0.0;
            for entry in v { sum += entry * entry; }
            sum
        }
        let mut cost = external(q[0], norm) + external(&q[1], |v: &[f64]| -> f64 { norm(v) });
        for (i, offset) in offsets.iter().enumerate() {
            let inner = external(&[x[i].exp(), 2.0], |v| vec![v[0].ln() - offset, v[1]]);
            cost += if x[i] > -5.0 { external(&inner, |v| v[0] * v[1]).powi(2) } else { 1e3 };
        }
        minimize (cost + 1.0).ln();
        subject_to total: x.iter().sum::<f64>() == 4.0;
    };
    assert_eq!(model.layout()?.linear_rows(), [true]);
    assert_all_close(
        model.solve()?.x(),
        &[0.0, 1.0, 3.0, 0.0, 0.0, 0.0, 0.0],
        1e-6,
    );
    Ok(())
}

#[test]
fn steps_suit_inputs_of_any_size() -> Result<(), Error> {
    for units in [[1.0, 1.0], [1e-9, 1e6], [1e9, 1e-12]] {
        let model = model! {
            var x[2], start [-1.2 * units[0], units[1]];
            minimize external(&x, |x| rosenbrock(&[x[0] / units[0], x[1] / units[1]]));
        };
        let point = model.evaluate(&[0.5 * units[0], 0.5 * units[1]])?;
        assert_all_close(
            &[0, 1].map(|j| point.gradient()[j] * units[j]),
            &[-51.0, 50.0],
            1e-8,
        );
        let solution = model.solve()?;
        assert_all_close(&[0, 1].map(|j| solution.x()[j] / units[j]), &[1.0; 2], 1e-5);
    }
    Ok(())
}

#[test]
fn a_change_that_drowns_in_rounding_is_sought_further_away() -> Result<(), Error> {
    let codes: [fn(&[f64]) -> f64; 3] = [
        |x| 1e9 + (x[0] - 3.0).powi(2),
        |x| f64::from((1.0 + (x[0] - 3.0).powi(2)) as f32),
        |x| (1e6 * (x[0] - 3.0).powi(2)).round() / 1e6,
    ];
    for code in codes {
        for start in [0.0, 1.0] {
            let model = model! { var x, start start; minimize external(&[x], code); };
            assert_close(model.evaluate(&[1e-7])?.gradient()[0], -6.0, 0.1);
            // The last digits are out of reach, so the solve may end in an error.
            let solution = model
                .solve()
                .unwrap_or_else(|error| error.into_solution().unwrap());
            assert_close(solution.value("x"), 3.0, 2e-3);
        }
    }
    Ok(())
}

#[test]
fn noisy_code_gets_longer_steps() -> Result<(), Error> {
    for noise in [1e-12, 1e-10, 1e-8, 1e-6] {
        let code = |x: &[f64]| {
            let jitter = (1e13 * x[0]).sin() + (1.3e13 * x[1]).sin();
            1.0 + (x[0] - 1.0).powi(2) + 3.0 * (x[1] - x[0]).powi(2) + noise * jitter
        };
        let model = model! { var x[2], start [-1.2, 1.0]; minimize external(&x, code); };
        // Values alone cannot tell points apart that are nearer than the root of the noise.
        assert_all_close(model.solve()?.x(), &[1.0; 2], 2.0 * f64::sqrt(noise));
    }
    Ok(())
}

#[test]
fn neither_a_root_nor_a_zero_output_at_the_start_is_taken_for_noise() -> Result<(), Error> {
    let model = model! {
        var x[2] in 0.0..;
        let [gain, load] = external(&x, |x| [x[0].sqrt() - x[1].powi(3) + x[1], 0.3 * x[0] + 0.7 * x[0]]);
        maximize gain;
        subject_to load <= 4.0;
    };
    assert_all_close(model.solve()?.x(), &[4.0, 3.0_f64.sqrt().recip()], 1e-6);
    Ok(())
}

#[test]
fn an_input_that_starts_at_its_optimum_does_not_hold_the_others_up() -> Result<(), Error> {
    let term = |(i, v): (usize, &f64)| (1.0 + i as f64) * (v - i as f64).powi(2);
    let model = model! { var x[20]; minimize external(&x, |x| x.iter().enumerate().map(term).sum::<f64>()); };
    let solution = model.solve()?;
    assert!(
        solution.objective() < 1e-10 && solution.iterations() < 100,
        "{solution}"
    );
    Ok(())
}

#[test]
fn a_nan_is_stepped_aside_from_or_else_named() -> Result<(), Error> {
    let code = |x: &[f64]| {
        if x[0] > 1.0 {
            f64::NAN
        } else {
            (x[0] - 0.5).powi(2) - (x[0] + 1.0).ln()
        }
    };
    let model = model! { var x, start 1.0; minimize external(&[x], code); };
    assert_close(model.evaluate(&[1.0])?.gradient()[0], 0.5, 1e-8);
    assert_close(
        model.solve()?.value("x"),
        (17.0_f64.sqrt() - 1.0) / 4.0,
        1e-6,
    );

    let place = format!("external.rs:{}", line!() + 1);
    let nowhere = model! { var x; minimize 2.0 * external(&[x], |_| f64::NAN); };
    assert_error(nowhere.solve(), &["external code", &place, "gives NaN"]);
    assert_ending(nowhere.solve(), Status::Undefined);
    Ok(())
}

#[test]
fn a_saddle_that_a_symmetric_start_leads_to_is_no_answer() -> Result<(), Error> {
    let model = model! { var x[2] in -2.0..=2.0; minimize external(&x, |x| x[0] * x[1]); };
    assert_close(model.solve()?.objective(), -4.0, 1e-8);
    let model = model! {
        var x[2] in 0.0..=2.0, start 0.2;
        minimize external(&x, |x| (x[0] + x[1] - 2.0).powi(2) + x[0] * x[1]);
    };
    assert_close(model.solve()?.objective(), 0.0, 1e-8);
    let model = model! { var x in -4.0..=4.0; minimize external(&[x], |x| x[0].cos()); };
    assert_close(model.solve()?.objective(), -1.0, 1e-8);
    Ok(())
}

#[test]
fn code_with_a_gradient_is_called_once_at_a_point() -> Result<(), Error> {
    let log = Log::default();
    let model = model! {
        var x[2], start [2.0, 0.5];
        let [sum, circle] = external_with_gradient(&x, |x, slopes| {
            slopes.copy_from_slice(&[1.0, 2.0, 2.0 * x[0], 2.0 * x[1]]);
            log.note(x, [x[0] + 2.0 * x[1], x[0] * x[0] + x[1] * x[1]])
        });
        maximize sum;
        subject_to circle <= 5.0;
    };
    let solution = model.solve()?;
    assert_all_close(solution.x(), &[1.0, 2.0], 1e-7);
    assert_eq!(solution.external_calls(), log.take().len());
    assert!(solution.external_calls() <= solution.evaluations() + 6);
    Ok(())
}

#[test]
fn parameters_reach_the_code_as_inputs_or_captured() -> Result<(), Error> {
    let mut model = model! {
        param a = 1.0;
        param b = 1.0;
        var x[2];
        minimize external(&[x[0], a], |v| (v[0] - v[1]).powi(2)) + external(&[x[1]], |v| (v[0] - 2.0 * b).powi(2));
    };
    assert_all_close(model.solve()?.x(), &[1.0, 2.0], 1e-6);
    model.set("a", 3.0)?;
    model.set("b", 4.0)?;
    let solution = model.solve()?;
    assert_all_close(solution.x(), &[3.0, 8.0], 1e-6);
    let slopes = model.sensitivities(&solution)?;
    assert_all_close(&slopes.values("x", "a")?, &[1.0, 0.0], 1e-4);
    assert_all_close(&slopes.values("x", "b")?, &[0.0, 2.0], 1e-4);
    Ok(())
}

#[test]
fn a_variable_that_is_no_input_is_refused() {
    let model = model! {
        var x[2], start 1.0;
        minimize external(&[x[0]], |v| v[0] * x[1].re());
    };
    assert_error(model.solve(), &["not among its inputs", "external.rs:"]);
}

#[test]
fn calls_that_a_branch_skips_do_not_confuse_the_others() -> Result<(), Error> {
    let model = model! {
        var gate;
        var x;
        let mut total = 0.0;
        for weight in [1.0, 10.0] {
            if gate < weight {
                total += external(&[x], |v| weight * v[0]);
            }
        }
        minimize total;
    };
    assert_eq!(model.evaluate(&[5.0, 0.0])?.gradient()[1].round(), 10.0);
    assert_error(
        model.evaluate(&[0.0; 2])?.hessian(1.0, &[]),
        &["`external`"],
    );
    Ok(())
}

#[test]
fn code_that_the_start_does_not_reach_still_works_with_default_options() -> Result<(), Error> {
    let model = model! {
        var x[2], start [-1.2, 1.0];
        minimize if x[0] < -1.0 { 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2) } else { external(&x, rosenbrock) };
    };
    assert_all_close(model.solve()?.x(), &[1.0; 2], 1e-5);
    Ok(())
}

#[test]
fn outside_a_model_it_is_a_plain_call() {
    assert_eq!(external(&[1.0, 2.0], rosenbrock), 100.0);
    assert_eq!(external(&[Real::from(1.0); 4], hs71)[2], 4.0);
}

#[test]
fn the_textbook_problems_are_solved_as_black_boxes() {
    let is_missed = |problem: &&Problem| {
        !problem
            .solve_as_black_box()
            .is_ok_and(|solution| problem.is_solved_at(solution.x()))
    };
    let missed: Vec<&str> = PROBLEMS
        .iter()
        .filter(is_missed)
        .map(|problem| problem.name)
        .collect();
    assert!(missed.len() <= 3, "{missed:?}");
}
