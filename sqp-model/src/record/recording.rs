//! What one run of a model's code leaves behind.

use std::borrow::Cow;
use std::hash::DefaultHasher;
use std::ops::Range;
use std::panic::Location;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::black_box::{Order, SharedLedger};
use crate::graph::{Graph, Operand};

/// A name or a piece of source text: static in `model!`, owned when read from a file.
pub(crate) type Text = Cow<'static, str>;

/// Where a statement stands in the user's source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) file: &'static str,
    pub(crate) line: u32,
}

impl Site {
    /// The place from which a `#[track_caller]` function was called.
    #[inline]
    #[track_caller]
    pub(crate) fn of_caller() -> Self {
        let caller = Location::caller();
        Self {
            file: caller.file(),
            line: caller.line(),
        }
    }
}

/// A `var` or `param` statement: a scalar, vector or matrix, stored row-major.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    /// Its positions among all variables, or among all parameters.
    pub(crate) range: Range<usize>,
    /// Its lengths; empty for a scalar.
    pub(crate) shape: Vec<usize>,
    pub(crate) site: Option<Site>,
}

/// Declarations by name, in their order.
pub(crate) type Blocks = IndexMap<Text, Block, FxBuildHasher>;

/// A `subject_to` statement, which makes a row each time it runs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Family {
    pub(crate) name: Option<Text>,
    pub(crate) source: Text,
    /// Whether its rows are called `name[0]`, `name[1]`, ... rather than `name`.
    pub(crate) indexed: bool,
    pub(crate) site: Option<Site>,
}

/// One constraint: `lower <= body <= upper`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Row {
    pub(crate) body: Operand,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// Its statement, as a position in [`Recording::families`].
    pub(crate) family: u32,
    /// Whether a branch on a variable may have shaped it, so that it is never taken as linear.
    pub(crate) guarded: bool,
}

/// A `minimize` or `maximize` statement.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Objective {
    pub(crate) body: Operand,
    pub(crate) maximize: bool,
    pub(crate) site: Option<Site>,
}

/// The external calls of one recording.
#[derive(Debug, Clone)]
pub(crate) struct Calls {
    pub(crate) ledger: SharedLedger,
    /// The highest derivatives that the graph has right.
    pub(crate) order: Order,
    /// Whether some slopes come from differences, and the places that give their own.
    pub(crate) has_differences: bool,
    pub(crate) with_gradient: Vec<Site>,
    pub(super) count: usize,
    /// The values of the guards before `hashed`, but for those of the calls themselves.
    pub(super) path: DefaultHasher,
    pub(super) hashed: usize,
}

/// The declarations and the graph of one run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Recording {
    pub(crate) graph: Graph,
    /// The values of the first nodes in this run: as many as room was set aside for.
    pub(crate) values: Vec<f64>,
    pub(crate) variables: Blocks,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) start: Vec<f64>,
    /// The stated sizes, with 0 for none. The list ends with the last variable that has one.
    pub(crate) sizes: Vec<f64>,
    pub(crate) parameters: Blocks,
    pub(crate) parameter_values: Vec<f64>,
    pub(crate) objective: Option<Objective>,
    /// Every `subject_to` statement, also those that made no row.
    pub(crate) families: Vec<Family>,
    pub(crate) rows: Vec<Row>,
    /// The places, where known, at which a value with a derivative was read as a plain number.
    pub(crate) readings: Vec<Option<Site>>,
    pub(crate) calls: Option<Box<Calls>>,
}
