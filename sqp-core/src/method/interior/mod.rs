//! The primal-dual interior-point method (Nocedal and Wright, chapter 19).
//!
//! Far from the solution, the exact answer of a large QP costs dozens of factorisations, and its
//! active set is soon forgotten. Each major iteration here is one Newton step on the barrier problem
//!
//! ```text
//! minimise f(x) − μ·Σ ln gap   subject to c(x) − s = 0,
//! ```
//!
//! with a falling μ. The method gives no verdict. Where its path ends, or gets stuck, SQP takes over.

mod newton;
mod parameter;
mod restoration;
mod search;
mod start;
mod watch;

use newton::{Goal, Newton};
use parameter::{Parameter, Standing};
use restoration::Restoration;
use search::{InteriorPath, Taken};
use watch::Watch;

use super::Context;
use crate::acceptance::{OwnRule, Rules, weighted_sum};
use crate::error::Halt;
use crate::globalization::Search;
use crate::iterate::Step;
use crate::linalg::add_scaled;
use crate::{Acceptance, HandOver, Mode, Status};

/// A violation of fewer tolerances than this is not worth a restoration.
const WORTH_RESTORING: f64 = 100.0;
/// Multipliers are dropped if τp is this many times the gradient. They only balance τp then, and
/// would feed the next τ.
const SWAMPED: f64 = 100.0;
/// A step of more units than this follows a direction without curvature. It gets the τ that makes
/// it about this long.
const ENDLESS: f64 = 1e7;
const FLAT_STEP: f64 = 10.0;
/// The rounding error of a long sum, as a share of its terms.
const ROUNDING: f64 = 1e-11;

/// The unit of entry `k` of (x, s) in the QP.
fn unit(cx: &Context<'_>, k: usize) -> f64 {
    match k.checked_sub(cx.nlp.bounds.n) {
        None => cx.nlp.scaling.units()[k],
        Some(i) => cx.qp.row_unit(i),
    }
}

/// What came of a pass along the path.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Progress {
    /// A step to the trial point, after which the direction has the new multipliers.
    Step(Step),
    /// SQP goes on, from the direction's split.
    HandOver(HandOver),
}

pub(crate) struct InteriorPoint {
    newton: Newton,
    parameter: Parameter,
    search: Search,
    restoration: Option<Restoration>,
    watch: Watch,
    /// Whether the last step dropped the multipliers.
    is_swamped: bool,
    /// The length of the last step, in the variables' units.
    pub(crate) last_length: f64,
    /// Whether a problem that turns out to be a QP is left to SQP.
    leaves_qps: bool,
}

impl InteriorPoint {
    /// Moves the iterate inside the bounds, or says why SQP should start at once.
    pub(crate) fn begin(
        cx: &mut Context<'_>,
        own_rule: Option<OwnRule>,
        leaves_qps: bool,
    ) -> Result<Result<Self, HandOver>, Status> {
        let newton = start::enter(cx);
        cx.record_factorisations(false);
        let Some(mut newton) = newton? else {
            return Ok(Err(HandOver::NoInterior));
        };
        if leaves_qps && is_a_qp(cx) {
            return Ok(Err(HandOver::Quadratic));
        }
        std::mem::swap(&mut cx.iterate.point, &mut cx.trial);
        cx.nlp.observe(&cx.iterate.point);
        start::add_slacks(&mut newton, cx);
        let settings = cx.monitor.settings();
        let acceptance = settings.acceptance.unwrap_or(Acceptance::Filter);
        let mut method = Self {
            newton,
            parameter: Parameter::new(cx.nlp.scaling.objective_size()),
            search: Search::new(Rules::new(acceptance, own_rule, cx.nlp.bounds.m), settings),
            restoration: None,
            watch: Watch::FRESH,
            is_swamped: false,
            last_length: f64::INFINITY,
            leaves_qps,
        };
        let (bounds, given) = (&cx.nlp.bounds, cx.iterate.multipliers.clone());
        method.restart(bounds.n, &mut cx.iterate.multipliers);
        // An inequality's multiplier must match its slack's dual, but an equation's may be given.
        for i in
            (0..bounds.m).filter(|i| cx.iterate.has_multipliers && bounds.is_fixed(bounds.n + i))
        {
            cx.iterate.multipliers[i] = given[i];
        }
        cx.iterate.has_multipliers = true;
        cx.barrier = Some((Mode::Barrier, method.parameter.first_mu()));
        Ok(Ok(method))
    }

    /// One major iteration, up to the choice of its step.
    pub(crate) fn pass(&mut self, cx: &mut Context<'_>) -> Result<Progress, Halt> {
        if self.leaves_qps && cx.monitor.iterations == 1 && is_a_qp(cx) {
            return Ok(Progress::HandOver(HandOver::Quadratic));
        }
        if self.restoration.is_none() {
            self.estimate_multipliers(cx)?;
            cx.evaluate_hessian()?;
        }
        let evaluations = cx.nlp.evaluations;
        let progress = self.find_step(cx);
        cx.record_factorisations(matches!(progress, Ok(Progress::Step(_))));
        let progress = progress?;
        cx.has_last_point &= cx.nlp.evaluations == evaluations;
        match progress {
            Progress::Step(_) if cx.monitor.is_watched() => cx.measure(),
            Progress::Step(_) | Progress::HandOver(HandOver::Converged) => {}
            // The multipliers of a path that has not converged are not to be trusted.
            Progress::HandOver(_) => cx.enter(Mode::Normal),
        }
        Ok(progress)
    }

