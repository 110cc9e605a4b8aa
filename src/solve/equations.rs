//! Expressions evaluated on rows: a scalar tape gives each value and its few non-zero partial
//! derivatives, and the chain rule carries them across the lanes.

use super::lanes::Lanes;
use crate::expr::{Expr, Frame, Symbol, Tape};

/// An expression to be taken from one output row and added to another.
#[derive(Debug)]
pub struct Transfer {
    pub amount: Expr,
    pub from: Option<usize>,
    pub to: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Partial {
    register: u32,
    input: u32,
}

#[derive(Debug)]
struct Compiled {
    register: u32,
    from: Option<u32>,
    to: Option<u32>,
    partials: Vec<Partial>,
}

#[derive(Debug)]
pub struct Equations {
    pub tape: Tape,
    transfers: Vec<Compiled>,
}

impl Equations {
    /// `input` gives the input row of each symbol whose derivative is wanted.
    pub fn new(transfers: &[Transfer], input: &impl Fn(Symbol) -> Option<usize>) -> Self {
        let mut outputs = Vec::new();
        let mut inputs = Vec::new();
        for transfer in transfers {
            let gradient = transfer.amount.gradient(&|symbol| input(symbol).is_some());
            inputs.push(Vec::from_iter(gradient.keys().filter_map(|&s| input(s))));
            outputs.push(transfer.amount.clone());
            outputs.extend(gradient.into_values());
        }
        let tape = Tape::new(&outputs);
        let mut position = 0;
        let mut next_register = || {
            position += 1;
            tape.register(position - 1)
        };
        let compile = |(transfer, inputs): (&Transfer, Vec<usize>)| Compiled {
            register: next_register(),
            from: transfer.from.map(|row| row as u32),
            to: transfer.to.map(|row| row as u32),
            partials: Vec::from_iter(inputs.into_iter().map(|input| Partial {
                register: next_register(),
                input: input as u32,
            })),
        };
        let transfers = transfers.iter().zip(inputs).map(compile).collect();
        Self { tape, transfers }
    }

    /// Fills `output` from the state in the first rows of `input`. Rows are `blocks` wide, a
    /// multiple of the `CHUNK` that is summed in machine registers.
    #[inline(always)]
    pub fn evaluate<const CHUNK: usize>(
        &self,
        frame: &mut Frame,
        blocks: usize,
        input: &[Lanes],
        output: &mut [Lanes],
    ) {
        for (row, value) in frame.state_mut().iter_mut().enumerate() {
            *value = input[row * blocks].0[0];
        }
        self.tape.run_step(frame);
        let registers = frame.registers();
        let chunks = blocks / CHUNK;
        output.fill(Lanes::ZERO);
        let (input, output) = (
            input.as_chunks::<CHUNK>().0,
            output.as_chunks_mut::<CHUNK>().0,
        );
        for transfer in &self.transfers {
            for chunk in 0..chunks {
                let mut amount = [Lanes::ZERO; CHUNK];
                for partial in &transfer.partials {
                    let slope = registers[partial.register as usize];
                    let row = &input[partial.input as usize * chunks + chunk];
                    for block in 0..CHUNK {
                        amount[block] += row[block] * slope;
                    }
                }
                if chunk == 0 {
                    amount[0].0[0] = registers[transfer.register as usize];
                }
                if let Some(from) = transfer.from {
                    let row = &mut output[from as usize * chunks + chunk];
                    for block in 0..CHUNK {
                        row[block] -= amount[block];
                    }
                }
                if let Some(to) = transfer.to {
                    let row = &mut output[to as usize * chunks + chunk];
                    for block in 0..CHUNK {
                        row[block] += amount[block];
                    }
                }
            }
        }
    }

    /// Adds to `output` the derivative of its values along `direction`, which has one number for
    /// each input row, at the point last evaluated in `frame`.
    pub fn add_derivative(&self, frame: &Frame, direction: &[f64], output: &mut [f64]) {
        for transfer in &self.transfers {
            let terms = transfer.partials.iter();
            let amount: f64 = terms
                .map(|p| frame.registers()[p.register as usize] * direction[p.input as usize])
                .sum();
            for (row, sign) in [(transfer.from, -1.0), (transfer.to, 1.0)] {
                if let Some(value) = row.and_then(|row| output.get_mut(row as usize)) {
                    *value += sign * amount;
                }
            }
        }
    }
}
