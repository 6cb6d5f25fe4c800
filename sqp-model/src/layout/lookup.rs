//! From names, with or without indices, to positions.

use std::ops::Range;

use super::Names;
use crate::Error;
use crate::record::{Blocks, Text};

/// The most names that an error lists, so that it stays readable for a model read from a file.
const MOST_NAMES: usize = 30;

/// A variable or parameter, or a part of one.
pub(crate) struct Selection<'n> {
    pub(crate) range: Range<usize>,
    pub(crate) shape: &'n [usize],
}

impl Names {
    pub(crate) fn find_variables(&self, name: &str) -> Result<Selection<'_>, Error> {
        select(&self.variables, name)
            .unwrap_or_else(|| Err(self.unknown("variable", name, self.variables.keys())))
    }

    pub(crate) fn find_parameters(&self, name: &str) -> Result<Selection<'_>, Error> {
        select(&self.parameters, name)
            .unwrap_or_else(|| Err(self.unknown("parameter", name, self.parameters.keys())))
    }

    /// Where the rows called `name` lie in the groups' order.
    pub(crate) fn find_rows(&self, name: &str) -> Result<Range<usize>, Error> {
        if let Some(group) = self.find_group(name) {
            return Ok(group);
        }
        let element = split_index(name).and_then(|(stem, index)| {
            let source = || self.find_group(stem.strip_prefix('(')?.strip_suffix(')')?);
            Some((stem, self.find_group(stem).or_else(source)?, index))
        });
        match element {
            Some((stem, group, index)) => part(&group, group.len(), index, stem),
            None => Err(self.unknown("constraint", name, self.groups().keys.iter())),
        }
    }

    /// Spaces do not count, as nobody should have to guess those of a source text.
    fn find_group(&self, name: &str) -> Option<Range<usize>> {
        let groups = self.groups();
        groups.range(name).or_else(|| {
            // A name with an index is the common miss, and must not cost a search of all keys.
            name.contains('=').then_some(())?;
            let mut keys = groups.keys.iter();
            groups.range(keys.find(|key| without_spaces(key).eq(without_spaces(name)))?)
        })
    }

    fn unknown<'n>(
        &self,
        kind: &str,
        name: &str,
        known: impl ExactSizeIterator<Item = &'n Text>,
    ) -> Error {
        let hidden = known.len().saturating_sub(MOST_NAMES);
        let listed: Vec<String> = known.take(MOST_NAMES).map(|n| format!("`{n}`")).collect();
        let choices = match (listed.join(", "), hidden) {
            (list, _) if list.is_empty() => format!("the model has no {kind}s"),
            (list, 0) => format!("the {kind}s are {list}"),
            (list, _) => format!("the {kind}s are {list} and {hidden} more"),
        };
        let hint =
            (self.kind_of(name)).map_or(String::new(), |other| format!(" (that is a {other})"));
        Error::new(format!("no {kind} is named `{name}`{hint}; {choices}"))
    }

    fn kind_of(&self, name: &str) -> Option<&'static str> {
        if self.variables.contains_key(name) {
            Some("variable")
        } else if self.parameters.contains_key(name) {
            Some("parameter")
        } else {
            self.groups().range(name).map(|_| "constraint")
        }
    }
}

/// `None` if no block has the name's stem; an error if one has, but the indices do not fit.
fn select<'n>(blocks: &'n Blocks, name: &str) -> Option<Result<Selection<'n>, Error>> {
    let mut stem = name;
    let mut indices = Vec::new();
    let block = loop {
        if let Some(block) = blocks.get(stem) {
            break block;
        }
        let (shorter, index) = split_index(stem)?;
        indices.push((shorter, index));
        stem = shorter;
    };
    let whole = Selection {
        range: block.range.clone(),
        shape: &block.shape,
    };
    Some(indices.iter().try_rfold(whole, |outer, &(stem, index)| {
        let Some((&length, shape)) = outer.shape.split_first() else {
            return Err(Error::new(format!(
                "`{stem}` is a scalar and takes no index"
            )));
        };
        let range = part(&outer.range, length, index, stem)?;
        Ok(Selection { range, shape })
    }))
}

/// Part number `index` of `range`, cut into `length` equal parts.
fn part(
    range: &Range<usize>,
    length: usize,
    index: usize,
    stem: &str,
) -> Result<Range<usize>, Error> {
    if index >= length {
        return Err(Error::new(format!(
            "`{stem}[{index}]` is out of range: `{stem}` has length {length}"
        )));
    }
    let size = range.len() / length;
    let first = range.start + index * size;
    Ok(first..first + size)
}

/// Splits `q[1][0]` into `q[1]` and 0.
fn split_index(name: &str) -> Option<(&str, usize)> {
    let (stem, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((stem, index.trim().parse().ok()?))
}

fn without_spaces(text: &str) -> impl Iterator<Item = char> {
    text.chars().filter(|c| !c.is_whitespace())
}
