//! The result: a block for each variable, and what that makes of each constraint.

use crate::{Error, Hypergraph};

/// The label of a linking variable or a global constraint.
pub(crate) const BORDER: u32 = u32::MAX;

/// A division of a model's variables into blocks and linking variables.
///
/// A constraint is global if its variables, the linking ones aside, lie in several blocks. Otherwise it is local to
/// their block, or to block 0 if it has no such variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    blocks: usize,
    variable_labels: Vec<u32>,
    constraint_labels: Vec<u32>,
    linking_variables: Vec<usize>,
    global_constraints: Vec<usize>,
}

impl Partition {
    /// The partition with one label for each variable, where `None` marks a linking variable.
    ///
    /// Labels may be any numbers: blocks are renumbered from 0 in the order of their labels.
    pub fn from_labels(
        hypergraph: &Hypergraph,
        labels: impl IntoIterator<Item = Option<usize>>,
    ) -> Result<Self, Error> {
        let labels: Vec<_> = labels.into_iter().collect();
        if labels.len() != hypergraph.variables() {
            let (given, needed) = (labels.len(), hypergraph.variables());
            return Err(Error::Mismatch(format!("it has {given} variables and the model has {needed}")));
        }
        let mut used: Vec<usize> = labels.iter().flatten().copied().collect();
        used.dedup();
        used.sort_unstable();
        used.dedup();
        if used.is_empty() && !labels.is_empty() {
            return Err(Error::Mismatch("every variable is linking, so there is no block".into()));
        }
        let renumber = |label: usize| used.partition_point(|&other| other < label) as u32;
        let labels = labels.iter().map(|label| label.map_or(BORDER, renumber)).collect();
        Ok(Self::new(hypergraph, used.len().max(1), labels))
    }

    /// `variable_labels` are below `blocks`, or `BORDER`.
    pub(crate) fn new(hypergraph: &Hypergraph, blocks: usize, variable_labels: Vec<u32>) -> Self {
        let constraint_labels: Vec<u32> =
            hypergraph.constraints.iter().map(|row| edge_label(row, &variable_labels)).collect();
        let in_border = |labels: &[u32]| (0..labels.len()).filter(|&i| labels[i] == BORDER).collect();
        Self {
            blocks,
            linking_variables: in_border(&variable_labels),
            global_constraints: in_border(&constraint_labels),
            variable_labels,
            constraint_labels,
        }
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.variable_labels.len()
    }

    /// The number of constraints.
    pub fn constraints(&self) -> usize {
        self.constraint_labels.len()
    }

    /// The block of `variable`, or `None` if it is linking.
    ///
    /// # Panics
    /// If there is no such variable.
    #[inline]
    pub fn variable_block(&self, variable: usize) -> Option<usize> {
        block_of(self.variable_labels[variable])
    }

    /// The block of `constraint`, or `None` if it is global.
    ///
    /// # Panics
    /// If there is no such constraint.
    #[inline]
    pub fn constraint_block(&self, constraint: usize) -> Option<usize> {
        block_of(self.constraint_labels[constraint])
    }

    /// The linking variables, ascending.
    pub fn linking_variables(&self) -> &[usize] {
        &self.linking_variables
    }

    /// The global constraints, ascending.
    pub fn global_constraints(&self) -> &[usize] {
        &self.global_constraints
    }

    /// The number of global constraints and linking variables together.
    pub fn border(&self) -> usize {
        self.global_constraints.len() + self.linking_variables.len()
    }

    /// The share of the constraints that are global; 0 where there are none.
    pub fn r_global(&self) -> f64 {
        self.global_constraints.len() as f64 / self.constraints().max(1) as f64
    }

    /// The number of variables in each block.
    pub fn block_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.blocks];
        self.variable_labels.iter().filter_map(|&label| block_of(label)).for_each(|block| sizes[block] += 1);
        sizes
    }

    /// Checks that this partition describes `hypergraph`, and says why if it does not.
    pub fn validate(&self, hypergraph: &Hypergraph) -> Result<(), Error> {
        let counts = [
            ("variables", self.variables(), hypergraph.variables()),
            ("constraints", self.constraints(), hypergraph.constraints()),
        ];
        if let Some((what, given, needed)) = counts.into_iter().find(|(_, given, needed)| given != needed) {
            return Err(Error::Mismatch(format!("it has {given} {what} and the model has {needed}")));
        }
        let differs =
            |&row: &usize| edge_label(hypergraph.constraint(row), &self.variable_labels) != self.constraint_labels[row];
        match (0..self.constraints()).find(differs) {
            Some(row) => Err(Error::Mismatch(format!("constraint {row} holds variables of other blocks in the model"))),
            None => Ok(()),
        }
    }
}

#[inline]
fn block_of(label: u32) -> Option<usize> {
    (label != BORDER).then_some(label as usize)
}

/// The block in which an edge lies, or `BORDER` if it is cut.
#[inline]
pub(crate) fn edge_label(pins: &[u32], labels: &[u32]) -> u32 {
    let mut blocks = pins.iter().map(|&pin| labels[pin as usize]).filter(|&label| label != BORDER);
    let first = blocks.next().unwrap_or(0);
    if blocks.all(|label| label == first) { first } else { BORDER }
}
