//! The solver's verdicts, retold with the model's own names.

use sqp_core::audit::Cause;
use sqp_core::rounds;
use sqp_core::{InputError, Problem, SparseMatrix, Status};

use super::functions::Functions;
use super::instance::Instance;
use super::kinks;
use crate::derivatives::find_fault;
use crate::layout::Names;
use crate::solution::Rounded;
use crate::{Error, ErrorKind, Solution};

/// The most rows that an error lists. [`Solution::conflict`] has them all.
const MOST_ROWS: usize = 10;

pub(super) const LARGE_HESSIAN: &str = "the Hessian has too many nonzeros to store";

/// Explains why the solver refused to start.
pub(super) fn bad_input(error: &InputError, instance: &Instance) -> Error {
    let names = &instance.layout.names;
    // Edits are checked when they are made, so these faults are in the declarations.
    let declared = |error: Error| Error::model(error.to_string());
    match *error {
        InputError::VariableBounds {
            index,
            lower,
            upper,
            ..
        } => declared(bad_bounds(&names.cite_variable(index), lower, upper)),
        InputError::RowBounds {
            index,
            lower,
            upper,
            ..
        } => declared(bad_bounds(&names.cite_row(index), lower, upper)),
        InputError::Start { index, value, .. } => declared(bad_start(names, index, value)),
        InputError::LinearRow { index, .. } => {
            let culprit = culprit(instance, Some(index), &instance.layout.recorded_point());
            Error::model(format!("a coefficient is not finite: {culprit}"))
        }
        _ => Error::input(error.to_string()),
    }
}

/// Explains why the exact Hessian cannot be used.
pub(super) fn large_hessian() -> Error {
    Error::unavailable(format!(
        "{LARGE_HESSIAN}; set the option `hessian` to a quasi-Newton strategy, such as BFGS"
    ))
}

pub(super) fn bad_bounds(owner: &str, lower: f64, upper: f64) -> Error {
    let fault = if lower.is_nan() || upper.is_nan() {
        "hold a NaN"
    } else if lower > upper {
        "are crossed"
    } else {
        "admit no finite value"
    };
    Error::input(format!(
        "the bounds {lower:?}..={upper:?} of {owner} {fault}"
    ))
}

pub(super) fn bad_start(names: &Names, position: usize, value: f64) -> Error {
    let variable = names.cite_variable(position);
    Error::input(format!(
        "the start of {variable} must be finite, but is {value}"
    ))
}

/// Explains an ending other than success.
pub(super) fn explain(solution: &Solution, functions: &mut Functions<'_>) -> Error {
    let status = solution.status();
    let explanation = match status {
        Status::Infeasible => format!(
            "no point satisfies the bounds and the linear constraints{}",
            list_rows(solution, "In conflict")
        ),
        Status::LocallyInfeasible => format!(
            "no nearby point violates the constraints less, though another start may find one{}",
            list_rows(solution, "Most violated")
        ),
        Status::Unbounded => runaway(solution),
        Status::Undefined => undefined(solution.x(), functions),
        Status::Stalled => {
            progress(solution)
                + &cause(solution)
                + &obstacle(functions)
                + &kink(solution, functions)
        }
        Status::IterationLimit => {
            progress(solution) + &cause(solution) + &kink(solution, functions)
        }
        _ => progress(solution),
    };
    let advice = first_step(status).map_or(String::new(), |step| format!("\nFirst, {step}."));
    Error::new(
        ErrorKind::Failed(status),
        format!("{status}: {explanation}{advice}"),
    )
}

/// What docs/troubleshooting.md tries first. The `sqp` executable prints it too, so it names no
/// method.
fn first_step(status: Status) -> Option<&'static str> {
    Some(match status {
        Status::Infeasible => {
            "check the data and the direction of these constraints, and their variables' bounds"
        }
        Status::LocallyInfeasible => {
            "check that these constraints can hold together, and start nearer to where they do"
        }
        Status::Unbounded => "look for a missing bound or constraint, or a wrong sign",
        Status::Undefined => {
            "give a start at which this is defined, and bounds that keep the variables there"
        }
        Status::Stalled => {
            "remove the cause that the message gives, or keep the variables away from it by a \
             bound or a constraint"
        }
        Status::IterationLimit => {
            "look at the log: if the objective or the violation still falls, raise the \
             iteration limit"
        }
        Status::TimeLimit => "check that this is an optimised build, then raise the time limit",
        Status::Stopped => "warm-start from the last point if the solve is to go on",
        _ => return None,
    })
}

fn list_rows(solution: &Solution, heading: &str) -> String {
    let (conflict, layout) = (solution.outcome().conflict(), solution.layout());
    if conflict.is_empty() {
        return String::new();
    }
    let mut list = format!(". {heading}:");
    for &i in conflict.iter().take(MOST_ROWS) {
        list += &format!("\n  {}", layout.names.cite_row(i));
        let value = solution.outcome().rows()[i];
        let violation = (layout.row_lower[i] - value).max(value - layout.row_upper[i]);
        if violation > 0.0 {
            list += &format!(", violated by {}", Rounded(violation));
        }
    }
    if conflict.len() > MOST_ROWS {
        list += &format!("\n  and {} more", conflict.len() - MOST_ROWS);
    }
    list
}

fn runaway(solution: &Solution) -> String {
    let x = solution.x();
    let largest = (0..x.len()).max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs()));
    let variable = largest.map_or(String::new(), |j| {
        let variable = solution.layout().names.cite_variable(j);
        format!("; the largest is {variable}, at {}", Rounded(x[j]))
    });
    let objective = Rounded(solution.objective());
    format!("the objective improves without limit, and has reached {objective}{variable}")
}

