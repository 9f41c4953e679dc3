//! Steps in which each of many like blocks goes as far as its own bounds allow, so that a hard one does not hold back
//! the rest. The border takes the common step, which all blocks allow.

use crate::blocks::Blocks;
use crate::buffer::{Buffer, zeros};
use crate::engine::{Engine, Halt};
use crate::form::Form;
use crate::iterate::{Direction, Iterate};
use crate::run::Run;

/// A common step this long leaves nothing to gain.
const LONG_ENOUGH: f64 = 0.9;
/// No block goes more than this many times as far, since its direction assumes that the border follows.
const LEAD: f64 = 4.0;

/// The primal and the dual step length of each block, and last of the border.
struct Lengths {
    primal: Buffer,
    dual: Buffer,
}

impl Lengths {
    /// Those that use the fraction `tau` of each block's room along `direction`.
    fn new(blocks: &Blocks, form: &Form, at: &Iterate, direction: &Direction, tau: f64) -> Self {
        let common = direction.lengths(tau);
        let longest = |length: f64| Buffer::filled((LEAD * length).min(1.0), blocks.count + 1);
        let (mut primal, mut dual) = (longest(common.0), longest(common.1));
        for (((bound, gap), z), change) in form.bounds.iter().zip(&at.primal.gaps).zip(&at.z).zip(&direction.z) {
            let block = blocks.of_variables[bound.index as usize] as usize;
            let approach = -bound.sign() * direction.w[bound.index as usize];
            if approach * primal[block] > tau * gap {
                primal[block] = tau * gap / approach;
            }
            if -change * dual[block] > tau * z {
                dual[block] = -tau * z / change;
            }
        }
        (primal[blocks.count], dual[blocks.count]) = common;
        Self { primal, dual }
    }

    /// Gives the common lengths to the blocks whose own step has raised their residual. Returns whether there are any.
    fn hold_back(&mut self, blocks: &Blocks, before: &[f64], after: &[f64]) -> bool {
        let mut rises = zeros(blocks.count + 1);
        for ((&block, before), after) in blocks.of_rows.iter().zip(before).zip(after) {
            rises[block as usize] += after.abs() - before.abs();
        }
        let (common, mut is_any) = ((self.primal[blocks.count], self.dual[blocks.count]), false);
        for block in (0..blocks.count).filter(|&block| !(rises[block] <= 0.0)) {
            is_any |= (self.primal[block], self.dual[block]) != common;
            (self.primal[block], self.dual[block]) = common;
        }
        is_any
    }

    /// Writes the `step` that these lengths make of `direction`.
    fn apply(&self, blocks: &Blocks, form: &Form, direction: &Direction, step: &mut Direction) {
        for ((to, from), &block) in step.w.iter_mut().zip(&direction.w).zip(&blocks.of_variables) {
            *to = self.primal[block as usize] * from;
        }
        for ((to, from), &block) in step.y.iter_mut().zip(&direction.y).zip(&blocks.of_rows) {
            *to = self.primal[block as usize] * from;
        }
        for ((to, from), bound) in step.z.iter_mut().zip(&direction.z).zip(&form.bounds) {
            *to = self.dual[blocks.of_variables[bound.index as usize] as usize] * from;
        }
        (step.primal_room, step.dual_room) = (f64::INFINITY, f64::INFINITY);
    }
}

impl Run {
    /// Takes each block's own step along `self.direction`, if the filter accepts that. A shifted direction is not trusted
    /// so far.
    pub(crate) fn try_blockwise(&mut self, engine: &mut Engine) -> Result<bool, Halt> {
        let tau = self.barrier.tau();
        let common = self.direction.lengths(tau);
        let is_due = self.newton.blocks.count > 0 && common.0.min(common.1) < LONG_ENOUGH;
        if !is_due || self.newton.shift > 0.0 || self.search.watchdog.is_some() || engine.options.halt_on_error {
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
