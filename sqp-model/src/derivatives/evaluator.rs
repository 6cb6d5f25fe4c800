//! Values and derivatives at one point after another, by whichever route is quicker.

use std::sync::Arc;

use sqp_core::workspace::Vector;
use sqp_core::{LinearRow, SparseMatrix};

use super::batched::Batched;
use super::columns::{Folded, Order};
use super::direct::Sweeps;
use super::fault::Fault;
use super::gauss_newton::{GaussNewton, Squares};
use super::trace::Trace;
use super::{Deadline, Program, Tally, kinks};

/// The analysis into batches pays for itself after about this many sets of derivatives.
const BREAK_EVEN: usize = 8;

/// The state of one solve. Nothing allocates after the first call of each method on each route.
#[derive(Debug)]
pub(crate) struct Evaluator {
    program: Arc<Program>,
    parameters: Vector,
    sweeps: Sweeps,
    /// How often the sweeps have differentiated this program.
    sweep_count: usize,
    /// Once this is present, the sweeps are no longer used.
    batched: Option<Batched>,
    /// If this is present, it does all the work.
    folded: Option<Box<Folded>>,
    /// Made when its matrix is first asked for.
    gauss_newton: Option<Box<GaussNewton>>,
    trace: Trace,
    /// The Jacobian and the rows at the origin, which describe the linear rows, if there are any.
    origin: Option<(SparseMatrix, Vector)>,
    /// When to give up on a Hessian.
    pub(crate) deadline: Deadline,
}

impl Evaluator {
    pub(crate) fn new(program: Arc<Program>, parameters: &[f64]) -> Self {
        let mut evaluator = Self::without_linear_rows(program, parameters);
        let is_linear = |row: usize| evaluator.program.is_linear(row);
        if evaluator.folded.is_none() && (0..evaluator.program.rows()).any(is_linear) {
            evaluator.origin = Some(evaluator.expand_at_origin());
        }
        evaluator
    }

    pub(super) fn without_linear_rows(program: Arc<Program>, parameters: &[f64]) -> Self {
        let batched = || Batched::new(program.analysis(), parameters);
        let folded = (program.folding()).map(|folding| Box::new(Folded::new(folding, parameters)));
        Self {
            parameters: parameters.into(),
            sweeps: Sweeps::default(),
            sweep_count: 0,
            batched: (folded.is_none() && !program.is_small()).then(batched),
            folded,
            gauss_newton: None,
            trace: Trace::default(),
            origin: None,
            deadline: Deadline::NEVER,
            program,
        }
    }

    /// Goes on with another program, and lets go of all that belongs to the present one.
    pub(crate) fn switch_to(&mut self, program: Arc<Program>) {
        (self.program, self.sweep_count, self.batched) = (program, 0, None);
        self.gauss_newton = None;
        self.sweeps.forget_program();
        // The linear rows stay those of the first program.
        if let Some(mut folded) = self.folded.take() {
            self.origin = folded.outer.origin.take();
        }
    }

    /// Says which derivatives a solve will ask for. `sense` is as for the Gauss-Newton matrix.
    pub(crate) fn expect(&mut self, order: Order, sense: f64) {
        if let Some(folded) = &mut self.folded {
            folded.expect(order, sense);
        }
    }

    /// Switches to a program just recorded at `x`, where its first nodes had these `values`, and
    /// evaluates it there. Its guards may fail at the next point, so it is analysed only if they
    /// keep holding.
    pub(crate) fn follow(
        &mut self,
        program: Arc<Program>,
        x: &[f64],
        values: Vec<f64>,
        rows: &mut [f64],
    ) -> f64 {
        self.switch_to(program);
        self.sweeps.adopt(&self.program, x, values);
        self.sweeps.evaluate(&self.program, &self.parameters, rows)
    }

