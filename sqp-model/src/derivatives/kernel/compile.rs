//! The chain rule, applied once for each shape: from the code for values to that for derivatives.
//!
//! With gradients ∇v of all intermediate results v and their adjoints v̄, the Hessian is the sum,
//! over the operations v = φ(a, b), of v̄·[∇a ∇b]·∇²φ·[∇a ∇b]ᵀ. Terms that vanish by structure
//! are never written, which gives the sparsity.

use super::tape::{Action, FIRST_FREE, MINUS_ONE, ONE, Register, Step, Tape, ZERO};
use crate::derivatives::elementary;
use crate::graph::{Binary, Unary};

/// The form of an operation's second derivatives.
#[derive(Debug, Clone, Copy, Default)]
enum Bend {
    #[default]
    Flat,
    /// `curvature`·`scale`² by the first operand.
    Curve {
        curvature: Register,
        scale: Register,
    },
    Square,
    Product,
    /// For v = a/b the Hessian is −(∇b ∇vᵀ + ∇v ∇bᵀ)/b, which never squares b.
    Quotient {
        reciprocal: Register,
    },
    /// Three second derivatives, from this register on.
    Surface(Register),
}

/// What is known of one register of the shape.
#[derive(Debug, Clone, Copy, Default)]
struct Local {
    value: Register,
    /// Whether it has a derivative at all.
    active: bool,
    operands: [u32; 2],
    slopes: [Register; 2],
    bend: Bend,
    adjoint: Register,
}

/// An active input or output: its port, and its position among the locals.
type Terminal = (u16, usize);

/// Scratch space, reused from shape to shape.
#[derive(Debug)]
pub(crate) struct Compiler {
    steps: Vec<Step>,
    registers: Register,
    locals: Vec<Local>,
    inputs: Vec<Terminal>,
    outputs: Vec<Terminal>,
    /// A row for each local and a column for each input; then two spare rows, and the Hessian.
    table: Vec<Register>,
}

impl Compiler {
    pub(crate) fn new() -> Self {
        Self {
            steps: Vec::with_capacity(40),
            registers: FIRST_FREE,
            locals: Vec::with_capacity(24),
            inputs: Vec::with_capacity(8),
            outputs: Vec::new(),
            table: Vec::with_capacity(128),
        }
    }

    /// The code for each output's gradient, times its seed.
    pub(crate) fn gradients(&mut self, shape: &[Step]) -> Tape {
        self.linearize(shape);
        let width = self.inputs.len();
        if let [(output, _)] = self.outputs[..] {
            self.sweep_backward();
            for k in 0..width {
                let (input, local) = self.inputs[k];
                self.scatter([output, input], self.locals[local].adjoint);
            }
            return self.finish();
        }
        self.sweep_forward();
        for k in 0..self.outputs.len() {
            let (port, local) = self.outputs[k];
            let seed = self.push(Action::Seed { port }, [ZERO; 3]);
            self.scale_row(seed, local, self.locals.len() + k);
        }
        for k in 0..self.outputs.len() {
            for j in 0..width {
                let derivative = self.table[(self.locals.len() + k) * width + j];
                self.scatter([self.outputs[k].0, self.inputs[j].0], derivative);
            }
        }
        self.finish()
    }

    /// The code for one triangle of the outputs' Hessians, summed with their seeds.
    pub(crate) fn hessian(&mut self, shape: &[Step]) -> Tape {
        self.linearize(shape);
        self.sweep_forward();
        self.sweep_backward();
        for local in 0..self.locals.len() {
            self.add_bend(local);
        }
        for i in 0..self.inputs.len() {
            for j in 0..=i {
                let derivative = self.table[self.hessian_entry(i, j)];
                self.scatter([self.inputs[i].0, self.inputs[j].0], derivative);
            }
        }
        self.finish()
    }

    /// Writes the code for every value and its slopes by its own operands.
    fn linearize(&mut self, shape: &[Step]) {
        self.steps.clear();
        self.inputs.clear();
        self.outputs.clear();
        self.locals.clear();
        self.locals.resize(FIRST_FREE as usize, Local::default());
        self.registers = FIRST_FREE;
        for step in shape {
            let [a, b, c] = step.arguments;
            let local = match step.action {
                Action::Store { port, active } => {
                    if active {
                        self.outputs.push((port, a as usize));
                    }
                    continue;
                }
                Action::Load { port, active } => {
                    if active {
                        self.inputs.push((port, self.locals.len()));
                    }
                    let value = self.push(step.action, [ZERO; 3]);
                    self.locals.push(Local {
                        value,
                        active,
                        ..Local::default()
                    });
                    continue;
                }
                Action::Unary(operation) => self.unary(operation, a),
                Action::Binary(operation) => self.binary(operation, a, b),
                Action::Select => self.select(a, b, c),
                _ => unreachable!("a shape computes values only"),
            };
            let flows = |k: usize| self.locals[local.operands[k] as usize].active;
            let slopes = [0, 1].map(|k| if flows(k) { local.slopes[k] } else { ZERO });
            self.locals.push(Local {
                slopes,
                active: slopes != [ZERO; 2],
                ..local
            });
        }
    }

