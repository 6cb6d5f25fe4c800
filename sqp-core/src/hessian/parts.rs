//! A quasi-Newton matrix as plain data, for a stored solution.

/// What a quasi-Newton strategy has learnt.
#[derive(Debug, Clone)]
pub enum QuasiNewton {
    /// A whole matrix.
    Dense(DenseParts),
    /// The last few steps.
    Limited(LimitedParts),
}

/// The update that made a dense matrix. Only the same one takes it over.
#[derive(Debug, Clone, Copy)]
pub enum DenseRule {
    /// Damped BFGS.
    Bfgs,
    /// Symmetric rank-one.
    Sr1,
    /// A user's.
    Custom,
}

/// A dense matrix.
#[derive(Debug, Clone)]
pub struct DenseParts {
    /// What made it.
    pub rule: DenseRule,
    /// How many updates it has had.
    pub updates: usize,
    /// All n² entries.
    pub entries: Vec<f64>,
}

/// B = B₀ + UUᵀ − VVᵀ. The last three lists hold a vector of length n for each step.
#[derive(Debug, Clone)]
pub struct LimitedParts {
    /// The most steps.
    pub memory: usize,
    /// Whether B₀ follows the newest step's curvature.
    pub self_scaling: bool,
    /// The size of B₀, in the variables' units.
    pub sigma: f64,
    /// B₀.
    pub diagonal: Vec<f64>,
    /// The steps, oldest first.
    pub steps: Vec<f64>,
    /// U.
    pub added: Vec<f64>,
    /// V.
    pub removed: Vec<f64>,
}
