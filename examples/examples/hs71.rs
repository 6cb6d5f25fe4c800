//! Problem 71 of Hock and Schittkowski, solved with the exact Hessian and with BFGS.

use sqp_model::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hs71 = model! {
        var x[4] in 1.0..=5.0, start [1.0, 5.0, 5.0, 1.0];

        minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        subject_to product: x[0] * x[1] * x[2] * x[3] >= 25.0;
        subject_to sphere: x.iter().map(|v| v * v).sum::<f64>() == 40.0;
    };

    println!("{}\n", hs71.solve()?);

    let bfgs = hs71.solve_with(&Options::default().hessian(Hessian::Bfgs))?;
    println!("BFGS: x = {:.5?}", bfgs.values("x"));
    println!("BFGS: multiplier = {:.5}", bfgs.multiplier("product"));
    Ok(())
}
