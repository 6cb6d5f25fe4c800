//! The Maratos effect, and its cure (Nocedal and Wright, example 15.4).
//!
//! Minimise 2(x₁² + x₂² − 1) − x₁ on the unit circle. From any point of the circle, the SQP step
//! converges quadratically towards (1, 0). Yet it raises both the objective and the violation, so
//! the ℓ1 merit function refuses it. A second-order correction bends it back towards the circle.

use sqp_model::Acceptance;
use sqp_model::prelude::*;

fn main() -> Result<(), Error> {
    let angle = 0.2_f64;
    let model = model! {
        var x[2], start [angle.cos(), angle.sin()];
        minimize 2.0 * (x[0] * x[0] + x[1] * x[1] - 1.0) - x[0];
        subject_to x[0] * x[0] + x[1] * x[1] == 1.0;
    };
    // The book takes the optimal multiplier, which makes the Lagrangian's Hessian the identity.
    let options = Options::textbook()
        .full_steps(false)
        .start_multipliers([-1.5])
        .acceptance(Acceptance::L1);
    let plain = model.solve_with(&options.clone().second_order_correction(false))?;
    let corrected = model.solve_with(&options)?;

    for (title, solution) in [("Without", &plain), ("With", &corrected)] {
        println!(
            "{title} the correction\n{:>3}{:>10}{:>8}",
            "k", "error", "α"
        );
        for record in solution.history() {
            let error = (record.x()[0] - 1.0).hypot(record.x()[1]);
            let mark = if record.is_corrected() {
                "  corrected"
            } else {
                ""
            };
            println!(
                "{:>3}{error:>10.1e}{:>8.3}{mark}",
                record.number(),
                record.alpha()
            );
        }
        println!();
    }

    // By hand, p = (sin²θ, −sin θ cos θ).
    let (refused, saved) = (&plain.history()[0], &corrected.history()[0]);
    assert!((refused.step()[0] - angle.sin().powi(2)).abs() < 1e-12);
    assert!((refused.step()[1] + angle.sin() * angle.cos()).abs() < 1e-12);
    assert!(refused.alpha() < 1.0 && !refused.is_corrected());
    assert!(saved.alpha() == 1.0 && saved.is_corrected());
    assert!(corrected.iterations() < plain.iterations());
    Ok(())
}
