//! Running the code again along a line, and comparing its formulas there with those here.

use std::borrow::Cow;

use super::{Degree, Miss, ROUNDING, suspects};
use crate::derivatives::{Motion, Point, along, residuals};
use crate::graph::{NodeId, Operand};
use crate::layout::Place;
use crate::model::instance::Instance;
use crate::record::{Site, sites};

/// The shortest relative steps h of the tests of a value that was read as a plain number, by
/// degree. The second sees past a number that was printed with a few digits. A table's curvature
/// would show at such a step.
const READING_STEPS: [[f64; 2]; 2] = [[2.5e-7, 2.5e-4], [2.5e-10, 2.5e-7]];

/// Those for a number that is 0 and so shows nothing of its size, or that is mostly an offset.
pub(super) const TINY_STEPS: [f64; 4] = [2.5e-19, 2.5e-16, 2.5e-13, 2.5e-10];

/// The steps of a test, as multiples of h. Each must multiply the miss by as much, to within this
/// factor. There is one for each octave, so that a few knots cannot pass by chance.
const MULTIPLES: [f64; 7] = [4.0, 16.0, 64.0, 1.0, 2.0, 8.0, 32.0];
const PROPORTION: f64 = 1.3;

/// The longest h, at which the last of those steps is half a size.
const LONGEST_STEP: f64 = 1.0 / 128.0;

/// A derivative that is wrong by less than this share of its terms counts as right. An iteration
/// that stops at a tolerance leaves such an error.
const NEGLIGIBLE: f64 = 1e-6;

/// Records the code at a point.
pub(in crate::model) type Run<'a> = &'a mut dyn FnMut(&Point) -> Option<Instance>;

/// A recording, and a line through the point at which it holds.
pub(in crate::model) struct Probe<'a> {
    /// It has no folded sums.
    pub(in crate::model) here: &'a Instance,
    pub(in crate::model) point: &'a Point,
    /// A move of each number by about its size.
    pub(in crate::model) direction: &'a Point,
    /// The direction of the slopes whose change along the line shows the second derivatives.
    pub(in crate::model) across: &'a Point,
    /// The bounds that a step may not cross.
    pub(in crate::model) bounds: Option<(&'a [f64], &'a [f64])>,
    /// For each row, whether it is of concern. If there is no list, all are.
    pub(in crate::model) rows: Option<&'a [bool]>,
    /// Whether the residuals of the objective's squares are tested one by one.
    pub(in crate::model) has_residuals: bool,
    pub(in crate::model) run: Run<'a>,
}

/// Which of two formulas is continued to the other's point.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// The one nearby, back to the point. A knot adds only a constant to this miss.
    Back,
    /// The one at the point, for when it is the only one that is wrong.
    Forth,
}

impl<'a> Probe<'a> {
    /// A derivative of this degree that is wrong, for any reason and on either side.
    pub(in crate::model) fn find(&mut self, degree: Degree) -> Option<Miss> {
        // A call of external code has its second derivatives from differences, and only here.
        if degree == Degree::Second && self.here.calls.is_some() {
            return None;
        }
        let steps = [&TINY_STEPS[..], &READING_STEPS[0]].concat();
        (self.dropped(degree, &[1.0, -1.0])).or_else(|| self.special_case(degree, &steps, true))
    }

    /// A derivative that the recordings on one of these `sides` lack too.
    pub(super) fn dropped(&mut self, degree: Degree, sides: &[f64]) -> Option<Miss> {
        let (motions, graph) = (self.motions(Degree::First), self.here.graph());
        let names = &self.here.layout.names;
        let is_moved = self.direction.x.iter().any(|&d| d != 0.0);
        let gradients = self
            .here
            .calls
            .as_ref()
            .map_or(&[][..], |calls| &calls.with_gradient);
        // Each step costs calls of external code.
        let count = match (names.readings.is_empty(), gradients.is_empty()) {
            (false, _) if is_moved => 2,
            (_, false) if is_moved => 1,
            _ => 0,
        };
        let plain = READING_STEPS[degree as usize][..count]
            .iter()
            .map(|&step| (step, None));
        // Differences have too much error for shorter steps.
        let shortest = if self.here.calls.is_some() {
            READING_STEPS[0][0]
        } else {
            0.0
        };
        let across = (degree == Degree::Second).then(|| self.motions(degree));
        let digits = suspects::digits(graph, &motions, across.as_deref()).into_iter();
        let digits = digits.filter(|(step, _)| (shortest..LONGEST_STEP).contains(step));
        let steps: Vec<_> = plain
            .chain(digits.map(|(step, id)| (step, Some(id))))
            .collect();
        steps.into_iter().find_map(|(step, comparison)| {
            let function = sides
                .iter()
                .find_map(|side| self.dropped_at(degree, side * step))?;
            let cause = match comparison {
                None => plain_numbers(&names.readings, gradients),
                Some(id) => format!(
                    "its value comes from comparisons{}, as in a bisection, and those carry no \
                     derivative; call that code through `external`",
                    self.place(id)
                ),
            };
            Some(self.miss(function, degree, step, &cause))
        })
    }

