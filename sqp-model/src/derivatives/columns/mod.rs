//! Values and derivatives of a program whose long sums are folded.
//!
//! The terms of one shape are [compiled](compile) once and [run] over columns of their data. What
//! [remains](outer) of the program takes each sum as one more variable, by an ordinary route, and
//! the chain rule joins the two.

mod code;
mod compile;
mod exp;
mod join;
mod outer;
mod run;
mod terms;

use std::sync::Arc;

pub(super) use outer::Folding;
use terms::Terms;

use super::fault::{Fault, find_fault};
use super::gauss_newton::Squares;
use super::{Evaluator, Program, Tally, kinks};

/// A sum keeps its unit while it is within this factor of it. Beyond, a second derivative by the
/// sum could underflow before it met the sum's equally huge gradient.
const UNIT_RANGE: f64 = 1e100;

/// What a pass over the terms computes. Either matrix comes with the value and the gradient.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Value,
    Gradient,
    GaussNewton,
    Hessian,
}

/// The state of one solve.
///
/// Derivatives cost little beside a term's exponentials, and most points that are evaluated are
/// then differentiated. So one pass computes all that the last point was asked for.
#[derive(Debug)]
pub(super) struct Folded {
    pub(super) outer: Evaluator,
    program: Arc<Program>,
    /// The groups, each with the number of its sum.
    groups: Vec<(usize, Terms)>,
    variables: usize,
    /// The variables, then each sum over its unit.
    point: Vec<f64>,
    /// The units, then the model's parameters.
    parameters: Vec<f64>,
    /// What the last pass computed, if it was at this point, and whether it has its irregular terms.
    computed: Option<(Order, bool)>,
    /// What the last point that was not rejected has been asked for, and what the present one has.
    expected: Order,
    asked: Order,
    /// Whether the groups know their orientations.
    is_oriented: bool,
    room: join::Room,
}

impl Folded {
    pub(super) fn new(folding: &Folding, parameters: &[f64]) -> Self {
        let (program, sums) = (Arc::clone(&folding.outer), folding.sums.len());
        let variables = program.variables - sums;
        let mut groups = Vec::with_capacity(sums);
        for (k, sum) in folding.sums.iter().enumerate() {
            let terms = |position: usize| (k, Terms::new(sum, position, variables, parameters));
            groups.extend((0..sum.groups.len()).map(terms));
        }
        let parameters: Vec<f64> = std::iter::repeat_n(1.0, sums)
            .chain(parameters.iter().copied())
            .collect();
        Self {
            outer: Evaluator::new(Arc::clone(&program), &parameters),
            point: vec![0.0; program.variables],
            room: join::Room::new(variables, sums),
            program,
            groups,
            variables,
            parameters,
            computed: None,
            expected: Order::Gradient,
            asked: Order::Gradient,
            is_oriented: false,
        }
    }

    fn sums(&self) -> usize {
        self.point.len() - self.variables
    }

    /// Says what the first point will be asked for. `sense` is −1 if the objective is maximised.
    pub(super) fn expect(&mut self, order: Order, sense: f64) {
        (self.expected, self.asked) = (order, order);
        if order == Order::GaussNewton && !std::mem::replace(&mut self.is_oriented, true) {
            let squares = Squares::new(&self.program, &self.point, &self.parameters, sense);
            for (k, terms) in &mut self.groups {
                let weight = squares.weight_of(self.variables + *k);
                terms.orientation = if weight == 0.0 { 0.0 } else { weight.signum() };
            }
        }
    }

