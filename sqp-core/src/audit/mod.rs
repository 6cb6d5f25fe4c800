//! The audit: the one place where a point is declared a success.
//!
//! The loop's tests only say when to stop. The audit takes the problem and a point, with the
//! solver's multipliers as a hint, and finds its own sizes, noise, active set and curvature.
//!
//! 1. `Audit::new` checks the rows, solves for Newton's step, and measures the KKT error.
//! 2. At a regular minimum that is a `proof`, which costs no evaluation.
//! 3. Anywhere else, function values get the chance to `refute` the point.

mod conjugate;
mod curvature;
mod goal;
mod kink;
mod noise;
mod plateau;
mod program;
mod proof;
mod ray;
mod refute;
mod runaway;
mod sizes;
mod standalone;
mod stationarity;
mod tangent;
mod trial;

pub use crate::scale::LEAST_MAGNITUDE;
pub(crate) use goal::Goal;
pub(crate) use runaway::farthest_variable;
pub(crate) use standalone::review;

use crate::iterate::Point;
use crate::linalg::larger;
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::qp::Engines;
use crate::workspace::Vector;
use crate::{SparseMatrix, State, Status};
use program::Program;
use sizes::{ROUNDING, Sizes, VANISHING};
use stationarity::Stationarity;

/// Why a point that nothing improves is no success.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// A row is violated.
    Violation,
    /// The values do not follow the derivatives, as at a kink or a jump.
    Mismatch,
    /// The functions are undefined just down the slope.
    Edge,
    /// No step down the slope keeps the rows satisfied.
    Blocked,
    /// Every derivative has underflowed.
    Plateau,
    /// The objective keeps improving, ever more slowly, as this variable grows.
    Runaway(usize),
    /// Rounding error hides the objective, as it does next to a pole.
    Rounding,
    /// The user's acceptance rule refuses every step, even that to a better point.
    Refused,
    /// The user's rule for τ has found none that suffices.
    TauRule {
        /// The last τ that did not.
        failed: f64,
        /// What the rule made of it.
        next: f64,
    },
}

/// What the audit says about a point.
pub(crate) enum Verdict {
    /// It is `Optimal` or `Acceptable`.
    Success(Status),
    /// This point is as feasible, and better.
    Refuted(Point),
    /// It is not feasible, but this point nearby is.
    Restored(Point),
    Failure(Cause),
}

/// What the solver knows about the point. A wrong hint costs time, and changes no verdict.
#[derive(Clone, Copy)]
pub(crate) struct Hint<'a> {
    pub(crate) multipliers: &'a [f64],
    pub(crate) states: &'a [State],
    /// Whether the point need not be stationary, so that the audit is only to leave a saddle, with
    /// these multipliers as they are.
    pub(crate) is_rough: bool,
    /// Another point at which the functions and their first derivatives are known.
    pub(crate) neighbour: Option<&'a Point>,
}

/// What the audit works with.
pub(crate) struct Tools<'a, 'p> {
    pub(crate) nlp: &'a mut Nlp<'p>,
    /// Lent for its storage and its order of elimination.
    pub(crate) engine: &'a mut Engines,
    pub(crate) monitor: &'a mut Monitor,
}

/// The solution of the QP that has the point's own Hessian.
pub(crate) struct Newton {
    pub(crate) step: Vector,
    /// The fall in the objective that it promises.
    gain: f64,
    /// Whether neither τ nor the box has shortened it.
    is_unmodified: bool,
}

/// The audit of one point.
pub(crate) struct Audit<'a, 'p> {
    pub(crate) nlp: &'a mut Nlp<'p>,
    engine: &'a mut Engines,
    monitor: &'a mut Monitor,
    pub(crate) point: &'a Point,
    neighbour: Option<&'a Point>,
    goal: Goal,
    sizes: Sizes,
    /// The Lagrangian's, if second derivatives may be used and can be had.
    hessian: Option<SparseMatrix>,
    /// The variables' units in a QP that has that Hessian.
    units: Vector,
    program: Program,
    pub(crate) newton: Option<Newton>,
    /// Whether the point need not be stationary.
    is_rough: bool,
    /// Whether the functions have been found undefined right next to the point.
    pub(crate) is_at_edge: bool,
    /// Whether values have shown the goal to rise along the direction of least curvature.
    is_convex: bool,
    /// The rows that follow from others, as far as their inexact slopes can tell.
    implied: Vec<usize>,
    pub(crate) stationarity: Stationarity,
}

