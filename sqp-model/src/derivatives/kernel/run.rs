//! Running a kernel on a batch of elements, several at a time.

use std::array::from_fn;
use std::ops::Range;

use super::tape::{Action, MINUS_ONE, ONE, Register, Step, Tape, ZERO};
use crate::derivatives::elementary::{self, Curve};
use crate::derivatives::{chain, partition::Batch, unit};
use crate::graph::Binary;

/// Elements that take each step together: enough to hide the cost of decoding it, and few
/// enough for the registers of a large kernel to stay in cache.
const WIDE: usize = 16;

/// The same for what is left of a batch.
const NARROW: usize = 4;

/// The most elements of a batch that run together, each with its own registers.
pub(crate) fn lanes(elements: usize) -> usize {
    match elements {
        WIDE.. => WIDE,
        NARROW.. => NARROW,
        _ => 1,
    }
}

/// What kernels read and write.
pub(crate) struct Frame<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) seeds: Seeds<'a>,
    pub(crate) matrix: &'a mut [f64],
    pub(crate) registers: &'a mut [f64],
}

/// The factors of the outputs' derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Seeds<'a> {
    /// By slot, its factor within its local row.
    pub(crate) weights: &'a [f64],
    /// For the Lagrangian: by slot its local row, and by local row a further factor.
    pub(crate) adjoints: Option<(&'a [u32], &'a [f64])>,
}

impl<'a> Seeds<'a> {
    pub(crate) fn weights(weights: &'a [f64]) -> Self {
        Self {
            weights,
            adjoints: None,
        }
    }

    #[inline(always)]
    fn gather<const N: usize>(&self, results: &mut [f64; N], slots: &[u32]) {
        gather(results, slots, self.weights);
        if let Some((owners, adjoints)) = self.adjoints {
            for (result, &slot) in results.iter_mut().zip(slots) {
                *result = chain(adjoints[owners[slot as usize] as usize], *result);
            }
        }
    }
}

/// Some code, and the batch on which it runs.
struct Job<'a> {
    body: &'a [Step],
    scatters: &'a [Step],
    batch: Batch<'a>,
    /// Entry e of the i-th element goes to the place in the matrix given at e·`batch.len` + i.
    offsets: &'a [u32],
}

impl Frame<'_> {
    /// Computes the outputs of some elements of a batch.
    pub(crate) fn evaluate(&mut self, batch: Batch<'_>, elements: Range<usize>) {
        self.run(
            &Job {
                body: batch.shape,
                scatters: &[],
                batch,
                offsets: &[],
            },
            elements,
        );
    }

    /// Adds the derivatives of a whole batch to the matrix. Returns false if it met 0·∞ or a NaN.
    pub(crate) fn differentiate(&mut self, tape: &Tape, batch: Batch<'_>, offsets: &[u32]) -> bool {
        let (body, scatters) = tape.steps.split_at(tape.steps.len() - tape.entries);
        self.run(
            &Job {
                body,
                scatters,
                batch,
                offsets,
            },
            0..batch.len,
        )
    }

    #[inline(always)]
    fn run(&mut self, job: &Job<'_>, mut elements: Range<usize>) -> bool {
        let mut is_regular = true;
        while !elements.is_empty() {
            let count = lanes(elements.len());
            is_regular &= match count {
                WIDE => self.run_group::<WIDE>(job, elements.start),
                NARROW => self.run_group::<NARROW>(job, elements.start),
                _ => self.run_group::<1>(job, elements.start),
            };
            elements.start += count;
        }
        is_regular
    }

    /// Runs the `N` elements from `first` on.
    #[inline(always)]
    fn run_group<const N: usize>(&mut self, job: &Job<'_>, first: usize) -> bool {
        // The plain product is quicker, and differs from the chain rule's only by giving NaN.
        self.compute::<N>(job, first, |a, b| a * b);
        let has_nan = |step: &Step| {
            let results = self.registers.as_chunks::<N>().0[step.arguments[0] as usize];
            results
                .iter()
                .fold(false, |any, result| any | result.is_nan())
        };
        let is_regular = !job.scatters.iter().any(has_nan);
        if !is_regular {
            self.compute::<N>(job, first, chain);
        }
        let registers = self.registers.as_chunks::<N>().0;
        for (entry, step) in job.scatters.iter().enumerate() {
            let offsets = &job.offsets[entry * job.batch.len + first..][..N];
            scatter(&registers[step.arguments[0] as usize], offsets, self.matrix);
        }
        is_regular
    }

    #[inline(never)]
    fn compute<const N: usize>(
        &mut self,
        job: &Job<'_>,
        first: usize,
        times: impl Fn(f64, f64) -> f64,
    ) {
        let (values, registers) = (&mut *self.values, self.registers.as_chunks_mut::<N>().0);
        registers[ZERO as usize] = [0.0; N];
        registers[ONE as usize] = [1.0; N];
        registers[MINUS_ONE as usize] = [-1.0; N];
        let (ports, stride) = (&job.batch.ports[first..], job.batch.len);
        let slots = |port: u16| &ports[usize::from(port) * stride..][..N];
        for step in job.body {
            let target = step.target as usize;
            match step.action {
                Action::Chain => map(step, registers, |[a, b, c]| times(a, b) + c),
                Action::Binary(Binary::Add) => map(step, registers, |[a, b]| a + b),
                Action::Binary(Binary::Sub) => map(step, registers, |[a, b]| a - b),
                Action::Binary(Binary::Mul) => map(step, registers, |[a, b]| a * b),
                Action::Binary(Binary::Div) => map(step, registers, |[a, b]| a / b),
                Action::Load { port, .. } => gather(&mut registers[target], slots(port), values),
                Action::Seed { port } => self.seeds.gather(&mut registers[target], slots(port)),
                Action::Store { port, .. } => {
                    for (&slot, &value) in slots(port)
                        .iter()
                        .zip(&registers[step.arguments[0] as usize])
                    {
                        values[slot as usize] = value;
                    }
                }
                _ => call(step, registers),
            }
        }
    }
}

