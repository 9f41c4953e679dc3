//! Compiles the shape of a term into programs for its value and derivatives, and runs them over many terms.

mod code;
mod indices;
mod machine;
mod program;
mod rules;
mod scalar;
mod shape;
mod tape;
mod vector;

use code::{Action, Code};
pub(crate) use indices::{BATCH, Indices, PRIVATE, Sink};
pub(crate) use machine::{Job, Terms};
pub(crate) use program::Program;
pub(crate) use scalar::Imports;
pub(crate) use shape::{Source, Token};
use tape::Tape;

/// The programs of one shape.
#[derive(Debug)]
pub(crate) struct Kernel {
    pub(crate) value: Program,
    pub(crate) gradient: Program,
    pub(crate) hessian: Program,
    /// The input that each output of `gradient` belongs to.
    pub(crate) gradient_inputs: Vec<u32>,
    /// The two inputs that each output of `hessian` belongs to.
    pub(crate) hessian_inputs: Vec<[u32; 2]>,
}

impl Kernel {
    pub(crate) fn compile(tokens: &[Token], inputs: usize, constants: &[Source]) -> Self {
        let code = Code::with_capacity(4 * tokens.len());
        let tape = Tape::record(&code, tokens, inputs, constants);
        let (gradient_inputs, gradient) = tape.gradient();
        let (hessian_inputs, hessian) = tape.hessian(code.load(Action::Weight, 0));
        let listing = code.0.borrow();
        Self {
            value: Program::new(&listing, &[tape.value()]),
            gradient: Program::new(&listing, &gradient),
            hessian: Program::new(&listing, &hessian),
            gradient_inputs,
            hessian_inputs,
        }
    }
}
