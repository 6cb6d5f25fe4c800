//! Recording `var` and `param` statements.

use std::fmt;

use super::limits::MAX_ENTRIES;
use super::{Block, RecordError, Recorder, Site, Tracked};

/// What a clause of a declaration gives.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Role {
    Lower,
    Upper,
    Start,
    Size,
    Value,
}

/// The name, lengths and place of a declaration.
#[derive(Debug)]
pub(crate) struct Declared {
    pub(crate) name: &'static str,
    pub(crate) shape: Vec<usize>,
    pub(crate) site: Site,
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Lower => "lower bound",
            Self::Upper => "upper bound",
            Self::Start => "start",
            Self::Size => "size",
            Self::Value => "value",
        })
    }
}

impl Declared {
    /// The name of one entry, such as `q[2][0]`.
    fn entry(&self, position: usize) -> String {
        let name = self.name;
        match self.shape[..] {
            [] => name.to_owned(),
            [_, columns] => format!("{name}[{}][{}]", position / columns, position % columns),
            _ => format!("{name}[{position}]"),
        }
    }
}

/// Whether a number can be a variable's typical size.
pub(crate) fn is_size(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

impl Recorder {
    /// The number of entries, which is checked before anything of that size is allocated.
    pub(crate) fn count_entries(&self, declared: &Declared) -> usize {
        let lengths = || declared.shape.iter().copied();
        let count = lengths().fold(1, usize::saturating_mul);
        let earlier = self.recording.start.len() + self.recording.parameter_values.len();
        if lengths().fold(count, usize::max) > MAX_ENTRIES - earlier {
            let fault = format_args!(
                "`{}` takes the model past the size limit of {MAX_ENTRIES} variables \
                 and parameters",
                declared.name
            );
            RecordError::new(fault, Some(declared.site)).abandon();
        }
        count
    }

    /// Fails with "the lower bound of `x`" followed by `fault`.
    #[cold]
    pub(crate) fn reject_clause(&mut self, declared: &Declared, role: Role, fault: &str) {
        let fault = format_args!("the {role} of `{}` {fault}", declared.name);
        self.fail(RecordError::new(fault, Some(declared.site)));
    }

    pub(crate) fn check_numbers(&mut self, declared: &Declared, role: Role, values: &[f64]) {
        let (is_valid, need): (fn(f64) -> bool, _) = match role {
            Role::Size => (is_size, "must be positive and finite, but "),
            _ => (|value| !value.is_nan(), ""),
        };
        if let Some(position) = values.iter().position(|&value| !is_valid(value)) {
            let (entry, value) = (declared.entry(position), values[position]);
            let fault = format_args!("the {role} of `{entry}` {need}is {value}");
            self.fail(RecordError::new(fault, Some(declared.site)));
        }
    }

    pub(crate) fn variables(
        &mut self,
        declared: Declared,
        clauses: [&[f64]; 3],
        sizes: &[f64],
    ) -> Vec<Tracked> {
        let [lower, upper, start] = clauses;
        let first = self.recording.start.len();
        let name = declared.name;
        let block = self.block(declared, first, start.len());
        let recording = &mut self.recording;
        recording.variables.entry(name.into()).or_insert(block);
        recording.lower.extend_from_slice(lower);
        recording.upper.extend_from_slice(upper);
        recording.start.extend_from_slice(start);
        if !sizes.is_empty() {
            recording.sizes.resize(first, 0.0);
            recording.sizes.extend_from_slice(sizes);
        }
        let variable = |i: usize| {
            let value = self.point.get(first + i).copied();
            let value = value.unwrap_or_else(|| start[i].max(lower[i]).min(upper[i]));
            let node = self.recording.graph.variable((first + i) as u32);
            self.keep_value(node, value);
            Tracked::recorded(value, node, self.id, true)
        };
        (0..start.len()).map(variable).collect()
    }

    pub(crate) fn parameters(&mut self, declared: Declared, values: &[f64]) -> Vec<Tracked> {
        let first = self.recording.parameter_values.len();
        let name = declared.name;
        let block = self.block(declared, first, values.len());
        let recording = &mut self.recording;
        recording.parameters.entry(name.into()).or_insert(block);
        let parameter = |i: usize| {
            // NaN marks one that was never set, and so follows its declaration.
            let given = self.parameters.get(first + i).copied();
            let value = given.filter(|value| !value.is_nan()).unwrap_or(values[i]);
            self.recording.parameter_values.push(value);
            let node = self.recording.graph.parameter((first + i) as u32);
            self.keep_value(node, value);
            Tracked::recorded(value, node, self.id, false)
        };
        (0..values.len()).map(parameter).collect()
    }

    fn block(&mut self, declared: Declared, first: usize, count: usize) -> Block {
        let Declared { name, shape, site } = declared;
        let earlier = self.recording.variables.get(name);
        if let Some(earlier) = earlier.or_else(|| self.recording.parameters.get(name)) {
            let line = earlier.site.map_or(site.line, |site| site.line);
            let fault = format_args!(
                "duplicate name: `{name}` was already declared on line {line}; \
                 rename one, or declare a single `{name}[n]`"
            );
            self.fail(RecordError::new(fault, Some(site)));
        }
        self.check_strays(format_args!("`{name}`"), Some(site));
        Block {
            range: first..first + count,
            shape,
            site: Some(site),
        }
    }
}
