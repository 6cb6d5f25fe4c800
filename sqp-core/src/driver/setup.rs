//! Checking the input, and setting the solver up from a cold or a warm start.

use super::start::find_start;
use super::{Driver, DriverOf, Stage};
use crate::direction::Direction;
use crate::hessian::HessianModel;
use crate::iterate::Iterate;
use crate::linalg::all_finite;
use crate::method::ContextOf;
use crate::method::sqp::Sqp;
use crate::nlp::NlpOf;
use crate::phase::Phase;
use crate::shared::PerSolve;
use crate::subproblem::ScaledQp;
use crate::termination::{Measurement, Termination};
use crate::{InputError, Options, Outcome, Problem, Status};

impl<P: Problem> DriverOf<P> {
    pub(super) fn new(
        problem: P,
        options: &Options,
        earlier: Option<&Outcome>,
    ) -> Result<Self, InputError> {
        let (monitor, settings) = (options.monitor(), &options.settings);
        options.check()?;
        let nlp = NlpOf::new(problem, settings)?;
        let (n, m) = (nlp.bounds.n, nlp.bounds.m);
        let iterate = Iterate::new(nlp.problem.start(), m);
        let hessian = HessianModel::new(
            settings,
            options.update_rule.as_ref(),
            options.warm_start.is_some(),
            n,
        )?;
        if let Some(remark) = hessian.remark(settings) {
            monitor.note(format_args!("{remark}"));
        }
        let cx = ContextOf {
            qp: ScaledQp::new(
                iterate.point.jacobian.clone(),
                settings,
                options.tau_rule.as_ref().map(PerSolve::afresh),
            )?,
            direction: Direction::new(n, m),
            trial: iterate.point.clone(),
            iterate,
            has_last_point: false,
            barrier: None,
            phase: Phase::new(settings),
            hessian,
            measurement: Measurement::new(n),
            termination: Termination::new(settings),
            monitor,
            nlp,
        };
        let own_rule = options.acceptance_rule.as_ref().map(PerSolve::afresh);
        let mut driver = Self {
            stage: Stage::Start,
            sqp: Sqp::new(m, settings, own_rule.clone(), options.round.is_some()),
            own_rule,
            is_warm: earlier.is_some(),
            objective_power: (!settings.scaling || options.update_rule.is_some()).then_some(1.0),
            cx,
        };
        if let Some(earlier) = earlier {
            driver.resume(earlier)?;
        }
        if let Some(multipliers) = &options.start_multipliers {
            InputError::check_length("option `start_multipliers`", m, multipliers.len())?;
            driver.set_multipliers(multipliers);
        }
        Ok(driver)
    }

    fn resume(&mut self, earlier: &Outcome) -> Result<(), InputError> {
        let (n, m) = (self.cx.nlp.bounds.n, self.cx.nlp.bounds.m);
        InputError::check_length("the point of option `warm_start`", n, earlier.x.len())?;
        InputError::check_length(
            "the list of multipliers of option `warm_start`",
            m,
            earlier.multipliers.len(),
        )?;
        self.cx.iterate.point.x.copy_from_slice(&earlier.x);
        self.cx.nlp.scaling.resume(&earlier.typical_sizes);
        self.cx.direction.states[..n].copy_from_slice(&earlier.variable_states);
        self.cx.direction.states[n..].copy_from_slice(&earlier.row_states);
        self.cx.qp.engine.ordering = earlier.ordering.clone();
        // A solve that ended while seeking feasibility has multipliers for another phase.
        if let Some(strategy) = earlier
            .strategy
            .as_ref()
            .filter(|_| all_finite(&earlier.multipliers))
        {
            self.set_multipliers(&earlier.multipliers);
            if *self.objective_power.get_or_insert(earlier.objective_power)
                == earlier.objective_power
            {
                self.cx.hessian.resume(strategy);
            }
        }
        Ok(())
    }

    fn set_multipliers(&mut self, multipliers: &[f64]) {
        for (own, given) in self.cx.iterate.multipliers.iter_mut().zip(multipliers) {
            *own = self.cx.nlp.factor * given;
        }
        self.cx
            .direction
            .multipliers
            .copy_from_slice(&self.cx.iterate.multipliers);
        self.cx.iterate.has_multipliers = true;
    }
}

impl Driver<'_> {
    /// Finds the first point, and the sizes that it shows.
    pub(super) fn start(&mut self) -> Result<(), Status> {
        let cx = &mut self.cx;
        cx.describe();
        // The projection's active set and the problem's, which a warm start knows, have little in common.
        let cold = || Direction::new(cx.nlp.bounds.n, cx.nlp.bounds.m);
        let warm =
            (cx.iterate.has_multipliers).then(|| std::mem::replace(&mut cx.direction, cold()));
        let found = find_start(cx);
        // A conflict is told by the projection's multipliers.
        if let Some(warm) = warm.filter(|_| found != Err(Status::Infeasible)) {
            cx.direction = warm;
        }
        found?;
        let point = &mut cx.iterate.point;
        let may_use_hessian = cx.nlp.may_use_hessian(cx.monitor.settings(), point);
        cx.nlp.observe_start(point, may_use_hessian);
        let power = cx.nlp.normalise_objective(point, self.objective_power);
        let multipliers = cx.iterate.multipliers.iter_mut();
        for multiplier in multipliers.chain(&mut cx.direction.multipliers) {
            *multiplier *= power;
        }
        cx.termination.note_start(&cx.nlp, point);
        cx.phase.limit_violation(cx.nlp.violation(&point.rows));
        cx.hessian
            .size_first_matrix(cx.phase.slope(point, &cx.nlp.scaling));
        Ok(())
    }
}
