//! Each model has one mistake that only the types reveal.

use sqp_model::prelude::*;

const COUNT: usize = 3;

fn square(v: f64) -> f64 {
    v * v
}

fn norm(v: &[f64]) -> f64 {
    v[0].hypot(v[1])
}

struct Spring {
    stiffness: f64,
}

impl Spring {
    fn energy(&self, stretch: f64) -> f64 {
        self.stiffness * stretch * stretch
    }
}

fn main() {
    let _ = model! {
        var x;
        minimize square(x);
    };
    let _ = model! {
        var x[2];
        minimize x.iter().map(|v| 1.0 + square(v * 2.0)).sum::<f64>();
    };
    let _ = model! {
        var x[2];
        minimize x.iter().copied().map(square).sum::<f64>();
    };
    let _ = model! {
        var x[2];
        minimize norm(x);
    };
    let _ = model! {
        var x;
        minimize Spring { stiffness: 1.0 }.energy(x);
    };
    let _ = model! {
        var x;
        let spring = Spring { stiffness: x };
        minimize spring.stiffness;
    };
    let _ = model! {
        var x in 0.0..=COUNT;
    };
    let _ = model! {
        var x;
        subject_to x <= COUNT;
    };
    let _ = model! {
        var x;
        minimize x * COUNT;
    };
    let _ = model! {
        var x;
        minimize x * y;
    };
    let _ = model! {
        var q[2][2];
        minimize norm(q[0]);
    };
    let _ = model! {
        var x;
        minimize square(2.0 * cube(x));
    };
    let _ = model! {
        var x;
        minimize at_one(|t| t * x);
    };
}

fn cube(v: Real) -> Real {
    v * v * v
}

fn at_one(function: impl Fn(f64) -> f64) -> f64 {
    function(1.0)
}
