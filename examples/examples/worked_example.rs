//! SQP as a textbook works it, one major iteration at a time.
//!
//! Minimise x₁ + x₂² subject to (x₁ − 1)² + x₂² − 1 = 0, from (1, 1) with B₀ = I.

use sqp_model::SparseMatrix;
use sqp_model::prelude::*;

fn main() -> Result<(), Error> {
    let model = model! {
        var x[2], start [1.0, 1.0];
        minimize x[0] + x[1].powi(2);
        subject_to circle: (x[0] - 1.0).powi(2) + x[1].powi(2) - 1.0 == 0.0;
    };

    // `textbook` turns off scaling and the line search, so the numbers match a hand calculation.
    let mut stepper = model.stepper(&Options::textbook().hessian(Hessian::Bfgs))?;
    let steps: Vec<_> = stepper.by_ref().take(3).collect();
    for step in &steps {
        // Each iteration minimises gᵀp + ½pᵀBp subject to the linearised row, Ap = −c.
        let (record, qp) = (step.iteration(), step.qp().expect("the model is small"));
        println!("Iteration {} at x = {:.4?}", record.number(), record.x());
        println!("  g = {:.4?}", qp.gradient());
        println!("  B = {:.4?}", in_full(qp.hessian()));
        let a = [0, 1].map(|j| qp.jacobian().get(0, j));
        println!("  A = {a:.4?}, −c = {:.4}", qp.row_bounds().0[0]);
        // Its solution is the step p, and its multiplier is the next λ.
        println!("  p = {:.4?}", record.step());
        println!("  λ = {:.4}", record.multipliers()[0]);
        // One variable is free to move (superbasic), and the other follows it (basic).
        println!("  split: {:?}\n", step.variable_states());
    }

    // By hand: g = (1, 2) and A = (0, 2), so p = (−1, 0), and g + p + Aᵀλ = 0 gives λ = −1.
    let first = steps[0].iteration();
    assert!((first.step()[0] + 1.0).hypot(first.step()[1]) < 1e-12);
    assert!((first.multipliers()[0] + 1.0).abs() < 1e-12);

    // The remaining iterations lead to (0, 0), with λ = ½.
    let solution = stepper.finish()?;
    println!("{solution}");
    assert!(solution.values("x").iter().all(|x| x.abs() < 1e-6));
    assert!((solution.multiplier("circle") - 0.5).abs() < 1e-6);
    Ok(())
}

/// A symmetric matrix is stored as its lower triangle.
fn in_full(lower: &SparseMatrix) -> [[f64; 2]; 2] {
    [0, 1].map(|i| [0, 1].map(|j| lower.get(i.max(j), i.min(j))))
}
