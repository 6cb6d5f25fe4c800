//! A change of units changes nothing.

use fastrand::Rng;
use sqp_examples::hock_schittkowski::PROBLEMS;
use sqp_model::prelude::*;
use sqp_model::{Layout, LinearRow, Problem, SecondOrder, SparseMatrix, solve};
use sqp_tests::{assert_all_close, assert_close, both_strategies};

/// A model whose variables, rows and objective are each multiplied by a factor.
struct Rescaled<'m> {
    model: &'m Model<'m>,
    layout: &'m Layout,
    variables: Vec<f64>,
    rows: Vec<f64>,
    objective: f64,
    /// The start, the variables' bounds and the rows' bounds.
    data: [Vec<f64>; 5],
    /// The Jacobian and the rows at the origin, which give the linear rows.
    origin: (SparseMatrix, Vec<f64>),
}

fn times(values: &[f64], factors: &[f64]) -> Vec<f64> {
    values.iter().zip(factors).map(|(a, b)| a * b).collect()
}

impl<'m> Rescaled<'m> {
    fn new(model: &'m Model<'m>, mut factor: impl FnMut() -> f64) -> Self {
        let layout = model.layout().unwrap();
        let variables: Vec<f64> = (0..layout.variables()).map(|_| factor()).collect();
        let rows: Vec<f64> = (0..layout.rows()).map(|_| factor()).collect();
        let ((lower, upper), (least, most)) = (layout.variable_bounds(), layout.row_bounds());
        let [start, lower, upper] = [layout.start(), lower, upper].map(|v| times(v, &variables));
        let mut rescaled = Self {
            data: [start, lower, upper, times(least, &rows), times(most, &rows)],
            origin: (SparseMatrix::zeros(0, 0), vec![0.0; rows.len()]),
            objective: factor(),
            model,
            layout,
            variables,
            rows,
        };
        let (zero, mut origin) = (vec![0.0; layout.variables()], rescaled.origin.clone());
        rescaled.evaluate(&zero, &mut origin.1);
        rescaled.differentiate(&zero, &mut zero.clone(), &mut origin.0);
        Self { origin, ..rescaled }
    }

    fn original(&self, x: &[f64]) -> Vec<f64> {
        x.iter()
            .zip(&self.variables)
            .map(|(x, factor)| x / factor)
            .collect()
    }

    /// The iterates in the model's own units, each with its KKT error.
    fn iterates(&mut self, options: &Options) -> Vec<(Vec<f64>, f64)> {
        let outcome = solve(self, &options.clone().history(true)).unwrap();
        assert!(outcome.status().is_success());
        let steps = outcome.history().iter();
        steps
            .map(|step| (self.original(step.x()), step.kkt_error()))
            .collect()
    }
}

impl Problem for Rescaled<'_> {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.data[1], &self.data[2])
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.data[3], &self.data[4])
    }

    fn start(&self) -> &[f64] {
        &self.data[0]
    }

    fn linear_row(&self, i: usize) -> Option<LinearRow<'_>> {
        let (columns, coefficients) = self.origin.0.row(i);
        self.layout.linear_rows()[i]
            .then(|| LinearRow::new(columns, coefficients, self.origin.1[i]))
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        let at = self.model.evaluate(&self.original(x)).unwrap();
        rows.copy_from_slice(&times(at.rows(), &self.rows));
        self.objective * at.objective()
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        let at = self.model.evaluate(&self.original(x)).unwrap();
        for (j, slope) in gradient.iter_mut().enumerate() {
            *slope = self.objective * at.gradient()[j] / self.variables[j];
        }
        let entries = at.jacobian().entries();
        let entries = entries.map(|(i, j, a)| (i, j, a * self.rows[i] / self.variables[j]));
        *jacobian = SparseMatrix::from_triplets(self.rows.len(), x.len(), entries);
    }

    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        out: &mut SparseMatrix,
    ) -> bool {
        let at = self.model.evaluate(&self.original(x)).unwrap();
        let hessian = at
            .hessian(weight * self.objective, &times(multipliers, &self.rows))
            .unwrap();
        let entries = hessian.entries();
        let entries = entries.map(|(i, j, h)| (i, j, h / (self.variables[i] * self.variables[j])));
        *out = SparseMatrix::from_triplets(x.len(), x.len(), entries);
        true
    }
}

