//! Our time beside that of `slsqp`, `ripopt` and `pounce-rs`, in one table.

mod check;
mod problems;
mod solvers;
mod table;
mod timing;

use std::error::Error;
use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::rc::Rc;

use problems::Problem;
use solvers::{PEERS, Solve};
use sqp_model::Model;
use table::Line;

const USAGE: &str = "\
usage: cargo run --release -- [--settings] [--loop=COUNT] [NAME ...]
  NAME          a problem, such as HS71 or charges, or a group: hs or applied
  --settings    also print the variant and tolerance that each peer ran with
  --loop=COUNT  only build and solve our models, COUNT times each, for a profiler";

const ROUNDS: u32 = 15;
const THREADS_SWITCH: &str = "FERAL_PARALLEL";

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("{error}");
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    let (mut names, mut with_settings, mut repeats) = (Vec::new(), false, None);
    for argument in std::env::args().skip(1) {
        if let Some(count) = argument.strip_prefix("--loop=") {
            repeats = Some(
                count
                    .parse::<usize>()
                    .map_err(|_| format!("`{count}` is not a count\n{USAGE}"))?,
            );
        } else if argument == "--settings" {
            with_settings = true;
        } else {
            names.push(argument);
        }
    }
    let chosen = choose(&names)?;
    if let Some(count) = repeats {
        chosen
            .iter()
            .try_for_each(|(_, problem)| repeat(problem, count))?;
        return Ok(ExitCode::SUCCESS);
    }
    if std::env::var_os(THREADS_SWITCH).is_none() {
        return restart_on_one_thread();
    }
    chosen
        .iter()
        .try_for_each(|(_, problem)| check::agreement(problem))?;
    table::print_head();
    let lines: Vec<Line> = (chosen.into_iter())
        .map(|(group, problem)| compare(&Rc::new(problem), group == "applied"))
        .inspect(|line| line.print(with_settings))
        .collect();
    table::print_means(&lines);
    Ok(ExitCode::SUCCESS)
}

/// At these sizes POUNCE takes twice as long with threads in its factorisation. The switch is
/// in the environment, which safe code can set only for a new process.
fn restart_on_one_thread() -> Result<ExitCode, Box<dyn Error>> {
    let status = Command::new(std::env::current_exe()?)
        .args(std::env::args_os().skip(1))
        .env(THREADS_SWITCH, "0")
        .status()?;
    Ok(ExitCode::from(u8::from(!status.success())))
}

/// The named problems, or all of them, each with its group.
fn choose(names: &[String]) -> Result<Vec<(&'static str, Problem)>, String> {
    let textbook = problems::hock_schittkowski()
        .into_iter()
        .map(|problem| ("hs", problem));
    let applied = problems::applied()
        .into_iter()
        .map(|problem| ("applied", problem));
    let mut all: Vec<_> = textbook.chain(applied).collect();
    let fits = |name: &String, (group, problem): &(&str, Problem)| {
        name.eq_ignore_ascii_case(group) || name.eq_ignore_ascii_case(problem.name)
    };
    if let Some(name) = names
        .iter()
        .find(|name| !all.iter().any(|entry| fits(name, entry)))
    {
        return Err(format!("no problem or option is called `{name}`\n{USAGE}"));
    }
    all.retain(|entry| names.is_empty() || names.iter().any(|name| fits(name, entry)));
    Ok(all)
}

/// Kept out of line, so that a profiler can be told to look at this function alone.
#[inline(never)]
fn repeat(problem: &Problem, count: usize) -> Result<(), Box<dyn Error>> {
    for _ in 0..count {
        black_box((problem.build)().solve()?);
    }
    Ok(())
}

fn compare(problem: &Rc<Problem>, is_applied: bool) -> Line {
    let answer = |model: &Model<'_>| Some(model.solve().ok()?.x().to_vec());
    let model = (problem.build)();
    let mut solves: Vec<Solve<'_>> = vec![
        Box::new(|| answer(&(problem.build)())),
        Box::new(|| answer(&model)),
    ];
    let labels = PEERS.map(|peer| {
        let setting = peer.best_setting(problem)?;
        solves.push(setting.solve);
        Some(setting.label)
    });
    let seconds = timing::fastest(&mut solves, ROUNDS);
    let split = timing::split(&model, seconds[0], seconds[1], ROUNDS);
    // Checked after the timing, in case a solver's answers change as it is reused.
    let mut checked = solves.iter_mut().zip(seconds).map(|(solve, seconds)| {
        solve()
            .is_some_and(|x| check::is_solution(problem, &x))
            .then_some(seconds)
    });
    Line {
        name: problem.name,
        is_applied,
        variables: problem.layout.variables(),
        rows: problem.layout.rows(),
        with_build: checked.next().flatten(),
        solve_only: checked.next().flatten(),
        peers: labels.map(|label| label.and_then(|label| Some((checked.next()??, label)))),
        split,
    }
}
