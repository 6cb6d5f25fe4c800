//! Compiled functions, with nothing computed twice at one point.

/// The row and column of each stored entry.
pub type Pattern = Vec<(usize, usize)>;

/// At each point the three stages run in order, so each may keep results for the later ones.
pub trait Functions {
    /// The patterns of the Jacobian and of the Hessian's lower triangle.
    fn patterns(&self) -> (Pattern, Pattern);

    /// Writes the objective and then the rows.
    fn values(&mut self, x: &[f64], out: &mut [f64]);

    /// Writes the dense gradient and then the Jacobian's entries.
    fn slopes(&mut self, x: &[f64], out: &mut [f64]);

    /// Writes the entries of the Hessian of the weighted sum of the values.
    fn curvatures(&mut self, x: &[f64], weights: &[f64], out: &mut [f64]);
}

/// Answers a solver's separate questions about one point from one evaluation.
pub struct Compiled {
    functions: Box<dyn Functions>,
    pub jacobian_pattern: Pattern,
    pub hessian_pattern: Pattern,
    x: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<f64>,
    has_slopes: bool,
    weights: Vec<f64>,
}

impl Compiled {
    pub(super) fn new(functions: Box<dyn Functions>, variables: usize, rows: usize) -> Self {
        let (jacobian_pattern, hessian_pattern) = functions.patterns();
        Self {
            functions,
            x: vec![f64::NAN; variables],
            values: vec![0.0; 1 + rows],
            slopes: vec![0.0; variables + jacobian_pattern.len()],
            has_slopes: false,
            weights: vec![0.0; 1 + rows],
            jacobian_pattern,
            hessian_pattern,
        }
    }

    /// Moves to `x`.
    pub fn at(&mut self, x: &[f64]) -> &mut Self {
        if self.x != x {
            self.x.copy_from_slice(x);
            self.functions.values(x, &mut self.values);
            self.has_slopes = false;
        }
        self
    }

    pub fn objective(&self) -> f64 {
        self.values[0]
    }

    pub fn rows(&self) -> &[f64] {
        &self.values[1..]
    }

    pub fn gradient(&mut self) -> &[f64] {
        self.differentiate();
        &self.slopes[..self.x.len()]
    }

    pub fn jacobian(&mut self) -> &[f64] {
        self.differentiate();
        &self.slopes[self.x.len()..]
    }

    pub fn hessian(&mut self, weight: f64, multipliers: &[f64], out: &mut [f64]) {
        self.differentiate();
        self.weights[0] = weight;
        self.weights[1..].copy_from_slice(multipliers);
        self.functions.curvatures(&self.x, &self.weights, out);
    }

    fn differentiate(&mut self) {
        if !self.has_slopes {
            self.functions.slopes(&self.x, &mut self.slopes);
            self.has_slopes = true;
        }
    }
}

/// The pattern of a full lower triangle.
pub(super) fn triangle(size: usize) -> Pattern {
    (0..size)
        .flat_map(|i| (0..=i).map(move |j| (i, j)))
        .collect()
}