#[test]
fn powers_of_two_leave_the_iterates_as_they_are() {
    let mut rng = Rng::with_seed(1);
    // HS9 starts at the origin, has no bounds, and its one row is homogeneous: nothing has a size.
    for problem in PROBLEMS.iter().filter(|problem| problem.name != "HS9") {
        let model = (problem.model)();
        for options in both_strategies() {
            let own = Rescaled::new(&model, || 1.0).iterates(&options);
            let other =
                Rescaled::new(&model, || 2.0_f64.powi(rng.i32(-20..=20))).iterates(&options);
            // Only once the tests have passed may the absolute tolerances change or add a step.
            let same = own
                .iter()
                .zip(&other)
                .take_while(|(a, b)| a.0 == b.0)
                .count();
            assert!(
                own[same - 1].1 <= 1e-6,
                "{}: {same} of {} agree",
                problem.name,
                own.len()
            );
        }
    }
}

fn unit(rng: &mut Rng) -> f64 {
    10.0_f64.powi(rng.i32(-6..=6))
}

fn numbers(rng: &mut Rng, count: usize, least: f64, most: f64) -> Vec<f64> {
    (0..count)
        .map(|_| least + (most - least) * rng.f64())
        .collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Lp,
    Qp,
    Qcqp,
    LogSumExp,
    Entropy,
}

/// A convex problem in random units, with the units of its variables and its minimiser in units of 1.
///
/// Some rows are active at that point, and the linear term is chosen to make it stationary.
fn planted(kind: Kind, rng: &mut Rng) -> (Model<'static>, Vec<f64>, Vec<f64>) {
    let n = rng.usize(2..8);
    let (m, active) = (n + 2, if kind == Kind::Lp { n } else { n / 2 });
    let (best, weights) = (numbers(rng, n, 0.5, 2.0), numbers(rng, m, 0.5, 2.0));
    let normals: Vec<Vec<f64>> = (0..m).map(|_| numbers(rng, n, -1.0, 1.0)).collect();
    let total: f64 = best.iter().map(|x| x.exp()).sum();
    let cost: Vec<f64> = (0..n)
        .map(|j| {
            let own = match kind {
                Kind::Lp | Kind::Qcqp => 0.0,
                Kind::Qp => 2.0 * best[j],
                Kind::LogSumExp => best[j].exp() / total + 0.2 * best[j],
                Kind::Entropy => best[j].ln() + 1.0,
            };
            -own - (0..active).map(|i| weights[i] * normals[i][j]).sum::<f64>()
        })
        .collect();
    let units: Vec<f64> = (0..n).map(|_| unit(rng)).collect();
    let factors: Vec<f64> = (0..=m).map(|_| unit(rng)).collect();
    // A bound, or a start, or neither shows a variable's size.
    let lower = if kind == Kind::Entropy || rng.bool() {
        0.0
    } else {
        f64::NEG_INFINITY
    };
    let start = if kind == Kind::Entropy || rng.bool() {
        1.0
    } else {
        0.0
    };
    let answer = (units.clone(), best.clone());
    let model = model!(move {
        var y[n] in lower.., start |j| start * units[j];
        let x: Vec<Real> = (0..n).map(|j| y[j] / units[j]).collect();
        let squares = x.iter().map(|x| x * x).sum::<Real>();
        let linear = (0..n).map(|j| cost[j] * x[j]).sum::<Real>();
        minimize factors[m] * match kind {
            Kind::Lp | Kind::Qcqp => linear,
            Kind::Qp => linear + squares,
            Kind::LogSumExp => linear + x.iter().map(|x| x.exp()).sum::<Real>().ln() + 0.1 * squares,
            Kind::Entropy => linear + x.iter().map(|x| x * x.ln()).sum::<Real>(),
        };
        for i in 0..m {
            let mut row = (0..n).map(|j| normals[i][j] * (x[j] - best[j])).sum::<Real>();
            if kind == Kind::Qcqp {
                row += (0..n).map(|j| (x[j] - best[j]).powi(2)).sum::<Real>() * 0.1;
            }
            subject_to factors[i] * row <= if i < active { 0.0 } else { factors[i] };
        }
    });
    (model, answer.0, answer.1)
}

