//! The optimality conditions at any point, by name.

mod display;

use std::sync::Arc;

use sqp_core::SecondOrder;
use sqp_core::analysis::{Conditions, MOST_ACTIVE, MOST_VARIABLES};

use super::evaluation::check_length;
use super::functions::Functions;
use super::kinks::Local;
use super::structure;
use super::{Model, failure};
use crate::{Error, Layout, Solution};

/// Ten times the solver's own tolerance, so that its answers pass.
pub(super) const TOLERANCE: f64 = 1e-6;

impl Model<'_> {
    /// Checks the optimality conditions at `x`, which has all variables in the order of their
    /// declarations. The multipliers are estimated by least squares, with the right signs.
    ///
    /// ```
    /// # use sqp_model::{prelude::*, SecondOrder};
    /// let saddle = model! {
    ///     var x[2];
    ///     minimize x[0] * x[1];
    /// };
    /// let diagnosis = saddle.diagnose(&[0.0, 0.0])?;
    /// assert!(diagnosis.is_kkt_point());
    /// assert_eq!(diagnosis.second_order(), Some(SecondOrder::Violated));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`diagnose_with`](Self::diagnose_with).
    pub fn diagnose(&self, x: &[f64]) -> Result<Diagnosis, Error> {
        self.diagnose_with(x, None, TOLERANCE)
    }

    /// Checks the optimality conditions at a solve's last point, with the solver's multipliers.
    ///
    /// # Errors
    /// As for [`diagnose_with`](Self::diagnose_with). Also if the solution was stored or has labels,
    /// and its variables and rows are not this model's, in the same order.
    pub fn diagnose_solution(&self, solution: &Solution) -> Result<Diagnosis, Error> {
        let (now, then) = (&self.layout()?.names, &solution.layout().names);
        if (then.is_stored || then.has_labels()) && !structure::has_same_statements(now, then) {
            return Err(structure::foreign_solution(now, then));
        }
        let multipliers = solution.outcome().multipliers();
        self.diagnose_with(solution.x(), Some(multipliers), TOLERANCE)
    }

    /// Like [`diagnose`](Self::diagnose), with a multiplier for each row if you have them, and a
    /// `tolerance` in place of 10⁻⁶.
    ///
    /// The tolerance is how far `x` may be from the point that is meant. A constraint is active
    /// within that distance, and gradients are dependent within that angle. A multiplier of the
    /// wrong sign, or on a row that is not active, counts as zero.
    ///
    /// # Errors
    /// If a list has the wrong length or a number that is not finite, the tolerance is not between
    /// 0 and 1, or a function or its gradient is undefined at `x`. Also beyond 1,000 variables or
    /// 2,000 active constraints, since the factorisations are dense.
    pub fn diagnose_with(
        &self,
        x: &[f64],
        multipliers: Option<&[f64]>,
        tolerance: f64,
    ) -> Result<Diagnosis, Error> {
        let instance = self.instance()?;
        check_input(&instance.layout, x, multipliers, tolerance)?;
        let mut functions = Functions::new(instance, self.body.as_ref());
        let conditions = match Local::new(&mut functions, x, tolerance) {
            None => Conditions::new(&mut functions, x, multipliers, tolerance),
            Some(mut local) => {
                let (point, all) = (local.point(), multipliers.map(|own| local.complete(own)));
                Conditions::new(&mut local.problem, &point, all.as_deref(), tolerance)
                    .map(|whole| whole.map(|whole| local.numbering().conditions(whole)))
            }
        };
        let conditions = conditions.map_err(|_| undefined_point(x, &mut functions))?;
        functions.take_fatal_error().map_or(Ok(()), Err)?;
        let conditions = conditions.ok_or_else(|| {
            Error::unavailable(format!(
                "the model is too large to diagnose: the limits are {MOST_VARIABLES} variables \
                 and {MOST_ACTIVE} active constraints"
            ))
        })?;
        Ok(Diagnosis {
            conditions,
            layout: Arc::clone(&instance.layout),
        })
    }
}

pub(super) fn undefined_point(x: &[f64], functions: &mut Functions<'_>) -> Error {
    let culprit = failure::undefined(x, functions);
    Error::unavailable(format!("the model is undefined at this point: {culprit}"))
}

fn check_input(
    layout: &Layout,
    x: &[f64],
    multipliers: Option<&[f64]>,
    tolerance: f64,
) -> Result<(), Error> {
    if !(tolerance > 0.0 && tolerance < 1.0) {
        return Err(Error::input(format!(
            "the tolerance must lie between 0 and 1, but is {tolerance}"
        )));
    }
    let names = &layout.names;
    let not_finite = |owner: String, value: f64| {
        Err(Error::input(format!(
            "{owner} must be finite, but is {value}"
        )))
    };
    check_length("the point", x, layout.variables(), "variable")?;
    if let Some(j) = x.iter().position(|value| !value.is_finite()) {
        return not_finite(names.cite_variable(j), x[j]);
    }
    if let Some(multipliers) = multipliers {
        check_length("the list of multipliers", multipliers, layout.rows(), "row")?;
        if let Some(i) = multipliers.iter().position(|value| !value.is_finite()) {
            return not_finite(
                format!("the multiplier of {}", names.cite_row(i)),
                multipliers[i],
            );
        }
    }
    Ok(())
}

