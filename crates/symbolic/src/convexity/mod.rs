//! Convexity, proved by composition rules and factorisation.

mod curve;
mod fact;
mod nodes;
mod proof;
mod quadratic;

use cpre_expr::{Model, Row, Split};

pub(crate) use self::curve::Curve;
pub use self::nodes::HIGHER_DEGREE;
pub(crate) use self::nodes::{Nodes, same};
pub use self::proof::{Needs, Prover, RowFacts, variable_box};
pub use self::quadratic::Budget;
use crate::interval::Interval;

/// Whether `model` is quickly proved convex, so that a local optimum is global.
///
/// This makes at most one pass over the expressions, stops at the first function that it cannot prove, and gives
/// factorisations a budget in proportion to the model's size. A model with integer variables is never convex.
pub fn is_provably_convex(model: &Model) -> bool {
    let _span = tracing::debug_span!("convexity").entered();
    if model.integer().contains(&true) || has_nonlinear_equation(model) {
        return false;
    }
    let bounds = variable_box(model);
    let mut prover = Prover::new(model, &bounds, quick(model));
    model.rows().all(|row| prover.proves(row))
}

/// Whether each of these constraints, times its sign, is quickly proved convex within the variables' own bounds. No other
/// row is used, so this also holds for one rank's summands of a model.
pub fn are_convex(model: &Model, constraints: &[(usize, f64)]) -> bool {
    let bounds: Vec<Interval> = model.variable_bounds().iter().copied().map(Interval::of).collect();
    let mut prover = Prover::new(model, &bounds, quick(model));
    constraints.iter().all(|&(index, sign)| prover.proves_convex(Row::Constraint(index), sign))
}

fn quick(model: &Model) -> Budget {
    let size = model.graph().len();
    Budget { entries: 100_000 + 4 * size, flops: 1e7 + 300.0 * size as f64 }
}

/// The usual reason why a large model is not convex, found without looking at the rest of it.
fn has_nonlinear_equation(model: &Model) -> bool {
    let mut split = Split::default();
    let is_nonlinear = |index| {
        split.row(model, Row::Constraint(index));
        !split.terms.is_empty()
    };
    // A fixed variable can make a product linear.
    !model.variable_bounds().iter().any(|bounds| bounds.is_fixed())
        && (0..model.constraint_count()).filter(|&index| model.constraint_bounds()[index].is_fixed()).any(is_nonlinear)
}
