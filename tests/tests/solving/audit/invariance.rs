//! Restating a model does not change its answer.

use fastrand::Rng;
use sqp_model::num_dual::DualNum;
use sqp_model::prelude::*;
use sqp_tests::both_strategies;

const SEEDS: u64 = 12;
const N: usize = 4;

/// A convex problem whose minimum, 0, is at the origin. The first variable rests on its bound, the
/// first row is an equation, and the second is curved and active.
#[derive(Clone)]
struct Planted {
    slopes: [f64; N],
    bends: [[f64; N]; N],
    normals: [[f64; N]; 2],
    start: [f64; N],
}

impl Planted {
    fn new(rng: &mut Rng) -> Self {
        let mut vector = || std::array::from_fn(|_| 2.0 * rng.f64() - 1.0);
        let (bends, normals) = ([(); N].map(|()| vector()), [(); 2].map(|()| vector()));
        let slopes =
            std::array::from_fn(|j| f64::from(j == 0) - 0.7 * normals[0][j] - normals[1][j]);
        Self {
            slopes,
            bends,
            normals,
            start: vector(),
        }
    }

    /// The objective and the two rows.
    fn functions<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D]) -> [D; 3] {
        let dot = |a: &[f64; N]| (0..N).fold(D::from(0.0), |sum, j| sum + x[j] * a[j]);
        let square = (0..N).fold(D::from(0.0), |sum, j| sum + x[j] * x[j]);
        let bend = |sum: D, a: &[f64; N]| sum + dot(a).exp() - dot(a) - 1.0;
        let objective = self
            .bends
            .iter()
            .fold(dot(&self.slopes) + square * 0.1, bend);
        [
            objective,
            dot(&self.normals[0]),
            dot(&self.normals[1]) + square * 0.3,
        ]
    }
}

/// One way to write the problem down.
#[derive(Debug, Clone, Default)]
struct Statement {
    /// As powers of ten: of the variables, and of the objective and the rows.
    units: [i32; N],
    factors: [i32; 3],
    offsets: [f64; N],
    constant: f64,
    is_reversed: bool,
    repeats_rows: bool,
    has_implied_row: bool,
    /// Where bounds and a row lie that are never active.
    remote: Option<f64>,
    has_bound_as_row: bool,
    is_external: bool,
}

impl Statement {
    fn place(&self, j: usize) -> usize {
        if self.is_reversed { N - 1 - j } else { j }
    }

    fn stated(&self, j: usize, x: f64) -> f64 {
        self.offsets[j] + 10_f64.powi(self.units[j]) * x
    }

    fn original<D: DualNum<Primitive = f64> + Copy>(&self, z: &[D]) -> Vec<D> {
        Vec::from_iter(
            (0..N).map(|j| (z[self.place(j)] - self.offsets[j]) / 10_f64.powi(self.units[j])),
        )
    }

    fn model<'a>(&'a self, problem: &'a Planted) -> Model<'a> {
        let far = self.remote.unwrap_or(f64::INFINITY);
        let least = |j: usize| {
            if j == 0 && !self.has_bound_as_row {
                0.0
            } else {
                -far
            }
        };
        let each = |x: &dyn Fn(usize) -> f64| {
            Vec::from_iter((0..N).map(|k| self.stated(self.place(k), x(self.place(k)))))
        };
        let (lower, upper, start) = (each(&least), each(&|_| far), each(&|j| problem.start[j]));
        let factors = self.factors.map(|power| 10_f64.powi(power));
        model!(move {
            var z[N] in lower..=upper, start start;
            let x: Vec<Real> = self.original::<Real>(&z);
            let values: [Real; 3] = match self.is_external {
                true => external(&z, |z| problem.functions(&self.original(z))),
                false => problem.functions::<Real>(&x),
            };
            minimize factors[0] * values[0] + self.constant;
            for _ in 0..1 + usize::from(self.repeats_rows) {
                subject_to factors[1] * values[1] == 0.0;
                subject_to factors[2] * values[2] <= 0.0;
            }
            if self.has_implied_row {
                subject_to 0.3 * values[1] + 1.7 * values[2] <= 0.0;
            }
            if self.remote.is_some() {
                subject_to x[1] + x[2] <= far;
            }
            if self.has_bound_as_row {
                subject_to x[0] >= 0.0;
            }
        })
    }
}

/// Checks the answer of each seeded problem, on both engines and with both strategies.
#[track_caller]
fn assert_same_answer(restate: impl Fn(&mut Rng) -> Statement) {
    for seed in 0..SEEDS {
        let mut rng = Rng::with_seed(seed);
        let (problem, statement) = (Planted::new(&mut rng), restate(&mut rng));
        let model = statement.model(&problem);
        for engine in [QpEngine::Dense, QpEngine::Sparse] {
            for (strategy, options) in both_strategies().into_iter().enumerate() {
                let case = format!("seed {seed}, {engine:?}, strategy {strategy}, {statement:?}");
                let solution = model.solve_with(&options.qp_engine(engine));
                let solution = solution.unwrap_or_else(|error| panic!("{case}: {error}"));
                let x = statement.original(solution.x());
                assert!(x.iter().all(|x| x.abs() < 2e-3), "{case}: {x:?}");
                let [objective, equation, curved] = problem.functions(&x);
                assert!(
                    objective.abs().max(equation.abs()).max(curved) < 1e-5,
                    "{case}: {x:?}"
                );
            }
        }
    }
}

#[test]
fn other_units() {
    assert_same_answer(|rng| Statement {
        units: std::array::from_fn(|_| rng.i32(-9..=9)),
        factors: std::array::from_fn(|_| rng.i32(-6..=6)),
        ..Statement::default()
    });
}

#[test]
fn offsets_in_the_variables() {
    assert_same_answer(|rng| Statement {
        offsets: std::array::from_fn(|_| [0.0, 2020.0, 1e6, 1.7e9][rng.usize(..4)]),
        ..Statement::default()
    });
}

#[test]
fn an_offset_in_the_objective() {
    assert_same_answer(|rng| Statement {
        constant: [1e3, -1e6, 1e8][rng.usize(..3)],
        ..Statement::default()
    });
}

#[test]
fn another_order() {
    assert_same_answer(|_| Statement {
        is_reversed: true,
        ..Statement::default()
    });
}

#[test]
fn rows_stated_twice() {
    assert_same_answer(|_| Statement {
        repeats_rows: true,
        ..Statement::default()
    });
}

#[test]
fn a_row_that_others_imply() {
    assert_same_answer(|_| Statement {
        has_implied_row: true,
        ..Statement::default()
    });
}

#[test]
fn bounds_and_a_row_that_are_never_active() {
    assert_same_answer(|rng| Statement {
        remote: Some([1e3, 1e9, 1e15, 1e30][rng.usize(..4)]),
        ..Statement::default()
    });
}

#[test]
fn a_bound_written_as_a_row() {
    assert_same_answer(|_| Statement {
        has_bound_as_row: true,
        ..Statement::default()
    });
}

#[test]
fn the_same_functions_behind_external() {
    assert_same_answer(|_| Statement {
        is_external: true,
        ..Statement::default()
    });
}
