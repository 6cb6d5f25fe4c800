//! Where a recording has the right values and wrong derivatives, a number that is derived from it
//! is true or refused. Ordinary branches are not refused.

use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::{Matrix2, Matrix3, UnitQuaternion, Vector3};
use num_complex::Complex;
use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_derivatives_agree, assert_error};

/// The line of the comparison in `root`.
const BISECTION: u32 = line!() + 7;

#[differentiable]
fn root(square: f64, steps: usize) -> f64 {
    let (mut low, mut high, mut step) = (0.0, 10.0, 0);
    while step < steps {
        let middle = 0.5 * (low + high);
        if middle * middle < square {
            low = middle;
        } else {
            high = middle;
        }
        step += 1;
    }
    low
}

/// One Newton step gives a bisection the right slope, and no curvature.
#[differentiable]
fn polished_root(square: f64, steps: usize) -> f64 {
    let rough = root(square, steps);
    rough - (rough * rough - square) / (2.0 * rough)
}

fn line(number: u32) -> String {
    format!("derived_numbers.rs:{number})")
}

fn slope(model: &Model<'_>, variable: &str, parameter: &str) -> Result<f64, Error> {
    Ok(model
        .sensitivities(&model.solve()?)?
        .values(variable, parameter)?[0])
}

fn objective_slope(model: &Model<'_>, parameter: &str) -> Result<f64, Error> {
    Ok(model.sensitivities(&model.solve()?)?.objective(parameter)?[0])
}

/// Units and offsets, on which no verdict may depend.
const SCALES: [(f64, f64); 4] = [(1.0, 0.0), (1e-9, 0.0), (1e9, 0.0), (1.0, 1.7e9)];

#[test]
fn a_fine_bisection_on_a_parameter_takes_differences() -> Result<(), Error> {
    for (value, unit) in [(4.1, 1.0), (4.0, 1.0), (4.1, 1e-9), (4.1, 1e9)] {
        let model =
            model! { param p = value * unit; var z; minimize (z - root(p / unit, 60)).powi(2); };
        assert_close(
            unit * slope(&model, "z", "p")?,
            0.5 / f64::sqrt(value),
            1e-8,
        );
    }
    let model = model! {
        param p[2] = [4.1, 2.0];
        var z;
        minimize z * z;
        subject_to z >= root(p[0], 60) * p[1];
    };
    let slopes = model.sensitivities(&model.solve()?)?.objective("p")?;
    assert_close(slopes[0], 4.0, 1e-7);
    assert_close(slopes[1], 16.4, 1e-7);
    Ok(())
}

#[test]
fn a_coarse_bisection_on_a_parameter_is_true_or_refused() {
    for (steps, (unit, offset)) in (14..=50).flat_map(|n| SCALES.map(|scale| (n, scale))) {
        let model = model! {
            param p = offset + 4.1 * unit;
            var z;
            minimize (z - root((p - offset) / unit, steps)).powi(2);
        };
        match slope(&model, "z", "p") {
            Ok(slope) => assert!(
                (unit * slope - 0.5 / 4.1_f64.sqrt()).abs() < 1e-6,
                "{slope} for {steps}, {unit}, {offset}"
            ),
            refused => _ = assert_error(refused, &["`p`", "bisection", &line(BISECTION)]),
        }
    }
}

#[test]
fn a_bisection_without_guards_is_found_too() -> Result<(), Error> {
    let model = model! {
        param p = 4.1;
        var z;
        let (mut low, mut width) = (0.0, 10.0);
        for _ in 0..60 {
            width *= 0.5;
            low = if (low + width) * (low + width) < p { low + width } else { low };
        }
        minimize (z - low).powi(2);
    };
    assert_close(slope(&model, "z", "p")?, 0.5 / 4.1_f64.sqrt(), 1e-8);
    Ok(())
}

