//! The method behaves as its theory says.

use sqp_model::Mode;
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_ending, both_strategies};

fn worked_example() -> Model<'static> {
    model! {
        var x[2], start 1.0;
        minimize x[0] + x[1] * x[1];
        subject_to circle: (x[0] - 1.0).powi(2) + x[1] * x[1] - 1.0 == 0.0;
    }
}

#[test]
fn the_worked_example_takes_the_known_first_step() -> Result<(), Error> {
    for strategy in [Hessian::Bfgs, Hessian::Identity] {
        let options = Options::textbook().hessian(strategy).max_iterations(1);
        let solution = assert_ending(
            worked_example().solve_with(&options),
            Status::IterationLimit,
        );
        let first = &solution.history()[0];
        assert_eq!((first.x(), first.alpha()), (&[1.0, 1.0][..], 1.0));
        assert_all_close(first.step(), &[-1.0, 0.0], 1e-12);
        assert_all_close(first.multipliers(), &[-1.0], 1e-12);
        assert_all_close(solution.try_values("x")?, &[0.0, 1.0], 1e-12);
    }
    Ok(())
}

#[test]
fn the_worked_example_reaches_its_solution() -> Result<(), Error> {
    let textbook = Options::textbook().hessian(Hessian::Bfgs);
    for options in both_strategies().into_iter().chain([textbook]) {
        let solution = worked_example().solve_with(&options)?;
        assert_all_close(solution.values("x"), &[0.0, 0.0], 1e-6);
        assert_close(solution.multiplier("circle"), 0.5, 1e-6);
    }
    Ok(())
}

/// Its solution is [`MINIMISER`], with λ = −1 and two degrees of freedom.
fn smooth_problem() -> Model<'static> {
    model! {
        var x[3], start [0.8, 1.5, 0.9];
        let [a, b, c] = *x;
        minimize a.exp() - a + a * a * b + 3.0 * (b - 1.0).powi(2) + b + c;
        subject_to b * c == 1.0;
    }
}

const MINIMISER: [f64; 3] = [0.0, 1.0, 1.0];

/// Newton's step (p, λ⁺) on the KKT equations of [`smooth_problem`], from derivatives by hand.
fn newton_step([a, b, c]: [f64; 3], lambda: f64) -> [f64; 4] {
    let gradient = [
        a.exp() - 1.0 + 2.0 * a * b,
        a * a + 6.0 * (b - 1.0) + 1.0,
        1.0,
    ];
    solve_linear_system([
        [a.exp() + 2.0 * b, 2.0 * a, 0.0, 0.0, -gradient[0]],
        [2.0 * a, 6.0, lambda, c, -gradient[1]],
        [0.0, lambda, 0.0, b, -gradient[2]],
        [0.0, c, b, 0.0, 1.0 - b * c],
    ])
}

/// Gauss-Jordan elimination with row pivoting. The last column is the right side.
fn solve_linear_system(mut rows: [[f64; 5]; 4]) -> [f64; 4] {
    for k in 0..4 {
        rows[k..].sort_by(|a, b| b[k].abs().total_cmp(&a[k].abs()));
        let pivot = rows[k].map(|entry| entry / rows[k][k]);
        rows = rows.map(|row| std::array::from_fn(|j| row[j] - row[k] * pivot[j]));
        rows[k] = pivot;
    }
    rows.map(|row| row[4])
}

#[test]
fn every_exact_step_is_newtons_step_on_the_kkt_equations() -> Result<(), Error> {
    let mut lambda = -0.5;
    let solution = smooth_problem().solve_with(&Options::textbook().start_multipliers([lambda]))?;
    assert!(solution.iterations() >= 3);
    for iteration in &solution.history()[..solution.iterations()] {
        let newton = newton_step(std::array::from_fn(|j| iteration.x()[j]), lambda);
        assert_all_close(iteration.step(), &newton[..3], 1e-10);
        assert_all_close(iteration.multipliers(), &newton[3..], 1e-10);
        lambda = newton[3];
    }
    Ok(())
}

/// Successive distances (eₖ, eₖ₊₁) from the minimiser, near it but clear of rounding.
fn final_errors(strategy: Hessian) -> Result<Vec<(f64, f64)>, Error> {
    let options = Options::default().hessian(strategy).history(true);
    let solution = smooth_problem().solve_with(&options.optimality_tolerance(1e-11))?;
    let distance = |x: &[f64]| {
        x.iter()
            .zip(MINIMISER)
            .fold(0.0, |sum, (a, b)| (a - b).hypot(sum))
    };
    let errors: Vec<f64> = solution.variable("x")?.history().map(distance).collect();
    let pairs = errors.windows(2).map(|pair| (pair[0], pair[1]));
    Ok(pairs
        .filter(|&(before, _)| (1e-8..0.3).contains(&before))
        .collect())
}

#[test]
fn the_exact_hessian_converges_quadratically() -> Result<(), Error> {
    let errors = final_errors(Hessian::Exact)?;
    assert!(errors.len() >= 3, "{errors:?}");
    let is_quadratic = |&(before, after): &(f64, f64)| after <= 3.0 * before * before + 1e-15;
    assert!(errors.iter().all(is_quadratic), "{errors:?}");
    Ok(())
}

