//! A solution in serde's formats.
//!
//! What is stored is never the solver's own data, which may change, but the records of `format`,
//! which may not. A change to those is a new version, whose reader stands beside the others'.

mod checksum;
mod envelope;
mod format;
mod number;
mod read;
mod steps;
mod write;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use sqp_core::stored::OutcomeParts;

use super::Solution;

use envelope::Envelope;

fn damaged(fault: &str) -> String {
    format!("the stored solution is damaged: {fault}")
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outcome = OutcomeParts::from(self.outcome.clone());
        let steps = steps::write(&outcome);
        let solution = write::contents(self, outcome);
        let steps = Some(steps).filter(|steps| *steps != steps::implied(&solution));
        let checksum = checksum::of(&solution, steps.as_ref());
        let envelope = Envelope::new(solution, checksum, steps);
        envelope.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let envelope = Envelope::deserialize(deserializer)?;
        let is_intact =
            checksum::of(&envelope.solution, envelope.steps.as_ref()) == envelope.solution_checksum;
        let steps = envelope
            .steps
            .unwrap_or_else(|| steps::implied(&envelope.solution));
        // A fault that can be named is more use than the checksum's verdict.
        let solution = read::solution(envelope.solution, &steps).and_then(|solution| {
            let fault = "its checksum does not match, so a number or a name has been changed";
            is_intact
                .then_some(solution)
                .ok_or_else(|| fault.to_owned())
        });
        solution.map_err(|fault| D::Error::custom(damaged(&fault)))
    }
}
