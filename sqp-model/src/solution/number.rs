//! Numbers as people like to read them.

use std::fmt;

/// Enough to show an answer to the default tolerances, and few enough to hide its rounding.
const DIGITS: usize = 9;

/// Below this a number is usually what rounding left of a zero, and three digits say enough.
const NOISE: f64 = 1e-9;

/// Prints to nine significant digits, without trailing zeros, with an exponent only at need.
/// A precision, as in `{:.2}`, gives the number of significant digits instead.
#[derive(Clone, Copy)]
pub(crate) struct Rounded(pub(crate) f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.0.abs() < NOISE { 3 } else { DIGITS };
        let digits = f.precision().unwrap_or(digits);
        let rounded = format!("{:.*e}", digits - 1, self.0);
        // Adding zero turns −0 into 0. The shortest text for the rounded value has no stray digits.
        let value = rounded.parse().unwrap_or(self.0) + 0.0;
        if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
            write!(f, "{value}")
        } else {
            write!(f, "{value:e}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Rounded;

    #[test]
    fn numbers_are_short() {
        for (value, text) in [
            (17.014_017_289_156, "17.0140173"),
            (0.999_999_999_999, "1"),
            (-0.0, "0"),
            (0.1 + 0.2, "0.3"),
            (1.234_567e-13, "1.23e-13"),
            (2.5e-5, "2.5e-5"),
            (-5e11, "-5e11"),
            (f64::NEG_INFINITY, "-inf"),
            (f64::NAN, "NaN"),
        ] {
            assert_eq!(Rounded(value).to_string(), text);
        }
    }
}
