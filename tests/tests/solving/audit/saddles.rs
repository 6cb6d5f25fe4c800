//! Starts at which the slopes vanish.

use super::assert_reaches;
use sqp_model::prelude::*;

#[test]
fn a_product_of_three_leaves_the_origin_in_any_units() {
    for unit in [1.0, 1e-6, 1e6] {
        let model = model! {
            var x in -unit..=unit;
            var y[2] in 0.0..=1.0;
            minimize 1.0 + x / unit * y[0] * y[1];
        };
        assert_reaches(&model, 0.0, 1e-7);
    }
}

#[test]
fn a_saddle_of_fourth_order_is_left() {
    let model = model! {
        var x in -2.0..=2.0;
        var y in -2.0..=2.0;
        minimize x * y * (x - y) * (x + y);
    };
    assert_reaches(&model, -32.0 / 27_f64.sqrt(), 1e-7);
}

#[test]
fn a_fit_of_a_product_leaves_its_zeros() {
    let model = model! {
        var a;
        var b[2] in 0.0..;
        minimize (1..6).map(|t| ((a * b[0] * b[1] + 2.0) * f64::from(t)).powi(2)).sum::<f64>();
    };
    assert_reaches(&model, 0.0, 1e-9);
}

#[test]
fn a_constant_hides_no_saddle() {
    for constant in [0.0, 1e9] {
        let model = model! {
            var x in 0.0..=2.0;
            var y in -1.0..=1.0;
            minimize constant - 3.0 * y * y - 3.0 * y * x * x;
            subject_to 3.0 * y + x * x * y - x <= 0.0;
            subject_to y * y - 2.0 * x - 3.0 * x.powi(3) * y <= 0.0;
        };
        assert_reaches(&model, constant - 1.551_666_9, 1e-5);
    }
}
