//! Finding a derivative that a recording has lost, though its values are right.
//!
//! A recording is the function only while its guards hold. A value that is read as a plain number
//! holds them at one point, a bisection on a tiny piece, and a library's special case at zero. So
//! the code is recorded again at x + h·d, and one of the two formulas is continued to the other's
//! point. With the right slopes it misses the value there by O(h²), as f(a) + g·(x − a) does.
//! Across a jump it misses by a constant. Only a lost derivative makes it miss in proportion to h.
//! The same test on the slopes finds a lost second derivative.

mod probe;
mod suspects;

use sqp_core::{Problem, Status};

pub(super) use probe::Probe;

use super::functions::Functions;
use super::instance::Instance;
use crate::black_box::Order;
use crate::derivatives::Point;
use crate::{Layout, Solution};

/// A miss below this share of a number's terms is rounding.
const ROUNDING: f64 = 1e-13;

/// The relative step at which a miss of O(h²) shows, while a branch is rarely crossed.
const CURVATURE_STEP: f64 = 1e-5;

/// Which derivatives are tested.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Degree {
    First,
    Second,
}

/// A derivative that is wrong.
#[derive(Debug, Clone)]
pub(super) struct Miss {
    /// The shortest relative step that has shown it.
    pub(super) step: f64,
    pub(super) message: String,
}

/// Whether the code reads a value and goes on to compute with it, so that the graph's second
/// derivatives are incomplete even if its first are right.
#[inline]
pub(super) fn lacks_curvature(functions: &mut Functions<'_>) -> bool {
    let Ok(here) = functions.current() else {
        return false;
    };
    if here.layout.names.readings.is_empty() || here.order() < Order::Second {
        return false;
    }
    let (here, x) = (here.clone(), here.layout.recorded_point());
    let nearby = point(&here, &x).moved(&inwards(&here.layout, &x), CURVATURE_STEP);
    functions.record_aside(&nearby.x).is_some_and(|there| {
        let mut pairs = here
            .replay_functions(&x)
            .into_iter()
            .zip(there.replay_functions(&x));
        pairs.any(|(value, replayed)| (replayed - value).abs() > ROUNDING * value.abs())
    })
}

/// What is wrong, if the solve has ended at a point where a derivative is missing. Neither the
/// point nor its multipliers can be trusted then.
#[inline]
pub(super) fn after_solve(solution: &Solution, functions: &mut Functions<'_>) -> Option<String> {
    let was_cut_short = matches!(solution.status(), Status::TimeLimit | Status::Stopped);
    let may_mislead = functions.layout().names.has_branched
        || functions.may_have_kinks() && suspects::has_suspect_selects(functions.shared().graph());
    if was_cut_short || solution.evaluations() == 0 || !may_mislead {
        return None;
    }
    let (layout, x) = (functions.layout(), solution.x());
    let miss = dropped(x, functions, |probe| probe.dropped(Degree::First, &[1.0])).or_else(|| {
        if solution.status().is_success() {
            let rows = binding_rows(solution);
            let direction = free_direction(layout, x);
            let miss = examine(functions, (x, &direction), Some(&rows), |probe| {
                probe.special_case_of_solution()
            });
            // Values alone can lead to the one point at which a lost slope is zero.
            let runs_on_numbers =
                !layout.names.readings.is_empty() || functions.shared().order() < Order::Second;
            if miss.is_some()
                || !(runs_on_numbers && sqp_core::rounds::has_leapt(solution.outcome()))
            {
                return miss;
            }
        }
        // A solve that was led astray may end where nothing shows.
        dropped(&layout.recorded_point(), functions, |probe| {
            probe.dropped(Degree::First, &[1.0])
        })
    });
    Some(miss?.message)
}

/// What is wrong, if some function moves differently from its derivatives at `x`.
pub(super) fn find(x: &[f64], functions: &mut Functions<'_>) -> Option<String> {
    let miss = dropped(x, functions, |probe| {
        probe
            .find(Degree::First)
            .or_else(|| probe.find(Degree::Second))
    });
    Some(miss?.message)
}

