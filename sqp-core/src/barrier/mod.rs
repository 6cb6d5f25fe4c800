//! How a large solve begins: inexact QPs along the central path (Nocedal and Wright, chapter 19).
//!
//! Far from the solution, the exact answer of a large QP costs dozens of factorisations, and its
//! active set is soon forgotten. So each major iteration here takes one interior step in its QP,
//! from the gaps and duals of the last. That is SQP on the barrier problem
//!
//! ```text
//! minimise f(x) − μ·Σ ln gap   subject to c(x) − s = 0,
//! ```
//!
//! with a falling μ. The path gives no verdict. Where it ends, or gets stuck, exact QPs take over.

mod filter;
mod newton;
mod parameter;
mod restoration;
mod search;
mod start;
mod watch;

use filter::{Filter, Origin};
use newton::Newton;
use parameter::{Parameter, Standing};
use restoration::Restoration;
use search::{Search, Taken, weighted_residuals};
use watch::Watch;

use crate::direction::Direction;
use crate::iterate::Point;
use crate::linalg::add_scaled;
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::program::Form;
use crate::subproblem::ScaledQp;
use crate::{Mode, Status};

/// A violation of fewer tolerances than this is not worth a restoration.
const WORTH_RESTORING: f64 = 100.0;
/// Multipliers are dropped if τp is this many times the gradient. They only balance τp then, and
/// would feed the next τ.
const SWAMPED: f64 = 100.0;
/// A step of more units than this follows a direction without curvature. It gets the τ that makes
/// it about this long.
const ENDLESS: f64 = 1e7;
const FLAT_STEP: f64 = 10.0;

/// What the path is given of the solver.
pub(crate) struct Parts<'a, 'p> {
    pub(crate) nlp: &'a mut Nlp<'p>,
    pub(crate) point: &'a Point,
    pub(crate) trial: &'a mut Point,
    pub(crate) qp: &'a mut ScaledQp,
    pub(crate) monitor: &'a mut Monitor,
}

impl Parts<'_, '_> {
    /// The unit of entry `k` of (x, s) in the QP.
    fn unit(&self, k: usize) -> f64 {
        match k.checked_sub(self.nlp.bounds.n) {
            None => self.nlp.scaling.units()[k],
            Some(i) => self.qp.row_unit(i),
        }
    }
}

/// What came of a pass along the path.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Progress {
    /// A step to the trial point, after which the direction has the new multipliers. If those were
    /// `reset`, they owe nothing to the earlier ones.
    Step { alpha: f64, reset: bool },
    /// The direction has the multipliers and the split of the path's end.
    Arrived,
    /// The path leads no further, and its multipliers are not to be trusted.
    Stuck,
}

#[derive(Debug)]
pub(crate) struct CentralPath {
    newton: Newton,
    parameter: Parameter,
    filter: Filter,
    restoration: Option<Restoration>,
    watch: Watch,
    /// Whether the last step dropped the multipliers.
    is_swamped: bool,
    /// z at the trial point.
    values: Vec<f64>,
    /// The phase of the last step.
    pub(crate) mode: Mode,
}

impl CentralPath {
    /// Finds a trial point inside the bounds, if there is one.
    pub(crate) fn enter(mut parts: Parts<'_, '_>) -> Result<Option<Self>, Status> {
        Ok(start::enter(&mut parts)?.map(|newton| Self {
            newton,
            parameter: Parameter::new(0.0),
            filter: Filter::default(),
            restoration: None,
            watch: Watch::FRESH,
            is_swamped: false,
            values: Vec::new(),
            mode: Mode::Barrier,
        }))
    }

    /// Begins at the point that [`enter`](Self::enter) found, and writes its `multipliers`.
    pub(crate) fn begin(&mut self, mut parts: Parts<'_, '_>, multipliers: &mut [f64]) {
        start::add_slacks(&mut self.newton, &mut parts);
        self.parameter = Parameter::new(parts.nlp.scaling.objective_size());
        self.restart(parts.nlp.bounds.n, multipliers);
    }

