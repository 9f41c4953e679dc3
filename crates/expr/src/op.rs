//! The operators and their scalar values.

use crate::decimal;

/// An operator of the expression graph. Truth values are 1 and 0, and any nonzero operand counts as true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[repr(u8)]
pub enum Op {
    /// `-a`
    Neg,
    /// `|a|`
    Abs,
    /// The largest integer not above `a`.
    Floor,
    /// The smallest integer not below `a`.
    Ceil,
    /// The square root.
    Sqrt,
    /// `e^a`
    Exp,
    /// The natural logarithm.
    Log,
    /// The logarithm to base 10.
    Log10,
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The tangent.
    Tan,
    /// The inverse sine.
    Asin,
    /// The inverse cosine.
    Acos,
    /// The inverse tangent.
    Atan,
    /// The hyperbolic sine.
    Sinh,
    /// The hyperbolic cosine.
    Cosh,
    /// The hyperbolic tangent.
    Tanh,
    /// The inverse hyperbolic sine.
    Asinh,
    /// The inverse hyperbolic cosine.
    Acosh,
    /// The inverse hyperbolic tangent.
    Atanh,
    /// `1 / (1 + e^-a)`
    Logistic,
    /// The error function. GAMS's `errorf(a)` is `(1 + erf(a / sqrt 2)) / 2`.
    Erf,
    /// Logical negation.
    Not,
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
    /// `a / b`
    Div,
    /// `a ^ b`
    Pow,
    /// `sign(a) |a| ^ b`
    SignPow,
    /// The remainder of `a / b`, with the sign of `a`.
    Rem,
    /// `a / b` cut toward zero.
    Quotient,
    /// `max(a - b, 0)`, AMPL's `less`.
    Excess,
    /// The angle of the point `(b, a)`.
    Atan2,
    /// `a` rounded to `b` significant digits.
    Precision,
    /// `a` rounded to `b` decimals.
    Round,
    /// `a` cut toward zero at `b` decimals.
    Trunc,
    /// `a < b`
    Lt,
    /// `a <= b`
    Le,
    /// `a == b`
    Eq,
    /// `a >= b`
    Ge,
    /// `a > b`
    Gt,
    /// `a != b`
    Ne,
    /// Logical and.
    And,
    /// Logical or.
    Or,
    /// Logical equivalence.
    Iff,
    /// Three operands: a condition, the value where it holds, and the value elsewhere.
    If,
    /// The sum of any number of operands.
    Sum,
    /// The least operand.
    Min,
    /// The greatest operand.
    Max,
    /// How many operands are true.
    Count,
    /// How many of the later operands equal the first.
    NumberOf,
    /// Whether every operand is true.
    All,
    /// Whether some operand is true.
    Any,
    /// Whether no two operands are equal.
    AllDifferent,
    /// A continuous piecewise-linear function that is 0 at 0. The operands are `2p - 1` constants, alternating
    /// slope and breakpoint, and then the argument.
    Piecewise,
}

impl Op {
    /// The number of operands, or `None` where it varies.
    #[inline]
    pub fn arity(self) -> Option<usize> {
        match self {
            _ if self <= Self::Not => Some(1),
            _ if self <= Self::Iff => Some(2),
            Self::If => Some(3),
            _ => None,
        }
    }

    /// Whether the value is piecewise constant, so that every derivative is zero.
    pub fn is_discrete(self) -> bool {
        use Op::*;
        matches!(self, Floor | Ceil | Not | Quotient)
            || (Precision..=Iff).contains(&self)
            || (Count..=AllDifferent).contains(&self)
    }

    /// A lower-case name for messages.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The value at `operands`; NaN where it is undefined or the number of operands is wrong.
    pub fn apply(self, operands: &[f64]) -> f64 {
        match (self.arity(), operands) {
            (Some(1), &[a]) => self.unary(a),
            (Some(2), &[a, b]) => self.binary(a, b),
            (Some(3), &[condition, a, b]) => select(condition, a, b),
            (None, _) => self.variadic(operands),
            _ => f64::NAN,
        }
    }

