//! Each item or model has one thing that cannot be differentiated.

use sqp_model::prelude::*;

fn legacy(v: f64) -> f64 {
    v
}

#[differentiable]
fn calls_outside(v: f64) -> f64 {
    legacy(v)
}

#[differentiable]
fn narrows(v: f64) -> f64 {
    f64::from(v as f32)
}

#[differentiable]
fn takes_bits(v: f64) -> u64 {
    v.to_bits()
}

#[differentiable]
const fn constant(v: f64) -> f64 {
    v
}

#[differentiable]
static LIMIT: f64 = 1.0;

#[differentiable(twice)]
fn with_arguments(v: f64) -> f64 {
    v
}

struct Spring(f64);

impl Spring {
    #[differentiable]
    fn force(&self, v: f64) -> f64 {
        self.0 * v
    }
}

fn main() {
    let _ = calls_outside(LIMIT) + narrows(1.0) + constant(1.0) + with_arguments(1.0);
    let _ = (takes_bits(1.0), Spring(1.0).force(1.0));
    let _ = model! {
        var x;
        var y;
        minimize external(&[x], |v| v[0] * y);
    };
    let _ = model! {
        var x;
        minimize external(&[x], |v| v[0] > 0.0);
    };
    let _ = model! {
        var x;
        var y, size x;
    };
    let _ = model! {
        var x, size 1.0, size 2.0;
    };
    }