    /// Computes the sums at `x`, and gives the outer program's evaluator and point.
    pub(super) fn move_to(&mut self, x: &[f64]) -> (&mut Evaluator, &[f64]) {
        let (n, sums) = (self.variables, self.sums());
        let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        if self.computed.is_some() && x.iter().zip(&self.point).all(is_same) {
            return (&mut self.outer, &self.point);
        }
        let order = std::mem::replace(&mut self.asked, Order::Value);
        if order != Order::Value {
            self.expected = order;
        }
        self.point[..n].copy_from_slice(x);
        self.point[n..].fill(0.0);
        for (k, terms) in &mut self.groups {
            self.point[n + *k] += terms.pass(x, order);
        }
        self.computed = Some((order, false));
        let mut has_new_unit = false;
        for (sum, unit) in self.point[n..].iter_mut().zip(&mut self.parameters[..sums]) {
            let is_huge = sum.is_finite() && sum.abs() > UNIT_RANGE;
            if (is_huge || *unit != 1.0) && !(1.0..UNIT_RANGE).contains(&(*sum / *unit).abs()) {
                // The power of two below it, by which division is exact.
                *unit = if is_huge {
                    f64::from_bits(sum.abs().to_bits() >> 52 << 52)
                } else {
                    1.0
                };
                has_new_unit = true;
            }
            *sum /= *unit;
        }
        if has_new_unit {
            self.outer = Evaluator::new(Arc::clone(&self.program), &self.parameters);
        }
        (&mut self.outer, &self.point)
    }

    /// Makes the groups' totals hold the derivatives of this order at the present point.
    fn reach(&mut self, order: Order) {
        let (x, parameters) = (
            &self.point[..self.variables],
            &self.parameters[self.sums()..],
        );
        let serves = |&(done, _): &(Order, bool)| {
            done == order || (order == Order::Gradient && done > order)
        };
        let (done, is_complete) = self.computed.filter(serves).unwrap_or_else(|| {
            let order = if order == Order::Gradient {
                self.expected
            } else {
                order
            };
            (self.groups.iter_mut()).for_each(|(_, terms)| _ = terms.pass(x, order));
            (order, false)
        });
        if !is_complete {
            (self.groups.iter_mut())
                .for_each(|(_, terms)| terms.add_irregular(x, parameters, done));
        }
        self.computed = Some((done, true));
    }

    /// Counts and adds the objective's squares at `x`.
    pub(super) fn tally(&mut self, x: &[f64], sense: f64) -> Tally {
        self.move_to(x);
        let squares = Squares::new(&self.program, &self.point, &self.parameters, sense);
        let mut tally = squares.tally(self.variables);
        for (k, terms) in &mut self.groups {
            let factor = squares.weight_of(self.variables + *k) / self.parameters[*k];
            if factor != 0.0 {
                terms.tally(x, factor, &mut tally);
            }
        }
        tally
    }

    pub(super) fn is_at_kink(&mut self, least: &dyn Fn(usize) -> f64) -> bool {
        let (x, parameters) = (
            &self.point[..self.variables],
            &self.parameters[self.sums()..],
        );
        self.outer.is_at_kink(least)
            || (self.groups.iter_mut()).any(|(_, terms)| terms.is_at_kink(x, parameters, least))
    }

    pub(super) fn has_saturated(&self) -> bool {
        let (x, parameters) = (
            &self.point[..self.variables],
            &self.parameters[self.sums()..],
        );
        self.outer.has_saturated()
            || self.groups.iter().any(|(_, terms)| {
                terms.any(0..terms.group().len(), |nodes| {
                    kinks::has_saturated(nodes, x, parameters)
                })
            })
    }

    /// The operation that makes function number `function`, or its gradient, not finite at `x`.
    pub(super) fn find_fault(&mut self, function: usize, x: &[f64]) -> Option<Fault> {
        self.move_to(x);
        self.reach(Order::Gradient);
        let body = self.program.functions[function];
        let outer = find_fault(&self.program.graph, body, &self.point, &self.parameters);
        if let Some(fault) = outer.filter(|fault| !fault.is_variable()) {
            return Some(fault);
        }
        let parameters = &self.parameters[self.point.len() - self.variables..];
        let faults = self.groups.iter_mut().filter_map(|(_, terms)| {
            let suspects = terms.suspects(x);
            let (graph, sum) = terms.group().unfold(suspects.into_iter());
            find_fault(&graph, sum, x, parameters)
        });
        faults.min_by_key(Fault::is_in_derivative)
    }
}
