//! The first point of the central path: well inside the bounds, and still on the linear rows.

use super::newton::{Goal, Newton};
use super::{Context, unit};
use crate::Status;
use crate::kkt::Lengths;
use crate::linalg::{add_scaled, larger, smaller};

/// The most steps back onto the linear rows, and the share of their tolerance that they must meet.
const MOST_STEPS: usize = 25;
const TOLERANCE_SHARE: f64 = 0.3;
const ACCURACY: f64 = 1e-10;
/// The share of the way to a bound that a step goes. Where the rows can only be met on a bound,
/// the steps are all but full, and go on faster.
const BOUNDARY_SHARE: f64 = 0.9;
const CLOSING_SHARE: f64 = 0.995;
/// A gap that has shrunk to this share is one that the linear rows keep closed.
const CLOSED_GAP: f64 = 1e-7;
/// A variable that starts at zero is as large as this share of the move that changes a row by its size.
const REACH_SHARE: f64 = 0.1;
/// The unit of a violated row's slack is this many violations, so that the first steps have room.
const VIOLATIONS: f64 = 10.0;

/// Pushes the point off its bounds, and takes it back to the linear rows by the shortest steps in the
/// barrier's metric. Leaves it in the trial point, and returns `None` if there is no such point.
pub(super) fn enter(cx: &mut Context<'_>) -> Result<Option<Newton>, Status> {
    let (point, bounds) = (&cx.iterate.point, &cx.nlp.bounds);
    let (n, m) = (bounds.n, bounds.m);
    cx.qp.linearise(point, &cx.nlp);
    let mut newton = Newton::new(n, m);
    for (j, unit) in first_units(cx).into_iter().enumerate() {
        newton.place(j, point.x[j], unit, bounds);
    }
    for i in (0..m).filter(|&i| bounds.is_linear[i]) {
        newton.place(n + i, point.rows[i], unit(cx, n + i), bounds);
    }
    let first_gaps: Vec<f64> = newton.at.sides.iter().map(|side| side.gap).collect();
    for steps in 0.. {
        newton.centre_duals(1.0);
        if meets_linear_rows(&mut newton, cx) {
            break;
        }
        if steps == MOST_STEPS || !newton.factorise(cx, Goal::LinearRows)? {
            return Ok(None);
        }
        let room = newton.find_step(cx, 0.0, Some(ACCURACY));
        let is_closing = steps >= 2 && room.primal > BOUNDARY_SHARE;
        let Lengths { primal, .. } = room.times(if is_closing {
            CLOSING_SHARE
        } else {
            BOUNDARY_SHARE
        });
        newton.trial.clone_from(&newton.at.z);
        add_scaled(&mut newton.trial, primal, &newton.at.step);
        newton.advance(Lengths { primal, dual: 0.0 }, 0.0);
    }
    for (side, first) in newton.at.sides.iter().zip(first_gaps) {
        if side.gap < CLOSED_GAP * first {
            (newton.at.pins[side.index], newton.at.z[side.index]) = (f64::INFINITY, side.bound);
        }
    }
    let pins = &newton.at.pins;
    newton.at.sides.retain(|side| pins[side.index] == 0.0);
    if newton.at.z[..n] == *cx.iterate.point.x {
        cx.trial.clone_from(&cx.iterate.point);
        return Ok(Some(newton));
    }
    let is_defined = newton.evaluate(cx, 0.0)? && cx.nlp.differentiate(&mut cx.trial);
    Ok(is_defined.then_some(newton))
}

/// Gives the nonlinear rows their slacks, once the point is inside.
pub(super) fn add_slacks(newton: &mut Newton, cx: &mut Context<'_>) {
    cx.qp.linearise(&cx.iterate.point, &cx.nlp);
    let bounds = &cx.nlp.bounds;
    for i in bounds.nonlinear_rows() {
        let (k, value) = (bounds.n + i, cx.iterate.point.rows[i]);
        let unit = larger(unit(cx, k), VIOLATIONS * bounds.violation(i, value));
        newton.place(k, value, unit, bounds);
    }
}

/// The variables' units. That of one which starts at zero may be a guess, and a gap that is far too
/// small would hold it there, so its rows have a say.
fn first_units(cx: &Context<'_>) -> Vec<f64> {
    let (point, nlp) = (&cx.iterate.point, &cx.nlp);
    let mut reaches = vec![f64::INFINITY; nlp.bounds.n];
    for (i, &value) in point.rows.iter().enumerate() {
        let terms = point
            .jacobian
            .row_entries(i)
            .map(|(j, entry)| (entry * point.x[j]).abs());
        let size = terms.fold(
            larger(nlp.bounds.nearest_side(i, value).abs(), value.abs()),
            larger,
        );
        for (j, entry) in point.jacobian.row_entries(i).filter(|_| size > 0.0) {
            reaches[j] = smaller(reaches[j], size / entry.abs());
        }
    }
    let unit = |(j, reach): (usize, f64)| {
        let counts = reach.is_finite() && nlp.problem.start()[j] == 0.0;
        larger(
            nlp.scaling.units()[j],
            if counts { REACH_SHARE * reach } else { 0.0 },
        )
    };
    reaches.into_iter().enumerate().map(unit).collect()
}

/// Finds the linear rows' residuals at z.
fn meets_linear_rows(newton: &mut Newton, cx: &Context<'_>) -> bool {
    let point = &cx.iterate.point;
    let change: Vec<f64> = newton
        .at
        .z
        .iter()
        .zip(&point.x)
        .map(|(z, x)| z - x)
        .collect();
    let value = |i: usize| point.rows[i] + point.jacobian.row_dot(i, &change);
    newton.set_residuals(&(0..point.rows.len()).map(value).collect::<Vec<_>>());
    let mut rows = newton
        .at
        .residuals
        .iter()
        .zip(cx.nlp.scaling.row_tolerances());
    rows.all(|(residual, tolerance)| residual.abs() <= TOLERANCE_SHARE * tolerance)
}
