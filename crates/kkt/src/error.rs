//! What can go wrong.

/// Why a matrix could not be analysed or factored. A singular matrix is no error: see [`crate::Inertia::zero`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The pattern, a hint or the number of values breaks the rules of [`crate::Structure`].
    #[error("invalid matrix: {0}")]
    Invalid(String),
    /// An entry is infinite or NaN.
    #[error("the matrix has an entry that is infinite or not a number")]
    NotFinite,
    /// The caller's `stop` function asked for it.
    #[error("the factorisation was stopped")]
    Stopped,
    /// The factors do not fit in memory, or a dense block of them has more than 65,535 rows.
    #[error("the factors of the matrix do not fit in memory")]
    TooLarge,
}
