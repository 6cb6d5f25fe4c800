//! The differences of a black box are about as accurate as its noise allows, in any units and at
//! any offset.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use sqp_model::prelude::*;
use sqp_tests::assert_all_close;

const SEEDS: Range<u64> = 0..40;
const N: usize = 3;

/// A strictly convex function with features of width 1, whose minimum is at `centre`.
struct Bowl {
    base: f64,
    directions: [[f64; N]; N],
    centre: [f64; N],
    units: [f64; N],
    /// A point to differentiate at, or to start from.
    start: [f64; N],
}

/// How a bowl's inputs are placed.
#[derive(Debug, Clone, Copy)]
enum Frame {
    Plain,
    Units,
    Offsets,
    /// The start is zero, which tells nothing of the units.
    UnitsFromZero,
}

/// What spoils a bowl's value.
#[derive(Debug, Clone, Copy)]
enum Noise {
    None,
    Single,
    Decimals(usize),
    Added(f64),
}

impl Bowl {
    fn new(seed: u64, frame: Frame) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut signed = || (0.3 + 0.7 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
        let directions = [[(); N]; N].map(|row| row.map(|()| signed()));
        let (near, away) = ([(); N].map(|()| signed()), [(); N].map(|()| signed()));
        let units = [(); N].map(|()| match frame {
            Frame::Units | Frame::UnitsFromZero => 10.0_f64.powi(rng.i32(-9..=9)),
            Frame::Plain | Frame::Offsets => 1.0,
        });
        let start: [f64; N] = std::array::from_fn(|j| match frame {
            Frame::Offsets => near[j] + [0.0, 2020.0, 1e6, 1.7e9][rng.usize(..4)],
            Frame::UnitsFromZero => 0.0,
            Frame::Plain | Frame::Units => near[j] * units[j],
        });
        Self {
            base: [0.0, 1.0, 10.0][rng.usize(..3)],
            directions,
            centre: std::array::from_fn(|j| start[j] + away[j] * units[j]),
            units,
            start,
        }
    }

    /// The distances from the centre, in the units.
    fn distances(&self, x: &[f64]) -> [f64; N] {
        std::array::from_fn(|j| (x[j] - self.centre[j]) / self.units[j])
    }

    /// The value, and its slopes by the distances.
    fn exact(&self, x: &[f64]) -> (f64, [f64; N]) {
        let d = self.distances(x);
        let mut value = self.base + d.iter().map(|d| 0.5 * d * d).sum::<f64>();
        let mut slopes = d;
        for a in &self.directions {
            let v: f64 = a.iter().zip(d).map(|(a, d)| a * d).sum();
            value += v.hypot(1.0) - 1.0;
            (0..N).for_each(|j| slopes[j] += a[j] * v / v.hypot(1.0));
        }
        (value, slopes)
    }

    fn noisy(&self, x: &[f64], noise: Noise) -> f64 {
        let (value, _) = self.exact(x);
        match noise {
            Noise::None => value,
            Noise::Single => f64::from(value as f32),
            Noise::Decimals(count) => format!("{value:.count$}").parse().unwrap(),
            Noise::Added(level) => {
                let hash = |hash: u64, x: &f64| Rng::with_seed(hash ^ x.to_bits()).u64(..);
                value + level * (2.0 * Rng::with_seed(x.iter().fold(0, hash)).f64() - 1.0)
            }
        }
    }

    fn model(&self, noise: Noise) -> Model<'_> {
        model!(move {
            var x[N], start self.start;
            minimize external(&x, |x| self.noisy(x, noise));
        })
    }

    /// The largest error of a slope at `x`, beside the largest slope or 1.
    fn slope_error(&self, x: &[f64], gradient: &[f64]) -> f64 {
        let (_, slopes) = self.exact(x);
        let errors = (0..N).map(|j| (gradient[j] * self.units[j] - slopes[j]).abs());
        assert!(gradient.iter().all(|slope| slope.is_finite()));
        errors.fold(0.0, f64::max) / slopes.iter().fold(1.0, |most, slope| slope.abs().max(most))
    }
}

const FRAMES: [Frame; 4] = [
    Frame::Plain,
    Frame::Units,
    Frame::Offsets,
    Frame::UnitsFromZero,
];

/// Checks the slopes at the start against the error of the best central difference for this
/// `level` of noise. Slopes that pass their check with 3·10⁻⁸ are not improved on.
fn assert_slopes(noise: Noise, level: f64) -> Result<(), Error> {
    let allowed = 30.0 * level.powf(2.0 / 3.0).max(3e-8);
    for frame in FRAMES {
        for seed in SEEDS {
            let bowl = Bowl::new(seed, frame);
            let point = bowl.model(noise).evaluate(&bowl.start)?;
            let error = bowl.slope_error(&bowl.start, point.gradient());
            assert!(
                error < allowed,
                "{noise:?}, {frame:?}, seed {seed}: {error:e}"
            );
        }
    }
    Ok(())
}

