//! From positions to names. Nothing is formatted or indexed until someone asks.

use std::fmt;
use std::sync::OnceLock;

use super::groups::{Groups, key};
use crate::record::{Blocks, Family, Objective, Row, Site};

/// The statements of one recording.
pub(crate) struct Names {
    pub(crate) variables: Blocks,
    pub(crate) parameters: Blocks,
    pub(crate) objective: Option<Objective>,
    pub(crate) families: Vec<Family>,
    pub(crate) rows: Vec<Row>,
    /// Where a value with a derivative was read as a plain number.
    pub(crate) readings: Vec<Option<Site>>,
    pub(crate) groups: OnceLock<Groups>,
}

/// Prints as ` (file:line)`, or as nothing for a model that has no source file.
#[derive(Clone, Copy)]
pub(crate) struct Place(pub(crate) Option<Site>);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.0).map_or(Ok(()), |site| write!(f, " ({}:{})", site.file, site.line))
    }
}

impl Names {
    /// The objective's sense, if there is an objective.
    pub(crate) fn maximizes(&self) -> Option<bool> {
        self.objective.as_ref().map(|objective| objective.maximize)
    }

    pub(crate) fn groups(&self) -> &Groups {
        self.groups
            .get_or_init(|| Groups::new(&self.families, &self.rows))
    }

    /// The statement that made a row.
    pub(crate) fn family(&self, row: usize) -> &Family {
        &self.families[self.rows[row].family as usize]
    }

    pub(crate) fn variable(&self, position: usize) -> (String, Place) {
        element_name(&self.variables, position)
    }

    pub(crate) fn row(&self, position: usize) -> (String, Place) {
        let family = self.family(position);
        let (key, groups) = (key(family), self.groups());
        let siblings = &groups.rows[groups.range(key).unwrap_or_default()];
        let index = siblings.partition_point(|&row| row < position);
        let name = match (family.indexed || siblings.len() > 1, &family.name) {
            (false, _) => key.to_string(),
            (true, Some(name)) => format!("{name}[{index}]"),
            (true, None) => format!("({key})[{index}]"),
        };
        (name, Place(family.site))
    }

    /// A variable as messages cite it.
    pub(crate) fn cite_variable(&self, position: usize) -> String {
        let (name, place) = self.variable(position);
        format!("variable `{name}`{place}")
    }

    /// A row as messages cite it.
    pub(crate) fn cite_row(&self, position: usize) -> String {
        let (name, place) = self.row(position);
        format!("constraint `{name}`{place}")
    }

    /// A row, or for the position after the last row the objective, as messages cite it.
    pub(crate) fn cite_function(&self, position: usize) -> String {
        match position < self.rows.len() {
            true => self.cite_row(position),
            false => self.cite_objective(),
        }
    }

    /// The objective as messages cite it.
    pub(crate) fn cite_objective(&self) -> String {
        let site = self.objective.as_ref().and_then(|objective| objective.site);
        format!("the objective{}", Place(site))
    }
}

/// The name, with its indices, of the scalar at `position` among `blocks`.
pub(crate) fn element_name(blocks: &Blocks, position: usize) -> (String, Place) {
    let found = blocks.partition_point(|_, block| block.range.end <= position);
    let Some((name, block)) = blocks.get_index(found) else {
        panic!("position {position} lies past the last variable");
    };
    let mut name = name.to_string();
    let mut stride = block.range.len();
    for length in &block.shape {
        stride /= length;
        name += &format!("[{}]", (position - block.range.start) / stride % length);
    }
    (name, Place(block.site))
}
