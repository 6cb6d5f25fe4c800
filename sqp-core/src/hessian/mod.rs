//! The QP's matrix B: the Lagrangian's Hessian, or a quasi-Newton or Gauss-Newton approximation of
//! it (Nocedal and Wright, sections 18.3 and 10.3).

mod dense;
mod gauss_newton;
mod limited;
mod matrix;
pub(crate) mod parts;
mod secant;
mod strategy;

pub(crate) use dense::CustomRule;
pub use dense::UpdateRule;
pub use matrix::SymmetricMatrix;
use secant::Secant;
use strategy::FALLBACK_MEMORY;
pub(crate) use strategy::Strategy;

use crate::direction::Direction;
use crate::error::Halt;
use crate::iterate::{Iterate, Point, Step};
use crate::linalg::add_scaled;
use crate::nlp::Nlp;
use crate::phase::Phase;
use crate::program::Form;
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{Hessian, InputError, Mode, SparseMatrix};

/// A Newton step longer than this, in the variables' units, shows that the end is not near.
const LONGEST_CLOSING_STEP: f64 = 1e-2;
/// Gauss-Newton is near the end after a short step that promised this share of the objective, or
/// after an undamped one of this length. Short steps along a curved valley gain more.
const LITTLE_GAIN: f64 = 1e-4;
const CONVERGING_STEP: f64 = 1e-4;

/// B, whichever strategy supplies it.
pub(crate) struct HessianModel {
    strategy: Strategy,
    /// Its name.
    name: Hessian,
    /// ∇²L, while it stands in for a quasi-Newton matrix to judge a point at which that would stop.
    closing: Option<SparseMatrix>,
    is_scaled: bool,
    /// Whether the options let ∇²L stand in before the iteration has stopped.
    may_close: bool,
    /// The multiple of I that stands for a quasi-Newton matrix before its first update.
    first_curvature: f64,
    /// The secant pair (s, y). Empty for the exact Hessian.
    step: Vector,
    change: Vector,
}

impl HessianModel {
    pub(crate) fn new(
        settings: &Settings,
        rule: Option<&CustomRule>,
        is_warm: bool,
        n: usize,
    ) -> Result<Self, InputError> {
        let strategy = Strategy::new(settings, rule, is_warm, n)?;
        let length = if matches!(strategy, Strategy::Exact(_)) {
            0
        } else {
            n
        };
        let name = match &strategy {
            Strategy::Limited(limited) => Hessian::Lbfgs {
                memory: limited.memory(),
            },
            _ => settings.hessian,
        };
        Ok(Self {
            strategy,
            name,
            closing: None,
            is_scaled: settings.scaling,
            may_close: settings.curvature_test && !settings.full_steps && !settings.is_textbook,
            first_curvature: 1.0,
            step: Vector::zeros(length),
            change: Vector::zeros(length),
        })
    }

    /// What the log should say if the strategy is not the one that was asked for.
    pub(crate) fn remark(&self, settings: &Settings) -> Option<String> {
        (settings.hessian == Hessian::Bfgs && matches!(self.strategy, Strategy::Limited(_))).then(|| {
            let n = self.step.len();
            format!("{n} variables are too many for dense BFGS: using limited memory, {FALLBACK_MEMORY} pairs")
        })
    }

    /// The strategy that supplies B at present.
    pub(crate) fn source(&self) -> Hessian {
        if self.is_closing() {
            Hessian::Exact
        } else {
            self.name
        }
    }

    /// ∇²L, if that is what B is.
    pub(crate) fn exact(&self) -> Option<&SparseMatrix> {
        match &self.strategy {
            Strategy::Exact(matrix) => Some(matrix),
            _ => self.closing.as_ref(),
        }
    }

    /// Whether second derivatives stand in for a quasi-Newton matrix.
    pub(crate) fn is_closing(&self) -> bool {
        self.closing.is_some()
    }

    /// Lets second derivatives stand in for a quasi-Newton matrix, until the steps grow long again.
    pub(crate) fn begin_closing(&mut self) {
        let n = self.step.len();
        self.closing = Some(SparseMatrix::zeros(n, n));
    }

    /// Whether B depends on an estimate of λ before the first QP has given one.
    pub(crate) fn needs_multipliers(&self) -> bool {
        self.exact().is_some() || matches!(self.strategy, Strategy::GaussNewton(_))
    }

