//! Running a kernel on a batch of elements, several at a time.

use std::array::from_fn;

use super::tape::{Action, MINUS_ONE, ONE, Step, ZERO};
use crate::derivatives::elementary::{self, Curve};
use crate::derivatives::{chain, partition::Element, unit};
use crate::graph::Binary;

/// Elements that take each step together: enough to hide the cost of decoding it, and few
/// enough for the registers of a large kernel to stay in cache.
pub(crate) const LANES: usize = 8;

/// What kernels read and write.
pub(crate) struct Frame<'a> {
    /// The slot behind each port of each element.
    pub(crate) ports: &'a [u32],
    pub(crate) values: &'a mut [f64],
    /// By slot, the factor of an output's derivatives.
    pub(crate) seeds: &'a [f64],
    /// Where in `matrix` each entry of each element goes. Running an element uses up its share.
    pub(crate) offsets: &'a [u32],
    pub(crate) matrix: &'a mut [f64],
}

impl Frame<'_> {
    /// Runs `steps`, which scatter `entries` derivatives, on each of `elements`.
    #[inline]
    pub(crate) fn run(
        &mut self,
        steps: &[Step],
        entries: usize,
        elements: &[Element],
        registers: &mut [f64],
    ) {
        let (groups, rest) = elements.as_chunks::<LANES>();
        if !groups.is_empty() {
            self.run_groups(steps, entries, groups, registers.as_chunks_mut().0);
        }
        self.run_groups::<1>(
            steps,
            entries,
            rest.as_chunks().0,
            registers.as_chunks_mut().0,
        );
    }

    fn run_groups<const N: usize>(
        &mut self,
        steps: &[Step],
        entries: usize,
        groups: &[[Element; N]],
        registers: &mut [[f64; N]],
    ) {
        registers[ZERO as usize] = [0.0; N];
        registers[ONE as usize] = [1.0; N];
        registers[MINUS_ONE as usize] = [-1.0; N];
        let (body, scatters) = steps.split_at(steps.len() - entries);
        for group in groups {
            for step in body {
                self.take_step(step, group, registers);
            }
            let (offsets, later) = self.offsets.split_at(N * entries);
            self.offsets = later;
            for (entry, step) in scatters.iter().enumerate() {
                let derivatives = &registers[step.arguments[0] as usize];
                for (lane, derivative) in derivatives.iter().enumerate() {
                    self.matrix[offsets[lane * entries + entry] as usize] += derivative;
                }
            }
        }
    }

    #[inline(always)]
    fn take_step<const N: usize>(
        &mut self,
        step: &Step,
        group: &[Element; N],
        registers: &mut [[f64; N]],
    ) {
        let target = step.target as usize;
        let (known, fresh) = registers.split_at_mut(target);
        let argument = |k: usize| &known[step.arguments[k] as usize];
        let pair = || (argument(0), argument(1));
        let ports = self.ports;
        let slot =
            |lane: usize, port: u16| ports[group[lane].ports as usize + usize::from(port)] as usize;
        fresh[0] = match step.action {
            Action::Chain => {
                let ((a, b), c) = (pair(), argument(2));
                from_fn(|i| chain(a[i], b[i]) + c[i])
            }
            Action::Load { port, .. } => from_fn(|i| self.values[slot(i, port)]),
            Action::Seed { port } => from_fn(|i| self.seeds[slot(i, port)]),
            Action::Binary(Binary::Add) => zip(pair(), |a, b| a + b),
            Action::Binary(Binary::Sub) => zip(pair(), |a, b| a - b),
            Action::Binary(Binary::Mul) => zip(pair(), |a, b| a * b),
            Action::Binary(Binary::Div) => zip(pair(), |a, b| a / b),
            Action::Binary(operation) => zip(pair(), |a, b| operation.apply(a, b)),
            Action::Unary(operation) => zip(pair(), |a, _| operation.apply(a)),
            Action::Unit => zip(pair(), |a, _| unit(a)),
            Action::Select => {
                let ((test, a), b) = (pair(), argument(2));
                from_fn(|i| if test[i] != 0.0 { a[i] } else { b[i] })
            }
            Action::Store { port, .. } => {
                for (lane, &value) in argument(0).iter().enumerate() {
                    self.values[slot(lane, port)] = value;
                }
                return;
            }
            Action::Curve(operation) => {
                return curves(pair(), fresh, |a, _| elementary::unary(operation, a));
            }
            Action::Power => return curves(pair(), fresh, elementary::power),
            Action::Exponential => return curves(pair(), fresh, elementary::exponential),
            Action::Surface(operation) => return surfaces(pair(), fresh, operation),
            Action::Scatter { .. } => unreachable!("scatters come last, and are run apart"),
        };
    }
}

type Pair<'a, const N: usize> = (&'a [f64; N], &'a [f64; N]);

#[inline(always)]
fn zip<const N: usize>((a, b): Pair<'_, N>, f: impl Fn(f64, f64) -> f64) -> [f64; N] {
    from_fn(|i| f(a[i], b[i]))
}

#[inline(always)]
fn curves<const N: usize>(
    (a, b): Pair<'_, N>,
    results: &mut [[f64; N]],
    f: impl Fn(f64, f64) -> Curve,
) {
    let results = &mut results[..4];
    for i in 0..N {
        let curve = f(a[i], b[i]);
        results[0][i] = curve.value;
        results[1][i] = curve.slope;
        results[2][i] = curve.curvature;
        results[3][i] = curve.scale;
    }
}

fn surfaces<const N: usize>((a, b): Pair<'_, N>, results: &mut [[f64; N]], operation: Binary) {
    for i in 0..N {
        let surface = elementary::binary(operation, a[i], b[i]);
        let ([by_a, by_b], [aa, ab, bb]) = (surface.slopes, surface.curvatures);
        for (result, number) in results
            .iter_mut()
            .zip([surface.value, by_a, by_b, aa, ab, bb])
        {
            result[i] = number;
        }
    }
}
