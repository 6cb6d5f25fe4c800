//! Each model has one mistake in a declaration.

use sqp_model::prelude::*;

fn main() {
    let _ = model! {
        var x in 0.0..1.0;
    };
    let _ = model! {
        var x in 0.0..=;
    };
    let _ = model! {
        var x in 0.0..=1.0 start 0.5;
    };
    let _ = model! {
        var x, start 0.5, in 0.0..=1.0;
    };
    let _ = model! {
        var x, start = 0.5;
    };
    let _ = model! {
        var x, y;
    };
    let _ = model! {
        var x >= 0.0;
    };
    let _ = model! {
        var q[2, 3];
    };
    let _ = model! {
        param p;
    };
    let _ = model! {
        var x;
        var y in 0.0..=x;
    };
    let _ = model! {
        var x;
        var y[2], start |_| 2.0 * x;
    };
    let _ = model! {
        var x;
        var y[x];
    };
    let _ = model! {
        var x;
        var y[x as usize];
    };
    let _ = model! {
        var x;
        param p = x;
    };
    let _ = model! {
        var x[2];
        x[0] = 1.0;
    };
    let _ = model! {
        var x in 0.0.., strat 1.0;
    };
}