/// What is wrong with the derivatives of this degree by the variables that are off their bounds,
/// in the objective and the rows that bind. `has_residuals` adds those of the objective's squares.
pub(super) fn at_solution(
    solution: &Solution,
    functions: &mut Functions<'_>,
    degree: Degree,
    has_residuals: bool,
) -> Option<String> {
    let (x, rows) = (solution.x(), binding_rows(solution));
    let direction = free_direction(functions.layout(), x);
    let miss = examine(functions, (x, &direction), Some(&rows), |probe| {
        probe.has_residuals = has_residuals;
        probe.find(degree)
    });
    Some(miss?.message)
}

/// Runs a `test` with all variables on the move, and then looks for a tiny one that was read.
fn dropped(
    x: &[f64],
    functions: &mut Functions<'_>,
    test: impl FnOnce(&mut Probe<'_>) -> Option<Miss>,
) -> Option<Miss> {
    let mut direction = inwards(functions.layout(), x);
    examine(functions, (x, &direction), None, test).or_else(|| {
        let readings = functions.current().ok()?.layout.names.readings.clone();
        readings.first()?;
        // A variable that is still at 0 has shown nothing of its size.
        let sized = direction.x.iter_mut().zip(x).filter(|(_, x)| **x != 0.0);
        sized.for_each(|(d, _)| *d = 0.0);
        examine(functions, (x, &direction), None, |probe| {
            probe::TINY_STEPS.iter().rev().find_map(|&step| {
                let function = probe.dropped_at(Degree::First, step)?;
                let cause = probe::plain_numbers(&readings, &[]);
                Some(probe.miss(function, Degree::First, step, &cause))
            })
        })
    })
}

/// Runs a `test` on the recording at `x`, along a direction in the variables.
fn examine(
    functions: &mut Functions<'_>,
    (x, direction): (&[f64], &Point),
    rows: Option<&[bool]>,
    test: impl FnOnce(&mut Probe<'_>) -> Option<Miss>,
) -> Option<Miss> {
    let layout = functions.layout();
    direction.x.iter().find(|&&d| d != 0.0)?;
    functions.evaluate(x, &mut vec![0.0; layout.rows()]);
    let here = functions.current().ok()?.clone();
    // Code that branches on a variable has no folded sums.
    if here.has_folded_sums() || !(here.layout.names.has_branched || here.program.has_kinks()) {
        return None;
    }
    test(&mut Probe {
        here: &here,
        point: &point(&here, x),
        direction,
        across: direction,
        bounds: Some(layout.variable_bounds()),
        rows,
        has_residuals: false,
        run: &mut |point| functions.record_aside(&point.x),
    })
}

/// For each row, whether it is an equality or has a multiplier.
fn binding_rows(solution: &Solution) -> Vec<bool> {
    let (lower, upper) = solution.layout().row_bounds();
    let multipliers = solution.outcome().multipliers().iter().enumerate();
    multipliers
        .map(|(i, &multiplier)| multiplier != 0.0 || lower[i] == upper[i])
        .collect()
}

/// `x` with the recording's parameters.
pub(super) fn point(instance: &Instance, x: &[f64]) -> Point {
    Point {
        x: x.to_vec(),
        parameters: instance.layout.parameters.values().to_vec(),
    }
}

/// A move of each variable by about its size, towards the farther bound.
fn inwards(layout: &Layout, x: &[f64]) -> Point {
    direction(layout, x, f64::max)
}

/// The same, cut short so that it can be taken both ways. A variable at a bound stays there.
pub(super) fn free_direction(layout: &Layout, x: &[f64]) -> Point {
    direction(layout, x, f64::min)
}

/// `room` picks among the distances to the two bounds. The factors are irregular, so that two
/// dropped slopes do not cancel.
fn direction(layout: &Layout, x: &[f64], room: fn(f64, f64) -> f64) -> Point {
    let (lower, upper) = layout.variable_bounds();
    let component = |j: usize| {
        let size = layout.rough_size(j, x[j]);
        let (below, above) = (x[j] - lower[j], upper[j] - x[j]);
        let length = size.min(room(below, above).max(0.0)) * irregular(j);
        if above >= below { length } else { -length }
    };
    Point {
        x: (0..x.len()).map(component).collect(),
        parameters: vec![0.0; layout.parameters.values().len()],
    }
}

/// A number between ½ and 1 that has no simple relation to those for other positions.
pub(super) fn irregular(position: usize) -> f64 {
    0.5 + 0.5 * ((position as f64 + 2.0).sqrt() * std::f64::consts::E).fract()
}
