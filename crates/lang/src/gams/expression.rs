//! Expressions and functions of GAMS.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI};

use cpre_expr::Op;

use super::{Gams, indexed};
use crate::ast::{self, Expr, Kind, Reference};
use crate::error::{Fault, Result, bail};
use crate::lex::{Class, Token};
use crate::limits;
use crate::source::Span;
use crate::symbols::Role;

/// The functions that are one operator.
const OPERATORS: &[(&str, Op)] = &[
    ("power", Op::Pow),
    ("sqrt", Op::Sqrt),
    ("exp", Op::Exp),
    ("log", Op::Log),
    ("log10", Op::Log10),
    ("sin", Op::Sin),
    ("cos", Op::Cos),
    ("tan", Op::Tan),
    ("arcsin", Op::Asin),
    ("arccos", Op::Acos),
    ("arctan", Op::Atan),
    ("arctan2", Op::Atan2),
    ("sinh", Op::Sinh),
    ("cosh", Op::Cosh),
    ("tanh", Op::Tanh),
    ("abs", Op::Abs),
    ("floor", Op::Floor),
    ("ceil", Op::Ceil),
    ("round", Op::Round),
    ("mod", Op::Rem),
    ("min", Op::Min),
    ("max", Op::Max),
    ("rpower", Op::Pow),
    ("cvpower", Op::Pow),
    ("vcpower", Op::Pow),
    ("signpower", Op::SignPow),
    ("sigmoid", Op::Logistic),
    ("div", Op::Div),
];

/// The functions that [`Gams::composite`] spells out.
const COMPOSITES: &[&str] =
    &["sqr", "errorf", "log2", "trunc", "frac", "sign", "entropy", "centropy", "edist", "poly", "ifthen"];

/// Operators by level, from the loosest binding to the tightest, above the arithmetic ones.
const LOGIC: [&[(&str, Op)]; 3] = [
    &[("or", Op::Or)],
    &[("and", Op::And)],
    &[
        ("<", Op::Lt),
        ("<=", Op::Le),
        ("=", Op::Eq),
        (">=", Op::Ge),
        (">", Op::Gt),
        ("<>", Op::Ne),
        ("lt", Op::Lt),
        ("le", Op::Le),
        ("eq", Op::Eq),
        ("ge", Op::Ge),
        ("gt", Op::Gt),
        ("ne", Op::Ne),
    ],
];

