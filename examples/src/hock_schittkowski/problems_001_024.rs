//! Problems 1 to 24.

use std::f64::consts::PI;

use sqp_model::prelude::*;

use super::formulas::{INFINITY, rosenbrock};

/// Problem 1. Rosenbrock's valley, with a bound that stays inactive.
pub fn hs1() -> Model<'static> {
    model! {
        var x[2] in [-INFINITY, -1.5].., start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
    }
}

/// Problem 2. Rosenbrock's valley, cut off by a bound.
pub fn hs2() -> Model<'static> {
    model! {
        var x[2] in [-INFINITY, 1.5].., start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
    }
}

/// Problem 3.
pub fn hs3() -> Model<'static> {
    model! {
        var x[2] in [-INFINITY, 0.0].., start [10.0, 1.0];
        let [x1, x2] = *x;
        minimize x2 + 1e-5 * (x2 - x1).powi(2);
    }
}

/// Problem 4.
pub fn hs4() -> Model<'static> {
    model! {
        var x[2] in [1.0, 0.0].., start [1.125, 0.125];
        let [x1, x2] = *x;
        minimize (x1 + 1.0).powi(3) / 3.0 + x2;
    }
}

/// Problem 5.
pub fn hs5() -> Model<'static> {
    model! {
        var x[2] in [-1.5, -3.0]..=[4.0, 3.0], start 0.0;
        let [x1, x2] = *x;
        minimize (x1 + x2).sin() + (x1 - x2).powi(2) - 1.5 * x1 + 2.5 * x2 + 1.0;
    }
}

/// Problem 6.
pub fn hs6() -> Model<'static> {
    model! {
        var x[2], start [-1.2, 1.0];
        let [x1, x2] = *x;
        minimize (1.0 - x1).powi(2);
        subject_to 10.0 * (x2 - x1.powi(2)) == 0.0;
    }
}

/// Problem 7.
pub fn hs7() -> Model<'static> {
    model! {
        var x[2], start 2.0;
        let [x1, x2] = *x;
        minimize (1.0 + x1.powi(2)).ln() - x2;
        subject_to (1.0 + x1.powi(2)).powi(2) + x2.powi(2) == 4.0;
    }
}

/// Problem 8. A system of equations, with a constant objective.
pub fn hs8() -> Model<'static> {
    model! {
        var x[2], start [2.0, 1.0];
        let [x1, x2] = *x;
        minimize -1.0;
        subject_to x1.powi(2) + x2.powi(2) == 25.0;
        subject_to x1 * x2 == 9.0;
    }
}

/// Problem 9.
pub fn hs9() -> Model<'static> {
    model! {
        var x[2], start 0.0;
        let [x1, x2] = *x;
        minimize (PI * x1 / 12.0).sin() * (PI * x2 / 16.0).cos();
        subject_to 4.0 * x1 - 3.0 * x2 == 0.0;
    }
}

/// Problem 10.
pub fn hs10() -> Model<'static> {
    model! {
        var x[2], start [-10.0, 10.0];
        let [x1, x2] = *x;
        minimize x1 - x2;
        subject_to -3.0 * x1.powi(2) + 2.0 * x1 * x2 - x2.powi(2) >= -1.0;
    }
}

/// Problem 11.
pub fn hs11() -> Model<'static> {
    model! {
        var x[2], start [4.9, 0.1];
        let [x1, x2] = *x;
        minimize (x1 - 5.0).powi(2) + x2.powi(2) - 25.0;
        subject_to x2 - x1.powi(2) >= 0.0;
    }
}

/// Problem 12.
pub fn hs12() -> Model<'static> {
    model! {
        var x[2], start 0.0;
        let [x1, x2] = *x;
        minimize 0.5 * x1.powi(2) + x2.powi(2) - x1 * x2 - 7.0 * x1 - 7.0 * x2;
        subject_to -4.0 * x1.powi(2) - x2.powi(2) >= -25.0;
    }
}

/// Problem 13. No multipliers exist at the minimiser.
pub fn hs13() -> Model<'static> {
    model! {
        var x[2] in 0.0.., start -2.0;
        let [x1, x2] = *x;
        minimize (x1 - 2.0).powi(2) + x2.powi(2);
        subject_to (1.0 - x1).powi(3) - x2 >= 0.0;
    }
}

