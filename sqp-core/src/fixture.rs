//! A small problem on which the solver's parts are tested one at a time.

use crate::direction::Direction;
use crate::iterate::Iterate;
use crate::nlp::{Nlp, NlpOf};
use crate::phase::Phase;
use crate::settings::Settings;
use crate::{Problem, SparseMatrix};

/// Minimise x + y subject to x² + y² = 2, from this start. The answer is (−1, −1), with λ = ½.
pub(crate) struct Circle([f64; 2]);

impl Problem for Circle {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2])
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&[2.0], &[2.0])
    }

    fn start(&self) -> &[f64] {
        &self.0
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[0] = x[0] * x[0] + x[1] * x[1];
        x[0] + x[1]
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        gradient.fill(1.0);
        *jacobian = SparseMatrix::from_triplets(1, 2, (0..2).map(|j| (0, j, 2.0 * x[j])));
    }
}

/// The circle at `x`, in the normal phase, with a direction whose multiplier is ½.
pub(crate) fn circle(
    x: [f64; 2],
    step: [f64; 2],
) -> (Box<Nlp<'static>>, Iterate, Phase, Direction) {
    let settings = Settings::default();
    let mut nlp: Box<Nlp<'static>> = Box::new(NlpOf::new(Circle(x), &settings).unwrap());
    let mut iterate = Iterate::new(&x, 1);
    assert!(nlp.evaluate(&mut iterate.point) && nlp.differentiate(&mut iterate.point));
    nlp.observe_start(&iterate.point, false);
    let mut direction = Direction::new(2, 1);
    direction.step.copy_from_slice(&step);
    direction.rows[0] = iterate.point.rows[0] + iterate.point.jacobian.row_dot(0, &step);
    direction.multipliers[0] = 0.5;
    direction.curvature = step[0] * step[0] + step[1] * step[1];
    (nlp, iterate, Phase::new(&settings), direction)
}
