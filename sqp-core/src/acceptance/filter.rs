//! A filter of the violation θ and the objective φ, which is f or the barrier function (Fletcher and
//! Leyffer; Wächter and Biegler; Nocedal and Wright, 15.4).

use super::{Judgement, Line, Origin, Rule, TrialPoint, is_significant};

/// θ may grow to this multiple of its first value, or of the size of one row.
const LARGEST_GROWTH: f64 = 1e4;
/// Below this share of that, a step that promises much in φ must meet Armijo's condition.
const NEARLY_FEASIBLE: f64 = 1e-4;
const SUFFICIENT_DECREASE: f64 = 1e-8;
/// A step must lower θ by this share, or φ by this share of the objective's size for each unit of θ.
/// Each entry has the same margins, so that no point can come back.
const RESIDUAL_MARGIN: f64 = 1e-5;
const OBJECTIVE_MARGIN: f64 = 1e-4;
/// φ may rise by this many times what the model explains, or the objective's size.
const LARGEST_RISE: f64 = 10.0;
/// This many times in a solve, a barrier step that the filter has cut to this share is taken all the
/// same, if θ stays within this multiple of its first value. The filter then starts afresh.
const EXCEPTIONS: usize = 10;
const LONG_CUT: f64 = 0.2;
const EXCEPTIONAL_GROWTH: f64 = 10.0;

/// A point, with its objective and its barrier given as changes from the current one's. So the
/// filter holds for every μ.
#[derive(Debug, Clone, Copy)]
struct Entry {
    theta: f64,
    objective: f64,
    barrier: f64,
}

impl Entry {
    fn of(trial: &TrialPoint<'_>) -> Self {
        Self {
            theta: trial.weighted_violation(),
            objective: trial.point.objective - trial.line.iterate.point.objective,
            barrier: trial.barrier_change(),
        }
    }

    fn rise(self, mu: f64) -> f64 {
        self.objective + mu * self.barrier
    }
}

/// What is known at the start of a step.
#[derive(Debug, Clone, Copy, Default)]
struct Start {
    theta: f64,
    mu: f64,
    /// The slope of φ along the step, and its rounding error.
    slope: f64,
    noise: f64,
    /// Σ|λᵢrᵢ| for the residuals r, and the objective's size.
    worth: f64,
    size: f64,
}

impl Start {
    /// Wächter and Biegler's switching condition, with their exponents.
    fn promises_more_for_objective(&self, alpha: f64) -> bool {
        self.slope < 0.0 && alpha * (-self.slope / self.size).powf(2.3) > self.theta.powf(1.1)
    }
}

#[derive(Debug, Default)]
pub(super) struct Filter {
    entries: Vec<Entry>,
    first_theta: Option<f64>,
    exceptions: usize,
    start: Start,
    /// Whether the step promises more for φ than for θ.
    measures_objective: bool,
}

impl Filter {
    fn first_theta(&mut self, start: &Start) -> f64 {
        *self.first_theta.get_or_insert(start.theta.max(1.0))
    }

    /// Whether the step of α is one for the objective's sake.
    fn is_for_objective(&mut self, start: &Start, alpha: f64) -> bool {
        start.theta <= NEARLY_FEASIBLE * self.first_theta(start)
            && start.promises_more_for_objective(alpha)
    }

    /// Whether the `trial` point at α is acceptable.
    fn accepts(&mut self, start: &Start, alpha: f64, trial: Entry) -> bool {
        let rise = trial.rise(start.mu) - start.noise;
        let price = OBJECTIVE_MARGIN * start.size;
        let improves = if self.is_for_objective(start, alpha) {
            rise + price * (trial.theta - start.theta).max(0.0)
                <= SUFFICIENT_DECREASE * alpha * start.slope
        } else {
            trial.theta <= (1.0 - RESIDUAL_MARGIN) * start.theta || rise <= -price * trial.theta
        };
        let beats = |entry: &Entry| trial.theta < entry.theta || rise < entry.rise(start.mu);
        improves
            && self.is_within(start, alpha, trial, LARGEST_GROWTH)
            && self.entries.iter().all(beats)
    }

    /// Whether a `trial` point that is not acceptable may be taken for once.
    fn makes_exception(&mut self, start: &Start, alpha: f64, trial: Entry) -> bool {
        let does =
            self.exceptions < EXCEPTIONS && self.is_within(start, alpha, trial, EXCEPTIONAL_GROWTH);
        if does {
            self.exceptions += 1;
            self.entries.clear();
        }
        does
    }

    fn is_within(&mut self, start: &Start, alpha: f64, trial: Entry, growth: f64) -> bool {
        let explained = alpha * start.slope.abs() + start.worth + start.size;
        trial.theta <= growth * self.first_theta(start)
            && trial.rise(start.mu) <= LARGEST_RISE * explained
    }

