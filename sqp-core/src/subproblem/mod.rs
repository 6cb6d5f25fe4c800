//! The QP of a major iteration: scaling it for the engine, and reading its answer back.

mod recorder;
mod request;

pub(crate) use request::{Prices, Request};

use recorder::Recorder;

use crate::direction::Direction;
use crate::iterate::Point;
use crate::kkt::{Bracket, Trial, convexify};
use crate::linalg::{dot, excess, larger, largest, smaller};
use crate::monitor::Monitor;
use crate::nlp::Nlp;
use crate::program::{Form, OwnTau};
use crate::qp::{Curvature, Engine, Engines, Qp, QpSolution, QpStatus};
use crate::scale::moving;
use crate::settings::Settings;
use crate::workspace::Vector;
use crate::{InputError, SparseMatrix, State, Status};

/// A QP meets each row to this share of the row's tolerance, so that the major iteration can.
const TOLERANCE_SHARE: f64 = 0.3;
/// The factor by which τ exceeds the least that makes the reduced Hessian positive definite.
const TAU_MARGIN: f64 = 1.4;
/// A variable's tolerance shrinks with its range, down to this width.
const NARROWEST_RANGE: f64 = 1e-3;
/// No row is magnified by more than this beyond its weight, however flat it is.
const LARGEST_MAGNIFICATION: f64 = 1e12;

/// A QP in the scaled variables, with the engine that solves it.
pub(crate) struct ScaledQp {
    qp: Qp,
    solution: QpSolution,
    pub(crate) engine: Engines,
    /// Each variable's unit of length.
    units: Vector,
    /// The factor by which each row is multiplied.
    row_factors: Vector,
    /// The rows' values at p = 0, with any second-order correction.
    origin: Vector,
    feasibility_tolerance: f64,
    /// The user's rule for τ, in the user's units.
    own_tau: Option<OwnTau>,
    pub(crate) minor_iterations: usize,
}

impl ScaledQp {
    pub(crate) fn new(
        jacobian: SparseMatrix,
        settings: &Settings,
        own_tau: Option<OwnTau>,
    ) -> Result<Self, InputError> {
        let (n, m) = (jacobian.columns(), jacobian.rows());
        Ok(Self {
            qp: Qp {
                may_share_tau: settings.scaling,
                tau_margin: TAU_MARGIN,
                multiplier_units: Vector::zeros(if settings.is_textbook { n + m } else { 0 }),
                ..Qp::new(jacobian, settings.minor_optimality_tolerance)
            },
            solution: QpSolution::new(n, m),
            engine: Engines::new(settings.qp_engine, n, m)?.preferring_dense(
                settings.is_textbook,
                n,
                m,
            ),
            units: Vector::filled(1.0, n),
            row_factors: Vector::filled(1.0, m),
            origin: Vector::zeros(m),
            feasibility_tolerance: settings.minor_feasibility_tolerance,
            own_tau,
            minor_iterations: 0,
        })
    }

    /// Linearises the constraints at `point`.
    pub(crate) fn linearise(&mut self, point: &Point, nlp: &Nlp<'_>) {
        self.linearise_in(nlp.scaling.units(), point, nlp);
    }

    /// The same, with the step measured in other `units` than the variables' own.
    pub(crate) fn linearise_in(&mut self, units: &[f64], point: &Point, nlp: &Nlp<'_>) {
        let (bounds, scaling) = (&nlp.bounds, &nlp.scaling);
        self.units.copy_from_slice(units);
        let (qp, n) = (&mut self.qp, bounds.n);
        let variables = units
            .iter()
            .zip(&point.x)
            .zip(bounds.lower.iter().zip(&bounds.upper));
        let limits = qp
            .lower
            .iter_mut()
            .zip(&mut qp.upper)
            .zip(&mut qp.tolerances);
        for (((unit, x), (least, most)), ((lower, upper), tolerance)) in variables.zip(limits) {
            (*lower, *upper) = ((least - x) / unit, (most - x) / unit);
            *tolerance =
                self.feasibility_tolerance * smaller(larger(*upper - *lower, NARROWEST_RANGE), 1.0);
        }
        qp.jacobian.clone_from(&point.jacobian);
        let has_fixed = !bounds.fixed.is_empty();
        for (i, &value) in point.rows.iter().enumerate() {
            let (columns, entries) = qp.jacobian.row_mut(i);
            let mut steepest = 0.0;
            for (&j, entry) in columns.iter().zip(entries.iter_mut()) {
                *entry *= if has_fixed && bounds.is_fixed(j) {
                    0.0
                } else {
                    units[j]
                };
                steepest = larger(steepest, entry.abs());
            }
            let weight = scaling.row_weights()[i];
            let factor = if steepest > 0.0 {
                smaller(steepest.recip(), LARGEST_MAGNIFICATION * weight)
            } else {
                weight
            };
            entries.iter_mut().for_each(|entry| *entry *= factor);

            let allowed = scaling.row_tolerances()[i];
            let mut tolerance = smaller(
                larger(self.feasibility_tolerance, factor * scaling.row_noise(i)),
                TOLERANCE_SHARE * factor * allowed,
            );
            if bounds.is_linear[i] {
                // What is left of a linear row's violation is rounding, and must not make a QP infeasible.
                tolerance = larger(
                    tolerance,
                    1.1 * factor * smaller(bounds.violation(i, value), allowed),
                );
            }
            (qp.tolerances[n + i], self.row_factors[i]) = (tolerance, factor);
        }
        for (k, factor) in qp.multiplier_units.iter_mut().enumerate() {
            *factor = if k < n {
                units[k].recip()
            } else {
                self.row_factors[k - n]
            };
        }
    }

