//! The special functions and `Spline`.

use std::f64::consts::PI;

use sqp_model::Spline;
use sqp_model::prelude::*;
use sqp_model::special::{erf, erfc, ln_gamma, normal_cdf};
use sqp_tests::{assert_all_close, assert_derivatives_agree, assert_error};

/// The value and two derivatives.
fn curve(f: impl Fn(Real) -> Real + Sync, at: f64) -> [f64; 3] {
    let model = model! { var x; minimize f(x); };
    assert_derivatives_agree(&model, &[at]);
    let point = model.evaluate(&[at]).unwrap();
    [
        point.objective(),
        point.gradient()[0],
        point.hessian(1.0, &[]).unwrap().get(0, 0),
    ]
}

#[test]
fn the_error_function_and_its_kin() {
    let slope = 2.0 / PI.sqrt() / 1.0_f64.exp();
    assert_all_close(
        &curve(erf, 1.0),
        &[0.842_700_792_949_714_9, slope, -2.0 * slope],
        1e-15,
    );
    assert_all_close(
        &curve(erfc, 1.0),
        &[0.157_299_207_050_285_13, -slope, 2.0 * slope],
        1e-15,
    );
    assert_eq!(
        curve(|x| erf(x / 0.0) + normal_cdf(1e200 * x), 1.0),
        [2.0, 0.0, 0.0]
    );
    assert_eq!(
        (erf(0.0), erfc(0.0), normal_cdf(0.0), ln_gamma(2.0)),
        (0.0, 1.0, 0.5, 0.0)
    );
}

#[test]
fn the_far_tail_of_the_normal_distribution_keeps_its_digits() {
    // Laplace's continued fraction for the density over the tail.
    let ratio = (1..40).rfold(30.0, |tail, k| 30.0 + f64::from(k) / tail);
    let value = -450.0 - (ratio * (2.0 * PI).sqrt()).ln();
    assert_all_close(
        &curve(|x| normal_cdf(x).ln(), -30.0),
        &[value, ratio, ratio * (30.0 - ratio)],
        1e-9,
    );
}

#[test]
fn the_gamma_function_on_both_sides_of_zero() {
    let (euler, ln_4) = (0.577_215_664_901_532_9, 4.0_f64.ln());
    assert_all_close(&curve(ln_gamma, 1.0), &[0.0, -euler, PI * PI / 6.0], 1e-14);
    assert_all_close(
        &curve(ln_gamma, 0.5),
        &[0.5 * PI.ln(), -euler - ln_4, PI * PI / 2.0],
        1e-14,
    );
    let expected = [
        0.5 * (4.0 * PI).ln(),
        2.0 - euler - ln_4,
        PI * PI / 2.0 + 4.0,
    ];
    assert_all_close(&curve(ln_gamma, -0.5), &expected, 1e-14);
    let [_, slope, curvature] = curve(ln_gamma, 1e8);
    assert_all_close(
        &[slope, 1e8 * curvature],
        &[1e8_f64.ln() - 5e-9, 1.0 + 5e-9],
        1e-14,
    );
}

#[test]
fn a_spline_reproduces_what_its_points_can_tell() -> Result<(), Error> {
    let knots = [-1.0, 0.5, 0.75, 3.0, 3.1, 7.0];
    for count in 2..=knots.len() {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| {
            if k < count {
                [2.0, -1.0, 0.5, 0.25][k]
            } else {
                0.0
            }
        });
        let cubic = |x: f64| {
            [
                a + x * (b + x * (c + x * d)),
                b + x * (2.0 * c + 3.0 * d * x),
                2.0 * c + 6.0 * d * x,
            ]
        };
        let spline = Spline::new(&knots[..count], &knots.map(|x| cubic(x)[0])[..count])?;
        for x in [-2.0, -1.0, 0.6, 3.0, 8.0] {
            assert_all_close(&curve(|x| spline.at(x), x), &cubic(x), 1e-11);
            assert_all_close(&[spline.at(x)], &cubic(x)[..1], 1e-11);
        }
    }
    Ok(())
}

#[test]
fn a_spline_meets_its_table_with_two_continuous_derivatives() -> Result<(), Error> {
    let (xs, ys) = (
        [0.0, 1.0, 1.5, 4.0, 5.0, 9.0],
        [3.0, -1.0, 2.0, 2.5, 0.0, 7.0],
    );
    let spline = Spline::new(&xs, &ys)?;
    assert_all_close(&xs.map(|x| spline.at(x)), &ys, 1e-14);
    for x in xs {
        assert_all_close(
            &curve(|x| spline.at(x), x - 1e-10),
            &curve(|x| spline.at(x), x),
            1e-7,
        );
    }
    assert!(spline.at(f64::NAN).is_nan());
    Ok(())
}

#[test]
fn a_bad_table_is_refused() {
    assert_error(Spline::new(&[0.0, 1.0], &[1.0]), &["2 knots and 1 values"]);
    assert_error(Spline::new(&[0.0], &[1.0]), &["at least 2 points"]);
    assert_error(
        Spline::new(&[0.0, 2.0, 1.0], &[0.0; 3]),
        &["increasing", "`xs[2]` is 1"],
    );
    assert_error(
        Spline::new(&[0.0, 1.0, 1.0], &[0.0; 3]),
        &["increasing", "`xs[1]` is 1"],
    );
    assert_error(
        Spline::new(&[0.0, 1.0], &[0.0, f64::NAN]),
        &["`ys[1]` is NaN"],
    );
    assert_error(Spline::new(&[0.0, 1e-300], &[0.0, 1e300]), &["overflow"]);
}
