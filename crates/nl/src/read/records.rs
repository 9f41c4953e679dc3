//! The grammar of a `.nl` file's body, as a flat stream of records.
//!
//! Nothing here remembers earlier records, so parsing can start at any line that begins with a letter.

use cpre_expr::{Bounds, Op, Sense, Suffix, SuffixTarget};

use crate::header::Header;
use crate::lex::{Fault, Lexer, Parsed, at_line_end, expected, letter, malformed, refuse, within};
use crate::limits::MAX_TOKENS;
use crate::{ErrorKind, opcodes, suffix};

/// What to do with the operands that follow a token.
#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Apply(Op),
    Square,
    NotAllDifferent,
    Call(u16),
}

/// One step in building a model. Indices have been checked against the header.
#[derive(Debug)]
pub(super) enum Record {
    Constant(f64),
    /// A variable, or a defined variable from the number of variables on.
    Variable(u32),
    /// The start of a node with this many operands.
    Open(Action, u32),
    /// An index and a value, kept for the next [`Segment`].
    Entry(u32, f64),
    Segment(Segment),
    Rare(Box<Rare>),
}

/// What the preceding entries, and any following expression, belong to.
#[derive(Clone, Copy, Debug)]
pub(super) enum Segment {
    Constraint(u32),
    Objective(u32, Sense),
    /// Counted from the first defined variable.
    Defined(u32),
    Jacobian(u32),
    Gradient(u32),
    Start,
    Duals,
}

/// The records that are too large for [`Record`].
#[derive(Debug)]
pub(super) enum Rare {
    Text(String),
    VariableBounds(Vec<Bounds>),
    ConstraintBounds(Vec<Bounds>),
    Suffix(Suffix),
    Function(u16, String),
}

pub(super) type Outcome = Result<(), nom::Err<Fault>>;

/// Where records go.
pub(super) trait Sink {
    /// Takes the record that was found at the start of `place`.
    fn accept(&mut self, place: &[u8], record: Record) -> Outcome;
}

/// A parser for the body that follows one header.
#[derive(Clone, Copy)]
pub(super) struct Grammar<'h, L> {
    pub(super) lexer: L,
    pub(super) header: &'h Header,
}

