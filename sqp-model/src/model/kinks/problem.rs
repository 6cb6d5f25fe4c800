//! A rewritten model as the solver sees it.

use std::borrow::BorrowMut;
use std::sync::Arc;

use sqp_core::rounds::Shown;
use sqp_core::{LinearRow, Options, Problem, SparseMatrix};

use super::form::{Draft, Form, Recipe};
use super::range::Range;
use super::{can_settle, has_kink_near};
use crate::Layout;
use crate::derivatives::{Deadline, Evaluator};
use crate::model::functions::Functions;
use crate::model::instance::Instance;

/// A branch with other hidden variables counts as undefined. After this many the round gives up,
/// rather than creep along the edge of the branch that it has.
const MOST_MISMATCHES: usize = 4;

/// A form, with its bounds, its start and its derivatives.
pub(in crate::model) struct Smooth<'m> {
    pub(super) layout: &'m Layout,
    pub(super) form: Form,
    evaluator: Evaluator,
    bounds: [Vec<f64>; 2],
    row_bounds: [Vec<f64>; 2],
    pub(super) start: Vec<f64>,
    /// The hidden variables' sizes, with zero for those that the solver is to find.
    pub(super) sizes: Vec<f64>,
    pub(super) is_linear: Vec<bool>,
}

impl<'m> Smooth<'m> {
    /// Starts at `x`, where the user's variables have these `sizes`.
    pub(super) fn new(layout: &'m Layout, form: Form, x: &[f64], sizes: &[f64]) -> Self {
        let parameters = layout.parameters.values();
        let join = |(lower, upper): (&[f64], &[f64]), more: &mut dyn Iterator<Item = Range>| {
            let mut bounds = (lower.to_vec(), upper.to_vec());
            bounds.extend(more.map(|range| (range.lower, range.upper)));
            <[Vec<f64>; 2]>::from(bounds)
        };
        let (start, _) = form.tighten(x, parameters);
        let rows = layout.rows() + form.row_bounds.len();
        Self {
            layout,
            evaluator: Evaluator::new(Arc::clone(&form.program), parameters),
            bounds: join(
                layout.variable_bounds(),
                &mut form.hidden.iter().map(|hidden| hidden.bounds),
            ),
            row_bounds: join(layout.row_bounds(), &mut form.row_bounds.iter().copied()),
            sizes: form.sizes(&start, sizes, parameters),
            start,
            is_linear: (0..rows).map(|i| form.program.is_linear(i)).collect(),
            form,
        }
    }

    /// The objective, the rows, the gradient and the Jacobian at a point with its hidden variables.
    pub(super) fn sample(&mut self, point: &[f64]) -> (f64, Vec<f64>, Vec<f64>, SparseMatrix) {
        let (mut rows, mut gradient) = (vec![0.0; self.is_linear.len()], vec![0.0; point.len()]);
        let mut jacobian = SparseMatrix::zeros(rows.len(), point.len());
        let objective = self.evaluate(point, &mut rows);
        self.differentiate(point, &mut gradient, &mut jacobian);
        (objective, rows, gradient, jacobian)
    }
}

impl Problem for Smooth<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.bounds[0], &self.bounds[1])
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.row_bounds[0], &self.row_bounds[1])
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn maximizes(&self) -> bool {
        self.layout.maximizes()
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        self.is_linear[row].then(|| self.evaluator.linear_row(row))?
    }

    fn typical_size(&self, variable: usize) -> Option<f64> {
        match variable.checked_sub(self.layout.variables()) {
            None => self.layout.stated_size(variable),
            Some(k) => Some(self.sizes[k]).filter(|&size| size > 0.0),
        }
    }

    fn is_at_kink(&mut self) -> bool {
        (self.evaluator).is_at_kink(&|j| self.layout.least_magnitude(j))
    }

    fn has_saturated(&mut self) -> bool {
        self.evaluator.has_saturated()
    }

    fn hessian_entries(&mut self) -> usize {
        self.form.program.hessian_entries()
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.evaluator.evaluate(x, rows)
    }

    fn differentiate(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        self.evaluator.differentiate(gradient, jacobian);
    }

    fn hessian(
        &mut self,
        _: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        self.evaluator.hessian(weight, multipliers, hessian)
    }

    fn gauss_newton(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        let sense = if self.maximizes() { -1.0 } else { 1.0 };
        (self.evaluator).gauss_newton((x, sense), weight, multipliers, matrix)
    }
}

/// A smooth form in a solve, beside the functions as written, which the user is shown.
pub(in crate::model) struct Rewritten<'m, F> {
    pub(super) smooth: Smooth<'m>,
    pub(super) functions: F,
    /// Whether some norms have stand-ins.
    pub(super) has_tips: bool,
    /// How to rewrite each new recording, if the form follows the code's branches.
    follows: Option<Recipe>,
    mismatches: usize,
    /// The point differentiated last, which stays defined.
    anchor: Vec<f64>,
    /// The point at which the functions were evaluated last, and their values there.
    visited: Vec<f64>,
    objective: f64,
    rows: Vec<f64>,
}

