//! `Options::textbook` leaves out what the books do not have.

use sqp_tests::{assert_all_close, assert_close, assert_ending};

use super::*;

#[test]
fn it_starts_where_the_user_does() -> Result<(), Error> {
    let line = model! {
        var x[2], start [2.0, 1.0];
        minimize x[0].powi(4) + x[1].powi(4);
        subject_to x[0] + 2.0 * x[1] == 1.0;
    };
    let searching =
        ACCEPTANCES.map(|acceptance| Options::textbook().full_steps(false).acceptance(acceptance));
    for options in searching.into_iter().chain([Options::textbook()]) {
        let solution = line.solve_with(&options)?;
        assert_eq!(solution.history()[0].x(), [2.0, 1.0]);
        // Newton's equations are (48p₁ + λ, 12p₂ + 2λ) = −(32, 4) and p₁ + 2p₂ = −3.
        assert_all_close(
            solution.history()[0].step(),
            &[-13.0 / 17.0, -19.0 / 17.0],
            1e-12,
        );
        assert_all_close(solution.x(), line.solve()?.x(), 1e-6);
    }
    Ok(())
}

#[test]
fn linear_rows_still_conflict_and_still_fence_off_an_undefined_start() -> Result<(), Error> {
    let conflict =
        model! { var x; minimize x * x; subject_to x <= 1.0; subject_to 2.0 * x >= 4.0; };
    assert_ending(
        conflict.solve_with(&Options::textbook()),
        Status::Infeasible,
    );
    let fenced = model! { var x, start -1.0; minimize x - x.ln(); subject_to x >= 0.5; };
    assert_close(
        fenced.solve_with(&Options::textbook())?.value("x"),
        1.0,
        1e-6,
    );
    Ok(())
}

#[test]
fn only_the_chosen_hessian_gives_steps() -> Result<(), Error> {
    let flat = model! { var x[2], start [0.5, 0.3]; minimize x[0].powi(4) + x[1] * x[1]; };
    let fit = model! { var x, start 2.0; minimize (x.exp() - 3.0).powi(2) + (x - 1.0).powi(2); };
    for (model, hessian) in [
        (&flat, Hessian::Bfgs),
        (&flat, Hessian::Sr1),
        (&fit, Hessian::GaussNewton),
    ] {
        let solution = model.solve_with(&Options::textbook().full_steps(false).hessian(hessian))?;
        assert!(
            solution
                .history()
                .iter()
                .all(|step| step.hessian() == hessian && !step.is_from_audit())
        );
    }
    Ok(())
}

#[test]
fn a_saddle_is_left_only_where_the_books_step_is_zero() -> Result<(), Error> {
    let saddle =
        model! { var x[2], start [1.0, 0.0]; minimize x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2); };
    let solution =
        saddle.solve_with(&Options::textbook().full_steps(false).hessian(Hessian::Bfgs))?;
    let escape = steps(&solution)
        .iter()
        .find(|step| step.is_from_audit())
        .unwrap();
    assert_all_close(escape.x(), &[0.0; 2], 1e-9);
    assert_close(solution.objective(), 0.0, 1e-9);
    Ok(())
}

#[test]
fn an_unbounded_problem_is_found_without_scaling() {
    let ray = model! { var x in 0.0..; maximize x; };
    assert_ending(ray.solve_with(&Options::textbook()), Status::Unbounded);
}

#[test]
fn its_line_search_has_no_box_and_its_method_is_sqp_at_any_size() -> Result<(), Error> {
    let options = Options::textbook().full_steps(false);
    let far = model! { var x; minimize (x - 1000.0).powi(2); };
    assert_close(
        far.solve_with(&options)?.history()[0].step()[0],
        1000.0,
        1e-9,
    );
    assert!(!has_interior_steps(&chain(60).solve_with(&options)?));
    Ok(())
}
