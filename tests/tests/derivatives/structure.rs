//! Linear rows and sparsity.

use sqp_model::{SparseMatrix, prelude::*};

use crate::support::{assert_close, assert_near, expansion, surface};

fn pattern(matrix: &SparseMatrix) -> Vec<(usize, usize)> {
    matrix.entries().map(|(i, j, _)| (i, j)).collect()
}

fn hessian_pattern(f: fn(Real, Real, Real) -> Real) -> Vec<(usize, usize)> {
    let model = model! { var x[3]; minimize f(x[0], x[1], x[2]); };
    pattern(
        &model
            .evaluate(&[0.3, 0.5, 0.7])
            .unwrap()
            .hessian(1.0, &[])
            .unwrap(),
    )
}

#[test]
fn the_hessian_has_no_needless_entry() {
    assert_eq!(hessian_pattern(|x, y, _| x * y), [(1, 0)]);
    assert_eq!(hessian_pattern(|x, y, _| x / y), [(1, 0), (1, 1)]);
    assert_eq!(hessian_pattern(|x, y, z| (x + y) * z), [(2, 0), (2, 1)]);
    assert_eq!(
        hessian_pattern(|x, y, z| (x * x + y * y).max(z)),
        [(0, 0), (1, 1)]
    );
    assert_eq!(hessian_pattern(|x, y, z| (x - y).abs() + 2.0 * z), []);
    assert_eq!(hessian_pattern(|x, y, z| (x * y).floor() * z), []);
}

#[test]
fn a_long_sum_times_a_variable_fills_one_row() {
    let model = model! { var x[30]; var t; minimize t * x.iter().sum::<f64>(); };
    let hessian = model
        .evaluate(&[1.0; 31])
        .unwrap()
        .hessian(2.0, &[])
        .unwrap();
    let expected: Vec<_> = (0..30).map(|j| (30, j, 2.0)).collect();
    assert_eq!(hessian.entries().collect::<Vec<_>>(), expected);
}

#[test]
fn rows_that_share_work_keep_their_own_patterns() {
    let model = model! {
        var x[3];
        let shared = x[1].sin();
        subject_to x[0] * shared <= 1.0;
        subject_to x[2] * shared <= 1.0;
    };
    let point = model.evaluate(&[1.0; 3]).unwrap();
    assert_eq!(pattern(point.jacobian()), [(0, 0), (0, 1), (1, 1), (1, 2)]);
}

#[test]
fn two_indices_may_name_one_variable() {
    let model = model! {
        var x[2];
        minimize (0..4).map(|k| f64::from(k + 1) * (x[k as usize / 2] * x[k as usize % 2])).sum::<f64>();
    };
    assert_close(
        &expansion(&model, &[1.0, 2.0]),
        &[27.0, 12.0, 21.0, 2.0, 5.0, 8.0],
    );
    assert_close(
        &surface(|x, _| x / x + (x - x), [3.0, 0.0]),
        &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    );
}

#[test]
fn linear_rows_are_found() {
    let model = model! {
        var x;
        var y;
        param p = 2.0;
        let difference = x - y;
        minimize difference * difference;
        subject_to x <= 1.0;
        subject_to -(2.0 * (x + 1.0) - y) / 3.0 <= x;
        subject_to p * x + y / p.exp() <= p * p;
        subject_to difference <= 1.0;
        subject_to x.powi(1) + y.powf(0.0) <= 1.0;

        subject_to x * y <= 1.0;
        subject_to p / x <= 1.0;
        subject_to x.abs() <= 1.0;
        subject_to x.max(y) <= 1.0;
        subject_to x.floor() + y <= 1.0;
        subject_to (if x > 0.0 { x } else { y }) <= 1.0;
    };
    let expected = [&[true; 5][..], &[false; 6]].concat();
    assert_eq!(model.layout().unwrap().linear_rows(), expected);
}

#[test]
fn the_solver_sees_the_current_coefficients_of_linear_rows() {
    let mut model = model! {
        var x[3];
        param p = 1.0;
        let shifted = p * x[0] - 1.0;
        let total = x[0] + x[1] / p.exp() + 2.0;
        minimize shifted.ln().powi(2);
        subject_to shifted == 5.0;
        subject_to total == 0.0;
        subject_to 3.0 * total - p * (x[2] - p) == 4.0;
    };
    for p in [1.0_f64, 2.0] {
        model.set("p", p).unwrap();
        let solution = model.solve().unwrap();
        let expected = [6.0 / p, -(2.0 + 6.0 / p) * p.exp(), p - 4.0 / p];
        assert_near(solution.values("x"), &expected, 1e-12, "x");
    }
}

#[test]
fn constant_functions_have_no_entries() {
    let model = model! { var x; param p = 2.0; minimize p * p; subject_to p.sqrt() <= 3.0; subject_to x <= 1.0; };
    let point = model.evaluate(&[5.0]).unwrap();
    assert_eq!(
        (point.objective(), point.rows()),
        (4.0, &[2.0_f64.sqrt(), 5.0][..])
    );
    assert_eq!(point.gradient(), [0.0]);
    assert_eq!(pattern(point.jacobian()), [(1, 0)]);
}

#[test]
fn zeros_in_dense_data_make_no_entries() {
    let a = [[2.0, 0.0], [0.0, 3.0]];
    let model = model! {
        var x[2];
        minimize (0..4).map(|k| a[k / 2][k % 2] * x[k / 2] * x[k % 2]).sum::<f64>();
        for row in a {
            subject_to x[0] * row[0] + x[1] * row[1] <= 1.0;
        }
        subject_to 0.0 * x[0].ln() <= 1.0;
    };
    let point = model.evaluate(&[-1.0, 1.0]).unwrap();
    assert_eq!(pattern(point.jacobian()), [(0, 0), (1, 1), (2, 0)]);
    assert_eq!(
        pattern(&point.hessian(1.0, &[0.0; 3]).unwrap()),
        [(0, 0), (1, 1)]
    );
    assert!(point.rows()[2].is_nan());
}
