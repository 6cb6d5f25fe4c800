//! Interleaved timing, and the split of our own time.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sqp_core::__stopwatch::{Part, measure};
use sqp_model::Model;

use crate::solvers::Solve;

/// Long enough to warm the caches, and short enough that most turns go undisturbed.
const TURN: Duration = Duration::from_millis(2);
/// A solve that takes longer than this sits out some rounds, as it needs fewer to be timed well.
const LONG_SOLVE: Duration = Duration::from_millis(300);

/// The seconds for each solve in its fastest turn. They take turns, so that all see one machine.
pub fn fastest(solves: &mut [Solve<'_>], rounds: u32) -> Vec<f64> {
    let mut timings: Vec<Timing> = solves.iter_mut().map(Timing::first_turn).collect();
    for round in 1..rounds {
        for (solve, timing) in solves.iter_mut().zip(&mut timings) {
            if timing.spent <= LONG_SOLVE * round {
                timing.take_turn(solve);
            }
        }
    }
    timings
        .iter()
        .map(|timing| timing.least.as_secs_f64() / f64::from(timing.calls))
        .collect()
}

struct Timing {
    /// The solves in each turn.
    calls: u32,
    /// The fastest turn.
    least: Duration,
    spent: Duration,
}

impl Timing {
    fn first_turn(solve: &mut Solve<'_>) -> Self {
        let (start, mut calls) = (Instant::now(), 0);
        while calls == 0 || start.elapsed() < TURN {
            black_box(solve());
            calls += 1;
        }
        let spent = start.elapsed();
        Self {
            calls,
            least: spent,
            spent,
        }
    }

    fn take_turn(&mut self, solve: &mut Solve<'_>) {
        let start = Instant::now();
        for _ in 0..self.calls {
            black_box(solve());
        }
        let elapsed = start.elapsed();
        self.least = self.least.min(elapsed);
        self.spent += elapsed;
    }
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