#[test]
fn bfgs_converges_superlinearly() -> Result<(), Error> {
    let errors = final_errors(Hessian::Bfgs)?;
    let ratios: Vec<f64> = errors
        .iter()
        .map(|(before, after)| after / before)
        .collect();
    assert!(ratios.len() >= 4, "{ratios:?}");
    // The ratios do not fall at every step, so they are judged two at a time.
    let (early, late) = (
        ratios[0] * ratios[1],
        ratios.iter().rev().take(2).product::<f64>(),
    );
    assert!(late < 2e-3 && late < 0.1 * early, "{ratios:?}");
    Ok(())
}

#[test]
fn tau_is_zero_where_only_the_reduced_hessian_is_positive_definite() -> Result<(), Error> {
    let saddle = model! {
        var x[2], start [1.0, 3.0];
        minimize x[1].powi(4) + x[1] * x[1] - 50.0 * x[0] * x[0];
        subject_to x[0] + 0.01 * x[1] == 1.03;
    };
    for options in [Options::default().history(true), Options::textbook()] {
        let solution = saddle.solve_with(&options)?;
        assert!(solution.iterations() >= 3);
        assert!(
            solution
                .history()
                .iter()
                .all(|iteration| iteration.tau() == 0.0)
        );
    }
    Ok(())
}

#[test]
fn tau_is_close_to_the_least_that_suffices() -> Result<(), Error> {
    for depth in [0.02, 2.0, 300.0] {
        let well = model! {
            var x[2], start [1.0, 0.01];
            minimize x[1].powi(4) - 0.5 * depth * x[1] * x[1] - 5000.0 * x[0] * x[0];
            subject_to x[0] == 1.0;
        };
        let solution = well.solve_with(&Options::default().scaling(false).history(true))?;
        // The curvature on the null space. Over the whole space it would take τ = 10,000.
        let least = depth - 12.0 * 0.01 * 0.01;
        let tau = solution.history()[0].tau();
        assert!(
            (least..=1.5 * least).contains(&tau),
            "τ = {tau} where {least} suffices"
        );
        assert_close(solution.value("x[1]").abs(), (depth / 4.0_f64).sqrt(), 1e-5);
    }
    Ok(())
}

#[test]
fn a_linear_program_ends_at_a_vertex_without_superbasics() -> Result<(), Error> {
    let plant = model! {
        var x[2] in 0.0.., start 1.0;
        maximize 3.0 * x[0] + 5.0 * x[1];
        subject_to first: x[0] <= 4.0;
        subject_to second: 2.0 * x[1] <= 12.0;
        subject_to third: 3.0 * x[0] + 2.0 * x[1] <= 18.0;
    };
    for options in both_strategies() {
        let solution = plant.solve_with(&options)?;
        assert_all_close(solution.values("x"), &[2.0, 6.0], 1e-9);
        assert_all_close(solution.outcome().multipliers(), &[0.0, -1.5, -1.0], 1e-7);
        assert_eq!(solution.superbasics(), 0);
        assert_eq!(solution.variable("x")?.states(), [State::Basic; 2]);
        assert_eq!(solution.constraint("first")?.states(), [State::Basic]);
        assert_eq!(solution.constraint("third")?.states(), [State::AtUpper]);
    }
    Ok(())
}

#[test]
fn infeasible_linear_rows_end_the_solve_before_any_evaluation() {
    let model = model! {
        var x[2], start -1.0;
        minimize x[0].ln();
        subject_to x[0] * x[1] >= 1.0;
        subject_to low: x[0] + x[1] <= 1.0;
        subject_to high: x[0] + x[1] >= 2.0;
    };
    for options in both_strategies() {
        let solution = assert_ending(model.solve_with(&options), Status::Infeasible);
        assert_eq!(solution.evaluations(), 0);
    }
}

#[test]
fn linear_rows_fence_off_a_logarithm() -> Result<(), Error> {
    let model = model! {
        var x[2], start [-3.0, 4.0];
        minimize x[0] * x[0] + x[1] * x[1] - (x[0] - x[1]).ln();
        subject_to x[0] - x[1] >= 0.01;
    };
    for options in both_strategies() {
        assert_all_close(model.solve_with(&options)?.values("x"), &[0.5, -0.5], 1e-6);
    }
    Ok(())
}

#[test]
fn an_inconsistent_linearisation_is_recovered_from() -> Result<(), Error> {
    // At the origin the row's linearisation asks for 0 ≥ 1.
    let model = model! {
        var x[2];
        minimize (x[0] - 0.3).powi(2) + (x[1] - 0.4).powi(2);
        subject_to x[0] * x[0] + x[1] * x[1] >= 1.0;
    };
    for (recovery, mode) in [
        (Recovery::Elastic, Mode::Elastic),
        (Recovery::Restoration, Mode::Restoration),
    ] {
        for options in both_strategies() {
            let solution = model.solve_with(&options.recovery(recovery).history(true))?;
            assert_eq!(solution.history()[0].mode(), mode);
            assert_all_close(solution.values("x"), &[0.6, 0.8], 1e-6);
        }
    }
    Ok(())
}
