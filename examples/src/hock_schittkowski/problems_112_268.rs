//! Problems 112 to 268.

use sqp_model::prelude::*;

use super::formulas::{dot, quadratic_form};

/// Problem 112. A chemical equilibrium.
pub fn hs112() -> Model<'static> {
    model! {
        var x[10] in 1e-6.., start 0.1;
        let [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10] = *x;
        let energies = [
            -6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179,
        ];
        let total = x.iter().sum::<f64>();
        minimize x.iter().zip(energies).map(|(v, c)| v * (c + (v / total).ln())).sum::<f64>();
        subject_to x1 + 2.0 * x2 + 2.0 * x3 + x6 + x10 == 2.0;
        subject_to x4 + 2.0 * x5 + x6 + x7 == 1.0;
        subject_to x3 + x7 + x8 + 2.0 * x9 + x10 == 1.0;
    }
}

/// Problem 113.
pub fn hs113() -> Model<'static> {
    model! {
        var x[10], start [2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0];
        let [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10] = *x;
        minimize x1.powi(2) + x2.powi(2) + x1 * x2 - 14.0 * x1 - 16.0 * x2 + (x3 - 10.0).powi(2)
            + 4.0 * (x4 - 5.0).powi(2) + (x5 - 3.0).powi(2) + 2.0 * (x6 - 1.0).powi(2)
            + 5.0 * x7.powi(2) + 7.0 * (x8 - 11.0).powi(2) + 2.0 * (x9 - 10.0).powi(2)
            + (x10 - 7.0).powi(2) + 45.0;
        subject_to -4.0 * x1 - 5.0 * x2 + 3.0 * x7 - 9.0 * x8 >= -105.0;
        subject_to -10.0 * x1 + 8.0 * x2 + 17.0 * x7 - 2.0 * x8 >= 0.0;
        subject_to 8.0 * x1 - 2.0 * x2 - 5.0 * x9 + 2.0 * x10 >= -12.0;
        subject_to -3.0 * x1.powi(2) - 4.0 * x2.powi(2) - 2.0 * x3.powi(2) + 12.0 * x1 + 24.0 * x2
            + 7.0 * x4 >= -72.0;
        subject_to -5.0 * x1.powi(2) - x3.powi(2) - 8.0 * x2 + 12.0 * x3 + 2.0 * x4 >= -4.0;
        subject_to -0.5 * x1.powi(2) - 2.0 * x2.powi(2) - 3.0 * x5.powi(2) + 8.0 * x1 + 16.0 * x2
            + x6 >= 34.0;
        subject_to -x1.powi(2) - 2.0 * x2.powi(2) + 2.0 * x1 * x2 + 8.0 * x2 - 14.0 * x5 + 6.0 * x6
            >= 8.0;
        subject_to -12.0 * x9.powi(2) + 3.0 * x1 - 6.0 * x2 + 192.0 * x9 + 7.0 * x10 >= 768.0;
    }
}

/// Problem 114. An alkylation process.
pub fn hs114() -> Model<'static> {
    model! {
        let lower = [1e-5, 1e-5, 1e-5, 1e-5, 1e-5, 85.0, 90.0, 3.0, 1.2, 145.0];
        let upper = [2000.0, 16000.0, 120.0, 5000.0, 2000.0, 93.0, 95.0, 12.0, 4.0, 162.0];
        var x[10] in lower..=upper,
            start [1745.0, 12000.0, 110.0, 3048.0, 1974.0, 89.2, 92.8, 8.0, 3.6, 145.0];
        let [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10] = *x;
        let alkylate = x1 * (1.12 + 0.13167 * x8 - 0.00667 * x8.powi(2));
        let octane = 0.325 * x6 + 1.098 * x8 - 0.038 * x8.powi(2);
        minimize 5.04 * x1 + 0.035 * x2 + 10.0 * x3 + 3.36 * x5 - 0.063 * x4 * x7;
        subject_to -x1 + 1.22 * x4 - x5 == 0.0;
        subject_to 98000.0 * x3 / (x4 * x9 + 1000.0 * x3) - x6 == 0.0;
        subject_to (x2 + x5) / x1 - x8 == 0.0;
        subject_to -0.9 * x9 - 0.222 * x10 >= -35.82;
        subject_to 3.0 * x7 - 0.99 * x10 >= 133.0;
        subject_to x9 / 0.9 + 0.222 * x10 >= 35.82;
        subject_to x10 / 0.99 - 3.0 * x7 >= -133.0;
        subject_to alkylate - 0.99 * x4 >= 0.0;
        subject_to octane - 0.99 * x7 >= -57.425;
        subject_to x4 / 0.99 - alkylate >= 0.0;
        subject_to x7 / 0.99 - octane >= 57.425;
    }
}

