//! The parts of a block that depend only on frozen variables.

use std::ops::Range;

use crate::graph::{Graph, Kind, NodeId};

/// How one parameter of a block is computed.
#[derive(Clone, Debug)]
pub(super) enum Parameter {
    /// It is this node of the fold's graph.
    Node(NodeId),
    /// It is the sum of these linear entries.
    Linear(Range<usize>),
}

/// Computes a block's parameters from a point of the whole model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fold {
    /// Expressions in the whole model's variables.
    pub(super) graph: Graph,
    pub(super) linear: Vec<(u32, f64)>,
    pub(super) parameters: Vec<Parameter>,
    values: Vec<f64>,
    changed: Vec<bool>,
    operands: Vec<f64>,
}

impl Fold {
    pub(super) fn new(graph: Graph) -> Self {
        Self { graph, ..Self::default() }
    }

    pub(crate) fn update(&mut self, x: &[f64], parameters: &mut [f64]) {
        let first = self.values.len() < self.graph.len();
        self.values.resize(self.graph.len(), 0.0);
        self.changed.resize(self.graph.len(), false);
        for (id, node) in self.graph.ids().zip(&self.graph.nodes) {
            let operands = self.graph.operands(id);
            let value = if node.kind == Kind::Variable {
                x[node.data[0].index()]
            } else if first || operands.iter().any(|operand| self.changed[operand.index()]) {
                self.operands.clear();
                self.operands.extend(operands.iter().map(|operand| self.values[operand.index()]));
                self.graph.value_from(id, &self.operands, x)
            } else {
                self.values[id.index()]
            };
            self.changed[id.index()] =
                std::mem::replace(&mut self.values[id.index()], value).to_bits() != value.to_bits();
        }
        for (value, parameter) in parameters.iter_mut().zip(&self.parameters) {
            *value = match parameter {
                Parameter::Node(id) => self.values[id.index()],
                Parameter::Linear(entries) => {
                    self.linear[entries.clone()].iter().map(|&(j, a)| a * x[j as usize]).sum()
                }
            };
        }
    }
}
