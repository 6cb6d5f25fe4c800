//! Random straight-line code that runs on `f64`, on dual numbers and inside a model.

use fastrand::Rng;
use num_dual::{Dual2_64, Dual2DVec64, DualNum};
use sqp_model::Real;

/// What `DualNum` lacks.
pub trait Scalar: DualNum<Primitive = f64> {
    fn larger(self, other: Self) -> Self;
    fn smaller(self, other: Self) -> Self;
    fn length(self, other: Self) -> Self;
    fn to_the(self, other: Self) -> Self;
    fn limited(self) -> Self;
    fn modulo(self, other: Self) -> Self;
    fn signed_as(self, other: Self) -> Self;
    fn floored(self) -> Self;
}

macro_rules! scalar_with_methods {
    ($($number:ty),*) => {$(
        impl Scalar for $number {
            fn larger(self, other: Self) -> Self { self.max(other) }
            fn smaller(self, other: Self) -> Self { self.min(other) }
            fn length(self, other: Self) -> Self { self.hypot(other) }
            fn to_the(self, other: Self) -> Self { self.powf(other) }
            fn limited(self) -> Self { self.clamp(-1.0, 1.0) }
            fn modulo(self, other: Self) -> Self { self % other }
            fn signed_as(self, other: Self) -> Self { self.copysign(other) }
            fn floored(self) -> Self { self.floor() }
        }
    )*};
}

macro_rules! scalar_from_formulas {
    ($($number:ty),*) => {$(
        impl Scalar for $number {
            fn larger(self, other: Self) -> Self { if self.re >= other.re { self } else { other } }
            fn smaller(self, other: Self) -> Self { if self.re <= other.re { self } else { other } }
            fn length(self, other: Self) -> Self { (self.powi(2) + other.powi(2)).sqrt() }
            fn to_the(self, other: Self) -> Self { self.powd(other) }
            fn limited(self) -> Self { self.larger((-1.0).into()).smaller(1.0.into()) }
            fn modulo(self, other: Self) -> Self {
                let quotient = (self.re / other.re).trunc();
                self - other * quotient
            }
            fn signed_as(self, other: Self) -> Self {
                let sign = self.re.signum() * other.re.signum();
                self * sign
            }
            fn floored(self) -> Self { self.re.floor().into() }
        }
    )*};
}

scalar_with_methods!(f64, Real);
scalar_from_formulas!(Dual2_64, Dual2DVec64);

/// The operations below this are linear, and products and sines follow.
const LINEAR: usize = 7;
const OPERATIONS: usize = 48;

/// Keeps arguments away from kinks, jumps and poles, by far more than a finite difference's step.
const MARGIN: f64 = 0.02;

/// Bounds each value and its two derivatives along a random line, so that rounding stays small.
const LARGEST: f64 = 30.0;

fn apply<T: Scalar>(operation: usize, a: T, b: T, c: f64) -> T {
    match operation {
        0 | 1 => a + b,
        2 => a - b,
        3 => -a,
        4 => a * c,
        5 => a / c,
        6 => a + c,
        7 | 8 => a * b,
        9 => a.sin(),
        10 => a / b,
        11 => T::from(c) / a,
        12 => a.powi(2),
        13 => a.powi((2.0 * c) as i32),
        14 => a.powf(c),
        15 => a.to_the(b),
        16 => T::from(c.abs()).to_the(a),
        17 => a.recip(),
        18 => a.sqrt(),
        19 => a.cbrt(),
        20 => a.exp(),
        21 => a.exp2(),
        22 => a.exp_m1(),
        23 => a.ln(),
        24 => a.ln_1p(),
        25 => a.log2(),
        26 => a.log10(),
        27 => a.cos(),
        28 => a.tan(),
        29 => a.asin(),
        30 => a.acos(),
        31 => a.atan(),
        32 => a.sinh(),
        33 => a.cosh(),
        34 => a.tanh(),
        35 => a.asinh(),
        36 => a.acosh(),
        37 => a.atanh(),
        38 => a.atan2(b),
        39 => a.length(b),
        40 => a.abs(),
        41 => a.larger(b),
        42 => a.smaller(b),
        43 => a.limited(),
        44 => a.modulo(b),
        45 => a.signed_as(b),
        46 => a.floored(),
        _ => a.larger(c.into()),
    }
}

