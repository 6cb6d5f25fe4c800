//! Calling code that cannot be differentiated.

use crate::black_box::Code;
use crate::record::{Site, Tracked, call_external};
use crate::{Real, Scalar};

/// What the code given to [`external`] may return: `f64`, `[f64; M]` or `Vec<f64>`.
#[diagnostic::on_unimplemented(
    message = "external code cannot return `{Self}`",
    note = "return `f64`, `[f64; M]` or `Vec<f64>`, with NaN where the code is undefined; \
            a variable that the code needs must be among its inputs"
)]
pub trait Outputs: sealed::Sealed {
    /// The same form, of the number type `T`.
    type Of<T>;

    #[doc(hidden)]
    fn into_list(self) -> Vec<f64>;

    #[doc(hidden)]
    fn from_list<T: Copy>(list: Vec<T>) -> Self::Of<T>;
}

/// What the code given to [`external_with_gradient`] may return: `f64` or `[f64; M]`.
#[diagnostic::on_unimplemented(
    message = "external code with a gradient cannot return `{Self}`",
    note = "return `f64`, or `[f64; M]` with the M gradients written one after the other"
)]
pub trait SizedOutputs: Outputs {
    #[doc(hidden)]
    const COUNT: usize;
}

/// Calls code that cannot be differentiated, such as a C function or another program.
///
/// `code` gets the values of `inputs`, and may borrow data. It returns `f64`, `[f64; M]` or
/// `Vec<f64>`, with NaN where it is undefined, and the result has the same form. It must be smooth
/// apart from noise, such as rounding to `f32`, and give the same outputs whenever it gets the same
/// inputs.
///
/// Derivatives come from finite differences, and a solve that would use [`Hessian::Exact`] uses
/// [`Hessian::Bfgs`]. No call is repeated at a point, and [`Solution::external_calls`] counts them.
///
/// ```
/// use sqp_model::prelude::*;
///
/// fn simulate(design: &[f64]) -> [f64; 2] {
///     [design[0] * design[1], design[0].hypot(design[1])]
/// }
/// let model = model! {
///     var x[2] in 0.0.., start 1.0;
///     let [area, diagonal] = external(&x, simulate);
///     maximize area;
///     subject_to diagonal <= 2.0;
/// };
/// assert!((model.solve()?.objective() - 2.0).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
///
/// [`Hessian::Exact`]: crate::Hessian::Exact
/// [`Hessian::Bfgs`]: crate::Hessian::Bfgs
/// [`Solution::external_calls`]: crate::Solution::external_calls
#[track_caller]
pub fn external<T: Scalar, O: Outputs>(
    inputs: &[T],
    mut code: impl FnMut(&[f64]) -> O,
) -> O::Of<T> {
    O::from_list(call(inputs, &mut |x, _| code(x).into_list()))
}

/// As [`external`], for code that also gives its first derivatives. It is called once at a point.
///
/// `code` gets the inputs and a gradient of zeros to fill. If it returns `[f64; M]`, the gradients
/// of the M outputs follow each other, so output i has its slope by input j at `i * x.len() + j`.
/// [`Model::check_derivatives`](crate::Model::check_derivatives) checks them.
///
/// ```
/// use sqp_model::prelude::*;
///
/// let model = model! {
///     var x[2];
///     minimize external_with_gradient(&x, |x, gradient| {
///         gradient.copy_from_slice(&[2.0 * (x[0] - 1.0), x[1].sinh()]);
///         (x[0] - 1.0).powi(2) + x[1].cosh()
///     });
/// };
/// assert!((model.solve()?.values("x")[0] - 1.0).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn external_with_gradient<T: Scalar, O: SizedOutputs>(
    inputs: &[T],
    mut code: impl FnMut(&[f64], &mut [f64]) -> O,
) -> O::Of<T> {
    O::from_list(call(inputs, &mut |x, gradients| {
        gradients.resize(O::COUNT * x.len(), 0.0);
        code(x, gradients).into_list()
    }))
}

#[track_caller]
fn call<T: Scalar>(inputs: &[T], code: &mut Code<'_>) -> Vec<T> {
    let inputs: Vec<Tracked> = inputs.iter().map(|input| input.to_real().0).collect();
    let outputs = call_external(&inputs, code, Site::of_caller());
    outputs
        .into_iter()
        .map(|output| T::from_result(Real(output)))
        .collect()
}

impl Outputs for f64 {
    type Of<T> = T;

    fn into_list(self) -> Vec<f64> {
        vec![self]
    }

    fn from_list<T: Copy>(list: Vec<T>) -> T {
        list[0]
    }
}

impl<const M: usize> Outputs for [f64; M] {
    type Of<T> = [T; M];

    fn into_list(self) -> Vec<f64> {
        self.to_vec()
    }

    fn from_list<T: Copy>(list: Vec<T>) -> [T; M] {
        std::array::from_fn(|i| list[i])
    }
}

impl Outputs for Vec<f64> {
    type Of<T> = Vec<T>;

    fn into_list(self) -> Vec<f64> {
        self
    }

    fn from_list<T: Copy>(list: Vec<T>) -> Vec<T> {
        list
    }
}

impl SizedOutputs for f64 {
    const COUNT: usize = 1;
}

impl<const M: usize> SizedOutputs for [f64; M] {
    const COUNT: usize = M;
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for f64 {}
    impl<const M: usize> Sealed for [f64; M] {}
    impl Sealed for Vec<f64> {}
}
