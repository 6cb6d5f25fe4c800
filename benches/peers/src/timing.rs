//! Interleaved timing, and the split of our own time.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sqp_core::stopwatch::{Part, measure};
use sqp_model::Model;

use crate::solvers::Solve;

/// Long enough to warm the caches, and short enough that most turns go undisturbed.
const TURN: Duration = Duration::from_millis(2);
/// A solve that takes longer than this sits out some rounds, as it needs fewer to be timed well.
const LONG_SOLVE: Duration = Duration::from_millis(300);

/// The seconds for each solve in its fastest turn. They take turns, so that all see one machine.
pub fn fastest(solves: &mut [Solve<'_>], rounds: u32) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; solves.len()];
    let mut spent = vec![Duration::ZERO; solves.len()];
    for round in 0..rounds {
        for (k, solve) in solves.iter_mut().enumerate() {
            if spent[k] <= LONG_SOLVE * round {
                let (elapsed, calls) = take_turn(solve);
                least[k] = least[k].min(elapsed.as_secs_f64() / f64::from(calls));
                spent[k] += elapsed;
            }
        }
    }
    least
}

/// The length of a turn, and the number of solves in it.
fn take_turn(solve: &mut Solve<'_>) -> (Duration, u32) {
    let (start, mut elapsed, mut calls) = (Instant::now(), Duration::ZERO, 0);
    while elapsed < TURN {
        black_box(solve());
        (elapsed, calls) = (start.elapsed(), calls + 1);
    }
    (elapsed, calls)
}

/// The shares of recording, derivatives, QPs and the rest in our time with the build.
///
/// Parts of the analysis wait until a solve needs them, so recording is all that a model that was
/// solved before is spared. The others divide what remains as they do the fastest of some further
/// solves, the only ones that read the clock at each change of part.
pub fn split(solved: &Model<'_>, with_build: f64, solve_only: f64, rounds: u32) -> [f64; 4] {
    let once = || {
        let start = Instant::now();
        let spent = measure(|| drop(black_box(solved.solve())));
        (start.elapsed(), spent)
    };
    let (start, mut best, mut solves) = (Instant::now(), once(), 1);
    while solves < rounds || start.elapsed() < TURN * rounds {
        best = best.min(once());
        solves += 1;
    }
    let (total, spent) = best;
    let solving = (solve_only / with_build).min(1.0);
    let share = |part: Part| solving * spent[part as usize].div_duration_f64(total);
    let (derivatives, qp) = (share(Part::Derivatives), share(Part::Qp));
    [1.0 - solving, derivatives, qp, solving - derivatives - qp]
}
