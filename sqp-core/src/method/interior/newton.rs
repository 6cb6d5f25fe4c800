//! A point inside the bounds, and Newton's step on its barrier problem (Nocedal and Wright, 19.3).
//!
//! That step solves the QP of the barrier problem, which has no inequalities:
//!
//! ```text
//! minimise   ∇φᵀ(p, q) + ½ pᵀ(B + τI)p + ½ (p, q)ᵀΣ(p, q)
//! subject to c + Jp = s + q
//! ```
//!
//! φ is f − μ·Σ ln gap, and Σ holds each bound's dual over its gap. All is in the user's units.

use super::{Context, unit};
use crate::bounds::Bounds;
use crate::direction::Direction;
use crate::kkt::{Lengths, PrimalDual, Side};
use crate::linalg::{add_scaled, larger};
use crate::program::Form;
use crate::subproblem::Request;
use crate::{State, Status};

/// A bound this many units off cannot matter.
const FAR_BOUND: f64 = 1e12;
/// A start keeps this share of its unit, or of its range, from each bound.
const PUSH: f64 = 0.1;
/// The barrier would drive what has one bound alone to infinity. A linear term stops it at this
/// many of its first gaps, unless the objective takes it further.
const LONGEST_DRIFT: f64 = 1e3;

/// What Newton's equations are solved for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Goal {
    /// A step on the barrier problem.
    Barrier { least_tau: f64 },
    /// Least-squares multipliers, with this multiple of I for B.
    Multipliers(f64),
    /// The shortest step onto the linear rows.
    LinearRows,
    /// A step with this damping, in which a nonlinear row may keep a residual at the price of half
    /// its weighted square.
    Restoration(f64),
}

/// z = (x, s), with the bounds' gaps and duals.
#[derive(Debug)]
pub(super) struct Newton {
    pub(super) at: PrimalDual,
    /// The slope, for each unit of μ, of the term that keeps each entry from drifting. It is zero
    /// unless the entry has one bound alone.
    pub(super) damping: Vec<f64>,
    /// The barrier for each unit of μ, counted from the first point.
    pub(super) barrier: f64,
    /// c − s of each nonlinear row, and zero for the others.
    pub(super) residuals: Vec<f64>,
    /// z at the trial point, and those residuals there.
    pub(super) trial: Vec<f64>,
    pub(super) trial_residuals: Vec<f64>,
    /// The step, as an acceptance rule reads it.
    pub(super) direction: Direction,
    pub(super) tau: f64,
    work: Vec<f64>,
}

impl Newton {
    pub(super) fn new(n: usize, m: usize) -> Self {
        let mut at = PrimalDual::default();
        at.reset((n, m), n + m, n + m);
        Self {
            at,
            damping: vec![0.0; n + m],
            barrier: 0.0,
            residuals: vec![0.0; m],
            trial: Vec::new(),
            trial_residuals: vec![0.0; m],
            direction: Direction::new(n, m),
            tau: 0.0,
            work: vec![0.0; n + m],
        }
    }

    /// Puts entry `k` inside its bounds, as near to `value` as its `unit` allows, and adds its sides.
    pub(super) fn place(&mut self, k: usize, value: f64, unit: f64, bounds: &Bounds) {
        let (lower, upper) = (bounds.lower[k], bounds.upper[k]);
        let room = PUSH * unit.min(upper - lower);
        let z = value.max(lower + room).min(upper - room);
        self.at.z[k] = z;
        if z <= lower || z >= upper {
            self.at.pins[k] = f64::INFINITY;
            return;
        }
        let before = self.at.sides.len();
        for (sign, bound) in [(1.0, lower), (-1.0, upper)] {
            let gap = sign * (z - bound);
            if gap < FAR_BOUND * unit {
                self.at.sides.push(Side::new(k, sign, bound, gap, 0.0));
            }
        }
        if let [side] = self.at.sides[before..] {
            self.damping[k] = side.sign / (LONGEST_DRIFT * side.gap);
        }
    }

