//! The instructions with a list of operands, which run one lane at a time.

use std::sync::Arc;

use super::code::Action;
use crate::function::{self, Argument, Function};
use crate::graph::Graph;

/// What calls of imported functions need from the graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Imports {
    functions: Vec<Arc<dyn Function>>,
    texts: Vec<Box<str>>,
}

impl Imports {
    pub(crate) fn of(graph: &Graph) -> Self {
        Self { functions: graph.functions().to_vec(), texts: graph.texts.clone() }
    }

    /// Fills `results` with the value, then the gradient, then the packed Hessian, as far as it reaches.
    ///
    /// Here the derivatives run over all arguments; those of a string are 0.
    fn call(&self, function: u16, operands: &[f64], results: &mut [f64]) {
        let Some(function) = self.functions.get(usize::from(function)) else { return results.fill(f64::NAN) };
        let arguments: Vec<_> = operands.iter().map(|&value| function::argument(value, &self.texts)).collect();
        let reals: Vec<_> = (0..arguments.len()).filter(|&i| matches!(arguments[i], Argument::Real(_))).collect();
        let mut gradient = (results.len() > 1).then(|| vec![0.0; reals.len()]);
        let mut hessian = (results.len() > 1 + operands.len()).then(|| vec![0.0; packed(0, reals.len())]);
        results.fill(0.0);
        results[0] = function.call(&arguments, gradient.as_deref_mut(), hessian.as_deref_mut());
        let pairs = reals.iter().enumerate().flat_map(|(j, &b)| reals[..=j].iter().map(move |&a| packed(a, b)));
        let first = reals.iter().map(|a| 1 + a).zip(gradient.into_iter().flatten());
        let second = pairs.map(|position| 1 + operands.len() + position).zip(hessian.into_iter().flatten());
        for (position, derivative) in first.chain(second) {
            if let Some(result) = results.get_mut(position) {
                *result = derivative;
            }
        }
    }
}

fn packed(i: usize, j: usize) -> usize {
    i + j * (j + 1) / 2
}

/// Runs a list instruction for one lane.
pub(super) fn run(action: Action, imports: &Imports, operands: &[f64], results: &mut [f64]) {
    match action {
        Action::List(op) => results[0] = op.apply(operands),
        Action::Call(function) => imports.call(function, operands, results),
        _ => results[0] = slope(operands),
    }
}

/// The slope of a piecewise-linear function. At a breakpoint it is that of the side nearer to zero.
fn slope(operands: &[f64]) -> f64 {
    let (table, x) = (&operands[..operands.len() - 1], operands[operands.len() - 1]);
    let passed = |breakpoint: &&f64| if x > 0.0 { **breakpoint < x } else { **breakpoint <= x };
    table[2 * table.iter().skip(1).step_by(2).take_while(passed).count()]
}
