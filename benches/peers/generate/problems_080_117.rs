//! More Hock-Schittkowski problems, each as its objective and then its rows.

use crate::symbol::Symbol;

fn dot(a: &[f64], x: &[Symbol]) -> Symbol {
    a.iter()
        .zip(x)
        .fold(Symbol::from(0.0), |sum, (&a, &x)| sum + a * x)
}

pub fn hs80([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    vec![
        (x1 * x2 * x3 * x4 * x5).exp(),
        x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2) + x5.powi(2),
        x2 * x3 - 5.0 * x4 * x5,
        x1.powi(3) + x2.powi(3),
    ]
}

pub fn hs84([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    let form = |a: [f64; 5]| x1 * (a[0] + a[1] * x2 + a[2] * x3 + a[3] * x4 + a[4] * x5);
    vec![
        24345.0
            + form([
                8720288.849,
                -150512.5253,
                156.6950325,
                -476470.3222,
                -729482.8271,
            ]),
        form([-145421.402, 2931.1506, -40.427932, 5106.192, 15711.36]),
        form([-155011.1084, 4360.53352, 12.9492344, 10236.884, 13176.786]),
        form([-326669.5104, 7390.68412, -27.8986976, 16643.076, 30988.146]),
    ]
}

/// Also problem 98, which has other bounds.
pub fn hs95(x @ [x1, x2, x3, x4, x5, x6]: [Symbol; 6]) -> Vec<Symbol> {
    vec![
        dot(&[4.3, 31.8, 63.3, 15.8, 68.5, 4.7], &x),
        dot(&[17.1, 38.2, 204.2, 212.3, 623.4, 1495.5], &x)
            - 169.0 * x1 * x3
            - 3580.0 * x3 * x5
            - 3810.0 * x4 * x5
            - 18500.0 * x4 * x6
            - 24300.0 * x5 * x6,
        dot(&[17.9, 36.8, 113.9, 169.7, 337.8, 1385.2], &x)
            - 139.0 * x1 * x3
            - 2450.0 * x4 * x5
            - 16600.0 * x4 * x6
            - 17200.0 * x5 * x6,
        26000.0 * x4 * x5 - 273.0 * x2 - 70.0 * x4 - 819.0 * x5,
        dot(&[159.9, -311.0, 0.0, 587.0, 391.0, 2198.0], &x) - 14000.0 * x1 * x6,
    ]
}

pub fn hs101([x1, x2, x3, x4, x5, x6, x7]: [Symbol; 7]) -> Vec<Symbol> {
    let cost = 10.0 * x1 * x4.powi(2) * x7.powf(-0.25) / (x2 * x6.powi(3))
        + 15.0 * x3 * x4 / (x1 * x2.powi(2) * x5 * x7.sqrt())
        + 20.0 * x2 * x6 / (x1.powi(2) * x4 * x5.powi(2))
        + 25.0 * x1.powi(2) * x2.powi(2) * x5.sqrt() * x7 / (x3 * x6.powi(2));
    vec![
        cost,
        0.5 * x1.sqrt() * x7 / (x3 * x6.powi(2))
            + 0.7 * x1.powi(3) * x2 * x6 * x7.sqrt() / x3.powi(2)
            + 0.2 * x3 * x6.powf(2.0 / 3.0) * x7.powf(0.25) / (x2 * x4.sqrt()),
        1.3 * x2 * x6 / (x1.sqrt() * x3 * x5)
            + 0.8 * x3 * x6.powi(2) / (x4 * x5)
            + 3.1 * x2.sqrt() * x6.cbrt() / (x1 * x4.powi(2) * x5),
        2.0 * x1 * x5 * x7.cbrt() / (x3.powf(1.5) * x6)
            + 0.1 * x2 * x5 / (x3.sqrt() * x6 * x7.sqrt())
            + x2 * x3.sqrt() * x5 / x1
            + 0.65 * x3 * x5 * x7 / (x2.powi(2) * x6),
        0.2 * x2 * x5.sqrt() * x7.cbrt() / (x1.powi(2) * x4)
            + 0.3 * x1.sqrt() * x2.powi(2) * x3 * x4.cbrt() * x7.powf(0.25) / x5.powf(2.0 / 3.0)
            + 0.4 * x3 * x5 * x7.powf(0.75) / (x1.powi(3) * x2.powi(2))
            + 0.5 * x4 * x7.sqrt() / x3.powi(2),
        cost,
    ]
}

pub fn hs104([x1, x2, x3, x4, x5, x6, x7, x8]: [Symbol; 8]) -> Vec<Symbol> {
    let cost = 0.4 * (x1 / x7).powf(0.67) + 0.4 * (x2 / x8).powf(0.67) - x1 - x2;
    vec![
        cost + 10.0,
        0.0588 * x5 * x7 + 0.1 * x1,
        0.0588 * x6 * x8 + 0.1 * x1 + 0.1 * x2,
        4.0 * x3 / x5 + 2.0 * x3.powf(-0.71) / x5 + 0.0588 * x3.powf(-1.3) * x7,
        4.0 * x4 / x6 + 2.0 * x4.powf(-0.71) / x6 + 0.0588 * x4.powf(-1.3) * x8,
        cost,
    ]
}

pub fn hs108([x1, x2, x3, x4, x5, x6, x7, x8, x9]: [Symbol; 9]) -> Vec<Symbol> {
    vec![
        -0.5 * (x1 * x4 - x2 * x3 + x3 * x9 - x5 * x9 + x5 * x8 - x6 * x7),
        x3.powi(2) + x4.powi(2),
        x5.powi(2) + x6.powi(2),
        x9.powi(2),
        x1.powi(2) + (x2 - x9).powi(2),
        (x1 - x5).powi(2) + (x2 - x6).powi(2),
        (x1 - x7).powi(2) + (x2 - x8).powi(2),
        (x3 - x5).powi(2) + (x4 - x6).powi(2),
        (x3 - x7).powi(2) + (x4 - x8).powi(2),
        x7.powi(2) + (x8 - x9).powi(2),
        x5 * x9,
        x3 * x9,
        x5 * x8 - x6 * x7,
        x1 * x4 - x2 * x3,
    ]
}

pub fn hs113([x1, x2, x3, x4, x5, x6, x7, x8, x9, x10]: [Symbol; 10]) -> Vec<Symbol> {
    vec![
        x1.powi(2) + x2.powi(2) + x1 * x2 - 14.0 * x1 - 16.0 * x2
            + (x3 - 10.0).powi(2)
            + 4.0 * (x4 - 5.0).powi(2)
            + (x5 - 3.0).powi(2)
            + 2.0 * (x6 - 1.0).powi(2)
            + 5.0 * x7.powi(2)
            + 7.0 * (x8 - 11.0).powi(2)
            + 2.0 * (x9 - 10.0).powi(2)
            + (x10 - 7.0).powi(2)
            + 45.0,
        -4.0 * x1 - 5.0 * x2 + 3.0 * x7 - 9.0 * x8,
        -10.0 * x1 + 8.0 * x2 + 17.0 * x7 - 2.0 * x8,
        8.0 * x1 - 2.0 * x2 - 5.0 * x9 + 2.0 * x10,
        -3.0 * x1.powi(2) - 4.0 * x2.powi(2) - 2.0 * x3.powi(2) + 12.0 * x1 + 24.0 * x2 + 7.0 * x4,
        -5.0 * x1.powi(2) - x3.powi(2) - 8.0 * x2 + 12.0 * x3 + 2.0 * x4,
        -0.5 * x1.powi(2) - 2.0 * x2.powi(2) - 3.0 * x5.powi(2) + 8.0 * x1 + 16.0 * x2 + x6,
        -x1.powi(2) - 2.0 * x2.powi(2) + 2.0 * x1 * x2 + 8.0 * x2 - 14.0 * x5 + 6.0 * x6,
        -12.0 * x9.powi(2) + 3.0 * x1 - 6.0 * x2 + 192.0 * x9 + 7.0 * x10,
    ]
}

pub fn hs117(variables: [Symbol; 15]) -> Vec<Symbol> {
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
    let (y, x) = variables.split_at(10);
    let cx = C.map(|row| dot(&row, x));
    let objective = (0..5).fold(-dot(&B, y), |sum, j| {
        sum + x[j] * cx[j] + 2.0 * D[j] * x[j].powi(3)
    });
    let row = |j: usize| 2.0 * cx[j] + 3.0 * D[j] * x[j].powi(2) - dot(&A.map(|a| a[j]), y);
    std::iter::once(objective).chain((0..5).map(row)).collect()
}