    /// The coefficients of a row that is linear in the first program.
    pub(crate) fn linear_row(&self, row: usize) -> Option<LinearRow<'_>> {
        if let Some(folded) = &self.folded {
            return folded.outer.linear_row(row);
        }
        let (jacobian, rows) = self.origin.as_ref()?;
        let (columns, coefficients) = jacobian.row(row);
        Some(LinearRow::new(columns, coefficients, rows[row]))
    }

    /// Writes the rows and returns the objective.
    pub(crate) fn evaluate(&mut self, x: &[f64], rows: &mut [f64]) -> f64 {
        if let Some(folded) = &mut self.folded {
            let (outer, point) = folded.move_to(x);
            return outer.evaluate(point, rows);
        }
        if let Some(batched) = &mut self.batched {
            return batched.evaluate(self.program.analysis(), x, rows);
        }
        self.sweeps.move_to(&self.program, x);
        self.sweeps.evaluate(&self.program, &self.parameters, rows)
    }

    /// As [`evaluate`](Self::evaluate), unless the graph does not stand for the code at `x`.
    pub(crate) fn evaluate_if_guards_hold(&mut self, x: &[f64], rows: &mut [f64]) -> Option<f64> {
        if let Some(folded) = &mut self.folded {
            let (outer, point) = folded.move_to(x);
            return outer.evaluate_if_guards_hold(point, rows);
        }
        let (program, parameters) = (&*self.program, &self.parameters);
        if let Some(batched) = &mut self.batched {
            let objective = batched.evaluate(program.analysis(), x, rows);
            return batched.guards_hold(program.analysis()).then_some(objective);
        }
        self.sweeps.move_to(program, x);
        let holds = self.sweeps.guards_hold(program, parameters);
        holds.then(|| self.sweeps.evaluate(program, parameters, rows))
    }

    /// Writes the first derivatives at the point evaluated last.
    pub(crate) fn differentiate(&mut self, gradient: &mut [f64], jacobian: &mut SparseMatrix) {
        if let Some(folded) = &mut self.folded {
            return folded.differentiate(gradient, jacobian);
        }
        if self.batched.is_none() && self.prefers_sweeps() {
            self.sweep_count += 1;
            if self.sweeps.differentiate(&self.program, gradient, jacobian) {
                return;
            }
        }
        let (program, parameters) = (&*self.program, &self.parameters);
        let analysis = program.analysis();
        let batched = self.batched.get_or_insert_with(|| {
            let mut batched = Batched::new(analysis, parameters);
            batched.evaluate(analysis, &self.sweeps.x, &mut []);
            batched
        });
        if !batched.differentiate(analysis, gradient, jacobian) {
            let x = batched.x(analysis);
            self.trace.run(program.graph.nodes(), x, parameters);
            self.trace.void_unfounded(program, gradient, jacobian);
        }
    }

    /// Writes the lower triangle of the Lagrangian's Hessian at the point differentiated last.
    ///
    /// If it is too large to hold, or the deadline passes, this writes a diagonal of NaN and
    /// returns false.
    pub(crate) fn hessian(
        &mut self,
        weight: f64,
        multipliers: &[f64],
        hessian: &mut SparseMatrix,
    ) -> bool {
        if let Some(folded) = &mut self.folded {
            return folded.hessian(None, weight, multipliers, hessian);
        }
        if self.batched.is_none()
            && (self.sweeps).hessian(&self.program, weight, multipliers, hessian)
        {
            return true;
        }
        let analysis = self.program.analysis();
        let batched = self.batched.get_or_insert_with(|| {
            let mut batched = Batched::new(analysis, &self.parameters);
            batched.evaluate(analysis, &self.sweeps.x, &mut []);
            batched.differentiate_locally(analysis, true);
            batched
        });
        let done = batched.hessian(analysis, weight, multipliers, hessian, self.deadline);
        if done.is_err() {
            let n = self.program.variables;
            *hessian = SparseMatrix::from_triplets(n, n, (0..n).map(|j| (j, j, f64::NAN)));
        }
        done.is_ok()
    }

    /// As [`hessian`](Self::hessian), for the Gauss-Newton matrix. `sense` is −1 if the objective
    /// is maximised and else 1, at every call.
    pub(crate) fn gauss_newton(
        &mut self,
        (x, sense): (&[f64], f64),
        weight: f64,
        multipliers: &[f64],
        matrix: &mut SparseMatrix,
    ) -> bool {
        if let Some(folded) = &mut self.folded {
            return folded.hessian(Some(sense), weight, multipliers, matrix);
        }
        let (program, parameters) = (&*self.program, &self.parameters);
        let linearised = self.gauss_newton.get_or_insert_with(|| {
            let squares = Squares::new(program, x, parameters, sense);
            Box::new(GaussNewton::new(program, squares, parameters))
        });
        match linearised.at(x, self.deadline) {
            Some(evaluator) => evaluator.hessian(weight, multipliers, matrix),
            None => self.hessian(weight, multipliers, matrix),
        }
    }

    /// Counts and adds the objective's squares at `x`, the point evaluated last.
    pub(crate) fn tally(&mut self, x: &[f64], sense: f64) -> Tally {
        match &mut self.folded {
            Some(folded) => folded.tally(x, sense),
            None => Squares::new(&self.program, x, &self.parameters, sense).tally(x.len()),
        }
    }

    /// The operation that makes a function not finite at `x`, in a graph that lacks some sums.
    pub(crate) fn find_folded_fault(&mut self, function: usize, x: &[f64]) -> Option<Fault> {
        self.folded.as_mut()?.find_fault(function, x)
    }

    /// Whether the point evaluated last is at or next to a kink or a jump of the graph. Below
    /// its `least` magnitude, a variable's value says nothing of its size.
    pub(crate) fn is_at_kink(&mut self, least: &dyn Fn(usize) -> f64) -> bool {
        if let Some(folded) = &mut self.folded {
            return folded.is_at_kink(least);
        }
        let nodes = self.program.graph.nodes();
        self.program.has_kinks()
            && self
                .last_point()
                .is_some_and(|x| kinks::is_at_kink(nodes, x, &self.parameters, least))
    }

    /// Whether a smooth operation has run out of digits at the point evaluated last.
    pub(crate) fn has_saturated(&self) -> bool {
        if let Some(folded) = &self.folded {
            return folded.has_saturated();
        }
        let nodes = self.program.graph.nodes();
        self.last_point()
            .is_some_and(|x| kinks::has_saturated(nodes, x, &self.parameters))
    }

    fn last_point(&self) -> Option<&[f64]> {
        let x: &[f64] = match &self.batched {
            Some(batched) => batched.x(self.program.analysis()),
            None => &self.sweeps.x,
        };
        (x.len() == self.program.variables).then_some(x)
    }

    fn prefers_sweeps(&self) -> bool {
        self.program.is_small() || (self.program.can_be_swept() && self.sweep_count < BREAK_EVEN)
    }

    /// The Jacobian and the rows at the origin. Only those of the linear rows are meaningful.
    fn expand_at_origin(&mut self) -> (SparseMatrix, Vector) {
        let program = &*self.program;
        let mut rows = Vector::zeros(program.rows());
        let jacobian = match &mut self.batched {
            Some(batched) => batched.expand_linear_rows(program.analysis(), &mut rows),
            None => (self.sweeps).expand_linear_rows(program, &self.parameters, &mut rows),
        };
        (jacobian, rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Binary, Graph, Operand, Unary};

    /// A graph need not share the nodes of a variable.
    fn variable(graph: &mut Graph, index: u32) -> Operand {
        Operand::Node(graph.variable(index))
    }

    #[test]
    fn two_nodes_may_stand_for_one_variable() {
        let mut graph = Graph::default();
        let [a, b] = [0, 0].map(|index| variable(&mut graph, index));
        let [product, sum] =
            [Binary::Mul, Binary::Add].map(|operation| graph.binary(operation, a, b));
        let mut evaluator =
            Evaluator::new(Arc::new(Program::new(graph, 1, vec![sum, product])), &[]);
        let (mut rows, mut gradient) = ([0.0], [0.0]);
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(1, 1));
        assert_eq!(evaluator.evaluate(&[3.0], &mut rows), 9.0);
        evaluator.differentiate(&mut gradient, &mut jacobian);
        evaluator.hessian(1.0, &[1.0], &mut hessian);
        assert_eq!((rows, gradient), ([6.0], [6.0]));
        assert_eq!([jacobian.values(), hessian.values()], [[2.0], [2.0]]);
    }

    /// The logarithm of a sum of exponentials, with the root of that sum as its one row.
    fn functions_of_a_sum(variables: u32) -> Evaluator {
        let mut graph = Graph::default();
        let mut sum = Operand::Constant(1.0);
        for index in 0..variables {
            let x = variable(&mut graph, index);
            let term = graph.unary(Unary::Exp, x);
            sum = graph.binary(Binary::Add, sum, term);
        }
        let [objective, row] =
            [Unary::Ln, Unary::Sqrt].map(|operation| graph.unary(operation, sum));
        Evaluator::new(
            Arc::new(Program::new(
                graph,
                variables as usize,
                vec![row, objective],
            )),
            &[],
        )
    }

    /// The lengths cover every way to fill the lanes. A term is long enough to reuse registers.
    #[test]
    fn batches_of_every_length_have_the_derivatives_of_their_terms() {
        use num_dual::{Dual2_64, DualNum};
        const VARIABLES: usize = 41;
        let x: [f64; VARIABLES] = std::array::from_fn(|j| 0.03 * j as f64 - 0.3);
        for terms in 1..=VARIABLES {
            let (mut graph, mut sum) = (Graph::default(), Operand::Constant(1.0));
            for index in 0..terms {
                let mut y = variable(&mut graph, index as u32);
                for waves in [[Unary::Sin, Unary::Cos], [Unary::Cos, Unary::Sin]].repeat(5) {
                    let [a, b] = waves.map(|operation| graph.unary(operation, y));
                    y = graph.binary(Binary::Mul, a, b);
                }
                sum = graph.binary(Binary::Add, sum, y);
            }
            let program = Program::new(graph, VARIABLES, vec![sum]);
            let mut evaluator = Evaluator::new(Arc::new(program), &[]);
            let (mut gradient, mut matrix) = ([0.0; VARIABLES], SparseMatrix::zeros(0, 0));
            let mut rest = evaluator.evaluate(&x, &mut []) - 1.0;
            evaluator.differentiate(&mut gradient, &mut matrix);
            evaluator.hessian(1.0, &[], &mut matrix);
            for j in 0..terms {
                let term = (0..10).fold(Dual2_64::new(x[j], 1.0, 0.0), |y, _| y.sin() * y.cos());
                rest -= term.re;
                assert!((gradient[j] - term.v1).abs() < 1e-12, "{j} of {terms}");
                assert!((matrix.get(j, j) - term.v2).abs() < 1e-12, "{j} of {terms}");
            }
            assert!(rest.abs() < 1e-12 && gradient[terms..].iter().all(|&slope| slope == 0.0));
        }
    }

    #[test]
    fn the_sweeps_keep_nothing_of_an_earlier_program() {
        let square_of_a_multiple = |factor: f64| {
            let mut graph = Graph::default();
            let x = variable(&mut graph, 0);
            let multiple = graph.binary(Binary::Mul, Operand::Constant(factor), x);
            let square = graph.unary(Unary::Powi(2), multiple);
            Arc::new(Program::new(graph, 1, vec![square]))
        };
        let mut evaluator = Evaluator::new(square_of_a_multiple(1.0), &[]);
        let (mut gradient, mut matrix) = ([0.0], SparseMatrix::zeros(0, 0));
        for factor in [2.0, 3.0] {
            evaluator.switch_to(square_of_a_multiple(factor));
            for x in [1.0, 5.0] {
                let (value, square) = (evaluator.evaluate(&[x], &mut []), factor * factor);
                evaluator.differentiate(&mut gradient, &mut matrix);
                evaluator.hessian(1.0, &[], &mut matrix);
                let expected = [square * x * x, 2.0 * square * x, 2.0 * square];
                assert_eq!([value, gradient[0], matrix.get(0, 0)], expected);
            }
        }
    }

    #[test]
    fn a_vast_hessian_is_refused_but_first_derivatives_are_not() {
        let mut evaluator = functions_of_a_sum(65_535);
        let mut gradient = vec![0.0; 65_535];
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(0, 0));
        evaluator.evaluate(&gradient, &mut [0.0]);
        evaluator.differentiate(&mut gradient, &mut jacobian);
        assert_eq!(gradient, vec![1.0 / 65_536.0; 65_535]);
        assert!(!evaluator.hessian(1.0, &[1.0], &mut hessian));
        assert!(hessian.get(0, 0).is_nan());
    }

    #[test]
    fn a_missed_deadline_spoils_no_later_hessian() {
        let mut evaluator = functions_of_a_sum(1000);
        let mut gradient = vec![0.0; 1000];
        let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(0, 0));
        evaluator.evaluate(&gradient, &mut [0.0]);
        evaluator.differentiate(&mut gradient, &mut jacobian);
        // The first miss is in the analysis, and the second in the numbers.
        for _ in 0..2 {
            evaluator.deadline = Deadline::after(std::time::Duration::ZERO);
            assert!(!evaluator.hessian(1.0, &[0.0], &mut hessian));
            evaluator.deadline = Deadline::NEVER;
            assert!(evaluator.hessian(1.0, &[0.0], &mut hessian));
            assert!((hessian.get(999, 998) * 1001.0 * 1001.0 + 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn only_the_first_point_allocates() {
        for variables in [3, 20] {
            let mut evaluator = functions_of_a_sum(variables as u32);
            let [mut jacobian, mut hessian] = [(); 2].map(|()| SparseMatrix::zeros(0, 0));
            let allocations = [0.0, 1.0].map(|at| {
                let counts = allocation_counter::measure(|| {
                    evaluator.evaluate(&[at; 20][..variables], &mut [0.0]);
                    evaluator.differentiate(&mut [0.0; 20][..variables], &mut jacobian);
                    evaluator.hessian(1.0, &[1.0], &mut hessian);
                });
                counts.count_total
            });
            assert!(allocations[0] > 0 && allocations[1] == 0, "{allocations:?}");
        }
    }
}
