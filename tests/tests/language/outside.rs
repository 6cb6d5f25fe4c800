//! Functions, types and data from outside the model.

use sqp_model::num_dual::DualNum;
use sqp_model::prelude::*;
use sqp_tests::{assert_close, assert_error};

use crate::harness::{compare, data_only};

fn morse<D: DualNum<Primitive = f64>>(r: D, depth: f64) -> D {
    (D::one() - (-r).exp()).powi(2) * depth
}

fn every_dual_method<D: DualNum<Primitive = f64> + Copy>(v: &[D]) -> D {
    let positive = v[1] * v[1] + 1.0;
    let branch = if v[0] > 0.0 && v[1].re() < v[2].re() {
        v[0].abs()
    } else {
        D::from(2.0)
    };
    let small = v[0] * 0.1;
    let bessel = v[0].sph_j0() + v[1].sph_j1() * v[1].sph_j2() + small.sph_j0() + small.sph_j1();
    positive.powd(v[0])
        + positive.powf(1.5) * positive.log(3.0)
        + v[0].atan2(v[2]) * branch
        + v[0].mul_add(v[1], v[2]).recip()
        + v.iter().copied().product::<D>()
        + bessel
}

fn weighted<D: DualNum<Primitive = f64>>(weight: D, value: D) -> D {
    weight * value
}

fn pendulum<D: DualNum<Primitive = f64> + Copy>(s: &[D], force: D, h: f64) -> [D; 2] {
    [s[0] + s[1] * h, s[1] + (force - s[0].sin()) * h]
}

fn advance<D: DualNum<Primitive = f64> + Copy>(s: &mut [D], force: D) {
    let next = pendulum(s, force, 0.1);
    s.copy_from_slice(&next);
}

fn twice<D: Copy>(f: impl Fn(D) -> D, v: D) -> D {
    f(f(v))
}

fn largest<D: PartialOrd>(v: &[D]) -> usize {
    (0..v.len()).fold(0, |best, i| if v[i] > v[best] { i } else { best })
}

type Point = [f64; 2];

struct Spring {
    stiffness: f64,
}

impl Spring {
    fn energy<D: DualNum<Primitive = f64>>(&self, stretch: D) -> D {
        stretch.powi(2) * self.stiffness
    }
}

same_as_f64! { x;
    generic_over_dual_numbers {
        let mut total = 0.0;
        total += morse(x[0], 2.0) + data_only(morse(1.0, 2.0));
        total + every_dual_method(x) + weighted(2.0, x[1]).max(0.0) + 0.5_f64.max(morse(x[2], 1.0))
    }
    generic_over_dual_numbers_with_data_from_a_list {
        let weights = [Spring { stiffness: 2.0 }];
        weighted(x[0], weights[0].stiffness) * x[1]
    }
    generic_over_dual_numbers_inside_the_model {
        fn cubic<D: DualNum<Primitive = f64> + Copy>(v: D, k: f64) -> D { v * v * v * k }
        cubic(x[0], 2.0) + x.iter().map(|v| v.powf(2.0) * v.atan2(1.0)).sum::<f64>()
    }
    a_state_that_starts_as_data {
        let (mut s, mut t) = ([1.0, 0.0], vec![0.5, 0.0]);
        for &force in x {
            s = pendulum(&s, force, 0.1);
            advance(&mut t, force);
        }
        let last: [f64; 2] = pendulum(&s, x[0], 0.1);
        let cost = if last[0] > 1.0 { morse(last[1], 1.0) } else { 0.0 };
        cost + t.iter().map(|v: &f64| v * v).sum::<f64>() + pendulum(&t, x[1], 0.1).iter().sum::<f64>()
    }
    callbacks {
        fn damp(v: f64) -> f64 { v.tanh() }
        twice(|v| v * x[1], x[0]) + twice(|v: f64| v.sin(), x[1]) + twice(damp, x[2]) + twice(f64::cos, x[0])
    }
    outside_functions_as_arguments {
        fn apply(f: impl Fn(f64, f64) -> f64, v: f64) -> f64 { f(v, 2.0) }
        apply(morse, x[0]) + x.iter().copied().fold(1.0, weighted)
    }
    results_that_are_no_numbers {
        let mut index = 0;
        index += largest(x);
        x[index] * largest(x) as f64 * f64::from(largest(x) as u8)
    }
    outside_types {
        fn length(p: Point) -> f64 { p[0].hypot(p[1]) }
        let spring = Spring { stiffness: 3.0 };
        let p: Point = [x[0], 1.0];
        spring.energy(x[1]) + length(p) * data_only(length([3.0, 4.0]))
    }
}

