//! The user's problem as the solver sees it: checked, counted, and always a minimisation.

use crate::bounds::Bounds;
use crate::iterate::Point;
use crate::linalg::{all_finite, irregular, power_of_two_below};
use crate::scale::Scaling;
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{Hessian, InputError, Problem, SparseMatrix};

/// An infinite slope against a bound is replaced by this multiple of the largest finite one.
const WALL_SLOPE: f64 = 1e6;

/// A Hessian is affordable up to this many entries, or this many for each variable, row and
/// entry of the Jacobian, which is about what limited-memory BFGS stores.
const SMALL_HESSIAN: usize = 1_000_000;
const ENTRIES_PER_NUMBER: usize = 100;

/// The nonlinear program. The solver's parts take this unsized form, so they are compiled once.
pub(crate) type Nlp<'a> = NlpOf<dyn Problem + 'a>;

pub(crate) struct NlpOf<P: ?Sized> {
    pub(crate) bounds: Bounds,
    pub(crate) scaling: Scaling,
    /// What the objective is multiplied by: a power of two, negated for a maximisation.
    pub(crate) factor: f64,
    pub(crate) evaluations: usize,
    pub(crate) hessian_evaluations: usize,
    /// The point that the problem evaluated last, and whether it has its first derivatives there.
    evaluated: Vector,
    differentiated: bool,
    /// Whether the problem has refused to give second derivatives.
    pub(crate) lacks_hessian: bool,
    /// Whether the first QP needs the Gauss-Newton matrix, which then shows the sizes too.
    is_gauss_newton: bool,
    /// The Jacobian of the linear rows alone, as it was last asked for.
    pub(crate) linear_jacobian: Option<SparseMatrix>,
    /// The numbers of variables and of rows that the user sees. Any others follow them.
    pub(crate) shown: (usize, usize),
    pub(crate) problem: P,
}

impl<P: Problem> NlpOf<P> {
    pub(crate) fn new(mut problem: P, settings: &Settings) -> Result<Self, InputError> {
        let bounds = Bounds::read(&problem)?;
        Ok(Self {
            scaling: Scaling::new(&problem, &bounds, settings),
            factor: if problem.maximizes() { -1.0 } else { 1.0 },
            evaluations: 0,
            hessian_evaluations: 0,
            evaluated: Vector::filled(f64::NAN, bounds.n),
            differentiated: false,
            lacks_hessian: false,
            is_gauss_newton: settings.hessian == Hessian::GaussNewton,
            linear_jacobian: None,
            shown: problem.shown(None).map_or((bounds.n, bounds.m), |shown| {
                (shown.variables, shown.rows.len())
            }),
            bounds,
            problem,
        })
    }
}

