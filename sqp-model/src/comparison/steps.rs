//! What took a run's steps, where that was not SQP with the strategy that the run asked for.

use crate::{HandOver, Hessian, Iteration, Method};

/// What took a step. The audit is no method.
type Source = Option<(Method, Hessian)>;

/// A line for each method and strategy that took steps, in their order. There are none if all
/// steps were SQP's, with the `chosen` strategy.
pub(super) fn describe(history: &[Iteration], chosen: Hessian) -> Vec<String> {
    let mut counts: Vec<(Source, usize)> = Vec::new();
    for record in history.iter().filter(|record| record.alpha() > 0.0) {
        let source = (!record.is_from_audit()).then(|| (record.method(), record.hessian()));
        match counts.iter_mut().find(|(known, _)| *known == source) {
            Some((_, count)) => *count += 1,
            None => counts.push((source, 1)),
        }
    }
    let hand_over: Option<HandOver> = history.iter().find_map(Iteration::hand_over);
    let is_plain = |(source, _): &(Source, usize)| *source == Some((Method::Sqp, chosen));
    if counts.iter().all(is_plain) && hand_over.is_none() {
        return Vec::new();
    }
    let line = |&(source, count): &(Source, usize)| {
        let steps = if count == 1 { "step" } else { "steps" };
        match source {
            Some((method, hessian)) => format!("{count} {method} {steps} with {hessian}"),
            None => format!("{count} {steps} found by the audit"),
        }
    };
    let mut lines: Vec<String> = counts.iter().map(line).collect();
    if let Some(cause) = hand_over {
        let is_interior =
            |(source, _): &&(Source, usize)| matches!(source, Some((Method::InteriorPoint, _)));
        let place = counts.iter().take_while(is_interior).count();
        lines.insert(place, format!("hand-over to SQP: {cause}"));
    }
    lines
}