    /// A function that the formulas nearby miss at the point in proportion to the step.
    pub(super) fn dropped_at(&mut self, degree: Degree, step: f64) -> Option<usize> {
        Some(self.proportional_misses(Way::Back, degree, step)?.last()?.0)
    }

    /// As [`special_case`](Self::special_case), for a solve. That may well end on a kink, and its
    /// slopes are only as small as its tolerance, which the tiny steps would show.
    pub(super) fn special_case_of_solution(&mut self) -> Option<Miss> {
        self.special_case(Degree::First, &READING_STEPS[0], false)
    }

    /// A derivative that is wrong because the recording holds on neither side of the point.
    fn special_case(&mut self, degree: Degree, steps: &[f64], counts_kinks: bool) -> Option<Miss> {
        let motions = self.motions(Degree::First);
        let line = (self.point, self.direction);
        // What the longest step does not leave, no shorter one does.
        suspects::special_case(self.here.graph(), &motions, line, *steps.last()?)?;
        steps.iter().find_map(|&step| {
            let id = suspects::special_case(self.here.graph(), &motions, line, step)?;
            let right = self.proportional_misses(Way::Forth, degree, step)?;
            right.first()?;
            let left = self.proportional_misses(Way::Forth, degree, -step);
            let is_wrong = |&&(i, miss): &&(usize, f64)| match &left {
                // At a kink both misses have one sign.
                Some(left) => left
                    .iter()
                    .any(|&(k, other)| k == i && (counts_kinks || miss.signum() != other.signum())),
                None => counts_kinks,
            };
            let &(function, _) = right.iter().rfind(is_wrong)?;
            let cause = format!(
                "the code takes a branch{} that holds at this point alone, such as a special case \
                 for zero; give that branch the first terms of its series, or move off the point",
                self.place(id)
            );
            Some(self.miss(function, degree, step, &cause))
        })
    }

    /// The watched numbers whose miss is in proportion to the step, each with one such miss. `None`
    /// if the code cannot run on this side.
    fn proportional_misses(
        &mut self,
        way: Way,
        degree: Degree,
        step: f64,
    ) -> Option<Vec<(usize, f64)>> {
        let at_point = self.motions(degree);
        let first = self.misses(way, degree, MULTIPLES[0] * step, &at_point)?;
        let mut found: Vec<_> = first.into_iter().enumerate().collect();
        found.retain(|&(i, miss)| miss != 0.0 && self.is_of_concern(i));
        for multiple in &MULTIPLES[1..] {
            if found.is_empty() {
                break;
            }
            let next = self.misses(way, degree, multiple * step, &at_point)?;
            found.retain(|&(i, miss)| {
                let ratio = next
                    .get(i)
                    .map(|next| next / miss * MULTIPLES[0] / multiple);
                ratio.is_some_and(|ratio| (1.0 / PROPORTION..PROPORTION).contains(&ratio))
            });
        }
        Some(found)
    }

    /// By how much a continued formula misses each watched number, or 0 if that is negligible.
    fn misses(
        &mut self,
        way: Way,
        degree: Degree,
        step: f64,
        at_point: &[Motion],
    ) -> Option<Vec<f64>> {
        let (nearby, tangent) = (self.point.moved(self.direction, step), self.tangent(degree));
        let (there, nearby, at_nearby) = self.follow(nearby, tangent)?;
        let ends = [
            (self.here, self.point, at_point),
            (&*there, &nearby, &at_nearby),
        ];
        let [(source, _, anchor), (target, to, truth)] = match way {
            Way::Back => [ends[1], ends[0]],
            Way::Forth => ends,
        };
        let found = self.watched(source, &along(source.graph(), to, tangent, Some(anchor)));
        let (start, expected) = (self.watched(source, anchor), self.watched(target, truth));
        let miss = |i: usize| {
            let (start, found, expected) = (start[i], found[i], expected[i]);
            let (miss, terms, change) = match degree {
                Degree::First => {
                    // Next to a special case the terms may be huge, as an SVD's are.
                    let own = if way == Way::Back { expected } else { start };
                    (
                        found.value - expected.value,
                        expected.value,
                        step * own.slope_terms,
                    )
                }
                Degree::Second => {
                    let terms = found.slope_terms.max(expected.slope_terms);
                    (
                        found.slope - expected.slope,
                        terms,
                        expected.slope - start.slope,
                    )
                }
            };
            let allowed = ROUNDING * terms.abs() + NEGLIGIBLE * change.abs();
            if miss.abs() > allowed { miss } else { 0.0 }
        };
        let mut misses: Vec<f64> = (0..found.len().min(expected.len())).map(miss).collect();
        if found.len() != expected.len() {
            // The residuals cannot be paired. One that the point alone lacks has lost its slopes.
            misses.truncate(self.here.program.functions.len());
            if way == Way::Forth && found.len() < expected.len() {
                *misses.last_mut()? = step;
            }
        }
        Some(misses)
    }