/// Problem 116. Membrane separation in three stages.
pub fn hs116() -> Model<'static> {
    model! {
        let lower = [0.1, 0.1, 0.1, 0.0001, 0.1, 0.1, 0.1, 0.1, 500.0, 0.1, 1.0, 0.0001, 0.0001];
        let upper = [1.0, 1.0, 1.0, 0.1, 0.9, 0.9, 1e3, 1e3, 1e3, 500.0, 150.0, 150.0, 150.0];
        var x[13] in lower..=upper,
            start [0.5, 0.8, 0.9, 0.1, 0.14, 0.5, 489.0, 80.0, 650.0, 450.0, 150.0, 150.0, 150.0];
        let [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13] = *x;
        minimize x11 + x12 + x13;
        subject_to -x2 + x3 >= 0.0;
        subject_to -x1 + x2 >= 0.0;
        subject_to -0.002 * x7 + 0.002 * x8 >= -1.0;
        subject_to 50.0 <= x11 + x12 + x13 <= 250.0;
        subject_to 1.231059 * x3 * x10 - 1.262626 * x10 + x13 >= 0.0;
        subject_to -0.975 * x2 * x5 + 0.00975 * x2.powi(2) - 0.03475 * x2 + x5 >= 0.0;
        subject_to -0.975 * x3 * x6 + 0.00975 * x3.powi(2) - 0.03475 * x3 + x6 >= 0.0;
        subject_to x5 * x7 - x1 * x8 - x4 * x7 + x4 * x8 >= 0.0;
        subject_to -0.002 * x2 * x9 - 0.002 * x5 * x8 + 0.002 * x1 * x8 + 0.002 * x6 * x9 - x5 - x6
            >= -1.0;
        subject_to x2 * x9 - x3 * x10 - x6 * x9 + x2 * x10 - 500.0 * x2 + 500.0 * x6 >= 0.0;
        subject_to -0.002 * x2 * x10 + 0.002 * x3 * x10 + x2 >= 0.9;
        subject_to -0.975 * x1 * x4 + 0.00975 * x1.powi(2) - 0.03475 * x1 + x4 >= 0.0;
        subject_to 1.231059 * x1 * x8 - 1.262626 * x8 + x11 >= 0.0;
        subject_to 1.231059 * x2 * x9 - 1.262626 * x9 + x12 >= 0.0;
    }
}

/// Problem 118. Production over five periods, with limits on its change.
pub fn hs118() -> Model<'static> {
    model! {
        let lower = |t: usize, k: usize| if t == 0 { [8.0, 43.0, 3.0][k] } else { 0.0 };
        let upper = |t: usize, k: usize| [[21.0, 57.0, 16.0], [90.0, 120.0, 60.0]][t.min(1)][k];
        let guess = |t: usize, k: usize| [[20.0, 55.0, 15.0], [20.0, 60.0, 20.0]][t.min(1)][k];
        var x[5][3] in lower..=upper, start guess;

        let cost = |[a, b, c]: [f64; 3]| {
            2.3 * a + 1e-4 * a * a + 1.7 * b + 1e-4 * b * b + 2.2 * c + 1.5e-4 * c * c
        };
        minimize (0..5).map(|t| cost([x[t][0], x[t][1], x[t][2]])).sum::<f64>();
        for t in 1..5 {
            for (k, rise) in [(0, 6.0), (2, 6.0), (1, 7.0)] {
                subject_to change: -7.0 <= x[t][k] - x[t - 1][k] <= rise;
            }
        }
        for (t, amount) in [60.0, 50.0, 70.0, 85.0, 100.0].into_iter().enumerate() {
            subject_to demand: x[t].iter().sum::<f64>() >= amount;
        }
    }
}

/// Problem 268. An ill-conditioned quadratic program.
pub fn hs268() -> Model<'static> {
    model! {
        var x[5], start 1.0;
        let d = [
            [10197.0, -12454.0, -1013.0, 1948.0, 329.0],
            [-12454.0, 20909.0, -1733.0, -4914.0, -186.0],
            [-1013.0, -1733.0, 1755.0, 1089.0, -174.0],
            [1948.0, -4914.0, 1089.0, 1515.0, -22.0],
            [329.0, -186.0, -174.0, -22.0, 27.0],
        ];
        let linear = [18340.0, -34198.0, 4542.0, 8672.0, 86.0];
        minimize quadratic_form(&d, &x[..]) + dot(&linear, &x[..]) + 14463.0;
        for (a, least) in [
            ([-1.0, -1.0, -1.0, -1.0, -1.0], -5.0),
            ([10.0, 10.0, -3.0, 5.0, 4.0], 20.0),
            ([-8.0, 1.0, -2.0, -5.0, 3.0], -40.0),
            ([8.0, -1.0, 2.0, 5.0, -3.0], 11.0),
            ([-4.0, -2.0, 3.0, -5.0, 1.0], -30.0),
        ] {
            subject_to dot(&a, &x[..]) >= least;
        }
    }
}