#[inline(always)]
fn gather<const N: usize>(results: &mut [f64; N], slots: &[u32], source: &[f64]) {
    for (result, &slot) in results.iter_mut().zip(slots) {
        *result = source[slot as usize];
    }
}

#[inline(always)]
fn scatter<const N: usize>(results: &[f64; N], offsets: &[u32], matrix: &mut [f64]) {
    // In a fit, every term adds to the same entries, and each addition would wait for the last.
    if N == WIDE
        && offsets
            .iter()
            .fold(true, |same, &offset| same & (offset == offsets[0]))
    {
        let quarters = results
            .as_chunks::<4>()
            .0
            .iter()
            .map(|[a, b, c, d]| (a + b) + (c + d));
        matrix[offsets[0] as usize] += quarters.sum::<f64>();
        return;
    }
    for (&offset, result) in offsets.iter().zip(results) {
        matrix[offset as usize] += result;
    }
}

/// Takes a step that is more than an arithmetic instruction. Out of line, it leaves the
/// processor's registers to those that are.
#[inline(never)]
fn call<const N: usize>(step: &Step, registers: &mut [[f64; N]]) {
    match step.action {
        Action::Unary(operation) => map(step, registers, |[a]| operation.apply(a)),
        Action::Binary(operation) => map(step, registers, |[a, b]| operation.apply(a, b)),
        Action::Select => map(
            step,
            registers,
            |[test, a, b]| if test != 0.0 { a } else { b },
        ),
        Action::Unit => map(step, registers, |[a]| unit(a)),
        Action::Curve(operation) => expand(step, registers, |a, _| {
            numbers(elementary::unary(operation, a))
        }),
        Action::Power => expand(step, registers, |a, b| {
            numbers(elementary::power(a, b, a.powf(b)))
        }),
        Action::Exponential => expand(step, registers, |a, b| {
            numbers(elementary::exponential(a, a.powf(b)))
        }),
        Action::Surface(operation) => expand(step, registers, |a, b| {
            let surface = elementary::binary(operation, a, b);
            let ([by_a, by_b], [aa, ab, bb]) = (surface.slopes, surface.curvatures);
            [surface.value, by_a, by_b, aa, ab, bb]
        }),
        _ => unreachable!("the other steps are taken in line"),
    }
}

fn numbers(curve: Curve) -> [f64; 4] {
    [curve.value, curve.slope, curve.curvature, curve.scale]
}

/// Applies a function of the step's first `K` arguments to each lane.
#[inline(always)]
fn map<const N: usize, const K: usize>(
    step: &Step,
    registers: &mut [[f64; N]],
    f: impl Fn([f64; K]) -> f64,
) {
    let (known, fresh) = registers.split_at_mut(step.target as usize);
    let arguments: [&[f64; N]; K] = from_fn(|k| &known[step.arguments[k] as usize]);
    fresh[0] = from_fn(|lane| f(from_fn(|k| arguments[k][lane])));
}

/// Applies a function with `K` results to each lane.
#[inline(always)]
fn expand<const N: usize, const K: usize>(
    step: &Step,
    registers: &mut [[f64; N]],
    f: impl Fn(f64, f64) -> [f64; K],
) {
    let [a, b, _] = step
        .arguments
        .map(|register: Register| registers[register as usize]);
    let results = &mut registers[step.target as usize..][..K];
    for lane in 0..N {
        for (result, number) in results.iter_mut().zip(f(a[lane], b[lane])) {
            result[lane] = number;
        }
    }
}
