//! Running a model's code once, to learn its variables, rows and expression graph.

mod blocks;
mod calls;
mod error;
mod limits;
mod readings;
mod recorder;
mod recording;
mod rows;
mod shortcut;
mod tracked;

use std::panic::{self, AssertUnwindSafe};

pub(crate) use blocks::{Declared, Role, is_size};
pub(crate) use calls::call_external;
pub(crate) use error::RecordError;
pub use limits::{check_depth, count_iteration};
pub(crate) use readings::Destination;
pub(crate) use recorder::{Recorder, with_recorder};
pub(crate) use recording::{Block, Blocks, Calls, Family, Objective, Recording, Row, Site, Text};
pub use rows::Constraint;
pub(crate) use rows::Relation;
pub(crate) use tracked::Tracked;

use crate::black_box::SharedLedger;
use crate::graph::Graph;

/// The code of a model.
pub(crate) type Body<'a> = Box<dyn Fn() + Send + Sync + 'a>;

/// Runs the code. `None`: at the declared start, with the declared parameter values.
///
/// The graph of an `earlier` run tells how much room to set aside, also for the nodes' values.
/// External code is called through `ledger`, or else through a new one.
pub(crate) fn record(
    body: &Body<'_>,
    point: Option<&[f64]>,
    parameters: Option<&[f64]>,
    earlier: Option<&Graph>,
    ledger: Option<SharedLedger>,
) -> Result<Recording, RecordError> {
    let outer = recorder::replace(Some(Recorder::new(point, parameters, earlier, ledger)));
    let ending = panic::catch_unwind(AssertUnwindSafe(body));
    let mut recorder = recorder::replace(outer).expect("only `record` removes a recorder");
    if let Err(payload) = ending {
        recorder.fail(RecordError::from_panic(payload));
    }
    recorder.finish()
}