    /// The recording that holds at `point`, that point with the parameters which follow others, and
    /// the nodes there.
    pub(in crate::model) fn follow(
        &mut self,
        mut point: Point,
        tangent: &Point,
    ) -> Option<(Cow<'a, Instance>, Point, Vec<Motion>)> {
        if let Some((lower, upper)) = self.bounds {
            let is_inside = |x: &[f64], j: usize| (lower[j]..=upper[j]).contains(&x[j]);
            let stays = |j: usize| is_inside(&point.x, j) || !is_inside(&self.point.x, j);
            (0..lower.len()).all(stays).then_some(())?;
        }
        let graph = self.here.graph();
        let motions = along(graph, &point, tangent, None);
        let holds =
            (graph.guards().iter()).all(|guard| guard.admits(motions[guard.node.index()].value));
        if holds {
            return Some((Cow::Borrowed(self.here), point, motions));
        }
        let there = (self.run)(&point)?;
        there
            .layout
            .parameters
            .values()
            .clone_into(&mut point.parameters);
        let motions = along(there.graph(), &point, tangent, None);
        Some((Cow::Owned(there), point, motions))
    }

    /// The rows, the objective and any residuals.
    pub(in crate::model) fn watched(&self, instance: &Instance, motions: &[Motion]) -> Vec<Motion> {
        let mut watched = instance.program.functions.clone();
        if self.has_residuals {
            let all = residuals(instance.graph(), watched[watched.len() - 1]);
            watched.extend(all.into_iter().map(Operand::Node));
        }
        watched
            .into_iter()
            .map(|number| Motion::of(number, motions))
            .collect()
    }

    /// Whether the watched number at this position is.
    pub(in crate::model) fn is_of_concern(&self, position: usize) -> bool {
        self.rows.and_then(|rows| rows.get(position)) != Some(&false)
    }

    fn tangent(&self, degree: Degree) -> &'a Point {
        match degree {
            Degree::First => self.direction,
            Degree::Second => self.across,
        }
    }

    fn motions(&self, degree: Degree) -> Vec<Motion> {
        along(self.here.graph(), self.point, self.tangent(degree), None)
    }

    /// The line of a comparison, for which the code runs once more.
    fn place(&mut self, id: NodeId) -> Place {
        let (again, sites) = sites::collect(|| (self.run)(self.point));
        let node = |instance: &Instance| instance.graph().nodes().get(id.index()).copied();
        let is_same = again.is_some_and(|again| node(&again) == node(self.here));
        let site = sites.into_iter().find(|&(node, _)| is_same && node == id);
        Place(site.map(|(_, site)| site))
    }

    pub(super) fn miss(&self, function: usize, degree: Degree, step: f64, cause: &str) -> Miss {
        let function = self.here.layout.names.cite_function(function);
        let derivatives = ["derivatives", "second derivatives"][degree as usize];
        Miss {
            step,
            message: format!("{function} changes differently from its {derivatives}: {cause}"),
        }
    }
}

/// Says how code on plain numbers loses a derivative.
pub(super) fn plain_numbers(readings: &[Option<Site>], gradients: &[Site]) -> String {
    let mut causes = Vec::new();
    if !readings.is_empty() {
        let places: String = readings
            .iter()
            .map(|&site| Place(site).to_string())
            .collect();
        causes.push(format!(
            "a value that depends on a variable was read as a plain number{places} by `re()`, \
             `to_f64()`, `into()` or formatting, which drops its derivative; call code on plain \
             numbers through `external`, or mark it `#[differentiable]`"
        ));
    }
    if !gradients.is_empty() {
        let places: String = gradients
            .iter()
            .map(|&site| Place(Some(site)).to_string())
            .collect();
        causes.push(format!(
            "the gradient given to `external_with_gradient`{places} is wrong; \
             `Model::check_derivatives` shows where, and `external` needs none"
        ));
    }
    causes.join("; or ")
}
