//! Closures and `fn` items inside a model.

use crate::harness::{data_only, list_only};

same_as_f64! { x;
    one_function_serves_data_and_variables {
        fn square(v: f64) -> f64 { v * v }
        fn scaled(v: f64, by: f64) -> f64 { square(v) * data_only(by) }
        fn norm(v: &[f64]) -> f64 { v.iter().copied().map(square).sum::<f64>().sqrt() }
        let early = later(x[2]);
        fn later(v: f64) -> f64 { v.sin() }
        scaled(x[0], square(2.0)) + data_only(scaled(1.0, 2.0)) + norm(x) * data_only(norm(&[3.0, 4.0])) + early
    }
    one_closure_serves_data_and_variables {
        let gain = 2.0;
        let typed = |v: f64| gain * v.sin();
        let untyped = |a, b| a * b;
        let capturing = |i: usize| -> f64 { if i == 0 { 0.0 } else { x[i - 1] } };
        let typed = |v: f64| typed(v) + 1.0;
        typed(x[0]) * data_only(typed(1.0)) + untyped(x[0], 2.0) + untyped(1.0, x[1]) + (0..3).map(capturing).sum::<f64>()
    }
    closures_that_change_or_own {
        let mut total = 0.0;
        let mut add = |term: f64| total += term * term;
        add(1.0);
        add(x[0]);
        let weights = vec![1.0, 2.0, 3.0];
        let dot = move |v: &[f64]| v.iter().zip(&weights).map(|(a, b)| a * b).sum::<f64>();
        total * dot(x) * dot(&[1.0, 1.0])
    }
    outputs_by_reference {
        fn accumulate(total: &mut f64, term: f64) { *total += term; }
        fn axpy(a: f64, from: &[f64], to: &mut [f64]) { for (t, f) in to.iter_mut().zip(from) { *t += a * f; } }
        fn record(log: &mut Vec<f64>, v: f64) { log.push(v); log.push(1.0); }
        let (mut total, mut data, mut y, mut z, mut log) = (0.0, 0.0, [1.0; 3], [1.0; 3], Vec::new());
        accumulate(&mut total, 1.0);
        accumulate(&mut total, x[0]);
        accumulate(&mut data, 2.0);
        axpy(2.0, &[1.0; 3], &mut y);
        axpy(x[1], x, &mut y);
        axpy(2.0, &[1.0; 3], &mut z);
        record(&mut log, 2.0);
        record(&mut log, x[2]);
        total * y[2] * data_only(data) * list_only(&z) + log.iter().product::<f64>()
    }
    functions_that_return_functions {
        fn scale(by: f64) -> impl Fn(f64) -> f64 { move |v| by * v }
        fn compose<'a>(f: &'a dyn Fn(f64) -> f64, g: impl Fn(f64) -> f64 + 'a) -> Box<dyn Fn(f64) -> f64 + 'a> {
            Box::new(move |v| f(g(v)))
        }
        let (double, vary) = (scale(2.0), scale(x[0]));
        let both = compose(&double, f64::sin);
        vary(3.0) * both(x[1])
    }
    lists_of_functions {
        fn one(_: f64) -> f64 { 1.0 }
        let basis: [fn(f64) -> f64; 3] = [one, f64::sin, |t| t * t];
        let boxed: Vec<Box<dyn Fn(f64) -> f64>> = vec![Box::new(|t| t * x[0]), Box::new(|_| 2.0)];
        let chosen = if x.len() > 1 { f64::cos } else { f64::exp };
        basis.iter().map(|f| f(x[0])).sum::<f64>() + boxed.iter().map(|f| f(0.5)).product::<f64>() + chosen(x[1])
    }
    iterators_in_and_out {
        fn steps(v: &[f64]) -> impl Iterator<Item = f64> + '_ { v.windows(2).map(|w| w[1] - w[0]) }
        fn mean<I: IntoIterator<Item = f64>>(items: I) -> f64 {
            let (sum, count) = items.into_iter().fold((0.0, 0.0), |(s, n), v| (s + v * v, n + 1.0));
            sum / count
        }
        fn first(v: impl AsRef<[f64]>) -> f64 { v.as_ref()[0] }
        mean(steps(x)) * data_only(mean([1.0, 2.0])) * first(x)
    }
    generic_functions {
        fn cube<T: Copy + std::ops::Mul<Output = T>>(v: T) -> T { v * v * v }
        fn larger<T: PartialOrd>(a: T, b: T) -> T { if a > b { a } else { b } }
        let mut total = 0.0;
        total += cube(x[0]) * data_only(cube(2.0));
        total + larger(x[1], x[2])
    }
    recursion {
        fn power(base: f64, n: u32) -> f64 { if n == 0 { 1.0 } else { base * power(base, n - 1) } }
        fn even(n: u32, a: f64, b: f64) -> f64 { if n == 0 { a } else { odd(n - 1, b, a * 2.0) } }
        fn odd(n: u32, a: f64, b: f64) -> f64 { if n == 0 { b } else { even(n - 1, a + b, 1.0) } }
        fn nest(f: &dyn Fn(f64) -> f64, n: u32, v: f64) -> f64 { if n == 0 { f(v) } else { nest(&|t| f(t).sin(), n - 1, v) } }
        power(x[0], 3) * data_only(power(2.0, 2)) + even(5, x[1], 1.0) + nest(&|t| t * x[2], 4, 0.5)
    }
    early_returns {
        fn smoothstep(t: f64) -> f64 {
            if t <= 0.0 { return 0.0; }
            if t >= 1.0 { return 1.0; }
            t * t * (3.0 - 2.0 * t)
        }
        fn sign(v: f64) -> f64 { if v < 0.0 { return -1.0; } 1.0 }
        const fn half(v: f64) -> f64 { v / 2.0 }
        const QUARTER: f64 = half(0.5);
        smoothstep(x[0]) + data_only(sign(x[1])) * half(x[2]) * QUARTER
    }
    parameters_that_change {
        fn decay(mut level: f64, rate: f64) -> f64 { for _ in 0..3 { level *= rate; } level }
        fn swap((a, b): (f64, f64), [c, _]: [f64; 2]) -> (f64, f64) { (b * c, a) }
        let (a, b) = swap((2.0, x[1]), [x[2], 0.0]);
        decay(1.0, x[0]) + a * data_only(b) + (|v: f64| v * v)(x[0])
    }
}
