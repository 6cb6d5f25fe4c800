//! Fitting a decay to measurements, by least squares and then robustly.

use sqp_model::prelude::*;

/// The amplitude, rate and offset from which the measurements are made.
const TRUTH: [f64; 3] = [3.0, 1.2, 0.5];

fn main() -> Result<(), Error> {
    // Forty samples with a little noise, and one that is badly wrong.
    let mut samples: Vec<(f64, f64)> = (0..40)
        .map(|k| {
            let (t, noise) = (f64::from(k) / 8.0, 0.01 * f64::from(k * k).sin());
            (t, TRUTH[0] * (-TRUTH[1] * t).exp() + TRUTH[2] + noise)
        })
        .collect();
    samples[10].1 += 2.0;

    // Huber's loss is a square up to `width`, and beyond it grows only linearly.
    // The model borrows `samples`, as a closure would, and may branch on a variable.
    let mut fit = model! {
        param width = 100.0;
        var p[3], start [1.0, 1.0, 0.0];
        let [amplitude, rate, offset] = *p;
        let mut loss = 0.0;
        for &(t, y) in &samples {
            let r = amplitude * (-rate * t).exp() + offset - y;
            loss += if r.abs() <= width { 0.5 * r * r } else { width * (r.abs() - 0.5 * width) };
        }
        minimize loss;
    };

    // No residual reaches 100, so this is least squares, and the one bad sample bends the curve.
    let squares = fit.solve()?;
    // With a width like the noise's, that sample pulls no harder than any other.
    fit.set("width", 0.01)?;
    let robust = fit.solve_with(&Options::default().warm_start(&squares))?;

    println!("Truth          {TRUTH:.3?}");
    println!("Least squares  {:.3?}", squares.values("p"));
    println!("Huber          {:.3?}", robust.values("p"));
    assert!(worst_error(&squares) > 0.1);
    assert!(worst_error(&robust) < 0.02);
    Ok(())
}

fn worst_error(solution: &Solution) -> f64 {
    let pairs = solution.values("p").iter().zip(TRUTH);
    pairs
        .map(|(p, truth)| (p - truth).abs())
        .fold(0.0, f64::max)
}
