//! Comparing strategies: the table, the observed order and the CSV.

use std::ops::ControlFlow;

use sqp_examples::hock_schittkowski::{PROBLEMS, hs1, hs71};
use sqp_model::Comparison;
use sqp_model::prelude::*;

const STRATEGIES: [Hessian; 3] = [Hessian::Exact, Hessian::Bfgs, Hessian::Identity];

/// The table's lines, split at each gap between columns.
fn table(comparison: &Comparison) -> Vec<Vec<String>> {
    let cells = |line: &str| {
        assert!(line.chars().count() <= 100, "{line}");
        let cells = line.split("  ").map(str::trim);
        Vec::from_iter(cells.filter(|cell| !cell.is_empty()).map(String::from))
    };
    comparison.to_string().lines().map(cells).collect()
}

fn orders(comparison: &Comparison) -> Vec<Option<f64>> {
    let results = comparison.iter().map(|(_, result)| result.as_ref().ok());
    results.map(|solution| solution?.observed_order()).collect()
}

/// The header and the records, as an independent reader sees them.
fn read_csv(text: &str) -> Vec<Vec<String>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).from_reader(text.as_bytes());
    let records = reader.into_records().map(Result::unwrap);
    (records.map(|record| record.iter().map(String::from).collect())).collect()
}

#[test]
fn a_row_has_the_figures_of_the_same_solve_alone() -> Result<(), Error> {
    let hill = model! { var x, start 0.1; minimize (x * x - 1.0).powi(2) + 3.0; };
    let alone = hill.solve_with(&Options::default().history(true))?;
    let tau = (alone.history().iter()).fold(0.0, |most, record| record.tau().max(most));
    assert!(tau > 0.0);
    let table = table(&hill.compare([Hessian::Exact, Hessian::Lbfgs { memory: 5 }]));
    assert_eq!(
        table[0].join("|"),
        "Run|Status|Objective|Major|Minor|Evals|Max τ|Order|Time"
    );
    let expected = format!(
        "Exact|optimal|3|{}|{}|{}|{tau:.1e}|{:.2}",
        alone.iterations(),
        alone.minor_iterations(),
        alone.evaluations(),
        alone.observed_order().unwrap()
    );
    assert_eq!(table[1][..8].join("|"), expected);
    assert_eq!(table[2][0], "Lbfgs(5)");
    Ok(())
}

#[test]
fn a_failed_run_is_a_row_and_keeps_its_error() {
    let comparison = hs71().compare([
        ("short", Options::default().max_iterations(2)),
        ("senseless", Options::default().elastic_weight(-1.0)),
        (
            "halted",
            Options::default().callback(|_| ControlFlow::Break(())),
        ),
        ("plain", Options::default()),
    ]);
    let table = table(&comparison);
    let endings: Vec<&str> = table[1..].iter().map(|line| line[1].as_str()).collect();
    assert_eq!(
        endings,
        ["iteration limit", "bad input", "stopped", "optimal"]
    );
    assert_eq!([&table[1][3], &table[1][7]], ["2", "-"]);
    assert_eq!(table[2][2..], ["-"; 7]);
    let error = |label: &str| comparison.get(label).unwrap().clone().unwrap_err();
    assert_eq!(error("short").solution().unwrap().history().len(), 3);
    assert!(error("senseless").to_string().contains("elastic_weight"));
    assert!(comparison.get("unknown").is_none());
}

#[test]
fn no_label_widens_or_breaks_the_table() {
    let model = model! { var x; minimize x * x - 1.234_567_891e-200; subject_to x * x <= -1.0; };
    let labels = ["é".repeat(300), "two\nlines\u{1b}".to_owned()];
    let comparison = model.compare(labels.map(|label| (label, Hessian::Bfgs)));
    assert!(table(&comparison).iter().map(Vec::len).eq([9; 3]));
    assert_eq!(table(&model.compare([Hessian::Exact; 0])).len(), 1);
}

