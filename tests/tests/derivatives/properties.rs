//! Random functions against `f64`, num-dual's dense drivers and finite differences.

use fastrand::Rng;
use nalgebra::DVector;
use num_dual::Dual2DVec64;
use sqp_model::{Evaluation, prelude::*};
use sqp_tests::assert_derivatives_agree;

use crate::random_code::Code;
use crate::support::{SPARE, assert_near, evaluate};

/// Rounding, over up to some thousands of operations.
const EXACT: f64 = 1e-10;

/// A central difference with this step errs by its square and by rounding over it.
const STEP: f64 = 1e-6;
const DIFFERENCED: f64 = 1e-6;

struct Case {
    code: Code,
    /// The objective's, then the rows'.
    factors: Vec<f64>,
    name: String,
}

impl Case {
    fn new(seed: u64, most_variables: usize, most_lines: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (variables, lines) = (rng.usize(1..=most_variables), rng.usize(1..=most_lines));
        let functions = rng.usize(1..=most_variables);
        let code = Code::random(&mut rng, variables, lines, functions);
        let factors = (0..functions)
            .map(|_| f64::from(rng.i8(-4..=4)) / 3.0)
            .collect();
        Self {
            code,
            factors,
            name: format!("seed {seed}"),
        }
    }

    fn point(&self) -> (&[f64], f64) {
        let (parameter, x) = self.code.point.split_last().unwrap();
        (x, *parameter)
    }

    /// It is recorded at another point, and with another value of the parameter.
    fn model(&self) -> Model<'_> {
        self.model_with(0)
    }

    fn model_with(&self, spare: usize) -> Model<'_> {
        let (code, n) = (&self.code, self.point().0.len());
        let mut model = model!(move {
            var x[n + spare], start 0.5;
            param p = 0.25;
            let functions = code.run::<Real>(&x[..n], p);
            minimize functions[0];
            for row in &functions[1..] {
                subject_to *row <= 0.0;
            }
        });
        model.set("p", self.point().1).unwrap();
        model
    }

    /// The whole symmetric matrix.
    fn hessian(&self, point: &Evaluation) -> Vec<f64> {
        let n = point.gradient().len();
        let lower = point.hessian(self.factors[0], &self.factors[1..]).unwrap();
        assert!(lower.entries().all(|(i, j, _)| j <= i));
        (0..n * n)
            .map(|k| lower.get((k / n).max(k % n), (k / n).min(k % n)))
            .collect()
    }

    fn check_against_num_dual(&self) {
        let ((x, p), model) = (self.point(), self.model());
        let point = model.evaluate(x).unwrap();
        assert_eq!(values(&point), self.code.run(x, p), "{}", self.name);

        assert_derivatives_agree(&model, x);

        let run = |x: DVector<Dual2DVec64>| self.code.run(x.as_slice(), p.into());
        let references = num_dual::hessian(run, &DVector::from_column_slice(x));
        let mut hessian = vec![0.0; x.len() * x.len()];
        for (k, (_, slopes, curvatures)) in references.iter().enumerate() {
            assert_near(&gradient(&point, k), slopes.as_slice(), EXACT, &self.name);
            for (sum, curvature) in hessian.iter_mut().zip(curvatures) {
                *sum += self.factors[k] * curvature;
            }
            if k > 0 && model.layout().unwrap().linear_rows()[k - 1] {
                assert!(
                    curvatures.iter().all(|&entry| entry == 0.0),
                    "{}",
                    self.name
                );
            }
        }
        assert_near(&self.hessian(&point), &hessian, EXACT, &self.name);
    }

    fn check_sweeps_against_batches(&self) {
        let [swept, batched] = [0, SPARE].map(|spare| {
            let model = self.model_with(spare);
            let point = evaluate(&model, self.point().0);
            let hessian = point.hessian(self.factors[0], &self.factors[1..]).unwrap();
            let mut numbers = values(&point);
            numbers.extend(&point.gradient()[..self.point().0.len()]);
            numbers.extend(point.jacobian().values().iter().chain(hessian.values()));
            let entries = point.jacobian().entries().chain(hessian.entries());
            let pattern: Vec<_> = entries.map(|(i, j, _)| (i, j)).collect();
            (
                numbers,
                pattern,
                model.layout().unwrap().linear_rows().to_vec(),
            )
        });
        assert_eq!((swept.1, swept.2), (batched.1, batched.2), "{}", self.name);
        assert_near(&swept.0, &batched.0, EXACT, &self.name);
    }

    fn check_against_differences(&self) {
        let ((x, _), model) = (self.point(), self.model());
        let point = model.evaluate(x).unwrap();
        let hessian = self.hessian(&point);
        for j in 0..x.len() {
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let mut moved = x.to_vec();
                moved[j] += step;
                model.evaluate(&moved).unwrap()
            });
            let difference = |read: &dyn Fn(&Evaluation) -> Vec<f64>| -> Vec<f64> {
                let pairs = read(&ahead).into_iter().zip(read(&behind));
                pairs.map(|(a, b)| (a - b) / (2.0 * STEP)).collect()
            };
            let column: Vec<_> = (0..self.factors.len())
                .map(|k| gradient(&point, k)[j])
                .collect();
            assert_near(&column, &difference(&values), DIFFERENCED, &self.name);
            let expected = difference(&|point| self.lagrangian_gradient(point));
            assert_near(
                &hessian[j * x.len()..][..x.len()],
                &expected,
                DIFFERENCED,
                &self.name,
            );
        }
    }

    fn lagrangian_gradient(&self, point: &Evaluation) -> Vec<f64> {
        let mut sum: Vec<_> = point
            .gradient()
            .iter()
            .map(|slope| self.factors[0] * slope)
            .collect();
        for (row, column, slope) in point.jacobian().entries() {
            sum[column] += self.factors[row + 1] * slope;
        }
        sum
    }
}

