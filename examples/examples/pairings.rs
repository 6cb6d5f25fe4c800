//! A performance profile (Dolan and Moré) of SQP's six pairings of a globalization and an acceptance
//! rule, on the 99 Hock-Schittkowski problems.
//!
//! Each cell counts the problems that a pairing solves within that factor of the fewest evaluations
//! that any pairing needs. The first column shows which is quickest, and the last which is surest.

use sqp_examples::hock_schittkowski::{PROBLEMS, Problem};
use sqp_model::prelude::*;
use sqp_model::{Acceptance, Globalization, Method};

const FACTORS: [f64; 6] = [1.0, 1.25, 1.5, 2.0, 4.0, f64::INFINITY];

fn main() {
    let mut runs = Vec::new();
    for globalization in [Globalization::LineSearch, Globalization::TrustRegion] {
        for acceptance in [
            Acceptance::AugmentedLagrangian,
            Acceptance::L1,
            Acceptance::Filter,
        ] {
            let options = Options::default()
                .method(Method::Sqp)
                .globalization(globalization)
                .acceptance(acceptance);
            let costs: Vec<Option<f64>> = PROBLEMS
                .iter()
                .map(|problem| evaluations(problem, &options))
                .collect();
            runs.push((format!("{globalization:?}, {acceptance:?}"), costs));
        }
    }
    let fewest = |k: usize| {
        runs.iter()
            .filter_map(|(_, costs)| costs[k])
            .fold(f64::INFINITY, f64::min)
    };

    println!(
        "{:<34}{}",
        "Within a factor of",
        FACTORS.map(|factor| format!("{factor:>6}")).concat()
    );
    for (name, costs) in &runs {
        let counts = FACTORS.map(|factor| {
            let is_within = |&k: &usize| costs[k].is_some_and(|cost| cost <= factor * fewest(k));
            (0..costs.len()).filter(is_within).count()
        });
        println!(
            "{name:<34}{}",
            counts.map(|count| format!("{count:>6}")).concat()
        );
        assert_eq!(counts[FACTORS.len() - 1], PROBLEMS.len());
    }
}

/// The evaluations that it takes to reach a listed optimum.
fn evaluations(problem: &Problem, options: &Options) -> Option<f64> {
    let solution = (problem.model)().solve_with(options).ok()?;
    problem
        .is_solved_by(solution.objective())
        .then(|| solution.evaluations() as f64)
}
