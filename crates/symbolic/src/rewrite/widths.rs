//! The sizes against which a smoothing or a relaxation is narrow, in the units of each expression.

use cpre_expr::{Graph, Model, Node, NodeId, Op};

/// The size of each node's terms: its value, had nothing in its sums and products cancelled.
pub(super) fn magnitudes(graph: &Graph, values: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = Vec::with_capacity(graph.len());
    for id in graph.ids() {
        let of = |id: &NodeId| sizes[id.index()];
        let size = match graph.node(id) {
            Node::Apply(Op::Add | Op::Sub | Op::Sum | Op::Neg | Op::Abs, operands) => operands.iter().map(of).sum(),
            Node::Apply(Op::Min | Op::Max, operands) => operands.iter().map(of).fold(0.0, f64::max),
            Node::Apply(Op::Mul, [a, b]) => of(a) * of(b),
            Node::Apply(Op::Div, [a, b]) => of(a) / values[b.index()].abs(),
            Node::Apply(Op::Sqrt, [a]) => of(a).sqrt(),
            Node::Apply(Op::Pow, [a, b]) if matches!(graph.as_constant(*b), Some(0.0..=2.0)) => {
                of(a).powf(values[b.index()])
            }
            _ => values[id.index()].abs(),
        };
        sizes.push(if size.is_finite() { size } else { 0.0 });
    }
    sizes
}

/// The largest size that each node of a model has had at the points so far.
pub struct Widths(Vec<f64>);

impl Widths {
    /// The sizes at the model's start.
    pub fn new(model: &Model) -> Self {
        let mut widths = Self(vec![0.0; model.graph().len()]);
        widths.include(
            model,
            &model.start().iter().zip(model.variable_bounds()).map(|(&x, b)| b.project(x)).collect::<Vec<_>>(),
        );
        widths
    }

    /// Takes the point `x` into account.
    pub fn include(&mut self, model: &Model, x: &[f64]) {
        let sizes = magnitudes(model.graph(), &model.graph().evaluate(x));
        self.0.iter_mut().zip(sizes).for_each(|(width, size)| *width = width.max(size));
    }

    /// The size of node `id`; 1 while it has only been zero.
    pub(super) fn of(&self, id: NodeId) -> f64 {
        Some(self.0[id.index()]).filter(|&size| size > 0.0).unwrap_or(1.0)
    }
}
