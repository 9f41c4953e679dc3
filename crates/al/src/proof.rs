//! Completes a proof of infeasibility, by showing that its nonlinear rows are convex.

use std::borrow::Cow;

use cpre_expr::{Model, Problem};
use cpre_ipm::{Outcome, Solver, Status};

/// A model with more nodes than this is not held in memory for the sake of a proof, or of a second solve.
const KEPT_NODES: usize = 200_000;

/// What is known of a problem's expressions. The default is nothing, which leaves the proofs with linear rows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Expressions<'a>(pub(crate) Option<&'a Model>);

impl Expressions<'_> {
    /// Keeps the proof of `outcome` only if its nonlinear rows are convex on every rank. Collective.
    pub(crate) fn complete_proof<P: Problem>(&self, solver: &Solver<P>, outcome: &mut Outcome) {
        let are_convex =
            |rows: &Vec<_>| rows.is_empty() || self.0.is_some_and(|model| cpre_symbolic::are_convex(model, rows));
        let holds = outcome.status == Status::Infeasible && outcome.proof.as_ref().is_some_and(are_convex);
        if solver.max_over_ranks(f64::from(u8::from(!holds))) > 0.0 {
            outcome.proof = None;
        } else if outcome.iterations > 0 {
            outcome.message = "the constraints are proved to contradict each other".into();
        }
    }
}

#[expect(clippy::ptr_arg, reason = "whether it is borrowed is the question")]
pub(crate) fn is_cheap_to_keep(model: &Cow<Model>) -> bool {
    matches!(model, Cow::Borrowed(_)) || is_small(model)
}

pub(crate) fn is_small(model: &Model) -> bool {
    model.graph().len() + model.variable_count() <= KEPT_NODES
}
