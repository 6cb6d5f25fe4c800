//! Differentiable structs, marked one item at a time, as data and with variables in them.

use sqp_model::prelude::*;
use sqp_tests::library::{Vec2, distance, integrate};
use sqp_tests::{assert_all_close, assert_close, assert_derivatives_agree};

use crate::support::assert_same;

#[test]
fn a_struct_from_another_crate_meets_data_on_either_side() -> Result<(), Error> {
    let towns = [
        Vec2::new(0.0, 0.0),
        Vec2::new(2.0, 0.0),
        Vec2::new(1.0, 3.0),
    ];
    let wind = Vec2::new(0.0, 0.0);
    let model = model! {
        var p[2], start [0.5, 1.0];
        let depot: Vec2 = Vec2::new(p[0], p[1]) + wind * p[0];
        let there: f64 = towns.iter().map(|&town| distance(town, depot)).sum();
        let back: f64 = towns.iter().map(|&town| (town - depot).length()).sum();
        let pull: Vec2 = towns.iter().map(|&town| (depot - town).unit()).sum();
        minimize there + back + 0.0 * (2.0 * pull)[0];
    };
    assert_all_close(model.solve()?.x(), &[1.0, 1.0 / 3.0_f64.sqrt()], 1e-7);
    Ok(())
}

#[test]
fn a_struct_that_starts_as_data_takes_variables_in() -> Result<(), Error> {
    let model = model! {
        var angle[2], start [0.3, 1.0];
        fn reach(tip: &Vec2) -> f64 {
            tip.x
        }
        let (mut tip, mut copy, mut literal) = (Vec2::ZERO, Vec2::default(), Vec2 { x: 0.0, y: 1.0 });
        for &a in angle {
            tip += Vec2::at_angle(a);
            tip *= 1.0;
        }
        copy.y = tip.y;
        copy.x = 1.0;
        literal.x += angle[0];
        let mixed = Vec2 { x: 0.0, y: copy.y };
        maximize reach(&tip) - (literal.x - angle[0]).powi(2);
        subject_to mixed.dot(Vec2 { x: 5.0, y: 1.0 }) == copy.x;
    };
    assert_all_close(model.solve()?.x(), &[0.5_f64.asin(); 2], 1e-7);
    Ok(())
}

#[test]
fn a_callback_may_be_the_only_argument_with_a_variable() -> Result<(), Error> {
    let model = model! {
        var slope;
        var end in 0.1..=3.0, start 2.0;
        minimize integrate(|t| (slope * t - 1.0).powi(2), 0.0, 1.0);
        subject_to integrate(|t| t * t, 0.0, end) == 9.0 / 8.0;
        subject_to integrate(f64::exp, 0.0, end) >= 0.0;
    };
    assert_all_close(model.solve()?.x(), &[1.5, 1.5], 1e-7);
    Ok(())
}

/// Neither is marked, so their numbers are data.
struct Tariff {
    base: f64,
    cap: f64,
    steps: Vec<(f64, f64)>,
    rounding: Box<dyn Fn(usize) -> f64 + Sync>,
}

#[derive(Clone, Copy, PartialEq)]
enum Season {
    Summer,
    Winter,
}

#[differentiable]
impl Tariff {
    fn flat(base: f64) -> Self {
        Self {
            base,
            cap: 100.0,
            steps: vec![(1.0, 2.0)],
            rounding: Box::new(|_| 0.0),
        }
    }

    fn bill(&self, used: f64) -> f64 {
        let steps = self
            .steps
            .iter()
            .map(|&(from, rate)| rate * (used - from).max(0.0).powi(2));
        self.cap.min(self.base + steps.sum::<f64>()) + (self.rounding)(2)
    }
}

type Loads = [f64; 2];

#[differentiable]
fn yearly(tariff: &Tariff, season: Season, loads: Loads) -> f64 {
    let mut total = tariff.base;
    for load in loads {
        total += tariff.bill(load);
    }
    let floor = if season == Season::Winter {
        tariff.base
    } else {
        loads[0]
    };
    let scaled: Loads = loads.map(|load| load * 2.0);
    total + tariff.cap.min(scaled[1]) + floor
}

#[test]
fn a_plain_struct_and_an_alias_pass_through_marked_code() -> Result<(), Error> {
    let tariff = Tariff::flat(3.0);
    for season in [Season::Summer, Season::Winter] {
        let model = model! { var load[2]; minimize yearly(&tariff, season, *load); };
        assert_close(
            model.evaluate(&[2.0, 3.0])?.objective(),
            yearly(&tariff, season, [2.0, 3.0]),
            1e-14,
        );
        assert_derivatives_agree(&model, &[2.0, 3.0]);
    }
    Ok(())
}

#[differentiable]
#[derive(Clone)]
struct Polynomial<const N: usize> {
    coefficients: [f64; N],
}

#[differentiable]
impl<const N: usize> Polynomial<N> {
    fn at(&self, t: f64) -> f64 {
        self.coefficients
            .iter()
            .rev()
            .fold(0.0, |sum, c| sum * t + c)
    }
}

