//! Problems 26 to 50.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use sqp_model::prelude::*;

use super::formulas::INFINITY;

/// Problem 26.
pub fn hs26() -> Model<'static> {
    model! {
        var x[3], start [-2.6, 2.0, 2.0];
        let [x1, x2, x3] = *x;
        minimize (x1 - x2).powi(2) + (x2 - x3).powi(4);
        subject_to (1.0 + x2.powi(2)) * x1 + x3.powi(4) == 3.0;
    }
}

/// Problem 27.
pub fn hs27() -> Model<'static> {
    model! {
        var x[3], start 2.0;
        let [x1, x2, x3] = *x;
        minimize 0.01 * (1.0 - x1).powi(2) + (x2 - x1.powi(2)).powi(2);
        subject_to x3.powi(2) + x1 == -1.0;
    }
}

/// Problem 28.
pub fn hs28() -> Model<'static> {
    model! {
        var x[3], start [-4.0, 1.0, 1.0];
        let [x1, x2, x3] = *x;
        minimize (x1 + x2).powi(2) + (x2 + x3).powi(2);
        subject_to x1 + 2.0 * x2 + 3.0 * x3 == 1.0;
    }
}

/// Problem 29.
pub fn hs29() -> Model<'static> {
    model! {
        var x[3], start 1.0;
        let [x1, x2, x3] = *x;
        minimize -x1 * x2 * x3;
        subject_to -x1.powi(2) - 2.0 * x2.powi(2) - 4.0 * x3.powi(2) >= -48.0;
    }
}

/// Problem 30.
pub fn hs30() -> Model<'static> {
    model! {
        var x[3] in [1.0, -10.0, -10.0]..=10.0, start 1.0;
        let [x1, x2, x3] = *x;
        minimize x1.powi(2) + x2.powi(2) + x3.powi(2);
        subject_to x1.powi(2) + x2.powi(2) >= 1.0;
    }
}

/// Problem 31.
pub fn hs31() -> Model<'static> {
    model! {
        var x[3] in [-10.0, 1.0, -10.0]..=[10.0, 10.0, 1.0], start 1.0;
        let [x1, x2, x3] = *x;
        minimize 9.0 * x1.powi(2) + x2.powi(2) + 9.0 * x3.powi(2);
        subject_to x1 * x2 >= 1.0;
    }
}

/// Problem 32.
pub fn hs32() -> Model<'static> {
    model! {
        var x[3] in 0.0.., start [0.1, 0.7, 0.2];
        let [x1, x2, x3] = *x;
        minimize (x1 + 3.0 * x2 + x3).powi(2) + 4.0 * (x1 - x2).powi(2);
        subject_to -x1 - x2 - x3 == -1.0;
        subject_to -x1.powi(3) + 6.0 * x2 + 4.0 * x3 >= 3.0;
    }
}

/// Problem 33.
pub fn hs33() -> Model<'static> {
    model! {
        var x[3] in 0.0..=[INFINITY, INFINITY, 5.0], start [0.0, 0.0, 3.0];
        let [x1, x2, x3] = *x;
        minimize (x1 - 1.0) * (x1 - 2.0) * (x1 - 3.0) + x3;
        subject_to x3.powi(2) - x2.powi(2) - x1.powi(2) >= 0.0;
        subject_to x1.powi(2) + x2.powi(2) + x3.powi(2) >= 4.0;
    }
}

/// Problem 34.
pub fn hs34() -> Model<'static> {
    model! {
        var x[3] in 0.0..=[100.0, 100.0, 10.0], start [0.0, 1.05, 2.9];
        let [x1, x2, x3] = *x;
        minimize -x1;
        subject_to x2 - x1.exp() >= 0.0;
        subject_to x3 - x2.exp() >= 0.0;
    }
}

