//! Every problem reaches a listed optimum, or a better one, under default options.

use sqp_examples::hock_schittkowski::{PROBLEMS, Problem};
use sqp_model::prelude::*;

const FEASIBLE: f64 = 1e-6;

#[test]
fn all_are_solved_with_the_exact_hessian() {
    solve_all(Hessian::Exact);
}

#[test]
fn all_are_solved_with_bfgs() {
    solve_all(Hessian::Bfgs);
}

fn solve_all(strategy: Hessian) {
    let options = Options::default().hessian(strategy);
    let misses: Vec<String> = (PROBLEMS.iter())
        .filter_map(|problem| {
            let miss = solve(problem, &options).err()?;
            Some(format!("{}: {miss}", problem.name))
        })
        .collect();
    assert!(misses.is_empty(), "\n{}", misses.join("\n"));
}

/// Judges the point by a fresh evaluation, not by what the solver says about it.
fn solve(problem: &Problem, options: &Options) -> Result<(), Box<dyn std::error::Error>> {
    let model = (problem.model)();
    let solution = model.solve_with(options)?;
    let (layout, there) = (model.layout()?, model.evaluate(solution.x())?);
    if !is_within(solution.x(), layout.variable_bounds(), 0.0)
        || !is_within(there.rows(), layout.row_bounds(), FEASIBLE)
    {
        return Err(format!("{:?} is infeasible", solution.x()).into());
    }
    if !problem.is_solved_by(there.objective()) {
        return Err(format!("{} is not one of {:?}", there.objective(), problem.optima).into());
    }
    Ok(())
}

fn is_within(values: &[f64], (lower, upper): (&[f64], &[f64]), slack: f64) -> bool {
    (0..values.len()).all(|i| (lower[i] - slack..=upper[i] + slack).contains(&values[i]))
}
