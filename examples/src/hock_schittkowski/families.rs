//! Problems that differ from their neighbours in a few numbers: 74 and 75, 95 to 98, 101 to 103.

use sqp_model::prelude::*;

use super::formulas::dot;

/// Problem 74. Power flow between three buses.
pub fn hs74() -> Model<'static> {
    power_flow(0.55)
}

/// Problem 75. Problem 74, with tighter angles.
pub fn hs75() -> Model<'static> {
    power_flow(0.48)
}

fn power_flow(widest: f64) -> Model<'static> {
    model!(move {
        var x[4] in [0.0, 0.0, -widest, -widest]..=[1200.0, 1200.0, widest, widest];
        let [x1, x2, x3, x4] = *x;
        let flow = |angle: f64| 1000.0 * (angle - 0.25).sin();

        minimize 3.0 * x1 + 1e-6 * x1.powi(3) + 2.0 * x2 + 2e-6 / 3.0 * x2.powi(3);
        subject_to flow(-x3) + flow(-x4) - x1 == -894.8;
        subject_to flow(x3) + flow(x3 - x4) - x2 == -894.8;
        subject_to flow(x4) + flow(x4 - x3) == -1294.8;
        subject_to x4 - x3 >= -widest;
        subject_to x3 - x4 >= -widest;
    })
}

/// Problem 95.
pub fn hs95() -> Model<'static> {
    bilinear([4.97, -1.88, -29.08, -78.02])
}

/// Problem 96.
pub fn hs96() -> Model<'static> {
    bilinear([4.97, -1.88, -69.08, -118.02])
}

/// Problem 97.
pub fn hs97() -> Model<'static> {
    bilinear([32.97, 25.12, -29.08, -78.02])
}

/// Problem 98.
pub fn hs98() -> Model<'static> {
    bilinear([32.97, 25.12, -124.08, -173.02])
}

/// A linear objective under four bilinear rows, whose right sides are `least`.
fn bilinear(least: [f64; 4]) -> Model<'static> {
    model!(move {
        var x[6] in 0.0..=[0.31, 0.046, 0.068, 0.042, 0.028, 0.0134];
        let [x1, x2, x3, x4, x5, x6] = *x;

        minimize dot(&[4.3, 31.8, 63.3, 15.8, 68.5, 4.7], x);
        subject_to dot(&[17.1, 38.2, 204.2, 212.3, 623.4, 1495.5], x)
            - 169.0 * x1 * x3 - 3580.0 * x3 * x5 - 3810.0 * x4 * x5
            - 18500.0 * x4 * x6 - 24300.0 * x5 * x6 >= least[0];
        subject_to dot(&[17.9, 36.8, 113.9, 169.7, 337.8, 1385.2], x)
            - 139.0 * x1 * x3 - 2450.0 * x4 * x5
            - 16600.0 * x4 * x6 - 17200.0 * x5 * x6 >= least[1];
        subject_to 26000.0 * x4 * x5 - 273.0 * x2 - 70.0 * x4 - 819.0 * x5 >= least[2];
        subject_to dot(&[159.9, -311.0, 0.0, 587.0, 391.0, 2198.0], x)
            - 14000.0 * x1 * x6 >= least[3];
    })
}

/// Problem 101.
pub fn hs101() -> Model<'static> {
    geometric(-0.25)
}

/// Problem 102.
pub fn hs102() -> Model<'static> {
    geometric(0.125)
}

/// Problem 103.
pub fn hs103() -> Model<'static> {
    geometric(0.5)
}

/// A geometric program, in whose first term x7 has the power `exponent`.
fn geometric(exponent: f64) -> Model<'static> {
    model!(move {
        var x[7] in [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.01]..=10.0, start 6.0;
        let [x1, x2, x3, x4, x5, x6, x7] = *x;
        let cost = 10.0 * x1 * x4.powi(2) * x7.powf(exponent) / (x2 * x6.powi(3))
            + 15.0 * x3 * x4 / (x1 * x2.powi(2) * x5 * x7.sqrt())
            + 20.0 * x2 * x6 / (x1.powi(2) * x4 * x5.powi(2))
            + 25.0 * x1.powi(2) * x2.powi(2) * x5.sqrt() * x7 / (x3 * x6.powi(2));

        minimize cost;
        subject_to 0.5 * x1.sqrt() * x7 / (x3 * x6.powi(2))
            + 0.7 * x1.powi(3) * x2 * x6 * x7.sqrt() / x3.powi(2)
            + 0.2 * x3 * x6.powf(2.0 / 3.0) * x7.powf(0.25) / (x2 * x4.sqrt()) <= 1.0;
        subject_to 1.3 * x2 * x6 / (x1.sqrt() * x3 * x5)
            + 0.8 * x3 * x6.powi(2) / (x4 * x5)
            + 3.1 * x2.sqrt() * x6.cbrt() / (x1 * x4.powi(2) * x5) <= 1.0;
        subject_to 2.0 * x1 * x5 * x7.cbrt() / (x3.powf(1.5) * x6)
            + 0.1 * x2 * x5 / (x3.sqrt() * x6 * x7.sqrt())
            + x2 * x3.sqrt() * x5 / x1
            + 0.65 * x3 * x5 * x7 / (x2.powi(2) * x6) <= 1.0;
        subject_to 0.2 * x2 * x5.sqrt() * x7.cbrt() / (x1.powi(2) * x4)
            + 0.3 * x1.sqrt() * x2.powi(2) * x3 * x4.cbrt() * x7.powf(0.25) / x5.powf(2.0 / 3.0)
            + 0.4 * x3 * x5 * x7.powf(0.75) / (x1.powi(3) * x2.powi(2))
            + 0.5 * x4 * x7.sqrt() / x3.powi(2) <= 1.0;
        subject_to cost <= 3000.0;
    })
}
