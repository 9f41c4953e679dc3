//! Constraints and the objective.

use cpre_expr::{Bounds, Op, Sense, SuffixTarget};

use super::Tally;
use super::linear::Pressure;
use crate::ast::Relation;
use crate::error::{Result, bail};
use crate::eval::Machine;
use crate::eval::set::too_many;
use crate::limits;
use crate::source::Span;
use crate::symbols::{Id, Role};
use crate::value::Key;

/// A constraint with no free variable is left out if it holds this closely. If not, it stays to be reported.
const CONSTANT_TOLERANCE: f64 = 1e-10;

impl Machine {
    pub(super) fn add_constraints(&mut self, id: Id, constant: &mut Tally) -> Result<()> {
        let (span, declaration) = (self.symbols[id].span, self.symbols[id].declaration.clone());
        let table = &self.tables[id];
        let Some(relation) = declaration.relation.as_ref().filter(|_| !table.excluded || !table.exceptions.is_empty())
        else {
            return Ok(());
        };
        let over = declaration.indexing.as_ref();
        if over.is_some_and(|over| over.rectangular && over.condition.is_none()) {
            self.domain(id, span)?.bounded_len("constraints", span)?;
        }
        self.in_frame(declaration.frame, &[], |machine| {
            machine.for_each_optional(over, &mut |machine| {
                if machine.tables[id].is_excluded(machine.subscripts(id)) {
                    return Ok(());
                }
                let added = machine.add_constraint(id, relation, constant);
                machine.in_instance(id, added)
            })
        })
    }

    fn add_constraint(&mut self, id: Id, relation: &Relation, constant: &mut Tally) -> Result<()> {
        self.start_row(id);
        let bounds = self.gather_relation(relation)?;
        self.finish_row(id)?;
        let moved = |bound: f64| if bound.is_finite() { bound - self.draft.parts.constant } else { bound };
        let bounds = Bounds::new(moved(bounds.lower), moved(bounds.upper));
        if bounds.lower.is_nan() || bounds.upper.is_nan() {
            bail!(Span::NONE, "the bounds of this constraint have no defined value");
        }
        let draft = &mut self.draft;
        if draft.parts.is_constant() && bounds.project(0.0).abs() <= CONSTANT_TOLERANCE && bounds.lower <= bounds.upper
        {
            constant.add(|| draft.name.clone());
            return Ok(());
        }
        if draft.model.constraint_count() as u64 >= limits::MEMBERS {
            return Err(too_many(limits::MEMBERS as f64 + 1.0, "constraints", limits::MEMBERS, Span::NONE));
        }
        let expression = draft.sum_of_terms();
        let row = draft.model.add_constraint(bounds, draft.parts.linear.iter().copied(), expression);
        draft.model.constraint_names_mut().push(&draft.name);
        draft.add_hinges();
        self.attach_suffixes(id, SuffixTarget::Constraint, row)
    }

    /// Gathers the body and returns its bounds. As in AMPL, the body is `left - right` unless only `right` varies;
    /// that settles the sign of the dual.
    fn gather_relation(&mut self, relation: &Relation) -> Result<Bounds> {
        match relation {
            Relation::Range(lower, body, upper) => {
                let bounds = Bounds::new(self.number(lower)?, self.number(upper)?);
                self.gather(body, 1.0, Pressure::of(bounds))?;
                Ok(bounds)
            }
            Relation::Compare(left, op, right) => {
                let swapped = right.varies && !left.varies;
                let (body, other) = if swapped { (right, left) } else { (left, right) };
                let bound = if other.varies { 0.0 } else { self.number(other)? };
                let bounds = match (op, swapped) {
                    (Op::Le, false) | (Op::Ge, true) => Bounds::at_most(bound),
                    (Op::Ge, false) | (Op::Le, true) => Bounds::at_least(bound),
                    _ => Bounds::equal(bound),
                };
                self.gather(body, 1.0, Pressure::of(bounds))?;
                if other.varies {
                    self.gather(other, -1.0, Pressure::of(bounds))?;
                }
                Ok(bounds)
            }
        }
    }

    fn start_row(&mut self, id: Id) {
        self.draft.parts.clear();
        if !self.draft.to_come.is_empty() || !self.draft.arrivals.is_empty() {
            let row = (id, Key::from_slice(self.subscripts(id)));
            self.draft.arrivals = self.draft.to_come.remove(&row).unwrap_or_default();
        }
        self.draft.arrivals_placed = false;
    }

    fn finish_row(&mut self, id: Id) -> Result<()> {
        if !self.draft.arrivals_placed {
            self.draft.gather_arrivals(1.0);
        }
        self.draft.parts.merge();
        if let Some(&(column, coefficient)) = self.draft.parts.linear.iter().find(|entry| !entry.1.is_finite()) {
            bail!(
                Span::NONE,
                "the coefficient of {} is {coefficient}",
                self.draft.model.variable_name(column as usize)
            );
        }
        self.write_name(id);
        Ok(())
    }

    /// The objective is the one that `objective` named, or else the first that is not dropped.
    pub(super) fn add_objective(&mut self, notes: &mut Vec<String>) -> Result<()> {
        let mut candidates =
            Vec::from_iter(self.objective.clone().filter(|(id, key)| !self.tables[*id].is_excluded(key)));
        let chosen = !candidates.is_empty();
        for id in self.symbols.with_role(Role::Objective).into_iter().filter(|_| !chosen) {
            let span = self.symbols[id].span;
            let domain = self.domain(id, span)?;
            domain.bounded_len("objectives", span)?;
            let kept = domain.members().filter(|key| !self.tables[id].is_excluded(key));
            candidates.extend(kept.take(2).map(|key| (id, key)));
        }
        let Some(&(id, ref key)) = candidates.first() else { return Ok(()) };
        if candidates.len() > 1 {
            let name = self.symbols.instance(id, key);
            notes.push(format!("of several objectives the first, {name}, is used; `objective NAME;` picks another"));
        }
        let declaration = self.symbols[id].declaration.clone();
        let Some(body) = &declaration.definition else { return Ok(()) };
        self.in_frame(declaration.frame, key, |machine| {
            machine.start_row(id);
            let pressure = if declaration.sense == Sense::Minimize { Pressure::Down } else { Pressure::Up };
            let gathered = machine.gather(body, 1.0, pressure).and_then(|()| machine.finish_row(id));
            machine.in_instance(id, gathered)?;
            let draft = &mut machine.draft;
            if draft.parts.constant != 0.0 {
                draft.parts.terms.push(draft.model.graph_mut().constant(draft.parts.constant));
            }
            let expression = draft.sum_of_terms();
            draft.model.set_objective(declaration.sense, draft.parts.linear.iter().copied(), expression);
            draft.model.set_objective_name(draft.name.as_str());
            draft.add_hinges();
            machine.attach_suffixes(id, SuffixTarget::Objective, 0)
        })
    }
}
