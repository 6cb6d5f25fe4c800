//! Numerical routines as people write them on `f64`, put into a model unchanged.

use std::f64::consts::PI;

same_as_f64! { x;
    runge_kutta_step {
        fn rk4(f: impl Fn(f64, [f64; 2]) -> [f64; 2], t: f64, y: [f64; 2], h: f64) -> [f64; 2] {
            let add = |a: [f64; 2], b: [f64; 2], s: f64| [a[0] + s * b[0], a[1] + s * b[1]];
            let k1 = f(t, y);
            let k2 = f(t + h / 2.0, add(y, k1, h / 2.0));
            let k3 = f(t + h / 2.0, add(y, k2, h / 2.0));
            let k4 = f(t + h, add(y, k3, h));
            std::array::from_fn(|i| y[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
        }
        let mut state = [1.0, 0.0];
        for step in 0..4 {
            let t = f64::from(step) * 0.1;
            state = rk4(|t, y| [y[1], x[0] * t.cos() - x[1] * y[0].sin() - x[2] * y[1]], t, state, 0.1);
        }
        state[0] * state[1]
    }
    runge_kutta_on_vectors {
        fn step<F>(f: &F, y: &[f64], h: f64) -> Vec<f64> where F: Fn(&[f64]) -> Vec<f64> {
            let k1 = f(y);
            let middle: Vec<f64> = y.iter().zip(&k1).map(|(y, k)| y + 0.5 * h * k).collect();
            y.iter().zip(f(&middle)).map(|(y, k)| y + h * k).collect()
        }
        let predator = |y: &[f64]| vec![y[0] * (x[0] - y[1]), y[1] * (y[0] - x[1]), 1.0];
        let mut y = vec![1.0, 0.5, 0.0];
        for _ in 0..3 { y = step(&predator, &y, 0.1 * x[2]); }
        y.iter().product()
    }
    horner {
        fn horner(coefficients: &[f64], t: f64) -> f64 {
            coefficients.iter().rev().fold(0.0, |sum, &c| sum * t + c)
        }
        horner(&[1.0, -2.0, 0.5], x[0]) + horner(x, 0.3) * horner(x, x[1]) + horner(&[1.0, 2.0], 3.0)
    }
    huber {
        fn huber(r: f64, delta: f64) -> f64 {
            if r.abs() <= delta { 0.5 * r * r } else { delta * (r.abs() - 0.5 * delta) }
        }
        x.iter().map(|&v| huber(v, 1.0)).sum::<f64>() + huber(0.8, x[0].abs())
    }
    log_sum_exp {
        fn log_sum_exp(values: &[f64]) -> f64 {
            let mut largest = f64::NEG_INFINITY;
            for &v in values { if v > largest { largest = v; } }
            let mut sum = 0.0;
            for v in values { sum += (v - largest).exp(); }
            largest + sum.ln()
        }
        log_sum_exp(x)
    }
    softmax {
        let top = x.iter().cloned().fold(f64::NEG_INFINITY, f64::max);
        let mut weights: Vec<f64> = x.iter().map(|v| (v - top).exp()).collect();
        let total: f64 = weights.iter().sum();
        for w in &mut weights { *w /= total; }
        -weights.iter().map(|w| w * w.ln()).sum::<f64>()
    }
    interpolation_by_search {
        fn interpolate(xs: &[f64], ys: &[f64], t: f64) -> f64 {
            if t <= xs[0] { return ys[0]; }
            for i in 1..xs.len() {
                if t < xs[i] {
                    let w = (t - xs[i - 1]) / (xs[i] - xs[i - 1]);
                    return ys[i - 1] * (1.0 - w) + ys[i] * w;
                }
            }
            *ys.last().unwrap()
        }
        let knots = [-1.0, 0.0, 1.0, 2.0];
        interpolate(&knots, &[3.0, 1.0, 4.0, 2.0], x[0]) * interpolate(&knots[..3], x, 0.5)
    }
    interpolation_by_index {
        let table = [0.0, 1.0, 4.0, 9.0, 7.0, 2.0, 5.0];
        let position = (x[0] + 2.0) / 0.75;
        let i = (position.floor() as usize).min(table.len() - 2);
        let j = ((x[1] + 2.0) / 0.75) as usize;
        let k = [-1.0, 0.0, 1.0].partition_point(|&knot| knot < x[2]);
        table[i] + (position - i as f64) * (table[i + 1] - table[i]) + table[j] * table[k] * x[1]
    }
    determinant {
        fn det(m: &[[f64; 3]; 3]) -> f64 {
            m[0][0] * (m[1][1] * m[2][2] - m[1][2] * m[2][1])
                - m[0][1] * (m[1][0] * m[2][2] - m[1][2] * m[2][0])
                + m[0][2] * (m[1][0] * m[2][1] - m[1][1] * m[2][0])
        }
        det(&[[x[0], 1.0, -2.0], [0.5, 3.0, 1.0], *x])
    }
    newton_iteration {
        fn root(a: f64) -> f64 {
            let mut guess = 1.0;
            let mut change = f64::INFINITY;
            while change.abs() > 1e-14 {
                change = (guess * guess - a) / (2.0 * guess);
                guess -= change;
            }
            guess
        }
        root(2.0 + x[0] * x[0]) * root(3.0)
    }
    kepler {
        let (mean, eccentricity) = (x[0], 0.1 * x[1]);
        let mut anomaly = mean;
        loop {
            let step = (anomaly - eccentricity * anomaly.sin() - mean) / (1.0 - eccentricity * anomaly.cos());
            anomaly -= step;
            if step.abs() < 1e-14 { break anomaly; }
        }
    }
    gaussian_elimination {
        fn solve(mut a: Vec<Vec<f64>>, mut b: Vec<f64>) -> Option<Vec<f64>> {
            let n = b.len();
            for k in 0..n {
                let pivot = (k..n).max_by(|&i, &j| a[i][k].abs().partial_cmp(&a[j][k].abs()).unwrap())?;
                if a[pivot][k] == 0.0 { return None; }
                a.swap(k, pivot);
                b.swap(k, pivot);
                for i in k + 1..n {
                    let factor = a[i][k] / a[k][k];
                    for j in k..n { a[i][j] -= factor * a[k][j]; }
                    b[i] -= factor * b[k];
                }
            }
            let mut solution = vec![0.0; n];
            for i in (0..n).rev() {
                let known: f64 = (i + 1..n).map(|j| a[i][j] * solution[j]).sum();
                solution[i] = (b[i] - known) / a[i][i];
            }
            Some(solution)
        }
        let y = solve(vec![vec![x[0], 5.0], vec![1.0, x[1]]], vec![1.0, 2.0]).expect("regular");
        y[0] * y[1]
    }
    cholesky {
        let a = [[4.0 + x[0] * x[0], x[1]], [x[1], 5.0 + x[2] * x[2]]];
        let mut l = [[0.0; 2]; 2];
        for i in 0..2 {
            for j in 0..=i {
                let mut sum = 0.0;
                for k in 0..j { sum += l[i][k] * l[j][k]; }
                l[i][j] = if i == j { (a[i][i] - sum).sqrt() } else { (a[i][j] - sum) / l[j][j] };
            }
        }
        2.0 * (0..2).map(|i| l[i][i].ln()).sum::<f64>()
    }
    tridiagonal_solve {
        fn thomas(lower: &[f64], diagonal: &mut [f64], upper: &[f64], right: &mut [f64]) {
            for i in 1..right.len() {
                let w = lower[i - 1] / diagonal[i - 1];
                diagonal[i] -= w * upper[i - 1];
                right[i] -= w * right[i - 1];
            }
            *right.last_mut().unwrap() /= diagonal[diagonal.len() - 1];
            for i in (0..right.len() - 1).rev() {
                right[i] = (right[i] - upper[i] * right[i + 1]) / diagonal[i];
            }
        }
        let mut right = [1.0, 2.0, 3.0];
        thomas(&x[..2], &mut [6.0; 3], &[1.0, -1.0], &mut right);
        right[0] + right[2]
    }
    matrix_product {
        type Matrix = Vec<Vec<f64>>;
        fn multiply(a: &Matrix, b: &Matrix) -> Matrix {
            let mut c = vec![vec![0.0; b[0].len()]; a.len()];
            for (i, row) in c.iter_mut().enumerate() {
                for (j, entry) in row.iter_mut().enumerate() {
                    for (k, other) in b.iter().enumerate() { *entry += a[i][k] * other[j]; }
                }
            }
            c
        }
        let mut power: Matrix = vec![vec![1.0, 0.0], vec![0.0, 1.0]];
        for _ in 0..3 { power = multiply(&power, &vec![vec![x[0], 1.0], vec![x[1], x[2]]]); }
        power.iter().flatten().sum()
    }
    simpson {
        fn simpson<F: Fn(f64) -> f64>(f: F, a: f64, b: f64, n: usize) -> f64 {
            let h = (b - a) / n as f64;
            let mut sum = f(a) + f(b);
            for i in 1..n { sum += f(a + i as f64 * h) * if i % 2 == 1 { 4.0 } else { 2.0 }; }
            sum * h / 3.0
        }
        simpson(|t| (x[0] * t).sin(), 0.0, PI, 6) + simpson(f64::cos, 0.0, x[1], 4) + simpson(|_| 1.0, x[2], 1.0, 2)
    }
    adaptive_trapezoid {
        fn adapt(f: &dyn Fn(f64) -> f64, a: f64, b: f64, depth: u32) -> f64 {
            let middle = 0.5 * (a + b);
            if depth == 0 || (f(middle) - 0.5 * (f(a) + f(b))).abs() < 0.02 {
                return 0.5 * (b - a) * (f(a) + f(b));
            }
            adapt(f, a, middle, depth - 1) + adapt(f, middle, b, depth - 1)
        }
        adapt(&|t| (x[0] * t).exp(), 0.0, x[1], 4)
    }
    welford {
        fn moments(samples: impl Iterator<Item = f64>) -> (usize, f64, f64) {
            let (mut count, mut mean, mut squares) = (0, 0.0, 0.0);
            for sample in samples {
                count += 1;
                let delta = sample - mean;
                mean += delta / count as f64;
                squares += delta * (sample - mean);
            }
            (count, mean, squares / (count - 1) as f64)
        }
        let (count, mean, variance) = moments(x.iter().copied());
        mean / variance.sqrt() + count as f64
    }
    median {
        let mut sorted = x.to_vec();
        sorted.extend([0.25, -0.75]);
        sorted.sort_by(|a, b| a.partial_cmp(b).unwrap());
        let mut again = sorted.clone();
        again.sort_unstable_by(f64::total_cmp);
        sorted[2] * again[4] * x[0]
    }
    black_scholes {
        fn normal(z: f64) -> f64 {
            const WEIGHTS: [f64; 3] = [0.436, -0.120, 0.937];
            if z < 0.0 { return 1.0 - normal(-z); }
            let t = 1.0 / (1.0 + 0.333 * z);
            let mut tail = 0.0;
            for (k, w) in WEIGHTS.iter().enumerate() { tail += w * t.powi(k as i32 + 1); }
            1.0 - tail * (-z * z / 2.0).exp() / (2.0 * PI).sqrt()
        }
        let (spot, strike, volatility): (f64, f64, f64) = (x[0].exp(), 1.1, 0.5 + x[1] * x[1]);
        let d = (spot / strike).ln() / volatility + volatility / 2.0;
        spot * normal(d) - strike * normal(d - volatility)
    }
    haversine {
        let distance = |(lat1, lon1): (f64, f64), (lat2, lon2): (f64, f64)| -> f64 {
            let a = ((lat2 - lat1).to_radians() / 2.0).sin().powi(2)
                + lat1.to_radians().cos() * lat2.to_radians().cos() * ((lon2 - lon1).to_radians() / 2.0).sin().powi(2);
            2.0 * a.sqrt().atan2((1.0 - a).sqrt())
        };
        distance((x[0], x[1]), (48.0, 11.0)) / distance((0.0, 0.0), (10.0, 20.0))
    }
    de_casteljau {
        fn bezier(points: &[(f64, f64)], t: f64) -> (f64, f64) {
            if let [only] = points { return *only; }
            let next: Vec<(f64, f64)> = points.windows(2)
                .map(|p| (p[0].0 + t * (p[1].0 - p[0].0), p[0].1 + t * (p[1].1 - p[0].1)))
                .collect();
            bezier(&next, t)
        }
        let (a, b) = bezier(&[(0.0, 0.0), (1.0, x[0]), (2.0, 1.0)], x[1]);
        a.hypot(b)
    }
    chebyshev {
        fn chebyshev(n: u32, t: f64) -> f64 {
            match n { 0 => 1.0, 1 => t, _ => 2.0 * t * chebyshev(n - 1, t) - chebyshev(n - 2, t) }
        }
        let (mut previous, mut current) = (1.0, x[1]);
        for _ in 0..3 { (previous, current) = (current, 2.0 * x[1] * current - previous); }
        chebyshev(4, x[0]) + current
    }
    kahan_sum {
        let mut sum = 0.0_f64;
        let mut lost = 0f64;
        for term in x.iter().map(|v| v.powi(3)) {
            let y = term - lost;
            let t = sum + y;
            lost = (t - sum) - y;
            sum = t;
        }
        sum
    }
    neural_layer {
        fn layer<const I: usize, const O: usize>(w: &[[f64; I]; O], input: &[f64; I], activation: fn(f64) -> f64) -> [f64; O] {
            w.map(|row| activation(row.iter().zip(input).map(|(a, b)| a * b).sum()))
        }
        fn relu(v: f64) -> f64 { if v > 0.0 { v } else { 0.0 } }
        let hidden = layer(&[[1.0, -1.0, 0.5], [0.3, 0.2, -0.4]], x, f64::tanh);
        layer(&[[1.0, 2.0]], &hidden, relu)[0] + layer(&[*x], &[1.0, 2.0, 3.0], |v| 1.0 / (1.0 + (-v).exp()))[0]
    }
    power_iteration {
        fn normalise(v: &mut [f64]) -> f64 {
            let norm = v.iter().map(|e| e * e).sum::<f64>().sqrt();
            v.iter_mut().for_each(|e| *e /= norm);
            norm
        }
        let mut v = vec![3.0, 4.0];
        let mut eigenvalue = normalise(&mut v);
        for _ in 0..3 {
            v = vec![4.0 * v[0] + x[0] * v[1], x[0] * v[0] + x[1] * v[1]];
            eigenvalue = normalise(&mut v);
        }
        eigenvalue
    }
    wrapped_angle {
        fn wrap(mut angle: f64) -> f64 {
            while angle > PI { angle -= 2.0 * PI; }
            while angle < -PI { angle += 2.0 * PI; }
            angle
        }
        wrap(5.0 * x[0]).powi(2) + ((5.0 * x[1] + PI).rem_euclid(2.0 * PI) - PI).powi(2)
    }
    merge_sort {
        fn sort(values: &mut [f64]) {
            if values.len() < 2 { return; }
            let (mut left, mut right) = (values[..values.len() / 2].to_vec(), values[values.len() / 2..].to_vec());
            sort(&mut left);
            sort(&mut right);
            let (mut i, mut j) = (0, 0);
            for slot in values {
                if j == right.len() || i < left.len() && left[i] <= right[j] {
                    *slot = left[i];
                    i += 1;
                } else {
                    *slot = right[j];
                    j += 1;
                }
            }
        }
        let mut values = [x[0], 0.5, x[1], x[2]];
        sort(&mut values);
        values[0] * values[3].powi(2) + values[1]
    }
    small_helpers {
        fn transpose<const R: usize, const C: usize>(a: [[f64; C]; R]) -> [[f64; R]; C] { let mut t = [[0.0; R]; C]; for i in 0..R { for j in 0..C { t[j][i] = a[i][j]; } } t }
        fn rot(a: f64) -> [[f64; 2]; 2] { let (s, c) = a.sin_cos(); [[c, -s], [s, c]] }
        fn cum(v: &[f64]) -> Vec<f64> { let mut out = Vec::with_capacity(v.len()); let mut s = 0.0; for e in v { s += *e; out.push(s); } out }
        fn roots(a: f64, b: f64, c: f64) -> Option<(f64, f64)> { let d = b * b - 4.0 * a * c; if d < 0.0 { return None; } let q = -0.5 * (b + d.sqrt().copysign(b)); Some((q / a, c / q)) }
        let (r1, r2) = roots(1.0, x[0], -1.0).unwrap_or((0.0, 0.0));
        transpose::<2, 2>(rot(x[0]))[0][1] + cum(x)[2] + r1 * r1 + r2
    }
    lagrange_interpolation {
        let pts = [(0.0, 1.0), (1.0, 3.0), (2.0, 2.0)];
        pts.iter().enumerate().map(|(i, &(xi, yi))| yi * pts.iter().enumerate().filter(|&(j, _)| j != i).map(|(_, &(xj, _))| (x[0] - xj) / (xi - xj)).product::<f64>()).sum()
    }
    tables_by_binary_search {
        fn look(xs: &[f64], ys: &[f64], t: f64) -> f64 {
            let t = t.clamp(xs[0], xs[xs.len() - 1]);
            let i = match xs.binary_search_by(|p| p.partial_cmp(&t).unwrap()) { Ok(i) => return ys[i], Err(i) => i - 1 };
            ys[i] + (ys[i + 1] - ys[i]) * (t - xs[i]) / (xs[i + 1] - xs[i])
        }
        fn look2(table: &[(f64, f64)], t: f64) -> f64 { table.windows(2).find(|w| t <= w[1].0).map(|w| w[0].1 + (t - w[0].0) * w[1].1).unwrap_or(table[0].1) }
        look(&[-1.0, 0.0, 1.0, 2.0], &[1.0, 3.0, 2.0, 5.0], x[0]) + look2(&[(0.0, 1.0), (1.0, 2.0)], x[1])
    }
}
