//! Problems 86 and 117: Colville's first problem and its dual, on one set of data.

use sqp_model::prelude::*;

use super::formulas::{dot, quadratic_form};

const A: [[f64; 5]; 10] = [
    [-16.0, 2.0, 0.0, 1.0, 0.0],
    [0.0, -2.0, 0.0, 4.0, 2.0],
    [-3.5, 0.0, 2.0, 0.0, 0.0],
    [0.0, -2.0, 0.0, -4.0, -1.0],
    [0.0, -9.0, -2.0, 1.0, -2.8],
    [2.0, 0.0, -4.0, 0.0, 0.0],
    [-1.0, -1.0, -1.0, -1.0, -1.0],
    [-1.0, -2.0, -3.0, -2.0, -1.0],
    [1.0, 2.0, 3.0, 4.0, 5.0],
    [1.0, 1.0, 1.0, 1.0, 1.0],
];
const B: [f64; 10] = [-40.0, -2.0, -0.25, -4.0, -4.0, -1.0, -40.0, -60.0, 5.0, 1.0];
const C: [[f64; 5]; 5] = [
    [30.0, -20.0, -10.0, 32.0, -10.0],
    [-20.0, 39.0, -6.0, -31.0, 32.0],
    [-10.0, -6.0, 10.0, -6.0, -10.0],
    [32.0, -31.0, -6.0, 39.0, -20.0],
    [-10.0, 32.0, -10.0, -20.0, 30.0],
];
const D: [f64; 5] = [4.0, 8.0, 10.0, 6.0, 2.0];
const E: [f64; 5] = [-15.0, -27.0, -36.0, -18.0, -12.0];

/// Problem 86. A cubic objective under linear rows.
pub fn hs86() -> Model<'static> {
    model! {
        var x[5] in 0.0.., start [0.0, 0.0, 0.0, 0.0, 1.0];
        minimize dot(&E, x) + quadratic_form(&C, x) + dot(&D, &x.map(|v| v.powi(3)));
        for (a, b) in A.iter().zip(B) {
            subject_to dot(a, x) >= b;
        }
    }
}

/// Problem 117. The dual of problem 86, whose multipliers are `y` here.
pub fn hs117() -> Model<'static> {
    model! {
        var y[10] in 0.0.., start |i| if i == 6 { 60.0 } else { 0.001 };
        var x[5] in 0.0.., start 0.001;
        minimize quadratic_form(&C, x) + 2.0 * dot(&D, &x.map(|v| v.powi(3))) - dot(&B, y);
        for j in 0..5 {
            let column = A.map(|a| a[j]);
            subject_to 2.0 * dot(&C[j], x) + 3.0 * D[j] * x[j].powi(2) - dot(&column, y) >= -E[j];
        }
    }
}
