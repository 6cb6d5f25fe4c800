//! Solves the 99 Hock-Schittkowski problems with the exact Hessian and with BFGS.
//!
//! Prints each problem's evaluations and any miss, then for each strategy the problems solved and
//! the geometric mean of their evaluations.

use sqp_examples::hock_schittkowski::{PROBLEMS, Problem};
use sqp_model::prelude::*;

const STRATEGIES: [Hessian; 2] = [Hessian::Exact, Hessian::Bfgs];

fn main() {
    let mut evaluations = STRATEGIES.map(|_| Vec::new());
    println!("{:<8}{:>7}{:>7}", "Problem", "Exact", "Bfgs");
    for problem in &PROBLEMS {
        print!("{:<8}", problem.name);
        let mut misses = String::new();
        for (strategy, counts) in STRATEGIES.iter().zip(&mut evaluations) {
            match solve(problem, strategy) {
                Ok(count) => {
                    print!("{count:>7}");
                    counts.push(count);
                }
                Err(miss) => {
                    print!("{:>7}", "-");
                    misses += &format!("\n    {strategy:?}: {miss}");
                }
            }
        }
        println!("{misses}");
    }
    println!();
    for (strategy, counts) in STRATEGIES.iter().zip(&evaluations) {
        println!(
            "{strategy:?}: {} of {} solved, in a geometric mean of {:.2} evaluations",
            counts.len(),
            PROBLEMS.len(),
            geometric_mean(counts)
        );
    }
    assert!(
        evaluations
            .iter()
            .all(|counts| counts.len() == PROBLEMS.len())
    );
}

/// The evaluations that it took to reach a listed optimum, or what happened instead.
fn solve(problem: &Problem, strategy: &Hessian) -> Result<usize, String> {
    let options = Options::default().hessian(*strategy);
    let result = (problem.model)().solve_with(&options);
    let solution = result.map_err(|error| error.to_string())?;
    if problem.is_solved_by(solution.objective()) {
        Ok(solution.evaluations())
    } else {
        Err(format!(
            "ended at {}, not at one of {:?}",
            solution.objective(),
            problem.optima
        ))
    }
}

fn geometric_mean(counts: &[usize]) -> f64 {
    let logarithms = counts.iter().map(|&count| (count as f64).ln());
    (logarithms.sum::<f64>() / counts.len() as f64).exp()
}
