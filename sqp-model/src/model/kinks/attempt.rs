//! One round of a solve: posing a form to the solver, and telling its outcome in the user's terms.

use std::borrow::BorrowMut;
use std::sync::Arc;

use sqp_core::rounds::{self, Extension, Rounds};
use sqp_core::{Options, Outcome, Problem, State, Status};

use super::form::{Form, Recipe};
use super::problem::{Rewritten, Smooth};
use crate::model::functions::Functions;

/// The functions as written may differ from a form by this many feasibility tolerances, beside
/// their terms. An acceptable point has 50.
const AGREEMENT: f64 = 100.0;

/// What a round on a form has found.
pub(super) struct Attempt<'m> {
    /// In the user's variables and rows. It is a success only if it is one of the model as written.
    pub(super) outcome: Outcome,
    /// The form's own verdict, and its objective as it is minimised.
    pub(super) status: Status,
    pub(super) objective: f64,
    /// How far that objective may be from the one as written.
    pub(super) tolerance: f64,
    /// What each bound and row contributes to the balance of slopes, over the variables' sizes.
    pub(super) forces: Vec<f64>,
    /// Whether a hidden variable has left its pieces, in a place where that can hide a descent.
    pub(super) has_slack: bool,
    pub(super) smooth: Smooth<'m>,
}

/// Each variable's magnitude at an outcome: its value, or its typical size if that is larger.
pub(super) fn magnitudes(outcome: &Outcome) -> Vec<f64> {
    let pairs = outcome.x().iter().zip(rounds::typical_sizes(outcome));
    pairs.map(|(x, size)| x.abs().max(*size)).collect()
}

