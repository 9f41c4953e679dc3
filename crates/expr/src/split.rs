//! Splitting an expression into a constant, linear entries and nonlinear terms.

use std::collections::BinaryHeap;

use crate::graph::{Graph, Kind, NodeId, Packed};
use crate::model::{Model, Row, merge_entries};
use crate::op::Op;

/// A function as `constant + sum of coefficient * variable + sum of coefficient * term`.
///
/// The split goes through sums, differences, negations and constant factors. One value can be reused for many rows.
#[derive(Clone, Debug, Default)]
pub struct Split {
    /// The constant.
    pub constant: f64,
    /// Variables, ascending, with their nonzero coefficients.
    pub linear: Vec<(u32, f64)>,
    /// Nonlinear nodes with their nonzero coefficients.
    pub terms: Vec<(NodeId, f64)>,
    stack: Vec<(NodeId, f64)>,
    heap: BinaryHeap<(NodeId, u64)>,
}

impl Split {
    /// Replaces the contents with the split of `row`, its stated linear part included.
    pub fn row(&mut self, model: &Model, row: Row) {
        let body = model.body(row);
        self.clear();
        self.linear.extend(body.variables.iter().copied().zip(body.coefficients.iter().copied()));
        if let Some(root) = body.expression {
            self.add(model.graph(), root, |_| false);
            merge_entries(&mut self.linear);
        }
    }

    /// Replaces the contents with the split of the expression `root`.
    pub fn expression(&mut self, graph: &Graph, root: NodeId) {
        self.clear();
        self.add(graph, root, |_| false);
        merge_entries(&mut self.linear);
    }

    pub(crate) fn clear(&mut self) {
        self.constant = 0.0;
        self.linear.clear();
        self.terms.clear();
    }

    /// Adds the parts of `root`, leaving `linear` unsorted. Nodes for which `stop` holds stay whole, as terms.
    ///
    /// A tree is walked depth first, where each subtree lies in a range of ids of its own. A node outside its range
    /// may be shared: it waits in a heap until all its users have added their weights, so no node is expanded twice.
    pub(crate) fn add(&mut self, graph: &Graph, root: NodeId, stop: impl Fn(NodeId) -> bool) {
        let first = self.terms.len();
        self.stack.push((root, 1.0));
        while let Some((id, weight)) = self.next() {
            if weight == 0.0 {
                continue;
            }
            let node = &graph.nodes[id.index()];
            let [a, b] = node.data;
            match (node.kind, node.op) {
                (Kind::Constant, _) => self.constant += weight * node.value(),
                (Kind::Variable, _) => self.linear.push((a.0, weight)),
                _ if !is_additive(graph, node) || stop(id) => self.terms.push((id, weight)),
                (_, Op::Neg) => self.push(a, -weight),
                (_, Op::Add | Op::Sub) => {
                    self.push(a, weight);
                    self.push(b, if node.op == Op::Add { weight } else { -weight });
                }
                (_, Op::Sum) => graph.list(node).iter().for_each(|&operand| self.push(operand, weight)),
                (_, Op::Div) => self.push(a, weight / graph.nodes[b.index()].value()),
                _ => match factor(graph, b) {
                    Some(scale) => self.push(a, weight * scale),
                    None => self.push(b, weight * graph.nodes[a.index()].value()),
                },
            }
        }
        self.terms[first..].reverse();
    }

    /// Keeps the stack strictly ascending.
    #[inline]
    fn push(&mut self, id: NodeId, weight: f64) {
        match self.stack.last() {
            Some(top) if top.0 >= id => self.heap.push((id, weight.to_bits())),
            _ => self.stack.push((id, weight)),
        }
    }

    /// The waiting node with the highest id, and its total weight.
    #[inline]
    fn next(&mut self) -> Option<(NodeId, f64)> {
        let Some(&(waiting, _)) = self.heap.peek() else { return self.stack.pop() };
        let (id, mut weight) = self.stack.pop_if(|top| top.0 >= waiting).unwrap_or((waiting, 0.0));
        while let Some(&(_, bits)) = self.heap.peek().filter(|top| top.0 == id) {
            weight += f64::from_bits(bits);
            self.heap.pop();
        }
        Some((id, weight))
    }
}

/// Whether a split goes through `node`: it is a sum, or a constant multiple of one operand.
#[inline(always)]
pub(crate) fn is_additive(graph: &Graph, node: &Packed) -> bool {
    let [a, b] = node.data;
    match (node.kind, node.op) {
        (Kind::Unary, Op::Neg) | (Kind::Binary, Op::Add | Op::Sub) | (Kind::List, Op::Sum) => true,
        (Kind::Binary, Op::Mul) => factor(graph, a).is_some() || factor(graph, b).is_some(),
        (Kind::Binary, Op::Div) => factor(graph, b).is_some_and(|divisor| divisor != 0.0),
        (Kind::Binary, Op::Pow) => factor(graph, b) == Some(1.0),
        _ => false,
    }
}

#[inline(always)]
fn factor(graph: &Graph, id: NodeId) -> Option<f64> {
    graph.as_constant(id).filter(|value| value.is_finite())
}
