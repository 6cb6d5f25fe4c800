//! The derivatives of a solution, against solving again.

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error};

const STEP: f64 = 1e-4;
const TOLERANCE: f64 = 1e-5;

/// Compares all derivatives by `parameter`, which is at `value`, with central differences.
#[track_caller]
fn check(model: &mut Model<'_>, (parameter, value): (&str, f64), variable: &str, row: &str) {
    let options = Options::default()
        .optimality_tolerance(1e-10)
        .feasibility_tolerance(1e-11);
    let [below, above, solution] = [-STEP, STEP, 0.0].map(|step| {
        model.set(parameter, value + step).unwrap();
        model.solve_with(&options).unwrap()
    });
    let expected = |read: &dyn Fn(&Solution) -> Vec<f64>| -> Vec<f64> {
        let pairs = read(&above).into_iter().zip(read(&below));
        pairs
            .map(|(above, below)| (above - below) / (2.0 * STEP))
            .collect()
    };
    let slopes = model.sensitivities(&solution).unwrap();
    assert_all_close(
        &slopes.objective(parameter).unwrap(),
        &expected(&|s| vec![s.objective()]),
        TOLERANCE,
    );
    assert_all_close(
        &slopes.values(variable, parameter).unwrap(),
        &expected(&|s| s.values(variable).to_vec()),
        TOLERANCE,
    );
    assert_all_close(
        &slopes.multipliers(row, parameter).unwrap(),
        &expected(&|s| s.multipliers(row).to_vec()),
        TOLERANCE,
    );
}

fn outside(value: f64) -> f64 {
    value.exp() - 1.0
}

#[test]
fn every_role_of_a_parameter_agrees_with_solving_again() {
    for sense in [1.0, -1.0] {
        let mut model = model! {
            param floor = 1.0;
            param least = 25.0;
            param radius = 40.0;
            param w[2] = [1.0, 1.1];
            param raw = 0.1;
            param follower = 2.0 * raw;
            var x[4] in floor..=5.0, start [1.0, 5.0, 5.0, 1.0];
            let cost = x[0] * x[3] * (x[0] + w[0] * x[1] + x[2]) + (outside(raw) + raw * follower) * x[2];
            if sense > 0.0 { minimize cost; } else { maximize -cost; }
            subject_to product: least <= x[0] * x[1].powf(w[1]) * x[2] * x[3] <= 100.0;
            subject_to sphere: x.iter().map(|v| v * v).sum::<f64>() == radius;
        };
        for parameter in [
            ("floor", 1.0),
            ("least", 25.0),
            ("radius", 40.0),
            ("w[0]", 1.0),
            ("w[1]", 1.1),
            ("raw", 0.1),
            ("follower", 0.2),
        ] {
            check(&mut model, parameter, "x", "product");
        }
    }
}

#[test]
fn a_vector_parameter_gives_a_column_for_each_element() {
    let model = model! {
        param unused = f64::INFINITY;
        param w[3] = [1.0, 2.0, 3.0];
        var x[2];
        subject_to x[0] == w[0] * w[1];
        subject_to x[1] * w[2] == 6.0;
        subject_to x[0] <= unused;
    };
    let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
    assert_all_close(
        &slopes.values("x", "w").unwrap(),
        &[2.0, 1.0, 0.0, 0.0, 0.0, -2.0 / 3.0],
        1e-12,
    );
    assert_eq!(slopes.values("x", "unused").unwrap(), [0.0; 2]);
    assert_error(
        slopes.values("x", "v"),
        &["no parameter is named `v`", "`w`"],
    );
}

#[test]
fn branches_fixed_variables_and_edited_bounds_are_followed() {
    let mut model = model! {
        param p = 2.0;
        var x, start -1.0;
        var fixed in p..=p;
        var y in ..=p;
        let pull = if x > p { (x - 3.0 * p).powi(2) } else { 4.0 * p * p - 4.0 * p * (x - p) };
        minimize pull + fixed * y * y - 20.0 * y;
        subject_to cap: x + y <= 7.0;
    };
    check(&mut model, ("p", 2.0), "x", "cap");
    model.set_bounds("y", 0.0, 1.5).unwrap();
    check(&mut model, ("p", 2.0), "x", "cap");
}

