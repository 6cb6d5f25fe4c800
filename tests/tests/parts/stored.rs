//! Solutions through serde.

use serde_json::{Value, json};
use sqp_examples::hock_schittkowski::hs1;
use sqp_model::prelude::*;
use sqp_model::{ErrorKind, Method, Mode, SymmetricMatrix};
use sqp_tests::{assert_all_close, assert_close, assert_error};

/// Written by the first release with this format, from [`dispatch`]. It is never written again.
const VERSION_1: &str = include_str!("solution_v1.json");
/// Likewise, with a limited-memory matrix in place of a dense one, and no history.
const VERSION_1_LIMITED: &str = include_str!("solution_v1_limited.json");
/// Likewise, in version 2: by the interior-point method and L-BFGS, with a history.
const VERSION_2: &str = include_str!("solution_v2.json");

fn dispatch(plants: [(&'static str, f64); 2]) -> Model<'static> {
    model!(move {
        param demand = 3.0;
        var slack[1][2] in 0.0.., start 0.5, size 2.0;
        let (mut cost, mut supply) = (slack[0][0] + slack[0][1], 0.0);
        for (name, price) in plants {
            var p(name);
            subject_to cap(name): p * p <= 3.24;
            report bill(name) = price * p;
            cost += price * p * p;
            supply += p;
        }
        for _ in plants.iter().skip(2) { var spare; }
        minimize cost;
        subject_to supply == demand;
        report undefined = f64::NAN;
    })
}

const PLANTS: [(&str, f64); 2] = [("coal", 1.0), ("gas \"B\"", 2.0)];

fn through_json(solution: &Solution) -> Solution {
    serde_json::from_str(&serde_json::to_string(solution).unwrap()).unwrap()
}

fn strategies() -> impl Iterator<Item = Options> {
    let scaled = |b: &mut SymmetricMatrix, _: &[f64], _: &[f64]| b.scale(1.5);
    let built_in = [
        Hessian::Exact,
        Hessian::Bfgs,
        Hessian::Sr1,
        Hessian::Lbfgs { memory: 2 },
        Hessian::Identity,
    ];
    let built_in = built_in.map(|hessian| Options::default().hessian(hessian));
    built_in
        .into_iter()
        .chain([Options::default().update_rule(scaled)])
}

fn bits(numbers: &[f64]) -> Vec<u64> {
    numbers.iter().map(|number| number.to_bits()).collect()
}

#[track_caller]
fn assert_refused(stored: Value, parts: &[&str]) {
    let message = serde_json::from_value::<Solution>(stored)
        .unwrap_err()
        .to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn version_1_opens_whole() -> Result<(), Box<dyn std::error::Error>> {
    let old: Solution = serde_json::from_str(VERSION_1)?;
    assert_eq!(old.status(), Status::Optimal);
    assert_close(old.objective(), 6.12, 1e-9);
    assert_all_close(old.values("p"), &[1.8, 1.2], 1e-9);
    assert_eq!(old.matrix("slack"), [[0.0; 2]]);
    assert_close(old.value("bill[gas \"B\"]"), 2.4, 1e-9);
    assert!(old.value("undefined").is_nan() && old.values("spare").is_empty());
    assert_close(old.multiplier("cap[coal]"), 1.0 / 3.0, 1e-7);
    assert_close(old.multiplier("supply == demand"), -4.8, 1e-7);
    assert_eq!(
        old.constraint("cap")?.states(),
        [State::AtUpper, State::Basic]
    );
    assert_eq!(old.layout().variable_bounds().1, [f64::INFINITY; 4]);
    assert_eq!(old.history().len(), old.iterations() + 1);
    assert_eq!(old.history()[0].mode(), Mode::Normal);
    // While this is the version that is written, nothing is lost on the way in.
    assert_eq!(
        serde_json::to_value(&old)?,
        serde_json::from_str::<Value>(VERSION_1)?
    );

    let model = dispatch(PLANTS);
    assert!(
        model
            .solve_with(&Options::default().warm_start(&old))?
            .iterations()
            <= 1
    );
    assert!(model.diagnose_solution(&old)?.is_kkt_point());
    assert_close(
        model.sensitivities(&old)?.objective("demand")?[0],
        4.8,
        1e-7,
    );
    Ok(())
}

#[test]
fn version_1_opens_with_a_limited_memory_matrix() -> Result<(), Box<dyn std::error::Error>> {
    let old: Solution = serde_json::from_str(VERSION_1_LIMITED)?;
    assert_eq!(
        json!(old),
        serde_json::from_str::<Value>(VERSION_1_LIMITED)?
    );
    let options = Options::default()
        .hessian(Hessian::Lbfgs { memory: 2 })
        .warm_start(&old);
    assert!(dispatch(PLANTS).solve_with(&options)?.iterations() <= 1);
    Ok(())
}

#[test]
fn version_2_opens_whole() -> Result<(), Box<dyn std::error::Error>> {
    let old: Solution = serde_json::from_str(VERSION_2)?;
    assert_close(old.objective(), 6.12, 1e-7);
    let first = &old.history()[0];
    assert_eq!(
        (first.method(), first.hessian()),
        (Method::InteriorPoint, Hessian::Lbfgs { memory: 2 })
    );
    assert!(first.mu() > 0.0 && old.history().iter().any(|step| step.hand_over().is_some()));
    assert_eq!(old.outcome().minor_history().len(), old.minor_iterations());
    assert_eq!(json!(old), serde_json::from_str::<Value>(VERSION_2)?);
    Ok(())
}

#[test]
fn a_history_of_version_1_gets_the_strategy_of_its_matrix() -> Result<(), Box<dyn std::error::Error>>
{
    let old: Solution = serde_json::from_str(VERSION_1)?;
    let first = &old.history()[0];
    assert_eq!(
        (first.method(), first.hessian()),
        (Method::Sqp, Hessian::Bfgs)
    );
    assert!(old.outcome().minor_history().is_empty());
    Ok(())
}

#[test]
fn only_a_history_takes_version_2() -> Result<(), Error> {
    let plain = dispatch(PLANTS).solve()?;
    assert_eq!(json!(plain)["format_version"], 1);
    let options = Options::default()
        .method(Method::InteriorPoint)
        .history(true);
    let watched = dispatch(PLANTS).solve_with(&options)?;
    assert_eq!(json!(watched)["format_version"], 2);
    let read = through_json(&watched);
    assert_eq!(read.history(), watched.history());
    assert_eq!(
        read.outcome().minor_history(),
        watched.outcome().minor_history()
    );
    Ok(())
}

#[test]
fn a_format_without_field_names_opens_in_either_version() {
    for text in [VERSION_1, VERSION_2] {
        let whole: Value = serde_json::from_str(text).unwrap();
        let fields: Vec<&Value> = whole.as_object().unwrap().values().collect();
        let read: Solution = serde_json::from_value(json!(fields)).unwrap();
        assert_eq!(json!(read), whole);
    }
}

#[test]
fn damage_to_version_2_is_named() {
    for (place, value, part) in [
        ("/format_version", json!(3), "only up to version 2"),
        ("/format_version", json!(1), "checksum"),
        ("/steps", json!(null), "format version 2"),
        ("/steps/major", json!([]), "steps.major"),
        ("/steps/major/0/mu", json!("7.0"), "checksum"),
        (
            "/steps/major/0/hessian",
            json!("dfp"),
            "`dfp` is no Hessian strategy",
        ),
        ("/steps/minor/0/x", json!([]), "steps.minor.x"),
    ] {
        let mut stored: Value = serde_json::from_str(VERSION_2).unwrap();
        *stored.pointer_mut(place).unwrap() = value;
        assert_refused(stored, &[part]);
    }
}

#[test]
fn every_number_comes_back_to_the_last_bit() {
    let mut random = fastrand::Rng::with_seed(14);
    let mut numbers = vec![-0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY];
    numbers.extend([f64::NAN, -f64::NAN, f64::from_bits(0x7ff8_0000_0000_0123)]);
    numbers.extend((0..2000).map(|_| f64::from_bits(random.u64(..))));
    let solution = model! { for number in &numbers { report value = number; } }.solve();
    assert_eq!(
        bits(through_json(&solution.unwrap()).values("value")),
        bits(&numbers)
    );
}

#[test]
fn every_ending_comes_back_as_it_was() {
    let options = Options::default().history(true);
    for model in [
        dispatch(PLANTS),
        model! {},
        model! { var x in ..=0.0; subject_to x >= 1.0; subject_to x * x <= 1.0; report r = x; },
        model! { var x, start 2.0; minimize x; for _ in 0..1 { subject_to x * x <= -1.0; } },
        model! { var x in 1.0..; maximize x * x; },
        model! { var x, start -1.0; minimize x.sqrt(); },
        model! { var x, start 1.0; minimize x * x.re() - x; },
        model! {
            var x;
            var y;
            subject_to band(1): x <= y <= 2.0 * x;
            minimize external(&[x], |x| x[0].cosh());
        },
    ] {
        let first = model
            .solve_with(&options)
            .unwrap_or_else(|error| error.into_solution().unwrap());
        let second = through_json(&first);
        assert_eq!(format!("{second:#}"), format!("{first:#}"));
        assert_eq!(second.history_csv(), first.history_csv());
        assert_eq!(
            (second.conflict(), second.time()),
            (first.conflict(), first.time())
        );
        assert_eq!(json!(second), json!(first));
    }
}

#[test]
fn a_stored_solution_warm_starts_as_the_original_does() {
    for strategy in strategies() {
        for engine in [QpEngine::Dense, QpEngine::Sparse] {
            for model in [hs1(), dispatch(PLANTS)] {
                let options = strategy.clone().qp_engine(engine).history(true);
                let run = |options: Options| {
                    model
                        .solve_with(&options)
                        .unwrap_or_else(|error| error.into_solution().unwrap())
                };
                let first = run(options.clone().max_iterations(3));
                let [direct, stored] = [&first, &through_json(&first)]
                    .map(|start| run(options.clone().max_iterations(8).warm_start(start)));
                assert_eq!(stored.history_csv(), direct.history_csv(), "{options:?}");
            }
        }
    }
}

#[test]
fn a_warm_start_follows_the_labels_into_another_order() {
    let swapped = dispatch([PLANTS[1], PLANTS[0]]);
    for options in strategies() {
        let options = options.history(true).max_iterations(2);
        let run = |model: &Model<'_>, options: &Options| {
            (model.solve_with(options)).unwrap_or_else(|error| error.into_solution().unwrap())
        };
        let first = run(&dispatch(PLANTS), &options);
        let expected = run(&dispatch(PLANTS), &options.clone().warm_start(&first));
        for start in [&first, &through_json(&first)] {
            let found = run(&swapped, &options.clone().warm_start(start));
            let (found, expected) = (&found.history()[0], &expected.history()[0]);
            let swap = |v: &[f64]| [v[0], v[1], v[3], v[2]];
            assert_eq!(swap(found.x()), expected.x());
            assert_all_close(&swap(found.step()), expected.step(), 1e-9);
            assert_close(found.multipliers()[1], expected.multipliers()[0], 1e-9);
        }
    }
}

#[test]
fn another_models_solution_is_refused() -> Result<(), Error> {
    let old = through_json(&dispatch(PLANTS).solve()?);
    let other = dispatch([PLANTS[0], ("oil", 2.0)]);
    let error = assert_error(other.diagnose_solution(&old), &["another model"]);
    assert_eq!(error.kind(), ErrorKind::WrongSolution);
    let warm = Options::default().warm_start(&old);
    let error = assert_error(
        other.solve_with(&warm),
        &["another model", "no variable `p[oil]`"],
    );
    assert_eq!(error.kind(), ErrorKind::WrongSolution);
    assert_error(other.stepper(&warm), &["another model"]);

    let small = model! { var x[2]; var y; subject_to c: y >= 1.0; }.solve()?;
    let warm = Options::default().warm_start(&through_json(&small));
    for (model, part) in [
        (
            model! { var x[3]; subject_to c: x[0] >= 1.0; },
            "`x` has the lengths [2], not [3]",
        ),
        (
            model! { var x[2]; subject_to c: x[0] >= 1.0; },
            "this one has no variable `y`",
        ),
        (
            model! { var x[2]; var y; subject_to d: y >= 1.0; },
            "it has no constraint `d`",
        ),
        (
            model! { var x[2]; var y; },
            "this one has no constraint `c`",
        ),
    ] {
        assert_error(model.solve_with(&warm), &[part]);
    }
    // A solution that was never stored is a start for any model of its size.
    let warm = Options::default().warm_start(&dispatch(PLANTS).solve()?);
    assert!(other.solve_with(&warm)?.iterations() <= 1);

    let dearer = dispatch([PLANTS[0], (PLANTS[1].0, 3.0)]);
    assert_error(dearer.sensitivities(&old), &["another model"]);
    assert_error(
        dispatch([PLANTS[1], PLANTS[0]]).sensitivities(&old),
        &["another order"],
    );
    Ok(())
}

#[test]
fn a_later_version_is_refused_whatever_it_holds() {
    let later = json!({"format_version": 2, "about": 1, "solution": ["something new"]});
    assert_refused(later, &["format version 2", "later release"]);
}

#[test]
fn damage_is_named() {
    for (place, value, part) in [
        ("/objective", json!("6.13"), "checksum"),
        ("/status", json!("perfect"), "`perfect` is no status"),
        (
            "/variables/lower",
            json!([]),
            "`variables.lower` has length 0, but needs 4",
        ),
        (
            "/variables/point/blocks/0/shape",
            json!([u64::MAX, 0]),
            "`slack`",
        ),
        (
            "/variables/point/blocks/2/label",
            json!("coal"),
            "`p[coal]` twice",
        ),
        (
            "/rows/constraints/0/rows",
            json!([0, 7]),
            "constraint `cap`",
        ),
        (
            "/rows/constraints/0/labels/0/first_row",
            json!(2),
            "labels of constraint `cap`",
        ),
        (
            "/warm_start/dense_matrix/entries",
            json!(["1"]),
            "`dense_matrix.entries` has length 1",
        ),
        ("/rows/conflict", json!([3]), "`rows.conflict`"),
    ] {
        let mut stored: Value = serde_json::from_str(VERSION_1).unwrap();
        *stored["solution"].pointer_mut(place).unwrap() = value;
        assert_refused(stored, &["damaged", part]);
    }
    assert_refused(json!({"demand": 3.0}), &["format_version"]);
    assert_refused(json!(1), &["a stored solution"]);
}

#[test]
fn no_damage_goes_unnoticed() {
    let whole: Value = serde_json::from_str(VERSION_1).unwrap();
    let text = whole.to_string();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (mut bytes, at) = (text.clone().into_bytes(), random.usize(..text.len()));
        match random.u8(..4) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..text.len().min(at + random.usize(1..12)))),
            _ => bytes[at] = random.digit(10) as u8,
        }
        // Some changes, as to a seventeenth digit, leave the same solution.
        if let Ok(solution) = serde_json::from_slice::<Solution>(&bytes) {
            assert_eq!(json!(solution), whole);
        }
    }
}
