//! The pictures, read back by an XML parser.

use roxmltree::{Document, Node};
use sqp_examples::hock_schittkowski::{hs1, hs71};
use sqp_model::plot::{self, Cost};
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_error};

const FIRST_COLOUR: &str = "#0072B2";
const FEASIBLE_COLOUR: &str = "#DEECF7";

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).unwrap();
    let nodes = document
        .descendants()
        .filter(|node| node.has_tag_name("text"));
    (nodes.map(|node| node.text().unwrap().trim().to_owned())).collect()
}

#[track_caller]
fn assert_shows(svg: Result<String, Error>, expected: &[&str]) {
    let texts = texts(&svg.unwrap());
    for text in expected {
        assert!(
            texts.iter().any(|found| found == text),
            "no {text:?} in {texts:?}"
        );
    }
}

fn number(node: Node<'_, '_>, name: &str) -> f64 {
    node.attribute(name).unwrap().parse().unwrap()
}

/// Turns a position into an axis's units, given the labels of the ticks that stand for 0 and 1.
fn ruler(document: &Document<'_>, axis: &str, labels: [&str; 2]) -> impl Fn(f64) -> f64 + use<> {
    let anchor = if axis == "x" { "middle" } else { "end" };
    let [zero, one] = labels.map(|label| {
        let mut ticks =
            (document.descendants()).filter(|node| node.attribute("text-anchor") == Some(anchor));
        number(
            ticks
                .find(|node| node.text().unwrap().trim() == label)
                .unwrap(),
            axis,
        )
    });
    move |position| (position - zero) / (one - zero)
}

/// The corners of the first run's line, as x, y, x, y and so on.
fn first_line(svg: &str, x_labels: [&str; 2], y_labels: [&str; 2]) -> Vec<f64> {
    let document = Document::parse(svg).unwrap();
    let rulers = [
        ruler(&document, "x", x_labels),
        ruler(&document, "y", y_labels),
    ];
    let line = (document.descendants()).find(|node| node.attribute("stroke") == Some(FIRST_COLOUR));
    let positions = line
        .unwrap()
        .attribute("points")
        .unwrap()
        .trim()
        .split([' ', ',']);
    (positions.zip(rulers.iter().cycle()))
        .map(|(position, ruler)| ruler(position.parse().unwrap()))
        .collect()
}

#[test]
fn the_convergence_plot_counts_violation_and_puts_zero_on_its_floor() -> Result<(), Error> {
    let root = model! { var x, start 3.0; subject_to x * x == 4.0; };
    let options = Options::default().feasibility_tolerance(1e-15);
    let comparison = root.compare([("Newton", options)]);
    let line = first_line(
        &plot::convergence(&comparison)?,
        ["0", "1"],
        ["1", "≤1e-16"],
    );
    let solution = comparison.get("Newton").unwrap().clone()?;
    assert_eq!(solution.violation(), 0.0);
    let expected = solution.history().iter().flat_map(|record| {
        let error = record.violation().max(record.kkt_error()).max(1e-16);
        [record.number() as f64, error.log10() / -16.0]
    });
    assert_all_close(&line, &Vec::from_iter(expected), 0.01);
    Ok(())
}

#[test]
fn the_iterates_and_the_feasible_region_lie_where_they_should() -> Result<(), Error> {
    let model = model! {
        var x in 0.0.., start 1.5;
        var y, start 1.0;
        minimize x - 2.0 * y;
        subject_to disc: x * x + y * y <= 1.0;
    };
    let comparison = model.compare([Hessian::Exact]);
    let svg = plot::iterates_within(&model, &comparison, -2.0..=3.0, -2.0..=3.0)?;
    let solution = comparison.get("Exact").unwrap().clone()?;
    let line = first_line(&svg, ["0", "1"], ["0", "1"]);
    assert_all_close(
        &line[..4],
        &[[1.5, 1.0].as_slice(), solution.history()[1].x()].concat(),
        0.01,
    );
    assert_all_close(&line[line.len() - 2..], &[0.0, 1.0], 0.01);

    let document = Document::parse(&svg).unwrap();
    let [x, y] = ["x", "y"].map(|axis| ruler(&document, axis, ["0", "1"]));
    let is_shaded = |(a, b): (f64, f64)| {
        let mut strips =
            (document.descendants()).filter(|node| node.attribute("fill") == Some(FEASIBLE_COLOUR));
        strips.any(|strip| {
            let (left, top) = (number(strip, "x"), number(strip, "y"));
            (x(left)..x(left + number(strip, "width"))).contains(&a)
                && (y(top + number(strip, "height"))..y(top)).contains(&b)
        })
    };
    assert!(
        [(0.1, 0.9), (0.9, 0.0), (0.6, -0.7)]
            .into_iter()
            .all(is_shaded)
    );
    assert!(
        ![(-0.1, 0.0), (0.8, 0.8), (0.1, -1.1)]
            .into_iter()
            .any(is_shaded)
    );
    Ok(())
}

