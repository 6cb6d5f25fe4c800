//! The solver on its own, with hand-written derivatives that watch how they are called.

use std::ops::ControlFlow;
use std::time::Duration;

use fastrand::Rng;
use sqp_core::{
    Hessian, InputError, LinearRow, Options, Problem, QpEngine, SparseMatrix, Status, solve,
};

/// Minimise Σ (xⱼ − tⱼ)⁴ + sin xⱼ over some linear rows and a last, spherical one.
struct Watched {
    target: Vec<f64>,
    linear: SparseMatrix,
    variable_bounds: (Vec<f64>, Vec<f64>),
    row_bounds: (Vec<f64>, Vec<f64>),
    start: Vec<f64>,
    has_hessian: bool,
    hessian_delay: Duration,
    evaluated: Vec<Vec<f64>>,
    hessians: usize,
}

impl Watched {
    fn random(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (n, m) = (rng.usize(2..7), rng.usize(1..5));
        Self::of_size(&mut rng, n, m)
    }

    fn of_size(rng: &mut Rng, n: usize, m: usize) -> Self {
        let mut numbers = |count: usize, size: f64| -> Vec<f64> {
            (0..count).map(|_| size * (2.0 * rng.f64() - 1.0)).collect()
        };
        let entries = numbers(m * n, 2.0)
            .into_iter()
            .enumerate()
            .map(|(k, a)| (k / n, k % n, a));
        let linear = SparseMatrix::from_triplets(m, n, entries);
        let feasible = numbers(n, 1.0);
        let values = (0..m).map(|i| row_value(&linear, i, &feasible));
        let ranges = values
            .enumerate()
            .map(|(i, value)| (value, value + i as f64));
        let sphere = (
            f64::NEG_INFINITY,
            feasible.iter().map(|x| x * x).sum::<f64>() + 0.5,
        );
        Self {
            target: numbers(n, 3.0),
            variable_bounds: (vec![-1.5; n], vec![1.5; n]),
            row_bounds: ranges.chain([sphere]).unzip(),
            linear,
            start: numbers(n, 5.0),
            has_hessian: true,
            hessian_delay: Duration::ZERO,
            evaluated: Vec::new(),
            hessians: 0,
        }
    }
}

fn row_value(matrix: &SparseMatrix, i: usize, x: &[f64]) -> f64 {
    let (columns, values) = matrix.row(i);
    columns.iter().zip(values).map(|(&j, a)| a * x[j]).sum()
}

impl Problem for Watched {
    fn variable_bounds(&self) -> (&[f64], &[f64]) {
        (&self.variable_bounds.0, &self.variable_bounds.1)
    }

    fn row_bounds(&self) -> (&[f64], &[f64]) {
        (&self.row_bounds.0, &self.row_bounds.1)
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        let (columns, values) = (row < self.linear.rows()).then(|| self.linear.row(row))?;
        Some(LinearRow::new(columns, values, 0.0))
    }

    fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.evaluated.push(x.to_vec());
        let (sphere, linear) = rows.split_last_mut().unwrap();
        for (i, value) in linear.iter_mut().enumerate() {
            *value = row_value(&self.linear, i, x);
        }
        *sphere = x.iter().map(|x| x * x).sum();
        x.iter()
            .zip(&self.target)
            .map(|(x, t)| (x - t).powi(4) + x.sin())
            .sum()
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        assert_eq!(
            self.evaluated.last().unwrap(),
            x,
            "derivatives at a point not evaluated last"
        );
        for (j, g) in gradient.iter_mut().enumerate() {
            *g = 4.0 * (x[j] - self.target[j]).powi(3) + x[j].cos();
        }
        let m = self.linear.rows();
        let sphere = x.iter().enumerate().map(|(j, x)| (m, j, 2.0 * x));
        *jacobian =
            SparseMatrix::from_triplets(m + 1, x.len(), self.linear.entries().chain(sphere));
    }

    fn hessian(
        &mut self,
        x: &[f64],
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        assert_eq!(
            self.evaluated.last().unwrap(),
            x,
            "a Hessian at a point not evaluated last"
        );
        self.hessians += 1;
        std::thread::sleep(self.hessian_delay);
        let entry = |j: usize| {
            weight * (12.0 * (x[j] - self.target[j]).powi(2) - x[j].sin())
                + 2.0 * multipliers.last().unwrap()
        };
        *hessian =
            SparseMatrix::from_triplets(x.len(), x.len(), (0..x.len()).map(|j| (j, j, entry(j))));
        self.has_hessian
    }
}

