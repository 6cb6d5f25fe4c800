//! Markowitz's portfolio: the best expected return for each level of risk.

use sqp_model::prelude::*;

/// Yearly figures for three made-up assets: bonds, property and shares.
const RETURNS: [f64; 3] = [0.03, 0.06, 0.10];
const COVARIANCE: [[f64; 3]; 3] = [
    [0.0025, 0.0010, 0.0005],
    [0.0010, 0.0144, 0.0090],
    [0.0005, 0.0090, 0.0400],
];

fn main() -> Result<(), Error> {
    let portfolio = model! {
        param limit = 0.1;
        // The share of the money in each asset. None may be negative.
        var w[3] in 0.0.., start 1.0 / 3.0;
        let mut variance = 0.0;
        for i in 0..3 {
            for j in 0..3 {
                variance += w[i] * COVARIANCE[i][j] * w[j];
            }
        }
        maximize w.iter().zip(RETURNS).map(|(w, r)| w * r).sum::<f64>();
        subject_to budget: w.iter().sum::<f64>() == 1.0;
        subject_to risk: variance.sqrt() <= limit;
    };

    // One solve for each limit traces the efficient frontier.
    let limits = [0.05, 0.10, 0.1001, 0.15, 0.25];
    let batch = portfolio.sweep("limit", limits, &Options::default());
    let frontier = batch.into_iter().collect::<Result<Vec<_>, _>>()?;
    println!("Risk limit  Return  Weights");
    for (limit, best) in limits.iter().zip(&frontier) {
        let (gain, weights) = (best.objective(), best.values("w"));
        println!("{limit:>10.4}  {gain:.4}  {weights:.3?}");
    }

    // A multiplier is a price: raising the limit by ε changes the best return by −λε.
    let slope = (frontier[2].objective() - frontier[1].objective()) / (limits[2] - limits[1]);
    let price = -frontier[1].multiplier("risk");
    println!(
        "\nAt 0.1, a unit of risk buys {price:.3} of return; the frontier's slope is {slope:.3}"
    );
    assert!((slope - price).abs() < 1e-3);

    // Shares alone have a risk of 0.2, so the last limit does not bind and has no price.
    assert!((frontier[4].value("w[2]") - 1.0).abs() < 1e-7);
    assert!(frontier[4].multiplier("risk").abs() < 1e-7);
    Ok(())
}