#[test]
fn a_coarse_bisection_on_a_variable_gives_no_solution() {
    let model = model! { var y in 1.0..=9.0, start 2.0; minimize (y - 3.0).powi(2) + root(y, 16); };
    assert_error(model.solve(), &["bisection", &line(BISECTION)]);
}

#[test]
fn a_polished_root_has_no_second_derivatives() -> Result<(), Error> {
    for steps in [24, 60] {
        let model = model! {
            param weight = 2.0;
            var x in 0.1..=20.0, start 3.0;
            minimize 0.1 * (x - 3.0).powi(2) - weight * polished_root(x, steps);
        };
        let solution = model.solve()?;
        let culprit = ["second derivatives", &line(BISECTION)];
        assert_error(model.likelihood_covariance(&solution), &culprit);
        let slopes = model.sensitivities(&solution)?;
        assert_error(slopes.values("x", "weight"), &culprit);
        assert_close(
            slopes.objective("weight")?[0],
            -solution.value("x").sqrt(),
            1e-9,
        );
        assert!(
            model
                .check_derivatives(solution.x())?
                .to_string()
                .contains(culprit[1])
        );
    }
    Ok(())
}

#[test]
fn a_polished_root_serves_where_its_slope_is_enough() -> Result<(), Error> {
    let fit = model! {
        var a in 0.1..=20.0, start 3.0;
        minimize [1.9, 2.0, 2.1].iter().map(|y| (polished_root(a, 60) - y).powi(2)).sum::<f64>();
    };
    let error = fit.covariance(&fit.solve()?)?.standard_error("a");
    assert_close(error, 4.0 * (0.01_f64 / 3.0).sqrt(), 1e-6);
    let model = model! { param p = 4.1; var z; minimize (z - polished_root(p, 24)).powi(2); };
    assert_close(slope(&model, "z", "p")?, 0.5 / 4.1_f64.sqrt(), 1e-6);
    Ok(())
}

#[test]
fn a_tangent_written_by_hand_has_no_second_derivatives() -> Result<(), Error> {
    let model = model! {
        param p = 1.0;
        var x, start 0.5;
        let a = x.re();
        minimize a.exp() * (1.0 + x - a) + (x - p).powi(2);
    };
    let (solution, culprit) = (model.solve()?, ["second derivatives", &line(line!() - 3)]);
    assert_error(model.likelihood_covariance(&solution), &culprit);
    assert_error(model.sensitivities(&solution)?.values("x", "p"), &culprit);
    Ok(())
}

/// sin(tilt), which nalgebra returns as a constant for no tilt.
fn sideways(tilt: Real) -> Real {
    let zero = Real::from(0.0);
    (UnitQuaternion::from_scaled_axis(Vector3::new(zero, zero, tilt)) * Vector3::x()).y
}

#[test]
fn a_parameter_on_a_special_case_is_true_or_refused() -> Result<(), Error> {
    for (unit, offset) in SCALES {
        let model = model! { param tilt = offset; var x; minimize (x - sideways((tilt - offset) / unit)).powi(2); };
        match slope(&model, "x", "tilt") {
            Ok(slope) => assert!(
                (unit * slope - 1.0).abs() < 1e-6,
                "{slope} for {unit}, {offset}"
            ),
            refused if (unit, offset) == SCALES[0] => panic!("{refused:?}"),
            refused => _ = assert_error(refused, &["`tilt`", "special case"]),
        }
    }
    Ok(())
}

/// (eʳᵗ − 1)/r, as one node.
#[differentiable]
fn annuity(rate: f64, time: f64) -> f64 {
    if rate.abs() < 1e-10 {
        return time;
    }
    (rate * time).exp_m1() / rate
}

