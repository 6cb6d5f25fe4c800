//! From a solution to its stored form.

use sqp_core::State;
use sqp_core::stored::{IterationParts, OutcomeParts, QuasiNewton, Word};

use super::format::{
    Block, Constraint, Contents, DenseMatrix, LimitedMatrix, Record, RowLabel, Rows, Values,
    Variables, WarmStart, Work,
};
use super::number::Number;
use crate::Solution;
use crate::layout::Names;
use crate::record::{Blocks, Label, Text};

pub(super) fn contents(solution: &Solution, outcome: OutcomeParts) -> Contents {
    let (layout, names) = (solution.layout(), &*solution.layout().names);
    let stated_size = |j: usize| Number(layout.stated_size(j).unwrap_or(0.0));
    Contents {
        status: solution.status.word().to_owned(),
        solver_status: outcome.status.word().to_owned(),
        maximizes: names.maximizes(),
        objective: Number(outcome.objective),
        violation: Number(outcome.violation),
        kkt_error: Number(outcome.kkt_error),
        superbasics: outcome.superbasics,
        variables: Variables {
            point: values(&names.variables, &outcome.x),
            lower: numbers(layout.lower.values()),
            upper: numbers(layout.upper.values()),
            start: numbers(layout.start()),
            stated_sizes: (0..layout.variables()).map(stated_size).collect(),
            sizes: numbers(&outcome.sizes),
            reduced_gradients: numbers(&outcome.reduced_gradients),
            states: words(&outcome.variable_states),
        },
        rows: Rows {
            constraints: constraints(names),
            values: numbers(&outcome.rows),
            lower: numbers(&layout.row_lower),
            upper: numbers(&layout.row_upper),
            linear: layout.linear.clone(),
            multipliers: numbers(&outcome.multipliers),
            states: words(&outcome.row_states),
            conflict: outcome.conflict,
        },
        parameters: values(&names.parameters, layout.parameters.values()),
        reports: match &solution.reports {
            Some(reports) => values(&reports.blocks, &reports.values),
            None => values(&Blocks::default(), &[]),
        },
        work: Work {
            iterations: outcome.iterations,
            minor_iterations: outcome.minor_iterations,
            evaluations: outcome.evaluations,
            hessian_evaluations: outcome.hessian_evaluations,
            external_calls: solution.external_calls,
            nanoseconds: outcome.time.as_nanos().try_into().unwrap_or(u64::MAX),
        },
        warm_start: WarmStart {
            has_multipliers: outcome.has_multipliers,
            typical_sizes: numbers(&outcome.typical_sizes),
            objective_scale: Number(outcome.objective_power),
            dense_matrix: match &outcome.quasi_newton {
                Some(QuasiNewton::Dense(parts)) => Some(DenseMatrix {
                    rule: parts.rule.word().to_owned(),
                    updates: parts.updates,
                    entries: numbers(&parts.entries),
                }),
                _ => None,
            },
            limited_matrix: match &outcome.quasi_newton {
                Some(QuasiNewton::Limited(parts)) => Some(LimitedMatrix {
                    memory: parts.memory,
                    self_scaling: parts.self_scaling,
                    sigma: Number(parts.sigma),
                    diagonal: numbers(&parts.diagonal),
                    steps: numbers(&parts.steps),
                    added: numbers(&parts.added),
                    removed: numbers(&parts.removed),
                }),
                _ => None,
            },
        },
        history: outcome.history.iter().map(record).collect(),
    }
}

pub(super) fn numbers(values: &[f64]) -> Vec<Number> {
    values.iter().copied().map(Number).collect()
}

pub(super) fn words(states: &[State]) -> Vec<String> {
    states.iter().map(|state| state.word().to_owned()).collect()
}

fn values(blocks: &Blocks, values: &[f64]) -> Values {
    let list = blocks.list().iter().map(|block| Block {
        name: blocks.owner(block).name.to_string(),
        label: blocks.label(block).map(str::to_owned),
        collects: blocks.owner(block).collects(),
        shape: block.shape.clone(),
    });
    let empty = blocks.collections().filter(|all| all.len() == 0);
    Values {
        blocks: list.collect(),
        empty_names: empty.map(|all| all.name.to_string()).collect(),
        values: numbers(values),
    }
}

fn constraints(names: &Names) -> Vec<Constraint> {
    let constraint = |(key, rows): (&Text, &[usize])| {
        let family = rows.first().map(|&row| names.family(row));
        let labels = names.row_labels.get(key).into_iter().flatten();
        let label = |(label, &first_row): (&Label, &usize)| RowLabel {
            label: label.to_string(),
            first_row,
        };
        Constraint {
            name: key.to_string(),
            // Without a row, nothing depends on these two.
            is_named: family.is_none_or(|family| family.name.is_some()),
            collects: family.is_none_or(|family| family.indexed),
            rows: rows.to_vec(),
            labels: labels.map(label).collect(),
        }
    };
    names.groups().iter().map(constraint).collect()
}

fn record(iteration: &IterationParts) -> Record {
    Record {
        number: iteration.number,
        mode: iteration.mode.word().to_owned(),
        x: numbers(&iteration.x),
        step: numbers(&iteration.step),
        multipliers: numbers(&iteration.multipliers),
        objective: Number(iteration.objective),
        alpha: Number(iteration.alpha),
        tau: Number(iteration.tau),
        merit: Number(iteration.merit),
        violation: Number(iteration.violation),
        kkt_error: Number(iteration.kkt_error),
        minor_iterations: iteration.minor_iterations,
        superbasics: iteration.superbasics,
        evaluations: iteration.evaluations,
        is_closing: iteration.is_closing,
    }
}
