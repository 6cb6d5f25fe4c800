//! The multipliers and the active set of the point itself, and the KKT error that they leave.

use super::proof::REGULAR;
use super::sizes::ROUNDING;
use super::{Audit, Hint};
use crate::linalg::{larger, smaller};
use crate::workspace::Vector;
use crate::{State, Status};

/// The multipliers' terms count up to this multiple of the objective's, so that huge ones, as of
/// dependent rows, hide no error.
const LARGEST_TERMS: f64 = 1e4;

/// How well some multipliers balance the gradient.
pub(crate) struct Stationarity {
    pub(crate) multipliers: Vector,
    pub(crate) states: Vector<State>,
    /// ∇f + Jᵀλ.
    pub(crate) reduced_gradient: Vector,
    /// The part of it that no bound takes up.
    pub(super) residual: Vector,
    /// The sum of the terms of each entry.
    pub(super) terms: Vector,
    /// The largest of those times its variable, or the objective if that is larger.
    pub(super) largest_term: f64,
    /// The KKT error: the largest residual, beside its terms and its curvature.
    pub(crate) relative: f64,
    /// The largest residual beyond rounding error, in the user's units or beside larger terms.
    pub(super) absolute: f64,
}

impl Stationarity {
    pub(super) fn new(hint: Hint<'_>) -> Self {
        Self {
            multipliers: hint.multipliers.into(),
            states: hint.states.into(),
            reduced_gradient: Vector::default(),
            residual: Vector::default(),
            terms: Vector::default(),
            largest_term: 0.0,
            relative: f64::INFINITY,
            absolute: f64::INFINITY,
        }
    }
}

impl Audit<'_, '_> {
    /// Takes the hint's multipliers as they are.
    pub(super) fn adopt(&mut self, hint: Hint<'_>) {
        let own = |(i, &multiplier): (usize, &f64)| {
            if self.goal.has_price(i) {
                0.0
            } else {
                multiplier
            }
        };
        self.stationarity = self.balance(
            hint.multipliers.iter().enumerate().map(own).collect(),
            hint.states.into(),
        );
    }

