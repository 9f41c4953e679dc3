//! How far each block is from feasible.

use cpre_expr::Model;

/// The sum of each block's violations at `x`, up to the last block that has a constraint.
pub(crate) fn by_block(model: &Model, block_of: impl Fn(usize) -> Option<usize>, x: &[f64]) -> Vec<f64> {
    let mut sums = Vec::new();
    for (row, (&value, bounds)) in model.evaluate(x).1.iter().zip(model.constraint_bounds()).enumerate() {
        if let Some(block) = block_of(row) {
            sums.resize(sums.len().max(block + 1), 0.0);
            sums[block] += (value - bounds.project(value)).abs();
        }
    }
    sums
}