#[test]
fn a_profile_counts_ratios_and_failures() -> Result<(), Error> {
    let runs = [("Bfgs", Hessian::Bfgs), ("Exact", Hessian::Exact)];
    let solved = model! { var x; minimize x * x; };
    let hopeless = model! { var x in 0.0..=1.0; subject_to x >= 2.0; };
    let bowl =
        model! { var x[2], start 1.0; minimize x[0] * x[0] + 7.0 * (x[0] - 3.0 * x[1]).powi(2); };
    let comparisons = [solved, hopeless, bowl].map(|model| model.compare(runs));
    let iterations = |label: &str| {
        Ok::<_, Error>(comparisons[2].get(label).unwrap().clone()?.iterations() as f64)
    };
    let ratio = (iterations("Bfgs")? / iterations("Exact")?).log2();
    let svg = plot::performance_profile(&comparisons, Cost::Iterations)?;
    let third = 1.0 / 3.0;
    let corners = [0.0, third, ratio, third, ratio, 2.0 * third];
    assert_all_close(
        &first_line(&svg, ["1", "2"], ["0", "1"])[..6],
        &corners,
        0.01,
    );
    assert_shows(Ok(svg), &["solved 2 of 3"]);
    assert_shows(
        plot::performance_profile(&comparisons[1..2], Cost::Time),
        &["solved 0 of 1"],
    );
    Ok(())
}

#[test]
fn names_stay_text() {
    let model = model! { var x[2], start 1.0; minimize x[0] * x[0] + x[1] * x[1]; subject_to x[0] * f64::from(3 & 5) <= 0.5; };
    let names = ["<b>&amp; \"c\"</text>", "a opacity=\"1\" ]]>"];
    let comparison =
        model.compare([names[0], names[1], "\0a\u{ffff}b"].map(|name| (name, Hessian::Bfgs)));
    let iterates = plot::iterates_within(&model, &comparison, -1.0..=1.0, -1.0..=1.0);
    assert_shows(
        iterates.clone(),
        &["x[0] * f64::from(3 & 5) <= 0.5", "x[0]", "x[1]"],
    );
    let convergence = plot::convergence(&comparison);
    for svg in [
        iterates,
        convergence,
        plot::performance_profile(&[comparison], Cost::Evaluations),
    ] {
        assert_shows(svg, &[names[0], names[1], "a b"]);
    }
}

#[test]
fn odd_runs_are_drawn_and_the_legend_says_how_they_ended() {
    let model = hs1();
    let comparison = model.compare([
        ("plain", Options::default()),
        ("idle", Options::default().max_iterations(0)),
        (
            "slow",
            Options::default()
                .hessian(Hessian::Identity)
                .max_iterations(500),
        ),
        ("senseless", Options::default().elastic_weight(-1.0)),
    ]);
    let notes = [
        "iteration limit at iteration 0",
        "iteration limit at iteration 500",
        "bad input, no iterates",
    ];
    assert_shows(plot::convergence(&comparison), &notes);
    assert_shows(plot::iterates(&model, &comparison), &notes);
}

#[test]
fn odd_models_are_drawn() {
    for (model, text) in [
        (
            model! { var x[2]; minimize x[0] * x[0] + x[1] * x[1]; },
            "optimal at iteration 0",
        ),
        (model! { var x[2] in 1.0..=1.0; }, "start"),
        (
            model! { var x[2]; minimize x[0] - x[1]; },
            "objective contours",
        ),
        (
            model! { var x[2], start 1.0; subject_to x[0] * x[0] + x[1] * x[1] <= -1.0; },
            "no area in view",
        ),
        (
            model! { var x[2], start 3.0; minimize x[0] - 0.1 * x[0].ln() + x[1] * x[1]; },
            "undefined",
        ),
        (
            model! { var x[2], start 1e12; minimize (x[0] - 1e12 - 1.0).powi(2) + x[1].abs().max(1.0); },
            "start",
        ),
    ] {
        let comparison = model.compare([Hessian::Exact]);
        assert_shows(plot::convergence(&comparison), &["Major iteration"]);
        assert_shows(plot::iterates(&model, &comparison), &[text]);
    }
}

#[test]
fn what_cannot_be_drawn_is_an_error_that_says_why() {
    let (valley, larger) = (hs1(), hs71());
    let (none, exact) = (
        valley.compare([Hessian::Exact; 0]),
        valley.compare([Hessian::Exact]),
    );
    assert_error(plot::convergence(&none), &["no runs"]);
    assert_error(plot::iterates(&valley, &none), &["no runs"]);
    assert_error(plot::iterates(&larger, &exact), &["2 variables", "has 4"]);
    assert_error(
        plot::iterates(&valley, &larger.compare([Hessian::Exact])),
        &["another model"],
    );
    for (low, high) in [
        (1.0, 1.0),
        (1.0, 0.0),
        (0.0, f64::NAN),
        (f64::MIN, f64::MAX),
    ] {
        assert_error(
            plot::iterates_within(&valley, &exact, 0.0..=1.0, low..=high),
            &["`x[1]`"],
        );
    }
    let undefined = model! { var x, start -1.0; minimize (-1.0 - x * x).ln(); };
    assert_error(
        plot::convergence(&undefined.compare([Hessian::Exact])),
        &["`Exact`", "ln of"],
    );

    assert_error(
        plot::performance_profile(&[], Cost::Time),
        &["at least one model"],
    );
    let mixed = [exact, valley.compare([Hessian::Bfgs])];
    assert_error(
        plot::performance_profile(&mixed, Cost::Time),
        &["comparison 1", "Bfgs"],
    );

    let fussy = model! {
        var x[2], start 1.0;
        assert!(x[0] > 0.0, "too far left");
        minimize (x[0] - 2.0).powi(2) + x[1] * x[1];
    };
    let comparison = fussy.compare([Hessian::Exact]);
    let svg = plot::iterates_within(&fussy, &comparison, -1.0..=3.0, -1.0..=1.0);
    assert_error(svg, &["window", "too far left"]);
}
