//! The macro that users call. It hands the procedural macro a path to this crate, so that the
//! crate may be renamed or re-exported.

/// Writes an optimisation [`Model`](crate::Model) in plain Rust.
///
/// ```
/// use sqp_model::model;
///
/// let targets = [1.0, 2.0, 4.0];
/// let nearest = model! {
///     var x[3] in 0.0.., start 1.0;
///
///     let mut cost = 0.0;
///     for (value, target) in x.iter().zip(&targets) {
///         cost += (value - target).powi(2);
///     }
///     minimize cost;
///     subject_to budget: x.iter().sum::<f64>() <= 4.0;
/// };
/// ```
///
/// | Statement | Meaning |
/// |---|---|
/// | `var t;` `var x[n];` `var q[n][3];` | A scalar, a vector, a matrix |
/// | `var x[n] in lo..=hi, start s, size m;` | With bounds, a start and a typical size, all optional |
/// | `param p = 2.0;` `param w[n] = data;` | Data that can be changed later |
/// | `minimize e;` `maximize e;` | The objective; at most one |
/// | `subject_to name: a <= b;` | Also `>=`, `==` and `lo <= e <= hi`; the name is optional |
/// | any Rust statement | `let`, `for`, `while`, `if`, `match`, `fn`, closures |
///
/// A model borrows the data around it as a closure does; `model!(move { .. })` owns it. The
/// language's reference is `docs/modeling.md`.
#[macro_export]
macro_rules! model {
    ($($body:tt)*) => {
        $crate::plumbing::expand! { [$crate] $($body)* }
    };
}
