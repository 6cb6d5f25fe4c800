//! Data and rows for outside functions on `Real`, and data for all others as Rust would pass it.

use std::sync::Arc;

use sqp_model::prelude::*;

use crate::harness::{compare, data_only, list_only};

const LEVELS: [f64; 2] = [0.4, 1.5];

/// The same functions on either kind of number.
macro_rules! library {
    ($name:ident, $number:ty) => {
        mod $name {
            type Number = $number;

            pub struct Point {
                pub east: Number,
                pub north: Number,
            }

            impl Point {
                pub fn scaled(&self, factor: Number) -> (Number, Number) {
                    (self.east * factor, self.north * factor)
                }
            }

            pub fn square(v: Number) -> Number {
                v * v
            }

            pub fn step(state: &[Number], h: f64) -> [Number; 2] {
                [state[0] + h * state[1], state[1] - h * state[0].sin()]
            }

            pub fn stretch(list: Vec<Number>, by: Number) -> Vec<Number> {
                list.iter().map(|v| v * by).collect()
            }

            pub fn weighted(weight: fn(f64) -> f64, y: Number) -> Number {
                weight(0.3) * y
            }

            pub fn euler(slope: impl Fn(f64, Number) -> Number, y: Number) -> Number {
                y + 0.1 * slope(0.3, y)
            }
        }
    };
}

library!(on_f64, f64);
library!(on_real, sqp_model::Real);

/// As `same_as_f64!`, with the library on `f64` for the plain code and on `Real` for the model.
macro_rules! same_on_real {
    ($x:ident, $library:ident; $($name:ident { $($code:tt)* })*) => {$(
        #[test]
        fn $name() {
            use on_real as $library;
            let plain = |$x: &[f64; 3]| -> f64 {
                use on_f64 as $library;
                $($code)*
            };
            let model = model! {
                var $x[3];
                minimize { $($code)* };
            };
            compare(&model, &plain);
        }
    )*};
}

same_on_real! { x, outside;
    data_in_gives_data_out {
        let mut total = 0.0;
        for level in LEVELS {
            total += outside::square(level);
        }
        let mapped = LEVELS.into_iter().map(outside::square).sum::<f64>();
        data_only(total + mapped) * x[0] + outside::square(2.0) * outside::square(x[1])
    }
    a_state_that_stays_data {
        let mut state = LEVELS;
        for _ in 0..3 {
            state = outside::step(&state, 0.1);
        }
        list_only(&state) * x[0] + outside::step(&LEVELS[..], 0.2)[1]
    }
    a_state_that_meets_a_variable_later {
        let mut state = outside::step(&[1.0, 0.0], 0.1);
        for v in x {
            state = outside::step(&state, 0.1);
            state[1] += v * state[0];
        }
        state[0] * state[1]
    }
    data_beside_a_variable {
        let point = outside::Point { east: x[0], north: LEVELS[1] };
        let (east, north) = point.scaled(LEVELS[0]);
        east * north + outside::stretch(LEVELS.to_vec(), x[1])[1]
    }
    a_named_function_that_is_given_data_and_a_variable {
        fn decay(t: f64, y: f64) -> f64 { -t * y * y }
        let growth = |t: f64, y: f64| t + y.sin();
        fn ramp(t: f64) -> f64 { 1.0 + t }
        outside::weighted(ramp, x[2]) + outside::euler(decay, x[0]) * outside::euler(growth, x[1])
    }
}

fn corner(rows: &[&[f64]]) -> f64 {
    rows[0][0]
}

fn first<T: Copy>(list: &[T]) -> T {
    list[0]
}

fn tail(list: &[f64]) -> &[f64] {
    &list[1..]
}

fn at(function: fn(f64) -> f64, t: f64) -> f64 {
    function(t)
}

fn parsed<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str, copies: usize) -> T {
    text.repeat(copies).parse().unwrap()
}

struct Window<'a> {
    list: &'a [f64],
}

struct Counter(f64);

impl Counter {
    fn handle(&mut self) -> &mut Self {
        self
    }
}

fn advance(counter: &mut Counter) -> f64 {
    counter.0 += 1.0;
    counter.0
}

same_as_f64! { x;
    arguments_keep_their_coercions {
        let list = LEVELS.to_vec();
        let (shared, borrowed) = (Arc::new(list.clone()), &list);
        let lists = corner(&[&list, &LEVELS]) + list_only(&shared) + list_only(&borrowed);
        x[0] * (lists + at(data_only, 2.0) + at(f64::sin, LEVELS[0]))
    }
    arguments_and_results_keep_their_inference {
        let count = LEVELS.len();
        let mut number: f64 = parsed("1", count);
        number *= x[0];
        number * (data_only(LEVELS.iter().sum()) + data_only(3_u8.into()) + first(&LEVELS))
    }
    arguments_keep_their_lifetimes {
        let rest = tail(&[1.0, 2.0]);
        let mut counter = Counter(0.0);
        let handle = counter.handle();
        let window = Window { list: &LEVELS.map(data_only) };
        x[0] * window.list[1] * rest[0] * advance(handle) + advance(handle)
    }
    into_leaves_a_variable_alone {
        let same: f64 = x[0].into();
        same * x[1]
    }
}

#[test]
fn a_row_is_a_slice_however_it_is_held() {
    let model = model! {
        var q[1][3];
        let copy = q[0];
        let mut total = on_real::step(copy, 0.1)[0];
        for row in q {
            total *= on_real::step(&row, 0.2)[1];
        }
        minimize total;
    };
    compare(&model, &|x| {
        on_f64::step(x, 0.1)[0] * on_f64::step(x, 0.2)[1]
    });
}
