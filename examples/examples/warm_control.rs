//! Model-predictive control of a pendulum, with each solve warm-started from the one before.
//!
//! At every tick the controller measures the state, plans ahead, and applies only the first torque.

use sqp_model::prelude::*;

const HORIZON: usize = 12;
/// The length of a tick, in seconds.
const H: f64 = 0.1;

fn main() -> Result<(), Error> {
    // The angle is measured from upright, so gravity pulls the pendulum away from the goal.
    let mut planner = model! {
        param measured[2] = [0.0; 2];
        var torque[HORIZON] in -1.0..=1.0;
        let (mut angle, mut spin) = (measured[0], measured[1]);
        let mut cost = 0.0;
        for &u in torque.iter() {
            spin += H * (angle.sin() + u);
            angle += H * spin;
            cost += 10.0 * angle * angle + spin * spin + 0.1 * u * u;
        }
        minimize cost;
    };

    let (mut angle, mut spin) = (0.6_f64, 0.0);
    let cold = Options::default().hessian(Hessian::Bfgs);
    let mut options = cold.clone();
    let (mut warm_iterations, mut cold_iterations) = (0, 0);
    println!("Time   Angle  Torque");
    for tick in 0..50 {
        // `set` changes the data without building the model again.
        planner.set("measured", [angle, spin])?;
        let plan = planner.solve_with(&options)?;
        // The next problem is much like this one, so it inherits the point, the active set and
        // the curvature that BFGS has learnt.
        options = options.warm_start(&plan);

        // For comparison only: a cold start finds the same plan, with more work.
        let afresh = planner.solve_with(&cold)?;
        let torque = plan.value("torque[0]");
        assert!((torque - afresh.value("torque[0]")).abs() < 1e-4);
        warm_iterations += plan.iterations();
        cold_iterations += afresh.iterations();

        if tick % 5 == 0 {
            println!("{:>4.1} {angle:>7.3} {torque:>7.3}", f64::from(tick) * H);
        }
        // The real pendulum is a tenth heavier than the planner believes. Feedback makes up for it.
        spin += H * (1.1 * angle.sin() + torque);
        angle += H * spin;
    }

    println!("Major iterations: {warm_iterations} warm, {cold_iterations} cold");
    assert!(angle.hypot(spin) < 0.01);
    assert!(warm_iterations < cold_iterations);
    Ok(())
}