    /// Whether entry `k` has no room to move.
    pub(super) fn is_pinned(&self, k: usize) -> bool {
        self.at.pins[k] > 0.0
    }

    /// Whether entry `k` has a bound that matters.
    pub(super) fn is_bounded(&self, k: usize) -> bool {
        self.is_pinned(k) || self.at.sigma[k] > 0.0
    }

    /// Makes every gap·dual equal to `mu`.
    pub(super) fn centre_duals(&mut self, mu: f64) {
        for side in self.at.sides.iter_mut() {
            side.dual = mu / side.gap;
        }
        self.at.find_sigma();
    }

    /// Takes c − s from the rows' `values`.
    pub(super) fn set_residuals(&mut self, values: &[f64]) {
        let n = self.at.z.len() - values.len();
        for (i, value) in values.iter().enumerate() {
            self.at.residuals[i] = if self.is_bounded(n + i) {
                value - self.at.z[n + i]
            } else {
                0.0
            };
        }
    }

    /// Takes c − s at the iterate.
    pub(super) fn measure(&mut self, cx: &Context<'_>) {
        self.set_residuals(&cx.iterate.point.rows);
        for i in cx.nlp.bounds.nonlinear_rows() {
            self.residuals[i] = self.at.residuals[i];
        }
    }

    /// Factors the equations of this `goal`. Returns whether some τ gives them the right inertia.
    pub(super) fn factorise(&mut self, cx: &mut Context<'_>, goal: Goal) -> Result<bool, Status> {
        cx.monitor.check()?;
        let (hessian, objective, least_tau) = match goal {
            Goal::Barrier { least_tau } => (cx.hessian.form(), 1.0, least_tau),
            Goal::Multipliers(size) => (Form::Identity(size), 1.0, 0.0),
            Goal::LinearRows => (Form::Identity(1.0), 0.0, 0.0),
            Goal::Restoration(damping) => (Form::Identity(damping), 0.0, 0.0),
        };
        self.at.write_diagonal(&mut self.work);
        if let Goal::Restoration(_) = goal {
            for i in cx.nlp.bounds.nonlinear_rows() {
                self.work[cx.nlp.bounds.n + i] += cx.nlp.scaling.row_weights()[i].powi(-2);
            }
        }
        let request = Request {
            objective,
            least_tau,
            ..Request::new(hessian, f64::INFINITY)
        };
        let tau = cx
            .qp
            .factorise_with(request, (&cx.iterate.point, &cx.nlp), &self.work);
        self.tau = tau.unwrap_or(0.0);
        Ok(tau.is_some())
    }

    /// The step towards the sides' targets for this μ. Returns how far the gaps and duals can follow it.
    pub(super) fn find_step(
        &mut self,
        cx: &mut Context<'_>,
        mu: f64,
        accuracy: Option<f64>,
    ) -> Lengths {
        let solve = |x: &mut [f64]| cx.qp.solve_with_factors(x, accuracy);
        self.at.find_step(|k| mu * self.damping[k], solve)
    }

    /// ‖p‖∞, in the variables' `units`.
    pub(super) fn length(&self, units: &[f64]) -> f64 {
        let steps = self.at.step.iter().zip(units);
        steps.map(|(p, unit)| p.abs() / unit).fold(0.0, larger)
    }