    fn unary(&mut self, operation: Unary, a: u32) -> Local {
        let Local { value, active, .. } = self.locals[a as usize];
        let arguments = [value, ZERO, ZERO];
        if operation == Unary::Neg {
            let value = self.push(Action::Binary(Binary::Mul), [value, MINUS_ONE, ZERO]);
            return result(value, [a, ZERO], [MINUS_ONE, ZERO], Bend::Flat);
        }
        if !active || operation.is_stepwise() {
            let value = self.push(Action::Unary(operation), arguments);
            return result(value, [ZERO; 2], [ZERO; 2], Bend::Flat);
        }
        let local = self.curve(
            Action::Curve(operation),
            arguments,
            a,
            elementary::is_scaled(operation),
        );
        if operation == Unary::Abs {
            Local {
                bend: Bend::Flat,
                ..local
            }
        } else {
            local
        }
    }

    fn curve(
        &mut self,
        action: Action,
        arguments: [Register; 3],
        operand: u32,
        scaled: bool,
    ) -> Local {
        let value = self.push(action, arguments);
        let scale = if scaled { value + 3 } else { ONE };
        let bend = Bend::Curve {
            curvature: value + 2,
            scale,
        };
        result(value, [operand, ZERO], [value + 1, ZERO], bend)
    }

    fn binary(&mut self, operation: Binary, a: u32, b: u32) -> Local {
        use Binary::*;
        let (left, right) = (self.locals[a as usize], self.locals[b as usize]);
        let arguments = [left.value, right.value, ZERO];
        let value = self.push(Action::Binary(operation), arguments);
        let (slopes, bend) = match operation {
            _ if !left.active && !right.active => ([ZERO; 2], Bend::Flat),
            Less | LessOrEqual | Equal => ([ZERO; 2], Bend::Flat),
            Add => ([ONE, ONE], Bend::Flat),
            Sub => ([ONE, MINUS_ONE], Bend::Flat),
            Mul if a == b => (
                [self.chain(ONE, left.value, left.value), ZERO],
                Bend::Square,
            ),
            Mul if left.active && right.active => ([right.value, left.value], Bend::Product),
            Mul => ([right.value, left.value], Bend::Flat),
            Div => {
                let reciprocal = self.push(Action::Binary(Div), [ONE, right.value, ZERO]);
                let ratio = self.chain(value, reciprocal, ZERO);
                (
                    [reciprocal, self.chain(MINUS_ONE, ratio, ZERO)],
                    Bend::Quotient { reciprocal },
                )
            }
            Pow if !right.active => return self.curve(Action::Power, arguments, a, true),
            Pow if !left.active => return self.curve(Action::Exponential, arguments, b, false),
            Pow | Atan2 | Hypot | Max | Min | Rem | Copysign => {
                let value = self.push(Action::Surface(operation), arguments);
                let slopes = [
                    value + 1,
                    if operation == Copysign {
                        ZERO
                    } else {
                        value + 2
                    },
                ];
                let curved = matches!(operation, Pow | Atan2 | Hypot);
                let bend = if curved {
                    Bend::Surface(value + 3)
                } else {
                    Bend::Flat
                };
                return result(value, [a, b], slopes, bend);
            }
        };
        result(value, [a, b], slopes, bend)
    }

    fn select(&mut self, test: u32, then: u32, otherwise: u32) -> Local {
        let [test, a, b] = [test, then, otherwise].map(|k| self.locals[k as usize].value);
        let [value, by_a, by_b] = [[a, b], [ONE, ZERO], [ZERO, ONE]]
            .map(|[a, b]| self.push(Action::Select, [test, a, b]));
        result(value, [then, otherwise], [by_a, by_b], Bend::Flat)
    }

    /// Fills the table with the gradient of each local.
    fn sweep_forward(&mut self) {
        let width = self.inputs.len();
        let rows = self.locals.len() + self.outputs.len().max(1 + width);
        self.table.clear();
        self.table.resize(rows * width, ZERO);
        for (column, &(_, local)) in self.inputs.iter().enumerate() {
            self.table[local * width + column] = ONE;
        }
        for local in FIRST_FREE as usize..self.locals.len() {
            let Local {
                operands, slopes, ..
            } = self.locals[local];
            for k in [0, 1] {
                self.scale_row(slopes[k], operands[k] as usize, local);
            }
        }
    }

    /// Gives each local its adjoint, starting from the outputs' seeds.
    fn sweep_backward(&mut self) {
        for k in 0..self.outputs.len() {
            let (port, local) = self.outputs[k];
            self.locals[local].adjoint = self.push(Action::Seed { port }, [ZERO; 3]);
        }
        for local in (FIRST_FREE as usize..self.locals.len()).rev() {
            let Local {
                operands,
                slopes,
                adjoint,
                ..
            } = self.locals[local];
            for k in [0, 1] {
                let operand = operands[k] as usize;
                self.locals[operand].adjoint =
                    self.chain(adjoint, slopes[k], self.locals[operand].adjoint);
            }
        }
    }