#[test]
fn slopes_of_exact_code() -> Result<(), Error> {
    assert_slopes(Noise::None, f64::EPSILON)
}

#[test]
fn slopes_of_single_precision() -> Result<(), Error> {
    assert_slopes(Noise::Single, 1e-7)
}

#[test]
fn slopes_of_printed_digits() -> Result<(), Error> {
    assert_slopes(Noise::Decimals(4), 3e-5)?;
    assert_slopes(Noise::Decimals(8), 3e-9)
}

#[test]
fn slopes_with_added_noise() -> Result<(), Error> {
    [1e-12, 1e-9, 1e-6]
        .into_iter()
        .try_for_each(|level| assert_slopes(Noise::Added(level), level))
}

/// The last point of a solve. Noise may keep it from a verdict.
fn last_point(model: &Model<'_>) -> Solution {
    model
        .solve()
        .unwrap_or_else(|error| error.into_solution().unwrap())
}

#[test]
fn a_solve_ends_as_near_the_minimum_as_values_can_tell() {
    let noises = [
        (Noise::None, 1e-10),
        (Noise::Single, 1e-6),
        (Noise::Decimals(6), 1e-6),
        (Noise::Added(1e-8), 1e-8),
    ];
    for (noise, level) in noises {
        for frame in [Frame::Plain, Frame::Units] {
            for seed in SEEDS {
                let bowl = Bowl::new(seed, frame);
                let excess = bowl.exact(last_point(&bowl.model(noise)).x()).0 - bowl.base;
                assert!(
                    excess < 10.0 * level,
                    "{noise:?}, {frame:?}, seed {seed}: {excess:e}"
                );
            }
        }
    }
}

#[test]
fn steps_shrink_with_the_noise_of_an_output_that_goes_to_zero() {
    for seed in SEEDS {
        let bowl = Bowl {
            base: 0.0,
            ..Bowl::new(seed, Frame::Plain)
        };
        // The steps that suit the start would leave an error of 10⁻⁵, by the cubic term.
        let code = |x: &[f64]| {
            let terms = bowl.distances(x).map(|d| d.exp_m1() - d);
            f64::from(terms.iter().sum::<f64>() as f32)
        };
        let model = model! { var x[N], start bowl.start; minimize external(&x, code); };
        assert_all_close(last_point(&model).x(), &bowl.centre, 1e-6);
    }
}

#[test]
fn a_rounded_output_is_noticed_beside_an_exact_and_a_constant_one() -> Result<(), Error> {
    for frame in FRAMES {
        for seed in SEEDS {
            let bowl = Bowl::new(seed, frame);
            let code = |x: &[f64]| {
                [
                    bowl.noisy(x, Noise::Decimals(6)),
                    bowl.exact(x).0.sqrt(),
                    2.0,
                ]
            };
            let model = model! {
                var x[N], start bowl.start;
                let [rounded, exact, constant] = external(&x, code);
                minimize rounded;
                subject_to exact <= constant;
            };
            let error = bowl.slope_error(&bowl.start, model.evaluate(&bowl.start)?.gradient());
            assert!(error < 2e-3, "{frame:?}, seed {seed}: {error:e}");
        }
    }
    Ok(())
}

#[test]
fn slopes_on_a_bound_and_within_huge_ones() -> Result<(), Error> {
    for (noise, allowed) in [(Noise::None, 1e-6), (Noise::Single, 2e-3)] {
        for seed in SEEDS {
            let bowl = Bowl::new(seed, Frame::Offsets);
            let (lower, upper) = (
                [bowl.start[0], -1e15, -f64::MAX],
                [1e19, bowl.start[1], f64::MAX],
            );
            let has_left = AtomicBool::new(false);
            let code = |x: &[f64]| {
                let is_inside = (0..N).all(|j| (lower[j]..=upper[j]).contains(&x[j]));
                has_left.fetch_or(!is_inside, Ordering::Relaxed);
                bowl.noisy(x, noise)
            };
            let model = model! {
                var x[N] in lower..=upper, start bowl.start;
                minimize external(&x, code);
            };
            let error = bowl.slope_error(&bowl.start, model.evaluate(&bowl.start)?.gradient());
            assert!(!has_left.load(Ordering::Relaxed));
            assert!(error < allowed, "{noise:?}, seed {seed}: {error:e}");
        }
    }
    Ok(())
}

