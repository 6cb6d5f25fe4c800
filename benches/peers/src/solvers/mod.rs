//! The peers, and the search for the setting that suits each best on a problem.

#[cfg(feature = "peers")]
mod pounce;
#[cfg(feature = "peers")]
mod ripopt;
#[cfg(feature = "peers")]
mod slsqp;

use std::rc::Rc;

use crate::check::is_solution;
use crate::problems::Problem;
use crate::timing::fastest;

/// From our default optimality tolerance down to what rounding allows.
const TOLERANCES: [f64; 8] = [1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14];
/// Several times what any successful solve takes.
#[cfg(feature = "peers")]
const MOST_ITERATIONS: usize = 500;
/// Enough to rank the variants.
const TRIAL_ROUNDS: u32 = 5;

/// One solve, with all that can be prepared beforehand done. It returns the last point, unless it
/// ran into a limit: the time would then be the limit's and not the solver's.
pub type Solve<'p> = Box<dyn FnMut() -> Option<Vec<f64>> + 'p>;

pub struct Peer {
    pub name: &'static str,
    /// The ways to run it.
    variants: &'static [&'static str],
    /// Takes a variant and a tolerance.
    prepare: for<'p> fn(&'p Rc<Problem>, &str, f64) -> Solve<'p>,
}

#[cfg(feature = "peers")]
pub const PEERS: [Peer; 3] = [slsqp::PEER, ripopt::PEER, pounce::PEER];
#[cfg(not(feature = "peers"))]
pub const PEERS: [Peer; 0] = [];

/// A setting under which a peer solves a problem.
pub struct Setting<'p> {
    pub label: String,
    pub solve: Solve<'p>,
}

impl Peer {
    /// The fastest of the variants, each at the loosest tolerance at which its answer is right.
    pub fn best_setting<'p>(&self, problem: &'p Rc<Problem>) -> Option<Setting<'p>> {
        let loosest = |variant: &&str| {
            TOLERANCES.into_iter().find_map(|tolerance| {
                let mut solve = (self.prepare)(problem, variant, tolerance);
                let is_right = solve().is_some_and(|x| is_solution(problem, &x));
                is_right.then(|| Setting {
                    label: format!("{variant} {tolerance:e}"),
                    solve,
                })
            })
        };
        let (labels, mut solves): (Vec<_>, Vec<_>) = (self.variants.iter().filter_map(loosest))
            .map(|setting| (setting.label, setting.solve))
            .unzip();
        let seconds = fastest(&mut solves, TRIAL_ROUNDS);
        let trials = seconds.into_iter().zip(labels.into_iter().zip(solves));
        let (_, (label, solve)) = trials.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Setting { label, solve })
    }
}
