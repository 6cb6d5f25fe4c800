//! The trial points of an SQP iteration: along the QP's step, or from QPs in ever smaller boxes.

use super::Context;
use super::subproblem::Subproblem;
use crate::acceptance::{Line, Origin, TrialPoint};
use crate::direction::Direction;
use crate::globalization::{Path, Reach};
use crate::qp::QpStatus;
use crate::subproblem::Request;
use crate::{Globalization, Mode, Status};

/// A second-order correction longer than this share of the step is not of second order.
const LONGEST_CORRECTION: f64 = 0.5;

pub(super) struct SqpPath<'a, 'p> {
    cx: &'a mut Context<'p>,
    subproblem: &'a mut Subproblem,
    alpha: f64,
    /// The direction with its second-order correction.
    corrected: Option<Direction>,
    /// The first direction, once a smaller trust region has given another.
    first: Option<Direction>,
}

impl<'a, 'p> SqpPath<'a, 'p> {
    pub(super) fn new(cx: &'a mut Context<'p>, subproblem: &'a mut Subproblem) -> Self {
        Self {
            cx,
            subproblem,
            alpha: 1.0,
            corrected: None,
            first: None,
        }
    }

    /// Brings back the first direction, which says more about the point than a tiny one.
    pub(super) fn give_up(self) {
        if let Some(first) = self.first {
            self.cx.direction = first;
        }
    }

    /// Puts the trial point at α, with α² times any correction. That is a mean of x and two QPs'
    /// solutions, so it meets the linear rows as they do.
    fn place(&mut self) {
        let (cx, alpha) = (&mut *self.cx, self.alpha);
        cx.direction
            .place(&cx.iterate.point, alpha, &cx.nlp.bounds, &mut cx.trial.x);
        if let Some(corrected) = &self.corrected {
            for (j, x) in cx.trial.x.iter_mut().enumerate() {
                *x += alpha * alpha * (corrected.step[j] - cx.direction.step[j]);
            }
            cx.nlp.bounds.clamp(&mut cx.trial.x);
        }
    }
}

impl Path for SqpPath<'_, '_> {
    fn line(&self) -> Line<'_> {
        self.cx.line(&self.cx.direction, None)
    }

    fn reach(&mut self, share: f64) -> Result<Reach, Status> {
        self.cx.monitor.check()?;
        let is_boxed = self.cx.monitor.settings().globalization == Globalization::TrustRegion;
        let is_new_line = is_boxed && (share < 1.0 || self.first.is_some());
        if is_new_line {
            let first = self.first.get_or_insert_with(|| self.cx.direction.clone());
            self.corrected = None;
            if !self.subproblem.shrink(self.cx, first, share)? {
                return Ok(Reach::Nowhere);
            }
        } else {
            self.alpha = share;
        }
        self.place();
        let cx = &mut *self.cx;
        if cx.trial.x == cx.iterate.point.x {
            return Ok(Reach::Nowhere);
        }
        Ok(Reach::Point {
            is_defined: cx.nlp.evaluate(&mut cx.trial),
            is_new_line,
        })
    }

    fn trial(&self) -> TrialPoint<'_> {
        TrialPoint {
            line: self.line(),
            point: &self.cx.trial,
            alpha: self.alpha,
            barrier: None,
        }
    }

    fn is_corrected(&self) -> bool {
        self.corrected.is_some()
    }

    fn differentiate(&mut self) -> bool {
        self.cx.nlp.differentiate(&mut self.cx.trial)
    }

    /// Solves the QP again, with the rows' error at the full step taken into account.
    fn correct(&mut self, origin: &Origin) -> Result<bool, Status> {
        let cx = &mut *self.cx;
        let (nlp, trial, direction) = (&cx.nlp, &cx.trial, &cx.direction);
        let surprise = nlp.violation(&trial.rows) - nlp.violation(&direction.rows);
        // The correction leaves the Lagrangian as it is, and wins back only what the penalty took.
        let term = |i: usize| direction.multipliers[i] * (trial.rows[i] - direction.rows[i]);
        let lagrangian = trial.objective + nlp.bounds.nonlinear_rows().map(term).sum::<f64>();
        let can_help =
            cx.phase.mode != Mode::Normal || !origin.is_merit || lagrangian <= origin.value;
        if !(surprise > 0.0
            && lagrangian.is_finite()
            && can_help
            && nlp.bounds.is_linear.contains(&false))
        {
            return Ok(false);
        }
        let request = Request {
            least_tau: direction.tau,
            error: Some((&trial.rows, &direction.rows)),
            ..self.subproblem.request(cx.hessian.form(), &cx.phase)
        };
        let mut corrected = direction.clone();
        let status = cx.qp.solve(
            request,
            (&cx.iterate.point, nlp),
            &mut corrected,
            &mut cx.monitor,
        )?;
        let change =
            |j: usize| (corrected.step[j] - direction.step[j]).abs() / nlp.scaling.units()[j];
        let length = (0..nlp.bounds.n).map(change).fold(0.0, f64::max);
        let is_sound = status == QpStatus::Solved
            && length > 0.0
            && length < LONGEST_CORRECTION * direction.length;
        self.corrected = is_sound.then_some(corrected);
        Ok(is_sound)
    }
}
