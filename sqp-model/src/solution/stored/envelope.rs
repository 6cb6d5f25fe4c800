//! The outermost record, whose version decides which fields follow.

use std::fmt;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::damaged;
use super::format::{Contents, Steps};

/// The latest format version.
const VERSION: u64 = 2;
const FIELDS: &[&str] = &["format_version", "solution", "solution_checksum", "steps"];

/// The version comes first, also where a format sorts the keys, so that a later one is refused
/// before its other fields can be.
#[derive(Serialize)]
#[serde(rename = "Solution")]
pub(super) struct Envelope {
    format_version: u64,
    pub(super) solution: Contents,
    pub(super) solution_checksum: String,
    /// From version 2 on.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "unwrapped")]
    pub(super) steps: Option<Steps>,
}

impl Envelope {
    /// Version 1 if there are no `steps`, so that earlier releases can read it too.
    pub(super) fn new(solution: Contents, solution_checksum: String, steps: Option<Steps>) -> Self {
        let format_version = if steps.is_some() { VERSION } else { 1 };
        Self {
            format_version,
            solution,
            solution_checksum,
            steps,
        }
    }
}

fn unwrapped<S: serde::Serializer>(
    steps: &Option<Steps>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match steps {
        Some(steps) => steps.serialize(serializer),
        None => serializer.serialize_unit(),
    }
}

#[derive(Deserialize)]
#[serde(field_identifier, rename_all = "snake_case")]
enum Field {
    FormatVersion,
    Solution,
    SolutionChecksum,
    Steps,
    #[serde(other)]
    Other,
}

fn known<E: Error>(version: u64) -> Result<u64, E> {
    match version {
        0 => Err(E::custom(damaged("there is no format version 0"))),
        1..=VERSION => Ok(version),
        later => Err(E::custom(format!(
            "the solution is stored in format version {later}, but this release of sqp-model reads \
             only up to version {VERSION}; use a later release"
        ))),
    }
}

/// Explains fields that do not have the shape of their stated `version`.
fn misshapen<E: Error>(version: Option<u64>, error: E) -> E {
    match version {
        Some(version) => E::custom(format!(
            "the stored solution does not follow format version {version}, so it is damaged or \
             needs a later release: {error}"
        )),
        None => error,
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Envelope;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a stored solution")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Envelope, A::Error> {
        let missing = |k: usize| A::Error::missing_field(FIELDS[k]);
        let format_version = known(fields.next_element()?.ok_or_else(|| missing(0))?)?;
        Ok(Envelope {
            format_version,
            solution: fields.next_element()?.ok_or_else(|| missing(1))?,
            solution_checksum: fields.next_element()?.ok_or_else(|| missing(2))?,
            steps: match format_version {
                1 => None,
                _ => Some(fields.next_element()?.ok_or_else(|| missing(3))?),
            },
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Envelope, A::Error> {
        let (mut version, mut solution, mut checksum, mut steps) = (None, None, None, None);
        while let Some(field) = fields.next_key()? {
            let explain = move |error: A::Error| misshapen(version, error);
            match field {
                Field::FormatVersion => version = Some(known(fields.next_value()?)?),
                Field::Solution => solution = Some(fields.next_value().map_err(explain)?),
                Field::SolutionChecksum => checksum = Some(fields.next_value()?),
                Field::Steps => steps = Some(fields.next_value().map_err(explain)?),
                Field::Other => _ = fields.next_value::<serde::de::IgnoredAny>()?,
            }
        }
        let missing = |k: usize| A::Error::missing_field(FIELDS[k]);
        let format_version = version.ok_or_else(|| missing(0))?;
        Ok(Envelope {
            format_version,
            solution: solution.ok_or_else(|| missing(1))?,
            solution_checksum: checksum.ok_or_else(|| missing(2))?,
            steps: match format_version {
                1 => None,
                _ => Some(steps.ok_or_else(|| missing(3))?),
            },
        })
    }
}

impl<'de> Deserialize<'de> for Envelope {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Solution", FIELDS, Reader)
    }
}
