//! The options of a solve.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::acceptance::OwnRule;
use crate::hessian::CustomRule;
use crate::monitor::{Monitor, Observers, Tally};
use crate::program::OwnTau;
use crate::settings::Settings;
use crate::shared::{PerSolve, Shared};
use crate::{
    Acceptance, Globalization, Hessian, InputError, Iteration, Method, Outcome, QpEngine, Recovery,
    TrialPoint, UpdateRule,
};

/// Settings for a solve, built by chaining methods onto [`Options::default`].
///
/// A senseless value is reported, under its method's name, when the solve starts.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) settings: Settings,
    pub(crate) acceptance_rule: Option<PerSolve<OwnRule>>,
    pub(crate) tau_rule: Option<PerSolve<OwnTau>>,
    pub(crate) update_rule: Option<CustomRule>,
    /// What came before, if this solve is one round of several.
    pub(crate) round: Option<Tally>,
    pub(crate) start_multipliers: Option<Vec<f64>>,
    pub(crate) warm_start: Option<Arc<Outcome>>,
    pub(crate) observers: Observers,
}

impl Options {
    /// SQP as textbooks state it: the model as written, from its own start, with no scaling, B₀ = I,
    /// full steps, and a history.
    ///
    /// Only the chosen Hessian gives steps, and the dense engine frees the constraint with the most
    /// negative multiplier. Those rules stay when other options are changed.
    pub fn textbook() -> Self {
        let mut options = Self::default();
        options.settings.is_textbook = true;
        options
            .method(Method::Sqp)
            .reformulate_kinks(false)
            .scaling(false)
            .full_steps(true)
            .history(true)
    }

    /// The algorithm. Default: [`Method::Automatic`].
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// What follows when a step is refused. Default: [`Globalization::LineSearch`].
    pub fn globalization(mut self, globalization: Globalization) -> Self {
        self.settings.globalization = globalization;
        self
    }

    /// The test of a trial point. Default: each method's usual one.
    pub fn acceptance(mut self, acceptance: Acceptance) -> Self {
        (self.settings.acceptance, self.acceptance_rule) = (Some(acceptance), None);
        self
    }

    /// A test of one's own, in place of the [`acceptance`](Self::acceptance) rule. It is cloned
    /// afresh for each solve, so it may keep state.
    ///
    /// Elastic mode and restoration do not ask it: their steps must lower a penalty function.
    /// If a model's kinks are rewritten, it sees the objective and violation of that smooth form.
    pub fn acceptance_rule(
        mut self,
        rule: impl FnMut(&TrialPoint<'_>) -> bool + Clone + Send + 'static,
    ) -> Self {
        let copy = move || -> OwnRule { Shared(Arc::new(Mutex::new(rule.clone()))) };
        (self.settings.acceptance, self.acceptance_rule) = (None, Some(PerSolve::new(copy)));
        self
    }

    /// Whether a refused full step is first corrected for the rows' curvature, against the Maratos
    /// effect. Default: on.
    pub fn second_order_correction(mut self, on: bool) -> Self {
        self.settings.second_order_correction = on;
        self
    }

    /// The Hessian strategy. Default: [`Hessian::Exact`].
    pub fn hessian(mut self, strategy: Hessian) -> Self {
        (self.settings.hessian, self.update_rule) = (strategy, None);
        self
    }

    /// A quasi-Newton update of one's own, in place of the [`hessian`](Self::hessian) strategy.
    pub fn update_rule(mut self, rule: impl UpdateRule + 'static) -> Self {
        self.settings.hessian = Hessian::Custom;
        self.update_rule = Some(CustomRule(Arc::new(rule)));
        self
    }

    /// A rule for τ of one's own: the next value to try after the given one, at first 0, has left
    /// B + τI without positive curvature. It is cloned afresh for each solve, so it may keep state.
    ///
    /// The solve stalls if the values do not rise, or if none of 1,000 suffices.
    pub fn tau_rule(mut self, rule: impl FnMut(f64) -> f64 + Clone + Send + 'static) -> Self {
        self.tau_rule = Some(PerSolve::new(move || OwnTau::new(rule.clone())));
        self
    }

    /// The method that solves the QPs. Default: [`QpEngine::Automatic`].
    pub fn qp_engine(mut self, engine: QpEngine) -> Self {
        self.settings.qp_engine = engine;
        self
    }

    /// The most major iterations. Default: 3,000.
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.settings.max_iterations = limit;
        self
    }