fn progress(solution: &Solution) -> String {
    format!(
        "at iteration {} the objective is {}, the violation {:.2} and the KKT error {:.2}{}",
        solution.iterations(),
        Rounded(solution.objective()),
        Rounded(solution.violation()),
        Rounded(solution.kkt_error()),
        list_rows(solution, "Most violated")
    )
}

/// What the audit had against the last point.
fn cause(solution: &Solution) -> String {
    let finding = match rounds::cause(solution.outcome()) {
        Some(Cause::Runaway(j)) => {
            return format!(
                "\nThere may be no finite optimum: the objective keeps improving as {} runs away, \
                 and that has reached {}. Data far from zero, such as timestamps, can do that too: \
                 subtract their offset",
                solution.layout().names.cite_variable(j),
                Rounded(solution.x()[j])
            );
        }
        Some(Cause::TauRule { failed, next }) => {
            let fault = match next > failed && next.is_finite() {
                true => "has tried 1,000 values, none large enough",
                false => "must give a larger, finite τ",
            };
            return format!(
                "\nThe `tau_rule` {fault}: after {} it gave {}",
                Rounded(failed),
                Rounded(next)
            );
        }
        Some(Cause::Mismatch) => {
            "Just down the slope, the values do not change as their derivatives say"
        }
        Some(Cause::Edge) => "Just down the slope, the functions are undefined",
        Some(Cause::Blocked) => {
            "The objective still has a slope, but no step down it was found that keeps the \
             constraints, whose gradients may be dependent here"
        }
        Some(Cause::Refused) => {
            "The `acceptance_rule` refuses every step, even one to a better point"
        }
        Some(Cause::Plateau) => "Every derivative has underflowed, so the point is on a plateau",
        Some(Cause::Rounding) => {
            "Rounding error hides the objective here, as it does next to a pole"
        }
        _ if solution.status() != Status::Stalled || solution.outcome().conflict().is_empty() => {
            return String::new();
        }
        _ => "No step was found that meets the constraints to the feasibility tolerance",
    };
    format!("\n{finding}")
}

/// A solve often stalls at the edge of a function's domain, which the last point does not show.
fn obstacle(functions: &mut Functions<'_>) -> String {
    functions.undefined_point().map_or(String::new(), |x| {
        format!(
            "\nA step was cut short by this: {}",
            undefined(&x, functions)
        )
    })
}

fn kink(solution: &Solution, functions: &mut Functions<'_>) -> String {
    kinks::blame(solution.outcome(), functions).unwrap_or_default()
}

/// Finds what is not finite at `x`: a value, or else a first derivative, or else a second.
pub(super) fn undefined(x: &[f64], functions: &mut Functions<'_>) -> String {
    let layout = functions.layout();
    let mut rows = vec![0.0; layout.rows()];
    let mut gradient = vec![0.0; x.len()];
    let mut matrix = SparseMatrix::zeros(0, 0);
    let objective = functions.evaluate(x, &mut rows);
    let instance = match functions.current() {
        Ok(instance) => instance.clone(),
        Err(error) => return error.to_string(),
    };
    let is_finite = |numbers: &[f64]| numbers.iter().all(|number| number.is_finite());

    let row = rows.iter().position(|value| !value.is_finite());
    if row.is_some() || !objective.is_finite() {
        return culprit(&instance, row, x);
    }
    functions.differentiate(x, &mut gradient, &mut matrix);
    let row = (0..rows.len()).find(|&i| !is_finite(matrix.row(i).1));
    if row.is_some() || !is_finite(&gradient) {
        return culprit(&instance, row, x);
    }
    rows.fill(1.0);
    let fits = functions.hessian(x, 1.0, &rows, &mut matrix);
    match (matrix.entries()).find(|(_, _, value)| fits && !value.is_finite()) {
        Some((j, ..)) => {
            let variable = layout.names.cite_variable(j);
            format!("a second derivative with respect to {variable} is not finite")
        }
        None => "every step from the last point leaves the functions' domain".to_owned(),
    }
}

/// Names the operation that fails at `x` in a row or, for `None`, in the objective.
fn culprit(instance: &Instance, row: Option<usize>, x: &[f64]) -> String {
    let (names, parameters) = (&instance.layout.names, instance.layout.parameters.values());
    let (body, owner) = match row {
        Some(i) => (Some(names.rows[i].body), names.cite_row(i)),
        None => (
            names.objective.as_ref().map(|objective| objective.body),
            names.cite_objective(),
        ),
    };
    let fault = match instance.has_folded_sums() {
        true => (instance.evaluator()).find_folded_fault(row.unwrap_or(names.rows.len()), x),
        false => body.and_then(|body| find_fault(instance.graph(), body, x, parameters)),
    };
    match fault {
        Some(fault) => format!("{fault} in {owner}"),
        None => format!("a number that is not finite in {owner}"),
    }
}

#[cfg(test)]
mod tests {
    use super::{Functions, undefined};

    /// The solver steps off such points where it can, so no small solve ends at one.
    #[test]
    fn an_undefined_derivative_is_traced_like_a_value() {
        let model = crate::model! {
            var x[2];
            minimize x[1].powf(1.5);
            subject_to cusp: x[0].cbrt() >= 1.0;
        };
        let mut functions = Functions::new(model.instance().unwrap(), None);
        let first = undefined(&[0.0, 1.0], &mut functions);
        assert!(
            first.starts_with("the derivative of cbrt of 0 in constraint `cusp`"),
            "{first}"
        );
        let second = undefined(&[1.0, 0.0], &mut functions);
        assert!(
            second.starts_with("a second derivative with respect to variable `x[1]`"),
            "{second}"
        );
    }
}
