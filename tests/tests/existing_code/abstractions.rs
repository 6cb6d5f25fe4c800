//! Enums, maps and traits in a module under `#[differentiable]`.

use sqp_model::prelude::*;
use sqp_tests::{assert_all_close, assert_error};

use crate::support::assert_same;

#[differentiable]
mod plant {
    use std::collections::HashMap;

    #[derive(Debug, Clone, Copy)]
    pub enum Section {
        Round(f64),
        Square { side: f64 },
    }

    #[derive(Debug, Clone, Copy, PartialEq)]
    pub enum Finish {
        Smooth,
        Rough(f64),
    }

    pub enum Flow {
        Stagnant,
        Moving(f64),
    }

    #[derive(Debug, Clone)]
    pub struct Pipe {
        pub section: Section,
        pub finish: Finish,
        pub length: f64,
    }

    pub struct Network {
        pub pipes: Vec<Pipe>,
        pub prices: HashMap<String, f64>,
    }

    pub trait Priced {
        fn price(&self, steel: f64) -> f64;
    }

    impl Section {
        pub fn area(&self) -> f64 {
            match *self {
                Self::Round(diameter) => std::f64::consts::FRAC_PI_4 * diameter * diameter,
                Section::Square { side } => side * side,
            }
        }
    }

    impl Pipe {
        pub fn flow(&self, rate: f64) -> Flow {
            if rate == 0.0 {
                return Flow::Stagnant;
            }
            Flow::Moving(rate / self.section.area())
        }

        pub fn loss(&self, rate: f64) -> Result<f64, String> {
            if rate < 0.0 {
                return Err(format!("the rate {rate} is negative"));
            }
            let Flow::Moving(speed) = self.flow(rate) else {
                return Ok(0.0);
            };
            let roughness = if let Finish::Rough(roughness) = self.finish {
                roughness
            } else {
                0.0
            };
            let mut friction = 0.02_f64;
            loop {
                let next =
                    (-2.0 * (roughness / 3.7 + 2.51e-5 / speed / friction.sqrt()).log10()).powi(-2);
                if (next - friction).abs() < 1e-15 {
                    break Ok(next * self.length * speed * speed);
                }
                friction = next;
            }
        }
    }

    impl Priced for Pipe {
        fn price(&self, steel: f64) -> f64 {
            steel * self.length * self.section.area().sqrt()
        }
    }

    impl Network {
        pub fn longest(&self) -> Option<&Pipe> {
            self.pipes
                .iter()
                .max_by(|a, b| a.length.total_cmp(&b.length))
        }

        pub fn lengths(&self) -> impl Iterator<Item = f64> {
            self.pipes.iter().map(|pipe| pipe.length)
        }

        pub fn cost(&self, rate: f64) -> Result<f64, String> {
            let mut cost = 0.0;
            for pipe in &self.pipes {
                cost += self.prices["power"] * pipe.loss(rate)? + pipe.price(self.prices["steel"]);
            }
            Ok(cost + self.longest().map_or(0.0, |pipe| pipe.length) + self.lengths().sum::<f64>())
        }
    }
}

#[test]
fn enums_maps_results_and_traits_work_in_a_module() {
    use plant::{Finish, Network, Pipe, Section};
    let prices =
        std::collections::HashMap::from([("power".to_owned(), 2.0), ("steel".to_owned(), 3.0)]);
    let fixed = Pipe {
        section: Section::Square { side: 0.5 },
        finish: Finish::Smooth,
        length: 4.0,
    };
    let network = |diameter: f64| Network {
        pipes: vec![
            fixed.clone(),
            Pipe {
                section: Section::Round(diameter),
                finish: Finish::Rough(1e-3),
                length: 9.0,
            },
        ],
        prices: prices.clone(),
    };
    let built = network(0.6);
    let expected = built.cost(1.5).unwrap();

    let operation = model! { var rate, start 1.0; minimize built.cost(rate).unwrap(); };
    assert_same(&operation, &[1.5], expected);
    assert_error(operation.evaluate(&[-1.0]), &["the rate -1 is negative"]);

    let design = model! {
        var diameter, start 1.0;
        let pipe = Pipe { section: Section::Round(diameter), finish: Finish::Rough(1e-3), length: 9.0 };
        let network = Network { prices: prices.clone(), pipes: vec![fixed.clone(), pipe] };
        minimize network.cost(1.5).unwrap();
    };
    assert_same(&design, &[0.6], expected);
}

#[differentiable]
mod forces {
    pub trait Force: Sync {
        fn at(&self, x: f64) -> f64;

        fn doubled(&self, x: f64) -> f64 {
            2.0 * self.at(x)
        }
    }

    pub struct Spring {
        pub stiffness: f64,
    }

    pub struct Weight;

    impl Force for Spring {
        fn at(&self, x: f64) -> f64 {
            -self.stiffness * x
        }
    }

    impl Force for Weight {
        fn at(&self, _: f64) -> f64 {
            -10.0
        }
    }

    pub struct System {
        pub mass: f64,
        pub own: Spring,
        pub others: Vec<Box<dyn Force>>,
    }

    impl System {
        pub fn acceleration(&self, x: f64) -> f64 {
            let others: f64 = self.others.iter().map(|force| force.doubled(x)).sum();
            (self.own.at(x) + others) / self.mass
        }
    }

    pub fn work<F: Force>(force: &F, x: f64) -> f64 {
        force.at(0.5 * x) * x
    }
}

#[test]
fn trait_objects_and_bounds_take_variables() -> Result<(), Error> {
    use forces::{Force, Spring, System, Weight, work};
    let system = |other: Box<dyn Force>| System {
        mass: 2.0,
        own: Spring { stiffness: 4.0 },
        others: vec![other],
    };
    let hanging = system(Box::new(Weight));
    let model = model! {
        var x;
        var stiffness;
        let free = System { mass: 1.0, own: Spring { stiffness }, others: Vec::new() };
        subject_to hanging.acceleration(x) == 0.0;
        subject_to free.acceleration(-2.0) == work(&Weight, x);
    };
    assert_all_close(model.solve()?.x(), &[-5.0, 25.0], 1e-8);

    struct Unmarked;
    impl Force for Unmarked {
        fn at(&self, x: f64) -> f64 {
            x
        }

        fn doubled(&self, x: f64) -> f64 {
            x
        }
    }
    let unmarked = system(Box::new(Unmarked));
    assert_eq!(unmarked.acceleration(2.0), -3.0);
    let model = model! { var x; minimize unmarked.acceleration(x); };
    assert_error(
        model.solve(),
        &["`Force::doubled`", "`#[differentiable]` module"],
    );
    Ok(())
}
