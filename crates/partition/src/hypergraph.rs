//! The structure of a model: which variables each constraint holds.

use crate::Error;
use crate::lists::Lists;

/// Variables as vertices, and constraints as edges that may join any number of them.
///
/// *Couplings* are further edges: sets of variables that one nonlinear term of the objective joins. They are never
/// constraints, but a partition that separates them costs more to solve.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hypergraph {
    variables: usize,
    pub(crate) constraints: Lists,
    pub(crate) linear: Vec<bool>,
    pub(crate) couplings: Lists,
}

impl Hypergraph {
    /// A hypergraph of `variables` vertices and no edges.
    pub fn new(variables: usize) -> Self {
        Self { variables, ..Self::default() }
    }

    /// A hypergraph whose constraint `i` holds `columns[starts[i]..starts[i + 1]]`, in strictly ascending order.
    pub fn from_compressed(variables: usize, starts: Vec<usize>, columns: Vec<u32>) -> Result<Self, Error> {
        if starts.first() != Some(&0) || starts.last() != Some(&columns.len()) || !starts.is_sorted() {
            return Err(Error::Hypergraph("the starts must rise from 0 to the number of entries".into()));
        }
        let constraints = Lists { starts, items: columns };
        for (row, columns) in constraints.iter().enumerate() {
            if !columns.is_sorted_by(|a, b| a < b) {
                return Err(Error::Hypergraph(format!("the variables of constraint {row} do not ascend")));
            }
            check_range(columns, variables)?;
        }
        Ok(Self { variables, linear: vec![false; constraints.len()], constraints, couplings: Lists::default() })
    }

    /// Appends a constraint on `variables`, given in any order, and returns its index.
    pub fn push_constraint(&mut self, variables: impl IntoIterator<Item = u32>) -> Result<usize, Error> {
        check_range(self.constraints.push_set(variables), self.variables).inspect_err(|_| self.constraints.pop())?;
        self.linear.push(false);
        Ok(self.linear.len() - 1)
    }

    /// Records that one term of the objective joins `variables`.
    pub fn push_coupling(&mut self, variables: impl IntoIterator<Item = u32>) -> Result<(), Error> {
        let added = self.couplings.push_set(variables);
        let checked = check_range(added, self.variables);
        if added.len() < 2 || checked.is_err() {
            self.couplings.pop();
        }
        checked
    }

    /// Marks the constraints for which `is_linear` holds; see [`Weights`](crate::Weights).
    pub fn mark_linear(&mut self, mut is_linear: impl FnMut(usize) -> bool) {
        self.linear.iter_mut().enumerate().for_each(|(row, linear)| *linear = is_linear(row));
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The number of constraints.
    pub fn constraints(&self) -> usize {
        self.constraints.len()
    }

    /// The variables of constraint `row`, ascending.
    ///
    /// # Panics
    /// If there is no such constraint.
    pub fn constraint(&self, row: usize) -> &[u32] {
        self.constraints.get(row)
    }

    /// The variables of each coupling, ascending.
    pub fn couplings(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.couplings.iter()
    }
}

fn check_range(ascending: &[u32], variables: usize) -> Result<(), Error> {
    match ascending.last() {
        Some(&last) if last as usize >= variables => {
            Err(Error::Hypergraph(format!("an edge holds variable {last}, but there are only {variables}")))
        }
        _ => Ok(()),
    }
}
