//! The solver's settings.

use std::fmt;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::hessian::CustomRule;
use crate::rounds::Tally;
use crate::{InputError, Iteration, Outcome, UpdateRule};

/// Where the QP's matrix B comes from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hessian {
    /// The Lagrangian's Hessian, plus τI where its reduced Hessian is not positive definite.
    #[default]
    Exact,
    /// Damped BFGS updates, from first derivatives alone. Beyond 300 variables, `Lbfgs` with 10 pairs.
    Bfgs,
    /// Limited-memory BFGS, for models too large for a dense matrix.
    Lbfgs {
        /// How many of the latest steps the matrix is made from: 1 to 1,000, and usually 5 to 20.
        memory: usize,
    },
    /// Symmetric rank-one updates. The matrix may be indefinite, and then gets τI as `Exact` does.
    Sr1,
    /// B = I at every iteration: the textbook baseline.
    Identity,
    /// For least squares: each square w·r² in the objective gives 2w·∇r∇rᵀ, damped as by Levenberg
    /// and Marquardt. Other terms and the rows keep their second derivatives, and so does all of a
    /// hand-written [`Problem`](crate::Problem), whose squares cannot be seen.
    GaussNewton,
}

/// What the solver does when the linearised rows cannot all be met.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// Add the weighted violations to the objective; restore feasibility only if that stalls.
    #[default]
    Elastic,
    /// Drop the objective and lower the violation alone.
    Restoration,
}

/// The method that solves the QPs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum QpEngine {
    /// `Dense` for small or dense problems, and else `Sparse`.
    #[default]
    Automatic,
    /// The basic/superbasic/nonbasic active-set method, on dense factors.
    Dense,
    /// Block active-set and interior-point steps on the sparse KKT matrix.
    Sparse,
}

/// More pairs than this would cost more than a dense matrix wherever one fits.
const LARGEST_MEMORY: usize = 1000;

type Callback = dyn FnMut(&Iteration) -> ControlFlow<()> + Send;

/// Something of the user's that all copies of the options share.
pub(crate) struct Shared<T: ?Sized>(pub(crate) Arc<Mutex<T>>);

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// Settings for a solve, built by chaining methods onto [`Options::default`].
///
/// A senseless value is reported, under its method's name, when the solve starts.
#[derive(Debug, Clone)]
#[must_use]
pub struct Options {
    pub(crate) hessian: Hessian,
    pub(crate) update_rule: Option<CustomRule>,
    pub(crate) qp_engine: QpEngine,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) optimality_tolerance: f64,
    pub(crate) feasibility_tolerance: f64,
    pub(crate) minor_optimality_tolerance: f64,
    pub(crate) minor_feasibility_tolerance: f64,
    pub(crate) elastic_weight: f64,
    pub(crate) recovery: Recovery,
    pub(crate) scaling: bool,
    pub(crate) full_steps: bool,
    pub(crate) curvature_test: bool,
    pub(crate) reformulate_kinks: bool,
    /// What came before, if this solve is one round of several.
    pub(crate) round: Option<Tally>,
    pub(crate) has_sharp_tips: bool,
    pub(crate) start_multipliers: Option<Vec<f64>>,
    pub(crate) warm_start: Option<Arc<Outcome>>,
    pub(crate) history: bool,
    pub(crate) log: Option<Shared<dyn Write + Send>>,
    pub(crate) callback: Option<Shared<Callback>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            hessian: Hessian::Exact,
            update_rule: None,
            qp_engine: QpEngine::Automatic,
            max_iterations: 3000,
            time_limit: None,
            optimality_tolerance: 1e-7,
            feasibility_tolerance: 1e-8,
            minor_optimality_tolerance: 1e-10,
            minor_feasibility_tolerance: 1e-10,
            elastic_weight: 1e4,
            recovery: Recovery::Elastic,
            scaling: true,
            full_steps: false,
            curvature_test: true,
            reformulate_kinks: true,
            round: None,
            has_sharp_tips: false,
            start_multipliers: None,
            warm_start: None,
            history: false,
            log: None,
            callback: None,
        }
    }
}

