//! The directions in which a better point is looked for, where nothing is proven.

use super::program::Rooms;
use super::ray::{DECADE, Ending, Ray};
use super::runaway::{FAR_OUT, farthest_variable, home};
use super::sizes::{ROUNDING, VANISHING, length_in};
use super::trial::Trial;
use super::{Audit, Cause, Verdict};
use crate::Status;
use crate::iterate::Point;
use crate::workspace::Vector;

/// The most variables that are moved one by one.
pub(super) const MOST_SINGLE_MOVES: usize = 20;
/// Where the derivatives suggest no length, the first is this share of the variables' widths.
pub(super) const BLIND_LENGTH: f64 = 1e-2;
/// The shares of the way back to its start that are tried for a variable on a plateau.
pub(super) const RETREATS: [f64; 3] = [1.0, 0.5, 0.1];
/// A residual of this share of its terms is no error of the slopes.
const UNBALANCED: f64 = 0.5;
/// An objective whose rounding error is this share of it has no digits to judge by.
const BLINDING_NOISE: f64 = 1e-3;

/// What ends the search early: a better point, or a limit.
pub(super) enum Stop {
    Better(Point),
    Limit(Status),
}

impl From<Status> for Stop {
    fn from(status: Status) -> Self {
        Self::Limit(status)
    }
}

/// What a search that found nothing has against the point.
pub(super) type Doubt = Result<Option<Cause>, Stop>;

impl Audit<'_, '_> {
    /// The verdict of function values on a feasible point.
    pub(crate) fn refute(&mut self, is_at_kink: bool) -> Result<Verdict, Status> {
        match self.try_all(is_at_kink) {
            Ok(None) => Ok(Verdict::Success(self.grade())),
            Ok(Some(cause)) => Ok(Verdict::Failure(cause)),
            Err(Stop::Better(better)) => Ok(Verdict::Refuted(better)),
            Err(Stop::Limit(status)) => Err(status),
        }
    }

    /// A better point that first derivatives would not lead to, at a point that need not be feasible.
    pub(crate) fn leave_saddle(&mut self, is_thorough: bool) -> Result<Option<Point>, Status> {
        let result = self
            .follow_curvature(is_thorough)
            .and_then(|_| match is_thorough {
                true => self.leave_plateau(),
                false => Ok(None),
            });
        match result {
            Ok(_) => Ok(None),
            Err(Stop::Better(better)) => Ok(Some(better)),
            Err(Stop::Limit(status)) => Err(status),
        }
    }

    fn try_all(&mut self, is_at_kink: bool) -> Doubt {
        let is_stationary = self.error() <= 1.0;
        let mut doubt = match self.hessian {
            Some(_) => self.follow_newton()?.or(self.follow_slope()?),
            None => self.follow_conjugate_directions()?,
        };
        // Single moves gain too little along a kink, so the sides are sampled first.
        let is_balanced = is_at_kink && self.is_minimum_on_kink()?;
        self.pass_tangent_rows()?;
        let mut runaway = self.follow_curvature(true)?.or(self.leave_plateau()?);
        if self.hessian.is_some() && !self.is_convex {
            runaway = self.runaway_in_valley()?.or(runaway);
        }
        if doubt.is_some() || !is_stationary {
            self.move_unbalanced_variables()?;
        }
        if is_at_kink && self.stationarity.relative > self.sizes.tolerance {
            doubt = doubt.or(Some(Cause::Mismatch));
        }
        let is_balanced = is_balanced
            || (!is_at_kink && doubt == Some(Cause::Mismatch) && self.is_minimum_on_kink()?);
        // Sampled slopes confirm an optimum no better than differences do.
        if is_balanced
            && (self.nlp.problem.derivative_error() > 0.0
                || self.stationarity.relative <= self.sizes.tolerance)
        {
            doubt = doubt.filter(|&cause| cause != Cause::Mismatch);
        }
        // Without a Hessian, only a kink excuses a slope that nothing balances even in part.
        let error = (self.stationarity.relative).min(self.stationarity.absolute);
        if self.hessian.is_none() && error > UNBALANCED && !is_balanced {
            doubt = doubt.or(Some(Cause::Blocked));
        }
        if doubt == Some(Cause::Blocked) && self.is_at_cusp() {
            doubt = None;
        }
        // Values cannot bear out a slope that has next to nothing left to gain.
        let is_spent = (self.newton.as_ref()).is_some_and(|newton| {
            newton.is_unmodified && newton.gain <= self.sizes.tolerable_gain()
        });
        let is_level =
            self.stationarity.relative.max(self.stationarity.absolute) <= self.sizes.tolerance;
        if is_stationary || (is_spent && is_level) {
            doubt = doubt.filter(|cause| matches!(cause, Cause::Runaway(_)));
        }
        Ok(runaway.or(doubt).or(self.loss_of_digits()))
    }

