//! Problems 51 to 81.

use std::f64::consts::SQRT_2;

use sqp_model::prelude::*;

use super::formulas::INFINITY;

/// Problem 51.
pub fn hs51() -> Model<'static> {
    model! {
        var x[5], start [2.5, 0.5, 2.0, -1.0, 0.5];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x2 + x3 - 2.0).powi(2) + (x4 - 1.0).powi(2)
            + (x5 - 1.0).powi(2);
        subject_to x1 + 3.0 * x2 == 4.0;
        subject_to x3 + x4 - 2.0 * x5 == 0.0;
        subject_to x2 - x5 == 0.0;
    }
}

/// Problem 52.
pub fn hs52() -> Model<'static> {
    model! {
        var x[5], start 2.0;
        let [x1, x2, x3, x4, x5] = *x;
        minimize (4.0 * x1 - x2).powi(2) + (x2 + x3 - 2.0).powi(2) + (x4 - 1.0).powi(2)
            + (x5 - 1.0).powi(2);
        subject_to x1 + 3.0 * x2 == 0.0;
        subject_to x3 + x4 - 2.0 * x5 == 0.0;
        subject_to x2 - x5 == 0.0;
    }
}

/// Problem 53.
pub fn hs53() -> Model<'static> {
    model! {
        var x[5] in -10.0..=10.0, start 2.0;
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x2 + x3 - 2.0).powi(2) + (x4 - 1.0).powi(2)
            + (x5 - 1.0).powi(2);
        subject_to x1 + 3.0 * x2 == 0.0;
        subject_to x3 + x4 - 2.0 * x5 == 0.0;
        subject_to x2 - x5 == 0.0;
    }
}

/// Problem 54. Variables that span eleven orders of magnitude.
pub fn hs54() -> Model<'static> {
    model! {
        let lower = [0.0, -10.0, 0.0, 0.0, -1.0, 0.0];
        let upper = [20000.0, 10.0, 10_000_000.0, 20.0, 1.0, 200_000_000.0];
        var x[6] in lower..=upper,
            start [6000.0, 1.5, 4_000_000.0, 2.0, 0.003, 50_000_000.0];
        let [x1, x2, x3, x4, x5, x6] = *x;
        let (u, v) = ((x1 - 1e4) / 8e3, x2 - 1.0);
        let distance = (u * u + 0.4 * u * v + v * v) / 0.96
            + ((x3 - 2e6) / 7e6).powi(2)
            + ((x4 - 10.0) / 50.0).powi(2)
            + ((x5 - 1e-3) / 0.05).powi(2)
            + ((x6 - 1e8) / 5e8).powi(2);
        minimize -(-0.5 * distance).exp();
        subject_to x1 + 4000.0 * x2 == 17600.0;
    }
}

/// Problem 55. Six linear equations of rank five.
pub fn hs55() -> Model<'static> {
    model! {
        var x[6] in 0.0..=[1.0, INFINITY, INFINITY, 1.0, INFINITY, INFINITY],
            start [1.0, 2.0, 0.0, 0.0, 0.0, 2.0];
        let [x1, x2, x3, x4, x5, x6] = *x;
        minimize (x1 * x4).exp() + x1 + 2.0 * x2 + 4.0 * x5;
        subject_to x1 + 2.0 * x2 + 5.0 * x5 == 6.0;
        subject_to x1 + x2 + x3 == 3.0;
        subject_to x4 + x5 + x6 == 2.0;
        subject_to x1 + x4 == 1.0;
        subject_to x2 + x5 == 2.0;
        subject_to x3 + x6 == 2.0;
    }
}

/// Problem 56.
pub fn hs56() -> Model<'static> {
    model! {
        var x[7], start [1.0, 1.0, 1.0, 0.50973968, 0.50973968, 0.50973968, 0.98511078];
        let [x1, x2, x3, x4, x5, x6, x7] = *x;
        minimize -x1 * x2 * x3;
        subject_to x1 - 4.2 * x4.sin().powi(2) == 0.0;
        subject_to x2 - 4.2 * x5.sin().powi(2) == 0.0;
        subject_to x3 - 4.2 * x6.sin().powi(2) == 0.0;
        subject_to x1 + 2.0 * x2 + 2.0 * x3 - 7.2 * x7.sin().powi(2) == 0.0;
    }
}

