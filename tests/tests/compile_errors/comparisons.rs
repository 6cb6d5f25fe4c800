//! Each model has one mistake in a constraint.

use sqp_model::prelude::*;

fn main() {
    let _ = model! {
        var x[2];
        subject_to x[0] + x[1] = 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to x[0] < 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to x[0] > 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to x[0] != 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to 0.0 <= x[0] >= 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to x[0] == x[1] == 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to 0.0 <= x[0] <= x[1] <= 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to total: x[0] + x[1];
    };
    let _ = model! {
        var x[2];
        subject_to x[0] <= 1.0 && x[1] <= 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to cap[0]: x[0] <= 1.0;
    };
    let _ = model! {
        var x[2];
        subject_to x[0] <=;
    };
    let _ = model! {
        var x[2];
        subject_to x >= 0.0;
    };
    let _ = model! {
        var x;
        subject_to x =< 1.0;
    };
}
