//! How a solution prints.

use sqp_model::prelude::*;

#[test]
fn the_report_aligns_its_tables() -> Result<(), Error> {
    let model = model! {
        var x[2] in 0.0..=[10.5, 100.0];
        maximize 2.0 * x[0] + x[1];
        subject_to total: x[0] + x[1] <= 12.0;
        subject_to x[1] >= 0.25;
    };
    let report = model.solve()?.to_string();
    let expected = "\
Status     optimal
Objective  22.5 (maximised)

Variable  Value  Lower  Upper  Reduced gradient  State
x[0]       10.5      0   10.5                 1  at upper
x[1]        1.5      0  100                   0  basic

Constraint    Value    Lower  Upper  Multiplier  State
total          12    -inf        12          -1  at upper
x[1] >= 0.25    1.5     0.25    inf           0  basic

Violation ";
    assert!(report.starts_with(expected), "{report}");
    Ok(())
}

#[test]
fn a_large_report_is_cut_short_unless_asked() -> Result<(), Error> {
    let model = model! {
        var x[40];
        minimize x.iter().map(|v| v * v).sum::<f64>();
        for i in 1..40 {
            subject_to x[i] - x[i - 1] + 0.0 * x[0] + 0.0 * x[1] + 0.0 * x[2] + 0.0 * x[3] <= 1.0;
        }
    };
    let solution = model.solve()?;
    let (short, whole) = (format!("{solution}"), format!("{solution:#}"));
    assert!(
        short.contains("... 20 more") && short.contains("... 19 more"),
        "{short}"
    );
    assert!(
        short.contains("x[39]") && short.contains("<= 1.0)[38]"),
        "{short}"
    );
    assert!(short.lines().all(|line| line.len() <= 100), "{short}");
    assert!(!short.contains("x[20]") && whole.contains("x[20]") && !whole.contains("..."));
    Ok(())
}

#[test]
fn debug_output_is_for_people_too() {
    let model = model! { var x in ..=0.0; subject_to c: x >= 1.0; };
    let error = model.solve().unwrap_err();
    assert_eq!(format!("{error:?}"), error.to_string());
    assert_eq!(format!("{model:?}"), "Model { variables: 1, rows: 1, .. }");
    let solution = format!("{:?}", error.solution().unwrap());
    assert!(
        solution.contains("Infeasible") && solution.contains("\"x\": [0.0]"),
        "{solution}"
    );
}
