//! The syntax tree. Names are resolved while parsing: a declared name is an [`Id`], a dummy index a slot of a frame.

use std::rc::Rc;

use cpre_expr::{Op, Sense};

use crate::error::{Fault, Result};
use crate::limits;
use crate::source::Span;
use crate::symbols::Id;
use crate::value::Value;

/// A number, string, condition or set.
#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
    /// Whether a variable occurs in it.
    pub(crate) varies: bool,
    /// The dimension of a set's members; 0 for anything but a set.
    pub(crate) dimension: u8,
    /// The height of the tree, which bounds every recursion over it.
    pub(crate) depth: u32,
}

/// The dimension of `{}`, which fits any other.
pub(crate) const ANY_DIMENSION: u8 = u8::MAX;

#[derive(Debug)]
pub(crate) enum Kind {
    Number(f64),
    Text(Value),
    Dummy(usize),
    Parameter(Reference),
    Variable(Reference),
    /// A defined variable or an objective.
    Defined(Reference),
    Attribute(Reference, Attribute),
    /// Terms, each with a flag that says it is subtracted.
    Sum(Box<[(bool, Expr)]>),
    /// Factors, each with a flag that says it divides.
    Product(Box<[(bool, Expr)]>),
    /// An operator of the expression graph. A variadic one may have [`Kind::Each`] among its operands.
    Apply(Op, Box<[Expr]>),
    /// One operand for each member of an indexing expression.
    Each(Box<Indexing>, Box<Expr>),
    /// `sum{..} term`.
    IteratedSum(Box<Indexing>, Box<Expr>),
    /// `prod{..} factor`.
    IteratedProduct(Box<Indexing>, Box<Expr>),
    /// A condition and two branches, which may be sets.
    If(Box<[Expr; 3]>),
    /// Two or three operands and the comparisons between them.
    Compare(Box<[Expr]>, [Op; 2]),
    Function(Function, Box<[Expr]>),
    /// A position in an ordered set: the function, its scalar arguments, the set, and whether that is circular.
    Ordinal(Ordinal, Box<[Expr]>, Rc<Expr>, bool),
    Piecewise(Box<Piecewise>),
    /// The terms that `arc` and `coeff` phrases contribute to a row; subtracted for `net_out`.
    ToCome(f64),
    Tuple(Box<[Expr]>),
    /// A value or tuple, and a set.
    In(Box<[Expr; 2]>),
    Within(Box<[Expr; 2]>),

    Set(Reference),
    /// First, last and step.
    Range(Box<[Expr; 3]>),
    /// A real interval, or its integers. The flags say which ends are open.
    Interval {
        ends: Box<[Expr; 2]>,
        open: [bool; 2],
        integer: bool,
    },
    /// Values or tuples.
    Listed(Box<[Expr]>),
    Indexed(Box<Indexing>),
    /// `setof{..} member`.
    SetOf(Box<Indexing>, Box<Expr>),
    /// Applies from left to right. Operands may be [`Kind::Each`].
    Combine(SetOp, Box<[Expr]>),
}

#[derive(Debug)]
pub(crate) struct Reference {
    pub(crate) id: Id,
    pub(crate) subscripts: Box<[Expr]>,
}

/// What a suffix such as `.lb` reads from a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attribute {
    Value,
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SetOp {
    Union,
    Intersection,
    Difference,
    SymmetricDifference,
    Cross,
}

