//! Points at which plain dual arithmetic goes wrong. Each list is a value and its derivatives.

use std::f64::consts::{FRAC_PI_2, LN_2, PI};

use sqp_model::prelude::*;

use crate::support::{assert_close, assert_near, curve, expansion, surface};

const INFINITY: f64 = f64::INFINITY;

#[test]
fn fractional_powers_at_zero() {
    for zero in [0.0, -0.0] {
        assert_close(&curve(|x| x.powf(2.5), zero), &[0.0, 0.0, 0.0]);
        assert_close(&curve(|x| x.powf(1.5), zero), &[0.0, 0.0, INFINITY]);
        assert_close(&curve(|x| x.powf(0.5), zero), &[0.0, INFINITY, -INFINITY]);
        assert_close(&curve(|x| x.sqrt(), zero), &[0.0, INFINITY, -INFINITY]);
        assert_close(&curve(|x| x * x.sqrt(), zero), &[0.0, 0.0, INFINITY]);
    }
    assert_close(&curve(|x| x.cbrt(), 0.0), &[0.0, INFINITY, -INFINITY]);
}

#[test]
fn whole_powers_at_zero_and_below() {
    assert_close(&curve(|x| x.powi(0), 0.0), &[1.0, 0.0, 0.0]);
    assert_close(&curve(|x| x.powi(1), 0.0), &[0.0, 1.0, 0.0]);
    assert_close(&curve(|x| x.powi(2), 0.0), &[0.0, 0.0, 2.0]);
    assert_close(&curve(|x| x.powi(3), 0.0), &[0.0, 0.0, 0.0]);
    assert_close(&curve(|x| x.powf(3.0), -2.0), &[-8.0, 12.0, -12.0]);
    assert_close(&curve(|x| x.powi(100_000), 1.0), &[1.0, 1e5, 1e10 - 1e5]);
}

#[test]
fn powers_of_tiny_and_huge_numbers() {
    assert_close(&curve(|x| x.powf(0.5), 1e-130), &[1e-65, 0.5e65, -0.25e195]);
    assert_close(&curve(|x| x.powi(-1), 1e-80), &[1e80, -1e160, 2e240]);
    assert_close(&curve(|x| x.powi(-1), 1e90), &[1e-90, -1e-180, 2e-270]);
    assert_close(&curve(|x| x.powi(3), 1e-120), &[0.0, 3e-240, 6e-120]);
}

#[test]
fn a_parameter_as_the_exponent() {
    let mut model = model! { var x; param p = 2.0; minimize x.powf(p); };
    assert_close(&expansion(&model, &[-2.0]), &[4.0, -4.0, 2.0]);
    assert_close(&expansion(&model, &[0.0]), &[0.0, 0.0, 2.0]);
    model.set("p", 1.0).unwrap();
    assert_close(&expansion(&model, &[0.0]), &[0.0, 1.0, 0.0]);
    model.set("p", 0.0).unwrap();
    assert_close(&expansion(&model, &[0.0]), &[1.0, 0.0, 0.0]);
}

#[test]
fn dual_powers_with_a_constant_exponent() {
    let powd = |n: f64, at: f64| curve(|x| num_dual::DualNum::powd(&x, Real::from(n)), at);
    assert_close(&powd(2.0, -2.0), &[4.0, -4.0, 2.0]);
    assert_close(&powd(0.0, 0.0), &[1.0, 0.0, 0.0]);
    assert_close(&powd(2.0, 0.0), &[0.0, 0.0, 2.0]);
}