/// Problem 35.
pub fn hs35() -> Model<'static> {
    model! {
        var x[3] in 0.0.., start 0.5;
        let [x1, x2, x3] = *x;
        minimize 9.0 - 8.0 * x1 - 6.0 * x2 - 4.0 * x3 + 2.0 * x1.powi(2) + 2.0 * x2.powi(2)
            + x3.powi(2) + 2.0 * x1 * x2 + 2.0 * x1 * x3;
        subject_to -x1 - x2 - 2.0 * x3 >= -3.0;
    }
}

/// Problem 36. The post office parcel, with bounds on each side.
pub fn hs36() -> Model<'static> {
    model! {
        var x[3] in 0.0..=[20.0, 11.0, 42.0], start 10.0;
        let [x1, x2, x3] = *x;
        minimize -x1 * x2 * x3;
        subject_to -x1 - 2.0 * x2 - 2.0 * x3 >= -72.0;
    }
}

/// Problem 37. The post office parcel.
pub fn hs37() -> Model<'static> {
    model! {
        var x[3] in 0.0..=42.0, start 10.0;
        let [x1, x2, x3] = *x;
        minimize -x1 * x2 * x3;
        subject_to -x1 - 2.0 * x2 - 2.0 * x3 >= -72.0;
        subject_to x1 + 2.0 * x2 + 2.0 * x3 >= 0.0;
    }
}

/// Problem 38. Wood's function.
pub fn hs38() -> Model<'static> {
    model! {
        var x[4] in -10.0..=10.0, start [-3.0, -1.0, -3.0, -1.0];
        let [x1, x2, x3, x4] = *x;
        minimize 100.0 * (x2 - x1.powi(2)).powi(2) + (1.0 - x1).powi(2)
            + 90.0 * (x4 - x3.powi(2)).powi(2) + (1.0 - x3).powi(2)
            + 10.1 * ((x2 - 1.0).powi(2) + (x4 - 1.0).powi(2)) + 19.8 * (x2 - 1.0) * (x4 - 1.0);
    }
}

/// Problem 39.
pub fn hs39() -> Model<'static> {
    model! {
        var x[4], start 2.0;
        let [x1, x2, x3, x4] = *x;
        minimize -x1;
        subject_to x2 - x1.powi(3) - x3.powi(2) == 0.0;
        subject_to x1.powi(2) - x2 - x4.powi(2) == 0.0;
    }
}

/// Problem 40.
pub fn hs40() -> Model<'static> {
    model! {
        var x[4], start 0.8;
        let [x1, x2, x3, x4] = *x;
        minimize -x1 * x2 * x3 * x4;
        subject_to x1.powi(3) + x2.powi(2) == 1.0;
        subject_to x1.powi(2) * x4 - x3 == 0.0;
        subject_to x4.powi(2) - x2 == 0.0;
    }
}

/// Problem 41.
pub fn hs41() -> Model<'static> {
    model! {
        var x[4] in 0.0..=[1.0, 1.0, 1.0, 2.0], start 2.0;
        let [x1, x2, x3, x4] = *x;
        minimize 2.0 - x1 * x2 * x3;
        subject_to x1 + 2.0 * x2 + 2.0 * x3 - x4 == 0.0;
    }
}

/// Problem 42.
pub fn hs42() -> Model<'static> {
    model! {
        var x[4], start 1.0;
        let [x1, x2, x3, x4] = *x;
        minimize (x1 - 1.0).powi(2) + (x2 - 2.0).powi(2) + (x3 - 3.0).powi(2) + (x4 - 4.0).powi(2);
        subject_to x1 == 2.0;
        subject_to x3.powi(2) + x4.powi(2) == 2.0;
    }
}

/// Problem 43. The Rosen-Suzuki problem.
pub fn hs43() -> Model<'static> {
    model! {
        var x[4], start 0.0;
        let [x1, x2, x3, x4] = *x;
        minimize x1.powi(2) + x2.powi(2) + 2.0 * x3.powi(2) + x4.powi(2) - 5.0 * x1 - 5.0 * x2
            - 21.0 * x3 + 7.0 * x4;
        subject_to -x1.powi(2) - x2.powi(2) - x3.powi(2) - x4.powi(2) - x1 + x2 - x3 + x4 >= -8.0;
        subject_to -x1.powi(2) - 2.0 * x2.powi(2) - x3.powi(2) - 2.0 * x4.powi(2) + x1 + x4
            >= -10.0;
        subject_to -2.0 * x1.powi(2) - x2.powi(2) - x3.powi(2) - 2.0 * x1 + x2 + x4 >= -5.0;
    }
}

