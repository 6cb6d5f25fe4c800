//! Handing each QP to the engine that suits it.

use super::{
    Curvature, DenseEngine, Engine, Form, Observer, Qp, QpSolution, QpStatus, SparseEngine,
};
use crate::kkt::Ordering;
use crate::{InputError, QpEngine, SparseMatrix};

/// The dense engine is the faster one while its factors hold no more numbers than this.
const SMALL: usize = 40_000;
/// Each row costs it a pivot, so the limit is lower with a row for every two variables, as in control.
const SMALL_WITH_ROWS: usize = 4_000;
/// It stays so up to this size if the QP fills this share of them, and has no more rows than this,
/// as each row may cost it an iteration.
const MEDIUM: usize = 4_000_000;
const DENSE_SHARE: usize = 10;
const MOST_DENSE_ROWS: usize = 2_000;
/// It is refused beyond this size, where its factors would take gigabytes.
const LARGEST_DENSE: usize = 200_000_000;

/// All that a caller may need to know about an engine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Profile {
    /// Whether finding a QP infeasible costs many times as much as solving one.
    pub(crate) is_infeasibility_costly: bool,
    /// Whether τ = 0 proves the reduced Hessian definite, and not only semidefinite.
    pub(crate) has_strict_tau: bool,
}

/// Both engines, each set up when it is first needed.
pub(crate) struct Engines {
    choice: QpEngine,
    dense: Option<DenseEngine>,
    sparse: Option<Box<SparseEngine>>,
    /// The analysis of an earlier solve of this size, which the sparse engine need not repeat.
    pub(crate) ordering: Option<Ordering>,
    /// The most entries that a QP's matrices have had.
    entries: usize,
    last_was_sparse: bool,
}

fn dense_size(n: usize, m: usize) -> usize {
    n.saturating_mul(n + m)
}

impl Engines {
    pub(crate) fn new(choice: QpEngine, n: usize, m: usize) -> Result<Self, InputError> {
        if choice == QpEngine::Dense && dense_size(n, m) > LARGEST_DENSE {
            let reason = format!(
                "is `Dense`, but {n} variables and {m} rows are too many for dense factors"
            );
            return Err(InputError::Option {
                name: "qp_engine",
                reason,
            });
        }
        Ok(Self {
            choice,
            dense: None,
            sparse: None,
            ordering: None,
            entries: 0,
            last_was_sparse: false,
        })
    }

    /// If the dense engine `is_preferred`, the automatic choice takes it for a small QP with many rows too.
    pub(crate) fn preferring_dense(mut self, is_preferred: bool, n: usize, m: usize) -> Self {
        if is_preferred && self.choice == QpEngine::Automatic && dense_size(n, m) <= SMALL {
            self.choice = QpEngine::Dense;
        }
        self
    }

    /// Takes over the sparse engine of an earlier solve, if it has this size.
    pub(crate) fn take_over(&mut self, earlier: Option<Box<SparseEngine>>, n: usize, m: usize) {
        self.sparse = earlier.and_then(|mut engine| engine.restart(n, m).then_some(engine));
    }

    pub(crate) fn take_sparse(&mut self) -> Option<Box<SparseEngine>> {
        self.sparse.take()
    }

    /// The analysis to hand to a warm start.
    pub(crate) fn latest_ordering(&mut self) -> Option<Ordering> {
        let own = self.sparse.as_ref().and_then(|engine| engine.ordering());
        own.or(self.ordering.take())
    }

    /// The profile of the engine that solved the last QP.
    pub(crate) fn profile(&self) -> Profile {
        Profile {
            is_infeasibility_costly: self.last_was_sparse,
            has_strict_tau: !self.last_was_sparse,
        }
    }

    /// The sparse engine, whichever would solve `qp`.
    pub(crate) fn sparse(&mut self, qp: &Qp) -> &mut SparseEngine {
        let (n, m) = qp.size();
        self.sparse.get_or_insert_with(|| {
            let mut engine = Box::new(SparseEngine::new(n, m));
            if let Some(earlier) = &self.ordering {
                engine.resume(earlier);
            }
            engine
        })
    }

    /// Whether QPs with this `jacobian` and so many entries in B suit the sparse engine, and may use it.
    pub(crate) fn is_large(
        &self,
        jacobian: &SparseMatrix,
        hessian_entries: impl FnOnce() -> usize,
    ) -> bool {
        let entries = jacobian.values().len();
        self.choice != QpEngine::Dense
            && is_large(jacobian, entries)
            && is_large(jacobian, entries.saturating_add(hessian_entries()))
    }

    fn suits_sparse_engine(&mut self, qp: &Qp, form: Form<'_>) -> bool {
        let hessian_entries = match form {
            Form::Sparse(lower) => lower.values().len(),
            Form::Dense(entries) => entries.len() / 2,
            Form::Identity(_) | Form::Compact(_) => 0,
        };
        self.entries = self
            .entries
            .max(qp.jacobian.values().len() + hessian_entries);
        is_large(&qp.jacobian, self.entries)
    }
}

/// Whether the sparse engine is the faster for a QP whose matrices have so many `entries`.
fn is_large(jacobian: &SparseMatrix, entries: usize) -> bool {
    let size = dense_size(jacobian.columns(), jacobian.rows());
    let has_many_rows = 2 * jacobian.rows() >= jacobian.columns();
    let limit = if has_many_rows {
        SMALL_WITH_ROWS
    } else {
        SMALL
    };
    let is_filled = size <= MEDIUM && size / DENSE_SHARE <= entries;
    jacobian.rows() > MOST_DENSE_ROWS || (size > limit && !is_filled)
}

impl Engine for Engines {
    fn solve(
        &mut self,
        qp: &Qp,
        hessian: Curvature<'_>,
        solution: &mut QpSolution,
        observer: &mut dyn Observer,
    ) -> QpStatus {
        let (n, m) = qp.size();
        self.last_was_sparse = match self.choice {
            QpEngine::Automatic => self.suits_sparse_engine(qp, hessian.form),
            choice => choice == QpEngine::Sparse && n > 0,
        };
        let engine: &mut dyn Engine = if self.last_was_sparse {
            self.sparse(qp)
        } else {
            self.dense.get_or_insert_with(|| DenseEngine::new(n, m))
        };
        engine.solve(qp, hessian, solution, observer)
    }
}