    /// Whether the hint has given a curved row a weight in the Hessian that is far from its own.
    pub(super) fn contradicts(&self, hint: Hint<'_>) -> bool {
        let (sizes, own) = (&self.sizes, &self.stationarity.multipliers);
        let largest = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            terms.fold(0.0, |most, (j, entry)| {
                larger(most, entry.abs() * sizes.magnitudes[j])
            })
        };
        let size = sizes.value.abs() + largest(&mut sizes.gradient.iter().copied().enumerate());
        self.nlp
            .bounds
            .nonlinear_rows()
            .filter(|&i| !self.goal.has_price(i))
            .any(|i| {
                let error = (hint.multipliers[i] - own[i]).abs();
                error > REGULAR * own[i].abs()
                    && error * largest(&mut self.point.jacobian.row_entries(i))
                        > sizes.tolerance.sqrt() * size
            })
    }

    /// Takes the multipliers of Newton's step. Where that is long they belong to its end, and those
    /// of least squares may suit the point better.
    pub(super) fn solve_for_multipliers(&mut self) -> Result<(), Status> {
        if self.hessian.is_some() {
            self.newton = self.solve_for_newton_step()?;
        } else if let Some(neighbour) = self.neighbour {
            let step: Vector = (self.point.x.iter().zip(&neighbour.x))
                .map(|(a, b)| a - b)
                .collect();
            let change = self.change_in_slopes(neighbour);
            self.sizes.note_secant(&self.point.x, &step, &change);
        }
        let (multipliers, states) = match self.newton {
            Some(_) => self.last_multipliers(1.0),
            None => (
                self.stationarity.multipliers.clone(),
                self.stationarity.states.clone(),
            ),
        };
        self.stationarity = self.balance(multipliers, states);
        if self.stationarity.relative > self.sizes.tolerance
            && let Some(other) = self.least_squares()?
            && other.relative < self.stationarity.relative
        {
            self.stationarity = other;
        }
        if let Some(mut newton) = self.newton.take() {
            let slope = self.slope_along(&newton.step);
            // A QP that is not convex may have its minimiser beyond a hill, which promises no less.
            newton.gain = (slope + 0.5 * self.curvature_along(&newton.step)).abs();
            self.newton = Some(newton);
        }
        Ok(())
    }

    /// Errors in the slopes of dependent rows make them look independent, and huge multipliers then
    /// balance any gradient. Such a row is left out of the QPs, and only checked by its values.
    pub(super) fn set_implied_rows_aside(&mut self) -> Result<(), Status> {
        let error = self.nlp.problem.derivative_error();
        if error == 0.0 {
            return Ok(());
        }
        loop {
            let size = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
                entries.fold(0.0, |most, (j, entry)| {
                    larger(most, entry.abs() * self.units[j])
                })
            };
            let force = |i: usize| {
                self.stationarity.multipliers[i].abs()
                    * size(&mut self.point.jacobian.row_entries(i))
            };
            let most = LARGEST_TERMS.min(error.sqrt().recip())
                * size(&mut self.sizes.gradient.iter().copied().enumerate());
            let rows = self
                .nlp
                .bounds
                .nonlinear_rows()
                .filter(|&i| force(i) > most && most > 0.0);
            let Some(i) = rows.max_by(|&a, &b| force(a).total_cmp(&force(b))) else {
                return Ok(());
            };
            self.measure_noise()?;
            self.implied.push(i);
            self.stationarity.multipliers.fill(0.0);
            self.stationarity.states[self.nlp.bounds.n + i] = State::Basic;
            self.solve_for_multipliers()?;
        }
    }

    /// The multipliers that leave the shortest residual.
    pub(super) fn least_squares(&mut self) -> Result<Option<Stationarity>, Status> {
        let (gradient, units) = (self.sizes.gradient.clone(), self.units.clone());
        let projection = self.project_gradient(&gradient, &units, &self.tangent_cone())?;
        Ok(projection.map(|(_, factor)| {
            let (multipliers, states) = self.last_multipliers(factor);
            self.balance(multipliers, states)
        }))
    }

    /// ∇L at the audited point, less ∇L at `other`.
    pub(super) fn change_in_slopes(&self, other: &crate::iterate::Point) -> Vector {
        let [mut here, there] = [self.point, other].map(|point| {
            let mut slopes = self.goal.gradient(point);
            (point.jacobian).add_transposed_product(&self.stationarity.multipliers, &mut slopes);
            slopes
        });
        here.iter_mut().zip(&there).for_each(|(a, b)| *a -= b);
        here
    }

    /// The KKT error with these multipliers. A constraint that the point is not on gets none.
    pub(super) fn balance(
        &self,
        mut multipliers: Vector,
        mut states: Vector<State>,
    ) -> Stationarity {
        let (sizes, n) = (&self.sizes, self.nlp.bounds.n);
        // What a move within the tolerance would gain for a constraint's force is no error.
        let is_on = |k: usize, is_lower: bool, force: f64| {
            let (down, up) = self.room(k);
            let distance = if is_lower { -down } else { up };
            distance == 0.0 || distance <= self.nearness(k) || distance * force.abs() <= sizes.noise
        };
        for (i, multiplier) in multipliers.iter_mut().enumerate() {
            if *multiplier != 0.0 && !is_on(n + i, *multiplier < 0.0, *multiplier) {
                *multiplier = 0.0;
            }
        }
        let mut reduced_gradient = sizes.gradient.clone();
        let mut terms = Vector::zeros(n);
        for (i, &multiplier) in multipliers.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            for (j, entry) in self.point.jacobian.row_entries(i) {
                reduced_gradient[j] += multiplier * entry;
                terms[j] += (multiplier * entry).abs();
            }
        }
        for (k, state) in states.iter_mut().enumerate() {
            let force = k
                .checked_sub(n)
                .map_or_else(|| reduced_gradient[k], |i| multipliers[i]);
            let force = if force == 0.0 { f64::INFINITY } else { force };
            if matches!(state, State::AtLower | State::AtUpper)
                && !is_on(k, *state == State::AtLower, force)
            {
                *state = if k < n {
                    State::Superbasic
                } else {
                    State::Basic
                };
            }
        }
        let (mut relative, mut absolute) = (0.0, 0.0);
        let mut residual = Vector::zeros(n);
        // A secant shows the curvature along one direction, and not that of each variable.
        let share = if self.hessian.is_some() {
            sizes.tolerance
        } else {
            1.0
        };
        let least_size = sizes.value.abs() + share * sizes.variation;
        for (j, &reduced) in reduced_gradient.iter().enumerate() {
            let slope = sizes.gradient[j].abs();
            terms[j] = slope
                + smaller(
                    terms[j],
                    LARGEST_TERMS * sizes.variation / sizes.magnitudes[j],
                );
            if reduced == 0.0 || sizes.widths[j] == 0.0 {
                continue;
            }
            let ((down, up), magnitude) = (self.room(j), sizes.magnitudes[j]);
            let room = if reduced > 0.0 { -down } else { up };
            residual[j] = if is_on(j, reduced > 0.0, f64::INFINITY) {
                0.0
            } else {
                reduced
            };
            let size = terms[j] + sizes.changes[j];
            let error = reduced.abs() * smaller(room / magnitude, 1.0);
            relative = larger(relative, error / (size + least_size / sizes.widths[j]));
            let error = (reduced.abs() - ROUNDING * size) * smaller(room, 1.0);
            absolute = larger(absolute, error / larger(terms[j], sizes.unit));
        }
        let products = terms
            .iter()
            .zip(&self.point.x)
            .map(|(size, x)| size * x.abs());
        Stationarity {
            largest_term: products.fold(sizes.value.abs(), larger),
            multipliers,
            states,
            reduced_gradient,
            residual,
            terms,
            relative,
            absolute,
        }
    }

    /// What a unit of row `i` is worth. A huge multiplier of a linear row only cancels that of
    /// another, and would magnify its rounding error.
    pub(super) fn price(&self, i: usize) -> f64 {
        match self.nlp.bounds.is_linear[i] && self.has_huge_multiplier(i) {
            true => 0.0,
            false => self.stationarity.multipliers[i],
        }
    }

    /// Whether the terms of row `i`'s multiplier dwarf the goal and its slopes. The curvature is no
    /// yardstick, as such a multiplier is part of it.
    pub(super) fn has_huge_multiplier(&self, i: usize) -> bool {
        let multiplier = self.stationarity.multipliers[i];
        let is_huge = |(j, entry): (usize, f64)| {
            (multiplier * entry).abs() * self.sizes.magnitudes[j]
                > LARGEST_TERMS * self.sizes.own_size
        };
        multiplier != 0.0 && self.point.jacobian.row_entries(i).any(is_huge)
    }

    /// Whether variable or row `k` is held by a multiplier that is clearly not zero.
    pub(super) fn is_strongly_active(&self, k: usize) -> bool {
        let (stationarity, sizes) = (&self.stationarity, &self.sizes);
        let counts = |j: usize, force: f64| {
            let size = stationarity.terms[j] + sizes.changes[j] + sizes.variation / sizes.widths[j];
            force.abs() > sizes.tolerance * size
        };
        match (stationarity.states[k], k.checked_sub(self.nlp.bounds.n)) {
            (State::Basic | State::Superbasic, _) => false,
            _ if self.nlp.bounds.is_fixed(k) => true,
            (_, None) => {
                stationarity.residual[k] == 0.0 && counts(k, stationarity.reduced_gradient[k])
            }
            (_, Some(i)) => (self.point.jacobian.row_entries(i))
                .any(|(j, entry)| counts(j, stationarity.multipliers[i] * entry)),
        }
    }
}
