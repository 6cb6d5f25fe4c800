//! A quasi-Newton update of one's own: Davidon, Fletcher and Powell's, against BFGS.

use sqp_examples::hock_schittkowski::hs71;
use sqp_model::{SymmetricMatrix, prelude::*};

/// B ← (I − ysᵀ/sᵀy) B (I − syᵀ/sᵀy) + yyᵀ/sᵀy, multiplied out. Afterwards Bs = y.
fn dfp(b: &mut SymmetricMatrix, s: &[f64], y: &[f64]) {
    let along_s = |v: &[f64]| s.iter().zip(v).map(|(s, v)| s * v).sum::<f64>();
    let bs = b.times(s);
    let (sy, sbs) = (along_s(y), along_s(&bs));
    // Without positive curvature along the step, B would not stay positive definite.
    if sy > 1e-8 * sbs {
        b.add_rank_two(-1.0 / sy, y, &bs);
        b.add_rank_one((1.0 + sbs / sy) / sy, y);
    }
}

fn main() -> Result<(), Error> {
    let comparison = hs71().compare([
        ("DFP", Options::default().update_rule(dfp)),
        ("BFGS", Options::default().hessian(Hessian::Bfgs)),
    ]);
    println!("{comparison}");
    for (_, result) in comparison.iter() {
        assert!((result.clone()?.objective() - 17.014_017_3).abs() < 1e-6);
    }
    Ok(())
}
