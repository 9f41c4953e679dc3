//! Which variables each row and each additive term uses.

use std::ops::Range;

use crate::graph::{Graph, Kind, NodeId};
use crate::model::{Model, Row};
use crate::problem::Pattern;
use crate::split::Split;

/// The sparsity of a model, found without compiling it.
///
/// Each row is a constant, linear entries and nonlinear *terms*. Terms are numbered through the constraints and then
/// the objective. The variables of one term may meet in the Hessian; those of different terms do not.
#[derive(Clone, Debug)]
pub struct Structure {
    constraint_variables: Pattern,
    objective_variables: Vec<u32>,
    term_variables: Pattern,
    term_starts: Vec<usize>,
}

impl Structure {
    /// Analyses `model`.
    pub fn new(model: &Model) -> Self {
        let _span = tracing::debug_span!("structure").entered();
        let mut constraint_variables = Pattern::default();
        let mut term_variables = Pattern::default();
        let mut term_starts = vec![0];
        let (mut split, mut walk) = (Split::default(), Walk::new(model.graph()));
        let mut variables = Vec::new();
        for row in model.rows() {
            split.row(model, row);
            variables.clear();
            variables.extend(split.linear.iter().map(|entry| entry.0));
            for &(term, _) in &split.terms {
                let found = walk.variables(model.graph(), term);
                variables.extend_from_slice(found);
                term_variables.push_row(found.iter().copied());
            }
            variables.sort_unstable();
            variables.dedup();
            term_starts.push(term_variables.rows());
            if row != Row::Objective {
                constraint_variables.push_row(variables.iter().copied());
            }
        }
        Self { constraint_variables, objective_variables: variables, term_variables, term_starts }
    }

    /// The variables of each constraint.
    pub fn constraint_variables(&self) -> &Pattern {
        &self.constraint_variables
    }

    /// The variables of one row, ascending.
    pub fn variables(&self, row: Row) -> &[u32] {
        match row {
            Row::Constraint(index) => self.constraint_variables.row(index),
            Row::Objective => &self.objective_variables,
        }
    }

    /// Whether a row has no nonlinear term.
    pub fn is_linear(&self, row: Row) -> bool {
        self.terms(row).is_empty()
    }

    /// The numbers of a row's terms.
    pub fn terms(&self, row: Row) -> Range<usize> {
        let position = self.position(row);
        self.term_starts[position]..self.term_starts[position + 1]
    }

    /// The variables of each term.
    pub fn term_variables(&self) -> &Pattern {
        &self.term_variables
    }

    fn position(&self, row: Row) -> usize {
        match row {
            Row::Constraint(index) => index,
            Row::Objective => self.constraint_variables.rows(),
        }
    }
}

/// A search for the variables below a node that visits shared nodes once.
struct Walk {
    seen: Vec<u32>,
    round: u32,
    stack: Vec<NodeId>,
    found: Vec<u32>,
}

impl Walk {
    fn new(graph: &Graph) -> Self {
        Self { seen: vec![0; graph.len()], round: 0, stack: Vec::new(), found: Vec::new() }
    }

    fn variables(&mut self, graph: &Graph, root: NodeId) -> &[u32] {
        self.round += 1;
        self.found.clear();
        self.stack.push(root);
        while let Some(id) = self.stack.pop() {
            let node = &graph.nodes[id.index()];
            if node.kind == Kind::Variable {
                self.found.push(node.data[0].0);
            } else if std::mem::replace(&mut self.seen[id.index()], self.round) != self.round {
                self.stack.extend(graph.operands(id).iter().rev());
            }
        }
        self.found.sort_unstable();
        self.found.dedup();
        &self.found
    }
}
