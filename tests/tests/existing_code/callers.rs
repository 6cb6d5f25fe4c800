//! Callers on `f64` must not notice `#[differentiable]`.

use sqp_model::prelude::*;
use sqp_tests::library::{Vec2, distance, integrate};

#[differentiable]
fn hill(dose: f64, half: f64) -> f64 {
    dose.mul_add(0.1, dose) / (half + dose)
}

#[differentiable]
fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[differentiable]
fn at_nodes(f: impl Fn(f64) -> f64) -> f64 {
    f(0.25) + f(0.75)
}

struct Settings {
    gain: f64,
}

#[differentiable]
fn doubled(settings: &Settings) -> f64 {
    2.0 * settings.gain
}

#[differentiable]
#[derive(Debug, PartialEq)]
struct Tank {
    name: String,
    level: f64,
    history: Vec<f64>,
}

#[differentiable]
impl Default for Tank {
    fn default() -> Self {
        Self {
            name: "main".into(),
            level: 1.5,
            history: Vec::new(),
        }
    }
}

/// An `impl` without the attribute goes on serving `f64`.
impl Tank {
    fn bits(&self) -> u64 {
        self.level.to_bits()
    }
}

#[test]
fn results_are_those_of_the_code_as_written() {
    let (dose, half) = (0.3_f64, 0.7);
    assert_eq!(
        hill(dose, half).to_bits(),
        (dose.mul_add(0.1, dose) / (half + dose)).to_bits()
    );
}

#[test]
fn types_are_inferred_as_before() {
    assert_eq!(hill(0.0, 1.0).sqrt(), 0.0);
    assert_eq!(hill("0".parse().unwrap(), 1.0), 0.0);
    assert_eq!(hill(0_u8.into(), [1.0, 2.0].iter().sum::<f64>()), 0.0);
    let (list, boxed) = (vec![1.0, 3.0], Box::<[f64]>::from([2.0]));
    assert_eq!(mean(&list).max(mean(&boxed)).min(mean(&[4.0])), 2.0);
    assert_eq!(at_nodes(|t| t.floor() + 1.0).abs(), 2.0);
    assert_eq!(integrate(|t| t.powi(0), 0.0, 3.0).round(), 3.0);
    assert_eq!(doubled(&Settings { gain: 2.0 }).sqrt(), 2.0);
}

#[test]
fn functions_are_still_values() {
    let pointer: fn(f64, f64) -> f64 = hill;
    let object: &dyn Fn(&[f64]) -> f64 = &mean;
    assert_eq!(pointer(0.0, 1.0) + object(&[5.0]), 5.0);
    assert_eq!(
        [Vec2::new(3.0, 4.0)].iter().map(Vec2::length).sum::<f64>(),
        5.0
    );
    assert_eq!([0.0].map(Vec2::at_angle), [Vec2 { x: 1.0, y: 0.0 }]);
}

#[test]
fn structs_keep_their_size_constants_and_traits() {
    const CORNER: Vec2 = Vec2::new(3.0, 4.0);
    assert_eq!(size_of::<Vec2>(), 16);
    assert_eq!(distance(Vec2::default(), CORNER).sqrt(), 5.0_f64.sqrt());
    assert_eq!(
        (2.0 * CORNER - Vec2::from([1.0, 1.0]) * 0.5).to_string(),
        "(5.5, 7.5)"
    );
    assert_eq!(format!("{:?}", Vec2::ZERO), "Vec2 { x: 0.0, y: 0.0 }");
    assert_eq!(Tank::default().level.floor(), 1.0);
    let spare = Tank {
        level: 0.0,
        ..Default::default()
    };
    assert_eq!((spare.bits(), &*spare.name), (0, "main"));
}

#[test]
fn the_same_items_serve_a_model() -> Result<(), Error> {
    let model = model! {
        var x[2], start 1.0;
        let tank = Tank { level: x[0], ..Tank::default() };
        let gain = doubled(&Settings { gain: 0.5 });
        minimize (tank.level - gain).powi(2) + at_nodes(|t| (x[1] - t).powi(2)) + mean(&[0.0, hill(0.0, x[0])]);
    };
    sqp_tests::assert_all_close(model.solve()?.x(), &[1.0, 0.5], 1e-7);
    Ok(())
}
