//! How a solve ended, and where each variable and row stands.

use std::fmt;

/// Why the solver stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible and meets the KKT conditions, to the tolerances. It is proven a local
    /// optimum, or a search has found no better point nearby.
    Optimal,
    /// The point is as feasible, and nothing better was found. But noise, a kink or a singular
    /// Hessian keeps its error above the optimality tolerance.
    Acceptable,
    /// The bounds and the linear rows alone admit no point.
    Infeasible,
    /// The rows are violated, and no nearby point violates them less.
    LocallyInfeasible,
    /// The objective improves without limit over feasible points.
    Unbounded,
    /// The limit on major iterations was reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// The callback asked to stop.
    Stopped,
    /// A function or a derivative is undefined at a point that the solver could not avoid.
    Undefined,
    /// No step makes progress, and the point cannot be shown to be optimal.
    Stalled,
}

impl Status {
    /// Whether the point is a checked local optimum: `Optimal` or `Acceptable`.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Optimal | Self::Acceptable)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Acceptable => "acceptable",
            Self::Infeasible => "infeasible",
            Self::LocallyInfeasible => "locally infeasible",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration limit reached",
            Self::TimeLimit => "time limit reached",
            Self::Stopped => "stopped by the callback",
            Self::Undefined => "function undefined",
            Self::Stalled => "stalled",
        })
    }
}

/// The place of a variable, or of a row's slack, in the active-set method's split.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It follows the others, to keep the rows satisfied.
    Basic,
    /// It is free to move: a remaining degree of freedom.
    Superbasic,
    /// Nonbasic, held at its lower bound.
    AtLower,
    /// Nonbasic, held at its upper bound.
    AtUpper,
    /// Nonbasic, with equal bounds: a fixed variable or an equality.
    Fixed,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Basic => "basic",
            Self::Superbasic => "superbasic",
            Self::AtLower => "at lower",
            Self::AtUpper => "at upper",
            Self::Fixed => "fixed",
        })
    }
}