    #[inline]
    pub(crate) fn unary(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => system::sin(a),
            Self::Cos => system::cos(a),
            Self::Tan => system::tan(a),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Logistic => 1.0 / (1.0 + (-a).exp()),
            Self::Erf => libm::erf(a),
            Self::Not => truth(a == 0.0, a, a),
            _ => f64::NAN,
        }
    }

    #[inline]
    pub(crate) fn binary(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => system::pow(a, b),
            Self::SignPow if a < 0.0 => -system::pow(-a, b),
            Self::SignPow => system::pow(a, b),
            Self::Rem => a % b,
            Self::Quotient => (a / b).trunc(),
            Self::Excess if a < b => 0.0,
            Self::Excess => a - b,
            Self::Atan2 => a.atan2(b),
            Self::Precision => decimal::significant(a, b),
            Self::Round => decimal::round(a, b),
            Self::Trunc => decimal::trunc(a, b),
            Self::Lt => truth(a < b, a, b),
            Self::Le => truth(a <= b, a, b),
            Self::Eq => truth(a == b, a, b),
            Self::Ge => truth(a >= b, a, b),
            Self::Gt => truth(a > b, a, b),
            Self::Ne => truth(a != b, a, b),
            Self::And => select(a, truth(b != 0.0, b, b), 0.0),
            Self::Or => select(a, 1.0, truth(b != 0.0, b, b)),
            Self::Iff => truth((a != 0.0) == (b != 0.0), a, b),
            _ => f64::NAN,
        }
    }

    fn variadic(self, operands: &[f64]) -> f64 {
        let values = operands.iter().copied();
        match (self, operands) {
            (Self::Sum, _) => values.fold(0.0, |a, b| a + b),
            (Self::All, _) => values.fold(1.0, |a, b| Self::And.binary(a, b)),
            (Self::Any, _) => values.fold(0.0, |a, b| Self::Or.binary(a, b)),
            _ if operands.iter().any(|a| a.is_nan()) => f64::NAN,
            (Self::Min, _) => values.fold(f64::INFINITY, f64::min),
            (Self::Max, _) => values.fold(f64::NEG_INFINITY, f64::max),
            (Self::Count, _) => values.filter(|&a| a != 0.0).count() as f64,
            (Self::NumberOf, [first, rest @ ..]) => rest.iter().filter(|&a| a == first).count() as f64,
            (Self::AllDifferent, _) => {
                let mut sorted = operands.to_vec();
                sorted.sort_unstable_by(f64::total_cmp);
                f64::from(sorted.windows(2).all(|pair| pair[0] != pair[1]))
            }
            (Self::Piecewise, [table @ .., argument]) if table.len() % 2 == 1 => piecewise(table, *argument),
            _ => f64::NAN,
        }
    }
}

/// A comparison's result, which is undefined if either side is.
#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

#[inline(always)]
pub(crate) fn select(condition: f64, a: f64, b: f64) -> f64 {
    match condition {
        0.0 => b,
        _ if condition.is_nan() => condition,
        _ => a,
    }
}

/// The integral of the slopes from 0 to `x`.
fn piecewise(table: &[f64], x: f64) -> f64 {
    let mut left = f64::NEG_INFINITY;
    let mut value = 0.0;
    for piece in table.chunks(2) {
        let right = piece.get(1).copied().unwrap_or(f64::INFINITY);
        value += piece[0] * (x.max(left).min(right) - 0f64.max(left).min(right));
        left = right;
    }
    value
}

/// The C library's functions, except under MinGW, where these four lose digits.
mod system {
    const IS_MINGW: bool = cfg!(all(windows, target_env = "gnu"));

    #[inline]
    pub(super) fn sin(a: f64) -> f64 {
        if IS_MINGW { libm::sin(a) } else { a.sin() }
    }

    #[inline]
    pub(super) fn cos(a: f64) -> f64 {
        if IS_MINGW { libm::cos(a) } else { a.cos() }
    }

    #[inline]
    pub(super) fn tan(a: f64) -> f64 {
        if IS_MINGW { libm::tan(a) } else { a.tan() }
    }

    #[inline]
    pub(super) fn pow(a: f64, b: f64) -> f64 {
        if IS_MINGW { libm::pow(a, b) } else { a.powf(b) }
    }
}