/// Problem 14.
pub fn hs14() -> Model<'static> {
    model! {
        var x[2], start 2.0;
        let [x1, x2] = *x;
        minimize (x1 - 2.0).powi(2) + (x2 - 1.0).powi(2);
        subject_to x1 - 2.0 * x2 == -1.0;
        subject_to -0.25 * x1.powi(2) - x2.powi(2) >= -1.0;
    }
}

/// Problem 15.
pub fn hs15() -> Model<'static> {
    model! {
        var x[2] in ..=[0.5, INFINITY], start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
        subject_to x1 * x2 >= 1.0;
        subject_to x2.powi(2) + x1 >= 0.0;
    }
}

/// Problem 16.
pub fn hs16() -> Model<'static> {
    model! {
        var x[2] in [-0.5, -INFINITY]..=[0.5, 1.0], start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
        subject_to x2.powi(2) + x1 >= 0.0;
        subject_to x1.powi(2) + x2 >= 0.0;
    }
}

/// Problem 17.
pub fn hs17() -> Model<'static> {
    model! {
        var x[2] in [-0.5, -INFINITY]..=[0.5, 1.0], start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
        subject_to x2.powi(2) - x1 >= 0.0;
        subject_to x1.powi(2) - x2 >= 0.0;
    }
}

/// Problem 18.
pub fn hs18() -> Model<'static> {
    model! {
        var x[2] in [2.0, 0.0]..=50.0, start 2.0;
        let [x1, x2] = *x;
        minimize 0.01 * x1.powi(2) + x2.powi(2);
        subject_to x1 * x2 >= 25.0;
        subject_to x1.powi(2) + x2.powi(2) >= 25.0;
    }
}

/// Problem 19.
pub fn hs19() -> Model<'static> {
    model! {
        var x[2] in [13.0, 0.0]..=100.0, start [20.1, 5.84];
        let [x1, x2] = *x;
        minimize (x1 - 10.0).powi(3) + (x2 - 20.0).powi(3);
        subject_to (x1 - 5.0).powi(2) + (x2 - 5.0).powi(2) >= 100.0;
        subject_to -(x2 - 5.0).powi(2) - (x1 - 6.0).powi(2) >= -82.81;
    }
}

/// Problem 20.
pub fn hs20() -> Model<'static> {
    model! {
        var x[2] in [-0.5, -INFINITY]..=[0.5, INFINITY], start [-2.0, 1.0];
        let [x1, x2] = *x;
        minimize rosenbrock(x1, x2);
        subject_to x2.powi(2) + x1 >= 0.0;
        subject_to x1.powi(2) + x2 >= 0.0;
        subject_to x1.powi(2) + x2.powi(2) >= 1.0;
    }
}

/// Problem 21.
pub fn hs21() -> Model<'static> {
    model! {
        var x[2] in [2.0, -50.0]..=50.0, start -1.0;
        let [x1, x2] = *x;
        minimize 0.01 * x1.powi(2) + x2.powi(2) - 100.0;
        subject_to 10.0 * x1 - x2 >= 10.0;
    }
}

/// Problem 22.
pub fn hs22() -> Model<'static> {
    model! {
        var x[2], start 2.0;
        let [x1, x2] = *x;
        minimize (x1 - 2.0).powi(2) + (x2 - 1.0).powi(2);
        subject_to -x1 - x2 >= -2.0;
        subject_to x2 - x1.powi(2) >= 0.0;
    }
}

/// Problem 23.
pub fn hs23() -> Model<'static> {
    model! {
        var x[2] in -50.0..=50.0, start [3.0, 1.0];
        let [x1, x2] = *x;
        minimize x1.powi(2) + x2.powi(2);
        subject_to x1 + x2 >= 1.0;
        subject_to x1.powi(2) + x2.powi(2) >= 1.0;
        subject_to 9.0 * x1.powi(2) + x2.powi(2) >= 9.0;
        subject_to x1.powi(2) - x2 >= 0.0;
        subject_to x2.powi(2) - x1 >= 0.0;
    }
}

/// Problem 24.
pub fn hs24() -> Model<'static> {
    model! {
        var x[2] in 0.0.., start [1.0, 0.5];
        let [x1, x2] = *x;
        let root3 = 3.0_f64.sqrt();
        minimize ((x1 - 3.0).powi(2) - 9.0) * x2.powi(3) / (27.0 * root3);
        subject_to x1 / root3 - x2 >= 0.0;
        subject_to x1 + root3 * x2 >= 0.0;
        subject_to -x1 - root3 * x2 >= -6.0;
    }
}