impl<'m, F: BorrowMut<Functions<'m>>> Rewritten<'m, F> {
    pub(super) fn new(
        mut smooth: Smooth<'m>,
        functions: F,
        recipe: &Recipe,
        options: &Options,
    ) -> Self {
        let layout = smooth.layout;
        let follows = (layout.names.has_branched && recipe.cell.is_none()).then(|| recipe.clone());
        if follows.is_some() {
            smooth.is_linear.fill(false);
            smooth.is_linear[..layout.rows()].copy_from_slice(&layout.linear);
        }
        smooth.evaluator.deadline = options
            .allowed_time()
            .map_or(Deadline::NEVER, Deadline::after);
        Self {
            smooth,
            functions,
            has_tips: !recipe.tips.is_empty(),
            follows,
            mismatches: 0,
            anchor: Vec::new(),
            visited: Vec::new(),
            objective: f64::NAN,
            rows: vec![f64::NAN; layout.rows()],
        }
    }

    /// Evaluates the functions as written, unless they are at `x` already. Says whether it did.
    fn visit(&mut self, x: &[f64]) -> bool {
        let x = &x[..self.smooth.layout.variables()];
        let moves = self.visited != x;
        if moves {
            x.clone_into(&mut self.visited);
            self.objective = self.functions.borrow_mut().evaluate(x, &mut self.rows);
        }
        moves
    }

    /// Rewrites the functions' latest recording if it is new, and evaluates that at `x`. Says
    /// whether it is, or `None` if it does not have the same hidden variables and rows.
    fn follow(&mut self, x: &[f64]) -> Option<bool> {
        let (instance, smooth) = (self.functions.borrow().current().ok()?, &mut self.smooth);
        if Arc::ptr_eq(&instance.program, &smooth.form.source) {
            return Some(false);
        }
        let form = Draft::new(instance, smooth.layout).form(self.follows.as_ref()?)?;
        self.mismatches += usize::from(!form.matches(&smooth.form));
        smooth.form = Some(form).filter(|form| form.matches(&smooth.form))?;
        let mut rows = vec![0.0; smooth.is_linear.len()];
        (smooth.evaluator).follow(Arc::clone(&smooth.form.program), x, Vec::new(), &mut rows);
        Some(true)
    }

    /// Lets the functions record their first derivatives at `x`, as external code needs.
    fn differentiate_as_written(&mut self, x: &[f64]) {
        self.visit(x);
        let (mut gradient, mut jacobian) = (self.visited.clone(), SparseMatrix::zeros(0, 0));
        (self.functions.borrow_mut()).differentiate(&self.visited, &mut gradient, &mut jacobian);
    }
}

impl<'m, F: BorrowMut<Functions<'m>>> Problem for Rewritten<'m, F> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        self.smooth.variable_bounds()
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        self.smooth.row_bounds()
    }

    fn start(&self) -> &[f64] {
        self.smooth.start()
    }

    fn maximizes(&self) -> bool {
        self.smooth.maximizes()
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        self.smooth.linear_row(row)
    }

    fn typical_size(&self, variable: usize) -> Option<f64> {
        self.smooth.typical_size(variable)
    }

    fn is_at_kink(&mut self) -> bool {
        self.smooth.is_at_kink()
            || (self.follows.is_some() && self.functions.borrow_mut().is_at_kink())
    }

    fn has_saturated(&mut self) -> bool {
        self.smooth.has_saturated()
    }

    fn hessian_entries(&mut self) -> usize {
        self.smooth.hessian_entries()
    }

    fn derivative_error(&self) -> f64 {
        self.functions.borrow().derivative_error()
    }

    fn can_settle_kink(&mut self, x: &[f64], sizes: &[f64]) -> bool {
        let (form, parameters) = (&self.smooth.form, self.smooth.layout.parameters.values());
        let n = self.smooth.layout.variables();
        let is_at_a_branch = |instance: &Instance| {
            can_settle(instance, self.smooth.layout, (&x[..n], &sizes[..n]), true)
        };
        match self
            .follows
            .as_ref()
            .is_some_and(|recipe| recipe.tips.is_empty())
        {
            true => self.functions.borrow().current().is_ok_and(is_at_a_branch),
            false => has_kink_near(form, parameters, (x, sizes)) || self.follows.is_some(),
        }
    }

    fn shown(&mut self, x: Option<&[f64]>) -> Option<Shown<'_>> {
        if let Some(x) = x {
            self.visit(x);
        }
        let layout = self.smooth.layout;
        let excess =
            |i: usize| (layout.row_lower[i] - self.rows[i]).max(self.rows[i] - layout.row_upper[i]);
        Some(Shown {
            variables: layout.variables(),
            objective: self.objective,
            violation: (0..layout.rows()).map(excess).fold(0.0, f64::max),
            rows: &self.rows,
        })
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        if self.follows.is_some() {
            self.visit(x);
            let has_given_up = self.mismatches >= MOST_MISMATCHES && x != self.anchor;
            if has_given_up || self.follow(x).is_none() {
                rows.fill(f64::NAN);
                return f64::NAN;
            }
        }
        self.smooth.evaluate(x, rows)
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        let is_lost = self.follows.is_some() && {
            x.clone_into(&mut self.anchor);
            self.differentiate_as_written(x);
            self.follow(x).is_none()
        };
        self.smooth.differentiate(x, gradient, jacobian);
        if is_lost {
            gradient.fill(f64::NAN);
        }
    }

    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        // The functions know whether their graph has second derivatives, and can record them.
        if self.follows.is_some() && !self.functions.borrow().has_hessian() {
            self.differentiate_as_written(x);
            let (functions, own) = (self.functions.borrow_mut(), &multipliers[..self.rows.len()]);
            if !functions.hessian(&self.visited, weight, own, hessian) || self.follow(x).is_none() {
                return false;
            }
            self.smooth.sample(x);
        }
        self.smooth.hessian(x, weight, multipliers, hessian)
    }

    fn gauss_newton(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        self.smooth.gauss_newton(x, weight, multipliers, matrix)
    }
}