impl Nlp<'_> {
    /// The weighted sum of the violations of rows with these values.
    pub(crate) fn violation(&self, rows: &[f64]) -> f64 {
        self.scaling.total_violation(rows, &self.bounds)
    }

    /// The largest violation, in multiples of its row's tolerance.
    pub(crate) fn infeasibility(&self, rows: &[f64]) -> f64 {
        self.scaling.infeasibility(rows, &self.bounds)
    }

    /// Writes the Jacobian of the linear rows, in which the other rows are empty.
    pub(crate) fn linearise_linear_rows(&mut self, jacobian: &mut SparseMatrix) {
        let (n, m) = (self.bounds.n, self.bounds.m);
        let row = |i: usize| match self.bounds.is_linear[i].then(|| self.problem.linear_row(i)) {
            Some(Some(row)) => (row.columns, row.coefficients),
            _ => (&[][..], &[][..]),
        };
        let is_current = |known: &SparseMatrix| {
            (known.rows(), known.columns()) == (m, n) && (0..m).all(|i| known.row(i).0 == row(i).0)
        };
        let known = self.linear_jacobian.take().filter(is_current);
        let mut linear = known.unwrap_or_else(|| {
            let (mut starts, mut indices) = (Vec::with_capacity(m + 1), Vec::with_capacity(n));
            starts.push(0);
            for i in 0..m {
                indices.extend_from_slice(row(i).0);
                starts.push(indices.len());
            }
            let values = vec![0.0; indices.len()];
            SparseMatrix::from_rows(n, starts, indices, values)
        });
        (0..m).for_each(|i| linear.row_mut(i).1.copy_from_slice(row(i).1));
        jacobian.clone_from(self.linear_jacobian.insert(linear));
    }

    /// Sizes the variables from the linear rows alone, whose values and slopes `point` has.
    pub(crate) fn size_by_linear_rows(&mut self, point: &Point) {
        self.scaling.estimate(point, &self.bounds, &[]);
    }

    /// Finds the sizes at the first point that was evaluated. Variables that start at zero may
    /// take second derivatives, if they are allowed.
    pub(crate) fn observe_start(&mut self, point: &Point, may_use_hessian: bool) {
        let (n, m) = (self.bounds.n, self.bounds.m);
        let has_zeros = (0..n).any(|j| self.problem.start()[j] == 0.0 && !self.bounds.is_fixed(j));
        let mut hessian = SparseMatrix::zeros(n, n);
        let mut multipliers = Vector::zeros(m);
        let has_hessian = has_zeros
            && !self.scaling.is_resumed()
            && match self.is_gauss_newton {
                true => self.gauss_newton(point, 1.0, &multipliers, &mut hessian),
                false => may_use_hessian && self.hessian(point, 1.0, &multipliers, &mut hessian),
            };
        let hessians = &[(&hessian, true)][..usize::from(has_hessian)];
        let is_complete = self.scaling.estimate(point, &self.bounds, hessians);
        // A row that has no slope yet, like xy at the origin, shows sizes by its curvature alone.
        if has_hessian && !is_complete && self.bounds.is_linear.contains(&false) {
            self.scaling.observe(point, &self.bounds);
            for i in self.bounds.nonlinear_rows() {
                let distance = (point.rows[i] - self.bounds.nearest_side(i, point.rows[i])).abs();
                let size = distance.max(self.scaling.slopes()[i]);
                multipliers[i] = if size > 0.0 { irregular(i) / size } else { 0.0 };
            }
            let mut of_rows = SparseMatrix::zeros(n, n);
            if self.hessian(point, 0.0, &multipliers, &mut of_rows) {
                let hessians = [(&hessian, true), (&of_rows, false)];
                self.scaling.estimate(point, &self.bounds, &hessians);
            }
        }
        self.scaling.observe(point, &self.bounds);
        self.scaling.weigh_rows(point, &self.bounds);
    }

    /// Finds the sizes at the problem's own start. Returns whether the functions are defined there.
    pub(crate) fn observe_own_start(&mut self) -> bool {
        let mut point = Point::new(self.problem.start().into(), self.bounds.m);
        self.bounds.clamp(&mut point.x);
        let is_defined = self.evaluate(&mut point) && self.differentiate(&mut point);
        if is_defined {
            self.observe_start(&point, true);
        }
        is_defined
    }

    /// Multiplies the objective, here and from now on, by the power of two that gives it a size of
    /// about 1 at `point`, or by a `chosen` one. Returns that power.
    pub(crate) fn normalise_objective(&mut self, point: &mut Point, chosen: Option<f64>) -> f64 {
        let size = Some(self.scaling.objective_size()).filter(|size| size.is_normal());
        let size = size.or(Some(point.objective.abs()).filter(|size| size.is_normal()));
        let power = chosen
            .or(size.map(|size| power_of_two_below(size).recip()))
            .unwrap_or(1.0);
        self.factor *= power;
        point.objective *= power;
        point.gradient.iter_mut().for_each(|g| *g *= power);
        self.scaling.rescale_objective(power);
        power
    }

    /// Whether the solve is to use ∇²L at all. Beside a quasi-Newton matrix that takes the option
    /// `curvature_test`, and must cost little more memory.
    pub(crate) fn may_use_hessian(&mut self, settings: &Settings, point: &Point) -> bool {
        let stored = self.bounds.n + self.bounds.m + point.jacobian.values().len();
        settings.hessian == Hessian::Exact
            || (settings.curvature_test
                && !self.lacks_hessian
                && self.problem.hessian_entries() <= SMALL_HESSIAN.max(ENTRIES_PER_NUMBER * stored))
    }

    /// Takes the measure of `point`.
    pub(crate) fn observe(&mut self, point: &Point) {
        self.scaling.observe(point, &self.bounds);
    }

    /// Fills in the functions' values. Returns whether all are finite.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> bool {
        self.evaluations += 1;
        self.evaluated.copy_from_slice(&point.x);
        self.differentiated = false;
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        point.objective = self.factor * self.problem.evaluate(&point.x, &mut point.rows);
        point.objective.is_finite() && all_finite(&point.rows)
    }

    /// Whether derivatives may mislead at `point`.
    pub(crate) fn is_at_kink(&mut self, point: &Point) -> bool {
        self.return_to(point);
        self.problem.is_at_kink()
    }

    /// Whether some derivative at `point` is zero only because a function has run out of digits.
    pub(crate) fn has_saturated(&mut self, point: &Point) -> bool {
        self.return_to(point);
        self.problem.has_saturated()
    }

    /// Makes `point` the one that the problem has seen last, with its first derivatives.
    fn return_to(&mut self, point: &Point) {
        if !self.differentiated || self.evaluated != point.x {
            self.differentiate(&mut point.clone());
        }
    }

    /// Fills in the first derivatives. Returns whether a QP can be made of them.
    pub(crate) fn differentiate(&mut self, point: &mut Point) -> bool {
        if self.evaluated != point.x {
            self.evaluate(point);
        }
        self.differentiated = true;
        let bounds = &self.bounds;
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        self.problem
            .differentiate(&point.x, &mut point.gradient, &mut point.jacobian);
        assert!(
            (point.jacobian.rows(), point.jacobian.columns()) == (bounds.m, bounds.n),
            "`Problem::differentiate` must write a {} by {} Jacobian",
            bounds.m,
            bounds.n
        );
        point.gradient.iter_mut().for_each(|g| *g *= self.factor);
        let is_finite =
            |point: &Point| all_finite(&point.gradient) && all_finite(point.jacobian.values());
        is_finite(point) || {
            replace_harmless_slopes(point, bounds, &self.scaling);
            is_finite(point)
        }
    }

    /// Writes the Lagrangian's Hessian, with 0 for what is not finite. Returns whether there is one.
    pub(crate) fn hessian(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
        out: &mut SparseMatrix,
    ) -> bool {
        self.return_to(point);
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        if !self
            .problem
            .hessian(&point.x, self.factor * weight, multipliers, out)
        {
            self.lacks_hessian = true;
            return false;
        }
        assert!(
            (out.rows(), out.columns()) == (self.bounds.n, self.bounds.n),
            "`Problem::hessian` must write a matrix of order {}",
            self.bounds.n
        );
        self.hessian_evaluations += 1;
        zero_non_finite(out);
        true
    }

    /// As [`hessian`](Self::hessian), for the Gauss-Newton matrix.
    pub(crate) fn gauss_newton(
        &mut self,
        point: &Point,
        weight: f64,
        multipliers: &[f64],
        out: &mut SparseMatrix,
    ) -> bool {
        self.return_to(point);
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Derivatives.lap();
        let exists = (self.problem).gauss_newton(&point.x, self.factor * weight, multipliers, out);
        zero_non_finite(out);
        exists
    }
}

