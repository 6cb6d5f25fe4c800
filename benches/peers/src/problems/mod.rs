//! The problems, each as our model and as compiled code for the peers.

mod cart_pole;
mod charges;
mod compiled;
mod curve_fit;
mod kernel;
mod sharpe;

use std::cell::RefCell;

use compiled::Functions;
pub use compiled::{Compiled, Pattern};
use kernel::{HOCK_SCHITTKOWSKI, Whole};
use sqp_benches::applied;
use sqp_examples::hock_schittkowski::PROBLEMS;
use sqp_model::{Layout, Model};

/// The examples list the book's optimum, 0. The other is a lower local minimum.
const HS47_OPTIMA: &[f64] = &[-0.026_714_183, 0.0];

/// One line of the table.
pub struct Problem {
    pub name: &'static str,
    pub build: fn() -> Model<'static>,
    /// The bounds and the start, which every solver takes from here.
    pub layout: Layout,
    /// Always to be minimised.
    pub compiled: RefCell<Compiled>,
    /// The compiled objective at the known local optima.
    pub optima: &'static [f64],
}

impl Problem {
    fn new(
        name: &'static str,
        build: fn() -> Model<'static>,
        functions: impl Functions + 'static,
        optima: &'static [f64],
    ) -> Self {
        let layout = build().layout().expect("the model is valid").clone();
        let compiled = Compiled::new(Box::new(functions), layout.variables(), layout.rows());
        Self {
            name,
            build,
            layout,
            compiled: RefCell::new(compiled),
            optima,
        }
    }

    /// The start, moved inside the bounds.
    pub fn start(&self) -> Vec<f64> {
        let (lower, upper) = self.layout.variable_bounds();
        let start = self.layout.start().iter().enumerate();
        start.map(|(j, x)| x.clamp(lower[j], upper[j])).collect()
    }
}

/// Every third Hock-Schittkowski problem of the examples, from the first on.
pub fn hock_schittkowski() -> Vec<Problem> {
    let problems = PROBLEMS.iter().step_by(3).map(|problem| {
        let named = HOCK_SCHITTKOWSKI
            .iter()
            .find(|(name, _)| *name == problem.name);
        let (_, kernel) = named.expect("each chosen problem has a kernel");
        Problem::new(
            problem.name,
            problem.model,
            Whole::new(kernel),
            if problem.name == "HS47" {
                HS47_OPTIMA
            } else {
                problem.optima
            },
        )
    });
    problems.collect()
}

/// The applied problems. The cart-pole has two local optima that are reached from its start.
pub fn applied() -> Vec<Problem> {
    vec![
        Problem::new(
            "sharpe",
            || applied::sharpe(50),
            sharpe::Sharpe::new(50),
            &[-1.923_991_056],
        ),
        Problem::new(
            "curve_fit",
            || applied::curve_fit(1000),
            curve_fit::CurveFit::new(1000),
            &[5.020_215_269],
        ),
        Problem::new(
            "cart_pole",
            || applied::cart_pole(cart_pole::STEPS),
            cart_pole::CartPole::new(),
            &[60.801_535_52, 60.889_955_68],
        ),
        Problem::new(
            "charges",
            || applied::charges(25),
            charges::Charges::new(25),
            &[243.812_760_3],
        ),
    ]
}