/// What holds at one point, from [`Model::diagnose`]. `{}` prints a report.
///
/// A bound goes by its variable's name. The residuals are in the model's own units, while the
/// verdicts do not depend on the scaling of the rows or the objective. A verdict is `None` where
/// it has no meaning: at an infeasible point, or for want of multipliers.
#[derive(Clone)]
pub struct Diagnosis {
    conditions: Conditions,
    layout: Arc<Layout>,
}

impl Diagnosis {
    /// Whether all bounds and rows hold.
    pub fn is_feasible(&self) -> bool {
        self.conditions.violated.is_empty()
    }

    /// Whether the point is feasible and the Lagrangian is stationary.
    pub fn is_kkt_point(&self) -> bool {
        self.is_feasible() && self.conditions.unbalanced.is_empty()
    }

    /// Whether the point passes the audit that every `Ok` of a solve has passed: it is feasible, and
    /// either proven a local optimum or not improved by any step that was tried. `None` if nothing
    /// better was found but the derivatives cannot confirm that, as at a jump.
    pub fn is_local_optimum(&self) -> Option<bool> {
        self.conditions.is_optimum
    }

    /// The largest violation of a bound or row.
    pub fn violation(&self) -> f64 {
        self.conditions.violation
    }

    /// ‖∇f + Jᵀλ‖∞, less what the active bounds take up.
    pub fn stationarity(&self) -> f64 {
        self.conditions.stationarity
    }

    /// The largest product of a multiplier and its constraint's distance from its side.
    pub fn complementarity(&self) -> f64 {
        self.conditions.complementarity
    }

    /// The multiplier λ of each row, in the order of the [`Layout`] and with a [`Solution`]'s
    /// signs.
    pub fn multipliers(&self) -> &[f64] {
        &self.conditions.multipliers[self.layout.variables()..]
    }

    /// The bounds, and then the rows, that are at one of their sides or beyond it.
    pub fn active(&self) -> Vec<String> {
        let active = self.conditions.active.iter();
        active
            .map(|&(k, _)| constraint_name(&self.layout, k))
            .collect()
    }

    /// Whether the gradients of the active constraints are linearly independent.
    pub fn licq(&self) -> Option<bool> {
        self.is_feasible()
            .then_some(self.conditions.dependent.is_empty())
    }

    /// The active bounds and rows whose gradients take part in a linear dependence.
    pub fn dependent(&self) -> Vec<String> {
        self.names(&self.conditions.dependent)
    }

    /// Whether the equalities' gradients are independent, and some direction along them leads
    /// strictly inside all active inequalities. A fixed variable is an equality.
    pub fn mfcq(&self) -> Option<bool> {
        self.conditions.mfcq
    }

    /// Whether some choice of multipliers is nonzero on every active inequality.
    pub fn strict_complementarity(&self) -> Option<bool> {
        self.conditions.weak.as_ref().map(Vec::is_empty)
    }

    /// The active inequalities of a KKT point whose multipliers can only be zero.
    pub fn weakly_active(&self) -> Vec<String> {
        self.names(self.conditions.weak.as_deref().unwrap_or_default())
    }

    /// What the reduced Hessian says about a KKT point.
    pub fn second_order(&self) -> Option<SecondOrder> {
        self.conditions.second_order
    }

    fn names(&self, constraints: &[usize]) -> Vec<String> {
        constraints
            .iter()
            .map(|&k| constraint_name(&self.layout, k))
            .collect()
    }
}

/// The bounds of the variables are numbered first, and then the rows.
fn constraint_name(layout: &Layout, constraint: usize) -> String {
    match constraint.checked_sub(layout.variables()) {
        None => layout.variable_name(constraint),
        Some(row) => layout.row_name(row),
    }
}

/// The most names in one sentence.
const MOST_NAMES: usize = 10;

fn list(positions: &[usize], name: impl Fn(usize) -> String) -> String {
    let names: Vec<String> = positions
        .iter()
        .take(MOST_NAMES)
        .map(|&k| name(k))
        .collect();
    match positions.len() - names.len() {
        0 => names.join(", "),
        hidden => format!("{} and {hidden} more", names.join(", ")),
    }
}

pub(super) fn list_variables(layout: &Layout, variables: &[usize]) -> String {
    list(variables, |j| format!("`{}`", layout.variable_name(j)))
}

pub(super) fn list_constraints(layout: &Layout, constraints: &[usize]) -> String {
    list(constraints, |k| {
        let kind = if k < layout.variables() {
            "the bound on "
        } else {
            ""
        };
        format!("{kind}`{}`", constraint_name(layout, k))
    })
}
