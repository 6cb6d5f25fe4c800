//! Whole modules under `#[differentiable]`, written with no thought of it.

use sqp_model::prelude::*;
use sqp_tests::assert_all_close;

use crate::support::assert_same;

#[differentiable]
mod epidemic {
    pub type State = [f64; 3];

    #[derive(Debug, Clone, Default)]
    pub struct Rates {
        pub infection: f64,
        pub recovery: f64,
    }

    fn derivative(rates: &Rates, [s, i, _]: State) -> State {
        let new = rates.infection * s * i;
        [-new, new - rates.recovery * i, rates.recovery * i]
    }

    fn shifted(state: &State, slope: &State, h: f64) -> State {
        std::array::from_fn(|k| state[k] + h * slope[k])
    }

    fn midpoint_step<F: Fn(State) -> State>(f: &F, state: State, h: f64) -> State {
        let half = shifted(&state, &f(state), 0.5 * h);
        shifted(&state, &f(half), h)
    }

    pub fn infected(rates: &Rates, days: usize) -> Vec<f64> {
        let mut state: State = [0.99, 0.01, 0.0];
        let mut curve = Vec::with_capacity(days);
        for _ in 0..days {
            state = midpoint_step(&|s| derivative(rates, s), state, 1.0);
            curve.push(state[1]);
        }
        curve
    }
}

#[test]
fn an_epidemic_is_calibrated() -> Result<(), Error> {
    use epidemic::{Rates, infected};
    let seen = infected(
        &Rates {
            infection: 0.5,
            recovery: 0.2,
        },
        30,
    );
    let model = model! {
        var infection in 0.0..=2.0, start 0.4;
        var recovery in 0.0..=1.0, start 0.1;
        let curve = infected(&Rates { infection, recovery }, seen.len());
        minimize curve.iter().zip(&seen).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    };
    assert_all_close(model.solve()?.x(), &[0.5, 0.2], 1e-6);
    Ok(())
}

#[differentiable]
mod control {
    use std::collections::VecDeque;

    #[derive(Debug, Clone)]
    pub struct Pid {
        kp: f64,
        ki: f64,
        integral: f64,
        previous: Option<f64>,
        limits: (f64, f64),
    }

    impl Pid {
        pub fn new(kp: f64, ki: f64) -> Pid {
            Pid {
                kp,
                ki,
                integral: 0.0,
                previous: None,
                limits: (f64::MIN, f64::MAX),
            }
        }

        pub fn limited(mut self, low: f64, high: f64) -> Self {
            self.limits = (low, high);
            self
        }

        pub fn reset(&mut self) {
            self.integral = 0.0;
            self.previous = None;
        }

        pub fn update(&mut self, error: f64, dt: f64) -> f64 {
            self.integral += 0.5 * (error + self.previous.unwrap_or(0.0)) * dt;
            self.previous = Some(error);
            (self.kp * error + self.ki * self.integral).clamp(self.limits.0, self.limits.1)
        }
    }

    #[derive(Debug, Default)]
    pub struct Response {
        pub label: String,
        pub cost: f64,
        pub peak: f64,
        pub samples: Vec<(usize, f64)>,
    }

    const DT: f64 = 0.1;

    pub fn step_response(mut pid: Pid, delay: usize) -> Response {
        pid.reset();
        let mut response = Response {
            label: format!("delay {delay}"),
            ..Default::default()
        };
        let (mut level, mut pipe) = (0.0, VecDeque::from(vec![0.0; delay]));
        for k in 0..40 {
            pipe.push_back(pid.update(1.0 - level, DT));
            level += DT * (pipe.pop_front().unwrap() - level);
            response.cost += DT * (1.0 - level).powi(2);
            response.peak = response.peak.max(level);
            response.samples.push((k, level));
        }
        response
    }
}

