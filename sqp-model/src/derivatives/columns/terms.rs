//! The value and the derivatives of one group of like terms.

use std::sync::Arc;

use sqp_core::SparseMatrix;
use sqp_core::workspace::Vector;

use super::Order;
use super::code::Kernel;
use super::compile::{Compiler, entry};
use super::run::{Inspector, Pass};
use crate::derivatives::squares::Split;
use crate::derivatives::{Evaluator, Program, Tally, kinks};
use crate::fold::{Column, Group, Sum};
use crate::graph::{Binary, Graph, Node, NodeId, Operand, Unary};
use crate::record::MAX_OPERATIONS;

/// The terms that are unfolded at a time, for a test that only an ordinary graph can take.
const UNFOLDED: usize = 256;

/// One group, under the parameters of one solve.
#[derive(Debug)]
pub(super) struct Terms {
    data: Data,
    /// One term, whose parameters are the slots that differ from term to term.
    graph: Graph,
    term: Operand,
    /// How many of the graph's nodes the term itself has.
    own_nodes: usize,
    compiler: Compiler,
    /// By order.
    kernels: [Option<Kernel>; 4],
    /// The sign with which the group enters a minimised objective; 0 unless it does so linearly.
    pub(super) orientation: f64,
    /// The gradient and the Hessian's lower triangle from the last pass, without irregular terms.
    pub(super) totals: Vec<f64>,
    /// The terms in which that pass met a number that is not finite.
    irregular: Vec<u32>,
    /// Some terms on the ordinary route, which knows what 0·∞ stands for. No evaluator if too many.
    fallback: Option<(Vec<u32>, Option<Evaluator>)>,
}

/// What a kernel runs on.
#[derive(Debug)]
struct Data {
    sum: Arc<Sum>,
    position: usize,
    /// By slot, the values of the parameters whose positions its column has.
    gathered: Vec<Vec<f64>>,
    registers: Vector,
}

impl Data {
    fn group(&self) -> &Group {
        &self.sum.groups[self.position]
    }

    fn run(
        &mut self,
        kernel: &Kernel,
        x: &[f64],
        (totals, irregular): (&mut [f64], &mut Vec<u32>),
        inspect: Option<Inspector<'_>>,
    ) -> f64 {
        let (group, gathered) = (&self.sum.groups[self.position], &self.gathered);
        let column = |slot: usize| match &group.columns()[slot] {
            Column::Own(numbers) if !group.is_parameter(slot) => &numbers[..],
            _ => &gathered[slot][..],
        };
        let pass = Pass {
            kernel,
            x,
            column,
            terms: group.len(),
            registers: &mut self.registers,
            totals,
            irregular,
            inspect: inspect.map(|inspect| -> Inspector<'_> { inspect }),
        };
        pass.run()
    }
}

impl Terms {
    pub(super) fn new(
        sum: &Arc<Sum>,
        position: usize,
        variables: usize,
        parameters: &[f64],
    ) -> Self {
        let (group, mut graph) = (&sum.groups[position], Graph::with_room(None));
        let mut gathered = vec![Vec::new(); group.columns().len()];
        let term = group.write(&mut graph, |graph, slot| match &group.columns()[slot] {
            &Column::Uniform(p) if group.is_parameter(slot) => {
                Operand::Constant(parameters[p as usize])
            }
            &Column::Uniform(value) => Operand::Constant(value),
            &Column::Same(other) => Operand::Node(graph.parameter(other as u32)),
            Column::Own(positions) => {
                if group.is_parameter(slot) {
                    gathered[slot].extend(positions.iter().map(|&p| parameters[p as usize]));
                }
                Operand::Node(graph.parameter(slot as u32))
            }
        });
        Self {
            data: Data {
                sum: Arc::clone(sum),
                position,
                gathered,
                registers: Vector::default(),
            },
            own_nodes: graph.len(),
            graph,
            term,
            compiler: Compiler::new(variables),
            kernels: Default::default(),
            orientation: 0.0,
            totals: vec![0.0; entry(variables, variables, 0)],
            irregular: Vec::new(),
            fallback: None,
        }
    }

