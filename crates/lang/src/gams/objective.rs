//! GAMS optimises a variable. Where one equation only defines that variable, its definition becomes the objective.

use std::rc::Rc;

use cpre_expr::{Bounds, Op, Sense};

use super::Gams;
use crate::ast::{Declaration, Expr, Kind, Reference, Relation};
use crate::error::{Result, bail};
use crate::lex::Token;
use crate::source::Span;
use crate::symbols::{Id, Role};

impl Gams<'_> {
    pub(super) fn objective(
        &mut self,
        sense: Sense,
        name: Token<'_>,
        relations: &mut Vec<(Id, Relation)>,
    ) -> Result<()> {
        let (id, span) = (self.resolve(name)?, name.span);
        let Some(&variable) = self.variables.get(&id) else { bail!(span, "`{}` is not a variable", name.text) };
        let definition =
            if variable == (Bounds::FREE, false) { self.take_definition(id, relations, span)? } else { None };
        let (objective, body) = match definition {
            Some(body) => (id, body),
            None => {
                // The objective carries the variable's name too, which no declaration could give it.
                let objective = self.machine.symbols.declare(" objective", span, Role::Objective)?;
                self.machine.symbols.entities[objective].name = self.machine.symbols[id].name.clone();
                self.machine.adopt_declarations();
                (objective, Expr::scalar(Kind::Variable(Reference { id, subscripts: [].into() }), span)?)
            }
        };
        let entity = &mut self.machine.symbols.entities[objective];
        entity.role = Role::Objective;
        entity.declaration = Rc::new(Declaration { definition: Some(body), sense, ..Declaration::default() });
        Ok(())
    }

    /// If the variable occurs once, linearly and in an equality, removes that equation and solves it for the variable.
    fn take_definition(&mut self, id: Id, relations: &mut Vec<(Id, Relation)>, span: Span) -> Result<Option<Expr>> {
        let uses = |relation: &Relation| match relation {
            Relation::Compare(left, _, right) | Relation::Range(_, left, right) => {
                occurrences(left, id) + occurrences(right, id)
            }
        };
        let symbols = &self.machine.symbols;
        let mut shared =
            symbols.with_role(Role::Defined).into_iter().filter_map(|id| symbols[id].declaration.definition.as_ref());
        if shared.any(|argument| occurrences(argument, id) > 0) {
            return Ok(None);
        }
        let users: Vec<_> = (0..relations.len()).filter(|&row| uses(&relations[row].1) > 0).collect();
        let &[row] = &users[..] else { return Ok(None) };
        let only_once = uses(&relations[row].1) == 1;
        let (true, Relation::Compare(left, Op::Eq, right)) = (only_once, &mut relations[row].1) else {
            return Ok(None);
        };
        let coefficient = match self.take_linear(left, id, 1.0)? {
            None => self.take_linear(right, id, -1.0)?,
            found => found,
        };
        let Some(coefficient) = coefficient else { return Ok(None) };
        let Relation::Compare(left, _, right) = relations.remove(row).1 else { return Ok(None) };
        let rest = Expr::scalar(Kind::Sum([(false, right), (true, left)].into()), span)?;
        Expr::scalar(Kind::Product([(false, rest), (true, Expr::number(coefficient, span))].into()), span).map(Some)
    }

    /// Finds the variable as a linear term of `scale * expr`, puts zero in its place and returns its coefficient.
    fn take_linear(&mut self, expr: &mut Expr, id: Id, scale: f64) -> Result<Option<f64>> {
        match &mut expr.kind {
            Kind::Variable(name) if name.id == id && scale.is_normal() => {
                *expr = Expr::number(0.0, expr.span);
                Ok(Some(scale))
            }
            Kind::Apply(Op::Neg, operands) => self.take_linear(&mut operands[0], id, -scale),
            Kind::Sum(terms) => match terms.iter_mut().find(|term| occurrences(&term.1, id) > 0) {
                Some((subtracted, term)) => self.take_linear(term, id, if *subtracted { -scale } else { scale }),
                None => Ok(None),
            },
            Kind::Product(factors) => {
                let coefficient = self.machine.coefficient(factors)?;
                let mut varying = factors.iter_mut().filter(|factor| factor.1.varies);
                match (varying.next(), varying.next()) {
                    (Some((false, only)), None) => self.take_linear(only, id, scale * coefficient),
                    _ => Ok(None),
                }
            }
            _ => Ok(None),
        }
    }
}

fn occurrences(expr: &Expr, id: Id) -> usize {
    let mut count = usize::from(matches!(&expr.kind, Kind::Variable(name) if name.id == id));
    expr.kind.for_each_child(&mut |child| count += occurrences(child, id));
    count
}