fn huber(r: Real) -> Real {
    if r.abs() < 1.0 {
        0.5 * r * r
    } else {
        r.abs() - 0.5
    }
}

fn spread(v: &[Real], gain: f64) -> [Real; 4] {
    [v[0] * gain, v[1], v[2] * v[0], Real::from(1.0)]
}

#[test]
fn functions_over_real() {
    let model = model! {
        var x[3];
        let [a, b, c, d] = spread(&x, 2.0);
        minimize x.iter().copied().map(huber).sum::<f64>() + a * b * c * d + huber(Real::from(3.0));
    };
    let plain = |r: f64| huber(r.into()).re();
    compare(&model, &|x| {
        x.map(plain).iter().sum::<f64>() + 2.0 * x[0] * x[1] * x[2] * x[0] + 2.5
    });
}

#[test]
fn an_untyped_float_can_be_a_receiver() {
    let model = model! {
        var x[3];
        let a = 2.0;
        minimize a.powf(x[0]) + 3.0.max(x[1] * 2.0);
    };
    compare(&model, &|x| x[0].exp2() + (x[1] * 2.0).max(3.0));
}

#[test]
fn a_parameter_passes_through_an_ordinary_function() {
    let mut model = model! {
        param p = 1.0;
        var t;
        let levels = [p].iter().map(|p| data_only(2.0 * p)).collect::<Vec<f64>>();
        let target = if p > 10.0 { 0.0 } else { levels[0].max(data_only(2.0 * p)) };
        minimize (t - target).powi(2);
    };
    for (p, target) in [(1.0, data_only(2.0)), (2.0, data_only(4.0)), (11.0, 0.0)] {
        model.set("p", p).unwrap();
        assert_close(model.solve().unwrap().value("t"), target, 1e-8);
    }
}

#[test]
fn a_variable_that_reaches_an_ordinary_function_late_is_an_error() {
    let model = model! {
        var t;
        let mut level = 0.0;
        for _ in 0..2 {
            level = t * data_only(level);
        }
        minimize level;
    };
    assert_error(model.solve(), &["takes `f64`", "outside.rs:"]);
}

#[derive(Default)]
struct Tally {
    weight: f64,
    sum: Real,
}

impl Tally {
    fn add(&mut self, term: Real) {
        self.sum += term * term;
    }
}

impl From<[Real; 2]> for Tally {
    fn from([a, b]: [Real; 2]) -> Self {
        Self {
            weight: 2.0,
            sum: a * b,
        }
    }
}

#[test]
fn outside_types_that_hold_reals() {
    let model = model! {
        var x[3];
        param p = 2.0;
        let mut tally = Tally::default();
        for &v in x { tally.add(v); }
        let mut other: Tally = [x[0], x[1]].into();
        other.sum = 1.0;
        other.weight = 3.0;
        let mut total = 0.0;
        total += tally.sum;
        minimize total * other.sum + other.weight.powf(p) + data_only(other.weight) * [tally.sum, 0.0].iter().sum::<f64>();
    };
    compare(&model, &|x| {
        9.0 + (1.0 + data_only(3.0)) * x.iter().map(|v| v * v).sum::<f64>()
    });
}

