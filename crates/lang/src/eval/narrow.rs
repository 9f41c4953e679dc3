//! Narrows a loop over a range by what its condition says of the index.
//!
//! `{i in 1..N, j in 1..N: i-1 <= j <= i+1}` then costs time in proportion to its members, not to `N^2`. The
//! condition is still tested for each member that remains.

use std::ops::Range;

use cpre_expr::{Bounds, Op};

use super::Machine;
use super::set::Set;
use crate::ast::{Expr, Kind};

impl Machine {
    /// The positions in `set` at which the dummy index in `slot` can satisfy `condition`.
    pub(super) fn candidates(&self, set: &Set, slot: usize, condition: &Expr) -> Range<u64> {
        let &Set::Range { first, step: 1.0, len: len @ 16.. } = set else { return 0..set.len() };
        let hull = self.hull(condition, slot);
        // A margin of one position absorbs rounding. Casts saturate.
        let position = |value: f64| ((value - first) as u64).min(len);
        position(hull.lower - 1.0)..position(hull.upper + 2.0)
    }

    fn hull(&self, condition: &Expr, slot: usize) -> Bounds {
        let meet = |a: Bounds, b: Bounds| Bounds::new(a.lower.max(b.lower), a.upper.min(b.upper));
        let join = |a: Bounds, b: Bounds| Bounds::new(a.lower.min(b.lower), a.upper.max(b.upper));
        let is_index = |expr: &Expr| matches!(expr.kind, Kind::Dummy(other) if other == slot);
        let hull = match &condition.kind {
            Kind::Apply(Op::All, tests) => tests.iter().map(|test| self.hull(test, slot)).reduce(meet),
            Kind::Apply(Op::Any, tests) => tests.iter().map(|test| self.hull(test, slot)).reduce(join),
            Kind::Compare(operands, ops) => {
                let side = |(pair, op): (&[Expr], &Op)| {
                    let on_left = is_index(&pair[0]);
                    let bound =
                        self.known(&pair[usize::from(on_left)], slot).filter(|_| on_left || is_index(&pair[1]))?;
                    match (op, on_left) {
                        (Op::Le | Op::Lt, true) | (Op::Ge | Op::Gt, false) => Some(Bounds::at_most(bound)),
                        (Op::Ge | Op::Gt, true) | (Op::Le | Op::Lt, false) => Some(Bounds::at_least(bound)),
                        _ => (*op == Op::Eq).then(|| Bounds::equal(bound)),
                    }
                };
                operands.windows(2).zip(ops).filter_map(side).reduce(meet)
            }
            _ => None,
        };
        hull.unwrap_or(Bounds::FREE)
    }

    /// The value of simple arithmetic on earlier dummy indices and on scalars that are already computed.
    fn known(&self, expr: &Expr, slot: usize) -> Option<f64> {
        let value = match &expr.kind {
            Kind::Number(number) => Some(*number),
            &Kind::Dummy(other) if other < slot => self.slots[self.base + other].as_number(),
            Kind::Parameter(name) if name.subscripts.is_empty() => {
                let table = &self.tables[name.id];
                table.ready().and(table.value(0))?.as_number()
            }
            Kind::Sum(terms) => terms.iter().try_fold(0.0, |sum, (subtracted, term)| {
                self.known(term, slot).map(|term| if *subtracted { sum - term } else { sum + term })
            }),
            Kind::Product(factors) => factors.iter().try_fold(1.0, |product, (divides, factor)| {
                self.known(factor, slot).map(|factor| if *divides { product / factor } else { product * factor })
            }),
            Kind::Apply(op, operands) => match &**operands {
                [only] => Some(op.apply(&[self.known(only, slot)?])),
                [first, second] => Some(op.apply(&[self.known(first, slot)?, self.known(second, slot)?])),
                _ => None,
            },
            _ => None,
        };
        value.filter(|value| value.is_finite())
    }
}
