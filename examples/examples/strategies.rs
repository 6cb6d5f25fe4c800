//! The Hessian strategies side by side: a table, three pictures and the histories as CSV.
//!
//! The files go to `target/plots`, or to the directory that is given as an argument.

use std::path::PathBuf;
use std::{env, fs};

use sqp_examples::hock_schittkowski::PROBLEMS;
use sqp_model::plot::{self, Cost};
use sqp_model::prelude::*;

const STRATEGIES: [Hessian; 4] = [
    Hessian::Exact,
    Hessian::Bfgs,
    Hessian::Sr1,
    Hessian::Identity,
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A smooth valley with its floor at (0, 0). The start lies outside the disc.
    let valley = model! {
        var x, start 2.0;
        var y, start 1.5;
        minimize (x + y).exp() - (x + y) + 4.0 * (y - 0.5 * x * x).powi(2) + x * x;
        subject_to disc: (x - 0.5).powi(2) + y * y <= 4.0;
    };
    let comparison = valley.compare(STRATEGIES);
    println!("{comparison}\n");

    // All reach the same minimum. What differs is how fast the correct digits come: Newton's
    // method doubles them at each step, and B = I gains a fixed number.
    let mut orders = Vec::new();
    for (_, result) in comparison.iter() {
        let solution = result.clone()?;
        assert!((solution.objective() - 1.0).abs() < 1e-9);
        orders.push(solution.observed_order().ok_or("too few iterations")?);
    }
    let (newton, bfgs, identity) = (orders[0], orders[1], orders[3]);
    assert!((newton - 2.0).abs() < 0.25 && (identity - 1.0).abs() < 0.1);
    assert!(identity < bfgs && bfgs < newton);

    // One model proves little. A performance profile sums up the comparisons of many.
    let limited = STRATEGIES.map(|strategy| {
        let options = Options::default().hessian(strategy).max_iterations(200);
        (format!("{strategy:?}"), options)
    });
    let models = PROBLEMS.iter().map(|problem| (problem.model)());
    let comparisons: Vec<_> = models.map(|model| model.compare(&limited)).collect();
    let profile = plot::performance_profile(&comparisons, Cost::Evaluations)?;

    let default = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/plots");
    let directory = PathBuf::from(env::args_os().nth(1).unwrap_or(default.into()));
    fs::create_dir_all(&directory)?;
    for (name, text) in [
        ("convergence.svg", plot::convergence(&comparison)?),
        ("iterates.svg", plot::iterates(&valley, &comparison)?),
        ("profile.svg", profile),
        ("history.csv", comparison.history_csv()),
    ] {
        let path = directory.canonicalize()?.join(name);
        fs::write(&path, text)?;
        println!("Wrote {}", path.display());
    }
    Ok(())
}
