//! Interleaved timing, and the split of our own time.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sqp_core::__stopwatch::{Part, measure};

use crate::problems::Problem;
use crate::solvers::Solve;

/// Long enough to warm the caches, and short enough that most turns go undisturbed.
const TURN: Duration = Duration::from_millis(2);

/// The seconds for each solve in its fastest turn. They take turns, so that all see one machine.
pub fn fastest(solves: &mut [Solve<'_>], rounds: usize) -> Vec<f64> {
    let calls: Vec<u32> = solves.iter_mut().map(calls_in_a_turn).collect();
    let mut least = vec![f64::INFINITY; solves.len()];
    for _ in 0..rounds {
        for ((solve, &calls), least) in solves.iter_mut().zip(&calls).zip(&mut least) {
            let start = Instant::now();
            for _ in 0..calls {
                black_box(solve());
            }
            *least = least.min(start.elapsed().as_secs_f64() / f64::from(calls));
        }
    }
    least
}

fn calls_in_a_turn(solve: &mut Solve<'_>) -> u32 {
    let (start, mut calls) = (Instant::now(), 0);
    while calls == 0 || start.elapsed() < TURN {
        black_box(solve());
        calls += 1;
    }
    calls
}

/// The shares of recording, derivatives, QPs and the rest, in the fastest of many solves.
///
/// These solves read the clock at each change of part, so their times are not the ones reported.
pub fn split(problem: &Problem, rounds: usize) -> [f64; 4] {
    let once = || {
        let start = Instant::now();
        let model = (problem.build)();
        black_box(model.layout().is_ok());
        let recording = start.elapsed();
        let spent = measure(move || drop(black_box(model.solve())));
        let (derivatives, qp) = (spent[Part::Derivatives as usize], spent[Part::Qp as usize]);
        [
            recording,
            derivatives,
            qp,
            start.elapsed() - recording - derivatives - qp,
        ]
    };
    let total = |parts: &[Duration; 4]| parts.iter().sum::<Duration>();
    let (start, mut best, mut solves) = (Instant::now(), once(), 1);
    while solves < rounds || start.elapsed() < TURN * rounds as u32 {
        best = std::cmp::min_by_key(best, once(), total);
        solves += 1;
    }
    best.map(|part| part.div_duration_f64(total(&best)))
}