    /// Evaluates the trial point at α, unless it misses a linear row. Returns whether it has values.
    pub(super) fn evaluate(&mut self, cx: &mut Context<'_>, alpha: f64) -> Result<bool, Status> {
        cx.monitor.check()?;
        let (bounds, point) = (&cx.nlp.bounds, &cx.iterate.point);
        cx.trial.x.copy_from_slice(&self.at.z[..bounds.n]);
        add_scaled(&mut cx.trial.x, alpha, &self.at.step[..bounds.n]);
        bounds.clamp(&mut cx.trial.x);
        let change = &mut self.work[..bounds.n];
        change.copy_from_slice(&cx.trial.x);
        add_scaled(change, -1.0, &point.x);
        let holds = |i: usize| {
            let value = point.rows[i] + point.jacobian.row_dot(i, change);
            let allowed = cx.nlp.scaling.row_tolerances()[i];
            bounds.violation(i, value) <= allowed + bounds.violation(i, point.rows[i])
        };
        let is_fenced = (0..bounds.m).all(|i| !bounds.is_linear[i] || holds(i));
        Ok(is_fenced && cx.nlp.evaluate(&mut cx.trial))
    }

    /// Finds z and the residuals at the trial point, which is at α. Returns the change in the
    /// barrier, for each unit of μ.
    ///
    /// The slack of a nonlinear row with one bound follows the row's value where that is further
    /// inside, which lowers both the residual and the barrier.
    pub(super) fn place_trial(&mut self, cx: &Context<'_>, alpha: f64) -> f64 {
        self.trial.clone_from(&self.at.z);
        add_scaled(&mut self.trial, alpha, &self.at.step);
        for i in cx.nlp.bounds.nonlinear_rows() {
            let (k, value) = (cx.nlp.bounds.n + i, cx.trial.rows[i]);
            if self.damping[k] * (value - self.trial[k]) > 0.0 {
                self.trial[k] = value;
            }
            self.trial_residuals[i] = if self.is_bounded(k) {
                value - self.trial[k]
            } else {
                0.0
            };
        }
        let term = |side: &Side| {
            let change = self.gap_change(side, alpha);
            self.damping[side.index].abs() * change - (change / side.gap).ln_1p()
        };
        self.at.sides.iter().map(term).sum()
    }

    /// How far a side's gap moves on the way to the trial point at α. Gaps are kept apart from z, as
    /// they may be smaller than its rounding error.
    fn gap_change(&self, side: &Side, alpha: f64) -> f64 {
        let k = side.index;
        alpha * side.gap_step
            + side.sign * (self.trial[k] - (self.at.z[k] + alpha * self.at.step[k]))
    }

    /// The barrier's slope along the step, for each unit of μ.
    pub(super) fn barrier_slope(&self) -> f64 {
        let term =
            |side: &Side| side.gap_step * (self.damping[side.index].abs() - side.gap.recip());
        self.at.sides.iter().map(term).sum()
    }

    /// Moves to the trial point, which is at these lengths and has this `change` in the barrier.
    pub(super) fn advance(&mut self, lengths: Lengths, change: f64) {
        let mut sides = std::mem::take(&mut self.at.sides);
        for side in sides.iter_mut() {
            side.gap += self.gap_change(side, lengths.primal);
            side.dual += lengths.dual * side.dual_step;
        }
        self.at.sides = sides;
        self.at.z.copy_from_slice(&self.trial);
        self.barrier += change;
        self.at.find_sigma();
    }

    /// The split that the point suggests: a bound is active if its gap, in its unit, is less than
    /// its dual beside the objective's `size`.
    pub(super) fn suggest(&self, cx: &mut Context<'_>, size: f64) {
        let (bounds, states) = (&cx.nlp.bounds, &mut cx.direction.states);
        for (k, (state, z)) in states.iter_mut().zip(&self.at.z).enumerate() {
            *state = match self.is_pinned(k) {
                true if bounds.is_fixed(k) => State::Fixed,
                true if z - bounds.lower[k] < bounds.upper[k] - z => State::AtLower,
                true => State::AtUpper,
                false if k < bounds.n => State::Superbasic,
                false => State::Basic,
            };
        }
        for side in self.at.sides.iter() {
            let unit = unit(cx, side.index);
            if side.gap / unit < side.dual * unit / size {
                cx.direction.states[side.index] = if side.sign > 0.0 {
                    State::AtLower
                } else {
                    State::AtUpper
                };
            }
        }
    }
}