/// Problem 44.
pub fn hs44() -> Model<'static> {
    model! {
        var x[4] in 0.0.., start 0.0;
        let [x1, x2, x3, x4] = *x;
        minimize x1 - x2 - x3 - x1 * x3 + x1 * x4 + x2 * x3 - x2 * x4;
        subject_to -x1 - 2.0 * x2 >= -8.0;
        subject_to -4.0 * x1 - x2 >= -12.0;
        subject_to -3.0 * x1 - 4.0 * x2 >= -12.0;
        subject_to -2.0 * x3 - x4 >= -8.0;
        subject_to -x3 - 2.0 * x4 >= -8.0;
        subject_to -x3 - x4 >= -5.0;
    }
}

/// Problem 45.
pub fn hs45() -> Model<'static> {
    model! {
        var x[5] in 0.0..=[1.0, 2.0, 3.0, 4.0, 5.0], start 2.0;
        let [x1, x2, x3, x4, x5] = *x;
        minimize 2.0 - x1 * x2 * x3 * x4 * x5 / 120.0;
    }
}

/// Problem 46.
pub fn hs46() -> Model<'static> {
    model! {
        var x[5], start [FRAC_1_SQRT_2, 1.75, 0.5, 2.0, 2.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x3 - 1.0).powi(2) + (x4 - 1.0).powi(4) + (x5 - 1.0).powi(6);
        subject_to x1.powi(2) * x4 + (x4 - x5).sin() == 1.0;
        subject_to x2 + x3.powi(4) * x4.powi(2) == 2.0;
    }
}

/// Problem 47.
pub fn hs47() -> Model<'static> {
    model! {
        var x[5], start [2.0, SQRT_2, -1.0, 2.0 - SQRT_2, 0.5];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x2 - x3).powi(3) + (x3 - x4).powi(4) + (x4 - x5).powi(4);
        subject_to x1 + x2.powi(2) + x3.powi(3) == 3.0;
        subject_to x2 - x3.powi(2) + x4 == 1.0;
        subject_to x1 * x5 == 1.0;
    }
}

/// Problem 48.
pub fn hs48() -> Model<'static> {
    model! {
        var x[5], start [3.0, 5.0, -3.0, 2.0, -2.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - 1.0).powi(2) + (x2 - x3).powi(2) + (x4 - x5).powi(2);
        subject_to x1 + x2 + x3 + x4 + x5 == 5.0;
        subject_to x3 - 2.0 * x4 - 2.0 * x5 == -3.0;
    }
}

/// Problem 49.
pub fn hs49() -> Model<'static> {
    model! {
        var x[5], start [10.0, 7.0, 2.0, -3.0, 0.8];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x3 - 1.0).powi(2) + (x4 - 1.0).powi(4) + (x5 - 1.0).powi(6);
        subject_to x1 + x2 + x3 + 4.0 * x4 == 7.0;
        subject_to x3 + 5.0 * x5 == 6.0;
    }
}

/// Problem 50.
pub fn hs50() -> Model<'static> {
    model! {
        var x[5], start [35.0, -31.0, 11.0, 5.0, -5.0];
        let [x1, x2, x3, x4, x5] = *x;
        minimize (x1 - x2).powi(2) + (x2 - x3).powi(2) + (x3 - x4).powi(4) + (x4 - x5).powi(2);
        subject_to x1 + 2.0 * x2 + 3.0 * x3 == 6.0;
        subject_to x2 + 2.0 * x3 + 3.0 * x4 == 6.0;
        subject_to x3 + 2.0 * x4 + 3.0 * x5 == 6.0;
    }
}
