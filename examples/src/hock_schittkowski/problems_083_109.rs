//! Problems 83 to 109.

use sqp_model::prelude::*;

use super::formulas::INFINITY;

/// Problem 83.
pub fn hs83() -> Model<'static> {
    model! {
        var x[5] in [78.0, 33.0, 27.0, 27.0, 27.0]..=[102.0, 45.0, 45.0, 45.0, 45.0],
            start [78.0, 33.0, 27.0, 27.0, 27.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize 5.3578547 * x3.powi(2) + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141;
        subject_to -85.334407 <= 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
            <= 6.665593;
        subject_to 9.48751 <= 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3.powi(2)
            <= 29.48751;
        subject_to 10.699039 <= 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
            <= 15.699039;
    }
}

/// Problem 84.
pub fn hs84() -> Model<'static> {
    model! {
        var x[5] in [0.0, 1.2, 20.0, 9.0, 6.5]..=[1000.0, 2.4, 60.0, 9.3, 7.0],
            start [2.52, 2.0, 37.5, 9.25, 6.8];
        let [x1, x2, x3, x4, x5] = *x;
        let form = |a: [f64; 5]| x1 * (a[0] + a[1] * x2 + a[2] * x3 + a[3] * x4 + a[4] * x5);
        let cost = [8720288.849, -150512.5253, 156.6950325, -476470.3222, -729482.8271];
        minimize 24345.0 + form(cost);
        for (a, limit) in [
            ([-145421.402, 2931.1506, -40.427932, 5106.192, 15711.36], 294_000.0),
            ([-155011.1084, 4360.53352, 12.9492344, 10236.884, 13176.786], 294_000.0),
            ([-326669.5104, 7390.68412, -27.8986976, 16643.076, 30988.146], 277_200.0),
        ] {
            subject_to 0.0 <= form(a) <= limit;
        }
    }
}

/// Problem 93. The design of a transformer.
pub fn hs93() -> Model<'static> {
    model! {
        var x[6] in 0.0.., start [5.54, 4.4, 12.02, 11.82, 0.702, 0.852];
        let [x1, x2, x3, x4, x5, x6] = *x;
        let u = x1 * x4 * (x1 + x2 + x3);
        let v = x2 * x3 * (x1 + 1.57 * x2 + x4);
        minimize (0.0204 + 0.0607 * x5.powi(2)) * u + (0.0187 + 0.0437 * x6.powi(2)) * v;
        subject_to 0.00062 * x5.powi(2) * u + 0.00058 * x6.powi(2) * v <= 1.0;
        subject_to 0.001 * x1 * x2 * x3 * x4 * x5 * x6 >= 2.07;
    }
}

/// Problem 99. A rocket steered in seven stages.
pub fn hs99() -> Model<'static> {
    model! {
        var x[7] in 0.0..=1.58, start 0.5;
        let thrusts = [50.0, 50.0, 75.0, 75.0, 75.0, 100.0, 100.0];
        let durations = [25.0, 25.0, 50.0, 50.0, 50.0, 90.0, 90.0];
        let (mut speed, mut climb, mut height) = (0.0, 0.0, 0.0);
        for ((angle, thrust), duration) in x.iter().zip(thrusts).zip(durations) {
            let lift = thrust * angle.sin() - 32.0;
            speed += duration * thrust * angle.cos();
            height += duration * climb + 0.5 * duration * duration * lift;
            climb += duration * lift;
        }
        minimize -speed * speed;
        subject_to height == 100_000.0;
        subject_to climb == 1000.0;
    }
}

/// Problem 100.
pub fn hs100() -> Model<'static> {
    model! {
        var x[7], start [1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0];
        let [x1, x2, x3, x4, x5, x6, x7] = *x;
        minimize (x1 - 10.0).powi(2) + 5.0 * (x2 - 12.0).powi(2) + x3.powi(4)
            + 3.0 * (x4 - 11.0).powi(2) + 10.0 * x5.powi(6) + 7.0 * x6.powi(2) + x7.powi(4)
            - 4.0 * x6 * x7 - 10.0 * x6 - 8.0 * x7;
        subject_to -2.0 * x1.powi(2) - 3.0 * x2.powi(4) - 4.0 * x4.powi(2) - x3 - 5.0 * x5
            >= -127.0;
        subject_to -10.0 * x3.powi(2) - 7.0 * x1 - 3.0 * x2 - x4 + x5 >= -282.0;
        subject_to -x2.powi(2) - 6.0 * x6.powi(2) - 23.0 * x1 + 8.0 * x7 >= -196.0;
        subject_to -4.0 * x1.powi(2) - x2.powi(2) + 3.0 * x1 * x2 - 2.0 * x3.powi(2) - 5.0 * x6
            + 11.0 * x7 >= 0.0;
    }
}