    /// The merit function at the current point.
    pub(crate) fn merit(&self) -> f64 {
        self.search.merit
    }

    /// Moves to the trial point.
    pub(crate) fn accept(&mut self, cx: &mut Context<'_>, step: &Step) {
        cx.iterate
            .multipliers
            .copy_from_slice(&cx.direction.multipliers);
        if self.is_swamped || matches!(cx.barrier, Some((Mode::Restoration, _))) {
            // The new multipliers owe nothing to those that B was learnt with.
            cx.hessian.reset();
        }
        cx.hessian
            .learn(&mut cx.nlp, &cx.iterate, &cx.trial, &cx.phase);
        cx.move_to_trial();
        self.last_length = step.alpha * cx.direction.length;
    }

    /// Takes the first μ, and the multipliers that the slacks' duals then have.
    fn restart(&mut self, n: usize, multipliers: &mut [f64]) {
        self.newton.centre_duals(self.parameter.first_mu());
        multipliers.fill(0.0);
        for side in self.newton.at.sides.iter().filter(|side| side.index >= n) {
            multipliers[side.index - n] -= side.sign * side.dual;
        }
        self.search.reset();
    }

    /// Takes least-squares multipliers for the equations, if the last ones were dropped.
    fn estimate_multipliers(&mut self, cx: &mut Context<'_>) -> Result<(), Status> {
        if !std::mem::take(&mut self.is_swamped) {
            return Ok(());
        }
        cx.qp.linearise(&cx.iterate.point, &cx.nlp);
        let (at, _) = self.measure(cx);
        self.newton.at.residuals.fill(0.0);
        self.newton.at.sides.aim_at(at.mean);
        if self.newton.factorise(cx, Goal::Multipliers(at.size))? {
            self.newton.find_step(cx, at.mean, None);
            add_scaled(
                &mut cx.iterate.multipliers,
                1.0,
                self.newton.at.multiplier_step(),
            );
        }
        Ok(())
    }

    /// A step on the barrier problem, or else one of restoration.
    fn find_step(&mut self, cx: &mut Context<'_>) -> Result<Progress, Status> {
        if cx.termination.is_far_down(&cx.nlp, &cx.iterate.point) {
            return Ok(Progress::HandOver(HandOver::Diverging));
        }
        cx.qp.linearise(&cx.iterate.point, &cx.nlp);
        let is_infeasible = cx.nlp.infeasibility(&cx.iterate.point.rows) > WORTH_RESTORING;
        if self.restoration.is_none() {
            if !(is_infeasible && self.watch.is_jammed())
                && let Some(progress) = self.lower_barrier(cx, is_infeasible)?
            {
                return Ok(progress);
            }
            if !is_infeasible {
                return Ok(Progress::HandOver(HandOver::Stalled));
            }
            if !self.watch.allows_restoration() {
                return Ok(Progress::HandOver(HandOver::Infeasible));
            }
        }
        self.restore(cx)
    }

    /// A step on the barrier problem. `None` if no step helps.
    fn lower_barrier(
        &mut self,
        cx: &mut Context<'_>,
        is_infeasible: bool,
    ) -> Result<Option<Progress>, Status> {
        let (at, theta) = self.measure(cx);
        let has_arrived = self
            .parameter
            .has_arrived(&at)
            .then_some(HandOver::Converged);
        if let Some(cause) = has_arrived.or(self.watch.obstacle()) {
            return Ok(Some(Progress::HandOver(cause)));
        }
        let newton = &mut self.newton;
        if !newton.factorise(cx, Goal::Barrier { least_tau: 0.0 })? {
            return Ok(None);
        }
        newton.at.sides.aim_at(0.0);
        let mut room = newton.find_step(cx, 0.0, None);
        if newton.length(cx.nlp.scaling.units()) > ENDLESS {
            let wanted = (2.0 * newton.tau).max(at.size / FLAT_STEP);
            let least_tau = cx.qp.raise_tau(newton.tau, wanted)?;
            if !newton.factorise(cx, Goal::Barrier { least_tau })? {
                return Ok(None);
            }
            room = newton.find_step(cx, 0.0, None);
        }
        let needs_tau = newton.tau > 0.0;
        let mu = self
            .parameter
            .choose(&at, newton.at.sides.centring(room, at.mean), needs_tau);
        newton.at.sides.aim_corrector_at(mu, room);
        cx.barrier = Some((Mode::Barrier, mu));
        let path = InteriorPath::new(cx, newton, mu, Some(at.size));
        let Some(taken) = path.lower_barrier(&mut self.search)? else {
            return Ok(None);
        };
        self.parameter.note_step(&taken, needs_tau);
        self.watch.note_step(&taken, [at.mean, theta]);
        if !(needs_tau || is_infeasible) {
            self.watch.note_convex_step(&taken, at.worth);
        }
        self.describe(cx, at.size);
        self.is_swamped = self.move_multipliers(cx, &taken, at.size);
        Ok(Some(Progress::Step(taken.step)))
    }

