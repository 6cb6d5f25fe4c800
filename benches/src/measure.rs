//! Time and memory.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// Long enough for the clock's resolution not to matter.
const ROUND: Duration = Duration::from_millis(20);
const ROUNDS: usize = 15;

/// The seconds that one call takes, in the fastest of several rounds.
pub fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let round = |_| {
        let (start, mut calls) = (Instant::now(), 0);
        while start.elapsed() < ROUND {
            black_box(work());
            calls += 1;
        }
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    (0..ROUNDS).map(round).fold(f64::INFINITY, f64::min)
}

/// The most bytes that this process has had in memory, where the system tells, as Linux does.
pub fn peak_memory() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: usize = line.trim().strip_suffix(" kB")?.parse().ok()?;
    Some(1024 * kibibytes)
}
