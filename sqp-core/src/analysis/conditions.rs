//! All optimality conditions at one point, by dense factorisations.

use super::curvature::{self, SecondOrder};
use super::multipliers::Balance;
use super::point::{Point, Undefined};
use super::qualification::{always_weak, find_dependence, mangasarian_fromovitz};
use super::rescaled::Rescaled;
use super::stability::{prominent, regular_system};
use crate::audit::{Cause, review};
use crate::{Options, Problem, State, Status};

/// The most variables for the dense factorisations, whose time grows with the cube of the size.
pub const MOST_VARIABLES: usize = 1000;
/// The most active constraints, likewise.
pub const MOST_ACTIVE: usize = 2000;

/// What holds at a point. `None` marks what has no meaning there, or could not be decided.
#[derive(Debug, Clone, Default)]
pub struct Conditions {
    /// The largest violation of a bound or row.
    pub violation: f64,
    /// ‖∇L‖∞, with the bounds' multipliers.
    pub stationarity: f64,
    /// The largest product of a multiplier and its constraint's distance from its side.
    pub complementarity: f64,
    /// The constraints that are violated.
    pub violated: Vec<usize>,
    /// The variables in which the Lagrangian is not stationary.
    pub unbalanced: Vec<usize>,
    /// The constraints at or beyond a side, and which side that is.
    pub active: Vec<(usize, State)>,
    /// Each constraint's multiplier: λ for a row, and the reduced gradient for a bound.
    pub multipliers: Vec<f64>,
    /// The active constraints whose gradients take part in a dependence.
    pub dependent: Vec<usize>,
    /// Whether the Mangasarian–Fromovitz qualification holds.
    pub mfcq: Option<bool>,
    /// The active inequalities whose multipliers must be zero.
    pub weak: Option<Vec<usize>>,
    /// The audit's verdict.
    pub is_optimum: Option<bool>,
    /// The second-order conditions.
    pub second_order: Option<SecondOrder>,
    /// The variables that lead a direction of zero or wrong curvature.
    pub direction: Vec<usize>,
}

impl Conditions {
    /// Examines `x`, with the rows' `multipliers` or else an estimate. `None` if it is too large.
    ///
    /// # Errors
    /// If a function or a first derivative is not finite at `x`.
    pub fn new(
        problem: &mut dyn Problem,
        x: &[f64],
        multipliers: Option<&[f64]>,
        tolerance: f64,
    ) -> Result<Option<Self>, Undefined> {
        let rows = problem.row_bounds().0.len();
        let options = Options::default()
            .optimality_tolerance(tolerance)
            .feasibility_tolerance(tolerance);
        let hint = multipliers.map_or_else(|| vec![0.0; rows], <[f64]>::to_vec);
        let review = (x.len() <= MOST_VARIABLES)
            .then(|| review(problem, (x, &hint), None, options.settings));
        let problem = &mut Rescaled::new(problem, x);
        let mut point = Point::new(problem, tolerance)?;
        let Some(review) = review.filter(|_| point.active.len() <= MOST_ACTIVE) else {
            return Ok(None);
        };
        // The audit overrules the residuals' own verdicts, which an offset or a bad size can mislead.
        if review.status.is_success() {
            point.violated.clear();
        }
        point.violated.extend(&review.violated);
        point.violated.sort_unstable();
        point.violated.dedup();
        let dependent = find_dependence(problem, &mut point);
        let balance = Balance::new(problem, &point, multipliers, &dependent);
        let mut conditions = Self::first_order(&point, &balance, &dependent);
        if review.status == Status::Optimal && (review.is_balanced || multipliers.is_none()) {
            conditions.unbalanced.clear();
        } else if conditions.unbalanced.is_empty() {
            conditions.unbalanced = review.unsettled;
        }
        conditions.is_optimum = match review.cause {
            Some(Cause::Mismatch | Cause::Blocked | Cause::Edge)
                if conditions.violated.is_empty() =>
            {
                None
            }
            _ => Some(review.status.is_success()),
        };
        if conditions.violated.is_empty() && conditions.unbalanced.is_empty() {
            conditions.add_second_order(problem, &point, &balance, &dependent);
            if review.status.is_success() && conditions.second_order == Some(SecondOrder::Violated)
            {
                conditions.second_order = Some(SecondOrder::Undecided);
            }
        }
        Ok(Some(conditions))
    }

    pub(super) fn first_order(point: &Point, balance: &Balance, dependent: &[usize]) -> Self {
        let (n, sense) = (point.variables(), point.sample.sense);
        let mut conditions = Self {
            violation: point.violation,
            stationarity: (0..n)
                .map(|j| balance.residual[j].abs() / point.sizes[j])
                .fold(0.0, f64::max),
            violated: point.violated.clone(),
            unbalanced: (0..n)
                .filter(|&j| balance.errors[j] > point.tolerance)
                .collect(),
            multipliers: vec![0.0; n + point.sample.rows.len()],
            dependent: point.constraints(dependent.iter().copied()),
            ..Self::default()
        };
        for (active, multiplier) in point.active.iter().zip(&balance.multipliers) {
            let multiplier = sense * multiplier * active.factor;
            let state = match (active.is_equality, active.is_upper) {
                (true, _) => State::Fixed,
                (false, true) => State::AtUpper,
                (false, false) => State::AtLower,
            };
            conditions.active.push((active.constraint, state));
            conditions.multipliers[active.constraint] = if active.constraint < n {
                -multiplier / point.size(active.constraint)
            } else {
                multiplier
            };
            conditions.complementarity = conditions
                .complementarity
                .max((multiplier * active.offset).abs());
        }
        if point.violated.is_empty() {
            conditions.mfcq = if dependent.is_empty() {
                Some(true)
            } else {
                mangasarian_fromovitz(point)
            };
        }
        conditions
    }

    pub(super) fn add_second_order(
        &mut self,
        problem: &mut dyn Problem,
        point: &Point,
        balance: &Balance,
        dependent: &[usize],
    ) {
        let zero = balance.weak();
        let is_settled = dependent.is_empty() || zero.is_empty();
        let weak = if is_settled {
            Some(zero.clone())
        } else {
            always_weak(point, &zero)
        };
        let (mut verdict, mut direction) =
            curvature::judge(problem, point, balance, weak.as_ref().unwrap_or(&zero));
        if verdict == SecondOrder::Sufficient
            && dependent.is_empty()
            && let Err(flat) = regular_system(problem, point, balance, true)
            // A direction that the weak constraints forbid may be flat without harm.
            && (zero.is_empty() || curvature::is_critical(point, &zero, &flat))
        {
            (verdict, direction) = (SecondOrder::OnlyNecessary, prominent(&flat));
        }
        // Other multipliers give another Hessian, unless only those of linear constraints differ.
        let is_curved = |k: &usize| {
            (k.checked_sub(point.variables())).is_some_and(|i| problem.linear_row(i).is_none())
        };
        if verdict != SecondOrder::Sufficient && self.dependent.iter().any(is_curved) {
            (verdict, direction) = (SecondOrder::Undecided, Vec::new());
        }
        self.weak = weak.map(|weak| point.constraints(weak));
        (self.second_order, self.direction) = (Some(verdict), direction);
    }
}