    /// Adds one operation's share to the Hessian.
    fn add_bend(&mut self, local: usize) {
        let Local {
            operands,
            bend,
            adjoint,
            ..
        } = self.locals[local];
        let [a, b] = operands.map(|operand| operand as usize);
        match bend {
            Bend::Flat => {}
            Bend::Square => {
                let weight = self.chain(ONE, adjoint, adjoint);
                self.add_outer(weight, a, None);
            }
            Bend::Product => self.add_outer(adjoint, a, Some(b)),
            Bend::Curve { curvature, scale } => {
                let (weight, scaled) = (
                    self.chain(adjoint, curvature, ZERO),
                    self.spare_row(scale, a),
                );
                self.add_outer(weight, scaled, None);
            }
            Bend::Quotient { reciprocal } => {
                let (weight, scaled) = (
                    self.chain(adjoint, MINUS_ONE, ZERO),
                    self.spare_row(reciprocal, b),
                );
                self.add_outer(weight, scaled, Some(local));
            }
            Bend::Surface(first) => {
                for (curvature, (u, v)) in (first..).zip([(a, None), (a, Some(b)), (b, None)]) {
                    let weight = self.chain(adjoint, curvature, ZERO);
                    self.add_outer(weight, u, v);
                }
            }
        }
    }

    /// Adds weight·(uvᵀ + vuᵀ) to the Hessian, or weight·uuᵀ without v. Both are rows of the table.
    fn add_outer(&mut self, weight: Register, u: usize, v: Option<usize>) {
        let width = self.inputs.len();
        for i in 0..width {
            let factor = self.chain(weight, self.table[u * width + i], ZERO);
            if factor == ZERO {
                continue;
            }
            for j in 0..if v.is_some() { width } else { i + 1 } {
                let other = self.table[v.unwrap_or(u) * width + j];
                let entry = self.hessian_entry(i, j);
                self.table[entry] = self.chain(factor, other, self.table[entry]);
                if i == j && v.is_some() {
                    self.table[entry] = self.chain(factor, other, self.table[entry]);
                }
            }
        }
    }

    fn hessian_entry(&self, i: usize, j: usize) -> usize {
        (self.locals.len() + 1 + i.max(j)) * self.inputs.len() + i.min(j)
    }

    /// Sets the spare row to a multiple of another, and returns it.
    fn spare_row(&mut self, factor: Register, source: usize) -> usize {
        let (spare, width) = (self.locals.len(), self.inputs.len());
        self.table[spare * width..][..width].fill(ZERO);
        self.scale_row(factor, source, spare);
        spare
    }

    /// Adds a multiple of one row of the table to another.
    #[inline]
    fn scale_row(&mut self, factor: Register, source: usize, target: usize) {
        let width = if factor == ZERO { 0 } else { self.inputs.len() };
        for j in 0..width {
            let (from, to) = (source * width + j, target * width + j);
            self.table[to] = self.chain(factor, self.table[from], self.table[to]);
        }
    }

    /// The register that holds a·b + c, with no step if structure decides it.
    #[inline(always)]
    fn chain(&mut self, a: Register, b: Register, c: Register) -> Register {
        match (a, b, c) {
            (ZERO, _, _) | (_, ZERO, _) => c,
            (ONE, other, ZERO) | (other, ONE, ZERO) => other,
            (MINUS_ONE, MINUS_ONE, ZERO) => ONE,
            _ => self.push(Action::Chain, [a, b, c]),
        }
    }

    fn scatter(&mut self, ports: [u16; 2], derivative: Register) {
        if derivative != ZERO {
            self.push(Action::Scatter { ports }, [derivative, ZERO, ZERO]);
        }
    }

    #[inline(always)]
    fn push(&mut self, action: Action, arguments: [Register; 3]) -> Register {
        let target = self.registers;
        self.registers += action.results();
        self.steps.push(Step {
            action,
            target,
            arguments,
        });
        target
    }

    /// Keeps the steps on which some entry depends. A constant derivative thus reads no variable.
    fn finish(&mut self) -> Tape {
        let needed = &mut self.table;
        needed.clear();
        needed.resize(self.registers as usize, 0);
        let (mut first, mut entries) = (self.steps.len(), 0);
        for k in (0..self.steps.len()).rev() {
            let step = self.steps[k];
            let results = &needed[step.target as usize..][..step.action.results() as usize];
            entries += usize::from(results.is_empty());
            if results.is_empty() || results.iter().any(|&mark| mark != 0) {
                for argument in step.arguments {
                    needed[argument as usize] = 1;
                }
                first -= 1;
                self.steps[first] = step;
            }
        }
        Tape {
            steps: self.steps[first..].to_vec(),
            entries,
            registers: self.registers as usize,
        }
    }
}

fn result(value: Register, operands: [u32; 2], slopes: [Register; 2], bend: Bend) -> Local {
    Local {
        value,
        operands,
        slopes,
        bend,
        ..Local::default()
    }
}
