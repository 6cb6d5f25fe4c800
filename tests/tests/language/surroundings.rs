//! `model!` among other code: borrowing, generics, macros, names and lints.

#![deny(warnings, clippy::all, clippy::pedantic)]

use sqp_model::prelude::*;
use sqp_tests::assert_close;

#[track_caller]
fn assert_optimum(model: &Model<'_>, name: &str, expected: f64) {
    assert_close(model.solve().unwrap().value(name), expected, 1e-7);
}

fn owning(targets: Vec<f64>) -> Model<'static> {
    model!(move {
        var t, start targets[0];
        minimize targets.iter().map(|target| (t - target).powi(2)).sum::<f64>();
    })
}

#[test]
fn a_model_can_own_its_data_and_change_threads() {
    let model = owning(vec![1.0, 3.0]);
    std::thread::spawn(move || assert_optimum(&model, "t", 2.0))
        .join()
        .unwrap();
}

struct Fit {
    targets: Vec<f64>,
}

impl Fit {
    const FLOOR: f64 = 2.5;

    fn loss(&self, t: Real, i: usize) -> Real {
        (t - self.targets[i]).powi(2)
    }

    fn model(&self) -> Model<'_> {
        model! {
            var t in Self::FLOOR..;
            let mut cost = 0.0;
            for i in 0..self.targets.len() {
                cost += self.loss(t, i);
            }
            minimize cost;
            subject_to self.loss(t, 0) <= 100.0;
        }
    }
}

#[test]
fn a_method_can_build_a_model() {
    let targets = vec![1.0, 3.0];
    assert_optimum(&Fit { targets }.model(), "t", 2.5);
}

fn generic<const N: usize, T: Copy + Into<f64> + Sync>(
    data: &[T; N],
    loss: impl Fn(Real) -> Real + Sync,
) -> f64 {
    let model = model! {
        var t;
        var unused[N] in 0.0..=0.0;
        minimize data.iter().map(|&d| loss(t - d.into())).sum::<f64>();
    };
    model.solve().unwrap().value("t")
}

#[test]
fn a_generic_function_can_build_a_model() {
    assert_close(generic(&[1_u8, 5], |r| r * r), 3.0, 1e-7);
}

macro_rules! bounded {
    ($name:ident in $range:expr, $objective:expr, $label:ident: $constraint:expr) => {
        model! {
            var $name in $range;
            minimize 2.0 * $objective;
            subject_to $label: $constraint;
        }
    };
}

#[test]
fn another_macro_can_write_a_model() {
    assert_optimum(
        &bounded!(t in 0.0..=9.0, t * t - 8.0 * t, cap: t <= 5.0),
        "t",
        4.0,
    );
}

#[test]
fn keywords_are_names_everywhere_else() {
    struct Settings {
        var: f64,
        start: f64,
    }
    let (var, start, param, maximize) = (1.0, 2.0, [3.0], true);
    let model = model! {
        var t in var..=start + param[0], start start;
        var start in start..=start, start 2.0;
        let settings = Settings { var, start: 0.5 };
        let mut minimize = { var } + settings.var;
        minimize -= settings.start;
        minimize *= if maximize { param[0] } else { var };
        minimize (t - minimize).powi(2) + start;
    };
    assert_optimum(&model, "t", 4.5);
}

#[test]
fn the_expansion_takes_no_names() {
    #[allow(dead_code)]
    mod shadows {
        pub struct Real;
        pub struct Box;
        pub struct Option;
        pub struct Some;
        pub struct Vec;
        pub fn real() {}
    }
    #[allow(unused_imports)]
    use shadows::{Box, Option, Real, Some, Vec, real};
    let (shape, entries, change, link0, item, argument0) = (1, 1.0, 2.0, 3.0, 4.0, 5.0);
    let model = sqp_model::model! {
        var x[shape], start entries;
        var t in entries..=argument0;
        let mut sums = [0.0];
        sums[0] += change * x[0] * x[0];
        minimize sums[0] + std::convert::identity(t - link0).powi(2);
        subject_to named: t <= item;
    };
    assert_optimum(&model, "t", 3.0);
}

#[test]
fn rewritten_code_raises_no_lint() {
    let model = model! {
        var t in -5.0..=5.0;
        var T[2][2] in 0.0..=(1.0 + 1.0);
        param p = 1.0;
        fn huber(r: f64) -> f64 {
            const HALF: f64 = 0.5;
            if r < 0.0 {
                return huber(-r);
            }
            if r < 1.0 { HALF * r * r } else { r - HALF }
        }
        type Pair = [f64; 2];
        let square = |v: f64| v * v;
        let (mut sum, mut count) = (0.0, 0.0);
        let mut pair: Pair = [0.0, 1.0];
        while count < 2.0 {
            count += 1.0;
            sum += huber(t - p) + huber(count) + square(t - p) * square(count);
        }
        for i in 0..2 {
            subject_to T[i][0] <= 1.0;
        }
        if sum > 100.0 {
            sum += 1.0;
        }
        pair[0] += (t - 1.0) * (t - 1.0);
        minimize (sum + pair[0] + (1.0_f64 + 1.0).max(T[0][0]));
        subject_to (t + 1.0) <= (3.0 + p);
    };
    assert_optimum(&model, "t", 1.0);
}

#[test]
fn a_model_can_be_solved_inside_another() {
    let model = model! {
        var t;
        let square = t * t;
        let inner = model! { var u; minimize (u - 3.0).powi(2); };
        minimize square - 2.0 * t * inner.solve().unwrap().value("u");
    };
    assert_optimum(&model, "t", 3.0);
}

fn square(v: Real) -> Real {
    v * v
}

fn total(list: &[f64]) -> f64 {
    list.iter().sum()
}

fn give_up(level: f64) -> ! {
    panic!("the level {level} is negative")
}

#[test]
fn converted_arguments_raise_no_lint() {
    let levels = [1.0, 2.0];
    let model = model! {
        param offsets[2] = levels;
        var t;
        if total(&levels) < 0.0 {
            give_up(levels[0]);
        }
        minimize square(t - total(offsets) - square(levels[1]));
    };
    assert_optimum(&model, "t", 7.0);
}