fn zero_non_finite(matrix: &mut SparseMatrix) {
    for value in matrix.values_mut().iter_mut().filter(|v| !v.is_finite()) {
        *value = 0.0;
    }
}

/// The size by which the solver would judge each variable at `x`.
pub fn sizes_at(problem: &mut dyn Problem, x: &[f64]) -> Vec<f64> {
    let Ok(mut nlp) = NlpOf::new(problem, &Settings::default()) else {
        return x.iter().map(|x| x.abs().max(1.0)).collect();
    };
    let nlp: &mut Nlp<'_> = &mut nlp;
    let has_start = nlp.observe_own_start();
    let mut point = Point::new(x.into(), nlp.bounds.m);
    if !(nlp.evaluate(&mut point) && nlp.differentiate(&mut point)) {
        return (0..x.len())
            .map(|j| x[j].abs().max(nlp.scaling.typical(j)))
            .collect();
    }
    if !has_start {
        nlp.observe_start(&point, true);
    }
    nlp.observe(&point);
    let mut hessian = SparseMatrix::zeros(x.len(), x.len());
    if nlp.hessian(&point, 1.0, &vec![0.0; nlp.bounds.m], &mut hessian) {
        nlp.scaling.observe_curvature(&point, &hessian);
    }
    let mut sizes = nlp.scaling.sizes().to_vec();
    for j in (0..x.len()).filter(|&j| x[j] == 0.0) {
        sizes[j] = nlp.scaling.typical(j);
    }
    for &j in nlp.scaling.guessed() {
        sizes[j] = x[j].abs().max(1.0);
    }
    sizes
}

/// A slope that is not finite does no harm where the variable cannot or will not move: it is
/// fixed, or the objective presses it against a bound.
fn replace_harmless_slopes(point: &mut Point, bounds: &Bounds, scaling: &Scaling) {
    let changes = point
        .gradient
        .iter()
        .enumerate()
        .map(|(j, g)| g.abs() * scaling.typical(j));
    let size = changes.filter(|change| change.is_finite()).fold(
        point.objective.abs().max(scaling.largest_objective_size()),
        f64::max,
    );
    let wall = WALL_SLOPE * if size > 0.0 { size } else { 1.0 };
    for (j, g) in point
        .gradient
        .iter_mut()
        .enumerate()
        .filter(|(_, g)| !g.is_finite())
    {
        let against = if *g > 0.0 {
            bounds.lower[j]
        } else {
            bounds.upper[j]
        };
        if bounds.is_fixed(j) {
            *g = 0.0;
        } else if point.x[j] == against {
            *g = wall * g.signum() / scaling.typical(j);
        }
    }
    for i in 0..bounds.m {
        let (columns, values) = point.jacobian.row_mut(i);
        for (&j, value) in columns.iter().zip(values) {
            if !value.is_finite() && bounds.is_fixed(j) {
                *value = 0.0;
            }
        }
    }
}
