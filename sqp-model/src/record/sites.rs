//! The lines of the operations that have kinks or jumps. They are noted only in a run that is made
//! to explain a stall or a refusal, so a graph carries none.

use std::cell::{Cell, RefCell};

use super::{Site, Tracked};
use crate::graph::NodeId;

thread_local! {
    static IS_COLLECTING: Cell<bool> = const { Cell::new(false) };
    static SITES: RefCell<Vec<(NodeId, Site)>> = const { RefCell::new(Vec::new()) };
}

/// Runs `record`, and also gives the nodes that it has [noted](note).
pub(crate) fn collect<T>(record: impl FnOnce() -> T) -> (T, Vec<(NodeId, Site)>) {
    IS_COLLECTING.set(true);
    let result = record();
    IS_COLLECTING.set(false);
    (result, SITES.take())
}

/// Notes the caller's line as that of the operation which gave `result`.
#[inline]
#[track_caller]
pub(crate) fn note(result: Tracked) {
    if IS_COLLECTING.get() {
        keep(result, Site::of_caller());
    }
}

/// A method that is passed by its path, or called through a trait, has a library for its caller.
#[cold]
fn keep(result: Tracked, site: Site) {
    let own = std::path::Path::new(file!()).ancestors().nth(2);
    let is_own = own.is_some_and(|own| std::path::Path::new(site.file).starts_with(own));
    let is_standard = site.file.replace('\\', "/").contains("library/core/src/");
    if result.recording().is_some() && !is_own && !is_standard {
        SITES.with_borrow_mut(|sites| sites.push((result.node(), site)));
    }
}