/// Problem 59.
pub fn hs59() -> Model<'static> {
    model! {
        var x[2] in 0.0..=[75.0, 65.0], start [90.0, 10.0];
        let [x1, x2] = *x;
        minimize -75.196 + 3.8112 * x1 - 0.12694 * x1.powi(2) + 0.0020567 * x1.powi(3)
            - 1.0345e-5 * x1.powi(4) + 6.8306 * x2 - 0.25645 * x2.powi(2) + 0.0034604 * x2.powi(3)
            - 1.3514e-5 * x2.powi(4) - 0.030234 * x1 * x2 + 0.00128134 * x1.powi(2) * x2
            - 3.5256e-5 * x1.powi(3) * x2 + 2.266e-7 * x1.powi(4) * x2 - 0.0003405 * x1 * x2.powi(2)
            + 5.2375e-6 * x1.powi(2) * x2.powi(2) + 6.3e-8 * x1.powi(3) * x2.powi(2)
            + 1.6638e-6 * x1 * x2.powi(3) - 7e-10 * x1.powi(3) * x2.powi(3) + 28.106 / (x2 + 1.0)
            + 2.8673 * (0.0005 * x1 * x2).exp();
        subject_to x1 * x2 >= 700.0;
        subject_to -0.008 * x1.powi(2) + x2 >= 0.0;
        subject_to (x2 - 50.0).powi(2) - 5.0 * x1 >= -275.0;
    }
}

/// Problem 60.
pub fn hs60() -> Model<'static> {
    model! {
        var x[3] in -10.0..=10.0, start 2.0;
        let [x1, x2, x3] = *x;
        minimize (x1 - 1.0).powi(2) + (x1 - x2).powi(2) + (x2 - x3).powi(4);
        subject_to x1 * (1.0 + x2.powi(2)) + x3.powi(4) == 4.0 + 3.0 * SQRT_2;
    }
}

/// Problem 61.
pub fn hs61() -> Model<'static> {
    model! {
        var x[3], start 0.0;
        let [x1, x2, x3] = *x;
        minimize 4.0 * x1.powi(2) + 2.0 * x2.powi(2) + 2.0 * x3.powi(2) - 33.0 * x1 + 16.0 * x2
            - 24.0 * x3;
        subject_to 3.0 * x1 - 2.0 * x2.powi(2) == 7.0;
        subject_to 4.0 * x1 - x3.powi(2) == 11.0;
    }
}

/// Problem 62.
pub fn hs62() -> Model<'static> {
    model! {
        var x[3] in 0.0..=1.0, start [0.7, 0.2, 0.1];
        let [x1, x2, x3] = *x;
        minimize -8204.37 * ((x1 + x2 + x3 + 0.03) / (0.09 * x1 + x2 + x3 + 0.03)).ln()
            - 9008.72 * ((x2 + x3 + 0.03) / (0.07 * x2 + x3 + 0.03)).ln()
            - 9330.46 * ((x3 + 0.03) / (0.13 * x3 + 0.03)).ln();
        subject_to x1 + x2 + x3 == 1.0;
    }
}

/// Problem 63.
pub fn hs63() -> Model<'static> {
    model! {
        var x[3] in 0.0.., start 2.0;
        let [x1, x2, x3] = *x;
        minimize 1000.0 - x1.powi(2) - 2.0 * x2.powi(2) - x3.powi(2) - x1 * (x2 + x3);
        subject_to 8.0 * x1 + 14.0 * x2 + 7.0 * x3 == 56.0;
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) == 25.0;
    }
}

/// Problem 64.
pub fn hs64() -> Model<'static> {
    model! {
        var x[3] in 1e-5.., start 1.0;
        let [x1, x2, x3] = *x;
        minimize 5.0 * x1 + 50000.0 / x1 + 20.0 * x2 + 72000.0 / x2 + 10.0 * x3 + 144_000.0 / x3;
        subject_to 4.0 / x1 + 32.0 / x2 + 120.0 / x3 <= 1.0;
    }
}

/// Problem 65.
pub fn hs65() -> Model<'static> {
    model! {
        var x[3] in [-4.5, -4.5, -5.0]..=[4.5, 4.5, 5.0], start [-5.0, 5.0, 0.0];
        let [x1, x2, x3] = *x;
        minimize (x1 - x2).powi(2) + (x1 + x2 - 10.0).powi(2) / 9.0 + (x3 - 5.0).powi(2);
        subject_to -x1.powi(2) - x2.powi(2) - x3.powi(2) >= -48.0;
    }
}

/// Problem 66.
pub fn hs66() -> Model<'static> {
    model! {
        var x[3] in 0.0..=[100.0, 100.0, 10.0], start [0.0, 1.05, 2.9];
        let [x1, x2, x3] = *x;
        minimize -0.8 * x1 + 0.2 * x3;
        subject_to x2 - x1.exp() >= 0.0;
        subject_to x3 - x2.exp() >= 0.0;
    }
}

/// Problem 71.
pub fn hs71() -> Model<'static> {
    model! {
        var x[4] in 1.0..=5.0, start [1.0, 5.0, 5.0, 1.0];
        let [x1, x2, x3, x4] = *x;
        minimize x1 * x4 * (x1 + x2 + x3) + x3;
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2) == 40.0;
        subject_to x1 * x2 * x3 * x4 >= 25.0;
    }
}

