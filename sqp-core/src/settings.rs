//! The options that are plain values. Every part of the solver may read them.

use std::time::Duration;

use crate::{Acceptance, Globalization, Hessian, InputError, Method, QpEngine, Recovery};

/// More pairs than this would cost more than a dense matrix wherever one fits.
const LARGEST_MEMORY: usize = 1000;

/// Each field is described at its method on [`Options`](crate::Options).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) method: Method,
    pub(crate) globalization: Globalization,
    pub(crate) acceptance: Option<Acceptance>,
    pub(crate) second_order_correction: bool,
    pub(crate) hessian: Hessian,
    pub(crate) qp_engine: QpEngine,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) optimality_tolerance: f64,
    pub(crate) feasibility_tolerance: f64,
    pub(crate) minor_optimality_tolerance: f64,
    pub(crate) minor_feasibility_tolerance: f64,
    pub(crate) elastic_weight: f64,
    pub(crate) recovery: Recovery,
    pub(crate) scaling: bool,
    pub(crate) full_steps: bool,
    pub(crate) curvature_test: bool,
    pub(crate) reformulate_kinks: bool,
    pub(crate) has_sharp_tips: bool,
    /// Whether to leave out what the books do not have, as far as no other option says so.
    pub(crate) is_textbook: bool,
    pub(crate) history: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Automatic,
            globalization: Globalization::LineSearch,
            acceptance: None,
            second_order_correction: true,
            hessian: Hessian::Exact,
            qp_engine: QpEngine::Automatic,
            max_iterations: 3000,
            time_limit: None,
            optimality_tolerance: 1e-7,
            feasibility_tolerance: 1e-8,
            minor_optimality_tolerance: 1e-10,
            minor_feasibility_tolerance: 1e-10,
            elastic_weight: 1e4,
            recovery: Recovery::Elastic,
            scaling: true,
            full_steps: false,
            curvature_test: true,
            reformulate_kinks: true,
            has_sharp_tips: false,
            is_textbook: false,
            history: false,
        }
    }
}

impl Settings {
    /// Refuses values that make no sense for any problem.
    pub(crate) fn check(&self) -> Result<(), InputError> {
        let refuse = |name, reason| Err(InputError::Option { name, reason });
        for (name, value) in [
            ("optimality_tolerance", self.optimality_tolerance),
            ("feasibility_tolerance", self.feasibility_tolerance),
            (
                "minor_optimality_tolerance",
                self.minor_optimality_tolerance,
            ),
            (
                "minor_feasibility_tolerance",
                self.minor_feasibility_tolerance,
            ),
        ] {
            if !(value > 0.0 && value < 1.0) {
                return refuse(
                    name,
                    format!("must lie strictly between 0 and 1, but is {value}"),
                );
            }
        }
        if !(self.elastic_weight > 0.0 && self.elastic_weight.is_finite()) {
            let reason = format!(
                "must be positive and finite, but is {}",
                self.elastic_weight
            );
            return refuse("elastic_weight", reason);
        }
        if let Hessian::Lbfgs { memory } = self.hessian
            && !(1..=LARGEST_MEMORY).contains(&memory)
        {
            return refuse(
                "hessian",
                format!("needs a memory of 1 to {LARGEST_MEMORY} steps, but has {memory}"),
            );
        }
        Ok(())
    }
}
