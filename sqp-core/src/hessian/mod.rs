//! The QP's matrix B: the Lagrangian's Hessian, or a quasi-Newton approximation of it
//! (Nocedal and Wright, section 18.3).

mod dense;
mod limited;
mod matrix;
mod secant;
mod strategy;

pub(crate) use dense::CustomRule;
pub use dense::UpdateRule;
pub use matrix::SymmetricMatrix;
use secant::Secant;
use strategy::FALLBACK_MEMORY;
pub(crate) use strategy::Strategy;

use crate::error::Halt;
use crate::feasibility::Phase;
use crate::iterate::{Iterate, Point};
use crate::linalg::add_scaled;
use crate::nlp::Nlp;
use crate::qp::Form;
use crate::workspace::Vector;
use crate::{Hessian, InputError, Mode, Options, SparseMatrix};

/// A Newton step longer than this, in the variables' units, shows that the end is not near.
const LONGEST_CLOSING_STEP: f64 = 1e-2;

/// B, whichever strategy supplies it.
pub(crate) struct HessianModel {
    strategy: Strategy,
    /// ∇²L, while it stands in for a quasi-Newton matrix to judge a point at which that would stop.
    closing: Option<SparseMatrix>,
    is_scaled: bool,
    /// The multiple of I that stands for a quasi-Newton matrix before its first update.
    first_curvature: f64,
    /// The secant pair (s, y). Empty for the exact Hessian.
    step: Vector,
    change: Vector,
}

impl HessianModel {
    pub(crate) fn new(options: &Options, n: usize) -> Result<Self, InputError> {
        let strategy = Strategy::new(options, n)?;
        let length = if matches!(strategy, Strategy::Exact(_)) {
            0
        } else {
            n
        };
        Ok(Self {
            strategy,
            closing: None,
            is_scaled: options.scaling,
            first_curvature: 1.0,
            step: Vector::zeros(length),
            change: Vector::zeros(length),
        })
    }

    /// What the log should say if the strategy is not the one that was asked for.
    pub(crate) fn remark(&self, options: &Options) -> Option<String> {
        (options.hessian == Hessian::Bfgs && matches!(self.strategy, Strategy::Limited(_))).then(|| {
            let n = self.step.len();
            format!("{n} variables are too many for dense BFGS: using limited memory, {FALLBACK_MEMORY} pairs")
        })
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
        self.exact().is_some()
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
            _ => return Ok(()),
        };
        if !nlp.hessian(
            &iterate.point,
            phase.objective_weight(),
            &iterate.multipliers,
            matrix,
        ) {
            return self.closing.take().map(drop).ok_or(Halt::NoHessian);
        }
        if phase.mode == Mode::Normal {
            nlp.scaling.observe_curvature(&iterate.point, matrix);
        }
        Ok(())
    }

    /// Updates a quasi-Newton B with s = x₊ − x and y = ∇L(x₊, λ₊) − ∇L(x, λ₊), where `from`
    /// already has λ₊.
    pub(crate) fn learn(&mut self, nlp: &mut Nlp<'_>, from: &Iterate, to: &Point, phase: &Phase) {
        if matches!(self.strategy, Strategy::Exact(_)) {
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
            .zip(&nlp.scaling.units)
            .any(|(s, unit)| s.abs() > LONGEST_CLOSING_STEP * unit)
        {
            self.closing = None;
        }
        self.strategy.update(Secant {
            s,
            y,
            units: &nlp.scaling.units,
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