    pub(super) fn group(&self) -> &Group {
        self.data.group()
    }

    /// Computes the totals up to this order, and returns the terms' sum.
    pub(super) fn pass(&mut self, x: &[f64], order: Order) -> f64 {
        if self.kernels[order as usize].is_none() {
            self.kernels[order as usize] = Some(self.compile(x, order));
        }
        let kernel = self.kernels[order as usize]
            .as_ref()
            .expect("it was just compiled");
        self.totals.fill(0.0);
        self.irregular.clear();
        (self.data).run(kernel, x, (&mut self.totals, &mut self.irregular), None)
    }

    /// The entries of the totals that a pass of this order has filled.
    pub(super) fn entries(&self, order: Order) -> impl Iterator<Item = usize> {
        let kernel = self.kernels[order as usize].iter();
        kernel
            .flat_map(|kernel| &kernel.products)
            .map(|product| product.entry as usize)
    }

    fn compile(&mut self, x: &[f64], order: Order) -> Kernel {
        let curved = match order {
            Order::Value => return self.compiler.values(&self.graph, self.term),
            Order::Gradient => None,
            Order::GaussNewton if self.orientation != 0.0 => {
                let split = Split::new(&mut self.graph, self.term);
                let sign = -self.orientation;
                let weights = split.residuals.iter().map(|residual| residual.weight);
                let is_kept: Vec<bool> = weights.map(|w| self.count(x, sign, w) == 0).collect();
                Some(split.linearised(&mut self.graph, &is_kept))
            }
            _ => Some(self.term),
        };
        self.compiler.derivatives(&self.graph, self.term, curved)
    }

    /// The sum of a function of the graph over the terms.
    fn total(&mut self, x: &[f64], function: Operand, inspect: Option<Inspector<'_>>) -> f64 {
        if let (Operand::Constant(value), None) = (function, &inspect) {
            return value * self.group().len() as f64;
        }
        let kernel = self.compiler.values(&self.graph, function);
        (self.data).run(&kernel, x, (&mut [], &mut Vec::new()), inspect)
    }

    /// The number of terms in which `sign`·`weight` is positive.
    fn count(&mut self, x: &[f64], sign: f64, weight: Operand) -> usize {
        let zero = Operand::Constant(0.0);
        let [less, more] = if sign > 0.0 {
            [zero, weight]
        } else {
            [weight, zero]
        };
        let holds = self.graph.binary(Binary::Less, less, more);
        self.total(x, holds, None) as usize
    }

    /// Adds the group's squares, where it enters the minimised objective with this `factor`.
    pub(super) fn tally(&mut self, x: &[f64], factor: f64, tally: &mut Tally) {
        let split = Split::new(&mut self.graph, self.term);
        for share in &split.others {
            tally.has_others |= [1.0, -1.0]
                .iter()
                .any(|&s| self.count(x, s, share.weight) > 0);
        }
        for share in &split.residuals {
            let square = self.graph.unary(Unary::Powi(2), Operand::Node(share.node));
            let weighted = self.graph.binary(Binary::Mul, share.weight, square);
            tally.sum += factor * self.total(x, weighted, None);
            tally.count += self.count(x, factor, share.weight);
            tally.has_others |= self.count(x, -factor, share.weight) > 0;
        }
    }

