//! Whether the recording at the solution stays the model's function as a parameter moves.

use std::collections::BTreeMap;

use sqp_core::analysis::Perturbation;

use super::{Sensitivities, Wanted};
use crate::Error;
use crate::derivatives::{Motion, Point, along};
use crate::model::dropped::{self, Miss, Probe, irregular};
use crate::model::structure;

/// A kink lies on a constraint if it is within this share of the constraint's terms. That is some
/// thousand rounding errors, so an offset widens it by no more.
const ON_CONSTRAINT: f64 = 1e-12;

/// A constraint that needs a longer relative step to get clear of that distance hardly moves: its
/// shift may be the error of a difference.
const LONGEST_STEP: f64 = 1e-2;

/// A derivative has a jump if its two sides differ by more than this share of its terms.
const JUMP: f64 = 1e-6;

impl Sensitivities<'_> {
    /// What is wrong with the graph's derivatives by these parameters: the first ones, or the mixed
    /// second ones.
    pub(super) fn miss_by_parameters(&self, elements: &[usize], wanted: Wanted) -> Option<Miss> {
        self.local.program.has_kinks().then_some(())?;
        let mut direction = self.no_move();
        elements
            .iter()
            .for_each(|&p| direction.parameters[p] = self.move_of(p));
        self.miss(&direction, wanted)
    }

    /// Refuses a parameter that moves a bound or a row, and with it the solution, onto formulas
    /// with other derivatives. The solve has seen one side of that constraint at most.
    pub(super) fn check_moving_sides(
        &self,
        elements: &[usize],
        perturbations: &[Perturbation],
        wanted: Wanted,
    ) -> Result<(), Error> {
        let is_smooth = !(self.local.program.has_kinks() || self.local.layout.names.has_branched);
        // One test of all elements at once spares a long vector a test of each.
        if is_smooth
            || self
                .obstacle_on_sides(elements, perturbations, wanted)
                .is_none()
        {
            return Ok(());
        }
        for (k, &p) in elements.iter().enumerate() {
            if let Some(reason) = self.obstacle_on_sides(&[p], &perturbations[k..=k], wanted) {
                return Err(self.refusal("the model", p, &reason));
            }
        }
        Ok(())
    }

    fn obstacle_on_sides(
        &self,
        elements: &[usize],
        perturbations: &[Perturbation],
        wanted: Wanted,
    ) -> Option<String> {
        let mut total = Perturbation::default();
        for (&p, own) in elements.iter().zip(perturbations) {
            let scaled = |&(k, change): &(usize, f64)| (k, change * self.move_of(p));
            total.gradient.extend(own.gradient.iter().map(scaled));
            total.constraints.extend(own.constraints.iter().map(scaled));
        }
        // By the user's number of each active constraint that moves.
        let mut shifts = BTreeMap::<usize, f64>::new();
        for &(k, shift) in total.constraints.iter().filter(|entry| entry.1 != 0.0) {
            let is_active = self
                .active
                .binary_search_by_key(&k, |active| active.0)
                .is_ok();
            if let (true, Some(own)) = (is_active, self.numbering.map_or(Some(k), |all| all.own(k)))
            {
                *shifts.entry(own).or_default() += shift;
            }
        }
        let (&first, _) = shifts.first_key_value()?;
        let mut direction = self.no_move();
        let n = direction.x.len();
        shifts
            .range(..n)
            .for_each(|(&j, shift)| direction.x[j] = -shift);
        if first < n
            && let Some(miss) = self.miss(&direction, wanted)
        {
            return Some(miss.message);
        }
        self.is_near_kink.then_some(())?;
        elements
            .iter()
            .for_each(|&p| direction.parameters[p] = self.move_of(p));
        match self.linearisation().solution(&total) {
            Ok([x, _]) => direction.x.copy_from_slice(&x[..n]),
            // The bounds alone would move the point off the kinks that hold it.
            Err(_) if self.numbering.is_some() => return None,
            Err(_) => {}
        }
        // A kink that has a hidden variable has two formulas, and the solution keeps to both.
        let needs_curvature = wanted == Wanted::Multipliers && self.numbering.is_none();
        let step = self.step_off_sides(&shifts);
        let function = self.probe(&direction, |probe| {
            kinked_function(probe, step, needs_curvature)
        })?;
        let function = self.shared.layout.names.cite_function(function);
        Some(format!(
            "it moves a bound or a row that lies on a kink or a jump of {function}"
        ))
    }

    /// A parameter's magnitude. One that is 0 shows none.
    pub(super) fn size(&self, parameter: usize) -> f64 {
        let size = self.shared.layout.parameters.values()[parameter].abs();
        if size.is_normal() { size } else { 1.0 }
    }

    /// A move by about that much, in no simple relation to those of other parameters.
    fn move_of(&self, parameter: usize) -> f64 {
        irregular(parameter) * self.size(parameter)
    }

    /// The shortest step that takes each of these constraints past all that counts as lying on it.
    fn step_off_sides(&self, shifts: &BTreeMap<usize, f64>) -> f64 {
        let layout = &*self.shared.layout;
        let point = dropped::point(&self.local, &self.x[..layout.variables()]);
        // Along the point itself, the terms of a slope are those of the value.
        let motions = along(self.local.graph(), &point, &point, None);
        let step = |(&k, shift): (&usize, &f64)| {
            let (value, terms, (lower, upper), at) = match k.checked_sub(layout.variables()) {
                None => (point.x[k], point.x[k].abs(), layout.variable_bounds(), k),
                Some(i) => {
                    let row = Motion::of(self.local.program.functions[i], &motions);
                    (row.value, row.slope_terms, layout.row_bounds(), i)
                }
            };
            let offset = (value - lower[at]).abs().min((value - upper[at]).abs());
            (ON_CONSTRAINT * terms + 2.0 * offset) / shift.abs()
        };
        shifts
            .iter()
            .map(step)
            .filter(|&step| step < LONGEST_STEP)
            .fold(ON_CONSTRAINT, f64::max)
    }

    fn miss(&self, direction: &Point, wanted: Wanted) -> Option<Miss> {
        self.probe(direction, |probe| {
            wanted
                .degrees()
                .iter()
                .find_map(|&degree| probe.find(degree))
        })
    }

    fn no_move(&self) -> Point {
        let layout = &self.shared.layout;
        Point {
            x: vec![0.0; layout.variables()],
            parameters: vec![0.0; layout.parameters.values().len()],
        }
    }

    /// Runs a `test` along a line through the solution.
    fn probe<T>(
        &self,
        direction: &Point,
        test: impl FnOnce(&mut Probe<'_>) -> Option<T>,
    ) -> Option<T> {
        let layout = &*self.shared.layout;
        let x = &self.x[..layout.variables()];
        let rows: Vec<bool> = self.multipliers[..layout.rows()]
            .iter()
            .map(|&m| m != 0.0)
            .collect();
        let mut run = |point: &Point| {
            let values = point.parameters.iter().copied().enumerate();
            let edits: Vec<_> = values
                .filter(|&(p, _)| direction.parameters[p] != 0.0)
                .collect();
            let there = self.shared.record_with(self.body?, &point.x, &edits)?;
            structure::has_same_statements(&there.layout.names, &layout.names).then_some(there)
        };
        test(&mut Probe {
            here: &self.local,
            point: &dropped::point(&self.local, x),
            direction,
            across: &dropped::free_direction(layout, x),
            bounds: None,
            rows: Some(&rows),
            has_residuals: false,
            run: &mut run,
        })
    }
}

/// A function of concern whose value, slope or, if needed, curvature jumps between a `step` to
/// either side.
fn kinked_function(probe: &mut Probe<'_>, step: f64, needs_curvature: bool) -> Option<usize> {
    let direction = probe.direction;
    let [left, right] = [-step, step].map(|step| {
        let (there, _, motions) = probe.follow(probe.point.moved(direction, step), direction)?;
        Some(probe.watched(&there, &motions))
    });
    let jumps = |(a, b): (&Motion, &Motion)| {
        let (slopes, curvatures) = (
            a.slope_terms + b.slope_terms,
            a.curvature.abs() + b.curvature.abs(),
        );
        // Four times what the curvature explains, which leaves room for a power such as |x|^1.5.
        let smooth = 4.0 * step * curvatures;
        (a.value - b.value).abs() > (JUMP + 4.0 * step) * slopes + ON_CONSTRAINT * a.value.abs()
            || (a.slope - b.slope).abs() > JUMP * slopes + smooth
            || needs_curvature && (a.curvature - b.curvature).abs() > JUMP * (curvatures + slopes)
    };
    let (left, right) = (left?, right?);
    (0..left.len()).rfind(|&i| probe.is_of_concern(i) && jumps((&left[i], &right[i])))
}
