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

/// The second-order sufficient conditions hold at each of these points.
#[test]
fn each_later_optimum_is_attained() {
    let corner = [0.0, 0.0, 0.063321743, 0.0, 0.0, 0.0134];
    let (a, b, c) = (0.343771453, 0.060946653, 0.597649304);
    let minima: [(&str, &[f64]); 7] = [
        ("HS2", &[-1.221026242, 1.5]),
        ("HS16", &[-0.5, 0.5_f64.sqrt()]),
        ("HS44", &[3.0, 0.0, 4.0, 0.0]),
        ("HS59", &[46.396178545, 52.218224531]),
        ("HS97", &corner),
        ("HS98", &corner),
        ("HS108", &[a, b, 0.5, c, -0.5, c, -a, b, 1.0]),
    ];
    let later: Vec<(&Problem, f64)> = (PROBLEMS.iter())
        .flat_map(|problem| problem.optima[1..].iter().map(move |&f| (problem, f)))
        .collect();
    assert_eq!(later.len(), minima.len(), "each later value needs a point");
    for ((problem, optimum), (name, x)) in later.into_iter().zip(minima) {
        assert_eq!(problem.name, name);
        assert!(problem.is_solved_at(x), "{name}");
        let objective = (problem.model)().evaluate(x).unwrap().objective();
        assert!((objective / optimum - 1.0).abs() < 1e-7, "{name}");
    }
}

#[test]
fn values_of_no_local_minimum_are_not_accepted() {
    for (name, objective) in [
        // A saddle at (0, 0, 2): the objective falls along the sphere as x2 grows.
        ("HS33", -4.0),
        // The greatest feasible value, wherever a factor of x1 x2 x3 is zero.
        ("HS41", 2.0),
        // The limit of -exp(-d / 2) for large d, which no point attains.
        ("HS54", 0.0),
        // On a slope beside the maximum. The feasible set is a segment, with minima at its ends.
        ("HS55", 6.8045861),
        // As in HS41.
        ("HS56", 0.0),
    ] {
        let problem = PROBLEMS.iter().find(|problem| problem.name == name);
        assert!(!problem.unwrap().is_solved_by(objective), "{name}");
    }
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
