//! Which method begins a solve.

use super::{Driver, Stage};
use crate::globalization::TrustRegion;
use crate::method::Context;
use crate::method::interior::InteriorPoint;
use crate::program::Form;
use crate::subproblem::Request;
use crate::{Globalization, Method, Status};

/// A start is all but optimal if it is within this many tolerances of the rows, and if the gradient,
/// projected on them, is this share of itself.
const NEARLY_FEASIBLE: f64 = 1e4;
const NEARLY_STATIONARY: f64 = 1e-3;

impl Driver<'_> {
    /// The stage that follows the start. The interior-point method moves it inside the bounds.
    pub(super) fn choose_method(&mut self) -> Result<Stage, Status> {
        let cx = &mut self.cx;
        let method = cx.monitor.settings().method;
        // A later round goes on from the end of the last, which the path would leave.
        let is_later_round = cx.monitor.round().is_some_and(|spent| spent.iterations > 0);
        let follows_path = match method {
            Method::Sqp => false,
            Method::InteriorPoint => !(self.is_warm && is_later_round),
            Method::Automatic => !self.is_warm && suits_the_path(cx)?,
        };
        if !follows_path {
            return Ok(Stage::Sqp);
        }
        let is_chosen = method == Method::InteriorPoint;
        Ok(
            match InteriorPoint::begin(cx, self.own_rule.clone(), !is_chosen)? {
                Ok(method) => Stage::InteriorPoint(Box::new(method)),
                Err(cause) => {
                    cx.monitor.record.hand_over = is_chosen.then_some(cause);
                    Stage::Sqp
                }
            },
        )
    }
}

/// Whether the problem is large and sparse, and neither the options nor the start call for SQP.
/// The size of ∇²L counts, whether or not B is made of it.
fn suits_the_path(cx: &mut Context<'_>) -> Result<bool, Status> {
    let settings = cx.monitor.settings();
    let entries = || cx.nlp.problem.hessian_entries();
    Ok(!settings.full_steps
        && settings.globalization == Globalization::LineSearch
        && !cx.iterate.has_multipliers
        && cx.qp.engine.is_large(&cx.iterate.point.jacobian, entries)
        && !starts_at_an_optimum(cx)?)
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
        ..Request::new(
            Form::Identity(slope),
            TrustRegion::new(cx.monitor.settings()).radius,
        )
    };
    cx.qp
        .solve(request, (point, nlp), &mut cx.direction, &mut cx.monitor)?;
    Ok(cx.direction.length <= NEARLY_STATIONARY)
}
