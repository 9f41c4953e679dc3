//! Why a solve could not begin.

/// A request that cannot be carried out. A solve that begins always returns a [`Solution`](crate::Solution).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The partition cannot be made, or does not fit the model.
    #[error(transparent)]
    Partition(#[from] cpre_partition::Error),
    /// The problem contradicts itself.
    #[error(transparent)]
    Problem(#[from] cpre_ipm::Error),
    /// The options are out of range or exclude each other.
    #[error("{0}")]
    Options(String),
    /// A file cannot be written.
    #[error("{0}")]
    Write(String),
    /// A rank of a distributed solve cannot take part.
    #[error("{0}")]
    Ranks(String),
}
