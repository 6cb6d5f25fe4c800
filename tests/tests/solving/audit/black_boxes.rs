//! External code that is noisy, rounded, or far from the scale of its inputs.

use nalgebra::{Matrix3, Vector3};
use sqp_model::prelude::*;

use super::assert_reaches;

#[test]
fn a_bell_at_an_offset_is_climbed() {
    let model = model! {
        var t, start 1e6 + 1.0;
        minimize external(&[t], |v| -(-(v[0] - 1e6).powi(2)).exp());
    };
    assert_reaches(&model, -1.0, 1e-6);
}

#[test]
fn outputs_in_single_precision_give_an_answer_as_good_as_their_digits() {
    let model = model! {
        var x[2], start 1.3;
        let [cost, reach] = external(&x, |x| {
            [x[0] + x[1] + 10.0, x[0] * x[0] + x[1] * x[1]].map(|v| f64::from(v as f32))
        });
        minimize cost;
        subject_to reach <= 4.0;
    };
    assert_reaches(&model, 10.0 - 8.0_f64.sqrt(), 1e-4);
}

#[test]
fn remote_bounds_leave_the_minimum_where_it_is() {
    let model = model! {
        var x[2] in -1e15..=1e15;
        minimize external(&x, |x| (1.0 + (x[0] - 3.0).powi(2)).sqrt() + (x[1] - 1.0).powi(2));
    };
    assert_reaches(&model, 1.0, 1e-6);
}

/// Robertson's kinetics by a Rosenbrock method with a relative tolerance of 10⁻⁵, in units of the
/// measurements' errors.
fn robertson(k: &[f64]) -> Vec<f64> {
    let slopes = |y: Vector3<f64>| {
        let (a, b, c) = (k[0] * y[0], k[1] * y[1] * y[1], k[2] * y[1] * y[2]);
        Vector3::new(c - a, a - b - c, b)
    };
    let (mut t, mut h, mut y, root) = (0.0, 1e-6_f64, Vector3::new(1.0, 0.0, 0.0), 2.0_f64.sqrt());
    let mut samples = Vec::new();
    for end in (0..20).map(|i| 10_f64.powf(-3.0 + 6.0 * f64::from(i) / 19.0)) {
        while t < end * (1.0 - 1e-12) {
            let (dt, b, c) = (h.min(end - t), 2.0 * k[1] * y[1], k[2] * y[2]);
            let jacobian = Matrix3::new(
                -k[0],
                c,
                k[2] * y[1],
                k[0],
                -b - c,
                -k[2] * y[1],
                0.0,
                b,
                0.0,
            );
            let inverse = (Matrix3::identity() - jacobian * (dt / (2.0 + root)))
                .try_inverse()
                .unwrap();
            let k1 = inverse * slopes(y);
            let middle = slopes(y + k1 * (0.5 * dt));
            let k2 = inverse * (middle - k1) + k1;
            let next = y + k2 * dt;
            let k3 =
                inverse * (slopes(next) - (k2 - middle) * (6.0 + root) - (k1 - slopes(y)) * 2.0);
            let share = |i: usize| {
                (dt / 6.0 * (k1[i] - 2.0 * k2[i] + k3[i])).abs() / (1e-5 * (1e-5 + next[i].abs()))
            };
            let error = (0..3).map(share).fold(1e-10, f64::max);
            if error <= 1.0 {
                (t, y) = (t + dt, next);
            }
            h = dt * (0.8 * error.powf(-1.0 / 3.0)).clamp(0.2, 5.0);
        }
        samples.extend([y[0] / 0.01, y[1] / 5e-7, y[2] / 0.01]);
    }
    samples
}

#[test]
fn a_fit_through_an_adaptive_integrator_reaches_its_data() {
    let data = robertson(&[0.04, 3e7, 1e4]);
    let fit = model! {
        var k[3] in 0.0.., start [0.01, 1e8, 1e3];
        minimize external(&k, |k| robertson(k)).iter().zip(&data).map(|(y, d)| (y - d).powi(2)).sum::<f64>();
    };
    let solution = fit.solve().unwrap();
    assert!(solution.objective() < 1e-2, "{solution}");
}

#[test]
fn a_redundant_equation_balances_no_gradient() {
    let thirds: [fn(f64, f64) -> f64; 2] = [|p, q| p.exp() - q.exp(), |p, q| p * q];
    for third in thirds {
        let model = model! {
            var x[3], start [1.0, -2.0, 0.5];
            let rows = external(&x, |x| {
                let (p, q) = (x[0] + x[1] + x[2] - 3.0, x[0] - x[1]);
                [p, q, third(p, q)]
            });
            minimize (x[0] - 1.0).powi(2) + (x[1] + 1.0).powi(2) + (x[2] - 3.0).powi(2);
            for i in 0..3 {
                subject_to rows[i] == 0.0;
            }
        };
        sqp_tests::assert_close(model.solve().unwrap().objective(), 2.0, 1e-5);
    }
}

#[test]
fn steps_that_were_chosen_at_a_kink_are_chosen_again() {
    let model = model! {
        var x[6];
        let values = external(&x, |x| {
            let overlap = |i: usize, j: usize| 1.0 - (x[i] - x[j]).hypot(x[i + 1] - x[j + 1]);
            let spread = x.iter().map(|x| x * x).sum::<f64>();
            [spread, overlap(2, 0), overlap(4, 0), overlap(4, 2)].map(|v| f64::from(v as f32))
        });
        minimize values[0];
        for k in 1..4 {
            subject_to values[k] <= 0.0;
        }
    };
    sqp_tests::assert_close(model.solve().unwrap().objective(), 1.0, 1e-4);
}
