//! One trial point: a step along a ray, brought back onto the rows.

use super::program::{FREE, Room, Rooms};
use super::ray::Ray;
use super::sizes::{NOISE_MARGIN, ROUNDING};
use super::{Audit, Newton};
use crate::Status;
use crate::iterate::Point;
use crate::linalg::{add_scaled, larger, smaller};
use crate::workspace::Vector;

/// The most Newton steps that bring a trial point back onto curved rows, or down into a valley.
const CORRECTIONS: usize = 10;
/// A step down the side of a valley must cut the rise to this share.
const SINKING: f64 = 0.5;
/// A trial point may add this share of a linear row's tolerance to its violation, at the
/// multiplier's price. At a cusp of curved rows the least violation would buy a gain.
const ADDED_VIOLATION: f64 = 0.1;

/// What a trial step came to.
#[derive(Debug, Clone, Copy)]
pub(super) enum Trial {
    /// The goal falls by this much, at a point that is as feasible and has its derivatives.
    Gain(f64),
    /// The goal changes by about this much, which is no gain that counts.
    Change(f64),
    /// The functions are undefined there.
    Undefined,
    /// It would gain, but the way back onto the rows takes most of that back.
    Returned,
    /// It would gain, but cannot be brought back onto the rows.
    Blocked,
}

/// The change in the goal at a trial point.
struct Account {
    /// With any added violation at its price.
    change: f64,
    /// What it will be once the rows are back on their targets, by their multipliers.
    on_targets: f64,
    is_feasible: bool,
}

impl Audit<'_, '_> {
    /// Puts `trial` at x + length·direction, and evaluates the functions. Returns whether they are
    /// defined.
    pub(super) fn place(
        &mut self,
        direction: &[f64],
        length: f64,
        trial: &mut Point,
    ) -> Result<bool, Status> {
        self.monitor.check()?;
        trial.x.copy_from_slice(&self.point.x);
        add_scaled(&mut trial.x, length, direction);
        self.nlp.bounds.clamp(&mut trial.x);
        Ok(self.nlp.evaluate(trial))
    }

    /// Tries one length along a ray. Only a gain above `least` counts.
    pub(super) fn try_step(
        &mut self,
        ray: &Ray,
        length: f64,
        least: f64,
        trial: &mut Point,
    ) -> Result<Trial, Status> {
        if !self.place(&ray.direction, length, trial)? {
            return Ok(Trial::Undefined);
        }
        let targets: Rooms = (0..self.nlp.bounds.m)
            .map(|i| self.target(ray, length, i))
            .collect();
        // The change before any projection, if that was a gain, and the least change since.
        let (mut promise, mut lowest) = (None, f64::INFINITY);
        for _ in 0..CORRECTIONS {
            let Account {
                change,
                on_targets,
                is_feasible,
            } = self.account(trial, &targets);
            let is_gain = is_feasible && change < -least;
            let may_sink =
                ray.held.is_some() && on_targets > least && on_targets < SINKING * lowest;
            lowest = lowest.min(on_targets);
            if !is_gain && on_targets >= -least && !may_sink {
                return Ok(if promise.is_some() {
                    Trial::Returned
                } else {
                    Trial::Change(lowest)
                });
            }
            if !self.nlp.differentiate(trial) {
                return Ok(Trial::Undefined);
            }
            if is_gain {
                return Ok(if self.counts(trial, -change) {
                    Trial::Gain(-change)
                } else {
                    Trial::Change(change)
                });
            }
            let mut room = self.room_at(trial, &targets);
            let step = match ray.held.filter(|_| may_sink) {
                Some(j) => {
                    room[j] = (0.0, 0.0);
                    match self.newton_step_at(trial, &room)? {
                        Some(newton) if newton.gain >= (1.0 - SINKING) * on_targets => newton.step,
                        _ => return Ok(Trial::Change(lowest)),
                    }
                }
                None => {
                    let first = *promise.get_or_insert(change);
                    let allowances: Vector = (0..targets.len())
                        .map(|i| self.allowance(i, trial))
                        .collect();
                    // The shortest way back may just undo the step, so its leading variable stays if it can.
                    let mut step = None;
                    if let Some(&j) = self
                        .leaders(&ray.direction)
                        .first()
                        .filter(|_| !ray.follows_rows || ray.curvature < 0.0)
                    {
                        let own = std::mem::replace(&mut room[j], (0.0, 0.0));
                        step = self.shortest_step(trial, &room, &allowances)?;
                        room[j] = own;
                    }
                    if step.is_none() {
                        step = self.shortest_step(trial, &room, &allowances)?;
                    }
                    match step {
                        Some(step) => step,
                        None if change > 0.5 * first => return Ok(Trial::Returned),
                        None => return Ok(Trial::Blocked),
                    }
                }
            };
            add_scaled(&mut trial.x, 1.0, &step);
            self.nlp.bounds.clamp(&mut trial.x);
            if !self.nlp.evaluate(trial) {
                return Ok(if may_sink {
                    Trial::Change(lowest)
                } else {
                    Trial::Blocked
                });
            }
        }
        let change = self.account(trial, &targets).change;
        Ok(if promise.is_none_or(|first| change > 0.5 * first) {
            Trial::Returned
        } else {
            Trial::Blocked
        })
    }

