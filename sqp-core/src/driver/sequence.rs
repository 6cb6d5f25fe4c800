//! Solves that follow one another, as in a control loop. For `sqp-model`, not part of the API.

use super::{Driver, DriverOf};
use crate::qp::SparseEngine;
use crate::workspace::{Stocked, Vector, stock_long_vectors};
use crate::{InputError, Options, Outcome, Problem, SparseMatrix};

/// What one solve hands to the next, apart from its outcome and the thread's workspace.
#[derive(Default)]
pub struct Sequence {
    engine: Option<Box<SparseEngine>>,
    linear_jacobian: Option<SparseMatrix>,
}

impl Sequence {
    /// As [`solve`](super::solve), with `earlier` as the warm start if there is one.
    ///
    /// # Errors
    /// If the problem's data or the options make no sense.
    pub fn solve(
        &mut self,
        problem: &mut dyn Problem,
        options: &Options,
        earlier: Option<&Outcome>,
    ) -> Result<Outcome, InputError> {
        stock_long_vectors();
        let earlier = earlier.or(options.earlier());
        let driver: &mut Driver<'_> = &mut DriverOf::new(problem, options, earlier)?;
        let (n, m) = (driver.cx.nlp.bounds.n, driver.cx.nlp.bounds.m);
        (driver.cx.qp.engine).take_over(self.engine.take(), n, m);
        driver.cx.nlp.linear_jacobian = self.linear_jacobian.take();
        let outcome = driver.finish();
        self.engine = driver.cx.qp.engine.take_sparse();
        self.linear_jacobian = driver.cx.nlp.linear_jacobian.take();
        outcome
    }

    /// Gives each variable and row what a warm start would read for the one at its source.
    pub fn shift(outcome: &mut Outcome, variables: &[usize], rows: &[usize]) {
        gather(&mut outcome.x, variables);
        gather(&mut outcome.variable_states, variables);
        gather(&mut outcome.multipliers, rows);
        gather(&mut outcome.row_states, rows);
        outcome.whole = None;
    }
}

fn gather<T: Stocked>(list: &mut Vector<T>, sources: &[usize]) {
    *list = sources.iter().map(|&k| list[k]).collect();
}
