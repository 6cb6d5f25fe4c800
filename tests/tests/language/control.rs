//! Branches and loops on a variable's value.

use crate::harness::data_only;

same_as_f64! { x;
    arms_that_are_literals {
        let a = if x[0] > 0.0 { x[0] * x[0] } else { 0.0 };
        let b = if x[1] < -1.0 { -1.0 } else if x[1] > 1.0 { 1.0 } else { x[1].powi(3) };
        let c = if x.len() == 3 { 2.0 } else { x[2] };
        let d = if x[0] > 0.0 && x[1] > 0.0 || !(x[2] >= 0.0) { x[0] * x[1] } else { let s = x[2] * 2.0; s * s };
        a * b + c * d
    }
    the_untaken_arm_may_be_undefined {
        let (a, b) = (x[0], x[1]);
        (if a > 0.0 { a.sqrt() * a.ln() } else { a * a }) + if b != 0.0 { 1.0 / b } else { f64::NAN }
    }
    the_untaken_arm_does_not_run {
        let (empty, none): ([f64; 0], usize) = ([], x.len() - 3);
        let mut calls = 0;
        let a = x[0];
        let b = if a > 100.0 { a * empty.as_slice()[none] } else { a };
        let c = if a > 100.0 { let k = none - 1; a * k as f64 } else { a };
        let d = if a > 0.0 { calls += 1; a } else { -a };
        b * c * d + f64::from(calls)
    }
    assignments_in_branches {
        let (mut total, mut product, mut cap) = (0.0, 1.0, 1.0);
        for &v in x {
            if v.abs() < 1.0 { total += 0.5 * v * v; } else { total += v.abs() - 0.5; }
            if v > 0.0 { product *= v; }
            if v < -1.0 { total -= v; } else if v > 1.0 { total -= 2.0; }
            if cap < v { cap = v }
        }
        let sign;
        if x[0] > 0.0 { sign = 1.0; } else { sign = x[1]; }
        total * product * cap * sign
    }
    assignments_of_references_in_branches {
        let (mut total, mut best, weights) = (0.0, &x[0], [1.0, 2.0, 3.0]);
        for (v, w) in x.iter().zip(&weights) {
            if *v > 0.0 { total += v; }
            if v < w { total -= w; } else { total -= v * v; }
            if v > best { best = v; }
        }
        total * best
    }
    an_index_with_effects_runs_once {
        let mut calls = 0;
        let mut next = || { calls += 1; calls % 3 };
        let value = if x[next()] > 0.0 { x[next()] } else { 0.0 };
        value + calls as f64
    }
    matches {
        let a = match x[0] { v if v < 0.0 => 0.0, v if v < 1.0 => v * v, _ => 1.0 };
        let b = match x[1] { 0.0 => 5.0, -1.0..0.0 | 1.5.. => x[1] * 2.0, v @ 0.0..=1.0 if v > 0.5 => v * v, _ => data_only(1.0) };
        let c = match x[2].partial_cmp(&0.0) { Some(std::cmp::Ordering::Less) => -x[2], Some(_) => 1.0, None => panic!("NaN") };
        let (d, e) = match (x[0] > 0.0, x[1] > 0.0) { (true, true) => (x[0], 1.0), (true, false) => (0.0, x[1]), _ => (1.0, 2.0) };
        a + b * c + d * e
    }
    breaks_with_values {
        let mut v = x[0].abs();
        let grown = loop { if v > 50.0 { break 50.0; } v *= 1.7; if v > 4.0 { break v; } };
        let found = 'search: { for &v in x { if v < 0.0 { break 'search v * v; } } 0.0 };
        let mut sum = 0.0;
        'rows: for a in x { for b in x { if a < b { continue 'rows; } sum += a * b; } }
        grown * found + sum
    }
    while_let {
        let mut stack = vec![1.0, x[0], x[1]];
        let mut product = 1.0;
        while let Some(top) = stack.pop() && top > -1.0 { product *= top; }
        for mut weight in [1.0, 2.0] { weight *= x[2]; product += weight * weight; }
        product
    }
    branches_between_collections {
        let data = vec![1.0, 2.0, 3.0];
        let a = if x[0] > 0.0 { x.to_vec() } else { data.clone() };
        let b: &[f64] = if x[1] > 0.0 { &x[..] } else { &data[..] };
        let c = if x[2] > 0.0 { [0.0, 1.0] } else { [x[0], x[1]] };
        a[1] * b[2] * c[1]
    }
}