#[test]
fn a_kink_or_a_jump_in_a_parameter_is_refused() {
    let model = model! {
        param kink = 0.0;
        param switch = 1.0;
        param count = 2.0;
        param edge = 0.0;
        param tiny = 1e-9;
        var x[count as usize];
        let offset = if switch >= 1.0 { 1.0 } else { 0.0 };
        let target = kink.abs() + offset + edge.sqrt() + outside(1e-9 / tiny);
        minimize x.iter().map(|v| (v - target).powi(2)).sum::<f64>();
    };
    let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
    for name in ["kink", "switch", "count"] {
        assert_error(slopes.values("x", name), &[name, "a kink or a jump"]);
    }
    assert_error(slopes.values("x", "edge"), &["`edge`", "not finite"]);
    assert_close(
        slopes.values("x[0]", "tiny").unwrap()[0],
        -1e9 * 1.0_f64.exp(),
        1e-8,
    );
}

/// With `padding` variables the model takes the sparse route.
const PADDINGS: [usize; 2] = [0, 200];

fn squares(x: &[Real]) -> Real {
    x.iter().map(|v| v * v).sum()
}

#[test]
fn a_weak_bound_leaves_only_the_optimal_value_differentiable() {
    for padding in PADDINGS {
        let model = model! {
            param p = 0.0;
            var x in 0.0.., start 1.0;
            var pad[padding];
            minimize (x - p).powi(2) + 3.0 * p + squares(pad);
        };
        let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
        assert_error(
            slopes.values("x", "p"),
            &["strict complementarity", "the bound on `x`", "`p`"],
        );
        assert_close(slopes.objective("p").unwrap()[0], 3.0, 1e-9);
    }
}

#[test]
fn dependent_rows_are_named() {
    for padding in PADDINGS {
        let model = model! {
            param cap = 1.0;
            param gain = 2.0;
            var x;
            var pad[padding];
            maximize gain * x - squares(pad);
            subject_to first: x <= cap;
            subject_to second: 1e6 * x <= 1e6;
        };
        let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
        assert_error(slopes.values("x", "gain"), &["LICQ", "`first`, `second`"]);
        assert_error(
            slopes.objective("cap"),
            &["optimal value", "LICQ", "`first`"],
        );
        if padding == 0 {
            assert_close(slopes.objective("gain").unwrap()[0], 1.0, 1e-9);
        }
    }
}

#[test]
fn a_cusp_is_refused_though_the_solver_stops_short_of_it() {
    let model = model! {
        param p = 0.0;
        var x[2] in 0.0..;
        minimize (x[0] - 2.0).powi(2) + x[1] * x[1];
        subject_to cusp: (1.0 - x[0]).powi(3) - x[1] >= p;
    };
    let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
    assert_error(slopes.objective("p"), &["LICQ", "`cusp`", "`x[1]`"]);
}

#[test]
fn a_singular_reduced_hessian_is_refused() {
    for (padding, quartic) in PADDINGS
        .into_iter()
        .flat_map(|padding| [(padding, 0.0), (padding, 1.0)])
    {
        let model = model! {
            param p = 0.0;
            var x, start 1.0;
            var flat in -1.0..=1.0, start 0.5;
            var pad[padding];
            minimize x * x + quartic * flat.powi(4) + p * flat + squares(pad);
        };
        let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
        assert_error(
            slopes.values("x", "p"),
            &["reduced Hessian is singular", "along `flat`"],
        );
        assert_error(slopes.objective("p"), &["reduced Hessian is singular"]);
    }
}

fn nearest(target: f64) -> Model<'static> {
    model!(move {
        param p = 1.0;
        var x, start 3.0;
        minimize (x - p * target).cosh();
    })
}