    /// Whether all that Newton's step promises is small, and less than the feasibility tolerance of the
    /// curved rows is worth. So it is where their gradients become dependent.
    fn is_at_cusp(&self) -> bool {
        let worth =
            |i: usize| self.stationarity.multipliers[i].abs() * self.sizes.row_tolerances[i];
        let worth: f64 = self.nlp.bounds.nonlinear_rows().map(worth).sum();
        let most = self.sizes.slight_gain() / self.sizes.tolerance.sqrt();
        // A steep slope with no step to follow it is the mark of an inexact QP.
        let is_steep = self.stationarity.relative > self.sizes.tolerance.sqrt();
        (self.newton.as_ref()).is_some_and(|newton| {
            newton.gain <= worth.min(most)
                && !(is_steep && self.is_negligible(&newton.step, newton.gain))
        })
    }

    /// Where nothing is proven, rounding error must not be all that hides a gain. It does next to a
    /// pole, and once variables have drifted far along a line of minima.
    fn loss_of_digits(&self) -> Option<Cause> {
        let (sizes, x) = (&self.sizes, &self.point.x);
        let is_far_out = |&j: &usize| x[j].abs() >= FAR_OUT * home(self.nlp, j);
        let far_terms: f64 = (0..x.len())
            .filter(is_far_out)
            .map(|j| (sizes.gradient[j] * x[j]).abs())
            .sum();
        let size = sizes.value.abs().max(sizes.unit);
        let is_blind =
            sizes.noise > BLINDING_NOISE * size || ROUNDING * far_terms > sizes.tolerance * size;
        is_blind.then_some(Cause::Rounding)
    }

    /// Searches along a ray from this `first` length.
    pub(super) fn follow(&mut self, ray: &Ray, first: f64) -> Doubt {
        match self.search(ray, first)? {
            Ending::Better(better) => Err(Stop::Better(better)),
            Ending::Obstacle(cause) => Ok(Some(cause)),
            Ending::Endless(length, doubt) => Ok(self.runaway_along(ray, length)?.or(doubt)),
            Ending::Rises(_) | Ending::Level => Ok(None),
        }
    }

    /// The least length at which the slope or the curvature would show.
    pub(super) fn first_visible_length(&self, ray: &Ray) -> f64 {
        let visible = DECADE * (self.least_gain() + ray.slight);
        let blind = BLIND_LENGTH / length_in(&ray.direction, &self.sizes.widths);
        let shortest = DECADE / self.sizes.tolerances_in(&ray.direction);
        let by_curvature = (2.0 * visible / ray.curvature.abs()).sqrt().max(shortest);
        match ray.slope < 0.0 && ray.curvature >= 0.0 {
            // At that length a quadratic is back above its start, if it has nothing to gain.
            true if ray.slope.powi(2) <= 2.0 * visible * ray.curvature => {
                (by_curvature - 2.0 * ray.slope / ray.curvature).min(blind)
            }
            true => (visible / -ray.slope)
                .max(shortest.min(DECADE * self.sizes.tolerable_gain() / -ray.slope))
                .min(blind),
            false if ray.curvature > 0.0 => by_curvature.min(blind),
            false => blind,
        }
    }