    /// The longest that a solve may take. Default: no limit.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// The largest error of an optimal point. Default: 1e-7.
    ///
    /// It bounds the relative KKT error. It also bounds Newton's step and its gain, beside the values
    /// and in their own units, unless that gain is only noise.
    pub fn optimality_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.optimality_tolerance = tolerance;
        self
    }

    /// The largest violation of a row at a feasible point, beside its terms and in its own unit.
    /// Their rounding error is allowed on top. Default: 1e-8.
    pub fn feasibility_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.feasibility_tolerance = tolerance;
        self
    }

    /// The relative size below which a QP's reduced gradient counts as zero. Default: 1e-10.
    pub fn minor_optimality_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.minor_optimality_tolerance = tolerance;
        self
    }

    /// How far a QP's solution may overstep a bound. Default: 1e-10.
    pub fn minor_feasibility_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.minor_feasibility_tolerance = tolerance;
        self
    }

    /// The first price of a unit of violation in elastic mode, in units of ‖∇f‖. Default: 1e4.
    pub fn elastic_weight(mut self, weight: f64) -> Self {
        self.settings.elastic_weight = weight;
        self
    }

    /// The answer to an inconsistent linearisation. Default: [`Recovery::Elastic`].
    pub fn recovery(mut self, recovery: Recovery) -> Self {
        self.settings.recovery = recovery;
        self
    }

    /// Whether the solver scales the problem and the first quasi-Newton matrix. Default: on.
    pub fn scaling(mut self, on: bool) -> Self {
        self.settings.scaling = on;
        self
    }

    /// Whether to skip the line search and take α = 1 wherever that is defined. Default: off.
    pub fn full_steps(mut self, on: bool) -> Self {
        self.settings.full_steps = on;
        self
    }

    /// Whether second derivatives must show that the end is no saddle or maximum. Default: on.
    pub fn curvature_test(mut self, on: bool) -> Self {
        self.settings.curvature_test = on;
        self
    }

    /// Whether a model's kinks, as of `abs`, `max`, a norm or a table, are solved through hidden
    /// variables and smooth rows. It has no effect on a [`Problem`](crate::Problem). Default: on.
    pub fn reformulate_kinks(mut self, on: bool) -> Self {
        self.settings.reformulate_kinks = on;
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

    /// Whether the result keeps a record of every major and minor iteration. Default: off.
    pub fn history(mut self, on: bool) -> Self {
        self.settings.history = on;
        self
    }

    /// Writes a line of at most 100 columns for each major iteration. Default: silence.
    pub fn log(mut self, writer: impl Write + Send + 'static) -> Self {
        self.observers.log = Some(Shared(Arc::new(Mutex::new(writer))));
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
        self.observers.callback = Some(Shared(Arc::new(Mutex::new(callback))));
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
        self.observers.log.is_some() || self.observers.callback.is_some()
    }

    /// The time limit, which the derivatives' analysis must keep too. For `sqp-model`, not part
    /// of the API.
    #[doc(hidden)]
    pub fn allowed_time(&self) -> Option<Duration> {
        self.settings.time_limit
    }

    /// The chosen strategy. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn strategy(&self) -> Hessian {
        self.settings.hessian
    }

    /// Whether the solve needs second derivatives at every iteration. For `sqp-model`, not part of
    /// the API.
    #[doc(hidden)]
    pub fn is_exact(&self) -> bool {
        self.settings.hessian == Hessian::Exact
    }

    /// Whether the solve needs the Gauss-Newton matrix. For `sqp-model`, not part of the API.
    #[doc(hidden)]
    pub fn is_gauss_newton(&self) -> bool {
        self.settings.hessian == Hessian::GaussNewton
    }

    /// The monitor of a solve under these options.
    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(self.settings, self.observers.clone(), self.round)
    }

    /// Refuses values that make no sense for any problem.
    pub(crate) fn check(&self) -> Result<(), InputError> {
        self.settings.check()?;
        let refuse = |name, reason| Err(InputError::Option { name, reason });
        if self.settings.hessian == Hessian::Custom && self.update_rule.is_none() {
            return refuse(
                "hessian",
                "is `Custom`, but no `update_rule` is given".to_owned(),
            );
        }
        let Settings {
            method,
            globalization,
            acceptance,
            full_steps,
            ..
        } = self.settings;
        let has_region = globalization == Globalization::TrustRegion;
        if has_region && method == Method::InteriorPoint {
            let reason = "is a trust region, but the interior-point method solves no QP that one could bound; choose a line search, or SQP";
            return refuse("globalization", reason.to_owned());
        }
        for (name, is_set) in [
            ("globalization", has_region),
            ("acceptance", acceptance.is_some()),
            ("acceptance_rule", self.acceptance_rule.is_some()),
        ] {
            if is_set && full_steps {
                let reason =
                    "would never be used, since `full_steps` takes every step; switch that off";
                return refuse(name, reason.to_owned());
            }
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
