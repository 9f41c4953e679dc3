//! Hashes of a model's numbers, by which the variables and constraints of like blocks are told apart.

use std::hash::{Hash, Hasher};

use cpre_expr::{Bounds, Model, Row, Split};
use rustc_hash::FxHasher;

/// A mark for each of these `variables`, from its bounds, and then for each of these `rows`, from its coefficients. A
/// row's bounds are left out, since they are what differs most often between scenarios.
pub(super) fn marks(model: &Model, variables: &[u32], rows: &[u32]) -> Vec<u64> {
    let mut split = Split::default();
    let of_variable = |&j: &u32| {
        let Bounds { lower, upper } = model.variable_bounds()[j as usize];
        hash([lower, upper].into_iter())
    };
    let of_row = |&i: &u32| {
        split.row(model, Row::Constraint(i as usize));
        hash(split.linear.iter().map(|entry| entry.1).chain(split.terms.iter().map(|term| term.1)))
    };
    variables.iter().map(of_variable).chain(rows.iter().map(of_row)).collect()
}

fn hash(numbers: impl Iterator<Item = f64>) -> u64 {
    let mut hasher = FxHasher::default();
    numbers.for_each(|number| (number.to_bits() ^ number.to_bits() >> 32).hash(&mut hasher));
    hasher.finish()
}