#[test]
fn a_variable_as_the_exponent() {
    let power = |x: Real, y: Real| x.powf(y);
    assert_close(&surface(power, [0.0, 2.0]), &[0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
    assert_close(
        &surface(power, [2.0, 0.0]),
        &[1.0, 0.0, LN_2, 0.0, 0.5, LN_2 * LN_2],
    );
    assert_close(&surface(power, [0.0, 0.0])[..2], &[1.0, 0.0]);
    assert_close(&curve(|y| Real::from(0.0).powf(y), 2.0), &[0.0, 0.0, 0.0]);
    // A negative base has no derivative by the exponent, but keeps those by itself.
    let negative = surface(power, [-2.0, 2.0]);
    assert_close(&[negative[0], negative[1], negative[3]], &[4.0, -4.0, 2.0]);
    assert!(negative[2].is_nan());
}

#[test]
fn atan2_on_and_near_the_axes() {
    let angle = |x: Real, y: Real| y.atan2(x);
    assert_close(
        &surface(angle, [0.0, 1.0]),
        &[FRAC_PI_2, -1.0, 0.0, 0.0, 1.0, 0.0],
    );
    assert_close(
        &surface(angle, [1e-17, 1.0]),
        &[FRAC_PI_2, -1.0, 1e-17, 2e-17, 1.0, -2e-17],
    );
    assert_close(
        &surface(angle, [-2.0, 0.0]),
        &[PI, 0.0, -0.5, 0.0, -0.25, 0.0],
    );
    assert_close(
        &surface(angle, [0.0, 1e200])[..3],
        &[FRAC_PI_2, -1e-200, 0.0],
    );
}

#[test]
fn tanh_far_out() {
    for x in [357.0, 400.0, 712.0, 1e300] {
        assert_near(&curve(|x| x.tanh(), x), &[1.0, 0.0, 0.0], 1e-300, "right");
        assert_near(&curve(|x| x.tanh(), -x), &[-1.0, 0.0, 0.0], 1e-300, "left");
    }
    let slope = 30.0_f64.cosh().powi(-2);
    assert_close(&curve(|x| x.tanh(), 30.0), &[1.0, slope, -2.0 * slope]);
    assert_close(&curve(|x| x.tanh(), -0.0), &[0.0, 1.0, 0.0]);
}

#[test]
fn the_logistic_function_and_softplus_far_out() {
    for x in [200.0, 300.0, 400.0, 700.0] {
        let check = |f: fn(Real) -> Real, expected: [f64; 3]| {
            assert_near(&curve(f, x), &expected, 1e-14, &format!("at {x}"));
        };
        check(|x| 1.0 / (1.0 + x.exp()), [0.0, 0.0, 0.0]);
        check(|x| (1.0 + x.exp()).recip(), [0.0, 0.0, 0.0]);
        check(|x| x.exp() / (1.0 + x.exp()), [1.0, 0.0, 0.0]);
        check(|x| (1.0 + x.exp()).ln(), [x, 1.0, 0.0]);
        check(|x| x.exp().ln_1p(), [x, 1.0, 0.0]);
        check(|x| x.exp().asinh(), [x + LN_2, 1.0, 0.0]);
        check(|x| (-x).exp().ln(), [-x, -1.0, 0.0]);
    }
    assert_close(&curve(|x| 1.0 / (1.0 + x.exp()), 800.0), &[0.0, 0.0, 0.0]);
}

#[test]
fn the_logarithm_of_a_long_sum_of_huge_exponentials() {
    let model = model! { var x[20]; minimize x.iter().map(|v| v.exp()).sum::<f64>().ln(); };
    let (near, far) = (
        expansion(&model, &[0.0; 20]),
        expansion(&model, &[400.0; 20]),
    );
    assert_close(&near[21..23], &[0.05 - 0.0025, -0.0025]);
    assert_close(&far[1..], &near[1..]);
}

#[test]
fn the_root_of_a_constant_zero() {
    assert_close(
        &curve(|x| x + Real::from(0.0).sqrt(), 3.0),
        &[3.0, 1.0, 0.0],
    );
    let model = model! { var x; param c = 0.0; minimize (x + c.sqrt()).powi(2); };
    assert_close(&expansion(&model, &[3.0]), &[9.0, 6.0, 2.0]);
}

#[test]
fn division_by_tiny_and_huge_constants() {
    assert_close(&curve(|x| x / 1e-200, 3.0), &[3e200, 1e200, 0.0]);
    assert_close(&curve(|x| x / 1e200, 3.0), &[3e-200, 1e-200, 0.0]);
    assert_close(
        &surface(|x, y| x / 1e-200 * y, [3.0, 2.0]),
        &[6e200, 2e200, 3e200, 0.0, 1e200, 0.0],
    );
    assert_close(
        &surface(|x, y| x / 1e200 * y, [3.0, 2.0]),
        &[6e-200, 2e-200, 3e-200, 0.0, 1e-200, 0.0],
    );
}

#[test]
fn values_round_as_they_do_in_f64() {
    assert_eq!(curve(|x| x / 49.0, 49.0)[0], 1.0);
    assert_eq!(surface(|x, y| x / y, [49.0, 49.0])[0], 1.0);
    let x = 1e-3 + 1e-15;
    assert_eq!(curve(|x| 1e8 * (x - 1e-3), x)[0], 1e8 * (x - 1e-3));
    let [x, y] = [1e9 + 1e-7, 1e9 + 3.0];
    assert_eq!(
        surface(|x, y| (x - 1e9) + (y - 1e9), [x, y])[0],
        (x - 1e9) + (y - 1e9)
    );
}

#[test]
fn kinks_take_a_valid_slope() {
    for zero in [0.0, -0.0] {
        assert_close(&curve(|x| x.abs(), zero), &[0.0, 1.0, 0.0]);
        assert_close(&curve(|x| x.abs().powi(2), zero), &[0.0, 0.0, 2.0]);
    }
    assert_close(&surface(|x, y| x.hypot(y), [0.0, 0.0]), &[0.0; 6]);
    assert_close(&surface(|x, y| x.max(y), [1.0, 1.0])[..3], &[1.0, 1.0, 0.0]);
    assert_close(&curve(|x| x.min(x), 1.0), &[1.0, 1.0, 0.0]);
}

#[test]
fn hypot_does_not_overflow() {
    let expected = [5e200, 0.6, 0.8, 0.128e-200, -0.096e-200, 0.072e-200];
    assert_close(&surface(|x, y| x.hypot(y), [3e200, 4e200]), &expected);
}

#[test]
fn the_ends_of_a_domain_give_signed_infinities() {
    assert_close(&curve(|x| x.ln(), 0.0), &[-INFINITY, INFINITY, -INFINITY]);
    assert_close(&curve(|x| x.asin(), 1.0), &[FRAC_PI_2, INFINITY, INFINITY]);
    assert_close(
        &curve(|x| x.asin(), -1.0),
        &[-FRAC_PI_2, INFINITY, -INFINITY],
    );
    assert_close(&curve(|x| x.acos(), 1.0), &[0.0, -INFINITY, -INFINITY]);
    assert_close(&curve(|x| x.acosh(), 1.0), &[0.0, INFINITY, -INFINITY]);
    assert_close(&curve(|x| x.atanh(), 1.0), &[INFINITY, INFINITY, INFINITY]);
}

#[test]
fn an_untaken_arm_leaks_nothing() {
    assert_close(&curve(|x| x.sqrt().max(x * x), -3.0), &[9.0, -6.0, 2.0]);
    assert_close(&curve(|x| x.recip().min(x * x), 0.0), &[0.0, 0.0, 2.0]);
    assert_close(&curve(|x| x.max(0.0).sqrt(), -1.0), &[0.0, 0.0, 0.0]);
    assert_close(&curve(|x| x.sqrt().clamp(1.0, 2.0), 0.0), &[1.0, 0.0, 0.0]);
    let model =
        model! { var x, start 1.0; let f = if x > 0.0 { x * x.ln() } else { x * x }; minimize f; };
    assert_close(&expansion(&model, &[-3.0]), &[9.0, -6.0, 2.0]);
    assert_close(&expansion(&model, &[0.0]), &[0.0, 0.0, 2.0]);
}

#[test]
fn an_untaken_long_sum_leaks_nothing() {
    let model = model! {
        var x[12];
        minimize x.iter().map(|v| v.sqrt()).sum::<f64>().exp().max(x[0] * x[0]);
    };
    let mut expected = vec![0.0; 1 + 12 + 78];
    [expected[0], expected[1], expected[13]] = [9.0, -6.0, 2.0];
    assert_close(&expansion(&model, &[-3.0; 12]), &expected);
}

#[test]
fn an_infinite_entry_stays_in_its_place() {
    let expected = [9.0, INFINITY, 6.0, -INFINITY, 0.0, 2.0];
    assert_close(&surface(|x, y| x.sqrt() + y * y, [0.0, 3.0]), &expected);
    let expected = [1.0, INFINITY, 1.0, -INFINITY, 0.0, 1.0];
    assert_close(
        &surface(|x, y| (x.sqrt() + y.exp()).abs(), [0.0, 0.0]),
        &expected,
    );
}

#[test]
fn a_zero_factor_silences_an_infinite_hessian() {
    let model = model! {
        var x[12];
        let shared = x[0].sqrt();
        minimize shared + x.iter().sum::<f64>().sqrt();
        subject_to shared * x[1].exp() <= 1.0;
        subject_to x[0] * x[0] <= 1.0;
    };
    let hessian = model
        .evaluate(&[0.0; 12])
        .unwrap()
        .hessian(0.0, &[0.0, 3.0])
        .unwrap();
    let nonzero: Vec<_> = hessian.entries().filter(|entry| entry.2 != 0.0).collect();
    assert_eq!(nonzero, [(0, 0, 6.0)]);
}
