//! `Real` inside num-traits, num-complex, nalgebra and ndarray.

use nalgebra::{
    DMatrix, DVector, Matrix2, Matrix3, Point2, Rotation2, Rotation3, UnitQuaternion, Vector2,
    Vector3,
};
use ndarray::{Array1, Array2, array};
use num_complex::Complex;
use num_traits::{Float, FloatConst};
use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_close, assert_derivatives_agree, assert_error};

fn every_kind_of_method<T: Float + FloatConst>(x: T, y: T) -> T {
    let same = T::from(x).unwrap();
    let limited = y
        .clamp(T::zero(), T::PI())
        .max(T::epsilon())
        .abs_sub(T::from(0.5).unwrap());
    let index = T::from((x + x).to_usize().unwrap()).unwrap();
    let sign = if x.classify() == std::num::FpCategory::Normal {
        T::one()
    } else {
        T::nan()
    };
    same.hypot(y).powf(limited) * y.atan2(x).mul_add(x, index) + x.copysign(-sign).to_radians()
}

#[test]
fn float_means_what_it_does_for_f64() -> Result<(), Error> {
    let model = model! { var x[2], start 1.0; minimize every_kind_of_method(x[0], x[1]); };
    let (point, h) = (model.evaluate(&[1.3, 2.1])?, 1e-6);
    assert_close(point.objective(), every_kind_of_method(1.3, 2.1), 1e-14);
    let slope =
        (every_kind_of_method(1.3 + h, 2.1) - every_kind_of_method(1.3 - h, 2.1)) / (2.0 * h);
    assert_close(point.gradient()[0], slope, 1e-8);
    assert_derivatives_agree(&model, &[1.3, 2.1]);
    Ok(())
}

#[test]
fn an_impedance_is_matched_in_complex_numbers() -> Result<(), Error> {
    let (source, j) = (Complex::new(50.0, 20.0), Complex::<f64>::i());
    let model = model! {
        var r in 1.0.., start 10.0;
        var x;
        let load = Complex::new(r, 0.0) + x * j.conj().scale(-1.0).im * Complex::<Real>::i();
        let mut current = 10.0 / (source + load);
        current *= 2.0;
        maximize (current.powf(2.0) * 0.5).norm() * r;
    };
    assert_all_close(model.solve()?.x(), &[50.0, -20.0], 1e-6);
    Ok(())
}

#[test]
#[expect(clippy::assign_op_pattern, reason = "the spelling under test")]
fn a_chain_of_rotations_keeps_its_type() -> Result<(), Error> {
    let model = model! {
        var q[2], start [0.2, 0.9];
        let mut rot = Rotation2::<Real>::identity();
        let mut annotated: Rotation2<Real> = Rotation2::identity();
        let mut matrix: Matrix2<f64> = Matrix2::identity();
        let mut tip = Vector2::new(0.0, 0.0);
        for &angle in q {
            let r = Rotation2::new(angle);
            rot = rot * r;
            annotated = annotated * r;
            matrix *= r.matrix();
            tip += 0.5 * (rot * Vector2::x()) + (annotated * Vector2::x() + matrix.column(0)) / 4.0;
        }
        subject_to tip.x == 1.0;
        subject_to tip[1] == 1.0;
    };
    assert_all_close(
        model.solve()?.x(),
        &[0.0, std::f64::consts::FRAC_PI_2],
        1e-7,
    );
    Ok(())
}

#[test]
fn a_pose_is_found_from_no_rotation_at_all() -> Result<(), Error> {
    let truth = Vector3::new(0.3, -0.2, 0.5);
    let pairs = [Vector3::x(), Vector3::y()].map(|p| (p, Rotation3::new(truth) * p));
    let model = model! {
        var w[3];
        let turn = UnitQuaternion::from_scaled_axis(Vector3::from(*w));
        minimize pairs.iter().map(|(p, seen)| (turn * p - seen).norm_squared()).sum::<f64>();
    };
    assert_all_close(model.solve()?.x(), truth.as_slice(), 1e-6);
    Ok(())
}

#[test]
fn factorisations_take_variables() -> Result<(), Error> {
    let load = DVector::from_vec(vec![0.0, 0.0, 1.0]);
    let model = model! {
        var k[3] in 0.1.., start [0.5, 1.0, 3.0];
        let mut stiffness = DMatrix::zeros(3, 3);
        for i in 0..3 {
            stiffness[(i, i)] += k[i];
            if i > 0 {
                stiffness[(i - 1, i - 1)] += k[i];
                stiffness[(i, i - 1)] = -k[i];
                stiffness[(i - 1, i)] = -k[i];
            }
        }
        let by_lu = stiffness.clone().lu().solve(&load.clone().cast::<Real>()).unwrap();
        let by_cholesky = stiffness.clone().cholesky().unwrap().solve(&load.map(Real::from));
        let by_inverse = stiffness.clone().try_inverse().unwrap() * &load;
        minimize by_lu[2] + by_cholesky.dot(&load.map(Real::from)) + by_inverse.max() - stiffness.determinant().ln();
        subject_to DVector::from_row_slice(k).sum() == 6.0;
    };
    assert_derivatives_agree(&model, &[0.5, 1.0, 3.0]);
    let solution = model.solve()?;
    assert_close(solution.objective(), 4.5 - 8.0_f64.ln(), 1e-9);
    Ok(())
}

