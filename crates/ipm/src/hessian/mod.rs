//! Where the second derivatives in the Newton matrix come from.

mod limited_memory;
mod products;

use self::limited_memory::LimitedMemory;
pub(crate) use self::products::Products;
use crate::engine::Engine;
use crate::form::Form;
use crate::iterate::Iterate;

/// The Hessian of one run.
pub(crate) enum HessianStrategy {
    /// The problem's own.
    Exact,
    /// A diagonal plus a low-rank term, learnt from the changes of the gradient.
    LimitedMemory(Box<LimitedMemory>),
}

impl HessianStrategy {
    pub(crate) fn new(engine: &Engine) -> Self {
        match engine.model.original.is_approximated() {
            true => Self::LimitedMemory(Box::new(LimitedMemory::new(engine))),
            false => Self::Exact,
        }
    }

    /// Stores the Jacobian and the Hessian at `at` in the matrix. The model's gradients must be those of `at`.
    pub(crate) fn load(&mut self, engine: &mut Engine, form: &Form, at: &Iterate) {
        engine.matrix.load(engine.model, &at.primal.w[..form.n], form.weight, &at.y);
        if let Self::LimitedMemory(memory) = self {
            memory.learn(engine.model, form, at);
            let (diagonal, low_rank) = memory.compact_form(engine.model, form);
            engine.matrix.set_hessian(&diagonal, low_rank);
        }
    }
}
