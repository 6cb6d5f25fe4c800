//! The slowest throw that carries 40 m over a wall, by a simulator that can only be called.

use sqp_model::prelude::*;

const DRAG: f64 = 0.01;
const WALL: f64 = 10.0;
const GOAL: f64 = 40.0;

/// Stands for another program: the ball's height at the wall and at the goal, or NaN if it falls
/// too steeply to get there.
fn heights(throw: &[f64]) -> [f64; 2] {
    let (speed, angle) = (throw[0], throw[1]);
    // The height and both velocities, as functions of the distance.
    let slope = |[_, u, v]: [f64; 3]| {
        let braking = DRAG * u.hypot(v);
        [v / u, -braking, (-9.81 - braking * v) / u]
    };
    let ahead =
        |state: [f64; 3], slope: [f64; 3], h: f64| [0, 1, 2].map(|k| state[k] + h * slope[k]);
    [WALL, GOAL].map(|distance| {
        let (mut state, h) = (
            [0.0, speed * angle.cos(), speed * angle.sin()],
            distance / 200.0,
        );
        for _ in 0..200 {
            state = ahead(state, slope(ahead(state, slope(state), 0.5 * h)), h);
            if state[1] < 1.0 {
                return f64::NAN;
            }
        }
        state[0]
    })
}

fn main() -> Result<(), Error> {
    let throw = model! {
        var speed in 5.0..=50.0, start 30.0;
        var angle in 0.1..=1.3, start 0.7;

        let [at_wall, at_goal] = external(&[speed, angle], heights);
        minimize speed;
        subject_to clears: at_wall >= 9.0;
        subject_to carries: at_goal >= 0.0;
    };

    let solution = throw.solve()?;
    println!("{solution}");
    let [at_wall, at_goal] = heights(solution.x());
    assert!((at_wall - 9.0).abs() < 1e-6 && at_goal.abs() < 1e-6);
    Ok(())
}