/// Problem 72.
pub fn hs72() -> Model<'static> {
    model! {
        var x[4] in 0.001..=[400_000.0, 300_000.0, 200_000.0, 100_000.0], start 1.0;
        let [x1, x2, x3, x4] = *x;
        minimize 1.0 + x1 + x2 + x3 + x4;
        subject_to -4.0 / x1 - 2.25 / x2 - 1.0 / x3 - 0.25 / x4 >= -0.0401;
        subject_to -0.16 / x1 - 0.36 / x2 - 0.64 / x3 - 0.64 / x4 >= -0.010085;
    }
}

/// Problem 73. Cattle feed, with a chance constraint.
pub fn hs73() -> Model<'static> {
    model! {
        var x[4] in 0.0.., start 1.0;
        let [x1, x2, x3, x4] = *x;
        let variance = 0.28 * x1.powi(2) + 0.19 * x2.powi(2) + 20.5 * x3.powi(2)
            + 0.62 * x4.powi(2);
        minimize 24.55 * x1 + 26.75 * x2 + 39.0 * x3 + 40.5 * x4;
        subject_to x1 + x2 + x3 + x4 == 1.0;
        subject_to 2.3 * x1 + 5.6 * x2 + 11.1 * x3 + 1.3 * x4 >= 5.0;
        subject_to 12.0 * x1 + 11.9 * x2 + 41.8 * x3 + 52.1 * x4 - 1.645 * variance.sqrt() >= 21.0;
    }
}

/// Problem 76.
pub fn hs76() -> Model<'static> {
    model! {
        var x[4] in 0.0.., start 0.5;
        let [x1, x2, x3, x4] = *x;
        minimize x1.powi(2) + 0.5 * x2.powi(2) + x3.powi(2) + 0.5 * x4.powi(2) - x1 * x3 + x3 * x4
            - x1 - 3.0 * x2 + x3 - x4;
        subject_to x1 + 2.0 * x2 + x3 + x4 <= 5.0;
        subject_to 3.0 * x1 + x2 + 2.0 * x3 - x4 <= 4.0;
        subject_to x2 + 4.0 * x3 >= 1.5;
    }
}

/// Problem 77.
pub fn hs77() -> Model<'static> {
    model! {
        var x[5], start 2.0;
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - 1.0).powi(2) + (x1 - x2).powi(2) + (x3 - 1.0).powi(2) + (x4 - 1.0).powi(4)
            + (x5 - 1.0).powi(6);
        subject_to x1.powi(2) * x4 + (x4 - x5).sin() == 2.0 * SQRT_2;
        subject_to x2 + x3.powi(4) * x4.powi(2) == 8.0 + SQRT_2;
    }
}

/// Problem 78.
pub fn hs78() -> Model<'static> {
    model! {
        var x[5], start [-2.0, 1.5, 2.0, -1.0, -1.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize x1 * x2 * x3 * x4 * x5;
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2) + x5.powi(2) == 10.0;
        subject_to x2 * x3 - 5.0 * x4 * x5 == 0.0;
        subject_to x1.powi(3) + x2.powi(3) == -1.0;
    }
}

/// Problem 79.
pub fn hs79() -> Model<'static> {
    model! {
        var x[5], start 2.0;
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x2 - x3).powi(2) + (x1 - 1.0).powi(2) + (x3 - x4).powi(4)
            + (x4 - x5).powi(4);
        subject_to x1 + x2.powi(2) + x3.powi(3) == 2.0 + 3.0 * SQRT_2;
        subject_to x2 - x3.powi(2) + x4 == 2.0 * SQRT_2 - 2.0;
        subject_to x1 * x5 == 2.0;
    }
}

/// Problem 80.
pub fn hs80() -> Model<'static> {
    model! {
        var x[5] in [-2.3, -2.3, -3.2, -3.2, -3.2]..=[2.3, 2.3, 3.2, 3.2, 3.2],
            start [-2.0, 2.0, 2.0, -1.0, -1.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 * x2 * x3 * x4 * x5).exp();
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2) + x5.powi(2) == 10.0;
        subject_to x2 * x3 - 5.0 * x4 * x5 == 0.0;
        subject_to x1.powi(3) + x2.powi(3) == -1.0;
    }
}

/// Problem 81.
pub fn hs81() -> Model<'static> {
    model! {
        var x[5] in [-2.3, -2.3, -3.2, -3.2, -3.2]..=[2.3, 2.3, 3.2, 3.2, 3.2],
            start [-2.0, 2.0, 2.0, -1.0, -1.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 * x2 * x3 * x4 * x5).exp() - 0.5 * (x1.powi(3) + x2.powi(3) + 1.0).powi(2);
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2) + x5.powi(2) == 10.0;
        subject_to x2 * x3 - 5.0 * x4 * x5 == 0.0;
        subject_to x1.powi(3) + x2.powi(3) == -1.0;
    }
}