#[test]
fn a_controller_with_state_is_differentiated() {
    use control::{Pid, step_response};
    let model = model! {
        var gain[2], start 1.0;
        let response = step_response(Pid::new(gain[0], gain[1]).limited(-3.0, 3.0), 2);
        minimize response.cost + response.peak + response.samples[9].1 + response.label.len() as f64;
    };
    let response = step_response(Pid::new(2.5, 1.5).limited(-3.0, 3.0), 2);
    assert_same(
        &model,
        &[2.5, 1.5],
        response.cost + response.peak + response.samples[9].1 + 7.0,
    );
}

#[differentiable]
mod finance {
    use sqp_model::special::normal_cdf;

    pub mod rates {
        pub fn discount(rate: f64, years: f64) -> f64 {
            (-rate * years).exp()
        }
    }

    pub struct Quotes<'a> {
        pub strikes: &'a [f64],
        pub spot: f64,
    }

    pub fn call(spot: f64, strike: f64, volatility: f64) -> f64 {
        let d = ((spot / strike).ln() + 0.05) / volatility + 0.5 * volatility;
        spot * normal_cdf(d) - strike * rates::discount(0.05, 1.0) * normal_cdf(d - volatility)
    }

    impl Quotes<'_> {
        pub fn prices(&self, volatility: f64, out: &mut [f64]) {
            for (price, &strike) in out.iter_mut().zip(self.strikes) {
                *price = call(self.spot, strike, volatility);
            }
        }
    }

    pub fn payoff(strike: f64) -> impl Fn(f64) -> f64 {
        move |spot: f64| (spot - strike).max(0.0)
    }

    pub fn legacy(spot: f64) -> f64 {
        sqp_model::external(&[spot, 2.0], |v| libm::j0(v[0] / v[1]))
    }
}

#[test]
fn borrowed_data_output_lists_and_closures_work_in_a_module() {
    use finance::{Quotes, legacy, payoff};
    let quotes = Quotes {
        strikes: &[90.0, 110.0],
        spot: 100.0,
    };
    let model = model! {
        var volatility, start 0.3;
        let mut prices = [0.0; 2];
        quotes.prices(volatility, &mut prices);
        minimize payoff(prices[1])(prices[0]) + legacy(prices[1]);
    };
    let mut prices = [0.0; 2];
    quotes.prices(0.2, &mut prices);
    assert_same(
        &model,
        &[0.2],
        payoff(prices[1])(prices[0]) + legacy(prices[1]),
    );
}

#[differentiable]
mod flight {
    use nalgebra::{Matrix3, Rotation3, Vector3};

    const GRAVITY: Vector3<f64> = Vector3::new(0.0, 0.0, -9.81);

    #[derive(Clone)]
    pub struct Drone {
        pub position: Vector3<f64>,
        pub velocity: Vector3<f64>,
    }

    impl Drone {
        pub fn at_rest() -> Self {
            Self {
                position: Vector3::zeros(),
                velocity: Vector3::zeros(),
            }
        }

        pub fn advance(&mut self, tilt: f64, thrust: f64, dt: f64) {
            let lift =
                Rotation3::from_euler_angles(0.0, tilt, 0.0) * Vector3::new(0.0, 0.0, thrust);
            let drag = Matrix3::from_diagonal(&Vector3::new(0.1, 0.1, 0.3)) * self.velocity;
            self.velocity += (lift - 0.5 * drag) * dt + GRAVITY * dt;
            self.velocity *= 0.99;
            self.position += dt * self.velocity;
        }
    }

    pub fn miss(drone: &Drone, goal: &Vector3<f64>) -> f64 {
        (drone.position - goal).norm_squared() + 0.1 * drone.velocity.dot(&Vector3::z())
    }
}

#[test]
fn marked_code_may_compute_with_nalgebra() {
    use flight::{Drone, miss};
    let goal = nalgebra::Vector3::new(1.0, 0.0, 2.0);
    let model = model! {
        var tilt;
        var thrust;
        let mut drone = Drone::at_rest();
        for _ in 0..10 {
            drone.advance(tilt, thrust, 0.1);
        }
        minimize miss(&drone, &goal);
    };
    let mut drone = Drone::at_rest();
    (0..10).for_each(|_| drone.advance(0.2, 12.0, 0.1));
    assert_same(&model, &[0.2, 12.0], miss(&drone, &goal));
}