#[test]
fn planted_optima_are_found_in_random_units_by_both_engines() {
    for kind in [
        Kind::Lp,
        Kind::Qp,
        Kind::Qcqp,
        Kind::LogSumExp,
        Kind::Entropy,
    ] {
        for seed in 0..SEEDS {
            let (model, units, best) = planted(kind, &mut Rng::with_seed(seed));
            for engine in [QpEngine::Dense, QpEngine::Sparse] {
                for options in both_strategies() {
                    let case = format!("{kind:?} {seed} {engine:?}");
                    let solution = model.solve_with(&options.qp_engine(engine));
                    let solution = solution.unwrap_or_else(|error| panic!("{case}: {error}"));
                    let errors =
                        (0..best.len()).map(|j| (solution.x()[j] / units[j] - best[j]).abs());
                    assert!(errors.fold(0.0, f64::max) < 1e-5, "{case}:\n{solution}");
                }
            }
        }
    }
}

const SEEDS: u64 = 20;

#[test]
fn small_fits_are_exact_in_random_units() {
    let curves: [fn(Real, Real, f64) -> Real; 3] = [
        |a, k, t| a * (-k * t).exp(),
        |a, k, t| a * k * t / (k * t + 1.0),
        |a, k, t| a * (k * t + 1.0).sqrt(),
    ];
    for seed in 0..3 * SEEDS {
        let mut rng = Rng::with_seed(seed);
        let (height, time) = (10.0_f64.powi(rng.i32(-9..=9)), unit(&mut rng));
        let (curve, truth) = (curves[seed as usize % 3], numbers(&mut rng, 2, 0.5, 3.0));
        let model = model! {
            var a, start height;
            var k, start 1.0 / time;
            minimize (0..12).map(|i| {
                let t = 0.2 * time * i as f64;
                let datum = curve(Real::from(truth[0] * height), Real::from(truth[1] / time), t);
                (curve(a, k, t) - datum).powi(2)
            }).sum::<f64>();
        };
        for engine in [QpEngine::Dense, QpEngine::Sparse] {
            for options in both_strategies() {
                let fit = model.solve_with(&options.qp_engine(engine));
                let fit = fit.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                assert_all_close(
                    &[fit.value("a") / height, fit.value("k") * time],
                    &truth,
                    1e-6,
                );
            }
        }
    }
}

#[test]
fn diagnoses_and_sensitivities_hold_in_random_units() {
    // They must not need faer's global setting, which a user's program may switch off.
    faer::disable_global_parallelism();
    for seed in 0..SEEDS {
        let mut rng = Rng::with_seed(seed);
        let [u, v, row, f] = [(); 4].map(|()| unit(&mut rng));
        let model = model! {
            param side = 2.0;
            var x in 0.0.., start u;
            var y in 0.0.., start 3.0 * v;
            minimize f * ((x / u).powi(2) + (y / v).powi(2));
            subject_to row * (x / u) * (y / v) >= row * side * side;
        };
        let solution = model.solve().unwrap();
        let diagnosis = model.diagnose_solution(&solution).unwrap();
        assert_eq!(
            diagnosis.second_order(),
            Some(SecondOrder::Sufficient),
            "{diagnosis}"
        );
        assert!(diagnosis.is_kkt_point() && diagnosis.active().len() == 1);
        let elsewhere = model.diagnose(&[u, 4.0 * v]).unwrap();
        assert!(elsewhere.is_feasible() && !elsewhere.is_kkt_point());
        assert!(!model.diagnose(&[1.99 * u, 1.99 * v]).unwrap().is_feasible());
        let slopes = model.sensitivities(&solution).unwrap();
        assert_close(slopes.values("x", "side").unwrap()[0] / u, 1.0, 1e-6);
        assert_close(slopes.objective("side").unwrap()[0] / f, 8.0, 1e-6);
    }
}

#[test]
fn the_sizes_that_were_chosen_can_be_read() {
    let model = model! {
        var farads in 0.0..;
        var offset, size 1e3;
        minimize (offset / 1e3).powi(2) + 1e9 * farads;
        subject_to 1e3 * farads >= 4.7e-6;
    };
    let solution = model.solve().unwrap();
    assert_close(
        solution.variable("farads").unwrap().sizes()[0] / 4.7e-9,
        1.0,
        0.5,
    );
    assert_close(solution.variable("offset").unwrap().sizes()[0], 1e3, 0.5);
}
