//! Writing a tape, without the steps that structure makes needless.

use super::tape::{Action, FIRST_FREE, MINUS_ONE, ONE, Register, Step, Tape, ZERO};

#[derive(Debug)]
pub(super) struct Code {
    steps: Vec<Step>,
    registers: Register,
}

impl Code {
    pub(super) fn new() -> Self {
        Self {
            steps: Vec::with_capacity(40),
            registers: FIRST_FREE,
        }
    }

    pub(super) fn clear(&mut self) {
        self.steps.clear();
        self.registers = FIRST_FREE;
    }

    /// The register that holds a·b + c, with no step if structure decides it.
    #[inline(always)]
    pub(super) fn chain(&mut self, a: Register, b: Register, c: Register) -> Register {
        match (a, b, c) {
            (ZERO, _, _) | (_, ZERO, _) => c,
            (ONE, other, ZERO) | (other, ONE, ZERO) => other,
            (MINUS_ONE, MINUS_ONE, ZERO) => ONE,
            _ => self.push(Action::Chain, [a, b, c]),
        }
    }

    pub(super) fn scatter(&mut self, ports: [u16; 2], derivative: Register) {
        if derivative != ZERO {
            self.push(Action::Scatter { ports }, [derivative, ZERO, ZERO]);
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, action: Action, arguments: [Register; 3]) -> Register {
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
    /// `needed` is scratch space.
    pub(super) fn finish(&mut self, needed: &mut Vec<u32>) -> Tape {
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
