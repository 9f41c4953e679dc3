//! The evaluator. Sets and parameters are computed when first needed, and kept until something they use changes.

mod check;
mod command;
pub(crate) mod demand;
mod function;
mod iterate;
mod narrow;
mod random;
pub(crate) mod scalar;
pub(crate) mod set;
mod set_expression;
pub(crate) mod table;

use std::rc::Rc;

use self::demand::Demand;
use self::random::Random;
use self::table::Table;
use crate::ast::Check;
use crate::error::Result;
use crate::generate::Draft;
use crate::symbols::{Id, Symbols};
use crate::value::{Key, Value};

/// The declarations and data read so far.
#[derive(Default)]
pub(crate) struct Machine {
    pub(crate) symbols: Symbols,
    /// One for each declared name.
    pub(crate) tables: Vec<Table>,
    /// The `check` statements, which run when the model is generated.
    pub(crate) checks: Vec<Rc<Check>>,
    /// The instance that `objective` chose.
    pub(crate) objective: Option<(Id, Key)>,
    pub(crate) random: Random,
    pub(crate) draft: Draft,
    /// The values of dummy indices: a stack of frames, of which the current one starts at `base`.
    slots: Vec<Value>,
    base: usize,
    /// Passes through loops so far.
    steps: u64,
    /// The product of the lengths of the loops in progress, less one.
    enclosing_passes: f64,
    demand: Demand,
}

impl Machine {
    /// Makes tables for the names that were declared since the last call, and returns those names.
    pub(crate) fn adopt_declarations(&mut self) -> std::ops::Range<Id> {
        let new = self.tables.len()..self.symbols.entities.len();
        self.tables.resize_with(new.end, Table::default);
        for id in new.clone() {
            let declaration = &self.symbols[id].declaration;
            declaration.domain_uses.iter().for_each(|&used| self.tables[used].dependents.push((id, true)));
            declaration.value_uses.iter().for_each(|&used| self.tables[used].dependents.push((id, false)));
        }
        new
    }

    /// Forgets all that was computed from the values of `id`.
    pub(crate) fn changed(&mut self, id: Id) {
        let mut stale = smallvec::SmallVec::<[Id; 8]>::from_slice(&[id]);
        while let Some(id) = stale.pop() {
            for at in 0..self.tables[id].dependents.len() {
                let (dependent, through_domain) = self.tables[id].dependents[at];
                let table = &mut self.tables[dependent];
                if through_domain && table.domain.is_some() {
                    table.forget_domain();
                } else if table.computed {
                    table.forget_computed();
                } else {
                    continue;
                }
                stale.push(dependent);
            }
        }
    }

    /// Runs `body` in a new frame of `size` slots, of which the first hold `key`.
    pub(crate) fn in_frame<T>(
        &mut self,
        size: usize,
        key: &[Value],
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = self.enter_frame(size, key);
        let result = body(self);
        self.leave_frame(outer);
        result
    }

    /// Returns what [`leave_frame`](Self::leave_frame) needs.
    pub(crate) fn enter_frame(&mut self, size: usize, key: &[Value]) -> usize {
        let base = self.slots.len();
        self.slots.extend_from_slice(key);
        self.slots.resize(base + size.max(key.len()), Value::default());
        std::mem::replace(&mut self.base, base)
    }

    pub(crate) fn leave_frame(&mut self, outer: usize) {
        self.slots.truncate(self.base);
        self.base = outer;
    }

    /// Slots of the current frame.
    #[inline]
    pub(crate) fn frame(&self, slots: std::ops::Range<usize>) -> &[Value] {
        &self.slots[self.base + slots.start..self.base + slots.end]
    }

    #[inline]
    pub(crate) fn frame_mut(&mut self, slots: std::ops::Range<usize>) -> &mut [Value] {
        &mut self.slots[self.base + slots.start..self.base + slots.end]
    }
}
