//! The time and the peak memory, for each term, of building a model and taking one Hessian.
//!
//! Each case runs in a process of its own, so that it has its own peak.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use sqp_benches::applied::{cart_pole, curve_fit};
use sqp_benches::measure::peak_memory;
use sqp_model::prelude::*;

/// A name, a model with so many terms, and the smaller of the two sizes.
type Case = (&'static str, fn(usize) -> Model<'static>, usize);

const CASES: [Case; 7] = [
    ("squares", squares, 100_000),
    ("products", products, 100_000),
    ("rosenbrock", rosenbrock, 100_000),
    ("rows", rows, 100_000),
    ("curve_fit", curve_fit, 100_000),
    ("trajectory", trajectory, 100_000),
    ("cart_pole", cart_pole, 2_000),
];

fn squares(n: usize) -> Model<'static> {
    model!(move { var x[n]; minimize (0..n).map(|i| (x[i] - i as f64).powi(2)).sum::<f64>(); })
}

fn products(n: usize) -> Model<'static> {
    model!(move { var x[n + 1]; minimize x.windows(2).map(|w| w[0] * w[1].sin()).sum::<f64>(); })
}

/// Both squares together count as one term.
fn rosenbrock(n: usize) -> Model<'static> {
    model!(move {
        var x[n + 1];
        minimize x.windows(2).map(|w| 100.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum::<f64>();
    })
}

fn rows(n: usize) -> Model<'static> {
    model!(move {
        var x[n + 1];
        for i in 0..n {
            subject_to x[i] * x[i + 1] <= 1.0;
        }
    })
}

/// Every term depends on all the steps before it.
fn trajectory(n: usize) -> Model<'static> {
    let h = 1.0 / n as f64;
    model!(move {
        var initial;
        var rate;
        let mut state = initial;
        let mut cost = 0.0;
        for _ in 0..n {
            state += h * rate * state.sin();
            cost += state * state;
        }
        minimize cost;
    })
}

fn run((name, build, _): Case, terms: usize) -> Result<(), Box<dyn Error>> {
    let (before, start) = (peak_memory(), Instant::now());
    let model = build(terms);
    let layout = model.layout()?;
    let built = start.elapsed();
    let point = model.evaluate(&vec![0.5; layout.variables()])?;
    let hessian = point.hessian(1.0, &vec![1.0; layout.rows()])?;
    let [build, total] = [built, start.elapsed()].map(|time| time.as_nanos() / terms as u128);
    let bytes = before
        .zip(peak_memory())
        .map_or("?".into(), |(before, after)| {
            ((after - before) / terms).to_string()
        });
    let entries = hessian.values().len();
    println!("{name:11} {terms:9} {entries:9} {build:9} {total:9} {bytes:>9}");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [name, terms] = &arguments[..] {
        let case = CASES.into_iter().find(|case| case.0 == name);
        return run(case.ok_or("no such case")?, terms.parse()?);
    }
    println!(
        "model           terms   hessian  build_ns  total_ns     bytes  (the last three for each term)"
    );
    for (name, _, small) in CASES {
        for terms in [small, 10 * small] {
            let mut child = Command::new(std::env::current_exe()?);
            if !child.args([name, &terms.to_string()]).status()?.success() {
                return Err(format!("{name} failed with {terms} terms").into());
            }
        }
    }
    Ok(())
}