#[differentiable]
fn residuals<F>(curve: F, times: &[f64], levels: &[f64]) -> Vec<f64>
where
    F: Fn(f64) -> f64,
{
    times
        .iter()
        .zip(levels)
        .map(|(&t, level)| curve(t) - level)
        .collect()
}

#[differentiable]
fn misfit(times: &[f64], levels: &[f64], coefficients: [f64; 3]) -> f64 {
    let curve = Polynomial { coefficients };
    residuals(|t| curve.at(t), times, levels)
        .iter()
        .map(|r| r * r)
        .sum()
}

#[test]
fn one_struct_is_fitted_in_one_model_and_is_data_in_the_next() -> Result<(), Error> {
    let times = vec![0.0, 1.0, 2.0, 3.0];
    let levels: Vec<f64> = times.iter().map(|t| (t - 1.25) * (t - 1.25)).collect();
    let fit = model! { var c[3]; minimize misfit(&times, &levels, *c); }.solve()?;
    let fitted = Polynomial {
        coefficients: [0, 1, 2].map(|k| fit.x()[k]),
    };
    let lowest = model! { var t; minimize fitted.at(t); };
    assert_close(lowest.solve()?.value("t"), 1.25, 1e-7);
    Ok(())
}

#[test]
fn a_parameter_follows_set_through_marked_code() -> Result<(), Error> {
    #[differentiable]
    fn power(base: f64, exponent: u32) -> f64 {
        if exponent == 0 {
            1.0
        } else {
            base * power(base, exponent - 1)
        }
    }
    let mut model = model! {
        param side = 2.0;
        var x in 0.0..=power(side, 4), start 1.0;
        subject_to power(x, 2) == power(side, 3);
    };
    model.set("side", 4.0)?;
    assert_close(model.solve()?.value("x"), 8.0, 1e-8);
    Ok(())
}

#[differentiable]
#[derive(Clone, Copy)]
struct Body {
    position: Vec2,
    velocity: Vec2,
    mass: f64,
}

#[differentiable]
fn path(start: Body, pull: impl Fn(f64, Vec2) -> Vec2, dt: f64) -> Vec<Vec2> {
    let (mut body, mut points) = (start, Vec::new());
    points.push(Vec2::ZERO);
    for _ in 0..2 {
        body = Body {
            velocity: body.velocity + pull(body.mass, body.position) * dt,
            ..body
        };
        body.position += body.velocity * dt;
        points.push(body.position);
    }
    points
}

#[differentiable]
fn last_point(pull: impl Fn(f64, Vec2) -> Vec2, mass: f64, start: Body, dt: f64) -> Vec2 {
    path(Body { mass, ..start }, pull, dt)[2]
}

#[test]
fn the_rest_of_a_struct_and_later_arguments_may_be_data() -> Result<(), Error> {
    let (rest, dt) = (
        Body {
            position: Vec2::ZERO,
            velocity: Vec2::ZERO,
            mass: 1.0,
        },
        0.5,
    );
    let model = model! {
        var speed;
        var force;
        let thrown = Body { velocity: Vec2::new(speed, 0.0), ..rest };
        subject_to path(thrown, |_, _| Vec2::ZERO, dt)[2].x == 3.0;
        subject_to last_point(|mass, _| Vec2::new(0.0, force / mass), 2.0, rest, dt).y == 3.0;
    };
    assert_all_close(model.solve()?.x(), &[3.0, 8.0], 1e-8);
    Ok(())
}

#[differentiable]
#[derive(Clone)]
struct Total(f64);

#[differentiable]
impl Total {
    fn push(&mut self, term: f64) {
        self.0 += term;
    }
}

#[test]
fn a_struct_may_look_like_a_list_or_a_tuple() -> Result<(), Error> {
    let one = Total(1.0);
    let model = model! {
        var x;
        let (mut pushed, mut assigned) = (one.clone(), Total(0.0));
        pushed.push(x);
        pushed.push(2.0);
        assigned.0 = 4.0 * x;
        subject_to pushed.0 == assigned.0;
    };
    assert_close(model.solve()?.value("x"), 1.0, 1e-9);
    Ok(())
}

#[differentiable]
mod polynomial {
    pub struct Polynomial(pub Vec<f64>);

    impl Polynomial {
        pub fn derivative(&self) -> Self {
            let terms = self.0.iter().enumerate().skip(1);
            Self(terms.map(|(k, c)| k as f64 * c).collect())
        }

        pub fn at_two(&self) -> f64 {
            weigh(&self.0, (0..3).map(|k| 2.0_f64.powi(k)).collect())
        }
    }

    fn weigh(values: &[f64], weights: Vec<f64>) -> f64 {
        values.iter().zip(weights).map(|(v, w)| v * w).sum()
    }
}

#[test]
fn a_list_may_be_collected_into_a_field_or_an_argument() {
    use polynomial::Polynomial;
    let model = model! {
        var c[3];
        minimize Polynomial(c.iter().map(|c| c * c).collect()).derivative().at_two() * c[0];
    };
    assert_same(&model, &[0.5, 2.0, 3.0], (4.0 + 2.0 * 18.0) * 0.5);
}
