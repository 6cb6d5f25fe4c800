//! What two recordings of one model must have in common.

use crate::layout::{Names, Place};
use crate::record::Blocks;
use crate::{Error, Layout};

/// Checks that a recording at another point has the same variables, rows and bounds.
pub(super) fn compare(first: &Layout, other: &Layout) -> Result<(), Error> {
    let (names, other_names) = (&*first.names, &*other.names);
    for (kind, blocks, other_blocks) in [
        ("variable", &names.variables, &other_names.variables),
        ("parameter", &names.parameters, &other_names.parameters),
    ] {
        if let Some(block) = changed_block(blocks, other_blocks) {
            let what = format!("the declaration of {kind} {block}");
            return Err(dependence(
                &what,
                "declare it outside the branch, with fixed lengths",
            ));
        }
    }
    if let Some(j) = changed_bound(first.declared_bounds(), other.declared_bounds()) {
        let what = format!("a bound of {}", names.cite_variable(j));
        return Err(dependence(&what, "write that bound with `subject_to`"));
    }
    if names.maximizes() != other_names.maximizes() {
        let owner = if names.objective.is_some() {
            names
        } else {
            other_names
        };
        let what = format!("the presence or sense of {}", owner.cite_objective());
        return Err(dependence(
            &what,
            "put the branch inside the objective's expression",
        ));
    }
    if let Some(row) = changed_row(names, other_names) {
        let what = format!("the presence of {row}");
        return Err(dependence(
            &what,
            "put the branch inside the constraint's expression",
        ));
    }
    if let Some(i) = changed_bound(first.row_bounds(), other.row_bounds()) {
        let what = format!("a bound of {}", names.cite_row(i));
        return Err(dependence(
            &what,
            "write one constraint for each side, and keep both finite",
        ));
    }
    Ok(())
}

/// Checks that new values of the parameters have not changed which parameters there are.
pub(super) fn check_parameters(before: &Names, after: &Names) -> Result<(), Error> {
    changed_block(&before.parameters, &after.parameters).map_or(Ok(()), |block| {
        Err(Error::new(format!(
            "the declaration of parameter {block} depends on another parameter's value; \
             declare it outside the branch, with fixed lengths"
        )))
    })
}

/// Whether two recordings have the same variables, rows and sense, whatever their bounds.
pub(super) fn has_same_statements(first: &Names, other: &Names) -> bool {
    changed_block(&first.variables, &other.variables).is_none()
        && changed_row(first, other).is_none()
        && first.maximizes() == other.maximizes()
}

fn dependence(what: &str, remedy: &str) -> Error {
    Error::new(format!("{what} depends on a variable's value; {remedy}"))
}

/// Cites the first declaration that the two do not share.
fn changed_block(first: &Blocks, other: &Blocks) -> Option<String> {
    let at =
        (0..first.len().max(other.len())).find(|&i| first.get_index(i) != other.get_index(i))?;
    let longer = if other.len() > first.len() {
        other
    } else {
        first
    };
    let (name, block) = longer.get_index(at)?;
    Some(format!("`{name}`{}", Place(block.site)))
}

pub(super) fn changed_bound(first: (&[f64], &[f64]), other: (&[f64], &[f64])) -> Option<usize> {
    (0..first.0.len()).find(|&i| first.0[i] != other.0[i] || first.1[i] != other.1[i])
}

/// Cites the first row that the two do not have from the same statement.
fn changed_row(first: &Names, other: &Names) -> Option<String> {
    let common = first.rows.len().min(other.rows.len());
    let longer = if other.rows.len() > common {
        other
    } else {
        first
    };
    let at = (0..longer.rows.len()).find(|&i| i == common || first.family(i) != other.family(i))?;
    Some(longer.cite_row(at))
}