/// Functions that are worked out while reading and cannot take variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Card,
    Concatenate,
    Length,
    Substring,
    ToNumber,
    CharacterCode,
    Character,
    Random(Distribution),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distribution {
    Uniform,
    Normal,
    Integer24,
    Exponential,
    Cauchy,
    Gamma,
    Beta,
    Poisson,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ordinal {
    First,
    Last,
    Member,
    /// `ord`, or `ord0`, which gives 0 for a value outside the set.
    Position {
        or_zero: bool,
    },
    /// `next`, `prev`, `nextw` and `prevw`.
    Step {
        forward: bool,
        wrap: bool,
    },
}

/// `<<breakpoints; slopes>> (argument, zero)`. The lists may hold [`Kind::Each`].
#[derive(Debug)]
pub(crate) struct Piecewise {
    pub(crate) breakpoints: Vec<Expr>,
    pub(crate) slopes: Vec<Expr>,
    pub(crate) argument: Expr,
    /// Where the function is zero.
    pub(crate) zero: Expr,
}

/// `{i in I, (i,j) in S: condition}`. The current member lies in `dimension` slots from `first_slot` on.
#[derive(Debug)]
pub(crate) struct Indexing {
    pub(crate) items: Vec<Item>,
    pub(crate) condition: Option<Expr>,
    pub(crate) first_slot: usize,
    pub(crate) dimension: usize,
    /// Whether no item is a slice or depends on an earlier one, so that the items form a Cartesian product.
    pub(crate) rectangular: bool,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Item {
    pub(crate) set: Rc<Expr>,
    /// Where the components that are not fixed go.
    pub(crate) slots: std::ops::Range<usize>,
    /// The components that a slice fixes, by position.
    pub(crate) fixed: Vec<(usize, Expr)>,
}

impl Indexing {
    fn parts(&self) -> impl Iterator<Item = &Expr> {
        let items = self.items.iter().flat_map(|item| item.fixed.iter().map(|part| &part.1).chain([&*item.set]));
        items.chain(&self.condition)
    }
}

impl Expr {
    /// Works out a node's properties from those of its children.
    pub(crate) fn new(kind: Kind, span: Span, dimension: u8) -> Result<Self> {
        let mut varies = matches!(kind, Kind::Variable(_) | Kind::Defined(_) | Kind::ToCome(_));
        let mut depth = 0;
        kind.for_each_child(&mut |child| {
            varies |= child.varies;
            depth = depth.max(child.depth);
        });
        // Each item of an indexing expression is one more level of recursion.
        depth += 1 + kind.indexing().map_or(0, |indexing| indexing.items.len() as u32);
        if depth > limits::NESTING { Err(too_deep(span)) } else { Ok(Self { kind, span, varies, dimension, depth }) }
    }

    pub(crate) fn scalar(kind: Kind, span: Span) -> Result<Self> {
        Self::new(kind, span, 0)
    }

    pub(crate) fn number(value: f64, span: Span) -> Self {
        Self { kind: Kind::Number(value), span, varies: false, dimension: 0, depth: 1 }
    }

    pub(crate) fn apply(op: Op, operands: impl Into<Box<[Expr]>>, span: Span) -> Result<Self> {
        Self::scalar(Kind::Apply(op, operands.into()), span)
    }

    pub(crate) fn negated(self, span: Span) -> Result<Self> {
        match self.kind {
            Kind::Number(value) => Ok(Self::number(-value, span)),
            _ => Self::apply(Op::Neg, [self], span),
        }
    }

    /// The components of a tuple, or the expression itself.
    pub(crate) fn components(&self) -> &[Expr] {
        match &self.kind {
            Kind::Tuple(components) => components,
            _ => std::slice::from_ref(self),
        }
    }
}

pub(crate) fn too_deep(span: Span) -> Fault {
    Fault::new(span, format!("nesting passes the limit of {} levels", limits::NESTING))
}

impl Kind {
    fn indexing(&self) -> Option<&Indexing> {
        use Kind::*;
        match self {
            Each(over, _) | IteratedSum(over, _) | IteratedProduct(over, _) | SetOf(over, _) | Indexed(over) => {
                Some(over)
            }
            _ => None,
        }
    }

    pub(crate) fn for_each_child(&self, visit: &mut dyn FnMut(&Expr)) {
        use Kind::*;
        self.indexing().into_iter().flat_map(Indexing::parts).for_each(&mut *visit);
        match self {
            Number(_) | Text(_) | Dummy(_) | ToCome(_) | Indexed(_) => {}
            Parameter(name) | Variable(name) | Defined(name) | Attribute(name, _) | Set(name) => {
                name.subscripts.iter().for_each(visit);
            }
            Sum(parts) | Product(parts) => parts.iter().for_each(|part| visit(&part.1)),
            Apply(_, list) | Compare(list, _) | Function(_, list) | Tuple(list) | Listed(list) | Combine(_, list) => {
                list.iter().for_each(visit);
            }
            Each(_, body) | IteratedSum(_, body) | IteratedProduct(_, body) | SetOf(_, body) => visit(body),
            If(three) | Range(three) => three.iter().for_each(visit),
            In(two) | Within(two) | Interval { ends: two, .. } => two.iter().for_each(visit),
            Ordinal(_, list, set, _) => list.iter().chain([&**set]).for_each(visit),
            Piecewise(term) => {
                term.breakpoints.iter().chain(&term.slopes).chain([&term.argument, &term.zero]).for_each(visit);
            }
        }
    }
}

/// What follows the name in a declaration.
#[derive(Debug, Default)]
pub(crate) struct Declaration {
    pub(crate) indexing: Option<Indexing>,
    /// The number of slots that its dummy indices need.
    pub(crate) frame: usize,
    /// The height of its tallest expression.
    pub(crate) depth: u32,
    /// The value that cannot be replaced: `:=` of a set or parameter, `=` of a variable, an objective's body.
    pub(crate) definition: Option<Expr>,
    /// The value where none is given: `default`, or `:=` of a variable.
    pub(crate) default: Option<Expr>,
    /// Checks on a set or parameter; bounds on a variable.
    pub(crate) restrictions: Vec<(Restriction, Span)>,
    pub(crate) symbolic: bool,
    pub(crate) order: Option<Order>,
    pub(crate) sense: Sense,
    pub(crate) relation: Option<Relation>,
    pub(crate) columns: Vec<Column>,
    /// Suffixes with their initial values.
    pub(crate) suffixes: Vec<(Rc<str>, Expr)>,
    /// The names that the indexing mentions, and those that the rest does.
    pub(crate) domain_uses: Vec<Id>,
    pub(crate) value_uses: Vec<Id>,
}

#[derive(Debug)]
pub(crate) enum Restriction {
    Compare(Op, Expr),
    /// `in` for a value, `within` for a set.
    In(Expr),
    Integer,
    Binary,
}

/// `ordered by [reversed] set`. Without a set, members are sorted by value.
#[derive(Debug)]
pub(crate) struct Order {
    pub(crate) by: Option<Expr>,
    pub(crate) reversed: bool,
}

#[derive(Debug)]
pub(crate) enum Relation {
    /// `left <= right`, `>=` or `=`.
    Compare(Expr, Op, Expr),
    /// `lower <= body <= upper`.
    Range(Expr, Expr, Expr),
}

/// A variable's coefficient in a row that was declared before it: `coeff`, `obj`, `from` or `to`.
#[derive(Debug)]
pub(crate) struct Column {
    pub(crate) indexing: Option<Indexing>,
    pub(crate) row: Target,
    pub(crate) coefficient: Expr,
}

/// A name that a command acts on. Without subscripts, an indexed name stands for all its instances.
#[derive(Debug)]
pub(crate) struct Target {
    pub(crate) name: Reference,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Command {
    Let {
        indexing: Option<Indexing>,
        target: Target,
        suffix: Option<Rc<str>>,
        value: Expr,
    },
    /// `fix` and `drop` when `on`, else `unfix` and `restore`.
    Exclude {
        indexing: Option<Indexing>,
        target: Target,
        on: bool,
        value: Option<Expr>,
    },
    Objective(Target),
    Check(Rc<Check>),
    If(Expr, Vec<Command>, Vec<Command>),
    For(Indexing, Vec<Command>),
    /// The conditions, tested before and after each pass, say whether to go on.
    Repeat {
        before: Option<Expr>,
        body: Vec<Command>,
        after: Option<Expr>,
        span: Span,
    },
    Block(Vec<Command>),
    /// Leaves the loop that lies this many loops further out, or starts its next pass.
    Jump {
        levels: usize,
        leave: bool,
    },
    Include {
        path: String,
        data: bool,
        span: Span,
    },
    Seed(u64),
    /// `reset data`, or `update data`, which keeps values until they are replaced. No names means all.
    ResetData {
        names: Vec<Id>,
        keep: bool,
    },
    Skipped(&'static str),
    /// Statements that the reader of the file carries out.
    Directive(Directive),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Directive {
    DataMode,
    Reset,
    EndOfFile,
    /// `solve`, `quit` or `exit`.
    Stop,
}

#[derive(Debug)]
pub(crate) struct Check {
    pub(crate) indexing: Option<Indexing>,
    pub(crate) condition: Expr,
    pub(crate) frame: usize,
}