fn is_safe(operation: usize, a: f64, b: f64, c: f64) -> bool {
    let off_integers = |t: f64| (t - t.round()).abs() > MARGIN;
    operation < 10
        || (off_integers(a)
            && off_integers(b)
            && off_integers(a / b)
            && (a - c).abs() > MARGIN
            && (a - b).abs() > MARGIN)
}

#[derive(Debug)]
enum Line {
    Apply(usize, [usize; 2], f64),
    /// A long linear combination.
    Combine(Vec<(f64, usize)>),
}

impl Line {
    fn run<T: Scalar>(&self, known: &[T]) -> T {
        match self {
            &Self::Apply(operation, [a, b], c) => {
                apply(operation, known[a].clone(), known[b].clone(), c)
            }
            Self::Combine(terms) => terms
                .iter()
                .map(|&(c, k)| known[k].clone() * c)
                .reduce(|sum, term| sum + term)
                .unwrap(),
        }
    }
}

/// Functions that are smooth and of moderate size near `point`.
#[derive(Debug)]
pub struct Code {
    /// The variables, and last a parameter.
    pub point: Vec<f64>,
    lines: Vec<Line>,
    results: Vec<usize>,
}

impl Code {
    pub fn random(rng: &mut Rng, variables: usize, length: usize, functions: usize) -> Self {
        let number = |rng: &mut Rng| (0.2 + 1.8 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
        let point: Vec<f64> = (0..=variables).map(|_| number(rng)).collect();
        let mut known: Vec<_> = point
            .iter()
            .map(|&at| Dual2_64::new(at, number(rng), 0.0))
            .collect();
        // These vary the graph from deep chains to wide ones, and from linear to nonlinear.
        let reach = rng.choice([2, 6, 30, usize::MAX]).unwrap();
        let kinds = rng
            .choice([LINEAR + 1, LINEAR + 3, OPERATIONS, OPERATIONS])
            .unwrap();
        let pick = |rng: &mut Rng, count: usize| match rng.u8(..5) {
            0 => rng.usize(..=variables),
            _ => rng.usize(count.saturating_sub(reach)..count),
        };
        let mut lines = Vec::new();
        while lines.len() < length {
            let (operation, c) = (rng.usize(..kinds), number(rng));
            let [a, b] = [(); 2].map(|()| pick(rng, known.len()));
            let line = if rng.u8(..25) == 0 {
                Line::Combine(
                    (0..rng.usize(2..20))
                        .map(|_| (number(rng) / 4.0, pick(rng, known.len())))
                        .collect(),
                )
            } else if is_safe(operation, known[a].re, known[b].re, c) {
                Line::Apply(operation, [a, b], c)
            } else {
                continue;
            };
            let result = line.run(&known);
            if [result.re, result.v1, result.v2]
                .iter()
                .all(|part| part.abs() < LARGEST)
            {
                known.push(result);
                lines.push(line);
            }
        }
        let mut results = vec![known.len() - 1];
        results.extend((1..functions).map(|_| rng.usize(..known.len())));
        Self {
            point,
            lines,
            results,
        }
    }

    /// The objective, then the rows.
    pub fn run<T: Scalar>(&self, variables: &[T], parameter: T) -> Vec<T> {
        let mut known = variables.to_vec();
        known.push(parameter);
        for line in &self.lines {
            known.push(line.run(&known));
        }
        self.results.iter().map(|&k| known[k].clone()).collect()
    }
}
