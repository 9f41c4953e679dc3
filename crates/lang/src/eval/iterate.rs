//! Running through indexing expressions, and noticing early that a nest of loops will never end.

use super::Machine;
use super::set::{Members, Set, too_many};
use crate::ast::{Expr, Indexing, Item, Kind};
use crate::error::Result;
use crate::limits;
use crate::source::Span;
use crate::value::Key;

/// The body of a loop, which says whether to go on.
type Visit<'a> = &'a mut dyn FnMut(&mut Machine) -> Result<bool>;

/// The progress of one loop.
pub(crate) struct Pace {
    enclosing: f64,
    steps: Meter,
    operations: Meter,
}

/// Watches a count that grows as a loop runs.
struct Meter {
    start: u64,
    window_start: u64,
    last_rate: f64,
}

impl Meter {
    fn new(count: u64) -> Self {
        Self { start: count, window_start: count, last_rate: 0.0 }
    }

    /// Ends a window of `passes`, and returns the growth per pass if the loop has run long enough to tell. The lower
    /// rate of the last two windows counts, so one costly pass does not condemn a loop.
    fn rate(&mut self, count: u64, passes: u64) -> f64 {
        let rate = (count - self.window_start) as f64 / passes as f64;
        let sustained = rate.min(self.last_rate);
        (self.window_start, self.last_rate) = (count, rate);
        if count - self.start > limits::LOOP_SAMPLE { sustained } else { 0.0 }
    }
}

impl Machine {
    /// Runs `body` with the dummy indices set to each member in turn.
    pub(crate) fn for_each(&mut self, over: &Indexing, mut body: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.visit(over, 0, 1.0, &mut |machine| body(machine).map(|()| true)).map(drop)
    }

    /// Without an indexing expression, runs `body` once.
    pub(crate) fn for_each_optional(
        &mut self,
        over: Option<&Indexing>,
        body: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        match over {
            Some(over) => self.for_each(over, body),
            None => body(self),
        }
    }