    /// A point nearby that meets the rows, if Newton's method finds one. It may spread what cannot be
    /// removed over the rows' tolerances.
    pub(crate) fn restore(&mut self) -> Result<Option<Point>, Status> {
        let (mut trial, m) = (self.point.clone(), self.nlp.bounds.m);
        let ranges: Rooms = (0..m).map(|i| self.nlp.bounds.row(i)).collect();
        let equations: Rooms = (ranges.iter())
            .map(|&range| if range.0 == range.1 { range } else { FREE })
            .collect();
        let (tolerances, mut worst) = (self.sizes.row_tolerances.clone(), self.infeasibility());
        for _ in 0..CORRECTIONS {
            self.monitor.check()?;
            let mut step =
                self.shortest_step(&trial, &self.room_at(&trial, &ranges), &tolerances)?;
            // Where an inequality only just holds at the solution, the linearised rows may conflict.
            if step.is_none() && equations[..] != ranges[..] {
                step =
                    self.shortest_step(&trial, &self.room_at(&trial, &equations), &tolerances)?;
            }
            let Some(step) = step else {
                break;
            };
            add_scaled(&mut trial.x, 1.0, &step);
            self.nlp.bounds.clamp(&mut trial.x);
            if !(self.nlp.evaluate(&mut trial) && self.nlp.differentiate(&mut trial)) {
                break;
            }
            let last = std::mem::replace(
                &mut worst,
                self.sizes.infeasibility(&trial, &self.nlp.bounds),
            );
            if worst <= 1.0 {
                return Ok(Some(trial));
            } else if worst == last {
                break;
            }
        }
        Ok(None)
    }

    /// Whether a trial point that has risen by this much lies on the floor of its valley.
    pub(super) fn is_on_floor(
        &mut self,
        trial: &mut Point,
        held: usize,
        rise: f64,
    ) -> Result<bool, Status> {
        let ranges = (0..self.nlp.bounds.m).map(|i| self.nlp.bounds.row(i));
        let mut room = self.room_at(trial, &Rooms::from_iter(ranges));
        room[held] = (0.0, 0.0);
        let is_there =
            |newton: Newton| newton.is_unmodified && newton.gain.abs() <= SINKING * SINKING * rise;
        Ok(self.nlp.differentiate(trial)
            && self.newton_step_at(trial, &room)?.is_some_and(is_there))
    }

    fn account(&self, trial: &Point, targets: &[Room]) -> Account {
        let bounds = &self.nlp.bounds;
        let change = self.goal.value(trial, bounds) - self.sizes.value;
        let mut account = Account {
            change,
            on_targets: change,
            is_feasible: true,
        };
        for (i, &(lower, upper)) in targets.iter().enumerate().filter(|pair| *pair.1 != FREE) {
            let (value, price) = (trial.rows[i], self.price(i));
            let added = bounds.violation(i, value) - bounds.violation(i, self.point.rows[i]);
            account.change += price.abs() * larger(added, 0.0);
            account.on_targets += match bounds.is_linear[i] && added <= self.allowance(i, trial) {
                true => price.abs() * larger(added, 0.0),
                false => price * (value - smaller(larger(value, lower), upper)),
            };
            account.is_feasible &= added <= self.allowance(i, trial);
        }
        let holds = |&i: &usize| bounds.violation(i, trial.rows[i]) <= self.sizes.row_tolerances[i];
        account.is_feasible &= self.implied.iter().all(holds);
        account
    }

    /// The room of each variable at `trial`, and that of each row within its target.
    fn room_at(&self, trial: &Point, targets: &[Room]) -> Rooms {
        let bounds = &self.nlp.bounds;
        let ranges = (0..bounds.n)
            .map(|j| (bounds.lower[j], bounds.upper[j]))
            .chain(targets.iter().copied());
        let values = trial.x.iter().chain(&trial.rows);
        ranges
            .zip(values)
            .map(|((lower, upper), value)| (lower - value, upper - value))
            .collect()
    }

    /// The range that row `i` must come back to after a step.
    fn target(&self, ray: &Ray, length: f64, i: usize) -> Room {
        let ((down, up), value) = (self.room(self.nlp.bounds.n + i), self.point.rows[i]);
        if ray.follows_rows && self.stationarity.multipliers[i] != 0.0 {
            let change = length * self.point.jacobian.row_dot(i, &ray.direction);
            let target = value + smaller(larger(change, down), up);
            (target, target)
        } else {
            (value + down, value + up)
        }
    }

    /// What a trial point may add to row `i`'s violation.
    fn allowance(&self, i: usize, trial: &Point) -> f64 {
        let term = |(j, entry): (usize, f64)| {
            entry.abs()
                * larger(
                    self.sizes.moves[j] / self.sizes.tolerance,
                    larger(self.point.x[j].abs(), trial.x[j].abs()),
                )
        };
        let terms: f64 = self.point.jacobian.row_entries(i).map(term).sum();
        let noise = larger(
            ROUNDING * (terms + trial.rows[i].abs()),
            self.sizes.row_noises[i],
        );
        let left = self.sizes.row_tolerances[i] - self.nlp.bounds.violation(i, self.point.rows[i]);
        match self.nlp.bounds.is_linear[i] {
            true => larger(noise, ADDED_VIOLATION * left),
            false => noise,
        }
    }

    /// Whether a gain is beyond the tolerance, and beyond the rounding error at the trial point.
    fn counts(&self, trial: &Point, gain: f64) -> bool {
        let mut step = trial.x.clone();
        add_scaled(&mut step, -1.0, &self.point.x);
        let slopes = self.goal.gradient(trial);
        let moved = slopes
            .iter()
            .zip(&trial.x)
            .zip(&step)
            .filter(|pair| *pair.1 != 0.0);
        let terms: f64 = moved.map(|((slope, x), _)| (slope * x).abs()).sum();
        !self.is_negligible(&step, gain) && gain > NOISE_MARGIN * ROUNDING * terms
    }
}
