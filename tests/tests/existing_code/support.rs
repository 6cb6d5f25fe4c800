//! What the tests of marked code share.

use sqp_model::Model;
use sqp_tests::{assert_close, assert_derivatives_agree};

/// Checks that a model of one function is that function, with the right derivatives.
#[track_caller]
pub fn assert_same(model: &Model<'_>, x: &[f64], plain: f64) {
    assert_close(model.evaluate(x).unwrap().objective(), plain, 1e-12);
    assert_derivatives_agree(model, x);
}