impl Options {
    /// The method as textbooks state it: the model as written, no scaling, B₀ = I, full steps, and
    /// a history.
    pub fn textbook() -> Self {
        Self::default()
            .reformulate_kinks(false)
            .scaling(false)
            .full_steps(true)
            .history(true)
    }

    /// The Hessian strategy. Default: [`Hessian::Exact`].
    pub fn hessian(mut self, strategy: Hessian) -> Self {
        (self.hessian, self.update_rule) = (strategy, None);
        self
    }

    /// A quasi-Newton update of one's own, in place of the [`hessian`](Self::hessian) strategy.
    pub fn update_rule(mut self, rule: impl UpdateRule + 'static) -> Self {
        self.update_rule = Some(CustomRule(Arc::new(rule)));
        self
    }

    /// The method that solves the QPs. Default: [`QpEngine::Automatic`].
    pub fn qp_engine(mut self, engine: QpEngine) -> Self {
        self.qp_engine = engine;
        self
    }

    /// The most major iterations. Default: 3,000.
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.max_iterations = limit;
        self
    }

    /// The longest that a solve may take. Default: no limit.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// The largest error of an optimal point. Default: 1e-7.
    ///
    /// It bounds the relative KKT error. It also bounds Newton's step and its gain, beside the values
    /// and in their own units, unless that gain is only noise.
    pub fn optimality_tolerance(mut self, tolerance: f64) -> Self {
        self.optimality_tolerance = tolerance;
        self
    }

    /// The largest violation of a row at a feasible point, beside its terms and in its own unit.
    /// Their rounding error is allowed on top. Default: 1e-8.
    pub fn feasibility_tolerance(mut self, tolerance: f64) -> Self {
        self.feasibility_tolerance = tolerance;
        self
    }

    /// The relative size below which a QP's reduced gradient counts as zero. Default: 1e-10.
    pub fn minor_optimality_tolerance(mut self, tolerance: f64) -> Self {
        self.minor_optimality_tolerance = tolerance;
        self
    }

    /// How far a QP's solution may overstep a bound. Default: 1e-10.
    pub fn minor_feasibility_tolerance(mut self, tolerance: f64) -> Self {
        self.minor_feasibility_tolerance = tolerance;
        self
    }

    /// The first price of a unit of violation in elastic mode, in units of ‖∇f‖. Default: 1e4.
    pub fn elastic_weight(mut self, weight: f64) -> Self {
        self.elastic_weight = weight;
        self
    }

    /// The answer to an inconsistent linearisation. Default: [`Recovery::Elastic`].
    pub fn recovery(mut self, recovery: Recovery) -> Self {
        self.recovery = recovery;
        self
    }

    /// Whether the solver scales the problem and the first quasi-Newton matrix. Default: on.
    pub fn scaling(mut self, on: bool) -> Self {
        self.scaling = on;
        self
    }

    /// Whether to skip the line search and take α = 1 wherever that is defined. Default: off.
    pub fn full_steps(mut self, on: bool) -> Self {
        self.full_steps = on;
        self
    }

    /// Whether second derivatives must show that the end is no saddle or maximum. Default: on.
    pub fn curvature_test(mut self, on: bool) -> Self {
        self.curvature_test = on;
        self
    }

    /// Whether a model's kinks, as of `abs`, `max`, a norm or a table, are solved through hidden
    /// variables and smooth rows. It has no effect on a [`Problem`](crate::Problem). Default: on.
    pub fn reformulate_kinks(mut self, on: bool) -> Self {
        self.reformulate_kinks = on;
        self
    }

    /// The first estimate of λ, one for each row. Default: the solver's own.
    pub fn start_multipliers(mut self, multipliers: impl Into<Vec<f64>>) -> Self {
        self.start_multipliers = Some(multipliers.into());
        self
    }

    /// Starts from an earlier result: its point, multipliers, active set and quasi-Newton matrix.
    ///
    /// A model takes a solution that was stored, or that has labels, by its names, in whatever order
    /// they come. It refuses a stored one with other names. Any other goes by position.
    pub fn warm_start(mut self, earlier: &impl AsRef<Outcome>) -> Self {
        self.warm_start = Some(Arc::new(earlier.as_ref().clone()));
        self
    }

    /// Whether the result keeps a record of every major iteration. Default: off.
    pub fn history(mut self, on: bool) -> Self {
        self.history = on;
        self
    }

    /// Writes a line of at most 100 columns for each major iteration. Default: silence.
    pub fn log(mut self, writer: impl Write + Send + 'static) -> Self {
        self.log = Some(Shared(Arc::new(Mutex::new(writer))));
        self
    }

    /// Calls `callback` after each major iteration. `Break` ends the solve as `Stopped`.
    ///
    /// During a long iteration it is also asked four times a second, with an
    /// [interim](Iteration::is_interim) record.
    pub fn callback(
        mut self,
        callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send + 'static,
    ) -> Self {
        self.callback = Some(Shared(Arc::new(Mutex::new(callback))));
        self
    }

    /// What replaces the problem's own start. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn earlier(&self) -> Option<&Outcome> {
        self.warm_start.as_deref()
    }

    /// Whether a log or a callback follows the solve. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn is_observed(&self) -> bool {
        self.log.is_some() || self.callback.is_some()
    }

    /// The time limit, which the derivatives' analysis must keep too. For `sqp-model`, not part
    /// of the API.
    #[doc(hidden)]
    pub fn allowed_time(&self) -> Option<Duration> {
        self.time_limit
    }

    /// Whether the solve needs second derivatives at every iteration. For `sqp-model`, not part of
    /// the API.
    #[doc(hidden)]
    pub fn is_exact(&self) -> bool {
        self.hessian == Hessian::Exact && self.update_rule.is_none()
    }

    /// Whether the solve needs the Gauss-Newton matrix. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn is_gauss_newton(&self) -> bool {
        self.hessian == Hessian::GaussNewton && self.update_rule.is_none()
    }

    /// The same settings, with no log and no callback.
    pub(crate) fn unobserved(&self) -> Self {
        Self {
            log: None,
            callback: None,
            ..self.clone()
        }
    }

    /// Refuses values that make no sense for any problem.
    pub(crate) fn check(&self) -> Result<(), InputError> {
        let refuse = |name, reason| Err(InputError::Option { name, reason });
        for (name, value) in [
            ("optimality_tolerance", self.optimality_tolerance),
            ("feasibility_tolerance", self.feasibility_tolerance),
            (
                "minor_optimality_tolerance",
                self.minor_optimality_tolerance,
            ),
            (
                "minor_feasibility_tolerance",
                self.minor_feasibility_tolerance,
            ),
        ] {
            if !(value > 0.0 && value < 1.0) {
                return refuse(
                    name,
                    format!("must lie strictly between 0 and 1, but is {value}"),
                );
            }
        }
        if !(self.elastic_weight > 0.0 && self.elastic_weight.is_finite()) {
            let reason = format!(
                "must be positive and finite, but is {}",
                self.elastic_weight
            );
            return refuse("elastic_weight", reason);
        }
        if let Hessian::Lbfgs { memory } = self.hessian
            && !(1..=LARGEST_MEMORY).contains(&memory)
        {
            return refuse(
                "hessian",
                format!("needs a memory of 1 to {LARGEST_MEMORY} steps, but has {memory}"),
            );
        }
        let multipliers = self.start_multipliers.as_deref().unwrap_or_default();
        if let Some(i) = multipliers.iter().position(|value| !value.is_finite()) {
            return refuse(
                "start_multipliers",
                format!("must be finite, but entry {i} is {}", multipliers[i]),
            );
        }
        Ok(())
    }
}
