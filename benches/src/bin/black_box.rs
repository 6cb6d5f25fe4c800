//! The Hock-Schittkowski problems as black boxes. `slsqp_black_box.py` runs this for its table.
//!
//! With no argument it prints, for each problem, whether we solve it and in how many calls. With a
//! problem's name it serves that problem: it prints the start, the bounds and the sense, and then
//! answers each point on its input with the rows, the objective and whether the point solves it.

use std::error::Error;
use std::io;

use sqp_examples::hock_schittkowski::{PROBLEMS, Problem, values};

fn main() -> Result<(), Box<dyn Error>> {
    let Some(name) = std::env::args().nth(1) else {
        PROBLEMS.iter().for_each(report);
        return Ok(());
    };
    let problem = PROBLEMS.iter().find(|problem| problem.name == name);
    serve(problem.ok_or(format!("no problem is named {name}"))?)
}

fn report(problem: &Problem) {
    let result = problem.solve_as_black_box();
    let last = result
        .as_ref()
        .map_or_else(sqp_model::Error::solution, Some);
    let verdict = match &result {
        Ok(solution) if problem.is_solved_at(solution.x()) => "solved",
        Ok(_) => "wrong",
        Err(_) => "failed",
    };
    println!(
        "{} {verdict} {}",
        problem.name,
        last.map_or(0, |last| last.external_calls())
    );
}

fn serve(problem: &Problem) -> Result<(), Box<dyn Error>> {
    let model = (problem.model)();
    let layout = model.layout()?;
    let ((lower, upper), (least, most)) = (layout.variable_bounds(), layout.row_bounds());
    let sense = if layout.maximizes() { -1.0 } else { 1.0 };
    [layout.start(), lower, upper, least, most, &[sense]]
        .into_iter()
        .for_each(print);
    for line in io::stdin().lines() {
        let x: Vec<f64> = line?
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()?;
        print(
            &[
                values(&model, &x),
                vec![f64::from(problem.is_solved_at(&x))],
            ]
            .concat(),
        );
    }
    Ok(())
}

fn print(numbers: &[f64]) {
    let words: Vec<String> = numbers.iter().map(|number| format!("{number:e}")).collect();
    println!("{}", words.join(" "));
}
