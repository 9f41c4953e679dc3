//! The numbers by which `.nl` files name operators.

use cpre_expr::Op;

/// The operators that a number names directly. Where several numbers name one operator, the first is written.
#[rustfmt::skip]
const DIRECT: [(u8, Op); 65] = {
    use Op::*;
    [
        (0, Add), (1, Sub), (2, Mul), (3, Div), (4, Rem), (5, Pow), (6, Excess), (11, Min), (12, Max), (13, Floor),
        (14, Ceil), (15, Abs), (16, Neg), (20, Or), (21, And), (22, Lt), (23, Le), (24, Eq), (28, Ge), (29, Gt),
        (30, Ne), (34, Not), (35, If), (37, Tanh), (38, Tan), (39, Sqrt), (40, Sinh), (41, Sin), (42, Log10),
        (43, Log), (44, Exp), (45, Cosh), (46, Cos), (47, Atanh), (48, Atan2), (49, Atan), (50, Asinh), (51, Asin),
        (52, Acosh), (53, Acos), (54, Sum), (55, Quotient), (56, Precision), (57, Round), (58, Trunc), (59, Count),
        (60, NumberOf), (64, Piecewise), (70, All), (71, Any), (73, Iff), (74, AllDifferent), (79, Logistic),
        (80, SignPow),
        // "At least k", "at most k", "exactly k" and their negations compare k with a count.
        (62, Le), (63, Ge), (66, Eq), (67, Gt), (68, Lt), (69, Ne),
        // The forms for strings and truth values, and powers with a constant operand.
        (NUMBER_OF_STRINGS, NumberOf), (IF_STRINGS, If), (72, If), (76, Pow), (78, Pow),
    ]
};

pub(crate) const NUMBER_OF_STRINGS: u8 = 61;
pub(crate) const IF_STRINGS: u8 = 65;
pub(crate) const NOT_ALL_DIFFERENT: usize = 75;
pub(crate) const SQUARE: usize = 77;

const BY_CODE: [Option<Op>; 81] = {
    let mut table = [None; 81];
    let mut i = 0;
    while i < DIRECT.len() {
        table[DIRECT[i].0 as usize] = Some(DIRECT[i].1);
        i += 1;
    }
    table
};

/// The operator that `code` names directly.
#[inline]
pub(crate) fn operator(code: usize) -> Option<Op> {
    BY_CODE.get(code).copied().flatten()
}

/// The number of `op`, if the format has one.
#[inline]
pub(crate) fn code(op: Op) -> Option<u8> {
    const BY_OPERATOR: [Option<u8>; 256] = {
        let mut table = [None; 256];
        let mut i = DIRECT.len();
        while i > 0 {
            i -= 1;
            table[DIRECT[i].1 as usize] = Some(DIRECT[i].0);
        }
        table
    };
    BY_OPERATOR[op as usize]
}
