//! From the stored form to a solution. It checks whatever a later use of the solution relies on.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use sqp_core::State;
use sqp_core::stored::{DenseParts, IterationParts, LimitedParts, OutcomeParts, QuasiNewton, Word};

use super::format::{Constraint, Contents, Record, StepRecord, Steps, Values, WarmStart};
use super::number::Number;
use super::steps::{read_minor, read_strategy};
use crate::graph::Operand;
use crate::layout::{Names, Setting};
use crate::record::{Blocks, Family, MAX_ENTRIES, Naming, Objective, Row, RowLabels};
use crate::solution::Reports;
use crate::{Layout, Solution};

/// A stored solution has no formulas.
const NO_FORMULA: Operand = Operand::Constant(f64::NAN);

pub(super) fn solution(contents: Contents, steps: &Steps) -> Result<Solution, String> {
    let layout = layout(&contents)?;
    let values = &contents.reports.values;
    let reports = Reports::new(&layout.names.reports, |k| values[k].0);
    let outcome = outcome(&contents, steps, layout.variables(), layout.rows())?;
    let status = word("status", &contents.status)?;
    let mut solution = Solution::new(status, outcome.into(), Arc::new(layout));
    (solution.reports, solution.external_calls) = (reports, contents.work.external_calls);
    Ok(solution)
}

fn layout(contents: &Contents) -> Result<Layout, String> {
    let (variables, rows) = (&contents.variables, &contents.rows);
    let (n, m) = (variables.point.values.len(), rows.values.len());
    let (families, owners, row_labels) = constraints(&rows.constraints, m)?;
    let row_lower = numbers("rows.lower", &rows.lower, m)?;
    let row_upper = numbers("rows.upper", &rows.upper, m)?;
    check_length("rows.linear", rows.linear.len(), m)?;
    let row = |i: usize| Row {
        body: NO_FORMULA,
        lower: row_lower[i],
        upper: row_upper[i],
        family: owners[i],
        guarded: false,
        is_difference: false,
    };
    let names = Names {
        variables: blocks("variables.point", &variables.point)?,
        parameters: blocks("parameters", &contents.parameters)?,
        reports: blocks("reports", &contents.reports)?,
        objective: contents.maximizes.map(|maximize| Objective {
            body: NO_FORMULA,
            maximize,
            site: None,
        }),
        families,
        rows: (0..m).map(row).collect(),
        row_labels,
        has_branched: false,
        is_stored: true,
        readings: Vec::new(),
        groups: OnceLock::new(),
    };
    if let Some(block) = names
        .reports
        .list()
        .iter()
        .find(|block| !block.shape.is_empty())
    {
        return Err(format!(
            "the report `{}` is not a scalar",
            names.reports.block_name(block)
        ));
    }
    let setting = |field: &str, list: &[Number]| numbers(field, list, n).map(Setting::new);
    Ok(Layout {
        names: Arc::new(names),
        lower: setting("variables.lower", &variables.lower)?,
        upper: setting("variables.upper", &variables.upper)?,
        start: setting("variables.start", &variables.start)?,
        sizes: setting("variables.stated_sizes", &variables.stated_sizes)?,
        parameters: Setting::new(floats(&contents.parameters.values)),
        row_lower,
        row_upper,
        linear: rows.linear.clone(),
    })
}

fn blocks(field: &str, stored: &Values) -> Result<Blocks, String> {
    let (mut blocks, count) = (Blocks::default(), stored.values.len());
    for block in &stored.blocks {
        let (name, shape) = (&block.name, &block.shape);
        let size = shape.iter().copied().fold(1, usize::saturating_mul);
        let is_senseless =
            shape.len() > 2 || shape.iter().any(|&length| length > count.max(MAX_ENTRIES));
        if is_senseless || size > count - blocks.scalars() {
            return Err(format!(
                "the shape {shape:?} of `{name}` does not fit `{field}.values`, which has length {count}"
            ));
        }
        let naming = Naming {
            name: name.clone().into(),
            label: block.label.as_deref().map(Into::into),
            collects: block.collects,
        };
        (blocks.push(naming, shape.clone(), None)).map_err(|clash| {
            format!("`{field}` has `{}` twice", blocks.next_name(&clash.naming))
        })?;
    }
    check_length(&format!("{field}.values"), count, blocks.scalars())?;
    for name in &stored.empty_names {
        blocks.expect(name.clone().into());
    }
    Ok(blocks)
}

