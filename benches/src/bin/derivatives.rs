//! The time for the values, gradient, Jacobian and Hessian of the applied problems.
//!
//! `Model::evaluate` sets up a fresh workspace for each point, which a solve does only once, so
//! these times are upper bounds. `casadi_derivatives.py` runs this program and compares.

use sqp_benches::applied::{cart_pole, charges, curve_fit, noise, sharpe};
use sqp_benches::measure::seconds;
use sqp_model::prelude::*;

type Build = fn(usize) -> Model<'static>;

fn main() -> Result<(), Error> {
    let problems: [(&str, Build, usize); 4] = [
        ("sharpe", sharpe, 50),
        ("curve_fit", curve_fit, 1000),
        ("cart_pole", cart_pole, 20),
        ("charges", charges, 25),
    ];
    println!(
        "{:10} {:>10} {:>10} {:>22}",
        "problem", "build_us", "point_us", "sum_of_squares"
    );
    for (name, build, size) in problems {
        let model = build(size);
        let layout = model.layout()?;
        let x: Vec<_> = (0..layout.variables())
            .map(|j| 1.0 + 0.5 * noise(j))
            .collect();
        let multipliers: Vec<_> = (0..layout.rows()).map(noise).collect();
        let derivatives = |model: &Model<'_>| {
            let point = model.evaluate(&x)?;
            point
                .hessian(1.0, &multipliers)
                .map(|hessian| (point, hessian))
        };
        let (point, hessian) = derivatives(&model)?;
        let entries = [
            point.gradient(),
            point.jacobian().values(),
            hessian.values(),
        ]
        .concat();
        let check: f64 = entries.iter().map(|entry| entry * entry).sum();
        let first = 1e6 * seconds(|| derivatives(&build(size)));
        let later = 1e6 * seconds(|| derivatives(&model));
        println!(
            "{name:10} {:10.1} {later:10.1} {check:22.14e}",
            first - later
        );
    }
    Ok(())
}