    /// Writes all of the QP that the linearisation at `point` leaves to the `request`.
    fn pose(&mut self, request: &Request<'_>, point: &Point, nlp: &Nlp<'_>) {
        let (qp, bounds, scaling) = (&mut self.qp, &nlp.bounds, &nlp.scaling);
        (qp.radius, qp.least_tau) = (request.radius, request.least_tau);
        // A QP without B is a linear program of the solver's own.
        let own_tau = self
            .own_tau
            .as_ref()
            .filter(|_| !matches!(request.hessian, Form::Identity(0.0)));
        qp.own_tau =
            own_tau.map(|rule| rule.scaled(request.prices.to_users_units(nlp).abs().recip()));
        for (out, (g, &unit)) in qp
            .gradient
            .iter_mut()
            .zip(point.gradient.iter().zip(&self.units))
        {
            *out = if request.objective == 0.0 {
                0.0
            } else {
                request.objective * g * moving(unit)
            };
        }
        for (i, (&value, factor)) in point.rows.iter().zip(&self.row_factors).enumerate() {
            let (forgiven, is_linear) = (scaling.forgiven(i, value, bounds), bounds.is_linear[i]);
            let ((lower, upper), base) = (bounds.row(i), value - forgiven);
            let kept = match request.share {
                share if share == 1.0 || (is_linear && share > 0.0) => 0.0,
                share => factor * (1.0 - share) * (bounds.outside(i, value) - forgiven),
            };
            let error = match request.error {
                Some((found, expected)) if !is_linear => found[i] - expected[i],
                _ => 0.0,
            };
            qp.lower[bounds.n + i] = factor * (lower - base) + kept - factor * error;
            qp.upper[bounds.n + i] = factor * (upper - base) + kept - factor * error;
            qp.weights[i] = request.prices.of_row(i, nlp) / factor;
            self.origin[i] = value + error;
        }
    }

