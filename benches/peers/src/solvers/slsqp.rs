//! The `slsqp` crate, which takes bounds and rows of the form c(x) ≤ 0.
//!
//! Each finite side of a row is one inequality, so an equality is two. The crate stops only at a
//! point where c(x) ≤ 0 holds exactly, which for such a pair takes luck. Hence the variants:
//!
//! - `plain` gives the inequalities as they are.
//! - `band` widens each equality by [`SLACK`] on both sides.
//! - `snap` reports a violation of up to [`SLACK`] as none. It stands in for the constraint
//!   tolerance of NLopt, from which the crate is translated, and which it fixes at zero.
//! - `both` does both.

use std::rc::Rc;

use slsqp::{StopTols, SuccessStatus, minimize};

use super::{MOST_ITERATIONS, Peer, Solve};
use crate::problems::Problem;

pub const PEER: Peer = Peer {
    name: "slsqp",
    variants: &["plain", "band", "snap", "both"],
    prepare,
};

/// Our own feasibility tolerance.
const SLACK: f64 = 1e-8;
/// An iteration takes a few evaluations.
const MOST_EVALUATIONS: usize = 4 * MOST_ITERATIONS;

fn prepare<'p>(problem: &'p Rc<Problem>, variant: &str, tolerance: f64) -> Solve<'p> {
    let slack = |name| {
        if variant == name || variant == "both" {
            SLACK
        } else {
            0.0
        }
    };
    let (lower, upper) = problem.layout.row_bounds();
    let mut inequalities = Vec::new();
    for row in 0..lower.len() {
        let band = if lower[row] == upper[row] {
            slack("band")
        } else {
            0.0
        };
        for (sign, side) in [(-1.0, lower[row]), (1.0, upper[row])] {
            if side.is_finite() {
                inequalities.push(inequality(
                    problem,
                    row,
                    sign,
                    sign * side + band,
                    slack("snap"),
                ));
            }
        }
    }
    let (lower, upper) = problem.layout.variable_bounds();
    let bounds: Vec<(f64, f64)> = lower.iter().copied().zip(upper.iter().copied()).collect();
    let start = problem.start();
    let objective = move |x: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
        let mut compiled = problem.compiled.borrow_mut();
        compiled.at(x);
        if let Some(gradient) = gradient {
            gradient.copy_from_slice(compiled.gradient());
        }
        compiled.objective()
    };
    Box::new(move || {
        let stop = StopTols {
            ftol_rel: tolerance,
            ftol_abs: tolerance,
            ..StopTols::default()
        };
        match minimize(
            objective,
            &start,
            &bounds,
            &inequalities,
            (),
            MOST_EVALUATIONS,
            Some(stop),
        ) {
            Ok((SuccessStatus::MaxEvalReached, ..)) => None,
            // It often reports rounding trouble at a good point, which the check will accept.
            Ok((_, x, _)) | Err((_, x, _)) => Some(x),
        }
    })
}

/// sign × row − limit. The crate asks for the objective first, which evaluates the rows too.
fn inequality(
    problem: &Problem,
    row: usize,
    sign: f64,
    limit: f64,
    snap: f64,
) -> impl Fn(&[f64], Option<&mut [f64]>, &mut ()) -> f64 {
    let entries: Vec<(usize, usize)> = (problem
        .compiled
        .borrow()
        .jacobian_pattern
        .iter()
        .enumerate())
    .filter_map(|(k, &(i, j))| (i == row).then_some((k, j)))
    .collect();
    move |_, gradient, ()| {
        let mut compiled = problem.compiled.borrow_mut();
        if let Some(gradient) = gradient {
            let jacobian = compiled.jacobian();
            gradient.fill(0.0);
            for &(k, j) in &entries {
                gradient[j] = sign * jacobian[k];
            }
        }
        let excess = sign * compiled.rows()[row] - limit;
        if excess <= snap {
            excess.min(0.0)
        } else {
            excess
        }
    }
}
