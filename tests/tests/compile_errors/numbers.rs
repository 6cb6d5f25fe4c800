//! Each model has one mistake with a number.

use sqp_model::prelude::*;

fn main() {
    let _ = model! {
        var x;
        minimize x as f64;
    };
    let _ = model! {
        var x;
        minimize f64::from(x as i32);
    };
    let _ = model! {
        var x;
        minimize 2 * x;
    };
    let _ = model! {
        var x;
        minimize x.max(0);
    };
    let _ = model! {
        var x;
        minimize x ^ 2;
    };
    let _ = model! {
        var x;
        minimize x.powi(x);
    };
    let _ = model! {
        var x;
        minimize if x > 0.0 { x } else { 0 };
    };
    let _ = model! {
        var x;
        minimize [1.0, 2.0][x];
    };
    let _ = model! {
        var x;
        subject_to x >= 0;
    };
    let _ = model! {
        var x in 0..=1;
    };
    let _ = model! {
        var x[2], start [1, 2];
    };
    let _ = model! {
        var x;
        let mut cost = 0;
        cost += x * x;
        minimize cost;
    };
    let _ = model! {
        var x;
        minimize x.pow(2);
    };
    let _ = model! {
        var x;
        minimize x.powi(2.0);
    };
    let _ = model! {
        var x[2];
        minimize x.iter().map(|v| f64::from(*v as i32)).sum::<f64>();
    };
}