    /// Makes the `trial` point the current one.
    fn move_to(&mut self, start: &Start, alpha: f64, trial: Entry) {
        if !self.is_for_objective(start, alpha) {
            self.entries.push(Entry {
                theta: (1.0 - RESIDUAL_MARGIN) * start.theta,
                objective: -OBJECTIVE_MARGIN * start.size * start.theta,
                barrier: 0.0,
            });
        }
        for entry in &mut self.entries {
            entry.objective -= trial.objective;
            entry.barrier -= trial.barrier;
        }
    }
}

impl Rule for Filter {
    /// The origin's function is φ, or θ times the objective's size if the step is mostly for θ.
    fn begin(&mut self, line: Line<'_>) -> Origin {
        let own_size = Some(line.nlp.scaling.objective_size()).filter(|&size| size > 0.0);
        let worth = |i: usize| line.iterate.multipliers[i].abs() * line.residual(i);
        self.start = Start {
            theta: line.violation(),
            mu: line.barrier.map_or(0.0, |barrier| barrier.mu),
            slope: line.slope(),
            noise: line.lagrangian_noise(),
            worth: line.nlp.bounds.nonlinear_rows().map(worth).sum(),
            size: line
                .barrier
                .map(|barrier| barrier.size)
                .or(own_size)
                .unwrap_or(1.0),
        };
        let Start {
            theta,
            slope,
            noise,
            size,
            ..
        } = self.start;
        let (removed, violation_noise) =
            (theta - line.predicted_violation(), line.violation_noise());
        self.measures_objective =
            removed <= violation_noise || self.start.promises_more_for_objective(1.0);
        if self.measures_objective {
            let expected = slope + 0.5 * line.direction.unshifted_curvature();
            Origin {
                value: line.objective(),
                slope,
                expected,
                noise,
                is_merit: false,
            }
        } else {
            let slope = -size * removed;
            Origin {
                value: size * theta,
                slope,
                expected: slope,
                noise: size * violation_noise,
                is_merit: false,
            }
        }
    }

    fn judge(&mut self, trial: &TrialPoint<'_>, origin: &Origin) -> Judgement {
        if self.measures_objective {
            self.start.noise = origin.noise;
        }
        let (start, alpha, entry) = (self.start, trial.alpha, Entry::of(trial));
        let is_long_cut = trial
            .line
            .barrier
            .is_some_and(|barrier| alpha <= LONG_CUT * barrier.max_step);
        let (of_objective, of_theta) = (entry.rise(start.mu), entry.theta - start.theta);
        Judgement {
            is_accepted: !trial.strays()
                && (self.accepts(&start, alpha, entry)
                    || (is_long_cut && self.makes_exception(&start, alpha, entry))),
            rise: if self.measures_objective {
                of_objective
            } else {
                start.size * of_theta
            },
            is_significant: is_significant(of_objective, start.noise)
                || is_significant(of_theta, trial.line.violation_noise()),
        }
    }

    fn advance(&mut self, trial: &TrialPoint<'_>) {
        let start = self.start;
        self.move_to(&start, trial.alpha, Entry::of(trial));
    }

    fn forget(&mut self) {
        self.entries.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(theta: f64) -> Start {
        Start {
            theta,
            mu: 0.1,
            slope: -1.0,
            noise: 0.0,
            worth: 0.0,
            size: 1.0,
        }
    }

    fn entry(theta: f64, objective: f64) -> Entry {
        Entry {
            theta,
            objective,
            barrier: 0.0,
        }
    }

    #[test]
    fn a_step_cannot_undo_the_one_before() {
        let mut filter = Filter::default();
        assert!(filter.accepts(&start(2.0), 1.0, entry(1.0, 3.0)));
        filter.move_to(&start(2.0), 1.0, entry(1.0, 3.0));
        assert!(!filter.accepts(&start(1.0), 1.0, entry(2.0, -3.0)));
        assert!(filter.accepts(&start(1.0), 1.0, entry(2.0, -4.0)));
    }

    #[test]
    fn neither_measure_may_explode_for_the_sake_of_the_other() {
        let mut filter = Filter::default();
        for trial in [entry(0.1, 1e9), entry(1e9, -1e9)] {
            assert!(!filter.accepts(&start(2.0), 1.0, trial));
            assert!(!filter.makes_exception(&start(2.0), 1.0, trial));
        }
    }

    #[test]
    fn exceptions_run_out() {
        let mut filter = Filter::default();
        let made = (0..100).filter(|_| filter.makes_exception(&start(2.0), 1.0, entry(3.0, 1.0)));
        assert_eq!(made.count(), EXCEPTIONS);
    }
}