#[test]
fn a_special_case_of_the_users_own_takes_differences() -> Result<(), Error> {
    let marked = model! { param rate = 0.0; var x; minimize (x - annuity(rate, 3.0)).powi(2); };
    let selected = model! {
        param rate = 0.0;
        var x;
        minimize (x - if rate.abs() < 1e-10 { 3.0 } else { (3.0 * rate).exp_m1() / rate }).powi(2);
    };
    for model in [marked, selected] {
        assert_close(slope(&model, "x", "rate")?, 4.5, 1e-7);
    }
    Ok(())
}

#[test]
fn the_check_sees_a_special_case() -> Result<(), Error> {
    let inverse = model! {
        var b;
        let mut a = Matrix3::<Real>::identity();
        a[(0, 1)] = b;
        minimize a.pseudo_inverse(Real::from(1e-12)).unwrap()[(0, 1)];
    };
    let at_bound = model! { var tilt in 0.0..; minimize sideways(tilt); };
    let marked = model! { var rate; minimize annuity(rate, 3.0); };
    for model in [&inverse, &at_bound, &marked] {
        let check = model.check_derivatives(&[0.0])?;
        assert!(
            !check.agrees() && check.to_string().contains("special case"),
            "{check}"
        );
    }
    assert_derivatives_agree(&at_bound, &[0.1]);
    assert_derivatives_agree(&marked, &[0.1]);
    let branch = format!("{} that holds", line(line!() + 1));
    let sinc = model! { var x; minimize if x == 0.0 { 1.0 } else { x.sin() / x }; };
    let check = sinc.check_derivatives(&[0.0])?.to_string();
    assert!(
        check.contains("second derivatives") && check.contains(&branch),
        "{check}"
    );
    Ok(())
}

#[test]
fn a_solution_on_a_special_case_has_no_covariance() -> Result<(), Error> {
    let fit = model! {
        var tilt;
        minimize [-0.1, 0.1].iter().map(|y| (sideways(tilt) - y).powi(2) + (tilt - y).powi(2)).sum::<f64>();
    };
    let solution = fit.solve()?;
    assert_eq!(solution.value("tilt"), 0.0);
    assert_error(fit.covariance(&solution), &["special case"]);
    assert_error(fit.likelihood_covariance(&solution), &["special case"]);
    Ok(())
}

#[test]
fn a_special_case_gives_no_wrong_multiplier() -> Result<(), Error> {
    let held =
        model! { var tilt; minimize (sideways(tilt) - 1.0).powi(2); subject_to tilt == 0.0; };
    assert_error(held.solve(), &["the objective", "special case"]);
    let bounded = model! { param most = 0.0; var tilt in most..=most; minimize (sideways(tilt) - 1.0).powi(2); };
    assert_error(
        objective_slope(&bounded, "most"),
        &["`most`", "special case"],
    );
    // Here the multiplier is 0 in any case.
    let idle = model! { var tilt; minimize sideways(tilt).powi(2); subject_to level: tilt == 0.0; };
    assert_eq!(idle.solve()?.multipliers("level"), [0.0]);
    Ok(())
}

#[test]
fn a_kink_on_a_side_that_a_parameter_moves_is_refused() {
    for (unit, offset) in SCALES {
        let at = offset + unit;
        let models = [
            model! { param floor = at; var x in floor..; minimize (x - offset) / unit + 3.0 * (x - at).abs() / unit; },
            model! { param floor = at; var x in floor..; minimize (5.0 * (x - offset) - (x - at).abs()) / unit; },
            model! { param floor = at; var x; minimize (5.0 * (x - offset) - (x - at).abs()) / unit; subject_to x >= floor; },
            model! { param floor = at; var x in at..; minimize (x - offset).max(3.0 * (x - at) + unit) / unit; subject_to x >= floor; },
            model! {
                param floor = at;
                var x in floor..;
                let mut cost = (x - offset) / unit;
                if x > at { cost += 2.0 * (x - at) / unit; }
                minimize cost;
            },
        ];
        for model in &models {
            assert_error(objective_slope(model, "floor"), &["`floor`"]);
            assert_error(slope(model, "x", "floor"), &["`floor`"]);
        }
    }
    let place = line(line!() + 1);
    let model = model! { param floor = 1.0; var x in floor..=10.0; minimize x * x + 3.0 * (x - 1.0).abs(); };
    assert_error(
        objective_slope(&model, "floor"),
        &["`floor`", "kink", &place],
    );
    let tariff = model! {
        param demand = 2.0;
        var x[2];
        let total = x[0] + x[1];
        minimize x[0] * x[0] + x[1] * x[1] + total.min(0.5 * total + 1.0);
        subject_to total == demand;
    };
    assert_error(objective_slope(&tariff, "demand"), &["`demand`"]);
}