/// Problem 104. The design of a reactor.
pub fn hs104() -> Model<'static> {
    model! {
        var x[8] in 0.1..=10.0, start [6.0, 3.0, 0.4, 0.2, 6.0, 6.0, 1.0, 0.5];
        let [x1, x2, x3, x4, x5, x6, x7, x8] = *x;
        let cost = 0.4 * (x1 / x7).powf(0.67) + 0.4 * (x2 / x8).powf(0.67) - x1 - x2;
        minimize cost + 10.0;
        subject_to 0.0588 * x5 * x7 + 0.1 * x1 <= 1.0;
        subject_to 0.0588 * x6 * x8 + 0.1 * x1 + 0.1 * x2 <= 1.0;
        subject_to 4.0 * x3 / x5 + 2.0 * x3.powf(-0.71) / x5 + 0.0588 * x3.powf(-1.3) * x7 <= 1.0;
        subject_to 4.0 * x4 / x6 + 2.0 * x4.powf(-0.71) / x6 + 0.0588 * x4.powf(-1.3) * x8 <= 1.0;
        subject_to -9.0 <= cost <= -5.8;
    }
}

/// Problem 106. The design of a heat exchanger.
pub fn hs106() -> Model<'static> {
    model! {
        let lower = [100.0, 1000.0, 1000.0, 10.0, 10.0, 10.0, 10.0, 10.0];
        let upper = [10000.0, 10000.0, 10000.0, 1000.0, 1000.0, 1000.0, 1000.0, 1000.0];
        var x[8] in lower..=upper,
            start [5000.0, 5000.0, 5000.0, 200.0, 350.0, 150.0, 225.0, 425.0];
        let [x1, x2, x3, x4, x5, x6, x7, x8] = *x;
        minimize x1 + x2 + x3;
        subject_to -0.0025 * x4 - 0.0025 * x6 >= -1.0;
        subject_to 0.0025 * x4 - 0.0025 * x5 - 0.0025 * x7 >= -1.0;
        subject_to 0.01 * x5 - 0.01 * x8 >= -1.0;
        subject_to x1 * x6 - 100.0 * x1 - 833.33252 * x4 >= -83333.333;
        subject_to x2 * x7 - x2 * x4 + 1250.0 * x4 - 1250.0 * x5 >= 0.0;
        subject_to x3 * x8 - x3 * x5 + 2500.0 * x5 >= 1_250_000.0;
    }
}

/// Problem 107. Static power scheduling.
pub fn hs107() -> Model<'static> {
    model! {
        var power[2] in 0.0.., start 0.8;
        var reactive_power[2], start 0.2;
        var voltage[3] in 0.90909..=1.0909, start 1.0454;
        var phase[2];
        let ([x1, x2], [x3, x4]) = (*power, *reactive_power);
        let ([x5, x6, x7], [x8, x9]) = (*voltage, *phase);
        let c = 48.4 / 50.176 * 0.25_f64.sin();
        let d = 48.4 / 50.176 * 0.25_f64.cos();
        let active = |angle: f64| d * angle.sin() - c * angle.cos();
        let reactive = |angle: f64| -c * angle.sin() - d * angle.cos();
        let (y56, y57, y67) = (x5 * x6, x5 * x7, x6 * x7);

        minimize 3000.0 * x1 + 1000.0 * x1.powi(3) + 2000.0 * x2 + 666.667 * x2.powi(3);
        subject_to 2.0 * c * x5 * x5 + y56 * active(-x8) + y57 * active(-x9) - x1 == -0.4;
        subject_to 2.0 * c * x6 * x6 + y56 * active(x8) + y67 * active(x8 - x9) - x2 == -0.4;
        subject_to 2.0 * c * x7 * x7 + y57 * active(x9) + y67 * active(x9 - x8) == -0.8;
        subject_to 2.0 * d * x5 * x5 + y56 * reactive(-x8) + y57 * reactive(-x9) - x3 == -0.2;
        subject_to 2.0 * d * x6 * x6 + y56 * reactive(x8) + y67 * reactive(x8 - x9) - x4 == -0.2;
        subject_to 2.0 * d * x7 * x7 + y57 * reactive(x9) + y67 * reactive(x9 - x8) == 0.337;
    }
}