    /// Solves from the split in `direction`, and overwrites it if the QP has a feasible point.
    pub(crate) fn solve(
        &mut self,
        request: Request<'_>,
        (point, nlp): (&Point, &Nlp<'_>),
        direction: &mut Direction,
        monitor: &mut Monitor,
    ) -> Result<QpStatus, Status> {
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Qp.lap();
        self.pose(&request, point, nlp);
        let hessian = Curvature {
            form: request.hessian,
            units: &self.units,
        };
        self.solution.states.copy_from_slice(&direction.states);
        for (start, (multiplier, factor)) in self
            .solution
            .multipliers
            .iter_mut()
            .zip(direction.multipliers.iter().zip(&self.row_factors))
        {
            *start = multiplier / factor;
        }
        let mut recorder = Recorder {
            monitor,
            point,
            units: &self.units,
            row_factors: &self.row_factors,
            factor: request.prices.to_users_units(nlp),
            shown: nlp.shown,
            earlier: self.minor_iterations,
        };
        let status = self
            .engine
            .solve(&self.qp, hessian, &mut self.solution, &mut recorder);
        self.minor_iterations += self.solution.iterations;
        match status {
            QpStatus::Solved | QpStatus::Unfinished => self.read(hessian, request.share, direction),
            QpStatus::Interrupted => monitor.check()?,
            QpStatus::Failed => return Err(Status::Stalled),
            QpStatus::Infeasible => {}
        }
        Ok(status)
    }

    /// Factors the QP's equations without its bounds, with Σ and then D from `diagonal`. An
    /// infinite entry takes its variable or row out. Returns τ, unless none will do.
    pub(crate) fn factorise_with(
        &mut self,
        request: Request<'_>,
        (point, nlp): (&Point, &Nlp<'_>),
        diagonal: &[f64],
    ) -> Option<f64> {
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Qp.lap();
        self.pose(&request, point, nlp);
        let (form, units, factors) = (request.hessian, &self.units, &self.row_factors);
        let scaled = |k: usize| match k.checked_sub(units.len()) {
            None => diagonal[k] * units[k] * units[k],
            Some(i) => diagonal[k] * factors[i] * factors[i],
        };
        let engine = self.engine.sparse(&self.qp);
        let (tau, count) = engine.factorise_with(&self.qp, Curvature { form, units }, scaled);
        self.solution.shares.assign(engine.shares());
        self.minor_iterations += count;
        tau
    }

    /// Solves those equations for `x` = (p, λ), in the user's units. Without an `accuracy` it does so roughly.
    pub(crate) fn solve_with_factors(&mut self, x: &mut [f64], accuracy: Option<f64>) {
        #[cfg(feature = "__stopwatch")]
        let _lap = crate::stopwatch::Part::Qp.lap();
        let n = self.units.len();
        let scale = |x: &mut [f64]| {
            for (part, factors) in [(0, &self.units), (n, &self.row_factors)] {
                x[part..]
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(x, factor)| *x *= factor);
            }
        };
        scale(x);
        self.engine
            .sparse(&self.qp)
            .solve_with_factors(x, n, accuracy);
        scale(x);
    }

    /// The τ to ask for next, where the last QP's has `failed` and about this one is `wanted`.
    pub(crate) fn raise_tau(&self, failed: f64, wanted: f64) -> Result<f64, Status> {
        let Some(rule) = &self.qp.own_tau else {
            return Ok(wanted);
        };
        let trial = |tau: f64| {
            if tau >= wanted {
                Trial::Enough(None)
            } else {
                Trial::Short(0.0)
            }
        };
        let bracket = Bracket::new(wanted, wanted, 1.0, 1.0);
        convexify(Some(rule), bracket, failed, trial).ok_or(Status::Stalled)
    }

    /// The τ that had failed and the answer of the user's rule, if that has given up.
    pub(crate) fn tau_fault(&self) -> Option<(f64, f64)> {
        self.own_tau.as_ref()?.fault()
    }

    /// Completes a split that has no basic variables.
    pub(crate) fn name_basics(&self, states: &mut [State]) {
        self.qp.name_basics(states);
    }

    /// The change in row `i` that the QP counts as 1.
    pub(crate) fn row_unit(&self, i: usize) -> f64 {
        self.row_factors[i].recip()
    }

    /// The share of τ that variable `j` got in the last QP.
    pub(crate) fn tau_share(&self, j: usize) -> f64 {
        self.solution.shares.get(j).copied().unwrap_or(1.0)
    }

    /// The farthest that the last QP had to go to meet one of its rows.
    pub(crate) fn distance_to_rows(&self) -> f64 {
        let rows = self.units.len()..self.qp.lower.len();
        rows.map(|k| self.qp.lower[k].max(-self.qp.upper[k]))
            .fold(0.0, f64::max)
    }

    /// Whether the last QP might have fared better in a larger box.
    pub(crate) fn met_box(&self) -> bool {
        self.solution.meets_box
    }

    fn read(&self, hessian: Curvature<'_>, share: f64, direction: &mut Direction) {
        let (qp, solution) = (&self.qp, &self.solution);
        let (n, _) = qp.size();
        let (p, slacks) = solution.values.split_at(n);
        for (step, (p, unit)) in direction.step.iter_mut().zip(p.iter().zip(hessian.units)) {
            *step = p * unit;
        }
        direction.is_feasible = true;
        for (i, &slack) in slacks.iter().enumerate() {
            direction.rows[i] = self.origin[i] + slack / self.row_factors[i];
            direction.multipliers[i] = solution.multipliers[i] * self.row_factors[i];
            let violation = excess(slack, qp.lower[n + i], qp.upper[n + i]);
            direction.is_feasible &=
                qp.weights[i].is_infinite() || violation <= 2.0 * qp.tolerances[n + i];
        }
        direction.states.copy_from_slice(&solution.states);
        direction.share = share;
        direction.tau = solution.tau;
        direction.length = largest(p);
        direction.squared_length = if solution.shares.is_empty() {
            dot(p, p)
        } else {
            p.iter()
                .zip(&solution.shares)
                .map(|(p, share)| share * p * p)
                .sum()
        };
        direction.curvature = hessian.along(p) + solution.tau * direction.squared_length;
        direction.meets_box = solution.meets_box;
        direction.has_strict_tau = self.engine.profile().has_strict_tau;
    }
}
