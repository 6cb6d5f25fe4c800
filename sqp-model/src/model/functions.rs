//! A model as the solver sees it: functions that follow the code's branches from point to point.

use sqp_core::{LinearRow, Problem, SparseMatrix};

use super::instance::Instance;
use super::structure;
use crate::derivatives::Evaluator;
use crate::record::Body;
use crate::{Error, Layout};

/// Where the code panics or never ends, the functions count as undefined and the step is shortened.
/// Finding that out can take a recording of the largest size, so a solve gives up after this many.
const MOST_FAILED_RECORDINGS: usize = 16;

/// The state of one solve. The model's shared instance is only read.
pub(super) struct Functions<'m> {
    body: Option<&'m Body<'m>>,
    shared: &'m Instance,
    /// Evaluates the shared instance, and answers for the linear rows whatever the branch.
    evaluator: Evaluator,
    /// The latest recording, once the shared one's guards have failed.
    branch: Option<Branch>,
    /// Why the point evaluated last has no recording.
    refusal: Option<Error>,
    /// Whether the refusal ends the solve: every later point is then undefined too.
    is_fatal: bool,
    failed_recordings: usize,
}

struct Branch {
    instance: Instance,
    evaluator: Evaluator,
}

impl<'m> Functions<'m> {
    pub(super) fn new(shared: &'m Instance, body: Option<&'m Body<'m>>) -> Self {
        Self {
            body,
            shared,
            evaluator: shared.evaluator(),
            branch: None,
            refusal: None,
            is_fatal: false,
            failed_recordings: 0,
        }
    }

    pub(super) fn layout(&self) -> &'m Layout {
        &self.shared.layout
    }

    /// The recording that holds at the point evaluated last, or why there is none.
    pub(super) fn current(&self) -> Result<&Instance, Error> {
        match (&self.refusal, &self.branch) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(branch)) => Ok(&branch.instance),
            (None, None) => Ok(self.shared),
        }
    }

    /// A fault in the model's code, which voids whatever the solver concluded.
    pub(super) fn take_fatal_error(&mut self) -> Option<Error> {
        self.refusal.take_if(|_| self.is_fatal)
    }

    /// The evaluator that saw the last point.
    pub(super) fn into_evaluator(self) -> Evaluator {
        (self.branch).map_or(self.evaluator, |branch| branch.evaluator)
    }

    fn current_evaluator(&mut self) -> &mut Evaluator {
        (self.branch.as_mut()).map_or(&mut self.evaluator, |branch| &mut branch.evaluator)
    }

    /// Runs the code again at `x`, where the guards of the current recording have failed.
    #[cold]
    fn follow_branch(&mut self, body: &Body<'_>, x: &[f64]) -> Result<(), Error> {
        let layout = self.layout();
        let instance =
            Instance::record(body, Some(x), Some(&layout.parameters)).inspect_err(|_| {
                self.failed_recordings += 1;
                self.is_fatal = self.failed_recordings >= MOST_FAILED_RECORDINGS;
            })?;
        structure::compare(layout, &instance.layout).inspect_err(|_| self.is_fatal = true)?;
        let evaluator = instance.evaluator();
        self.branch = Some(Branch {
            instance,
            evaluator,
        });
        Ok(())
    }
}

impl Problem for Functions<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        self.layout().variable_bounds()
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        self.layout().row_bounds()
    }

    fn start(&self) -> &[f64] {
        self.layout().start()
    }

    fn maximizes(&self) -> bool {
        self.layout().maximizes()
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let is_linear = self.layout().linear[row];
        is_linear.then(|| self.evaluator.linear_row(row))?
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        if !self.is_fatal {
            self.refusal = None;
            let objective = self.current_evaluator().evaluate(x, rows);
            let guards_hold = self.current_evaluator().guards_hold();
            let Some(body) = self.body.filter(|_| !guards_hold) else {
                return objective;
            };
            match self.follow_branch(body, x) {
                Ok(()) => return self.current_evaluator().evaluate(x, rows),
                Err(error) => self.refusal = Some(error),
            }
        }
        rows.fill(f64::NAN);
        f64::NAN
    }

    fn differentiate(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        self.current_evaluator().differentiate(gradient, jacobian);
        if self.refusal.is_some() {
            // These belong to a branch that the code does not take here.
            gradient.fill(f64::NAN);
            jacobian.values_mut().fill(f64::NAN);
        }
    }

    fn hessian(
        &mut self,
        _: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        self.current_evaluator()
            .hessian(weight, multipliers, hessian);
        if self.refusal.is_some() {
            hessian.values_mut().fill(f64::NAN);
        }
        true
    }
}
