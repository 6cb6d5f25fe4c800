//! A model's derivatives at one point, against an independent evaluation.

use std::fmt;

use sqp_core::{Problem, SparseMatrix};

use super::dropped::{self, irregular};
use super::functions::Functions;
use super::{Evaluation, Model};
use crate::derivatives::{Expected, Reference};
use crate::solution::Rounded;
use crate::{Error, Layout};

/// Two derivatives agree within this share of their terms, which allows for long sums.
const TOLERANCE: f64 = 1e-10;

/// A derivative this small may have underflowed on its way: its square does.
const UNDERFLOW: f64 = 1e-154;

/// The most disagreements that `{}` prints.
const MOST_SHOWN: usize = 20;

/// The result of [`Model::check_derivatives`]. `{}` lists the first disagreements, and `{:#}` all.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct DerivativeCheck {
    disagreements: Vec<Disagreement>,
    /// Why a function moves in a way that the recording does not show at all.
    dropped: Option<String>,
}

/// A derivative that is not what it should be.
#[derive(Debug, Clone, PartialEq)]
pub struct Disagreement {
    function: String,
    variable: String,
    is_second: bool,
    found: f64,
    expected: f64,
}

impl Model<'_> {
    /// Checks the derivatives at `x` against the whole model evaluated on num-dual's numbers, with
    /// central differences for external code.
    ///
    /// Use it on a gradient given to [`external_with_gradient`](crate::external_with_gradient).
    /// It compares every first derivative, and without external code each function's Hessian times
    /// a fixed vector. It also runs the code again nearby, and so finds a derivative that `re()`, a
    /// bisection or a library's special case has dropped. It takes one pass for
    /// each variable, and skips what num-dual cannot compute, as at a singular point.
    ///
    /// ```
    /// # use sqp_model::prelude::*;
    /// let model = model! {
    ///     var x[2];
    ///     minimize external_with_gradient(&x, |x, gradient| {
    ///         gradient.copy_from_slice(&[x[1], x[1]]);
    ///         x[0] * x[1]
    ///     });
    /// };
    /// let check = model.check_derivatives(&[2.0, 3.0])?;
    /// assert!(!check.agrees());
    /// assert_eq!(check.disagreements()[0].variable(), "x[1]");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate), and if a function is undefined at `x`.
    pub fn check_derivatives(&self, x: &[f64]) -> Result<DerivativeCheck, Error> {
        let point = self.evaluate(x)?;
        let shared = &*self.instance()?.whole(self.body.as_ref())?;
        let (layout, names) = (&*shared.layout, &shared.layout.names);
        let mut functions = Functions::new(shared, self.body.as_ref()).for_verification();
        if !(point.objective().is_finite() && point.rows().iter().all(|row| row.is_finite())) {
            let fault = super::failure::undefined(x, &mut functions);
            return Err(Error::unavailable(format!(
                "cannot check derivatives where the model is undefined: {fault}"
            )));
        }
        functions.evaluate(x, &mut vec![0.0; layout.rows()]);
        functions.differentiate(x, &mut vec![0.0; x.len()], &mut SparseMatrix::zeros(0, 0));
        let verified = functions.current()?.clone();

        let size = |j: usize| if x[j] == 0.0 { 1.0 } else { x[j].abs() };
        let vector: Vec<f64> = (0..x.len()).map(|j| irregular(j) * size(j)).collect();
        let (columns, orders) = columns(&point, layout, &vector);
        let mut reference = Reference::new(&verified.program, &verified.replay(x), &vector);
        let mut disagreements = Vec::new();
        for (j, column) in columns.into_iter().enumerate() {
            let mut found = vec![[0.0; 2]; layout.rows() + 1];
            column
                .into_iter()
                .for_each(|(i, order, value)| found[i][order] += value);
            for (i, expected) in reference.by(j).enumerate() {
                let wrong = (0..orders).find(|&order| disagrees(found[i][order], expected[order]));
                disagreements.extend(wrong.map(|order| Disagreement {
                    function: names.cite_function(i),
                    variable: layout.variable_name(j),
                    is_second: order == 1,
                    found: found[i][order],
                    expected: expected[order].value,
                }));
            }
        }
        let dropped = dropped::find(x, &mut functions);
        Ok(DerivativeCheck {
            disagreements,
            dropped,
        })
    }
}

/// A function, 0 for its slope or 1 for its Hessian times the vector, and a term of that number.
type Term = (usize, usize, f64);

/// The derivatives in use by each variable, and how many orders of them there are.
fn columns(point: &Evaluation, layout: &Layout, vector: &[f64]) -> (Vec<Vec<Term>>, usize) {
    let objective = layout.rows();
    let mut columns: Vec<Vec<Term>> = point
        .gradient()
        .iter()
        .map(|&slope| vec![(objective, 0, slope)])
        .collect();
    for (i, j, slope) in point.jacobian().entries() {
        columns[j].push((i, 0, slope));
    }
    let mut factors = vec![0.0; objective + 1];
    for i in (0..=objective).filter(|&i| i == objective || !layout.linear[i]) {
        factors[i] = 1.0;
        let Ok(hessian) = point.hessian(factors[objective], &factors[..objective]) else {
            return (columns, 1);
        };
        factors[i] = 0.0;
        for (j, k, entry) in hessian.entries().filter(|entry| entry.2 != 0.0) {
            columns[j].push((i, 1, entry * vector[k]));
            columns[k].extend((j != k).then_some((i, 1, entry * vector[j])));
        }
    }
    (columns, 2)
}

fn disagrees(found: f64, expected: Expected) -> bool {
    let is_known = expected.value.is_finite() && expected.terms.is_finite();
    let allowed = TOLERANCE * expected.terms + UNDERFLOW;
    is_known && (found.is_nan() || (found - expected.value).abs() > allowed)
}

impl DerivativeCheck {
    /// Whether nothing was found wrong.
    pub fn agrees(&self) -> bool {
        self.disagreements.is_empty() && self.dropped.is_none()
    }

    /// The derivatives that are wrong, variable by variable.
    pub fn disagreements(&self) -> &[Disagreement] {
        &self.disagreements
    }
}

impl Disagreement {
    /// The objective or the constraint, with its place in the source.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The variable, such as `x[1]`.
    pub fn variable(&self) -> &str {
        &self.variable
    }

    /// The number that a solve would use.
    pub fn found(&self) -> f64 {
        self.found
    }

    /// The number that the check has computed.
    pub fn expected(&self) -> f64 {
        self.expected
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.is_second {
            "a sum of second derivatives"
        } else {
            "the derivative"
        };
        let (found, expected) = (Rounded(self.found), Rounded(self.expected));
        write!(
            f,
            "{what} of {} by `{}` is {found}, but should be {expected}",
            self.function, self.variable
        )
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.agrees() {
            return f.write_str("all derivatives agree");
        }
        let shown = if f.alternate() {
            usize::MAX
        } else {
            MOST_SHOWN
        };
        let mut lines: Vec<String> = self
            .disagreements
            .iter()
            .take(shown)
            .map(Disagreement::to_string)
            .collect();
        if self.disagreements.len() > shown {
            lines.push(format!("and {} more", self.disagreements.len() - shown));
        }
        lines.extend(self.dropped.clone());
        f.write_str(&lines.join("\n"))
    }
}
