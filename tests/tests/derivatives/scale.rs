//! Long and heavily shared computations. At these sizes a quadratic analysis would exhaust the
//! memory, and a recursive one the stack.

use nalgebra::DVector;
use num_dual::{Dual2_64, Dual2DVec64, DualNum};
use sqp_model::prelude::*;

use crate::support::{assert_close, assert_near, expansion};

/// Rounding over some 10⁵ dependent operations.
const ACCUMULATED: f64 = 1e-9;

#[test]
fn sums_may_be_deep_on_either_side() {
    let n = 100_000;
    let model = model! {
        var x[n];
        minimize x.iter().fold(Real::from(0.0), |sum, v| sum + v * v);
        subject_to x.iter().fold(Real::from(0.0), |sum, v| v * v - sum) <= 1.0;
    };
    let point = model.evaluate(&vec![3.0; n]).unwrap();
    assert_eq!((point.objective(), point.rows()[0]), (9e5, 0.0));
    assert_eq!(point.gradient(), vec![6.0; n]);
    assert_eq!(point.jacobian().values(), [-6.0, 6.0].repeat(n / 2));
    assert_eq!(
        point.hessian(1.0, &[1.0]).unwrap().values(),
        [0.0, 4.0].repeat(n / 2)
    );
}

/// The angle of a driven pendulum after each step.
fn swing<T: DualNum<Primitive = f64>>(start: T, pushes: impl Iterator<Item = T>) -> Vec<T> {
    let (mut angle, mut speed) = (start, T::from(0.0));
    let step = |push: T| {
        speed += (push - angle.sin() - speed.clone() * 0.1) * 0.01;
        angle += speed.clone() * 0.01;
        angle.clone()
    };
    pushes.map(step).collect()
}

#[test]
fn a_trajectory_of_few_variables_may_feed_many_rows_and_one_root() {
    fn size<T: DualNum<Primitive = f64>>(angles: &[T]) -> T {
        angles.iter().map(|angle| angle.powi(2)).sum::<T>().sqrt()
    }
    let steps = 50_000;
    let model = model! {
        var push;
        var target[steps];
        let angles = swing::<Real>(Real::from(1.0), std::iter::repeat_n(push, steps));
        minimize size::<Real>(&angles);
        for k in 0..steps {
            subject_to angles[k] * target[k] <= 1.0;
        }
    };
    let point = model.evaluate(&vec![0.5; steps + 1]).unwrap();
    let hessian = point.hessian(1.0, &vec![2.0; steps]).unwrap();
    assert_eq!(
        (point.jacobian().values().len(), hessian.values().len()),
        (2 * steps, steps + 1)
    );

    let angles = swing(
        1.0.into(),
        std::iter::repeat_n(Dual2_64::new(0.5, 1.0, 0.0), steps),
    );
    let (objective, rows) = (size(&angles), angles.iter().sum::<Dual2_64>());
    let expected = [objective.v1, objective.v2 + rows.v2];
    assert_near(
        &[point.gradient()[0], hessian.get(0, 0)],
        &expected,
        ACCUMULATED,
        "objective",
    );
    let slopes: Vec<_> = angles
        .iter()
        .flat_map(|angle| [0.5 * angle.v1, angle.re])
        .collect();
    assert_near(point.jacobian().values(), &slopes, ACCUMULATED, "Jacobian");
    let mixed: Vec<_> = angles.iter().map(|angle| 2.0 * angle.v1).collect();
    assert_near(&hessian.values()[1..], &mixed, ACCUMULATED, "Hessian");
}

#[test]
fn a_trajectory_of_many_variables_has_cheap_first_derivatives() {
    let steps = 100_000;
    let model = model! {
        var push[steps];
        let angles = swing::<Real>(Real::from(1.0), push.iter().copied());
        minimize angles.iter().sum::<f64>();
        subject_to angles[steps - 1] <= 0.0;
    };
    let point = model.evaluate(&vec![0.5; steps]).unwrap();
    let direction = |k: usize| (k as f64 / 100.0).sin();
    let angles = swing(
        1.0.into(),
        (0..steps).map(|k| Dual2_64::new(0.5, direction(k), 0.0)),
    );
    let along = |slopes: &[f64]| (0..steps).map(|k| slopes[k] * direction(k)).sum::<f64>();
    let expected = [angles.iter().sum::<Dual2_64>().v1, angles[steps - 1].v1];
    assert_near(
        &[along(point.gradient())],
        &expected[..1],
        ACCUMULATED,
        "gradient",
    );
    assert_near(
        &[along(point.jacobian().values())],
        &expected[1..],
        ACCUMULATED,
        "Jacobian",
    );
}

#[test]
fn a_trajectory_of_many_variables_has_its_dense_hessian() {
    fn cost<T: DualNum<Primitive = f64>>(pushes: &[T]) -> T {
        let angles = swing(
            T::from(1.0),
            pushes.iter().flat_map(|push| vec![push.clone(); 10]),
        );
        angles
            .iter()
            .step_by(10)
            .zip(pushes)
            .map(|(angle, push)| (angle.clone() * push).exp())
            .sum()
    }
    let x = DVector::from_fn(20, |k, _| (k as f64).cos());
    let model = model! { var push[20]; minimize cost::<Real>(push); };
    let (value, gradient, hessian) =
        num_dual::hessian(|x: DVector<Dual2DVec64>| cost(x.as_slice()), &x);
    let mut expected = [&[value], gradient.as_slice()].concat();
    (0..20).for_each(|i| expected.extend((0..=i).map(|j| hessian[(i, j)])));
    assert_near(
        &expansion(&model, x.as_slice()),
        &expected,
        1e-13,
        "expansion",
    );
}

#[test]
fn a_common_sum_is_shared_by_its_terms() {
    let n = 300;
    let model = model! {
        var x[n];
        let mean = x.iter().sum::<f64>() / n as f64;
        minimize x.iter().map(|v| (v - mean).powi(2)).sum::<f64>();
    };
    let x: Vec<_> = (0..n).map(|k| k as f64).collect();
    let point = model.evaluate(&x).unwrap();
    let expected: Vec<_> = x.iter().map(|v| 2.0 * (v - 149.5)).collect();
    assert_close(point.gradient(), &expected);
    let hessian = point.hessian(1.0, &[]).unwrap();
    let expected: Vec<_> = hessian
        .entries()
        .map(|(i, j, _)| 2.0 * f64::from(i == j) - 2.0 / 300.0)
        .collect();
    assert_eq!(expected.len(), n * (n + 1) / 2);
    assert_close(hessian.values(), &expected);
}