#[test]
fn a_kink_that_the_parameter_does_not_reach_is_no_obstacle() -> Result<(), Error> {
    for (unit, offset) in SCALES {
        let at = offset + unit;
        let model = model! {
            param floor = at + 0.5 * unit;
            var x in floor..;
            minimize (x - offset) / unit + 3.0 * (x - at).abs() / unit;
        };
        assert_close(unit * objective_slope(&model, "floor")?, 4.0, 1e-4);
    }
    let model = model! {
        param floor = 1.0;
        param price = 3.0;
        var x in floor..;
        var y in 0.0..;
        minimize price * x + (x - 1.0).max(0.0).powi(2) + y.abs() + y;
    };
    assert_close(objective_slope(&model, "floor")?, 3.0, 1e-8);
    assert_close(objective_slope(&model, "price")?, 1.0, 1e-8);
    Ok(())
}

#[test]
fn a_jump_in_curvature_on_a_row_leaves_the_multiplier_no_slope() -> Result<(), Error> {
    let model = model! {
        param floor = 1.0;
        var x;
        minimize x * x + (x - 1.0).max(0.0).powi(2);
        subject_to least: x >= floor;
    };
    let slopes = model.sensitivities(&model.solve()?)?;
    assert_error(slopes.multipliers("least", "floor"), &["kink"]);
    assert_close(slopes.objective("floor")?[0], 2.0, 1e-8);
    Ok(())
}

/// Linear interpolation of t² between knots a unit apart, which a bisection finds.
#[differentiable]
fn table(t: f64, knots: usize) -> f64 {
    let (mut low, mut high) = (0, knots);
    while high - low > 1 {
        let middle = (low + high) / 2;
        if t < middle as f64 {
            high = middle
        } else {
            low = middle
        }
    }
    let knot = low as f64;
    knot * knot + (2.0 * knot + 1.0) * (t - knot)
}

#[test]
fn a_table_keeps_its_derivatives() -> Result<(), Error> {
    for (knots, offset) in [(8, 0.0), (2000, 0.0), (2000, 1.7e9)] {
        let knot = (knots / 3) as f64;
        let target = knot + 0.3 + 0.5e-3 * (2.0 * knot + 1.0);
        let model = model! {
            param p = knot + 0.4;
            param pull = 0.0;
            var t, start offset + knot + 0.5;
            var z;
            let s = t - offset;
            minimize (s - target - pull).powi(2) + 1e-3 * table(s, knots) + (z - table(p, knots)).powi(2);
        };
        let solution = model.solve()?;
        let slopes = model.sensitivities(&solution)?;
        assert_close(slopes.values("z", "p")?[0], 2.0 * knot + 1.0, 1e-12);
        assert_close(slopes.values("t", "pull")?[0], 1.0, 1e-9);
        assert_close(
            model.likelihood_covariance(&solution)?.standard_error("t"),
            0.5_f64.sqrt(),
            1e-9,
        );
        assert_derivatives_agree(&model, &[offset + knot, 0.0]);
    }
    Ok(())
}

#[test]
fn a_dead_zone_is_no_special_case() -> Result<(), Error> {
    for offset in [0.0, 1.7e9] {
        let model = model! {
            param p = offset;
            var x;
            let mut excess = 0.0;
            if p - offset > 1e-5 || p - offset < -1e-5 { excess = p - offset; }
            minimize (x - excess).powi(2);
        };
        assert_eq!(slope(&model, "x", "p")?, 0.0);
    }
    Ok(())
}

