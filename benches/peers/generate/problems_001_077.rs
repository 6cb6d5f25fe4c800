//! Hock-Schittkowski problems, each as its objective and then its rows.

use crate::symbol::Symbol;

fn rosenbrock(x1: Symbol, x2: Symbol) -> Symbol {
    100.0 * (x2 - x1 * x1).powi(2) + (1.0 - x1).powi(2)
}

pub fn hs1([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![rosenbrock(x1, x2)]
}

pub fn hs4([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![(x1 + 1.0).powi(3) / 3.0 + x2]
}

pub fn hs7([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![
        (1.0 + x1.powi(2)).ln() - x2,
        (1.0 + x1.powi(2)).powi(2) + x2.powi(2),
    ]
}

pub fn hs10([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![x1 - x2, -3.0 * x1.powi(2) + 2.0 * x1 * x2 - x2.powi(2)]
}

pub fn hs13([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![(x1 - 2.0).powi(2) + x2.powi(2), (1.0 - x1).powi(3) - x2]
}

pub fn hs16([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![rosenbrock(x1, x2), x2.powi(2) + x1, x1.powi(2) + x2]
}

pub fn hs19([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![
        (x1 - 10.0).powi(3) + (x2 - 20.0).powi(3),
        (x1 - 5.0).powi(2) + (x2 - 5.0).powi(2),
        -(x2 - 5.0).powi(2) - (x1 - 6.0).powi(2),
    ]
}

pub fn hs22([x1, x2]: [Symbol; 2]) -> Vec<Symbol> {
    vec![
        (x1 - 2.0).powi(2) + (x2 - 1.0).powi(2),
        -x1 - x2,
        x2 - x1.powi(2),
    ]
}

pub fn hs26([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        (x1 - x2).powi(2) + (x2 - x3).powi(4),
        (1.0 + x2.powi(2)) * x1 + x3.powi(4),
    ]
}

pub fn hs29([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        -x1 * x2 * x3,
        -x1.powi(2) - 2.0 * x2.powi(2) - 4.0 * x3.powi(2),
    ]
}

pub fn hs32([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        (x1 + 3.0 * x2 + x3).powi(2) + 4.0 * (x1 - x2).powi(2),
        -x1 - x2 - x3,
        -x1.powi(3) + 6.0 * x2 + 4.0 * x3,
    ]
}

pub fn hs35([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        9.0 - 8.0 * x1 - 6.0 * x2 - 4.0 * x3
            + 2.0 * x1.powi(2)
            + 2.0 * x2.powi(2)
            + x3.powi(2)
            + 2.0 * x1 * x2
            + 2.0 * x1 * x3,
        -x1 - x2 - 2.0 * x3,
    ]
}

pub fn hs38([x1, x2, x3, x4]: [Symbol; 4]) -> Vec<Symbol> {
    vec![
        100.0 * (x2 - x1.powi(2)).powi(2)
            + (1.0 - x1).powi(2)
            + 90.0 * (x4 - x3.powi(2)).powi(2)
            + (1.0 - x3).powi(2)
            + 10.1 * ((x2 - 1.0).powi(2) + (x4 - 1.0).powi(2))
            + 19.8 * (x2 - 1.0) * (x4 - 1.0),
    ]
}

pub fn hs41([x1, x2, x3, x4]: [Symbol; 4]) -> Vec<Symbol> {
    vec![2.0 - x1 * x2 * x3, x1 + 2.0 * x2 + 2.0 * x3 - x4]
}

pub fn hs44([x1, x2, x3, x4]: [Symbol; 4]) -> Vec<Symbol> {
    vec![
        x1 - x2 - x3 - x1 * x3 + x1 * x4 + x2 * x3 - x2 * x4,
        -x1 - 2.0 * x2,
        -4.0 * x1 - x2,
        -3.0 * x1 - 4.0 * x2,
        -2.0 * x3 - x4,
        -x3 - 2.0 * x4,
        -x3 - x4,
    ]
}

pub fn hs47([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    vec![
        (x1 - x2).powi(2) + (x2 - x3).powi(3) + (x3 - x4).powi(4) + (x4 - x5).powi(4),
        x1 + x2.powi(2) + x3.powi(3),
        x2 - x3.powi(2) + x4,
        x1 * x5,
    ]
}

pub fn hs50([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    vec![
        (x1 - x2).powi(2) + (x2 - x3).powi(2) + (x3 - x4).powi(4) + (x4 - x5).powi(2),
        x1 + 2.0 * x2 + 3.0 * x3,
        x2 + 2.0 * x3 + 3.0 * x4,
        x3 + 2.0 * x4 + 3.0 * x5,
    ]
}

pub fn hs53([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    vec![
        (x1 - x2).powi(2) + (x2 + x3 - 2.0).powi(2) + (x4 - 1.0).powi(2) + (x5 - 1.0).powi(2),
        x1 + 3.0 * x2,
        x3 + x4 - 2.0 * x5,
        x2 - x5,
    ]
}

pub fn hs56([x1, x2, x3, x4, x5, x6, x7]: [Symbol; 7]) -> Vec<Symbol> {
    vec![
        -x1 * x2 * x3,
        x1 - 4.2 * x4.sin().powi(2),
        x2 - 4.2 * x5.sin().powi(2),
        x3 - 4.2 * x6.sin().powi(2),
        x1 + 2.0 * x2 + 2.0 * x3 - 7.2 * x7.sin().powi(2),
    ]
}

pub fn hs61([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        4.0 * x1.powi(2) + 2.0 * x2.powi(2) + 2.0 * x3.powi(2) - 33.0 * x1 + 16.0 * x2 - 24.0 * x3,
        3.0 * x1 - 2.0 * x2.powi(2),
        4.0 * x1 - x3.powi(2),
    ]
}

pub fn hs64([x1, x2, x3]: [Symbol; 3]) -> Vec<Symbol> {
    vec![
        5.0 * x1 + 50000.0 / x1 + 20.0 * x2 + 72000.0 / x2 + 10.0 * x3 + 144_000.0 / x3,
        4.0 / x1 + 32.0 / x2 + 120.0 / x3,
    ]
}

pub fn hs71([x1, x2, x3, x4]: [Symbol; 4]) -> Vec<Symbol> {
    vec![
        x1 * x4 * (x1 + x2 + x3) + x3,
        x1.powi(2) + x2.powi(2) + x3.powi(2) + x4.powi(2),
        x1 * x2 * x3 * x4,
    ]
}

pub fn hs74([x1, x2, x3, x4]: [Symbol; 4]) -> Vec<Symbol> {
    let flow = |angle: Symbol| 1000.0 * (angle - 0.25).sin();
    vec![
        3.0 * x1 + 1e-6 * x1.powi(3) + 2.0 * x2 + 2e-6 / 3.0 * x2.powi(3),
        flow(-x3) + flow(-x4) - x1,
        flow(x3) + flow(x3 - x4) - x2,
        flow(x4) + flow(x4 - x3),
        x4 - x3,
        x3 - x4,
    ]
}

pub fn hs77([x1, x2, x3, x4, x5]: [Symbol; 5]) -> Vec<Symbol> {
    vec![
        (x1 - 1.0).powi(2)
            + (x1 - x2).powi(2)
            + (x3 - 1.0).powi(2)
            + (x4 - 1.0).powi(4)
            + (x5 - 1.0).powi(6),
        x1.powi(2) * x4 + (x4 - x5).sin(),
        x2 + x3.powi(4) * x4.powi(2),
    ]
}
