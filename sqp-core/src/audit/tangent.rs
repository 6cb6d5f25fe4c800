//! Rows whose gradients vanish where they meet their bounds. Their linearisations bar ways that are
//! open.

use super::Audit;
use super::program::{FREE, Rooms};
use super::ray::DECADE;
use super::refute::{BLIND_LENGTH, Doubt, MOST_SINGLE_MOVES};
use super::sizes::length_in;
use crate::linalg::{larger, largest};

impl Audit<'_, '_> {
    /// Whether row `i` may only touch its bound, as cos x ≤ 1 does at 0 and a·b ≤ 0 at the origin: its
    /// gradient vanishes within about the square root of the tolerance.
    pub(super) fn is_tangent(&self, i: usize) -> bool {
        let (multiplier, sizes) = (self.stationarity.multipliers[i], &self.sizes);
        if multiplier == 0.0 || self.nlp.bounds.is_linear[i] {
            return false;
        }
        let reach = |j: usize| {
            (sizes.moves[j] * sizes.widths[j].min(self.point.x[j].abs().max(1.0))).sqrt()
        };
        let entries = || {
            self.point
                .jacobian
                .row_entries(i)
                .filter(|&(j, _)| sizes.widths[j] > 0.0)
        };
        // The row's own curvature shows in the change of its gradient since the neighbour.
        let (mut size, mut change, mut distance) = (0.0, 0.0, 0.0);
        if let Some(other) = self.neighbour {
            for ((j, entry), (_, last)) in self
                .point
                .jacobian
                .row_entries(i)
                .zip(other.jacobian.row_entries(i))
            {
                size += (entry * reach(j)).abs();
                change += ((entry - last) * reach(j)).abs();
                distance = larger(distance, (self.point.x[j] - other.x[j]).abs() / reach(j));
            }
        }
        let (mut force, mut bending) = (0.0, 0.0);
        let Some(hessian) = &self.hessian else {
            return distance == 0.0 || change > size * distance;
        };
        for (j, entry) in entries() {
            let share = (entry * reach(j)).powi(2);
            force += share * (multiplier * entry * reach(j)).abs();
            bending -= share * hessian.diagonal(j) * reach(j).powi(2);
        }
        change > size * distance || bending > force
    }

    /// Goes down the gradient as if the rows that only touch their bounds were not there.
    pub(super) fn pass_tangent_rows(&mut self) -> Doubt {
        let (n, mut cone) = (self.nlp.bounds.n, self.tangent_cone());
        let tangent: Vec<usize> = self
            .nlp
            .bounds
            .nonlinear_rows()
            .filter(|&i| self.is_tangent(i))
            .collect();
        if tangent.is_empty() {
            return Ok(None);
        }
        let saved = self.stationarity.multipliers.clone();
        for &i in &tangent {
            (cone[n + i], self.stationarity.multipliers[i]) = (FREE, 0.0);
        }
        let mut result = self.descend_without(&tangent, &cone);
        // A vanishing gradient by differences is all error, and leads no trial point back.
        if result.is_ok() && self.nlp.problem.derivative_error() > 0.0 {
            let implied = self.implied.len();
            self.implied.extend(&tangent);
            result = self.descend_without(&tangent, &cone);
            self.implied.truncate(implied);
        }
        self.stationarity.multipliers = saved;
        result
    }

    /// Tries the steepest descent in a `cone` that leaves these rows out, and then their variables
    /// one at a time.
    fn descend_without(&mut self, rows: &[usize], cone: &Rooms) -> Doubt {
        let (gradient, widths) = (self.sizes.gradient.clone(), self.sizes.widths.clone());
        let mut singles: Vec<usize> = rows
            .iter()
            .flat_map(|&i| self.point.jacobian.row(i).0)
            .copied()
            .collect();
        let promise = |j: usize| gradient[j].abs() * widths[j];
        singles.sort_by(|&a, &b| promise(b).total_cmp(&promise(a)).then(a.cmp(&b)));
        singles.dedup();
        singles.retain(|&j| self.hessian.is_some() && promise(j) > self.least_gain());
        for single in [None]
            .into_iter()
            .chain(singles.into_iter().take(MOST_SINGLE_MOVES).map(Some))
        {
            let direction = match single {
                None => self.steepest_descent(&gradient, &widths, cone)?,
                Some(j) => self.along_variable(j, -gradient[j].signum(), cone)?,
            };
            if let Some(direction) = direction {
                // Well past the point of contact, by the widths or else by the user's own unit.
                let (longest, wide) = (
                    self.longest_step(&direction),
                    BLIND_LENGTH / length_in(&direction, &widths),
                );
                let narrow = BLIND_LENGTH / largest(&direction);
                let lengths = [wide]
                    .into_iter()
                    .chain((DECADE * narrow < wide).then_some(narrow));
                // The rows' tolerances alone buy a slight gain, which the loop would give back.
                let least = self.least_gain() + self.sizes.tolerable_gain();
                self.leap(direction, lengths.map(|length| length.min(longest)), least)?;
            }
        }
        Ok(None)
    }
}
