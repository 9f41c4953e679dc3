//! The shape of a term: its operators in postfix order, without its variables' indices or its constants' values.

use crate::op::Op;

/// One symbol of a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    /// The term's input with this number.
    Variable(u32),
    /// An input with respect to which nothing is differentiated.
    Parameter(u32),
    /// The term's next constant.
    Constant,
    /// Raises to half of this number.
    Power(i32),
    /// An operator and its number of operands.
    Apply(Op, u32),
    /// An imported function and its number of arguments.
    Call(u16, u32),
}

impl Token {
    /// The token that raises to `exponent`, if that is cheaper than the general power and as accurate.
    #[inline]
    pub(crate) fn power(exponent: f64) -> Option<Self> {
        let halves = (2.0 * exponent) as i32;
        (f64::from(halves) == 2.0 * exponent && (-16..=16).contains(&halves)).then_some(Self::Power(halves))
    }

    /// A number that differs between tokens, for fast hashing and comparison.
    #[inline(always)]
    pub(crate) fn key(self) -> u64 {
        let (tag, payload) = match self {
            Self::Variable(input) => (0, input),
            Self::Parameter(input) => (1, input),
            Self::Constant => (2, 0),
            Self::Power(halves) => (3, halves as u32),
            Self::Apply(op, count) => (4 | (op as u64) << 8, count),
            Self::Call(function, count) => (5 | u64::from(function) << 8, count),
        };
        tag | u64::from(payload) << 32
    }
}

/// Where a kernel finds one of its shape's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// All terms agree on the number with these bits.
    Literal(u64),
    /// It is in this column of the terms' data.
    Data(u32),
}
