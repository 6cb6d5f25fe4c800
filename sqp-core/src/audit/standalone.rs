//! The audit of a point that no running solve holds: the end of a round on another form of the
//! model, or a point that a user asks about.

use super::sizes::ROUNDING;
use super::{Audit, Cause, Goal, Hint, Tools, Verdict};
use crate::iterate::Point;
use crate::linalg::excess;
use crate::monitor::{Monitor, Observers};
use crate::nlp::{Nlp, NlpOf};
use crate::qp::{Engines, cold_states};
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{Problem, Status};

/// What the audit says about a point.
#[derive(Debug, Clone)]
pub(crate) struct Review {
    /// A success, `Stalled` for a point that has not passed, or what cut the audit short.
    pub(crate) status: Status,
    /// Why it has not passed, if nothing better was found.
    pub(crate) cause: Option<Cause>,
    /// A point that is as feasible, and better.
    pub(crate) better: Option<Vec<f64>>,
    /// The bounds and rows that do not hold, even within the tolerance of the point.
    pub(crate) violated: Vec<usize>,
    /// The variables that Newton's step moves by more than the tolerance in the user's own unit,
    /// if it leads to a better point.
    pub(crate) unsettled: Vec<usize>,
    /// Whether the multipliers that were given balance the gradient.
    pub(crate) is_balanced: bool,
    pub(crate) evaluations: usize,
}

/// Audits `x`, with the rows' `multipliers` as a hint. Without the variables' `typical_sizes`, it
/// finds them as a solve would.
pub(crate) fn review(
    problem: &mut dyn Problem,
    (x, multipliers): (&[f64], &[f64]),
    typical_sizes: Option<&[f64]>,
    settings: Settings,
) -> Review {
    let mut review = Review {
        status: Status::Undefined,
        cause: None,
        better: None,
        violated: Vec::new(),
        unsettled: Vec::new(),
        is_balanced: false,
        evaluations: 0,
    };
    let (n, m) = (x.len(), multipliers.len());
    let (Ok(mut nlp), Ok(mut engine)) = (
        NlpOf::new(problem, &settings),
        Engines::new(settings.qp_engine, n, m),
    ) else {
        return review;
    };
    let (nlp, mut point): (&mut Nlp<'_>, _) = (&mut nlp, Point::new(x.into(), m));
    match typical_sizes {
        Some(sizes) => nlp.scaling.resume(sizes),
        None => _ = nlp.observe_own_start(),
    }
    nlp.bounds.clamp(&mut point.x);
    if nlp.evaluate(&mut point) && nlp.differentiate(&mut point) {
        let multipliers: Vector = multipliers.iter().map(|value| nlp.factor * value).collect();
        let hint = Hint {
            multipliers: &multipliers,
            states: &cold_states(n, m),
            is_rough: false,
            neighbour: None,
        };
        let tools = Tools {
            nlp,
            engine: &mut engine,
            monitor: &mut Monitor::new(settings, Observers::default(), None),
        };
        let audit = Audit::new(tools, &point, Goal::objective(), hint);
        if let Err(status) = audit.and_then(|mut audit| audit.fill_in(&mut review, x, hint)) {
            review.status = status;
        }
    }
    review.evaluations = nlp.evaluations;
    review
}

impl Audit<'_, '_> {
    /// The audited point is `x`, moved inside its bounds.
    fn fill_in(&mut self, review: &mut Review, x: &[f64], hint: Hint<'_>) -> Result<(), Status> {
        let tolerance = self.sizes.tolerance;
        review.is_balanced = self
            .balance(hint.multipliers.into(), hint.states.into())
            .relative
            <= tolerance;
        review.status = Status::Stalled;
        match self.verdict()? {
            Verdict::Success(status) => review.status = status,
            Verdict::Refuted(better) | Verdict::Restored(better) => {
                review.better = Some(better.x.to_vec())
            }
            Verdict::Failure(cause) => review.cause = Some(cause),
        }
        let (bounds, n) = (&self.nlp.bounds, x.len());
        let in_own_unit = |j: usize| tolerance + ROUNDING * x[j].abs();
        let is_violated = |&k: &usize| match k.checked_sub(n) {
            None => excess(x[k], bounds.lower[k], bounds.upper[k]) > in_own_unit(k),
            Some(i) => {
                let terms = self
                    .point
                    .jacobian
                    .row_entries(i)
                    .map(|(j, a)| a.abs() * in_own_unit(j));
                bounds.violation(i, self.point.rows[i])
                    > self.sizes.row_tolerances[i].max(terms.sum())
            }
        };
        review.violated = (0..n + bounds.m).filter(is_violated).collect();
        if !review.violated.is_empty() {
            (review.status, review.cause) = (Status::Stalled, Some(Cause::Violation));
        }
        let is_real = |newton: &&super::Newton| {
            review.better.is_some() && newton.gain > tolerance * self.sizes.unit
        };
        if let Some(newton) = self.newton.as_ref().filter(is_real) {
            review.unsettled = (0..n)
                .filter(|&j| newton.step[j].abs() > in_own_unit(j))
                .collect();
        }
        Ok(())
    }
}