    /// Gives `body` each operand, and that of a [`Kind::Each`] once for each member, until it returns `false`.
    pub(crate) fn for_operands<'e>(
        &mut self,
        operands: &'e [Expr],
        body: &mut dyn FnMut(&mut Self, &'e Expr) -> Result<bool>,
    ) -> Result<bool> {
        for operand in operands {
            let go_on = match &operand.kind {
                Kind::Each(over, operand) => self.visit(over, 0, 1.0, &mut |machine| body(machine, operand))?,
                _ => body(self, operand)?,
            };
            if !go_on {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The loops over the items from `level` on. `outer` is the product of the lengths of those before.
    fn visit(&mut self, over: &Indexing, level: usize, outer: f64, body: Visit<'_>) -> Result<bool> {
        let Some(item) = over.items.get(level) else { return self.visit_member(over, body) };
        let set = self.item_set(item)?;
        let positions = match &over.condition {
            Some(condition) if item.slots.len() == 1 => self.candidates(&set, item.slots.start, condition),
            _ => 0..set.len(),
        };
        let len = positions.end.saturating_sub(positions.start);
        let size = outer * len as f64;
        if (if over.rectangular && over.condition.is_none() { size } else { len as f64 }) > limits::LOOP_STEPS as f64 {
            return Err(too_many(size, "steps of a loop", limits::LOOP_STEPS, over.span));
        }
        let innermost = level + 1 == over.items.len();
        let (mut pace, mut go_on) = (self.start_loop(len), true);
        for pass in 0..len {
            set.write_member(positions.start + pass, self.frame_mut(item.slots.clone()));
            go_on = if innermost { self.visit_member(over, body)? } else { self.visit(over, level + 1, size, body)? };
            if !go_on {
                break;
            }
            self.count_pass(&mut pace, pass, over.span)?;
        }
        self.end_loop(&pace);
        Ok(go_on)
    }

    #[inline]
    fn visit_member(&mut self, over: &Indexing, body: Visit<'_>) -> Result<bool> {
        match &over.condition {
            Some(condition) if !self.holds(condition)? => Ok(true),
            _ => body(self),
        }
    }

    pub(crate) fn start_loop(&mut self, len: u64) -> Pace {
        let enclosing = self.enclosing_passes;
        self.enclosing_passes = (enclosing + 1.0) * len as f64 - 1.0;
        Pace { enclosing, steps: Meter::new(self.steps), operations: Meter::new(self.draft.operations()) }
    }

    /// At every power of two, predicts the total of the whole nest from the cost of a pass.
    #[inline]
    pub(crate) fn count_pass(&mut self, pace: &mut Pace, pass: u64, span: Span) -> Result<()> {
        self.steps += 1;
        if pass & (pass + 1) != 0 {
            return Ok(());
        }
        let (window, passes) = (pass / 2 + 1, self.enclosing_passes + 1.0);
        let steps = passes * pace.steps.rate(self.steps, window);
        if steps > limits::LOOP_STEPS as f64 {
            return Err(too_many(steps, "predicted steps of nested loops", limits::LOOP_STEPS, span));
        }
        // A triangular loop that starts with its longest pass looks twice its size.
        let operations = passes * pace.operations.rate(self.draft.operations(), window);
        if operations > 2.0 * limits::OPERATIONS as f64 {
            return Err(too_many(operations.round(), "predicted operations", limits::OPERATIONS as u64, span));
        }
        Ok(())
    }

    pub(crate) fn end_loop(&mut self, pace: &Pace) {
        self.enclosing_passes = pace.enclosing;
    }

    /// What an item's new dummy indices run over. A slice costs time for its own members only.
    fn item_set(&mut self, item: &Item) -> Result<Set> {
        let set = self.set(&item.set)?;
        if item.fixed.is_empty() || set.len() == 0 {
            return Ok(set);
        }
        let mut fixed = Key::new();
        for (_, value) in &item.fixed {
            fixed.push(self.value(value)?);
        }
        let mut mask = item.fixed.iter().fold(0u32, |mask, part| mask | 1 << part.0);
        let (mut fixed, mut rest) = (&fixed[..], Vec::new());
        for factor in set.factors() {
            let width = factor.dimension();
            let own_mask = mask & ((1 << width) - 1);
            let (own, later) = fixed.split_at(own_mask.count_ones() as usize);
            let sliced = match factor {
                _ if own.is_empty() => factor.clone(),
                Set::Listed(members) if own.len() < width => members.slice(own_mask, own)?,
                _ if factor.position(own).is_none() => return Ok(Members::new(1).into()),
                _ => Set::product(Vec::new(), item.set.span)?,
            };
            if own_mask == mask && width == set.dimension() {
                return Ok(sliced);
            }
            rest.push(sliced);
            (fixed, mask) = (later, mask >> width);
        }
        Set::product(rest, item.set.span)
    }

    /// The members of an indexing expression. A plain product stays unexpanded.
    pub(crate) fn indexed_set(&mut self, over: &Indexing) -> Result<Set> {
        if over.rectangular && over.condition.is_none() {
            let factors = over.items.iter().map(|item| self.set(&item.set)).collect::<Result<_>>()?;
            return Set::product(factors, over.span);
        }
        if over.dimension == 0 {
            let mut holds = false;
            self.for_each(over, |_| {
                holds = true;
                Ok(())
            })?;
            return if holds { Set::product(Vec::new(), over.span) } else { Ok(Members::new(1).into()) };
        }
        let mut members = Members::new(over.dimension);
        let slots = over.first_slot..over.first_slot + over.dimension;
        self.for_each(over, |machine| members.insert(machine.frame(slots.clone()), over.span).map(drop))?;
        Ok(members.into())
    }

    /// Counts the work of handling all members of a set.
    pub(super) fn spend(&mut self, set: &Set, span: Span) -> Result<()> {
        self.steps += set.bounded_len("members of a set", span)?;
        Ok(())
    }
}
