//! Noticing steps that zigzag across a kink. They can go on for ever, each with a tiny gain.

use crate::iterate::{Iterate, Point};
use crate::linalg::larger;
use crate::nlp::Nlp;
use crate::workspace::Vector;

/// A step is short below this share of each variable's magnitude.
const SHORT: f64 = 1e-3;
/// A slope has jumped if it would take this many times the objective's first size as a curvature.
const JUMP: f64 = 1e3;
/// The problem is first asked after this many short steps, where one with a jump counts as ten.
const PATIENCE: usize = 40;
const JUMP_WEIGHT: usize = 10;

/// The evidence that a kink holds the iterates.
#[derive(Debug)]
pub(crate) struct Zigzag {
    evidence: usize,
    patience: usize,
}

impl Zigzag {
    pub(crate) const FRESH: Self = Self {
        evidence: 0,
        patience: PATIENCE,
    };

    /// Looks at the step from `iterate` to `trial`. `first_size` is the objective's at the start.
    pub(crate) fn note_step(
        &mut self,
        nlp: &Nlp<'_>,
        iterate: &Iterate,
        trial: &Point,
        first_size: f64,
    ) {
        let (point, n) = (&iterate.point, nlp.bounds.n);
        let length = (0..n).fold(0.0, |most, j| {
            larger(
                most,
                (trial.x[j] - point.x[j]).abs() / magnitude(nlp, point, j),
            )
        });
        if length > SHORT {
            return;
        }
        let [before, after] = [point, trial].map(|point| {
            let mut slopes = Vector::zeros(n);
            point.lagrangian_gradient(1.0, &iterate.multipliers, &mut slopes);
            slopes
        });
        let jumps = |j: usize| {
            let change = (after[j] - before[j]).abs() * magnitude(nlp, point, j);
            !nlp.bounds.is_fixed(j) && change > JUMP * length * first_size
        };
        self.evidence += if (0..n).any(jumps) { JUMP_WEIGHT } else { 1 };
    }

    /// Whether the steps look caught, and the problem has a kink there that it can treat otherwise.
    /// It is asked ever more rarely.
    pub(crate) fn is_caught(&mut self, nlp: &mut Nlp<'_>, point: &Point) -> bool {
        if self.evidence < self.patience {
            return false;
        }
        (self.evidence, self.patience) = (0, self.patience + self.patience / 2);
        Self::can_be_settled(nlp, point)
    }

    /// Whether the problem has a kink at `point` that it can treat otherwise.
    pub(crate) fn can_be_settled(nlp: &mut Nlp<'_>, point: &Point) -> bool {
        let sizes: Vec<f64> = (0..nlp.bounds.n)
            .map(|j| magnitude(nlp, point, j))
            .collect();
        nlp.problem.can_settle_kink(&point.x, &sizes)
    }
}

fn magnitude(nlp: &Nlp<'_>, point: &Point, j: usize) -> f64 {
    larger(point.x[j].abs(), nlp.scaling.typical(j))
}