/// A family for each constraint, the family of each of the `m` rows, and the labels.
fn constraints(
    stored: &[Constraint],
    m: usize,
) -> Result<(Vec<Family>, Vec<u32>, RowLabels), String> {
    let (mut families, mut owners, mut row_labels) =
        (Vec::new(), vec![None; m], RowLabels::default());
    let mut seen = HashSet::new();
    for (number, constraint) in (0..).zip(stored) {
        let Constraint {
            name, rows, labels, ..
        } = constraint;
        if !seen.insert(name) {
            return Err(format!("`rows.constraints` has `{name}` twice"));
        }
        let claim = |&row: &usize| {
            owners
                .get_mut(row)
                .is_some_and(|owner| owner.replace(number).is_none())
        };
        if !rows.is_sorted() || !rows.iter().all(claim) {
            return Err(format!(
                "the rows of constraint `{name}` are out of order, out of range or another's"
            ));
        }
        if let Some(first) = labels.first() {
            let firsts = labels
                .iter()
                .map(|it| (it.label.as_str().into(), it.first_row));
            let own = row_labels.entry(name.clone().into()).or_default();
            own.extend(firsts);
            let is_sound = own.len() == labels.len()
                && Some(&first.first_row) == rows.first()
                && own.values().is_sorted_by(|a, b| a < b)
                && own.values().all(|row| rows.binary_search(row).is_ok());
            if !is_sound {
                return Err(format!(
                    "the labels of constraint `{name}` do not fit its rows"
                ));
            }
        }
        families.push(Family {
            name: constraint.is_named.then(|| name.clone().into()),
            source: name.clone().into(),
            indexed: constraint.collects,
            labelled: !labels.is_empty(),
            site: None,
        });
    }
    let owner = |(row, owner): (usize, Option<u32>)| {
        owner.ok_or_else(|| format!("row {row} belongs to no constraint"))
    };
    let owners = owners.into_iter().enumerate().map(owner);
    Ok((families, owners.collect::<Result<_, _>>()?, row_labels))
}

fn outcome(contents: &Contents, steps: &Steps, n: usize, m: usize) -> Result<OutcomeParts, String> {
    let Contents {
        variables,
        rows,
        work,
        warm_start,
        ..
    } = contents;
    if let Some(row) = rows.conflict.iter().find(|&&row| row >= m) {
        return Err(format!(
            "`rows.conflict` has row {row}, but there are {m} rows"
        ));
    }
    check_length("steps.major", steps.major.len(), contents.history.len())?;
    let history = contents
        .history
        .iter()
        .zip(&steps.major)
        .map(|(stored, step)| record(stored, step, n, m));
    let minor_history = steps.minor.iter().map(|stored| read_minor(stored, n, m));
    Ok(OutcomeParts {
        status: word("status", &contents.solver_status)?,
        x: floats(&variables.point.values),
        objective: contents.objective.0,
        rows: floats(&rows.values),
        multipliers: numbers("rows.multipliers", &rows.multipliers, m)?,
        reduced_gradients: numbers(
            "variables.reduced_gradients",
            &variables.reduced_gradients,
            n,
        )?,
        variable_states: states("variables.states", &variables.states, n)?,
        row_states: states("rows.states", &rows.states, m)?,
        superbasics: contents.superbasics,
        violation: contents.violation.0,
        kkt_error: contents.kkt_error.0,
        conflict: rows.conflict.clone(),
        iterations: work.iterations,
        minor_iterations: work.minor_iterations,
        evaluations: work.evaluations,
        hessian_evaluations: work.hessian_evaluations,
        time: Duration::from_nanos(work.nanoseconds),
        sizes: numbers("variables.sizes", &variables.sizes, n)?,
        objective_power: warm_start.objective_scale.0,
        typical_sizes: numbers("warm_start.typical_sizes", &warm_start.typical_sizes, n)?,
        has_multipliers: warm_start.has_multipliers,
        quasi_newton: quasi_newton(warm_start, n)?,
        minor_history: minor_history.collect::<Result<_, _>>()?,
        history: history.collect::<Result<_, _>>()?,
    })
}

