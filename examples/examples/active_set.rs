//! The active-set method, one minor iteration at a time (Nocedal and Wright, example 16.4).
//!
//! Minimise (x₁ − 1)² + (x₂ − 2.5)² on a pentagon, from its corner (2, 0). Constraints 1 to 3 are
//! rows, and 4 and 5 are the bounds x₁ ≥ 0 and x₂ ≥ 0.

use sqp_model::{InputError, MinorIteration, Options, QuadraticProgram, SparseMatrix, State};

fn main() -> Result<(), InputError> {
    let hessian = SparseMatrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 1, 2.0)]);
    let rows = [[1.0, -2.0], [-1.0, -2.0], [-1.0, 2.0]];
    let entries = (0..3).flat_map(|i| (0..2).map(move |j| (i, j, rows[i][j])));
    let outcome = QuadraticProgram::new([-2.0, -5.0], hessian)
        .with_bounds([0.0; 2], [f64::INFINITY; 2])
        .with_rows(
            SparseMatrix::from_triplets(3, 2, entries),
            [-2.0, -6.0, -2.0],
            [f64::INFINITY; 3],
        )
        .with_start([2.0, 0.0])
        .solve_with(&Options::textbook())?;

    // The first major iteration solves the QP. The next only confirms its solution.
    let first = outcome
        .minor_history()
        .iter()
        .filter(|minor| minor.major() == 0);
    let mut lines = Vec::new();
    for (k, minor) in first.enumerate() {
        let held: Vec<usize> = working_set(minor).map(|(number, _)| number).collect();
        // Adding zero keeps a rounded −0 from being printed.
        let x = [0, 1].map(|j| (minor.x()[j] * 1e9).round() / 1e9 + 0.0);
        lines.push(format!("x = {x:?}, W = {held:?}"));
        let multipliers: Vec<f64> = working_set(minor).map(|(_, value)| value).collect();
        println!("{k}: {:<28} multipliers {multipliers:.1?}", lines[k]);
    }

    assert_eq!(
        lines,
        [
            "x = [2.0, 0.0], W = [3, 5]",
            "x = [2.0, 0.0], W = [5]",
            "x = [1.0, 0.0], W = [5]",
            "x = [1.0, 0.0], W = []",
            "x = [1.0, 1.5], W = [1]",
            "x = [1.4, 1.7], W = [1]",
        ]
    );
    let is_close = |k: usize, expected: &[f64]| {
        let found = working_set(&outcome.minor_history()[k]);
        found.zip(expected).all(|((_, a), b)| (a - b).abs() < 1e-12)
    };
    assert!(is_close(0, &[-2.0, -1.0]) && is_close(2, &[-5.0]) && is_close(5, &[0.8]));
    Ok(())
}

/// The number and the multiplier of each constraint that is held. The book has L = f − λᵀc, so its
/// multiplier of a row is minus ours.
fn working_set(minor: &MinorIteration) -> impl Iterator<Item = (usize, f64)> {
    let states = minor.row_states().iter().chain(minor.variable_states());
    let of_rows = minor.multipliers().iter().map(|multiplier| -multiplier);
    let multipliers = of_rows.chain(minor.reduced_gradients().iter().copied());
    let held = (1..)
        .zip(multipliers)
        .zip(states)
        .filter(|(_, state)| **state == State::AtLower);
    held.map(|(constraint, _)| constraint)
}
