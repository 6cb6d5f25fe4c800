//! Less tidy code, in which the forms of the other tests meet.

use std::collections::HashMap;

use crate::harness::{data_only, list_only};

#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    level: f64,
}

type Matrix = Vec<Vec<f64>>;

const SAMPLES: [Sample; 2] = [
    Sample {
        time: 0.5,
        level: 1.0,
    },
    Sample {
        time: 1.5,
        level: 0.2,
    },
];

fn profile(n: usize) -> Vec<f64> {
    (0..n).map(|i| i as f64).collect()
}

fn origin() -> (f64, [f64; 2], usize) {
    (0.5, [1.0, 2.0], 1)
}

same_as_f64! { x;
    outside_records_as_data {
        let predict = |s: &Sample| x[0] * (-x[1] * s.time).exp();
        let mut worst = SAMPLES[0].level;
        for s in &SAMPLES { worst = worst.max(predict(s) - s.level); }
        let paired: f64 = SAMPLES.iter().zip(x).map(|(&Sample { time, level }, v)| data_only(time) * level.hypot(*v)).sum();
        let kept: Vec<(Sample, f64)> = SAMPLES.iter().map(|s| (*s, predict(s))).collect();
        worst + paired + data_only(kept[0].0.time) * kept[1].1
    }
    outside_data_as_a_first_state {
        let mut u = profile(4);
        for _ in 0..2 {
            let mut next = u.clone();
            for i in 1..3 { next[i] += x[0] * (u[i - 1] - 2.0 * u[i] + u[i + 1]) + x[1]; }
            u = next;
        }
        let (mut t, mut p, k) = origin();
        t *= x[2];
        p[k] -= t;
        let mut whole = origin();
        whole.0 += x[0];
        u[2] * p[1] + whole.0 * list_only(&whole.1)
    }
    double_buffers {
        let (mut old, mut new) = (vec![1.0; 3], vec![0.0; 3]);
        for _ in 0..3 {
            for i in 0..3 { new[i] = old[(i + 1) % 3] * x[i]; }
            std::mem::swap(&mut old, &mut new);
        }
        let mut rows = [[1.0; 2]; 2];
        let row = &mut rows[1];
        row[0] = old[0];
        rows.swap(0, 1);
        rows[0][0] * new[1]
    }
    stages_written_out {
        let f = |s: [f64; 2], u: f64| [s[1], u - s[0].sin()];
        let along = |s: [f64; 2], k: [f64; 2], h: f64| -> [f64; 2] { std::array::from_fn(|i| s[i] + h * k[i]) };
        let first = f([0.1, 0.0], 0.0);
        let mut s = along([0.1, 0.0], first, 0.5);
        for &u in x {
            let k1 = f(s, u);
            let k2 = f(along(s, k1, 0.25), u);
            s = along(s, k2, 0.5);
        }
        s[0] * list_only(&first)
    }
    results_with_constant_parts {
        fn rates(s: &[f64]) -> [f64; 3] { [s[1], -9.81, 0.0] }
        fn constant(_: f64) -> f64 { 2.0 }
        fn split(v: f64) -> (f64, f64) { if v > 0.0 { (v, 0.0) } else { (0.0, -v) } }
        fn identity(n: usize) -> Vec<Vec<f64>> { (0..n).map(|i| (0..n).map(|j| if i == j { 1.0 } else { 0.0 }).collect()).collect() }
        let mut m = identity(2);
        m[0][1] = x[0];
        let (up, down) = split(x[2]);
        rates(x).iter().sum::<f64>() * constant(x[0]) + up * up + down + m[0].iter().sum::<f64>()
    }
    untyped_totals {
        let a: f64 = x.iter().map(|v| v * v).sum();
        let b = if x[0] > 0.0 { x.iter().product() } else { 1.0 };
        let c: f64 = if x[1] > 0.0 { [1.0, 2.0].iter().sum() } else { a };
        let d = (0..3).map(|i| if i == 0 { 1.0 } else { x[i] }).sum::<f64>();
        let e = (0..2).map(|i| (0..=i).map(|j| x[j] * x[i]).sum::<f64>()).fold(0.0, |m: f64, v| m.max(v));
        let f = x.iter().fold(0.0_f64, |m, &v| m.max(v.abs()));
        let g = x.iter().copied().fold(0., std::ops::Add::add);
        a * b + c * d + e * f * g
    }
    indices_from_values {
        let mut order: Vec<usize> = (0..x.len()).collect();
        order.sort_by(|&i, &j| x[i].total_cmp(&x[j]));
        let (top, _) = x.iter().enumerate().max_by(|a, b| a.1.partial_cmp(b.1).unwrap()).unwrap();
        let negative = x.iter().position(|&v| v < 0.0).unwrap_or(0);
        let knots: [f64; 3] = [-1.0, 0.0, 1.0];
        let (Ok(slot) | Err(slot)) = knots.binary_search_by(|k| k.total_cmp(&x[0]));
        let other = knots.iter().rposition(|k| *k <= x[1]).map_or(0, |i| i + 1);
        let steps = x[2].abs().ceil() as i32;
        x[order[0]] * x[top] + x[negative] * (slot + other) as f64 + x[0].powi(steps)
    }
    ranges_as_values {
        let (front, all) = (0..2, ..);
        let mut v = x.to_vec();
        v.drain(..1);
        v.retain(|&e| e < 100.0);
        let tail = x.get(1..).unwrap();
        x[front].iter().sum::<f64>() * x[all].iter().product::<f64>() + v[0] * tail[1]
    }
    closures_that_call_closures {
        let weights = [1.0, 2.0, 3.0];
        let entry = |i: usize| weights[i] * x[i];
        let partial = |n: usize| (0..n).map(entry).sum::<f64>();
        let apply = |f: &dyn Fn(usize) -> f64| f(2) * f(3);
        let scaled = |k: f64| move |v: f64| k * v;
        let by_reference = |v: &f64| v.abs();
        apply(&partial) + scaled(2.0)(x[0]) + scaled(x[1])(3.0) + x.iter().map(by_reference).sum::<f64>() + weights.iter().map(by_reference).sum::<f64>()
    }
    callbacks_that_write {
        fn euler(mut f: impl FnMut(f64, &[f64], &mut [f64]), y: &mut [f64], h: f64) {
            let mut slope = vec![0.0; y.len()];
            for step in 0..2 {
                f(h * f64::from(step), y, &mut slope);
                for (y, s) in y.iter_mut().zip(&slope) { *y += h * s; }
            }
        }
        let (mut y, mut calls) = ([1.0, 0.0], 0);
        euler(|t, y, out| { calls += 1; out[0] = y[1] + data_only(t); out[1] = -x[0] * y[0]; }, &mut y, 0.2);
        fn decay(_: f64, y: &[f64], out: &mut [f64]) { out.copy_from_slice(y); out[1] = 0.0; }
        euler(decay, &mut y, x[1]);
        y[0] * f64::from(calls)
    }
    a_solver_inside_the_model {
        fn secant<F>(f: F, mut a: f64, mut b: f64) -> Option<f64> where F: Fn(f64) -> f64 {
            for _ in 0..60 {
                let (fa, fb) = (f(a), f(b));
                if fb.abs() < 1e-15 || fa == fb { return Some(b); }
                (a, b) = (b, b - fb * (b - a) / (fb - fa));
            }
            None
        }
        let plain = secant(|v| v * v - 2.0, 1.0, 2.0).unwrap();
        data_only(plain) * secant(|v| 2.0 * v - x[0] * x[1], 0.0, 1.0).unwrap_or(f64::NAN)
    }
    memoisation {
        fn paths(n: usize, w: f64, memo: &mut HashMap<usize, f64>) -> f64 {
            if n < 2 { return 1.0; }
            if let Some(&known) = memo.get(&n) { return known; }
            let value = w * paths(n - 1, w, memo) + paths(n - 2, w, memo);
            memo.insert(n, value);
            value
        }
        paths(5, x[0], &mut HashMap::new())
    }
    settings_in_a_struct {
        struct Plant { gain: f64, lags: Vec<f64> }
        impl Default for Plant { fn default() -> Self { Plant { gain: 2.0, lags: vec![0.5, 0.25] } } }
        impl Plant {
            fn respond(&self, inputs: &[f64]) -> f64 { self.gain * self.lags.iter().zip(inputs).map(|(l, u)| l * u).sum::<f64>() }
            fn with_gain(mut self, gain: f64) -> Self { self.gain = gain; self }
        }
        let plant = Plant::default();
        plant.respond(x) * data_only(plant.respond(&[1.0, 1.0])) * list_only(&plant.lags) + Plant::default().with_gain(x[2]).respond(x)
    }
    complex_numbers {
        #[derive(Clone, Copy)]
        struct Complex { re: f64, im: f64 }
        impl From<f64> for Complex { fn from(re: f64) -> Self { Complex { re, im: 0.0 } } }
        impl std::ops::Mul for Complex {
            type Output = Self;
            fn mul(self, o: Self) -> Self { Complex { re: self.re * o.re - self.im * o.im, im: self.re * o.im + self.im * o.re } }
        }
        impl Complex { fn abs(self) -> f64 { self.re.hypot(self.im) } }
        let product = x.iter().map(|&v| Complex { re: 1.0, im: v }).fold(Complex::from(2.0), |a, b| a * b);
        (product * Complex::from(x[0])).abs() + product.im
    }
    an_extension_trait {
        trait Squared { fn squared(self) -> Self; }
        impl Squared for f64 { fn squared(self) -> f64 { self * self } }
        x[0].squared() + data_only(2.0.squared())
    }
    attributes_and_odd_statements {
        #[inline]
        /// Doubles.
        pub fn double(v: f64) -> f64 { return 2.0 * v; }
        #[allow(unused_mut)]
        let mut total = -0.0;
        let _ = x[0];
        let r#type = &&x[1];
        total -= double(**r#type);
        total = if total > 1.0 { total } else { 1e0 };
        total * double(x[0])
    }
    vectors_by_reference_and_value {
        fn dot(a: &Vec<f64>, b: Vec<f64>) -> f64 { a.iter().zip(b).map(|(p, q)| p * q).sum() }
        fn cross(a: [f64; 3], b: &[f64; 3]) -> [f64; 3] { [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]] }
        fn outer(v: &[f64]) -> Vec<Vec<f64>> { v.iter().map(|a| v.iter().map(|b| a * b).collect()).collect() }
        fn trace(rows: &[&[f64]]) -> f64 { rows.iter().enumerate().map(|(i, row)| row[i]).sum() }
        let data = [1.0, 2.0, 3.0];
        dot(&vec![1.0, 2.0], cross(data, x).into()) + outer(x)[0][1] + trace(&[&x[..2], &data[..2]])
    }
    a_subslice_of_data_gives_way_to_variables {
        let table = [1.0, 2.0, 3.0];
        let mut row = &table[1..];
        if x[0] > 0.0 { row = &x[1..]; }
        row[0] * row[1] * x[0]
    }
    outside_aliases_and_settings {
        fn times(a: &Matrix, v: &[f64]) -> Vec<f64> {
            a.iter().map(|row| row.iter().zip(v).map(|(p, q)| p * q).sum()).collect()
        }
        let data: Matrix = vec![profile(3); 2];
        let mut varied = data.clone();
        varied[0][0] = x[0];
        let Sample { time, mut level } = SAMPLES[0];
        level *= x[1];
        times(&data, x)[0] * times(&varied, &[1.0; 3])[0] + level * data_only(time)
    }
    data_slices_held_in_names {
        let table = [1.0, 2.0, 3.0];
        let data: &[f64] = &table;
        let mut row = data;
        let first = row[0];
        if x[0] > 0.0 { row = &x[..]; }
        let both = [data, &x[..]];
        first * row[1] * both[1][0] * both[0][2]
    }
    rare_adaptors {
        let mut v = x.to_vec();
        v.rotate_left(1);
        v.dedup();
        let (small, large): (Vec<f64>, Vec<f64>) = v.iter().partition(|e| **e < 0.5);
        let mut it = x.iter().peekable();
        let mut total = 0.0;
        while let Some(a) = it.next() { if let Some(&&b) = it.peek() { total += a * b; } }
        let tried = x.iter().try_fold(1.0, |p, v| (*v > -1.5).then_some(p * v)).unwrap_or(0.0);
        let mut filled = Vec::new();
        filled.resize_with(2, || 1.0);
        filled[0] *= x[0];
        let mut slot = None;
        *slot.get_or_insert_with(|| 1.0) *= x[1];
        small.iter().sum::<f64>() * large.len() as f64 + total + tried + filled[0] * slot.unwrap()
    }
    references_to_data_and_variables {
        let floors = [0.5, 0.0, -0.5];
        let raised: f64 = x.iter().zip(&floors).map(|(v, floor)| if v > floor { v } else { floor }).sum();
        let chosen: f64 = x.iter().zip(&floors).enumerate().map(|(i, (v, floor))| match i { 0 => floor, _ => v }).product();
        raised * chosen
    }
    the_best_so_far {
        let mut best = None;
        for (i, &v) in x.iter().enumerate() {
            match best {
                Some((_, least)) if least <= v => {}
                _ => best = Some((i, v)),
            }
        }
        let (i, least) = best.expect("three entries");
        least * x[(i + 1) % 3]
    }
    dynamic_programming {
        let target = [0.5, -0.3, 1.0];
        let mut cost = vec![vec![f64::INFINITY; 4]; 4];
        cost[0][0] = 0.0;
        for i in 1..=3 {
            for j in 1..=3 {
                let step = cost[i - 1][j].min(cost[i][j - 1]).min(cost[i - 1][j - 1]);
                cost[i][j] = (x[i - 1] - target[j - 1]).powi(2) + step;
            }
        }
        cost[3][3]
    }
    a_series_to_a_tolerance {
        fn exponential(v: f64) -> f64 {
            let (mut sum, mut term, mut k) = (0.0_f64, 1.0_f64, 0_u32);
            while term.abs() > f64::EPSILON * sum.abs().max(1.0) {
                sum += term;
                k += 1;
                term *= v / f64::from(k);
            }
            sum
        }
        exponential(x[0]) / exponential(1.0)
    }
    a_filter_with_state {
        #[derive(Default)]
        struct Controller { integral: f64, previous: Option<f64>, gains: (f64, f64), outputs: Vec<f64> }
        impl Controller {
            fn step(&mut self, error: f64) -> f64 {
                self.integral += error;
                let slope = self.previous.replace(error).map_or(0.0, |p| error - p);
                let output = self.gains.0 * self.integral + self.gains.1 * slope;
                self.outputs.push(output);
                output.clamp(-50.0, 50.0)
            }
        }
        let mut controller = Controller { gains: (x[0], 0.5), ..Default::default() };
        let mut level = 0.0;
        for _ in 0..3 { level += 0.1 * controller.step(1.0 - level) - x[1] * level * 0.1; }
        level + controller.outputs[0]
    }
    displayed_types {
        struct Money(f64);
        impl std::fmt::Display for Money {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result { write!(f, "{:.2}", self.0) }
        }
        impl std::iter::Sum for Money {
            fn sum<I: Iterator<Item = Money>>(items: I) -> Money { Money(items.fold(0.0, |a, m| a + m.0)) }
        }
        let total: Money = x.iter().map(|v| v * v).map(Money).sum();
        assert!(!total.to_string().is_empty());
        total.0
    }
    tuples_in_lists {
        let mut points = vec![(0.0, 0.0)];
        points.extend(x.iter().enumerate().map(|(i, &y)| (i as f64 + 1.0, y)));
        points.push((4.0, 0.0));
        let n = points.len();
        let area = (0..n).map(|i| { let ((a, b), (c, d)) = (points[i], points[(i + 1) % n]); a * d - c * b }).sum::<f64>();
        0.5 * area.powi(2) * data_only(points[1].0)
    }
}
