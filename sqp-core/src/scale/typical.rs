//! Each variable's typical size, from whatever the model says about it.
//!
//! A stated size is taken as it is. The others balance all that is known: a variable should be
//! about as large as its start and its bounds, and each of its terms about as large as the function
//! that it is in. Only a variable of which the model says nothing gets 1.

use super::balance::Balance;
use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::linalg::{geometric_mean, larger, smaller};
use crate::workspace::Vector;
use crate::{Problem, SparseMatrix};

/// A bound beyond these magnitudes only stands for zero or infinity.
const FAINTEST_BOUND: f64 = 1e-100;
const FARTHEST_BOUND: f64 = 1e20;
/// A row this near its bound, beside its terms, is on it.
const ROUNDING: f64 = 1e-8;
/// How much each kind of evidence counts, beside an entry of the Jacobian, a start, a range or a
/// row's side, which count 1. A stated size all but settles the matter; the objective's terms often
/// differ by design; a lone bound, a distance from zero and the objective's value may be anything.
const STATED: f64 = 100.0;
const OBJECTIVE_TERM: f64 = 0.3;
const HINT: f64 = 0.1;
/// Beyond this many equations, a model is a chain along which estimates drift. The doubt about the
/// size of a variable then grows with this power of their number, and within
/// that doubt it is taken to be 1, or its start.
const CHAIN: f64 = 40.0;
const DOUBT_POWER: i32 = 6;
/// Without a Hessian, each of more slopes than this counts as their mean, unless it is this much steeper.
const MANY_SLOPES: usize = 100;
const STEEP: f64 = 100.0;

/// The typical sizes, and what they rest on.
#[derive(Debug)]
pub(super) struct TypicalSizes {
    sizes: Vector,
    /// The sizes that are not to be estimated; zero for the others.
    stated: Vector,
    /// The magnitude of each variable's start; zero where that shows nothing.
    magnitudes: Vector,
    /// The variables whose size is only a guess, or rests on one.
    pub(super) guessed: Vec<usize>,
    /// Whether the model has given every variable a size.
    is_complete: bool,
    /// Whether an earlier solve has, so that there is nothing to estimate.
    pub(super) is_adopted: bool,
}

impl TypicalSizes {
    pub(super) fn new(problem: &dyn Problem, bounds: &Bounds) -> Self {
        let [mut sizes, mut stated, mut magnitudes] = [(); 3].map(|()| Vector::zeros(bounds.n));
        let mut is_complete = true;
        for (j, &start) in problem.start().iter().enumerate() {
            let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
            stated[j] = problem.typical_size(j).unwrap_or(0.0);
            magnitudes[j] = if (lower..=upper).contains(&start) && start.is_normal() {
                start.abs()
            } else {
                0.0
            };
            let known = if stated[j] > 0.0 {
                stated[j]
            } else {
                magnitudes[j]
            };
            is_complete &= known > 0.0 || lower == upper;
            sizes[j] = if known > 0.0 {
                known
            } else {
                fallback(lower, upper)
            };
        }
        Self {
            sizes,
            stated,
            magnitudes,
            guessed: Vec::new(),
            is_complete,
            is_adopted: false,
        }
    }

    #[inline]
    pub(super) fn get(&self, j: usize) -> f64 {
        self.sizes[j]
    }

    pub(super) fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Takes over the sizes of an earlier solve, where the model states none.
    pub(super) fn adopt(&mut self, sizes: &[f64]) {
        for (stated, &size) in self.stated.iter_mut().zip(sizes) {
            *stated = if *stated > 0.0 { *stated } else { size };
        }
        self.sizes.copy_from_slice(&self.stated);
        self.is_complete = true;
        self.is_adopted = !self.sizes.contains(&0.0);
    }

    /// Keeps later estimates from changing any size but the guessed ones.
    pub(super) fn settle(&mut self) {
        self.stated.copy_from_slice(&self.sizes);
        self.guessed.iter().for_each(|&j| self.stated[j] = 0.0);
    }

    /// Gives a variable a size that no later estimate changes.
    pub(super) fn set(&mut self, j: usize, size: f64) {
        (self.sizes[j], self.stated[j]) = (size, size);
    }

    pub(super) fn known(&self) -> &[f64] {
        &self.sizes
    }

