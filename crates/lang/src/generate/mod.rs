//! Turns the declarations and their data into a [`Model`].

mod columns;
mod compact;
mod linear;
mod nonlinear;
mod rows;

use std::rc::Rc;

use cpre_expr::{Model, NodeId, Suffix, SuffixTarget};
use rustc_hash::FxHashMap;

use self::linear::{Hinge, Parts};
use self::nonlinear::Operand;
use crate::error::Result;
use crate::eval::Machine;
use crate::symbols::{Id, Role};
use crate::value::{Key, Value};

/// The model while it is being generated. Every instance of every variable is a column, until the end.
#[derive(Default)]
pub(crate) struct Draft {
    model: Model,
    /// For each declared name that is a variable, the column of its first instance.
    first_column: Vec<u32>,
    states: Vec<ColumnState>,
    /// The expression of each instance of a defined variable; `None` while it is being built.
    defined: FxHashMap<(Id, u64), Option<Operand>>,
    /// The terms that `arc` and `coeff` phrases add to rows.
    to_come: FxHashMap<(Id, Key), Vec<(u32, f64)>>,
    /// Those of the current row, and whether the row has said where they go.
    arrivals: Vec<(u32, f64)>,
    arrivals_placed: bool,
    /// The current row.
    parts: Parts,
    /// Convex kinks of the current row, which become constraints of their own.
    hinges: Vec<Hinge>,
    /// A stack of the operands of sums in progress.
    operands: Vec<NodeId>,
    operations: usize,
    suffixes: Vec<Suffix>,
    /// A buffer for names.
    name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ColumnState {
    Unused,
    Used,
    /// Its value stands in its place.
    Fixed,
}

impl Draft {
    pub(crate) fn operations(&self) -> u64 {
        self.operations as u64
    }

    pub(crate) fn is_building(&self, id: Id, position: u64) -> bool {
        matches!(self.defined.get(&(id, position)), Some(None))
    }

    pub(crate) fn set_building(&mut self, id: Id, position: u64, building: bool) {
        if building {
            self.defined.insert((id, position), None)
        } else {
            self.defined.remove(&(id, position))
        };
    }
}

/// The first few of some names, for a note.
#[derive(Default)]
struct Tally {
    count: usize,
    names: Vec<String>,
}

impl Tally {
    fn add(&mut self, name: impl FnOnce() -> String) {
        self.count += 1;
        if self.names.len() < 3 {
            self.names.push(name());
        }
    }

    fn note(&self, what: &str) -> Option<String> {
        let more = self.count - self.names.len();
        let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
        (self.count > 0).then(|| format!("{what}: {}{rest}", self.names.join(", ")))
    }
}

impl Machine {
    pub(crate) fn generate(&mut self, keep_unused: bool, notes: &mut Vec<String>) -> Result<Model> {
        self.check_all()?;
        self.draft.first_column = vec![0; self.tables.len()];
        let mut outside = Tally::default();
        for id in self.symbols.with_role(Role::Variable) {
            self.add_variables(id, &mut outside)?;
        }
        notes.extend(outside.note("fixed outside their bounds, which are ignored"));
        let mut constant = Tally::default();
        for id in self.symbols.with_role(Role::Constraint) {
            self.add_constraints(id, &mut constant)?;
        }
        notes.extend(constant.note("constraints that hold and have no free variable were left out"));
        self.add_objective(notes)?;

        let Draft { mut model, states, suffixes, .. } = std::mem::take(&mut self.draft);
        suffixes.into_iter().for_each(|suffix| model.set_suffix(suffix));
        let mut unused = Tally::default();
        for column in (0..states.len()).filter(|&column| !keep_unused && states[column] == ColumnState::Unused) {
            unused.add(|| model.variable_name(column).into());
        }
        notes.extend(unused.note("unused variables were left out"));
        Ok(if unused.count > 0 { compact::without_unused(model, &states) } else { model })
    }

    /// Gives row or column `index` the suffixes of the instance in the current frame.
    fn attach_suffixes(&mut self, id: Id, target: SuffixTarget, index: usize) -> Result<()> {
        if self.tables[id].suffixes.is_empty() && self.symbols[id].declaration.suffixes.is_empty() {
            return Ok(());
        }
        let mut values: Vec<(Rc<str>, f64)> =
            self.tables[id].suffixes.get(self.subscripts(id)).cloned().unwrap_or_default();
        for (name, initial) in &self.symbols[id].declaration.clone().suffixes {
            if !values.iter().any(|assigned| assigned.0 == *name) {
                values.push((name.clone(), self.number(initial)?));
            }
        }
        for (name, value) in values {
            let (model, suffixes) = (&mut self.draft.model, &mut self.draft.suffixes);
            match (&*name, target) {
                ("dual", SuffixTarget::Constraint) => model.start_duals_mut()[index] = value,
                ("relax", SuffixTarget::Variable) => model.integer_mut()[index] &= value == 0.0,
                ("dual" | "relax" | "sstatus", _) => {}
                _ => {
                    let known = suffixes.iter().position(|suffix| suffix.name == *name && suffix.target == target);
                    let at = known.unwrap_or_else(|| {
                        suffixes.push(Suffix::integer(&*name, target, Vec::new()));
                        suffixes.len() - 1
                    });
                    // As in AMPL, a suffix is integer as long as its values are.
                    suffixes[at].integer &= f64::from(value as i32) == value;
                    suffixes[at].entries.push((index as u32, value));
                }
            }
        }
        Ok(())
    }

    /// The subscripts of the instance of `id` in the current frame.
    fn subscripts(&self, id: Id) -> &[Value] {
        self.frame(0..self.symbols[id].arity)
    }

    /// Writes the name of the instance in the current frame into the draft's buffer.
    fn write_name(&mut self, id: Id) {
        let mut name = std::mem::take(&mut self.draft.name);
        name.clear();
        self.symbols.strings.write_name(&mut name, &self.symbols[id].name, self.subscripts(id));
        self.draft.name = name;
    }

    /// Adds the instance in the current frame to a fault, where the source line alone does not tell it.
    fn in_instance<T>(&self, id: Id, result: Result<T>) -> Result<T> {
        result.map_err(|fault| match self.subscripts(id) {
            [] => fault.at(self.symbols[id].span),
            key => fault.at(self.symbols[id].span).within(|| self.symbols.instance(id, key)),
        })
    }
}