#[test]
fn newtons_iteration_and_a_series_keep_their_derivatives() -> Result<(), Error> {
    let model = model! {
        param p = 4.1;
        param small = 0.0;
        var z;
        let mut root = 10.0;
        while (root * root - p).abs() > 1e-13 { root = 0.5 * (root + p / root); }
        let ratio = if small * small < 1e-16 { 1.0 + 0.5 * small } else { small.exp_m1() / small };
        minimize (z - root * ratio).powi(2);
    };
    assert_close(slope(&model, "z", "p")?, 0.5 / 4.1_f64.sqrt(), 1e-12);
    assert_close(slope(&model, "z", "small")?, 0.5 * 4.1_f64.sqrt(), 1e-12);
    Ok(())
}

#[test]
fn many_ordinary_branches_are_not_refused() -> Result<(), Error> {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let samples: Vec<f64> = (0..3000).map(|_| 6.0 * random.f64() - 2.0).collect();
        let model = model! {
            param width = 1.0;
            var centre;
            let mut loss = 0.0;
            for y in &samples {
                let r = (y - centre).abs();
                if r < width { loss += 0.5 * r * r } else { loss += width * (r - 0.5 * width) }
            }
            minimize loss;
        };
        let solution = model.solve()?;
        let residuals = samples.iter().map(|y| y - solution.value("centre"));
        let inside = residuals.clone().filter(|r| r.abs() < 1.0).count() as f64;
        let pull: f64 = residuals.filter(|r| r.abs() >= 1.0).map(f64::signum).sum();
        let error = model
            .likelihood_covariance(&solution)?
            .standard_error("centre");
        assert_close(error, inside.sqrt().recip(), 1e-12);
        assert_close(
            model.sensitivities(&solution)?.values("centre", "width")?[0],
            pull / inside,
            1e-12,
        );
        assert_derivatives_agree(&model, solution.x());
    }
    Ok(())
}

/// A price per unit that falls beyond 2, as one node.
#[differentiable]
fn discounted(amount: f64) -> f64 {
    if amount > 2.0 {
        return 4.0 + amount;
    }
    3.0 * amount
}

#[test]
fn a_knot_of_any_spelling_on_a_moving_side_is_refused() -> Result<(), Error> {
    let prices = [0.0, 3.0, 6.0, 7.0, 8.0];
    for (value, expected) in [(2.0, None), (2.5, Some(1.0)), (1.5, Some(3.0))] {
        let models = [
            model! { param need = value; var x in need..=3.5; minimize discounted(x); },
            model! { param need = value; var x in 0.0..=3.5; minimize discounted(x); subject_to x * x >= need * need; },
            model! { param need = value; var x in -3.5..=-need; maximize -discounted(-x); },
            model! { param need = value; var x in need..=3.5; var y; minimize y; subject_to y == (3.0 * x).min(4.0 + x); },
            model! {
                param need = value;
                var x in need..=3.5;
                let i = x.re() as usize;
                minimize prices[i] + (x - i as f64) * (prices[i + 1] - prices[i]);
            },
            model! { param need = value; var x in need..=3.5; minimize (if value > 2.0 { 1.0 } else { 3.0 }) * x + x.floor(); },
        ];
        for model in &models {
            match expected {
                Some(slope) => assert_close(objective_slope(model, "need")?.abs(), slope, 1e-7),
                None => _ = assert_error(objective_slope(model, "need"), &["`need`"]),
            }
        }
    }
    Ok(())
}

