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

    /// Writes z at α to `out`. The slack of a nonlinear row with one bound follows the row's value
    /// where that is further inside, which lowers both the residual and the barrier.
    pub(super) fn trial_values(&self, cx: &Context<'_>, alpha: f64, out: &mut Vec<f64>) {
        out.clone_from(&self.at.z);
        add_scaled(out, alpha, &self.at.step);
        let bounds = &cx.nlp.bounds;
        for i in bounds.nonlinear_rows() {
            let (k, value) = (bounds.n + i, cx.trial.rows[i]);
            if self.damping[k] * (value - out[k]) > 0.0 {
                out[k] = value;
            }
        }
    }

    /// How far a side's gap moves on the way to the `values` at α. Gaps are kept apart from z, as
    /// they may be smaller than its rounding error.
    fn gap_change(&self, side: &Side, alpha: f64, values: &[f64]) -> f64 {
        let k = side.index;
        alpha * side.gap_step + side.sign * (values[k] - (self.at.z[k] + alpha * self.at.step[k]))
    }

    /// The change in the barrier, for each unit of μ, on the way to the `values` at α.
    pub(super) fn barrier_change(&self, alpha: f64, values: &[f64]) -> f64 {
        let term = |side: &Side| {
            let change = self.gap_change(side, alpha, values);
            self.damping[side.index].abs() * change - (change / side.gap).ln_1p()
        };
        self.at.sides.iter().map(term).sum()
    }

    /// The barrier's slope along the step, for each unit of μ.
    pub(super) fn barrier_slope(&self) -> f64 {
        let term =
            |side: &Side| side.gap_step * (self.damping[side.index].abs() - side.gap.recip());
        self.at.sides.iter().map(term).sum()
    }

    /// Moves to the `values` at these lengths.
    pub(super) fn advance(&mut self, lengths: Lengths, values: &[f64]) {
        let mut sides = std::mem::take(&mut self.at.sides);
        for side in sides.iter_mut() {
            side.gap += self.gap_change(side, lengths.primal, values);
            side.dual += lengths.dual * side.dual_step;
        }
        self.at.sides = sides;
        self.at.z.copy_from_slice(values);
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
