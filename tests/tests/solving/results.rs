//! Reading a solution by name.

use sqp_examples::hock_schittkowski::hs71;
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_error, both_strategies};

/// Its rows interleave, and each multiplier is twice the distance that the row holds back.
fn interleaved() -> Solution {
    let model = model! {
        var t;
        var q[2][2];
        minimize t * t + (0..2).map(|i| q[i][0].powi(2) + q[i][1].powi(2)).sum::<f64>();
        for (i, pair) in q.iter().enumerate() {
            subject_to floor: pair[0] >= 1.0 + i as f64;
            subject_to pair[1] <= -3.0 - i as f64;
        }
        subject_to pin: t == 5.0;
        subject_to t + q[0][0] <= 100.0;
    };
    model.solve().unwrap()
}

#[test]
fn variables_go_by_name_and_index() {
    let solution = interleaved();
    assert_close(solution.value("t"), 5.0, 1e-9);
    assert_all_close(solution.values("t"), &[5.0], 1e-9);
    assert_all_close(solution.values("q"), &[1.0, -3.0, 2.0, -4.0], 1e-9);
    assert_all_close(solution.values("q[1]"), &[2.0, -4.0], 1e-9);
    assert_close(solution.value("q[1][0]"), 2.0, 1e-9);
}

#[test]
fn rows_go_by_name_or_source_text() -> Result<(), Error> {
    let solution = interleaved();
    assert_all_close(solution.multipliers("floor"), &[-2.0, -4.0], 1e-7);
    assert_close(solution.multiplier("floor[1]"), -4.0, 1e-7);
    assert_all_close(solution.multipliers("pin"), &[-10.0], 1e-7);
    assert_all_close(
        solution.multipliers("pair[1] <= -3.0 - i as f64"),
        &[6.0, 8.0],
        1e-7,
    );
    let slack = solution.constraint("t+q[0][0]<=100.0")?;
    assert_all_close(slack.values(), &[6.0], 1e-9);
    assert_eq!(slack.multipliers(), [0.0]);
    assert_eq!(solution.constraint("floor")?.states(), [State::AtLower; 2]);
    assert_eq!(solution.constraint("pin")?.states(), [State::Fixed]);
    Ok(())
}

#[test]
fn every_printed_name_leads_back_to_its_position() -> Result<(), Error> {
    let solution = interleaved();
    let layout = solution.layout();
    assert_eq!((layout.variables(), layout.rows()), (5, 6));
    for j in 0..layout.variables() {
        assert_eq!(
            layout.variable_positions(&layout.variable_name(j))?,
            j..j + 1
        );
    }
    for i in 0..layout.rows() {
        assert_eq!(layout.row_positions(&layout.row_name(i))?, [i]);
    }
    assert_eq!(layout.row_positions("floor")?, [0, 2]);
    Ok(())
}

#[test]
fn a_wrong_name_says_what_would_do() {
    let solution = interleaved();
    assert_error(solution.try_value("u"), &["`u`", "`t`, `q`"]);
    assert_error(solution.try_value("q"), &["4 values", "values(\"q\")"]);
    assert_error(solution.try_values("q[2]"), &["`q[2]`", "length 2"]);
    assert_error(solution.try_value("q[0][2]"), &["`q[0]` has length 2"]);
    assert_error(solution.try_value("t[0]"), &["`t` is a scalar"]);
    assert_error(solution.try_value("q[-1]"), &["`q[-1]`"]);
    assert_error(solution.try_value("pin"), &["that is a constraint"]);
    assert_error(solution.try_multiplier("floor"), &["2 multipliers"]);
    assert_error(solution.try_multiplier("floor[2]"), &["length 2"]);
    assert_error(
        solution.try_multipliers("roof"),
        &["`roof`", "`floor`", "`pin`"],
    );
}

#[test]
#[should_panic(expected = "no variable is named `y`; the variables are `t`, `q`")]
fn an_unknown_name_panics_as_indexing_does() {
    interleaved().value("y");
}

#[test]
fn a_multiplier_is_minus_the_optimums_slope_in_either_sense() -> Result<(), Error> {
    let forms: [fn(f64) -> Model<'static>; 5] = [
        |b| model!(move { var x; minimize (x - 3.0).powi(2); subject_to c: x.exp() <= b; }),
        |b| model!(move { var x; maximize -(x - 3.0).powi(2); subject_to c: x.exp() <= b; }),
        |b| model!(move { var x; minimize x * x; subject_to c: 2.0 * x >= x + b; }),
        |b| model!(move { var x; maximize -x * x; subject_to c: 1.0 == x + b; }),
        |b| model!(move { var x; minimize x * x; subject_to c: 9.0 >= x >= b; }),
    ];
    let (b, epsilon) = (2.0, 1e-3);
    for form in forms {
        let rise = form(b + epsilon).solve()?.objective() - form(b - epsilon).solve()?.objective();
        assert_close(
            form(b).solve()?.multiplier("c"),
            -rise / (2.0 * epsilon),
            1e-4,
        );
    }
    Ok(())
}

#[test]
fn states_and_reduced_gradients_describe_the_active_set() -> Result<(), Error> {
    for options in both_strategies() {
        let solution = hs71().solve_with(&options)?;
        let x = solution.variable("x")?;
        assert_all_close(x.values(), &[1.0, 4.742_999_6, 3.821_15, 1.379_408_3], 1e-6);
        assert_all_close(x.reduced_gradients(), &[1.087_871_2, 0.0, 0.0, 0.0], 1e-5);
        assert_eq!(x.states()[0], State::AtLower);
        let free = x
            .states()
            .iter()
            .filter(|&&state| state == State::Superbasic);
        assert_eq!((free.count(), solution.superbasics()), (1, 1));
        assert!(solution.evaluations() > solution.iterations() && solution.conflict().is_empty());
    }
    Ok(())
}

#[test]
fn a_model_is_evaluated_without_solving() -> Result<(), Error> {
    let there = hs71().evaluate(&[1.0, 2.0, 3.0, 4.0])?;
    assert_eq!((there.objective(), there.rows()), (27.0, &[30.0, 24.0][..]));
    assert_eq!(there.gradient(), [28.0, 4.0, 5.0, 6.0]);
    assert_eq!(there.jacobian().row(1).1, [24.0, 12.0, 8.0, 6.0]);
    let hessian = there.hessian(2.0, &[10.0, 100.0])?;
    assert_eq!(
        (hessian.get(0, 0), hessian.get(3, 0), hessian.get(0, 3)),
        (36.0, 614.0, 0.0)
    );
    Ok(())
}

#[test]
fn one_model_serves_several_threads() {
    fn is_portable<T: Send + Sync + 'static>(_: &T) {}
    let model = hs71();
    let results = std::thread::scope(|scope| {
        [(); 3]
            .map(|()| scope.spawn(|| model.solve()))
            .map(|thread| thread.join().unwrap())
    });
    is_portable(&model);
    is_portable(&results);
    assert_eq!(size_of::<Error>(), size_of::<usize>());
    for result in results {
        assert_eq!(result.unwrap().x(), model.solve().unwrap().x());
    }
}
