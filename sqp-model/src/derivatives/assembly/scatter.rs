//! The kernels of one order of derivative, and where their results go.

use crate::derivatives::kernel::{Compiler, Frame, LANES, Step, Tape};
use crate::derivatives::partition::Elements;

#[derive(Debug)]
pub(super) struct Scatter {
    /// One for each shape.
    tapes: Vec<Tape>,
    /// The offset in the local matrix of each entry of each element.
    pub(super) offsets: Vec<u32>,
    /// The numbers that the largest batch needs for its registers.
    pub(super) registers: usize,
    entries: usize,
}

impl Scatter {
    pub(super) fn new(elements: &Elements, compile: fn(&mut Compiler, &[Step]) -> Tape) -> Self {
        let mut compiler = Compiler::new();
        let tapes: Vec<_> = elements
            .shapes
            .iter()
            .map(|shape| compile(&mut compiler, shape))
            .collect();
        let (mut registers, mut entries) = (0, 0);
        for (tape, batch) in tapes.iter().zip(elements.by_shape()) {
            let count = batch.len();
            // The code for values needs fewer registers, but for one beyond its last result.
            registers = registers.max((tape.registers + 1) * if count < LANES { 1 } else { LANES });
            entries += count * tape.entries;
        }
        Self {
            tapes,
            offsets: Vec::new(),
            registers,
            entries,
        }
    }

    /// What `place` makes of the two slots of each entry, in a list with room for `spare` more.
    pub(super) fn entries(
        &self,
        elements: &Elements,
        spare: usize,
        place: impl Fn(u32, u32) -> [u32; 2],
    ) -> Vec<[u32; 2]> {
        let mut entries = Vec::with_capacity(self.entries + spare);
        for (tape, batch) in self.tapes.iter().zip(elements.by_shape()) {
            for element in batch {
                let slots = &elements.ports[element.ports as usize..];
                let ports = tape.entry_ports();
                ports.for_each(|[a, b]| entries.push(place(slots[a], slots[b])));
            }
        }
        entries
    }

    /// Adds the derivatives of every element to `matrix`.
    pub(super) fn run(
        &self,
        elements: &Elements,
        values: &mut [f64],
        seeds: &[f64],
        matrix: &mut [f64],
        registers: &mut [f64],
    ) {
        let mut frame = Frame {
            ports: &elements.ports,
            values,
            seeds,
            offsets: &self.offsets,
            matrix,
        };
        for (tape, batch) in self.tapes.iter().zip(elements.by_shape()) {
            if tape.entries > 0 {
                frame.run(&tape.steps, tape.entries, batch, registers);
            }
        }
    }
}