/// Where a round begins.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    /// At the model's start, or the user's warm start.
    Start,
    /// At the point of an outcome of another form.
    Point(&'a Outcome),
    /// Where a form with the same hidden variables and rows has ended.
    Resume(&'a Outcome),
}

/// The problem and the options of a round.
pub(super) fn pose<'m, F: BorrowMut<Functions<'m>>>(
    functions: F,
    (form, recipe): (Form, &Recipe),
    origin: Origin<'_>,
    rounds: &Rounds,
) -> (Rewritten<'m, F>, Options) {
    let layout = functions.borrow().layout();
    let earlier = match origin {
        Origin::Start => rounds.earlier(),
        Origin::Point(earlier) | Origin::Resume(earlier) => Some(earlier),
    };
    let (lower, upper) = layout.variable_bounds();
    let x = earlier.map_or(layout.start(), Outcome::x);
    let x: Vec<f64> = (0..x.len())
        .map(|j| x[j].max(lower[j]).min(upper[j]))
        .collect();
    let stated = |(j, x): (usize, &f64)| x.abs().max(layout.stated_size(j).unwrap_or(0.0));
    let sizes = earlier.map_or_else(|| x.iter().enumerate().map(stated).collect(), magnitudes);
    let smooth = Smooth::new(layout, form, &x, &sizes);
    let resumes = matches!(origin, Origin::Start | Origin::Resume(_));
    let warm_start = earlier
        .map(|earlier| Arc::new(rounds::extend(earlier, extension(&smooth, rounds), resumes)));
    let options = rounds.next(warm_start, Some(smooth.is_linear.len()));
    let options = rounds::with_sharp_tips(options, !recipe.tips.is_empty());
    (Rewritten::new(smooth, functions, recipe, &options), options)
}

/// The active set that the start suggests: each hidden variable rests on the pieces that it meets.
fn extension<'a>(smooth: &'a Smooth<'_>, rounds: &Rounds) -> Extension<'a> {
    let (form, n) = (&smooth.form, smooth.layout.variables());
    let (_, values) = form.tighten(&smooth.start[..n], smooth.layout.parameters.values());
    let mut extension = Extension {
        x: &smooth.start,
        variables: Vec::new(),
        rows: Vec::new(),
    };
    for ((hidden, &value), &size) in form
        .hidden
        .iter()
        .zip(&smooth.start[n..])
        .zip(&smooth.sizes)
    {
        let (active, bound, at_bound) = match hidden.is_above {
            true => (State::AtUpper, hidden.bounds.lower, State::AtLower),
            false => (State::AtLower, hidden.bounds.upper, State::AtUpper),
        };
        let meets = |other: f64| (other - value).abs() <= rounds.tolerance() * size;
        let states = hidden.pieces.iter().map(|piece| {
            if meets(piece.value(&values)) {
                active
            } else {
                State::Basic
            }
        });
        extension.rows.extend(states);
        // As for a variable of the user's, of which the model says nothing.
        let size = if size > 0.0 { size } else { 1.0 };
        extension
            .variables
            .push((size, if meets(bound) { at_bound } else { State::Basic }));
    }
    extension.rows.resize(form.row_bounds.len(), State::Basic);
    extension
}

impl<'m> Attempt<'m> {
    /// Checks the outcome of a round against the functions as written, and gives those back.
    pub(super) fn new<F: BorrowMut<Functions<'m>>>(
        whole: Outcome,
        mut problem: Rewritten<'m, F>,
        rounds: &Rounds,
    ) -> (Self, F) {
        let (layout, status) = (problem.smooth.layout, whole.status());
        let (n, m, point) = (layout.variables(), layout.rows(), whole.x());
        let (sizes, share) = (magnitudes(&whole), AGREEMENT * rounds.tolerance());
        let (_, _, gradient, jacobian) = problem.smooth.sample(point);
        let mut terms: Vec<f64> = whole.rows().iter().map(|value| value.abs()).collect();
        for (i, j, entry) in jacobian.entries() {
            terms[i] += (entry * sizes[j]).abs();
        }
        let slopes = gradient
            .iter()
            .zip(&sizes)
            .map(|(g, size)| (g * size).abs());
        let tolerance = share
            * slopes
                .filter(|term| term.is_finite())
                .fold(whole.objective().abs(), f64::max);
        // A rounded tip has neither a value nor a slope to show the objective's size.
        let nearby: Vec<f64> = point
            .iter()
            .zip(&sizes)
            .map(|(x, size)| x + share * size)
            .collect();
        let change = match problem.has_tips {
            true => problem.smooth.evaluate(&nearby, &mut terms.clone()) - whole.objective(),
            false => 0.0,
        };
        let tolerance = tolerance.max(change.abs());
        let on_bounds = whole.reduced_gradients().iter().zip(&sizes);
        let forces = on_bounds
            .chain(whole.multipliers().iter().zip(&terms))
            .map(|(a, b)| a * b)
            .collect();

        let form = &problem.smooth.form;
        let (tight, _) = form.tighten(&point[..n], layout.parameters.values());
        let has_slack = (n..point.len()).any(|j| {
            form.hidden[j - n].is_curved && (point[j] - tight[j]).abs() > share * sizes[j]
        });

        let has_values = whole.evaluations() > 0;
        let mut shown = problem
            .shown(has_values.then_some(point))
            .expect("a form has hidden parts");
        if !has_values {
            shown.rows = &whole.rows()[..m];
            shown.violation = whole.violation();
        }
        let excess = |i: usize| {
            (layout.row_lower[i] - shown.rows[i]).max(shown.rows[i] - layout.row_upper[i])
        };
        let mut violated: Vec<usize> = (0..m).filter(|&i| excess(i) > share * terms[i]).collect();
        violated.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        let sense = if layout.maximizes() { -1.0 } else { 1.0 };
        let objective = sense * whole.objective();
        let agrees = violated.is_empty()
            && shown.rows.iter().all(|value| value.is_finite())
            && (sense * shown.objective - objective).abs() <= tolerance;
        // Hidden variables that have left their pieces may fall where the model does not.
        let falls_alone = status == Status::Unbounded && sense * shown.objective > 0.5 * objective;
        let status = if falls_alone { Status::Stalled } else { status };
        let mut outcome = rounds::project(whole.clone(), shown, violated);
        if falls_alone || (status.is_success() && !agrees) {
            outcome = rounds::overrule(outcome, Status::Stalled);
        }
        let smooth = problem.smooth;
        (
            Self {
                outcome,
                status,
                objective,
                tolerance,
                forces,
                has_slack,
                smooth,
            },
            problem.functions,
        )
    }
}
