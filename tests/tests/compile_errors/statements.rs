//! Each model has one mistake between its statements.

use sqp_model::prelude::*;

fn main() {
    let _ = model! {
        var x;
        minimize x * x;
        maximize x;
    };
    let _ = model! {
        var x
        minimize x * x;
    };
    let _ = model! {
        var x in 0.0..
        minimize x * x;
    };
    let _ = model! {
        var x;
        minimize x * x
        subject_to x >= 1.0;
    };
    let _ = model! {
        var x;
        let square = x * x
        minimize square;
    };
    let _ = model! {
        var x;
        subject_to x >= 1.0
        for _ in 0..2 {}
    };
    let _ = model! {
        var x;
        minimise x * x;
    };
    let _ = model! {
        var x;
        minimze (x - 1.0).powi(2);
    };
    let _ = model! {
        var x;
        subject to x >= 1.0;
    };
    let _ = model! {
        variable x;
    };
    let _ = model! {
        var x;
        minimize 2.0 x;
    };
    let _ = model! {
        var x;
        minimize: x * x;
    };
    let _ = model! {
        var x;
        minimize x * x <= 1.0;
    };
}