    /// B, as the last [`evaluate`](Self::evaluate) or [`learn`](Self::learn) left it.
    pub(crate) fn form(&self) -> Form<'_> {
        self.closing
            .as_ref()
            .map_or_else(|| self.strategy.form(self.first_curvature), Form::Sparse)
    }

    /// Sizes B₀ = σI so that its step against a gradient of this `slope` is about one unit long.
    pub(crate) fn size_first_matrix(&mut self, slope: f64) {
        self.first_curvature = if self.is_scaled && slope > 0.0 {
            slope
        } else {
            1.0
        };
    }

    /// Brings B to the iterate, if B is made of second derivatives.
    pub(crate) fn evaluate(
        &mut self,
        nlp: &mut Nlp<'_>,
        iterate: &Iterate,
        phase: &Phase,
    ) -> Result<(), Halt> {
        let matrix = match (&mut self.strategy, &mut self.closing) {
            (Strategy::Exact(matrix), _) | (_, Some(matrix)) => matrix,
            _ => return self.evaluate_gauss_newton(nlp, iterate, phase),
        };
        if !nlp.hessian(
            &iterate.point,
            phase.objective_weight(),
            &iterate.multipliers,
            matrix,
        ) {
            self.closing.take().ok_or(Halt::NoHessian)?;
            return self.evaluate_gauss_newton(nlp, iterate, phase);
        }
        if phase.mode == Mode::Normal {
            nlp.scaling.observe_curvature(&iterate.point, matrix);
        }
        Ok(())
    }

    fn evaluate_gauss_newton(
        &mut self,
        nlp: &mut Nlp<'_>,
        iterate: &Iterate,
        phase: &Phase,
    ) -> Result<(), Halt> {
        let Strategy::GaussNewton(damped) = &mut self.strategy else {
            return Ok(());
        };
        let (point, weight) = (&iterate.point, phase.objective_weight());
        if !nlp.gauss_newton(point, weight, &iterate.multipliers, &mut damped.matrix) {
            return Err(Halt::NoHessian);
        }
        if phase.mode == Mode::Normal {
            nlp.scaling.observe_curvature(point, &damped.matrix);
            damped.damp(&nlp.scaling);
        }
        Ok(())
    }

    /// Lets a Gauss-Newton B learn how its `direction` fared, on the way to `point`. Near the end
    /// Newton's method takes over: it converges faster, and the verdict needs ∇²L in any case.
    pub(crate) fn adapt(
        &mut self,
        nlp: &Nlp<'_>,
        step: &Step,
        direction: &Direction,
        point: &Point,
    ) {
        let Strategy::GaussNewton(damped) = &mut self.strategy else {
            return;
        };
        let is_short = direction.length <= LONGEST_CLOSING_STEP;
        let gains_little = direction.curvature <= LITTLE_GAIN * point.objective.abs();
        if self.closing.is_some() {
            if !is_short || (direction.tau > 0.0 && !gains_little) {
                self.closing = None;
            }
            return;
        }
        damped.adapt(step, direction);
        let is_converging = step.alpha == 1.0
            && damped.is_undamped()
            && direction.length <= CONVERGING_STEP
            && !direction.meets_box;
        if ((is_short && gains_little) || is_converging) && self.may_close && !nlp.lacks_hessian {
            self.begin_closing();
        }
    }

    /// Updates a quasi-Newton B with s = x₊ − x and y = ∇L(x₊, λ₊) − ∇L(x, λ₊), where `from`
    /// already has λ₊.
    pub(crate) fn learn(&mut self, nlp: &mut Nlp<'_>, from: &Iterate, to: &Point, phase: &Phase) {
        if matches!(self.strategy, Strategy::Exact(_) | Strategy::GaussNewton(_)) {
            return;
        }
        let (s, y, weight) = (&mut self.step, &mut self.change, phase.objective_weight());
        to.lagrangian_gradient(weight, &from.multipliers, y);
        from.point.lagrangian_gradient(weight, &from.multipliers, s);
        for (j, (y, earlier)) in y.iter_mut().zip(s.iter()).enumerate() {
            *y = if nlp.bounds.is_fixed(j) {
                0.0
            } else {
                *y - earlier
            };
        }
        s.copy_from_slice(&to.x);
        add_scaled(s, -1.0, &from.point.x);
        if phase.mode == Mode::Normal {
            nlp.scaling.observe_secant(s, y);
        }
        if s.iter()
            .zip(nlp.scaling.units())
            .any(|(s, unit)| s.abs() > LONGEST_CLOSING_STEP * unit)
        {
            self.closing = None;
        }
        self.strategy.update(Secant {
            s,
            y,
            units: nlp.scaling.units(),
            first: self.first_curvature,
        });
    }

    /// Forgets all updates. Returns whether there were any.
    pub(crate) fn reset(&mut self) -> bool {
        self.closing = None;
        self.strategy.reset()
    }

    /// Takes over what the same strategy learnt in an earlier solve.
    pub(crate) fn resume(&mut self, earlier: &Strategy) {
        self.strategy.resume(earlier);
    }

    /// Gives up what it has learnt, for a later warm start.
    pub(crate) fn take_strategy(&mut self) -> Strategy {
        std::mem::replace(&mut self.strategy, Strategy::Identity)
    }
}
