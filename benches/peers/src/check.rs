//! That all solvers have the same problem, and that their answers are right.

use sqp_model::SparseMatrix;

use crate::problems::{Pattern, Problem};

/// The largest violation, and the largest error in the objective relative to max(1, |optimum|).
const ACCURACY: f64 = 1e-6;
/// Two orders of summation differ by far less, and any slip in a formula by far more.
const AGREEMENT: f64 = 1e-9;

/// Whether `x` is feasible, with the objective of a known optimum. No solver has a say in this.
pub fn is_solution(problem: &Problem, x: &[f64]) -> bool {
    let within = |values: &[f64], (lower, upper): (&[f64], &[f64])| {
        (0..values.len()).all(|i| (lower[i] - ACCURACY..=upper[i] + ACCURACY).contains(&values[i]))
    };
    let mut compiled = problem.compiled.borrow_mut();
    let objective = compiled.at(x).objective();
    let is_near = |optimum: &f64| (objective - optimum).abs() <= ACCURACY * optimum.abs().max(1.0);
    within(x, problem.layout.variable_bounds())
        && within(compiled.rows(), problem.layout.row_bounds())
        && problem.optima.iter().any(is_near)
}

/// Compares the compiled functions and derivatives with the model's at a random point.
pub fn agreement(problem: &Problem) -> Result<(), Box<dyn std::error::Error>> {
    let mut random = fastrand::Rng::with_seed(1);
    let (lower, upper) = problem.layout.variable_bounds();
    let x: Vec<f64> = (problem.start().iter().enumerate())
        .map(|(j, start)| {
            let (from, to) = (lower[j].max(start - 1.0), upper[j].min(start + 1.0));
            from + random.f64() * (to - from)
        })
        .collect();
    let weight = 0.5 + random.f64();
    let multipliers: Vec<f64> = (0..problem.layout.rows())
        .map(|_| random.f64() - 0.5)
        .collect();

    let sign = if problem.layout.maximizes() {
        -1.0
    } else {
        1.0
    };
    let ours = (problem.build)().evaluate(&x)?;
    let gradient: Vec<f64> = ours.gradient().iter().map(|slope| sign * slope).collect();
    let hessian = ours.hessian(sign * weight, &multipliers)?;

    let mut theirs = problem.compiled.borrow_mut();
    let jacobian = theirs.at(&x).jacobian().to_vec();
    let mut curvatures = vec![0.0; theirs.hessian_pattern.len()];
    theirs.hessian(weight, &multipliers, &mut curvatures);

    let verdicts = [
        (
            "objective",
            agree(&[sign * ours.objective()], &[theirs.objective()]),
        ),
        ("rows", agree(ours.rows(), theirs.rows())),
        ("gradient", agree(&gradient, theirs.gradient())),
        (
            "Jacobian",
            matrices_agree(ours.jacobian(), &theirs.jacobian_pattern, &jacobian),
        ),
        (
            "Hessian",
            matrices_agree(&hessian, &theirs.hessian_pattern, &curvatures),
        ),
    ];
    match verdicts.iter().find(|(_, agrees)| !agrees) {
        Some((part, _)) => Err(format!(
            "{}: the peers' code and the model differ in the {part}",
            problem.name
        )
        .into()),
        None => Ok(()),
    }
}

fn agree(ours: &[f64], theirs: &[f64]) -> bool {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= AGREEMENT * a.abs().max(1.0);
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(is_close)
}

/// Compares every entry, so that one that is missing from a pattern is found too.
fn matrices_agree(ours: &SparseMatrix, pattern: &Pattern, values: &[f64]) -> bool {
    let columns = ours.columns();
    let mut theirs = vec![0.0; ours.rows() * columns];
    for ((i, j), value) in pattern.iter().zip(values) {
        theirs[i * columns + j] += value;
    }
    let ours: Vec<f64> = (0..theirs.len())
        .map(|k| ours.get(k / columns, k % columns))
        .collect();
    agree(&ours, &theirs)
}
