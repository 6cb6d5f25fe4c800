//! POUNCE: its interior-point method with either rule for the barrier parameter, and its SQP method.

use std::cell::RefCell;
use std::rc::Rc;

use pounce_rs::pounce_algorithm::application::{
    default_backend_factory, feral_config_from_options, ma57_config_from_options,
};
use pounce_rs::pounce_restoration::resto_alg_builder::RestoAlgorithmBuilder;
use pounce_rs::pounce_restoration::resto_inner_solver::{
    InnerBackendFactoryFactory, make_default_restoration_factory_provider,
};
use pounce_rs::{
    ApplicationReturnStatus, BoundsInfo, Index, IndexStyle, IpoptApplication, IpoptCq, IpoptData,
    NlpInfo, Solution, SparsityRequest, StartingPoint, TNLP,
};
use ripopt::NlpProblem;

use super::{MOST_ITERATIONS, Peer, Solve};
use crate::problems::{Pattern, Problem};

pub const PEER: Peer = Peer {
    name: "pounce",
    variants: &["monotone", "adaptive", "sqp"],
    prepare,
};

/// The application is set up once and reused, which spares each solve the table of options.
fn prepare<'p>(problem: &'p Rc<Problem>, variant: &str, tolerance: f64) -> Solve<'p> {
    let method = match variant {
        "sqp" => format!(
            "algorithm active-set-sqp\nsqp_tol {tolerance:e}\nsqp_dual_inf_tol {tolerance:e}\nsqp_constr_viol_tol {tolerance:e}"
        ),
        rule => format!("mu_strategy {rule}"),
    };
    // Relaxed bounds move the objective, so they must shrink with the tolerance.
    let relaxation = tolerance.min(1e-8);
    let options = format!(
        "{method}\ntol {tolerance:e}\nbound_relax_factor {relaxation:e}\n\
         max_iter {MOST_ITERATIONS}\nprint_level 0\nsb yes\n"
    );
    let mut application = IpoptApplication::new();
    application
        .initialize_with_options_str(&options)
        .expect("the options are valid");
    add_restoration(&mut application);
    let adapter = Rc::new(RefCell::new(Adapter {
        problem: Rc::clone(problem),
        answer: None,
    }));
    Box::new(move || {
        let status = application.optimize_tnlp(adapter.clone());
        let answer = adapter.borrow_mut().answer.take();
        answer.filter(|_| status != ApplicationReturnStatus::MaximumIterationsExceeded)
    })
}

/// A bare application has no restoration phase, and would fail wherever one is needed.
fn add_restoration(application: &mut IpoptApplication) {
    let feral = feral_config_from_options(application.options());
    let ma57 = ma57_config_from_options(application.options(), "resto.");
    let backends = move || -> InnerBackendFactoryFactory {
        let (feral, ma57) = (feral.clone(), ma57.clone());
        Box::new(move || default_backend_factory(feral.clone(), ma57.clone()))
    };
    let outer = application.algorithm_builder_from_options();
    let provider =
        make_default_restoration_factory_provider(RestoAlgorithmBuilder::new(), outer, backends);
    application.set_restoration_factory_provider(provider);
}

/// Both crates follow Ipopt's interface, so most answers are those given to ripopt.
struct Adapter {
    problem: Rc<Problem>,
    answer: Option<Vec<f64>>,
}

fn write_pattern(pattern: &Pattern, rows: &mut [Index], columns: &mut [Index]) -> bool {
    for (k, &(i, j)) in pattern.iter().enumerate() {
        (rows[k], columns[k]) = (i as Index, j as Index);
    }
    true
}

impl TNLP for Adapter {
    fn get_nlp_info(&mut self) -> Option<NlpInfo> {
        let compiled = self.problem.compiled.borrow();
        Some(NlpInfo {
            n: self.problem.num_variables() as Index,
            m: self.problem.num_constraints() as Index,
            nnz_jac_g: compiled.jacobian_pattern.len() as Index,
            nnz_h_lag: compiled.hessian_pattern.len() as Index,
            index_style: IndexStyle::C,
        })
    }

    fn get_bounds_info(&mut self, bounds: BoundsInfo<'_>) -> bool {
        self.problem.bounds(bounds.x_l, bounds.x_u);
        self.problem.constraint_bounds(bounds.g_l, bounds.g_u);
        true
    }

    fn get_starting_point(&mut self, start: StartingPoint<'_>) -> bool {
        self.problem.initial_point(start.x);
        true
    }

    fn eval_f(&mut self, x: &[f64], _: bool) -> Option<f64> {
        Some(self.problem.compiled.borrow_mut().at(x).objective())
    }

    fn eval_grad_f(&mut self, x: &[f64], is_new: bool, out: &mut [f64]) -> bool {
        self.problem.gradient(x, is_new, out)
    }

    fn eval_g(&mut self, x: &[f64], is_new: bool, out: &mut [f64]) -> bool {
        self.problem.constraints(x, is_new, out)
    }

    fn eval_jac_g(
        &mut self,
        x: Option<&[f64]>,
        is_new: bool,
        request: SparsityRequest<'_>,
    ) -> bool {
        match request {
            SparsityRequest::Structure { irow, jcol } => {
                write_pattern(&self.problem.compiled.borrow().jacobian_pattern, irow, jcol)
            }
            SparsityRequest::Values { values } => {
                x.is_some_and(|x| self.problem.jacobian_values(x, is_new, values))
            }
        }
    }

    fn eval_h(
        &mut self,
        x: Option<&[f64]>,
        is_new: bool,
        weight: f64,
        multipliers: Option<&[f64]>,
        _: bool,
        request: SparsityRequest<'_>,
    ) -> bool {
        match request {
            SparsityRequest::Structure { irow, jcol } => {
                write_pattern(&self.problem.compiled.borrow().hessian_pattern, irow, jcol)
            }
            SparsityRequest::Values { values } => x.is_some_and(|x| {
                self.problem.hessian_values(
                    x,
                    is_new,
                    weight,
                    multipliers.unwrap_or_default(),
                    values,
                )
            }),
        }
    }

    fn wants_intermediate_callback(&self) -> bool {
        false
    }

    fn finalize_solution(&mut self, solution: Solution<'_>, _: &IpoptData, _: &IpoptCq) {
        self.answer = Some(solution.x.to_vec());
    }
}
