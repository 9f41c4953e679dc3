//! The commands that change data: `let`, `fix`, `drop` and their opposites.

use std::rc::Rc;

use super::Machine;
use super::set::too_many;
use super::table::{Content, Datum, Origin};
use crate::ast::{Expr, Indexing, Target};
use crate::error::Result;
use crate::limits;
use crate::parse::data::Data;
use crate::symbols::{Id, Role};
use crate::value::{Key, Value};

impl Machine {
    /// The passes through loops so far.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    pub(crate) fn accept(&mut self, data: Data) {
        let mut names: Vec<Id> =
            data.values.iter().map(|entry| entry.0).chain(data.defaults.iter().map(|entry| entry.0)).collect();
        data.values.into_iter().for_each(|(id, datum)| self.tables[id].pending.push(datum));
        for (id, value) in data.defaults {
            self.tables[id].default = Some(value);
            self.tables[id].forget_computed();
        }
        names.sort_unstable();
        names.dedup();
        names.into_iter().for_each(|id| self.changed(id));
    }

    pub(crate) fn override_value(&mut self, id: Id, key: Key, value: Value) {
        let span = self.symbols[id].span;
        self.tables[id].pending.push(Datum { key, content: Content::Value(value), span, origin: Origin::Override });
    }

    /// `let`. Every right-hand side is worked out before the first assignment.
    pub(crate) fn assign(&mut self, over: Option<&Indexing>, target: &Target, value: &Expr) -> Result<()> {
        let id = target.name.id;
        let declaration = self.symbols[id].declaration.clone();
        let mut assignments = smallvec::SmallVec::<[(u64, Content); 1]>::new();
        self.for_each_optional(over, &mut |machine| {
            let key = machine.key(&target.name.subscripts)?;
            let position = machine.position(id, &key, target.span)?;
            let content = if value.dimension > 0 {
                let set = Content::Set(machine.set(value)?);
                machine.in_frame(declaration.frame, &key, |machine| machine.in_order(&declaration, set))?
            } else if declaration.symbolic {
                Content::Value(machine.value(value)?)
            } else {
                Content::Value(Value::number(machine.number(value)?))
            };
            assignments.push((position, content));
            if assignments.len() as u64 > limits::MEMBERS {
                return Err(too_many(assignments.len() as f64, "assignments", limits::MEMBERS, target.span));
            }
            Ok(())
        })?;
        for (position, content) in assignments {
            self.tables[id].give(position, content, Origin::Assigned);
        }
        self.changed(id);
        Ok(())
    }

    pub(crate) fn assign_suffix(
        &mut self,
        over: Option<&Indexing>,
        target: &Target,
        suffix: &Rc<str>,
        value: &Expr,
    ) -> Result<()> {
        self.for_each_optional(over, &mut |machine| {
            let key = machine.existing_key(target)?;
            // The status of a variable is a string that only a simplex solver could use.
            if let Some(number) = machine.value(value)?.as_number() {
                let entries = machine.tables[target.name.id].suffixes.entry(key).or_default();
                entries.retain(|entry| entry.0 != *suffix);
                entries.push((suffix.clone(), number));
            }
            Ok(())
        })
    }

    /// `fix` or `drop` when `on`, else `unfix` or `restore`.
    pub(crate) fn exclude(&mut self, over: Option<&Indexing>, target: &Target, on: bool) -> Result<()> {
        let id = target.name.id;
        self.for_each_optional(over, &mut |machine| {
            if target.name.subscripts.is_empty() {
                machine.tables[id].excluded = on;
                machine.tables[id].exceptions.clear();
            } else {
                let key = machine.existing_key(target)?;
                machine.tables[id].exceptions.insert(key, on);
            }
            Ok(())
        })
    }

    pub(crate) fn existing_key(&mut self, target: &Target) -> Result<Key> {
        let key = self.key(&target.name.subscripts)?;
        self.position(target.name.id, &key, target.span).map(|_| key)
    }

    pub(crate) fn reset_data(&mut self, names: &[Id], keep: bool) {
        let holds_data = |&id: &Id| matches!(self.symbols[id].role, Role::Set | Role::Parameter | Role::Variable);
        let all = || (0..self.tables.len()).filter(holds_data).collect();
        for id in if names.is_empty() { all() } else { names.to_vec() } {
            self.tables[id].reset_data(keep);
            self.changed(id);
        }
    }
}