#[test]
fn only_a_solution_of_this_very_model_will_do() {
    let mut model = nearest(1.0);
    let solution = model.solve().unwrap();
    assert!(nearest(1.0).sensitivities(&solution).is_ok());
    assert_error(nearest(2.0).sensitivities(&solution), &["another model"]);
    assert_error(
        model! { var y[2]; }.sensitivities(&solution),
        &["another model"],
    );
    let stopped = model
        .solve_with(&Options::default().max_iterations(1))
        .unwrap_err();
    assert_error(
        model.sensitivities(stopped.solution().unwrap()),
        &["need a local optimum"],
    );
    model.set("p", 2.0).unwrap();
    assert_error(
        model.sensitivities(&solution),
        &["`p`", "at 1, which is now 2"],
    );
    model.set("p", 1.0).unwrap();
    model.set_bounds("x", 2.0, 3.0).unwrap();
    assert_error(model.sensitivities(&solution), &["other bounds", "`x`"]);
}

#[test]
fn a_control_model_of_ten_thousand_variables_is_differentiated() {
    let steps = 5000;
    let h = 1.0 / steps as f64;
    let mut model = model! {
        param first = 1.0;
        var x[steps + 1];
        var u[steps] in -5.0..=5.0;
        minimize h * (0..steps).map(|k| 10.0 * x[k + 1].powi(2) + u[k].powi(2)).sum::<f64>();
        subject_to initial: x[0] == first;
        for k in 0..steps {
            subject_to x[k + 1] == x[k] + h * (u[k] - x[k].powi(3));
        }
    };
    check(&mut model, ("first", 1.0), "u", "initial");
}

#[test]
fn a_long_chain_of_second_differences_is_not_taken_for_dependent() {
    let n = 1500;
    let h = 1.0 / n as f64;
    let model = model! {
        param load = 1.0;
        var y[n + 1];
        var u[n];
        minimize h * (0..n).map(|k| (y[k] - load).powi(2) + 1e-3 * u[k] * u[k]).sum::<f64>();
        subject_to y[0] == 0.0;
        subject_to y[n] == 0.0;
        for k in 1..n {
            subject_to y[k + 1] - 2.0 * y[k] + y[k - 1] == h * h * u[k];
        }
    };
    // The solution is proportional to the load.
    let solution = model.solve().unwrap();
    let slopes = model.sensitivities(&solution).unwrap();
    assert_all_close(
        &slopes.values("y", "load").unwrap(),
        solution.values("y"),
        TOLERANCE,
    );
}

fn reciprocal(value: f64) -> f64 {
    value.recip()
}

#[test]
fn a_small_parameter_in_outside_code_keeps_its_digits() {
    for value in [1e-1, 1e-3, 1e-4, 1e-5, 1e-13] {
        let model = model! {
            param steep = value;
            param gentle = value;
            var x[2];
            subject_to x[0] == value * reciprocal(steep);
            subject_to x[1] == reciprocal(1.0 + gentle);
        };
        let slopes = model.sensitivities(&model.solve().unwrap()).unwrap();
        assert_close(
            slopes.values("x[0]", "steep").unwrap()[0],
            -1.0 / value,
            1e-8,
        );
        assert_close(
            slopes.values("x[1]", "gentle").unwrap()[0],
            -(1.0 + value).powi(-2),
            1e-8,
        );
    }
}

#[test]
fn random_convex_models_agree_with_solving_again() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..40 {
        let mut draw = || -> [f64; 5] { std::array::from_fn(|_| 4.0 * random.f64() - 2.0) };
        let (target, rows) = (draw(), [draw(), draw(), draw()]);
        let mut model = model! {
            param p = 0.7;
            var x[5] in -p..=1.0;
            minimize x.iter().zip(target).map(|(v, t)| (v - p * t).cosh()).sum::<f64>();
            for row in rows {
                subject_to cap: x.iter().zip(row).map(|(v, a)| a * v + p * v * v).sum::<f64>() <= p;
            }
        };
        check(&mut model, ("p", 0.7), "x", "cap");
        let diagnosis = model.diagnose(model.solve().unwrap().x()).unwrap();
        assert_eq!(
            diagnosis.second_order(),
            Some(sqp_model::SecondOrder::Sufficient),
            "{diagnosis}"
        );
    }
}