/// Problem 108. The largest hexagon of unit diameter.
pub fn hs108() -> Model<'static> {
    model! {
        var x[8], start 1.0;
        var x9 in 0.0.., start 1.0;
        let [x1, x2, x3, x4, x5, x6, x7, x8] = *x;
        minimize -0.5 * (x1 * x4 - x2 * x3 + x3 * x9 - x5 * x9 + x5 * x8 - x6 * x7);
        subject_to x3.powi(2) + x4.powi(2) <= 1.0;
        subject_to x5.powi(2) + x6.powi(2) <= 1.0;
        subject_to x9.powi(2) <= 1.0;
        subject_to x1.powi(2) + (x2 - x9).powi(2) <= 1.0;
        subject_to (x1 - x5).powi(2) + (x2 - x6).powi(2) <= 1.0;
        subject_to (x1 - x7).powi(2) + (x2 - x8).powi(2) <= 1.0;
        subject_to (x3 - x5).powi(2) + (x4 - x6).powi(2) <= 1.0;
        subject_to (x3 - x7).powi(2) + (x4 - x8).powi(2) <= 1.0;
        subject_to x7.powi(2) + (x8 - x9).powi(2) <= 1.0;
        subject_to x5 * x9 <= 0.0;
        subject_to x3 * x9 >= 0.0;
        subject_to x5 * x8 - x6 * x7 >= 0.0;
        subject_to x1 * x4 - x2 * x3 >= 0.0;
    }
}

/// Problem 109.
pub fn hs109() -> Model<'static> {
    model! {
        let lower = [0.0, 0.0, -0.55, -0.55, 196.0, 196.0, 196.0, -400.0, -400.0];
        let upper = [INFINITY, INFINITY, 0.55, 0.55, 252.0, 252.0, 252.0, 800.0, 800.0];
        var x[9] in lower..=upper,
            start 0.0;
        let [x1, x2, x3, x4, x5, x6, x7, x8, x9] = *x;
        let a = 50.176;
        let b = 2.0 * 0.25_f64.sin();
        let c = 2.0 * 0.25_f64.cos() - 0.7533e-3 * a;
        let sin = |angle: f64| (angle - 0.25).sin();
        let cos = |angle: f64| (angle - 0.25).cos();
        let (y56, y57, y67) = (x5 * x6, x5 * x7, x6 * x7);

        minimize 3.0 * x1 + 1e-6 * x1.powi(3) + 2.0 * x2 + 5.22074e-7 * x2.powi(3);
        subject_to y56 * sin(-x3) + y57 * sin(-x4) + b * x5 * x5 - a * x1 == -400.0 * a;
        subject_to y56 * sin(x3) + y67 * sin(x3 - x4) + b * x6 * x6 - a * x2 == -400.0 * a;
        subject_to y57 * sin(x4) + y67 * sin(x4 - x3) + b * x7 * x7 == -881.779 * a;
        subject_to y56 * cos(-x3) + y57 * cos(-x4) - c * x5 * x5 + a * x8 == 200.0 * a;
        subject_to y56 * cos(x3) + y67 * cos(x3 - x4) - c * x6 * x6 + a * x9 == 200.0 * a;
        subject_to y57 * cos(x4) + y67 * cos(x4 - x3) - c * x7 * x7 == 22.938 * a;
        subject_to x4 - x3 >= -0.55;
        subject_to x3 - x4 >= -0.55;
        subject_to -x1.powi(2) - x8.powi(2) >= -2_250_000.0;
        subject_to -x2.powi(2) - x9.powi(2) >= -2_250_000.0;
    }
}