#[test]
fn sums_norms_and_eigenvalues_are_those_of_the_matrix() -> Result<(), Error> {
    let data = Vector3::new(1.0, 2.0, 3.0);
    let model = model! {
        var x[3], start [1.0, 2.0, 3.0];
        let v = Vector3::new(x[0], x[1], 1.0);
        let mut total = 0.0;
        total += v.sum() + v.map(|entry| entry * x[2]).sum() + v.cross(&data.cast::<Real>()).norm();
        let spread = Matrix3::new(x[0], 1.0, 0.0, 1.0, x[1], 0.0, 0.0, 0.0, x[2]);
        minimize total + spread.symmetric_eigenvalues().min() + (x[2] * v).product();
        subject_to data.sum() <= x[0] + v.normalize().z;
        subject_to v.product() >= data.product();
    };
    let expected = 16.0 + 20.0_f64.sqrt() + (3.0 - 5.0_f64.sqrt()) / 2.0 + 54.0;
    assert_close(
        model.evaluate(&[1.0, 2.0, 3.0])?.objective(),
        expected,
        1e-13,
    );
    assert_derivatives_agree(&model, &[1.0, 2.0, 3.0]);
    Ok(())
}

#[test]
fn a_regression_is_written_with_ndarray() -> Result<(), Error> {
    let design: Array2<f64> = array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]];
    let seen = design.dot(&array![0.5, -1.0]).mapv(f64::exp);
    let model = model! {
        var w[2];
        let weights = Array1::from(w.to_vec());
        let residual = design.mapv(Real::from).dot(&weights).mapv(|v| v.exp()) - &seen;
        let again = (design.mapv(Real::from).dot(&weights) * 2.0).mapv(f64::exp) - seen.mapv(|v| v * v);
        minimize residual.dot(&residual) + (w[0] * &again).mapv(|v| v * v).sum();
        subject_to weights.sum() <= 1.0;
    };
    assert_all_close(model.solve()?.x(), &[0.5, -1.0], 1e-6);
    Ok(())
}

#[test]
fn matrices_are_data_by_rows_whatever_their_storage() -> Result<(), Error> {
    let (matrix, grid) = (
        Matrix2::new(1.0, 2.0, 3.0, 4.0),
        array![[5.0, 7.0], [6.0, 8.0]],
    );
    let mut model = model! {
        param p[2][2] = matrix;
        var q[2][2] in ..=grid.t(), start DVector::from_element(4, 0.5);
        var r[2], start Point2::new(p[0][1], p[1][0]), size matrix.row(1);
    };
    assert_eq!(model.layout()?.start(), [0.5, 0.5, 0.5, 0.5, 2.0, 3.0]);
    assert_eq!(
        model.layout()?.variable_bounds().1[..4],
        [5.0, 6.0, 7.0, 8.0]
    );
    model.set("p", &grid)?;
    model.set_start("q", matrix.transpose())?;
    assert_eq!(model.layout()?.start(), [1.0, 3.0, 2.0, 4.0, 7.0, 6.0]);
    assert_error(
        model.set("p", Matrix3::<f64>::zeros()),
        &["`p`", "length 3"],
    );
    assert_error(model.set_start("r", &grid), &["`r`", "2 dimensions"]);
    assert_error(
        model! { var x[3], start grid.row(0); }.solve(),
        &["`x`", "length 2"],
    );
    Ok(())
}

#[differentiable]
mod filter {
    use num_complex::Complex64;

    type Pair = nalgebra::Vector2<f64>;

    pub fn gain(resistance: f64, frequency: f64) -> f64 {
        let capacitor = Complex64::new(0.0, -1.0 / frequency);
        let ratio = capacitor / (capacitor + resistance);
        Pair::new(ratio.re, ratio.im).norm()
    }
}

#[test]
fn aliases_and_literals_of_other_crates_take_variables() -> Result<(), Error> {
    let model = model! {
        var r in 0.0.., start 1.0;
        var s;
        subject_to filter::gain(r, 2.0) == 0.6;
        subject_to array![[s, 1.0], [0.0, r]].sum() == 2.0;
    };
    assert_all_close(model.solve()?.x(), &[2.0 / 3.0, 1.0 / 3.0], 1e-8);
    Ok(())
}
