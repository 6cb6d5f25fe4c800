//! Several solves that the user sees as one, of problems that may have variables and rows of their
//! own after the user's. For `sqp-model`, which rewrites kinks so. Nothing here is stable.

use std::sync::Arc;
use std::time::Instant;

use crate::audit::{Cause, review};
use crate::hessian::Strategy;
use crate::monitor::Tally;
pub use crate::problem::Shown;
use crate::workspace::Vector;
use crate::{Iteration, MinorIteration, Options, Outcome, Problem, State, Status};

/// The start of a problem with hidden variables and rows.
#[derive(Debug)]
pub struct Extension<'a> {
    /// All variables.
    pub x: &'a [f64],
    /// The size and the state of each hidden variable.
    pub variables: Vec<(f64, State)>,
    /// The state of each hidden row.
    pub rows: Vec<State>,
}

/// The limits, the counts and the history that the rounds share.
#[derive(Debug)]
pub struct Rounds {
    options: Options,
    begun: Instant,
    spent: Tally,
    history: Vec<Iteration>,
    minor_history: Vec<MinorIteration>,
}

impl Rounds {
    /// Starts the clock.
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            begun: Instant::now(),
            spent: Tally::default(),
            history: Vec::new(),
            minor_history: Vec::new(),
        }
    }

    /// Whether kinks may be rewritten.
    pub fn may_rewrite(&self) -> bool {
        self.options.settings.reformulate_kinks
    }

    /// The feasibility tolerance.
    pub fn tolerance(&self) -> f64 {
        self.options.settings.feasibility_tolerance
    }

    /// The user's warm start.
    pub fn earlier(&self) -> Option<&Outcome> {
        self.options.earlier()
    }

    /// Whether the warm start and the first multipliers suit a problem of this size.
    pub fn fits(&self, variables: usize, rows: usize) -> bool {
        let fits = |earlier: &Outcome| (earlier.x.len(), earlier.rows.len()) == (variables, rows);
        self.earlier().is_none_or(fits)
            && (self.options.start_multipliers.as_ref()).is_none_or(|given| given.len() == rows)
    }

    /// The options of the next round, for a problem of this many `rows`.
    pub fn next(&self, warm_start: Option<Arc<Outcome>>, rows: Option<usize>) -> Options {
        let mut options = self.options.clone();
        options.round = Some(self.spent);
        options.settings.time_limit =
            (options.settings.time_limit).map(|t| t.saturating_sub(self.begun.elapsed()));
        options.settings.max_iterations -= self.spent.iterations;
        options.warm_start = warm_start.or(options.warm_start);
        options
            .start_multipliers
            .take_if(|_| self.spent.evaluations > 0);
        if let (Some(multipliers), Some(rows)) = (&mut options.start_multipliers, rows) {
            multipliers.resize(rows, 0.0);
        }
        options
    }

    /// Counts a round. Of its history it keeps only the record of the last point.
    pub fn note(&mut self, outcome: &mut Outcome) {
        self.spent.iterations += outcome.iterations;
        self.spent.evaluations += outcome.evaluations;
        self.spent.minor_iterations += outcome.minor_iterations;
        self.spent.hessian_evaluations += outcome.hessian_evaluations;
        if let Some(last) = outcome.history.last() {
            self.spent.hand_over = last.hand_over;
        }
        let steps = outcome.history.len().saturating_sub(1);
        self.history.extend(outcome.history.drain(..steps));
        self.minor_history.append(&mut outcome.minor_history);
    }

    /// Has the success of a round on another form audited on the `problem` as written. Gives a
    /// better point if there is one.
    ///
    /// Derivatives cannot confirm an optimum on a kink, so there the form's verdict stands unless
    /// values refute it.
    pub fn audit(&mut self, problem: &mut dyn Problem, outcome: &mut Outcome) -> Option<Vec<f64>> {
        (outcome.status.is_success() && outcome.whole.is_some()).then_some(())?;
        let (point, sizes) = ((outcome.x(), outcome.multipliers()), &outcome.typical_sizes);
        let review = review(problem, point, Some(sizes), self.next(None, None).settings);
        self.spent.evaluations += review.evaluations;
        if review.better.is_some()
            || review.cause == Some(Cause::Violation)
            || review.status == Status::TimeLimit
        {
            (outcome.status, outcome.cause) = (review.status, review.cause);
        }
        review.better
    }

    /// Makes one round's outcome that of the whole solve, and tells the log and the callback.
    pub fn close(self, mut outcome: Outcome) -> Outcome {
        let mut monitor = self.options.monitor();
        monitor.history = self.history;
        if let Some(last) = outcome.history.pop() {
            monitor.record = Iteration {
                number: self.spent.iterations,
                evaluations: self.spent.evaluations,
                hand_over: self.spent.hand_over,
                ..last
            };
            monitor.named = (self.spent.iterations > 0)
                .then_some((monitor.record.method, monitor.record.hessian));
            monitor.publish();
        }
        monitor.note_ending(
            outcome.status,
            self.spent.iterations,
            self.spent.evaluations,
        );
        Outcome {
            iterations: self.spent.iterations,
            evaluations: self.spent.evaluations,
            minor_iterations: self.spent.minor_iterations,
            hessian_evaluations: self.spent.hessian_evaluations,
            time: self.begun.elapsed(),
            history: monitor.history,
            minor_history: self.minor_history,
            ..outcome
        }
    }
}

