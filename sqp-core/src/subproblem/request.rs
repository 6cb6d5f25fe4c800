//! What a part of the solver asks of a QP.

use crate::nlp::Nlp;
use crate::phase::Phase;
use crate::program::Form;

/// The price of a unit of each row's violation. An infinite one makes the row hard.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Prices<'a> {
    /// Those of this phase.
    Of(&'a Phase),
    /// This much for each unit by which a variable would have to move to meet the row.
    PerStep(f64),
}

impl Prices<'_> {
    pub(crate) const HARD: Self = Self::PerStep(f64::INFINITY);

    /// The factor that gives the QP's objective the user's sign and unit.
    pub(super) fn to_users_units(self, nlp: &Nlp<'_>) -> f64 {
        match self {
            Self::Of(phase) => phase.to_users_units(nlp),
            Self::PerStep(_) => nlp.factor.recip(),
        }
    }

    pub(super) fn of_row(self, i: usize, nlp: &Nlp<'_>) -> f64 {
        match self {
            Self::Of(phase) => phase.price(i, nlp),
            Self::PerStep(price) if nlp.scaling.slopes()[i] > 0.0 => {
                price / nlp.scaling.slopes()[i]
            }
            Self::PerStep(price) => price,
        }
    }
}

/// A QP on the last linearisation. Nothing of one request lasts into the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    /// B.
    pub(crate) hessian: Form<'a>,
    /// The factor on the objective's gradient.
    pub(crate) objective: f64,
    pub(crate) prices: Prices<'a>,
    /// The share of each nonlinear row's violation to remove. With 0, linear rows keep theirs too.
    pub(crate) share: f64,
    /// The box on the step, in the variables' units.
    pub(crate) radius: f64,
    pub(crate) least_tau: f64,
    /// For a second-order correction: the rows' values at a step, and their linearisation's.
    pub(crate) error: Option<(&'a [f64], &'a [f64])>,
}

impl<'a> Request<'a> {
    /// The step that minimises the objective's model with this B, and meets all rows.
    pub(crate) fn new(hessian: Form<'a>, radius: f64) -> Self {
        Self {
            hessian,
            objective: 1.0,
            prices: Prices::HARD,
            share: 1.0,
            radius,
            least_tau: 0.0,
            error: None,
        }
    }
}