#[test]
fn special_cases_of_other_libraries_take_differences() -> Result<(), Error> {
    let lossless = model! { param loss = 0.0; var x; minimize (x - Complex::new(4.0, loss).sqrt().im).powi(2); };
    assert_close(slope(&lossless, "x", "loss")?, 0.25, 1e-7);
    let uncoupled = model! {
        param coupling = 0.0;
        var x;
        let modes = Matrix2::new(1.0, coupling, coupling, 3.0).symmetric_eigen();
        let lowest = modes.eigenvectors.column(modes.eigenvalues.imin());
        minimize (x - lowest[1] / lowest[0]).powi(2);
    };
    match slope(&uncoupled, "x", "coupling") {
        Ok(slope) => assert_close(slope, -0.5, 1e-6),
        refused => _ = assert_error(refused, &["`coupling`"]),
    }
    Ok(())
}

#[test]
fn an_inner_search_has_the_slope_of_its_least_value_and_no_curvature() -> Result<(), Error> {
    let model = model! {
        param p = 1.0;
        var x, start 0.3;
        let inner = |y: f64| (y - x).powi(2) + y * y;
        let (mut low, mut high) = (-5.0, 5.0);
        for _ in 0..45 {
            let (a, b) = (low + 0.382 * (high - low), low + 0.618 * (high - low));
            if inner(a) < inner(b) { high = b } else { low = a }
        }
        minimize inner(low) + (x - p).powi(2);
    };
    let solution = model.solve()?;
    let slopes = model.sensitivities(&solution)?;
    assert_close(slopes.objective("p")?[0], 2.0 / 3.0, 1e-6);
    assert_error(slopes.values("x", "p"), &["second derivatives"]);
    Ok(())
}

#[test]
fn a_slope_that_is_right_to_eight_digits_counts_as_right() -> Result<(), Error> {
    let model =
        model! { var x; minimize x.re() / 3.0 + 0.33333333 * (x - x.re()) + (x - 1.0).powi(2); };
    assert_close(model.solve()?.value("x"), 5.0 / 6.0, 1e-7);
    Ok(())
}

#[test]
fn a_knot_between_slopes_that_differ_by_rounding_is_no_kink() -> Result<(), Error> {
    let model = model! {
        param need = 2.0;
        var x in need..;
        minimize if x > 2.0 { 0.2 + (0.3 - 0.2) * (x - 2.0) } else { 0.1 * x };
    };
    assert_close(objective_slope(&model, "need")?, 0.1, 1e-12);
    Ok(())
}

#[test]
fn the_code_runs_only_near_the_solution() -> Result<(), Error> {
    let has_strayed = AtomicBool::new(false);
    let model = model! {
        param p = 0.5;
        var x;
        let octave = (0..40).filter(|&k| p > 2.0_f64.powi(k)).count();
        has_strayed.fetch_or(octave > 0, Ordering::Relaxed);
        minimize (x - p).powi(2);
    };
    assert_close(slope(&model, "x", "p")?, 1.0, 1e-12);
    assert!(!has_strayed.load(Ordering::Relaxed));
    Ok(())
}

#[test]
fn the_element_whose_bound_lies_on_a_kink_is_named() -> Result<(), Error> {
    let model = model! {
        param need[3] = [1.0, 2.0, 3.0];
        var x[3] in need..;
        minimize x.iter().map(|&amount| discounted(amount)).sum::<f64>();
    };
    assert_error(objective_slope(&model, "need"), &["`need[1]`", "kink"]);
    assert_close(objective_slope(&model, "need[2]")?, 1.0, 1e-9);
    Ok(())
}

#[test]
fn a_side_that_hardly_moves_reaches_no_distant_kink() -> Result<(), Error> {
    let model = model! {
        param p = 1.0;
        var x in 0.0..;
        var y;
        var z;
        minimize x + x.powf(2.5) + y + (z - p).powi(2) + 0.1 * z.min(3.0);
        subject_to y >= 1.0 + 1e-14 * p;
    };
    assert_close(slope(&model, "z", "p")?, 1.0, 1e-9);
    Ok(())
}
