//! A result taken apart into plain data and put together again, so that `sqp-model` can store
//! or reorder it. Nothing here is stable, and nothing is checked: the lists' lengths must agree.

use std::time::Duration;

use crate::hessian::Strategy;
pub use crate::hessian::parts::{DenseParts, DenseRule, LimitedParts, QuasiNewton};
use crate::{HandOver, Hessian, Iteration, Method, MinorIteration, Mode, Outcome, State, Status};

/// A value that is stored as a word. A word never changes, whatever the value prints as.
pub trait Word: Sized {
    /// Its word.
    fn word(self) -> &'static str;

    /// The value with this word.
    fn from_word(word: &str) -> Option<Self>;
}

macro_rules! words {
    ($($owner:ident { $($value:ident => $word:literal,)* })*) => {$(
        impl Word for $owner {
            fn word(self) -> &'static str {
                match self {
                    $(Self::$value => $word,)*
                }
            }

            fn from_word(word: &str) -> Option<Self> {
                match word {
                    $($word => Some(Self::$value),)*
                    _ => None,
                }
            }
        }
    )*};
}

words! {
    Status {
        Optimal => "optimal",
        Acceptable => "acceptable",
        Infeasible => "infeasible",
        LocallyInfeasible => "locally_infeasible",
        Unbounded => "unbounded",
        IterationLimit => "iteration_limit",
        TimeLimit => "time_limit",
        Stopped => "stopped",
        Undefined => "undefined",
        Stalled => "stalled",
    }
    State {
        Basic => "basic",
        Superbasic => "superbasic",
        AtLower => "at_lower",
        AtUpper => "at_upper",
        Fixed => "fixed",
    }
    Mode {
        Normal => "normal",
        Elastic => "elastic",
        Restoration => "restoration",
        Barrier => "barrier",
    }
    Method {
        Automatic => "automatic",
        Sqp => "sqp",
        InteriorPoint => "interior_point",
    }
    HandOver {
        Converged => "converged",
        Quadratic => "quadratic",
        NoInterior => "no_interior",
        Stalled => "stalled",
        Overshot => "overshot",
        Infeasible => "infeasible",
        Diverging => "diverging",
    }
    DenseRule {
        Bfgs => "bfgs",
        Sr1 => "sr1",
        Custom => "custom",
    }
}

/// Declares the public counterpart of a struct. The fields after the semicolon differ between the
/// two, and are converted by the expressions that follow.
macro_rules! parts {
    (
        $parts:ident of $whole:ident { $($field:ident: $type:ty,)* ; $($own:ident: $own_type:ty,)* }
        |$from:ident| { $($taken:ident: $take:expr,)* }
        |$into:ident| { $($given:ident: $give:expr,)* }
    ) => {
        #[doc = concat!("The fields of an [`", stringify!($whole), "`].")]
        #[derive(Debug, Clone)]
        #[allow(missing_docs)]
        pub struct $parts {
            $(pub $field: $type,)*
            $(pub $own: $own_type,)*
        }

        impl From<$whole> for $parts {
            fn from($from: $whole) -> Self {
                Self { $($taken: $take,)* $($field: $from.$field.into(),)* }
            }
        }

        impl From<$parts> for $whole {
            fn from($into: $parts) -> Self {
                Self { $($given: $give,)* $($field: $into.$field.into(),)* }
            }
        }
    };
}

parts! {
    OutcomeParts of Outcome {
        status: Status,
        x: Vec<f64>,
        objective: f64,
        rows: Vec<f64>,
        multipliers: Vec<f64>,
        reduced_gradients: Vec<f64>,
        variable_states: Vec<State>,
        row_states: Vec<State>,
        superbasics: usize,
        violation: f64,
        kkt_error: f64,
        conflict: Vec<usize>,
        iterations: usize,
        minor_iterations: usize,
        evaluations: usize,
        hessian_evaluations: usize,
        time: Duration,
        sizes: Vec<f64>,
        objective_power: f64,
        typical_sizes: Vec<f64>,
        ;
        history: Vec<IterationParts>,
        minor_history: Vec<MinorParts>,
        // Whether the multipliers are those of the objective, and so fit for a warm start.
        has_multipliers: bool,
        quasi_newton: Option<QuasiNewton>,
    }
    |outcome| {
        history: outcome.history.into_iter().map(Into::into).collect(),
        minor_history: outcome.minor_history.into_iter().map(Into::into).collect(),
        has_multipliers: outcome.strategy.is_some(),
        quasi_newton: outcome.strategy.and_then(Strategy::into_parts),
    }
    |parts| {
        cause: None,
        has_leapt: false,
        history: parts.history.into_iter().map(Into::into).collect(),
        minor_history: parts.minor_history.into_iter().map(Into::into).collect(),
        strategy: parts.has_multipliers.then(|| Strategy::from_parts(parts.quasi_newton)),
        names: None,
        whole: None,
        // It only saves time, and the next solve finds it again.
        ordering: None,
    }
}

parts! {
    IterationParts of Iteration {
        number: usize,
        x: Vec<f64>,
        step: Vec<f64>,
        multipliers: Vec<f64>,
        objective: f64,
        alpha: f64,
        tau: f64,
        merit: f64,
        violation: f64,
        kkt_error: f64,
        minor_iterations: usize,
        superbasics: usize,
        evaluations: usize,
        mode: Mode,
        is_closing: bool,
        method: Method,
        hessian: Hessian,
        mu: f64,
        hand_over: Option<HandOver>,
        is_corrected: bool,
        is_from_audit: bool,
        ;
    }
    |iteration| {}
    |parts| {
        // Only a callback sees such a record.
        is_interim: false,
    }
}

parts! {
    MinorParts of MinorIteration {
        major: usize,
        x: Vec<f64>,
        multipliers: Vec<f64>,
        reduced_gradients: Vec<f64>,
        variable_states: Vec<State>,
        row_states: Vec<State>,
        ;
    }
    |iteration| {}
    |parts| {}
}
