//! A user's own methods that have the names of the standard library's.

use sqp_model::prelude::*;
use sqp_tests::assert_close;

use crate::support::assert_same;

#[differentiable]
#[derive(Clone)]
pub struct Line {
    pub slope: f64,
    pub offset: f64,
}

#[differentiable]
#[expect(clippy::len_without_is_empty, reason = "it is the length of a vector")]
impl Line {
    pub fn new(slope: f64, offset: f64) -> Self {
        Self { slope, offset }
    }

    pub fn fill(&self, times: &[f64]) -> Vec<f64> {
        times.iter().map(|&t| self.get(t)).collect()
    }

    pub fn len(&self) -> f64 {
        self.slope.hypot(self.offset)
    }

    pub fn count(&self) -> f64 {
        self.sum() / self.len()
    }

    pub fn get(&self, t: f64) -> f64 {
        self.slope * t + self.offset
    }

    pub fn iter(&self) -> [f64; 2] {
        [self.slope, self.offset]
    }

    pub fn max(&self, t: f64) -> f64 {
        self.get(t).max(self.get(-t))
    }

    pub fn clamp(&self, from: f64, to: f64) -> f64 {
        self.get(to) - self.get(from)
    }

    pub fn abs(&self) -> f64 {
        self.len()
    }

    pub fn push(&mut self, by: f64) -> f64 {
        self.offset += by;
        self.offset
    }

    pub fn set(&mut self, slope: f64) {
        self.slope = slope;
    }

    pub fn map(&self, t: f64) -> f64 {
        self.get(t).sin()
    }

    pub fn filter(&self, values: &[f64]) -> f64 {
        values[0] * self.slope + values[1]
    }

    pub fn sum(&self) -> f64 {
        self.slope + self.offset
    }

    pub fn take(&self, share: f64) -> f64 {
        share * self.sum()
    }

    pub fn truncate(&self, t: f64) -> f64 {
        self.get(t).tanh()
    }

    pub fn reverse(&self) -> Line {
        Line::new(self.offset, self.slope)
    }

    pub fn chain(&self, other: &Line) -> Line {
        Line::new(self.slope * other.slope, self.get(other.offset))
    }

    pub fn zip(&self, other: &Line) -> f64 {
        self.slope * other.offset
    }

    pub fn extend(&mut self, by: f64) -> f64 {
        self.slope *= by;
        self.slope
    }

    pub fn insert(&self, t: f64, weight: f64) -> f64 {
        weight * self.get(t)
    }

    pub fn last(&self) -> f64 {
        self.offset
    }

    pub fn windows(&self, width: f64) -> f64 {
        self.slope * width
    }
}

#[differentiable]
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

#[test]
fn a_fit_may_call_a_method_named_fill() -> Result<(), Error> {
    let (times, seen) = (vec![0.0, 1.0, 2.0], vec![1.0, 3.0, 5.0]);
    let fit = model! {
        var slope;
        var offset;
        minimize distance(&Line { slope, offset }.fill(&times), &seen);
    };
    assert_close(fit.solve()?.value("slope"), 2.0, 1e-6);
    Ok(())
}

/// Compares the code in a model, and in a marked function, with the same code on `f64`.
macro_rules! same_as_plain {
    (|$a:ident, $b:ident| $($code:tt)*) => {{
        #[differentiable]
        fn marked($a: f64, $b: f64) -> f64 {
            $($code)*
        }
        let (at, plain) = ([0.7, 1.3], marked(0.7, 1.3));
        assert_same(&model! { var $a; var $b; minimize { $($code)* }; }, &at, plain);
        assert_same(&model! { var $a; var $b; minimize marked($a, $b); }, &at, plain);
    }};
}

/// Calls each method on the struct that `$line` makes, with data and with variables.
macro_rules! call_all {
    (|$a:ident, $b:ident| $($line:tt)*) => {
        same_as_plain!(|$a, $b| {
            let (times, data) = (vec![0.5, 2.0], Line::new(3.0, 4.0));
            let line = $($line)*;
            let mut total = 0.0;
            total += line.len() * line.count() + line.sum() + line.last() + line.abs();
            total += line.get(0.5) + line.get($b) + line.get(times[0]) + line.iter()[1];
            total += line.max(0.5) + line.max($b) + line.clamp($a, 2.0) + line.clamp(0.5, 2.0);
            total += line.map(0.5) + line.map($a * $b) + line.take(0.5) + line.take($a);
            total += line.truncate($a) + line.truncate(0.5) + line.windows($b).powi(2);
            total += line.fill(&times)[1] + line.fill(&[$a, $b])[0] + line.insert($a, 2.0);
            total += line.filter(&times) + line.filter(&[$a, $b]) + line.reverse().slope;
            total += line.chain(&data).len() + data.chain(&line).offset;
            total += line.zip(&data) + data.zip(&line);
            for &t in &times {
                total += line.get(t) + line.map(t) + line.max(t);
            }
            total
        });
        same_as_plain!(|$a, $b| {
            let mut line = $($line)*;
            let first = line.push(0.5);
            let second = line.push($b);
            line.set($a * $b);
            line.push(1.0);
            let third = line.extend($a);
            first * second + third.powi(2) + line.len() + line.max($b) + line.get(2.0)
        });
    };
}

#[test]
fn a_struct_that_is_written_out_keeps_its_methods() {
    call_all!(|a, b| Line {
        slope: a,
        offset: b
    });
    call_all!(|a, b| Line {
        slope: 2.0,
        offset: 0.25
    });
}