    /// Takes the first μ, and the multipliers that the slacks' duals then have.
    fn restart(&mut self, n: usize, multipliers: &mut [f64]) {
        self.newton.centre_duals(self.parameter.first_mu());
        multipliers.fill(0.0);
        for side in self.newton.at.sides.iter().filter(|side| side.index >= n) {
            multipliers[side.index - n] -= side.sign * side.dual;
        }
        self.filter.clear();
    }

    /// Takes least-squares multipliers for the equations, if the last ones were dropped.
    pub(crate) fn estimate(
        &mut self,
        mut parts: Parts<'_, '_>,
        multipliers: &mut [f64],
    ) -> Result<(), Status> {
        if !std::mem::take(&mut self.is_swamped) {
            return Ok(());
        }
        parts.qp.linearise(parts.point, parts.nlp);
        let (at, _) = self.measure(&mut parts, multipliers);
        self.newton.at.residuals.fill(0.0);
        self.newton.at.sides.aim_at(at.mean);
        if self
            .newton
            .factorise(&mut parts, Form::Identity(at.size), false)?
        {
            self.newton.find_step(&mut parts, at.mean, None);
            add_scaled(multipliers, 1.0, self.newton.at.multiplier_step());
        }
        Ok(())
    }

    /// Whether the next step needs B.
    pub(crate) fn needs_hessian(&self) -> bool {
        self.restoration.is_none()
    }

    /// One major iteration from the point with these `multipliers` and this B.
    pub(crate) fn step(
        &mut self,
        mut parts: Parts<'_, '_>,
        multipliers: &[f64],
        hessian: Form<'_>,
        direction: &mut Direction,
    ) -> Result<Progress, Status> {
        parts.qp.linearise(parts.point, parts.nlp);
        let is_infeasible = parts.nlp.infeasibility(&parts.point.rows) > WORTH_RESTORING;
        if self.restoration.is_none() {
            if !(is_infeasible && self.watch.is_jammed())
                && let Some(progress) =
                    self.lower_barrier(&mut parts, multipliers, hessian, is_infeasible, direction)?
            {
                return Ok(progress);
            }
            if !(is_infeasible && self.watch.allows_restoration()) {
                return Ok(Progress::Stuck);
            }
        }
        self.restore(&mut parts, direction)
    }

    /// A step on the barrier problem. `None` if no step helps.
    fn lower_barrier(
        &mut self,
        parts: &mut Parts<'_, '_>,
        multipliers: &[f64],
        hessian: Form<'_>,
        is_infeasible: bool,
        direction: &mut Direction,
    ) -> Result<Option<Progress>, Status> {
        let (at, theta) = self.measure(parts, multipliers);
        if self.parameter.has_arrived(&at) {
            return Ok(Some(Progress::Arrived));
        }
        if self.watch.is_stuck() {
            return Ok(Some(Progress::Stuck));
        }
        let newton = &mut self.newton;
        if !newton.factorise(parts, hessian, false)? {
            return Ok(None);
        }
        newton.at.sides.aim_at(0.0);
        let mut room = newton.find_step(parts, 0.0, None);
        if newton.length(parts.nlp.scaling.units()) > ENDLESS {
            parts.qp.qp.least_tau = (2.0 * newton.tau).max(at.size / FLAT_STEP);
            if !newton.factorise(parts, hessian, false)? {
                return Ok(None);
            }
            room = newton.find_step(parts, 0.0, None);
        }
        let needs_tau = newton.tau > 0.0;
        let mu = self
            .parameter
            .choose(&at, newton.at.sides.centring(room, at.mean), needs_tau);
        newton.at.sides.aim_corrector_at(mu, room);
        let search = Search {
            newton,
            filter: &mut self.filter,
            parts,
            origin: Origin {
                theta,
                mu,
                slope: 0.0,
                noise: 0.0,
                worth: at.worth,
                size: at.size,
            },
            values: &mut self.values,
        };
        let Some(taken) = search.run()? else {
            return Ok(None);
        };
        self.parameter.note_step(&taken, needs_tau);
        self.watch.note_step(&taken, [at.mean, theta]);
        if !(needs_tau || is_infeasible) {
            self.watch.note_convex_step(&taken, at.worth);
        }
        self.mode = Mode::Barrier;
        self.describe(parts, at.size, direction);
        let reset = self.move_multipliers(parts, multipliers, &taken, at.size, direction);
        self.is_swamped = reset;
        Ok(Some(Progress::Step {
            alpha: taken.alpha,
            reset,
        }))
    }

