//! Whether the loop's own steps are still bringing a point nearer to passing the audit.

/// The error must fall to this share. Newton's method does better, even towards a singular point.
const SHARE: f64 = 0.9;
/// Where it need not fall with every step, the error may rise this many times.
const PATIENCE: usize = 5;
/// From the tolerance, Newton's method reaches rounding error in this many steps.
const POLISHING_STEPS: usize = 2;

/// The least error that an audit has found.
#[derive(Debug)]
pub(crate) struct Approach {
    error: f64,
    /// The points that have been audited since then.
    misses: usize,
    /// That of the last audit.
    iteration: usize,
    /// The first iteration at which a point that had passed got another step.
    first_polish: Option<usize>,
}

impl Approach {
    pub(crate) const FRESH: Self = Self {
        error: f64::INFINITY,
        misses: 0,
        iteration: usize::MAX,
        first_polish: None,
    };

    /// Whether a point that has passed may have another step at this `iteration`.
    pub(crate) fn may_polish(&mut self, iteration: usize) -> bool {
        iteration < *self.first_polish.get_or_insert(iteration) + POLISHING_STEPS
    }

    /// Whether the error has not fallen for long.
    pub(crate) fn is_stuck(&self) -> bool {
        self.misses > PATIENCE * PATIENCE
    }

    /// Takes note of an audit's `error`, which `must_fall` if the steps are Newton's and short.
    pub(crate) fn is_closing_in(&mut self, error: f64, iteration: usize, must_fall: bool) -> bool {
        self.misses += usize::from(std::mem::replace(&mut self.iteration, iteration) != iteration);
        if error < SHARE * self.error {
            (self.error, self.misses) = (error, 0);
        }
        self.misses <= if must_fall { 0 } else { PATIENCE }
    }
}