impl<'a, 'p> Audit<'a, 'p> {
    /// Examines a point by its derivatives alone.
    pub(crate) fn new(
        Tools {
            nlp,
            engine,
            monitor,
        }: Tools<'a, 'p>,
        point: &'a Point,
        goal: Goal,
        hint: Hint<'a>,
    ) -> Result<Self, Status> {
        let hessian = Self::hessian(nlp, monitor, point, (&goal, hint.multipliers))?;
        let mut sizes = Sizes::new(nlp, point, &goal, hessian.as_ref(), monitor.settings());
        if hint.is_rough {
            sizes.forget_units(nlp);
        }
        let mut audit = Self {
            units: sizes.equilibrate(point, &nlp.bounds, hessian.as_ref()),
            program: Program::new(point, monitor.settings()),
            stationarity: Stationarity::new(hint),
            neighbour: hint.neighbour,
            newton: None,
            is_convex: false,
            implied: Vec::new(),
            is_rough: hint.is_rough,
            is_at_edge: false,
            nlp,
            engine,
            monitor,
            point,
            goal,
            sizes,
            hessian,
        };
        if hint.is_rough {
            audit.adopt(hint);
            return Ok(audit);
        }
        audit.solve_for_multipliers()?;
        if audit.hessian.is_some() && audit.contradicts(hint) {
            audit.start_from_least_squares()?;
        }
        Ok(audit)
    }

    /// The Lagrangian's Hessian, if the options allow it and it can be had.
    fn hessian(
        nlp: &mut Nlp<'_>,
        monitor: &mut Monitor,
        point: &Point,
        (goal, multipliers): (&Goal, &[f64]),
    ) -> Result<Option<SparseMatrix>, Status> {
        let (n, is_allowed) = (nlp.bounds.n, nlp.may_use_hessian(monitor.settings(), point));
        let (mut hessian, multipliers) = (SparseMatrix::zeros(n, n), goal.with_prices(multipliers));
        if is_allowed && nlp.hessian(point, goal.weight, &multipliers, &mut hessian) {
            return Ok(Some(hessian));
        }
        // A problem gives up on its Hessian when time has run out.
        if is_allowed {
            monitor.check()?;
        }
        Ok(None)
    }

    /// Drops all that came of the hint's Hessian, and takes that of the least-squares multipliers.
    fn start_from_least_squares(&mut self) -> Result<(), Status> {
        self.units = self.sizes.equilibrate(self.point, &self.nlp.bounds, None);
        let multipliers = self.least_squares()?.map(|found| found.multipliers);
        let multipliers = multipliers.unwrap_or_else(|| Vector::zeros(self.nlp.bounds.m));
        self.hessian = Self::hessian(
            self.nlp,
            self.monitor,
            self.point,
            (&self.goal, &multipliers),
        )?;
        self.sizes = Sizes::new(
            self.nlp,
            self.point,
            &self.goal,
            self.hessian.as_ref(),
            self.monitor.settings(),
        );
        self.units = self
            .sizes
            .equilibrate(self.point, &self.nlp.bounds, self.hessian.as_ref());
        self.solve_for_multipliers()
    }

    /// How far the point is from passing on its derivatives alone, in multiples of the tolerances.
    pub(crate) fn error(&self) -> f64 {
        // Huge multipliers of dependent rows balance any gradient, so Newton's step must confirm them.
        let is_unsolved = self.hessian.is_some() && self.newton.is_none();
        if is_unsolved && (0..self.nlp.bounds.m).any(|i| self.has_huge_multiplier(i)) {
            return f64::MAX;
        }
        let step = (self.newton.as_ref())
            .filter(|newton| {
                !(self.sizes).is_within_tolerance(&self.point.x, &newton.step, newton.gain)
            })
            .map_or(0.0, |newton| {
                self.sizes.tolerances_in(&newton.step).max(2.0)
            });
        let Stationarity {
            relative, absolute, ..
        } = self.stationarity;
        (relative.max(absolute) / self.sizes.tolerance)
            .max(step)
            .max(self.infeasibility())
    }

