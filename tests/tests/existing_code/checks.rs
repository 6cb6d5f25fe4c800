//! `check_derivatives`, and a `Problem` written by hand.

use sqp_model::prelude::*;
use sqp_model::{LinearRow, Problem, SparseMatrix, solve};
use sqp_tests::{assert_all_close, assert_close, assert_derivatives_agree, assert_error};

/// A model whose gradient by `y` is off by the factor `slip`, in any units.
fn with_gradient(slip: f64, unit: f64) -> Model<'static> {
    model!(move {
        var x;
        var y;
        let load = external_with_gradient(&[x / unit, y / unit], |v, slopes| {
            slopes.copy_from_slice(&[v[1].exp() * v[0].cos(), slip * v[1].exp() * v[0].sin()]);
            v[1].exp() * v[0].sin()
        });
        minimize x * y;
        subject_to limit: unit * load * load <= 1.0;
    })
}

#[test]
fn a_wrong_gradient_is_listed_by_name() -> Result<(), Error> {
    for unit in [1e-9, 1.0, 1e9] {
        for at in [[0.7, 0.3], [std::f64::consts::FRAC_PI_2, 0.0], [0.0, 5.0]] {
            assert_derivatives_agree(&with_gradient(1.0, unit), &at.map(|a| a * unit));
        }
        let check = with_gradient(1.001, unit).check_derivatives(&[0.7 * unit, 0.3 * unit])?;
        let [wrong] = check.disagreements() else {
            panic!("{check}")
        };
        assert!(!check.agrees() && wrong.function().starts_with("constraint `limit`"));
        assert_eq!(wrong.variable(), "y");
        assert_close(wrong.found() / wrong.expected(), 1.001, 1e-8);
        assert!(check.to_string().contains("by `y` is 1.51"), "{check}");
    }
    Ok(())
}

#[test]
fn a_gradient_is_checked_at_the_start_too() -> Result<(), Error> {
    let model = model! { var x; minimize external_with_gradient(&[x], |x, _| x[0].exp()); };
    assert_close(
        model.check_derivatives(&[0.0])?.disagreements()[0].expected(),
        1.0,
        1e-8,
    );
    Ok(())
}

#[test]
fn a_dropped_derivative_and_bad_points_are_reported() -> Result<(), Error> {
    let model = model! { var x; minimize x.ln() * x.re(); };
    let check = model.check_derivatives(&[2.0])?;
    assert!(
        !check.agrees() && check.to_string().contains("`re()`"),
        "{check}"
    );
    assert_error(model.check_derivatives(&[-1.0]), &["ln of -1"]);
    assert_error(model.check_derivatives(&[]), &["length 0"]);
    Ok(())
}

/// Minimise x² + y² subject to x + y = 2.
struct ByHand;

impl Problem for ByHand {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2])
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&[2.0], &[2.0])
    }

    fn start(&self) -> &[f64] {
        &[3.0, 0.0]
    }

    fn linear_row(&self, _: usize) -> Option<LinearRow<'_>> {
        Some(LinearRow::new(&[0, 1], &[1.0, 1.0], 0.0))
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        rows[0] = x[0] + x[1];
        x[0] * x[0] + x[1] * x[1]
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        gradient.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
        *jacobian = SparseMatrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, 1.0)]);
    }
}

#[test]
fn a_problem_by_hand_needs_no_second_crate() {
    let outcome = solve(&mut ByHand, &Options::default().hessian(Hessian::Bfgs)).unwrap();
    assert_eq!(outcome.status(), Status::Optimal);
    assert_all_close(outcome.x(), &[1.0; 2], 1e-7);
}
