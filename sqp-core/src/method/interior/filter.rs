//! Which steps on the barrier problem are good enough: a filter of the residuals θ and the barrier
//! function φ (Fletcher and Leyffer; Wächter and Biegler; Nocedal and Wright, 15.5).

/// θ may grow to this multiple of its first value, or of the size of one row.
const LARGEST_GROWTH: f64 = 1e4;
/// Below this share of that, a step that promises much in φ must meet Armijo's condition.
const NEARLY_FEASIBLE: f64 = 1e-4;
const SUFFICIENT_DECREASE: f64 = 1e-8;
/// A step must lower θ by this share, or φ by this share of the objective's size for each unit of θ.
const RESIDUAL_MARGIN: f64 = 1e-5;
const OBJECTIVE_MARGIN: f64 = 1e-4;
/// φ may rise by this many times what the model explains, or the objective's size.
const LARGEST_RISE: f64 = 10.0;
/// This many times in a solve, a step that the filter would keep cutting is taken all the same, if
/// θ stays within this multiple of its first value. The filter then starts afresh.
const EXCEPTIONS: usize = 10;
const EXCEPTIONAL_GROWTH: f64 = 10.0;

/// A point, with its objective and its barrier given as changes from the current one's. So the
/// filter holds for every μ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) theta: f64,
    pub(super) objective: f64,
    pub(super) barrier: f64,
}

impl Entry {
    fn rise(self, mu: f64) -> f64 {
        self.objective + mu * self.barrier
    }
}

/// What is known at the start of a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Origin {
    pub(super) theta: f64,
    pub(super) mu: f64,
    /// The slope of φ along the step, and its rounding error.
    pub(super) slope: f64,
    pub(super) noise: f64,
    /// What the residuals are worth at their multipliers, and the objective's size.
    pub(super) worth: f64,
    pub(super) size: f64,
}

#[derive(Debug, Default)]
pub(super) struct Filter {
    entries: Vec<Entry>,
    first_theta: Option<f64>,
    exceptions: usize,
}

impl Filter {
    pub(super) fn clear(&mut self) {
        self.entries.clear();
    }

    fn first_theta(&mut self, origin: &Origin) -> f64 {
        *self.first_theta.get_or_insert(origin.theta.max(1.0))
    }

    /// Whether the step of α is one for the objective's sake.
    fn is_for_objective(&mut self, origin: &Origin, alpha: f64) -> bool {
        origin.slope < 0.0
            && origin.theta <= NEARLY_FEASIBLE * self.first_theta(origin)
            && alpha * (-origin.slope / origin.size).powf(2.3) > origin.theta.powf(1.1)
    }

    /// Whether the `trial` point at α is acceptable.
    pub(super) fn accepts(&mut self, origin: &Origin, alpha: f64, trial: Entry) -> bool {
        let rise = trial.rise(origin.mu) - origin.noise;
        let price = OBJECTIVE_MARGIN * origin.size;
        let improves = if self.is_for_objective(origin, alpha) {
            rise + price * (trial.theta - origin.theta).max(0.0)
                <= SUFFICIENT_DECREASE * alpha * origin.slope
        } else {
            trial.theta <= (1.0 - RESIDUAL_MARGIN) * origin.theta || rise <= -price * trial.theta
        };
        let beats = |entry: &Entry| trial.theta < entry.theta || rise < entry.rise(origin.mu);
        improves
            && self.is_within(origin, alpha, trial, LARGEST_GROWTH)
            && self.entries.iter().all(beats)
    }

    /// Whether a `trial` point that is not acceptable may be taken for once.
    pub(super) fn makes_exception(&mut self, origin: &Origin, alpha: f64, trial: Entry) -> bool {
        let does = self.exceptions < EXCEPTIONS
            && self.is_within(origin, alpha, trial, EXCEPTIONAL_GROWTH);
        if does {
            self.exceptions += 1;
            self.clear();
        }
        does
    }

    fn is_within(&mut self, origin: &Origin, alpha: f64, trial: Entry, growth: f64) -> bool {
        let explained = alpha * origin.slope.abs() + origin.worth + origin.size;
        trial.theta <= growth * self.first_theta(origin)
            && trial.rise(origin.mu) <= LARGEST_RISE * explained
    }

    /// Makes the `trial` point the current one.
    pub(super) fn advance(&mut self, origin: &Origin, alpha: f64, trial: Entry) {
        if !self.is_for_objective(origin, alpha) {
            self.entries.push(Entry {
                theta: (1.0 - RESIDUAL_MARGIN) * origin.theta,
                objective: 0.0,
                barrier: 0.0,
            });
        }
        for entry in &mut self.entries {
            entry.objective -= trial.objective;
            entry.barrier -= trial.barrier;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn origin(theta: f64) -> Origin {
        Origin {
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
        assert!(filter.accepts(&origin(2.0), 1.0, entry(1.0, 3.0)));
        filter.advance(&origin(2.0), 1.0, entry(1.0, 3.0));
        assert!(!filter.accepts(&origin(1.0), 1.0, entry(2.0, -3.0)));
        assert!(filter.accepts(&origin(1.0), 1.0, entry(2.0, -4.0)));
    }

    #[test]
    fn neither_measure_may_explode_for_the_sake_of_the_other() {
        let mut filter = Filter::default();
        for trial in [entry(0.1, 1e9), entry(1e9, -1e9)] {
            assert!(!filter.accepts(&origin(2.0), 1.0, trial));
            assert!(!filter.makes_exception(&origin(2.0), 1.0, trial));
        }
    }

    #[test]
    fn exceptions_run_out() {
        let mut filter = Filter::default();
        let made = (0..100).filter(|_| filter.makes_exception(&origin(2.0), 1.0, entry(3.0, 1.0)));
        assert_eq!(made.count(), EXCEPTIONS);
    }
}