#[test]
fn real_may_be_written_out() {
    let model = model! {
        var x[3];
        fn ramp(v: Real) -> Real { if v > 0.0 { v } else { 0.0.into() } }
        let mut a: Real = 1.0.into();
        let b: Vec<Real> = [1.0, 2.0].iter().map(|&d| d.into()).collect();
        let c: [Real; 2] = [0.5, x[0]];
        let d: Real = Default::default();
        a *= b.iter().sum::<Real>() * Real::sin(x[1]);
        minimize a + ramp(x[2]) + ramp(2.0) + c[0] * c[1] + d + Real::from(1.0).max(x[0]);
    };
    compare(&model, &|x| {
        3.0 * x[1].sin() + x[2].max(0.0) + 2.0 + 0.5 * x[0] + x[0].max(1.0)
    });
}

fn kick(state: [Real; 2], force: Real, gains: &[f64]) -> [Real; 2] {
    [state[0] + gains[0] * state[1], state[1] * force]
}

fn integrate(integrand: impl Fn(f64) -> Real) -> Real {
    integrand(0.25) + integrand(0.75)
}

#[test]
fn literal_arrays_and_callbacks_take_the_outside_types() {
    let model = model! {
        var x[3];
        let (start, gains) = ([1.0, 2.0], [0.5]);
        let rest = [0.0, 3.0];
        let mut state = start;
        state = kick(state, x[0], &gains);
        let area = integrate(|t: f64| data_only(t) * x[2]);
        minimize state[1] * kick(rest, x[1], &[2.0])[1] + kick([1.0, 1.0], x[2], &rest)[1] * area;
    };
    let area = data_only(0.25) + data_only(0.75);
    compare(&model, &|x| 6.0 * x[0] * x[1] + area * x[2] * x[2]);
}

fn refuse(reason: &str, value: Real) -> ! {
    panic!("{reason}: {value}")
}

struct Weighted<'d, D, F: Fn(&D) -> Real> {
    data: &'d [D],
    term: F,
}

fn sum_over<D>(data: &[D], offset: Real, term: impl Fn(&D) -> Real) -> Real {
    offset + data.iter().map(term).sum::<Real>()
}

#[test]
fn data_keeps_its_type_where_only_a_closure_or_a_field_needs_it() {
    let (list, reason) = (vec![1.0_f64, 2.0], "too large");
    let data = &list[..];
    let model = model! {
        var x[3];
        let mut tally = Tally { weight: 2.0, sum: Real::from(0.0) };
        tally.sum = x[0];
        let mut weight = tally.weight;
        weight *= x[1];
        if x[0] > 1e3 {
            refuse(reason, x[0]);
        }
        let own = Weighted { data, term: |d: &f64| d.sqrt() * x[2] };
        minimize weight + x[0] + sum_over(data, x[1], |d| d.powi(2) * x[2]) + (own.term)(&own.data[0]);
    };
    compare(&model, &|x| 3.0 * x[1] + x[0] + 6.0 * x[2]);
}

struct Gains(Vec<f64>);

fn amplify(signal: Real, gains: Vec<f64>, offset: f64) -> Real {
    signal * gains[1] + offset
}

#[test]
fn an_argument_may_take_its_type_from_its_parameter() {
    let (data, text) = ([1.0, 2.0], "0.5");
    let model = model! {
        var x[3];
        let gains = Gains(data.iter().map(|gain| gain + 1.0).collect());
        let first = amplify(x[0], data.iter().copied().collect(), data.iter().sum());
        let second = amplify(x[1], data.into(), text.parse().unwrap());
        minimize first * second + gains.0[1] * x[2];
    };
    compare(&model, &|x| {
        (2.0 * x[0] + 3.0) * (2.0 * x[1] + 0.5) + 3.0 * x[2]
    });
}

#[test]
fn a_float_beside_a_closure_of_variables_may_go_into_f64() {
    fn at(integrand: impl Fn(f64) -> Real, point: impl Into<f64>) -> Real {
        integrand(point.into())
    }
    let model = model! { var x; minimize (at(|t| t * x, 2.0) - 6.0).powi(2); };
    assert!((model.solve().unwrap().value("x") - 3.0).abs() < 1e-9);
}
