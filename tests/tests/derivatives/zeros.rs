//! A product with zero keeps its sign and its NaN, and still counts as a residual.

use num_complex::Complex;
use num_traits::Float;
use sqp_model::prelude::*;
use sqp_tests::assert_close;

/// A curve of one coefficient at a time t, and its slope by the coefficient.
type Curve = (fn(Real, f64) -> Real, fn(f64, f64) -> f64);

#[test]
fn a_sample_at_zero_is_a_residual() -> Result<(), Error> {
    let curves: [Curve; 6] = [
        (|a, t| a * t, |_, t| t),
        (|a, t| t * a * a, |a, t| 2.0 * a * t),
        (|a, t| (a * t).sqrt(), |a, t| 0.5 * (t / a).sqrt()),
        (|a, t| 1.0 - (-t * a).exp(), |a, t| t * (-a * t).exp()),
        (|a, t| a.powf(t), |a, t| t * a.powf(t - 1.0)),
        (
            |a, t| 1.0 / (1.0 + 1.0 / (a * t)),
            |a, t| t / (1.0 + a * t).powi(2),
        ),
    ];
    // The sum is kept whole, folded afterwards, and folded as it is recorded.
    for (count, (curve, slope)) in [4, 200, 8000]
        .into_iter()
        .flat_map(|n| curves.map(|curve| (n, curve)))
    {
        let sample = |k: usize| {
            let t = (k % 4) as f64;
            (
                t,
                curve(Real::from(0.8), t).re() + 0.05 * (1.0 + k as f64).sin(),
            )
        };
        let samples: Vec<(f64, f64)> = (0..count).map(sample).collect();
        let fits = [
            model! { var a, start 1.0; minimize samples.iter().map(|&(t, y)| (curve(a, t) - y).powi(2)).sum::<f64>(); },
            model! { var a, start 1.0; minimize samples.iter().map(|&(t, y)| 3.0 * (y - curve(a, t)) * (y - curve(a, t))).sum::<f64>(); },
        ];
        for (fit, weight) in fits.iter().zip([1.0, 3.0]) {
            let solution = fit.solve()?;
            let squares: f64 = samples
                .iter()
                .map(|&(t, _)| slope(solution.value("a"), t).powi(2))
                .sum();
            let expected = (solution.objective() / weight / (count - 1) as f64 / squares).sqrt();
            assert_close(
                fit.covariance(&solution)?.standard_error("a") / expected,
                1.0,
                1e-6,
            );
        }
    }
    Ok(())
}

#[test]
fn a_row_of_zeros_is_a_residual() -> Result<(), Error> {
    let rows = [
        ([1.0, 0.0], 1.0),
        ([0.0, 0.0], 0.0),
        ([0.0, 0.0], 3.0),
        ([0.0, 1.0], 2.0),
    ];
    let fit = model! {
        var x[2];
        minimize rows.iter().map(|(a, b)| (a[0] * x[0] + a[1] * x[1] - b).powi(2)).sum::<f64>();
    };
    assert_close(
        fit.covariance(&fit.solve()?)?.standard_error("x[0]"),
        4.5_f64.sqrt(),
        1e-9,
    );
    Ok(())
}

fn admittance<T: Float>(eps: T) -> T {
    (Complex::new(T::one(), T::zero()) / Complex::new(eps, T::zero()))
        .sqrt()
        .im
}

fn angles<T: Float>(x: T) -> T {
    let (zero, left) = (T::zero(), -T::one());
    let zeros = [
        zero * x,
        x * -zero,
        zero * x * x,
        zero / x,
        zero - zero * x,
        zero * x + -zero,
        zero * x.sin() + x * zero,
    ];
    let angles = zeros
        .into_iter()
        .map(|zero| zero.atan2(left) + zero.signum() + zero.recip().tanh());
    angles.fold(zero, |sum, angle| sum + sum + angle)
}

#[test]
fn a_zero_has_its_sign_at_every_point() -> Result<(), Error> {
    for (start, at) in [(-4.0, -4.0), (2.0, -4.0), (-4.0, 2.0), (0.0, -1.0)] {
        let found = [
            model! { var x, start start; minimize admittance(x); },
            model! { var x, start start; minimize angles(x); },
            model! { var x, start start; minimize 0.0 * x; },
        ];
        for (model, expected) in found.iter().zip([admittance(at), angles(at), 0.0 * at]) {
            assert_eq!(
                model.evaluate(&[at])?.objective().to_bits(),
                expected.to_bits(),
                "at {at}"
            );
        }
    }
    Ok(())
}

#[test]
fn zero_times_a_long_sum_keeps_its_nan() -> Result<(), Error> {
    for count in [100, 8000] {
        let model = model! {
            var x, start 1.0;
            minimize x + 0.0 * (0..count).map(|k| (x + k as f64).ln()).sum::<f64>();
        };
        assert!(model.evaluate(&[-1.0])?.objective().is_nan());
    }
    Ok(())
}

#[test]
fn zeros_in_a_denominator_make_no_entries() -> Result<(), Error> {
    let model = model! { var x[3]; subject_to x[0] / (0.0 * x[1] + 2.0 * x[2]) <= 1.0; };
    assert_eq!(model.evaluate(&[1.0; 3])?.jacobian().row(0).0, [0, 2]);
    Ok(())
}

#[test]
fn a_complex_root_takes_the_branch_of_plain_numbers() -> Result<(), Error> {
    let model =
        model! { var s, start 2.0; let z = Complex::new(s, 0.0); minimize (1.0 - z).sqrt().im; };
    assert_eq!(
        model.evaluate(&[2.0])?.objective(),
        (1.0 - Complex::new(2.0_f64, 0.0)).sqrt().im
    );
    Ok(())
}

#[test]
fn complex_operators_give_the_bits_of_plain_numbers() {
    macro_rules! all {
        ($a:expr, $z:expr) => {
            [
                $a + $z,
                $a - $z,
                $a * $z,
                $a / $z,
                $a % $z,
                $z + $a,
                $z - $a,
                $z * $a,
                $z / $a,
                $z % $a,
            ]
        };
    }
    let bits = |value: f64| (!value.is_nan()).then_some(value.to_bits());
    let numbers = [0.0, -0.0, 0.3, -4.0, 1e200, f64::INFINITY];
    for (a, re, im) in numbers
        .iter()
        .flat_map(|&a| numbers.map(|re| (a, re)))
        .flat_map(|(a, re)| numbers.map(|im| (a, re, im)))
    {
        let (real, z) = (Real::from(a), Complex::new(Real::from(re), Real::from(im)));
        let expected = all!(a, Complex::new(re, im)).map(|z| [z.re, z.im].map(bits));
        let found = all!(real, z).map(|z| [z.re, z.im].map(|part| bits(part.re())));
        assert_eq!(found, expected, "{a}, {re}, {im}");
    }
}