/// Says that the functions have tips so sharp that a rise after a very short step is no noise.
pub fn with_sharp_tips(mut options: Options, has_sharp_tips: bool) -> Options {
    options.settings.has_sharp_tips = has_sharp_tips;
    options
}

/// The same outcome under another verdict.
pub fn overrule(outcome: Outcome, status: Status) -> Outcome {
    Outcome { status, ..outcome }
}

/// What the audit had against the point of a stall.
pub fn cause(outcome: &Outcome) -> Option<Cause> {
    outcome.cause.filter(|_| !outcome.status.is_success())
}

/// Whether the audit found any of the points on the way, by their values.
pub fn has_leapt(outcome: &Outcome) -> bool {
    outcome.has_leapt
}

/// A start at `x`, with the sizes and the active set of an outcome nearby.
pub fn moved(outcome: &Outcome, x: &[f64]) -> Outcome {
    Outcome {
        x: x.into(),
        strategy: None,
        whole: None,
        ..outcome.clone()
    }
}

/// The size that the model gave each variable.
pub fn typical_sizes(outcome: &Outcome) -> &[f64] {
    &outcome.typical_sizes
}

/// The user's part of an outcome. It keeps the whole for a warm start.
///
/// A hidden row in conflict stands for those of the user's that are `violated`, worst first.
pub fn project(mut whole: Outcome, shown: Shown<'_>, violated: Vec<usize>) -> Outcome {
    let (n, m) = (shown.variables, shown.rows.len());
    let history = std::mem::take(&mut whole.history);
    let minor_history = std::mem::take(&mut whole.minor_history);
    let whole = Arc::new(whole);
    let mut conflict = whole.conflict.clone();
    if conflict.iter().any(|&i| i >= m) {
        conflict.retain(|&i| i < m && !violated.contains(&i));
        conflict.splice(..0, violated);
    }
    let is_free = |state: &&State| matches!(state, State::Basic | State::Superbasic);
    let free = whole.variable_states[..n].iter().filter(is_free).count();
    Outcome {
        x: whole.x[..n].into(),
        objective: shown.objective + 0.0,
        rows: shown.rows.into(),
        multipliers: whole.multipliers[..m].into(),
        reduced_gradients: whole.reduced_gradients[..n].into(),
        variable_states: whole.variable_states[..n].into(),
        row_states: whole.row_states[..m].into(),
        superbasics: whole.superbasics.min(free),
        violation: shown.violation,
        conflict,
        history,
        minor_history,
        sizes: whole.sizes[..n].into(),
        typical_sizes: whole.typical_sizes[..n].into(),
        strategy: (whole.strategy.as_ref()).map(|_| Strategy::from_parts(None)),
        ordering: None,
        names: None,
        has_leapt: whole.has_leapt,
        cause: (whole.cause).filter(|cause| !matches!(cause, Cause::Runaway(j) if *j >= n)),
        whole: Some(Arc::clone(&whole)),
        ..*whole
    }
}

/// A warm start for a problem with hidden variables and rows, from the user's part of an outcome.
///
/// If it `resumes` the very problem that gave that outcome, nothing is lost. Otherwise the solver
/// estimates the multipliers again, since those of the hidden rows are unknown.
pub fn extend(earlier: &Outcome, extension: Extension<'_>, resumes: bool) -> Outcome {
    let (x, rows) = (
        Vector::from(extension.x),
        earlier.rows.len() + extension.rows.len(),
    );
    let fits = |whole: &&Outcome| resumes && (whole.x.len(), whole.rows.len()) == (x.len(), rows);
    if let Some(whole) = earlier.whole.as_deref().filter(fits) {
        return Outcome { x, ..whole.clone() };
    }
    let mut start = Outcome {
        x,
        multipliers: Vector::zeros(rows),
        strategy: None,
        ordering: None,
        ..earlier.clone()
    };
    for (size, state) in extension.variables {
        start.typical_sizes.push(size);
        start.variable_states.push(state);
    }
    start.row_states.extend(extension.rows);
    start
}
