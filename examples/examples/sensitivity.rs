//! How the best tin can changes with its volume, without solving again.

use sqp_model::SecondOrder;
use sqp_model::prelude::*;
use std::f64::consts::PI;

fn main() -> Result<(), Error> {
    let can = model! {
        param volume = 330.0;
        var radius in 0.1.., start 3.0;
        var height in 0.1.., start 10.0;

        minimize 2.0 * PI * radius * (radius + height);
        subject_to holds: PI * radius * radius * height >= volume;
    };
    let best = can.solve()?;

    // A solution has derivatives where LICQ, strict complementarity and the second-order
    // sufficient conditions hold. The diagnosis checks all three.
    let diagnosis = can.diagnose_solution(&best)?;
    println!("{diagnosis}\n");
    assert_eq!(diagnosis.second_order(), Some(SecondOrder::Sufficient));

    // Differentiating the KKT conditions gives a linear system for those derivatives.
    let slopes = can.sensitivities(&best)?;
    let area = slopes.objective("volume")?[0];
    let radius = slopes.values("radius", "volume")?[0];
    println!("One more cm³ takes {area:.4} cm² of tin and {radius:.5} cm of radius.");

    // The best can keeps its shape, so lengths grow as volume^(1/3) and areas as volume^(2/3).
    assert!((radius - best.value("radius") / (3.0 * 330.0)).abs() < 1e-8);
    assert!((area - 2.0 * best.objective() / (3.0 * 330.0)).abs() < 1e-6);
    // The slope of the optimum in a right side is minus that row's multiplier.
    assert!((area + best.multiplier("holds")).abs() < 1e-9);
    Ok(())
}