    /// Adds the irregular terms' gradient, and their share of the Hessian of this order, to `totals`.
    pub(super) fn add_irregular(&mut self, x: &[f64], parameters: &[f64], order: Order) {
        if self.irregular.is_empty() {
            return;
        }
        let (n, group) = (x.len(), self.data.group());
        if self
            .fallback
            .as_ref()
            .is_none_or(|(terms, _)| *terms != self.irregular)
        {
            let evaluator = (group.nodes(self.irregular.len()) <= MAX_OPERATIONS).then(|| {
                let (graph, sum) = group.unfold(self.irregular.iter().map(|&term| term as usize));
                Evaluator::new(Arc::new(Program::unfolded(graph, n, vec![sum])), parameters)
            });
            self.fallback = Some((self.irregular.clone(), evaluator));
        }
        let Some((_, Some(evaluator))) = &mut self.fallback else {
            return self.totals.fill(f64::NAN);
        };
        let (mut gradient, mut matrix) = (vec![0.0; n], SparseMatrix::zeros(0, 0));
        evaluator.evaluate(x, &mut []);
        evaluator.differentiate(&mut gradient, &mut matrix);
        (self.totals.iter_mut().zip(gradient)).for_each(|(total, slope)| *total += slope);
        match order {
            Order::Value | Order::Gradient => return,
            Order::GaussNewton if self.orientation != 0.0 => {
                evaluator.gauss_newton((x, self.orientation), 1.0, &[], &mut matrix)
            }
            _ => evaluator.hessian(1.0, &[], &mut matrix),
        };
        (matrix.entries()).for_each(|(i, j, value)| self.totals[entry(n, i, j)] += value);
    }

    /// The terms most likely to be at fault, after a pass with derivatives: the first whose value is
    /// not finite, or else the first irregular ones.
    pub(super) fn suspects(&mut self, x: &[f64]) -> Vec<usize> {
        let mut undefined = None;
        let mut inspect = |first: usize, values: &[f64]| {
            let found = || Some(first + values.iter().position(|value| !value.is_finite())?);
            undefined = undefined.or_else(found);
        };
        self.total(x, self.term, Some(&mut inspect));
        let irregular = self
            .irregular
            .iter()
            .take(UNFOLDED)
            .map(|&term| term as usize);
        undefined.map_or_else(|| irregular.collect(), |term| vec![term])
    }

    /// Whether a term is at or next to a kink.
    pub(super) fn is_at_kink(
        &mut self,
        x: &[f64],
        parameters: &[f64],
        least: &dyn Fn(usize) -> f64,
    ) -> bool {
        let nodes = &self.graph.nodes()[..self.own_nodes];
        if !nodes.iter().any(|&node| kinks::can_switch(node)) {
            return false;
        }
        let (varies, mut bases) = (self.graph.varying(), Vec::<NodeId>::new());
        let test = |nodes: &[Node]| kinks::is_at_kink(nodes, x, parameters, least);
        for (&node, _) in nodes.iter().zip(&varies).filter(|(_, varies)| **varies) {
            match node {
                Node::Unary(Unary::Sqrt | Unary::Cbrt, a) | Node::Binary(Binary::Pow, a, _) => {
                    bases.extend(varies[a.index()].then_some(a));
                }
                _ if kinks::can_switch(node) => return self.any(0..self.group().len(), test),
                _ => {}
            }
        }
        // Roots and powers switch at zero alone, so the smallest base of each block stands for it.
        let mut smallest = Vec::new();
        let mut inspect = |first: usize, values: &[f64]| {
            let lane =
                (0..values.len()).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
            smallest.extend(lane.map(|lane| first + lane));
        };
        for base in bases {
            self.total(x, Operand::Node(base), Some(&mut inspect));
        }
        self.any(smallest.into_iter(), test)
    }

    /// Whether the ordinary graph of some of these terms passes a test.
    pub(super) fn any(
        &self,
        terms: impl Iterator<Item = usize>,
        test: impl Fn(&[Node]) -> bool,
    ) -> bool {
        let mut terms = terms.peekable();
        while terms.peek().is_some() {
            if test(self.group().unfold(terms.by_ref().take(UNFOLDED)).0.nodes()) {
                return true;
            }
        }
        false
    }
}