#[test]
fn every_evaluated_point_meets_the_bounds_and_the_linear_rows() {
    for seed in 0..200 {
        for strategy in [Hessian::Exact, Hessian::Bfgs] {
            let mut problem = Watched::random(seed);
            let outcome = solve(&mut problem, &Options::default().hessian(strategy)).unwrap();
            assert_eq!(outcome.status(), Status::Optimal, "seed {seed}");
            assert_eq!(outcome.evaluations(), problem.evaluated.len());
            for x in &problem.evaluated {
                assert!(x.iter().all(|x| x.abs() <= 1.5), "seed {seed}");
                for i in 0..problem.linear.rows() {
                    let (value, (lower, upper)) =
                        (row_value(&problem.linear, i, x), &problem.row_bounds);
                    assert!(
                        lower[i] - 1e-8 <= value && value <= upper[i] + 1e-8,
                        "seed {seed}"
                    );
                }
            }
        }
    }
}

#[test]
fn infeasible_linear_rows_end_before_any_evaluation() {
    let mut problem = Watched::random(1);
    (problem.row_bounds.0[0], problem.row_bounds.1[0]) = (1e3, 1e3);
    let outcome = solve(&mut problem, &Options::default()).unwrap();
    assert_eq!(outcome.status(), Status::Infeasible);
    assert_eq!(outcome.conflict()[0], 0);
    assert!(problem.evaluated.is_empty());
}

#[test]
fn bfgs_needs_no_second_derivatives_without_the_curvature_test() {
    for seed in 0..20 {
        let mut problem = Watched::random(seed);
        let options = Options::default()
            .hessian(Hessian::Bfgs)
            .curvature_test(false);
        assert_eq!(
            solve(&mut problem, &options).unwrap().status(),
            Status::Optimal
        );
        assert_eq!(problem.hessians, 0);
    }
}

#[test]
fn a_problem_without_a_hessian_solves_with_bfgs_alone() {
    let mut problem = Watched {
        has_hessian: false,
        ..Watched::random(2)
    };
    let refusal = solve(&mut problem, &Options::default()).unwrap_err();
    assert!(matches!(
        refusal,
        InputError::Option {
            name: "hessian",
            ..
        }
    ));
    let outcome = solve(&mut problem, &Options::default().hessian(Hessian::Bfgs)).unwrap();
    assert_eq!(outcome.status(), Status::Optimal);
}

#[test]
fn lists_of_the_wrong_length_are_refused() {
    let mut problem = Watched::random(3);
    problem.variable_bounds.1.pop();
    let refusal = solve(&mut problem, &Options::default())
        .unwrap_err()
        .to_string();
    assert!(refusal.contains("variables' upper bounds"), "{refusal}");
}

#[test]
fn a_callback_can_stop_a_qp_that_is_under_way() {
    for engine in [QpEngine::Dense, QpEngine::Sparse] {
        let problem = || Watched::of_size(&mut Rng::with_seed(4), 60, 10);
        let options = Options::default()
            .qp_engine(engine)
            .start_multipliers([0.0; 11]);
        let whole = solve(&mut problem(), &options.clone().max_iterations(0)).unwrap();
        // A slow Hessian makes the callback due just as the first QP begins.
        let mut slow = Watched {
            hessian_delay: Duration::from_millis(300),
            ..problem()
        };
        let stop = options.callback(|record| {
            assert!(record.is_interim() && record.x().len() == 60);
            ControlFlow::Break(())
        });
        let stopped = solve(&mut slow, &stop).unwrap();
        assert_eq!(stopped.status(), Status::Stopped);
        assert!(
            stopped.minor_iterations() < whole.minor_iterations(),
            "{engine:?}"
        );
    }
}