    /// Estimates the sizes at `point`. `curvatures` is the diagonal of a Hessian, and `couplings`
    /// are whole Hessians, each with whether it is the objective's or has no unit.
    pub(super) fn estimate(
        &mut self,
        point: &Point,
        bounds: &Bounds,
        curvatures: &[f64],
        couplings: &[(&SparseMatrix, bool)],
    ) -> bool {
        if self.is_adopted {
            return true;
        }
        let (n, m) = (bounds.n, bounds.m);
        let mut balance = Balance::new(n + m + 1, 4 * n + m + 1 + point.jacobian.values().len());
        let free = || (0..n).filter(|&j| !bounds.is_fixed(j));
        for j in free() {
            let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
            balance.add(self.stated[j], &[(j, -1)], STATED);
            balance.add(self.magnitudes[j], &[(j, -1)], 1.0);
            let is_range = lower.abs().max(upper.abs()) < FARTHEST_BOUND;
            // Tiny ratios are forgiven: a variable far inside its range, or far beyond a lone bound.
            if is_range {
                balance.add(reach(lower, upper).recip(), &[(j, 1)], 1.0);
            } else {
                balance.add(reach(lower, upper), &[(j, -1)], HINT);
            }
        }
        add_rows(&mut balance, point, bounds);
        add_objective(&mut balance, point, bounds, curvatures, couplings);
        balance.solve(n);
        let equations = (n..n + m).filter(|&k| bounds.is_fixed(k)).count();
        let doubt = (equations as f64 / CHAIN).max(1.0).powi(DOUBT_POWER);
        self.guessed.clear();
        for j in free().filter(|&j| self.stated[j] == 0.0) {
            let (lower, upper) = (bounds.lower[j], bounds.upper[j]);
            let (size, is_anchored) = balance.size(j).unwrap_or((self.sizes[j], false));
            let size = if self.magnitudes[j] > 0.0 {
                // A difference equation makes a rate look as large as its state over the time step.
                1.0_f64.clamp(size / doubt, size)
            } else if balance.distance(j) > 1 {
                1.0_f64.clamp(size / doubt, size * doubt)
            } else {
                size
            };
            self.guessed.extend((!is_anchored).then_some(j));
            self.sizes[j] = larger(
                self.magnitudes[j],
                smaller(size, lower.abs().max(upper.abs())),
            );
        }
        self.is_complete = self.guessed.is_empty();
        self.is_complete
    }
}

/// Each term of a row should be as large as the row, whose unknown follows the variables'.
fn add_rows(balance: &mut Balance, point: &Point, bounds: &Bounds) {
    let n = bounds.n;
    for (i, &value) in point.rows.iter().enumerate() {
        let side = bounds.nearest_side(i, value);
        let terms: f64 = point
            .jacobian
            .row_entries(i)
            .map(|(j, entry)| (entry * point.x[j]).abs())
            .sum();
        let distance = if (value - side).abs() > ROUNDING * terms {
            (value - side).abs()
        } else {
            0.0
        };
        let mut constant = side.abs();
        for (j, entry) in point
            .jacobian
            .row_entries(i)
            .filter(|&(j, _)| bounds.is_fixed(j))
        {
            constant = larger(constant, (entry * point.x[j]).abs());
        }
        balance.add(
            larger(constant, distance),
            &[(n + i, -1)],
            if constant > 0.0 { 1.0 } else { HINT },
        );
        for (j, entry) in point
            .jacobian
            .row_entries(i)
            .filter(|&(j, _)| !bounds.is_fixed(j))
        {
            balance.add(entry, &[(j, 1), (n + i, -1)], 1.0);
        }
    }
}

/// Each term of the objective, the last unknown, should be as large as the others.
fn add_objective(
    balance: &mut Balance,
    point: &Point,
    bounds: &Bounds,
    curvatures: &[f64],
    couplings: &[(&SparseMatrix, bool)],
) {
    let objective = bounds.n + bounds.m;
    // Among many slopes some are tiny by accident, and only a curvature would show that.
    let is_blind = couplings.is_empty() && bounds.n > MANY_SLOPES;
    let at_zero = (0..bounds.n).filter(|&j| is_blind && point.x[j] == 0.0);
    let usual = geometric_mean(at_zero.map(|j| point.gradient[j]));
    let mut terms = 0.0;
    for j in (0..bounds.n).filter(|&j| !bounds.is_fixed(j)) {
        let slope = point.gradient[j].abs();
        let is_usual = point.x[j] == 0.0 && slope > 0.0 && slope < STEEP * usual;
        let slope = if is_usual { usual } else { slope };
        balance.add(slope, &[(j, 1), (objective, -1)], OBJECTIVE_TERM);
        balance.add(curvatures[j], &[(j, 2), (objective, -1)], OBJECTIVE_TERM);
        terms += f64::from(point.gradient[j] != 0.0 || curvatures[j] != 0.0);
    }
    balance.add(
        point.objective / larger(1.0, terms),
        &[(objective, -1)],
        HINT,
    );
    for &(hessian, is_objective) in couplings {
        let power = -i8::from(is_objective);
        for (i, j, entry) in hessian
            .entries()
            .filter(|&(i, j, _)| !(bounds.is_fixed(i) || bounds.is_fixed(j)))
        {
            if i == j && !is_objective {
                balance.add(entry, &[(j, 2)], OBJECTIVE_TERM);
            } else if i != j && (hessian.diagonal(i) == 0.0 || hessian.diagonal(j) == 0.0) {
                balance.add(
                    entry,
                    &[(i, 1), (j, 1), (objective, power)][..2 + usize::from(is_objective)],
                    OBJECTIVE_TERM,
                );
            }
        }
    }
}

/// The magnitude that a variable's bounds suggest; zero if they suggest none.
fn reach(lower: f64, upper: f64) -> f64 {
    let magnitude = |bound: f64| {
        if (FAINTEST_BOUND..FARTHEST_BOUND).contains(&bound.abs()) {
            bound.abs()
        } else {
            0.0
        }
    };
    larger(magnitude(lower), magnitude(upper))
}

/// The size of a variable that has only its bounds to show one.
fn fallback(lower: f64, upper: f64) -> f64 {
    let reach = reach(lower, upper);
    if reach > 0.0 {
        reach
    } else {
        larger(1.0, 0.0_f64.clamp(lower, upper).abs())
    }
}
