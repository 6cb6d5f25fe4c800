//! What a branch in each of 10,000 terms costs for each iteration, against a fit with squares.
//!
//! A simple branch written in the model becomes a node of the graph. One in an outside function
//! becomes a guard, and the model is recorded again wherever a guard fails. So does a branch on
//! what an outside function returned, whose type the macro cannot see.

use sqp_benches::applied::{decay_samples, noise};
use sqp_benches::measure::seconds;
use sqp_model::prelude::*;

const TERMS: usize = 10_000;

/// Residuals beyond this count linearly.
const DELTA: f64 = 0.1;

fn residual(p: &[Real], (t, y): (f64, f64)) -> Real {
    p[0] * (-t * p[1]).exp() + p[2] - y
}

fn huber(r: Real) -> Real {
    if r.abs() < DELTA {
        0.5 * r * r
    } else {
        DELTA * (r.abs() - 0.5 * DELTA)
    }
}

fn main() -> Result<(), Error> {
    let mut samples = decay_samples(TERMS);
    for k in (0..TERMS).step_by(10) {
        samples[k].1 += 2.0 + noise(k + 1);
    }
    let fit = |loss: fn(Real) -> Real| {
        let samples = &samples;
        model!(move {
            var p[3], start [1.0, 1.0, 0.0];
            minimize samples.iter().map(|&sample| loss(residual(p, sample))).sum::<f64>();
        })
    };
    let inline = model! {
        var p[3], start [1.0, 1.0, 0.0];
        let mut loss = 0.0;
        for &(t, y) in &samples {
            let r = p[0] * (-t * p[1]).exp() + p[2] - y;
            loss += if r.abs() < DELTA { 0.5 * r * r } else { DELTA * (r.abs() - 0.5 * DELTA) };
        }
        minimize loss;
    };
    let mixed = model! {
        var p[3], start [1.0, 1.0, 0.0];
        let mut loss = 0.0;
        for &sample in &samples {
            let r = residual(p, sample);
            loss += if r.abs() < DELTA { 0.5 * r * r } else { DELTA * (r.abs() - 0.5 * DELTA) };
        }
        minimize loss;
    };
    let models = [
        ("squares", fit(|r| 0.5 * r * r)),
        ("huber, inline", inline),
        ("huber, mixed", mixed),
        ("huber, outside", fit(huber)),
    ];

    println!("loss              objective iterations evaluations us/iteration  ratio");
    let mut squares = None;
    for (name, model) in &models {
        let solution = model.solve()?;
        let (objective, iterations, evaluations) = (
            solution.objective(),
            solution.iterations(),
            solution.evaluations(),
        );
        let time = 1e6 * seconds(|| model.solve()) / iterations as f64;
        let ratio = time / *squares.get_or_insert(time);
        println!(
            "{name:14} {objective:12.6} {iterations:10} {evaluations:11} {time:12.0} {ratio:6.1}"
        );
    }
    Ok(())
}