fn quasi_newton(stored: &WarmStart, n: usize) -> Result<Option<QuasiNewton>, String> {
    Ok(match (&stored.dense_matrix, &stored.limited_matrix) {
        (None, None) => None,
        (Some(dense), None) => Some(QuasiNewton::Dense(DenseParts {
            rule: word("update rule", &dense.rule)?,
            updates: dense.updates,
            entries: numbers("dense_matrix.entries", &dense.entries, n.saturating_mul(n))?,
        })),
        (None, Some(limited)) => {
            let length = (limited.steps.len() / n.max(1)).min(limited.memory) * n;
            Some(QuasiNewton::Limited(LimitedParts {
                memory: limited.memory,
                self_scaling: limited.self_scaling,
                sigma: limited.sigma.0,
                diagonal: numbers("limited_matrix.diagonal", &limited.diagonal, n)?,
                steps: numbers("limited_matrix.steps", &limited.steps, length)?,
                added: numbers("limited_matrix.added", &limited.added, length)?,
                removed: numbers("limited_matrix.removed", &limited.removed, length)?,
            }))
        }
        (Some(_), Some(_)) => return Err("`warm_start` has two matrices".to_owned()),
    })
}

fn record(
    stored: &Record,
    step: &StepRecord,
    n: usize,
    m: usize,
) -> Result<IterationParts, String> {
    Ok(IterationParts {
        number: stored.number,
        mode: word("mode", &stored.mode)?,
        x: numbers("history.x", &stored.x, n)?,
        step: numbers("history.step", &stored.step, n)?,
        multipliers: numbers("history.multipliers", &stored.multipliers, m)?,
        objective: stored.objective.0,
        alpha: stored.alpha.0,
        tau: stored.tau.0,
        merit: stored.merit.0,
        violation: stored.violation.0,
        kkt_error: stored.kkt_error.0,
        minor_iterations: stored.minor_iterations,
        superbasics: stored.superbasics,
        evaluations: stored.evaluations,
        is_closing: stored.is_closing,
        method: word("method", &step.method)?,
        hessian: read_strategy(step)?,
        mu: step.mu.0,
        hand_over: (step.hand_over.as_ref())
            .map(|cause| word("cause of a hand-over", cause))
            .transpose()?,
        is_corrected: step.is_corrected,
        is_from_audit: step.is_from_audit,
    })
}

fn floats(list: &[Number]) -> Vec<f64> {
    list.iter().map(|number| number.0).collect()
}

pub(super) fn numbers(field: &str, list: &[Number], needed: usize) -> Result<Vec<f64>, String> {
    check_length(field, list.len(), needed).map(|()| floats(list))
}

pub(super) fn states(field: &str, list: &[String], needed: usize) -> Result<Vec<State>, String> {
    check_length(field, list.len(), needed)?;
    list.iter().map(|state| word("state", state)).collect()
}

pub(super) fn word<T: Word>(kind: &str, text: &str) -> Result<T, String> {
    T::from_word(text).ok_or_else(|| format!("`{text}` is no {kind}"))
}

pub(super) fn check_length(field: &str, found: usize, needed: usize) -> Result<(), String> {
    (found == needed)
        .then_some(())
        .ok_or_else(|| format!("`{field}` has length {found}, but needs {needed}"))
}
