//! One interval of the cart-pole problem.

use std::array::from_fn;
use std::ops::Neg;

use crate::symbol::Symbol;

/// Two seconds in twenty steps.
const H: f64 = 0.1;

/// The interval's effort, and then minus the state that a Runge-Kutta step reaches.
pub fn step([position, angle, speed, spin, force]: [Symbol; 5]) -> Vec<Symbol> {
    let state = [position, angle, speed, spin];
    let (mut stage, mut next) = (state, state);
    for (weight, advance) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
        let [_, angle, speed, spin] = stage;
        let (sin, cos) = (angle.sin(), angle.cos());
        let acceleration =
            (force + sin * (0.15 * spin.powi(2) + 2.943 * cos)) / (1.0 + 0.3 * sin.powi(2));
        let rates = [
            speed,
            spin,
            acceleration,
            -2.0 * (acceleration * cos + 9.81 * sin),
        ];
        stage = from_fn(|i| state[i] + advance * H * rates[i]);
        next = from_fn(|i| next[i] + weight * H / 6.0 * rates[i]);
    }
    std::iter::once(H * force.powi(2))
        .chain(next.map(Symbol::neg))
        .collect()
}