    fn follow_newton(&mut self) -> Doubt {
        match &self.newton {
            None => Ok(Some(Cause::Blocked)),
            Some(newton) if self.is_negligible(&newton.step, newton.gain) => {
                // Steps that shrink slowly point along the curvature that vanishes.
                let ray = self.ray(newton.step.clone(), true);
                let far = farthest_variable(self.nlp, &self.point.x, FAR_OUT);
                let growing = far.filter(|&j| ray.direction[j] / self.point.x[j] >= VANISHING);
                let is_suspect =
                    (newton.is_unmodified || growing.is_some()) && self.neighbour.is_some();
                if ray.slope >= 0.0 || !is_suspect || self.hessian_holds() {
                    return Ok(None);
                }
                // Along a line of minima the step is rounding error, which no curvature has set.
                let growing =
                    growing.filter(|_| newton.is_unmodified && 2.0 * ray.curvature >= -ray.slope);
                let doubt = self.follow(&ray, self.first_visible_length(&ray))?;
                Ok(doubt
                    .filter(|cause| matches!(cause, Cause::Runaway(_)))
                    .or(growing.map(Cause::Runaway)))
            }
            Some(newton) => {
                let mut ray = self.ray(newton.step.clone(), true);
                // What a shortened step gains says nothing of what is left.
                ray.slight *= f64::from(newton.is_unmodified || self.goal.is_penalty());
                // The step has room by design, unless the QP was too inexact to be believed.
                let is_cramped =
                    self.longest_step(&ray.direction) * -ray.slope <= self.least_gain();
                Ok(self
                    .follow(&ray, 1.0)?
                    .or((is_cramped && ray.slope < 0.0).then_some(Cause::Blocked)))
            }
        }
    }

    /// The steepest descent finds what a curvature that soon fades keeps from Newton's step.
    fn follow_slope(&mut self) -> Doubt {
        let (gradient, widths) = (self.sizes.gradient.clone(), self.sizes.widths.clone());
        let is_unbalanced = |j: usize| {
            self.stationarity.residual[j].abs() * widths[j] > self.least_gain()
                && !self.is_settled(j, self.sizes.tolerance)
        };
        if !(0..widths.len()).any(is_unbalanced) && self.error() <= 1.0 {
            return Ok(None);
        }
        let Some(direction) = self.steepest_descent(&gradient, &widths, &self.tangent_cone())?
        else {
            return Ok(None);
        };
        let ray = self.ray(direction, true);
        if -ray.slope <= self.least_gain() {
            return Ok(None);
        }
        // The curvature is in doubt, so the slope alone sets the length.
        let first = self.first_visible_length(&Ray {
            curvature: 0.0,
            ..self.ray(ray.direction.clone(), true)
        });
        // The direction is feasible by design, unless the QP was too inexact to be believed.
        let is_cramped =
            self.longest_step(&ray.direction) * -ray.slope <= self.least_gain() + ray.slight;
        let is_steep = self.stationarity.relative > self.sizes.tolerance.sqrt();
        Ok(self
            .follow(&ray, first)?
            .or((is_cramped && is_steep).then_some(Cause::Blocked)))
    }

    /// The direction in the tangent cone that is nearest to a move of variable `j` alone.
    pub(super) fn along_variable(
        &mut self,
        j: usize,
        sign: f64,
        cone: &Rooms,
    ) -> Result<Option<Vector>, Status> {
        let (mut pull, units) = (Vector::zeros(self.nlp.bounds.n), self.units.clone());
        pull[j] = -sign;
        self.steepest_descent(&pull, &units, cone)
    }

    /// Moves the variables with the steepest slopes one at a time. That leaves a corner such as that
    /// of a·b ≤ 0, where the linearised rows allow too much.
    fn move_unbalanced_variables(&mut self) -> Doubt {
        let (stationarity, cone) = (&self.stationarity, self.tangent_cone());
        let promise = |j: usize| stationarity.residual[j].abs() * self.sizes.widths[j].max(1.0);
        let mut steepest: Vec<usize> = (0..self.nlp.bounds.n)
            .filter(|&j| promise(j) > self.least_gain())
            .collect();
        steepest.sort_by(|&a, &b| promise(b).total_cmp(&promise(a)));
        for j in steepest.into_iter().take(MOST_SINGLE_MOVES) {
            let sign = -self.stationarity.residual[j].signum();
            if let Some(direction) = self.along_variable(j, sign, &cone)? {
                let ray = self.ray(direction, false);
                if ray.slope < 0.0 {
                    self.follow(&ray, self.first_visible_length(&ray))?;
                }
            }
        }
        Ok(None)
    }

    /// Tries these lengths along a direction, whatever lies between them, for a gain above `least`.
    pub(super) fn leap(
        &mut self,
        direction: Vector,
        lengths: impl IntoIterator<Item = f64>,
        least: f64,
    ) -> Doubt {
        if direction.iter().all(|&entry| entry == 0.0) {
            return Ok(None);
        }
        let (ray, mut trial) = (self.ray(direction, false), self.point.clone());
        for length in lengths {
            if let Trial::Gain(_) = self.try_step(&ray, length, least, &mut trial)? {
                return Err(Stop::Better(trial));
            }
        }
        Ok(None)
    }
}