/// The minimum of eᵈ − 2d + p·d moves by −½ for a unit of p, which takes its second derivative.
#[test]
fn second_differences_at_any_offset() -> Result<(), Error> {
    for (offset, unit) in [
        (0.0, 1.0),
        (0.0, 1e-9),
        (0.0, 1e9),
        (2020.0, 1.0),
        (1e6, 1.0),
        (1.7e9, 1.0),
    ] {
        for has_gradient in [false, true] {
            let value = |x: &[f64]| ((x[0] - offset) / unit).exp() - 2.0 * (x[0] - offset) / unit;
            let with_gradient = |x: &[f64], slope: &mut [f64]| {
                slope[0] = (((x[0] - offset) / unit).exp() - 2.0) / unit;
                value(x)
            };
            let model = model! {
                param p = 0.0;
                var x, start offset + unit * 2.0_f64.ln();
                let cost = if has_gradient {
                    external_with_gradient(&[x], with_gradient)
                } else {
                    external(&[x], value)
                };
                minimize cost + p * (x - offset) / unit;
            };
            let rate = model.sensitivities(&model.solve()?)?.values("x", "p")?[0];
            assert_all_close(&[rate / unit], &[-0.5], 1e-5);
        }
    }
    Ok(())
}

/// What a fast sensor reads at time 2 of Lotka and Volterra's prey, by Heun's method. The steps
/// keep its difference from Euler's within `tolerance`, and wander at the edge of stability.
/// Without a tolerance they are short and equal.
fn prey(rates: &[f64], tolerance: Option<f64>) -> f64 {
    let slope = |[u, v, reading]: [f64; 3]| {
        [
            u * (rates[0] - v),
            v * (rates[1] * u - rates[2]),
            300.0 * (u - reading),
        ]
    };
    let (mut time, mut state, mut h) = (0.0, [2.0, 1.0, 2.0], 1e-3_f64);
    while time < 2.0 {
        h = h.min(2.0 - time);
        let early = slope(state);
        let late = slope([0, 1, 2].map(|k| state[k] + h * early[k]));
        let error: f64 = (0..3).map(|k| 0.5 * h * (late[k] - early[k]).abs()).sum();
        if tolerance.is_none_or(|tolerance| error <= tolerance) {
            state = [0, 1, 2].map(|k| state[k] + 0.5 * h * (early[k] + late[k]));
            time += h;
        }
        h *= tolerance.map_or(1.0, |tolerance| {
            (0.9 * (tolerance / error).sqrt()).clamp(0.2, 5.0)
        });
    }
    state[2]
}

#[test]
fn slopes_of_an_adaptive_integrator() -> Result<(), Error> {
    for seed in SEEDS {
        let mut rng = Rng::with_seed(seed);
        let rates = [(); N].map(|()| 0.7 + 0.6 * rng.f64());
        let model =
            model! { var k[N], start rates; minimize external(&k, |k| prey(k, Some(1e-3))); };
        let expected = [0, 1, 2].map(|j| {
            let moved = |step: f64| {
                prey(
                    &[0, 1, 2].map(|k| rates[k] + if k == j { step } else { 0.0 }),
                    None,
                )
            };
            (moved(1e-5) - moved(-1e-5)) / 2e-5
        });
        assert_all_close(model.evaluate(&rates)?.gradient(), &expected, 0.05);
    }
    Ok(())
}

#[test]
fn an_ignored_input_and_a_constant_output_cost_few_calls_and_none_far_away() -> Result<(), Error> {
    let seen = Mutex::new(Vec::new());
    let code = |x: &[f64]| {
        seen.lock().unwrap().push(x[1]);
        [(x[0] - 1.0).cosh(), 3.0]
    };
    let model = model! {
        var x[2], start [2.0, 5.0];
        let [cost, constant] = external(&x, code);
        minimize cost;
        subject_to constant <= 4.0;
    };
    assert_all_close(
        model.evaluate(&[2.0, 5.0])?.gradient(),
        &[1.0_f64.sinh(), 0.0],
        1e-9,
    );
    let ignored = seen.lock().unwrap().clone();
    assert!(
        ignored.len() < 12 && ignored.iter().all(|x| (2.5..=7.5).contains(x)),
        "{ignored:?}"
    );
    let solution = model.solve()?;
    assert_all_close(solution.x(), &[1.0, 5.0], 1e-6);
    assert!(solution.external_calls() < 60, "{solution}");
    Ok(())
}

#[test]
fn a_root_at_zero_is_no_noise_beside_a_steep_slope() -> Result<(), Error> {
    for weight in [1.0, 1e3, 1e6] {
        let model = model! {
            var x[2] in 0.0.., start [0.0, 1.0];
            minimize external(&x, |x| x[0].sqrt() + weight * x[1].exp());
        };
        let slope = model.evaluate(&[0.0, 1.0])?.gradient()[1];
        assert_all_close(&[slope], &[weight * 1.0_f64.exp()], 1e-7);
    }
    Ok(())
}

#[test]
fn inputs_that_are_not_finite_give_an_error() {
    for bad in [f64::NAN, f64::INFINITY] {
        let model = model! { var x, start 1.0; minimize external(&[x, x * bad], |v| v[0] * v[1]); };
        assert!(model.solve().is_err());
        assert!(
            !model
                .evaluate(&[2.0])
                .is_ok_and(|point| point.objective().is_finite())
        );
    }
}