#[test]
fn a_struct_that_a_function_returns_keeps_its_methods() {
    call_all!(|a, b| Line::new(a, b));
    call_all!(|a, b| Line::new(2.0, 0.25));
}

/// It stays data, and its methods take variables.
struct Tariff {
    rate: f64,
}

#[differentiable]
impl Tariff {
    fn get(&self, amounts: &[f64]) -> f64 {
        self.rate * amounts[0] * amounts[1]
    }

    fn fill(&self, amount: f64) -> f64 {
        self.rate * amount
    }

    fn min(&self, amount: f64) -> f64 {
        self.rate / amount
    }

    fn contains(&self, amount: f64) -> bool {
        amount < self.rate
    }

    fn fold(&self, first: f64, second: f64) -> f64 {
        self.rate * first - second
    }

    fn len(&self) -> f64 {
        self.rate
    }
}

#[test]
fn data_from_outside_the_model_keeps_its_methods() {
    let tariff = Tariff { rate: 3.0 };
    let model = model! {
        var x[2];
        let mut total = tariff.len();
        total += tariff.get(&x) + tariff.fill(x[0]) + tariff.min(x[1]) + tariff.fold(x[0], 1.0);
        minimize if tariff.contains(x[0]) { total } else { 0.0 };
    };
    assert_same(&model, &[2.0, 4.0], 3.0 + 24.0 + 6.0 + 0.75 + 5.0);
}

#[test]
fn a_struct_of_the_models_own_keeps_its_methods() {
    let model = model! {
        var a;
        struct Pair(f64, f64);
        impl Pair {
            fn len(&self) -> f64 { self.0.hypot(self.1) }
            fn sum(&self) -> f64 { self.0 + self.1 }
            fn fill(&self, t: f64) -> f64 { self.0 * t }
            fn max(&self, t: f64) -> f64 { self.1 * t }
        }
        let pair = Pair(a, 4.0);
        minimize pair.len() + pair.sum() + pair.fill(2.0) + pair.max(a);
    };
    assert_same(&model, &[3.0], 5.0 + 7.0 + 6.0 + 12.0);
}

#[differentiable]
fn squares(values: &[f64]) -> Vec<f64> {
    values.iter().map(|v| v * v).collect()
}

#[test]
fn a_list_from_outside_code_keeps_the_standard_methods() {
    same_as_plain!(|a, b| {
        let data = [1.0, 2.0, 3.0];
        let mut list = squares(&[a, b]);
        list.push(0.5);
        list.insert(0, a);
        let (n, mut total) = (list.len(), 0.0);
        for i in 1..n {
            total += list[i] * data[i - 1] / n as f64;
        }
        total += data.iter().skip(list.len() - 2).take(n).sum::<f64>();
        total += list.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        let longest = if a > b { list.len() } else { n.max(2) };
        let mut copies = vec![0.0; longest];
        copies[n - 1] = list[0].max(1.0);
        total + list.get(1).copied().unwrap_or(0.0) + copies[3] * a.powi(n as i32)
    });
}

#[differentiable]
mod plane {
    #[derive(Clone, Copy)]
    pub struct Vector {
        pub x: f64,
        pub y: f64,
    }

    impl Vector {
        pub fn len(self) -> f64 {
            self.x.hypot(self.y)
        }

        pub fn max(self, other: Vector) -> Vector {
            at(self.x.max(other.x), self.y.max(other.y))
        }

        pub fn min(self, most: f64) -> Vector {
            at(self.x.min(most), self.y.min(most))
        }

        pub fn map(self, change: impl Fn(f64) -> f64) -> Vector {
            at(self.x * change(1.5), self.y * change(2.0))
        }

        pub fn get(self, axis: usize) -> f64 {
            [self.x, self.y][axis]
        }

        pub fn sum(self, other: Vector) -> Vector {
            at(self.x + other.x, self.y + other.y)
        }

        pub fn contains(self, t: f64) -> bool {
            self.x < t && t < self.y
        }

        pub fn sqrt(self) -> Vector {
            at(self.x.sqrt(), self.y.sqrt())
        }

        pub fn fill(self, out: &mut [f64]) {
            out[0] = self.x;
        }

        pub fn rev(self) -> Vector {
            at(self.y, self.x)
        }

        pub fn flatten(self) -> f64 {
            self.x
        }

        pub fn zip(self, other: Vector) -> f64 {
            self.x * other.y
        }
    }

    pub fn at(x: f64, y: f64) -> Vector {
        Vector { x, y }
    }
}

#[test]
fn a_method_may_take_and_give_structs() {
    use plane::{Vector, at};
    same_as_plain!(|a, b| {
        let (v, data) = (at(a, b), at(1.0, 2.0));
        let (points, mut out) = (vec![v, v.rev()], [0.0; 2]);
        v.fill(&mut out);
        let mut total = out[0] + v.sum(data).len() + data.sum(v).len() + points[1].len();
        total += v.max(data).len() + data.max(v).x + v.max(v.rev()).get(0) + data.len() * a;
        total += v.min(a).y + data.min(b).len() + v.min(1.0).len() + v.sqrt().len();
        total += v.map(|t| t * t).len() + data.map(|t| t * a).get(1) + v.flatten().powi(2);
        let fixed = Vector { x: 4.0, y: 9.0 };
        total += v.sum(fixed.sqrt()).x + v.zip(data) + data.zip(v);
        total += points.iter().map(|point| point.len()).sum::<f64>();
        if v.contains(1.0) { total } else { -total }
    });
}