fn values(point: &Evaluation) -> Vec<f64> {
    [&[point.objective()], point.rows()].concat()
}

fn gradient(point: &Evaluation, function: usize) -> Vec<f64> {
    match function.checked_sub(1) {
        None => point.gradient().to_vec(),
        Some(row) => (0..point.gradient().len())
            .map(|j| point.jacobian().get(row, j))
            .collect(),
    }
}

#[test]
fn short_code_agrees_with_num_dual() {
    (0..1500).for_each(|seed| Case::new(seed, 4, 25).check_against_num_dual());
}

#[test]
fn sweeps_and_batches_agree_in_structure_and_numbers() {
    (0..1500).for_each(|seed| Case::new(seed, 4, 25).check_sweeps_against_batches());
    (0..300).for_each(|seed| Case::new(seed, 16, 40).check_sweeps_against_batches());
}

#[test]
fn long_code_agrees_with_num_dual() {
    (0..20).for_each(|seed| Case::new(seed, 4, 3000).check_against_num_dual());
}

#[test]
fn wide_code_agrees_with_num_dual() {
    (0..25).for_each(|seed| Case::new(seed, 30, 250).check_against_num_dual());
}

#[test]
fn random_code_agrees_with_finite_differences() {
    (2000..2500).for_each(|seed| Case::new(seed, 5, 40).check_against_differences());
}

/// Terms of one shape run several at a time; each must come out as it does alone.
#[test]
fn a_batch_of_like_terms_agrees_with_each_alone() {
    for seed in 0..100 {
        let case = Case::new(seed, 3, 30);
        let (code, (centre, p)) = (&case.code, case.point());
        let (width, copies) = (centre.len(), 19);
        let batch = model! {
            var x[copies][width];
            for block in x.iter() {
                for function in code.run::<Real>(block, Real::from(p)) {
                    subject_to function <= 0.0;
                }
            }
        };
        let x: Vec<_> = (0..copies * width)
            .map(|k| centre[k % width] + 1e-6 * k as f64)
            .collect();
        let together = batch.evaluate(&x).unwrap();
        let hessian = together.hessian(0.0, &case.factors.repeat(copies)).unwrap();
        let model = case.model();
        for (copy, x) in x.chunks(width).enumerate() {
            let alone = model.evaluate(x).unwrap();
            let (first_row, first) = (copy * case.factors.len(), copy * width);
            assert_eq!(
                together.rows()[first_row..][..case.factors.len()],
                values(&alone)
            );
            for k in 0..case.factors.len() {
                let row: Vec<_> = (0..width)
                    .map(|j| together.jacobian().get(first_row + k, first + j))
                    .collect();
                assert_near(&row, &gradient(&alone, k), EXACT, &case.name);
            }
            let entry = |i: usize, j: usize| hessian.get(first + i.max(j), first + i.min(j));
            let block: Vec<_> = (0..width * width)
                .map(|k| entry(k / width, k % width))
                .collect();
            assert_near(&block, &case.hessian(&alone), EXACT, &case.name);
        }
    }
}
