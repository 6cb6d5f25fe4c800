//! Points at which the chain rule multiplies zero by infinity.

use sqp_model::prelude::*;

use crate::support::{assert_close, curve, evaluate, surface};

const NAN: f64 = f64::NAN;

#[test]
fn an_undetermined_product_gives_no_slope() {
    let functions: [fn(Real) -> Real; 12] = [
        |x| x.sqrt().powi(2),
        |x| x.sqrt() * x.sqrt() + 3.0 * x,
        |x| x.cbrt().powi(3),
        |x| x.powf(0.3) * x.powf(0.7),
        |x| (x * x).powf(0.5),
        |x| x.powi(3).cbrt(),
        |x| (1.0 - x.cos()).sqrt(),
        |x| x.sqrt().cos(),
        |x| (1.0 - x).acos().powi(2),
        |x| x.recip().recip(),
        |x| (1.0 / x).atan(),
        |x| x.recip().powi(3).cbrt().recip(),
    ];
    for (k, f) in functions.into_iter().enumerate() {
        let [value, slope, _] = curve(f, 0.0)[..] else {
            unreachable!()
        };
        assert!(
            value.is_finite() && slope.is_nan(),
            "function {k}: {value}, {slope}"
        );
    }
    assert_close(
        &surface(|x, y| x.sqrt() * y.sqrt(), [0.0; 2])[1..3],
        &[NAN; 2],
    );
    assert_close(
        &surface(|x, y| (x * x + y * y).sqrt(), [0.0; 2])[1..3],
        &[NAN; 2],
    );
}

#[test]
fn a_product_of_higher_order_is_zero() {
    let functions: [fn(Real) -> Real; 7] = [
        |x| x * x.sqrt(),
        |x| x.sqrt().powi(3),
        |x| x.powi(4).sqrt(),
        |x| x * (x * x).sqrt(),
        |x| x.sin() * x.sqrt().powi(2),
        |x| x.sqrt() * x / (1.0 + x),
        |x| 0.0 * x.sqrt(),
    ];
    for (k, f) in functions.into_iter().enumerate() {
        assert_eq!(curve(|x| f(x) + 2.0 * x, 0.0)[1], 2.0, "function {k}");
    }
    let drag = |u: Real, v: Real| u * (u * u + v * v).sqrt();
    assert_close(&surface(drag, [0.0; 2])[1..3], &[0.0; 2]);
    let root = |x: Real, y: Real| (x * y).sqrt();
    assert_close(&surface(root, [0.0, 1.0])[1..3], &[f64::INFINITY, 0.0]);
}

#[test]
fn an_undetermined_slope_stays_in_its_place() {
    let model = model! {
        var x[12];
        var y;
        minimize x[0] + y * y;
        subject_to x.iter().map(|v| v * v).sum::<f64>().sqrt() + 3.0 * y <= 1.0;
        subject_to y * x[0].sqrt().max(1.0) <= 1.0;
    };
    let point = evaluate(&model, &[]);
    assert_eq!(point.gradient()[0], 1.0);
    assert_close(
        point.jacobian().row(0).1,
        &[&[NAN; 12][..], &[3.0]].concat(),
    );
    assert_close(point.jacobian().row(1).1, &[0.0, 1.0]);
}

#[test]
fn a_false_slope_of_zero_fakes_no_optimum() -> Result<(), Error> {
    let utility = model! {
        var x[2] in 0.0..;
        maximize x[0].sqrt() * x[1].sqrt();
        subject_to x[0] + x[1] <= 2.0;
    };
    let square = model! { var x in 0.0..=1.0; maximize x.sqrt().powi(2); };
    let norm = model! { var x in 0.0..=1.0; maximize (x * x).powf(0.5); };
    for model in [utility, square, norm] {
        let objective = model.solve()?.objective();
        assert!((objective - 1.0).abs() < 1e-7, "{objective}");
    }
    Ok(())
}

#[test]
fn an_optimum_without_a_slope_is_approached() -> Result<(), Error> {
    let square = model! { var x in 0.0..=1.0, start 0.5; minimize x.sqrt().powi(2); };
    let norm =
        model! { var x[2] in 0.0..=1.0, start 0.5; minimize (x[0] * x[0] + x[1] * x[1]).sqrt(); };
    let fixed =
        model! { var x in 0.0..=0.0; var y; minimize x.sqrt().powi(2) + (y - 1.0).powi(2); };
    for model in [square, norm, fixed] {
        let objective = model.solve()?.objective();
        assert!(objective < 1e-6, "{objective}");
    }
    Ok(())
}

#[test]
fn a_value_that_stays_infinite_has_no_slope_to_pass_on() {
    let functions: [fn(Real, Real) -> Real; 12] = [
        |h, n| 1.0 / (1.0 + (h / 0.0).powf(n)),
        |h, n| (h / 0.0).powf(-n),
        |h, n| (1.0 + n * (h / 0.0).sqrt()).recip(),
        |h, n| (-n * h / 0.0).exp(),
        |h, n| (n * (0.0 / h).ln()).exp(),
        |h, n| n / (h / 0.0).ln(),
        |h, n| (n / 4.0).powf(h / 0.0),
        |h, n| (n * h / 0.0).tanh(),
        |h, n| (h / 0.0 + n).atan(),
        |h, n| n.atan2(h / 0.0),
        |h, n| n / n.hypot(h / 0.0),
        |h, n| n / (1.0 + (1e3 * h).exp().powf(n)),
    ];
    for (k, f) in functions.into_iter().enumerate() {
        for exponent in [0.5, 1.0, 2.0] {
            let found = surface(|h, n| f(h, n) + h * n, [3.0, exponent]);
            assert_eq!(
                found[1..],
                [exponent, 3.0, 0.0, 1.0, 0.0],
                "function {k} at {exponent}"
            );
        }
    }
}

#[test]
fn a_pole_passes_its_order_on() {
    let flat: [fn(Real) -> Real; 4] = [
        |x| 1.0 / (1.0 + (2.0 / x).powf(1.5)),
        |x| (-1.0 / (x * x)).exp(),
        |x| x.powi(-2).atan(),
        |x| x / (1.0 + x.recip()),
    ];
    for (k, f) in flat.into_iter().enumerate() {
        assert_eq!(curve(|x| f(x) + 2.0 * x, 0.0)[1], 2.0, "function {k}");
    }
    let sloped: [fn(Real) -> Real; 4] = [
        |x| 1.0 / (1.0 + 2.0 / x),
        |x| x.powi(-2).sqrt().recip(),
        |x| x.recip().exp().ln().recip(),
        |x| x.ln().exp(),
    ];
    for (k, f) in sloped.into_iter().enumerate() {
        assert!(curve(f, 0.0)[1].is_nan(), "function {k}");
    }
}

#[test]
fn a_dose_response_fit_may_have_a_control_at_dose_zero() -> Result<(), Error> {
    let data = [(0.0, 0.0), (1.0, 0.4), (2.0, 1.0), (4.0, 1.6)];
    for copies in [1, 200] {
        let model = model! {
            var top, start 1.0;
            var half, start 1.0;
            var n, start 1.0;
            let error = |&(dose, y): &(f64, f64)| top / (1.0 + (half / dose).powf(n)) - y;
            minimize data.repeat(copies).iter().map(|point| error(point).powi(2)).sum::<f64>();
        };
        sqp_tests::assert_all_close(model.solve()?.x(), &[2.0; 3], 1e-6);
    }
    Ok(())
}
