//! Whether a trial point is good enough (Nocedal and Wright, 15.4). Both methods ask the same rules.

mod augmented_lagrangian;
mod filter;
mod l1;
mod line;
mod own;
mod squares;
mod trial;

pub(crate) use line::{Barrier, Line, weighted_sum};
pub(crate) use own::OwnRule;
pub(crate) use squares::half_squares;
pub use trial::TrialPoint;

use crate::{Acceptance, Mode};
use augmented_lagrangian::AugmentedLagrangian;
use filter::Filter;
use l1::L1;
use own::Own;
use squares::Squares;

/// The share of the slope's promise that a step must deliver (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Values that differ by this share of their terms cannot be told apart.
const ROUNDING: f64 = 4e-15;

/// The function that a step sets out to lower, at the start of its line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    /// The change that the QP expects from a full step.
    pub(crate) expected: f64,
    /// The error that rounding x, f and c leaves in `value`.
    pub(crate) noise: f64,
    /// Whether it is a merit function, which is f at a feasible point.
    pub(crate) is_merit: bool,
}

/// What a rule makes of a trial point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Judgement {
    pub(crate) is_accepted: bool,
    /// The change in the origin's function.
    pub(crate) rise: f64,
    /// Whether the step gains more than rounding could explain.
    pub(crate) is_significant: bool,
}

impl Judgement {
    /// Armijo's condition on a merit function that has this `value` at the `trial` point.
    fn armijo(trial: &TrialPoint<'_>, origin: &Origin, value: f64) -> Self {
        let rise = if trial.strays() {
            f64::INFINITY
        } else {
            value - origin.value
        };
        let promise = SUFFICIENT_DECREASE * trial.alpha * origin.slope.min(0.0);
        Self {
            is_accepted: rise <= promise + origin.noise,
            rise,
            is_significant: is_significant(rise, origin.noise),
        }
    }
}

fn is_significant(rise: f64, noise: f64) -> bool {
    -rise > 10.0 * noise
}

/// A test of trial points.
pub(crate) trait Rule {
    /// Prepares for trial points along `line`.
    fn begin(&mut self, line: Line<'_>) -> Origin;

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement;

    /// Learns that the step to `trial` is taken.
    fn advance(&mut self, _trial: &TrialPoint<'_>) {}

    /// Drops what suited another part of the way.
    fn forget(&mut self) {}
}

/// The rules are kept in place, so that a solve allocates nothing for them.
enum Chosen {
    AugmentedLagrangian(AugmentedLagrangian),
    L1(L1),
    Filter(Filter),
    Own(Own),
}

/// The chosen rule, and those of the phases that seek feasibility.
pub(crate) struct Rules {
    chosen: Chosen,
    penalty: L1,
    squares: Squares,
}

impl Rules {
    /// The user's `own` rule if there is one, and else this `choice`, for `m` rows.
    pub(crate) fn new(choice: Acceptance, own: Option<OwnRule>, m: usize) -> Self {
        let chosen = match (own, choice) {
            (Some(rule), _) => Chosen::Own(Own::new(rule)),
            (_, Acceptance::AugmentedLagrangian) => {
                Chosen::AugmentedLagrangian(AugmentedLagrangian::new(m))
            }
            (_, Acceptance::L1) => Chosen::L1(L1::default()),
            (_, Acceptance::Filter) => Chosen::Filter(Filter::default()),
        };
        Self {
            chosen,
            penalty: L1::default(),
            squares: Squares,
        }
    }

    /// The rule for this `line`.
    pub(crate) fn of(&mut self, line: Line<'_>) -> &mut dyn Rule {
        if self.is_chosen_for(line) {
            self.chosen()
        } else if line.is_barrier_restoring() {
            &mut self.squares
        } else {
            &mut self.penalty
        }
    }

    /// Whether the chosen rule judges this `line`. Elastic mode and restoration minimise a penalty
    /// function, which is then the test as well. Only the augmented Lagrangian has an elastic form.
    fn is_chosen_for(&self, line: Line<'_>) -> bool {
        !line.is_barrier_restoring()
            && matches!(
                (line.phase.mode, &self.chosen),
                (Mode::Normal, _) | (Mode::Elastic, Chosen::AugmentedLagrangian(_))
            )
    }

    pub(crate) fn chosen(&mut self) -> &mut dyn Rule {
        match &mut self.chosen {
            Chosen::AugmentedLagrangian(rule) => rule,
            Chosen::L1(rule) => rule,
            Chosen::Filter(rule) => rule,
            Chosen::Own(rule) => rule,
        }
    }

    /// Whether the user's rule judges this `line`.
    pub(crate) fn is_own(&self, line: Line<'_>) -> bool {
        matches!(self.chosen, Chosen::Own(_)) && self.is_chosen_for(line)
    }
}
