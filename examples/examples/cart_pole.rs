//! Swinging up a pole on a cart with the least effort: optimal control by multiple shooting.
//!
//! The state at every time step is a variable, and constraints tie each state to the one before.

use std::array::from_fn;
use std::f64::consts::PI;

use sqp_model::prelude::*;

const STEPS: usize = 25;
/// The length of a step, in seconds.
const H: f64 = 2.0 / STEPS as f64;
/// The cart's position, the pole's angle from hanging, and their speeds: upright and at rest.
const GOAL: [f64; 4] = [1.0, PI, 0.0, 0.0];

/// The equations of motion. A function outside the model takes `Real` in place of `f64`.
fn rates([_, angle, speed, spin]: [Real; 4], force: Real) -> [Real; 4] {
    let (cart, bob, length, gravity) = (1.0, 0.3, 0.5, 9.81);
    let (sin, cos) = angle.sin_cos();
    let push = force + bob * sin * (length * spin * spin + gravity * cos);
    let acceleration = push / (cart + bob * sin * sin);
    let swing = -(acceleration * cos + gravity * sin) / length;
    [speed, spin, acceleration, swing]
}

/// The state one step later, by the midpoint rule.
fn advance(state: [Real; 4], force: Real) -> [Real; 4] {
    let ahead = |rates: [Real; 4], time: f64| from_fn(|i| state[i] + time * rates[i]);
    let middle = ahead(rates(state, force), H / 2.0);
    ahead(rates(middle, force), H)
}

fn main() -> Result<(), Error> {
    // A straight line to the goal obeys no physics, but will do as a start.
    let line = |k: usize, i: usize| GOAL[i] * k as f64 / STEPS as f64;
    let swing_up = model! {
        var state[STEPS + 1][4], start line;
        var force[STEPS] in -20.0..=20.0;
        minimize H * force.iter().map(|u| u * u).sum::<f64>();
        for k in 0..STEPS {
            let next = advance(from_fn(|i| state[k][i]), force[k]);
            for i in 0..4 {
                subject_to dynamics: state[k + 1][i] == next[i];
            }
        }
        for i in 0..4 {
            subject_to hanging: state[0][i] == 0.0;
            subject_to upright: state[STEPS][i] == GOAL[i];
        }
    };
    let solution = swing_up.solve()?;

    println!("Time  Position   Angle   Force");
    let (states, forces) = (solution.values("state").chunks(4), solution.values("force"));
    for (k, (state, force)) in states.zip(forces).enumerate() {
        let time = k as f64 * H;
        println!(
            "{time:.2}  {:>8.3} {:>7.3} {force:>7.2}",
            state[0], state[1]
        );
    }
    println!("Effort {:.3}", solution.objective());

    // Replayed from rest, the forces alone must bring the pole to the goal.
    let rest = [Real::from(0.0); 4];
    let end = (forces.iter()).fold(rest, |state, &force| advance(state, force.into()));
    assert!((0..4).all(|i| (end[i] - GOAL[i]).abs() < 1e-4));
    Ok(())
}
