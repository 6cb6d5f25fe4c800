//! What a plain `f64` call costs with `#[differentiable]`, over the same code without it.

use std::hint::black_box;

use sqp_benches::measure::seconds;

macro_rules! twice {
    ($($code:item)*) => {
        mod plain { $($code)* }

        #[sqp_model::differentiable]
        mod marked { $($code)* }
    };
}

twice! {
    pub fn area(r: f64, h: f64) -> f64 {
        2.0 * std::f64::consts::PI * r * (r + h)
    }

    pub fn rosenbrock(x: &[f64]) -> f64 {
        x.windows(2).map(|w| 100.0 * (w[1] - w[0] * w[0]).powi(2) + (1.0 - w[0]).powi(2)).sum()
    }

    pub struct Ball {
        pub position: [f64; 2],
        pub velocity: [f64; 2],
    }

    impl Ball {
        pub fn step(&mut self, drag: f64, dt: f64) {
            let [u, v] = self.velocity;
            let braking = drag * (u * u + v * v).sqrt();
            self.velocity = [u - dt * braking * u, v - dt * (9.81 + braking * v)];
            self.position = [0, 1].map(|k| self.position[k] + dt * self.velocity[k]);
        }
    }
}

/// The seconds for each case, with the functions of one module.
macro_rules! times {
    ($module:ident) => {{
        let x = vec![0.5; 1000];
        [
            seconds(|| {
                (0..1000)
                    .map(|k| $module::area(black_box(f64::from(k)), 2.0))
                    .sum::<f64>()
            }),
            seconds(|| $module::rosenbrock(black_box(&x))),
            seconds(|| {
                let mut ball = $module::Ball {
                    position: [0.0; 2],
                    velocity: black_box([10.0; 2]),
                };
                (0..1000).for_each(|_| ball.step(0.01, 1e-3));
                ball.position
            }),
        ]
    }};
}

fn main() {
    // In turns, so that a busy spell of the machine cannot fall on one side alone.
    let rounds = [(); 3].map(|()| [times!(plain), times!(marked)]);
    let best = |side: usize, case: usize| {
        rounds
            .iter()
            .map(|round| round[side][case])
            .fold(f64::INFINITY, f64::min)
    };
    println!("| 1,000 of | Plain, µs | Marked, µs | Ratio |\n|---|---|---|---|");
    for (case, name) in ["A formula", "Terms of a slice", "Steps of a struct"]
        .iter()
        .enumerate()
    {
        let [plain, marked] = [0, 1].map(|side| 1e6 * best(side, case));
        println!(
            "| {name} | {plain:.2} | {marked:.2} | {:.2} |",
            marked / plain
        );
    }
}
