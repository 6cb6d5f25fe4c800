//! Checking the input, and setting the solver up from a cold or a warm start.

use super::start::find_start;
use super::{Solver, SolverOf};
use crate::direction::Direction;
use crate::globalization::{LineSearch, Progress};
use crate::hessian::HessianModel;
use crate::iterate::Iterate;
use crate::linalg::all_finite;
use crate::nlp::NlpOf;
use crate::phase::Phase;
use crate::subproblem::Subproblem;
use crate::termination::{Approach, Measurement, Termination, Zigzag};
use crate::{InputError, Options, Outcome, Problem, Status};

impl<P: Problem> SolverOf<P> {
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
        let mut solver = Self {
            subproblem: Subproblem::new(&iterate.point, settings)?,
            trial: iterate.point.clone(),
            iterate,
            phase: Phase::new(settings),
            path: None,
            may_follow_path: !settings.full_steps && earlier.is_none(),
            has_last_point: false,
            hessian,
            line_search: LineSearch::new(m, settings),
            progress: Progress::FRESH,
            measurement: Measurement::new(n),
            termination: Termination::new(settings),
            zigzag: (options.round.is_some() && settings.reformulate_kinks)
                .then_some(Zigzag::FRESH),
            approach: Approach::FRESH,
            next_audit: None,
            owes_step: None,
            has_leapt: false,
            cause: None,
            objective_power: (!settings.scaling || options.update_rule.is_some()).then_some(1.0),
            monitor,
            nlp,
        };
        if let Some(earlier) = earlier {
            solver.resume(earlier)?;
        }
        if let Some(multipliers) = &options.start_multipliers {
            InputError::check_length("option `start_multipliers`", m, multipliers.len())?;
            solver.set_multipliers(multipliers);
        }
        Ok(solver)
    }

    fn resume(&mut self, earlier: &Outcome) -> Result<(), InputError> {
        let (n, m) = (self.nlp.bounds.n, self.nlp.bounds.m);
        InputError::check_length("the point of option `warm_start`", n, earlier.x.len())?;
        InputError::check_length(
            "the list of multipliers of option `warm_start`",
            m,
            earlier.multipliers.len(),
        )?;
        self.iterate.point.x.copy_from_slice(&earlier.x);
        self.nlp.scaling.resume(&earlier.typical_sizes);
        self.subproblem.direction.states[..n].copy_from_slice(&earlier.variable_states);
        self.subproblem.direction.states[n..].copy_from_slice(&earlier.row_states);
        self.subproblem.scaled.engine.ordering = earlier.ordering.clone();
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
                self.hessian.resume(strategy);
            }
        }
        Ok(())
    }

    fn set_multipliers(&mut self, multipliers: &[f64]) {
        for (own, given) in self.iterate.multipliers.iter_mut().zip(multipliers) {
            *own = self.nlp.factor * given;
        }
        self.subproblem
            .direction
            .multipliers
            .copy_from_slice(&self.iterate.multipliers);
        self.iterate.has_multipliers = true;
    }
}

impl Solver<'_> {
    /// Finds the first point, and the sizes that it shows.
    pub(super) fn start(&mut self) -> Result<(), Status> {
        self.describe();
        let point = &mut self.iterate.point;
        // The projection's active set and the problem's, which a warm start knows, have little in common.
        let cold = || Direction::new(self.nlp.bounds.n, self.nlp.bounds.m);
        let warm = (self.iterate.has_multipliers)
            .then(|| std::mem::replace(&mut self.subproblem.direction, cold()));
        let found = find_start(
            &mut self.nlp,
            point,
            &mut self.subproblem,
            &mut self.monitor,
        );
        // A conflict is told by the projection's multipliers.
        if let Some(warm) = warm.filter(|_| found != Err(Status::Infeasible)) {
            self.subproblem.direction = warm;
        }
        found?;
        let may_use_hessian = self.hessian.exact().is_some()
            || (self.monitor.settings().curvature_test && self.nlp.is_hessian_affordable(point));
        self.nlp.observe_start(point, may_use_hessian);
        let power = self.nlp.normalise_objective(point, self.objective_power);
        let multipliers = self.iterate.multipliers.iter_mut();
        for multiplier in multipliers.chain(&mut self.subproblem.direction.multipliers) {
            *multiplier *= power;
        }
        self.termination.note_start(&self.nlp, point);
        self.phase.limit_violation(self.nlp.violation(&point.rows));
        self.hessian
            .size_first_matrix(self.phase.slope(point, &self.nlp.scaling));
        self.enter_path()
    }
}
