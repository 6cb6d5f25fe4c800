//! The record of one major iteration, as the log, the history and the callback see it.

use std::fmt;

use crate::{Hessian, Method};

/// What a major iteration set out to lower.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// The objective, subject to all linearised rows.
    #[default]
    Normal,
    /// The objective plus the elastic weight times the nonlinear rows' violations.
    Elastic,
    /// The violation alone.
    Restoration,
    /// The objective with a barrier at each bound, by a step of the interior-point method.
    Barrier,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Normal => "normal",
            Self::Elastic => "elastic",
            Self::Restoration => "restoration",
            Self::Barrier => "barrier",
        })
    }
}

/// Why the interior-point method left the rest of a solve to SQP.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HandOver {
    /// μ has reached its last value. This is the usual ending.
    Converged,
    /// The problem has turned out to be a QP, which one step of SQP solves.
    Quadratic,
    /// No point inside the bounds was found that meets the linear rows and has values.
    NoInterior,
    /// No step was accepted, or many steps have gained little.
    Stalled,
    /// Newton's step was far too long, which calls for a trust region.
    Overshot,
    /// The violation could not be lowered.
    Infeasible,
    /// The objective seems to fall without limit.
    Diverging,
}

impl fmt::Display for HandOver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "the central path has reached its end",
            Self::Quadratic => "the problem is a QP",
            Self::NoInterior => "no start was found inside the bounds",
            Self::Stalled => "the barrier steps make no progress",
            Self::Overshot => "Newton's step is far too long",
            Self::Infeasible => "the barrier steps cannot lower the violation",
            Self::Diverging => "the objective seems to fall without limit",
        })
    }
}

/// Major iteration k: the point xₖ, and the step that leaves it.
///
/// The last record of a solve describes the final point, and has α = 0.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Iteration {
    pub(crate) number: usize,
    pub(crate) x: Vec<f64>,
    pub(crate) step: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) objective: f64,
    pub(crate) alpha: f64,
    pub(crate) tau: f64,
    pub(crate) merit: f64,
    pub(crate) violation: f64,
    pub(crate) kkt_error: f64,
    pub(crate) minor_iterations: usize,
    pub(crate) superbasics: usize,
    pub(crate) evaluations: usize,
    pub(crate) mode: Mode,
    pub(crate) method: Method,
    pub(crate) hessian: Hessian,
    pub(crate) mu: f64,
    pub(crate) is_corrected: bool,
    pub(crate) is_from_audit: bool,
    pub(crate) hand_over: Option<HandOver>,
    pub(crate) is_interim: bool,
    pub(crate) is_closing: bool,
}

impl Iteration {
    /// Whether second derivatives gave the step in place of a quasi-Newton matrix.
    /// For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn is_closing(&self) -> bool {
        self.is_closing
    }

    /// k, counted from 0.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The point xₖ.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The search direction pₖ.
    pub fn step(&self) -> &[f64] {
        &self.step
    }

    /// The QP's multipliers: λₖ₊₁ if the step is taken in full.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The objective at xₖ, in the problem's own sense.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The step length α: xₖ₊₁ = xₖ + αpₖ, apart from any [correction](Self::is_corrected).
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The multiple τ of the identity that was added to the scaled Hessian.
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// The merit function at xₖ, in the solver's scaling.
    pub fn merit(&self) -> f64 {
        self.merit
    }

    /// The largest violation of a row at xₖ.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// The relative error in stationarity and complementarity at xₖ.
    pub fn kkt_error(&self) -> f64 {
        self.kkt_error
    }

    /// The minor iterations that this iteration's QPs took.
    pub fn minor_iterations(&self) -> usize {
        self.minor_iterations
    }

    /// The number nS of superbasics at the QP's solution.
    pub fn superbasics(&self) -> usize {
        self.superbasics
    }

    /// The points at which the functions have been evaluated so far.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// Whether this only repeats the latest figures, so that a callback can stop a long iteration.
    pub fn is_interim(&self) -> bool {
        self.is_interim
    }

    /// The method that took the step: `Sqp` or `InteriorPoint`.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The strategy that supplied the step's B.
    ///
    /// It may differ from the option: `Exact` takes the last steps of a quasi-Newton solve, `Bfgs`
    /// is `Lbfgs` on a large problem, and the interior-point method restores with `Identity`.
    pub fn hessian(&self) -> Hessian {
        self.hessian
    }

    /// The barrier parameter μ of a barrier step, in the objective's unit, and else zero.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// Whether the step got a second-order correction.
    pub fn is_corrected(&self) -> bool {
        self.is_corrected
    }

    /// Whether the step leads to a better point that the audit found, as from a saddle.
    pub fn is_from_audit(&self) -> bool {
        self.is_from_audit
    }

    /// Why the interior-point method ended, if this is the first iteration of SQP after it.
    pub fn hand_over(&self) -> Option<HandOver> {
        self.hand_over
    }

    /// What the iteration set out to lower.
    pub fn mode(&self) -> Mode {
        self.mode
    }
}
