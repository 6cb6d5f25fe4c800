//! Which method begins a solve.

use super::{Driver, Stage};
use crate::Status;
use crate::globalization::TrustRegion;
use crate::method::Context;
use crate::method::interior::InteriorPoint;
use crate::program::Form;
use crate::subproblem::Request;

/// A start is all but optimal if it is within this many tolerances of the rows, and if the gradient,
/// projected on them, is this share of itself.
const NEARLY_FEASIBLE: f64 = 1e4;
const NEARLY_STATIONARY: f64 = 1e-3;

impl Driver<'_> {
    /// Moves inside the bounds, if this is a cold start of a large problem.
    pub(super) fn choose_method(&mut self) -> Result<Stage, Status> {
        let cx = &mut self.cx;
        let may = cx.hessian.exact().is_some() || cx.nlp.bounds.is_linear.contains(&false);
        let entries = || cx.hessian.entries(&mut cx.nlp);
        if self.is_warm
            || cx.monitor.settings().full_steps
            || cx.iterate.has_multipliers
            || !(may && cx.qp.engine.is_large(&cx.iterate.point.jacobian, entries))
            || starts_at_an_optimum(cx)?
        {
            return Ok(Stage::Sqp);
        }
        Ok(match InteriorPoint::begin(cx, true)? {
            Ok(method) => Stage::InteriorPoint(Box::new(method)),
            Err(_) => Stage::Sqp,
        })
    }
}

/// Whether the start is too good to be given up for a point inside.
fn starts_at_an_optimum(cx: &mut Context<'_>) -> Result<bool, Status> {
    // Hidden variables start on their rows, so that being feasible is no sign of it.
    let has_hidden = cx.nlp.problem.shown(None).is_some();
    let (nlp, point) = (&cx.nlp, &cx.iterate.point);
    let has_moved = |(j, given): (usize, &f64)| {
        let given = given.max(nlp.bounds.lower[j]).min(nlp.bounds.upper[j]);
        (point.x[j] - given).abs() > NEARLY_STATIONARY * nlp.scaling.units()[j]
    };
    if has_hidden
        || nlp.infeasibility(&point.rows) > NEARLY_FEASIBLE
        || nlp.problem.start().iter().enumerate().any(has_moved)
    {
        return Ok(false);
    }
    let slope = nlp.scaling.objective_size();
    if slope == 0.0 {
        return Ok(true);
    }
    cx.qp.linearise(point, nlp);
    let request = Request {
        share: 0.0,
        ..Request::new(Form::Identity(slope), TrustRegion::new(false).radius)
    };
    cx.qp
        .solve(request, (point, nlp), &mut cx.direction, &mut cx.monitor)?;
    Ok(cx.direction.length <= NEARLY_STATIONARY)
}
