//! The format versions, which `docs/results.md` describes. Every later release must read them, so no
//! field may be added, removed, renamed or moved.

use serde::{Deserialize, Serialize};

use super::checksum::Summed;
use super::number::Number;

/// Declares records whose checksum is that of their fields, in order.
macro_rules! records {
    ($($(#[$about:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $type:ty,)* })*) => {$(
        $(#[$about])*
        #[derive(PartialEq, Serialize, Deserialize)]
        pub(super) struct $name {
            $($(#[$note])* pub(super) $field: $type,)*
        }

        impl Summed for $name {
            fn add_to(&self, sum: &mut u64) {
                $(self.$field.add_to(sum);)*
            }
        }
    )*};
}

records! {
    /// All of version 1.
    Contents {
        status: String,
        /// What the solver concluded, before the checks of the model's code.
        solver_status: String,
        /// `None` without an objective.
        maximizes: Option<bool>,
        objective: Number,
        violation: Number,
        kkt_error: Number,
        superbasics: usize,
        variables: Variables,
        rows: Rows,
        parameters: Values,
        reports: Values,
        work: Work,
        warm_start: WarmStart,
        history: Vec<Record>,
    }

    /// Numbers in the order of their blocks.
    Values {
        blocks: Vec<Block>,
        /// The names whose statements never ran.
        empty_names: Vec<String>,
        values: Vec<Number>,
    }

    Block {
        name: String,
        label: Option<String>,
        collects: bool,
        shape: Vec<usize>,
    }

    Variables {
        point: Values,
        lower: Vec<Number>,
        upper: Vec<Number>,
        start: Vec<Number>,
        /// With 0 for a variable that has none.
        stated_sizes: Vec<Number>,
        sizes: Vec<Number>,
        reduced_gradients: Vec<Number>,
        states: Vec<String>,
    }

    Rows {
        constraints: Vec<Constraint>,
        values: Vec<Number>,
        lower: Vec<Number>,
        upper: Vec<Number>,
        linear: Vec<bool>,
        multipliers: Vec<Number>,
        states: Vec<String>,
        conflict: Vec<usize>,
    }

    Constraint {
        /// Its source text, unless it `is_named`.
        name: String,
        is_named: bool,
        collects: bool,
        rows: Vec<usize>,
        labels: Vec<RowLabel>,
    }

    RowLabel {
        label: String,
        first_row: usize,
    }

    Work {
        iterations: usize,
        minor_iterations: usize,
        evaluations: usize,
        hessian_evaluations: usize,
        external_calls: usize,
        nanoseconds: u64,
    }

    /// What only a later solve reads.
    WarmStart {
        has_multipliers: bool,
        typical_sizes: Vec<Number>,
        objective_scale: Number,
        /// At most one of these two: a quasi-Newton matrix, for the scaled objective.
        dense_matrix: Option<DenseMatrix>,
        limited_matrix: Option<LimitedMatrix>,
    }

    DenseMatrix {
        rule: String,
        updates: usize,
        entries: Vec<Number>,
    }

    /// `diagonal` + UUᵀ − VVᵀ, with a column of U `added` and one of V `removed` for each step.
    LimitedMatrix {
        memory: usize,
        self_scaling: bool,
        sigma: Number,
        diagonal: Vec<Number>,
        steps: Vec<Number>,
        added: Vec<Number>,
        removed: Vec<Number>,
    }

    /// One major iteration.
    Record {
        number: usize,
        mode: String,
        x: Vec<Number>,
        step: Vec<Number>,
        multipliers: Vec<Number>,
        objective: Number,
        alpha: Number,
        tau: Number,
        merit: Number,
        violation: Number,
        kkt_error: Number,
        minor_iterations: usize,
        superbasics: usize,
        evaluations: usize,
        is_closing: bool,
    }

    /// What version 2 adds.
    Steps {
        /// One for each record of the history.
        major: Vec<StepRecord>,
        minor: Vec<MinorRecord>,
    }

    StepRecord {
        method: String,
        hessian: String,
        /// That of `lbfgs`, and else 0.
        memory: usize,
        mu: Number,
        hand_over: Option<String>,
        is_corrected: bool,
        is_from_audit: bool,
    }

    /// One minor iteration.
    MinorRecord {
        major: usize,
        x: Vec<Number>,
        multipliers: Vec<Number>,
        reduced_gradients: Vec<Number>,
        variable_states: Vec<String>,
        row_states: Vec<String>,
    }
}
