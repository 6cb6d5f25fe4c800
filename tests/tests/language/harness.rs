//! Compares a model with the same code on `f64`.

use sqp_model::Model;
use sqp_tests::{assert_all_close, assert_close, assert_derivatives_agree};

/// Central differences at this step are good to about 1e-7 on the code here.
const STEP: f64 = 1e-5;
const DIFFERENCE_TOLERANCE: f64 = 2e-5;

/// Points on both sides of zero and of each other, so that branches go both ways.
const POINTS: [[f64; 3]; 5] = [
    [0.31, 0.72, 1.43],
    [1.87, -0.46, 0.59],
    [-1.23, 1.61, -0.38],
    [-0.57, -1.94, -1.12],
    [2.41, 1.17, 0.13],
];

/// Each `name { code }` is a test that the code, over `x: &[f64; 3]`, means the same in a model,
/// and in a `#[differentiable]` function that a model calls.
macro_rules! same_as_f64 {
    ($x:ident; $($name:ident { $($code:tt)* })*) => {$(
        #[test]
        fn $name() {
            let plain = |$x: &[f64; 3]| -> f64 { $($code)* };
            let model = sqp_model::model! {
                var $x[3], start [0.9, 0.4, 0.6];
                let value: f64 = { $($code)* };
                minimize value;
            };
            $crate::harness::compare(&model, &plain);

            #[sqp_model::differentiable]
            fn marked($x: &[f64; 3]) -> f64 { $($code)* }
            let model = sqp_model::model! { var y[3], start [0.9, 0.4, 0.6]; minimize marked(y); };
            $crate::harness::compare(&model, &plain);
        }
    )*};
}

/// Checks the objective's value against `plain`, and its derivatives against differences.
#[track_caller]
pub fn compare(model: &Model<'_>, plain: &dyn Fn(&[f64; 3]) -> f64) {
    let evaluate = |x: &[f64; 3]| model.evaluate(x).unwrap_or_else(|error| panic!("{error}"));
    for point in POINTS {
        let evaluation = evaluate(&point);
        assert!(
            plain(&point).is_finite(),
            "the code is undefined at {point:?}"
        );
        assert_close(evaluation.objective(), plain(&point), 1e-12);
        assert_derivatives_agree(model, &point);

        let slopes = [0, 1, 2].map(|i| difference(plain, point, i));
        assert_all_close(evaluation.gradient(), &slopes, DIFFERENCE_TOLERANCE);

        let multipliers = vec![0.0; evaluation.rows().len()];
        let mut hessian = [[0.0; 3]; 3];
        for (i, j, value) in evaluation.hessian(1.0, &multipliers).unwrap().entries() {
            (hessian[i][j], hessian[j][i]) = (value, value);
        }
        for (i, row) in hessian.iter().enumerate() {
            let curvatures =
                [0, 1, 2].map(|j| difference(&|x| evaluate(x).gradient()[i], point, j));
            assert_all_close(row, &curvatures, DIFFERENCE_TOLERANCE);
        }
    }
}

fn difference(function: &dyn Fn(&[f64; 3]) -> f64, point: [f64; 3], direction: usize) -> f64 {
    let (mut above, mut below) = (point, point);
    above[direction] += STEP;
    below[direction] -= STEP;
    (function(&above) - function(&below)) / (2.0 * STEP)
}

/// An ordinary function, which compiles only if its argument has stayed `f64`.
pub fn data_only(value: f64) -> f64 {
    value.cos() + 2.0
}

/// Likewise for a list.
pub fn list_only(values: &[f64]) -> f64 {
    values.iter().sum()
}
