//! The result of a solve.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use crate::audit::Cause;
use crate::hessian::Strategy;
use crate::kkt::Ordering;
use crate::workspace::Vector;
use crate::{Iteration, MinorIteration, State, Status};

/// The last point of a solve, and what is known about it.
///
/// Signs follow L = f + λᵀc with the problem's own f, whether it is minimised or maximised.
#[derive(Debug, Clone)]
pub struct Outcome {
    pub(crate) status: Status,
    /// What the audit had against the point of a stall.
    pub(crate) cause: Option<Cause>,
    /// Whether the audit found any of the points on the way, by their values.
    pub(crate) has_leapt: bool,
    pub(crate) x: Vector,
    pub(crate) objective: f64,
    pub(crate) rows: Vector,
    pub(crate) multipliers: Vector,
    pub(crate) reduced_gradients: Vector,
    pub(crate) variable_states: Vector<State>,
    pub(crate) row_states: Vector<State>,
    pub(crate) superbasics: usize,
    pub(crate) violation: f64,
    pub(crate) kkt_error: f64,
    pub(crate) conflict: Vector<usize>,
    pub(crate) iterations: usize,
    pub(crate) minor_iterations: usize,
    pub(crate) evaluations: usize,
    pub(crate) hessian_evaluations: usize,
    pub(crate) time: Duration,
    pub(crate) history: Vec<Iteration>,
    pub(crate) minor_history: Vec<MinorIteration>,
    pub(crate) sizes: Vector,
    /// The power of two by which the objective, and so the strategy's matrix, was multiplied.
    pub(crate) objective_power: f64,
    /// The sizes that the model gave the variables, with zero where it gave none.
    pub(crate) typical_sizes: Vector,
    /// What a warm start takes over, if the solve ended with the objective as its goal.
    pub(crate) strategy: Option<Strategy>,

    pub(crate) ordering: Option<Ordering>,
    /// The outcome with its hidden variables and rows, if the problem had any.
    pub(crate) whole: Option<Arc<Outcome>>,
    /// What a modelling layer calls the variables and rows. The solver only carries it.
    pub(crate) names: Option<Arc<dyn Any + Send + Sync>>,
}

impl AsRef<Outcome> for Outcome {
    fn as_ref(&self) -> &Outcome {
        self
    }
}

impl Outcome {
    /// Why the solver stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The last point.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The size that each variable's error was compared with there.
    pub fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// The objective there; NaN if nothing was evaluated.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The rows' values; NaN for a nonlinear row if nothing was evaluated.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// The rows' multipliers λ. A slack's reduced gradient is −λ.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The variables' reduced gradients ∇f + Jᵀλ.
    pub fn reduced_gradients(&self) -> &[f64] {
        &self.reduced_gradients
    }

    /// Each variable's place in the last split.
    pub fn variable_states(&self) -> &[State] {
        &self.variable_states
    }

    /// The place of each row's slack in the last split.
    pub fn row_states(&self) -> &[State] {
        &self.row_states
    }

    /// The number nS of superbasics: the remaining degrees of freedom.
    pub fn superbasics(&self) -> usize {
        self.superbasics
    }

    /// The largest violation of a row.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// The relative error in stationarity and complementarity.
    pub fn kkt_error(&self) -> f64 {
        self.kkt_error
    }

    /// The linear rows in conflict, or the violated rows, worst first. Empty at a feasible point.
    pub fn conflict(&self) -> &[usize] {
        &self.conflict
    }

    /// The major iterations taken.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The minor iterations of all QPs.
    pub fn minor_iterations(&self) -> usize {
        self.minor_iterations
    }

    /// The points at which the nonlinear functions were evaluated.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The evaluations of second derivatives.
    pub fn hessian_evaluations(&self) -> usize {
        self.hessian_evaluations
    }

    /// The time that the solve took.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// Every major iteration, if [`Options::history`](crate::Options::history) asked for them.
    pub fn history(&self) -> &[Iteration] {
        &self.history
    }

    /// Every minor iteration, if [`Options::history`](crate::Options::history) asked for them. The
    /// records end early once they hold ten million numbers.
    pub fn minor_history(&self) -> &[MinorIteration] {
        &self.minor_history
    }

    /// Attaches names, for a warm start to be matched by. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn set_names(&mut self, names: Arc<dyn Any + Send + Sync>) {
        self.names = Some(names);
    }

    /// The attached names. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn names<T: Any>(&self) -> Option<&T> {
        self.names.as_deref()?.downcast_ref()
    }
}
