//! How time and memory grow with the size of three discretised models, and what a warm start saves.
//!
//! Each model is solved in a process of its own, so that its peak memory can be read.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use sqp_benches::applied::cart_pole_within;
use sqp_benches::discretised::{hanging_chain, obstacle};
use sqp_benches::measure::{peak_memory, seconds};
use sqp_model::prelude::*;

/// A name, and the model with about this many variables.
type Case = (&'static str, fn(usize) -> Model<'static>);

const CASES: [Case; 3] = [
    ("cart-pole", |size| cart_pole_within(size / 5, FORCE_LIMIT)),
    ("chain", |size| hanging_chain(size / 2)),
    ("obstacle", |size| obstacle(size.isqrt())),
];
/// Low enough that the force is at its bounds for part of the way.
const FORCE_LIMIT: f64 = 10.0;
const SIZES: [usize; 3] = [1_000, 10_000, 100_000];
/// The sizes take turns this often, so that all see the machine at its best.
const ROUNDS: usize = 5;

/// Prints the variables, the iterations, the seconds with the build included, and the bytes.
fn solve_one(build: fn(usize) -> Model<'static>, size: usize) -> Result<(), Box<dyn Error>> {
    let (before, start) = (peak_memory().unwrap_or(0), Instant::now());
    let solution = build(size).solve()?;
    let (time, bytes) = (
        start.elapsed().as_secs_f64(),
        peak_memory().unwrap_or(0) - before,
    );
    println!(
        "{} {} {time} {bytes}",
        solution.x().len(),
        solution.iterations()
    );
    Ok(())
}

/// What [`solve_one`] prints in a new process.
fn figures(name: &str, size: usize) -> Result<[f64; 4], Box<dyn Error>> {
    let child = Command::new(std::env::current_exe()?)
        .args([name, &size.to_string()])
        .output()?;
    let figures: Result<Vec<f64>, _> = str::from_utf8(&child.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect();
    let failure = || format!("{name} failed: {}", String::from_utf8_lossy(&child.stderr));
    Ok(figures?.try_into().map_err(|_| failure())?)
}

fn growth() -> Result<(), Box<dyn Error>> {
    println!("model      variables iterations  seconds  ms/iteration  growth      MB  growth");
    for (name, _) in CASES {
        let mut fastest = [[f64::INFINITY; 4]; SIZES.len()];
        for _ in 0..ROUNDS {
            for (best, size) in fastest.iter_mut().zip(SIZES) {
                let run = figures(name, size)?;
                *best = if run[2] < best[2] { run } else { *best };
            }
        }
        let mut last = None;
        for [variables, iterations, time, bytes] in fastest {
            let now = [1e3 * time / iterations, bytes / 1e6];
            let growth = |k: usize| {
                last.map_or(String::new(), |last: [f64; 2]| {
                    format!("{:.1}", now[k] / last[k])
                })
            };
            println!(
                "{name:10} {variables:9} {iterations:10} {time:8.3} {:13.2} {:>7} {:7.1} {:>7}",
                now[0],
                growth(0),
                now[1],
                growth(1)
            );
            last = Some(now);
        }
    }
    Ok(())
}

/// Model-predictive control: the measured state has moved a little since the last solve.
fn warm_start() -> Result<(), Box<dyn Error>> {
    println!(
        "\ncart-pole  variables  cold ms (iterations)  warm ms (iterations)  cold/warm  objectives"
    );
    for size in [100, 1_000, 10_000] {
        let mut model = cart_pole_within(size / 5, FORCE_LIMIT);
        let warm = Options::default().warm_start(&model.solve()?);
        model.set("measured", [0.01, 0.01, 0.02, -0.02])?;
        let (from_cold, from_warm) = (model.solve()?, model.solve_with(&warm)?);
        let times = [
            seconds(|| model.solve()),
            seconds(|| model.solve_with(&warm)),
        ]
        .map(|time| 1e3 * time);
        println!(
            "{:20} {:8.2} {:12} {:8.2} {:12} {:10.1}  {:.4} {:.4}",
            from_cold.x().len(),
            times[0],
            from_cold.iterations(),
            times[1],
            from_warm.iterations(),
            times[0] / times[1],
            from_cold.objective(),
            from_warm.objective()
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [name, size] = &arguments[..] {
        let (_, build) = CASES
            .into_iter()
            .find(|case| case.0 == name)
            .ok_or("no such model")?;
        return solve_one(build, size.parse()?);
    }
    growth()?;
    warm_start()
}
