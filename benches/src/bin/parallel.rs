//! The speed-up of multistart and of parameter sweeps on two threads.
//!
//! Each is timed on pools of one and of two threads in turn, freeing the results included. The
//! last column is the machine's own limit: the same work on two threads that share nothing.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use rayon::ThreadPoolBuilder;
use sqp_benches::applied::{cart_pole, charges, noise};
use sqp_model::Batch;
use sqp_model::prelude::*;

const ROUNDS: usize = 11;

/// A name, a model, and the solves to make of it.
type Job = (
    &'static str,
    fn() -> Model<'static>,
    fn(&Model<'_>) -> Batch,
);

const JOBS: [Job; 4] = [
    ("HS71 multistart", hs71, |model| multistart(model, 2000)),
    ("HS71 sweep", hs71, |model| {
        let products = (0..4000).map(|k| 25.0 + 5.0 * noise(k));
        model.sweep("product", products, &Options::default())
    }),
    (
        "charges multistart",
        || charges(12),
        |model| multistart(model, 64),
    ),
    (
        "cart_pole sweep",
        || cart_pole(20),
        |model| {
            let states = (0..32).map(|k| [0.1 * noise(k), 0.0, 0.0, 0.0]);
            model.sweep("measured", states, &Options::default())
        },
    ),
];

fn hs71() -> Model<'static> {
    model! {
        param product = 25.0;
        var x[4] in 1.0..=5.0, start [1.0, 5.0, 5.0, 1.0];
        minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        subject_to x.iter().product::<f64>() >= product;
        subject_to x.iter().map(|v| v * v).sum::<f64>() == 40.0;
    }
}

fn multistart(model: &Model<'_>, count: usize) -> Batch {
    let starts = model.random_starts(count, 1).expect("the model is valid");
    model.multistart(starts, &Options::default())
}

fn points(batch: &Batch) -> Vec<Option<&[f64]>> {
    batch
        .iter()
        .map(|result| result.as_ref().ok().map(Solution::x))
        .collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let (one, other, two) = (pool(1)?, pool(1)?, pool(2)?);
    println!(
        "{:18} {:>12} {:>8} {:>8} {:>8} {:>8}",
        "job", "solved", "one_ms", "two_ms", "speed-up", "limit"
    );
    for (name, build, solve) in JOBS {
        let (model, twin) = (build(), build());
        let (serial, parallel) = (one.install(|| solve(&model)), two.install(|| solve(&model)));
        if points(&serial) != points(&parallel) {
            return Err(format!("{name}: the results depend on the number of threads").into());
        }
        let alone = || drop(black_box(one.install(|| solve(&model))));
        let shared = || drop(black_box(two.install(|| solve(&model))));
        let apart = || {
            std::thread::scope(|scope| {
                scope.spawn(|| drop(black_box(other.install(|| solve(&twin)))));
                alone();
            });
        };
        let [alone, shared, apart] = milliseconds([&alone, &shared, &apart]);
        let solved = format!("{}/{}", serial.iter().flatten().count(), serial.len());
        let (speed_up, limit) = (alone / shared, 2.0 * alone / apart);
        println!("{name:18} {solved:>12} {alone:8.1} {shared:8.1} {speed_up:8.2} {limit:8.2}");
    }
    Ok(())
}

/// The least time of each, as they take turns.
fn milliseconds<const N: usize>(works: [&dyn Fn(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (work, least) in works.iter().zip(&mut least) {
            let start = Instant::now();
            work();
            *least = least.min(1e3 * start.elapsed().as_secs_f64());
        }
    }
    least
}