    /// Sets up Newton's equations at the point. Returns how it stands, and its θ.
    fn measure(&mut self, cx: &mut Context<'_>) -> (Standing, f64) {
        let multipliers = &cx.iterate.multipliers;
        let (newton, point, nlp) = (&mut self.newton, &cx.iterate.point, &cx.nlp);
        let (of_variables, of_slacks) = newton.at.gradient.split_at_mut(nlp.bounds.n);
        point.lagrangian_gradient(1.0, multipliers, of_variables);
        of_slacks.fill(0.0);
        add_scaled(of_slacks, -1.0, multipliers);
        newton.measure(cx);
        let worth = |i: usize| (multipliers[i] * newton.at.residuals[i]).abs();
        let at = Standing {
            mean: newton.at.sides.mu(),
            count: newton.at.sides.count(),
            worth: nlp.bounds.nonlinear_rows().map(worth).sum(),
            violation: nlp.violation(&point.rows),
            objective: point.objective,
            size: self.size(cx),
        };
        (at, weighted_sum(nlp, &self.newton.residuals))
    }

    fn size(&self, cx: &Context<'_>) -> f64 {
        let scaling = &cx.nlp.scaling;
        self.parameter.size(
            scaling.gradient_size(&cx.iterate.point),
            scaling.objective_size(),
        )
    }

    /// Writes the new multipliers to `direction`. They go as far as the gaps had room, since a cut
    /// step is often the fault of the old ones. Returns whether they were dropped instead.
    fn move_multipliers(&self, cx: &mut Context<'_>, taken: &Taken, size: f64) -> bool {
        let (direction, units) = (&mut cx.direction, cx.nlp.scaling.units());
        direction
            .multipliers
            .copy_from_slice(&cx.iterate.multipliers);
        add_scaled(
            &mut direction.multipliers,
            taken.room.primal,
            self.newton.at.multiplier_step(),
        );
        let shared = |(j, p): (usize, &f64)| cx.qp.tau_share(j) * p.abs() / units[j];
        let longest = direction
            .step
            .iter()
            .enumerate()
            .map(shared)
            .fold(0.0, f64::max);
        let (bounds, is_swamped) = (&cx.nlp.bounds, direction.tau * longest > SWAMPED * size);
        for i in bounds
            .nonlinear_rows()
            .filter(|i| is_swamped && bounds.is_fixed(bounds.n + i))
        {
            direction.multipliers[i] = 0.0;
        }
        is_swamped
    }

    fn restore(&mut self, cx: &mut Context<'_>) -> Result<Progress, Status> {
        let newton = &mut self.newton;
        let restoration = self
            .restoration
            .get_or_insert_with(|| Restoration::begin(newton, cx));
        let Some(step) = restoration.step(newton, cx, &mut self.search)? else {
            return Ok(Progress::HandOver(HandOver::Infeasible));
        };
        cx.direction.multipliers.fill(0.0);
        if restoration.is_done {
            self.restoration = None;
            self.restart(cx.nlp.bounds.n, &mut cx.direction.multipliers);
        }
        cx.barrier = Some((Mode::Restoration, 0.0));
        let size = self.size(cx);
        self.describe(cx, size);
        Ok(Progress::Step(step))
    }

    /// Writes the last step to `direction`, with the split that it suggests.
    fn describe(&self, cx: &mut Context<'_>, size: f64) {
        let (newton, n, direction) = (&self.newton, cx.nlp.bounds.n, &mut cx.direction);
        direction.step.copy_from_slice(&newton.at.step[..n]);
        direction.rows.copy_from_slice(&cx.trial.rows);
        direction.length = newton.length(cx.nlp.scaling.units());
        (direction.tau, direction.has_exact_hessian) = (newton.tau, false);
        newton.suggest(cx, size);
        cx.qp.name_basics(&mut cx.direction.states);
    }
}

/// Whether the rows are linear, and the objective is quadratic between the point and the trial
/// point, as the trapezoidal rule shows. One exact QP then solves the problem.
fn is_a_qp(cx: &Context<'_>) -> bool {
    let (from, to) = (&cx.iterate.point, &cx.trial);
    let terms = (0..from.x.len())
        .map(|j| 0.5 * (from.gradient[j] + to.gradient[j]) * (to.x[j] - from.x[j]));
    let (change, size) = terms.fold((0.0, 0.0), |(sum, size), term| {
        (sum + term, size + term.abs())
    });
    let error = (to.objective - from.objective - change).abs();
    !cx.nlp.bounds.is_linear.contains(&false)
        && from.x != to.x
        && error <= ROUNDING * (size + from.objective.abs())
}