impl<L: Lexer> Grammar<'_, L> {
    /// Parses all of `input` into `sink`.
    pub(super) fn parse(self, mut input: &[u8], sink: &mut impl Sink) -> Outcome {
        let Self { lexer, header } = self;
        while let [first, rest @ ..] = input {
            let place = input;
            match first {
                b'n' => {
                    let (rest, value) = lexer.real(rest)?;
                    input = lexer.end(rest)?.0;
                    sink.accept(place, Record::Constant(value))?;
                }
                b'v' => {
                    let (rest, index) = lexer.last_natural(rest)?;
                    input = rest;
                    let index = within(place, index, header.variables + header.defined, "variable")?;
                    sink.accept(place, Record::Variable(index as u32))?;
                }
                b'o' => {
                    let (rest, (action, count)) = self.operator(rest)?;
                    input = rest;
                    sink.accept(place, Record::Open(action, count))?;
                }
                _ => input = self.other(place, sink)?.0,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn operator(self, place: &[u8]) -> Parsed<'_, (Action, u32)> {
        let (input, code) = self.lexer.opcode(place)?;
        let (input, ()) = self.lexer.end(input)?;
        match opcodes::operator(code).and_then(|op| Some((Action::Apply(op), op.arity()? as u32))) {
            Some(fixed) => Ok((input, fixed)),
            None => self.irregular_operator(place, code, input),
        }
    }

    fn irregular_operator<'a>(self, place: &[u8], code: usize, input: &'a [u8]) -> Parsed<'a, (Action, u32)> {
        let action = match (opcodes::operator(code), code) {
            (Some(op), _) => Action::Apply(op),
            (_, opcodes::SQUARE) => return Ok((input, (Action::Square, 1))),
            (_, opcodes::NOT_ALL_DIFFERENT) => Action::NotAllDifferent,
            _ => return Err(malformed(place, format!("there is no operator {code}"))),
        };
        let (rest, count) = self.lexer.last_natural(input)?;
        let count = match action {
            Action::Apply(Op::Piecewise | Op::NumberOf | Op::Min | Op::Max) if count == 0 => {
                return Err(malformed(input, format!("operator {code} needs at least one operand")));
            }
            Action::Apply(Op::Piecewise) => count.saturating_mul(2),
            _ => count,
        };
        Ok((rest, (action, operand_count(input, count)?)))
    }

    /// A segment, or one of the rarer tokens.
    #[inline(never)]
    fn other<'a>(self, place: &'a [u8], sink: &mut impl Sink) -> Parsed<'a, ()> {
        let Self { lexer, header } = self;
        let (input, first) = letter(place)?;
        let index = |count: usize, what: &str| -> Parsed<'a, u32> {
            let (input, index) = lexer.natural(input)?;
            Ok((input, within(place, index, count, what)? as u32))
        };
        let rare = |(input, rare)| (input, Record::Rare(Box::new(rare)));
        let (input, record) = match first {
            b'C' => {
                let (input, row) = index(header.constraints, "constraint")?;
                (lexer.end(input)?.0, Record::Segment(Segment::Constraint(row)))
            }
            b'J' => {
                let (input, row) = index(header.constraints, "constraint")?;
                (self.entries(input, header.variables, "variable", sink)?.0, Record::Segment(Segment::Jacobian(row)))
            }
            b'O' => {
                let (input, objective) = index(header.objectives, "objective")?;
                let (input, sense) = lexer.last_natural(input)?;
                let sense = if sense == 0 { Sense::Minimize } else { Sense::Maximize };
                (input, Record::Segment(Segment::Objective(objective, sense)))
            }
            b'G' => {
                let (input, objective) = index(header.objectives, "objective")?;
                let (input, ()) = self.entries(input, header.variables, "variable", sink)?;
                (input, Record::Segment(Segment::Gradient(objective)))
            }
            b'V' => {
                let all = header.variables + header.defined;
                let (input, variable) = index(all, "defined variable")?;
                let Some(defined) = variable.checked_sub(header.variables as u32) else {
                    return Err(malformed(place, format!("variable {variable} is not a defined variable")));
                };
                let (input, count) = lexer.natural(input)?;
                let (input, _user) = lexer.last_natural(input)?;
                (self.pairs(input, count, all, "variable", sink)?.0, Record::Segment(Segment::Defined(defined)))
            }
            b'x' => (self.entries(input, header.variables, "variable", sink)?.0, Record::Segment(Segment::Start)),
            b'd' => (self.entries(input, header.constraints, "constraint", sink)?.0, Record::Segment(Segment::Duals)),
            b'b' => rare(self.bounds(input, header.variables).map(|(rest, all)| (rest, Rare::VariableBounds(all)))?),
            b'r' => {
                rare(self.bounds(input, header.constraints).map(|(rest, all)| (rest, Rare::ConstraintBounds(all)))?)
            }
            b'k' | b'K' => return self.column_counts(input),
            b'S' => rare(self.suffix(input)?),
            b'F' => {
                let (input, function) = index(header.functions, "function")?;
                let (input, _allows_strings) = lexer.natural(input)?;
                let (input, _arity) = lexer.integer(input)?;
                let (input, name) = lexer.name(input)?;
                rare((lexer.end(input)?.0, Rare::Function(function as u16, String::from_utf8_lossy(name).into())))
            }
            b'f' => {
                let (input, function) = index(header.functions, "function")?;
                let (input, count) = lexer.last_natural(input)?;
                (input, Record::Open(Action::Call(function as u16), operand_count(place, count)?))
            }
            b's' | b'l' => {
                let (input, value) = lexer.narrow_constant(input, if first == b's' { 2 } else { 4 })?;
                (lexer.end(input)?.0, Record::Constant(value))
            }
            b'h' => {
                let (input, text) = lexer.string(input)?;
                rare((lexer.end(input)?.0, Rare::Text(String::from_utf8_lossy(text).into())))
            }
            b'L' => return Err(refuse(place, ErrorKind::Unsupported, "logical constraints are not supported")),
            _ if L::TEXT && at_line_end(place) => return lexer.end(place),
            _ => return Err(expected(place, "a segment or a part of an expression")),
        };
        sink.accept(place, record)?;
        Ok((input, ()))
    }

    /// A count, and that many pairs whose indices are below `limit`.
    fn entries<'a>(self, input: &'a [u8], limit: usize, what: &str, sink: &mut impl Sink) -> Parsed<'a, ()> {
        let (input, count) = self.lexer.last_natural(input)?;
        self.pairs(input, count, limit, what, sink)
    }

    fn pairs<'a>(
        self,
        mut input: &'a [u8],
        count: usize,
        limit: usize,
        what: &str,
        sink: &mut impl Sink,
    ) -> Parsed<'a, ()> {
        for _ in 0..count {
            let (rest, (index, value)) = self.lexer.pair(input)?;
            if value.is_nan() {
                return Err(expected(input, "an index and a number"));
            }
            sink.accept(input, Record::Entry(within(input, index, limit, what)? as u32, value))?;
            input = rest;
        }
        Ok((input, ()))
    }

    fn bounds(self, input: &[u8], count: usize) -> Parsed<'_, Vec<Bounds>> {
        let lexer = self.lexer;
        let (mut input, ()) = lexer.end(input)?;
        let mut all = Vec::with_capacity(count.min(input.len()));
        for _ in 0..count {
            let (rest, form) = lexer.digit(input)?;
            let one_sided = |new: fn(f64) -> Bounds| lexer.real(rest).map(|(rest, value)| (rest, new(value)));
            let (rest, bounds) = match form {
                b'0' => {
                    let (rest, lower) = lexer.real(rest)?;
                    lexer.real(rest).map(|(rest, upper)| (rest, Bounds::new(lower, upper)))?
                }
                b'1' => one_sided(Bounds::at_most)?,
                b'2' => one_sided(Bounds::at_least)?,
                b'3' => (rest, Bounds::FREE),
                b'4' => one_sided(Bounds::equal)?,
                b'5' => {
                    return Err(refuse(input, ErrorKind::Unsupported, "complementarity constraints are not supported"));
                }
                _ => return Err(expected(input, "a bound")),
            };
            if bounds.lower.is_nan() || bounds.upper.is_nan() {
                return Err(malformed(input, "a bound is not a number"));
            }
            all.push(bounds);
            input = lexer.end(rest)?.0;
        }
        Ok((input, all))
    }

    /// The Jacobian's column counts, which the rows make redundant.
    fn column_counts(self, place: &[u8]) -> Parsed<'_, ()> {
        let (mut input, count) = self.lexer.last_natural(place)?;
        for _ in 0..count {
            input = self.lexer.last_natural(input)?.0;
        }
        Ok((input, ()))
    }

    fn suffix(self, input: &[u8]) -> Parsed<'_, Rare> {
        let Self { lexer, header } = self;
        let (input, kind) = lexer.natural(input)?;
        let (input, count) = lexer.natural(input)?;
        let (input, name) = lexer.name(input)?;
        let (mut input, ()) = lexer.end(input)?;
        let mut suffix = suffix::empty(kind, name);
        let (limit, what) = match suffix.target {
            SuffixTarget::Variable => (header.variables, "variable"),
            SuffixTarget::Constraint => (header.constraints, "constraint"),
            SuffixTarget::Objective => (header.objectives, "objective"),
            SuffixTarget::Problem => (1, "problem"),
        };
        for _ in 0..count {
            let (rest, (index, value)) = lexer.suffix_entry(input, suffix.integer)?;
            let index = within(input, index, limit, what)?;
            // Only the first objective is kept.
            if index == 0 || suffix.target != SuffixTarget::Objective {
                suffix.entries.push((index as u32, value));
            }
            input = rest;
        }
        Ok((input, Rare::Suffix(suffix)))
    }
}

fn operand_count(place: &[u8], count: usize) -> Result<u32, nom::Err<Fault>> {
    if count > MAX_TOKENS {
        return Err(refuse(place, ErrorKind::Limit, format!("{count} operands pass the limit of {MAX_TOKENS}")));
    }
    Ok(count as u32)
}