#[test]
fn the_observed_orders_are_the_theorys() {
    let regular = model! {
        var x[3], start [0.8, 1.5, 0.9];
        let [a, b, c] = *x;
        minimize a.exp() - a + a * a * b + 3.0 * (b - 1.0).powi(2) + b + c;
        subject_to b * c == 1.0;
    };
    let found = orders(&regular.compare(STRATEGIES));
    for (order, range) in found.iter().zip([1.8..2.2, 1.1..1.8, 0.9..1.1]) {
        assert!(range.contains(&order.unwrap()), "{found:?}");
    }
    // A long slow approach does not hide the final rate.
    let valley = orders(&hs1().compare([Hessian::Exact]))[0].unwrap();
    assert!((1.7..2.3).contains(&valley), "{valley}");
    // Where the Hessian is singular at the solution, Newton's method is only linear.
    let flat = model! { var x, start 1.0; minimize x.powi(4); };
    let flat = orders(&flat.compare([Hessian::Exact]))[0].unwrap();
    assert!((0.9..1.1).contains(&flat), "{flat}");
}

#[test]
fn the_median_orders_over_many_problems_are_the_theorys() {
    for (strategy, range) in STRATEGIES.into_iter().zip([1.9..2.1, 1.2..1.7, 0.95..1.1]) {
        let options = Options::default().hessian(strategy).max_iterations(200);
        let runs = PROBLEMS
            .iter()
            .map(|problem| (problem.model)().compare([("", &options)]));
        let mut found: Vec<f64> = runs.filter_map(|run| orders(&run)[0]).collect();
        found.sort_by(f64::total_cmp);
        assert!(
            found.len() >= 40 && range.contains(&found[found.len() / 2]),
            "{found:?}"
        );
    }
}

#[test]
fn one_step_and_rounding_show_no_order() -> Result<(), Error> {
    let bowl =
        model! { var x[2]; minimize (x[0] - 0.1).powi(2) + (x[0] + 3.0 * x[1] - 0.7).powi(2); };
    let strict = Options::default().optimality_tolerance(1e-300);
    let comparison = bowl.compare([("plain", Options::default()), ("strict", strict)]);
    assert_eq!(orders(&comparison), [None, None]);
    assert_eq!(hs71().solve()?.observed_order(), None);
    Ok(())
}

#[test]
fn the_csv_reads_back_to_the_last_bit() -> Result<(), Error> {
    let solution = hs71().solve_with(&Options::default().history(true))?;
    let lines = read_csv(&solution.history_csv());
    assert_eq!(lines.len(), solution.iterations() + 2);
    for (line, record) in lines[1..].iter().zip(solution.history()) {
        for (heading, value) in [
            ("iteration", record.number() as f64),
            ("minor_iterations", record.minor_iterations() as f64),
            ("evaluations", record.evaluations() as f64),
            ("superbasics", record.superbasics() as f64),
            ("objective", record.objective()),
            ("violation", record.violation()),
            ("kkt_error", record.kkt_error()),
            ("merit", record.merit()),
            ("alpha", record.alpha()),
            ("tau", record.tau()),
            ("value x[1]", record.x()[1]),
            ("step x[3]", record.step()[3]),
        ] {
            let column = lines[0].iter().position(|name| name == heading).unwrap();
            assert_eq!(
                line[column].parse::<f64>().unwrap().to_bits(),
                value.to_bits()
            );
        }
        assert_eq!(line.last().unwrap().parse(), Ok(record.multipliers()[1]));
    }
    assert_eq!(read_csv(&hs71().solve()?.history_csv()), lines[..1]);
    Ok(())
}

#[test]
fn no_text_in_the_csv_becomes_a_formula() {
    let model = model! { var x; minimize x * x; subject_to -f64::max(x, -5.0) <= 1.0; };
    for (label, cell) in [
        ("=1+1", "'=1+1"),
        ("+a", "'+a"),
        ("-a", "'-a"),
        ("@a", "'@a"),
        ("\ta", "'\ta"),
        ("\r=a", "'\r'=a"),
        (" =a", " '=a"),
        ("a;=b\n@c", "a;'=b\n'@c"),
        ("a-b, \"c\"", "a-b, \"c\""),
    ] {
        let lines = read_csv(&model.compare([(label, Hessian::Exact)]).history_csv());
        assert_eq!([&lines[0][0], &lines[1][0]], ["run", cell]);
        assert_eq!(
            lines[0].last().unwrap(),
            "multiplier -f64::max(x, -5.0) <= 1.0"
        );
    }
}
