//! The ingredients that the options choose among.

use std::fmt;

/// The algorithm that takes the major iterations.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `InteriorPoint` for a cold start of a large sparse problem that is no QP, and else `Sqp`.
    /// The Hessian strategy has no say.
    #[default]
    Automatic,
    /// Sequential quadratic programming: each step solves a QP exactly.
    Sqp,
    /// Primal-dual Newton steps along the central path, and SQP from its end.
    InteriorPoint,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Automatic => "automatic",
            Self::Sqp => "SQP",
            Self::InteriorPoint => "interior-point",
        })
    }
}

/// What follows when a step is refused.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Globalization {
    /// A shorter step in the same direction.
    #[default]
    LineSearch,
    /// The QP again, in a smaller box. Only SQP has one.
    TrustRegion,
}

/// The test of a trial point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Acceptance {
    /// The augmented Lagrangian must fall. This is SQP's usual test.
    AugmentedLagrangian,
    /// The objective plus a multiple of the violations' sum must fall.
    L1,
    /// The objective or the violation must fall, and no earlier point may be better in both. This
    /// is the interior-point method's usual test.
    Filter,
}

/// Where the QP's matrix B comes from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hessian {
    /// The Lagrangian's Hessian, plus τI where its reduced Hessian is not positive definite.
    #[default]
    Exact,
    /// Damped BFGS updates, from first derivatives alone. Beyond 300 variables, `Lbfgs` with 10 pairs.
    Bfgs,
    /// Limited-memory BFGS, for models too large for a dense matrix.
    Lbfgs {
        /// How many of the latest steps the matrix is made from: 1 to 1,000, and usually 5 to 20.
        memory: usize,
    },
    /// Symmetric rank-one updates. The matrix may be indefinite, and then gets τI as `Exact` does.
    Sr1,
    /// B = I at every iteration: the textbook baseline.
    Identity,
    /// For least squares: each square w·r² in the objective gives 2w·∇r∇rᵀ, damped as by Levenberg
    /// and Marquardt. Other terms and the rows keep their second derivatives, and so does all of a
    /// hand-written [`Problem`](crate::Problem), whose squares cannot be seen.
    GaussNewton,
    /// The user's [`update_rule`](crate::Options::update_rule), which is also the way to choose it.
    Custom,
}

impl fmt::Display for Hessian {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lbfgs { memory } => f.pad(&format!("Lbfgs({memory})")),
            other => f.pad(&format!("{other:?}")),
        }
    }
}

/// What the solver does when the linearised rows cannot all be met.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// Add the weighted violations to the objective; restore feasibility only if that stalls.
    #[default]
    Elastic,
    /// Drop the objective and lower the violation alone.
    Restoration,
}

/// The method that solves the QPs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum QpEngine {
    /// `Dense` for small or dense problems, and else `Sparse`.
    #[default]
    Automatic,
    /// The basic/superbasic/nonbasic active-set method, on dense factors.
    Dense,
    /// Block active-set and interior-point steps on the sparse KKT matrix.
    Sparse,
}
