//! Arrays, `Vec`, tuples, `Option`, maps and iterators.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::iter;

use crate::harness::{data_only, list_only};

same_as_f64! { x;
    arrays_assigned_later {
        let mut s = [1.0, 0.0];
        for v in x { s = [s[0] + s[1] * v, s[1] - 0.1 * s[0]]; }
        let mut t: [f64; 2] = Default::default();
        t[1] = s[0];
        let [mut a, mut b] = [1.0, 2.0];
        [a, b] = [b * a, x[0]];
        t[0] + t[1] * s[1] + a * b
    }
    vectors_filled_later {
        let mut a = vec![0.0; 3];
        let mut b = Vec::new();
        let mut c: Vec<f64> = Vec::with_capacity(4);
        let mut d = Vec::<f64>::new();
        let mut e: Vec<f64> = (0..3).map(f64::from).collect();
        let mut f = vec![];
        b.push(1.0);
        for i in 0..3 { a[i] = x[i] * x[i]; b.push(a[i] * b[i]); c.push(2.0); c.insert(0, x[i]); d.push(x[i]); e[i] *= x[i]; }
        f.extend_from_slice(x);
        f.extend_from_slice(&[1.0]);
        f.resize(6, 0.5);
        a[0] += a[1];
        [a, b, c, d, e, f].concat().iter().sum()
    }
    slices_written_in_bulk {
        let data = vec![1.0, 2.0];
        let mut a = [0.0; 5];
        a[..3].copy_from_slice(x);
        a[3..].copy_from_slice(&data);
        let mut b = data.clone();
        b.fill(x[0]);
        let mut c = data.to_vec();
        c.extend(x.iter().map(|v| v * v));
        c.extend(&data);
        c.extend(data.iter().map(|d| d * 2.0));
        let (front, back) = a.split_at_mut(2);
        front[0] *= back[0];
        a.iter().chain(&b).chain(&c).map(|v| v.sin()).sum::<f64>() * list_only(&data)
    }
    writes_through_references {
        let (mut a, mut b, mut c) = (1.0, 2.0, 3.0);
        let chosen = if x[0] > 0.0 { &mut a } else { &mut b };
        *chosen *= x[1];
        std::mem::swap(&mut a, &mut c);
        let mut v = vec![1.0; 3];
        for (entry, value) in v.iter_mut().zip(x) { *entry += value; }
        let mut w = vec![1.0; 2];
        if let Some(first) = w.first_mut() { *first = x[2]; }
        let old = std::mem::replace(&mut w[1], x[0]);
        a + b * c + v[1] * w[0] * w[1] * old
    }
    nested_vectors {
        let mut path = vec![[0.0, 1.0]];
        for v in x {
            let [p, q] = *path.last().unwrap();
            path.push([p + q, q * v]);
        }
        let mut grid = vec![Vec::new(); 2];
        grid[0].push(1.0);
        grid[1].push(x[0]);
        path.iter().map(|s| s[0] * s[1]).sum::<f64>() + grid[0][0] * grid[1][0]
    }
    tuples {
        let mut best = (0, f64::INFINITY);
        for (i, &v) in x.iter().enumerate() { if v < best.1 { best = (i, v); } }
        let mut pair = (1.0, 2.0);
        pair.1 *= x[0];
        let (squares, weights): (Vec<f64>, Vec<f64>) = x.iter().map(|v| (v * v, 2.0)).unzip();
        let (.., last) = (1.0, 2, 3, x[1]);
        x[best.0] * best.1 + data_only(pair.0) * pair.1 + squares[2] * list_only(&weights) * last
    }
    options {
        let mut previous: Option<f64> = None;
        let mut seeded = Some(1.0);
        let mut total = 0.0;
        for &v in x {
            if let Some(p) = previous { total += (v - p).powi(2); }
            total += previous.map_or(1.0, |p| p * v) + previous.unwrap_or(0.5) * seeded.unwrap_or_default();
            previous = Some(v);
            seeded = (v > 0.0).then(|| v * v);
        }
        let Some(last) = previous else { unreachable!() };
        total + last * x.get(7).copied().unwrap_or(2.0) + x.get(1).unwrap_or(&0.0) + [1.0].get(3).copied().unwrap_or(x[0])
    }
    results {
        fn checked_root(v: f64) -> Result<f64, String> {
            if v < 0.0 { return Err(format!("{v} is negative")); }
            Ok(v.sqrt())
        }
        fn both(a: f64, b: f64) -> Result<f64, String> { Ok(checked_root(a)? * checked_root(b)?) }
        let all: Result<Vec<f64>, _> = x.iter().map(|&v| checked_root(v)).collect();
        let first = match both(x[0], 2.0) { Ok(v) => v, Err(text) => text.len().min(1) as f64 };
        first + all.map(|v| v[1]).unwrap_or_else(|_| -1.0)
    }
    adaptors {
        let data = [1.0, 2.0, 3.0];
        x.windows(2).map(|w| (w[1] - w[0]).powi(2)).sum::<f64>()
            + x.iter().product::<f64>()
            + x.iter().zip(&data).fold(0.0, |sum, (v, d)| sum + v * d)
            + data.iter().zip(x).rev().skip(1).map(|(&d, &v)| data_only(d) * v).sum::<f64>()
            + x.chunks(2).map(|c| c.iter().sum::<f64>().powi(2)).sum::<f64>()
            + x.iter().flat_map(|&v| [v * v, 1.0]).sum::<f64>()
            + x.iter().filter_map(|&v| if v > 0.0 { Some(v.ln()) } else { None }).sum::<f64>()
            + x.iter().scan(0.0, |sum, v| { *sum += v; Some(*sum * *sum) }).sum::<f64>()
            + x.map(|v| v * v).into_iter().take_while(|v| *v < 2.0).sum::<f64>()
            + iter::zip(x, data).map(|(v, d)| v * data_only(d)).sum::<f64>()
            + iter::successors(Some(1.0), |p| Some(p * x[0])).take(4).sum::<f64>()
    }
    folds {
        let (low, high) = x.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(l, h), &v| (l.min(v), h.max(v)));
        let list = x.iter().fold(vec![1.0], |mut list, v| { list.push(v * list[0]); list });
        let restarted = x.iter().fold(x[0], |_, _| 1.0);
        let largest = x.iter().reduce(|a, b| if a > b { a } else { b }).unwrap();
        let smallest = x.iter().min_by(|a, b| a.total_cmp(b)).unwrap();
        low * high + list[2] + restarted + *largest * *smallest + [1.0, 2.0].into_iter().reduce(|a, b| a * b * x[0]).unwrap()
    }
    chains_of_data_and_variables {
        let ends = [1.0, 2.0];
        let a: Vec<f64> = iter::once(0.0).chain(x.iter().copied()).chain(iter::once(1.0)).collect();
        let b: Vec<f64> = ends.iter().chain(x).copied().collect();
        let padded = [0.0].iter().chain(x.iter()).chain(&[1.0]);
        let c = [&[0.5][..], &x[..], &ends[..]].concat();
        a[1] * a[4] + b[0] * b[3] + padded.map(|&v| v * v).sum::<f64>() + c[1] * c[5]
    }
    maps_and_queues {
        let mut flow = HashMap::new();
        let mut prices: BTreeMap<&str, f64> = BTreeMap::new();
        let mut window = VecDeque::from([0.0, 0.0]);
        prices.insert("fixed", 2.0);
        prices.insert("free", x[0]);
        for (i, &v) in x.iter().enumerate() {
            *flow.entry(i % 2).or_insert(0.0) += v * v;
            window.pop_front();
            window.push_back(v);
        }
        let named: HashMap<&str, f64> = ["a", "b"].into_iter().zip(x.iter().copied()).collect();
        let mut total = 0.0;
        for (name, price) in &prices { total += price * name.len() as f64; }
        flow[&0] * prices["free"] + prices.values().sum::<f64>() + window[0] * named["b"] + total
    }
    slice_patterns {
        let [a, b, _] = *x;
        let [first, rest @ ..] = x;
        let pair: [f64; 2] = x[1..].try_into().unwrap();
        let (head, tail) = x.split_first().unwrap();
        a * b + first * rest[1] + pair[0] * head * tail.iter().sum::<f64>()
    }
    cells_and_boxes {
        let total = std::cell::Cell::new(0.0);
        let log = std::cell::RefCell::new(Vec::new());
        let boxed: Box<f64> = Box::new(x[0]);
        let mut shared = Box::new(1.0);
        x.iter().for_each(|v| { total.set(total.get() + v * v); log.borrow_mut().push(*v); });
        *shared *= x[1];
        let second = log.borrow()[1];
        total.get() * *boxed * second * *shared
    }
    copies_of_the_variables {
        let (mut a, b, c): (_, Vec<f64>, _) = (*x, x.into(), Vec::from(x));
        let d = <[f64; 3]>::try_from(&x[..]).unwrap();
        a[0] = 1.0;
        a[0] * a[1] * b[2] * c[0] * d[1]
    }
}
