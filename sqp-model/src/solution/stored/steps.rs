//! What format version 2 adds to version 1: how each step came about, and the minor iterations.

use sqp_core::stored::{IterationParts, MinorParts, OutcomeParts, Word};
use sqp_core::{Hessian, Method, Mode};

use super::format::{Contents, MinorRecord, Record, StepRecord, Steps};
use super::number::Number;
use super::read::{numbers, states};
use super::write;

/// The words of the strategies. A memory goes in a field of its own.
const STRATEGIES: [(&str, Hessian); 7] = [
    ("exact", Hessian::Exact),
    ("bfgs", Hessian::Bfgs),
    ("lbfgs", Hessian::Lbfgs { memory: 0 }),
    ("sr1", Hessian::Sr1),
    ("identity", Hessian::Identity),
    ("gauss_newton", Hessian::GaussNewton),
    ("custom", Hessian::Custom),
];

/// What a file of version 1 shows of its steps. It names no strategy, so that of its quasi-Newton
/// matrix is taken, and else `Exact`.
pub(super) fn implied(contents: &Contents) -> Steps {
    let (hessian, memory) = match (
        &contents.warm_start.dense_matrix,
        &contents.warm_start.limited_matrix,
    ) {
        (Some(dense), _) => (dense.rule.as_str(), 0),
        (_, Some(limited)) => ("lbfgs", limited.memory),
        _ => ("exact", 0),
    };
    let step = |record: &Record| {
        let is_interior = record.mode == Mode::Barrier.word();
        let (hessian, memory) = if record.is_closing {
            ("exact", 0)
        } else {
            (hessian, memory)
        };
        StepRecord {
            method: if is_interior {
                Method::InteriorPoint
            } else {
                Method::Sqp
            }
            .word()
            .to_owned(),
            hessian: hessian.to_owned(),
            memory,
            mu: Number(0.0),
            hand_over: None,
            is_corrected: false,
            is_from_audit: false,
        }
    };
    Steps {
        major: contents.history.iter().map(step).collect(),
        minor: Vec::new(),
    }
}

pub(super) fn write(outcome: &OutcomeParts) -> Steps {
    let major = |record: &IterationParts| {
        let (strategy, memory) = match record.hessian {
            Hessian::Lbfgs { memory } => (Hessian::Lbfgs { memory: 0 }, memory),
            other => (other, 0),
        };
        let named = STRATEGIES.iter().find(|(_, known)| *known == strategy);
        StepRecord {
            method: record.method.word().to_owned(),
            hessian: named.map_or("custom", |(word, _)| word).to_owned(),
            memory,
            mu: Number(record.mu),
            hand_over: record.hand_over.map(|cause| cause.word().to_owned()),
            is_corrected: record.is_corrected,
            is_from_audit: record.is_from_audit,
        }
    };
    let minor = |record: &MinorParts| MinorRecord {
        major: record.major,
        x: write::numbers(&record.x),
        multipliers: write::numbers(&record.multipliers),
        reduced_gradients: write::numbers(&record.reduced_gradients),
        variable_states: write::words(&record.variable_states),
        row_states: write::words(&record.row_states),
    };
    Steps {
        major: outcome.history.iter().map(major).collect(),
        minor: outcome.minor_history.iter().map(minor).collect(),
    }
}

pub(super) fn read_strategy(stored: &StepRecord) -> Result<Hessian, String> {
    match STRATEGIES.iter().find(|(word, _)| *word == stored.hessian) {
        Some((_, Hessian::Lbfgs { .. })) => Ok(Hessian::Lbfgs {
            memory: stored.memory,
        }),
        Some(&(_, strategy)) => Ok(strategy),
        None => Err(format!("`{}` is no Hessian strategy", stored.hessian)),
    }
}

pub(super) fn read_minor(stored: &MinorRecord, n: usize, m: usize) -> Result<MinorParts, String> {
    Ok(MinorParts {
        major: stored.major,
        x: numbers("steps.minor.x", &stored.x, n)?,
        multipliers: numbers("steps.minor.multipliers", &stored.multipliers, m)?,
        reduced_gradients: numbers(
            "steps.minor.reduced_gradients",
            &stored.reduced_gradients,
            n,
        )?,
        variable_states: states("steps.minor.variable_states", &stored.variable_states, n)?,
        row_states: states("steps.minor.row_states", &stored.row_states, m)?,
    })
}