    /// Sets up Newton's equations at the point. Returns how it stands, and its θ.
    fn measure(&mut self, parts: &mut Parts<'_, '_>, multipliers: &[f64]) -> (Standing, f64) {
        let (newton, point, nlp) = (&mut self.newton, parts.point, &*parts.nlp);
        parts.qp.set_gradient(1.0, &point.gradient, &nlp.scaling);
        let (of_variables, of_slacks) = newton.at.gradient.split_at_mut(nlp.bounds.n);
        point.lagrangian_gradient(1.0, multipliers, of_variables);
        of_slacks.fill(0.0);
        add_scaled(of_slacks, -1.0, multipliers);
        newton.set_residuals(&point.rows);
        let worth = |i: usize| (multipliers[i] * newton.at.residuals[i]).abs();
        let at = Standing {
            mean: newton.at.sides.mu(),
            count: newton.at.sides.count(),
            worth: nlp.bounds.nonlinear_rows().map(worth).sum(),
            violation: nlp.violation(&point.rows),
            objective: point.objective,
            size: self.size(parts),
        };
        (
            at,
            weighted_residuals(&self.newton, parts, &point.rows, &self.newton.at.z).sum(),
        )
    }

    fn size(&self, parts: &Parts<'_, '_>) -> f64 {
        let scaling = &parts.nlp.scaling;
        self.parameter
            .size(scaling.gradient_size(parts.point), scaling.objective_size())
    }

    /// Writes the new multipliers to `direction`. They go as far as the gaps had room, since a cut
    /// step is often the fault of the old ones. Returns whether they were dropped instead.
    fn move_multipliers(
        &self,
        parts: &Parts<'_, '_>,
        multipliers: &[f64],
        taken: &Taken,
        size: f64,
        direction: &mut Direction,
    ) -> bool {
        direction.multipliers.copy_from_slice(multipliers);
        add_scaled(
            &mut direction.multipliers,
            taken.room.primal,
            self.newton.at.multiplier_step(),
        );
        let shared = |(j, p): (usize, &f64)| parts.qp.tau_share(j) * p.abs() / parts.unit(j);
        let longest = direction
            .step
            .iter()
            .enumerate()
            .map(shared)
            .fold(0.0, f64::max);
        let (bounds, is_swamped) = (&parts.nlp.bounds, direction.tau * longest > SWAMPED * size);
        for i in bounds
            .nonlinear_rows()
            .filter(|i| is_swamped && bounds.is_fixed(bounds.n + i))
        {
            direction.multipliers[i] = 0.0;
        }
        is_swamped
    }

    fn restore(
        &mut self,
        parts: &mut Parts<'_, '_>,
        direction: &mut Direction,
    ) -> Result<Progress, Status> {
        let newton = &mut self.newton;
        let restoration = self
            .restoration
            .get_or_insert_with(|| Restoration::begin(newton, parts));
        let Some(alpha) = restoration.step(newton, parts, &mut self.values)? else {
            return Ok(Progress::Stuck);
        };
        direction.multipliers.fill(0.0);
        if restoration.is_done {
            self.restoration = None;
            self.restart(parts.nlp.bounds.n, &mut direction.multipliers);
        }
        self.mode = Mode::Restoration;
        self.describe(parts, self.size(parts), direction);
        Ok(Progress::Step { alpha, reset: true })
    }

    /// Writes the last step to `direction`, with the split that it suggests.
    fn describe(&self, parts: &Parts<'_, '_>, size: f64, direction: &mut Direction) {
        let (newton, n) = (&self.newton, parts.nlp.bounds.n);
        direction.step.copy_from_slice(&newton.at.step[..n]);
        direction.rows.copy_from_slice(&parts.trial.rows);
        direction.length = newton.length(parts.nlp.scaling.units());
        (direction.tau, direction.has_exact_hessian) = (newton.tau, false);
        newton.suggest(parts, size, &mut direction.states);
    }
}
