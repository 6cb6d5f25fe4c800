//! Operators, methods, accumulators and annotations.

use crate::harness::{data_only, list_only};

same_as_f64! { x;
    operators_by_value_and_by_reference {
        let (a, d) = (&x[0], &1.5);
        let mut y = 2.0 * x[0] + x[1] / 3.0 - 1.0 / x[2] + -a + a * d + d / a + (d - x[1]) * (a % 0.7) + 5.0 % x[1];
        y += a; y -= d; y *= x[1]; y /= 2.0; y %= 100.0; y += y * y * 1e-3;
        y - -2.0 * &x[2]
    }
    comparisons {
        let tests = [x[0] < 1.0, 1.0 <= x[1], x[0] > x[1], x[2] == 0.0, 0.0 != x[2], (0.0..1.0).contains(&x[0])];
        let positive = x.iter().filter(|v| **v > 0.0).count() + x.iter().filter(|&v| v > &1.0).count();
        let flags = x[0].is_nan() || x[1].is_sign_negative() && x[2].is_finite() && !x[2].is_infinite();
        x[0] * (tests.iter().filter(|&&t| t).count() + positive) as f64 + f64::from(flags) + f64::from(x[0] > 0.0)
    }
    methods_of_one_argument {
        let (a, b) = (x[0] * 0.3, 1.5 + x[1] * x[1]);
        let (sin, cos) = a.sin_cos();
        a.asin() + a.acos() * a.atanh() + b.acosh() + a.asinh() * a.tan() + a.sinh() * a.cosh() + a.atan() * a.tanh()
            + b.ln() * b.log2() + b.log10() * b.ln_1p() + a.exp2() * a.exp_m1() + b.sqrt() * a.cbrt() + b.recip()
            + a.to_degrees() * a.to_radians() + sin * cos + x[2].abs() * x[2].signum() + x[2].fract() * x[2].floor()
            + x[2].ceil() + x[2].round() + x[2].trunc() + x[2].round_ties_even()
    }
    methods_of_several_arguments {
        let b = 1.5 + x[1] * x[1];
        b.powf(x[0]) + b.powf(2.5) + x[0].powi(-3) + x[0].hypot(2.0) + x[0].atan2(x[1]) + b.log(3.0) + b.log(b + 1.0)
            + x[0].max(0.5) * x[1].min(x[2]) + x[0].clamp(-1.0, b) + x[0].mul_add(2.0, x[1]) + x[0].copysign(x[1])
            + x[0].midpoint(x[2]) + x[0].rem_euclid(0.7) + x[0].div_euclid(-0.7)
    }
    data_as_the_receiver {
        let (limit, list): (f64, [f64; 2]) = (0.5, [1.0, 2.0]);
        2.0_f64.powf(x[0]) + limit.max(x[1]) + limit.atan2(x[2]) + list[1].mul_add(3.0, x[0]) + (-1.0_f64).hypot(x[1])
            + list.iter().map(|d| d.min(x[0])).sum::<f64>() + data_only(limit).clamp(x[0], 9.0) + std::f64::consts::E.powf(x[2])
    }
    methods_as_paths {
        let f = f64::cos;
        f64::sin(x[0]) + f64::max(0.0, x[1]) + f64::powi(x[2], 2) + f64::hypot(x[0], 1.0) + data_only(f64::sqrt(2.0))
            + x.iter().copied().map(f64::exp).sum::<f64>() + x.iter().copied().reduce(f64::min).unwrap() + f(x[0]) * f(1.0)
    }
    accumulators {
        let mut cost = 0.0;
        let mut product: f64 = 1.0;
        let mut late;
        let mut data = 0.0;
        for (i, v) in x.iter().enumerate() {
            cost += v * v;
            product *= v;
            data += data_only(i as f64);
        }
        late = 1.0;
        late += cost;
        late * product + data_only(data)
    }
    a_chain_that_runs_backwards {
        let (mut a, mut b, mut c, mut d) = (0.0, 0.0, 0.0, 0.0);
        for _ in 0..5 { a += b; b += c; c += d; d += x[0]; }
        a * a
    }
    an_accumulator_is_data_until_a_variable_enters {
        let mut total = 1.0;
        let scale = data_only(total);
        total *= x[0];
        scale * total
    }
    annotations {
        let e: f64 = x[0] * 2.0;
        let r: &f64 = &x[1];
        let pair: (f64, f64) = (e, 2.0);
        let list: [f64; 2] = [e, 1.0];
        let view: &[f64] = &x[1..];
        let mut from_data: f64 = [1.0, 2.0].iter().sum();
        let mut from_integer: f64 = 3.into();
        let mut parsed: f64 = "1.5".parse().unwrap();
        from_data += e; from_integer *= e; parsed -= e;
        r * pair.0 * data_only(pair.1) + list[0] * view[1] + from_data * from_integer * parsed
    }
    data_stays_f64 {
        let h = 1.0 / x.len() as f64;
        let grid: Vec<f64> = x.iter().enumerate().map(|(i, _)| i as f64 * h).collect();
        let weighted: f64 = x.iter().zip(&grid).map(|(v, &g)| v * data_only(g)).sum();
        let choice = if x[0] > 0.0 { 1.0 } else { 2.0 };
        weighted * list_only(&grid) * data_only(grid.iter().sum::<f64>()) * data_only(choice)
    }
    shadowing {
        let a = 2.0;
        let b = data_only(a);
        let a = a * x[0];
        let c = { let a = 3.0; data_only(a) };
        let x = [a * b, c];
        x[0] * x[1]
    }
    printing_and_asserting {
        let text = format!("{:.2} {:?} {value:e} {}", x[0], x, x.iter().sum::<f64>(), value = x[1]);
        assert!(!text.is_empty() && x[0] < 100.0, "x is {x:?}");
        assert_eq!(x.len(), 3);
        debug_assert_ne!(x[0], 100.0);
        x[0] * f64::from(matches!(x[1].partial_cmp(&0.0), Some(std::cmp::Ordering::Less)))
    }
    macros_of_the_user {
        macro_rules! square { ($e:expr) => { $e * $e }; }
        let mut total = 0.0;
        total += square!(x[0] + 1.0);
        total + data_only(square!(2.0))
    }
    constants {
        const GAIN: f64 = 2.0;
        static OFFSETS: [f64; 2] = [0.5, 1.5];
        use std::f64::consts::TAU;
        let mut state = OFFSETS;
        let mut gain = GAIN;
        state[0] += x[0] * TAU;
        gain *= x[1];
        state[0] * state[1] * gain.max(f64::EPSILON) * data_only(GAIN)
    }
}
