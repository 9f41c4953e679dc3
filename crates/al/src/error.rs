//! Why a solve could not begin.

use cpre_comm::Collective;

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
    /// A solver cannot make the change that was asked for.
    #[error("{0}")]
    Change(String),
    /// A solution has no sensitivities, for this reason.
    #[error("no sensitivities: {0}")]
    Sensitivity(String),
}

/// `own` if no rank has an error, and else on every rank the error of the lowest one.
pub(crate) fn agree<T>(ranks: &dyn Collective, own: Result<T, Error>) -> Result<T, Error> {
    let message = own.as_ref().err().map(|error| format!("rank {}: {error}", ranks.rank())).unwrap_or_default();
    match ranks.all_gather(message.as_bytes()).into_iter().find(|message| !message.is_empty()) {
        Some(first) => Err(Error::Ranks(String::from_utf8_lossy(&first).into_owned())),
        None => own,
    }
}