impl Gams<'_> {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.chain(["+", "-"], Kind::Sum, |gams| gams.chain(["*", "/"], Kind::Product, Self::factor))
    }

    /// An expression in brackets, where comparisons and logic are allowed too.
    fn logic(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LOGIC.get(level) else { return self.expression() };
        let mut left = self.logic(level + 1)?;
        while let Some(&(_, op)) = operators.iter().find(|operator| self.cursor.eat(operator.0)) {
            let (start, right) = (left.span, self.logic(level + 1)?);
            left = Expr::apply(op, [left, right], start.to(self.cursor.previous))?;
        }
        Ok(left)
    }

    fn chain(
        &mut self,
        [plain, inverse]: [&str; 2],
        kind: impl FnOnce(Box<[(bool, Expr)]>) -> Kind,
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let first = operand(self)?;
        if !self.cursor.at(plain) && !self.cursor.at(inverse) {
            return Ok(first);
        }
        let (start, mut parts) = (first.span, vec![(false, first)]);
        while self.cursor.at(plain) || self.cursor.at(inverse) {
            parts.push((self.cursor.advance().text == inverse, operand(self)?));
        }
        Expr::scalar(kind(parts.into()), start.to(self.cursor.previous))
    }

    /// Parses with `operand` after any signs. `-x**2` is `-(x**2)`.
    fn signed(&mut self, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (start, mut negative) = (self.cursor.token.span, false);
        while self.cursor.at("+") || self.cursor.at("-") {
            negative ^= self.cursor.advance().text == "-";
        }
        let value = operand(self)?;
        if negative { value.negated(start.to(self.cursor.previous)) } else { Ok(value) }
    }

    /// Unlike AMPL's, the powers of GAMS group from the left.
    fn factor(&mut self) -> Result<Expr> {
        self.signed(|gams| {
            let mut base = gams.primary()?;
            while gams.cursor.eat("**") {
                let (start, exponent) = (base.span, gams.signed_primary()?);
                base = Expr::apply(Op::Pow, [base, exponent], start.to(gams.cursor.previous))?;
            }
            if gams.cursor.at("$") { Err(indexed(gams.cursor.token.span)) } else { Ok(base) }
        })
    }

    pub(super) fn signed_primary(&mut self) -> Result<Expr> {
        self.signed(Self::primary)
    }

    fn primary(&mut self) -> Result<Expr> {
        let token = self.cursor.token;
        match token.class {
            Class::Number(value) => Ok(Expr::number(value, self.cursor.advance().span)),
            Class::Name => {
                self.cursor.advance();
                self.name(token)
            }
            _ => match <[Expr; 1]>::try_from(self.brackets()?) {
                Ok([inner]) => Ok(inner),
                Err(_) => bail!(token.span.to(self.cursor.previous), "expected a single value in these brackets"),
            },
        }
    }

    /// Expressions, separated by commas, in brackets of any kind.
    fn brackets(&mut self) -> Result<Vec<Expr>> {
        let open = self.cursor.advance();
        let close = match open.text {
            "(" => ")",
            "[" => "]",
            "{" => "}",
            _ => return Err(open.unexpected("an expression")),
        };
        self.nesting += 1;
        if self.nesting > limits::NESTING {
            return Err(ast::too_deep(open.span));
        }
        let mut list = vec![self.logic(0)?];
        while self.cursor.eat(",") {
            list.push(self.logic(0)?);
        }
        self.nesting -= 1;
        self.cursor.expect(close).map(|()| list)
    }

    fn name(&mut self, token: Token<'_>) -> Result<Expr> {
        let (lower, span) = (token.text.to_lowercase(), token.span);
        let called = matches!(self.cursor.token.text, "(" | "[" | "{");
        match (self.ids.get(&lower), &*lower) {
            (Some(_), _) | (_, "sum" | "prod" | "smin" | "smax" | "ord" | "card") if called => {
                return Err(indexed(span));
            }
            (None, _) if called => return self.call(token, &lower),
            (None, "inf") => return Ok(Expr::number(f64::INFINITY, span)),
            (None, "eps") => return Ok(Expr::number(0.0, span)),
            (None, "pi") => return Ok(Expr::number(PI, span)),
            _ => {}
        }
        let id = self.resolve(token)?;
        let name = Reference { id, subscripts: [].into() };
        match self.machine.symbols[id].role {
            Role::Parameter => Expr::scalar(Kind::Parameter(name), span),
            Role::Variable if self.cursor.eat(".") => {
                let (attribute, bounds) = (self.cursor.name()?, self.variables[&id].0);
                match &*attribute.text.to_lowercase() {
                    "l" => Expr::scalar(Kind::Attribute(name, ast::Attribute::Value), span),
                    "lo" => Ok(Expr::number(bounds.lower, span)),
                    "up" => Ok(Expr::number(bounds.upper, span)),
                    _ => Err(attribute.unexpected("`l`, `lo` or `up`")),
                }
            }
            Role::Variable => Expr::scalar(Kind::Variable(name), span),
            _ => bail!(span, "`{}` is an equation and has no value", token.text),
        }
    }

    fn call(&mut self, name: Token<'_>, lower: &str) -> Result<Expr> {
        let op = OPERATORS.iter().find(|function| function.0 == lower).map(|function| function.1);
        if op.is_none() && !COMPOSITES.contains(&lower) {
            let known = OPERATORS.iter().map(|function| function.0).chain(COMPOSITES.iter().copied());
            return Err(
                Fault::new(name.span, format!("the function `{}` is not supported", name.text)).suggest(lower, known)
            );
        }
        let mut arguments = self.brackets()?;
        let (span, count) = (name.span.to(self.cursor.previous), arguments.len());
        if op == Some(Op::Round) && count == 1 {
            arguments.push(Expr::number(0.0, span));
        }
        let call = match op {
            Some(op) if op.arity().is_none_or(|arity| arity == arguments.len()) => {
                Some(Expr::apply(op, arguments, span)?)
            }
            Some(_) => None,
            None => self.composite(lower, arguments, span)?,
        };
        call.ok_or_else(|| Fault::new(span, format!("`{}` cannot take {count} argument(s)", name.text)))
    }

    /// A function in terms of the operators, or `None` if the number of arguments is wrong.
    fn composite(&mut self, name: &str, mut arguments: Vec<Expr>, span: Span) -> Result<Option<Expr>> {
        let number = |value| Expr::number(value, span);
        let unary = |op, a| Expr::apply(op, [a], span);
        let binary = |op, a, b| Expr::apply(op, [a, b], span);
        let times = |a, b| Expr::scalar(Kind::Product([(false, a), (false, b)].into()), span);
        let choose = |test, a, b| Expr::scalar(Kind::If(Box::new([test, a, b])), span);
        let (count, x) = (arguments.len(), arguments.remove(0));
        let mut next = || arguments.remove(0);
        Some(match (name, count) {
            ("sqr", 1) => binary(Op::Pow, x, number(2.0)),
            ("log2", 1) => times(number(1.0 / LN_2), unary(Op::Log, x)?),
            ("trunc", 1) => binary(Op::Trunc, x, number(0.0)),
            ("frac", 1) => binary(Op::Rem, x, number(1.0)),
            ("ifthen", 3) => choose(x, next(), next()),
            // The standard normal distribution function.
            ("errorf", 1) => {
                times(number(0.5), binary(Op::Add, number(1.0), unary(Op::Erf, times(number(FRAC_1_SQRT_2), x)?)?)?)
            }
            ("sign", 1) => {
                let x = self.shared(x)?;
                binary(Op::Sub, binary(Op::Gt, x()?, number(0.0))?, binary(Op::Lt, x()?, number(0.0))?)
            }
            ("entropy", 1) => {
                let x = self.shared(x)?;
                choose(x()?, times(x()?.negated(span)?, unary(Op::Log, x()?)?)?, number(0.0))
            }
            ("centropy", 2 | 3) => {
                let (x, y) = (self.shared(x)?, next());
                let shift = self.shared(if count == 3 { next() } else { number(1e-20) })?;
                let ratio = binary(Op::Div, binary(Op::Add, x()?, shift()?)?, binary(Op::Add, y, shift()?)?)?;
                times(x()?, unary(Op::Log, ratio)?)
            }
            ("edist", _) => {
                let squares = [x].into_iter().chain(arguments).map(|x| Ok((false, binary(Op::Pow, x, number(2.0))?)));
                unary(Op::Sqrt, Expr::scalar(Kind::Sum(squares.collect::<Result<_>>()?), span)?)
            }
            ("poly", 2..) => {
                let (x, highest) = (self.shared(x)?, arguments.remove(count - 2));
                arguments.into_iter().try_rfold(highest, |rest, constant| binary(Op::Add, constant, times(x()?, rest)?))
            }
            _ => return Ok(None),
        })
        .transpose()
    }

    /// Makes an argument that a formula repeats a nameless definition, and returns a maker of references to it.
    fn shared(&mut self, value: Expr) -> Result<impl Fn() -> Result<Expr> + use<>> {
        let (span, varies, symbols) = (value.span, value.varies, &mut self.machine.symbols);
        let role = if varies { Role::Defined } else { Role::Parameter };
        let id = symbols.declare(&format!(" {}", symbols.entities.len()), span, role)?;
        let declaration = ast::Declaration { depth: value.depth, definition: Some(value), ..Default::default() };
        symbols.entities[id].declaration = declaration.into();
        self.machine.adopt_declarations();
        Ok(move || {
            let name = Reference { id, subscripts: [].into() };
            Expr::scalar(if varies { Kind::Defined(name) } else { Kind::Parameter(name) }, span)
        })
    }
}