    /// Whether one more step of a fast Newton iteration would remove an error that is within the
    /// tolerance: in an objective that is all but zero, or in a slope that is steep beside the
    /// objective and only small beside its curvature.
    pub(crate) fn has_cheap_digits(&self) -> bool {
        let (sizes, Some(newton)) = (&self.sizes, &self.newton) else {
            return false;
        };
        let value = sizes.value.abs();
        let of_slope = |j: usize| {
            let (width, terms) = (
                sizes.widths[j],
                self.stationarity.terms[j] + sizes.changes[j],
            );
            let is_stiff =
                sizes.tolerance * sizes.changes[j] / sizes.magnitudes[j] * width * width > value;
            let allowed = if is_stiff {
                0.0
            } else {
                sizes.tolerance * (value / width + self.stationarity.terms[j])
            };
            self.stationarity.residual[j].abs() / (allowed + ROUNDING * terms)
        };
        let error = match sizes.is_zero() {
            true => {
                newton.gain
                    / (sizes.noise
                        + sizes.tolerance * value
                        + ROUNDING.powi(2) / sizes.tolerance * sizes.curvature_terms)
            }
            false => (0..sizes.widths.len()).map(of_slope).fold(0.0, larger),
        };
        error > 1.0 && self.hessian_holds()
    }

    /// Whether Newton's step is still worth taking though the error has not fallen: it gains
    /// something, or changes the first digit of a variable.
    pub(crate) fn is_under_way(&self) -> bool {
        let is_long = |(step, x): (&f64, &f64)| step.abs() > VANISHING * x.abs() && *x != 0.0;
        self.newton.as_ref().is_some_and(|newton| {
            newton.is_unmodified
                && (!self.is_negligible(&newton.step, newton.gain)
                    || newton.step.iter().zip(&self.point.x).any(is_long))
        })
    }

    /// Whether a step that gains this much leads to the same point, as far as the tolerance goes.
    fn is_negligible(&self, step: &[f64], gain: f64) -> bool {
        gain <= self.sizes.least_gain() || self.sizes.is_within_tolerance(&self.point.x, step, gain)
    }

    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) fn infeasibility(&self) -> f64 {
        self.sizes.infeasibility(self.point, &self.nlp.bounds)
    }

    /// Judges the point.
    pub(crate) fn verdict(&mut self) -> Result<Verdict, Status> {
        if self.infeasibility() > 1.0 {
            self.measure_noise()?;
            if self.infeasibility() > 1.0 {
                return Ok(self
                    .restore()?
                    .map_or(Verdict::Failure(Cause::Violation), Verdict::Restored));
            }
        }
        self.set_implied_rows_aside()?;
        let is_at_kink = self.nlp.is_at_kink(self.point);
        if !is_at_kink && self.is_proven()? {
            return Ok(Verdict::Success(self.grade()));
        }
        self.refute(is_at_kink)
    }

    /// The status of a point that has passed.
    fn grade(&self) -> Status {
        let (stationarity, tolerance) = (&self.stationarity, self.sizes.tolerance);
        // A slope that is large both beside the objective and in the user's units is optimal only as
        // far as rounding allows.
        let is_steep = |j: usize| {
            let (size, width) = (stationarity.terms[j], self.sizes.widths[j]);
            stationarity.residual[j].abs()
                > tolerance.sqrt() * (size + self.sizes.unit.max(self.sizes.value.abs() / width))
        };
        let has_arrived = match &self.newton {
            Some(newton) => self.is_negligible(&newton.step, newton.gain),
            // No step shows how far a slope that is left would lead.
            None => stationarity.absolute <= tolerance.sqrt(),
        };
        if has_arrived
            && stationarity.relative <= tolerance
            && !(0..self.nlp.bounds.n).any(is_steep)
        {
            Status::Optimal
        } else {
            Status::Acceptable
        }
    }
}
