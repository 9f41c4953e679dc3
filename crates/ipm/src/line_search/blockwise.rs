//! Steps in which each of many like blocks goes as far as its own bounds allow, so that a hard one does not hold back
//! the rest.

use crate::engine::{Engine, Halt};
use crate::lengths::Lengths;
use crate::rules::Rule;
use crate::run::Run;
use crate::tuning::line_search::LONG_ENOUGH;

impl Run {
    /// Takes each block's own step along `self.direction`, if the filter accepts that. A shifted direction is not trusted
    /// so far, nor are the first ones after a start with raised multipliers.
    pub(crate) fn try_blockwise(&mut self, engine: &mut Engine) -> Result<bool, Halt> {
        let tau = self.barrier.tau();
        let common = self.direction.lengths(tau);
        let is_due = self.newton.blocks.count > 0 && common.0.min(common.1) < LONG_ENOUGH;
        let is_trusted = self.newton.delta_w == 0.0 && !self.is_far_from_raised_start();
        let is_wanted = is_due && is_trusted && self.search.watchdog.is_none();
        if engine.options.halt_on_error || !Rule::BlockSteps.applies(is_wanted) {
            return Ok(false);
        }
        let mut lengths = Lengths::new(&self.newton.blocks, &self.form, &self.at, &self.direction, tau);
        std::mem::swap(&mut self.direction, &mut self.spare);
        lengths.apply(&self.newton.blocks, &self.form, &self.spare, &mut self.direction);
        engine.line.trials = 0;
        let mut is_defined = self.evaluate(engine, 1.0)?;
        let has_changed = lengths.hold_back(&self.newton.blocks, &self.at.primal.residual, &self.trial.residual);
        if engine.model.ranks.any(has_changed) {
            lengths.apply(&self.newton.blocks, &self.form, &self.spare, &mut self.direction);
            is_defined = self.evaluate(engine, 1.0)?;
        }
        let (reference, _) = self.reference(engine);
        let is_taken = is_defined && self.accept_if_progress(engine, &reference, 1.0, 1.0)?;
        std::mem::swap(&mut self.direction, &mut self.spare);
        if is_taken {
            (engine.line.primal_length, engine.line.dual_length) = common;
            // The slope of a shortened step is not the Newton decrement.
            self.search.decrement = None;
        }
        Ok(is_taken)
    }
}
